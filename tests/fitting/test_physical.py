"""Draws that stars could have, limits in place of medians, and results that no stars have."""

import re

import astropy.units as u
import numpy as np
import pytest
from binaries import (
    KM_S,
    PARALLAX,
    assert_recovers,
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
from astrobinorb.fitter import fit_quietly


@pytest.mark.parametrize("seed", [1, 2])
def test_six_velocities_on_a_slope_give_a_lower_limit_on_k(seed, tmp_path):
    elements = {"period": 2500 * u.day, "eccentricity": 0.2, "tau": 0.85, "K1": 9 * KM_S}
    posterior = fit_with_warnings(spectra(random_days(6, 550, seed), 0.1, seed=seed, **elements))
    assert posterior.quantile("K1", 0.99) < 3000 * KM_S
    assert posterior.quantile("mass_function", 0.95) < 1000 * u.M_sun
    summary = posterior.modes[0].summary(["K1", "mass_function", "omega"])
    assert list(summary["limit"]) == ["lower", "lower", ""]
    assert (
        np.ptp(posterior.observations.velocities["rv"].value) / 3 < summary.meta["limits"]["K1"] < 9
    )
    assert re.search(r"\n  K1 +> \d\.\d +limit +km/s\n", repr(posterior))
    assert re.search(r"K</var><sub>1</sub></td><td>&gt; \d\.\d</td>", posterior._repr_html_())
    posterior.write_summary(tmp_path / "six.tex")
    assert re.search(r"\$K_1\$ & \$> \d\.\d\$ &", (tmp_path / "six.tex").read_text())


def test_an_undetected_k_and_a_round_orbit_give_upper_limits():
    summary = fit_quietly(observe(mass2=1e-4 * u.M_sun, eccentricity=0), seed=1).summary()
    limits = dict(zip(summary["name"], summary["limit"], strict=True))
    assert {n for n, kind in limits.items() if kind} == {
        "eccentricity",
        "K1",
        "mass2",
        "mass_ratio",
    }
    assert set(limits.values()) == {"", "upper"}
    assert summary.meta["limits"]["K1"] == summary["upper_2sigma"][summary["name"] == "K1"][0]
    assert not any(clean_fit().summary()["limit"])


def test_a_users_prior_on_k_is_taken_as_it_is():
    elements = {"period": 2500 * u.day, "eccentricity": 0.2, "tau": 0.85, "K1": 9 * KM_S}
    priors = abo.Priors(K1=abo.Uniform(2000 * KM_S, 3000 * KM_S))
    posterior = fit_with_warnings(
        spectra(random_days(6, 550), 0.1, **elements), priors=priors, effective_samples=100
    )
    assert posterior.quantile("mass_function", 0.5) > 1e4 * u.M_sun


@pytest.mark.parametrize("with_positions", [False, True])
def test_a_star_about_the_galactic_centre_still_fits(with_positions):
    truth = abo.CombinedOrbit.from_physical(
        mass1=4.2e6 * u.M_sun,
        mass2=14 * u.M_sun,
        parallax=0.122 * u.mas,
        period=16.05 * u.yr,
        eccentricity=0.885,
        tau=0.15,
        inclination=134 * u.deg,
        omega=66 * u.deg,
        node=228 * u.deg,
    )
    errors = {"rv2_err": 30 * KM_S, "position_err": 0.5 * u.mas if with_positions else None}
    campaign = abo.Campaign(seasons=20, per_season=2, season_length=0.6 * u.yr, **errors)
    observations = abo.simulate(truth, campaign, seed=1)
    priors = abo.Priors(
        parallax=abo.Normal(0.122 * u.mas, 0.001 * u.mas) if with_positions else None
    )
    posterior = fit_with_warnings(observations, priors=priors)
    assert_recovers(posterior, period=16.05 * u.yr, eccentricity=0.885, K2=truth.K2.quantity)
    assert "massive black hole, the result stands" in the_warning(posterior, "no pair of stars")
    # The taper is flat again out here, so a wide flat prior must give the same answer.
    if not with_positions:
        flat = fit_with_warnings(
            observations, priors=abo.Priors(K2=abo.Uniform(0 * KM_S, 1e4 * KM_S))
        )
        assert abs(flat.K2.pdf_median() - posterior.K2.pdf_median()) < 0.15 * flat.K2.pdf_std()


def scaled(data, part, factor):
    observations = observe(data)
    names = ["rv", "rv_err"] if part == "velocities" else ["east", "north", "east_err", "north_err"]
    table = getattr(observations, part)
    return changed(observations, part, **{name: factor * table[name] for name in names})


@pytest.mark.parametrize(
    ("data", "part", "factor", "priors", "words"),
    [
        ("p", "astrometry", 1e3, abo.Priors(parallax=PARALLAX), r"total mass of [12][.\d]*e\+09"),
        ("p", "astrometry", 1e-3, abo.Priors(parallax=PARALLAX), r"total mass of [12][.\d]*e-09"),
        ("p", "astrometry", 1e3, None, r"total mass of at least 2\.\d+e\+05"),
        ("p12", "astrometry", 1e3, None, r"distance of 0\.0[12]"),
        ("p12", "velocities", 1e-4, None, r"periastron of 0\.0001"),
        ("1", "velocities", 1e3, None, r"at least .* or a systemic velocity of 1\.\d+e\+04"),
    ],
)
def test_a_wrong_unit_is_suspected(data, part, factor, priors, words):
    posterior = fit_with_warnings(scaled(data, part, factor), priors=priors, effective_samples=300)
    assert re.search(words, the_warning(posterior, "likely cause is a wrong unit"))


def test_every_output_says_whose_omega_it_shows(tmp_path):
    # The primary's velocity is K cos(nu + omega1) + ..., greatest at periastron for omega1 = 0.
    days = random_days(30, 200)
    observations = spectra(
        days, 0.1, period=31 * u.day, eccentricity=0.5, omega=180 * u.deg, K1=20 * KM_S
    )
    assert abs((days[observations.velocities["rv"].argmax()] + 15.5) % 31 - 15.5) < 1.5
    posterior = fit(observations)
    assert np.cos(posterior.quantile("omega1", 0.5)) > 0.999
    assert np.cos(posterior.quantile("omega", 0.5)) < -0.999
    assert re.search(r"omega .* deg \(secondary\)\n  omega1 .* deg \(primary\)", repr(posterior))
    posterior.write_summary(tmp_path / "star.tex")
    for text in (posterior._repr_html_(), (tmp_path / "star.tex").read_text()):
        assert "Argument of periastron, primary" in text
        assert "Argument of periastron, secondary" not in text
    assert "Argument of periastron, secondary" in clean_fit()._repr_html_()
    assert "omega1" not in clean_fit("p").summary()["name"]
