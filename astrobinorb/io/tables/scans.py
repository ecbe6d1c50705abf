"""Scans out of a table whose columns have roles, and what their readers ask of a user."""

import warnings

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...exceptions import DataWarning
from ...kinds.scans import HIPPARCOS, Scans, measured_by, mistaken_unit
from ...utils.messages import Places
from ...utils.sky import parallax_factors
from ..options import ReadOptions
from ..questions import Question
from ..sky_position import EXAMPLE, star_position
from .rows import series, spare_columns, usable, with_extras
from .sheet import Sheet


def read_scans(sheet: Sheet) -> Scans | None:
    """Return the scans, if any row is usable."""
    given = ("parallax_factor",) * ("parallax_factor" in sheet.roles)
    if not len(sheet := sheet[usable(sheet, ("along_scan",), ("scan_angle", *given))]):
        return None
    table = series(sheet, "along_scan")
    table["scan_angle"] = angle = sheet.quantity("scan_angle")
    require_plausible_unit(angle, table["time"].jd, sheet.roles["scan_angle"], sheet.places)
    table["parallax_factor"] = sheet.numbers("parallax_factor")
    scans = with_extras(table, sheet)
    if given:
        sheet.understood[sheet.roles["parallax_factor"]] = "parallax_factor"
    else:
        scans["parallax_factor"] = computed_factors(
            table["time"], angle, scans, sheet.places, sheet.options, spare_columns(sheet)
        )
    return Scans.checked(scans, sheet.places)


def require_plausible_unit(
    angle: u.Quantity, days: np.ndarray, column: str, places: Places
) -> None:
    """Ask for the other unit if scan angles cannot be in this one."""
    if found := mistaken_unit(angle, days):
        problem, unit = found
        raise Question(
            f"{places.source}, column {column!r}: {problem}",
            units={"scan_angle": unit},
            columns={"scan_angle": column},
        )


def computed_factors(
    time: Time,
    angle: u.Quantity,
    table: Table,
    places: Places,
    options: ReadOptions,
    spare: str = "",
) -> np.ndarray:
    """Return parallax factors from the star's position, in the options or in the ``table``."""
    star = star_position(options.take("sky_position"), table, places.source)
    if star is None:
        raise Question(
            f"{places.source}: no column is known as parallax_factor{spare}, so say where the "
            "star is",
            sky_position=EXAMPLE,
        )
    at_l2 = ~measured_by(table, HIPPARCOS) if len(table) == len(time) else True
    if np.any(at_l2):
        warnings.warn(
            f"{places.source}: the parallax factors were computed for the point L2. Gaia loops "
            "around it, so a scan can be off by 0.3% of the parallax: if that exceeds the errors, "
            "add the archive's parallax factors, or fit with noise='auto'",
            DataWarning,
            stacklevel=2,
        )
    return parallax_factors(star.icrs.ra.rad, star.icrs.dec.rad, time, angle.to_value(u.rad), at_l2)
