"""How well a sinusoid fits a series, at very many evenly spaced frequencies.

The frequencies are laid out in rows. Each phase is then the sum of one for the row and one for the
place in it, so the inner loop needs no trigonometry. It only has to rank: single precision will do.
"""

import math

import numpy as np

from ..blocks import Series
from ..compiled import kernel
from ..parallel import Workers, chunks

_ROW = 256
_TERMS_AT_ONCE = 2e7
_SINGLE = np.float32
#: Keeps rounding error from making a peak where the epochs all share one phase.
_RIDGE = _SINGLE(1e-4)


@kernel
def _explained(
    firsts: np.ndarray, time: np.ndarray, terms: np.ndarray, along: np.ndarray, share: np.ndarray
) -> None:
    """Fill ``share`` with b' N^-1 b, for the normal equations N x = b of cosine and sine.

    Each row of ``terms`` holds w, w v, and 1 / (its level's sum of w) if it ends that level. The
    weights w sum to 1, so the sum of w sin^2 is 1 less that of w cos^2.
    """
    # Where each sum starts: at fixed offsets in one array, the loops over them vectorise.
    cc, cs, vc, vs = 0, _ROW, 2 * _ROW, 3 * _ROW
    c_sum, s_sum, cc_lost, ss_lost = 4 * _ROW, 5 * _ROW, 6 * _ROW, 7 * _ROW
    sums = np.zeros(8 * _ROW, _SINGLE)
    for row in range(len(firsts)):
        sums[:] = 0
        for n in range(len(time)):
            angle = 2 * math.pi * firsts[row] * time[n]
            cosine, sine, table = _SINGLE(math.cos(angle)), _SINGLE(math.sin(angle)), along[n]
            weight, pull, closing = terms[n, 0], terms[n, 1], terms[n, 2]
            for k in range(len(table) // 2):
                c = cosine * table[k] - sine * table[_ROW + k]
                s = sine * table[k] + cosine * table[_ROW + k]
                sums[cc + k] += weight * c * c
                sums[cs + k] += weight * c * s
                sums[vc + k] += pull * c
                sums[vs + k] += pull * s
                sums[c_sum + k] += weight * c
                sums[s_sum + k] += weight * s
            if closing > 0:  # solve for this level's zero point
                for k in range(_ROW):
                    c, s = sums[c_sum + k], sums[s_sum + k]
                    sums[cc_lost + k] += c * c * closing
                    sums[cs + k] -= c * s * closing
                    sums[ss_lost + k] += s * s * closing
                    sums[c_sum + k] = sums[s_sum + k] = 0
        found = share[row]
        for k in range(_ROW):
            one = sums[cc + k] - sums[cc_lost + k] + _RIDGE
            two = _SINGLE(1) - sums[cc + k] - sums[ss_lost + k] + _RIDGE
            mixed, c, s = sums[cs + k], sums[vc + k], sums[vs + k]
            cross = _SINGLE(2) * mixed * c * s
            found[k] = (two * c * c - cross + one * s * s) / (one * two - mixed * mixed)


def sinusoid_share(
    series: Series, start: float, step: float, count: int, workers: Workers
) -> np.ndarray:
    """Return the share of a series' chi^2 that a sinusoid explains, at ``start + step * j``."""
    series = Series(*(column[np.argsort(series.level, kind="stable")] for column in series))
    weight = series.weight / series.weight.sum()
    value = series.centred / np.sqrt(weight @ series.centred**2 + 1e-300)
    ends_level = np.diff(series.level, append=-1) != 0
    closing = ends_level / np.bincount(series.level, weight)[series.level]
    terms = np.column_stack([weight, weight * value, closing]).astype(_SINGLE)
    angles = 2 * np.pi * step * np.outer(series.time, np.arange(_ROW))
    along = np.hstack([np.cos(angles), np.sin(angles)]).astype(_SINGLE)

    firsts = start + step * np.arange(0, count, _ROW)
    share = np.empty((len(firsts), _ROW), _SINGLE)
    workers.map(
        lambda rows: _explained(firsts[rows], series.time, terms, along, share[rows]),
        chunks(len(firsts), max(int(_TERMS_AT_ONCE / along.size), 1)),
    )
    return share.ravel()[:count]
