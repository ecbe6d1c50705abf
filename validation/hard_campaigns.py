"""Random campaigns on which a search can lose the period: gaps, clusters and errors of mixed size.

The orbits are worked out here, with none of the package's code. Times are in days.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

import astrobinorb as abo

FIRST_MJD, YEAR = 50_000.0, 365.25
KM_S = u.km / u.s
Epochs = tuple[np.ndarray, np.ndarray]  # the days, and a factor on each one's error


@dataclass(frozen=True)
class Orbit:
    """An orbit of unit size."""

    period: float
    eccentricity: float
    periastron: float
    omega: float
    inclination: float
    node: float

    def _in_plane(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the angle from the node and the radius. Bisection solves Kepler's equation."""
        mean, e = 2 * np.pi * ((days - self.periastron) / self.period % 1), self.eccentricity
        anomaly = np.full(mean.shape, np.pi)
        for step in np.pi / 2 ** np.arange(1, 50):
            anomaly -= step * np.sign(anomaly - e * np.sin(anomaly) - mean)
        x, y = np.cos(anomaly) - e, np.sqrt(1 - e * e) * np.sin(anomaly)
        return np.arctan2(y, x) + self.omega, np.hypot(x, y)

    def velocity(self, days: np.ndarray) -> np.ndarray:
        """Return the secondary's velocity, for K = 1."""
        return np.cos(self._in_plane(days)[0]) + self.eccentricity * np.cos(self.omega)

    def place(self, days: np.ndarray) -> np.ndarray:
        """Return the secondary's offsets north and east, as two rows."""
        angle, radius = self._in_plane(days)
        along, across = radius * np.cos(angle), radius * np.sin(angle) * np.cos(self.inclination)
        cosine, sine = np.cos(self.node), np.sin(self.node)
        return np.array([along * cosine - across * sine, along * sine + across * cosine])


@dataclass(frozen=True)
class Star:
    """Simulated observations, the options to fit them with, and the truth with its chi^2."""

    observations: abo.Observations
    orbit: Orbit
    chi2: float
    options: dict[str, Any] = field(default_factory=dict)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def _at_night(rng: np.random.Generator, days: np.ndarray) -> np.ndarray:
    return np.round(days) + rng.uniform(-0.12, 0.12, len(days))


def scattered(rng: np.random.Generator, count: int, span: float) -> Epochs:
    """Return single nights, with errors that differ up to tenfold."""
    return _at_night(rng, rng.uniform(0, span, count)), 10 ** rng.random(count)


def with_gap(rng: np.random.Generator, count: int, span: float) -> Epochs:
    """Return two short campaigns at the ends of the span; the first is up to 30 times rougher."""
    late = np.arange(count) >= rng.uniform(0.3, 0.7) * count
    length = span * log_uniform(rng, 0.015, 0.15)
    days = _at_night(rng, rng.uniform(0, length, count) + late * (span - length))
    return days, np.where(late, 1, log_uniform(rng, 1, 30))


def in_runs(rng: np.random.Generator, count: int, span: float) -> Epochs:
    """Return three to six runs of four nights, each run with its own precision."""
    run = np.arange(count) % rng.integers(3, 7)
    starts = np.append([0, span], rng.uniform(0, span, 4))
    return _at_night(rng, starts[run] + rng.integers(0, 4, count)), (5 ** rng.random(6))[run]


PATTERNS: dict[str, Callable[[np.random.Generator, int, float], Epochs]] = {
    "scattered": scattered,
    "gap": with_gap,
    "runs": in_runs,
}


def random_orbit(rng: np.random.Generator, periods: tuple[float, float], most_e: float) -> Orbit:
    """Draw an orbit whose stars stay as far apart as in a circular one of half a day."""
    period = log_uniform(rng, *periods)
    e = rng.uniform(0, min(most_e, 1 - min(0.5 / period, 0.9) ** (2 / 3)))
    omega, node = rng.uniform(0, 2 * np.pi, 2)
    return Orbit(period, e, rng.uniform(0, period), omega, np.arccos(rng.uniform(-1, 1)), node)


def _times(days: np.ndarray) -> Time:
    return Time(FIRST_MJD + days, format="mjd", scale="tt")


def observe(
    rng: np.random.Generator, orbit: Orbit, data: str, epochs: Callable[[], Epochs], blur: float
) -> Star:
    """Observe an orbit with errors from ``blur`` times its size upwards.

    ``data`` has p for positions, s for scans, and a digit for each star with velocities.
    """
    tables, chi2 = {}, 0.0

    def measured(exact: np.ndarray, error: np.ndarray) -> np.ndarray:
        nonlocal chi2
        noise = rng.standard_normal(exact.shape)
        chi2 += float(np.sum(noise**2))
        return exact + error * noise

    if "p" in data:
        (days, factor), axis = epochs(), 50 * u.mas
        north, east = axis * measured(orbit.place(days), blur * factor)
        errors = dict.fromkeys(("north_err", "east_err"), axis * blur * factor)
        tables["astrometry"] = QTable({"time": _times(days), "north": north, "east": east} | errors)
    if "s" in data:
        days, factor = epochs()
        angle = rng.uniform(0, 2 * np.pi, len(days))
        direction = np.array([np.cos(angle), np.sin(angle)])
        parallax = 0.7 * np.sin(2 * np.pi * days / YEAR - angle)
        along = measured(np.sum(orbit.place(days) * direction, axis=0), blur * factor)
        columns = {"along_scan": along + 20 * parallax, "along_scan_err": blur * factor}
        tables["scans"] = QTable(
            {"time": _times(days), "scan_angle": angle * u.rad, "parallax_factor": parallax}
            | {name: values * u.mas for name, values in columns.items()}
        )
    if stars := [star for star in (1, 2) if str(star) in data]:
        days, factor = (np.tile(column, len(stars)) for column in epochs())
        star = np.repeat(stars, len(days) // len(stars))
        speed = 60 * KM_S * np.sin(orbit.inclination) / np.cbrt(orbit.period)
        exact = np.where(star == 1, -1, 1.4) * orbit.velocity(days)
        tables["velocities"] = QTable(
            {"time": _times(days), "component": star, "rv_err": speed * blur * factor}
            | {"rv": speed * measured(exact, blur * factor) + 15 * KM_S}
        )
    return Star(abo.Observations(**tables), orbit, chi2)


#: The fewest and the most epochs of each mix of data.
COUNTS = {"1": (12, 50), "12": (8, 30), "p": (7, 30), "p12": (6, 20), "s": (25, 80)}


def random_star(
    rng: np.random.Generator,
    data: str,
    pattern: str,
    spans: tuple[float, float] = (100, 30_000),
    shortest: float = 1.2,
    most_e: float = 0.95,
) -> Star:
    """Return a binary with a period up to twice the span, and errors from 0.2 to 10% upwards."""
    span, count = log_uniform(rng, *spans), rng.integers(*COUNTS[data])
    orbit, blur = random_orbit(rng, (shortest, 2 * span), most_e), log_uniform(rng, 0.002, 0.1)
    return observe(rng, orbit, data, lambda: PATTERNS[pattern](rng, count, span), blur)


def caught_at_periastron(rng: np.random.Generator, data: str) -> Star:
    """Return an orbit with e from 0.9 to 0.99, of which a few epochs saw one or two passages."""
    span = log_uniform(rng, 1000, 8000)
    orbit = replace(random_orbit(rng, (200, span), 0), eccentricity=1 - log_uniform(rng, 0.01, 0.1))
    passages = orbit.periastron + orbit.period * rng.integers(0, span // orbit.period, 2)
    brief = orbit.period * (1 - orbit.eccentricity) ** 1.5 / np.pi

    def epochs() -> Epochs:
        caught = rng.choice(passages, count := rng.integers(1, 6)) + rng.normal(0, brief, count)
        days = np.append(scattered(rng, rng.integers(20, 60), span)[0], caught)
        return days, 3 ** rng.random(len(days))

    return observe(rng, orbit, data, epochs, log_uniform(rng, 0.001, 0.01))


def close_pair(rng: np.random.Generator, data: str) -> Star:
    """Return a circular orbit of 0.2 to 3 days in a few runs, to be searched from an hour."""
    span, count = log_uniform(rng, 10, 400), rng.integers(10, 25)
    orbit, blur = random_orbit(rng, (0.2, 3), 0), log_uniform(rng, 0.01, 0.08)
    star = observe(rng, orbit, data, lambda: in_runs(rng, count, span), blur)
    fixed = {"eccentricity": 0} if rng.random() < 0.5 else {}
    return replace(star, options={"period": (1 * u.hour, 10 * u.yr), "fixed": fixed})


def with_flips(rng: np.random.Generator, pattern: str) -> Star:
    """Return 15 to 60 positions of which up to half are flipped, to be fitted robustly."""
    span, count = log_uniform(rng, 1000, 20_000), rng.integers(15, 60)
    orbit, blur = random_orbit(rng, (30, span), 0.8), log_uniform(rng, 0.002, 0.02)
    star = observe(rng, orbit, "p", lambda: PATTERNS[pattern](rng, count, span), blur)
    table, flipped = star.observations.astrometry.copy(), rng.random(count) < rng.uniform(0, 0.5)
    for name in ("north", "east"):
        table[name][flipped] *= -1
    return replace(star, observations=abo.Observations(table), options={"robust": True})
