"""Orbits in which ordinary stars would collide: their prior, and their warning."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G, M_sun, R_sun
from binaries import (
    KM_S,
    assert_recovers,
    changed,
    fit,
    fit_with_warnings,
    random_days,
    spectra,
    the_warning,
)

import astrobinorb as abo
from astrobinorb.engine.stellar_limits import least_periastron, log_collision_taper


@pytest.mark.parametrize("highest", [0.3, 0.99])
@pytest.mark.parametrize("days", [0.05, 0.2, 1.0, 30.0, 1e4])
def test_the_prior_on_e_is_normalised_at_every_period(days, highest):
    e = highest * (np.arange(100_000) + 0.5) / 100_000
    taper = np.exp(log_collision_taper(np.full(len(e), days), e, highest))
    assert taper.mean() == pytest.approx(1, abs=1e-6)


def test_it_begins_about_where_two_suns_touch():
    axis = np.cbrt(G * 2 * M_sun * (10 * u.day / (2 * np.pi)) ** 2)
    assert float(axis / R_sun) * least_periastron(10.0) == pytest.approx(2, rel=0.1)


def with_a_stray_row():
    observations = spectra(random_days(10, 300), 0.5, period=23 * u.day, K1=3 * KM_S)
    rv = observations.velocities["rv"] + 10 * KM_S * (np.arange(10) == 2)
    return changed(observations, "velocities", rv=rv)


@pytest.mark.slow
def test_one_stray_row_buys_such_an_orbit_only_if_the_prior_and_the_noise_allow_it():
    options = {"period": [1, 100] * u.day, "effective_samples": 500}
    uniform = abo.Priors(eccentricity=abo.Uniform(0, 0.99))
    the_warning(fit_with_warnings(with_a_stray_row(), priors=uniform, **options), "would collide")
    jitter = replace(uniform, rv_jitter=abo.LogUniform(0.1 * KM_S, 10 * KM_S))
    for remedy in ({}, {"priors": uniform, "robust": True}, {"priors": jitter}):
        posterior = fit_with_warnings(with_a_stray_row(), **options | remedy)
        assert not any("would collide" in message for message in posterior.warnings)


def test_a_measured_one_is_recovered_with_a_warning():
    elements = {"period": 0.323 * u.day, "eccentricity": 0.62, "K1": 200 * KM_S}
    observations = spectra(random_days(40, 20), 2.0, **elements)
    posterior = fit_with_warnings(observations, period=[0.1, 10] * u.day)
    assert "in 100% of these orbits (a period of 0.323 d" in the_warning(posterior, "would collide")
    assert_recovers(posterior, **elements)


def test_a_circular_pair_of_white_dwarfs_fits_with_no_warning():
    elements = {"period": 40 * u.min, "K1": 400 * KM_S}
    observations = spectra(random_days(30, 2), 10.0, eccentricity=0, **elements)
    posterior = fit(observations, period=[10, 1000] * u.min)
    assert_recovers(posterior, **elements)
    assert posterior.quantile("eccentricity", 0.9) < 0.05
