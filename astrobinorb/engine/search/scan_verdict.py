"""Whether scans show an orbit, only an acceleration, or a single star."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..blocks import ScanBlock
from ..blocks.rows import orthonormal
from ..gram import Solution
from ..tuning import FALSE_ALARM
from .unknown_errors import false_alarm

SINGLE, ACCELERATION, ORBIT = "single star", "acceleration", "orbit"
#: The added errors that each model may choose from, as shares of the single star's scatter.
_JITTERS = np.concatenate([[0.0], np.geomspace(1e-4, 1.2, 60)])
_ORBIT_PARAMETERS = 7


class Detection(NamedTuple):
    """What is seen, and each model's gain over a single star in twice the log likelihood."""

    verdict: str
    acceleration_gain: float
    orbit_gain: float
    false_alarm: float


def _with_best_jitter(block: ScanBlock, columns: np.ndarray) -> tuple[float, np.ndarray]:
    """Return -2 log likelihood for a linear model, and the variances that suit it best."""
    variance = block.variance + (block.scatter * _JITTERS[:, None]) ** 2
    design = np.column_stack([orthonormal(columns).T, block.unsteady])
    gram = (design.T / variance[:, None] @ design).transpose(1, 2, 0)
    misfit = Solution(np.ascontiguousarray(gram)).chi2 + np.log(variance).sum(axis=1)
    return float(misfit.min()), variance[misfit.argmin()]


def single_star(block: ScanBlock) -> dict[str, tuple[float, float]]:
    """Return each steady term's value and error if there is no orbit, with a fitted jitter."""
    steady = np.array(list(block.steady.values()))
    error = np.sqrt(_with_best_jitter(block, steady)[1])
    inverse = np.linalg.pinv((steady / error).T)
    pairs = zip(inverse @ (block.value / error), np.linalg.norm(inverse, axis=1), strict=True)
    return dict(zip(block.steady, pairs, strict=True))


def _orbit_with_jitter(block: ScanBlock, orbits: np.ndarray) -> float:
    """Return the same for the best of some packed orbits."""
    block = replace(
        block, value=block.unsteady, jitter_group=0 * block.jitter_group, scale_group=None
    )
    jitters = np.tile(block.scatter * _JITTERS, orbits.shape[1])
    gram, log_norm = block.sums(orbits.repeat(len(_JITTERS), axis=1), {"scan_jitter_0": jitters})
    return float(np.min(Solution(gram).chi2 - 2 * log_norm) - len(block.time) * np.log(2 * np.pi))


def detect(block: ScanBlock, orbits: np.ndarray, frequency_steps: float) -> Detection:
    """Judge the best of the packed ``orbits`` that a search over so many steps has found.

    The errors of real scans are too small, so each model fits a jitter of its own.
    """
    steady = np.array(list(block.steady.values()))
    single = _with_best_jitter(block, steady)[0]
    curved = _with_best_jitter(block, np.vstack([steady, block.direction.T * block.time**2]))[0]
    orbit = _orbit_with_jitter(block, orbits)

    def chance(gain: float, parameters: int, terms: int, steps: float = 0.0) -> float:
        return false_alarm(gain, 1 - (len(steady) + parameters) / len(block.time), terms, steps)

    accelerates = chance(single - curved, 2, 2) < FALSE_ALARM
    simpler = curved if accelerates else single
    by_chance = chance(simpler - orbit, _ORBIT_PARAMETERS, 4, max(frequency_steps, 1.0))
    verdict = ORBIT if by_chance < FALSE_ALARM else ACCELERATION if accelerates else SINGLE
    return Detection(verdict, single - curved, max(single - orbit, 0.0), by_chance)
