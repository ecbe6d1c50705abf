"""First angles and sizes, from the compiled draws, which fit each signal with a free amplitude."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...gram import marginal
from ...sampling.target import Columns
from .. import angles
from ..angle_draws import Deviates, axis_and_node, draw_angles, first_hints
from .branches import Branch, Side
from .prediction import Prediction

#: The first inclination is steered to the middle of its range with this precision in cos i.
_TILT_PRECISION = 10.0
#: What a guess's chi^2 gains for each size that has the wrong sign.
_WRONG_SIGN = 1e3


class Guess(NamedTuple):
    """Values at each point. ``middle`` has the omegas that the halves lie about."""

    values: Columns
    middle: Columns


class FirstGuess:
    """Each signal on the sky gives an orbit a way to start, or two if it may have either sign."""

    def __init__(self, prediction: Prediction, branch: Branch) -> None:
        self._prediction, self._law, self._branch = prediction, prediction.law, branch
        #: For each orbit, the ways that are worth trying; at first, all.
        self._ways: list[list[int]] | None = None

    def _gram_of(self, gram: np.ndarray, terms: Sequence[str | None]) -> np.ndarray:
        """Return the Gram matrix of four terms, with all others free. None is a missing one."""
        present = [j for j, term in enumerate(terms) if term is not None]
        kept = [self._law.terms.index(term) for term in terms if term is not None]
        found = np.zeros((5, 5, gram.shape[-1]))
        found[np.ix_([*present, 4], [*present, 4])] = marginal(gram, kept)
        return found

    def ways_to_start(self, gram: np.ndarray, side: Side) -> Iterator[Columns]:
        """Yield an orbit's angles, from its velocities with each of its signals on the sky."""
        signals = self._law.signals_of(side.orbit)
        skies = [signal for signal in signals if signal.shape == "sky"]
        stars: dict[str, Sequence[str | None]] = {
            s.shape: s.terms for s in signals if s.is_velocity
        }
        both = [*stars.get("primary", [None] * 2), *stars.get("secondary", [None] * 2)]
        velocities = self._gram_of(gram, both) if stars else None
        setup = angles.Setup.unguided(bool(skies), "primary" in stars, "secondary" in stars)
        middle = float(np.cos(side.tilts or (0.0, np.pi)).mean())
        setup = setup._replace(cos_i=middle, cos_i_precision=_TILT_PRECISION)

        def median_draw(sky: np.ndarray | None) -> np.ndarray:
            hints, deviates = first_hints(sky, velocities, {}), Deviates.median(gram.shape[-1])
            return np.nan_to_num(draw_angles(sky, velocities, setup, hints, deviates)[:, 0])

        draws = [median_draw(self._gram_of(gram, signal.terms)) for signal in skies]
        first = (draws or [median_draw(None)])[0][angles.OMEGA] + np.pi * bool(side.flipped)
        if not skies:
            yield {side.omega: first}
        if side.tilts and (side.start or side.nodes):
            node, tilt = side.start or (np.mean(side.nodes or 0.0), np.arccos(middle))
            same = np.ones(len(first))
            yield {side.omega: first, side.node: node * same, side.inclination: tilt * same}
            if side.nodes:  # the sky says too little by itself to give a start
                return
        for signal, out in zip(skies, draws, strict=True):
            turn = np.pi * np.rint((first - out[angles.OMEGA]) / np.pi)
            found = {side.omega: out[angles.OMEGA] + turn}
            found[side.inclination] = side.inside(np.arccos(out[angles.COS_I]))
            # Beside enough other data, a photocentre may move with either star.
            either = len(skies) > 1 or len(stars) > 1
            for opposite in (False, True) if either else (signal.opposite,):
                yield found | {side.node: axis_and_node(out)[1] + turn + np.pi * opposite}

    def _judged(self, gram: np.ndarray, values: Columns) -> tuple[Columns, np.ndarray]:
        """Return the values with their sizes, and a score that is lower if better."""
        fit = self._prediction.started_at(gram, values)
        wrong = np.sum(~self._prediction.has_right_signs(fit.values), axis=0)
        return fit.values, fit.chi2 + _WRONG_SIGN * wrong

    def __call__(self, orbits: Columns, gram: np.ndarray) -> Guess:
        """Return the best start at each point.

        The first call is at the peaks. Later ones try only the ways that won there.
        """
        options = [list(self.ways_to_start(gram, side)) for side in self._branch]
        ways = self._ways or [list(range(len(own))) for own in options]
        usual = dict(orbits)
        for own, tried in zip(options, ways, strict=True):
            usual |= own[tried[0]]
        (best, lowest), winners = self._judged(gram, usual), []
        for own, tried in zip(options, ways, strict=True):
            winner = np.full(len(lowest), tried[0])
            for way in tried[1:]:
                values, score = self._judged(gram, best | own[way])
                best = {name: np.where(score < lowest, values[name], best[name]) for name in best}
                winner[score < lowest], lowest = way, np.minimum(score, lowest)
            winners.append(np.unique(winner).tolist() if len(tried) > 1 else tried)
        self._ways = self._ways or winners
        middle = {name: value for own in options for name, value in own[0].items()}
        return Guess(best, middle)
