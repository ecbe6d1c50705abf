"""What real scans hold beside an orbit: bad transits, a neighbour, perspective and blending."""

import astropy.units as u
import numpy as np
import pytest
import scanned
from astropy.io import fits
from astropy.time import Time
from binaries import KM_S, assert_recovers, fit, fit_with_warnings

import astrobinorb as abo
from astrobinorb.fitter import verdict_without_orbit

MAS_YR, SIGMA = u.mas / u.yr, scanned.ERRORS["s"]["scan_err"]
QUICK = {"period": [20, 5000] * u.day, "effective_samples": 200}
#: Like Barnard's star.
FAST = {"parallax": 540 * u.mas, "pm_ra_cosdec": -800 * MAS_YR, "pm_dec": 10_300 * MAS_YR}


def single(seed=1, **changes):
    return scanned.observe(seed=seed, **{"mass2": 1e-12 * u.M_sun} | changes).scans.copy()


def verdict(scans, **options):
    return verdict_without_orbit(abo.Observations(scans=scans), **options) or {"verdict": "orbit"}


def codes(posterior):
    return [warning.code for warning in posterior.warnings]


def years(scans):
    return (scans["time"].jyear - scans["time"].jyear.mean()) * u.yr


def peak_of_blend(separation, flux_ratio):
    """The highest point of two normal profiles, by trying every place between the stars."""
    apart = separation.to_value(u.mas)[:, None] / 90
    x = apart * np.linspace(0, 0.5, 20_001)
    light = np.exp(-(x**2) / 2) + flux_ratio * np.exp(-((x - apart) ** 2) / 2)
    return 90 * u.mas * x[np.arange(len(x)), light.argmax(axis=1)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("fault", ["transits", "visit"])
def test_bad_transits_are_left_out_of_the_test_for_an_orbit(fault, seed):
    scans, rng = single(seed), np.random.default_rng(seed)
    clean, rows = verdict(scans), rng.integers(15) + np.array([0, 25, 50])
    shifts = rng.choice([-1, 1], 3) * rng.uniform(10, 50, 3)
    if fault == "visit":
        days = scans["time"].mjd
        rows, shifts = np.flatnonzero(np.abs(days - days[rows[0]]) < 1), shifts[0]
    scans["along_scan"][rows] += shifts * SIGMA
    found = verdict(scans)
    assert (found["verdict"], found["bad_transits"]) == ("single star", len(rows))
    assert abs(found["single_parallax"] - clean["single_parallax"]) < clean["single_parallax_err"]


def test_an_orbit_that_bad_transits_hide_is_found_and_the_advice_recovers_it():
    scans = single(mass2=0.015 * u.M_sun)
    scans["along_scan"][[20, 50]] += [200, -300] * SIGMA
    observations = abo.Observations(scans=scans)
    posterior = fit_with_warnings(observations, **QUICK)
    assert posterior.detection["verdict"] == "orbit"
    assert "bad_transits" in codes(posterior)
    assert_recovers(fit_with_warnings(observations, robust=True, **QUICK), period=500 * u.day)


def test_a_periastron_passage_is_no_bad_visit():
    middle = single()["time"][40]
    scans = scanned.observe(eccentricity=0.9, t_periastron=middle, mass2=0.05 * u.M_sun).scans
    found = fit_with_warnings(abo.Observations(scans=scans), **QUICK).detection
    assert (found["verdict"], found["bad_transits"]) == ("orbit", 0)


@pytest.mark.parametrize("apart", [100, 200, 400] * u.mas, ids=str)
def test_a_fixed_neighbour_is_named_and_is_no_orbit(apart):
    scans = single()
    scans["along_scan"] += peak_of_blend(apart * np.cos(scans["scan_angle"] - 1 * u.rad), 0.05)
    (row,) = abo.fit_many({"star": abo.Observations(scans=scans)}, workers=1, progress=False)
    assert row["status"] == "single"
    assert "neighbour" in row["warning_codes"].split()


def test_an_orbit_at_the_period_of_the_scan_law_is_still_one():
    assert verdict(single(period=63 * u.day, mass2=0.2 * u.M_sun))["verdict"] == "orbit"


def test_an_acceleration_is_given_with_its_error():
    scans, true = single(), {"ra_cosdec": 0.3 * MAS_YR / u.yr, "dec": -0.1 * MAS_YR / u.yr}
    angle = scans["scan_angle"]
    along = true["ra_cosdec"] * np.sin(angle) + true["dec"] * np.cos(angle)
    scans["along_scan"] += along * years(scans) ** 2 / 2
    (row,) = abo.fit_many({"star": abo.Observations(scans=scans)}, workers=1, progress=False)
    assert row["status"] == "acceleration"
    for way, value in true.items():
        error = row[f"acceleration_{way}_err"]
        assert abs(row[f"acceleration_{way}"] - value) < 3 * error < abs(value) / 2


def test_the_simulated_perspective_is_that_of_a_straight_path_in_space():
    still, moving = (single(**FAST, gamma=speed * KM_S) for speed in (0, -110))
    distance = FAST["parallax"].to(u.pc, u.parallax())
    later = 1 + (-110 * KM_S * years(still) / distance).to(u.one)
    assert np.ptp(moving["along_scan"] - still["along_scan"]) > 3 * u.mas
    assert u.allclose(moving["along_scan"], still["along_scan"] / later, 0, 0.002 * u.mas)


@pytest.mark.parametrize(
    ("pull", "gamma", "expected"),
    [
        (0, None, "single star"),
        (0, -110, "single star"),
        (0.4, None, "single star"),  # 35 km/s more would do the same
        (0.4, -110, "acceleration"),
        (10, None, "acceleration"),
    ],
)
def test_a_fast_star_has_a_companion_only_if_no_radial_velocity_will_do(pull, gamma, expected):
    scans, options = single(**FAST, gamma=-110 * KM_S), {}
    along = np.cos(scans["scan_angle"] - np.arctan2(FAST["pm_ra_cosdec"], FAST["pm_dec"]))
    scans["along_scan"] += pull * MAS_YR / u.yr * along * years(scans) ** 2 / 2
    if gamma is not None:
        options["fixed"] = {"gamma": gamma * KM_S}
    assert verdict(scans, **options)["verdict"] == expected


@pytest.mark.parametrize("known", ["fixed", "prior", "measured", "differential", "not"])
def test_a_fast_stars_planet(known, tmp_path):
    planet = FAST | {"mass2": 5e-4 * u.M_sun, "period": 4 * u.yr, "gamma": -110 * KM_S}
    observations = scanned.observe("s1" if known in ("measured", "differential") else "s", **planet)
    if known == "differential":
        observations.velocities["rv"] -= planet["gamma"]
    options = {
        "fixed": {"fixed": {"gamma": planet["gamma"]}},
        "prior": {"priors": abo.Priors(gamma=abo.Normal(planet["gamma"], 2 * KM_S))},
    }.get(known, {})
    posterior = fit_with_warnings(
        observations, period=[2, 8] * u.yr, effective_samples=500, **options
    )
    axis = scanned.star(**planet).photocentre_axis.quantity
    assert_recovers(posterior, period=planet["period"], photocentre_axis=axis)
    assert posterior.goodness_of_fit.p_value > 0.01
    posterior.write(tmp_path / "star.fits")
    assert fits.getval(tmp_path / "star.fits", "FMTVERS") == 4
    assert repr(abo.Posterior.read(tmp_path / "star.fits")) == repr(posterior)
    assert posterior.residuals()["chi2"].mean() < 1.5


@pytest.mark.parametrize(("parallax", "warns"), [(2, False), (30, True)])
def test_a_partly_resolved_pair_gets_a_warning_where_it_matters(parallax, warns):
    pair = {"flux_ratio": 0.1, "parallax": parallax * u.mas}
    scans = scanned.observe(**pair).scans.copy()
    east, north = scanned.star(**pair)(scans["time"])[:2]
    apart = east * np.sin(scans["scan_angle"]) + north * np.cos(scans["scan_angle"])
    scans["along_scan"] += peak_of_blend(apart, 0.1) - apart / 11
    options = {"priors": abo.Priors(mass1=scanned.MASS1), "fixed": {"flux_ratio": 0.1}}
    posterior = fit_with_warnings(abo.Observations(scans=scans), **options, **QUICK)
    assert ("partly_resolved" in codes(posterior)) == warns


def test_the_companions_place_is_predicted_once_the_masses_are_known():
    when = Time([2027.0, 2027.5], format="jyear")
    table = scanned.scan_fit().predict(when, level=0.999)
    for name, true in zip(("east", "north"), scanned.star()(when), strict=False):
        assert np.all((table[f"{name}_lower"] < true) & (true < table[f"{name}_upper"]))
        assert np.all(table[f"{name}_upper"] - table[f"{name}_lower"] < 3 * u.mas)
    assert "east" not in fit(scanned.observe(), **QUICK).predict(when).colnames
