"""Each reason to distrust a fit. Every clean fit in the other tests shows that none is spurious."""

import re
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from binaries import (
    KM_S,
    PARALLAX,
    aliased_fit,
    changed,
    clean_fit,
    fit,
    fit_with_warnings,
    observe,
    random_days,
    spectra,
    the_warning,
)

import astrobinorb as abo
from astrobinorb.diagnostics import diagnose
from astrobinorb.posterior import result_of


def test_a_poor_fit_names_the_worst_rows_and_its_modes_repeat_that():
    observations = observe()
    observations.velocities["rv"][7] += 3 * KM_S
    observations.astrometry["east"][12] += 15 * u.mas
    with pytest.warns(abo.FitWarning) as caught:
        posterior = abo.fit(observations, seed=1, effective_samples=1000)
    (warning,) = caught
    assert warning.filename == __file__
    assert re.search(r"Worst: velocities row 7 \(.*?\), astrometry row 12 ", str(warning.message))
    assert "Warning: the fit is poor" in repr(posterior.modes[0])


def test_a_period_range_that_cuts_the_peak():
    longest = clean_fit("p").quantile("period", 0.5)
    posterior = fit_with_warnings(observe("p"), period=(1 * u.yr, longest))
    assert "Widen the range" in the_warning(posterior, "period leans on the upper edge")


@pytest.mark.slow
def test_a_jitter_that_needs_more_room():
    observations = changed(observe("1"), "velocities", rv_err=0.01 * KM_S)
    priors = abo.Priors(rv_jitter=abo.LogUniform(0.001 * KM_S, 0.1 * KM_S))
    the_warning(fit_with_warnings(observations, priors=priors), "rv_jitter leans on the upper")


def test_a_short_arc_leans_on_the_prior():
    observations = observe(
        "p", period=150 * u.yr, t_periastron=abo.paper_binary().t_periastron + 60 * u.yr
    )
    posterior = fit_with_warnings(observations, period=[20, 2000] * u.yr, effective_samples=500)
    assert "geometry='isotropic'" in the_warning(posterior, "leans on the prior")


def test_a_grid_that_is_too_coarse():
    the_warning(fit_with_warnings(observe(), grid=15, draws=(4, 4)), "grid is too coarse")


@pytest.mark.parametrize(
    ("effective", "notes", "words"),
    [
        (1500, {}, "only 1,500 of 2,000 effective samples"),
        (2500, {"uncovered": 0.2}, "still finding new parts"),
        (2500, {"search_incomplete": True}, "some may be missing"),
    ],
)
def test_sampling_that_fell_short(effective, notes, words):
    whole = clean_fit()
    info = whole.fit_info | notes
    (message,) = diagnose(replace(result_of(whole), effective_samples=effective, fit_info=info))
    assert words in message


def test_aliases():
    assert re.search(r"5\.0\d+ d", the_warning(aliased_fit(), "separate solutions"))


@pytest.mark.parametrize("jitter", [None, abo.LogUniform(0.01 * KM_S, 10 * KM_S)])
def test_pure_noise_gives_no_confident_orbit(jitter):
    noise = np.random.default_rng(1).normal(0, 1.0 if jitter else 0.2, 20) * KM_S
    posterior = fit_with_warnings(
        changed(observe("1"), "velocities", rv=noise),
        period=[100, 3000] * u.day,
        priors=abo.Priors(rv_jitter=jitter),
        effective_samples=200,
    )
    assert "no orbital motion is detected" in posterior.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.02, 1.0, 3.0])
def test_a_combined_parallax_that_conflicts_with_the_orbit(width):
    # A tight prior hides the conflict: it drags the posterior along, and chi^2 can absorb 4 sigma.
    orbital = clean_fit().parallax
    centre, spread = orbital.pdf_median(), orbital.pdf_std()

    def priors(sigmas):
        mean = centre + sigmas * spread * np.hypot(1, width)
        return abo.Priors(parallax=abo.Normal(mean, width * spread))

    message = the_warning(
        fit_with_warnings(observe(), priors=priors(4), effective_samples=300), "prior on parallax"
    )
    assert float(re.search(r"by (\S+) sigma", message)[1]) == pytest.approx(4, abs=0.3)
    assert "compare_parallax" in message
    assert not fit(observe(), priors=priors(-2.5), effective_samples=1000).warnings


def test_a_compared_parallax_that_conflicts_with_the_orbit():
    priors = abo.Priors(parallax=abo.Normal(55 * u.mas, 0.1 * u.mas))
    with pytest.warns(abo.FitWarning, match="orbital parallax differs from the given one by -"):
        fit(observe(), priors=priors, compare_parallax=True)


@pytest.mark.parametrize("data", ["p", "p1"])
def test_a_mass_and_a_parallax_that_conflict(data):
    priors = abo.Priors(parallax=PARALLAX, total_mass=abo.Normal(2.3 * u.M_sun, 0.04 * u.M_sun))
    posterior = fit_with_warnings(observe(data), priors=priors, effective_samples=200)
    the_warning(posterior, "on parallax and total_mass")


@pytest.mark.parametrize(("data", "name"), [("p1", "mass1"), ("p2", "mass2")])
def test_a_parallax_that_leaves_no_mass_for_one_star(data, name):
    parallax = {"p1": 125, "p2": 84}[data] * u.mas  # the seen star's orbit fills the whole
    priors = abo.Priors(parallax=abo.Normal(parallax, 1 * u.mas))
    posterior = fit_with_warnings(observe(data), priors=priors, effective_samples=500)
    the_warning(posterior, f"{name} leans on zero")


def test_a_face_on_orbit_needs_a_parallax_for_its_masses():
    observations = observe(inclination=0.5 * u.deg)
    priors = abo.Priors(geometry="isotropic")
    for options in ({}, {"priors": priors}):
        posterior = fit_with_warnings(observations, effective_samples=200, **options)
        the_warning(posterior, "may be face-on")


def test_a_period_range_that_misses_the_orbit():
    posterior = fit_with_warnings(observe("p"), period=[20, 50] * u.day, effective_samples=100)
    assert "check the range of the period" in the_warning(posterior, "no orbital motion")


def test_an_outlier_in_pure_noise_is_no_detection_for_a_robust_fit():
    noise = np.random.default_rng(1).normal(0, 0.2, 20) + 3 * (np.arange(20) == 8)
    observations = changed(observe("1"), "velocities", rv=noise * KM_S)
    options = {"fixed": {"eccentricity": 0}, "period": [1, 8] * u.yr, "effective_samples": 100}
    the_warning(fit_with_warnings(observations, robust=True, **options), "no orbital motion")


@pytest.mark.slow
def test_a_robust_fit_names_what_it_changed_and_is_silent_on_clean_data():
    observations = observe()
    assert fit(observations, robust=True, effective_samples=500).outliers["outlier"].max() < 0.5
    for name in ("east", "north"):
        observations.astrometry[name][5] *= -1
    posterior = fit_with_warnings(observations, robust=True, effective_samples=500)
    message = the_warning(posterior, "wrong by 180 degrees")
    assert "astrometry row 5 (2002-04-19, position, 100%)" in message
    assert posterior.outliers["row"][0] == 5
    assert clean_fit().outliers is None


@pytest.mark.parametrize("per_instrument", [False, True])
def test_a_clear_orbit_is_detected_when_one_instrument_states_tiny_errors(per_instrument):
    elements = {"period": 700 * u.day, "eccentricity": 0.2, "K1": 6 * KM_S}
    observations = spectra(random_days(90, 4000), 1.5, **elements)
    new = np.arange(90) >= 84
    observations = changed(
        observations,
        "velocities",
        rv_err=np.where(new, 0.002, 1.0) * KM_S,
        instrument=np.where(new, "new", "old"),
    )
    jitter = abo.LogUniform(0.01 * KM_S, 50 * KM_S)
    priors = abo.Priors(rv_jitter=jitter, jitter_per_instrument=per_instrument)
    assert not fit_with_warnings(observations, period=[100, 9000] * u.day, priors=priors).warnings
