"""Columns of epochs to `~astropy.time.Time`, with no guess about what a number counts."""

import re
import warnings
from datetime import UTC, datetime

import numpy as np
from astropy.time import Time

from ...exceptions import DataWarning, InputError
from ...utils.epochs import quiet_leap_seconds
from ...utils.messages import Places, listing
from ..options import ReadOptions
from ..questions import Question, hint

YEAR_FORMATS = ("byear", "jyear", "decimalyear")
FULL_JD = 2_300_000.0  # the year 1585: no offset date is this large, and no measure this old

_MJD_ZERO = 2400000.5
_YEARS = (1585.0, 3000.0)
_LAST_JD = 2_816_800.0
_FIRST_SPECTRA = 2_410_000.0  # the year 1886
_OFFSET = re.compile(r"(m?)jd-(\d+\.?\d*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _DAY, _CLOCK = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?:[T ] *(?P<clock>\d.*))?"
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
# Only orders that cannot be misread: 03/04/2001 is refused.
_CALENDAR_DATES = [
    re.compile(pattern + _CLOCK, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-/](?P<month>\d\d?)[-/]{_DAY}",
        rf"{_YEAR}[- ]{_MONTH}[- ]{_DAY}",
        rf"{_DAY}[- ]{_MONTH}[- ]{_YEAR}",
    )
]


def checked_time_format(text: str) -> str:
    """Return the one spelling of a time format, so that two can be compared."""
    name = str(text).lower().replace(" ", "")
    name = {"hjd": "jd", "bjd": "jd"}.get(name[:3], name[:3]) + name[3:]
    if match := _OFFSET.fullmatch(name):
        offset = float(match[2]) + _MJD_ZERO * bool(match[1])
        return "mjd" if offset == _MJD_ZERO else f"jd-{offset:.15g}"
    if name not in ("jd", "mjd", "iso", "isot", *YEAR_FORMATS):
        raise InputError(
            f"time_format {text!r} is not one of jd, mjd, jd-OFFSET (such as jd-2400000), "
            "byear, jyear, decimalyear, iso"
        )
    return name.removesuffix("t")


def settle_time_format(
    values: np.ndarray, stated: str | None, column: str, places: Places, options: ReadOptions
) -> str:
    """Return the format of a column of numbers, from its heading, its size or the user."""
    chosen = options.time_format and checked_time_format(options.time_format)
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
    zero = {"jd": 0.0, "mjd": _MJD_ZERO}.get(format)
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
    return any(pattern.fullmatch(cell) for pattern in _CALENDAR_DATES)


def time_from_calendar(cells: list[str], scale: str, column: str, places: Places) -> Time:
    """Return the epochs of ISO dates. A date with no time of day is taken at 0 h."""
    moments = [_moment(cell) for cell in cells]
    places.require(
        np.array([moment is not None for moment in moments]),
        column,
        cells,
        "is not a date like 2001-03-24 or 2001-03-24T21:30:00",
    )
    with quiet_leap_seconds():
        time = Time(moments, format="datetime", scale=scale)
    time.format = "jd"
    return time


def _moment(cell: str) -> datetime | None:
    match = next(filter(None, (pattern.fullmatch(cell) for pattern in _CALENDAR_DATES)), None)
    if match is None:
        return None
    year, month, day, clock = match.group("year", "month", "day", "clock")
    month = month if month.isdigit() else str(_MONTHS.index(month.lower()) + 1)
    clock = re.sub(r" *UTC?$", "Z", clock or "00:00")
    # fromisoformat would take the decimal hours of "12.5" for a fraction of a second.
    if not re.match(r"\d\d?:\d\d(:|[ Z+-]|$)", clock):
        return None
    clock = clock if clock[2] == ":" else f"0{clock}"
    try:
        moment = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}")
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None
