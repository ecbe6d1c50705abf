"""Orbits that a search could lose: very eccentric ones, and those below the range of periods."""

import re

import astropy.units as u
import numpy as np
import pytest
from binaries import KM_S, fit, fit_with_warnings, random_days, spectra, the_warning

import astrobinorb as abo
from astrobinorb.cli.output import with_flags
from astrobinorb.diagnostics.detection import shorter_period
from astrobinorb.engine.blocks import Series
from astrobinorb.engine.parallel import Workers
from astrobinorb.engine.sampling.optimise import _Quadratic, log_posterior, settle
from astrobinorb.engine.sampling.target import Peaks
from astrobinorb.engine.search.sinusoids import sinusoid_share
from astrobinorb.fitter import fit_quietly
from astrobinorb.posterior import result_of


def periastron_on_three_nights(seed):
    rng = np.random.default_rng(seed)
    period, passage = 10 ** rng.uniform(2, 3.2), rng.uniform(0, 3000)
    days = np.append(rng.uniform(0, 3000, 30), passage + rng.uniform(-1.5, -0.5) + np.arange(3))
    elements = {"period": period * u.day, "eccentricity": rng.uniform(0.96, 0.99)}
    elements |= {"tau": passage / period % 1, "omega": rng.uniform(0, 360) * u.deg}
    elements["K1"] = 10 ** rng.uniform(1, 2) * KM_S
    return spectra(days, 0.1, seed=seed, **elements), spectra(days, 1e-9, **elements), period


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 13, 23, 24, 25])
def test_a_periastron_caught_on_three_nights(seed):
    observations, exact, period = periastron_on_three_nights(seed)
    true_chi2 = np.sum(((observations.velocities["rv"] - exact.velocities["rv"]).value / 0.1) ** 2)
    cloud = fit_quietly(observations, seed=1, effective_samples=500).cloud()
    assert cloud["chi2"].min() < true_chi2 + 2
    assert cloud["weight"][abs(cloud["period"].to_value(u.day) / period - 1) < 0.01].sum() > 0.5


@pytest.mark.slow
def test_a_passage_with_flat_velocities_around_it_keeps_every_period_that_misses_them():
    days = np.append(random_days(30, 3000), 2800 + np.arange(3))
    elements = {"period": 900 * u.day, "eccentricity": 0.985, "tau": 2801 / 900 % 1}
    observations = spectra(days, 0.1, omega=185 * u.deg, K1=2.5 * KM_S, **elements)
    options = {"priors": abo.Priors(K1=abo.LogUniform(2 * KM_S, 100 * KM_S)), "seed": 1}
    edges = [100, 400, 1200, 10_000]
    whole = fit_quietly(observations, period=edges[::3] * u.day, effective_samples=2000, **options)
    found = np.histogram(whole.cloud()["period"].to_value(u.day), edges, weights=whole.weights)[0]
    due = [
        np.exp(
            fit_quietly(
                observations, period=part * u.day, effective_samples=2000, **options
            ).fit_info["log_mean_weight"]
        )
        * np.log(part[1] / part[0])
        for part in np.column_stack([edges[:-1], edges[1:]])
    ]
    np.testing.assert_allclose(found, due / np.sum(due), atol=0.05)
    assert found[1] > 0.05


def test_the_sinusoids_are_those_of_least_squares():
    rng = np.random.default_rng(1)
    time, level = rng.uniform(-2000, 2000, 23), rng.choice([0, 2, 3], 23)
    series = Series(time, rng.normal(5 * level, 1), rng.uniform(0.5, 4, 23), level)
    with Workers(0) as workers:
        share = sinusoid_share(series, 1.0, 1e-3, 20_000, workers)
    for j in rng.integers(20_000, size=30):
        angle = 2 * np.pi * (1 + 1e-3 * j) * time
        design = np.column_stack([np.cos(angle), np.sin(angle), level[:, None] == [0, 2, 3]])
        root = np.sqrt(series.weight)
        left = np.linalg.lstsq(design * root[:, None], series.value * root, rcond=None)[1][0]
        assert share[j] == pytest.approx(1 - left / series.chi2, abs=1e-3)


def nights(count, span, spread):
    rng = np.random.default_rng(count)
    return np.sort(rng.choice(span, count, replace=False) + rng.normal(0.2, spread, count))


def test_an_alias_names_the_short_period_with_the_probability_that_it_would_get():
    observations = spectra(nights(14, 120, 0.005), 3.0, period=0.78 * u.day, K1=40 * KM_S)
    options = {"fixed": {"eccentricity": 0}}
    posterior = fit_with_warnings(observations, **options)
    assert posterior.quantile("period", 0.5).to_value(u.day) == pytest.approx(0.78 / 0.22, rel=0.01)
    message = the_warning(posterior, "may be an alias")
    assert re.search(r"a period of 0\.7[78]\d+ d \(18\.7 h\)", message)
    assert re.search(r"with --period 1h [\d.]+yr\.$", with_flags(message))

    wider = fit_with_warnings(observations, period=(1 * u.h, posterior.period_range[1]), **options)
    due = wider.weights @ (wider.cloud()["period"] < 1 * u.day)
    assert 0.1 < due < 0.9
    assert posterior.fit_info["shorter_period_probability"] == pytest.approx(due, abs=0.05)


@pytest.mark.parametrize(("share", "said"), [(0.0005, []), (0.004, ["0.4%"]), (0.04, ["4%"])])
def test_a_short_period_is_named_if_it_would_upset_a_three_sigma_limit(share, said):
    observations = spectra(nights(14, 120, 0.1), 3.0, period=7 * u.day, K1=40 * KM_S)
    result = result_of(fit_with_warnings(observations, effective_samples=100))
    result.fit_info.update(shorter_period=0.78, shorter_period_probability=share)
    assert re.findall(r"[\d.]+%", " ".join(shorter_period(result))) == said


def test_points_settle_on_the_crest_of_a_curved_ridge_and_know_their_heights():
    def score(x):
        return -0.5 * ((x[:, 1] - 0.3 * x[:, 0] ** 2) / 0.02) ** 2

    along = np.linspace(-1, 1, 9)
    centre = np.column_stack([along, 0.3 * along**2 + np.linspace(0, 0.1, 9)])
    axes = np.array([[[0.1, 0.0], [0.06 * x, 0.02]] for x in along])
    found = settle(score, Peaks(centre, axes, np.zeros(9)), np.full(9, 0.1))
    assert np.all(score(found.centre) > -0.2)
    assert found.centre[:, 0] == pytest.approx(along, abs=0.1)
    assert found.height == pytest.approx(log_posterior(score, found.centre), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("days", "stars", "eccentricity", "options"),
    [
        (0.27, (1, 2), 0.0, {}),
        (0.05, (1,), 0.0, {"priors": abo.Priors(rv_jitter=abo.LogUniform(1 * KM_S, 300 * KM_S))}),
        (0.62, (2,), 0.5, {"robust": True}),
    ],
)
def test_a_close_binary_is_named_and_not_taken_for_noise(days, stars, eccentricity, options):
    elements = {"period": days * u.day, "eccentricity": eccentricity}
    observations = spectra(nights(18, 60, 0.1), 5.0, stars, K1=90 * KM_S, K2=200 * KM_S, **elements)
    posterior = fit_with_warnings(observations, effective_samples=100, **options)
    assert posterior.fit_info["shorter_period"] == pytest.approx(days, rel=1e-3)
    assert "would take nearly all" in posterior.warnings[0]
    assert not any("no orbital motion" in message for message in posterior.warnings)


def test_a_range_that_the_user_gave_is_not_doubted_and_nor_is_a_clear_orbit():
    observations = spectra(nights(14, 120, 0.005), 3.0, period=0.78 * u.day, K1=40 * KM_S)
    assert not fit(observations, period=[2, 50] * u.day, fixed={"eccentricity": 0}).warnings
    clear = spectra(random_days(25, 500), 1.0, period=3.3 * u.day, eccentricity=0.2, K1=40 * KM_S)
    assert not fit(clear).warnings


def test_a_climbs_axes_keep_some_volume():
    flat, former = np.ones((1, 2, 2)), np.eye(2)[None]
    local = _Quadratic(None, None, flat, None, np.ones((1, 2)))
    assert np.array_equal(local.rescaled_axes(former), former)
