"""The goodness of fit, covariance matrices, the evidence and the paper's fixed grid."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from scipy import stats
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.special import logsumexp

import astrobinorb as abo

KM_S = u.km / u.s
FITTER = abo.HybridGridFitter(seed=1, effective_samples=10_000, threads=1)


class Parabola(abo.HybridModel):
    c0 = abo.LinearParameter(default=0)
    c1 = abo.LinearParameter(default=0)
    c2 = abo.LinearParameter(default=0)

    def design_matrix(self, x):
        return [1, x, x**2]


class Proportional(abo.HybridModel):
    H0 = abo.LinearParameter(default=0)

    def design_matrix(self, distance):
        return [distance]


def correlated(sigma, rho):
    lag = np.abs(np.subtract.outer(np.arange(len(sigma)), np.arange(len(sigma))))
    return np.outer(sigma, sigma) * rho**lag


def parabola_data(rho):
    x, covariance = np.linspace(-1, 1, 15), correlated(np.linspace(0.1, 0.3, 15), rho)
    noise = np.linalg.cholesky(covariance) @ np.random.default_rng(1).normal(size=15)
    errors = {"covariance": covariance} if rho else {"weights": np.diag(covariance) ** -0.5}
    return x, 1 - x + 2 * x**2 + noise, np.vander(x, 3, increasing=True), covariance, errors


@pytest.mark.parametrize("rho", [0, 0.8])
def test_a_linear_model_gives_the_minimum_chi2(rho):
    x, y, design, covariance, errors = parabola_data(rho)
    inverse = np.linalg.inv(covariance)
    residual = y - design @ np.linalg.solve(design.T @ inverse @ design, design.T @ inverse @ y)
    minimum = residual @ inverse @ residual
    posterior = FITTER(Parabola(), x, y, **errors)
    test = posterior.goodness_of_fit
    assert (test.chi2_B, test.psi2_B) == pytest.approx((minimum, minimum), rel=1e-10)
    assert (test.dof, test.p_value) == pytest.approx((12, stats.chi2.sf(minimum, 12)))
    # The cloud's own chi^2 is that of its parameters, and averages to the same.
    cloud = posterior.cloud()
    misfit = y - np.column_stack([cloud[name].value for name in ("c0", "c1", "c2")]) @ design.T
    chi2 = np.einsum("ni,ij,nj->n", misfit, inverse, misfit)
    np.testing.assert_allclose(cloud["chi2"], chi2, rtol=1e-9)
    assert posterior.weights @ chi2 - 3 == pytest.approx(minimum, abs=4 * np.sqrt(6 / 10_000))


@pytest.mark.parametrize("rho", [0, 0.8])
def test_a_linear_model_gives_the_closed_form_evidence(rho):
    x, y, design, covariance, errors = parabola_data(rho)
    model, means, sigmas = Parabola(), np.array([0.5, 0, 1]), np.array([1, 0.5, 3])
    for name, mean, sigma in zip(model.param_names, means, sigmas, strict=True):
        getattr(model, name).prior = abo.Normal(mean, sigma)
    marginal = stats.multivariate_normal(design @ means, covariance + design * sigmas**2 @ design.T)
    evidence = FITTER(model, x, y, **errors).log_evidence()
    assert evidence.value == pytest.approx(marginal.logpdf(y), abs=1e-9)


def test_the_evidence_error_is_its_scatter():
    x, y, design, covariance, errors = parabola_data(0)
    inverse = np.linalg.inv(covariance)
    precision = design.T @ inverse @ design
    best = np.linalg.solve(precision, design.T @ inverse @ y)
    exact = stats.multivariate_normal(design @ best, covariance).logpdf(y) - 3 * np.log(10)
    exact -= 0.5 * np.linalg.slogdet(precision / (2 * np.pi))[1]
    model = Parabola(bounds=dict.fromkeys(Parabola.param_names, (-5, 5)))
    pulls = []
    for seed in range(40):
        fitter = abo.HybridGridFitter(seed=seed, effective_samples=200, threads=1)
        value, error = fitter(model, x, y, **errors).log_evidence()
        pulls.append((value - exact) / error)
    assert 0.001 < stats.chi2.sf(np.sum(np.square(pulls)), 40) < 0.999


def test_there_is_no_evidence_with_an_improper_prior():
    x, y, _, _, errors = parabola_data(0)
    with pytest.raises(abo.UnconstrainedError, match="prior on c1, c2 is flat"):
        FITTER(Parabola(bounds={"c0": (-5, 5)}), x, y, **errors).log_evidence()
    with pytest.raises(abo.UnconstrainedError, match="no evidence"):
        FITTER(abo.CombinedOrbit(), abo.example_observations()).log_evidence()


def plane(days, period, e, tau):
    """Return cos E - e and sqrt(1 - e^2) sin E, by Newton's method."""
    mean = 2 * np.pi * ((days / period - tau) % 1)
    anomaly = np.full(mean.shape, np.pi)
    for _ in range(12):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    return np.cos(anomaly) - e, np.sqrt(1 - e**2) * np.sin(anomaly)


def assert_is_mean_likelihood(evidence, log_likelihood):
    weight = np.exp(log_likelihood - log_likelihood.max())
    error = np.hypot(evidence.error, weight.std() / weight.mean() / np.sqrt(weight.size))
    assert abs(evidence.value - logsumexp(log_likelihood) + np.log(weight.size)) < 4 * error < 0.15


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astrobinorb.FitWarning")
@pytest.mark.parametrize(
    ("parts", "parallaxes"),
    [
        ("velocities", None),
        ("positions", (0.025, 0.075)),
        ("both", (0.025, 0.075)),
        ("positions", (0.045, 0.055)),
    ],
)
def test_an_orbits_evidence_is_the_mean_likelihood_over_the_prior(parts, parallaxes):
    # Measurements so rough that plain draws from the prior give the integral.
    rough = {"position_err": 0.25 * u.arcsec} if parts != "velocities" else {}
    rough |= {"rv1_err": 12 * KM_S} if parts != "positions" else {}
    data = abo.simulate(abo.paper_binary(), abo.Campaign(seasons=6, **rough), seed=2)
    rng, count = np.random.default_rng(0), 120_000
    period = 365.25 * np.exp(rng.uniform(np.log(6), np.log(15), (count, 1)))
    e, tau, omega, node, cos_i = rng.uniform(
        [0, 0, 0, 0, -1], [0.8, 1, 2 * np.pi, 2 * np.pi, 1], (count, 1, 5)
    ).transpose(2, 0, 1)
    priors = {"eccentricity": abo.Uniform(0, 0.8)}
    log_likelihood, allowed = np.zeros(count), np.ones(count, bool)
    if (table := data.velocities) is not None:
        priors |= {"K1": abo.Uniform(2 * KM_S, 15 * KM_S), "gamma": abo.Normal(0 * KM_S, 2 * KM_S)}
        k1, gamma = rng.uniform(2, 15, (count, 1)), rng.normal(0, 2, (count, 1))
        x, y = plane(table["time"].mjd, period, e, tau)
        model = gamma - k1 * (np.cos(np.arctan2(y, x) + omega) + e * np.cos(omega))
        log_likelihood += stats.norm.logpdf(table["rv"].value, model, 12).sum(axis=1)
    if (table := data.astrometry) is not None:
        priors |= {"total_mass": abo.Uniform(1 * u.M_sun, 3 * u.M_sun), "geometry": "isotropic"}
        priors["parallax"] = abo.Uniform(*parallaxes * u.arcsec)
        size = np.cbrt(rng.uniform(1, 3, (count, 1)) * (period / 365.2569) ** 2)
        x, y = plane(table["time"].mjd, period, e, tau)
        turned = (x + 1j * y) * np.exp(1j * omega) * size * rng.uniform(*parallaxes, (count, 1))
        sky = (turned.real + 1j * cos_i * turned.imag) * np.exp(1j * node)
        for name, model in (("north", sky.real), ("east", sky.imag)):
            log_likelihood += stats.norm.logpdf(table[name].value, model, 0.25).sum(axis=1)
    if parts == "both":  # the primary's own orbit must be the smaller
        own = (
            k1 * KM_S.to(u.au / u.day) * period / (2 * np.pi) * np.sqrt((1 - e**2) / (1 - cos_i**2))
        )
        allowed = (own < size)[:, 0]
    options = {"period": [6, 15] * u.yr, "priors": abo.Priors(**priors), "effective_samples": 2000}
    posterior = abo.fit(data, seed=1, threads=1, **options)
    assert_is_mean_likelihood(posterior.log_evidence(), log_likelihood[allowed])


def residuals(model, data):
    """Return the misfits of the positions (east0, north0, ...) and of the velocities."""
    sky, spectra = data.astrometry, data.velocities
    east, north, _, _ = model(sky["time"])
    _, _, rv1, rv2 = model(spectra["time"])
    positions = np.column_stack([sky["east"] - east, sky["north"] - north]).value.ravel()
    return positions, (spectra["rv"] - np.where(spectra["component"] == 1, rv1, rv2)).value


def test_an_orbit_fit_uses_the_full_covariance():
    plan = abo.simulate(abo.paper_binary(), abo.paper_campaign(), seed=1)
    matrices = correlated(np.tile([1e-3, 2e-3], 10), 0.8), correlated(np.full(20, 0.02), 0.8)
    plan = abo.Observations(
        plan.astrometry["time", "east", "north"],
        plan.velocities["time", "rv", "component"],
        astrometry_covariance=matrices[0] * u.arcsec**2,
        velocity_covariance=matrices[1] * KM_S**2,
    )
    data, model = abo.simulate(abo.paper_binary(), plan, seed=2), abo.paper_binary()
    whitener = np.linalg.inv(np.linalg.cholesky(block_diag(*matrices)))

    def misfit(parameters):
        model.parameters = parameters
        return whitener @ np.concatenate(residuals(model, data))

    # The errors are so small that the orbit is linear across them, and least squares is exact.
    best = least_squares(misfit, model.parameters.copy(), x_scale="jac")
    sigmas = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    posterior = FITTER(abo.CombinedOrbit(), data)
    assert posterior.goodness_of_fit.psi2_B == pytest.approx(2 * best.cost, abs=0.2)
    for row in posterior.summary([name for name in model.param_names if name != "tau"]):
        j = model.param_names.index(row["name"])
        assert row["mean"] == pytest.approx(best.x[j], abs=0.05 * sigmas[j])
        assert row["std"] == pytest.approx(sigmas[j], rel=0.04)


def test_each_data_sets_chi2_and_the_predictive_p_value_match_the_literal_recipe():
    data, count = abo.example_observations(), 10_000
    posterior = FITTER(abo.CombinedOrbit(), data)
    draws, rng = posterior.draws(count), np.random.default_rng(0)
    at = {name: draws[name].value[:, None] for name in draws.colnames if not name.startswith("t_")}
    period, e, omega = 365.25 * at["period"], at["eccentricity"], np.radians(at["omega"])
    tau = draws["t_periastron"].mjd[:, None] / period
    sky, spectra = data.astrometry, data.velocities
    x, y = plane(sky["time"].mjd, period, e, tau)
    models = [at["B"] * x + at["G"] * y, at["A"] * x + at["F"] * y]
    x, y = plane(spectra["time"].mjd, period, e, tau)
    amplitude = np.where(spectra["component"] == 1, -at["K1"], at["K2"])
    models.append(at["gamma"] + amplitude * (np.cos(np.arctan2(y, x) + omega) + e * np.cos(omega)))
    real, simulated = [], 0
    for table, name, model in zip(
        (sky, sky, spectra), ("east", "north", "rv"), models, strict=True
    ):
        sigma = table[f"{name}_err"].value
        real.append((((table[name].value - model) / sigma) ** 2).sum(axis=1))
        simulated += (((rng.normal(model, sigma) - model) / sigma) ** 2).sum(axis=1)

    test = posterior.goodness_of_fit
    expected = {"astrometry": np.mean(real[0] + real[1]), "velocities": np.mean(real[2])}
    assert test.mean_chi2 == pytest.approx(expected, abs=0.15)
    assert test.chi2_B == pytest.approx(sum(expected.values()) - 10, abs=0.2)
    assert test.predictive_p_value == pytest.approx(np.mean(simulated > sum(real)), abs=0.02)


def test_the_two_p_values_agree_on_a_corrupted_hubble_flow():
    rng, distance = np.random.default_rng(0), np.linspace(10, 400, 100)
    velocity = rng.normal(70 * distance, 300) + 600 * np.clip(distance / 100 - 2, 0, None) ** 2
    with pytest.warns(abo.FitWarning, match="the fit is poor"):
        test = FITTER(Proportional(), distance, velocity, weights=1 / 300).goodness_of_fit
    # Far out in the tail the two differ by a factor that is small beside their own smallness.
    assert test.p_value < 1e-6
    assert np.log(test.predictive_p_value) == pytest.approx(np.log(test.p_value), rel=0.03)

    velocity = rng.normal(70 * distance, 300) + 280 * np.clip(distance / 100 - 2, 0, None) ** 2
    posterior, count = FITTER(Proportional(), distance, velocity, weights=1 / 300), 100_000
    model = posterior.draws(count)["H0"].value[:, None] * distance
    worse = ((rng.normal(model, 300) - model) ** 2).sum(1) > ((velocity - model) ** 2).sum(1)
    test = posterior.goodness_of_fit
    assert test.p_value < 0.05
    assert test.predictive_p_value == pytest.approx(worse.mean(), abs=4 * worse.std() / count**0.5)
    assert test.predictive_p_value == pytest.approx(test.p_value, rel=0.1)


def test_fixed_parameters_free_their_degrees():
    table = QTable({"time": Time(58000 + np.arange(12.0) ** 1.7, format="mjd")})
    table["rv"], table["rv_err"], table["component"] = 0 * KM_S, 0.01 * KM_S, 1
    orbit = abo.SpectroscopicOrbit(period=7 * u.day, K1=20 * KM_S, omega=1 * u.rad)
    data = abo.simulate(orbit, abo.Observations(velocities=table), seed=1)
    fixed = {"period": 7 * u.day, "eccentricity": 0}
    test = abo.fit(data, fixed=fixed, seed=1, threads=1).goodness_of_fit
    phase = 2 * np.pi * table["time"].mjd / 7
    design = np.column_stack([phase**0, np.cos(phase), np.sin(phase)])
    minimum = np.linalg.lstsq(design / 0.01, data.velocities["rv"].value / 0.01)[1][0]
    assert (test.dof, test.chi2_B) == pytest.approx((9, minimum), abs=0.1)


@pytest.mark.slow
def test_the_papers_fixed_grid_agrees_with_the_default(shared_data):
    data = abo.Observations.read(shared_data / "lucy.inp")
    default, grid = abo.fit(data, seed=1, threads=1), abo.fit(data, seed=1, threads=1, grid=100)
    levels = np.array([0.1587, 0.5, 0.8413])
    error = np.sqrt(levels * (1 - levels) * (1 / grid.effective_samples + 1 / 10_000))
    for name in ("mass1", "mass2", "parallax", "K1", "K2", "semimajor_axis", "inclination"):
        values = default.cloud()[name]
        below = np.array([default.weights @ (values < q) for q in grid.quantile(name, levels)])
        assert np.all(np.abs(below - levels) < np.minimum(3 * error, 0.05)), name
    # The grid has only a few cells across each of these, so its quantiles move in steps.
    for name in ("period", "eccentricity"):
        ours, theirs = default.summary([name])[0], grid.summary([name])[0]
        assert theirs["mean"] == pytest.approx(ours["mean"], abs=0.1 * ours["std"])
        assert theirs["std"] == pytest.approx(ours["std"], rel=0.1)
    assert grid.goodness_of_fit.chi2_B == pytest.approx(default.goodness_of_fit.chi2_B, abs=0.5)
