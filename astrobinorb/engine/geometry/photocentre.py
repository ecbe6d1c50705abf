"""The geometry of a photocentre that is all that was seen: its terms are as free as positions'."""

import numpy as np

from .. import elements
from ..blocks.base import PHOTOCENTRE
from ..gram import Solution, chi2_at
from ..sampling.target import Columns
from . import angles
from .amplitudes.photocentre import PhotocentrePhysics
from .angle_draws import compiled_draws, median_draw
from .base import Drawn, Geometry

#: Where an orbit gains less than this in chi^2, one too small to see may hold much of the weight.
_WEAK = 40.0


class Lone(Geometry):
    """The terms are the parallax, which is drawn last, and the photocentre's A, B, F, G."""

    terms = ["parallax", *PHOTOCENTRE]  # noqa: RUF012
    point_cost, draw_cost, first_draws = 600.0, 600.0, 2

    def __init__(self, physics: PhotocentrePhysics) -> None:
        self._physics, self._setup = physics, physics.orientation.setup
        prior, centre = physics.priors.get("parallax"), physics.parallax_centre
        self._guide = None
        if prior is not None:
            self._guide = np.array([prior.centre - centre]), np.array([prior.spread**-2])

    def _weighed(
        self,
        orbits: Columns,
        solved: Solution,
        out: np.ndarray,
        deviates: np.ndarray,
        rng: np.random.Generator | None,
    ) -> Drawn:
        """Add the parallax and the prior to the compiled draws. With no ``rng`` they are smooth."""
        axis = np.sqrt(out[angles.NORTH] ** 2 + out[angles.EAST] ** 2)
        node, omega = np.arctan2(out[angles.EAST], out[angles.NORTH]), out[angles.OMEGA]
        constants = elements.thiele_innes(axis, out[angles.COS_I], omega, node)
        shift = solved.draw(deviates, constants)
        # The angles that are returned are the secondary's, on the other side.
        draws = {"omega": omega + np.pi, "node": node, "inclination": np.arccos(out[angles.COS_I])}
        draws |= {"photocentre_axis": axis, "parallax": shift[0] + self._physics.parallax_centre}
        # The compiled draws are per unit of d(cos i) a da, and the prior per unit of di da.
        log_weight = out[angles.LOG_WEIGHT] - np.log(axis * np.sin(draws["inclination"]) + 1e-300)
        if self._setup.cos_i_fixed:
            log_weight = out[angles.LOG_WEIGHT] - np.log(axis)
        log_weight = log_weight + solved.log_volume + solved.undo_guide(shift)
        values = orbits | draws
        log_weight += self._physics.log_prior(values, rng)
        return Drawn(values, np.concatenate([shift, constants]), log_weight)

    def median(self, orbits: Columns, gram: np.ndarray) -> np.ndarray:
        solved = Solution(gram, 1, self._guide)
        out = median_draw(solved.remainder, None, self._setup)
        return self._weighed(orbits, solved, out, 0 * out[:1], None).log_weight[0]

    def draw(
        self, orbits: Columns, gram: np.ndarray, rng: np.random.Generator, count: int
    ) -> Drawn:
        solved, shape = Solution(gram, 1, self._guide), (count, gram.shape[-1])
        sky, even_share = solved.remainder, 0.02 if count < 8 else 0.25
        uniform, normal = rng.random((2, *shape)), rng.standard_normal((4, *shape))
        out = compiled_draws(sky, None, self._setup, uniform, normal, even_share)
        if (weak := np.flatnonzero(sky[4, 4] - Solution(sky).chi2 < _WEAK)).size:
            out[..., weak] = self._with_unseen(out[..., weak], sky[..., weak], rng)
        return self._weighed(orbits, solved, out, rng.standard_normal((1, *shape)), rng)

    def _with_unseen(
        self, out: np.ndarray, sky: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Let draws from the prior stand for the orbits that are smaller than their own error.

        A prior uniform in log a piles up there, where draws from the likelihood seldom fall.
        """
        smallest, unseen = self._physics.orientation.smallest_axis, np.zeros(out.shape)
        error = 2 / np.sqrt(np.einsum("iin->n", sky[:4, :4]))
        reach = np.log1p((error / smallest) ** 2)
        size, tilt, omega, node = rng.random((4, *out.shape[1:]))
        axis, node = smallest * np.sqrt(np.expm1(reach * size)), 2 * np.pi * node
        fixed = self._setup.cos_i_fixed
        unseen[angles.COS_I] = self._setup.cos_i if fixed else 2 * tilt - 1
        unseen[angles.OMEGA] = np.pi * omega
        unseen[angles.NORTH], unseen[angles.EAST] = axis * np.cos(node), axis * np.sin(node)
        constants = elements.thiele_innes(axis, unseen[angles.COS_I], unseen[angles.OMEGA], node)
        volume = (1 if fixed else 2) * np.pi**2 * reach * (axis**2 + smallest**2)
        unseen[angles.LOG_WEIGHT] = np.log(volume) - chi2_at(sky, constants) / 2

        seen = out[angles.NORTH] ** 2 + out[angles.EAST] ** 2
        out[angles.LOG_WEIGHT][seen < error**2] = -np.inf
        # Of each pair one is kept, by its share of the weight under a prior uniform in log a.
        sizes = np.log(np.array([seen, axis**2]) + smallest**2)
        both = np.array([out[angles.LOG_WEIGHT], unseen[angles.LOG_WEIGHT]]) - sizes
        total = np.logaddexp(*both)
        swap = np.log(rng.random(total.shape)) < both[1] - total
        out = np.where(swap, unseen, out)
        out[angles.LOG_WEIGHT] = total + np.where(swap, sizes[1], sizes[0])
        return out
