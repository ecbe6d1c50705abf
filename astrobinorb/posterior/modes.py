"""The separate solutions within a posterior."""

from typing import TYPE_CHECKING

import numpy as np

from ..statistics import split_at_valleys

if TYPE_CHECKING:
    from .core import Posterior

#: If the leading mode holds less than this, the whole cloud's median and limits would mislead.
ONE_SOLUTION = 0.95


def find_modes(whole: "Posterior") -> list["Posterior"]:
    """Cut the cloud at its valleys, one coordinate after another. The most probable comes first."""
    weights = whole.weights
    groups = [np.arange(len(weights))]
    for coordinate in whole._case.mode_coordinates(whole._parameters, weights):
        groups = [
            rows[part]
            for rows in groups
            for part in split_at_valleys(
                coordinate[rows], weights[rows], whole.effective_samples * weights[rows].sum()
            )
        ]
    modes = [_part(whole, np.sort(rows)) for rows in groups]
    return sorted(modes, key=lambda mode: -mode.probability)


def _part(whole: "Posterior", rows: np.ndarray) -> "Posterior":
    weights, share = whole.weights[rows], whole.weights[rows].sum()
    effective = whole.effective_samples * (whole.weights**2).sum() / ((weights / share) ** 2).sum()
    parameters = whole._drawn_parameters(rows)
    mode = type(whole)(whole._case, parameters, weights / share, effective, whole.fit_info)
    mode.probability, mode._is_mode = min(float(share), 1.0), True
    mode.warnings, mode._row_probabilities = whole.warnings, whole._row_probabilities
    return mode
