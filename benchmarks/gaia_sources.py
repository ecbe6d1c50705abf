"""A simulated catalogue of Gaia's scans, in which one source in twenty has an orbit."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from astrobinorb.engine import elements, kepler
from astrobinorb.utils.scan_law import gaia_like_scans

#: Gaia DR3 has orbits for under 1% of the sources that were tried, so this is a generous share.
BINARY_EVERY = 20
FIRST_ID = 4_000_000_000_000_000_000
_HEADINGS = "source_id,bjd,centroid_pos_al,centroid_pos_error_al,scan_pos_angle,parallax_factor_al"
#: The periods that ESA's notebook on Gaia BH3 searches, in days.
PERIODS = (5.0, 10_000.0)
_PLACES, _ERROR, _J2000 = 50, 0.1, 2451545.0  # mas, JD


def true_period(index: int) -> float | None:
    """Return a source's period in days, or None if it is single."""
    if index % BINARY_EVERY:
        return None
    return 10 ** np.random.default_rng([index, 1]).uniform(1.5, 3.2)


def sources(count: int) -> Iterator[np.ndarray]:
    """Yield each source's transits: JD, offset and error in mas, degrees, parallax factor."""
    rng = np.random.default_rng(0)
    places = zip(rng.uniform(0, 7, _PLACES), np.arcsin(rng.uniform(-1, 1, _PLACES)), strict=True)
    laws = [gaia_like_scans(*place) for place in places]
    for index in range(count):
        rng = np.random.default_rng([index, 2])
        days, angle, factor = laws[rng.integers(_PLACES)]
        north, east = np.outer(rng.normal(0, 30, 2), (days - days.mean()) / 365.25)
        if period := true_period(index):
            x, y = kepler.position_basis(days / period - rng.random(), rng.uniform(0, 0.7))
            geometry = rng.uniform(0.3, 2), rng.uniform(-1, 1), *rng.uniform(0, 2 * np.pi, 2)
            A, B, F, G = elements.thiele_innes(*geometry)
            north, east = north + A * x + F * y, east + B * x + G * y
        offset = north * np.cos(angle) + east * np.sin(angle) + rng.uniform(2, 20) * factor
        error = np.full(len(days), _ERROR)
        yield np.column_stack(
            [days + _J2000, rng.normal(offset, error), error, np.degrees(angle), factor]
        )


def write_sources(path: Path, count: int) -> None:
    """Write a CSV file with a row for each transit, under the archive's headings."""
    with path.open("w") as file:
        print(_HEADINGS, file=file)
        for index, rows in enumerate(sources(count)):
            np.savetxt(file, rows, fmt=f"{FIRST_ID + index},%.6f,%.4f,%.3f,%.4f,%.6f")


def batch_arguments(path: Path, output: Path, any_period: bool = False) -> list[str]:
    """Return the arguments that screen a file of sources, by default within `PERIODS`."""
    flags = ["--name-column", "source_id", "--effective-samples", "1000", "--output", str(output)]
    flags += [] if any_period else ["--period", *(f"{days}d" for days in PERIODS)]
    return ["batch", str(path), *flags]
