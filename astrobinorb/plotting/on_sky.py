"""The orbit on the sky."""

import itertools
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ..kinds.columns import marked
from ..kinds.positions import ANGLE_ONLY
from ..posterior import Posterior
from . import canvas, markers
from .canvas import GREY, Entry, Panels
from .view import OrbitView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SKY_PANELS = Panels((5.0, 5.3))
#: The ellipses lie under the orbit, and so lightly that many together do not hide it.
_RAY_ENDS = 0.9, 1.1
_ELLIPSE_OPACITY = 0.4


def sky_orbit(
    posterior: Posterior,
    *,
    ax: "Axes | None" = None,
    draws: int = 50,
    unit: u.UnitBase | str = "arcsec",
) -> "Axes":
    """Plot the secondary's orbit about the primary, with north up and east to the left.

    Each position has its 1-sigma error ellipse and a line to the place that the best fit
    predicts. The line of nodes, periastron and the direction of motion are marked. Rows whose
    errors leave them no weight are faded, and like outliers they do not set the limits.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a fit with positions.
    ax : `~matplotlib.axes.Axes`, optional
        By default a new figure is made.
    draws : int, optional
        How many orbits from the posterior to draw faintly behind the best fit.
    unit : `~astropy.units.Unit` ['angle'] or str, optional
        The unit of both axes.

    Returns
    -------
    `~matplotlib.axes.Axes`
        With the offset to the east as x, and to the north as y.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> ax = abo.plotting.sky_orbit(posterior, unit="mas")
    >>> bool(ax.xaxis_inverted())
    True
    """
    view, unit = OrbitView(posterior, "astrometry"), canvas.checked_unit(unit, u.arcsec)
    scale, others = u.arcsec.to(unit), view.draws(draws)
    (axes,) = SKY_PANELS.resolve(ax)

    path = _points(view.best.whole(), scale)
    style = {"color": canvas.ink(), "linewidth": 1.1}
    axes.plot(*path.T, zorder=3.5, gid="best", **style)
    entries: list[Entry] = [("best fit", style)]
    if others:
        paths = [_points(orbit.whole(), scale) for orbit in others]
        canvas.draw_faintly(axes, paths, GREY, len(paths))
        # A few huge orbits must not shrink the rest to a dot.
        axes.update_datalim(np.median([(p.min(axis=0), p.max(axis=0)) for p in paths], axis=0))
        entries.append(("posterior draws", {"color": GREY, "linewidth": 0.5}))

    landmarks, named = _draw_landmarks(axes, view, scale)
    observed = scale * np.column_stack([view.table[c].value for c in ("east", "north")])
    predicted = _points(view.best.at(view.days), scale)
    entries += named + _draw_positions(axes, view, observed, predicted, scale)
    draw_arrow(axes, path, np.vstack([observed, landmarks]))
    finish_sky(axes, unit, entries, view.name)
    return axes


def finish_sky(axes: "Axes", unit: u.UnitBase, entries: list[Entry], name: str | None) -> None:
    """Put north up and east to the left, on one scale."""
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.xaxis.set_inverted(True)
    axes.yaxis.set_inverted(False)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    axes.set_xlabel(rf"East, $\Delta\alpha\,\cos\delta$ ({canvas.unit_label(unit)})")
    axes.set_ylabel(rf"North, $\Delta\delta$ ({canvas.unit_label(unit)})")
    canvas.frame(axes)
    canvas.legend(axes, entries, name)


def _points(curves: dict[str, np.ndarray], scale: float) -> np.ndarray:
    return scale * np.column_stack([curves["east"], curves["north"]])


def _draw_landmarks(ax: "Axes", view: OrbitView, scale: float) -> tuple[np.ndarray, list[Entry]]:
    """Mark the primary, the nodes and periastron. Return their places and legend entries."""
    best, ink = view.best, canvas.ink()
    omega = best.values["omega"].to_value(u.rad)
    places = _points(best.at(best.time_at(np.array([-omega, np.pi - omega, 0]))), scale)
    mark: dict[str, Any] = {"linestyle": "none", "color": ink, "markersize": 6}
    hollow = mark | {"markerfacecolor": ax.get_facecolor()}
    marks = {
        "primary": (np.zeros((1, 2)), mark | {"marker": "*", "markersize": 9}),
        "line of nodes": (places[:2], {"color": ink, "linewidth": 0.7, "linestyle": "--"}),
    }
    if "gamma" in best.values:  # only velocities tell the two nodes apart
        marks["ascending node"] = places[:1], hollow | {"marker": "o"}
    if not view.circular:
        marks["periastron"] = places[2:], hollow | {"marker": "X", "markersize": 7}
    for label, (points, style) in marks.items():
        ax.plot(*points.T, zorder=3.6, gid=label.replace(" ", "_"), **style)
    return np.vstack([places, [0, 0]]), [(label, style) for label, (_, style) in marks.items()]


def _draw_positions(
    ax: "Axes", view: OrbitView, observed: np.ndarray, predicted: np.ndarray, scale: float
) -> list[Entry]:
    from matplotlib.collections import LineCollection, PolyCollection

    from .off_scale import point_beyond

    # An angle alone is a short ray through the separation that the best fit predicts.
    alone = marked(view.table, ANGLE_ONLY)
    stretch = np.hypot(*predicted.T) / np.hypot(*observed.T) if alone.any() else 1.0
    observed = observed * np.where(alone, stretch, 1.0)[:, None]
    # A flipped row counts where it belongs, on the other side of the primary.
    flipped = view.fault == "flipped"
    counted = np.where(flipped[:, None], -observed, observed)
    links = list(np.stack([counted, predicted], axis=1)[view.sound & ~alone])
    ax.add_collection(LineCollection(links, colors=GREY, linewidths=0.6, zorder=2.2, gid="links"))
    outlines = {"errors": (0 * view.jitter, "solid")}
    if view.jitter.any():
        outlines["jitter"] = view.jitter, "dotted"
    groups = markers.instruments(view.table)
    for group, faded in itertools.product(groups, (False, True)):
        if not (rows := group.rows & (view.faint == faded) & ~alone).any():
            continue
        opacity = markers.FADED if faded else 1.0
        for gid, (jitter, dashes) in outlines.items():
            ellipses = observed[:, None] + scale * _ellipses(view, jitter)
            style = {"edgecolors": group.style["color"], "linewidths": 0.5, "linestyles": dashes}
            style |= {"facecolors": "none", "alpha": _ELLIPSE_OPACITY * opacity, "zorder": 1.5}
            ax.add_collection(PolyCollection(ellipses[rows], gid=gid, **style), autolim=False)
            ax.update_datalim(ellipses[rows & view.sound].reshape(-1, 2))
        style = group.style | {"markersize": 0.9 * group.style["markersize"], "alpha": opacity}
        markers.unscaled(ax, observed[rows, 0], observed[rows, 1], zorder=4, gid="data", **style)
    point_beyond(ax, observed, view.faint)
    entries = markers.ring_faults(ax, observed[:, 0], observed[:, 1], view.fault)
    if alone.any():
        rays = list(observed[alone, None] * np.array(_RAY_ENDS)[:, None])
        colours = np.select([g.rows for g in groups], [g.style["color"] for g in groups], "")
        ax.add_collection(LineCollection(rays, colors=colours[alone], linewidths=0.6, gid="angles"))
        entries.append(("angle alone", {"color": canvas.ink(), "linewidth": 0.6}))
    if flipped.any():
        style = {"linestyle": "none", "marker": "+", "markersize": 6, "color": canvas.ink()}
        ax.plot(*counted[flipped].T, zorder=4, gid="turned", **style)
        entries.append(("turned back", style))
    return markers.instrument_entries(groups) + entries + markers.faded_entries(view.faint)


def _ellipses(view: OrbitView, jitter: np.ndarray) -> np.ndarray:
    """Return the 1-sigma outlines about (0, 0) in arcsec, of shape (rows, vertices, 2)."""
    table = view.table
    east, north = table["east_err"].value, table["north_err"].value
    shared = east * north * np.asarray(table["correlation"])
    covariance = np.array([[east**2 + jitter**2, shared], [shared, north**2 + jitter**2]]).T
    variances, directions = np.linalg.eigh(covariance)
    angle = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.einsum("rij,rj,vj->rvi", directions, np.sqrt(np.abs(variances)), circle)


def draw_arrow(ax: "Axes", path: np.ndarray, occupied: np.ndarray) -> None:
    """Put an arrowhead on the orbit, where it is farthest from everything else."""
    from matplotlib.patches import FancyArrowPatch
    from scipy.spatial import KDTree

    lengths = np.hypot(*np.diff(path, axis=0).T)
    # At the sharp ends of a thin ellipse, an arrowhead would stick out.
    reach = np.hypot(*(path[1:] - (path.min(axis=0) + path.max(axis=0)) / 2).T)
    usable = reach <= reach.min() + 0.7 * np.ptp(reach)
    # Two of the path's times can all but coincide, which would leave no direction.
    usable &= lengths >= 0.01 * np.median(lengths)
    row = int(np.argmax(np.where(usable, KDTree(occupied).query(path[1:])[0], -1)))
    arrow = FancyArrowPatch(
        tuple(path[row]),
        tuple(path[row + 1]),
        arrowstyle="-|>,head_length=0.7,head_width=0.22",
        mutation_scale=16,
        shrinkA=0,
        shrinkB=0,
        linewidth=0,
        color=canvas.ink(),
        zorder=5,
        gid="motion",
    )
    ax.add_patch(arrow)
