"""Columns of epochs to `~astropy.time.Time`, with no guess about what a number counts."""

import re
import warnings
from datetime import UTC, datetime, timedelta

import numpy as np
from astropy.time import Time

from ...exceptions import DataWarning, InputError
from ...utils.epochs import MJD_ZERO, quiet_leap_seconds
from ...utils.messages import Places, listing
from ..options import ReadOptions
from ..questions import Question, hint

YEAR_FORMATS = ("byear", "jyear", "decimalyear")
FULL_JD = 2_300_000.0  # the year 1585: no offset date is this large, and no measure this old

_YEARS = (1585.0, 3000.0)
#: What a spreadsheet holds for the dates from 1968 to 2036.
_SERIAL_DATES = (25_000, 50_000)
_LAST_JD = 2_816_800.0
_FIRST_SPECTRA = 2_410_000.0  # the year 1886
_OFFSET = re.compile(r"(m?)jd-(\d+\.?\d*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _DAY = r"(?P<year>\d{4})", r"(?P<day>\d\d?)"
_CLOCK = r"(?:(?:T|,? +)(?P<clock>\d.*)|(?P<fraction>\.\d+))?"
_GAP, _ORDINAL = r"[-/.,]? ?", r"(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_CALENDAR_DATES = [
    re.compile(pattern + _CLOCK, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}",
        rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}",
        rf"(?:{_WEEKDAY})?{_DAY}{_ORDINAL}{_GAP}{_MONTH}{_GAP}{_YEAR}",
        rf"(?:{_WEEKDAY})?{_MONTH}{_GAP}{_DAY}{_ORDINAL}[-/, ] ?{_YEAR}",
    )
]
#: As 03/04/2001: only the rest of its column can say which number is the day.
_EITHER_ORDER = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.]{_YEAR}{_CLOCK}", re.ASCII)
#: The time formats that say which, each with the places of the day and the month.
DATE_ORDERS = {"day-first": (1, 2), "month-first": (2, 1)}
_TWELVE_HOURS = re.compile(r"(\d\d?)(:[\d:.]+) ?([ap])\.?m\.?", re.I)


def checked_time_format(text: str) -> str:
    """Return the one spelling of a time format, so that two can be compared."""
    name = str(text).lower().replace(" ", "")
    name = {"hjd": "jd", "bjd": "jd"}.get(name[:3], name[:3]) + name[3:]
    if match := _OFFSET.fullmatch(name):
        offset = float(match[2]) + MJD_ZERO * bool(match[1])
        return "mjd" if offset == MJD_ZERO else f"jd-{offset:.15g}"
    if name not in ("jd", "mjd", "iso", "isot", *YEAR_FORMATS, *DATE_ORDERS):
        raise InputError(
            f"time_format {text!r} is not one of jd, mjd, jd-OFFSET (such as jd-2400000), "
            "byear, jyear, decimalyear, iso, day-first, month-first"
        )
    return "iso" if name == "isot" else name


def settle_time_format(
    values: np.ndarray, stated: str | None, column: str, places: Places, options: ReadOptions
) -> str:
    """Return the format of a column of numbers, from its heading, its size or the user."""
    chosen = options.time_format and checked_time_format(options.time_format)
    chosen = None if chosen in DATE_ORDERS else chosen  # it is meant for another file
    if np.median(values) > FULL_JD:
        if chosen == "jd":
            options.take("time_format")
        return "jd"
    like_years = bool(np.all((values > _YEARS[0]) & (values < 2200)))
    if like_years and chosen and "jd" in chosen and stated not in YEAR_FORMATS:
        # A day count that was meant for another file would turn 1993.35 into a day in 1864.
        in_1864 = chosen in ("mjd", "jd-2400000")
        if "time" not in options.columns and (in_1864 or stated is None):
            raise places.error(
                0,
                column,
                f"{values[0]} looks like a year, not {chosen}; give each file its own format, as "
                f"in {hint('time_format', ['byear', chosen])}, or insist with "
                f"{hint('columns', column, 'time')}",
            )
    if stated == "jd" or (stated == "mjd" and like_years):
        stated = None
    if stated and chosen and (stated in YEAR_FORMATS) != (chosen in YEAR_FORMATS):
        return stated  # the option is meant for another file
    if stated and chosen and stated != chosen:
        raise InputError(
            f"{places.source}, column {column!r}: the file says {stated} but time_format says "
            f"{chosen}; to overrule the file, add {hint('columns', column, 'time')}"
        )
    if chosen and chosen != "iso":
        options.take("time_format")
        return chosen
    if stated:
        return stated
    doubt, example = "an MJD or a JD less some offset (mjd, or jd-OFFSET)", "jd-2400000"
    if np.all((values > _SERIAL_DATES[0]) & (values < _SERIAL_DATES[1])):
        doubt += ", or a spreadsheet's count of days (jd-2415018.5)"
    if like_years:
        doubt = (
            "a Besselian, Julian or calendar year (byear, jyear or decimalyear), up to a day apart"
        )
        example = "byear"
    raise Question(
        str(places.error(0, column, f"{values[0]} could be {doubt}")), time_format=example
    )


def warn_if_before_spectra(time: Time, places: Places) -> None:
    """Warn of velocities from before any were measured: their dates have an offset too many."""
    if (early := time.jd1 + time.jd2 < _FIRST_SPECTRA).any():
        warnings.warn(
            f"{places.source}, {places.word} {listing(places.numbers[early].tolist())}: these "
            "velocities are dated before 1887; is their offset another?",
            DataWarning,
            stacklevel=2,
        )


def julian_dates(
    values: np.ndarray, format: str, column: str, places: Places
) -> tuple[np.ndarray, np.ndarray]:
    """Return the two parts of the Julian dates of numbers in a known format."""
    if format in YEAR_FORMATS:
        in_range = (values > _YEARS[0]) & (values < _YEARS[1])
        places.require(in_range, column, values, f"is not a plausible year ({format})")
        # In TT every day has the same length, so the count of days suits any scale.
        time = Time(values, format=format, scale="tt")
        return time.jd1, time.jd2
    zero = {"jd": 0.0, "mjd": MJD_ZERO}.get(format)
    offset = np.full(len(values), float(format[3:]) if zero is None else zero)
    if format != "jd":
        offset[values > FULL_JD] = 0.0
    in_range = (offset + values > FULL_JD) & (offset + values < _LAST_JD)
    places.require(in_range, column, values, f"is not a plausible date ({format})")
    return offset, values


def time_from_numbers(
    values: np.ndarray, format: str, scale: str, column: str, places: Places
) -> Time:
    """Return the epochs that numbers in a known format stand for."""
    return Time(*julian_dates(values, format, column, places), format="jd", scale=scale)


def is_calendar_date(cell: str) -> bool:
    """Return whether a cell has the form of a year, month and day."""
    return any(pattern.fullmatch(cell) for pattern in (*_CALENDAR_DATES, _EITHER_ORDER))


def time_from_calendar(
    cells: list[str], scale: str, column: str, places: Places, options: ReadOptions
) -> Time:
    """Return the epochs of calendar dates. A date with no time of day is taken at 0 h."""
    order = _date_order(cells, column, places, options)
    moments = [_moment(cell, order) for cell in cells]
    places.require(
        np.array([moment is not None for moment in moments]),
        column,
        cells,
        f"is not a date in the order {order}"
        if order
        else "is not a date like 2001-03-24 or 2001-03-24T21:30:00",
    )
    with quiet_leap_seconds():
        time = Time(moments, format="datetime", scale=scale)
    time.format = "jd"
    return time


def _date_order(cells: list[str], column: str, places: Places, options: ReadOptions) -> str | None:
    """Return which of `DATE_ORDERS` a column has, if any cell needs one."""
    chosen = options.time_format and checked_time_format(options.time_format)
    found = {
        row: match for row, cell in enumerate(cells) if (match := _EITHER_ORDER.fullmatch(cell))
    }
    if chosen == "iso" or (found and chosen in DATE_ORDERS):
        options.take("time_format")
    if not found or chosen in DATE_ORDERS:
        return chosen if found else None
    shown = {
        order: next((row for row, match in found.items() if int(match[day]) > len(_MONTHS)), None)
        for order, (day, _) in DATE_ORDERS.items()
    }
    rows = {order: row for order, row in shown.items() if row is not None}
    if len(rows) > 1:
        first, second = sorted(rows.values())
        problem = f"{cells[second]!r} has its day and month in another order than {cells[first]!r}"
        raise places.error(second, column, problem)
    doubtful = [row for row, match in found.items() if int(match[1]) != int(match[2])]
    if doubtful and not rows:
        problem = f"{cells[doubtful[0]]!r} could be day-first or month-first, as could all the rest"
        raise Question(str(places.error(doubtful[0], column, problem)), time_format="day-first")
    return next(iter(rows or DATE_ORDERS))


def _moment(cell: str, order: str | None) -> datetime | None:
    if order and (match := _EITHER_ORDER.fullmatch(cell)):
        day, month = match.group(*DATE_ORDERS[order])
    elif match := next(filter(None, (form.fullmatch(cell) for form in _CALENDAR_DATES)), None):
        day, month = match.group("day", "month")
    else:
        return None
    month = month if month.isdigit() else str(_MONTHS.index(month.lower()) + 1)
    # A fraction after the year would not be one of the day.
    if (clock := _clock(match["clock"])) is None or (match["fraction"] and match.start("year")):
        return None
    try:
        moment = datetime.fromisoformat(f"{match['year']}-{month:0>2}-{day:0>2}T{clock}")
        moment += timedelta(days=float(match["fraction"] or 0))
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None


def _clock(text: str | None) -> str | None:
    """Return a time of day in ISO's form."""
    clock = re.sub(r" ?UTC?$", "Z", text or "00:00")
    if (half := _TWELVE_HOURS.fullmatch(clock)) and 1 <= int(half[1]) <= 12:
        clock = f"{int(half[1]) % 12 + 12 * (half[3].lower() == 'p')}{half[2]}"
    # fromisoformat would take the decimal hours of "12.5" for a fraction of a second.
    if not re.match(r"\d\d?:\d\d(:|[ Z+-]|$)", clock):
        return None
    return clock if clock[2] == ":" else f"0{clock}"
