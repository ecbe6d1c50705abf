"""A system as a `Problem`: the sums are the same for all, and a `Geometry` draws the rest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..blocks import Block
from ..blocks.joint_sums import Terms
from ..densities import Density
from ..gram import Solution
from ..sampling.target import Columns, Draws, Problem, pick_one
from ..space import Coordinates

_CHUNK = 1500


class Drawn(NamedTuple):
    """Draws of shape (count, points), and what each makes of the geometry's terms."""

    columns: Columns
    terms: np.ndarray
    log_weight: np.ndarray


class Geometry(ABC):
    """Draws the orientation and the sizes, from the Gram matrix of its `terms`.

    A weight is the likelihood times the prior, over the density drawn from.
    """

    terms: list[str]
    #: Rough nanoseconds for one point, and for each draw at it.
    point_cost: float
    draw_cost: float
    first_draws: int

    @abstractmethod
    def median(self, orbits: Columns, gram: np.ndarray) -> np.ndarray:
        """Return the log weight of the median draw at each point, with the priors made smooth."""

    @abstractmethod
    def draw(
        self, orbits: Columns, gram: np.ndarray, rng: np.random.Generator, count: int
    ) -> Drawn:
        """Draw ``count`` times at each point. ``orbits`` has their periods and eccentricities."""


class SystemProblem(Problem):
    """Centred blocks, the space of their orbits and noise, and a geometry."""

    def __init__(
        self,
        blocks: list[Block],
        centre: Mapping[str, float],
        priors: Mapping[str, Density],
        space: Coordinates,
        geometry: Geometry,
    ) -> None:
        self.space, self.geometry = space, geometry
        self._terms = Terms(blocks, centre, geometry.terms, priors)
        self.dimensions, self.first_draws = space.dimensions, geometry.first_draws
        self.point_cost = 1000 + geometry.point_cost + sum(block.cost for block in blocks)
        self.draw_cost = geometry.draw_cost
        self.least_chunk = min(block.least_chunk for block in blocks)

    def chunk_size(self, draws: int = 1) -> int:
        """Return more than the usual: a geometry takes many NumPy calls, whatever their size."""
        return max(
            super().chunk_size(draws), min(_CHUNK // max(draws // 4, 1), 8 * self.least_chunk)
        )

    def untied(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the log likelihood with every term free, and the log prior on ``x``."""
        with np.errstate(all="ignore"):
            points = self.space.decode(x, soft=True)
            sums = self._terms.sums(points.packed, points.noise)
            return sums.log_norm - Solution(sums.solved.remainder).chi2 / 2, points.log_prior

    def free_score(self, x: np.ndarray) -> np.ndarray:
        """Return the sum of the two."""
        return np.add(*self.untied(x))

    def score(self, x: np.ndarray) -> np.ndarray:
        """Return a smooth estimate of the log marginal likelihood: the median draw's weight."""
        with np.errstate(all="ignore"):
            points = self.space.decode(x, soft=True)
            sums = self._terms.sums(points.packed, points.noise)
            log_weight = self.geometry.median(points.elements, sums.solved.remainder)
            return log_weight + points.log_prior + sums.log_norm + sums.solved.log_volume

    def draw(self, x: np.ndarray, rng: np.random.Generator, count: int) -> tuple[Draws, np.ndarray]:
        """Draw the geometry ``count`` times at each point, and keep one of the draws."""
        with np.errstate(all="ignore"):
            points = self.space.decode(x)
            sums = self._terms.sums(points.packed, points.noise)
            drawn = self.geometry.draw(points.elements, sums.solved.remainder, rng, count)
            choice, log_weight, noise = pick_one(drawn.log_weight, rng)
            rows, shape = np.arange(len(x)), drawn.log_weight.shape
            kept = {n: np.broadcast_to(v, shape)[choice, rows] for n, v in drawn.columns.items()}
            rest, log_prior = self._terms.finish(sums, drawn.terms[:, choice, rows], rng)
            log_weight = log_weight + log_prior + points.log_prior
            log_weight += sums.log_norm + sums.solved.log_volume
        columns = kept | points.elements | points.noise | rest
        return Draws(np.where(np.isfinite(log_weight), log_weight, -np.inf), columns), noise
