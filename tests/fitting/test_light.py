"""The companion's light is never negative, and a prior on it is weighed rightly."""

import astropy.units as u
import numpy as np
import pytest
import scanned
from binaries import fit_with_warnings, the_warning
from scipy.integrate import cumulative_trapezoid
from scipy.stats import truncnorm

import astrobinorb as abo

PERIODS = (400, 600) * u.day


def fitted(observations, samples=1500, seed=1, **priors):
    priors = abo.Priors(mass1=scanned.MASS1, **priors)
    return fit_with_warnings(
        observations, priors=priors, period=PERIODS, effective_samples=samples, seed=seed
    )


def face_on():
    true = scanned.star(inclination=3 * u.deg, mass2=0.2 * u.M_sun, flux_ratio=0.01)
    return abo.simulate(true, scanned.campaign("s1", rv1_err=3 * u.m / u.s), seed=1)


@pytest.mark.parametrize("data", ["s1", "s12", "sp"])
def test_a_dark_companions_light_is_the_unbounded_one_cut_at_zero(data):
    levels, misses = [0.0, 0.2, 0.5, 0.9], []
    for seed in range(3):  # the unbounded fit is a brief one, whose quantiles scatter
        posterior = fitted(scanned.observe(data), 3000, seed)
        free = posterior.fit_info["unbounded_flux_ratio"]
        sigma = (free["high"] - free["low"]) / 2
        expected = truncnorm.ppf(levels, -free["median"] / sigma, np.inf, free["median"], sigma)
        misses.append((posterior.quantile("flux_ratio", levels).value - expected) / sigma)
        assert not posterior.warnings
    assert np.mean(misses, axis=0) == pytest.approx(0, abs=1 / 6)


def test_a_face_on_star_is_no_brown_dwarf():
    posterior = fitted(face_on())
    assert posterior.fit_info["unbounded_flux_ratio"]["median"] < -0.05
    assert 0.17 < posterior.quantile("mass2", 0.001).value < 0.2
    assert posterior.effective_samples >= 1500
    assert "without its bound at zero" in repr(posterior)


@pytest.mark.slow
def test_a_prior_on_the_light_weighs_each_value_by_its_evidence():
    ratios = np.array([0.001, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0])
    logs = [fitted(face_on(), flux_ratio=f).fit_info["log_mean_weight"] for f in ratios]
    below = cumulative_trapezoid(np.exp(logs - np.max(logs)), ratios, initial=0)
    posterior = fitted(face_on(), 4000, flux_ratio=abo.Uniform(0, 1))
    cloud = posterior.cloud()
    found = [np.average(cloud["flux_ratio"] < f, weights=cloud["weight"]) for f in ratios]
    assert found == pytest.approx(below / below[-1], abs=0.03)


def test_a_photocentre_that_moves_too_much_is_named():
    observations = scanned.observe("s1")
    observations.velocities["rv"] *= 0.85
    assert "moves more than the primary can" in the_warning(fitted(observations, 500), "its bound")
