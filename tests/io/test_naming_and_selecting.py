"""Columns that a user names, stars that a user selects, and advice that works when pasted."""

import re
import shlex

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import astrobinorb as abo
from astrobinorb import DataWarning, InputError
from astrobinorb.cli import main
from astrobinorb.observations import title_of

SCANS = """tcb w sigw psi pf
57001.25 12.41 0.05 -1.10 0.61
57044.50 -8.02 0.05 0.35 -0.44
57130.75 3.77 0.06 2.20 0.12
57260.10 -15.30 0.05 -2.71 0.70
"""
NAMES = {"along_scan": "w", "along_scan_err": "sigw", "scan_angle": "psi", "parallax_factor": "pf"}
UNITS = {"units": {"along_scan": "mas", "scan_angle": "rad"}, "time_format": "mjd"}
GAIA = "source_id,epoch,centroid_pos_al,centroid_pos_error_al,parallax_factor_al,scan_pos_angle\n"
VELOCITIES = "Name,JD,RV (km/s),e_RV\nA,2457000.5,1,0.1\nA,2457100.5,2,0.1\nB,2457000.5,5,0.1\n"


def gaia_rows(name, angles=(10, 80, 150, -60)):
    return "".join(f"{name},{57000 + 90 * n},{n},0.05,0.3,{a}\n" for n, a in enumerate(angles))


def test_another_programs_scans(read):
    scans = read(SCANS, columns=NAMES, **UNITS).scans
    assert scans["along_scan"].to_value(u.mas) == pytest.approx([12.41, -8.02, 3.77, -15.3])
    assert scans["scan_angle"][0].to_value(u.rad) == pytest.approx(-1.1)
    assert (scans["time"].scale, scans["parallax_factor"][1]) == ("tcb", -0.44)
    with pytest.raises(InputError, match=r"3 things.*time-format.*along_scan=mas.*scan_angle=rad"):
        read(SCANS, columns=NAMES)


def test_scans_take_a_stated_error_or_an_unknown_one(read):
    names = {role: name for role, name in NAMES.items() if role != "along_scan_err"}
    text = SCANS.replace("sigw", "other")
    scans = read(text, columns=names, errors={"along_scan": 2 * u.mas}, **UNITS).scans
    assert scans["along_scan_err"].to_value(u.mas) == pytest.approx(2)
    scans = read(text, columns=names, errors={"along_scan": "unknown"}, **UNITS).scans
    assert scans["error_scale_unknown"].all()


def test_relative_velocities_are_read_only_by_name(read):
    text = "JD,RV (km/s),e_RV,diff (m/s),e_diff\n2457000.5,1,0.1,-3000,20\n2457001.5,2,0.1,,"
    found = read(text, columns={"relative_rv": "diff"})
    (row,) = found.relative_velocities
    assert (row["relative_rv"].value, row["relative_rv_err"].value) == (-3, 0.02)
    assert len(found.velocities) == 2


def test_computed_parallax_factors_are_those_of_esa(shared_data):
    given = abo.Observations.read(shared_data / "absolute/gaia_bh3/epochast.dat").scans
    table = Table(given)
    del table["parallax_factor"]
    with pytest.raises(InputError, match=r"parallax_factor.*--sky-position"):
        abo.Observations.read(table)
    with pytest.warns(DataWarning, match="point L2"):
        found = abo.Observations.read(table, sky_position="294.82786 14.93098").scans
    assert np.abs(found["parallax_factor"] - given["parallax_factor"]).max() < 0.003


@pytest.mark.parametrize(
    "files",
    [
        {"scans.csv": GAIA + gaia_rows(111) + gaia_rows(222), "rv.csv": VELOCITIES},
        {"radians.csv": GAIA + gaia_rows(111, (0.1, 2, -3, 1))},
        {"dates.csv": "Date,RV (km/s),e_RV\n03/04/2001,1,1\n"},
        {"a_relAST.txt": "2004.0 0.5 0.01 90 1 0 0\n2004.0 0.6 0.01 90 1 0 1\n"},
        {"plain.txt": "2457000.5 100 5\n2457001.5 200 5\n"},
    ],
)
@pytest.mark.filterwarnings("ignore:joined measurements")
def test_advice_works_when_it_is_pasted(files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert main(["inspect", *files]) == 1
    said = capsys.readouterr().err
    flags = said.partition("to the command, ")[2] or re.search(r"--format \w+", said)[0]
    first, *others = files
    assert main(["inspect", first, *shlex.split(flags), *others]) == 0, capsys.readouterr().err


def test_an_unrelated_file_is_not_taken_for_a_programs(read):
    for text in ("Dear Jo,\nsee you soon.\n", "price,count\n1.5,2\n"):
        with pytest.raises(InputError) as refusal:
            read(text)
        assert "spinos" not in str(refusal.value)


def test_each_file_has_its_own_key_and_a_misspelt_one_is_refused(tmp_path):
    paths = tmp_path / "scans.csv", tmp_path / "rv.csv"
    paths[0].write_text(GAIA + gaia_rows(111) + gaia_rows(222, (5, 60)))
    paths[1].write_text(VELOCITIES)
    with pytest.warns(DataWarning, match="differently named"):
        found = abo.Observations.read(paths, select={"source_id": [222], "Name": "B"})
    assert (len(found.scans), found.velocities["rv"].value.tolist()) == (2, [5])
    with pytest.raises(InputError, match="no table has a column 'Nmae'"):
        abo.Observations.read(paths[0], select={"source_id": 111, "Nmae": "B"})


@pytest.mark.parametrize("rounded", ["2.348830516542654e+18", "2.34883E+18", "2348830516542650000"])
def test_rounded_identifiers(rounded, read, tmp_path):
    with pytest.warns(DataWarning, match="floating point"):
        assert read(GAIA + gaia_rows(rounded)).name is None
    with pytest.raises(InputError, match="floating point"):
        read(GAIA + gaia_rows(rounded), select=rounded)
    with pytest.raises(InputError, match="floating point"):
        abo.fit_many(tmp_path / "star.txt", name_column="source_id")
    assert read(GAIA + gaia_rows(2348830516542640000)).name == "Gaia 2348830516542640000"


@pytest.mark.parametrize(
    ("cells", "second"),
    [
        (("14/01/2019", "03/02/2019"), "2019-02-03T00:00"),
        (("1/14/2019 9:30 PM", "3/2/2019 12:15 AM"), "2019-03-02T00:15"),
        (("14.01.2019", "03.02.2019 21:30"), "2019-02-03T21:30"),
        (("Jan 14, 2019", "February 3rd, 2019"), "2019-02-03T00:00"),
        (("2019Jan14", "2019 Feb 3.75"), "2019-02-03T18:00"),
    ],
)
def test_dates_that_their_column_settles(read, cells, second):
    text = "Date;RV (km/s);e_RV\n" + "".join(f"{cell};1;1\n" for cell in cells)
    assert read(text).velocities["time"][1].isot.startswith(second)


def test_dates_in_both_orders_are_refused(read):
    with pytest.raises(InputError, match=r"line 3.*another order"):
        read("Date,RV (km/s),e_RV\n14/01/2019,1,1\n01/14/2019,1,1\n")


def test_an_ellipses_angle_is_no_error_of_the_position_angle(read):
    text = "mjd sep(mas) pa err_maj err_min err_pa\n59275.3 80 140 5 2 90\n59300.3 81 141 5 2 -90"
    table = read(text).astrometry
    assert table["east_err"].to_value(u.mas) == pytest.approx(5)
    assert table["north_err"].to_value(u.mas) == pytest.approx(2)


def test_a_star_is_named_after_its_identifier_or_its_files(read, tmp_path):
    text = "JD,RV (km/s),e_RV\n2457000.5,1,0.1\n"
    assert read("HD,JD,RV (km/s),e_RV\n4747,2457000.5,1,0.1\n").name == "HD 4747"
    assert title_of(read(text, "Gl 765.2.csv")) == "Gl 765.2"
    paths = [tmp_path / f"HD4747_{site}.csv" for site in ("keck", "lick")]
    for path in paths:
        path.write_text(text)
    assert title_of(abo.Observations.read(paths, component=1)) == "HD4747"
