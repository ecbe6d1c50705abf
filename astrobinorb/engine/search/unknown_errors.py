"""Looking for an orbit in rows whose scatter may far exceed their errors, such as residuals."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import chdtri

from .. import tuning
from ..blocks import Block
from ..gram import Solution
from ..noise.terms import MOST_GROWTH
from ..sampling.optimise import Score, optimise
from ..sampling.target import Peaks
from ..space import Coordinates
from .periodogram import Search

#: This many minima get a fine scan, and this many of its orbits are followed.
_SCANNED, _FOLLOWED = 30, 24


def scaled_misfit(chi2: np.ndarray, count: int) -> np.ndarray:
    """Return -2 log likelihood, with the errors of this many rows widened if that suits them."""
    return np.where(chi2 > count, count * (1 + np.log(np.maximum(chi2 / count, 1))), chi2)


def scaled_score(space: Coordinates, blocks: Sequence[Block]) -> Score:
    """Return the log likelihood with every term free, and each block's errors widened."""

    def score(x: np.ndarray) -> np.ndarray:
        points = space.decode(x, soft=True)
        misfits = [
            scaled_misfit(
                Solution(b.sums(points.packed, dict(points.effects))[0]).chi2, b.value.size
            )
            for b in blocks
        ]
        return points.log_prior - np.sum(misfits, axis=0) / 2

    return score


def best_orbits(search: Search) -> Peaks:
    """Return the peaks that one round of the best candidates leads to."""
    found = search.fine_scan(search.minima()[:_SCANNED])
    found = found[np.argsort(found[:, 0], kind="stable")[:_FOLLOWED]]
    direct = search.direct_candidates()
    direct = direct.take(np.argsort(-direct.height, kind="stable")[: _FOLLOWED // 2])
    starts = Peaks.join([search.starts(found[:, 1], found[:, 2:]), direct])
    score = search.threaded(partial(scaled_score, search.space)(search.blocks))
    return optimise(score, starts, lambda _: tuning.FINAL_MARGIN, steps=14)


def _delta_chi2_of_noise(search: Search) -> float:
    """Return one that noise alone gives some ten of a search's orbits."""
    return float(chdtri(4, 1 / search.frequency_steps))


def beyond_any_noise(search: Search) -> float:
    """Return the chi^2 of an orbit that stands out, whether or not the errors are right."""
    delta_chi2, null = _delta_chi2_of_noise(search), search.null_chi2
    freedom = max(search.measurements - tuning.ORBIT_PARAMETERS, 1)
    return min(null - delta_chi2, null * np.exp(-delta_chi2 / freedom))


def beyond_fitted_noise(search: Search) -> float:
    """Return that of an orbit that stands out, if the noise may grow as its prior allows."""
    count = sum(block.independent_count for block in search.blocks if block.periodic)
    freedom, null = max(count - tuning.ORBIT_PARAMETERS, 1), search.null_chi2
    explicable = min(null, freedom * MOST_GROWTH**2)
    needed = _delta_chi2_of_noise(search) - (null - explicable) / MOST_GROWTH**2
    return explicable * np.exp(-needed / freedom) if needed > 0 else np.inf
