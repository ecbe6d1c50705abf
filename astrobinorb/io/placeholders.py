"""Numbers that stand for "no value", such as -9999, or an error that was rounded to zero."""

import re

import numpy as np

from .vocabulary import NINES

_ALL_NINES = re.compile(r"(9{2,})(?:\.(?:0|9+))?")
_LEAST_OTHERS = 2


def _nines(values: np.ndarray) -> np.ndarray:
    """Return how many nines each number has before its point, or 0 if it has other digits."""
    count, size = np.zeros(len(values), int), np.abs(values)
    with np.errstate(all="ignore"):
        near = np.abs(10 ** np.round(np.log10(size + 0.5)) - size) < 1.5
    for row in np.flatnonzero(near):
        if match := _ALL_NINES.fullmatch(f"{size[row]:.12g}"):
            count[row] = len(match[1])
    return count


def missing_values(values: np.ndarray) -> np.ndarray:
    """Return which measurements are placeholders."""
    nines = _nines(values)
    others = values[(nines == 0) & np.isfinite(values)]
    if len(others) < _LEAST_OTHERS:
        return nines >= max(NINES)
    beyond = np.maximum(others.min() - values, values - others.max())
    found = np.zeros(len(values), bool)
    for count, reach in NINES.items():
        found |= (nines >= count) & (beyond > reach * np.ptp(others))
    return found


def missing_errors(errors: np.ndarray) -> np.ndarray:
    """Return which errors are placeholders. A huge one is not: it marks a row of no weight."""
    return (errors == 0) | ((errors < 0) & (_nines(errors) > 0))
