"""Fit simulated systems on local processes and on a Dask cluster, and check both tables."""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from scipy.stats import binom

import astrobinorb as abo
from astrobinorb import cli

from .harness import CORES
from .report import hardware

_CHECKED = ("period", "eccentricity", "mass1", "mass2", "parallax")
_CAMPAIGN = abo.Campaign(
    per_season=2,
    season_length=0.6 * u.yr,
    position_err=2 * u.mas,
    rv1_err=0.2 * u.km / u.s,
    rv2_err=0.3 * u.km / u.s,
)
_ONE_SIGMA, _FALSE_ALARM, _FAR = 0.6827, 1e-4, 5


def _simulate(folder: Path, count: int) -> QTable:
    """Write a file for each system, and return the true values."""
    rng, truths = np.random.default_rng(1), []
    for index in range(count):
        mass1 = rng.uniform(0.6, 2) * u.M_sun
        truth: dict[str, Any] = {
            "period": 10 ** rng.uniform(-0.3, 1) * u.yr,
            "eccentricity": rng.uniform(0.05, 0.8),
            "mass1": mass1,
            "mass2": mass1 * rng.uniform(0.4, 1),
            "parallax": rng.uniform(30, 100) * u.mas,
        }
        orbit = abo.CombinedOrbit.from_physical(
            tau=rng.random(),
            inclination=np.arccos(rng.uniform(-0.85, 0.85)) * u.rad,
            omega=rng.uniform(0, 360) * u.deg,
            node=rng.uniform(0, 360) * u.deg,
            **truth,
        )
        abo.simulate(orbit, _CAMPAIGN, seed=index).write(folder / f"sim{index:06}.ecsv")
        truths.append(truth)
    return QTable(rows=truths)


def _batch(title: str, folder: Path, output: Path, *flags: str) -> bytes:
    begun = time.perf_counter()
    if cli.main(["batch", str(folder), "--output", str(output), *flags]):
        sys.exit(f"{title}: the batch failed")
    print(f"{title}: {time.perf_counter() - begun:.0f} s")
    return output.read_bytes()


def _recovered(results: QTable, truths: QTable) -> bool:
    """Print how often the intervals hold the truth, and return whether that is as it should be."""
    counts = Counter(map(str, results["status"]))
    trusted = results["status"] == "ok"
    good = not counts["failed"] and trusted.mean() > 0.8
    results, truths = results[trusted], truths[trusted]
    fewest, most = binom.interval(1 - _FALSE_ALARM, len(results), _ONE_SIGMA)
    print(
        f"Of {len(results)} ok, {fewest:.0f} to {most:.0f} should have the truth in the interval:"
    )
    for name in _CHECKED:
        truth, median = truths[name], results[name]
        limit = np.where(truth < median, results[f"{name}_lower"], results[f"{name}_upper"])
        sigma = u.Quantity((truth - median) / (limit - median)).to_value(u.one)
        inside = np.sum(sigma < 1)
        good &= fewest <= inside <= most and sigma.max() < _FAR
        print(
            f"  {name:13} {inside} ({inside / len(sigma):.1%}), worst miss {sigma.max():.1f} sigma"
        )
    return bool(good)


def main() -> int:
    """Run both batches. The status is 1 if the tables differ or miss the truths."""
    from distributed import LocalCluster

    parser = argparse.ArgumentParser(prog="python -m benchmarks.catalogue", description=__doc__)
    parser.add_argument("--systems", type=int, default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder for the files")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = args.keep or Path(scratch)
        (folder := work / "stars").mkdir(parents=True)
        truths = _simulate(folder, args.systems)
        local = _batch("Local processes", folder, work / "local.ecsv", "--workers", str(CORES))
        with LocalCluster(
            n_workers=CORES, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            flags = "--scheduler", cluster.scheduler_address
            same = _batch("Dask cluster", folder, work / "dask.ecsv", *flags) == local
        recovered = _recovered(QTable.read(work / "local.ecsv"), truths)
    print(f"The two tables are {'identical' if same else 'DIFFERENT'}.")
    print(f"The truths are {'recovered' if recovered else 'NOT RECOVERED'}.\n{hardware()}")
    return int(not (same and recovered))


if __name__ == "__main__":
    sys.exit(main())
