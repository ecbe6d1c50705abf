"""Each program's own formulas, fed with converted elements, must give our model's orbit."""

import astropy.constants as const
import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from scipy.optimize import newton

from astrobinorb.conventions import from_program, to_program
from astrobinorb.exceptions import DataWarning, InputError
from astrobinorb.models import CombinedOrbit, SpectroscopicOrbit, VisualOrbit
from astrobinorb.observations import Observations

TIMES = Time(np.linspace(2458000, 2461000, 7), format="jd", scale="utc")
PARALLAX = 40 * u.mas
SHAPE = dict(
    period=7 * u.yr,
    eccentricity=0.4,
    t_periastron=Time("2019-03-01"),
    inclination=115 * u.deg,
    omega=250 * u.deg,
    node=300 * u.deg,
    parallax=PARALLAX,
)
ORBIT = CombinedOrbit.from_physical(mass1=1.3 * u.M_sun, mass2=0.7 * u.M_sun, **SHAPE)
EAST, NORTH, RV1, RV2 = (values.value for values in ORBIT(TIMES))


def keplerian(mean_anomaly, e, axis, inclination, omega, node):
    """East, north and the velocity curve of the body whose angles these are, in radians."""
    anomaly = newton(lambda x: x - e * np.sin(x) - mean_anomaly, mean_anomaly)
    angle = omega + 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    place = np.cos(angle) + 1j * np.sin(angle) * np.cos(inclination)
    place *= axis * (1 - e * np.cos(anomaly)) * np.exp(1j * node)
    return place.imag, place.real, np.cos(angle) + e * np.cos(omega)


def test_orbits_angles_are_the_primarys():
    own = to_program(ORBIT, "orbit")
    mean = 2 * np.pi * (TIMES.jd - 2400000 - own["T"]) / own["P"]
    east, north, curve = keplerian(mean, own["e"], own["a"], *np.radians([own[k] for k in "iwW"]))
    assert np.r_[east, north] == pytest.approx(np.r_[EAST, NORTH])
    assert np.r_[own["K1"] * curve, -own["K2"] * curve] == pytest.approx(np.r_[RV1, RV2])


def test_orbitize():
    own = to_program(ORBIT, "orbitize")
    assert (own["m0"], own["m1"], own["plx"]) == pytest.approx((1.3, 0.7, 40))
    days = (2 * np.pi * np.sqrt((own["sma1"] * u.au) ** 3 / (2 * const.GM_sun))).to_value(u.day)
    mean = 2 * np.pi * ((TIMES.mjd - 58849) / days - own["tau1"])
    angles = own["inc1"], own["aop1"], own["pan1"]
    east, north, curve = keplerian(mean, own["ecc1"], own["sma1"] * 0.04, *angles)
    assert np.r_[east, north, curve * ORBIT.K2.value] == pytest.approx(np.r_[EAST, NORTH, RV2])


def test_orvara():
    own = to_program(ORBIT, "orvara")
    days = 365.25 * np.sqrt(own["sau"] ** 3 / (own["mpri"] + own["msec"]))
    omega, e = np.arctan2(own["esino"], own["ecoso"]), own["esino"] ** 2 + own["ecoso"] ** 2
    mean = own["lam"] - omega + 2 * np.pi * (TIMES.jd - 2455197.5) / days
    east, north, curve = keplerian(mean, e, own["sau"] * 0.04, own["inc"], omega, own["asc"])
    assert np.r_[east, north, curve * ORBIT.K1.value] == pytest.approx(np.r_[EAST, NORTH, RV1])
    assert own["msec"] / own["mpri"] == pytest.approx(0.7 / 1.3)


def test_spinos_gets_every_key_also_for_a_spectroscopic_orbit():
    orbit = from_program({"P": 10, "T": 51000, "e": 0.1, "w": 210, "K1": 5}, "orbit")
    own = to_program(orbit, "spinos")
    assert own.keys() == to_program(ORBIT, "spinos").keys()
    back = from_program(own, "spinos", time_format="jd")
    assert type(back) is type(orbit)
    assert to_program(back, "orbit") == pytest.approx(to_program(orbit, "orbit"))


def test_spinos():
    own = to_program(ORBIT, "spinos", time_format="mjd")
    names = ("omega", "Omega", "i", "d", "mt", "t0")
    assert [own[name] for name in names] == pytest.approx([250, 300, 115, 25, 2, 58543])
    with pytest.warns(DataWarning, match="one systemic velocity"):
        from_program(own | {"gamma2": 3}, "spinos", time_format="mjd")


@pytest.mark.parametrize("program", ["orbit", "orbitize", "orvara", "spinos"])
def test_elements_come_back_as_the_same_orbit(program):
    back = from_program(to_program(ORBIT, program), program, parallax=PARALLAX, time_format="jd")
    predicted = np.concatenate([values.value for values in back(TIMES)])
    # Leap seconds separate orvara's reference epoch from periastron.
    assert predicted == pytest.approx(np.r_[EAST, NORTH, RV1, RV2], rel=1e-6, abs=2e-6)


def test_what_a_conversion_lacks_is_named():
    visual = VisualOrbit.from_physical(total_mass=2 * u.M_sun, **SHAPE)
    assert to_program(visual, "orbitize", parallax=PARALLAX)["mtot"] == pytest.approx(2)
    with pytest.raises(InputError, match="pass parallax="):
        to_program(visual, "orbitize")
    with pytest.raises(InputError, match="not velocities alone"):
        to_program(SpectroscopicOrbit(), "orvara")
    with pytest.raises(InputError, match="lack 'T'"):
        from_program({"P": 1}, "orbit")
    with pytest.raises(InputError, match="pass time_format="):
        from_program(to_program(ORBIT, "spinos"), "spinos")


def test_a_real_header_describes_its_files_measurements(shared_data):
    observations = Observations.read(shared_data / "gl765.inp")
    orbit = from_program(observations.meta["elements"], "orbit")
    speeds, positions = observations.velocities, observations.astrometry
    first, second = orbit(speeds["time"])[2:]
    misses = np.where(speeds["component"] == 1, first, second) - speeds["rv"]
    assert np.std(misses).value < 0.2 * np.std(speeds["rv"]).value
    assert np.std(orbit(positions["time"])[0] - positions["east"]) < 0.3 * np.std(positions["east"])
