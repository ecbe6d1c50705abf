"""Predictions from a posterior's draws, and where the star is."""

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack
from astropy.time import Time

from ..exceptions import InputError
from ..fitting.base import FitSetup, Quantities
from ..io.sky_position import known_position
from ..observations import dataset_of
from ..quantities import split_orbit
from .display import medians_in, shown_unit

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord

DRAWS = 4000
_INPUTS_AT_ONCE = 200


def in_pieces(x: Any) -> list[Any]:
    """Return the inputs in pieces that are small enough to predict for all draws at once."""
    if isinstance(x, Time):
        x = x.reshape(-1)
    else:
        x = np.ravel(x) if isinstance(x, u.Quantity) else np.ravel(np.asarray(x))
    if not len(x):
        raise InputError("there are no epochs to predict for")
    return [x[start : start + _INPUTS_AT_ONCE] for start in range(0, len(x), _INPUTS_AT_ONCE)]


def bands(setup: FitSetup, draws: Quantities, x: Any, level: float) -> QTable:
    """Return the median and the equal-tail limits of each of the model's outputs."""
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}")
    parts = []
    for piece in in_pieces(x):
        part = QTable({"time" if isinstance(piece, Time) else "x": piece})
        for name, values in setup.predict(draws, piece).items():
            limits = np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
            if name in setup.epoch_names:
                limits = Time(limits.to_value(u.day), format="mjd", scale=setup.time_scale)
            part[name], part[f"{name}_lower"], part[f"{name}_upper"] = limits
        parts.append(part)
    return vstack(parts)


def position_of(setup: FitSetup, given: Any = None) -> "SkyCoord | None":
    """Return where the star is on the sky: as ``given``, or else as far as its data say."""
    if setup.observations is None:
        return None
    try:
        return known_position(dataset_of(setup.observations), setup.title, given)
    except InputError:
        if given is not None:
            raise
        return None  # columns of that name hold something else


def in_summary_units(predicted: QTable, summary: QTable) -> QTable:
    """Return `bands` with angles in mas and velocities in m/s, where the summary has those."""
    medians, shown = medians_in(summary), QTable(predicted)
    for name in predicted.colnames:
        if (unit := getattr(predicted[name], "unit", None)) is None:
            continue
        orbit, plain = split_orbit(name)
        axis = "photocentre_axis" if plain.startswith("photocentre") else "semimajor_axis"
        largest = max(
            np.abs(c.value).max() for c in predicted.itercols() if getattr(c, "unit", None) == unit
        )
        size = medians.get(orbit + axis, largest)
        shown[name] = predicted[name].to(shown_unit(name, unit, medians | {name: size}))
    return shown
