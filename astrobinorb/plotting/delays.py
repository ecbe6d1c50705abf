"""The O-C diagram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from ..engine.linear_terms import CLOCK
from ..kinds.columns import marked
from ..kinds.timings import SECONDARY
from ..posterior import Posterior
from . import canvas, markers
from .canvas import GREY, Entry
from .curves import VELOCITY_PANELS
from .timeline import Points, Timeline
from .view import Orbit, OrbitView

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def timings(
    posterior: Posterior,
    *,
    ax: "Axes | Sequence[Axes] | None" = None,
    phase: bool = False,
    draws: int = 50,
    unit: u.UnitBase | str = "s",
) -> np.ndarray:
    """Plot the O-C diagram, with the residuals from the best fit.

    C is the best fit's linear ephemeris. Any offsets are taken off, and secondary minima are
    hollow. A change of period is a dotted parabola, or is taken off if the timings are folded.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a fit with timings.
    ax, phase, draws : optional
        As for `velocities`.
    unit : `~astropy.units.Unit` ['time'] or str, optional
        The unit of the delays and the residuals.

    Returns
    -------
    `numpy.ndarray` of `~matplotlib.axes.Axes`

    Examples
    --------
    >>> diagram, residuals = abo.plotting.timings(posterior)  # doctest: +SKIP
    """
    view, unit = OrbitView(posterior, "timings"), canvas.checked_unit(unit, u.s)
    timeline, scale, best = Timeline(view, phase, draws), u.s.to(unit), view.best
    axes, label = VELOCITY_PANELS.resolve(ax, 1), canvas.unit_label(unit)
    taken_off = {name: best.values[name] for name in CLOCK[: 2 + phase] if name in best.values}

    def delay(orbit: Orbit, days: np.ndarray) -> np.ndarray:
        own = view.trend(orbit.values, days) - view.trend(taken_off, days)
        return scale * (orbit.at(days)["delay"] + (0.0 if phase else own))

    timeline.draw_curves(axes[0], lambda orbit, days: [np.column_stack([days, delay(orbit, days)])])
    entries: list[Entry] = []
    if CLOCK[2] in best.values and not phase:
        days, dots = np.linspace(*timeline.window, 100), {"color": GREY, "linestyle": ":"}
        parabola = scale * view.trend({CLOCK[2]: best.values[CLOCK[2]]}, days)
        axes[0].plot(timeline.x(days), parabola, gid="period change", scaley=False, **dots)
        entries.append(("change of period", dots))

    groups, secondary = markers.instruments(view.table), marked(view.table, SECONDARY)
    entries += markers.instrument_entries(groups)
    if secondary.any():
        hollow = {"markerfacecolor": axes[0].get_facecolor()}
        entries.append(("secondary minima", groups[0].style | hollow | {"color": GREY}))
        groups = [g._replace(rows=g.rows & ~secondary) for g in groups] + [
            g._replace(rows=g.rows & secondary, style=g.style | hollow) for g in groups
        ]
    value = scale * (view.table["delay"].value - view.offset - view.trend(taken_off, view.days))
    error = scale * view.table["delay_err"].value
    errors = error, np.hypot(error, scale * view.jitter), scale * view.shared[:, 0]
    entries += timeline.draw_points(axes[0], Points(value, *errors), groups)
    axes[0].set_ylabel(f"O$-$C ({label})")
    for below in axes[1:]:
        timeline.draw_residuals(
            below, Points(value - delay(best, view.days), *errors), groups, label
        )
        below.set_ylabel(f"Residual\n({label})")
    timeline.finish(list(axes))
    canvas.legend(axes[0], timeline.curve_entries() + entries, view.name)
    return axes
