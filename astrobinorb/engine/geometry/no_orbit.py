"""The geometry of a star that is fitted with no companion."""

import numpy as np

from ..sampling.target import Columns
from .base import Drawn, Geometry


class NoOrbit(Geometry):
    """It has no terms, so every linear parameter is marginalised and drawn as a nuisance."""

    point_cost, draw_cost, first_draws = 50.0, 10.0, 1

    def __init__(self) -> None:
        self.groups = [()]

    def median(self, orbits: Columns, grams: list[np.ndarray]) -> Drawn:
        """Return the likelihood of the nuisance terms at their best."""
        log_weight = -grams[0][-1] / 2
        return Drawn({"omega": np.zeros(log_weight.shape)}, log_weight)

    def draw(
        self, orbits: Columns, grams: list[np.ndarray], rng: np.random.Generator, count: int
    ) -> Drawn:
        """Return the `median`: nothing here is random."""
        return self.median(orbits, grams)

    def finish(self, kept: Columns, rng: np.random.Generator) -> tuple[Columns, list[np.ndarray]]:
        """Return the draws as they are, and no terms."""
        return dict(kept), [np.zeros((0, len(kept["omega"])))]
