"""Files that belong together: accelerations with the scans behind them, and scans given twice."""

import itertools

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable

from ...exceptions import InputError
from ...kinds.accelerations import GEOMETRY
from ...kinds.columns import instruments
from ...kinds.scans import GAIA, HIPPARCOS
from ...utils.epochs import to_days
from ..dataset import Dataset

#: The Julian dates of the scans behind Gaia EDR3 (Lindegren et al. 2021, A&A 649, A2) ...
_EDR3 = (2456892.375, 2457901.375)
#: ... and its three gaps of weeks, in revolutions, of which 1461 make a year.
_GAPS, _REVOLUTION_OF_2015 = ((1316.5, 1389.1), (2322.3, 2401.6), (4112.5, 4180.0)), 1717.6256
#: A forecast for another place is of another star. The fastest move a few arcmin in 25 years.
_SAME_PLACE = (10 * u.arcmin).to_value(u.rad)
_LEAST_SCANS = 8


def _geometry(table: QTable) -> list[list[float]]:
    weight = table["along_scan_err"].to_value(u.mas) ** -2
    angle, factor = table["scan_angle"].to_value(u.rad), np.asarray(table["parallax_factor"])
    return np.array([to_days(table["time"]), angle, factor, weight]).tolist()


def _in_edr3(forecast: QTable, entry: Dataset) -> QTable:
    if "place" in forecast.meta and "ra_deg" in entry.meta:
        star = np.radians([entry.meta["ra_deg"], entry.meta["dec_deg"]])
        if erfa.seps(*star, *forecast.meta["place"]) > _SAME_PLACE:
            raise InputError(f"the forecast of Gaia's scans is not for the place of {entry.name}")
    date, revolution = (
        forecast["time"].jd,
        _REVOLUTION_OF_2015 + 1461 * (forecast["time"].jyear - 2015),
    )
    kept = (date > _EDR3[0]) & (date < _EDR3[1])
    for start, end in _GAPS:
        kept &= (revolution < start) | (revolution > end)
    if kept.sum() < _LEAST_SCANS:
        raise InputError(f"the forecast has only {kept.sum()} of Gaia's scans from 2014 to 2017")
    return forecast[kept]


def _give_geometry(entry: Dataset, files: list[Dataset]) -> None:
    """Move Hipparcos's scans and Gaia's forecast into the accelerations, as their geometry only."""
    meta = entry.parts["accelerations"].table.meta
    for one in files:
        table, name = one.table("scans"), GAIA
        if one.forecast is not None:
            table, one.forecast = _in_edr3(one.forecast, entry), None
        elif table is not None and [n[: len(HIPPARCOS)] for n in instruments(table)] == [HIPPARCOS]:
            if one.name != entry.name and (entry.name or "").startswith("HIP") and one.name:
                raise InputError(f"the scans of {one.name} are not those of {entry.name}")
            name = str(table["instrument"][0]).replace("2014", "2007")
            del one.parts["scans"]
        else:
            continue
        if name in meta.setdefault(GEOMETRY, {}):
            raise InputError(f"two files give the scans of {name}: keep one")
        meta[GEOMETRY][name] = _geometry(table)


def assembled(files: list[Dataset]) -> list[Dataset]:
    """Return what several files hold, ready to be joined."""
    for entry in [one for one in files if "accelerations" in one.parts][:1]:
        _give_geometry(entry, files)
    if any(one.forecast is not None for one in files):
        raise InputError(
            "a forecast of Gaia's scans holds no measurements: read it with a row of the "
            "Hipparcos-Gaia Catalog of Accelerations, or simulate from it with Campaign"
        )
    tables = [table for one in files if (table := one.table("scans")) is not None]
    dates = [table["time"].jd for table in tables if list(instruments(table)) == [GAIA]]
    if any(a.min() < b.max() and b.min() < a.max() for a, b in itertools.combinations(dates, 2)):
        raise InputError("two files hold Gaia's scans of the same years, which would count twice")
    return files
