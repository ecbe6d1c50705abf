"""The residuals from the best orbit, with all that the orbit could still take up as linear terms.

Any noise can then be weighed in milliseconds, with the orbit marginalised.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..blocks import Block, RowBlock
from ..blocks.compiled_bases import CONSTANT
from ..blocks.joint_sums import centre_of
from ..densities import Density
from ..gram import Solution
from ..noise.correlated import Covariance
from ..noise.white import Noise
from ..problem import Problem
from ..sampling.target import Peaks, stacked
from ..space import Coordinates, Decoded

#: Derivatives are taken over this share of a standard deviation.
_STEP = 0.01
#: A column of which the earlier ones leave less than this share adds only rounding error.
_REDUNDANT = 1e-5


class RowGroups(NamedTuple):
    """What is known of each of one block's rows, as the user counts them.

    ``drifts`` has the columns that each further degree of a drift would add, and ``own_gammas``
    those of a systemic velocity for each star, unless it has that or cannot have it.
    """

    instrument: np.ndarray
    star: np.ndarray
    night: np.ndarray
    drifts: list[np.ndarray]
    own_gammas: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class LinearRows(RowBlock):
    """The measurements of a ``source``, whose noise they have. No term depends on an orbit."""

    source: Block

    @property
    def noun(self) -> str:  # type: ignore[override]
        """The source's, by which the noise is named."""
        return self.source.noun

    @property
    def per_row(self) -> int:
        """How many measurements make one of the user's rows."""
        return len(self.time) * self.source.repeats // len(self.source.time)

    def design(self, orbit: np.ndarray) -> np.ndarray:
        """Return the same columns at each point."""
        columns = np.column_stack([self.factors, self.value])
        return np.broadcast_to(columns, (orbit.shape[1], *columns.shape))

    def with_columns(self, factors: np.ndarray) -> Self:
        """Return the rows with these terms in place of their own."""
        names = tuple(map(str, range(factors.shape[1])))
        return replace(self, factors=factors, names=names, bases=(CONSTANT,) * len(names))

    def sums_for(self, noise: Noise, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gram matrix and the log normalisation at this many points of the noise."""
        noise = dict(zip(noise, stacked(noise.values(), (points,)), strict=True))
        return self.term_sums(np.zeros((0, points)), noise)

    def white_variance(self, noise: Noise) -> np.ndarray:
        """Return each measurement's, with one point's scales and jitters."""
        (scale,), (jitter,) = self.row_noise(noise, 1)
        return self.variance * scale**2 + jitter**2


def _columns(block: Block, orbits: np.ndarray, effects: Noise) -> np.ndarray:
    """Return the design matrix and the data, of shape (orbits, measurements, columns)."""
    if block.covariance is not None:
        return block.perturbed_design(orbits, effects)
    factors, bases, _ = block.row_terms
    functions = block.functions(orbits, bases, effects)[:, :: block.repeats]
    columns = (functions[:, :, None] * factors).reshape(len(functions), block.value.size, -1)
    return block.less_offsets(columns, orbits, effects)


def _as_rows(block: Block) -> LinearRows:
    """Return the measurements of `_columns`, with no terms yet."""
    row = np.arange(block.value.size) // (block.value.size // len(block.time))
    if block.covariance is None:
        variance, direction = block.row_terms.variance.ravel(), block.sky_directions
    else:
        variance, direction = np.diag(block.covariance), np.zeros((len(row), 0))
    return LinearRows(
        source=block,
        time=block.time[row],
        value=np.zeros(len(row)),
        variance=variance,
        covariance=block.covariance,
        direction=direction,
        jitter_group=block.jitter_group[row],
        scale_group=None if block.scale_group is None else block.scale_group[row],
        stand_ins=block.stand_ins_among(row),
        shared=block.shared,
        factors=np.zeros((len(row), 0)),
        names=(),
        bases=(),
    )


def independent(design: np.ndarray) -> np.ndarray:
    """Return which of some columns of unit length add to those before them."""
    left, kept = design.T.copy(), np.zeros(design.shape[1], bool)
    for j, column in enumerate(left):
        if (length := np.linalg.norm(column)) > _REDUNDANT:
            kept[j] = True
            left[j + 1 :] -= np.outer(left[j + 1 :] @ column, column) / length**2
    return kept


def _prior_rows(
    blocks: Sequence[Block], priors: Mapping[str, Density], names: list[str]
) -> np.ndarray:
    """Return each prior on a nuisance term as one more measurement, of unit error."""
    centre = centre_of(blocks)
    known = [name for name in centre if name in priors]
    rows = np.zeros((len(known), len(names) + 1))
    for j, name in enumerate(known):
        prior = priors[name]
        rows[j, [names.index(name), -1]] = np.array([1, prior.centre - centre[name]]) / prior.spread
    return rows


def _in_sigma(
    blocks: Sequence[Block],
    prior_rows: np.ndarray,
    names: list[str],
    errors: list[np.ndarray],
    orbit: np.ndarray,
    effects: Noise,
) -> np.ndarray:
    """Return the columns of these terms and the data at one orbit: series, priors, then entries.

    ``errors`` are those of each series in time.
    """
    series: list[np.ndarray] = []
    fixed = [prior_rows]
    for block in blocks:
        columns = np.zeros((block.value.size, len(names) + 1))
        columns[:, [*map(names.index, block.terms), -1]] = _columns(block, orbit[:, None], effects)[
            0
        ]
        if block.periodic:
            series.append(columns / errors[len(series)][:, None])
        else:
            fixed.append(Covariance(np.asarray(block.covariance)).as_stated(columns[None])[0][0])
    return np.concatenate([*series, *fixed])


def stencil(space: Coordinates, peaks: Peaks) -> Decoded:
    """Return the weightiest peak, then a small step along each of its orbits' axes, then back."""
    best, known = peaks.log_mass.argmax(), space.orbit_dimensions
    steps = np.zeros((known, peaks.centre.shape[1]))
    if known:
        axes, lengths, _ = np.linalg.svd(peaks.axes[best, :known], full_matrices=False)
        steps[:, :known] = _STEP * (axes * lengths).T
    offsets = np.vstack([np.zeros(steps.shape[1]), steps, -steps])
    return space.decode(peaks.centre[best] + offsets, soft=True)


def first_point(noise: Noise) -> Noise:
    """Return the noise at the first of some points."""
    return {name: values[:1] for name, values in noise.items()}


@dataclass(frozen=True, kw_only=True)
class Linearised:
    """The ``blocks`` are the series in time, which all have the same columns.

    ``fixed`` has the same for entries and priors, with unit errors and the residuals last.
    ``orbit`` is packed, ``terms`` has the best value of each linear term there, and ``noise`` is
    of one point. ``units`` has the first columns' terms, each with what 1 stands for in it.
    """

    blocks: list[LinearRows]
    fixed: np.ndarray
    noise: Noise
    orbit: np.ndarray
    terms: Mapping[str, float]
    units: Mapping[str, float]

    @classmethod
    def at(cls, problem: Problem, peaks: Peaks) -> Self:
        """Linearise about the weightiest peak. No mass constraints hold between the amplitudes."""
        points = stencil(problem.space, peaks)
        blocks = [block.holding_effects(points.effects) for block in problem.blocks]
        return cls.about(
            blocks, problem.priors, points.packed, first_point(points.noise), points.effects
        )

    @classmethod
    def about(
        cls,
        sources: Sequence[Block],
        priors: Mapping[str, Density],
        orbits: np.ndarray,
        noise: Noise,
        effects: Noise | None = None,
    ) -> Self:
        """Fit the terms at one packed orbit, with its derivatives if it has a `stencil`."""
        known = orbits.shape[1] // 2
        names = list(dict.fromkeys(name for block in sources for name in block.terms))
        blocks = [_as_rows(block) for block in sources if block.periodic]
        errors = [np.sqrt(rows.white_variance(noise)) for rows in blocks]
        # One orbit at a time, for the sake of memory.
        prior_rows = _prior_rows(sources, priors, names)
        each = (
            _in_sigma(
                sources,
                prior_rows,
                names,
                errors,
                orbit,
                {n: v[[j]] for n, v in (effects or {}).items()},
            )
            for j, orbit in enumerate(orbits.T)
        )
        columns = next(each)
        lengths = np.linalg.norm(columns[:, :-1], axis=0)
        lengths[lengths == 0] = np.inf  # a star that has no rows keeps still
        terms = np.linalg.lstsq(columns[:, :-1] / lengths, columns[:, -1], rcond=1e-9)[0]
        factors = np.append(-terms / lengths, 1)
        misses = np.array([columns @ factors, *(nearby @ factors for nearby in each)])
        design = np.hstack([columns[:, :-1], (misses[1 : 1 + known] - misses[1 + known :]).T])
        design /= np.linalg.norm(design, axis=0) + 1e-300
        whole = np.column_stack([design[:, (kept := independent(design))], misses[0]])

        *parts, rest = np.split(whole, np.cumsum([len(rows.time) for rows in blocks]))
        for b, (rows, part) in enumerate(zip(blocks, parts, strict=True)):
            part = part * errors[b][:, None]
            blocks[b] = replace(rows.with_columns(part[:, :-1]), value=part[:, -1])
        best_terms = dict(zip(names, (terms / lengths).tolist(), strict=True))
        units = {name: 1 / size for name, size, k in zip(names, lengths, kept, strict=False) if k}
        return cls(
            blocks=blocks,
            fixed=rest,
            noise=noise,
            orbit=orbits[:, :1],
            terms=best_terms,
            units=units,
        )

    @property
    def width(self) -> int:
        """The number of linear terms."""
        return self.fixed.shape[1] - 1

    @property
    def freedom(self) -> int:
        """The number of measurements less that of the terms."""
        return sum(block.count for block in self.blocks) + len(self.fixed) - self.width

    @cached_property
    def _sums(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [block.sums_for(self.noise, 1) for block in self.blocks]

    @cached_property
    def gram(self) -> np.ndarray:
        """The Gram matrix of everything, at `noise`."""
        return sum((gram for gram, _ in self._sums), (self.fixed.T @ self.fixed)[..., None])

    @property
    def chi2(self) -> float:
        """The least chi^2."""
        return float(Solution(self.gram).chi2[0])

    @property
    def best_log_likelihood(self) -> float:
        """The log likelihood at `noise`, with every term at its best value."""
        return float(sum(log_norm[0] for _, log_norm in self._sums)) - self.chi2 / 2

    @cached_property
    def misfit(self) -> float:
        """-2 times `best_log_likelihood`."""
        return -2 * self.best_log_likelihood

    @cached_property
    def restricted_misfit(self) -> float:
        """The same with the terms marginalised. It compares noises, for one set of terms."""
        return self.misfit - 2 * float(Solution(self.gram).log_volume[0])

    def estimates(self) -> dict[str, tuple[float, float]]:
        """Return each linear term's best value at `noise`, and its error."""
        gram = self.gram[..., 0]
        covariance = np.linalg.pinv(gram[:-1, :-1], hermitian=True)
        shifts, errors = covariance @ gram[:-1, -1], np.sqrt(np.abs(np.diag(covariance)))
        return {
            name: (float(self.terms[name] + unit * shift), float(unit * error))
            for (name, unit), shift, error in zip(self.units.items(), shifts, errors, strict=False)
        }

    def log_evidence(
        self, b: int, noise: Noise, points: int, spreads: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the log likelihood with the terms marginalised, as one block's noise varies.

        ``spreads`` has the widths of normal priors on the last terms, at each point.
        """
        gram, log_norm = self.blocks[b].sums_for({**self.noise, **noise}, points)
        others = [self._sums[other][0] for other in range(len(self.blocks)) if other != b]
        gram = gram + sum(others, (self.fixed.T @ self.fixed)[..., None])
        for j, spread in enumerate([] if spreads is None else spreads[::-1], 2):
            gram[-j, -j] += spread**-2
            log_norm = log_norm - np.log(np.sqrt(2 * np.pi) * spread)
        solution = Solution(gram)
        return np.nan_to_num(log_norm + solution.log_volume - solution.chi2 / 2, nan=-np.inf)

    def with_block(self, b: int, block: LinearRows, noise: Noise | None = None) -> Self:
        """Return the same with one block replaced, and with any more ``noise``."""
        blocks = [*self.blocks[:b], block, *self.blocks[b + 1 :]]
        return replace(self, blocks=blocks, noise={**self.noise, **(noise or {})})

    def with_columns(self, b: int, columns: np.ndarray) -> Self:
        """Return the same with more terms, which only one block has."""
        each = [np.zeros((len(rows.time), columns.shape[1])) for rows in self.blocks]
        return self.with_joint_columns([*each[:b], columns, *each[b + 1 :]])

    def with_joint_columns(self, columns: Sequence[np.ndarray]) -> Self:
        """Return the same with more terms, given each block's columns for them."""
        blocks = [
            rows.with_columns(np.hstack([rows.factors, more]))
            for rows, more in zip(self.blocks, columns, strict=True)
        ]
        fixed = np.insert(self.fixed, [self.width] * columns[0].shape[1], 0.0, axis=1)
        return replace(self, blocks=blocks, fixed=fixed)

    def only_with(self, names: Collection[str]) -> Self:
        """Return the same with these white terms in the variances, and no other noise."""
        noise = {name: self.noise[name] for name in names}
        blocks = [replace(block.with_noise(noise), shared=()) for block in self.blocks]
        return replace(self, blocks=blocks, noise={})

    def residuals(self, b: int) -> np.ndarray:
        """Return what the best terms leave of one block."""
        return self.blocks[b].value - self.blocks[b].factors @ Solution(self.gram).best()[:, 0]
