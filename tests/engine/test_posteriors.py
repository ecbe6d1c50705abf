"""Whole fits against posteriors worked out another way."""

import re

import astropy.units as u
import by_hand
import numpy as np
import pytest
from by_hand import KM_S, observe
from scipy import stats
from scipy.special import logsumexp

import astrobinorb as abo
from astrobinorb.engine import fit as engine_fit
from astrobinorb.engine.sampling import sampler
from astrobinorb.fitter import fit_quietly

ELEMENTS = list(by_hand.UNITS)[:10]
PARALLAX, MASS = stats.norm(0.03, 0.0003), stats.norm(1.3, 0.04)
PRIORS = {"parallax": abo.Normal(30 * u.mas, 0.3 * u.mas)}


def compare(observations, names, log_prior, **options):
    posterior = fit_quietly(observations, seed=1, **options)
    assert posterior.effective_samples >= 10_000

    def log_density(p):
        return by_hand.log_likelihood(p, observations) + log_prior(p)[:, 0]

    by_hand.assert_same_distribution(posterior, *by_hand.reweighted(posterior, names, log_density))
    return posterior


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({"inclination": 14 * u.deg}, id="face-on"),
        pytest.param({"inclination": 89.7 * u.deg}, id="edge-on"),
        pytest.param({"positions": 3, "spectra": 30, "blur": (0.05, 0.003)}, id="three positions"),
        pytest.param({"spectra": 3}, id="three spectra"),
        pytest.param({"mass2": 0.01 * u.M_sun, "stars": (2,), "blur": (0.02, 4)}, id="secondary"),
    ],
)
def test_the_papers_prior(changes):
    observations = observe(1, **changes)[1]
    names = [name for name in ELEMENTS if name != "K1" or "stars" not in changes]
    compare(observations, names, by_hand.flat_prior)


@pytest.mark.slow
def test_an_undetected_k_is_cut_off_at_zero():
    observations = observe(2, mass2=0.002 * u.M_sun, blur=(0.02, 20))[1]
    compare(observations, ELEMENTS, by_hand.flat_prior)


def test_velocities_alone():
    observations = observe(3, positions=0, blur=(0, 0.15))[1]
    names = [name for name in ELEMENTS if name not in ("semimajor_axis", "inclination", "node")]
    compare(observations, names, lambda p: 0 * p["K1"])


@pytest.mark.slow
def test_a_parallax_is_one_more_measurement_of_a_double_lined_binary():
    def log_prior(p):
        size = by_hand.own_orbit(p, "K1") + by_hand.own_orbit(p, "K2")
        return by_hand.flat_prior(p) + PARALLAX.logpdf(p["semimajor_axis"] / size)

    observations = observe(4, blur=(0.08, 0.03))[1]
    compare(observations, ELEMENTS, log_prior, priors=abo.Priors(**PRIORS))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "mean", "sigma", "unit"),
    [
        ("parallax", 0.0345, 0.0002, u.arcsec),
        ("total_mass", 3.1, 0.05, u.M_sun),
        ("K1", 15, 0.1, KM_S),
    ],
)
def test_a_prior_that_conflicts_with_the_data_is_sampled_in_full(name, mean, sigma, unit):
    def log_prior(p):
        size = by_hand.own_orbit(p, "K1") + by_hand.own_orbit(p, "K2")
        found = p | {"parallax": p["semimajor_axis"] / size, "total_mass": by_hand.mass(p, size)}
        return by_hand.flat_prior(p) + stats.norm.logpdf(found[name], mean, sigma)

    priors = abo.Priors(**{name: abo.Normal(mean * unit, sigma * unit)})
    posterior = compare(observe(4)[1], ELEMENTS, log_prior, priors=priors)
    assert float(re.search(r"conflict.* by (\S+) sigma", posterior.warnings[0])[1]) > 5
    assert posterior.fit_info["points"] * posterior.fit_info["draws_per_point"] < 40_000


def test_a_primary_whose_likeliest_mass_is_negative_is_sampled_and_warned_of():
    parallax = stats.uniform(0.029, 0.016)

    def log_prior(p):
        size = p["semimajor_axis"] / p["parallax"]
        mass = by_hand.mass(p, size)
        allowed = (by_hand.own_orbit(p, "K1") < size) & (mass > 1) & (mass < 4)
        growth = 3 * mass / p["semimajor_axis"]
        density = np.log(growth * np.sin(p["inclination"])) + parallax.logpdf(p["parallax"])
        return np.where(allowed, density, -np.inf)

    truth = {"mass1": 0.01 * u.M_sun, "mass2": 3.9 * u.M_sun, "parallax": 29.2 * u.mas}
    observations = observe(0, stars=(1,), blur=(0.002, 0.02), **truth)[1]
    priors = abo.Priors(
        geometry="isotropic",
        parallax=abo.Uniform(29 * u.mas, 45 * u.mas),
        total_mass=abo.Uniform(1 * u.M_sun, 4 * u.M_sun),
    )
    names = [name for name in by_hand.UNITS if not name.startswith(("K2", "rv_"))]
    posterior = compare(observations, names, log_prior, priors=priors)
    assert any("mass1 leans on zero" in warning for warning in posterior.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("star", [1, 2])
def test_mass1_and_a_parallax_replace_the_prior_on_the_axis(star):
    def mass1(p, axis):
        size = axis / p["parallax"]
        share = by_hand.own_orbit(p, f"K{star}") / size
        return by_hand.mass(p, size) * (1 - share if star == 1 else share)

    def log_prior(p):
        axis = p["semimajor_axis"]
        growth = (mass1(p, axis * 1.0001) - mass1(p, axis)) / axis
        others = np.log(growth * np.sin(p["inclination"])) + PARALLAX.logpdf(p["parallax"])
        return others + MASS.logpdf(mass1(p, axis))

    observations = observe(5, stars=(star,), blur=(0.08, 0.05))[1]
    names = [name for name in by_hand.UNITS if not name.startswith((f"K{3 - star}", "rv_"))]
    priors = abo.Priors(
        geometry="isotropic", mass1=abo.Normal(1.3 * u.M_sun, 0.04 * u.M_sun), **PRIORS
    )
    compare(observations, names, log_prior, priors=priors)


def test_one_position_leaves_the_direction_of_motion_open():
    orbit, observations = observe(6, positions=1, stars=(1,), blur=(0.01, 0.01))
    mass = abo.Normal(2.1 * u.M_sun, 0.02 * u.M_sun)
    priors = abo.Priors(geometry="isotropic", total_mass=mass, **PRIORS)
    modes = fit_quietly(observations, seed=1, priors=priors).modes
    assert [mode.probability for mode in modes] == pytest.approx([0.5, 0.5], abs=0.02)
    low, high = sorted(mode.quantile("inclination", 0.5).value for mode in modes)
    assert low + high == pytest.approx(180, abs=0.3)
    assert low == pytest.approx(
        orbit.inclination.value, abs=4 * modes[0].inclination.pdf_std().value
    )


def brute_force(posterior, count):
    """Weigh points drawn from the prior itself: no search, no mixture."""
    problem, rng = posterior._setup.problem(), np.random.default_rng(0)
    kept = []
    for _ in range(count // 50_000):
        draws = problem.draw(rng.standard_normal((50_000, problem.dimensions)), rng, 1)[0]
        kept.append(draws.take(np.flatnonzero(draws.log_weight > draws.log_weight.max() - 12)))
    draws = type(kept[0]).join(kept)
    total = logsumexp(draws.log_weight)
    return draws.columns, np.exp(draws.log_weight - total), total - np.log(count)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("campaign", "options"),
    [
        pytest.param(
            {"spectra": 0, "period": 80 * u.yr, "eccentricity": 0.65, "blur": (0.0015, 0)},
            {"period": [30, 600] * u.yr},
            id="a thin, curved ridge",
        ),
        pytest.param(
            {"positions": 0, "spectra": 8, "stars": (1,), "period": 37 * u.day, "blur": (0, 0.2)},
            {
                "period": [10, 300] * u.day,
                "priors": abo.Priors(K1=abo.Uniform(0 * KM_S, 80 * KM_S)),
            },
            id="many aliases",
        ),
    ],
)
def test_nothing_is_missed(campaign, options):
    posterior = fit_quietly(observe(7, **campaign)[1], seed=1, **options)
    columns, weights, log_mean = brute_force(posterior, 3_000_000)
    error = np.sqrt((weights**2).sum() + 1 / posterior.effective_samples)
    assert error < 0.04
    assert posterior.fit_info["log_mean_weight"] == pytest.approx(log_mean, abs=4 * error)
    for name, unit in (("period", u.day), ("eccentricity", u.one)):
        for level in (0.1, 0.5, 0.9):
            below = columns[name] < posterior.quantile(name, level).to_value(unit)
            # The weights are far from equal along a ridge, so each fraction has its own error.
            variance = weights**2 @ (below - level) ** 2
            variance += level * (1 - level) / posterior.effective_samples
            assert weights @ below == pytest.approx(level, abs=4 * np.sqrt(variance))


@pytest.mark.slow
def test_a_ridge_too_thin_for_brute_force_has_the_same_weight_every_time(monkeypatch):
    """Each run that stopped short of the ridge's end would miss a different part of it."""
    campaign = {"spectra": 0, "span": 2000, "blur": (0.0003, 0)}
    shape = {"period": 82 * u.yr, "eccentricity": 0.665, "tau": 0.69, "inclination": 112 * u.deg}
    observations = observe(8, omega=138 * u.deg, **shape, **campaign)[1]
    mass = abo.Normal(2.1 * u.M_sun, 0.05 * u.M_sun)
    priors = abo.Priors(geometry="isotropic", total_mass=mass, **PRIORS)

    def evidences():
        fits = [
            fit_quietly(observations, seed=s, priors=priors, effective_samples=3000)
            for s in range(3)
        ]
        return np.array([posterior.log_evidence().value for posterior in fits])

    followed = evidences()
    assert np.ptp(followed) < 0.06
    search = engine_fit.find_orbits

    def highest_only(*given):  # the peaks line much of the ridge: leave that to the walkers
        found = search(*given)
        return found._replace(peaks=found.peaks.take(slice(1)))

    monkeypatch.setattr(engine_fit, "find_orbits", highest_only)
    assert np.ptp([*evidences(), *followed]) < 0.06
    monkeypatch.setattr(sampler, "follow_ridges", lambda _, __, mixture, *rest: (mixture, 0.0))
    assert evidences().mean() < followed.mean() - 0.06


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_an_eccentric_orbit_from_few_velocities(seed):
    rng = np.random.default_rng(seed)
    changes = {
        "period": 10 ** rng.uniform(0.7, 2.5) * u.day,
        "eccentricity": 0.9,
        "tau": rng.random(),
    }
    orbit, observations = observe(
        seed, positions=0, spectra=30, stars=(1,), blur=(0, 0.01), **changes
    )
    posterior = fit_quietly(observations, seed=seed, effective_samples=1000)
    low, high = posterior.quantile("period", [0.001, 0.999])
    assert low < orbit.period.quantity < high
    assert posterior.goodness_of_fit.p_value > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("seed", [113, 141, 166, 173])
def test_three_positions_and_four_spectra_keep_their_true_period(seed):
    """Thousands of periods fit roughly; at some, a vast edge-on orbit's chi^2 is all rounding."""
    rng = np.random.default_rng(seed)
    blur, period = 10 ** rng.uniform(-2.7, -1.7), 10 ** rng.uniform(0.5, 2.7) * u.day
    shape = {"eccentricity": rng.uniform(0.65, 0.95), "tau": rng.random(), "period": period}
    shape["omega"] = rng.uniform(0, 360) * u.deg
    observations = observe(seed, positions=3, spectra=4, blur=(blur, blur), **shape)[1]
    cloud = fit_quietly(observations, seed=1).cloud()  # enough samples to measure so small a share
    assert cloud["chi2"].min() > 0
    # Aliases share the probability, but the truth must not be ruled out at three sigma.
    assert cloud["weight"][abs(1 / cloud["period"] - 1 / period) < 1e-4 / u.day].sum() > 0.003


@pytest.mark.slow
def test_the_effective_sample_size_predicts_the_scatter_between_seeds():
    observations, options = observe(9)[1], {"effective_samples": 300, "period": [400, 460] * u.day}
    fits = [fit_quietly(observations, seed=seed, **options) for seed in range(40)]
    summaries = np.array(
        [posterior.summary(["mass1", "omega"])["mean", "std"] for posterior in fits]
    )
    claimed = summaries["std"].mean(axis=0) / np.sqrt(np.mean([p.effective_samples for p in fits]))
    # Forty runs give a standard deviation to 11%.
    np.testing.assert_allclose(summaries["mean"].std(axis=0) / claimed, 1, atol=0.35)
