"""What every block answers, and how the fitted noise enters its sums."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..gram import chi2_at
from ..noise.correlated import Covariance
from ..noise.shared import Shared, States, rates
from ..noise.white import UNSCALED, Noise, jitter_name, scale_name
from ..perturbations import NO_SHIFTS, Perturbations
from .basis_functions import term_functions
from .compiled_bases import Epochs
from .row_sums import OrderedRows, SparseRows, row_misfits
from .shared_sums import SharedSums

#: What a robust fit calls a row that is *turned*: a position reflected through the primary, and a
#: velocity that is the other star's.
FLIPPED, SWAPPED = "flipped", "swapped"
#: Fewer points at a time would spend more in Python than in a kernel.
_LEAST_CHUNK = 256


class RowTerms(NamedTuple):
    """Rows as independent measurements along one or two axes, each a sum of the block's terms."""

    factors: np.ndarray  # (row, axis, term), with the measurement last
    bases: tuple[int, ...]  # the function that each term multiplies, as in `compiled_bases`
    variance: np.ndarray  # (row, axis)


class Series(NamedTuple):
    """One coordinate, or one star's velocities. Rows of one ``level`` share a zero point."""

    time: np.ndarray
    value: np.ndarray
    weight: np.ndarray
    level: np.ndarray

    @property
    def centred(self) -> np.ndarray:
        """The values less their levels' weighted means."""
        level = np.unique(self.level, return_inverse=True)[1]
        means = np.bincount(level, self.weight * self.value) / np.bincount(level, self.weight)
        return self.value - means[level]

    @property
    def chi2(self) -> float:
        """The chi^2 of no motion."""
        return float(self.weight @ self.centred**2)

    def thinned(self, most: int) -> "Series":
        """Return at most this many rows, spread evenly among the others."""
        picks = np.linspace(0, len(self.time) - 1, min(most, len(self.time))).round().astype(int)
        rows = np.argsort(self.time, kind="stable")[picks]
        return Series(*(column[rows] for column in self))


def pack_orbits(period: np.ndarray, eccentricity: np.ndarray, tau: np.ndarray) -> np.ndarray:
    """Return grid points in the form that the kernels take."""
    return np.array([1 / period, eccentricity, tau, np.sqrt(1 - eccentricity**2)])


@dataclass(frozen=True, kw_only=True)
class Block(ABC):
    """Measurements whose model is linear once the period, eccentricity and tau are given.

    Its methods take ``orbit``, from `pack_orbits`, of shape (4 * orbits, points); and ``noise``,
    with an array of shape (points,) for each name. A Gram matrix is the product of the whitened
    design matrix and data with itself: (terms + 1, terms + 1, points), with chi^2 in its last cell.

    Attributes
    ----------
    time : (rows,)
        In days since the engine's origin.
    value : (rows,), or (rows, 2) for positions
        In arcsec, km/s or seconds.
    jitter_group, scale_group : (rows,) of int
        Which of the fitted jitters and error scales each row has.
    shared
        The fitted terms of noise that correlate the rows.
    likely_excess : (rows,) or float
        The variance that all the fitted noise is thought to add, for the search.
    covariance : (measurements, measurements), optional
        The full matrix, if the measurements are correlated.
    centre
        The nuisance terms' values that were taken off ``value``.
    """

    noun: ClassVar[str]
    #: Whether the rows are a series in time, in which the search can look for periods.
    periodic: ClassVar[bool] = True
    #: `FLIPPED` or `SWAPPED`, if rows can be `turned`.
    turning: ClassVar[str] = ""
    #: How many of its rows stand for one of the user's.
    repeats: ClassVar[int] = 1

    time: np.ndarray
    value: np.ndarray
    jitter_group: np.ndarray
    scale_group: np.ndarray | None = None
    #: The rows that have a stand-in among their measurements, with a vast error: the separation of
    #: a measure of the angle alone. It must not count towards the scale of the errors.
    stand_ins: np.ndarray | None = None
    shared: tuple[Shared, ...] = ()
    likely_excess: np.ndarray | float = 0.0
    covariance: np.ndarray | None = None
    centre: Mapping[str, float] = field(default_factory=dict)
    #: Any effects on the orbits. Their parameters come by name, among those of the noise.
    perturbations: Perturbations | None = None

    @property
    def chi2_name(self) -> str:
        """The column of the draws that holds the block's chi^2."""
        return f"{self.noun}_chi2"

    @property
    @abstractmethod
    def terms(self) -> tuple[str, ...]:
        """The linear parameters of `term_sums`. Blocks that share a name share the parameter."""

    @property
    def nuisance(self) -> dict[str, np.ndarray]:
        """Each row's factor of those `terms` that do not depend on the orbit."""
        return {}

    @property
    def orbit_terms(self) -> tuple[str, ...]:
        """Those `terms` that an orbit moves, and that some row measures."""
        return tuple(name for name in self.terms if name not in self.nuisance)

    @property
    def _taken_off(self) -> np.ndarray | float:
        return sum(value * self.nuisance[name] for name, value in self.centre.items())

    @property
    def measured(self) -> np.ndarray:
        """The values as they were before any ``centre`` was taken off."""
        return self.value + self._taken_off

    def holding(self, measured: np.ndarray) -> Self:
        """Return the block with other measurements, and the same ``centre``."""
        return replace(self, value=measured - self._taken_off)

    @property
    def known_orbits(self) -> np.ndarray:
        """Rows of frequency, e and tau that the data name themselves."""
        return np.zeros((0, 3))

    @property
    @abstractmethod
    def scatter(self) -> float:
        """The size of the signal, roughly."""

    @property
    @abstractmethod
    def row_variance(self) -> np.ndarray:
        """One variance for each row."""

    @property
    @abstractmethod
    def departure(self) -> np.ndarray:
        """How far each row lies from the median of its like, which gross outliers do not move."""

    @property
    def series(self) -> list[Series]:
        """Those measurements that an orbit makes periodic by themselves, as series in time."""
        return []

    @property
    def null_chi2(self) -> float:
        """The chi^2 of stars that do not move, if the rows are `periodic` and independent."""
        return sum(series.chi2 for series in self.series)

    @property
    def signal_chi2(self) -> float:
        """All the chi^2 that an orbit has to explain, of which a table can miss a share."""
        return self.null_chi2

    @property
    def periastron_rows(self) -> np.ndarray:
        """The rows, from the likeliest to be near the periastron of a very eccentric orbit."""
        return np.argsort(-self.departure, kind="stable")

    @abstractmethod
    def inflated(self, variance: float | np.ndarray) -> Self:
        """Return the block with ``variance`` added to each row's, and the rows independent."""

    # What a robust fit asks of a series in time.

    @property
    def row_terms(self) -> RowTerms:
        """Each of the user's rows, spelled out."""
        raise NotImplementedError

    @property
    def sky_directions(self) -> np.ndarray:
        """North and east of each measurement of `row_terms`. No columns, if not on the sky."""
        return np.zeros((self.value.size, 0))

    @property
    def signal_group(self) -> np.ndarray:
        """A label for each row. Rows that share one measure signals of one size."""
        return np.zeros(len(self.time), int)

    @property
    def can_turn(self) -> np.ndarray:
        """Which rows may have been turned."""
        return np.full(len(self.time), bool(self.turning))

    @property
    def swappable_star(self) -> np.ndarray:
        """In velocities of two stars that can be confused, each row's: 0 or 1. Elsewhere -1."""
        return np.full(len(self.time), -1)

    def turned(self, rows: np.ndarray) -> Self:
        """Return the block with the rows of a mask turned: by default, their sign changed."""
        return self.holding((self.measured.T * (1 - 2 * rows)).T)

    # A block with a covariance needs `design`, and any other the two methods after it.

    def design(self, orbit: np.ndarray) -> np.ndarray:
        """Return the design matrix and the data, of shape (points, measurements, columns)."""
        raise NotImplementedError

    def perturbed_design(self, orbit: np.ndarray, effects: Noise) -> np.ndarray:
        """Return `design` with these values of the effects' parameters."""
        return self.design(orbit)

    def _compiled_gram(
        self, orbit: np.ndarray, noise: Noise, log_determinant: np.ndarray
    ) -> np.ndarray:
        """Return the Gram matrix, and add to ``log_determinant`` what the white noise does."""
        raise NotImplementedError

    def _row_determinants(self) -> np.ndarray:
        return self.row_variance

    @cached_property
    def _covariance(self) -> Covariance:
        return Covariance(np.asarray(self.covariance))

    @cached_property
    def _log_determinant(self) -> float:
        return np.log(self._row_determinants()).sum()

    @cached_property
    def _order(self) -> np.ndarray:
        # In time order, rows that share an epoch share one solution of Kepler's equation.
        return np.argsort(self.time, kind="stable")

    @cached_property
    def cost(self) -> float:
        """Rough nanoseconds for the sums at one point."""
        dense = 0 if self.covariance is None else self.value.size * (100 + self.value.size)
        parts = 1 if self.scale_group is None else len(np.unique(self.scale_group))
        return 150 * parts + 10 * np.unique(self.time).size + 3 * self.time.size + dense

    @property
    def full_cost(self) -> float:
        """The same with any shared terms, which the search's periodograms leave out."""
        return self.cost + (self._shared_sums.cost if self.shared else 0.0)

    @property
    def least_chunk(self) -> int:
        """The fewest points at a time: fewer with a covariance, which takes much memory."""
        return _LEAST_CHUNK if self.covariance is None else 8

    @cached_property
    def _epochs(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct times in order, and each row's place among them."""
        return np.unique(self.time, return_inverse=True)

    def shifts(self, orbit: np.ndarray, effects: Noise) -> np.ndarray:
        """Return `Perturbations.at` the distinct times, for the kernels."""
        if self.perturbations is None or not len(orbit):
            return NO_SHIFTS
        return self.perturbations.at(self._epochs[0], orbit, effects)

    def functions(self, orbit: np.ndarray, bases: tuple[int, ...], effects: Noise) -> np.ndarray:
        """Return `term_functions` at each row's time, with any effects."""
        if not len(shifts := self.shifts(orbit, effects)):
            return term_functions(orbit, self.time, bases)
        return term_functions(orbit, self.time, bases, shifts[self._epochs[1]])

    def less_offsets(self, columns: np.ndarray, orbit: np.ndarray, effects: Noise) -> np.ndarray:
        """Take any effect off the data, in columns of shape (points, measurements, terms + 1)."""
        return columns

    def holding_effects(self, effects: Noise) -> Self:
        """Return the block with the effects' parameters held at those of the first point."""
        if self.perturbations is None:
            return self
        return replace(self, perturbations=self.perturbations.holding(effects))

    def jitters(self, noise: Noise, points: int) -> np.ndarray:
        """Return each group's jitter, of shape (groups, points): zero unless ``noise`` has it."""
        names = [jitter_name(self.noun, j) for j in range(self.jitter_group.max() + 1)]
        return np.array([noise.get(name, np.zeros(points)) for name in names])

    def scale(self, noise: Noise, group: int, points: int) -> np.ndarray:
        """Return one group's error scale at each point: 1 unless ``noise`` has it."""
        return noise.get(scale_name(self.noun, group), np.ones(points))

    def row_noise(self, noise: Noise, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's error scale and its jitter, of shape (points, rows)."""
        jitter = self.jitters(noise, points)[self.jitter_group].T
        if self.scale_group is None:
            return np.ones(jitter.shape), jitter
        groups, rows = np.unique(self.scale_group, return_inverse=True)
        scales = np.array([self.scale(noise, group, points) for group in groups.tolist()])
        return scales[rows].T, jitter

    @cached_property
    def _scale_groups(self) -> tuple[np.ndarray, np.ndarray]:
        given = np.full(len(self.time), UNSCALED) if self.scale_group is None else self.scale_group
        return np.unique(given, return_inverse=True)

    @cached_property
    def _white_terms(self) -> dict[str, float]:
        """The names of the rows of `white_noise`, each with its value if it is not fitted."""
        scales = {scale_name(self.noun, group): 1.0 for group in self._scale_groups[0].tolist()}
        return scales | {jitter_name(self.noun, j): 0.0 for j in range(self.jitter_group.max() + 1)}

    def white_noise(self, noise: Noise, points: int) -> np.ndarray:
        """Return the squares of each group's error scale, then of each group's jitter."""
        white = np.empty((len(self._white_terms), points))
        for row, (name, absent) in enumerate(self._white_terms.items()):
            white[row] = noise.get(name, absent)
        return np.square(white, out=white)

    @cached_property
    def white_groups(self) -> np.ndarray:
        """For each row, which two of `white_noise` it has."""
        distinct, scale = self._scale_groups
        return np.column_stack([scale, len(distinct) + self.jitter_group])

    @property
    def count(self) -> int:
        """The number of measurements, less the stand-ins."""
        return self.value.size - (0 if self.stand_ins is None else int(self.stand_ins.sum()))

    @property
    def independent_count(self) -> float:
        """How many independent measurements would say as much, at the likely shared noise."""
        time = self.time[:: self.repeats]  # a shared term knows only the user's rows
        variance = (self.row_variance + self.likely_excess).reshape(len(time), -1)
        repeated = sum(one.excess(time) - one.visible**2 * one.rows for one in self.shared)
        return float(self.value.size * np.mean(1 - repeated / variance.T))

    def stand_ins_among(self, rows: np.ndarray) -> np.ndarray | None:
        """Return `stand_ins` for single measurements, given the row of each."""
        if self.stand_ins is None:
            return None
        return self.stand_ins[rows] & np.append(np.diff(rows) != 0, True)  # the largest error's

    def _log_scale_of_stand_ins(self, noise: Noise, points: int) -> np.ndarray | float:
        """Return what the stand-ins' scaled errors took from the log normalisation."""
        if self.stand_ins is None or self.scale_group is None:
            return 0.0
        groups, counts = np.unique(self.scale_group[self.stand_ins], return_counts=True)
        scales = [self.scale(noise, group, points) for group in groups.tolist()]
        return counts @ np.log(np.reshape(scales, (-1, points)))

    def take(self, rows: np.ndarray) -> Self:
        """Return the block of some rows, which must be independent."""
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        arrays: dict = {n: v[rows] for n, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    def sums(self, orbit: np.ndarray, noise: Noise | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gram matrix and the log of the likelihood's normalisation at each point."""
        if self.covariance is not None:
            return self._correlated_sums(orbit, noise or {})
        log_determinant = np.full(orbit.shape[1], self._log_determinant)
        gram = self._compiled_gram(orbit, noise or {}, log_determinant)
        return gram, self._log_norm(log_determinant, noise or {})

    def term_sums(self, orbit: np.ndarray, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
        """Return `sums` with a column for each of `terms`, and with any shared noise."""
        if not (self.shared and self.shared[0].name in noise):
            return self._independent_term_sums(orbit, noise)
        white = self.white_noise(noise, orbit.shape[1])
        shifts, own_rates = self.shifts(orbit, noise), rates(self.shared, noise)
        gram, log_determinant = self._shared_sums.at(orbit, shifts, white, own_rates)
        return gram, self._log_norm(log_determinant, noise)

    def _independent_term_sums(
        self, orbit: np.ndarray, noise: Noise
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.sums(orbit, noise)

    @property
    def has_independent_rows(self) -> bool:
        """Whether it is a series in time, in which no two rows share any noise."""
        return self.periodic and self.covariance is None and not self.shared

    def misfit(
        self, orbit: np.ndarray, noise: Noise, terms: Mapping[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return chi^2 and the log normalisation, given the ``terms``. A missing one is zero."""
        points = orbit.shape[1]
        values = np.array([terms[n] if n in terms else np.zeros(points) for n in self.terms])
        if not self.has_independent_rows:
            gram, log_norm = self.term_sums(orbit, noise)
            return chi2_at(gram, values), log_norm
        white, shifts = self.white_noise(noise, points), self.shifts(orbit, noise)
        chi2, log_determinant = np.empty(points), np.full(points, self._log_determinant)
        row_misfits(orbit, shifts, self._ordered_rows, white, values, chi2, log_determinant)
        return chi2, self._log_norm(log_determinant, noise)

    @cached_property
    def _measurement_order(self) -> np.ndarray:
        return np.argsort(self.time.repeat(self.value.size // len(self.time)), kind="stable")

    @cached_property
    def _ordered_rows(self) -> OrderedRows:
        (factors, bases, variance), order = self.row_terms, self._measurement_order
        row = order // (len(order) // len(self.time))
        design = SparseRows.of(factors.reshape(len(order), -1)[order], bases)
        epochs = Epochs.of(self.time[row])
        return OrderedRows(epochs, design, variance.ravel()[order], self.white_groups[row])

    @cached_property
    def _shared_sums(self) -> SharedSums:
        order = self._measurement_order
        shifts = self.sky_directions if self.sky_directions.size else np.ones((len(order), 1))
        return SharedSums(self._ordered_rows, States.of(self.shared, order, shifts))

    def _log_norm(self, log_determinant: np.ndarray, noise: Noise) -> np.ndarray:
        log_norm = -0.5 * (log_determinant + self.value.size * np.log(2 * np.pi))
        return log_norm + self._log_scale_of_stand_ins(noise, len(log_norm))

    def _correlated_sums(self, orbit: np.ndarray, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
        design = self.perturbed_design(orbit, noise)
        if noise and self.periodic:
            each = self.value.size // len(self.time)
            scale, jitter = (a.repeat(each, axis=1) for a in self.row_noise(noise, len(design)))
            whitened, log_determinant = self._covariance.with_noise(design, scale, jitter)
        else:
            whitened, log_determinant = self._covariance.as_stated(design)
        gram = np.ascontiguousarray((whitened.transpose(0, 2, 1) @ whitened).transpose(1, 2, 0))
        return gram, self._log_norm(log_determinant, {})
