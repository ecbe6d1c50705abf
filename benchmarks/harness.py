"""What the benchmarks share: the data, the effort to spend, the clock and the two cores."""

import json
import multiprocessing
import os
import statistics
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import astropy.units as u

import astrobinorb as abo
from astrobinorb.fitter import fit_quietly

from .calls import called

CORES = 2
Result = TypeVar("Result")


class DisagreementError(Exception):
    """Two programs did not solve the same problem, so their times cannot be compared."""


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How much work each benchmark does. Times are in seconds."""

    repeats: int = 3
    effective_samples: int = 50_000
    emcee_seconds: float = 8
    orbitize_seconds: float = 15
    radvel_steps: int = 4000
    systems: int = 5
    kepler_solves: int = 2**24
    catalogue_stars: int = 300
    gaia_sources: tuple[int, int] = (1000, 10_000)
    untidy_trials: int = 10
    slowest_trials: int = 100
    survey_stars: int = 2000
    harv_trials: int = 1_000_000
    pytest_flags: tuple[str, ...] = ()
    seeds: int = 60
    seeds_seconds: float = 20
    row_counts: tuple[int, ...] = (100, 1_000, 10_000, 100_000)
    probe_seconds: float = 120


QUICK = Effort(
    repeats=1,
    effective_samples=2_000,
    emcee_seconds=0.5,
    orbitize_seconds=1,
    radvel_steps=20,
    systems=1,
    kepler_solves=2**16,
    catalogue_stars=4,
    gaia_sources=(20, 200),
    untidy_trials=2,
    slowest_trials=2,
    survey_stars=20,
    harv_trials=100_000,
    pytest_flags=("--collect-only",),
    seeds=3,
    seeds_seconds=1,
    row_counts=(100, 1_000),
)


@dataclass(frozen=True)
class Case:
    """A reference data set, with the options that it is fitted with."""

    name: str
    path: Path
    observations: abo.Observations
    period: u.Quantity
    options: dict[str, Any]

    @property
    def narrow(self) -> u.Quantity:
        """A period range a factor of 3 wide, around the answer."""
        return self.period * [3**-0.5, 3**0.5]

    def fit(self, **options: Any) -> abo.Posterior:
        """Fit the case, by default on both cores."""
        usual = {"seed": 1, "threads": CORES, "progress": False}
        return fit_quietly(self.observations, **usual | self.options | options)


def _called_case(folder: Path, name: str) -> Case:
    entry, observations, options = called(folder, name)
    quantiles = entry["quantiles"].get("period") or entry["quantiles"]["inner_period"]
    return Case(name, folder / entry["files"][0], observations, quantiles[2] * u.yr, options)


def load_case(folder: Path, name: str) -> Case:
    """Read one of the cases that the folder's ``reference.json`` describes."""
    entry = json.loads((folder / "reference.json").read_text()).get(name)
    if entry is None:
        return _called_case(folder, name)
    path, given = folder / entry["files"][0], entry["options"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", abo.DataWarning)  # of rows that the case leaves out anyway
        observations = abo.Observations.read(path, precess=False)
    if not entry["velocities"]:
        observations = abo.Observations(observations.astrometry)
    options = {}
    if given:
        normal = {
            prior: abo.Normal(*u.Quantity(given[key], unit))
            for key, prior, unit in (
                ("parallax", "parallax", "arcsec"),
                ("mass", "total_mass", "Msun"),
            )
            if key in given
        }
        options["period"] = given["period"] * u.yr
        options["priors"] = abo.Priors(geometry=given["prior"], **normal)  # type: ignore[arg-type]
    return Case(name, path, observations, entry["quantiles"]["period"][2] * u.yr, options)


def timed(work: Callable[[], Result], repeats: int) -> tuple[float, Result]:
    """Return the median time and the result, after one call that compiles and fills caches."""
    result, times = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def on_each_core(work: Callable[[int], Result]) -> list[Result]:
    """Run ``work(seed)`` once for each core, side by side.

    Independent runs need no communication, so no other way of sharing out a sampler is faster.
    """
    with (
        mock.patch.dict(os.environ, OMP_NUM_THREADS="1"),
        ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool,
    ):
        return list(pool.map(work, range(CORES)))
