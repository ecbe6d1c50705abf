import astropy.units as u
import numpy as np
import pytest
from binaries import KM_S, MASS1, PARALLAX, TOTAL_MASS, clean_fit, fit, fit_with_warnings, observe

import astrobinorb as abo


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: abo.Normal(1 * u.mas, 0 * u.mas), "positive sigma"),
        (lambda: abo.Normal(1 * u.mas, 1), "matching units"),
        (lambda: abo.Normal("one", 1), "two numbers"),
        (lambda: abo.Normal(np.nan, 1), "finite"),
        (lambda: abo.Normal([1, 2], 1), "two finite numbers"),
        (lambda: abo.Uniform(1 * u.yr, 10 * u.day), "low < high"),
        (lambda: abo.LogUniform(0, 1), "positive lower limit"),
        (lambda: abo.Priors(geometry="round"), "'flat' or 'isotropic'"),
        (lambda: abo.Priors(parallax=50 * u.mas), "must be a Normal"),
        (lambda: abo.Priors(parallax=abo.Normal(50, 1)), "parallax needs a unit"),
        (lambda: abo.Priors(eccentricity=PARALLAX), "needs no unit"),
        (lambda: abo.Priors(K1=abo.Uniform(-1 * KM_S, 1 * KM_S)), "K1 cannot be negative"),
        (lambda: abo.Priors(jitter_per_instrument=True), "needs a prior on rv_jitter"),
    ],
)
def test_bad_priors_are_refused(make, message):
    with pytest.raises(abo.InputError, match=message):
        make()


def test_priors_compare_by_value():
    assert abo.Uniform(0 * KM_S, 1 * KM_S) == abo.Uniform(0 * u.m / u.s, 1000 * u.m / u.s)
    assert abo.Uniform(1, 2) not in (abo.LogUniform(1, 2), abo.Uniform(1, 3), (1, 2))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("12", {"parallax": PARALLAX}, "parallax has no use here: it needs positions"),
        ("1", {"total_mass": TOTAL_MASS}, "total_mass has no use"),
        ("p", {"mass1": MASS1}, "mass1 has no use"),
        ("2", {"mass1": MASS1}, "mass1 has no use"),
        ("p1", {"mass1": MASS1, "total_mass": TOTAL_MASS}, "not both"),
        ("p1", {"K2": abo.Uniform(0 * KM_S, 9 * KM_S)}, "velocities of the secondary"),
        ("p", {"rv_jitter": abo.Uniform(0 * KM_S, 9 * KM_S)}, "rv_jitter has no use"),
        ("1", {"rv_offset": abo.Normal(0 * KM_S, 9 * KM_S)}, "several instruments"),
        ("1", {"geometry": "isotropic"}, "needs positions"),
        ("1", {"eccentricity": abo.Uniform(1.1, 2)}, "range is empty"),
    ],
)
def test_a_prior_is_never_ignored(data, options, message):
    with pytest.raises(abo.InputError, match=message):
        fit(observe(data), priors=abo.Priors(**options))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [abo.Normal, abo.Uniform, abo.LogUniform])
@pytest.mark.parametrize(
    "name", ["parallax", "total_mass", "mass1", "period", "eccentricity", "K2"]
)
def test_a_prior_reweights_the_posterior_without_it(name, kind):
    cloud = clean_fit().cloud()
    values, weights = u.Quantity(cloud[name]), np.array(cloud["weight"])
    row = clean_fit().summary([name])[0]
    centre, spread = row["mean"] * values.unit, row["std"] * values.unit
    if kind is abo.Normal:
        prior = kind(centre + spread, spread)
        weights *= np.exp(-0.5 * ((values - prior.mean) / spread).value ** 2)
    else:
        prior = kind(centre, centre + 2 * spread)
        weights *= (values > prior.low) & (values < prior.high)
        weights /= values.value if kind is abo.LogUniform else 1
    mean = np.average(values.value, weights=weights)
    std = np.sqrt(np.average((values.value - mean) ** 2, weights=weights))
    posterior = fit_with_warnings(observe(), priors=abo.Priors(**{name: prior}), seed=2)
    found = posterior.summary([name])[0]
    assert found["mean"] == pytest.approx(mean, abs=0.15 * std)
    assert found["std"] == pytest.approx(std, rel=0.12)
    # Limits that cut through the likelihood decide the result, and the user must be told.
    edges = [message for message in posterior.warnings if message.startswith(f"{name} leans on")]
    assert bool(edges) == bool(posterior.warnings) == (kind is not abo.Normal)


def test_isotropic_geometry_is_the_flat_one_without_its_jacobian():
    observations = abo.example_observations()
    flat = fit(observations, effective_samples=20_000).cloud()
    axis, sine = flat["semimajor_axis"].value, np.sin(flat["inclination"]).value
    expected = np.average(axis, weights=flat["weight"] / (axis**4 * sine**2))
    priors = abo.Priors(geometry="isotropic")
    found = fit(observations, priors=priors, effective_samples=10_000).summary("semimajor_axis")[0]
    assert found["mean"] == pytest.approx(expected, abs=0.05 * found["std"])
    assert np.average(axis, weights=flat["weight"]) - expected > 0.2 * found["std"]
