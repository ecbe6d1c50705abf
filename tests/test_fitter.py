import inspect

import astropy.units as u
import numpy as np
import pytest
from astropy.modeling.fitting import UnsupportedConstraintError
from astropy.table import QTable
from astropy.time import Time
from binaries import (
    KM_S,
    PARALLAX,
    TRUTH,
    assert_recovers,
    binary,
    changed,
    clean_fit,
    fit,
    fit_with_warnings,
    observe,
)

import astrobinorb as abo


def fit_model(model, observations, **options):
    return abo.HybridGridFitter(seed=1, effective_samples=2000, **options)(model, observations)


def direct_chi2(orbit, observations):
    positions, velocities = observations.astrometry, observations.velocities
    east, north, _, _ = orbit(positions["time"])
    x = ((positions["east"] - east) / positions["east_err"]).to_value(u.one)
    y = ((positions["north"] - north) / positions["north_err"]).to_value(u.one)
    r = np.asarray(positions["correlation"])
    rv = np.where(velocities["component"] == 1, *orbit(velocities["time"])[2:])
    z = ((velocities["rv"] - rv) / velocities["rv_err"]).to_value(u.one)
    return np.sum((x * x - 2 * r * x * y + y * y) / (1 - r * r)) + np.sum(z * z)


def test_the_truth_is_found_with_no_starting_guess():
    assert_recovers(clean_fit(), **TRUTH)
    assert clean_fit().effective_samples >= 2000
    assert clean_fit().goodness_of_fit.dof == 80 - 10


@pytest.mark.parametrize("options", [{}, {"fixed": {"eccentricity": 0}}])
def test_the_draws_chi2_is_that_of_orbits_computed_directly(options):
    plan = changed(observe(), "astrometry", correlation=np.linspace(-0.8, 0.8, 20))
    observations = abo.simulate(binary(eccentricity=0 if options else 0.4), plan, seed=3)
    posterior = fit(observations, **options)
    names = ("period", "t_periastron", "semimajor_axis", "inclination", "omega", "node")
    for row in posterior.cloud()[:: len(posterior.weights) // 10]:
        values = {name: row[name] for name in (*names, "gamma", "K1", "K2")}
        orbit = abo.CombinedOrbit.from_campbell(eccentricity=float(row["eccentricity"]), **values)
        assert direct_chi2(orbit, observations) == pytest.approx(row["chi2"], abs=1e-5)
        for name in ("mass1", "mass2", "parallax"):
            assert u.allclose(getattr(orbit, name), row[name], rtol=1e-9)
    least = direct_chi2(posterior.best_fit, observations)
    assert least == pytest.approx(posterior.residuals()["chi2"].sum())
    assert least < posterior.cloud()["chi2"].min()
    assert least == pytest.approx(posterior.goodness_of_fit.chi2_B, abs=0.5)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_thread_count_changes_nothing(threads):
    posterior = fit(observe(), threads=threads)
    assert np.array_equal(posterior.weights, clean_fit().weights)
    assert np.array_equal(posterior.mass1.distribution, clean_fit().mass1.distribution)


def test_a_fresh_seed_is_recorded_and_repeats_the_fit():
    first = fit_with_warnings(observe("p"), seed=None)
    again = fit_with_warnings(observe("p"), seed=first.fit_info["seed"])
    assert np.array_equal(first.weights, again.weights)
    assert not np.array_equal(first.weights, clean_fit("p").weights)


def test_units_time_formats_and_scales_change_nothing():
    positions, velocities = observe().astrometry.copy(), observe().velocities.copy()
    for name in ("east", "north", "east_err", "north_err"):
        positions[name] = positions[name].to(u.urad)
    for name in ("rv", "rv_err"):
        velocities[name] = velocities[name].to(u.cm / u.s)
    positions["time"] = Time(positions["time"].utc, format="isot")
    velocities["time"] = Time(velocities["time"].tdb, format="byear")
    posterior = fit(abo.Observations(positions, velocities))
    for name in ("period", "mass1", "parallax", "omega", "t_periastron"):
        low, expected, high = clean_fit().quantile(name, [0.16, 0.5, 0.84])
        assert abs(float((expected - posterior.quantile(name, 0.5)) / (high - low))) < 1e-4


def test_the_callers_model_and_tables_are_unchanged_and_its_values_unused():
    model, observations = (
        binary(period=9 * u.day, t_periastron=Time("J1950", scale="tt")),
        observe(),
    )
    fitter = abo.HybridGridFitter(seed=1, effective_samples=2000)
    posterior = fitter(model, observations)
    assert np.array_equal(model.parameters, binary(period=9 * u.day).parameters)
    for part in ("astrometry", "velocities"):
        assert np.all(
            getattr(observations, part).values_equal(getattr(observe(), part)).as_array().tolist()
        )
    assert np.array_equal(posterior.weights, clean_fit().weights)
    expected = clean_fit().quantile("t_periastron", 0.5)
    assert abs(posterior.quantile("t_periastron", 0.5) - expected) < 1 * u.s
    assert fitter.fit_info["seed"] == 1
    observations.velocities["rv"][:] = 0 * KM_S
    assert posterior.residuals()["chi2"].sum() == pytest.approx(
        clean_fit().residuals()["chi2"].sum(), abs=0.01
    )


def test_a_fit_prints_nothing(capfd):
    fit(observe("p"))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("fixed", "freed"),
    [
        ({"period": 1461 * u.day}, 1),
        ({"eccentricity": 0.4}, 1),
        ({"gamma": 12000 * u.m / u.s}, 1),
        ({"eccentricity": 0}, 2),
        ({"period": 4 * u.yr, "eccentricity": 0, "gamma": 12 * KM_S}, 4),
    ],
)
def test_fixed_parameters_stay_put_and_the_degrees_of_freedom_follow(fixed, freed):
    posterior = fit(observe(eccentricity=fixed.get("eccentricity", 0.4)), fixed=fixed)
    for name, value in fixed.items():
        assert u.allclose(posterior.quantile(name, [0, 1]), value, rtol=1e-14)
        assert getattr(posterior.best_fit, name).fixed
    test = posterior.goodness_of_fit
    assert test.dof == 70 + freed
    # Only with the right count of parameters is chi2_B the least chi^2.
    assert test.chi2_B == pytest.approx(posterior.residuals()["chi2"].sum(), abs=0.4)
    assert_recovers(posterior, mass1=TRUTH["mass1"])


def test_bounds_in_other_units_are_honoured_and_carried_to_the_best_fit():
    median = clean_fit("1").quantile("K1", 0.5)
    model = abo.SpectroscopicOrbit(period=1 * u.day, K1=0 * u.m / u.s)
    model.bounds["K1"] = (median, 20 * KM_S)
    model.bounds["period"] = (2 * u.yr, 8 * u.yr)
    with pytest.warns(abo.FitWarning, match="K1 leans on the lower edge"):
        posterior = fit_model(model, observe("1"))
    assert u.allclose(posterior.period_range, [2, 8] * u.yr)
    assert posterior.quantile("K1", 0) >= median
    best = posterior.best_fit.K1
    assert u.allclose(best.bounds * best.unit, u.Quantity([median, 20 * KM_S]))


def test_the_default_period_range():
    observations = observe("p")
    span = observations.astrometry["time"].max() - observations.astrometry["time"].min()
    assert u.allclose(clean_fit("p").period_range, [1, 100 * span.jd] * u.day)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"fixed": {"tau": True}}, "tau cannot be fixed"),
        ({"fixed": {"K1": True}}, "K1 cannot be fixed"),
        ({"bounds": {"A": (0, 1)}}, "A cannot have bounds"),
        ({"bounds": {"gamma": (0, None)}}, "gamma has one bound"),
        ({"tied": {"K2": lambda model: model.K1}}, "K2 cannot be tied"),
        ({"eqcons": [len]}, "eqcons"),
    ],
)
def test_constraints_that_cannot_be_honoured_are_refused_by_name(constraints, message):
    with pytest.raises(UnsupportedConstraintError, match=message):
        fit_model(abo.CombinedOrbit(**constraints), observe())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, "seed must be a whole number"),
        ({"threads": 0}, "threads must be"),
        ({"effective_samples": 10}, "at least 100"),
        ({"effective_samples": 10**9}, "too many effective samples"),
        ({"period": (1, 2)}, "two times with units"),
        ({"period": 4 * u.yr}, "two times with units"),
        ({"period": (2 * u.yr, 1 * u.yr)}, "shortest < longest"),
        ({"period": (1 * u.s, 1 * u.yr)}, "too many orbits"),
        ({"priors": PARALLAX}, "must be a Priors"),
        ({"grid": 10_000}, "too many grid cells"),
        ({"grid": (10, 10)}, "2 sizes, for 3"),
        ({"grid": 10, "draws": (1000, 1000)}, "too many draws"),
        ({"draws": (5, 5)}, "give grid as well"),
        ({"grid": 10, "robust": True}, "cannot use the fixed grid"),
        ({"compare_parallax": True}, "Normal prior on parallax"),
        ({"fixed": {"e": 0}}, "e cannot be fixed; period, eccentricity, gamma, inclination can"),
        ({"fixed": {"period": 4}}, "in a unit such as yr"),
        ({"fixed": {"period": -4 * u.yr}}, "period cannot be fixed at -4"),
        ({"fixed": {"period": 0 * u.yr}}, "period cannot be fixed at 0"),
        ({"fixed": {"gamma": np.inf * KM_S}}, "gamma cannot be fixed at inf"),
        ({"fixed": {"eccentricity": 1}}, "from 0 to 0.999"),
        ({"fixed": {"period": 4 * u.yr}, "period": [1, 9] * u.yr}, "period is fixed"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(abo.InputError, match=message):
        fit(observe(), **options)


def test_bad_arguments_are_refused():
    with pytest.raises(abo.InputError, match="not to a QTable"):
        fit(observe().astrometry)
    with pytest.raises(abo.InputError, match="an instance of a HybridModel"):
        fit_model(abo.CombinedOrbit, observe())
    with pytest.raises(abo.InputError, match="needs velocities, and there are none: use Visual"):
        fit_model(abo.CombinedOrbit(), observe("p"))
    with pytest.raises(abo.InputError, match="bounds of K1 need low < high"):
        fit_model(abo.CombinedOrbit(bounds={"K1": (9, 3)}), observe())


def test_a_subclass_whose_parameter_would_be_passed_over_is_refused():
    class Spinning(abo.SpectroscopicOrbit):
        spin = abo.NonlinearParameter(default=0.0)

    with pytest.raises(abo.InputError, match="Spinning declares spin"):
        abo.HybridGridFitter()(Spinning(), observe("1"))


def test_an_error_scale_has_no_unit():
    posterior = fit(changed(observe("p"), "astrometry", error_scale_unknown=True))
    (name,) = [name for name in posterior.names if "error_scale" in name]
    assert posterior.quantile(name, 0.5).unit == u.one


def test_a_model_that_leaves_data_out_says_so():
    with pytest.warns(abo.DataWarning, match="leaves out the 40 rows of velocities"):
        posterior = fit_model(abo.VisualOrbit(), observe())
    assert "K1" not in posterior.names


def test_a_circular_orbit_has_a_sharp_reference_phase_whether_or_not_e_is_fixed():
    observations = observe(eccentricity=0.0)
    free, fixed = fit(observations), fit(observations, fixed={"eccentricity": 0})
    node = TRUTH["t_periastron"] - 110 / 360 * TRUTH["period"]
    assert free.quantile("eccentricity", 0.5) < 0.02
    assert len(free.modes) == 1
    for posterior in (free, fixed):
        low, median, high = posterior.quantile("t_node", [0.16, 0.5, 0.84])
        nearest = node + np.round(float((median - node) / TRUTH["period"])) * TRUTH["period"]
        assert_recovers(posterior, t_node=nearest, mass1=TRUTH["mass1"], node=TRUTH["node"])
        assert high - low < 0.005 * TRUTH["period"]
    assert abs(fixed.quantile("t_periastron", 0.5) - fixed.quantile("t_node", 0.5)) < 1 * u.s


def test_a_circular_visual_orbit_folds_its_node_and_its_epoch_together():
    observations = observe("p", eccentricity=0.0)
    posterior = fit(observations, fixed={"eccentricity": 0})
    assert_recovers(posterior, node=50 * u.deg)
    east, north, _, _ = binary(eccentricity=0.0)(posterior.quantile("t_node", 0.5))
    assert abs(np.arctan2(east, north) - 50 * u.deg) < 2 * u.deg


def test_an_eccentricity_of_99_percent():
    orbit = binary(eccentricity=0.99)
    plan = observe().velocities
    passage = np.sinh(np.linspace(-5, 5, 20)).repeat(2) * 0.5 * u.day
    near = QTable(plan)
    near["time"] = TRUTH["t_periastron"] + passage
    both = abo.Observations.combine([observe(), abo.Observations(velocities=near)])
    priors = abo.Priors(eccentricity=abo.Uniform(0, 0.999))
    posterior = fit(abo.simulate(orbit, both, seed=1), priors=priors)
    assert_recovers(posterior, **TRUTH | {"eccentricity": 0.99})


def test_a_large_systemic_velocity_only_shifts_gamma():
    posterior = fit(observe(gamma=300 * KM_S))
    expected = clean_fit().summary(["gamma", "mass1"])
    found = posterior.summary(["gamma", "mass1"])
    assert list(found["median"]) == pytest.approx(expected["median"] + [288, 0], abs=1e-5)
    assert list(found["std"]) == pytest.approx(expected["std"], rel=1e-4)


@pytest.mark.parametrize("data", ["p", "p12"])
def test_angles_that_cross_north_stay_in_one_piece(data):
    angles = {"omega": 0 * u.deg, "node": 0 * u.deg}
    observations = observe(data, **angles)
    table = observations.astrometry
    polar = QTable({"time": table["time"], "sep": np.hypot(table["east"], table["north"])})
    polar["pa"] = np.arctan2(table["east"], table["north"]).to(u.deg) % (360 * u.deg)
    polar["sep_err"], polar["pa_err"] = table["east_err"], table["east_err"] / polar["sep"] * u.rad
    posterior = fit(abo.Observations(polar, observations.velocities))
    assert len(posterior.modes) == 1
    turn = 180 if data == "p" else 360
    for name in angles:
        low, high = posterior.quantile(name, [0.0002, 0.9998]).value
        assert high - low < 15
        assert low // turn != high // turn
    assert posterior.A.pdf_median() > 0.1 * u.arcsec  # the two angles were folded together


def test_the_papers_grid_agrees_with_the_refined_one():
    observations = abo.example_observations()
    expected = fit(observations).summary(["period", "mass1", "parallax"])
    found = fit(observations, grid=(30, 50, 100), draws=(20, 4), period=[8, 13] * u.yr)
    found = found.summary(["period", "mass1", "parallax"])
    assert np.all(abs(found["median"] - expected["median"]) < 0.25 * expected["std"])


def test_fit_and_fit_many_list_the_fitters_options_with_its_defaults():
    def defaults(function):
        return {name: p.default for name, p in inspect.signature(function).parameters.items()}

    options = defaults(abo.HybridGridFitter)
    assert options.items() <= defaults(abo.fit).items()
    del options["seed"], options["threads"]
    assert options.items() <= defaults(abo.fit_many).items()
