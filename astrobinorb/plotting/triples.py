"""One orbit of a triple, for the plots of a binary."""

from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from ..exceptions import InputError, UnconstrainedError
from ..fitting.base import Quantities
from ..kinds import Measurements
from ..kinds.positions import Positions
from ..kinds.relative_velocities import RelativeVelocities
from ..kinds.velocities import Velocities
from ..posterior import Posterior, result_of


class OneOrbit(NamedTuple):
    """A triple's posterior, and how the names of one orbit's elements begin."""

    posterior: Posterior
    orbit: str


def one_orbit(posterior: Posterior, orbit: str) -> OneOrbit:
    """Choose one orbit of a triple, to plot with the other removed from the measurements.

    If the close pair has no positions of its own, its wobble in the outer ones is shown.

    Parameters
    ----------
    posterior : `~astrobinorb.Posterior`
        Of a triple.
    orbit : {"inner", "outer"}

    Returns
    -------
    object
        It stands for the posterior in any plot of positions, velocities or scans.

    Examples
    --------
    >>> ax = abo.plotting.sky_orbit(abo.plotting.one_orbit(posterior, "outer"))  # doctest: +SKIP
    """
    if orbit not in ("inner", "outer"):
        raise InputError(f"orbit must be 'inner' or 'outer', not {orbit!r}")
    if "inner_period" not in result_of(posterior).parameters:
        raise UnconstrainedError("this is not the fit of a triple")
    return OneOrbit(posterior, f"{orbit}_")


def isolate(
    rows: Measurements, table: QTable, orbit: str, best: Quantities
) -> tuple[np.ndarray, bool]:
    """Return the rows that show an orbit, and whether as a wobble. Label its two bodies."""
    third, outer = rows.third_star_rows, orbit == "outer_"
    shown, wobble = np.ones(len(rows), bool), False
    if isinstance(rows, Positions):
        wobble = not outer and bool(third.all())
        shown = third == (outer or wobble)
    elif isinstance(rows, Velocities) and outer:
        table["component"] = 1 + (third != (best["pair_is_secondary"] != 0))
    elif isinstance(rows, Velocities | RelativeVelocities):
        shown = ~third & (not outer)
    if not shown.any():
        raise UnconstrainedError(f"no {rows.name} show the {orbit[:-1]} orbit")
    return shown, wobble
