"""Tables with weights or no errors, and epochs that are not barycentric."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time

import astrobinorb as abo
from astrobinorb import DataWarning, InputError, Observations
from astrobinorb.utils.epochs import quiet_leap_seconds

STAR = SkyCoord("19h39m06s -26d25m19s")
DATES = 2455000.25 + np.array([0, 91, 182, 300])
MICROMETER = "Besselian year,rho (arcsec),theta (deg),Wt\n1901.5,0.5,90,4\n1902.5,0.25,0,0.25\n"


def velocities(heading, more_headings="", more_cells=""):
    rows = [f"{date},1,0.1{more_cells}" for date in DATES]
    return "\n".join([f"{heading},RV (km/s),error{more_headings}", *rows])


def test_weights_are_inverse_variances_and_survive_a_round_trip(read, tmp_path):
    with pytest.warns(DataWarning, match="left out 1 position .*'Wt'"):
        observations = read(MICROMETER + "1903.5,0.5,9,0")
    observations.write(tmp_path / "star.ecsv")
    for table in (observations.astrometry, Observations.read(tmp_path / "star.ecsv").astrometry):
        for name in ("east_err", "north_err"):
            assert table[name].to_value(u.mas) == pytest.approx([0.5, 2])
        assert table["error_scale_unknown"].tolist() == [True, True]
        assert table["Wt"].tolist() == [4, 0.25]
    assert "version: 3" in (tmp_path / "star.ecsv").read_text()
    with pytest.raises(InputError, match="cannot say that errors are unknown"):
        observations.write(tmp_path / "star.inp")
    with pytest.raises(InputError, match=r"line 2, column 'Wt'.*not positive"):
        read(MICROMETER.replace(",4", ",-4"))


def test_errors_win_over_weights_unless_the_weights_are_named(read):
    text = "MJD,RV1 (km/s),RV2 (km/s),e_RV,W1,W2\n51000,1,2,0.3,4,0.25"
    stated = read(text).velocities
    assert stated["rv_err"].value.tolist() == [0.3, 0.3]
    assert stated.colnames == ["time", "rv", "rv_err", "component", "W1", "W2"]
    weighted = read(text, columns={"rv1_weight": "W1"}).velocities
    assert weighted["rv_err"].value.tolist() == [0.5, 2]


def test_a_column_that_may_hold_the_errors_is_asked_about(read):
    assert read("MJD,RV (km/s),note\n51000,1,good").velocities["error_scale_unknown"].all()
    with pytest.raises(InputError, match=r"'dv2'.*or 'unknown' to have the fit find it"):
        read(text := "MJD,RV (km/s),dv2\n51000,1,0.1")
    assert read(text, errors={"rv": "unknown"}).velocities["error_scale_unknown"].all()


def test_rows_with_and_without_errors_are_joined_and_stay_apart(read):
    text = "Object: X\n45000.5 1.0 0.3 Va\n45001.5 2.0 0 Va\n1990.5 10 0.2 0 I1\n"
    old = read(text, name="a.inp", errors={"rv": "unknown", "position": "unknown"})
    joined = Observations.combine([read(velocities("JD")), old])
    assert joined.velocities["error_scale_unknown"].tolist() == [False] * 5 + [True]
    assert joined.astrometry["east_err"].to_value(u.mas) == pytest.approx([1])
    with pytest.raises(InputError, match="too few points to find their errors"):
        abo.fit(Observations(velocities=joined.velocities))


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["geocentric", "heliocentric"])
def test_barycentric_epochs_are_those_of_astropys_light_travel_time(read, origin):
    seen = Time(DATES, format="jd", location=EarthLocation(0 * u.m, 0 * u.m, 0 * u.m))
    with quiet_leap_seconds():
        expected = seen.tdb + seen.light_travel_time(STAR)
        given = seen + seen.light_travel_time(STAR, origin) if origin == "heliocentric" else seen
    text = "JD,RV (km/s),error\n" + "\n".join(f"{date:.9f},1,1" for date in given.utc.jd)
    found = read(text, to_barycentric=origin, sky_position=STAR).velocities["time"]
    assert found.scale == "tdb"
    assert np.abs(found - expected).max() < 0.01 * u.s
    assert np.abs(found - given).max() > (400 if origin == "geocentric" else 1) * u.s


def test_the_position_comes_from_text_columns_or_a_header(read):
    options = {"to_barycentric": "geocentric"}
    expected = read(velocities("JD"), sky_position=STAR, **options).velocities["time"]
    header = "Object: X\nR.A.: 19.3906\nDec: -26.2519\n"
    for observations in (
        read(velocities("JD"), sky_position="19:39:06 -26:25:19", **options),
        read(velocities("JD"), sky_position=f"{STAR.ra.deg}, {STAR.dec.deg}", **options),
        read(velocities("JD", ",RA,Dec", ",19 39 06,-26 25 19"), **options),
        read(velocities("JD", ",RAJ2000,DEJ2000", f",{STAR.ra.deg},{STAR.dec.deg}"), **options),
        read(header + "".join(f"{d - 2400000} 1 1 Va\n" for d in DATES), name="a.inp", **options),
    ):
        assert np.abs(observations.velocities["time"] - expected).max() < 1 * u.ms


def test_epochs_are_never_converted_twice_or_for_another_star(read, tmp_path):
    options = {"to_barycentric": "geocentric", "sky_position": STAR}
    read(velocities("JD"), **options).write(tmp_path / "done.ecsv")
    for text, changes, message in (
        (velocities("BJD_TDB"), {}, "are barycentric, not geocentric"),
        (velocities("HJD"), {}, "are heliocentric, not geocentric"),
        ((tmp_path / "done.ecsv").read_text(), {}, "barycentric already"),
        (velocities("JD"), {"sky_position": None}, "--sky-position"),
        (velocities("JD"), {"sky_position": "Vega"}, "one right ascension"),
        (velocities("JD"), {"to_barycentric": True}, "what the epochs are now"),
    ):
        with pytest.raises(InputError, match=message):
            read(text, **options | changes)
    with pytest.raises(InputError, match="cannot serve several stars"):
        abo.fit_many({"a": tmp_path / "star.txt", "b": tmp_path / "star.txt"}, read=options)


def test_each_file_has_its_own_origin(tmp_path):
    (tmp_path / "a.csv").write_text(velocities("BJD_TDB"))
    (tmp_path / "b.csv").write_text(velocities("JD"))
    options = {"to_barycentric": [None, "geocentric"], "sky_position": STAR, "component": [1, 1]}
    time = Observations.read([tmp_path / "a.csv", tmp_path / "b.csv"], **options).velocities["time"]
    assert time[:4].jd.tolist() == DATES.tolist()
    assert np.abs(time[4:] - time[:4]).max() > 400 * u.s
