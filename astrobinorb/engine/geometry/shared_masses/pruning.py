"""The branches that are worth following. Their number multiplies with each orbit.

So each orbit's sides are weighed first by its own signals, with every amplitude left free.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...gram import marginal
from ...sampling.target import Columns, NoSolutionError
from ..amplitudes.base import AmplitudeLaw, Free
from .branches import Branch, Side, sides_of
from .draws import BranchGeometry
from .prediction import Prediction

#: This many branches are as quickly tried as weighed; more than the second number would take hours.
_FEW, _MOST = 4, 512
#: A branch is left out if its sides lose this much in log probability, at every peak. That is well
#: beyond the margin for sampling, since the masses may favour it again.
_MARGIN = 40.0


class _FreeAmplitudes(AmplitudeLaw):
    """One orbit's signals. Only those that no law lets be negative are kept positive."""

    steps = 1

    def __init__(self, law: AmplitudeLaw, orbit: str) -> None:
        own = law.signals_of(orbit)
        self.signals = {name: signal for name, signal in law.signals.items() if signal in own}
        self.numbers, self.inclinations = dict[str, Free](), law.inclinations
        self.sizes = {n: Free(0.0 if s.is_velocity else -np.inf) for n, s in self.signals.items()}

    def start(self, values: Columns, amplitudes: Columns) -> Columns:
        return {name: np.abs(amplitudes[name]) + 1e-12 for name in self.sizes}

    def amplitudes(self, values: Columns) -> Columns:
        return {name: values[name] for name in self.sizes}

    def pulls(self, values: Columns) -> Iterator[np.ndarray]:
        yield from ()

    def log_prior(self, values: Columns, rng: np.random.Generator | None) -> np.ndarray:
        return np.zeros(1)


def _losses(law: AmplitudeLaw, sides: list[Side], orbits: Columns, gram: np.ndarray) -> np.ndarray:
    """Return the least that each of one orbit's sides lies below its best one, at any point."""
    free = _FreeAmplitudes(law, sides[0].orbit)
    own = [marginal(gram, [law.terms.index(term) for term in free.terms])]
    prediction = Prediction(free)
    logs = np.vstack(
        [BranchGeometry(prediction, (s,)).median(orbits, own).log_weight for s in sides]
    )
    return np.nan_to_num(np.fmax.reduce(logs) - logs, nan=0.0, posinf=np.inf).min(axis=1)


def plausible_branches(law: AmplitudeLaw, orbits: Columns, gram: np.ndarray) -> list[Branch]:
    """Return those that may matter at any of some points."""
    each = sides_of(law)
    if len(each) == 1 or math.prod(map(len, each)) <= _FEW:
        return list(itertools.product(*each))
    kept: list[tuple[Branch, float]] = [((), 0.0)]
    for sides in each:
        losses = list(zip(sides, _losses(law, sides, orbits, gram), strict=True))
        kept = [((*branch, side), lost + loss) for branch, lost in kept for side, loss in losses]
        if len(kept := [(branch, lost) for branch, lost in kept if lost < _MARGIN]) > _MOST:
            raise NoSolutionError(
                f"the data leave over {_MOST} combinations of the orbits' orientations open: fit "
                "fewer orbits, give priors on their inclinations, or fit the velocities alone"
            )
    return [branch for branch, _ in kept]
