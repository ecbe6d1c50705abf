"""How often noise is taken for one more orbit, and how often such an orbit is named.

The stars are simulated as in ``noise.py``, with none of the package's code.
"""

import warnings
from collections import Counter
from collections.abc import Callable

import astropy.units as u
import noise
import numpy as np
from artefacts import log_uniform
from joblib import Parallel, delayed
from noise import Rng, Star
from pages import arguments, write_table

import astrobinorb as abo

OUTCOMES = ("Nothing", "Large noise", "A possible period", "A second period", "Two orbits")


def jitter(rng: Rng) -> Star:
    """Add a jitter of 1 to 5 errors."""
    days = noise.epochs(rng, 20, nights=3)
    return noise.single_lined(rng, days, rng.normal(0, log_uniform(rng, 0.1, 0.5), len(days)))


def spots(rng: Rng) -> Star:
    """Add spots of 1 to 5 errors."""
    return noise.spots(rng)


def planet(rng: Rng) -> Star:
    """Add a jitter of one error, and a second orbit of ten."""
    days = noise.epochs(rng, 20, nights=3)
    curve = noise.ellipse(rng, days, log_uniform(rng, 3, 300))[0]
    return noise.single_lined(rng, days, rng.normal(curve, 0.1))


KINDS: list[Callable[[Rng], Star]] = [jitter, spots, planet]


def outcome(number: int, companions: int, seed: list[int]) -> str:
    """Return the most that a fit says of a second orbit."""
    warnings.simplefilter("ignore")
    star = KINDS[number](np.random.default_rng([number, *seed])).observations
    options = {"period": (2, 20_000) * u.day, "effective_samples": 100, "threads": 1}
    posterior = abo.fit(
        star, companions=companions, noise="auto", seed=1, progress=False, **options
    )
    codes = [warning.code for warning in posterior.warnings]
    said = [True, *(code in codes for code in ("large_noise", "possible_period", "second_period"))]
    said.append((posterior.detection or {})["verdict"] == "two orbits")
    return OUTCOMES[np.flatnonzero(said)[-1]]


def main() -> None:
    """Run the trials, and write their table."""
    args = arguments(__doc__, trials=100)
    rows: list[list] = [["Beside the orbit", "``companions``", *OUTCOMES]]
    for number, kind in enumerate(KINDS):
        title = str(kind.__doc__).removeprefix("Add ").rstrip(".").capitalize()
        for companions in (1, 2) if kind is spots else (1,):
            jobs = (
                delayed(outcome)(number, companions, [args.seed, n]) for n in range(args.trials)
            )
            counts = Counter(Parallel(args.workers or -1)(jobs))
            rows.append([title, companions, *map(counts.__getitem__, OUTCOMES)])
            print(*rows[-1], flush=True)
    caption = f"What is said of a second orbit, in {args.trials} trials of each kind"
    write_table(args.output / "hidden_signals.inc", caption, rows)


if __name__ == "__main__":
    main()
