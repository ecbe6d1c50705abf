"""Rows of Gaia's table of two-body orbits."""

import warnings

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...engine import elements
from ...exceptions import DataWarning, InputError
from ...kinds.catalogue_orbit import CatalogueOrbit
from ...kinds.columns import KM_S, labels
from ...models.photocentre import MAS_YR
from ...utils.messages import Places, listing
from ..dataset import Dataset
from ..options import ReadOptions
from ..questions import Question
from .cells import column_named, finite_number, number, numbers, one_source, required

#: Each column of an orbit: our name for it, the catalogue's unit, and ours.
_ELEMENTS = {
    "parallax": ("parallax", u.mas, u.arcsec),
    "pmra": ("pm_ra_cosdec", MAS_YR, MAS_YR),
    "pmdec": ("pm_dec", MAS_YR, MAS_YR),
    **{f"{letter.lower()}_thiele_innes": (letter, u.mas, u.arcsec) for letter in "ABFG"},
    **{f"{letter.lower()}_thiele_innes": (letter, u.au, u.au) for letter in "CH"},
    "center_of_mass_velocity": ("gamma", KM_S, KM_S),
    "eccentricity": ("eccentricity", u.one, u.one),
    "period": ("period", u.day, u.day),
    "t_periastron": ("t_periastron", u.day, u.day),
}
_FIRST = ("ra", "dec", *list(_ELEMENTS)[:7])
_PERIOD_FIRST = (*_FIRST, "period", "eccentricity", "t_periastron")
#: The order of ``corr_vec`` for each type of solution, from the documentation of Gaia DR3.
_ORDERS = {
    "Orbital": (*_FIRST, "eccentricity", "period", "t_periastron"),
    "AstroSpectroSB1": ("ra", "dec", *_ELEMENTS),
    "OrbitalAlternative": _PERIOD_FIRST,
    "OrbitalTargetedSearch": _PERIOD_FIRST,
}
_CONSTANTS = [f"{letter}_thiele_innes" for letter in "abfg"]
_IN_DEPTH = ("c_thiele_innes", "h_thiele_innes")
#: A circular solution sets e and omega to 0. Then C is 0 too, and G follows from A, B and F.
_SET_IF_CIRCULAR = {"eccentricity", _CONSTANTS[3], *_IN_DEPTH}
#: The error that such an e gets; and so many times the terms of second order, for the others.
_AS_IF_ZERO, _SECOND_ORDER = 0.002, 3.0
#: Each release's column of the type of solution, its column of correlations, and its epoch.
_RELEASES = {
    "DR3": ("nss_solution_type", "corr_vec", 2457389.0),
    "DR4": ("solution_type", "correlations", 2457936.875),
}
#: The fourth release may give the correlations of these in place of the constants'.
_CAMPBELL = ("semi_major_axis", "arg_periastron", "pos_ascending_node", "inclination")
#: The errors that its correlations imply must be within this share of those that it lists.
_AGREEMENT = 0.1


def _release(table: Table) -> str | None:
    if column_named(table, "period") is None:
        return None
    if column_named(table, "nss_solution_type"):
        return "DR3"
    return (
        "DR4"
        if column_named(table, "solution_type") and column_named(table, _CONSTANTS[0])
        else None
    )


def is_orbit_table(table: Table) -> bool:
    """Return whether a table has the columns of Gaia's ``nss_two_body_orbit``."""
    return _release(table) is not None


def _correlations(table: Table, places: Places, column: str, count: int) -> np.ndarray:
    """Return the matrix whose lower triangle a column lists row by row, before its padding."""
    listed = numbers(table, required(table, column, places), places)[0]
    listed, wanted = listed[np.isfinite(listed)], count * (count - 1) // 2
    if len(listed) > wanted and np.count_nonzero(listed) == wanted:
        listed = listed[listed != 0]
    if len(listed) < wanted or listed[wanted:].any():
        problem = f"has {len(listed)} numbers, and {count} parameters with errors need {wanted}"
        raise places.error(0, column, problem)
    matrix = np.zeros((count, count))
    matrix[np.tril_indices(count, -1)] = listed[:wanted]
    return matrix + matrix.T + np.eye(count)


def _one_solution(table: Table, places: Places, column: str, star: str) -> tuple[int, str]:
    """Return the row and the type of the one astrometric orbit."""
    types = labels(table[column])
    usable = [row for row, kind in enumerate(types) if kind.removesuffix("Validated") in _ORDERS]
    found = f"{places.source}: {star} has solutions of the types {listing(types)}"
    if len({types[row] for row in usable}) > 1:
        raise Question(f"{found}, so select one", select={column: types[usable[0]]})
    if len(usable) != 1:
        raise InputError(f"{found}, and needs exactly one of {', '.join(_ORDERS)}")
    return usable[0], types[usable[0]]


def _from_campbell(table: Table, places: Places) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes of A, B, F, G in `_CAMPBELL`, and the errors of the latter."""
    values = np.array([finite_number(table, name, places) for name in _CAMPBELL])
    errors = np.array([finite_number(table, f"{name}_error", places) for name in _CAMPBELL])

    def constants(at: np.ndarray) -> np.ndarray:
        omega, node, inclination = np.radians(at[1:])
        return elements.thiele_innes(at[0], np.cos(inclination), omega, node)

    steps = 1e-4 * np.eye(4)
    slopes = [(constants(values + step) - constants(values - step)) / 2e-4 for step in steps]
    return np.transpose(slopes), errors


def _of_constants(
    table: Table, places: Places, correlation: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """Return the covariance with A, B, F, G, whichever elements the correlations are of.

    A row lists the errors of both sets, and only the right one gives those of the other.
    """
    own = slice(_FIRST.index(_CONSTANTS[0]), len(_FIRST))
    slopes, campbell_errors = _from_campbell(table, places)
    as_listed, turning = correlation * np.outer(errors, errors), np.diag(errors)
    turning[own, own] = slopes * campbell_errors
    converted, back = turning @ correlation @ turning.T, np.linalg.pinv(slopes)
    misses = [
        np.abs(np.sqrt(np.diag(converted))[own] / errors[own] - 1).max(),
        np.abs(np.sqrt(np.diag(back @ as_listed[own, own] @ back.T)) / campbell_errors - 1).max(),
    ]
    if not min(misses) < _AGREEMENT:
        raise InputError(
            f"{places.source}: the correlations are neither those of the Thiele-Innes constants "
            "nor those of the Campbell elements, in the order of Gaia DR3: they do not give the "
            "errors that the row lists. Fit the source's epoch astrometry instead"
        )
    return converted if misses[0] < misses[1] else as_listed


def _as_circular(
    order: tuple[str, ...], values: np.ndarray, covariance: np.ndarray, places: Places
) -> tuple[np.ndarray, np.ndarray]:
    """Fill in the elements that a circular solution did not fit, which have no variance yet."""
    message = f"{places.source}: the catalogue took this orbit to be circular, and so will a fit"
    warnings.warn(message, DataWarning, stacklevel=2)
    variance, values = np.diag(covariance), np.nan_to_num(values)
    rows, following = [order.index(name) for name in _CONSTANTS], np.eye(len(order))
    if not variance[rows[3]]:  # with omega = 0, A F + B G = 0
        A, B, F = values[rows[:3]]
        if not B:
            raise places.error(0, _CONSTANTS[1], "is 0, so G does not follow from the others")
        values[rows[3]] = G = -A * F / B
        following[rows[3], rows] = -F / B, -G / B, -A / B, 0
    slack = _slack(dict(zip(order, values, strict=True)), dict(zip(order, variance, strict=True)))
    added = [
        0.0 if known else slack[name] ** 2 for name, known in zip(order, variance, strict=True)
    ]
    return values, following @ covariance @ following.T + np.diag(added)


def _slack(value: dict[str, float], variance: dict[str, float]) -> dict[str, float]:
    """Return an error for each of `_SET_IF_CIRCULAR`.

    The covariance is a tangent, from which a true orbit departs by the squares of the relative
    errors. With less slack than that, the constants would seem to measure each other.
    """
    sky = np.linalg.norm([value[name] for name in _CONSTANTS]) / np.sqrt(2)
    squares = max(variance[name] for name in _CONSTANTS) / sky**2
    found = {"eccentricity": _AS_IF_ZERO, _CONSTANTS[3]: _SECOND_ORDER * sky * squares}
    if depth := np.linalg.norm([value.get(name, 0.0) for name in _IN_DEPTH]):
        squares += sum(variance[name] for name in _IN_DEPTH) / depth**2
        squares += variance["t_periastron"] * (2 * np.pi / value["period"]) ** 2
    return found | dict.fromkeys(_IN_DEPTH, _SECOND_ORDER * depth * squares)


def _elements(
    table: Table, places: Places, order: tuple[str, ...], column: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and their covariance, in the catalogue's units."""
    errors = np.array([number(table, f"{name}_error", places) for name in order])
    fitted = np.isfinite(errors)
    for name, error in zip(order, errors, strict=True):
        if error <= 0 or (np.isnan(error) and name not in _SET_IF_CIRCULAR):
            raise places.error(0, f"{name}_error", "is not positive" if error <= 0 else "is empty")
    values = np.zeros(len(order))  # the position is not used
    for row, name in list(enumerate(order))[2:]:
        values[row] = (finite_number if fitted[row] else number)(table, name, places)
    if not values[order.index("period")] > 0:
        raise places.error(0, "period", "is not positive")
    correlation, errors = np.eye(len(order)), np.nan_to_num(errors)
    correlation[np.ix_(fitted, fitted)] = _correlations(table, places, column, int(fitted.sum()))
    if not fitted.all():
        return _as_circular(order, values, correlation * np.outer(errors, errors), places)
    if column_named(table, _CAMPBELL[0]) and _release(table) == "DR4":
        return values, _of_constants(table, places, correlation, errors)
    return values, correlation * np.outer(errors, errors)


def read_orbit_table(table: Table, places: Places, options: ReadOptions) -> Dataset:
    """Read one source's astrometric orbit, less the position, which no other data share."""
    types, correlations, epoch = _RELEASES[release := str(_release(table))]
    table, places, star = one_source(table, places, options, {"source_id": f"Gaia {release}"})
    row, kind = _one_solution(table, places, required(table, types, places), star or "the source")
    table, places, order = table[[row]], places[[row]], _ORDERS[kind.removesuffix("Validated")]
    values, covariance = _elements(table, places, order, correlations)
    errors, found = np.sqrt(np.diag(covariance)), {}
    for name, *pair in list(zip(order, values, errors, strict=True))[2:]:
        ours, given, unit = _ELEMENTS[name]
        value, error = (pair * given).to(unit)
        found[ours] = value, error
    time = Time(np.full(len(found), epoch), format="jd", scale="tcb")
    dataset = Dataset(star, {"columns": {correlations: f"correlations, in the order of {kind}"}})
    correlation = covariance / np.outer(errors, errors)
    dataset.add(CatalogueOrbit.of(found, correlation[2:, 2:], time, places))
    return dataset
