"""The chance of detection, against a closed form and against the real test."""

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G
from astropy.table import QTable
from astropy.time import Time
from scipy import stats
from survey_stars import DAYS, KM_S, visits

import astrobinorb as abo
from astrobinorb.fitter import fit_quietly, verdict_without_orbit
from astrobinorb.utils.scan_law import gaia_like_scans

SUN = {"mass1": 1 * u.M_sun}


def own_axis(period, mass2):
    total = 1 * u.M_sun + mass2
    return (np.cbrt(G * total * (period / (2 * np.pi)) ** 2) * mass2 / total).to(u.au)


@pytest.mark.parametrize("count", [4, 10])
@pytest.mark.parametrize("period", [11.0, 300.0, 9000.0] * u.day)
def test_circular_orbits_in_a_few_velocities_follow_the_noncentral_chi_squared(count, period):
    masses, rng = np.geomspace(0.003, 3, 10) * u.M_sun, np.random.default_rng(0)
    table = abo.sensitivity(visits(count), period=period, mass2=masses, eccentricity=0, **SUN)
    waves = np.sin(2 * np.pi * (DAYS[:count] / period.value + rng.random((20_000, 1))))
    power = (1 - rng.random(20_000) ** 2) * count * waves.var(axis=1) / 0.2**2
    speeds = (2 * np.pi * own_axis(period, masses) / period).to_value(KM_S)
    test = stats.ncx2(count - 1, np.minimum(speeds[:, None] ** 2 * power, 500))
    expected = test.sf(stats.chi2.isf(0.001, count - 1)).mean(axis=1)
    assert np.ptp(expected) > 0.7
    assert np.abs(table["probability"] - expected).max() < 0.025


def scans(rng, axis=0.0, period=400.0):
    """A circular orbit of so many mas, at a parallax of 10 mas."""
    days, angle, factor = gaia_like_scans(2.0, 0.4)
    phase, turn = 2 * np.pi * (days / period + rng.random()), angle - rng.uniform(0, 2 * np.pi)
    along = np.cos(phase) * np.cos(turn) + rng.uniform(-1, 1) * np.sin(phase) * np.sin(turn)
    table = QTable({"time": Time(2451545.0, days, format="jd", scale="tt")})
    table["along_scan"] = rng.normal(axis * along + 10 * factor, 0.1) * u.mas
    table["along_scan_err"], table["scan_angle"] = 0.1 * u.mas, angle * u.rad
    table["parallax_factor"] = factor
    return abo.Observations(scans=table)


@pytest.mark.slow
@pytest.mark.parametrize("period", [150.0, 5000.0] * u.day)
def test_scans_agree_with_companions_that_go_through_the_test(period):
    rng = np.random.default_rng(1)
    table = abo.sensitivity(scans(rng), period=period, eccentricity=0, **SUN)
    _, mass2, chance = table[np.abs(table["probability"] - 0.5).argmin()]
    stars = [scans(rng, 10 * own_axis(period, mass2).value, period.value) for _ in range(250)]
    verdicts = [(verdict_without_orbit(star) or {}).get("verdict") for star in stars]
    assert 0.15 < chance < 0.85
    assert abs(np.mean(np.array(verdicts) != "single star") - chance) < 0.1  # 3 sigma


def test_velocities_and_scans_together_see_what_either_does():
    sky, spectra = scans(np.random.default_rng(1)), visits(10)
    options = {"period": [10, 2000] * u.day, "mass2": 0.03 * u.M_sun, **SUN}
    by_sky, by_spectra, both = (
        np.array(abo.sensitivity(star, **options)["probability"])
        for star in (sky, spectra, abo.Observations.combine([sky, spectra]))
    )
    assert by_sky[0] < 0.1 < 0.8 < by_spectra[0]
    assert np.all(both > np.maximum(by_sky, by_spectra) - 0.1)


def test_scatter_that_a_prior_excuses_lowers_the_chances():
    options = {"period": 20 * u.day, "mass2": 0.02 * u.M_sun, **SUN}
    jitter = abo.Priors(rv_jitter=abo.LogUniform(0.01 * KM_S, 1.5 * KM_S))
    table = abo.sensitivity(visits(6, scatter=4), priors=jitter, **options)
    assert table["probability"][0] < 0.1 < 0.7 < abo.sensitivity(visits(6), **options)[0][2]
    assert 0.3 * KM_S < table.meta["jitter"]["velocities"] < 1.5 * KM_S


def test_a_star_that_varies_excludes_nothing():
    with pytest.warns(abo.DataWarning, match="nothing is excluded"):
        abo.sensitivity(visits(4, 10), period=20 * u.day, **SUN)


@pytest.mark.parametrize(
    ("star", "options", "message"),
    [
        (abo.example_observations(), SUN, "only the primary's velocities"),
        (visits(4), {"mass1": 1}, "mass1 needs a unit"),
        (visits(4), {"mass1": [1, 2] * u.M_sun}, "one value"),
        (visits(4), SUN | {"period": -3 * u.day}, "period must be positive"),
        (visits(4), SUN | {"eccentricity": 1.0}, "eccentricity must be"),
    ],
)
def test_bad_input_is_named(star, options, message):
    with pytest.raises(abo.InputError, match=message):
        abo.sensitivity(star, **options)


@pytest.mark.slow
def test_the_report_of_a_constant_star_leads_with_it(tmp_path):
    priors = abo.Priors(mass1=abo.Normal(0.5 * u.M_sun, 0.001 * u.M_sun))
    posterior = fit_quietly(visits(6), priors=priors, seed=1, effective_samples=500)
    page = abo.write_report(posterior, tmp_path).read_text()
    assert page.index("Detection limits") < page.index("Warnings") < page.index("Results")
    assert "a star of 0.5 M_sun." in page
    assert (tmp_path / "sensitivity.pdf").is_file()
    expected = abo.sensitivity(visits(6), mass1=0.5 * u.M_sun)["probability"]
    assert np.allclose(
        QTable.read(tmp_path / "sensitivity.ecsv")["probability"], expected, atol=0.01
    )
