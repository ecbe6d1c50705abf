"""Axes, colours, legends and text: what all the plots share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ..exceptions import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

#: Okabe and Ito's palette, which stays distinct in all common kinds of colour blindness.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
BLUE, VERMILION = COLOURS[:2]
GREY = "0.55"
_LONGEST_NAME = 40

#: A legend's text, and the properties of the line or marker beside it.
Entry = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Panels:
    """A figure's size in inches, and its grid of axes.

    With a ``margin`` (inches, left and below), the axes all but touch and are not laid out afresh.
    """

    size: tuple[float, float]
    heights: tuple[float, ...] = (1,)
    columns: int = 1
    share_x: bool = False
    margin: float | None = None

    def create(self, new_figure: Callable[..., "Figure"]) -> np.ndarray:
        """Return the axes of a new figure, row by row."""
        figure = new_figure(figsize=self.size, layout="none" if self.margin else "constrained")
        if self.margin:
            near, far = self.margin / self.size[0], 1 - 0.35 / self.size[0]
            figure.subplots_adjust(near, near, far, far, wspace=0.06, hspace=0.06)
        grid = figure.subplots(
            len(self.heights),
            self.columns,
            height_ratios=self.heights,
            sharex=self.share_x,
            squeeze=False,
        )
        return grid.ravel()

    def resolve(self, ax: Any, *other_counts: int) -> np.ndarray:
        """Return the caller's axes, row by row, or else those of a new pyplot figure."""
        from matplotlib.axes import Axes

        if ax is None:
            from matplotlib import pyplot

            return self.create(pyplot.figure)
        axes = np.ravel(np.array(ax, dtype=object))
        counts = sorted({len(self.heights) * self.columns, *other_counts})
        wanted = f"ax must be {' or '.join(map(str, counts))} Matplotlib Axes"
        for one in axes:
            if not isinstance(one, Axes):
                raise InputError(f"{wanted}, not a {type(one).__name__}")
        if len(axes) not in counts:
            raise InputError(f"{wanted}, not {len(axes)}")
        return axes


def checked_unit(unit: Any, like: u.UnitBase) -> u.UnitBase:
    """Return ``unit`` as a unit of the same physical type as ``like``."""
    try:
        if (parsed := u.Unit(unit)).is_equivalent(like):
            return parsed
    except (TypeError, ValueError):
        pass
    raise InputError(f"unit must be convertible to '{like}', which '{unit}' is not")


def unit_label(unit: u.UnitBase) -> str:
    """Return a unit as journals print it, in mathtext."""
    words = {u.deg: "deg", u.arcmin: "arcmin", u.arcsec: "arcsec", u.au: "au"}
    words[u.M_jup] = r"$M_\mathrm{Jup}$"
    return words.get(unit) or f"{unit:latex_inline}"


def ink() -> str:
    """Return the colour of lines that should stand out, in a light or a dark style."""
    from matplotlib import rcParams

    return rcParams["text.color"]


def set_plain(text: "Text", words: str) -> None:
    """Show the words as they stand, whatever mathtext or TeX would make of them."""
    text.set(text=words, parse_math=False, usetex=False)


def short_name(name: str) -> str:
    """Return a user's name for something on one line of limited length."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."


def frame(ax: "Axes", *, minor: bool = True) -> None:
    """Put inward ticks on all four sides, and whole values at them."""
    from matplotlib.ticker import ScalarFormatter

    if minor:
        ax.minorticks_on()
    ax.tick_params(which="both", direction="in", top=True, right=True)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)


def room(ax: "Axes") -> float:
    """Return the width of the axes, in points."""
    return 72 * ax.bbox.width / ax.figure.dpi


def legend(ax: "Axes", entries: Sequence[Entry], title: str | None) -> None:
    """Put a legend above the axes, where it can hide no measurement."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.lines import Line2D

    labels = [short_name(label) for label, _ in entries]
    letter = 0.55 * FontProperties(size="small").get_size_in_points()
    width = room(ax)
    fitting = [
        count
        for count in range(1, len(labels) + 1)
        if letter * sum(max(map(len, part)) + 6 for part in np.array_split(labels, count)) < width
    ]
    # The texts are set afterwards: older Matplotlib drops a label that starts with "_".
    box = ax.legend(
        [Line2D([], [], **style) for _, style in entries],
        ["-"] * len(entries),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max(fitting, default=1),
        title="-" if title else None,
        alignment="left",
        fontsize="small",
        frameon=False,
        borderaxespad=0.1,
        handlelength=1.5,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.3,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        set_plain(text, label)
    set_plain(box.get_title(), short_name(title or ""))


def draw_faintly(ax: "Axes", lines: Sequence[np.ndarray], colour: str, count: int) -> None:
    """Draw the curves of ``count`` posterior draws, leaving the limits as they are."""
    from matplotlib.collections import LineCollection

    alpha = float(np.clip(12 / max(count, 1), 0.02, 0.5))
    faint = LineCollection(lines, colors=colour, linewidths=0.5, alpha=alpha, zorder=1, gid="draws")
    ax.add_collection(faint, autolim=False)
