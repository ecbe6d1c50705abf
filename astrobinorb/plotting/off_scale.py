"""Arrowheads for measurements beyond a plot's limits. Importing this loads Matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .canvas import ink
from .markers import FADED

_INSET_POINTS = 6


class _Arrowheads(Line2D):
    """Those at one edge. They are placed when drawn, as the layout may move the limits."""

    def __init__(self, ax: Axes, points: np.ndarray, shape: str, alpha: float) -> None:
        super().__init__([], [], marker=shape, markersize=5, color=ink(), linestyle="none")
        self.set(transform=ax.transAxes, alpha=alpha, zorder=6, gid="beyond", in_layout=False)
        self._ax, self._points, self._edge = ax, points, "<>v^".index(shape)
        self._place()

    def _place(self) -> None:
        self._ax.get_ylim()  # brings the limits up to date
        place = (self._ax.transScale + self._ax.transLimits).transform(self._points)
        beyond = np.array([-place[:, 0], place[:, 0] - 1, -place[:, 1], place[:, 1] - 1])
        rows = (beyond.max(axis=0) > 0) & (beyond.argmax(axis=0) == self._edge)
        inset = _INSET_POINTS * self._ax.figure.dpi / 72 / np.array(self._ax.bbox.size)
        self.set_data(*np.clip(place[rows], inset, 1 - inset).T)

    def draw(self, renderer: Any) -> None:
        self._place()
        super().draw(renderer)


def point_beyond(ax: Axes, points: np.ndarray, faint: np.ndarray, shapes: str = "<>v^") -> None:
    """Mark, at the edges that ``shapes`` point to, the ``points`` that are out of view."""
    for rows, alpha in ((~faint, 1.0), (faint, 2 * FADED)):
        for shape in shapes if rows.any() else "":
            ax.add_artist(_Arrowheads(ax, points[rows], shape, alpha))
