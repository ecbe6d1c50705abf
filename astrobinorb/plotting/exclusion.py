"""The companions that a star's data would have shown."""

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..exceptions import InputError
from . import canvas
from .canvas import VERMILION, Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SENSITIVITY_PANELS = Panels((6.0, 4.2))
#: The chances that get a line, and its style.
_LINES = {0.5: "--", 0.9: "-"}


def _grid(table: QTable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if not (isinstance(table, QTable) and {"period", "mass2", "probability"} <= {*table.colnames}):
        raise InputError(f"expected the table that sensitivity returns, not {table!r:.60}")
    days, column = np.unique(table["period"].to_value(u.day), return_inverse=True)
    masses, row = np.unique(table["mass2"].to_value(u.M_sun), return_inverse=True)
    if min(len(days), len(masses)) < 2:
        raise InputError("a figure of the sensitivity needs several periods and several masses")
    chance = np.full((len(masses), len(days)), np.nan)
    chance[row, column] = table["probability"]
    return days, masses, chance


def sensitivity(table: QTable, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the chance of detection over period and companion mass.

    Parameters
    ----------
    table : `~astropy.table.QTable`
        From `astrobinorb.sensitivity`.
    ax : `~matplotlib.axes.Axes`, optional
        By default a new figure is made.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.table import QTable
    >>> from astropy.time import Time
    >>> import astrobinorb as abo
    >>> visits = QTable({"time": Time([57001.2, 57004.3, 57031.2, 57390.3], format="mjd")})
    >>> visits["rv"], visits["rv_err"] = [[12.1, 12.0, 12.2, 12.1], [0.1] * 4] * u.km / u.s
    >>> visits["component"] = 1
    >>> table = abo.sensitivity(abo.Observations(velocities=visits), mass1=1 * u.M_sun)
    >>> abo.plotting.sensitivity(table).get_yscale()
    'log'
    """
    days, masses, chance = _grid(table)
    (axes,) = SENSITIVITY_PANELS.resolve(ax)
    axes.set(xscale="log", yscale="log", xlabel="Period (d)")
    axes.set_ylabel(f"Companion's mass ({canvas.unit_label(u.M_sun)})")
    levels = np.linspace(0, 1, 11)
    shades = axes.contourf(days, masses, chance, levels, cmap="Blues")
    shades.set_gid("chance")
    axes.figure.colorbar(shades, ax=axes, label="Chance of detection", pad=0.02)
    entries = []
    for level, dashes in _LINES.items():
        if np.nanmin(chance) < level < np.nanmax(chance):
            axes.contour(days, masses, chance, [level], colors=VERMILION, linestyles=dashes)
            entries.append((f"{level:.0%}", {"color": VERMILION, "linestyle": dashes}))
    canvas.frame(axes)
    if entries:
        canvas.legend(axes, entries, table.meta.get("name"))
    return axes
