"""A simulated survey like APOGEE: 3 to 12 visits of each star, and a third of them binaries."""

from pathlib import Path

import numpy as np

from astrobinorb.engine import elements, kepler

BINARY_EVERY = 3
#: Priors that harv can have too: days; the widths in km/s of normals on K and on gamma; and e.
PERIODS, AMPLITUDE, GAMMA, HIGHEST_ECCENTRICITY = (2.0, 4096.0), 30.0, 100.0, 0.99
#: A field is visited on these nights of each of its seasons.
_CADENCE, _SEASONS = np.array([0, 1, 3, 4, 25, 28, 30, 55, 60, 85]), 3


def true_period(index: int) -> float | None:
    """Return a star's period in days, or None if it is single."""
    if index % BINARY_EVERY:
        return None
    return 2 * 1000 ** np.random.default_rng([index, 1]).random()


def visits(index: int) -> np.ndarray:
    """Return a star's rows: JD, and the velocity with its error in km/s."""
    rng = np.random.default_rng([index, 2])
    nights = np.ravel(365 * np.arange(_SEASONS)[:, None] + rng.integers(40) + _CADENCE)
    days = np.sort(rng.choice(nights, rng.integers(3, 13), replace=False))
    days = days + rng.normal(0, 0.06, len(days))
    error = 0.05 * 10 ** rng.random() * rng.uniform(0.8, 1.25, len(days))
    velocity = rng.normal(0, 40) + rng.normal(0, error)
    if period := true_period(index):
        mass2, e = rng.uniform(0.1, 0.9), rng.uniform(0, 0.7) * (period > 8)
        size = elements.axis_au(1 + mass2, period) * mass2 / (1 + mass2)
        amplitude = size * np.sqrt(1 - rng.random() ** 2) / elements.projected_axis_au(1, period, e)
        phase, omega = days / period - rng.random(), rng.uniform(0, 2 * np.pi)
        velocity -= amplitude * kepler.velocity_curve(phase, e, omega)
    return np.column_stack([2457000.8 + days, velocity, error])


def write_survey(path: Path, count: int) -> None:
    """Write a CSV file with a row for each visit, under APOGEE's headings."""
    with path.open("w") as file:
        print("APOGEE_ID,JD,VHELIO,VRELERR", file=file)
        for index in range(count):
            np.savetxt(file, visits(index), fmt=f"2M{index:08d},%.5f,%.4f,%.4f")


def survey_arguments(path: Path, output: Path) -> list[str]:
    """Return the arguments that screen and fit a survey's file."""
    flags = ["--name-column", "APOGEE_ID", "--effective-samples", "1000", "--output", str(output)]
    flags += ["--period", *(f"{days}d" for days in PERIODS)]
    flags += ["--prior", "eccentricity", "uniform", "0", f"{HIGHEST_ECCENTRICITY}"]
    for name, width in {"K1": AMPLITUDE, "gamma": GAMMA}.items():
        flags += ["--prior", name, "normal", "0km/s", f"{width}km/s"]
    return ["batch", str(path), *flags]
