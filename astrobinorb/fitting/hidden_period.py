"""The look for a second orbit in the residuals of a poor fit. Importing this loads numba."""

from dataclasses import replace

import numpy as np

from ..engine.parallel import Workers
from ..engine.search.looks import Search
from ..engine.search.unknown_errors import hidden_period
from ..engine.space import Space
from ..settings import Settings
from .base import Quantities
from .layout import Layout
from .residuals import difference

#: A period in residuals is at most so many time spans. A higher e would fit any outlier.
_LONGEST_HIDDEN, _MOST_ECCENTRIC = 3.0, 0.7
#: Residuals are cut at so many times their median.
_CLIPPED = 4.0


def period_in_residuals(
    layout: Layout, settings: Settings, best: Quantities, origin: float, fitted: int
) -> float | None:
    """Return the period in days of a second orbit, if the best orbit's residuals hold one."""
    blocks = []
    for part in [part for part in layout.parts if part.joins]:
        block = part.block(origin, {}, settings)
        left = difference(part, best, origin)[..., 0]
        limit = _CLIPPED * np.median(np.abs(left.T) / np.sqrt(block.row_variance))
        reach = limit * np.sqrt(block.row_variance)  # a few bad rows are no orbit
        left = np.clip(left.T, -reach, reach).T
        blocks.append(replace(block, value=left, scale_group=None).inflated(0.0))
    if not blocks or not layout.span:
        return None
    periods = min(1.0, layout.span / 10), _LONGEST_HIDDEN * layout.span
    with Workers(0) as workers:
        search = Search(
            blocks, Space(periods=periods, eccentricities=(0.0, _MOST_ECCENTRIC)), workers
        )
        period = hidden_period(search, fitted)
    # At the orbit's own period or a harmonic, it is the orbit that does not fit.
    harmonics = np.arange(1, 4) / best["period"].to_value("day")
    return period if period and np.abs(harmonics - 1 / period).min() * layout.span > 0.25 else None
