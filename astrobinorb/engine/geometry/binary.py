"""The Keplerian orbit as a `Problem`: from nonlinear points to weighted draws of everything."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import elements
from ..blocks import Block, PositionBlock, RelativeVelocityBlock, VelocityBlock, pack_orbits
from ..densities import Density
from ..eclipse import Eclipse
from ..gram import Solution, chi2_at, ridged
from ..parallel import Workers
from ..sampling.optimise import Score, climb
from ..sampling.target import Columns, Draws, GridProblem, NoSolutionError, Peaks, pick_one
from ..search.looks import Search, free_chi2
from ..search.stopping_rule import find_peaks
from ..space import Points, Space
from ..tuning import FINAL_MARGIN
from . import angles
from .binary_prior import OrbitPrior

_NO_GRAM = np.zeros((5, 5, 1))


class Deviates(NamedTuple):
    """The random numbers behind the linear draws. Each array ends with (draws, points)."""

    angles: np.ndarray  # two uniform: omega and cos i
    normal: np.ndarray  # four: the two K and the two components of the axis; or A, B, F, G
    scale: np.ndarray | None  # uniform: the parallax or the mass. None smooths their priors
    even_share: float  # of the angles that are drawn evenly

    @classmethod
    def median(cls, points: int) -> "Deviates":
        """Return those of the one median draw at each point."""
        return cls(np.full((2, 1, points), 0.5), np.zeros((4, 1, points)), None, 0.0)

    @classmethod
    def random(cls, rng: np.random.Generator, count: int, points: int) -> "Deviates":
        """Return those of ``count`` independent draws at each point."""
        uniform, normal = rng.random((3, count, points)), rng.standard_normal((4, count, points))
        # Many draws are asked for when the angles have a second solution, or an odd shape.
        return cls(uniform[:2], normal, uniform[2], 0.02 if count < 8 else 0.25)


class _State(NamedTuple):
    """The sums at a set of points, with the velocities' zero points solved."""

    points: Points
    log_weight: np.ndarray
    log_norm: np.ndarray
    position_gram: np.ndarray
    velocity_gram: np.ndarray
    relative_gram: np.ndarray | None
    zero_points: Solution | None

    @property
    def amplitude_gram(self) -> np.ndarray:
        if self.zero_points is None:
            return _NO_GRAM
        gram, relative = self.zero_points.remainder, self.relative_gram
        return np.ascontiguousarray(gram if relative is None else gram + relative)


@dataclass(kw_only=True)
class OrbitProblem(GridProblem):
    """Positions, velocities or both, with their priors.

    ``zero_point_priors`` has an entry for each column of the velocities' zero points.
    ``look_below`` says that the shortest period is only a default, which may be too long.
    """

    blocks: list[Block]
    space: Space
    prior: OrbitPrior
    zero_point_priors: tuple[Density | None, ...] = ()
    eclipse: Eclipse | None = None
    look_below: bool = False

    def __post_init__(self) -> None:
        kinds: dict[type, Any] = {type(block): block for block in self.blocks}
        self.positions: PositionBlock | None = kinds.get(PositionBlock)
        self.velocities: VelocityBlock | None = kinds.get(VelocityBlock)
        self.relative: RelativeVelocityBlock | None = kinds.get(RelativeVelocityBlock)
        self.dimensions = self.space.dimensions
        self.point_cost = 600 + sum(block.cost for block in self.blocks)
        self.draw_cost = 400
        self.least_chunk = min(block.least_chunk for block in self.blocks)
        self.first_draws = 1 if self._gaussian else 2

    @cached_property
    def _centred(self) -> tuple[VelocityBlock | None, np.ndarray]:
        """The velocities less rough zero points, and those: chi^2 then cancels less badly."""
        block = self.velocities
        if block is None:
            return None, np.zeros(0)
        weight = 1 / np.sqrt(block.variance)
        design = block.zero_points * weight[:, None]
        centre = np.linalg.lstsq(design, block.value * weight, rcond=None)[0]
        return replace(block, value=block.value - block.zero_points @ centre), centre

    @cached_property
    def _zero_point_guide(self) -> tuple[np.ndarray, np.ndarray] | None:
        priors = self.zero_point_priors
        if not any(priors):
            return None
        means = np.array([prior.centre if prior else 0.0 for prior in priors]) - self._centred[1]
        return means, np.array([prior.spread**-2 if prior else 0.0 for prior in priors])

    @property
    def _gaussian(self) -> bool:
        """Whether A, B, F, G are the only linear parameters, and exactly Gaussian."""
        flat = self.prior.flat_in_thiele_innes and self.prior.inclination is None
        return flat and self.velocities is None

    def search(self, workers: Workers, effort: float = 1.0) -> Peaks:
        """Scan the periods, and follow each candidate to its peak."""
        search = Search(self.blocks, self.space, workers)
        free = replace(self, eclipse=None)
        peaks, self.search_incomplete = find_peaks(search, free.score_for, effort=effort)
        if self.eclipse is None:
            return peaks
        starts, too_many = self.eclipse.starts(peaks, self.space, free._median_omega(peaks.centre))
        self.search_incomplete |= too_many
        return climb(search.threaded(self.score), starts, lambda _: FINAL_MARGIN)

    def _median_omega(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._draw_all(self._state(x, soft=True), Deviates.median(len(x)))[0]["omega"][0]

    def require_primary_eclipse(self, peaks: Peaks) -> None:
        """Refuse an eclipse that only the other conjunction suits: no draw would have weight."""
        best = peaks.centre[[peaks.log_mass.argmax()]]
        if self.eclipse and self.eclipse.is_other(
            self.space.decode(best), self._median_omega(best)
        ):
            raise NoSolutionError(
                "at the time given as t_conjunction, the velocities put the primary in front of "
                "the secondary, not behind it: give the time of the other eclipse, or check which "
                "star the velocities belong to"
            )

    def _log_prior(
        self, points: Points, draws: Columns, uniform: np.ndarray | None, soft: bool = False
    ) -> np.ndarray:
        log_prior = self.prior.weigh(draws, uniform, soft)
        if self.eclipse is None:
            return log_prior
        return log_prior + self.eclipse.log_density(points, draws["omega"], soft)

    def score_for(self, blocks: list[Block]) -> Score:
        """Return `score` for other measurements of the same kinds."""
        return replace(self, blocks=blocks).score

    def from_unit_cube(self, cube: np.ndarray) -> np.ndarray:
        """Return ``x`` for fractions of the ranges of log P, e and tau."""
        return self.space.encode(*self.space.orbit_in_cube(cube))

    def bound(self, cube: np.ndarray, floor: float) -> np.ndarray:
        """Return -chi^2/2 with each star's omega free, which can only lower chi^2."""
        orbit, bound = pack_orbits(*self.space.orbit_in_cube(cube)), np.zeros(len(cube))
        rows = np.arange(len(cube))
        for block in reversed(self.blocks):  # the velocities alone rule out most cells
            if len(rows):
                bound[rows] -= 0.5 * free_chi2([block], orbit.take(rows, axis=1))
                rows = rows[bound[rows] > floor]
        return bound

    def score(self, x: np.ndarray) -> np.ndarray:
        """Return a smooth estimate of the log marginal likelihood: the median draw's weight."""
        return self.score_at(x, Deviates.median(len(x)))

    def score_at(self, x: np.ndarray, deviates: Deviates) -> np.ndarray:
        """Return the log weight of one given draw at each point, with the priors' limits soft."""
        with np.errstate(all="ignore"):
            state = self._state(x, soft=True)
            draws, log_weight = self._draw_all(state, deviates)
            log_prior = self._log_prior(state.points, draws, deviates.scale, soft=True)
            return state.log_weight + log_weight[0] + log_prior[0]

    def draw(self, x: np.ndarray, rng: np.random.Generator, count: int) -> tuple[Draws, np.ndarray]:
        """Draw the linear parameters ``count`` times at each point, and keep one of the draws."""
        return self.draw_at(x, Deviates.random(rng, count, len(x)), rng)

    def draw_at(
        self, x: np.ndarray, deviates: Deviates, rng: np.random.Generator
    ) -> tuple[Draws, np.ndarray]:
        """Do as `draw`, with given deviates."""
        with np.errstate(all="ignore"):
            state = self._state(x)
            draws, log_weight = self._draw_all(state, deviates)
            log_weight = log_weight + self._log_prior(state.points, draws, deviates.scale)
            choice, log_mean, noise = pick_one(log_weight, rng)
            rows = np.arange(len(x))
            kept = {name: v if v.ndim == 1 else v[choice, rows] for name, v in draws.items()}
            return self._finish(state, kept, log_mean, rng), noise

    def draw_as_in_paper(
        self, x: np.ndarray, rng: np.random.Generator, counts: tuple[int, int]
    ) -> tuple[Draws, np.ndarray]:
        """Draw psi from the positions alone, then lambda at each psi (Sections 4.2 and 5.1)."""
        with np.errstate(all="ignore"):
            state = self._state(x)
            if self.positions is None:
                draws, log_weight = self._draw_all(state, Deviates.random(rng, counts[1], len(x)))
            else:
                normal = rng.standard_normal((4, counts[0], len(x)))
                draws, log_weight = self._draw_thiele_innes(state, normal)
                if self.velocities is not None:
                    draws, log_weight = self._add_amplitudes(
                        state, draws, log_weight, rng, counts[1]
                    )
            log_weight = log_weight + self.prior.weigh(draws, rng.random(log_weight.shape))
            shape = log_weight.shape
            draws = {name: np.broadcast_to(values, shape) for name, values in draws.items()}
            found = self._finish(state, draws, log_weight - np.log(shape[0]), rng)
        return found, np.tile(np.arange(len(x)), shape[0])

    def _state(self, x: np.ndarray, soft: bool = False) -> _State:
        points = self.space.decode(x, soft)
        orbit, log_weight, log_norm = points.packed, points.log_prior, np.zeros(len(x))
        position_gram, velocity_gram, zero_points = _NO_GRAM, _NO_GRAM, None
        if self.positions is not None:
            position_gram, log_norm = self.positions.sums(orbit, points.noise)
        if (block := self._centred[0]) is not None:
            velocity_gram, more = block.sums(orbit, points.noise)
            zero_points = Solution(velocity_gram, len(velocity_gram) - 5, self._zero_point_guide)
            log_weight, log_norm = log_weight + zero_points.log_volume, log_norm + more
        relative_gram = None
        if self.relative is not None:
            relative_gram, more = self.relative.term_sums(orbit, points.noise)
            log_norm = log_norm + more
        grams = position_gram, velocity_gram, relative_gram
        return _State(points, log_weight + log_norm, log_norm, *grams, zero_points)

    def _draw_all(self, state: _State, deviates: Deviates) -> tuple[Columns, np.ndarray]:
        """Return draws of shape (count, points)."""
        if self._gaussian:
            return self._draw_thiele_innes(state, deviates.normal)
        points, shape = state.points, deviates.normal.shape[1:]
        hints = np.zeros((6, shape[1]))
        amplitude_gram = state.amplitude_gram
        if self.velocities is not None:
            hints[0] = hints[2] = angles.omega_of_velocities(amplitude_gram)
        if self.positions is not None:
            _, hints[1], hints[0], _ = elements.campbell(*Solution(state.position_gram).best())
            # One position gives cos i = 0, where by symmetry Newton's method would stay.
            hints[1] = np.nan_to_num(hints[1]) if np.ptp(self.positions.time) else 0.5
            if self.velocities is None:
                hints[2] = hints[0]
        smooth = deviates.scale is None
        if self.eclipse is not None:
            hints[2], hints[5] = self.eclipse.omega_guide(points, near=hints[0])
        hints[3:5] = self.prior.axis_hints(points.period, points.eccentricity, smooth)

        out = np.empty((7, *shape))
        angles.draw_orbits(
            ridged(state.position_gram),
            amplitude_gram,
            self.prior.setup,
            hints,
            deviates.even_share,
            np.ascontiguousarray(deviates.angles),
            np.ascontiguousarray(deviates.normal),
            out,
        )
        draws = {"period": points.period, "eccentricity": points.eccentricity}
        draws["omega"] = out[angles.OMEGA]
        if self.positions is not None:
            north, east = out[angles.NORTH], out[angles.EAST]
            draws["semimajor_axis"] = np.sqrt(north * north + east * east)
            draws["cos_i"], draws["node"] = out[angles.COS_I], np.arctan2(east, north)
        return draws | self._amplitudes(out[angles.K1], out[angles.K2]), out[angles.LOG_WEIGHT]

    def _amplitudes(self, k1: np.ndarray, k2: np.ndarray) -> Columns:
        measured = {"K1": self.prior.primary, "K2": self.prior.secondary}
        return {name: k for name, k in (("K1", k1), ("K2", k2)) if measured[name]}

    def _draw_thiele_innes(self, state: _State, normal: np.ndarray) -> tuple[Columns, np.ndarray]:
        points, solution = state.points, Solution(state.position_gram)
        psi = solution.draw(normal)
        axis, cos_i, omega, node = elements.campbell(*psi)
        draws = {"period": points.period, "eccentricity": points.eccentricity}
        draws |= {"semimajor_axis": axis, "cos_i": cos_i, "omega": omega, "node": node}
        # Eq. (20), then from dA dB dF dG to the measure that the prior is given in.
        log_weight = solution.log_volume - 0.5 * solution.chi2
        return draws, log_weight - np.log(axis**2 * (1 - cos_i**2))

    def _add_amplitudes(
        self,
        state: _State,
        draws: Columns,
        log_weight: np.ndarray,
        rng: np.random.Generator,
        count: int,
    ) -> tuple[Columns, np.ndarray]:
        draws = {name: v if v.ndim == 1 else np.repeat(v, count, 0) for name, v in draws.items()}
        shape = draws["omega"].shape
        k1, k2, log_spectra = out = np.empty((3, *shape))
        normal = rng.standard_normal((2, *shape))
        angles.draw_amplitudes(state.amplitude_gram, self.prior.setup, draws["omega"], normal, out)
        turn = np.pi * (k1 + k2 < 0)
        draws |= {"omega": draws["omega"] + turn, "node": draws["node"] + turn}
        draws |= self._amplitudes(np.abs(k1), np.abs(k2))
        return draws, np.repeat(log_weight, count, 0) + log_spectra  # Eq. (B.5)

    def _finish(
        self, state: _State, draws: Columns, log_weight: np.ndarray, rng: np.random.Generator
    ) -> Draws:
        """Add the zero points, chi^2 and the rest of the nonlinear parameters."""
        points, omega = state.points, draws["omega"]
        log_weight = log_weight + state.log_weight
        draws |= {"tau": points.tau, **points.noise}
        if self.positions is None and (tilt := self.prior.inclination) is not None:
            draws["cos_i"] = np.cos(np.radians(tilt.quantile(rng.random(omega.shape))))
        if self.positions is not None:
            psi = elements.thiele_innes(
                draws["semimajor_axis"], draws["cos_i"], omega, draws["node"]
            )
            draws["position_chi2"] = chi2_at(state.position_gram, psi)
        if (solution := state.zero_points) is not None:
            terms = elements.velocity_terms(draws.get("K1", 0.0), draws.get("K2", 0.0), omega)
            shifts = solution.draw(rng.standard_normal((solution.count, *omega.shape)), terms)
            log_weight = log_weight + solution.undo_guide(shifts)
            draws["velocity_chi2"] = chi2_at(state.velocity_gram, np.concatenate([shifts, terms]))
            if state.relative_gram is not None:
                draws["relative velocity_chi2"] = chi2_at(state.relative_gram, terms)
            for j, (shift, centre) in enumerate(zip(shifts, self._centred[1], strict=True)):
                draws[f"zero_point_{j}"] = shift + centre
                if self.zero_point_priors and (prior := self.zero_point_priors[j]) is not None:
                    log_weight = log_weight + prior.log_pdf(shift + centre)
        chi2 = sum(values for name, values in draws.items() if name.endswith("_chi2"))
        draws["log_likelihood"] = state.log_norm - 0.5 * chi2
        log_weight = np.where(np.isfinite(log_weight), log_weight, -np.inf)
        columns = {name: np.broadcast_to(v, omega.shape).ravel() for name, v in draws.items()}
        return Draws(log_weight.ravel(), columns)
