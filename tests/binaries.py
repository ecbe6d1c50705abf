"""Simulated binaries and their fits, made once and shared by the tests of the public interface."""

import warnings
from functools import cache

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

import astrobinorb as abo

KM_S = u.km / u.s
TRUTH = {
    "mass1": 1.2 * u.M_sun,
    "mass2": 0.8 * u.M_sun,
    "parallax": 50 * u.mas,
    "period": 4 * u.yr,
    "eccentricity": 0.4,
    "inclination": 55 * u.deg,
    "omega": 110 * u.deg,
    "node": 230 * u.deg,
    "gamma": 12 * KM_S,
    "t_periastron": Time(53300, format="mjd", scale="tt"),
}
PARALLAX = abo.Normal(50 * u.mas, 0.3 * u.mas)
TOTAL_MASS = abo.Normal(2 * u.M_sun, 0.05 * u.M_sun)
MASS1 = abo.Normal(1.2 * u.M_sun, 0.03 * u.M_sun)
_ERRORS = {
    "p": {"position_err": 2 * u.mas},
    "1": {"rv1_err": 0.2 * KM_S},
    "2": {"rv2_err": 0.3 * KM_S},
}


def binary(**changes):
    return abo.CombinedOrbit.from_physical(**TRUTH | changes)


def observe(data="p12", seed=1, **changes):
    """``data`` has a letter for positions and a digit for each star with velocities."""
    errors = {name: error for kind in data for name, error in _ERRORS[kind].items()}
    campaign = abo.Campaign(per_season=2, season_length=0.7 * u.yr, **errors)
    return abo.simulate(binary(**changes), campaign, seed=seed)


def spectra(days, error, stars=(1,), seed=1, **elements):
    """Velocities on these days after MJD 58000, with an ``error`` in km/s."""
    table = QTable({"time": Time(58000 + np.repeat(days, len(stars)), format="mjd")})
    table["component"] = np.tile(stars, len(days))
    table["rv"] = table["rv_err"] = error * KM_S
    orbit = abo.SpectroscopicOrbit(**elements, reference_time=Time(58000, format="mjd"))
    return abo.simulate(orbit, abo.Observations(velocities=table), seed=seed)


def random_days(count, span, seed=1):
    return np.sort(np.random.default_rng(seed).uniform(0, span, count))


def the_warning(posterior, words):
    (message,) = [message for message in posterior.warnings if words in message]
    return message


def fit(observations, **options):
    """A small fit, which fails the test if it warns."""
    return abo.fit(observations, **{"seed": 1, "effective_samples": 2000} | options)


def fit_with_warnings(observations, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", abo.FitWarning)
        posterior = fit(observations, **options)
    assert tuple(str(warning.message) for warning in caught) == posterior.warnings
    return posterior


@cache
def clean_fit(data="p12"):
    return fit(observe(data))


@cache
def aliased_fit():
    """Velocities taken at whole days, which cannot tell 5 days from 1.25."""
    orbit = abo.SpectroscopicOrbit(period=5.03 * u.day, K1=20 * KM_S, omega=40 * u.deg)
    table = observe("1").velocities.copy()
    table["time"] = Time(58000 + np.cumsum(np.arange(20) % 7 + 1), format="mjd")
    observations = abo.simulate(orbit, abo.Observations(velocities=table), seed=1)
    priors = abo.Priors(eccentricity=abo.Uniform(0, 0.99))  # the same at both periods
    return fit_with_warnings(observations, period=(1.1 * u.day, 50 * u.day), priors=priors)


def changed(observations, part, **columns):
    """Return the observations with some columns of one table replaced."""
    tables = {"astrometry": observations.astrometry, "velocities": observations.velocities}
    tables[part] = tables[part].copy()
    for name, values in columns.items():
        tables[part][name] = values
    return abo.Observations(**tables, name=observations.name)


def sigmas_off(posterior, name, truth):
    low, median, high = posterior.quantile(name, [0.1587, 0.5, 0.8413])
    miss, sigma = median - truth, (high - low) / 2
    if name in ("omega", "node"):
        miss = (miss + 180 * u.deg) % (360 * u.deg) - 180 * u.deg
    return abs(float(miss / sigma))


def assert_recovers(posterior, **truths):
    misses = {name: sigmas_off(posterior, name, truth) for name, truth in truths.items()}
    assert max(misses.values()) < 3.5, misses
