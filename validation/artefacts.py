"""How often single stars with artefacts are given an orbit, and clean binaries are not.

The scans are simulated with none of the package's code, on GOST's forecast as in ``scans.py``.
"""

import os
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from pages import arguments, write_table

import astrobinorb as abo
from astrobinorb.fitter import verdict_without_orbit

#: In mas: a transit's error, and the width of Gaia's profile.
ERROR, WIDTH = 0.08, 90.0
#: Of every thirty single stars, one has each fault.
FAULTS = ["Bad transits", "A bad visit", "A neighbour", *["None"] * 27]
CAUSES = {"bad_transits", "one_visit", "neighbour"}


@cache
def forecast() -> np.ndarray:
    """Return each transit's angle, parallax factor and Julian date."""
    path = Path(os.environ["ASTROBINORB_REFERENCE_DATA"], "absolute/gost/gost_dr4.csv")
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(8, 10, 12)).T


def log_uniform(rng: np.random.Generator, low: float, high: float, size: Any = None) -> Any:
    """Draw numbers whose logarithms are uniform."""
    return low * (high / low) ** rng.random(size)


def orbit(rng: np.random.Generator, jd: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Return the scans of an isotropic orbit, in mas."""
    mean = 2 * np.pi * (jd / log_uniform(rng, 10, 3000) + rng.random())
    e, anomaly = rng.uniform(0, 0.9), mean
    for _ in range(200):
        anomaly = mean + e * np.sin(anomaly)
    place = np.cos(anomaly) - e + 1j * np.sqrt(1 - e * e) * np.sin(anomaly)
    place *= log_uniform(rng, 0.03, 2) * np.exp(2j * np.pi * rng.random())
    towards = angle - rng.uniform(0, 2 * np.pi)
    return place.real * np.cos(towards) + place.imag * rng.uniform(-1, 1) * np.sin(towards)


def signal(kind: str, rng: np.random.Generator, jd: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Return what is added to a single star's scans, in mas."""
    found, off = 0 * jd, ERROR * rng.choice([-1, 1], 3) * log_uniform(rng, 5, 100, 3)
    if kind == "Binary":
        return orbit(rng, jd, angle)
    if kind == "Bad transits":
        count = rng.integers(1, 4)
        found[rng.choice(len(jd), count, replace=False)] = off[:count]
    elif kind == "A bad visit":
        found[np.abs(jd - rng.choice(jd)) < 1] = off[0]
    elif kind == "A neighbour":
        apart = log_uniform(rng, 80, 500) * np.cos(angle - rng.uniform(0, 2 * np.pi)) / WIDTH
        x = np.outer(apart, np.linspace(0, 0.2, 4001))
        light = np.exp(-(x**2) / 2)
        light += log_uniform(rng, 0.003, 0.2) * np.exp(-((x - apart[:, None]) ** 2) / 2)
        found = WIDTH * x[np.arange(len(x)), light.argmax(axis=1)]
    return found


def star(kind: str, seed: list[int]) -> abo.Observations:
    """Return a star's scans, with some visits and some transits lost."""
    rng, visit = np.random.default_rng(seed), np.cumsum(np.diff(forecast()[2], prepend=0) > 1)
    kept = (rng.random(visit.max() + 1) < 0.8)[visit] & (rng.random(len(visit)) < 0.8)
    angle, factor, jd = forecast()[:, kept]
    motion = rng.normal(0, 30, 2) @ [np.sin(angle), np.cos(angle)] * (jd - jd.mean()) / 365.25
    w = motion + log_uniform(rng, 0.5, 20) * factor + rng.normal(0, ERROR, len(jd))
    table = QTable({"time": Time(jd, format="jd", scale="tcb"), "scan_angle": angle * u.rad})
    table["along_scan"] = (w + signal(kind, rng, jd, angle)) * u.mas
    table["along_scan_err"], table["parallax_factor"] = ERROR * u.mas, factor
    return abo.Observations(scans=table)


def main() -> None:
    """Run the batch and the test for an orbit, and write their table."""
    args = arguments(__doc__, trials=5000)
    kinds = [FAULTS[n % len(FAULTS)] for n in range(args.trials)]
    stars = {f"{n:06}": star(kind, [args.seed, n]) for n, kind in enumerate(kinds)}
    options = {"effective_samples": 100, "seed": args.seed, "progress": False}
    results = abo.fit_many(stars, workers=args.workers, **options)
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in FAULTS}
    for kind, row in zip(kinds, results, strict=True):
        named = row["verdict"] == "orbit" and CAUSES & set(row["warning_codes"].split())
        counts[kind]["named" if named else row["verdict"] or "failed"] += 1
    headings = {"single star": "Single", "acceleration": "Acceleration", "orbit": "Orbit"}
    headings |= {"variable": "Variable", "named": "Orbit, with the cause named", "failed": "Failed"}
    rows: list[list[Any]] = [["Fault", *headings.values()]]
    rows += [[kind, *(found[key] for key in headings)] for kind, found in counts.items()]
    write_table(args.output / "artefacts.inc", "A batch's verdicts on single stars", rows)

    binaries = (star("Binary", [args.seed, n, 1]) for n in range(args.trials // 5))
    found = Counter((verdict_without_orbit(one) or {}).get("verdict", "orbit") for one in binaries)
    rows = [
        ["Single", "Acceleration", "Left for a fit"],
        [found[key] for key in list(headings)[:3]],
    ]
    write_table(args.output / "clean_binaries.inc", "The verdicts on clean binaries", rows)


if __name__ == "__main__":
    main()
