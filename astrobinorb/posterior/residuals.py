"""The measurements beside the best fit: row by row, and for each star and instrument."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..fitting import derived
from ..fitting.orbit import OrbitSetup
from ..fitting.residuals import difference
from ..kinds.columns import instrument_labels, marked
from ..kinds.entries import Entry
from ..kinds.positions import ANGLE_ONLY
from ..models.curves import one_orbit
from .result import FAULTS, Result

#: What an orbit's phases may count from, in words.
PHASE_ORIGINS = {
    "t_periastron": "periastron",
    "t_conjunction": "conjunction (primary behind)",
    "t_node": "the node",
}


def phase_origin(result: Result[OrbitSetup], orbit: str) -> str:
    """Return one of `PHASE_ORIGINS`. An orbit that may be circular has no periastron to use."""
    limit = result.quoted.limits.get(f"{orbit}eccentricity")
    if not (result.setup.constraints.is_circular(orbit) or (limit and limit.kind == "upper")):
        return "t_periastron"
    return "t_conjunction" if f"{orbit}t_conjunction" in result.quantities else "t_node"


def _phases(result: Result[OrbitSetup]) -> dict[str, np.ndarray]:
    """Return each row's phase in each orbit. A catalogue's entry has no one epoch, and so none."""
    setup, found = result.setup, {}
    days = np.concatenate(
        [np.where(isinstance(p, Entry), np.nan, p.time) for p in setup.layout.parts]
    )
    for orbit in setup.constraints.hierarchy.orbits:
        elements, origin = one_orbit(result.best_values, orbit), phase_origin(result, orbit)
        found[f"{orbit}phase"] = derived.phase_since(elements, origin, days - setup.origin)
    return found


def row_flags(result: Result[OrbitSetup]) -> np.ndarray:
    """Return each row's likeliest fault among `FAULTS`, or "" if it is more likely sound."""
    setup = result.setup
    flags = np.full(setup.layout.rows, "", dtype=object)
    if result.row_probabilities is not None:
        likeliest = np.array(FAULTS, dtype=object)[result.row_probabilities.argmax(axis=0)]
        flags = np.where(np.asarray(result.trusted), flags, likeliest)
    # An angle alone gives only a line through the primary, so any fit takes it either way round.
    starts = np.cumsum([0, *map(len, setup.layout.parts)])
    for start, part in zip(starts, setup.layout.parts, strict=False):
        if (alone := marked(part.table, ANGLE_ONLY)).any():
            modelled = part.value - difference(part, result.best_values, setup.origin)[..., 0]
            is_opposite = np.sum(part.value * modelled, axis=1) < 0
            flags[start + np.flatnonzero(alone & is_opposite)] = "flipped"
    return flags


def residual_table(result: Result) -> QTable:
    """See `Posterior.residuals`."""
    table, setup = result.residuals(), result.setup
    if not isinstance(setup, OrbitSetup):
        return table
    best, parts, rows = result.best_values, setup.layout.parts, len(table)
    table["instrument"] = [label for part in parts for label in instrument_labels(part.table)]
    table["flag"] = row_flags(result).astype(str)
    table.update(_phases(result))
    statistics = []
    for part in parts:
        own = np.asarray(table["table"] == part.name)
        misses = difference(part, best, setup.origin)[..., 0]
        for name, coordinate in part.coordinates(misses, best).items():
            columns = name, f"{name}_err", f"{name}_observed"
            values = coordinate.residual, coordinate.error, coordinate.observed
            for column, value in zip(columns, values, strict=True):
                if column not in table.colnames:
                    table[column] = np.full(rows, np.nan) * value.unit
                table[column][own] = value
            statistics += _statistics(table[own], name) if not isinstance(part, Entry) else []
    table.meta["statistics"] = statistics
    table.meta["phase_from"] = {
        f"{orbit}phase": phase_origin(result, orbit) for orbit in setup.constraints.hierarchy.orbits
    }
    return table


def _statistics(rows: QTable, name: str) -> list[dict]:
    """Return the count and the rms of one coordinate, for each star and instrument."""
    stars, instruments = np.asarray(rows["star"]), np.asarray(rows["instrument"])
    residual, weight = rows[name], rows[f"{name}_err"].value ** -2
    measured, flagged = np.isfinite(residual.value), np.asarray(rows["flag"]) != ""
    groups = dict.fromkeys(zip(stars.tolist(), instruments.tolist(), strict=True))
    first_row = {star: int(np.argmax(stars == star)) for star, _ in groups}
    found = []
    for star, instrument in sorted(groups, key=lambda group: first_row[group[0]]):
        group = (stars == star) & (instruments == instrument) & measured
        used = group & ~flagged
        if not group.any():
            continue
        found.append(
            {
                "table": str(rows["table"][0]),
                "star": star,
                "instrument": instrument,
                "coordinate": name,
                "count": int(group.sum()),
                "flagged": int(np.sum(group & flagged)),
                "rms": _rms(residual[used], None),
                "weighted_rms": _rms(residual[used], weight[used]),
            }
        )
    return found


def _rms(residuals: u.Quantity, weights: np.ndarray | None) -> u.Quantity:
    if not len(residuals):
        return np.nan * residuals.unit
    return np.sqrt(np.average(residuals.value**2, weights=weights)) * residuals.unit
