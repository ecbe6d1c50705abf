"""One measured quantity against time or phase: its curves, its points and their residuals."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..exceptions import UnconstrainedError
from ..posterior.residuals import PHASE_ORIGINS
from ..utils.epochs import from_days
from . import canvas, markers
from .canvas import GREY, Entry
from .view import Orbit, OrbitView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: With more orbits than this in view, a curve is a blur, and its range is shaded instead.
_MOST_ORBITS = 60
_MOST_ORBITS_OF_DRAWS = 12
_YEAR = 365.25
_SHARED: dict[str, Any] = {
    "linestyle": "none",
    "marker": "_",
    "markersize": 9,
    "markeredgewidth": 1.4,
}

#: Gives the pieces of an orbit's curve at some times, each piece as the columns time and value.
Tracer = Callable[[Orbit, np.ndarray], list[np.ndarray]]


@dataclass(frozen=True)
class Points:
    """One value for each row of a table, with its error as given and as widened by jitter.

    ``shared`` is the part of its residual that the fit puts down to correlated noise.
    """

    value: np.ndarray
    error: np.ndarray
    widened: np.ndarray
    shared: np.ndarray


class Timeline:
    """The horizontal axis, in years, MJD or phase, and what is drawn along it."""

    def __init__(self, view: OrbitView, phase: bool, draws: int) -> None:
        if phase and not view.has_orbit:
            raise UnconstrainedError("the fit has no orbit, so there is no period to fold on")
        self._best, self._fault, self._phase = view.best, view.fault, phase
        self._faint, self._sound = view.faint, view.sound
        self._shared = {"color": canvas.ink(), **_SHARED}
        self.shared_entries: list[Entry] = [("correlated part", self._shared)] * bool(
            view.shared.any()
        )
        self._drawn: list[tuple[Axes, np.ndarray]] = []
        days, period = view.days, view.best.period
        #: The time of a measurement, where all the draws agree best.
        self.anchor = float(np.sort(days)[len(days) // 2])
        # If the measurements cover less than an orbit, the draws to fold are those through them.
        self._middle = days.min() + np.ptp(days) / 2 if np.ptp(days) < period else self.anchor
        if phase:
            zero = self.anchor - (self.anchor - view.best.time_of(view.phase_from)) % period
            self._zero, self._step = zero, period
            self.window = zero - 0.1 * period, zero + 1.1 * period
            self._label = f"Phase from {PHASE_ORIGINS[view.phase_from]}"
        else:
            margin = 0.05 * (np.ptp(days) or view.span or period)
            self.window = days.min() - margin, days.max() + margin
            self._zero, self._step, self._label = -2000 * _YEAR, _YEAR, "Year"
            if np.ptp(self.window) < 2 * _YEAR:
                mjd = from_days(self.anchor, view.table["time"].scale).mjd
                self._zero, self._step, self._label = self.anchor - mjd, 1.0, "MJD"
        x = self.x(days)
        #: The rows to draw, and where. Near phase 0 and 1, a row appears on both sides.
        self._rows, self._at = np.arange(len(x)), x
        if phase:
            repeated = x % 1 + np.array([[0], [-1], [1]])
            inside = np.abs(repeated - 0.5) < 0.6
            self._rows, self._at = np.nonzero(inside)[1], repeated[inside]
        #: How many times the best orbit goes round in view.
        self.orbits = self._orbits_of(view.best)
        # Another solution's curve means nothing at this one's phases.
        drawn = view.draws(draws, leading_mode=phase)
        self._draws = [orbit for orbit in drawn if self._orbits_of(orbit) <= _MOST_ORBITS]
        if self.orbits > _MOST_ORBITS_OF_DRAWS:
            self._draws = []

    def x(self, days: Any) -> np.ndarray:
        """Return where on the axis some times lie."""
        return (np.asarray(days) - self._zero) / self._step

    def _orbits_of(self, orbit: Orbit) -> float:
        return float(np.ptp(self.window)) / orbit.period

    def drawn_days(self, days: np.ndarray) -> np.ndarray:
        """Return the times in view at which the measurements made at ``days`` are first drawn."""
        return self._zero + self._step * self._at[: len(days)]

    def _traced(self, orbit: Orbit, tracer: Tracer, start: float, stop: float) -> list[np.ndarray]:
        pieces = tracer(orbit, orbit.smooth_times(start, stop))
        return [np.column_stack([self.x(piece[:, 0]), piece[:, 1]]) for piece in pieces]

    def _traced_draw(self, orbit: Orbit, tracer: Tracer, per_orbit: float) -> list[np.ndarray]:
        if not self._phase:
            return self._traced(orbit, tracer, *self.window)
        # Like the measurements, a draw is folded on the best period rather than on its own.
        ends = self._middle + np.array([-0.5, 0.5]) * self._best.period
        (piece,) = self._traced(orbit, tracer, *ends)
        shifted = [piece + turns * np.array([1, per_orbit]) for turns in range(-2, 3)]
        return [part for part in shifted if part[0, 0] < 1.1 and part[-1, 0] > -0.1]

    def draw_curves(
        self, ax: "Axes", tracer: Tracer, colour: str | None = None, per_orbit: float = 0.0
    ) -> None:
        """Draw the best fit and the posterior draws. ``per_orbit`` is as in `draw_points`."""
        best, strong = self._best, colour or canvas.ink()
        if self.orbits > _MOST_ORBITS:
            starts = (self.window[0], self.anchor, self.window[1] - best.period)  # it may drift
            pieces = [p for t in starts for p in self._traced(best, tracer, t, t + best.period)]
            values = np.vstack(pieces)[:, 1]
            ends = values.min(), values.max()
            ax.axhspan(*ends, color=GREY, alpha=0.1, linewidth=0, gid="range")
            for end in ends:
                ax.axhline(end, color=strong, linewidth=0.6)
            return
        width = 1.1 if self.orbits <= _MOST_ORBITS_OF_DRAWS else 0.4
        gap, pieces = np.full((1, 2), np.nan), self._traced(best, tracer, *self.window)
        joined = np.vstack([part for piece in pieces for part in (gap, piece)])
        ax.plot(*joined[1:].T, color=strong, linewidth=width, zorder=2, gid="best")
        pieces = [p for orbit in self._draws for p in self._traced_draw(orbit, tracer, per_orbit)]
        canvas.draw_faintly(ax, pieces, colour or GREY, len(self._draws))

    def curve_entries(self) -> list[Entry]:
        """Return the legend's entries for what `draw_curves` draws."""
        if self.orbits > _MOST_ORBITS:
            band = {"color": GREY, "alpha": 0.3, "linewidth": 7, "solid_capstyle": "butt"}
            return [(f"range of best fit ({self.orbits:,.0f} orbits)", band)]
        entries = [("best fit", {"color": canvas.ink(), "linewidth": 1.1})]
        return entries + [("posterior draws", {"color": GREY, "linewidth": 0.5})] * bool(
            self._draws
        )

    def draw_points(
        self,
        ax: "Axes",
        points: Points,
        groups: Sequence[markers.Instrument],
        per_orbit: float = 0.0,
    ) -> list[Entry]:
        """Draw measurements with error bars, and return the legend's entries for any marks.

        ``per_orbit`` is what a value gains when its row is repeated one orbit later.
        """
        from matplotlib.collections import LineCollection

        values = points.value[self._rows] + per_orbit * (self._at - self._at[self._rows])
        bars = {"errors": (points.error, 1.0)}
        if np.any(points.widened > points.error):
            bars["jitter"] = points.widened, 0.35
        for group, faded in itertools.product(groups, (False, True)):
            chosen = (group.rows & (self._faint == faded))[self._rows]
            if faded and not chosen.any():
                continue
            x, y, rows = self._at[chosen], values[chosen], self._rows[chosen]
            opacity = markers.FADED if faded else 1.0
            for gid, (size, alpha) in bars.items():
                ends = np.stack([[x, y - size[rows]], [x, y + size[rows]]]).transpose(2, 0, 1)
                style = {"colors": group.style["color"], "lw": 0.7, "alpha": alpha * opacity}
                lines = LineCollection(list(ends), zorder=3, gid=gid, **style)
                ax.add_collection(lines, autolim=False)
                ax.update_datalim(ends[self._sound[rows]].reshape(-1, 2))
            markers.unscaled(ax, x, y, zorder=4, gid="data", alpha=opacity, **group.style)
        ax.autoscale_view()
        self._drawn.append((ax, values))
        faults = markers.ring_faults(ax, self._at, values, self._fault[self._rows])
        return faults + markers.faded_entries(self._faint) + self.shared_entries

    def draw_residuals(
        self, ax: "Axes", points: Points, groups: Sequence[markers.Instrument], unit: str
    ) -> None:
        """Draw residuals on the scale of the sound rows; any other beyond it is an arrow."""
        sound = self._sound & (self._fault == "")
        reach = np.abs(points.value) + points.widened
        limit = 1.15 * np.nanmax(reach[sound if sound.any() else slice(None)])
        ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)
        self.draw_points(ax, points, groups)
        if (rows := points.shared[self._rows] != 0).any():
            values = points.shared[self._rows[rows]]
            ax.plot(self._at[rows], values, zorder=2, gid="shared", **self._shared)
        ax.set_ylim(-limit, limit)
        ax.set_ylabel(f"O$-$C\n({unit})")
        ax.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])

    def finish(self, axes: Sequence["Axes"]) -> None:
        """Set the limits of a stack of axes, and label the last."""
        from .off_scale import point_beyond

        for ax in axes:
            ax.set_xlim(*self.x(self.window))
            count = int(np.clip(canvas.room(ax) / 45, 3, 7))
            ax.locator_params(axis="x", nbins=count, steps=[1, 2, 5, 10])
            canvas.frame(ax)
        for ax, values in self._drawn:
            point_beyond(ax, np.column_stack([self._at, values]), self._faint[self._rows], "v^")
        axes[-1].set_xlabel(self._label)
        axes[-1].figure.align_ylabels(axes)
