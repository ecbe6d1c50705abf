"""Other programs' files as they are found, and not as their manuals have them."""

import astropy.units as u
import numpy as np
import pytest

from astrobinorb.exceptions import DataWarning, InputError
from astrobinorb.observations import Observations

INP = "Object: x\nRA: 0\nDec: 0\n2000.5 90.0 0.25 0.002 I1\n51000.5 -3.5 0.5 Va\n51000.5 4.5 1 Vb\n"


@pytest.mark.parametrize(
    "text",
    [
        INP.replace("0.002 I1", "0.002I1").replace("0.5 Va", "0.5Va"),
        INP.replace("RA: 0\nDec: 0", "RA: --\nDec: --\nParallax: --\nP --\n*e ?"),
        "".join(",".join([*line.split(), "", ""]) + "\n" for line in INP.splitlines()),
    ],
    ids=["glued tags", "dashes in the header", "saved as CSV"],
)
def test_orbit_files_as_found(read, assert_same, text):
    assert_same(read(text), read(INP))


def test_a_right_ascension_with_decimal_minutes(read):
    assert read(INP.replace("RA: 0", "RA: 6.3075")).meta["ra_deg"] == 15 * (6 + 30.75 / 60)
    with pytest.warns(DataWarning) as caught:
        assert len(read(INP.replace("RA: 0", "RA: unknown")).astrometry) == 1
    assert "'unknown' is not a coordinate" in str(caught[0].message)


def test_the_twin_of_a_blend_goes_with_it(read, assert_same):
    with pytest.warns(DataWarning) as caught:
        assert_same(read(INP + "51007.5 0.4 1 Va+b\n51007.5 0.4 1 Vb"), read(INP))
    assert "repeats a blend" in str(caught[1].message)


@pytest.mark.parametrize("line", ["51003 nan 1 Va", "51003 -9999 1 Va", "51003 2 0.0000 Va"])
def test_a_missing_number_costs_an_orbit_file_one_line(read, assert_same, line):
    with pytest.warns(DataWarning, match="line 7"):
        assert_same(read(INP + line), read(INP))


def test_written_notes_hold_no_tag_even_within_a_word(read, tmp_path):
    table = read(INP).velocities
    table["instrument"] = "Vainu Bappu"
    with pytest.warns(DataWarning, match="underscore"):
        Observations(velocities=table).write(tmp_path / "out.inp")
    lines = (tmp_path / "out.inp").read_text().splitlines()
    assert [("Va" in line, "Vb" in line) for line in lines[-2:]] == [(True, False), (False, True)]


def test_orvaras_velocities_with_a_fifth_column(read):
    found = read("2455000.5 120 3 0 0.17\n2455100.5 80 4 1 0.18", format="orvara")
    assert found.astrometry is None
    assert u.allclose(found.velocities["rv"], [120, 80] * u.m / u.s)


@pytest.mark.parametrize(
    ("name", "comment"),
    [("star_relative_rv.txt", ""), ("star.txt", "# Epoch RV RV_err planet_id\n")],
)
def test_orvaras_relative_velocities_are_not_taken_for_the_primarys(read, name, comment):
    with pytest.raises(InputError, match="relative to the primary"):
        read(f"{comment}2455000.5 -15400 1700 0", name, format="orvara")


def test_orbitizes_older_layout(read):
    head = "epoch,object,quant1,quant1_err,quant2,quant2_err,quant_type\n"
    table = read(head + "56000,1,500,5,90,1,seppa\n56100,1,-30,5,400,5,radec").astrometry
    assert table["east"].to_value(u.mas) == pytest.approx([500, -30])
    assert table["north"].to_value(u.mas) == pytest.approx([0, 400], abs=1e-9)


def test_a_wds_data_request(read):
    text = """\
MEASURES:

XYZ   7AB    1950 2010    3
       1950.50      90.0    2.0      0.50     0.05
       1980.1         .      .    <  0.1       .
       2010.7500   180.0    0.5      0.250    0.002

ORBITAL ELEMENTS:
       2001.5  12.5
"""
    with pytest.warns(DataWarning, match="line 6"):
        observations = read(f"USNO Double Star data for WDS 01234+5678\n{text}")
    table = observations.astrometry
    assert observations.meta["wds"] == "01234+5678"
    assert table["time"].byear == pytest.approx([1950.5, 2010.75], abs=1e-5)
    found = np.array([table["east"].value, table["north"].value])
    assert found == pytest.approx(np.array([[0.5, 0], [0, -0.25]]), abs=1e-12)


def wds_measure(year, angle, separation, code=" "):
    return f"{'':7}{year:<10}{angle:>9}  0.5   {separation:>10}  0.003".ljust(102) + (
        f"Abc2004  S  {code} 7"
    )


def test_wds_measures_that_are_rejected_or_lack_a_separation_are_left_out_aloud(read):
    rows = [
        wds_measure("2001.5", "100.2", "0.201", "X"),
        wds_measure("2002.5", "110.2", "0.202"),
        wds_measure("2003.5", "120.2", "."),
    ]
    # As USNO sends them; cut from the reply; and copied without their indent.
    for lines in (["MEASURES:", "ABC  12", *rows], rows, [row.lstrip() for row in rows]):
        with pytest.warns(DataWarning) as said:
            (row,) = read("\n".join(lines)).astrometry
        assert np.hypot(row["east"], row["north"]).value == pytest.approx(0.202)
        assert "code X" in str(said[0].message)
        assert "'sep' is empty" in str(said[1].message)
