"""Whether scans show an orbit, only an acceleration, or a single star."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..blocks import Block, ScanBlock
from ..blocks.rows import orthonormal
from ..gram import Solution
from ..noise.white import jitter_name
from ..sampling.target import Peaks
from ..tuning import FALSE_ALARM
from .looks import Search
from .unknown_errors import false_alarm

SINGLE, ACCELERATION, ORBIT = "single star", "acceleration", "orbit"
#: The added errors that each model may choose from, as shares of the single star's scatter.
_JITTERS = np.concatenate([[0.0], np.geomspace(1e-4, 1.2, 60)])
_ORBIT_PARAMETERS = 7
#: The best orbit of a search is taken to be among so many of its highest peaks.
_JUDGED = 12


class Detection(NamedTuple):
    """What is seen, and each model's gain over a single star in twice the log likelihood."""

    verdict: str
    acceleration_gain: float
    orbit_gain: float
    false_alarm: float


def scans_alone(blocks: Sequence[Block]) -> ScanBlock | None:
    """Return the scans, if they are the only data."""
    return blocks[0] if len(blocks) == 1 and isinstance(blocks[0], ScanBlock) else None


def _with_best_jitter(block: ScanBlock, columns: np.ndarray) -> tuple[float, np.ndarray]:
    """Return -2 log likelihood for a linear model, and the variances that suit it best."""
    variance = block.variance + (block.scatter * _JITTERS[:, None]) ** 2
    design = np.column_stack([orthonormal(columns).T, block.unsteady])
    gram = (design.T / variance[:, None] @ design).transpose(1, 2, 0)
    misfit = Solution(np.ascontiguousarray(gram)).chi2 + np.log(variance).sum(axis=1)
    return float(misfit.min()), variance[misfit.argmin()]


def _single_star(block: ScanBlock) -> dict[str, tuple[float, float]]:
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
    gram, log_norm = block.sums(
        orbits.repeat(len(_JITTERS), axis=1), {jitter_name(block.noun, 0): jitters}
    )
    return float(np.min(Solution(gram).chi2 - 2 * log_norm) - len(block.time) * np.log(2 * np.pi))


def detect(block: ScanBlock, search: Search, peaks: Peaks) -> Detection:
    """Judge the best of the peaks that a search of the block has found.

    The errors of real scans are too small, so each model fits a jitter of its own.
    """
    steady = np.array(list(block.steady.values()))
    single = _with_best_jitter(block, steady)[0]
    curved = _with_best_jitter(block, np.vstack([steady, block.direction.T * block.time**2]))[0]
    orbit = _orbit_with_jitter(block, search.space.decode(peaks.centre[:_JUDGED]).packed)
    frequency_steps = search.span * (search.highest - search.lowest)

    def chance(gain: float, parameters: int, terms: int, steps: float = 0.0) -> float:
        return false_alarm(gain, 1 - (len(steady) + parameters) / len(block.time), terms, steps)

    accelerates = chance(single - curved, 2, 2) < FALSE_ALARM
    simpler = curved if accelerates else single
    by_chance = chance(simpler - orbit, _ORBIT_PARAMETERS, 4, max(frequency_steps, 1.0))
    verdict = ORBIT if by_chance < FALSE_ALARM else ACCELERATION if accelerates else SINGLE
    return Detection(verdict, single - curved, max(single - orbit, 0.0), by_chance)


def verdict_notes(block: ScanBlock, detection: Detection) -> dict[str, Any]:
    """Return the verdict, with the parallax and proper motion that the scans give with no orbit."""
    solution, found = _single_star(block), detection._asdict()
    for name in [name for name in ("parallax", "pm_ra_cosdec", "pm_dec") if name in solution]:
        found[f"single_{name}"] = float(solution[name][0] + block.centre[name])
        found[f"single_{name}_err"] = float(solution[name][1])
    return found
