"""One of several orbits, for the plots of a binary; and the diagram of them all."""

from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..engine.hierarchy import Pair
from ..exceptions import InputError, UnconstrainedError
from ..fitting.constraints import Constraints
from ..kinds import Measurements
from ..kinds.positions import Positions
from ..kinds.relative_velocities import RelativeVelocities
from ..kinds.velocities import Velocities
from ..posterior import Posterior, orbit_result
from ..posterior.display import shown_unit
from ..quantities import split_orbit
from ..utils.messages import days_or_years
from .canvas import BLUE, GREY, Panels, unit_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HIERARCHY_PANELS = Panels((5.5, 3.4))


class OneOrbit(NamedTuple):
    """The posterior of several orbits, and how the names of one's elements begin."""

    posterior: Posterior
    orbit: str


class Isolated(NamedTuple):
    """The ``rows`` that show an orbit. Positions show its ``amplitude``, each with a ``sign``."""

    rows: np.ndarray
    amplitude: str = ""
    sign: np.ndarray | float = 1.0


def _constraints_of_several(posterior: Posterior) -> Constraints:
    constraints = orbit_result(posterior).setup.constraints
    if len(constraints.orbits) < 2:
        raise UnconstrainedError("this is not the fit of a triple, or of more orbits")
    return constraints


def one_orbit(posterior: Posterior, orbit: str) -> OneOrbit:
    """Choose one of several orbits, to plot with the others removed from the measurements.

    If an inner pair has no positions of its own, its wobble in the outer ones is shown.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a triple, or of any hierarchy.
    orbit : str
        "inner" or "outer" in a triple; otherwise a name such as "AB" or "c".

    Returns
    -------
    object
        It stands for the posterior in any plot of positions, velocities or scans.

    Examples
    --------
    >>> ax = abo.plotting.sky_orbit(abo.plotting.one_orbit(posterior, "outer"))  # doctest: +SKIP
    """
    if split_orbit(f"{orbit}_")[1]:
        raise InputError(f"orbit must be 'inner' or 'outer', or a pair's name, not {orbit!r}")
    if f"{orbit}_" not in (orbits := _constraints_of_several(posterior).orbits):
        raise InputError(
            f"orbit must be {' or '.join(repr(o[:-1]) for o in orbits)}, not {orbit!r}"
        )
    return OneOrbit(posterior, f"{orbit}_")


def isolate(rows: Measurements, table: QTable, orbit: str, constraints: Constraints) -> Isolated:
    """Return the rows that show an orbit. In ``table``, number its two bodies as a binary's."""
    hierarchy = constraints.as_in_model
    measured = constraints.measured_by(rows, hierarchy)
    own = {name: one[1] for name, one in measured.items() if hierarchy.signals[name].orbit == orbit}
    if not own or (isinstance(rows, RelativeVelocities) and len(own) < 2):
        if isinstance(rows, Positions | Velocities | RelativeVelocities):
            raise UnconstrainedError(f"no {rows.name} show the {orbit[:-1]} orbit")
        return Isolated(np.ones(len(rows), bool))
    if isinstance(rows, Positions):
        name = min(own, key=lambda name: (hierarchy.is_wobble(name), -np.count_nonzero(own[name])))
        return Isolated(own[name] != 0, name, own[name][:, None])
    if isinstance(rows, Velocities):
        table["component"] = np.where(own.get(f"{orbit}K2", np.zeros(len(rows))) != 0, 2, 1)
    return Isolated(np.any([factor != 0 for factor in own.values()], axis=0))


def _mass_text(name: str, mass: u.Quantity) -> str:
    unit = shown_unit(name, mass.unit, {name: mass.value})
    return f"{mass.to_value(unit):.3g} {unit_label(unit)}"


def hierarchy(posterior: Posterior, *, ax: "Axes | None" = None) -> "Axes":
    """Draw which stars are paired, with the median of each period and of each known mass.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a triple, or of any hierarchy.
    ax : `~matplotlib.axes.Axes`, optional

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> ax = abo.plotting.hierarchy(posterior)  # doctest: +SKIP
    """
    tree, result = _constraints_of_several(posterior).as_in_model, orbit_result(posterior).quoted
    (axes,) = HIERARCHY_PANELS.resolve(ax)
    places: list[str] = []
    style: dict[str, Any] = {"ha": "center", "fontsize": "small", "textcoords": "offset points"}

    def draw(body: Pair | str) -> tuple[float, float]:
        """Draw a body with all that it holds, and return the place of its top."""
        if isinstance(body, Pair):
            (left, low), (right, high) = map(draw, body.members)
            middle, top = (left + right) / 2, max(low, high) + 1
            axes.plot([left, left, right, right], [low, top, top, high], color=GREY, linewidth=1)
            period = days_or_years(result.median(f"{body.orbit}period").to_value(u.day), 4)
            axes.annotate(f"{body.orbit[:-1]}: {period}", (middle, top), (0, -3), va="top", **style)
            return middle, top
        text, mass = tree.label(body), tree.mass_of(body)
        for name, sign in ((mass, ""), (f"minimum_{mass}", r"$\geq$")):
            if name in result.quantities:
                text += f"\n{sign}{_mass_text(name, result.median(name))}"
                break
        axes.plot(len(places), 0, "o", color=BLUE, zorder=3)
        axes.annotate(text, (len(places), 0), (0, -7), va="top", **style)
        places.append(text)
        return len(places) - 1, 0

    assert tree.root is not None
    top = draw(tree.root)[1]
    axes.set(xlim=(-0.5, len(places) - 0.5), ylim=(-0.25 * top, 1.05 * top))
    axes.set_axis_off()
    return axes
