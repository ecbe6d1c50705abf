"""Posterior densities of one quantity, of two, and of all pairs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..exceptions import InputError
from ..posterior import Posterior, orbit_result, result_of
from ..posterior.summary import summary_table
from ..utils.epochs import from_days, to_days
from . import canvas, view
from .canvas import BLUE, GREY, VERMILION, Entry, Panels
from .samples import Sample, is_fixed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.ticker import FixedLocator

MARGINAL_PANELS = Panels((4.0, 3.0))
MASS_PANELS = Panels((4.4, 4.5))
_LEVELS = (0.682689, 0.954499)
_SHADES = (0.5, 0.2)
_SMOOTHING = 1.7  # in bins
_MOST_NAMES = 20
_ELEMENTS = ("period", "eccentricity", "semimajor_axis", "inclination", "omega", "node")


def marginal(
    posterior: Posterior,
    name: str,
    *,
    ax: "Axes | None" = None,
    log: bool = False,
    truth: u.Quantity | Time | float | None = None,
    unit: u.UnitBase | str | None = None,
) -> "Axes":
    """Plot the posterior density of one quantity, with its median and credible intervals.

    The equal-tail 68.3% and 95.4% intervals are shaded. They are left out if there are several
    solutions, when a median could lie between them: plot one of ``posterior.modes`` instead.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of an orbit, or of any `~astrobinorb.HybridModel`.
    name : str
        One of ``posterior.names``.
    ax : `~matplotlib.axes.Axes`, optional
        By default a new figure is made.
    log : bool, optional
        Show the density of the quantity's common logarithm, as Lucy's Figures 1 and 2 do.
    truth : `~astropy.units.Quantity`, `~astropy.time.Time` or float, optional
        A value to mark with a dashed line, such as a simulation's input.
    unit : `~astropy.units.Unit` or str, optional
        By default the posterior's own, but days for a period under a year, and Jupiter's masses
        for a substellar body. Dates are shown as MJD.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> ax = abo.plotting.marginal(posterior, "mass1", log=True, truth=abo.paper_binary().mass1)
    >>> ax.get_ylabel()
    'Probability density'
    """
    sample = Sample(posterior, name, unit, log)
    mark = None if truth is None else _place_of(truth, posterior, name, sample)
    (axes,) = MARGINAL_PANELS.resolve(ax)
    _draw_density(axes, sample, posterior)
    if mark is not None:
        axes.axvline(mark, color=VERMILION, linewidth=1.2, linestyle="--", gid="truth")
        axes.update_datalim([(mark + shift * np.ptp(sample.range), 0) for shift in (-0.05, 0.05)])
        axes.autoscale_view()
    sample.label(axes.xaxis.label)
    axes.set_ylabel("Probability density")
    # Narrow posteriors have long numbers at their ticks.
    digits = max(len(f"{tick:.10g}") for tick in axes.get_xticks())
    count = int(np.clip(canvas.room(axes) / (7 * digits + 18), 2, 6))
    axes.locator_params(axis="x", nbins=count, steps=[1, 2, 4, 5, 10])
    canvas.frame(axes)
    return axes


def _place_of(truth: object, posterior: Posterior, name: str, sample: Sample) -> float:
    if name in result_of(posterior).setup.epoch_names:
        truth = from_days(to_days(truth), posterior.quantile(name, 0.5).scale).mjd * u.day
    place = sample.shown(truth, "truth")
    if np.ndim(place) or not np.isfinite(place):
        raise InputError(f"truth must be one finite value, not {truth}")
    return float(place)


def _bins(posterior: Posterior) -> int:
    return int(np.clip(2 * posterior.effective_samples ** (1 / 3), 15, 80))


def _draw_density(ax: "Axes", sample: Sample, posterior: Posterior) -> None:
    # A skewed density needs more bins than a normal one, whose range is 3.8 times its interval.
    interval = sample.limits[3] - sample.limits[1]
    stretch = np.clip(np.ptp(sample.range) / (3.8 * interval), 1, 4) if interval else 1
    bins = round(stretch * _bins(posterior))
    shares, edges = np.histogram(sample.values, bins, sample.range, weights=sample.weights)
    density = shares / np.diff(edges)
    ax.stairs(density, edges, color=BLUE, linewidth=1.1, gid="density")
    ax.margins(x=0, y=0.08)
    if view.quoted(posterior) is not posterior:
        ax.set_title(f"{len(posterior.modes)} solutions", fontsize="medium", y=1)
        return
    far_low, low, median, high, far_high = sample.limits
    inner = 1 - (1 - _SHADES[0]) / (1 - _SHADES[1])  # it lies on top of the outer shade
    for ends, alpha in (((low, high), inner), ((far_low, far_high), _SHADES[1])):
        inside = np.clip(edges, *ends)
        ax.stairs(density, inside, fill=True, color=BLUE, alpha=alpha, lw=0, gid="interval")
    height = density[np.clip(np.searchsorted(edges, median) - 1, 0, len(density) - 1)]
    ax.plot([median, median], [0, height], color=canvas.ink(), linewidth=1, gid="median")
    ax.set_title(sample.interval(), fontsize="medium", y=1)  # a given y spares a search for one


def _smoothed(x: Sample, y: Sample, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the smoothed histogram, and the heights whose contours hold `_LEVELS` of the cloud.

    Smoothing widens a thin ridge, so its own shares would overstate the errors.
    """
    from scipy.ndimage import gaussian_filter

    shares = np.histogram2d(x.values, y.values, bins, [x.range, y.range], weights=x.weights)[0]
    smoothed = gaussian_filter(shares, _SMOOTHING)
    order = np.argsort(-smoothed.ravel())
    enclosed = np.cumsum(shares.ravel()[order])
    targets = np.minimum(_LEVELS, 0.999 * enclosed[-1])  # the cut tails can hold a few per cent
    return smoothed, smoothed.ravel()[order][np.searchsorted(enclosed, targets)]


def _draw_contours(ax: "Axes", x: Sample, y: Sample, posterior: Posterior) -> None:
    from matplotlib.colors import to_rgba

    bins = 2 * _bins(posterior)  # smoothing makes up for the noise of finer bins
    smoothed, (inner, outer) = _smoothed(x, y, bins)
    # One more bin on each side carries the contours to the frame.
    steps = (np.arange(-1, bins + 1) + 0.5) / bins
    places = [one.range[0] + np.ptp(one.range) * steps for one in (x, y)]
    surface = np.pad(smoothed.T, 1, mode="edge")
    levels = [0.9999 * outer, inner, 1.0001 * smoothed.max()]  # they must differ
    ax.contourf(
        *places, surface, [0, *levels], colors=[to_rgba(BLUE, a) for a in (0, *_SHADES[::-1])]
    )
    ax.contour(*places, surface, levels[:2], colors=BLUE, linewidths=0.8)
    ax.set(xlim=x.range, ylim=y.range)


def masses(posterior: Posterior, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the secondary's mass against the primary's: in solar masses, or Jupiter's if substellar.

    The contours hold 68.3% and 95.4% of the probability. A double-lined orbit without positions
    has no inclination, so each mass is then multiplied by sin^3 i.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a fit that gives both masses.
    ax : `~matplotlib.axes.Axes`, optional
        By default a new figure is made.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> ax = abo.plotting.masses(posterior)
    >>> low, high = ax.get_xlim()
    >>> bool(low < abo.paper_binary().mass1.value < high)
    True
    """
    names = result_of(posterior).quantities
    suffix = "_sin3i" if "mass2" not in names and "mass2_sin3i" in names else ""
    second, first = (Sample(posterior, f"mass{star}{suffix}") for star in (2, 1))
    (axes,) = MASS_PANELS.resolve(ax)
    _draw_contours(axes, first, second, posterior)
    patch = {"color": BLUE, "linewidth": 7, "solid_capstyle": "butt"}
    entries: list[Entry] = [
        (f"{level:.1%}", patch | {"alpha": alpha})
        for level, alpha in zip(_LEVELS, _SHADES, strict=True)
    ]
    if view.quoted(posterior) is posterior:
        cross = {"marker": "+", "color": canvas.ink(), "linestyle": "none", "markersize": 8}
        axes.plot(first.limits[2], second.limits[2], gid="median", **cross)
        entries.append(("medians", cross))
    low, high = max(first.range[0], second.range[0]), min(first.range[1], second.range[1])
    if low < high and first.unit == second.unit:
        dashes = {"color": GREY, "linewidth": 0.8, "linestyle": "--"}
        axes.plot([low, high], [low, high], gid="equal", **dashes)
        entries.append(("equal masses", dashes))
    first.label(axes.xaxis.label)
    second.label(axes.yaxis.label)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    canvas.frame(axes)
    canvas.legend(axes, entries, getattr(posterior.observations, "name", None))
    return axes


def main_names(posterior: Posterior) -> list[str]:
    """Return the quantities that a corner plot shows by default."""
    shown = summary_table(result_of(posterior).quoted)["name"].tolist()
    free = [name for name in shown if not is_fixed(posterior, name)]
    if posterior.observations is None:
        return free[:_MOST_NAMES]
    if len((hierarchy := orbit_result(posterior).setup.constraints.hierarchy).pairs) > 1:
        shapes = _ELEMENTS[: 1 if hierarchy.labels else 2]
        names = [orbit + name for orbit in hierarchy.orbits for name in shapes]
        masses = [*map(hierarchy.mass_of, hierarchy.stars)]
        speeds = [f"{orbit}K1" for orbit in hierarchy.orbits]
        names += masses if set(masses[1:]) & set(free) or not hierarchy.labels else speeds
        return [name for name in names if name in free] or free
    choices = (
        ("mass1", "mass2"),
        ("delay_amplitude", "period_change"),
        ("K1", "K2"),
        ("total_mass",),
    )
    extra = next((found for pick in choices if (found := [n for n in pick if n in free])), [])
    # Spectroscopic orbits are quoted with the primary's omega.
    own = {"omega": "omega1"} if posterior.observations.astrometry is None else {}
    own |= {"semimajor_axis": "photocentre_axis"} if own and "photocentre_axis" in free else {}
    elements = [own.get(name, name) for name in _ELEMENTS]
    return [name for name in elements if name in free] + extra or free


def corner_panels(count: int) -> Panels:
    """Return the grid for a corner plot of so many quantities."""
    side = 1.25 * count + 1.2
    return Panels((side, side), heights=(1,) * count, columns=count, margin=1.1)


def _inner_ticks(sample: Sample | None) -> "FixedLocator":
    """Return ticks that keep clear of the edges, where they would meet the next panel's."""
    from matplotlib.ticker import FixedLocator, MaxNLocator

    if sample is None:
        return FixedLocator([])
    low, high = np.array(sample.range) + np.array([0.05, -0.05]) * np.ptp(sample.range)
    ticks = MaxNLocator(4, steps=[1, 2, 4, 5, 10]).tick_values(low, high)
    return FixedLocator([tick for tick in ticks if low <= tick <= high])


def corner(
    posterior: Posterior, names: Sequence[str] | None = None, *, ax: np.ndarray | None = None
) -> np.ndarray:
    """Plot the density of each quantity, and of each pair.

    The diagonal is as in `marginal`. The contours hold 68.3% and 95.4% of the probability.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of an orbit, or of any `~astrobinorb.HybridModel`.
    names : list of str, optional
        Up to 20 of ``posterior.names``. By default an orbit's elements with its masses or
        semi-amplitudes, or another model's parameters, less any that are fixed.
    ax : `numpy.ndarray` of `~matplotlib.axes.Axes`, optional
        A square grid that shares no axis, one row for each name. By default a new figure is made.

    Returns
    -------
    `numpy.ndarray` of `~matplotlib.axes.Axes`
        The square grid. The axes above the diagonal are hidden.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> abo.plotting.corner(posterior, ["mass1", "mass2", "parallax"]).shape
    (3, 3)
    """
    if names is None:
        names = main_names(posterior)
    names = [names] if isinstance(names, str) else list(names)
    if not 1 <= len(names) <= _MOST_NAMES:
        raise InputError(f"a corner plot takes 1 to {_MOST_NAMES} names, not {len(names)}")
    return corner_of(posterior, [Sample(posterior, name) for name in names], ax=ax)


def corner_of(posterior: Posterior, samples: list[Sample], ax: np.ndarray | None) -> np.ndarray:
    """Draw `corner` for quantities whose units have been chosen."""
    grid = corner_panels(len(samples)).resolve(ax).reshape(len(samples), -1)
    for (row, column), axes in np.ndenumerate(grid):
        if column > row:
            axes.set_visible(False)
            continue
        if column == row:
            _draw_density(axes, samples[row], posterior)
            axes.title.set_fontsize("small")
        else:
            _draw_contours(axes, samples[column], samples[row], posterior)
        axes.xaxis.set_major_locator(_inner_ticks(samples[column]))
        axes.yaxis.set_major_locator(_inner_ticks(samples[row] if column < row else None))
        canvas.frame(axes, minor=False)
        bottom, left = row == len(samples) - 1, column == 0 and row > 0
        axes.tick_params(labelbottom=bottom, labelleft=left, labelsize="small")
        axes.tick_params(axis="x", labelrotation=90)
        if bottom:
            samples[column].label(axes.xaxis.label)
        if left:
            samples[row].label(axes.yaxis.label)
    grid[0, 0].figure.align_xlabels(grid[-1])
    grid[0, 0].figure.align_ylabels(grid[:, 0])
    return grid
