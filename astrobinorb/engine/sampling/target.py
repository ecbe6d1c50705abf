"""What the samplers need to know of a posterior, and the cloud that they return."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

Columns = dict[str, np.ndarray]


def stacked(arrays: Iterable, shape: tuple[int, ...]) -> np.ndarray:
    """Return arrays that broadcast to one shape, along a new first axis."""
    arrays = list(arrays)
    found = np.empty((len(arrays), *shape))
    for row, values in enumerate(arrays):
        found[row] = values
    return found


class NoSolutionError(RuntimeError):
    """No point that was tried has any posterior probability."""


@dataclass
class Draws:
    """Weighted points in the space of all the parameters (Section 5.1)."""

    log_weight: np.ndarray
    columns: Columns

    def __len__(self) -> int:
        return len(self.log_weight)

    def take(self, rows: np.ndarray) -> Self:
        """Return the given rows."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return type(self)(self.log_weight[rows], columns)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Return the rows of all the parts."""
        if len(parts) == 1:
            return parts[0]
        columns = {
            name: np.concatenate([part.columns[name] for part in parts])
            for name in parts[0].columns
        }
        return cls(np.concatenate([part.log_weight for part in parts]), columns)

    def thinned(self, log_floor: float, rng: np.random.Generator) -> Self:
        """Drop light points at random, and raise the rest to the floor: no sum is biased."""
        kept = self.take(
            np.flatnonzero(self.log_weight > log_floor - rng.exponential(size=len(self)))
        )
        kept.log_weight = np.maximum(kept.log_weight, log_floor)
        return kept


@dataclass
class Cloud:
    """A sampler's answer.

    ``log_evidence`` has a meaning only if every prior is proper. ``notes`` holds what the sampler
    and the search want to record about themselves.
    """

    draws: Draws
    effective_samples: float
    log_evidence: float
    log_evidence_error: float
    notes: dict[str, Any] = field(default_factory=dict)


@dataclass
class Peaks:
    """Places of high posterior density, each with its own scale and tilt."""

    centre: np.ndarray  # (peaks, dimensions)
    axes: np.ndarray  # (peaks, dimensions, dimensions): the columns are 1-sigma steps
    height: np.ndarray  # log density

    def __len__(self) -> int:
        return len(self.height)

    def take(self, rows: np.ndarray | slice) -> Self:
        """Return the given peaks."""
        return type(self)(self.centre[rows], self.axes[rows], self.height[rows])

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Return the peaks of all the parts."""
        fields = ("centre", "axes", "height")
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in fields))

    @classmethod
    def start(cls, centre: np.ndarray, steps: np.ndarray) -> Self:
        """Return starting points with no tilt."""
        axes = np.broadcast_to(steps, centre.shape)[:, None, :] * np.eye(centre.shape[1])
        return cls(centre, axes, np.zeros(len(centre)))

    @property
    def log_mass(self) -> np.ndarray:
        """Laplace's estimate of the probability under each peak, up to a constant."""
        return self.height + np.linalg.slogdet(self.axes)[1]


class Target(ABC):
    """A posterior to be sampled, with its linear parameters to be marginalised.

    The nonlinear parameters are seen through coordinates ``x``, of shape (points, `dimensions`),
    in which their prior is the standard normal. So there are no bounds and no angles to wrap.
    """

    dimensions: int
    #: Rough nanoseconds for one point, and for each draw at it. They size chunks and budgets.
    point_cost: float
    draw_cost: float
    #: How many draws of the linear parameters to start with at each point, and to end with.
    first_draws: int = 1
    most_draws: int = 128
    #: The share of the usual efficiency that weights with a scatter of their own can reach.
    attainable: float = 1.0
    #: This many of the last coordinates have no ridges, and are held still while others are
    #: followed.
    smooth_dimensions: int = 0
    #: The fewest points that are worth taking at a time, and the most that stay in the cache.
    least_chunk: int = 8
    largest_chunk: int = 4096

    def chunk_size(self, draws: int = 1) -> int:
        """Return how many points one thread should take at a time."""
        affordable = 2e7 / (self.point_cost + draws * self.draw_cost)
        return int(min(max(affordable, self.least_chunk), self.largest_chunk))

    def quicker(self, cloud: Draws) -> "Target | None":
        """Return the same posterior with cheaper draws, if some weighted ones show a way."""
        return None

    @abstractmethod
    def score(self, x: np.ndarray) -> np.ndarray:
        """Return a smooth approximation to the log marginal likelihood."""

    @abstractmethod
    def draw(self, x: np.ndarray, rng: np.random.Generator, count: int) -> tuple[Draws, np.ndarray]:
        """Draw the linear parameters ``count`` times at each point, and keep one of the draws.

        The weight is an unbiased estimate of the marginal likelihood. Also returns the relative
        variance of that estimate.
        """


class GridTarget(ABC):
    """A posterior that can be sampled on the paper's fixed grid."""

    @abstractmethod
    def chunk_size(self, draws: int = 1) -> int:
        """Return how many points one thread should take at a time."""

    @abstractmethod
    def bound(self, cube: np.ndarray, floor: float) -> np.ndarray:
        """Return a cheap upper bound on -chi^2/2 at points of the unit cube.

        Below ``floor`` it need not be a close one.
        """

    @abstractmethod
    def from_unit_cube(self, cube: np.ndarray) -> np.ndarray:
        """Return ``x`` for points whose prior is uniform in the unit cube."""

    @abstractmethod
    def draw_as_in_paper(
        self, x: np.ndarray, rng: np.random.Generator, counts: tuple[int, int]
    ) -> tuple[Draws, np.ndarray]:
        """Return all the draws at each point (Eq. 33), and the point that each belongs to."""


def pick_one(
    log_weight: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Choose one draw (first axis) at each point, in proportion to its weight.

    Returns the choice, the log of the mean weight, and the relative variance of that mean.
    """
    count, points = log_weight.shape
    log_weight = np.where(np.isfinite(log_weight), log_weight, -np.inf)
    if count == 1:
        return np.zeros(points, int), log_weight[0], np.zeros(points)
    top = np.maximum(log_weight.max(axis=0), -1e300)
    weight = np.exp(log_weight - top)
    running = np.cumsum(weight, axis=0)
    total = running[-1]
    choice = (running[:-1] <= rng.random(points) * total).sum(axis=0)
    with np.errstate(divide="ignore"):
        log_mean = top + np.log(total / count)
    variance = (count * (weight**2).sum(axis=0) / np.maximum(total, 1) ** 2 - 1) / (count - 1)
    return choice, log_mean, np.maximum(variance, 0)
