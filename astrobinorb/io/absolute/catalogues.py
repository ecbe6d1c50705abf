"""Rows of Gaia's table of two-body orbits, and of the Hipparcos-Gaia Catalog of Accelerations."""

import warnings

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...exceptions import DataWarning, InputError
from ...kinds.accelerations import Accelerations
from ...kinds.catalogue_orbit import CatalogueOrbit
from ...kinds.columns import KM_S, labels
from ...models.photocentre import MAS_YR
from ...utils.messages import Places, listing
from ..dataset import Dataset
from ..options import ReadOptions
from .cells import column_named, numbers, one_source, required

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
#: A nearly circular solution fixes these. Each then gets this share of A's error, or this error.
_FIXED_IF_CIRCULAR, _AS_IF_FIXED = {"eccentricity", "g_thiele_innes", "h_thiele_innes"}, 0.002
_DR3_EPOCH = 2457389.0


def _number(table: Table, name: str, places: Places) -> float:
    return float(numbers(table, required(table, name, places), places)[0, 0])


def _finite(table: Table, name: str, places: Places) -> float:
    if not np.isfinite(value := _number(table, name, places)):
        raise places.error(0, name, "is empty")
    return value


def is_orbit_table(table: Table) -> bool:
    """Return whether a table has the columns of Gaia's ``nss_two_body_orbit``."""
    return all(column_named(table, name) for name in ("nss_solution_type", "period"))


def _correlations(table: Table, places: Places, count: int) -> np.ndarray:
    """Return the matrix whose lower triangle ``corr_vec`` lists row by row, before its padding."""
    listed = numbers(table, required(table, "corr_vec", places), places)[0]
    listed, wanted = listed[np.isfinite(listed)], count * (count - 1) // 2
    if len(listed) > wanted and np.count_nonzero(listed) == wanted:
        listed = listed[listed != 0]
    if len(listed) < wanted or listed[wanted:].any():
        problem = f"has {len(listed)} numbers, and {count} parameters with errors need {wanted}"
        raise places.error(0, "corr_vec", problem)
    matrix = np.zeros((count, count))
    matrix[np.tril_indices(count, -1)] = listed[:wanted]
    return matrix + matrix.T + np.eye(count)


def read_orbit_table(table: Table, places: Places, options: ReadOptions) -> Dataset:
    """Read one source's astrometric orbit, less the position, which no other data share."""
    table, places, star = one_source(table, places, options, {"source_id": "Gaia DR3"})
    types = labels(table[required(table, "nss_solution_type", places)])
    usable = [row for row, kind in enumerate(types) if kind.removesuffix("Validated") in _ORDERS]
    if len(usable) != 1:
        raise InputError(
            f"{places.source}: {star or 'the source'} has solutions of the types {listing(types)}, "
            f"and needs exactly one of {', '.join(_ORDERS)}"
        )
    table, places, kind = table[usable], places[usable], types[usable[0]]
    order = _ORDERS[kind.removesuffix("Validated")]
    errors = {name: _number(table, f"{name}_error", places) for name in order}
    fitted = [name for name in order if np.isfinite(errors[name])]
    if lacking := sorted(set(order) - set(fitted) - _FIXED_IF_CIRCULAR):
        raise places.error(0, f"{lacking[0]}_error", "is empty")
    correlation, rows = np.eye(len(order)), [order.index(name) for name in fitted]
    correlation[np.ix_(rows, rows)] = _correlations(table, places, len(fitted))
    if len(fitted) < len(order):
        message = (
            f"{places.source}: the catalogue took this orbit to be circular, and so will a fit"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    found = {}
    for name in order[2:]:
        ours, given, unit = _ELEMENTS[name]
        if name in fitted:
            pair = _finite(table, name, places), errors[name]
        else:
            like = {"g": "a", "h": "c"}.get(name[0])
            error = _AS_IF_FIXED * (errors[f"{like}_thiele_innes"] if like else 1.0)
            pair = float(np.nan_to_num(_number(table, name, places))), error
        value, error = (pair * given).to(unit)
        found[ours] = value, error
    if not found["period"][0] > 0:
        raise places.error(0, "period", "is not positive")
    time = Time(np.full(len(found), _DR3_EPOCH), format="jd", scale="tcb")
    dataset = Dataset(star, {"columns": {"corr_vec": f"correlations, in the order of {kind}"}})
    dataset.add(CatalogueOrbit.of(found, correlation[2:, 2:], time, places))
    return dataset


def is_acceleration_table(table: Table) -> bool:
    """Return whether a table has the catalogue's proper motions between the missions."""
    return column_named(table, "pmra_hg") is not None


def read_acceleration_table(table: Table, places: Places, options: ReadOptions) -> Dataset:
    """Read one star's three proper motions and its parallax."""
    identifiers = {"hip_id": "HIP", "gaia_source_id": "Gaia DR3"}
    table, places, star = one_source(table, places, options, identifiers)
    if len(table) > 1:
        raise InputError(f"{places.source} has {len(table)} rows for one star: keep one")

    def with_error(name: str, unit: u.UnitBase) -> tuple[u.Quantity, u.Quantity]:
        return _finite(table, name, places) * unit, _finite(table, f"{name}_error", places) * unit

    found, years, correlation = {}, [], np.eye(7)
    for j, mission in enumerate(("hip", "hg", "gaia")):
        for axis in ("ra", "dec"):
            found[f"pm{axis}_{mission}"] = with_error(f"pm{axis}_{mission}", MAS_YR)
            ends = ("hip", "gaia") if mission == "hg" else (mission,)
            years.append(np.mean([_finite(table, f"epoch_{axis}_{end}", places) for end in ends]))
        shared = _finite(table, f"pmra_pmdec_{mission}", places)
        correlation[2 * j, 2 * j + 1] = correlation[2 * j + 1, 2 * j] = shared
    parallax, error = with_error("parallax_gaia", u.mas)
    found["parallax"] = parallax.to(u.arcsec), error.to(u.arcsec)
    time = Time(Time([*years, years[-1]], format="jyear", scale="tt"), format="jd")
    dataset = Dataset(star)
    dataset.add(Accelerations.of(found, correlation, time, places))
    if column_named(table, "gaia_ra") and column_named(table, "gaia_dec"):
        dataset.meta |= {f"{n}_deg": _finite(table, f"gaia_{n}", places) for n in ("ra", "dec")}
    return dataset
