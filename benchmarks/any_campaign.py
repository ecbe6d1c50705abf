"""Times the gauntlet's simulated campaigns with whichever release is on the path.

The arguments are the gauntlet's folder, the first seed, the number of seeds, and the cases. With
no case it takes all of one or two orbits. It prints JSON: the seconds of each case's fits.
"""

import importlib
import json
import sys
import time
import warnings
import zlib
from collections.abc import Callable
from types import ModuleType

import numpy as np


def _seconds(gauntlet: ModuleType, case: Callable, seed: int) -> float:
    trial = case(np.random.default_rng([zlib.crc32(case.__name__.encode()), seed]))
    begun = time.perf_counter()
    gauntlet.fit(trial.observations, **trial.options)
    return time.perf_counter() - begun


def main(folder: str, first: str, count: str, *names: str) -> None:
    """Fit each case on one thread, after an untimed fit that compiles."""
    warnings.simplefilter("ignore")
    sys.path.append(folder)
    gauntlet = importlib.import_module("check_gauntlet")
    groups = [cases for group, cases in gauntlet.GROUPS.items() if group != "multiples"]
    known = {case.__name__: case for cases in groups for case in cases}
    seeds = [int(first), *range(int(first), int(first) + int(count))]
    times = {
        name: [_seconds(gauntlet, known[name], seed) for seed in seeds][1:]
        for name in names or known
    }
    print(json.dumps(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
