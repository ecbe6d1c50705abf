"""Velocities, separations and position angles against time or phase."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from ..kinds.columns import marked
from ..kinds.positions import ANGLE_ONLY
from ..kinds.relative_velocities import RelativeVelocities
from ..kinds.velocities import Velocities
from ..posterior import Posterior
from ..quantities import KM_S
from ..utils.sky import angle_error, errors_along_across, to_polar
from . import canvas, markers
from .canvas import BLUE, GREY, VERMILION, Entry, Panels
from .timeline import Points, Timeline
from .view import Orbit, OrbitView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VELOCITY_PANELS = Panels((6.0, 4.8), heights=(3, 1), share_x=True)
POSITION_PANELS = Panels((6.0, 7.0), heights=(2.6, 1, 2.6, 1), share_x=True)
#: Beyond this many orbits, an angle that kept on growing would hide the measurements' detail.
_MOST_TURNS = 2.5


def velocities(
    posterior: Posterior,
    *,
    ax: "Axes | Sequence[Axes] | None" = None,
    phase: bool = False,
    draws: int = 50,
    unit: u.UnitBase | str = "km/s",
) -> np.ndarray:
    """Plot the radial velocities, with their residuals from the best fit.

    The velocities are on the first instrument's zero point: each other instrument's offset is
    taken off, and so is any trend if they are folded. A dotted line marks the systemic velocity.
    Rows whose errors leave them no weight are faded, and do not set the limits.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a fit with velocities.
    ax : one or two `~matplotlib.axes.Axes`, optional
        For the velocities and, if there are two, the residuals. By default a new figure is made.
    phase : bool, optional
        Fold on the best fit's period, with periastron at 0; or conjunction, if the orbit may be
        circular. Otherwise x is the Julian year, or the MJD if less than two years are in view.
    draws : int, optional
        How many orbits from the posterior to draw faintly behind the best fit.
    unit : `~astropy.units.Unit` ['speed'] or str, optional
        The unit of the velocities and the residuals.

    Returns
    -------
    `numpy.ndarray` of `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> curves, residuals = abo.plotting.velocities(posterior, phase=True)
    >>> residuals.get_xlabel()
    'Phase from periastron'
    """
    view, unit = OrbitView(posterior, "velocities"), canvas.checked_unit(unit, KM_S)
    timeline, scale = Timeline(view, phase, draws), KM_S.to(unit)
    axes = VELOCITY_PANELS.resolve(ax, 1)
    top, best = axes[0], view.best
    star = np.asarray(view.table["component"])
    model = Velocities.expected(view.table, best.at(view.days))
    drift = view.trend(best.values, view.days)

    def curve(output: str, orbit: Orbit, days: np.ndarray) -> list[np.ndarray]:
        trend = 0.0 if phase else view.trend(orbit.values, days)
        return [np.column_stack([days, scale * (orbit.at(days)[output] + trend)])]

    double_lined = len(np.unique(star)) == 2

    by_instrument, groups = markers.instruments(view.table), []
    entries: list[Entry] = []
    for number in np.unique(star):
        label, colour = ("primary", BLUE) if number == 1 else ("secondary", VERMILION)
        own, output = star == number, f"rv{number}"
        style = {"color": colour} if double_lined else {}
        if double_lined and number == 2:  # hollow, to tell the stars apart in print
            style["markerfacecolor"] = top.get_facecolor()
        groups += [g._replace(rows=g.rows & own, style=g.style | style) for g in by_instrument]
        timeline.draw_curves(top, partial(curve, output), style.get("color"))
        if double_lined or number == 2:
            entries.append((label, by_instrument[0].style | style))
    gamma = best.values["gamma"]
    for level in {gamma.value, (gamma + best.values.get("gamma_difference", 0)).value}:
        dots = {"color": GREY, "linewidth": 0.7, "linestyle": ":", "gid": "gamma"}
        if phase or not np.any(drift):
            top.axhline(scale * level, **dots)
        else:
            days = np.linspace(*timeline.window, 100)
            top.plot(timeline.x(days), scale * (level + view.trend(best.values, days)), **dots)

    value, error = view.table["rv"].value - view.offset, view.table["rv_err"].value
    errors = scale * error, scale * np.hypot(error, view.jitter), scale * view.shared[:, 0]
    faults = timeline.draw_points(top, Points(scale * (value - drift * phase), *errors), groups)
    top.set_ylabel(f"Radial velocity ({canvas.unit_label(unit)})")
    for below in axes[1:]:
        misses = Points(scale * (value - drift - model), *errors)
        timeline.draw_residuals(below, misses, groups, canvas.unit_label(unit))
    timeline.finish(list(axes))
    named = markers.instrument_entries(by_instrument, **({"color": GREY} if double_lined else {}))
    canvas.legend(top, timeline.curve_entries() + entries + named + faults, view.name)
    return axes


def relative_velocities(
    posterior: Posterior,
    *,
    ax: "Axes | Sequence[Axes] | None" = None,
    phase: bool = False,
    draws: int = 50,
    unit: u.UnitBase | str = "km/s",
) -> np.ndarray:
    """Plot the secondary's velocity less the primary's, with the residuals from the best fit.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a fit with relative velocities.
    ax, phase, draws, unit : optional
        As for `velocities`.

    Returns
    -------
    `numpy.ndarray` of `~matplotlib.axes.Axes`

    Examples
    --------
    >>> curve, residuals = abo.plotting.relative_velocities(posterior)  # doctest: +SKIP
    """
    view, unit = OrbitView(posterior, "relative_velocities"), canvas.checked_unit(unit, KM_S)
    timeline, scale, table = Timeline(view, phase, draws), KM_S.to(unit), view.table
    axes, groups = VELOCITY_PANELS.resolve(ax, 1), markers.instruments(table)

    def curve(orbit: Orbit, days: np.ndarray) -> np.ndarray:
        return scale * RelativeVelocities.expected(table, orbit.at(days))

    timeline.draw_curves(axes[0], lambda orbit, days: [np.column_stack([days, curve(orbit, days)])])
    value, error = scale * table["relative_rv"].value, scale * table["relative_rv_err"].value
    errors = error, np.hypot(error, scale * view.jitter), scale * view.shared[:, 0]
    faded = timeline.draw_points(axes[0], Points(value, *errors), groups)
    axes[0].set_ylabel(f"Secondary less primary ({canvas.unit_label(unit)})")
    for below in axes[1:]:
        misses = Points(value - curve(view.best, view.days), *errors)
        timeline.draw_residuals(below, misses, groups, canvas.unit_label(unit))
    timeline.finish(list(axes))
    canvas.legend(
        axes[0], timeline.curve_entries() + markers.instrument_entries(groups) + faded, view.name
    )
    return axes


def separation_and_angle(
    posterior: Posterior,
    *,
    ax: "Sequence[Axes] | None" = None,
    phase: bool = False,
    draws: int = 50,
    unit: u.UnitBase | str = "arcsec",
) -> np.ndarray:
    """Plot the separation and the position angle, with their residuals from the best fit.

    The angle, in degrees, runs on through north without a jump, and its ticks are labelled from
    0 to 360. With more than 2.5 orbits in view, it leaves at one edge and returns at the other,
    in the direction farthest from any measurement.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a fit with positions.
    ax : two or four `~matplotlib.axes.Axes`, optional
        For the separation and the angle; or for the separation, its residuals, the angle and its
        residuals. By default a new figure with all four is made.
    phase, draws : optional
        As for `velocities`.
    unit : `~astropy.units.Unit` ['angle'] or str, optional
        The unit of the separation and its residuals.

    Returns
    -------
    `numpy.ndarray` of `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> separation, _, angle, _ = abo.plotting.separation_and_angle(posterior)
    >>> angle.get_ylabel()
    'Position angle (deg)'
    """
    view, unit = OrbitView(posterior, "astrometry"), canvas.checked_unit(unit, u.arcsec)
    timeline, scale = Timeline(view, phase, draws), u.arcsec.to(unit)
    axes = POSITION_PANELS.resolve(ax, 2)
    upper, lower = axes.reshape(2, -1)
    label = canvas.unit_label(unit)
    groups = markers.instruments(view.table)
    separation, angle = _polar_points(view, scale)

    timeline.draw_curves(upper[0], partial(_separation_curve, scale))
    faults = timeline.draw_points(upper[0], separation, groups)
    upper[0].set_ylabel(f"Separation ({label})")
    misses = separation.value - _separation_curve(scale, view.best, view.days)[0][:, 1]
    for below in upper[1:]:
        timeline.draw_residuals(below, replace(separation, value=misses), groups, label)

    anchor = timeline.anchor
    near = float(_angle(view.best, np.array([anchor]))[0])
    model = _continuous_angle(view.best, timeline.drawn_days(view.days), anchor, near)
    misses = (angle.value - model + 180) % 360 - 180
    cut = _emptiest_direction(angle.value) if timeline.orbits > _MOST_TURNS else None
    shown = model + misses if cut is None else cut + (angle.value - cut) % 360
    turn = 360 * _direction(view.best) if phase else 0.0
    timeline.draw_curves(lower[0], partial(_angle_curve, anchor, near, cut), per_orbit=turn)
    timeline.draw_points(lower[0], replace(angle, value=shown), groups, per_orbit=turn)
    _label_angles(lower[0], cut)
    for below in lower[1:]:
        timeline.draw_residuals(below, replace(angle, value=misses), groups, "deg")

    timeline.finish(list(axes))
    entries = timeline.curve_entries() + markers.instrument_entries(groups) + faults
    canvas.legend(upper[0], entries, view.name)
    return axes


def _polar_points(view: OrbitView, scale: float) -> tuple[Points, Points]:
    """Return the separations and the angles in degrees, with errors to first order."""
    table, jitter = view.table, view.jitter
    separation, angle = to_polar(table["east"].value, table["north"].value)
    east, north = table["east_err"].value, table["north_err"].value
    along, across = errors_along_across(east, north, np.asarray(table["correlation"]), angle)
    turns = [angle_error(error, separation) for error in (across, np.hypot(across, jitter))]
    sin, cos = np.sin(angle), np.cos(angle)
    to_east, to_north = view.shared.T
    outward, around = to_east * sin + to_north * cos, (to_east * cos - to_north * sin) / separation
    separation = np.where(marked(table, ANGLE_ONLY), np.nan, separation)
    return (
        Points(scale * separation, scale * along, scale * np.hypot(along, jitter), scale * outward),
        Points(*np.degrees([angle, *turns, around])),
    )


def _separation_curve(scale: float, orbit: Orbit, days: np.ndarray) -> list[np.ndarray]:
    place = orbit.at(days)
    return [np.column_stack([days, scale * np.hypot(place["east"], place["north"])])]


def _angle(orbit: Orbit, days: np.ndarray) -> np.ndarray:
    place = orbit.at(days)
    return np.degrees(to_polar(place["east"], place["north"])[1])


def _direction(orbit: Orbit) -> float:
    """Return 1 if the position angle grows with time, or else -1."""
    return 1.0 if np.cos(orbit.values["inclination"]) >= 0 else -1.0


def _continuous_angle(orbit: Orbit, days: np.ndarray, anchor: float, near: float) -> np.ndarray:
    """Return the position angle with whole turns counted, being closest to ``near`` at ``anchor``.

    The turns follow from the time elapsed, so the times can be far apart and in any order.
    """
    sign, first = _direction(orbit), _angle(orbit, np.array([anchor]))[0]
    orbits = np.floor((days - anchor) / orbit.period)
    swept = (sign * (_angle(orbit, days) - first)) % 360
    # At a whole number of orbits, rounding could put the angle on the wrong side of the cut.
    elapsed = (days - anchor) / orbit.period - orbits
    swept += 360 * np.where(
        np.minimum(elapsed, 1 - elapsed) < 1e-6, np.rint(elapsed - swept / 360), 0
    )
    return first + 360 * np.rint((near - first) / 360) + sign * (swept + 360 * orbits)


def _emptiest_direction(angles: np.ndarray) -> float:
    """Return the middle of the widest gap between angles, in degrees."""
    ordered = np.sort(angles)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(ordered[gaps.argmax()] + gaps.max() / 2) % 360


def _angle_curve(
    anchor: float, near: float, cut: float | None, orbit: Orbit, days: np.ndarray
) -> list[np.ndarray]:
    """Return the angle in one piece, or in one for each turn from ``cut`` to ``cut``."""
    angle = _continuous_angle(orbit, days, anchor, near)
    if cut is None:
        return [np.column_stack([days, angle])]
    rising = slice(None, None, int(_direction(orbit)))
    angle, days, pieces = angle[rising] - cut, days[rising], []
    for low in 360 * np.arange(angle[0] // 360, angle[-1] // 360 + 1):
        first, last = np.clip([low, low + 360], angle[0], angle[-1])
        values = np.r_[first, angle[(angle > first) & (angle < last)], last]
        pieces.append(np.column_stack([np.interp(values, angle, days), values - low + cut]))
    return pieces


def _label_angles(ax: "Axes", cut: float | None) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

    if cut is not None:
        ax.set_ylim(cut, cut + 360)
    extent = np.ptp(ax.get_ylim())
    # Steps that divide 360, so that the labels repeat from turn to turn.
    step = 180 if extent > 800 else 90 if extent > 270 else 30 if extent > 90 else None
    locator = MultipleLocator(step) if step else MaxNLocator(6, steps=[1, 2, 5, 10])
    ax.yaxis.set_major_locator(locator)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda a, _: f"{round(a, 8) % 360:.10g}"))
    ax.set_ylabel("Position angle (deg)")
