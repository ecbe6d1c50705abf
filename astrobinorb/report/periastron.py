"""Close views of periastron, which a very eccentric orbit passes in a sliver of its figure."""

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from ..engine import kepler
from ..exceptions import UnconstrainedError
from ..plotting.view import OrbitView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The view reaches this true anomaly on either side, which holds most of a velocity's swing.
_REACH = np.radians(120.0)
#: From this eccentricity on, that takes under a fifth of the period.
_VERY_ECCENTRIC = 0.7
_MARGIN = 1.15


def passage_in_phase(view: OrbitView) -> float:
    """Return the phase that the close view reaches, or say why there is no such view."""
    if not (view.detected and view.phase_from == "t_periastron"):
        raise UnconstrainedError("there is no periastron to show")
    if (eccentricity := float(view.best.values["eccentricity"])) < _VERY_ECCENTRIC:
        raise UnconstrainedError("the whole orbit's figure shows periastron well")
    reach = float(kepler.phase_at_true_anomaly(_REACH, eccentricity))
    phases = (view.days - view.best.periastron) / view.best.period
    if not np.any(np.abs(phases - np.rint(phases)) < reach):
        raise UnconstrainedError("nothing was measured near periastron")
    return reach


def narrow_phases(figure: "Figure", reach: float) -> "Figure":
    """Cut a folded figure down to the phases within ``reach`` of periastron."""
    for ax in figure.axes:
        ax.set_xlim(-reach, reach)
    return _without_arrowheads(figure)


def narrow_sky(figure: "Figure", view: OrbitView, unit: u.UnitBase) -> "Figure":
    """Cut the figure of an orbit on the sky down to the square about its passage."""
    place = view.best.at(view.best.time_at(np.linspace(-_REACH, _REACH, 100)))
    # The primary belongs in view too.
    east, north = (np.append(place[name], 0) * u.arcsec.to(unit) for name in ("east", "north"))
    half = _MARGIN * max(np.ptp(east), np.ptp(north)) / 2
    x, y = ((values.min() + values.max()) / 2 for values in (east, north))
    (ax,) = figure.axes
    ax.set_adjustable("box")
    ax.set(xlim=(x + half, x - half), ylim=(y - half, y + half))
    return _without_arrowheads(figure)


def _without_arrowheads(figure: "Figure") -> "Figure":
    """Remove the pointers to rows out of view, which most rows now are."""
    for arrowheads in figure.findobj(lambda artist: artist.get_gid() == "beyond"):
        arrowheads.remove()
    return figure
