"""One block's noise while it is being chosen: the terms so far, and those that it may still get."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtrc

from ..noise.shared import Shared, shared_name
from ..noise.terms import (
    CORRELATED,
    JITTER,
    MOST_CYCLES,
    MOST_GROWTH,
    NIGHTLY,
    PERIODIC,
    SCALE,
    Size,
    Term,
    rows_of,
)
from ..noise.white import UNSCALED, Noise, jitter_name, scale_name
from ..thresholds import FALSE_ALARM
from .cells import cells_of
from .linearised import Linearised, LinearRows, RowGroups
from .white_terms import Curves, White, trial_sizes, weighed, white_terms

#: A prior begins at this share of the errors, or at this scale: less changes no error bar.
_LEAST_SHARE, _LEAST_SCALE = 0.25, 1.03
#: It ends at this many times the rows' scatter, or their errors if that is more.
_TIMES_SCATTER, _TIMES_ERRORS = 3.0, 10.0
#: An oscillation lasts for this many cycles. At the fewest it is a smooth wander.
_CYCLES = Size(0.05, 0.0, MOST_CYCLES)
#: A term of nights needs this many with several rows, and an oscillation this many epochs.
_LEAST_NIGHTS, _LEAST_EPOCHS = 3, 12
#: Cells of this many measurements know their scatter to a fifth. The terms of smaller ones may be
#: larger than their best value, but not smaller.
_SURELY_SORTED = 16
#: This many instruments are tried for a term of nights by themselves.
_MOST_ALONE = 3


def size_range(block: LinearRows, rows: np.ndarray) -> Size:
    """Return the prior of a jitter or a shared term on some of the user's rows."""
    error = float(np.sqrt(np.median(block.variance[rows.repeat(block.per_row)])))
    top = max(_TIMES_SCATTER * block.source.scatter, _TIMES_ERRORS * error)
    return Size(_LEAST_SHARE * error, 0.0, top)


def scale_range(size: Size) -> Size:
    """Return the prior of a scale that reaches as far as a jitter of this `size_range`."""
    return Size(_LEAST_SCALE, 0.0, size.high * _LEAST_SHARE / size.low)


@dataclass(frozen=True, kw_only=True)
class BlockNoise:
    """``rows`` has a group for each cell, and a last one for the outliers.

    The user's own jitters and scales are in its variances. ``fitted`` says for each form which
    cells have one of those.
    """

    rows: LinearRows
    groups: RowGroups
    cell: np.ndarray
    fitted: dict[str, np.ndarray]
    white: tuple[White, ...] = ()
    shared: tuple[Term, ...] = ()
    #: The log odds of each degree of a drift that was added.
    drifts: tuple[float, ...] = ()
    #: Those of a systemic velocity for each star, if that was added.
    own_gammas: float | None = None

    @classmethod
    def of(
        cls, given: LinearRows, rows: LinearRows, own: Noise, groups: RowGroups, sound: np.ndarray
    ) -> Self:
        """``rows`` are the ``given`` ones with the user's ``own`` noise in their variances."""
        scale, jitter = (values[0, :: rows.per_row] for values in given.row_noise(own, 1))
        cell = cells_of(rows, groups, scale != 1)
        fitted = {JITTER: np.bincount(cell, jitter) > 0, SCALE: np.bincount(cell, scale != 1) > 0}
        group = np.where(sound, cell, cell.max() + 1).repeat(rows.per_row)
        scaled = np.where(group > cell.max(), UNSCALED, group)
        rows = replace(rows, jitter_group=group, scale_group=scaled)
        return cls(rows=rows, groups=groups, cell=cell, fitted=fitted)

    @property
    def _cells(self) -> range:
        return range(self.cell.max() + 1)

    @property
    def _shared(self) -> tuple[Shared, ...]:
        return tuple(Shared.of(term, j, self.groups.night) for j, term in enumerate(self.shared))

    def shared_rows(self, factors: np.ndarray) -> LinearRows:
        """Return `rows` with the shared terms, and with these columns."""
        return replace(self.rows.with_columns(factors), shared=self._shared)

    def noise(self) -> dict[str, np.ndarray]:
        """Return the likely value of every parameter, by its name in `shared_rows`."""
        noun, found = self.rows.noun, {}
        for cell in self._cells:
            sizes = {term.form: term.size.likely for term in self.white if cell in term.cells}
            found[jitter_name(noun, cell)] = sizes.get(JITTER, 0.0)
            found[scale_name(noun, cell)] = sizes.get(SCALE, 1.0)
        for term in self._shared:
            found |= zip(term.names, term.likely, strict=True)
        return {name: np.array([value]) for name, value in found.items()}

    def has_noise(self, rows: np.ndarray) -> tuple[bool, bool]:
        """Return whether some of these rows have white noise that is fitted, and shared noise."""
        cells = np.unique(self.cell[rows])
        white = any(own[cells].any() for own in self.fitted.values())
        white |= any(term.cells.intersection(cells) for term in self.white)
        return white, bool(self._noise_on(rows))

    def _noise_on(self, rows: np.ndarray) -> list[int]:
        """Return the numbers of the shared terms that are noise, and that some rows have."""
        terms = enumerate(self.shared)
        return [j for j, term in terms if term.form != PERIODIC and rows[list(term.rows)].any()]

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The prior's range for each parameter of the shared terms, by its name in `noise`."""
        return {
            name: (size.low, size.high)
            for term, shared in zip(self.shared, self._shared, strict=True)
            for name, size in zip(shared.names, term.sizes, strict=True)
        }

    def shrunk(self, rows: np.ndarray, white: np.ndarray, shared: np.ndarray) -> Noise:
        """Return `noise` with only these shares of its two sorts left on some rows."""
        noun, noise = self.rows.noun, self.noise()
        for cell in np.unique(self.cell[rows]).tolist():
            firm = float(not any(own[cell] for own in self.fitted.values()))
            jitter, scale = jitter_name(noun, cell), scale_name(noun, cell)
            noise[jitter] = white * noise[jitter]
            noise[scale] = np.sqrt(firm + white**2 * (noise[scale] ** 2 - firm))
        for j in self._noise_on(rows):
            noise[shared_name(noun, j)] = shared * noise[shared_name(noun, j)]
        return noise

    def _curves(self, fit: Linearised, b: int) -> Iterator[Curves]:
        ranges = [size_range(self.rows, self.cell == cell) for cell in self._cells]
        noun, count = self.rows.noun, len(ranges)
        for form, name in ((JITTER, jitter_name), (SCALE, scale_name)):
            low, _, high = np.transpose(ranges if form == JITTER else [*map(scale_range, ranges)])
            sizes = trial_sizes(low.min(), high.max())
            # Each cell in turn has no term and then each size, while the others keep theirs.
            shape = count, len(sizes) + 1
            noise = {n: np.full(shape, v) for n, v in self.noise().items()}
            for cell in self._cells:
                noise[jitter_name(noun, cell)][cell], noise[scale_name(noun, cell)][cell] = 0, 1
                noise[name(noun, cell)][cell, 1:] = sizes
            flat = {n: values.ravel() for n, values in noise.items()}
            logs = fit.log_evidence(b, flat, count * shape[1]).reshape(shape)
            least = np.where(self.fitted[form], np.inf, low)
            yield Curves.of(form, sizes, logs[:, 1:] - logs[:, :1], least)

    def with_white_terms(self, fit: Linearised, b: int) -> Self:
        """Choose the jitters and scales afresh. It is block ``b`` of ``fit``."""
        return replace(self, white=tuple(white_terms(list(self._curves(fit, b)))))

    def with_some_jitter(self, fit: Linearised, b: int) -> Self:
        """Give all its rows a jitter whatever the odds, unless it has white noise already."""
        if self.has_noise(np.ones(len(self.cell), bool))[0]:
            return self
        return replace(self, white=(weighed(next(self._curves(fit, b)), frozenset(self._cells)),))

    @property
    def is_weak(self) -> bool:
        """Whether its rows vary, but by no more than noise of some sort could make them."""
        source, error = self.rows.source, np.sqrt(np.median(self.rows.variance))
        varies = chdtrc(source.value.size - 1, source.null_chi2) < FALSE_ALARM
        return bool(varies and source.scatter < MOST_GROWTH * error)

    def _nightly(self, rows: np.ndarray) -> Iterator[Term]:
        if np.sum(np.bincount(self.groups.night[rows]) > 1) >= _LEAST_NIGHTS:
            sizes = (size_range(self.rows, rows),)
            yield Term(noun=self.rows.noun, form=NIGHTLY, rows=rows_of(rows), sizes=sizes)

    def _correlated(self, rows: np.ndarray) -> Iterator[Term]:
        epochs = np.unique(self.rows.time[rows.repeat(self.rows.per_row)])
        if len(epochs) >= _LEAST_EPOCHS:
            periods = Size(2 * float(np.quantile(np.diff(epochs), 0.1)), 0.0, float(np.ptp(epochs)))
            sizes = size_range(self.rows, rows), periods, _CYCLES
            yield Term(noun=self.rows.noun, form=CORRELATED, rows=rows_of(rows), sizes=sizes)

    def candidates(self) -> list[Term]:
        """Return the shared terms that it may still get: no row has two of one form."""
        if self.rows.covariance is not None:
            return []
        instrument, star = self.groups.instrument, self.groups.star
        alone = [term for i in np.unique(instrument) for term in self._nightly(instrument == i)]
        found = sorted(alone, key=lambda term: -len(term.rows))[:_MOST_ALONE]
        if len(alone) != 1:
            found += self._nightly(np.ones(len(star), bool))
        found += [term for one in np.unique(star) for term in self._correlated(star == one)]
        taken = {(term.form, row) for term in self.shared for row in term.rows}
        return [term for term in found if taken.isdisjoint((term.form, row) for row in term.rows)]

    def _prior_of(self, term: White) -> Size:
        """Small cells are sorted partly by chance, which leaves a term too small to trust."""
        counts = np.bincount(self.cell)[list(term.cells)] * self.rows.per_row
        if len(self.white) == 1 or np.median(counts) >= _SURELY_SORTED:
            return term.size
        low = min(term.size.likely, term.size.high / 2)
        return term.size._replace(low=max(low, term.size.low))

    def terms(self) -> list[Term]:
        """Return all that it has, with the priors for the fit."""
        white = [
            Term(
                noun=self.rows.noun,
                form=term.form,
                rows=rows_of(np.isin(self.cell, list(term.cells))),
                sizes=(self._prior_of(term),),
                log_odds=term.log_odds,
            )
            for term in sorted(self.white, key=lambda term: min(term.cells))
        ]
        return [_within_reach(term) for term in (*white, *self.shared)]


def _within_reach(term: Term) -> Term:
    (low, likely, high), *others = term.sizes
    return replace(
        term,
        sizes=(
            Size(low, likely, min(high, MOST_GROWTH * max(likely, low / _LEAST_SHARE))),
            *others,
        ),
    )
