"""Dates on which the star is up, against astropy's own altitudes."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_sun
from astropy.time import Time
from astropy.utils import iers
from binaries import KM_S, clean_fit

import astrobinorb as abo
from astrobinorb.cli import main

STAR = SkyCoord("05h30m00s +10d00m00s")
SITE = EarthLocation(lat=-24.6 * u.deg, lon=-70.4 * u.deg)
# Astropy's bundled table of the Earth's rotation covers these.
TIMES = Time("2015-01-01") + np.random.default_rng(1).uniform(0, 1500, 600) * u.day


@pytest.fixture(autouse=True)
def _offline():
    with iers.conf.set_temp("auto_download", False):
        yield


def altitudes(time):
    frame = AltAz(obstime=time, location=SITE)
    return STAR.transform_to(frame).alt.deg, get_sun(time).transform_to(frame).alt.deg


def kept(**options):
    ranked = clean_fit().rank_dates(TIMES, "mass1", rv_err=0.05 * KM_S, **options)
    return np.isin(TIMES.mjd, ranked["time"].mjd)


def test_at_a_site_the_star_is_high_and_the_sky_dark():
    star, sun = altitudes(TIMES)
    clear_cut = (abs(star - 30) > 0.1) & (abs(sun + 12) > 0.1)
    found = kept(sky_position=STAR, site=SITE)
    assert 50 < found.sum() < 150
    assert np.array_equal(found[clear_cut], ((star > 30) & (sun < -12))[clear_cut])


def test_with_no_site_only_the_sun_rules_dates_out():
    elongation = get_sun(TIMES).separation(STAR, origin_mismatch="ignore").deg
    clear_cut = abs(elongation - 42) > 0.1
    assert np.array_equal(kept(sky_position=STAR)[clear_cut], (elongation > 42)[clear_cut])


def test_each_date_is_the_best_that_keeps_its_distance():
    every = clean_fit().rank_dates(TIMES, "mass1", rv_err=0.05 * KM_S)["time"].mjd
    some = clean_fit().rank_dates(TIMES, "mass1", rv_err=0.05 * KM_S, apart=60 * u.day)
    expected = []
    for day in every:
        expected += [day] * all(abs(day - other) >= 60 for other in expected)
    assert list(some["time"].mjd) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"site": SITE}, "do not say where the star is"),
        ({"site": "Paranal", "sky_position": STAR}, "one EarthLocation"),
        ({"site": SITE, "sky_position": "0 +80"}, "under 30 degrees high"),
        ({"sky_position": "Vega"}, "must be one right ascension"),
        ({"apart": 3}, "apart must be one time"),
    ],
)
def test_what_cannot_be_planned_is_explained(options, message):
    with pytest.raises(abo.InputError, match=message):
        kept(**options)


def test_the_command_lists_separate_nights_even_if_its_steps_fall_by_day(tmp_path, capsys):
    clean_fit().write(tmp_path / "star.fits")
    command = ["plan", str(tmp_path / "star.fits"), "mass1", "--rv-err", "50m/s", "--json"]
    command += ["--between", "2015-01-01T16:00", "2019-01-01", "--step", "1d"]
    capsys.readouterr()
    assert main([*command, "--sky-position", "82.5 10", "--site", "-24.6deg", "-70.4deg"]) == 0
    times = Time([row["time"] for row in json.loads(capsys.readouterr().out)])
    star, sun = altitudes(times)
    assert len(times) == 10
    assert star.min() > 29.9
    assert sun.max() < -11.9
    assert np.diff(np.sort(times.mjd)).min() > 48
    assert main(command) == 0
    assert "may not be up" in capsys.readouterr().err
