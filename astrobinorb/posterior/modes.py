"""The separate solutions within a posterior."""

from typing import TYPE_CHECKING

import numpy as np

from ..utils.statistics import split_at_valleys

if TYPE_CHECKING:
    from .core import Posterior

#: If the leading mode holds less than this, the whole cloud's median and limits would mislead.
ONE_SOLUTION = 0.95


def find_modes(whole: "Posterior") -> list["Posterior"]:
    """Cut the cloud at its valleys, one coordinate after another. The most probable comes first."""
    weights = whole.weights
    groups = [np.arange(len(weights))]
    for coordinate in whole._setup.mode_coordinates(whole._parameters, weights):
        groups = [
            rows[part]
            for rows in groups
            for part in split_at_valleys(
                coordinate[rows], weights[rows], whole.effective_samples * weights[rows].sum()
            )
        ]
    modes = [part_of(whole, np.sort(rows)) for rows in groups]
    for mode, rows in zip(modes, groups, strict=True):
        mode.probability, mode._is_mode = min(float(weights[rows].sum()), 1.0), True
    if len(modes) == 1:
        modes[0]._quantities = whole._quantities
    return sorted(modes, key=lambda mode: -mode.probability)


def part_of(whole: "Posterior", rows: np.ndarray) -> "Posterior":
    """Return the posterior that some of a cloud's points make by themselves."""
    weights = whole.weights[rows] / whole.weights[rows].sum()
    effective = whole.effective_samples * (whole.weights**2).sum() / (weights**2).sum()
    part = type(whole)(
        whole._setup, whole._drawn_parameters(rows), weights, effective, whole.fit_info
    )
    part.warnings, part._row_probabilities = whole.warnings, whole._row_probabilities
    return part
