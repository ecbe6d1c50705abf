"""Gaia's epoch astrometry: the archive's tables, flattened copies, and ESA's files of BH3."""

import re

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...exceptions import InputError
from ...kinds.columns import KM_S, labels
from ...kinds.scans import GAIA, Scans
from ...kinds.velocities import Velocities
from ...utils.epochs import MJD_ZERO
from ...utils.limits import check_rows
from ...utils.messages import Places
from ..dataset import Dataset
from ..options import ReadOptions
from ..tables.dates import FULL_JD
from ..tables.delimited import split_headerless
from ..tables.headings import parse_heading, parse_unit
from ..tables.scans import computed_factors, require_plausible_unit
from .cells import FITS_TRUE, column_named, columns_for, named_by_user, numbers, one_source

#: The archive counts nanoseconds of TCB from this Julian date, the start of 2010.
TIME_ZERO = 2455197.5
MISSION = (2456800.0, 2460800.0)
#: A transit lasts under a minute, and the other field of view follows after 106 minutes.
_TRANSIT = 10 * u.min.to(u.day)
_COLUMNS = {
    "along_scan": ("centroid_pos_al", u.mas),
    "along_scan_err": ("centroid_pos_error_al", u.mas),
    "scan_angle": ("scan_pos_angle", u.deg),
    "parallax_factor": ("parallax_factor_al", u.one),
}
#: A line of either of ESA's files of BH3 begins with the number of its transit.
_BH3_SCAN = re.compile(r"\s*\d{17,18}[\s,;]+\d[\s,;]+24\d{5}[.,]\d+([\s,;]+\S+){5}\s*")
_BH3_VELOCITY = re.compile(r"\s*\d{17,18}[\s,;]+24\d{5}[.,]\d+([\s,;]+\S+){2}\s*")
_BH3_COLUMNS = ("transit_id", "ccd", "epoch", *(_COLUMNS[n][0] for n in list(_COLUMNS)[:2]))
_BH3_COLUMNS += ("parallax_factor_al", "scan_pos_angle", "outlier_flag")

#: The time, each of `_COLUMNS` in its unit there, and the number of the table's row.
Rows = dict[str, np.ndarray]


def is_epoch_astrometry(table: Table) -> bool:
    """Return whether a table has the archive's column of scans."""
    return column_named(table, "centroid_pos_al") is not None


def _julian_dates(table: Table, places: Places, options: ReadOptions) -> tuple[str, np.ndarray]:
    """Return the column of epochs, and its barycentric dates as far as the table allows."""
    usual = column_named(table, "obs_time_tcb", "epoch", "mjd", "jd", "bjd", "time")
    name = columns_for(table, {"time": usual or "obs_time_tcb"}, places, options)["time"]
    given = table[name]
    dates = given.tcb.jd[:, None] if isinstance(given, Time) else numbers(table, name, places)
    # Within the mission, the size of a date says what it counts.
    if (typical := np.median(dates[np.isfinite(dates)]) if np.isfinite(dates).any() else 0) > 1e15:
        dates = TIME_ZERO + dates * u.ns.to(u.day)
        if correction := column_named(table, "obs_time_bary_corr"):
            dates += np.nan_to_num(numbers(table, correction, places)[:, :1]) * u.ns.to(u.day)
    elif typical < FULL_JD:
        dates = dates + MJD_ZERO
    return name, dates


def stated_unit(
    table: Table, name: str, usual: u.UnitBase, options: ReadOptions, role: str
) -> u.UnitBase:
    """Return a column's unit: the one in the options, in the table, or else the usual one."""
    chosen = options.take("units", role) if role in options.units else None
    stated = chosen or getattr(table[name], "unit", None) or parse_heading(name).unit or usual
    unit = parse_unit(str(stated)) or u.Unit(stated, parse_strict="silent")
    if not unit.is_equivalent(usual):
        raise InputError(f"the column {name!r} is in {stated}, and needs a unit like {usual}")
    return unit


def transit_means(rows: Rows) -> Rows:
    """Return each transit's weighted mean, which loses nothing: its CCDs share one geometry."""
    order = np.argsort(rows["time"], kind="stable")
    rows = {name: column[order] for name, column in rows.items()}
    starts = np.flatnonzero(np.diff(rows["time"], prepend=-np.inf) > _TRANSIT)
    weight = rows["along_scan_err"] ** -2
    total = np.add.reduceat(weight, starts)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(weight * values, starts) / total

    found = {name: mean(rows[name]) for name in ("along_scan", "parallax_factor")}
    found["time"] = TIME_ZERO + mean(rows["time"] - TIME_ZERO)
    found["scan_angle"] = np.angle(mean(np.exp(1j * np.radians(rows["scan_angle"]))), deg=True)
    return found | {"along_scan_err": total**-0.5, "row": rows["row"][starts]}


def scans_of(rows: Rows, places: Places) -> Scans:
    """Return them as a checked table."""
    table = QTable({"time": Time(rows["time"], format="jd", scale="tcb")})
    for role, (_, unit) in _COLUMNS.items():
        table[role] = rows[role] * unit
    table["instrument"] = GAIA
    return Scans.checked(table, places[rows["row"]])


def usable_rows(table: Table, places: Places, options: ReadOptions) -> tuple[Rows, dict[str, str]]:
    """Return those of one source or of many, and what each of the table's columns was taken for."""
    epochs, dates = _julian_dates(table, places, options)
    found, understood = {"time": dates}, {epochs: "time [TCB]"}
    headings = {role: heading for role, (heading, _) in _COLUMNS.items()}
    factors = "parallax_factor"
    if not (named_by_user(table, factors, options) or column_named(table, headings[factors])):
        del headings[factors]
    names, units = columns_for(table, headings, places, options), {}
    for role, name in names.items():
        usual = _COLUMNS[role][1]
        units[role] = stated_unit(table, name, usual, options, role)
        found[role] = units[role].to(usual, numbers(table, name, places))
        understood[name] = f"{role} [{units[role]}]"
    flags: list[str] = []
    used = np.ones((len(table), 1), bool)
    for heading, good in (("used_by_agis_al", (1, FITS_TRUE)), ("outlier_flag", (0,))):
        if flag := column_named(table, heading):
            used, flags = used & np.isin(numbers(table, flag, places), good), [*flags, flag]
    try:
        used, row, *columns = np.broadcast_arrays(
            used, np.arange(len(table))[:, None], *found.values()
        )
    except ValueError:
        raise InputError(f"{places.source}: its columns' arrays differ in length") from None
    understood |= dict.fromkeys(
        flags[:1], f"flags, which drop {np.sum(~used)} of {used.size} values"
    )
    whole = np.isfinite(columns).all(axis=0) & (columns[2] > 0)
    places[np.unique(row[used & ~whole])].warn_left_out("row", "a number or its error is missing")
    if not (used := used & whole).any():
        raise InputError(f"{places.source} has no scan that is both complete and unflagged")

    rows = {name: column[used] for name, column in zip(found, columns, strict=True)} | {
        "row": row[used]
    }
    in_mission = (rows["time"] > MISSION[0]) & (rows["time"] < MISSION[1])
    problem = "is not a date of Gaia's mission, as nanoseconds, a JD or an MJD"
    places[rows["row"]].require(in_mission, epochs, rows["time"] - MJD_ZERO, problem)
    check_rows(len(rows["time"]), places.source)
    angle = (rows["scan_angle"] * u.deg).to(units["scan_angle"])
    require_plausible_unit(angle, rows["time"], names["scan_angle"], places)
    if factors not in rows:
        time = Time(rows["time"], format="jd", scale="tcb")
        rows[factors] = computed_factors(time, angle, table, places, options)
    return rows, understood


def has_several_ccds(rows: Rows) -> bool:
    """Return whether some of one source's rows are of one transit."""
    return bool(np.any(np.diff(np.sort(rows["time"])) <= _TRANSIT))


def read_epoch_astrometry(table: Table, places: Places, options: ReadOptions) -> Dataset:
    """Read a table with a row for each transit, or for each CCD."""
    table, places, star = one_source(table, places, options, {"source_id": "Gaia"})
    rows, understood = usable_rows(table, places, options)
    dataset = Dataset(star, {"columns": understood})
    dataset.add(scans_of(rows, places))  # a mean could hide a number that is out of range
    if options.average_transits and has_several_ccds(rows):
        dataset.add(scans_of(transit_means(rows), places))
    return dataset


def _first_row(lines: list[str]) -> str:
    return next((line for line in lines if line.strip() and line.lstrip()[0] != "#"), "")


def is_bh3(lines: list[str], source: str) -> bool:
    """Return whether lines are laid out as ESA's epochast.dat or epochrv.dat."""
    return any(pattern.fullmatch(_first_row(lines)) for pattern in (_BH3_SCAN, _BH3_VELOCITY))


def read_bh3(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read scans, or the primary's velocities."""
    table, places = split_headerless(lines, source)
    if len(table.colnames) == len(_BH3_COLUMNS):
        table.rename_columns(table.colnames, _BH3_COLUMNS)
        return read_epoch_astrometry(table, places, options)
    if len(table.colnames) != 4:
        raise InputError(f"{source}: expected 8 columns of scans, or 4 of velocities")
    date, rv, error = (numbers(table, name, places)[:, 0] for name in table.colnames[1:])
    places.require(date > FULL_JD, "col2", labels(table["col2"]), "is not a Julian date")
    found = QTable({"time": Time(date, format="jd", scale="tcb"), "rv": rv * KM_S})
    found["rv_err"], found["component"], found["instrument"] = error * KM_S, 1, GAIA
    meanings = ("time [jd, TCB]", "rv [km / s] of star 1", "rv_err [km / s]")
    dataset = Dataset(meta={"columns": dict(zip(table.colnames[1:], meanings, strict=True))})
    dataset.add(Velocities.checked(found, places))
    return dataset
