"""What the plots and the report need of a posterior."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..engine import kepler
from ..engine.linear_terms import CLOCK
from ..exceptions import UnconstrainedError
from ..fitting.derived import passages
from ..kinds import every_kind
from ..kinds.columns import marked
from ..kinds.positions import ANGLE_ONLY, Positions
from ..kinds.timings import Timings
from ..models import curves
from ..models.effect import marks_of, moves_an_orbit
from ..models.orbits import effects_of
from ..observations import dataset_of
from ..posterior import Posterior, orbit_result, result_of
from ..posterior.residuals import phase_origin, row_flags
from ..posterior.result import FAULTS
from ..quantities import KM_S
from ..settings import whole_number
from ..utils.messages import plural
from .orbits import Isolated, OneOrbit, isolate

_STEPS_PER_ORBIT = 180
#: A row carries no weight if its error is this many times the median: 1% of a usual row's weight.
_FAINT = 10.0
#: Where such rows are the most, they are told by an error above the size of the whole signal.
_BETTER_QUARTER = 0.25


def quoted(posterior: Posterior) -> Posterior:
    """Return what summaries describe: the whole, or the best of several solutions."""
    return posterior if (result := result_of(posterior)).quoted is result else posterior.modes[0]


class Orbit(curves.Orbit):
    """One orbit, with the times at which to draw it."""

    def time_at(self, true_anomaly: np.ndarray) -> np.ndarray:
        """Return the times, within half an orbit of `periastron`, of true anomalies in radians."""
        phase = kepler.phase_at_true_anomaly(true_anomaly, float(self.values["eccentricity"]))
        return self.periastron + phase * self.period

    def time_of(self, passage: str) -> float:
        """Return a time of a passage such as "t_conjunction"."""
        omega, e = self.values["omega"].to_value(u.rad), float(self.values["eccentricity"])
        return self.periastron + float(passages(omega, e)[passage]) * self.period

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


class OrbitView:
    """The best orbit, some others and the measurements of one kind, such as "astrometry".

    Each row's ``jitter``, ``offset`` and ``shared`` noise are in the kind's unit; ``fault`` is in
    `FAULTS` or "".
    The table's errors have their fitted scale. A ``faint`` row's are so large that it carries no
    weight, and those that are ``sound`` are neither faint nor outliers.
    """

    def __init__(self, posterior: "Posterior | OneOrbit", part: str) -> None:
        posterior, self._orbit = posterior if isinstance(posterior, OneOrbit) else (posterior, "")
        wanted = next(plural(kind.noun) for kind in every_kind() if kind.name == part)
        self._result = orbit_result(posterior, f"{wanted} to plot: use marginal or corner")
        setup, best = self._result.setup, self._result.best_values
        if (rows := dataset_of(setup.observations).parts.get(part)) is None:
            raise UnconstrainedError(f"this fit has no {wanted} to plot")
        if self._orbit not in setup.constraints.orbit_ranges:
            raise UnconstrainedError(
                "several orbits are plotted one orbit at a time: see one_orbit"
            )
        self.name, self.span = setup.observations.name, setup.layout.span
        effects = [e for e in effects_of(setup.model) if moves_an_orbit(e) or e in rows.effects]
        #: The whole best fit; and the star's name, without what the figure takes out.
        self.whole, self.star_name = curves.Orbit(best, setup.origin), self.name
        if effects:
            self.name = f"{self.name or 'The data'}, less {' and '.join(map(str, effects))}"
        self.has_orbit = setup.orbit_count > 0
        self.detected = self.has_orbit and self._result.detected
        self.circular = setup.constraints.orbit_ranges[self._orbit][1][1] == 0
        #: The passage from which phases count.
        self.phase_from = phase_origin(self._result, self._orbit) if self.has_orbit else ""
        self.rows, self.table, self.days, self.trend = (
            rows,
            rows.table.copy(),
            rows.time,
            rows.trend,
        )
        for name in [name for name in rows.columns if name.endswith("_err")]:
            self.table[name] *= rows.scale(best)
        self.jitter, self.offset = rows.jitter(best), rows.offset(best)
        self.shared = self._shared_noise()
        self._isolated = Isolated(np.ones(len(rows), bool))
        if self._orbit:
            self._isolated = isolate(rows, self.table, self._orbit, setup.constraints)
        shown = self._isolated.rows
        self.best = self._own(best)
        if self._orbit or effects:
            self._remove_other(self.whole)
        kinds = np.concatenate([[one.name] * len(one) for one in setup.layout.parts])
        self.fault = row_flags(self._result)[kinds == part]
        error = np.hypot(np.sqrt(rows.row_variance) * rows.scale(best), self.jitter)
        stars = np.broadcast_to(rows.stars, len(rows))[shown]
        self.table, error = self.table[shown], error[shown]
        for name in ("days", "jitter", "offset", "shared", "fault"):
            setattr(self, name, getattr(self, name)[shown])
        signal = np.ptp(rows.expected(self.table, self.best.at(self.days)), axis=0).max()
        self.faint = np.zeros(len(error), bool)
        for star in np.unique(stars):
            own = error[stars == star]
            hopeless = max(signal, _FAINT * np.quantile(own, _BETTER_QUARTER))
            self.faint[stars == star] = own > min(_FAINT * np.median(own), hopeless)
        self.faint &= ~marked(self.table, ANGLE_ONLY)  # their vast error is along the radius only
        self.sound = ~self.faint & (self.fault != "outlier")

    def _shared_noise(self) -> np.ndarray:
        """Return a column for each of the kind's `measured`."""
        rows = self.rows
        if not rows.added.shared:
            return np.zeros((len(rows), len(rows.measured)))
        own = (table := self._result.residuals())[table["table"] == rows.name]
        return np.column_stack([own[f"{name}_shared"].value for name in rows.measured])

    def _own(self, values: dict[str, u.Quantity]) -> Orbit:
        """Return this orbit alone, and fixed as it is at the origin of any effect's time."""
        setup = self._result.setup
        of_effects = {*setup.constraints.effect_priors, *marks_of(effects_of(setup.model))}
        values = {name: value for name, value in values.items() if name not in of_effects}
        speed = ""
        if orbit := self._orbit:
            constraints, amplitude = setup.constraints, self._isolated.amplitude
            own = curves.one_orbit(values, orbit)
            own |= {"semimajor_axis": values[amplitude]} if amplitude else {}
            if isinstance(self.rows, Timings):
                clock = constraints.orbits[0] if self.rows is setup.layout.own_minima else "1"
                speed = constraints.speeds_of(clock).get(orbit, "")
                own["K1"] = values.get(speed, 0 * KM_S) * (-1 if speed.endswith("K2") else 1)
            values = {n: v for n, v in values.items() if not n.startswith(constraints.orbits)} | own
        if self.rows is setup.layout.own_minima:  # only an outer orbit delays them
            values[CLOCK[0]] = 0 * u.s
            values |= {} if speed else {"K1": 0 * KM_S}
        return Orbit(values, setup.origin)

    def _remove_other(self, whole: curves.Orbit) -> None:
        """Keep each row's residual from the whole model, but about this fixed orbit alone."""
        rows, alone = self.rows, self.rows.expected(self.table, self.best.at(self.days))
        if isinstance(rows, Positions):
            misses = self._isolated.sign * (rows.value - rows.modelled(whole))
            moved = rows.as_columns(alone + misses)
            self.table.update({name: column * rows.unit for name, column in moved.items()})
        else:
            self.offset = self.offset + rows.modelled(whole) - alone

    def draws(self, count: int, *, leading_mode: bool = False) -> list[Orbit]:
        """Return orbits drawn from the posterior: the same ones at each call."""
        if not (count := whole_number(count, "draws", 0)):
            return []
        source = self._result.modes[0] if leading_mode else self._result
        drawn = source.parameters_at(source.rows(count))
        return [self._own({name: v[row] for name, v in drawn.items()}) for row in range(count)]


def suspect_rows(posterior: Posterior, least: float) -> QTable:
    """Return the rows of ``outliers`` whose chance of being wrong exceeds ``least``."""
    if (table := posterior.outliers) is None:
        return QTable()
    return table[sum(table[fault] for fault in FAULTS) > least]
