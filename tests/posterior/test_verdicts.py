"""No verdict contradicts the data, and a false companion's known cause is named."""

import warnings

import astropy.units as u
import numpy as np
import pytest
import scanned
from astropy.coordinates import SkyCoord, get_body_barycentric_posvel
from astropy.table import QTable, Table
from astropy.time import Time
from binaries import KM_S, fit, fit_with_warnings, random_days, spectra

import astrobinorb as abo

QUICK = {"effective_samples": 200}
STAR = SkyCoord(40 * u.deg, 25 * u.deg)


def codes(posterior):
    return [warning.code for warning in posterior.warnings]


def status(observations):
    with warnings.catch_warnings(action="ignore", category=abo.FitWarning):
        (row,) = abo.fit_many({"star": observations}, workers=1, progress=False, seed=1, **QUICK)
    return row["status"]


def minima(late):
    """Forty minima with errors of 10 s, and a function that says how late they are, in seconds."""
    rng = np.random.default_rng(1)
    steady = 2457000.3 + 1.3 * np.sort(rng.choice(1400, 40, replace=False))
    seen = steady + (late(steady) + rng.normal(0, 10, 40)) / 86400
    table = Table({"BJD": seen, "err (s)": np.full(40, 10.0)})
    return abo.Observations.read(table, ephemeris=(2457000.3, 1.3))


def earth(jd):
    """The Earth's place towards the star in light seconds, and its velocity in km/s."""
    place, velocity = get_body_barycentric_posvel("earth", Time(jd, format="jd", scale="tdb"))
    towards = STAR.cartesian
    return place.dot(towards).to_value(u.lsec), velocity.dot(towards).to(KM_S)


def test_a_clock_with_one_late_minimum_is_not_steady():
    observations = minima(lambda jd: 2000.0 * (np.arange(len(jd)) == 20))
    posterior = fit_with_warnings(observations, **QUICK)
    assert posterior.detection["verdict"] == "variable"
    assert posterior.detection["null_chi2"] > 30_000
    assert status(observations) not in ("single", "ok")


def test_a_steady_clock_is():
    assert status(minima(lambda jd: 0.0)) == "single"


def test_scans_that_scatter_widely_are_no_single_star():
    scans = scanned.observe(mass2=1e-12 * u.M_sun).scans.copy()
    scans["along_scan"] += np.random.default_rng(1).normal(0, 0.5, len(scans)) * u.mas
    posterior = fit_with_warnings(abo.Observations(scans=scans), **QUICK)
    assert posterior.detection["verdict"] == "variable"
    assert "no_orbit" in codes(posterior)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_bad_visit_is_no_orbit(seed):
    rng, truth = np.random.default_rng(seed), scanned.star(mass2=1e-12 * u.M_sun)
    scans = scanned.observe().scans
    row, count = rng.integers(len(scans)), rng.integers(21, 27)
    scans = scans[[*range(len(scans)), *[row] * count]]
    scans["time"][-count:] += np.arange(1, count + 1) * 0.125 * u.day
    scans = abo.simulate(truth, abo.Observations(scans=scans), seed=seed).scans.copy()
    scans["along_scan"][-count:] += rng.uniform(2, 3) * u.mas
    posterior = fit_with_warnings(abo.Observations(scans=scans), **QUICK)
    assert posterior.detection["verdict"] != "orbit"


def visits(rv, telescopes):
    time = Time(58000 + 37.3 * np.arange(len(rv)) ** 1.3, format="mjd")
    columns = {"time": time, "rv": rv * KM_S, "instrument": telescopes}
    table = QTable(columns | {"rv_err": np.full(len(rv), 0.1) * KM_S})
    table["component"] = 1
    return abo.Observations(velocities=table)


def test_a_surveys_telescopes_share_a_zero_point():
    telescopes = ["apo25m", "apo25m", "apo25m", "lco25m"]
    assert status(visits([12.1, 12.0, 12.2, 12.3], telescopes)) == "constant"
    assert status(visits([12.1, 12.0, 12.2, 62.1], telescopes)) != "constant"


def test_velocities_with_a_zero_point_each_are_refused():
    with pytest.raises(abo.InputError, match="zero point"):
        fit(visits([36.3, 45.0, -9.6], ["a", "b", "c"]))


def test_a_prior_that_cannot_fit_is_named():
    priors = abo.Priors(K1=abo.Uniform(0 * KM_S, 1 * KM_S))
    posterior = fit_with_warnings(visits([12, -30, 41, 5], ["a"] * 4), priors=priors, **QUICK)
    assert {"poor_fit", "prior_conflict"} & set(codes(posterior))


def test_geocentric_velocities_are_named():
    table = spectra(random_days(30, 1500), 0.1, period=9 * u.day, K1=0 * KM_S).velocities.copy()
    table["rv"] -= earth(table["time"].jd)[1]
    assert "earths_orbit" in codes(fit_with_warnings(abo.Observations(velocities=table), **QUICK))


def test_geocentric_dates_are_named():
    assert "earths_orbit" in codes(fit_with_warnings(minima(lambda jd: -earth(jd)[0]), **QUICK))


@pytest.mark.parametrize(("days", "eccentricity"), [(365.25, 0.3), (350, 0.0)])
def test_another_orbit_is_not_the_earths(days, eccentricity):
    orbit = {"period": days * u.day, "eccentricity": eccentricity, "K1": 20 * KM_S}
    assert not fit(spectra(random_days(30, 1500), 0.1, **orbit)).warnings
