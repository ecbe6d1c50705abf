"""What every kind of measurement answers. The defaults suit one number in each row."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..engine.detection.nested import NullModels, Terms, Verdict
from ..engine.hierarchy import BINARY, Axis, Hierarchy, Observable
from ..engine.noise.correlated import Covariance
from ..engine.noise.shared import Factorised
from ..engine.noise.terms import JITTER, SCALE, Term
from ..engine.noise.white import jitter_name, scale_name
from ..exceptions import InputError
from ..models.curves import Orbit
from ..priors import Prior
from ..quantities import declare_noise, unit_of
from ..settings import Settings
from ..utils.epochs import nights_of, to_days
from ..utils.limits import check_limit
from ..utils.messages import Places, counted, plural
from .added_terms import AddedTerms
from .columns import ORIGIN, assemble, complete_rows, finite, instruments, positive, scale_unknown
from .coordinates import Coordinate
from .covariance import checked_covariance
from .error_scales import Scale, pooled

if TYPE_CHECKING:
    from ..engine.blocks import Block

#: An orbit's outputs (east, north, rv1, rv2) at the epochs of some rows.
Curves = Mapping[str, Any]
#: The `Measurements.output` of the kinds that follow the light of both stars together.
PHOTOCENTRE_OUTPUT = "photocentre_east"
#: The term of a fast star's perspective acceleration: the share by which it recedes in a year.
RADIAL_MOTION = "radial_motion"
_UNKNOWN_ERRORS_VERSION, _TRIPLE_VERSION = 3, 4
#: The version that holds labels which only a hierarchy can take.
LABELS_VERSION = 8
#: The version that holds absolute positions and relative motions.
SKY_KINDS_VERSION = 9
#: The version of the ECSV layout that holds kinds which are not the package's own.
OTHER_KINDS_VERSION = 7
#: Every kind that has been defined, by name.
DEFINED_KINDS: dict[str, type["Measurements"]] = {}
#: A covariance matrix of more measurements takes too long to factorise at every point of a fit.
_MOST_REFACTORISED = 200


class Measurements(ABC):
    """A checked table of one kind, with the covariance between its rows if there is one.

    A new kind with one number in each row needs the first six of the attributes below, and
    `observables`; and if it is on the sky, `direction`.

    Parameters
    ----------
    table : `~astropy.table.QTable`
        As `checked` makes it.
    covariance : `~astropy.units.Quantity`, optional
        Of shape (measurements, measurements), with a row's coordinates next to each other.
    """

    #: The kind's name in `Observations` and in files, and the word for one row.
    name: ClassVar[str]
    noun: ClassVar[str]
    #: The columns after ``time``; those of them that are measured; and the unit of those.
    columns: ClassVar[tuple[str, ...]]
    measured: ClassVar[tuple[str, ...]]
    unit: ClassVar[u.UnitBase]
    #: Further columns that a fit uses, if they are there.
    marks: ClassVar[tuple[str, ...]] = ()
    #: An output that a model must have to predict this kind.
    output: ClassVar[str]
    covariance_name: ClassVar[str] = ""
    jitter_prior: ClassVar[str] = ""
    scale_prior: ClassVar[str] = ""
    #: The prior on each of its `shifts` that has none of its own name.
    offset_prior: ClassVar[str] = "rv_offset"
    #: The setting that gives it a drift; and the days that part two nights, and that one may last.
    drift_option: ClassVar[str] = ""
    night_limits: ClassVar[tuple[float, float]] = 0.4, 1.0
    #: The models of a star with no companion, and what else the test for an orbit must know.
    null_models: ClassVar[NullModels] = NullModels()
    #: The first version of the ECSV layout that held this kind.
    file_version: ClassVar[int] = OTHER_KINDS_VERSION
    #: Whether two tables of this kind make one; and the keys of a table's metadata that a fit uses.
    joins: ClassVar[bool] = True
    used_meta: ClassVar[tuple[str, ...]] = ()
    #: Whether the rows are a series in time, with periods to be sought and noise to be fitted.
    is_series: ClassVar[bool] = True
    #: Whether they leave the inclination so free that its prior must be isotropic by default.
    wants_isotropy: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            return
        DEFINED_KINDS[cls.name] = cls
        if cls.is_series and not cls.jitter_prior:
            stem = cls.measured[0]
            cls.jitter_prior, cls.scale_prior = f"{stem}_jitter", f"{stem}_error_scale"
            declare_noise(stem, cls.unit, cls.noun, plural(cls.noun), stem[:3], has_priors=False)

    def __init__(self, table: QTable, covariance: u.Quantity | None = None) -> None:
        self.table, self.covariance = table, covariance
        self.set_origins(table[ORIGIN])
        del table[ORIGIN]
        #: Each zero point's factor in each row. `prepare` sets these five.
        self.zero_points: dict[str, np.ndarray] = {}
        self.jitter_names: list[str] = []
        self.jitter_group = np.zeros(len(table), np.int64)
        self.scales: dict[str, Scale] = {}
        self.added = AddedTerms()
        #: Each `RowEffect` that has been attached.
        self.effects: tuple[Any, ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    @classmethod
    def checked(cls, table: Table, places: Places, covariance: u.Quantity | None = None) -> Self:
        """Return a copy in the kind's own columns and units, or say what is wrong with a row."""
        if covariance is not None:
            size = len(cls.measured) * len(table)
            covariance = checked_covariance(covariance, size, cls.unit, cls.covariance_name)
        return cls(cls._canonical(table, places, covariance), covariance)

    @classmethod
    def _canonical(cls, table: Table, places: Places, covariance: u.Quantity | None) -> QTable:
        table, places = complete_rows(table, places, ("time", *cls.columns), covariance is not None)
        value, error = cls.columns[:2]
        columns = {
            value: finite(table, value, cls.unit, places) * cls.unit,
            error: positive(table, error, cls.unit, places) * cls.unit,
        }
        return assemble(table, places, columns, used=())

    @classmethod
    def has_own_headings(cls, table: Table) -> bool:
        """Return whether a table is meant for `checked`, and needs no reader."""
        return {"time", cls.measured[0]} <= set(table.colnames)

    @classmethod
    def has_errors(cls, table: Table) -> bool:
        """Return whether a table has any of the kind's own columns of errors."""
        return cls.columns[1] in table.colnames

    @classmethod
    def joined_meta(cls, tables: list[QTable]) -> dict[str, Any]:
        """Return the `used_meta` of the table that these make together."""
        return {}

    @property
    def needed_version(self) -> int:
        """The oldest version of the ECSV layout that holds these rows."""
        if self.needs_hierarchy:
            return LABELS_VERSION
        if self.third_star_rows.any():
            return max(self.file_version, _TRIPLE_VERSION)
        return max(
            self.file_version, _UNKNOWN_ERRORS_VERSION * int(scale_unknown(self.table).any())
        )

    @property
    def needs_hierarchy(self) -> bool:
        """Whether the rows have labels that no binary's or triple's have."""
        return False

    @property
    def third_star_rows(self) -> np.ndarray:
        """The rows of a star beyond the second, or of a triple's outer pair."""
        return np.zeros(len(self), bool)

    def check_among(self, names: list[str]) -> None:  # noqa: B027 (most kinds stand alone)
        """Refuse or warn of what is amiss in one star's data, which have the kinds ``names``."""

    def set_origins(self, origins: Any) -> None:
        """Record where each row was read."""
        self._origins = np.array(origins, object), self._stamp()

    @property
    def origins(self) -> np.ndarray:
        """Where each row was read; or its number, once rows were moved or removed."""
        origins, stamp = self._origins
        return origins if stamp == self._stamp() else Places.rows(self.name, len(self)).origins()

    def _stamp(self) -> bytes:
        time = self.table["time"]
        columns = [getattr(time, part, ()) for part in ("jd1", "jd2")]
        columns.append(self.table.columns.get("component", ()))
        return hashlib.sha256(b"".join(np.asarray(c).tobytes() for c in columns)).digest()

    def with_origins(self) -> QTable:
        """Return the table in the form from which new measurements learn their origins."""
        table = QTable(self.table, copy=False)
        table[ORIGIN] = self.origins
        return table

    def take(self, rows: np.ndarray) -> Self:
        """Return the measurements in the rows that are true."""
        kept = rows.repeat(len(self.measured))
        covariance = None if self.covariance is None else self.covariance[np.ix_(kept, kept)]
        return type(self)(self.with_origins()[rows], covariance)

    def __str__(self) -> str:
        return counted(len(self), self.noun)

    @classmethod
    def shown(cls, table: QTable) -> dict[str, Any]:
        """Return the numbers to list for a reader."""
        return {name: table[name] for name in cls.columns}

    @property
    def stars(self) -> Any:
        """The word for each row's star, where that is one."""
        return ""

    def row_covariance(self) -> u.Quantity:
        """Return the covariance that the error columns give."""
        return np.diag(self.table[self.columns[1]] ** 2)

    @abstractmethod
    def observables(self) -> dict[Observable, np.ndarray]:
        """Return what the rows measure, each with its factor in each row: of shape (rows,).

        The factor takes arcsec, km/s or seconds to the kind's own unit.
        """

    @property
    def direction(self) -> np.ndarray:
        """For rows on the sky, the unit vector that each measures along: (rows, 2), north first."""
        return np.zeros((len(self), 0))

    def measures(self, hierarchy: Hierarchy) -> dict[str, tuple[Axis, np.ndarray]]:
        """Return the amplitudes that the rows measure, each with its axis and its factor by row."""
        sums: dict[str, tuple[Axis, np.ndarray]] = {}
        for observable, factor in self.observables().items():
            for name, sign in hierarchy.amplitudes_in(observable).items():
                sums[name] = observable.axis, sign * factor + sums.get(name, ("", 0.0))[1]
        return {
            name: sums[name] for name in hierarchy.signals if name in sums and sums[name][1].any()
        }

    @classmethod
    def expected(cls, table: QTable, curves: Curves) -> Any:
        """Return what some named curves give for each row, for a figure of one orbit."""
        raise NotImplementedError(f"{cls.name} have no figure")

    @classmethod
    def shifts(cls, table: QTable) -> dict[str, np.ndarray]:
        """Return the rows of each offset that a simulation or a fit may have."""
        return {}

    @classmethod
    def drifts(cls, table: QTable) -> dict[str, np.ndarray]:
        """Return each row's factor of each term of a trend that a simulation or a fit may have."""
        return {}

    @classmethod
    def scale_groups(cls, table: QTable) -> dict[str, np.ndarray]:
        """Return the rows of each error scale that a simulation or a fit may have."""
        rows = unknown if (unknown := scale_unknown(table)).any() else ~unknown
        groups: dict[str, np.ndarray] = {}
        for stem, own in cls._scale_stems(table).items():
            if (own & rows).any():
                groups |= pooled(stem, own & rows, instruments(table), len(cls.measured))
        return groups

    @classmethod
    def _scale_stems(cls, table: QTable) -> dict[str, np.ndarray]:
        """Return the rows that never share a scale, whatever their instrument."""
        return {cls.scale_prior: np.ones(len(table), bool)} if cls.scale_prior else {}

    @classmethod
    def noise(cls, table: QTable, rng: np.random.Generator) -> list[u.Quantity]:
        """Draw independent rows' errors, for each of `measured`."""
        return [table[cls.columns[1]] * rng.standard_normal(len(table))]

    @classmethod
    def as_columns(cls, value: Any) -> dict[str, Any]:
        """Split an array in the shape of `value` into the columns of `measured`."""
        return {cls.measured[0]: value}

    def as_observed(self, table: QTable) -> QTable:
        """Turn a table whose `measured` hold simulated values into one that `checked` takes."""
        return table

    def implied_priors(
        self, hierarchy: Hierarchy, stated: Mapping[str, Prior], follows_light: bool
    ) -> dict[str, Prior]:
        """Return the priors that come with these rows, unless they are ``stated``.

        With ``follows_light``, another kind of data is of the photocentre.
        """
        return {}

    # The rest is for a fit, which has a copy of its own: plain arrays, in the kind's unit.

    def prepare(self, settings: Settings) -> None:
        """Set the zero points, jitters and error scales that a fit with these settings has."""
        if self.jitter_prior and getattr(settings.priors, self.jitter_prior, None) is not None:
            self.jitter_names = [self.jitter_prior]
            if settings.priors.jitter_per_instrument and len(own := instruments(self.table)) > 1:
                self.jitter_names = [f"{self.jitter_prior}_{name}" for name in own]
                self.jitter_group = np.argmax(list(own.values()), axis=0)
        unknown = bool(scale_unknown(self.table).any())
        if unknown or getattr(settings.priors, self.scale_prior, None) is not None:
            errors, scatter = np.sqrt(self.row_variance), np.sqrt(self.signal_variance)
            groups = self.scale_groups(self.table).items()
            self.scales = {name: Scale.of(rows, errors, scatter, unknown) for name, rows in groups}
        self._add([term for term in settings.noise_terms if term.noun == self.noun])
        if self.covariance is not None and self.joins:
            self._check_beside_covariance(settings)

    def _add(self, terms: list[Term]) -> None:
        """Take the terms of ``noise="auto"``. It adds no jitter beside a user's."""
        self.added = AddedTerms(terms, self.night if terms else None)
        if jitters := self.added.of_form(JITTER):
            self.jitter_names = [term.name for term in jitters]
            self.jitter_group = np.full(len(self), len(jitters))  # a group that has no jitter
            for number, term in enumerate(jitters):
                self.jitter_group[list(term.rows)] = number
        for term in self.added.of_form(SCALE):
            low, _, high = term.sizes[0]
            self.scales[term.name] = Scale(term.mask(len(self)), 1.0, (low, high))

    @cached_property
    def night(self) -> np.ndarray:
        """A number for each row's night."""
        return nights_of(self.time, *self.night_limits)

    def _check_beside_covariance(self, settings: Settings) -> None:
        if settings.robust:
            raise InputError(
                f"a robust fit judges each row by itself, but the {self.name} have a covariance "
                "matrix, by which one row's error is partly another's: leave out one of the two"
            )
        if len(self.jitter_names) > 1 or (self.jitter_names and len(self.scales) > 1):
            check_limit(
                self.value.size,
                _MOST_REFACTORISED,
                "correlated measurements with several jitters, or with a jitter and several scales",
                "fit one jitter for all, or error scales alone",
            )

    @property
    def noise_names(self) -> dict[str, str]:
        """The engine's name for each parameter of the fitted noise."""
        jitters = {name: jitter_name(self.noun, j) for j, name in enumerate(self.jitter_names)}
        scales = {name: scale_name(self.noun, j) for j, name in enumerate(self.scales)}
        return jitters | scales | self.added.shared_names

    def noise_unit(self, name: str) -> u.Quantity:
        """Return what 1 stands for in the engine, for one of `noise_names`."""
        if name in self.scales:
            return self.scales[name].guess * u.one
        return 1.0 * self.added.units.get(name, self.unit)

    @cached_property
    def time(self) -> np.ndarray:
        """The epochs, in days of TT since J2000."""
        return to_days(self.table["time"])

    @cached_property
    def value(self) -> np.ndarray:
        """The measurements."""
        return self.table[self.measured[0]].value

    @property
    def count(self) -> int:
        """The number of measurements."""
        return self.value.size

    @cached_property
    def variance(self) -> np.ndarray:
        """Each row's variance."""
        return self.table[self.columns[1]].value ** 2

    @property
    def row_variance(self) -> np.ndarray:
        """One number for each row's variance."""
        return self.variance

    @property
    def full_covariance(self) -> np.ndarray | None:
        """The covariance of the flattened `value`, if rows are correlated."""
        return None if self.covariance is None else self.covariance.value

    @property
    def amplitudes(self) -> dict[str, np.ndarray]:
        """The factor in each row of a binary's K1 and K2, as far as they are measured."""
        measured = self.measures(BINARY)
        return {n: sign * measured[n][1] for n, sign in (("K1", -1), ("K2", 1)) if n in measured}

    @property
    def astrometric_terms(self) -> dict[str, np.ndarray]:
        """The factor in each row of the centre of mass's place, proper motion and parallax."""
        return {}

    @property
    def constant_terms(self) -> np.ndarray:
        """The design matrix of a single star: `value`'s shape and one more axis."""
        terms = self.zero_points | self.astrometric_terms
        return np.reshape(list(terms.values()), (-1, len(self))).T

    @property
    def distinct_measurements(self) -> int:
        """The number of measurements, less those that repeat others at one epoch."""
        rows = np.column_stack([self.time, *(self.zero_points | self.amplitudes).values()])
        distinct = len(self.measured) * len(np.unique(rows, axis=0))
        return distinct - (self.value.size - self.count)

    @property
    def signal_variance(self) -> float:
        """The square of the orbit's size in these rows, roughly."""
        return self.value.var(axis=0).mean()

    @property
    def finest(self) -> float:
        """The smallest signal that the rows could measure together."""
        return float(np.sqrt(np.min(self.row_variance * self.scale({}) ** 2) / len(self)))

    @property
    def periods(self) -> tuple[float, float] | None:
        """The range in days that the data themselves confine the period to, if they name one."""
        return None

    @property
    def shortest_period(self) -> float:
        """The period in days below which these rows cannot show an orbit; 0 if there is none."""
        return 0.0

    def predicted(self, orbit: Orbit) -> np.ndarray:
        """Return what an orbit gives for each row, with no `offset` or `trend`."""
        factors = self.observables()
        each = zip(factors.values(), orbit.observed(factors, self.time), strict=True)
        return self._as_measured(
            sum((factor * curve for factor, curve in each), np.zeros(len(self)))
        )

    def modelled(self, orbit: Orbit) -> np.ndarray:
        """Return what is `predicted`, with what any effects add to it."""
        predicted = self.predicted(orbit)
        each = (
            effect.added(self, predicted, orbit.values, orbit.origin) for effect in self.effects
        )
        return predicted + sum(each)

    def _as_measured(self, motion: np.ndarray) -> np.ndarray:
        """Return a motion in the shape of `value`. One on the sky is given as north + i east."""
        if not self.direction.size:
            return motion
        return motion.real * self.direction[:, 0] + motion.imag * self.direction[:, 1]

    def offset(self, values: Mapping[str, u.Quantity]) -> np.ndarray:
        """Return what its instrument and the centre of mass's path add to each row."""
        own = [name for name in self.zero_points if name.startswith("offset_")]
        found = sum(
            (values[n].value * self.zero_points[n] for n in own), np.zeros(self.value.shape)
        )
        for name, factor in self.astrometric_terms.items():
            found += values[name].to_value(unit_of(name)) * factor if name in values else 0.0
        return found

    def trend(self, values: Mapping[str, u.Quantity], days: np.ndarray) -> np.ndarray | float:
        """Return what a trend adds at some epochs, with a first axis for several ``values``."""
        return 0.0

    def jitter(self, values: Mapping[str, u.Quantity]) -> np.ndarray:
        """Return each row's jitter: zero, unless ``values`` has it."""
        sizes = [values[name].value if name in values else 0.0 for name in self.jitter_names]
        return np.array([*sizes, 0.0])[self.jitter_group]

    def scale(self, values: Mapping[str, u.Quantity]) -> np.ndarray:
        """Return the factor on each row's errors: the search's guess, unless ``values`` has it."""
        factors = np.ones(len(self))
        for name, scale in self.scales.items():
            factors[scale.rows] = values[name].to_value(u.one) if name in values else scale.guess
        return factors

    def variance_at(self, values: Mapping[str, u.Quantity]) -> np.ndarray:
        """Return `variance` with the error scales and the jitters of ``values``."""
        return self.variance * self.scale(values) ** 2 + self.jitter(values) ** 2

    def coordinates(
        self, misses: np.ndarray, values: Mapping[str, u.Quantity]
    ) -> dict[str, Coordinate]:
        """Return what a table of residuals lists. ``misses`` has the shape of `value`."""
        error = np.sqrt(self.variance_at(values)) * self.unit
        return {self.measured[0]: Coordinate(self.value * self.unit, misses * self.unit, error)}

    def in_sigma(self, columns: np.ndarray, values: Mapping[str, u.Quantity]) -> np.ndarray:
        """Divide by each row's own errors. ``columns`` has one axis more than `value`."""
        return columns / np.sqrt(self.variance_at(values))[:, None]

    @cached_property
    def _covariance(self) -> Covariance:
        return Covariance(np.asarray(self.full_covariance))

    @property
    def unit_shifts(self) -> np.ndarray:
        """What the star's shift by one unit adds to `value`: on the sky, north and then east."""
        return np.ones((len(self), 1))

    def drift_terms(self) -> list[Terms]:
        """Return the terms of each degree of its `drift_option`."""
        return []

    def block_drifts(self) -> list[Terms]:
        """Return `drift_terms` with a factor for each row of the `block`."""
        return self.drift_terms()

    def drift_columns(self) -> list[np.ndarray]:
        """Return each of `block_drifts` as a design matrix."""
        return [np.column_stack(list(terms.values())) for terms in self.block_drifts()]

    @property
    def offset_widths(self) -> dict[str, float]:
        """For those of `zero_points` that are known to be small, how small."""
        return {}

    def detection(self, verdict: Verdict, fixed: Mapping[str, float]) -> dict[str, Any]:
        """Return `Posterior.detection` for these data alone, but for the verdict's name."""
        return {
            "orbit_gain": verdict.orbit_gain,
            "false_alarm": verdict.false_alarm,
            "null_chi2": verdict.goodness.chi2,
            "null_dof": verdict.goodness.dof,
        }

    def _factorised(
        self, values: Mapping[str, u.Quantity], kept: np.ndarray | bool = True
    ) -> Factorised | None:
        if not (self.added.shared and self.added.shared_names.keys() <= values.keys()):
            return None
        shifts = self.in_sigma(self.unit_shifts, values).reshape(self.value.size, -1)
        return self.added.factorised(values, self.time.repeat(len(self.measured)), shifts, kept)

    def shared_part(
        self, misses: np.ndarray, values: Mapping[str, u.Quantity], kept: np.ndarray
    ) -> np.ndarray:
        """Return the part of the ``kept`` rows' residuals that is shared noise, at its mean."""
        if (factorised := self._factorised(values, kept)) is None:
            return np.zeros(misses.shape)
        shape = len(self), len(self.measured), -1
        found = factorised.shared_part(self.in_sigma(misses[..., None], values).ravel())
        unit = np.tile(np.eye(shape[1]), (len(self), 1, 1)).reshape(*misses.shape, -1)
        to_sigma = self.in_sigma(unit, values).reshape(shape)
        return np.linalg.solve(to_sigma, found.reshape(shape)).reshape(misses.shape)

    def whiten(self, columns: np.ndarray, values: Mapping[str, u.Quantity]) -> np.ndarray:
        """Return columns of independent unit errors, with one row for each measurement."""
        if self.covariance is None:
            columns = self.in_sigma(columns, values).reshape(self.value.size, -1)
            return (
                factorised.whiten(columns) if (factorised := self._factorised(values)) else columns
            )
        noise = (
            one.repeat(len(self.measured))[None]
            for one in (self.scale(values), self.jitter(values))
        )
        return self._covariance.with_noise(columns.reshape(1, self.value.size, -1), *noise)[0][0]

    def less_single_star(
        self, values: Mapping[str, u.Quantity], used: Any = slice(None)
    ) -> np.ndarray:
        """Return the whitened residuals of the ``used`` measurements from the best single star."""
        columns = np.concatenate([self.constant_terms, self.value[..., None]], axis=-1)
        columns = self.whiten(columns, values)[used]
        solution = np.linalg.lstsq(columns[:, :-1], columns[:, -1], rcond=None)[0]
        return columns[:, -1] - columns[:, :-1] @ solution

    def block(self, centre: float, fixed: Mapping[str, float], settings: Settings) -> "Block":
        """Return the engine's view in a binary, with time from ``centre``. This loads numba.

        A kind may give a faster block than this general one.
        """
        from ..engine.blocks.signals import RowKind, general_block

        nuisance = self._free_zero_points(fixed) | self.astrometric_terms
        arrays = self._arrays(centre, fixed) | {"direction": self.direction}
        return general_block(RowKind(self.noun), nuisance, self.measures(BINARY), **arrays)

    def _free_zero_points(self, fixed: Mapping[str, float]) -> dict[str, np.ndarray]:
        return {name: factor for name, factor in self.zero_points.items() if name not in fixed}

    def _arrays(self, centre: float, fixed: Mapping[str, float]) -> dict[str, Any]:
        known = [fixed[name] * factor for name, factor in self.zero_points.items() if name in fixed]
        arrays: dict[str, Any] = {
            "time": self.time - centre,
            "value": self.value - sum(known),
            "variance": self.variance_at({}),
        }
        if self.scales:  # rows in none of them get -1, the engine's mark for that
            members = [j * scale.rows for j, scale in enumerate(self.scales.values(), 1)]
            arrays["scale_group"] = np.sum(members, axis=0) - 1
        if likely := self.added.likely:
            excess = self.row_variance * (self.scale(likely) ** 2 - self.scale({}) ** 2)
            excess += self.jitter(likely) ** 2
            arrays["likely_excess"] = excess + sum(t.excess(self.time) for t in self.added.shared)
            arrays["shared"] = tuple(self.added.shared)
        return arrays | {"covariance": self.full_covariance, "jitter_group": self.jitter_group}
