import copy
import pickle

import astropy.constants as const
import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from binaries import KM_S, TRUTH, binary
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import astrobinorb as abo

TIMES = Time(np.linspace(52000, 55000, 41), format="mjd", scale="tt")
SHAPE = {"period": 4 * u.yr, "eccentricity": 0.4, "tau": 0.2}


def separation_in_space(time, **changes):
    """North, east and away in au, from a root finder, a rotation and astropy's constants."""
    orbit = TRUTH | changes
    e, mass = orbit["eccentricity"], orbit["mass1"] + orbit["mass2"]
    size = np.cbrt(const.G * mass * (orbit["period"] / (2 * np.pi)) ** 2).to_value(u.au)
    means = 2 * np.pi * (((time - orbit["t_periastron"]) / orbit["period"]).to_value(u.one) % 1)
    anomaly = np.array(
        [brentq(lambda E, M=M: E - e * np.sin(E) - M, -1, 7, xtol=1e-15) for M in means]
    )
    in_plane = [np.cos(anomaly) - e, np.sqrt(1 - e**2) * np.sin(anomaly), 0 * anomaly]
    angles = [orbit[name].to_value(u.rad) for name in ("node", "inclination", "omega")]
    return size * Rotation.from_euler("ZXZ", angles).apply(np.transpose(in_plane)).T * u.au


ORBITS = [{}, {"inclination": 140 * u.deg, "node": 20 * u.deg}, {"eccentricity": 0.95}]


@pytest.mark.parametrize("changes", [*ORBITS, {"eccentricity": 0.999}, {"eccentricity": 0.0}])
def test_positions_are_those_of_a_rotated_ellipse(changes):
    east, north, _, _ = binary(**changes)(TIMES)
    expected = separation_in_space(TIMES, **changes).value * TRUTH["parallax"]
    assert u.allclose(u.Quantity([north, east]), expected[:2], rtol=0, atol=1e-11 * u.arcsec)


@pytest.mark.parametrize("changes", ORBITS)
def test_the_velocities_differ_by_dz_dt_and_leave_the_barycentre_at_gamma(changes):
    step = 10 * u.min
    before, after = (separation_in_space(TIMES + dt, **changes)[2] for dt in (-step, step))
    _, _, first, second = binary(**changes)(TIMES)
    assert u.allclose(second - first, (after - before) / (2 * step), rtol=0, atol=1e-5 * KM_S)
    assert u.allclose(0.6 * first + 0.4 * second, TRUTH["gamma"])


def test_the_papers_binary():
    orbit = abo.paper_binary()
    assert orbit.mass1.to_value(u.M_sun) == pytest.approx(1.27, abs=0.005)
    assert orbit.mass2.to_value(u.M_sun) == pytest.approx(0.889, abs=0.0005)
    assert [orbit.K1.value, orbit.K2.value] == pytest.approx([8.64, 12.35], abs=0.005)
    assert orbit.total_mass.value == pytest.approx(1.0000378 * 6**3 / 10**2, rel=1e-7)


def test_physical_values_come_back():
    orbit = binary()
    for name in ("mass1", "mass2", "parallax", "inclination", "omega", "node"):
        assert u.allclose(getattr(orbit, name), TRUTH[name], rtol=1e-10), name
    assert abs(orbit.t_periastron - TRUTH["t_periastron"]) < 1 * u.ms


def test_the_three_models_agree():
    def values(*names):
        common = ("period", "eccentricity", "t_periastron", "inclination", "omega")
        return {name: TRUTH[name] for name in (*common, *names)}

    visual = abo.VisualOrbit.from_physical(total_mass=2 * u.M_sun, **values("parallax", "node"))
    spectroscopic = abo.SpectroscopicOrbit.from_physical(**values("mass1", "mass2", "gamma"))
    for part, whole in zip((*visual(TIMES), *spectroscopic(TIMES)), binary()(TIMES), strict=True):
        assert u.allclose(part, whole, rtol=1e-9)


@pytest.mark.parametrize("inclination", [0, 0.01, 30, 90, 150, 180])
@pytest.mark.parametrize(("omega", "node"), [(10, 20), (250, 300), (359, 181), (100, 179)])
def test_campbell_and_thiele_innes_both_ways(inclination, omega, node):
    angles = {"inclination": inclination * u.deg, "omega": omega * u.deg, "node": node * u.deg}
    orbit = abo.VisualOrbit.from_campbell(semimajor_axis=300 * u.mas, **angles, **SHAPE)
    axes = Rotation.from_euler("ZXZ", [node, inclination, omega], degrees=True).as_matrix()
    constants = {name: getattr(orbit, name).quantity for name in "ABFG"}
    assert u.Quantity(list(constants.values())).value == pytest.approx(0.3 * axes[:2, :2].T.ravel())
    again = abo.VisualOrbit(**constants, node_near=node * u.deg, **SHAPE)
    assert u.allclose(again.semimajor_axis, 0.3 * u.arcsec)
    for name, angle in angles.items():
        assert u.allclose(getattr(again, name), angle, atol=1e-5 * u.deg), name


def test_the_constants_alone_give_a_node_below_180_degrees():
    orbit = abo.VisualOrbit(**{name: getattr(binary(), name).quantity for name in "ABFG"})
    assert u.allclose(u.Quantity([orbit.node, orbit.omega]), [50, 290] * u.deg)


def test_units_and_time_scales_do_not_matter():
    other = binary(
        period=TRUTH["period"].to(u.hour),
        mass1=TRUTH["mass1"].to(u.kg),
        omega=TRUTH["omega"].to(u.rad),
        gamma=TRUTH["gamma"].to(u.m / u.s),
        t_periastron=TRUTH["t_periastron"].utc,
        reference_time=Time("J1990", scale="tt"),
    )
    for got, expected in zip(other(TIMES.tdb), binary()(TIMES), strict=True):
        assert got.unit == expected.unit
        assert u.allclose(got, expected, rtol=1e-8)


def test_an_interval_counts_from_the_reference_and_a_bare_number_is_refused():
    orbit = binary()
    expected = orbit(TRUTH["t_periastron"] + 100 * u.day)[0]
    assert u.allclose(orbit(100 * u.day)[0], expected)
    assert u.allclose(orbit(TimeDelta(100 * u.day))[0], expected)
    with pytest.raises(u.UnitsError):
        orbit(58000.0)


def test_parameters_are_declared_linear_or_not():
    assert binary().nonlinear_names == ("period", "eccentricity", "tau")
    assert binary().linear_names == ("A", "B", "F", "G", "gamma", "K1", "K2")
    assert "omega" in abo.SpectroscopicOrbit().nonlinear_names


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_keeps_the_node_the_epoch_and_the_bounds(duplicate):
    orbit = binary(bounds={"period": (1 * u.yr, 9 * u.yr)})
    assert u.allclose(duplicate(orbit)(TIMES)[2], orbit(TIMES)[2])
    assert duplicate(orbit).period.bounds == (1, 9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"eccentricity": 1.0}, "eccentricity must be"),
        ({"eccentricity": -0.1}, "eccentricity must be"),
        ({"period": -1 * u.yr}, "period must be positive"),
        ({"period": np.inf * u.yr}, "period must be positive"),
        ({"period": 4 * u.m}, "period must be a Quantity"),
        ({"mass2": 0 * u.M_sun}, "masses must be positive"),
        ({"parallax": 0 * u.mas}, "parallax must be positive"),
        ({"parallax": 0.05}, "parallax must be a Quantity"),
        ({"inclination": -55 * u.deg}, "inclination must be from 0 to 180"),
        ({"omega": 110}, "omega must be a Quantity"),
        ({"tau": 0.1}, "not both"),
        ({"t_periastron": 53300}, "must be an astropy Time"),
    ],
)
def test_impossible_orbits_are_refused(changes, message):
    with pytest.raises(abo.InputError, match=message):
        binary(**changes)


LIMITS = (365.25 * u.day, 2 * u.yr)


def set_limits(model, route):
    if route == "attribute":
        model.period.bounds = LIMITS
    elif route == "mapping":
        model.bounds["period"] = LIMITS
    else:
        model.period.min, model.period.max = LIMITS


@pytest.mark.parametrize("route", ["attribute", "mapping", "min and max", "constructor"])
def test_bounds_keep_their_unit(route):
    given = {"bounds": {"period": LIMITS}} if route == "constructor" else {}
    model = abo.VisualOrbit(period=500 * u.day, **given)
    if not given:
        set_limits(model, route)
    assert model.bounds["period"] == pytest.approx((365.25, 730.5))
    model.period = 1.5 * u.yr
    assert model.bounds["period"] == pytest.approx((1, 2))
    model.period.quantity = 100 * u.hour
    assert model.period.max == pytest.approx(730.5 * 24)


def test_bare_bounds_are_in_the_unit_given_with_them():
    assert abo.VisualOrbit(period=10 * u.day, bounds={"period": (5, 20)}).period.bounds == (5, 20)


def test_declared_bounds_follow_an_instances_unit():
    class Decay(abo.HybridModel):
        lifetime = abo.NonlinearParameter(default=1 * u.day, bounds=(12 * u.hour, 2))
        height = abo.LinearParameter(default=1)

    assert Decay(lifetime=30 * u.hour).lifetime.bounds == pytest.approx((12, 48))
    with pytest.raises(abo.InputError, match="bounds of lifetime have the wrong unit"):
        Decay(bounds={"lifetime": (1 * u.m, 2 * u.m)})
