"""The odds between models, against integrals over every parameter."""

import astropy.units as u
import numpy as np
import pytest
from binaries import KM_S, changed, fit, fit_with_warnings, random_days, spectra, the_warning
from by_hand import _anomaly, observe
from scipy.special import logsumexp

import astrobinorb as abo

DAYS = random_days(24, 200)


def mid_points(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def log_flat_integral(design, values):
    """Integrate exp(-chi^2 / 2) over all the coefficients of whitened columns."""
    normal, pull = design.transpose(0, 2, 1) @ design, design.transpose(0, 2, 1) @ values
    best = np.linalg.solve(normal, pull[..., None])[..., 0]
    chi2 = values @ values - (best * pull).sum(axis=1)
    return -0.5 * (chi2 + np.linalg.slogdet(normal / (2 * np.pi))[1])


def on_a_grid(eccentric, period, omegas):
    """Return cells that are even in e up to 0.3, tau and omega, and the log prior of each."""
    e = mid_points(0, 0.3, 40) if eccentric else [0.0]
    axes = np.meshgrid(e, mid_points(0, period, 48) if eccentric else [0.0], omegas)
    p = {
        n: v.reshape(-1, 1)
        for n, v in zip(("eccentricity", "t_periastron", "omega"), axes, strict=True)
    }
    return p | {"period": period}, np.log((0.3 / 0.99 if eccentric else 1) / axes[0].size)


@pytest.mark.slow
def test_the_odds_for_velocities_are_those_of_brute_force():
    observations = spectra(DAYS, 1.0, period=20 * u.day, eccentricity=0.05, K1=10 * KM_S, seed=2)
    table = observations.velocities
    span = np.ptp(DAYS)
    rv = table["rv"].value + 2.0 * (DAYS - DAYS.mean()) / span
    observations = changed(observations, "velocities", rv=rv * KM_S)
    posterior = fit(observations, fixed={"period": 20 * u.day}, compare_models=True)
    found = {}
    for row in posterior.model_comparison:
        p, log_prior = on_a_grid(row["eccentric"], 20.0, mid_points(0, np.pi, 90))
        curve = np.cos(_anomaly(p, table["time"])[0]) + p["eccentricity"] * np.cos(p["omega"])
        columns = np.broadcast_arrays(curve, 1.0, *[DAYS / span] * row["trend"])
        log_prior -= row["trend"] * np.log(4 * np.ptp(rv))  # a drift of twice the range, either way
        by_hand = logsumexp(log_flat_integral(np.stack(columns, axis=-1), rv)) + log_prior
        found[row["eccentric"], row["trend"]] = by_hand - row["log_bayes_factor"]
        assert row["error"] < 0.03
    assert len(found) == 4
    assert np.ptp(list(found.values())) < 0.1
    assert 0.02 < posterior.model_comparison.meta["probability_eccentric"] < 0.98
    assert "Eccentric against circular: ln B" in repr(posterior)


def test_the_odds_for_positions_are_those_of_brute_force():
    observations = observe(1, spectra=0, eccentricity=0.07, blur=(0.04, 0))[1]
    table = observations.astrometry
    posterior = fit(observations, fixed={"period": 430 * u.day}, compare_models=True)
    found = []
    for row in posterior.model_comparison:
        p, log_prior = on_a_grid(row["eccentric"], 430.0, [0.0])
        angle, radius = _anomaly(p, table["time"])
        error = table["east_err"][0].value
        design = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1) / error
        both = sum(log_flat_integral(design, table[c].value / error) for c in ("east", "north"))
        found.append(logsumexp(both) + log_prior - row["log_bayes_factor"])
    assert len(found) == 2
    assert np.ptp(found) < 0.1
    assert "probability_trend" not in posterior.model_comparison.meta


@pytest.mark.slow
@pytest.mark.parametrize("data", [{}, {"stars": (2,)}, {"positions": 0}])
def test_the_odds_are_the_density_at_zero_over_the_priors_for_any_data(data):
    """Savage and Dickey's ratio, from a fit that knows nothing of the comparison."""
    observations = observe(3, **data)[1]
    limit = 1 * KM_S / u.yr
    priors = abo.Priors(rv_slope=abo.Uniform(-limit, limit))
    posterior = fit(observations, trend=1, priors=priors, compare_models=True)
    slope = posterior.draws()["rv_slope"].value
    density = np.exp(-0.5 * (slope.mean() / slope.std()) ** 2) / (np.sqrt(2 * np.pi) * slope.std())
    odds = posterior.model_comparison.meta
    assert odds["log_bayes_factor_trend"] == pytest.approx(np.log(0.5 / density), abs=0.15)
    assert odds["probability_eccentric"] > 0.999


def test_a_fit_warns_if_the_data_reject_its_model():
    observations = spectra(DAYS, 1.0, period=20 * u.day, eccentricity=0.2, K1=10 * KM_S)
    posterior = fit_with_warnings(observations, fixed={"eccentricity": 0}, compare_models=True)
    assert "Leave eccentricity free" in the_warning(posterior, "favour an eccentric")
    assert posterior.quantile("eccentricity", 0.99) == 0
    wrong = changed(observations, "velocities", rv_err=0.2 * KM_S)
    assert "too sure" in the_warning(fit_with_warnings(wrong, compare_models=True), "compared")
    assert fit(observations).model_comparison is None
