"""Users' own models, against closed forms and brute-force integrals."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from scipy import stats
from scipy.optimize import curve_fit
from scipy.special import logsumexp

import astrobinorb as abo
from astrobinorb import HybridModel, LinearParameter, NonlinearParameter

LEVELS = np.array([0.0228, 0.1587, 0.5, 0.8413, 0.9772])
X = np.linspace(0, 1, 20)
Y = 1 + 2 * X + np.random.default_rng(1).normal(0, 0.1, X.size)
DESIGN = np.column_stack([X**0, X])
BEST, COVARIANCE = np.linalg.lstsq(DESIGN, Y)[0], 0.01 * np.linalg.inv(DESIGN.T @ DESIGN)


class Line(HybridModel):
    intercept = LinearParameter(default=0)
    slope = LinearParameter(default=0)

    def design_matrix(self, x):
        return [1, x]


class Sinusoid(HybridModel):
    period = NonlinearParameter(default=1 * u.day, prior=abo.LogUniform(1 * u.day, 100 * u.day))
    mean = LinearParameter(default=0 * u.mag)
    cosine = LinearParameter(default=0 * u.mag)
    sine = LinearParameter(default=0 * u.mag)

    def design_matrix(self, time, period):
        phase = 2 * np.pi * u.rad * time / period
        return [1, np.cos(phase), np.sin(phase)]


class SpectralLine(HybridModel):
    centre = NonlinearParameter(default=5, bounds=(0, 10))
    width = NonlinearParameter(default=1, bounds=(0.3, 3))
    height = LinearParameter(default=0)

    def design_matrix(self, x, centre, width):
        return [np.exp(-0.5 * ((x - centre) / width) ** 2)]


class Ringing(HybridModel):
    frequency = NonlinearParameter(default=1, bounds=(0.5, 3))
    decay = NonlinearParameter(default=3, bounds=(2, 10))
    phase = NonlinearParameter(default=0, bounds=(-1.5, 1.5))
    amplitude = LinearParameter(default=0)

    def design_matrix(self, x, frequency, decay, phase):
        return [np.exp(-x / decay) * np.sin(frequency * x + phase)]


def fit(model, x, y, *, weights=None, covariance=None, **options):
    fitter = abo.HybridGridFitter(**{"seed": 1, "effective_samples": 4000, "threads": 1} | options)
    return fitter(model, x, y, weights=weights, covariance=covariance)


def assert_follows(posterior, name, cdf):
    """The quantiles sit where an independent distribution says, within 4 Monte Carlo errors."""
    error = np.sqrt(LEVELS * (1 - LEVELS) / posterior.effective_samples)
    assert np.all(np.abs(cdf(posterior.quantile(name, LEVELS).value) - LEVELS) < 4 * error)


def tabulated(grid, log_density):
    weight = np.exp(log_density - log_density.max())
    return lambda values: np.interp(values, grid, (np.cumsum(weight) - weight / 2) / weight.sum())


def mid_points(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def log_marginal(design, y):
    """Integrate flat linear parameters out, for unit errors and designs (..., rows, terms)."""
    gram, projected = design.swapaxes(-1, -2) @ design, y @ design
    explained = (np.linalg.solve(gram, projected[..., None])[..., 0] * projected).sum(axis=-1)
    return 0.5 * (explained - np.linalg.slogdet(gram)[1])


def light_curve(count, noise):
    rng = np.random.default_rng(3)
    days = np.sort(rng.uniform(0, 100, count))
    values = 10 + 0.3 * np.sin(2 * np.pi * days / 3.217) + rng.normal(0, noise, count)
    return days, Time(58000 + days, format="mjd", scale="tt"), values


def test_no_nonlinear_parameter_gives_the_least_squares_gaussian():
    posterior = fit(Line(), X, Y, weights=10)
    for j, name in enumerate(["intercept", "slope"]):
        assert_follows(posterior, name, stats.norm(BEST[j], COVARIANCE[j, j] ** 0.5).cdf)
    np.testing.assert_allclose(posterior.best_fit.parameters, BEST, rtol=1e-6)
    np.testing.assert_allclose(posterior.residuals()["y"], Y - DESIGN @ BEST, atol=1e-6)
    band = posterior.predict([2.0])
    sigma = np.sqrt([1, 2] @ COVARIANCE @ [1, 2])
    assert (band["y_upper"] - band["y_lower"]).value[0] == pytest.approx(2 * sigma, rel=0.06)


def test_large_offsets_do_not_cancel():
    posterior = fit(Line(), X + 2.45e6, Y + 1e9, weights=10)
    assert_follows(posterior, "slope", stats.norm(BEST[1], COVARIANCE[1, 1] ** 0.5).cdf)


@pytest.mark.filterwarnings("ignore::astrobinorb.FitWarning")
@pytest.mark.parametrize(("count", "noise"), [(30, 0.05), (10, 0.1)], ids=["one peak", "aliases"])
def test_one_nonlinear_parameter_with_times_and_units(count, noise):
    days, time, values = light_curve(count, noise)
    posterior = fit(Sinusoid(), time, (values * u.mag).to(u.mmag), weights=1 / (noise * u.mag))
    periods = np.exp(mid_points(0, np.log(100), 100_000))
    phase = 2 * np.pi * days / periods[:, None]
    design = np.stack([phase**0, np.cos(phase), np.sin(phase)], axis=-1) / noise
    assert_follows(posterior, "period", tabulated(periods, log_marginal(design, values / noise)))
    assert (posterior.period.unit, posterior.mean.unit) == (u.day, u.mag)
    assert (posterior.modes[0].probability < 0.95) == (count == 10)


def test_time_counts_from_the_reference_and_survives_a_file(tmp_path):
    days, time, values = light_curve(30, 0.05)
    model = Sinusoid(period=3.217 * u.day, reference_time=Time(58000, format="mjd", scale="tt"))
    model.period.fixed, model.period.prior = True, None
    phase = 2 * np.pi * days / 3.217
    expected = np.linalg.lstsq(np.column_stack([days**0, np.cos(phase), np.sin(phase)]), values)[0]
    for x in (time, time - model.reference_time, (days * u.day).to(u.hour)):
        posterior = fit(model, x, values * u.mag, weights=20 / u.mag)
        np.testing.assert_allclose(posterior.best_fit.parameters[1:], expected, atol=1e-6)
        assert posterior.goodness_of_fit.dof == 27
    posterior.write(tmp_path / "fit.fits")
    again = abo.Posterior.read(tmp_path / "fit.fits", model=Sinusoid)
    np.testing.assert_array_equal(again.predict(time)["y"], posterior.predict(time)["y"])


def test_two_nonlinear_parameters_and_their_evidence():
    x = np.linspace(0, 10, 25)
    y = SpectralLine(6.3, 0.9, 6)(x) + np.random.default_rng(4).normal(size=x.size)
    model = SpectralLine()
    model.height.prior = abo.Normal(0, 10)
    posterior = fit(model, x, y, weights=1)

    centre, width = mid_points(0, 10, 800), mid_points(0.3, 3, 300)
    term = np.exp(-0.5 * ((x - centre[:, None, None]) / width[:, None]) ** 2)
    precision = (term**2).sum(axis=-1) + 1 / 100
    log_likelihood = 0.5 * ((term @ y) ** 2 / precision - np.log(100 * precision))
    log_likelihood += stats.norm.logpdf(y).sum()
    assert_follows(posterior, "centre", tabulated(centre, logsumexp(log_likelihood, axis=1)))
    assert_follows(posterior, "width", tabulated(width, logsumexp(log_likelihood, axis=0)))
    value, error = posterior.log_evidence()
    assert abs(value - logsumexp(log_likelihood) + np.log(log_likelihood.size)) < 4 * error < 0.1


def test_three_nonlinear_parameters():
    def curve(x, frequency, decay, phase, amplitude):
        return amplitude * np.exp(-x / decay) * np.sin(frequency * x + phase)

    x = np.linspace(0, 10, 30)
    y = curve(x, 1.7, 4, 0.4, 20) + np.random.default_rng(5).normal(size=x.size)
    posterior = fit(Ringing(), x, y, weights=1)
    best, covariance = curve_fit(curve, x, y, [1.7, 4, 0.4, 20], absolute_sigma=True)
    np.testing.assert_allclose(posterior.best_fit.parameters, best, rtol=1e-4)

    reach = 7 * np.sqrt(np.diag(covariance))
    axes = [mid_points(best[j] - reach[j], best[j] + reach[j], 70) for j in range(3)]
    design = curve(x, *(values[..., None] for values in np.meshgrid(*axes, indexing="ij")), 1)
    log_density = log_marginal(design[..., None], y)
    for j, name in enumerate(["frequency", "decay", "phase"]):
        others = tuple({0, 1, 2} - {j})
        assert_follows(posterior, name, tabulated(axes[j], logsumexp(log_density, axis=others)))


def test_a_fixed_linear_parameter_is_subtracted_and_costs_no_freedom():
    posterior = fit(Line(slope=2, fixed={"slope": True}), X, Y, weights=10)
    assert_follows(posterior, "intercept", stats.norm(np.mean(Y - 2 * X), 0.1 / 20**0.5).cdf)
    assert posterior.goodness_of_fit.dof == 19
    assert np.all(posterior.slope.distribution == 2)


@pytest.mark.filterwarnings("ignore::astrobinorb.FitWarning")
@pytest.mark.parametrize("name", ["intercept", "slope"])
@pytest.mark.parametrize("limits", [(-1, 0.5), (-30, -12), (9, 40), (-1e7, 1e7)], ids=str)
def test_bounds_cut_the_gaussian_however_far_out(name, limits):
    model, j = Line(), Line.param_names.index(name)
    sigma = COVARIANCE[j, j] ** 0.5
    getattr(model, name).bounds = tuple(BEST[j] + sigma * np.array(limits))
    posterior = fit(model, X, Y, weights=10)
    assert_follows(posterior, name, stats.truncnorm(*limits, BEST[j], sigma).cdf)


@pytest.mark.filterwarnings("ignore::astrobinorb.FitWarning")
def test_a_log_uniform_prior_on_an_undetected_term():
    model, y = Line(), Y - 1.9 * X
    model.slope.prior, model.intercept.prior = abo.LogUniform(1e-6, 1e3), abo.Normal(0, 10)
    posterior = fit(model, X, y, weights=10)
    slopes = np.exp(mid_points(np.log(1e-6), np.log(1e3), 20_000))
    noise = stats.multivariate_normal(0 * X, 0.01 * np.eye(20) + 100)
    log_likelihood = noise.logpdf(y - slopes[:, None] * X)
    assert_follows(posterior, "slope", tabulated(slopes, log_likelihood))
    value, error = posterior.log_evidence()
    assert abs(value - logsumexp(log_likelihood) + np.log(slopes.size)) < 4 * error < 0.1


def test_a_peak_that_the_bounds_forbid_does_not_hide_the_one_they_allow():
    x = np.arange(200.0)
    y = SpectralLine(61.3, 1, 40)(x) - SpectralLine(150, 1, 90)(x)
    model = SpectralLine(fixed={"width": True}, bounds={"centre": (0, 200), "height": (0, 100)})
    with pytest.warns(abo.FitWarning, match="the fit is poor"):
        posterior = fit(model, x, y, weights=1)
    assert posterior.quantile("centre", 0.5).value == pytest.approx(61.3, abs=0.005)


def test_the_thread_count_changes_nothing_and_the_model_is_left_alone():
    _, time, values = light_curve(30, 0.05)
    model = Sinusoid()
    one, two = (fit(model, time, values * u.mag, weights=20 / u.mag, threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one.cloud()["period"], two.cloud()["period"])
    np.testing.assert_array_equal(model.parameters, [1, 0, 0, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": Y[1:]}, r"x has the shape \(20,\), but y has \(19,\)"),
        ({"y": None}, "needs x and y"),
        ({"y": np.where(X == 1, np.nan, Y)}, "y, row 19: not a finite number"),
        ({"y": np.ma.masked_where(X == 1, Y)}, "y, row 19: masked"),
        ({"y": Y + 1j}, "y must be real numbers"),
        ({"y": Y * u.ABmag}, "logarithmic unit"),
        ({"y": Y * u.m, "weights": 1 / u.m}, "intercept times its term has the unit ''"),
        ({"x": Time(np.ma.masked_where(X == 1, X), format="mjd")}, "x, row 19: masked"),
        ({"x": np.ones((20, 2))}, "x must have one dimension"),
        ({"x": 0 * X + 3}, "cannot fix slope"),
        ({"x": X[:1], "y": Y[:1]}, "too few points"),
        ({"weights": None}, "either weights"),
        ({"weights": "ten"}, "weights must be real numbers"),
        ({"weights": X}, "weights, row 0: not positive"),
        ({"weights": [1, 2]}, "weights has the shape"),
        ({"weights": 10 * u.m}, "1 / sigma"),
        ({"covariance": np.eye(20)}, "either weights"),
        ({"weights": None, "covariance": np.ones((20, 20))}, "not positive definite"),
        ({"weights": None, "covariance": np.ma.masked_equal(np.eye(20), 0)}, "masked"),
        ({"robust": True}, "robust applies to orbits"),
        ({"period": [1, 2] * u.day}, "period applies to orbits"),
        ({"grid": 10}, "grid has no use"),
        ({"model": Line(bounds={"slope": (0, None)})}, "slope has one bound"),
        ({"model": Line(bounds={"slope": (2, 1)})}, "bounds of slope need low < high"),
        ({"model": Line(0, 5, fixed={"slope": True}, bounds={"slope": (0, 1)})}, "outside its"),
        ({"model": Line(fixed={"slope": True, "intercept": True})}, "nothing to fit"),
        ({"model": Line(tied={"slope": lambda model: 1})}, "slope cannot be tied"),
        ({"model": Sinusoid(fixed={"period": True})}, "period is fixed, so it cannot have a prior"),
        ({"model": Sinusoid()}, "check the unit of x"),
        ({"model": SpectralLine(bounds={"width": (None, None)})}, "needs both bounds or a prior"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(abo.InputError, match=message):
        fit(**{"model": Line(), "x": X, "y": Y, "weights": 10} | change)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (lambda x, centre: [x, x], "one term for each linear parameter"),
        (lambda x, centre: [np.ones(3)], r"the term of height has the shape \(3,\)"),
        (lambda x, centre: [np.nan * x], "not finite"),
        (lambda x, centre: [x if centre > 1 else -x], "use np.where"),
        (lambda x, centre: [x**centre / np.sum(x**centre)], "than for one at a time"),
    ],
)
def test_a_faulty_design_matrix_is_named(terms, message):
    class Faulty(SpectralLine):
        def design_matrix(self, x, centre, width):
            return terms(x, centre)

    with pytest.raises(abo.InputError, match=message):
        fit(Faulty(), X, Y, weights=10)


def test_faulty_declarations_are_named():
    class Reserved(Line):
        chi2 = LinearParameter(default=0)

    class TooMany(Ringing):
        chirp = NonlinearParameter(default=0, bounds=(0, 1))

    class NothingLinear(HybridModel):
        index = NonlinearParameter(default=0, bounds=(0, 1))

    for kind, message in (
        (Reserved, "cannot be called chi2"),
        (TooMany, "at most 3 nonlinear"),
        (NothingLinear, "needs a LinearParameter"),
    ):
        with pytest.raises(abo.InputError, match=message):
            fit(kind(), X, Y, weights=10)
