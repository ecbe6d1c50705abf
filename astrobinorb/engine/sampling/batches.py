"""Batches of weighted points, from which the sampler learns."""

from dataclasses import dataclass

import numpy as np

from .. import tuning
from .mixture import Mixture
from .target import Draws


def relative_error(effective: float, points: int) -> float:
    """Return that of the mean of this many weights, which are worth ``effective`` samples."""
    return float(np.sqrt(max(1 / effective - 1 / points, 0.0)))


def effective_number(weight: np.ndarray) -> float:
    """Return how many equally weighted points some weights are worth."""
    return float(weight.sum() ** 2 / (weight**2).sum())


def capped(weight: np.ndarray) -> np.ndarray:
    """Return the weights with the few heaviest made equal, and scaled to 1."""
    ranked = np.sort(weight[weight > 0])
    cap = ranked[-min(len(ranked), tuning.CAPPED)]
    return np.minimum(weight, cap) / cap


@dataclass
class Batch:
    """Points from one mixture, with their weights scaled so that the heaviest is 1."""

    mixture: Mixture | None
    x: np.ndarray
    parent: np.ndarray
    noise: np.ndarray
    parts: list[Draws]
    #: Whether the points may be part of the result, though they have served to adapt the mixture.
    is_reusable: bool = False

    def __post_init__(self) -> None:
        self.log_weight = np.concatenate([part.log_weight for part in self.parts])
        top = self.log_weight.max()
        self.weight = np.exp(self.log_weight - (top if np.isfinite(top) else 0.0))
        self.power = max((self.weight**2).sum(), 1.0)
        self.effective = self.weight.sum() ** 2 / self.power
        self.efficiency = self.effective / len(self.weight)

    @property
    def log_evidence(self) -> float:
        """The log of the mean weight."""
        return float(self.log_weight.max() + np.log(self.weight.mean()))

    @property
    def log_evidence_error(self) -> float:
        """Its standard error."""
        return relative_error(self.effective, len(self.weight))


class Pool:
    """The latest batches, as far back as it takes to have ``enough`` effective points."""

    def __init__(self, enough: float) -> None:
        self._enough, self._kept = enough, list[tuple[np.ndarray, np.ndarray, float]]()

    def with_batch(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Add a batch, and return all the points with their capped weights."""
        effective = effective_number(capped(batch.weight))
        # Each batch estimates the same integral, and counts by its effective points.
        log_weight = batch.log_weight + np.log(effective / len(batch.x))
        self._kept.insert(0, (batch.x, log_weight, effective))
        del self._kept[np.searchsorted(np.cumsum([k[2] for k in self._kept]), self._enough) + 1 :]
        x, log_weight = (np.concatenate([kept[j] for kept in self._kept]) for j in (0, 1))
        return x, capped(np.exp(log_weight - log_weight.max()))
