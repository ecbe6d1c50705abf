"""The refined grid, against plain draws from the prior and against the mixture."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from scipy import stats

import astrobinorb as abo
from astrobinorb.engine import fit as engine_fit
from astrobinorb.engine import kepler
from astrobinorb.fitter import fit_quietly

KM_S = u.km / u.s
DAYS = np.array([0.0, 3.1, 29.8, 61.0, 372.2, 375.1, 401.9, 731.0, 760.2, 1102.1])
PERIODS = [5.0, 2000.0] * u.day


def star(values, error, days=DAYS, second=None):
    values = np.concatenate([values, [] if second is None else second])
    count = len(values) // (1 + (second is not None))
    table = QTable({"time": Time(57000 + np.resize(days[:count], len(values)), format="mjd")})
    table["rv"], table["rv_err"] = values * KM_S, error * KM_S
    table["component"] = 1 + np.arange(len(values)) // count
    return abo.Observations(velocities=table)


def orbit(count, period, e, K1, error, days=DAYS):
    curve = kepler.velocity_curve(days[:count] / period - 0.3, e, 1.0)
    return star(np.random.default_rng(count).normal(-K1 * curve, error), error, days)


def from_the_prior(observations, jitters=None, gamma=None, count=600_000):
    """Draw every parameter but gamma from its prior, and weigh by the likelihood."""
    rng, table = np.random.default_rng(0), observations.velocities
    period, e = 5 * 400 ** rng.random((count, 1)), 0.8 * rng.random((count, 1))
    # A mass function of one solar mass.
    scale = 29.785 * (period / 365.25) ** (-1 / 3) / np.sqrt(1 - e**2)
    K1, K2 = scale * np.abs(stats.t(4).rvs((2, count, 1), random_state=rng))
    phase = (table["time"].mjd - 57000) / period + rng.random((count, 1))
    curve = kepler.velocity_curve(phase, e, 2 * np.pi * rng.random((count, 1)))
    miss = table["rv"].value - np.where(table["component"] == 1, -K1, K2) * curve
    jitter = 0 * e if jitters is None else stats.loguniform(*jitters).rvs((count, 1), rng)
    variance = table["rv_err"].value ** 2 + jitter**2
    total = np.sum(1 / variance, axis=1)
    best = np.sum(miss / variance, axis=1) / total if gamma is None else np.full(count, gamma)
    weight = np.prod(stats.norm.pdf(miss - best[:, None], scale=np.sqrt(variance)), axis=1)
    weight *= np.sqrt(2 * np.pi / total) if gamma is None else 1
    draws = {"period": period / 365.25, "eccentricity": e, "K1": K1, "K2": K2, "rv_jitter": jitter}
    return {name: values[:, 0] for name, values in draws.items()}, weight


@pytest.mark.parametrize(
    ("observations", "more"),
    [
        pytest.param(star([3.0, 11.0, -9.0], 2.0), {}, id="three"),
        pytest.param(star([0.5, -0.4, 0.1, 0.9], 1.0), {}, id="constant"),
        pytest.param(star([3.0, 11.0, -9.0, 4.0], 4.0), {"gamma": 1.0}, id="known gamma"),
        pytest.param(star([3.0, 11.0, -9.0, 4.0], 1.5), {"jitters": (0.3, 8)}, id="jitter"),
        pytest.param(star([3.0, 15.0, -9.0], 7.0, second=[-2.0, -22.0, 14.0]), {}, id="two stars"),
    ],
)
def test_the_posterior_and_the_evidence_are_those_of_draws_from_the_prior(observations, more):
    jitter = abo.LogUniform(*more["jitters"] * KM_S) if "jitters" in more else None
    posterior = fit_quietly(
        observations,
        seed=1,
        period=PERIODS,
        priors=abo.Priors(eccentricity=abo.Uniform(0, 0.8), rv_jitter=jitter),
        fixed={"gamma": more["gamma"] * KM_S} if "gamma" in more else None,
    )
    assert "cells" in posterior.fit_info
    draws, weight = from_the_prior(observations, **more)
    error = np.sqrt(np.sum(weight**2) / weight.sum() ** 2 + 1 / posterior.effective_samples)
    assert error < 0.03
    assert abs(posterior.fit_info["log_mean_weight"] - np.log(weight.mean())) < 4 * error
    for name in draws.keys() & set(posterior.names):
        for level in (0.1, 0.5, 0.9):
            below = weight[draws[name] < posterior.quantile(name, level).value].sum() / weight.sum()
            assert abs(below - level) < 4 * error * np.sqrt(level * (1 - level)), name


@pytest.mark.parametrize(
    ("count", "period", "e", "error"),
    [(8, 3.3, 0.1, 0.05), (9, 47.0, 0.85, 0.02), (10, 610, 0.4, 1)],
)
def test_a_narrow_peak_has_the_evidence_that_the_search_and_the_mixture_find(
    count, period, e, error, monkeypatch
):
    observations, options = orbit(count, period, e, 20.0, error), {"effective_samples": 2000}
    refined = fit_quietly(observations, seed=1, **options)
    monkeypatch.setattr(engine_fit.refinement, "suits", lambda problem: False)
    climbed = fit_quietly(observations, seed=1, **options)
    assert "cells" in refined.fit_info.keys() - climbed.fit_info.keys()
    assert abs(refined.fit_info["log_mean_weight"] - climbed.fit_info["log_mean_weight"]) < 0.12
    low, high = climbed.quantile("period", [0.44, 0.56])
    assert low < refined.quantile("period", 0.5) < high


@pytest.mark.parametrize("count", [6, 9, 12])
def test_precise_rows_that_no_long_orbit_can_fit_do_not_derail_the_guesses(count):
    days = np.sort(np.random.default_rng(count).uniform(0, 9000, count))
    posterior = fit_quietly(
        orbit(count, 12.3, 0.2, 50.0, 0.01, days), seed=1, effective_samples=500
    )
    assert "cells" in posterior.fit_info
    assert posterior.cloud()["chi2"].min() < count + 5


def test_rows_that_no_orbit_fits_are_left_to_the_search():
    noise = star(np.random.default_rng(0).normal(0, 8, 10), 0.05)
    posterior = fit_quietly(noise, seed=1, effective_samples=500)
    assert "cells" not in posterior.fit_info
    assert "poor_fit" in [warning.code for warning in posterior.warnings]


def test_a_short_period_is_not_lost_among_twenty_years_of_aliases():
    days = np.sort(np.random.default_rng(3).uniform(0, 7300, 9))
    posterior = fit_quietly(orbit(9, 2.7, 0.3, 40.0, 0.05, days), seed=1, effective_samples=500)
    assert posterior.detection["verdict"] == "orbit"
    assert posterior.quantile("period", 0.5).to_value(u.day) == pytest.approx(2.7, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("count", [4, 6])
def test_seeds_scatter_no_more_than_the_effective_samples_allow(count):
    observations = orbit(count, 33.0, 0.3, 15.0, 0.2)
    fits = [fit_quietly(observations, seed=seed, effective_samples=500) for seed in range(40)]
    claimed = np.mean([1 / one.effective_samples for one in fits])
    clouds = [one.cloud() for one in fits]
    for name in ("period", "eccentricity", "K1"):
        middle = fits[0].quantile(name, 0.5)
        levels = [np.average(cloud[name] < middle, weights=cloud["weight"]) for cloud in clouds]
        assert 4 * np.var(levels) < 1.7 * claimed, name  # the 99.5% point for 40 seeds
