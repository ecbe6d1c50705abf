"""The catalogue's line is read by its columns, and its ephemeris worked out by its formulas."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from binaries import fit, observe

import astrobinorb as abo
from astrobinorb.posterior import result_of
from astrobinorb.report import orb6

RA, DEC = 75.0, -60.0
COLUMNS = {"P": (82, 92), "a": (106, 114), "i": (126, 133), "node": (144, 151)}
COLUMNS |= {"T": (163, 174), "e": (188, 195), "omega": (206, 213)}


def fitted(data, period):
    seen = observe(data, period=period)
    meta = {"ra_deg": RA, "dec_deg": DEC, "identifiers": ["HIP 1234"], "wds": "05000-6000"}
    return fit(abo.Observations(seen.astrometry, seen.velocities, name="H\u00e9 HD 77", meta=meta))


def place_by_the_catalogue(line, years):
    value = {name: float(line[first - 1 : last]) for name, (first, last) in COLUMNS.items()}
    if line[92] == "d":
        assert line[174] == "d"
        jd = 2415020.31352 + (years - 1900) * 365.242198781
        mean = 2 * np.pi * (jd - 2400000 - value["T"]) / value["P"]
    else:
        assert line[92] == line[174] == "y"
        mean = 2 * np.pi * (years - value["T"]) / value["P"]
    e, anomaly = value["e"], mean
    for _ in range(200):
        anomaly = mean + e * np.sin(anomaly)
    in_plane = np.cos(anomaly) - e + 1j * np.sqrt(1 - e**2) * np.sin(anomaly)
    turned = in_plane * np.exp(1j * np.radians(value["omega"]))
    sky = turned.real + 1j * turned.imag * np.cos(np.radians(value["i"]))
    precession = 0.00557 * np.sin(np.radians(RA)) / np.cos(np.radians(DEC)) * (years - 2000)
    theta = (value["node"] + np.angle(sky, deg=True) + precession) % 360
    return theta, value["a"] * abs(sky) * {"a": 1, "m": 1e-3}[line[114]]


@pytest.mark.parametrize(("data", "years", "flag"), [("p12", 4, "*"), ("p", 9, " ")])
def test_the_line_gives_the_ephemeris_and_the_best_fit(data, years, flag):
    posterior = fitted(data, years * u.yr)
    _, line = orb6.catalogue_lines(result_of(posterior)).splitlines()
    assert len(line) == 264
    assert line[:44] == "050000.00-600000.0 05000-6000 He HD 77      "
    assert (line[51:57].strip(), line[58:64].strip(), line[151]) == ("77", "1234", flag)
    assert line[223:227] == "2000"
    error = np.ptp(posterior.quantile("inclination", [0.1587, 0.8413]).value) / 2
    assert float(line[134:142]) == pytest.approx(error, rel=0.01)

    listed = orb6.ephemeris(result_of(posterior), 2030).splitlines()[2:]
    year, theta, _, rho, rho_error = np.array([row[16:].split() for row in listed], float).T
    assert list(year) == list(range(2030, 2036))
    expected = place_by_the_catalogue(line, year)
    assert theta == pytest.approx(expected[0], abs=0.02)
    assert rho == pytest.approx(expected[1], abs=2e-5)
    bands = posterior.predict(Time(year, format="byear"))
    assert rho_error == pytest.approx((bands["sep_upper"] - bands["sep_lower"]).value / 2, rel=0.02)
    assert np.all(abs(rho - bands["sep"].value) < rho_error)


def test_an_orbit_with_no_positions_has_no_line():
    assert orb6.visual_orbits(result_of(fit(observe("12")))) == []


def test_a_number_that_is_too_long_loses_decimals_and_keeps_its_columns():
    assert orb6._number(-12345.678912, 12, 6) == "-12345.67891"
    assert orb6._number(1e12, 8, 4) == "   ."
