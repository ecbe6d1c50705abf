"""The observations less one orbit."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack

from ..observations import Observations
from ..utils.epochs import from_days
from . import derived
from .base import Quantities
from .layout import Layout, Rows

_STARS = np.array(["primary", "secondary"])


def by_star(layout: Layout, curves: dict[str, np.ndarray]) -> np.ndarray:
    """Return each row's own star's velocity, from one orbit's curves at the rows' epochs."""
    return np.choose(layout.star, [curves.get(name, [0.0])[0] for name in ("rv1", "rv2")])


def _differences(
    layout: Layout, values: Quantities, origin: float
) -> list[tuple[Rows, np.ndarray]]:
    found = []
    if (rows := layout.positions) is not None:
        model = derived.curves(values, rows.time - origin)
        found.append((rows, rows.value - np.column_stack([model["north"][0], model["east"][0]])))
    if (rows := layout.velocities) is not None:
        velocity = by_star(layout, derived.curves(values, rows.time - origin))
        for name, column in zip(layout.zero_point_names, layout.zero_points.T, strict=True):
            if name.startswith("offset_"):
                velocity = velocity + values[name].value * column
        found.append((rows, rows.value - velocity))
    return found


def jitter(rows: Rows, values: Quantities) -> np.ndarray:
    """Return the jitters of a table's groups, if ``values`` has them."""
    return np.array([values[name].value for name in rows.jitter_names if name in values])


def whitened(layout: Layout, values: Quantities, origin: float) -> np.ndarray:
    """Return residuals whose squares sum to chi^2, with the jitters if ``values`` has them."""
    parts = [
        rows.whiten(difference[..., None], jitter(rows, values))
        for rows, difference in _differences(layout, values, origin)
    ]
    return np.concatenate(parts).ravel()


def table(observations: Observations, layout: Layout, values: Quantities, origin: float) -> QTable:
    """Return one row for each position, then one for each velocity."""
    parts, scale = [], None
    for rows, difference in _differences(layout, values, origin):
        name = "astrometry" if rows is layout.positions else "velocities"
        scale = scale or getattr(observations, name)["time"].scale
        count = len(difference)
        part = QTable({"table": [name] * count, "row": np.arange(count)})
        part["time"] = from_days(rows.time, scale)
        if layout.positions is not None:
            north, east = difference.T if rows is layout.positions else np.full((2, count), np.nan)
            part["east"], part["north"] = east * u.arcsec, north * u.arcsec
        if layout.velocities is not None:
            spectra = rows is layout.velocities
            part["rv"] = (difference if spectra else np.full(count, np.nan)) * derived.KM_S
        in_sigma = rows.in_sigma(difference[..., None], jitter(rows, values))
        part["chi2"] = (in_sigma.reshape(count, -1) ** 2).sum(axis=1)
        part["source"] = observations._origins_of(name).astype(str)
        part["star"] = "" if rows is layout.positions else _STARS[layout.star]
        parts.append(part)
    return vstack(parts)
