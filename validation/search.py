"""How often the search loses the true period, on the campaigns of hard_campaigns.py."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import astropy.units as u
import hard_campaigns as hard
import numpy as np
from joblib import Parallel, delayed
from pages import arguments, write_table

import astrobinorb as abo
from astrobinorb.fitter import fit_quietly

Maker = Callable[[np.random.Generator], hard.Star]
#: A period is lost if it deserves this probability, and gets under this share of its due.
DESERVING, SHORT = 0.01, 0.1


def _one_of(rng: np.random.Generator, options: list[str]) -> str:
    return options[rng.integers(len(options))]


def _any_data(pattern: str, rng: np.random.Generator) -> hard.Star:
    # Scans on a few nights cannot give a parallax, and are refused.
    mixes = [data for data in hard.COUNTS if data != "s" or pattern == "scattered"]
    if (data := _one_of(rng, mixes)) == "s":
        return hard.random_star(rng, data, pattern, spans=(1000, 4000))
    return hard.random_star(rng, data, pattern)


KINDS: dict[str, Maker] = {
    "Scattered nights": partial(_any_data, "scattered"),
    "A long gap": partial(_any_data, "gap"),
    "A few runs": partial(_any_data, "runs"),
    "Periastron caught": lambda rng: hard.caught_at_periastron(
        rng, _one_of(rng, ["1", "12", "p", "p12"])
    ),
    "Close pairs": lambda rng: hard.close_pair(rng, _one_of(rng, ["1", "12"])),
    "Flipped angles": lambda rng: hard.with_flips(rng, _one_of(rng, ["scattered", "gap"])),
}


class Outcome(NamedTuple):
    """Whether the true period leads, was lost, or the search said that it is incomplete."""

    leads: bool
    lost: bool
    outside: bool  # of the 99.99% interval
    incomplete: bool
    seconds: float


def _fit(star: hard.Star, **changes: object) -> abo.Posterior:
    options = {"seed": 1, "threads": 1, "progress": False, "effective_samples": 1000}
    return fit_quietly(star.observations, **options | star.options | changes)


def _due(star: hard.Star, whole: abo.Posterior, near: np.ndarray, given: float) -> float:
    """Return the probability that periods ``near`` the truth deserve, from a fit of those alone."""
    confined = _fit(star, period=near * u.day)
    widths = [np.log(ends[1] / ends[0]) for ends in (near, whole.period_range.value)]
    log_ratio = confined.fit_info["log_mean_weight"] - whole.fit_info["log_mean_weight"]
    odds = np.exp(min(log_ratio, 100)) * widths[0] / widths[1]
    return float(odds / (odds + 1 - given))


def outcome(kind: str, seed: int) -> Outcome:
    """Simulate one star and fit it."""
    star = KINDS[kind](np.random.default_rng([seed, list(KINDS).index(kind)]))
    begun, whole = time.process_time(), _fit(star)
    seconds, cloud = time.process_time() - begun, whole.cloud()
    tables = (getattr(star.observations, name) for name in ("astrometry", "velocities", "scans"))
    span = np.ptp(np.concatenate([table["time"].mjd for table in tables if table is not None]))
    slip = min(0.5 * star.orbit.period / span, 0.5)  # half an orbit over the observations
    near, period = star.orbit.period * np.array([1 - slip, 1 + slip]), cloud["period"].to_value("d")
    given = float(cloud["weight"] @ ((near[0] < period) & (period < near[1])))
    lost = given < SHORT and (due := _due(star, whole, near, given)) > DESERVING
    lost = lost and given < SHORT * due
    outside = abs(cloud["weight"] @ (period < star.orbit.period) - 0.5) > 0.49995
    return Outcome(given > 0.5, lost, outside, whole.fit_info["search_incomplete"], seconds)


def main() -> None:
    """Run each kind of campaign, and write the table."""
    args = arguments(__doc__, trials=150)
    seeds = range(args.seed * args.trials, (args.seed + 1) * args.trials)
    heading = ["Campaign", "Stars", "Most probable", "Lost", "Outside 99.99%", "Warned incomplete"]
    rows: list[list[object]] = [[*heading, "Median time", "Longest"]]
    for kind in KINDS:
        found = Parallel(args.workers or -1)(delayed(outcome)(kind, seed) for seed in seeds)
        leads, lost, outside, incomplete, seconds = map(np.array, zip(*found, strict=True))
        print(kind, "missed the seeds", np.array(seeds)[lost | outside].tolist(), flush=True)
        counts = map(np.count_nonzero, (leads, lost, outside, incomplete))
        rows.append(
            [kind, len(seeds), *counts, f"{np.median(seconds):.1f} s", f"{max(seconds):.0f} s"]
        )
    write_table(args.output / "search.inc", "Recovery of the true period in hard campaigns", rows)


if __name__ == "__main__":
    main()
