"""Light-time orbits, against delays and posteriors that are worked out by hand."""

import astropy.units as u
import mixes
import numpy as np
import pytest
from astropy.constants import c
from astropy.table import QTable
from astropy.time import Time
from scipy.optimize import brentq

import astrobinorb as abo
from astrobinorb.cli import main
from astrobinorb.fitter import fit_quietly
from astrobinorb.report import write_report

EPOCH, CLOCK = 2455000.25, 0.8  # the true clock
PERIOD, ECCENTRICITY, OMEGA, PERIASTRON, SIZE = 900.0, 0.4, np.radians(70), 2455300.0, 150.0
SECONDARY_PHASE, ROUGH = 0.53, (2455000.26, 0.80001)
FAST = {"seed": 1, "effective_samples": 2000, "progress": False}


def delay(jd, period=PERIOD):
    """Irwin's (1952) light time in seconds, by way of the true anomaly."""
    mean, e = 2 * np.pi * (jd - PERIASTRON) / period, ECCENTRICITY
    anomaly = np.array([brentq(lambda x, m=m: x - e * np.sin(x) - m, m - 1, m + 1) for m in mean])
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    return SIZE * (1 - e**2) / (1 + e * np.cos(true)) * np.sin(true + OMEGA)


def minima(cycles, size=1.0, quadratic=0.0, period=PERIOD):
    phase = np.floor(cycles) + SECONDARY_PHASE * (cycles % 1 > 0)
    seen = calculated = EPOCH + CLOCK * phase + quadratic * (phase - 2000) ** 2
    for _ in range(2):
        seen = calculated + size * delay(seen, period) / 86400
    return seen


def table_of_minima(error=8.0, **options):
    rng = np.random.default_rng(0)
    cycles = np.sort(rng.choice(4000, 60, replace=False)) + 0.5 * (np.arange(60) % 4 == 0)
    seen = minima(cycles, **options) + rng.normal(0, error / 86400, len(cycles))
    table = QTable({"BJD": seen, "err": np.full(len(seen), error) * u.s})
    table["type"] = np.where(cycles % 1, "s", "p")
    return table


def observe(**options):
    return abo.Observations.read(table_of_minima(**options), ephemeris=ROUGH)


@pytest.fixture(scope="module")
def fitted():
    mass = abo.Normal(2 * u.M_sun, 0.001 * u.M_sun)
    return abo.fit(observe(), priors=abo.Priors(mass1=mass), **FAST)


def assert_near(posterior, name, truth):
    low, middle, high = posterior.quantile(name, [0.1587, 0.5, 0.8413])
    assert abs(middle - truth) < 4 * (high - low) / 2, name


def test_the_orbit_and_the_clock_are_recovered(fitted):
    assert fitted.detection["verdict"] == "orbit"
    assert_near(fitted, "period", PERIOD * u.day)
    assert_near(fitted, "omega1", OMEGA * u.rad)
    assert_near(fitted, "a1_sini", SIZE * u.lsec)
    assert_near(fitted, "delay_amplitude", np.ptp(delay(np.linspace(0, PERIOD, 500))) / 2 * u.s)
    assert_near(fitted, "clock_period", CLOCK * u.day)
    assert_near(fitted, "secondary_offset", (SECONDARY_PHASE * CLOCK - ROUGH[1] / 2) * u.day)
    cycles = (fitted.quantile("clock_epoch", 0.5).tdb.jd - EPOCH) / CLOCK
    assert abs(cycles - round(cycles)) * CLOCK * u.day < 15 * u.s
    function = (SIZE * u.lsec).to_value(u.au) ** 3 / (PERIOD / 365.25) ** 2
    least = brentq(lambda m: m**3 / (2 + m) ** 2 - function, 0, 5)
    assert_near(fitted, "minimum_mass2", least * u.M_sun)


def test_the_posterior_of_a_circular_orbit_is_that_of_brute_force():
    obs = observe(error=150.0)
    table, limits = obs.timings, (700, 1200) * u.day
    days, periods = table["time"].jd - PERIASTRON, np.geomspace(*limits.value, 400)
    steady = np.column_stack([days**0, days, table["secondary"]])
    left = np.eye(len(days)) - steady @ np.linalg.pinv(steady)
    speeds, phases = np.linspace(0.01, 8, 200), np.linspace(0, 2 * np.pi, 180, endpoint=False)
    value, weight = left @ table["delay"].value / 150, np.zeros((len(periods), len(speeds)))
    for row, period in zip(weight, periods, strict=True):
        shapes = left @ np.sin(2 * np.pi * days[:, None] / period + phases) / 150
        sizes = (speeds * u.km / u.s * period * u.day / (2 * np.pi * c)).to_value(u.s)[:, None]
        row[:] = np.exp(sizes * (value @ shapes) - sizes**2 * (shapes**2).sum(0) / 2).sum(axis=1)
    options = FAST | {"effective_samples": 10_000}
    posterior = fit_quietly(obs, period=limits, fixed={"eccentricity": 0}, **options)
    for name, grid, axis in (("period", periods * u.day, 1), ("K1", speeds * u.km / u.s, 0)):
        marginal = weight.sum(axis) / weight.sum()
        levels = np.interp(
            posterior.quantile(name, [0.16, 0.5, 0.84]), grid, marginal.cumsum() - marginal / 2
        )
        assert levels == pytest.approx([0.16, 0.5, 0.84], abs=0.02)


def test_velocities_join_with_the_sign_of_a_receding_star():
    jd = np.linspace(2455100, 2457000, 12)
    speed = (delay(jd + 0.5) - delay(jd - 0.5)) * u.s / u.day * c + 20 * u.km / u.s
    table = QTable({"time": Time(jd, format="jd", scale="tdb"), "rv": speed.to(u.km / u.s)})
    table["rv_err"], table["component"] = 0.05 * u.km / u.s, 1
    posterior = abo.fit(abo.Observations(velocities=table, timings=observe().timings), **FAST)
    assert posterior.goodness_of_fit.p_value > 0.01
    assert_near(posterior, "a1_sini", SIZE * u.lsec)


def test_future_minima_lie_within_their_bands(fitted, tmp_path, capsys):
    cycles = np.array([4500.0, 5200.0])
    found = fitted.predict(Time(minima(cycles) - 0.1, format="jd", scale="tdb"), level=0.999)
    for name, true in (("primary", minima(cycles)), ("secondary", minima(cycles + 0.5))):
        low, high = (found[f"{name}_minimum_{side}"].jd for side in ("lower", "upper"))
        assert np.all((low < true) & (true < high) & ((high - low) * 86400 < 120))
    fitted.write(path := tmp_path / "saved.fits")
    assert main(["predict", str(path), f"JD{minima(cycles)[0] - 0.1}"]) == 0
    assert found["primary_minimum"][0].isot[:18] in capsys.readouterr().out


def test_a_change_of_period_is_measured_beside_the_orbit():
    quadratic = 2e-9  # days for each cycle squared, which is P dP/dt / 2
    posterior = abo.fit(observe(quadratic=quadratic), period_change=True, **FAST)
    assert_near(posterior, "period_change", (2 * quadratic / CLOCK * u.one).to(u.s / u.yr))
    assert_near(posterior, "a1_sini", SIZE * u.lsec)


@pytest.mark.parametrize(
    ("quadratic", "verdict", "code"),
    [(0.0, "steady clock", "no_orbit"), (2e-9, "period change", "only_period_change")],
)
def test_no_orbit_is_claimed_for_a_line_or_a_parabola(quadratic, verdict, code):
    options = FAST | {"effective_samples": 200}
    posterior = fit_quietly(observe(size=0.0, quadratic=quadratic), **options)
    assert (posterior.detection["verdict"], posterior.warnings[0].code) == (verdict, code)
    assert "mass_function" not in posterior.summary()["name"]


def test_a_long_orbit_trades_against_a_change_of_period():
    for changing, words in ((False, "hold only if there is none"), (True, "undetermined")):
        posterior = fit_quietly(observe(period=3500.0), period_change=changing, **FAST)
        (warning,) = (one for one in posterior.warnings if one.code == "orbit_or_period_change")
        assert words in warning


def test_only_observers_who_worked_side_by_side_get_offsets():
    table = table_of_minima()
    table["observer"] = ["A", "B", "A"] * 15 + ["C"] * 15
    table["BJD"][table["observer"] == "B"] += 60 / 86400
    obs = abo.Observations.read(table, ephemeris=ROUGH)
    posterior = abo.fit(obs, **FAST)
    assert [name for name in posterior.names if "delay_offset" in name] == ["delay_offset_B"]
    assert_near(posterior, "delay_offset_B", 60 * u.s)
    priors = abo.Priors(delay_offset=abo.Normal(0 * u.s, 100 * u.s))
    assert "delay_offset_C" in abo.fit(obs, priors=priors, **FAST).names


def test_the_aliases_of_an_unknown_clock_are_not_searched():
    days = 3.1 * np.sort(np.random.default_rng(0).choice(900, 50, replace=False))
    table = QTable({"time": Time(EPOCH + days, format="jd", scale="tdb")})
    table["delay"], table["delay_err"] = delay(EPOCH + days) / 30 * u.s, 0.5 * u.s
    posterior = abo.fit(abo.Observations(timings=table), **FAST)
    assert posterior.period_range[0].to_value(u.day) == pytest.approx(6.2, rel=0.02)
    assert_near(posterior, "period", PERIOD * u.day)


def test_the_diagram_shows_the_orbits_delay(fitted):
    diagram, residuals = abo.plotting.timings(fitted)
    (best,) = (line for line in diagram.lines if line.get_gid() == "best")
    years, late = best.get_data()
    assert late == pytest.approx(delay(2451545 + 365.25 * (years - 2000)), abs=12)
    misses = np.concatenate([one.get_ydata() for one in residuals.lines if one.get_gid() == "data"])
    assert (len(misses), np.std(misses)) == (60, pytest.approx(8, rel=0.3))


def test_a_batch_fits_timings_and_screens_them(tmp_path):
    stars = {"orbit": observe(), "parabola": observe(size=0.0, quadratic=2e-9)}
    found = abo.fit_many(stars, output=tmp_path / "all.fits", workers=1, **FAST)
    assert list(found["status"]) == ["ok", "period_change"]
    assert found["clock_period"][0].to_value(u.day) == pytest.approx(CLOCK, abs=1e-6)


@pytest.mark.slow
def test_two_companions_get_a_diagram_each(tmp_path):
    posterior = mixes.Case("tT").trial(seed=1, effective_samples=500).fit()
    write_report(posterior, tmp_path)
    assert {"inner_timings.pdf", "outer_timings.pdf"} <= {path.name for path in tmp_path.iterdir()}
