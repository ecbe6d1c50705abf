"""How measurements are marked: by instrument, and by what a robust fit makes of them."""

from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy.table import QTable

from ..kinds.columns import instrument_labels
from ..posterior.result import FAULTS
from .canvas import COLOURS, Entry, ink

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHAPES = "os^Dv<>P"
_OTHERS = "h"
#: The opacity of rows that carry no weight.
FADED = 0.25
_RINGS = dict(zip(FAULTS, "Dsp", strict=True))


class Instrument(NamedTuple):
    """The rows that share a marker. The name is empty if the table names no instruments."""

    name: str
    rows: np.ndarray
    style: dict[str, Any]


def instruments(table: QTable) -> list[Instrument]:
    """Return the instruments, most used first. When shapes run out, the rest share one."""
    labels = np.array(instrument_labels(table), dtype=object)
    names = [name for name, _ in Counter(labels).most_common()]
    unnamed = "unnamed" if len(names) > 1 else ""
    groups = [
        (name or unnamed, labels == name, shape)
        for name, shape in zip(names, _SHAPES, strict=False)
    ]
    if rest := names[len(_SHAPES) :]:
        label = rest[0] or unnamed if len(rest) == 1 else f"{len(rest)} others"
        groups.append((label, np.isin(labels, rest), _OTHERS))
    size = 4.0 if len(table) < 200 else 2.8
    common = {"linestyle": "none", "markersize": size, "markeredgewidth": 0.8}
    return [
        Instrument(name, rows, common | {"marker": shape, "color": COLOURS[j % len(COLOURS)]})
        for j, (name, rows, shape) in enumerate(groups)
    ]


def instrument_entries(groups: list[Instrument], **changes: Any) -> list[Entry]:
    """Return the legend's entries for the instruments that have names."""
    return [(group.name, group.style | changes) for group in groups if group.name]


def unscaled(ax: "Axes", x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    """Draw markers, leaving the limits as they are."""
    from matplotlib.lines import Line2D

    ax.add_artist(Line2D(x, y, **style))


def faded_entries(faint: np.ndarray) -> list[Entry]:
    """Return the legend's entry for rows that carry no weight, if there are any."""
    style = {"linestyle": "none", "marker": "o", "markersize": 4, "color": ink(), "alpha": FADED}
    return [("little weight", style)] * bool(faint.any())


def ring_faults(ax: "Axes", x: np.ndarray, y: np.ndarray, fault: np.ndarray) -> list[Entry]:
    """Ring the rows that a robust fit takes to be wrong, and return the legend's entries."""
    entries = []
    for kind, shape in _RINGS.items():
        if np.any(rows := fault == kind):
            style: dict[str, Any] = {"marker": shape, "markersize": 9, "markeredgewidth": 0.8}
            style |= {"linestyle": "none", "color": ink(), "markerfacecolor": "none"}
            unscaled(ax, x[rows], y[rows], zorder=6, gid=kind, **style)
            entries.append((kind, style))
    return entries
