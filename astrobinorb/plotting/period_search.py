"""The search over periods."""

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from ..posterior import Posterior, result_of
from . import canvas
from .canvas import BLUE, COLOURS, GREY, Entry, Panels
from .samples import period_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

SCAN_PANELS = Panels((6.0, 3.6))
_DASHES = ("--", "-.", ":")


def period_scan(
    posterior: Posterior, *, ax: "Axes | None" = None, unit: u.UnitBase | str | None = None
) -> "Axes":
    """Plot the lowest chi^2 that the search found at each period, and mark the solutions.

    That chi^2 only ranks periods, and is not the final fit's: see ``posterior.period_scan``.
    The three most probable of ``posterior.modes`` are named in the legend; the rest are ticks.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of an orbit whose period was not fixed.
    ax : `~matplotlib.axes.Axes`, optional
        By default a new figure is made.
    unit : `~astropy.units.Unit` ['time'] or str, optional
        By default days if the best period is under a year, or else years.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> abo.plotting.period_scan(posterior).get_xscale()
    'log'
    """
    scan, modes = result_of(posterior).setup.period_scan(), posterior.modes
    periods = u.Quantity([mode.quantile("period", 0.5) for mode in modes])
    unit = period_unit(periods[0]) if unit is None else canvas.checked_unit(unit, u.yr)
    (axes,) = SCAN_PANELS.resolve(ax)

    x, y = scan["period"].to_value(unit), np.asarray(scan["chi2"])
    dots = "." if len(scan) < 200 else "none"  # a coarse scan should look coarse
    axes.plot(x, y, color=BLUE, linewidth=0.7, marker=dots, markersize=4, gid="scan")
    entries: list[Entry] = []
    if result_of(posterior).is_diffuse:  # no period stands out
        periods = periods[:0]
    for mode, period, dashes, colour in zip(modes, periods, _DASHES, COLOURS[1:], strict=False):
        line = {"color": colour, "linewidth": 1.0, "linestyle": dashes}
        axes.axvline(period.to_value(unit), zorder=1, gid="mode", **line)
        share = f"{mode.probability:.1%}" if mode.probability >= 0.001 else "<0.1%"
        entries.append((f"{period.to(period_unit(period)):.5g} ({share})", line))
    if len(rest := periods[len(entries) :].to_value(unit)):
        tick = {"color": GREY, "marker": "|", "linestyle": "none", "markersize": 9}
        along_top = axes.get_xaxis_transform()
        axes.plot(rest, np.full(len(rest), 0.96), transform=along_top, gid="other_modes", **tick)
        entries.append((f"{len(rest)} more", tick))

    axes.set(xscale=_scale_for(x), yscale=_scale_for(y), ylabel=r"$\chi^2$ of the scan")
    axes.set_xlabel(f"Period ({canvas.unit_label(unit)})")
    axes.set_xmargin(0.01)
    canvas.frame(axes)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            _label_in_full(axis)
    if entries:
        canvas.legend(axes, entries, getattr(posterior.observations, "name", None))
    return axes


def _scale_for(values: np.ndarray) -> str:
    """Return "log" if the values span enough for it to matter."""
    return "log" if 0 < 5 * np.nanmin(values) < np.nanmax(values) else "linear"


def _label_in_full(axis: "Axis") -> None:
    """Label a short logarithmic axis 10, 20, 50 rather than in powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:.10g}")
    axis.set_minor_formatter(NullFormatter())
