"""Coverage of the options with scans, catalogues' entries, relative velocities and triples.

Also how often a default fit warns of correct data, for each mix.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from joblib import Parallel, delayed
from mixes import MIXES, OPTIONS, Case, model_of, period_of, plan_of
from options import coverage_row
from pages import arguments, write_table

import astrobinorb as abo
from astrobinorb.calibration.trial import Trial, run_trials, trial_seeds
from astrobinorb.calibration.truth import Truth

SAMPLES = 500
#: For each option, the mixes that put it through another path than positions and velocities do.
CELLS = {
    "robust": ["1r", "s", "sp12", "c12", "a1", "1T", "po123T"],
    "jitter": ["1r", "p12C", "1r3T"],
    "error scale": ["1r", "s", "p12C"],
    "t_conjunction": ["p", "s", "s1", "c", "poT", "1r3T"],
    "separate_gamma": ["1r", "1r3T"],
    "compare_parallax": ["p", "s", "po123T"],
    "circular": ["c"],
    "default": ["o12CT"],
}
#: A triple whose compared models are counted.
COMPARED = "poT"
NAMES = {data: name for name, data in MIXES.items()}


def trial_of(option: str, data: str, seed: int) -> Trial:
    """Return a trial of one cell.

    A few rows leave the prior a say in a jitter, so only one drawn from it has the ideal coverage.
    """
    case = OPTIONS[option](data)
    if option == "jitter":
        rng, sizes = np.random.default_rng([seed, 4]), case.nuisance.items()
        priors = {name: abo.LogUniform(size / 4, size * 4) for name, size in sizes}
        nuisance = {name: size * 4 ** rng.uniform(-1, 1) for name, size in sizes}
        case = replace(case, nuisance=nuisance, priors=priors)
    return case.trial(seed, SAMPLES)


def any_orbit(data: str, seed: int) -> Trial:
    """Return a fit with no options, of an orbit that is seen from any side and has e up to 0.7."""
    rng = np.random.default_rng([seed, 2])
    elements = {name: rng.uniform(0, 360) * u.deg for name in ("omega", "node")}
    elements |= {"inclination": np.arccos(rng.uniform(-1, 1)) * u.rad, "tau": rng.random()}
    elements |= {"eccentricity": rng.uniform(0, 0.7)}
    elements["period"] = period_of(data) * 2 ** rng.uniform(-1, 1)
    options = {"effective_samples": SAMPLES, "companions": 2 if "T" in data else 1}
    return Trial(Truth(model_of(data, **elements)), plan_of(data), options, seed)


def warning_row(data: str, seeds: list[int], workers: int | None) -> list[Any]:
    """Return how many fits of a mix warn, and with which codes."""
    outcomes = list(run_trials([any_orbit(data, seed) for seed in seeds], workers))
    codes = Counter(code for one in outcomes for code in {w.code for w in one.warnings})
    listed = ", ".join(f"``{code}`` {count}" for code, count in codes.most_common())
    counts = [sum(bool(getattr(one, name)) for one in outcomes) for name in ("warnings", "failure")]
    print(NAMES[data], *counts, listed, flush=True)
    return [NAMES[data].capitalize(), *counts, listed or "--"]


def called_eccentric(eccentricity: float, seed: int) -> bool:
    """Return whether a triple's inner orbit is found more likely eccentric than circular."""
    case = Case(COMPARED, {"eccentricity": eccentricity}, options={"compare_models": True})
    return case.trial(seed, SAMPLES).fit().model_comparison.meta["probability_eccentric"] > 0.5


def main() -> None:
    """Run the experiments, and write their tables."""
    args = arguments(__doc__, trials=100)
    seeds = trial_seeds(args.seed, args.trials)
    rows: list[list[Any]] = [
        ["Option, and data", "1 sigma", "2 sigma", "Worst, in errors", "Failed", "Warned"]
    ]
    for option, mixes in CELLS.items():
        for data in mixes:
            trials = [trial_of(option, data, seed) for seed in seeds]
            result = abo.Coverage(list(run_trials(trials, args.workers)), args.seed)
            rows.append(coverage_row(f"{option}: {NAMES[data]}", result, args.trials))
    title = f"Coverage of all the main quantities in {args.trials} trials: ideally 0.683 and 0.954"
    write_table(args.output / "every_option.inc", title, rows)

    rows = [["Inner eccentricity", "Called eccentric"]]
    for e in (0.0, 0.05):
        calls = Parallel(args.workers or -1)(delayed(called_eccentric)(e, seed) for seed in seeds)
        rows.append([e, sum(calls)])
    title = f"compare_models in {args.trials} triples"
    write_table(args.output / "compared_triples.inc", title, rows)

    rows = [["Data", "Warned", "Failed", "Codes"]]
    rows += [warning_row(data, seeds, args.workers) for data in MIXES.values()]
    title = f"Default fits that warn, of {args.trials} on correct data"
    write_table(args.output / "warning_rates.inc", title, rows)


if __name__ == "__main__":
    main()
