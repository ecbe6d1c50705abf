"""How well a sinusoid fits a series, at very many evenly spaced frequencies.

The frequencies are laid out in rows. Each phase is then the sum of one for the row and one for the
place in it, so the inner loop needs no trigonometry. It only has to rank: single precision will do.
"""

import numpy as np

from ..blocks import Series
from ..compiled import kernel
from ..compiled_kepler import cosine_and_sine
from ..parallel import Workers, chunks
from ..simd import SINGLE_LANES, aligned, load_whole, spread, store

#: The vectors of frequencies in a row, and the rows times epochs that one call takes.
_VECTORS, _PHASES_AT_ONCE = 16, 40_000
_ROW = _VECTORS * SINGLE_LANES
_SINGLE = np.float32
#: Keeps rounding error from making a peak where the epochs all share one phase.
_RIDGE = 1e-4


@kernel
def _explained(firsts: np.ndarray, terms: np.ndarray, along: np.ndarray, share: np.ndarray) -> None:
    """Fill ``share`` with b' N^-1 b, for the normal equations N x = b of cosine and sine.

    ``firsts`` and ``along`` have those two of each epoch's phases: for each row, and for each place
    in a row. Each of ``terms`` holds w, w v, and 1 / (its level's sum of w) if it ends that level.
    The weights w sum to 1, so the sum of w sin^2 is 1 less that of w cos^2.
    """
    for place in range(len(along)):
        for row in range(len(share)):
            cc = cs = vc = vs = c_sum = s_sum = cc_lost = ss_lost = spread(_SINGLE(0))
            for n in range(len(terms)):
                cosine, sine = (
                    load_whole(along, (place, n, 0, 0)),
                    load_whole(along, (place, n, 1, 0)),
                )
                c = firsts[0, row, n] * cosine - firsts[1, row, n] * sine
                s = firsts[1, row, n] * cosine + firsts[0, row, n] * sine
                weight, pull, closing = terms[n, 0], terms[n, 1], terms[n, 2]
                weighted = weight * c
                cc, cs, vc, vs = cc + weighted * c, cs + weighted * s, vc + pull * c, vs + pull * s
                c_sum, s_sum = c_sum + weighted, s_sum + weight * s
                if closing > 0:  # solve for this level's zero point
                    cc_lost += c_sum * c_sum * closing
                    cs -= c_sum * s_sum * closing
                    ss_lost += s_sum * s_sum * closing
                    c_sum = s_sum = spread(_SINGLE(0))
            one, two = cc - cc_lost + _RIDGE, 1 - cc - ss_lost + _RIDGE
            found = (two * vc * vc - 2 * cs * vc * vs + one * vs * vs) / (one * two - cs * cs)
            store(share, (row, place * SINGLE_LANES), found)


def waves_at(frequency: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Return cosine and sine in single precision, of shape (2, frequencies, epochs)."""
    return cosine_and_sine(np.outer(2 * np.pi * frequency, time)).astype(_SINGLE)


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
    along = waves_at(step * np.arange(_ROW), series.time).reshape(2, _VECTORS, SINGLE_LANES, -1)
    along = aligned(along.transpose(1, 3, 0, 2))

    firsts = start + step * np.arange(0, count, _ROW)
    share = np.empty((len(firsts), _ROW), _SINGLE)
    workers.map(
        lambda rows: _explained(waves_at(firsts[rows], series.time), terms, along, share[rows]),
        chunks(len(firsts), max(_PHASES_AT_ONCE // len(terms), 1)),
    )
    return share.ravel()[:count]
