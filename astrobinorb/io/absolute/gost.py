"""Forecasts of Gaia's scans from ESA's GOST."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...exceptions import InputError
from ...kinds.scans import GAIA, Scans
from ...utils.messages import Places
from ..dataset import Dataset
from ..options import ReadOptions
from ..tables.dates import FULL_JD
from ..tables.headings import parse_heading
from .cells import column_named, numbers, required

#: The web service repeats each transit for every CCD. They lie within this many days.
_SAME_TRANSIT = 0.01


def is_forecast(table: Table) -> bool:
    """Return whether a table has GOST's column of parallax factors."""
    return column_named(table, "parallaxFactorAlongScan") is not None


def read_forecast(table: Table, places: Places, options: ReadOptions) -> Dataset:
    """Return when and how Gaia scans a star, with no measurements."""
    epochs = column_named(table, "ObservationTimeAtBarycentre", "BJD_TDB", "BJD", "JD")
    names = [
        epochs or required(table, "ObservationTimeAtBarycentre", places),
        *(required(table, name, places) for name in ("scanAngle", "parallaxFactorAlongScan")),
    ]
    date, angle, factor = columns = np.array([numbers(table, name, places)[:, 0] for name in names])
    for name, column in zip(names, columns, strict=True):
        places.require(np.isfinite(column), name, column, "is not a finite number")
    places.require(date > FULL_JD, names[0], date, "is not a Julian date")
    rows = np.argsort(date, kind="stable")
    rows = rows[np.diff(date[rows], prepend=0) > _SAME_TRANSIT]
    found = QTable({"time": Time(date[rows], format="jd", scale="tcb")})
    found["along_scan"], found["along_scan_err"] = 0 * u.mas, 1 * u.mas
    found["scan_angle"] = angle[rows] * (parse_heading(names[1]).unit or u.rad)
    found["parallax_factor"], found["instrument"] = factor[rows], GAIA
    forecast = Scans.checked(found, places[rows]).table
    if (ra := column_named(table, "ra")) and (dec := column_named(table, "dec")):
        if parse_heading(ra).unit != u.rad:
            raise InputError(f"{places.source}: expected GOST's columns ra[rad] and dec[rad]")
        forecast.meta["place"] = [float(numbers(table, n, places)[0, 0]) for n in (ra, dec)]
    meanings = ("time [jd, TCB]", "scan_angle", "parallax_factor")
    return Dataset(meta={"columns": dict(zip(names, meanings, strict=True))}, forecast=forecast)
