"""What the plots and the report need of a posterior."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..engine import kepler
from ..exceptions import InputError, UnconstrainedError
from ..fitting import derived
from ..fitting.base import Quantities
from ..kinds import KINDS
from ..observations import dataset_of
from ..posterior import Posterior, orbit_result, result_of
from ..settings import whole_number
from ..utils.messages import plural

#: The ways in which a robust fit can find a row to be wrong.
FAULTS = ("flipped", "swapped", "outlier")
_STEPS_PER_ORBIT = 180


def cloud_values(posterior: Posterior, name: str) -> u.Quantity:
    """Return a quantity at each point of the weighted cloud; an epoch as its MJD."""
    if not isinstance(name, str):
        raise InputError(f"a quantity is given by its name, not by {name!r:.60}")
    return result_of(posterior).values(name)


def star_name(posterior: Posterior) -> str | None:
    """Return the star's name, if the fit is of one and it has any."""
    return None if posterior.observations is None else posterior.observations.name


def quoted(posterior: Posterior) -> Posterior:
    """Return what summaries describe: the whole, or the best of several solutions."""
    return posterior if (result := result_of(posterior)).quoted is result else posterior.modes[0]


@dataclass(frozen=True)
class Orbit:
    """One orbit. Times are days of TT since J2000, and ``origin`` is that of tau."""

    values: Quantities
    origin: float

    @property
    def period(self) -> float:
        """The period, in days."""
        return float(self.values["period"].to_value(u.day))

    @property
    def periastron(self) -> float:
        """A time of periastron."""
        return self.origin + float(self.values["tau"]) * self.period

    def at(self, days: np.ndarray) -> dict[str, np.ndarray]:
        """Return east and north in arcsec, and rv1 and rv2 in km/s, as far as it has them."""
        curves = derived.curves(self.values, days - self.origin)
        return {name: curve[0] for name, curve in curves.items()}

    def time_at(self, true_anomaly: np.ndarray) -> np.ndarray:
        """Return the times, within half an orbit of `periastron`, of true anomalies in radians."""
        phase = kepler.phase_at_true_anomaly(true_anomaly, float(self.values["eccentricity"]))
        return self.periastron + phase * self.period

    def smooth_times(self, start: float, stop: float) -> np.ndarray:
        """Return times between which straight lines follow the orbit, even at periastron."""
        steps = np.linspace(-np.pi, np.pi, _STEPS_PER_ORBIT, endpoint=False)
        cycle = self.time_at(steps)
        first, last = np.rint((np.array([start, stop]) - self.periastron) / self.period)
        # Even steps in true anomaly resolve periastron; in eccentric anomaly, the far side.
        mean = steps - float(self.values["eccentricity"]) * np.sin(steps)
        cycle = np.append(cycle, self.periastron + mean / (2 * np.pi) * self.period)
        times = (cycle + self.period * np.arange(first, last + 1)[:, None]).ravel()
        inside = times[(times > start) & (times < stop)]
        return np.union1d(inside, np.linspace(start, stop, _STEPS_PER_ORBIT))

    def whole(self) -> dict[str, np.ndarray]:
        """Return `at` for one revolution."""
        return self.at(self.smooth_times(self.periastron, self.periastron + self.period))


@dataclass(frozen=True)
class Measured:
    """A table of observations, with what the fit found for each row.

    ``jitter`` and ``offset`` are in the table's unit; ``fault`` is one of `FAULTS`, or empty.
    """

    table: QTable
    days: np.ndarray
    jitter: np.ndarray
    offset: np.ndarray
    fault: np.ndarray


class OrbitView:
    """The best orbit, some others and the measurements of one kind, such as "astrometry"."""

    def __init__(self, posterior: Posterior, part: str) -> None:
        wanted = next(plural(kind.noun) for kind in KINDS if kind.name == part)
        self._result = orbit_result(posterior, f"{wanted} to plot: use marginal or corner")
        setup, best = self._result.setup, self._result.best_values
        if (rows := dataset_of(setup.observations).parts.get(part)) is None:
            raise UnconstrainedError(f"this fit has no {wanted} to plot")
        self.best, self.name = Orbit(best, setup.origin), setup.observations.name
        self.circular, self.span = setup.circular, setup.layout.span

        fault = np.full(len(rows.time), "", dtype=object)
        for row in suspect_rows(posterior, 0.5):
            if row["table"] == part:
                fault[row["row"]] = max(FAULTS, key=row.__getitem__)
        self.measured = Measured(rows.table, rows.time, rows.jitter(best), rows.offset(best), fault)

    def draws(self, count: int, *, leading_mode: bool = False) -> list[Orbit]:
        """Return orbits drawn from the posterior: the same ones at each call."""
        if not (count := whole_number(count, "draws", 0)):
            return []
        source = self._result.modes[0] if leading_mode else self._result
        drawn = source.parameters_at(source.rows(count))
        return [
            Orbit({name: values[row] for name, values in drawn.items()}, self.best.origin)
            for row in range(count)
        ]


def suspect_rows(posterior: Posterior, least: float) -> QTable:
    """Return the rows of ``outliers`` whose chance of being wrong exceeds ``least``."""
    if (table := posterior.outliers) is None:
        return QTable()
    return table[sum(table[fault] for fault in FAULTS) > least]
