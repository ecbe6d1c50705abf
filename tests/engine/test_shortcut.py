"""The shortcut for well-measured orbits gives the plain sampler's posterior, or is not taken."""

import numpy as np
import pytest
from mixes import OPTIONS
from scipy import stats

from astrobinorb.engine import tuning
from astrobinorb.engine.compiled_kepler import cosine_and_sine
from astrobinorb.engine.problem import Problem
from astrobinorb.engine.sampling import sampler
from astrobinorb.engine.sampling.regression import Regression
from astrobinorb.engine.shortcut import Shortcut
from astrobinorb.posterior import result_of

SAMPLES = 10_000
LEVELS = np.array([0.023, 0.159, 0.5, 0.841, 0.977])
slow = pytest.mark.slow


@pytest.fixture
def taken(monkeypatch):
    """Record whether each try of the shortcut gave the cloud."""
    tries, agrees = [], sampler._Sampler.agrees

    def recorded(self, cloud, last):
        tries.append(agrees(self, cloud, last))
        return tries[-1]

    monkeypatch.setattr(sampler._Sampler, "agrees", recorded)
    monkeypatch.setattr(tuning, "WORTH_LEARNING", 0.0)
    return tries


def assert_same(one, other):
    """Compare quantiles and evidences to 4.5 sigma: a case has some 150 of them."""
    one, other = result_of(one), result_of(other)
    assert one.parameters.keys() == other.parameters.keys()
    error = np.sqrt(LEVELS * (1 - LEVELS) * 2 / SAMPLES)
    for name, values in one.quantities.items():
        if np.ptp(values.value) > 1e-9 * np.abs(values.value).max():
            order = np.argsort(values.value)
            limits = values.value[order][np.searchsorted(np.cumsum(one.weights[order]), LEVELS)]
            below = (other.quantities[name].value < limits[:, None]) @ other.weights
            assert np.all(np.abs(below - LEVELS) < 4.5 * error), name
    evidences = [result.fit_info["log_mean_weight"] for result in (one, other)]
    assert evidences[0] == pytest.approx(evidences[1], abs=4.5 * np.sqrt(2 / SAMPLES))
    assert one.goodness_of_fit.chi2_B == pytest.approx(other.goodness_of_fit.chi2_B, abs=0.4)


@pytest.mark.parametrize(
    ("data", "option"),
    [
        ("p12", "default"),
        ("1", "trend"),
        ("p1", "prior on parallax"),
        ("p12", "jitter"),
        ("p12", "fixed inclination"),
        ("12", "circular"),
        pytest.param("p12", "error scale", marks=slow),
        pytest.param("p1r", "separate_gamma", marks=slow),
        pytest.param("p12C", "default", marks=slow),
        pytest.param("t1", "period_change", marks=slow),
        pytest.param("s1", "default", marks=slow),
        pytest.param("sp12", "fixed inclination", marks=slow),
        pytest.param("c12", "default", marks=slow),
        pytest.param("po123T", "default", marks=slow),
    ],
)
def test_the_posterior_is_the_plain_one(data, option, taken, monkeypatch):
    trial = OPTIONS[option](data).trial(seed=2, effective_samples=SAMPLES)
    quick = trial.fit()
    assert any(taken)
    monkeypatch.setattr(Problem, "quicker", lambda self, cloud: None)
    assert_same(quick, trial.fit())


def test_a_shortcut_that_misses_part_of_the_posterior_is_dropped(taken, monkeypatch):
    draw = Shortcut.draw

    def in_part(self, x, rng, count):
        draws, noise = draw(self, x, rng, count)
        too_high = draws.columns["K1"] > np.quantile(draws.columns["K1"], 0.85)
        draws.log_weight[too_high] = -np.inf
        return draws, noise

    monkeypatch.setattr(Shortcut, "draw", in_part)
    posterior = OPTIONS["default"]("p12").trial(seed=2, effective_samples=SAMPLES).fit()
    assert taken == [False]
    assert posterior.effective_samples >= SAMPLES


def orbits(rng, count):
    return {
        "period": rng.normal(100, 1, count),
        "eccentricity": rng.uniform(0.2, 0.3, count),
        "tau": rng.normal(0.1, 0.01, count),
    }


def fitted(rng, sizes, angles):
    columns = orbits(rng, len(sizes))
    columns |= {"K1": columns["period"] / 10 + sizes, "node": angles}
    weight = np.full(len(sizes), 1 / len(sizes))
    return Regression({"K1": (9.0, np.inf), "node": None}, [""], columns, weight)


def test_the_regressions_weights_integrate_a_known_density():
    rng = np.random.default_rng(0)
    regression = fitted(rng, rng.normal(0, 1, 3000), rng.normal(0, 0.1, 3000) % (2 * np.pi))
    at = orbits(rng, 100_000)
    found, log_volume = regression.draw(at, rng)
    density = stats.norm.pdf(found["K1"], 10) * stats.norm.pdf(np.sin(found["node"]), 0, 0.1)
    density *= np.cos(found["node"])
    assert regression.suits
    assert np.mean(density * np.exp(log_volume)) == pytest.approx(stats.norm.cdf(1), abs=0.006)


def test_heavy_tails_and_twin_angles_do_not_suit_a_regression():
    rng = np.random.default_rng(1)
    normal, narrow = rng.normal(0, 1, 3000), rng.normal(0, 0.1, 3000)
    assert not fitted(rng, rng.standard_t(3, 3000), narrow).suits
    assert not fitted(rng, normal, narrow + np.pi * (np.arange(3000) % 2)).suits


def test_the_compiled_cosine_and_sine_are_numpys():
    angle = np.random.default_rng(2).uniform(-20, 20, (3, 500))
    assert np.abs(cosine_and_sine(angle) - [np.cos(angle), np.sin(angle)]).max() < 1e-14
