"""Looking for an orbit in rows whose scatter may far exceed their errors, such as residuals."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import chdtrc, chdtri

from .. import tuning
from ..blocks import Block
from ..gram import Solution
from ..sampling.optimise import Score, climb
from ..sampling.target import Peaks
from ..space import Space
from .looks import Search

#: So many minima get a second look, and so many of its orbits are followed.
_LOOKED_AT, _FOLLOWED = 30, 24


def scaled_misfit(chi2: np.ndarray, count: int) -> np.ndarray:
    """Return -2 log likelihood, with the errors of so many rows widened if that suits them."""
    return np.where(chi2 > count, count * (1 + np.log(np.maximum(chi2 / count, 1))), chi2)


def scaled_score(space: Space, blocks: Sequence[Block]) -> Score:
    """Return the log likelihood with every term free, and each block's errors widened."""

    def score(x: np.ndarray) -> np.ndarray:
        points = space.decode(x, soft=True)
        misfits = [
            scaled_misfit(Solution(b.sums(points.packed)[0]).chi2, b.value.size) for b in blocks
        ]
        return points.log_prior - np.sum(misfits, axis=0) / 2

    return score


def best_orbits(search: Search) -> Peaks:
    """Return the peaks that one round of the best candidates leads to."""
    found = search.second_look(search.minima()[:_LOOKED_AT])
    found = found[np.argsort(found[:, 0], kind="stable")[:_FOLLOWED]]
    direct = search.direct_candidates()
    direct = direct.take(np.argsort(-direct.height, kind="stable")[: _FOLLOWED // 2])
    starts = Peaks.join([search.starts(found[:, 1], found[:, 2:]), direct])
    score = search.threaded(partial(scaled_score, search.space)(search.blocks))
    return climb(score, starts, lambda _: tuning.FINAL_MARGIN, steps=14)


def false_alarm(gain: float, freedom: float, terms: int, frequency_steps: float = 0.0) -> float:
    """Return the chance that noise gains so much in 2 log likelihood from so many more terms.

    ``freedom`` is the share of the rows that no parameter takes up: a scatter that is fitted to
    residuals comes out too small by that much. An orbit is the best of ``frequency_steps``.
    """
    trials = tuning.TRIALS_PER_STEP * max(frequency_steps, 1.0) if frequency_steps else 1.0
    return min(trials * float(chdtrc(terms, max(gain * freedom, 0.0))), 1.0)


def gain_of_noise(search: Search) -> float:
    """Return a gain in chi^2 that noise alone gives some ten of a search's orbits."""
    return float(chdtri(4, 1 / search.frequency_steps))


def hidden_period(search: Search, fitted: int, repeats: float = 1.0) -> float | None:
    """Return a period in residuals from so many ``fitted`` parameters, unless noise may give it.

    ``repeats`` rows count as one, if those of a night are alike.
    """
    none = [b.departure**2 @ (1 / b.row_variance) for b in search.blocks]
    sizes = [block.value.size for block in search.blocks]
    terms, steps = 1 + 4 * len(sizes), search.frequency_steps
    freedom = 1 / repeats - (fitted + 2 + terms) / sum(sizes)
    chance = partial(false_alarm, freedom=freedom, frequency_steps=steps)
    # No orbit can gain more than the excess of chi^2, and that spares most searches.
    if chance(float(sum(none)) - sum(sizes) + fitted, terms=3) > tuning.FALSE_ALARM:
        return None
    best = best_orbits(search).centre[:1]
    chi2 = [
        Solution(b.sums(search.space.decode(best).packed)[0], len(b.steady)).chi2[0]
        for b in search.blocks
    ]
    before = sum(scaled_misfit(np.array(c), n) for c, n in zip(chi2, sizes, strict=True))
    gain = before + 2 * scaled_score(search.space, search.blocks)(best)[0]
    found = chance(float(gain), terms=terms) < tuning.FALSE_ALARM
    return float(search.space.decode(best).period[0]) if found else None
