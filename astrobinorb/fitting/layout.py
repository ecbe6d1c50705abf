"""An orbit's observations as plain arrays, and which zero point and jitter each row has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.table import QTable

from ..exceptions import InputError
from ..observations import Observations
from ..settings import Settings
from ..utils.epochs import to_days


@dataclass
class Rows:
    """One table. ``time`` is in days of TT since J2000; the arrays are those of an engine block."""

    time: np.ndarray
    value: np.ndarray
    variance: np.ndarray
    covariance: np.ndarray | None
    jitter_names: list[str]
    jitter_group: np.ndarray

    @cached_property
    def _whitener(self) -> np.ndarray:
        return np.linalg.inv(np.linalg.cholesky(np.asarray(self.covariance)))

    def in_sigma(self, columns: np.ndarray, jitter: np.ndarray | None = None) -> np.ndarray:
        """Divide by each row's own errors. ``columns`` has one axis more than ``value``."""
        extra = 0.0 if jitter is None or not len(jitter) else jitter[self.jitter_group] ** 2
        if self.value.ndim == 1:
            return columns / np.sqrt(self.variance + extra)[:, None]
        var_n, cov, var_e = (self.variance.T + np.outer([1, 0, 1], extra))[..., None]
        north, east = columns[:, 0], columns[:, 1]
        across = (east - cov / var_n * north) / np.sqrt(var_e - cov**2 / var_n)
        return np.stack([north / np.sqrt(var_n), across], axis=1)

    def whiten(self, columns: np.ndarray, jitter: np.ndarray | None = None) -> np.ndarray:
        """Return columns of independent unit errors, with one row for each measurement."""
        if self.covariance is None:
            return self.in_sigma(columns, jitter).reshape(self.value.size, -1)
        return self._whitener @ columns.reshape(self.value.size, -1)


def _instruments(table: QTable) -> tuple[list[str], np.ndarray]:
    """Return the instruments in the order in which they first appear, and each row's."""
    if "instrument" not in table.colnames:
        return [""], np.zeros(len(table), np.int64)
    labels = [str(label) for label in table["instrument"]]
    index = {name: number for number, name in enumerate(dict.fromkeys(labels))}
    return list(index), np.array([index[label] for label in labels], np.int64)


def _jitters(table: QTable, name: str, settings: Settings) -> tuple[list[str], np.ndarray]:
    instruments, group = _instruments(table)
    if getattr(settings.priors, name) is None:
        return [], 0 * group
    if not settings.priors.jitter_per_instrument or len(instruments) == 1:
        return [name], 0 * group
    return [f"{name}_{instrument}" for instrument in instruments], group


class Layout:
    """The tables that a model uses."""

    def __init__(self, observations: Observations, settings: Settings) -> None:
        self.positions = self.velocities = None
        self.star, self.zero_points = np.zeros(0, np.int64), np.zeros((0, 0))
        self.zero_point_names: list[str] = []
        if (table := observations.astrometry) is not None:
            self.positions = _positions(table, observations, settings)
        if (table := observations.velocities) is not None:
            covariance = observations.velocity_covariance
            self.velocities = Rows(
                to_days(table["time"]),
                table["rv"].value,
                table["rv_err"].value ** 2,
                None if covariance is None else covariance.value,
                *_jitters(table, "rv_jitter", settings),
            )
            self.star = np.asarray(table["component"], np.int64) - 1
            self._add_zero_points(table, settings)
        self.tables = [rows for rows in (self.positions, self.velocities) if rows is not None]
        for rows in self.tables:
            if rows.covariance is not None and (rows.jitter_names or settings.robust):
                raise InputError("a jitter or a robust fit cannot go with a covariance matrix")
        self.primary, self.secondary = bool(np.any(self.star == 0)), bool(np.any(self.star == 1))
        self.span = float(np.ptp(np.concatenate([rows.time for rows in self.tables])))

    def _add_zero_points(self, table: QTable, settings: Settings) -> None:
        columns = {"gamma": np.ones(len(table))}
        if settings.instrument_offsets:
            instruments, group = _instruments(table)
            columns |= {f"offset_{name}": group == j for j, name in enumerate(instruments) if j}
        if settings.separate_gamma:
            if len(np.unique(self.star)) < 2:
                raise InputError("separate_gamma needs velocities of both stars")
            columns["gamma_difference"] = self.star == 1
        self.zero_point_names = list(columns)
        self.zero_points = np.column_stack(list(columns.values())).astype(float)

    def measurements_in(self, kept: np.ndarray) -> list[np.ndarray]:
        """Turn a mask over all rows, positions first, into one over each table's measurements."""
        parts = np.split(kept, np.cumsum([len(rows.time) for rows in self.tables])[:-1])
        return [part.repeat(rows.value.ndim) for part, rows in zip(parts, self.tables, strict=True)]

    def chi2_without_orbit(self, kept: np.ndarray) -> float:
        """Return the ``kept`` rows' chi^2 for a fixed position and constant velocities."""
        total = 0.0
        for rows, used in zip(self.tables, self.measurements_in(kept), strict=True):
            constant = self.zero_points
            if rows is self.positions:
                constant = np.tile(np.eye(2), (len(rows.time), 1, 1))
            columns = rows.whiten(np.concatenate([constant, rows.value[..., None]], axis=-1))[used]
            solution = np.linalg.lstsq(columns[:, :-1], columns[:, -1], rcond=None)[0]
            total += np.sum((columns[:, -1] - columns[:, :-1] @ solution) ** 2)
        return total

    def central_epoch(self) -> float:
        """Return the epoch at which the orbital phase is likely to be known best."""
        times, weights = [], []
        for rows in self.tables:
            signal = rows.value.var(axis=0).mean()
            variance = (
                rows.variance if rows.variance.ndim == 1 else rows.variance[:, ::2].mean(axis=1)
            )
            times.append(rows.time)
            weights.append(signal / (variance + 1e-4 * signal) + 1e-9)
        return float(np.average(np.concatenate(times), weights=np.concatenate(weights)))


def _positions(table: QTable, observations: Observations, settings: Settings) -> Rows:
    north, east = table["north_err"].value, table["east_err"].value
    covariance = None
    if (matrix := observations.astrometry_covariance) is not None:
        north_first = np.arange(len(matrix)) ^ 1
        covariance = matrix.value[np.ix_(north_first, north_first)]
    return Rows(
        to_days(table["time"]),
        np.column_stack([table["north"].value, table["east"].value]),
        np.column_stack([north**2, north * east * np.asarray(table["correlation"]), east**2]),
        covariance,
        *_jitters(table, "position_jitter", settings),
    )
