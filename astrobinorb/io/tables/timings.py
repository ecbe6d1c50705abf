"""Timings out of a table whose columns have roles: delays, O-C, or times of minimum."""

import re
import warnings

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...exceptions import DataWarning
from ...kinds.clocks import EPHEMERIS, Ephemeris
from ...kinds.columns import scale_unknown
from ...kinds.error_scales import SCALE_UNKNOWN
from ...kinds.timings import SECONDARY, Timings
from ...utils.epochs import quiet_leap_seconds
from ..cycles import count_cycles
from ..options import EXAMPLE_EPHEMERIS
from ..questions import Question, hint
from ..text import is_number
from .dates import FULL_JD
from .headings import simplified
from .rows import usable, values_and_errors, with_extras
from .sheet import Sheet
from .timing_roles import UNCOUNTED, secondary_labels

#: The Sun swings about the barycentre by up to so many light seconds, mostly in Jupiter's period.
_SOLAR_SWING = 4.0
#: That is worth a warning if all the timings together could see it by so many sigma.
_NOTICED = 3.0
#: Epochs give the O-C that stand beside them if the two differ by under this share of the errors.
_AGREEMENT = 0.3


def read_timings(sheet: Sheet) -> Timings | None:
    """Return the timings, if any row is usable."""
    counted = ("cycle",) * ("cycle" in sheet.roles and not sheet.options.ephemeris)
    if not len(sheet := sheet[usable(sheet, ("delay",), counted)]):
        return None
    heading = sheet.roles["time"].lower()
    # Read as UTC, a BJD would gain a step at each leap second.
    table = QTable({"time": sheet.times("tdb" if re.search(r"bm?jd", heading) else "utc")})
    table["delay"], table["delay_err"], unknown = values_and_errors(sheet, "delay")
    if unknown.any():
        table[SCALE_UNKNOWN] = unknown
    if (secondary := _secondary(sheet)) is not None:
        table[SECONDARY] = secondary
    if sheet.roles["delay"] == UNCOUNTED:
        del sheet.understood[UNCOUNTED]
        sheet, table = _of_minima(sheet, table, secondary)
    else:
        _recover_ephemeris(sheet, table)
    if re.search(r"hm?jd", heading) and not sheet.options.to_barycentric:
        _warn_of_the_sun(table, sheet.places.source)
    return Timings.checked(with_extras(table, sheet), sheet.places)


def _secondary(sheet: Sheet) -> np.ndarray | None:
    """Return which minima are secondary, if the table says."""
    if (name := sheet.roles.get("minimum_type")) is not None:
        cells = sheet.cells(name)
        known = secondary_labels(cells)
        problem = "is no type of minimum: use p and s, or I and II, in every row"
        sheet.places.require(np.array([bool(known and c) for c in cells]), name, cells, problem)
        sheet.understood[name] = "type of minimum"
        return np.isin([c if is_number(c) else simplified(c) for c in cells], known or ())
    halves = sheet.numbers("cycle") % 1
    return halves > 0 if np.isfinite(halves).all() else None


def _given_ephemeris(sheet: Sheet, time: Time) -> Ephemeris | None:
    if sheet.options.ephemeris is None:
        return None
    epoch, period = sheet.options.take("ephemeris")
    if not isinstance(epoch, Time):
        if epoch < FULL_JD:  # it counts as the column does
            epoch += float(np.round(2 * (time.jd - sheet.numbers("time"))[0]) / 2)
        epoch = Time(epoch, format="jd", scale=time.scale)
    with quiet_leap_seconds():
        return Ephemeris(float(epoch.tdb.jd), period)


def _days_since(time: Time, epoch: float) -> np.ndarray:
    with quiet_leap_seconds():
        return (time.tdb.jd1 - epoch) + time.tdb.jd2


def _own_cycles(sheet: Sheet, table: QTable) -> np.ndarray:
    """Return the table's cycles, with a half for each secondary minimum."""
    sheet.understood[sheet.roles["cycle"]] = "cycle"
    cycles = sheet.numbers("cycle")
    return cycles + 0.5 * (table[SECONDARY] & (cycles % 1 == 0))


def _line_through(time: Time, cycles: np.ndarray, late: np.ndarray | float = 0.0) -> Ephemeris:
    start = float(time.jd[0])
    period, epoch = np.polyfit(cycles, _days_since(time, start) - late, 1)
    return Ephemeris(start + float(epoch), float(period))


def _count_from(ephemeris: Ephemeris, cycles: np.ndarray, table: QTable) -> None:
    days = _days_since(table["time"], ephemeris.epoch) - ephemeris.period * cycles
    table["delay"], table["cycle"], table[SECONDARY] = days * u.day, cycles, cycles % 1 > 0
    table.meta[EPHEMERIS] = list(ephemeris)


def _of_minima(sheet: Sheet, table: QTable, secondary: np.ndarray | None) -> tuple[Sheet, QTable]:
    """Give times of minimum their cycles and their delays."""
    if (ephemeris := _given_ephemeris(sheet, table["time"])) is not None:
        phase = _days_since(table["time"], ephemeris.epoch) / ephemeris.period
        typed = secondary if "minimum_type" in sheet.roles else None
        kept = np.isfinite(cycles := count_cycles(phase, typed, sheet.places))
        sheet, table, cycles = sheet[kept], table[kept], cycles[kept]
    elif "cycle" in sheet.roles and np.ptp(cycles := _own_cycles(sheet, table)):
        ephemeris = _line_through(table["time"], cycles)
    else:
        raise Question(
            f"{sheet.places.source} holds times of minimum, and their cycles are counted from a "
            "primary minimum and a rough period",
            ephemeris=EXAMPLE_EPHEMERIS,
        )
    _count_from(ephemeris, cycles, table)
    return sheet, table


def _recover_ephemeris(sheet: Sheet, table: QTable) -> None:
    """Find what an O-C is counted from, if its epochs have the digits to give it again."""
    time, late = table["time"], table["delay"].to_value(u.day)
    if (ephemeris := _given_ephemeris(sheet, time)) is not None:
        phase = _days_since(time, ephemeris.epoch) / ephemeris.period
        cycles = count_cycles(phase - late / ephemeris.period, None, sheet.places)
    elif "cycle" in sheet.roles:
        cycles = _own_cycles(sheet, table)
    else:
        return
    if not np.isfinite(cycles).all() or len(np.unique(cycles)) < 3:
        return
    calculated = (time.jd1 - time.jd1[0]) + time.jd2 - late
    misses = calculated - np.polyval(np.polyfit(cycles, calculated, 1), cycles)
    errors = table["delay_err"].to_value(u.day)
    errors = np.where(scale_unknown(table), np.std(late), errors)
    if np.mean((misses / errors) ** 2) < _AGREEMENT**2:
        _count_from(ephemeris or _line_through(time, cycles, late), cycles, table)
    elif ephemeris is not None:  # the epochs are rounded, so the O-C stay as they are
        table.meta[EPHEMERIS] = list(ephemeris)


def _warn_of_the_sun(table: QTable, source: str) -> None:
    weights = table["delay_err"].to_value(u.s)[~scale_unknown(table)] ** -2
    if weights.sum() * _SOLAR_SWING**2 > _NOTICED**2:
        warnings.warn(
            f"{source}: heliocentric epochs are off by up to {_SOLAR_SWING:.0f} s with Jupiter's "
            "period, which these timings could take for a companion: read them with "
            f"{hint('to_barycentric', 'heliocentric')}",
            DataWarning,
            stacklevel=2,
        )
