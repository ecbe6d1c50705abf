"""Surveys' tables, whose headings give no units: each is known by the headings that it has."""

from dataclasses import replace
from typing import NamedTuple

from astropy.table import Table

from ...kinds.columns import KM_S
from ..families import VELOCITIES
from ..options import ReadOptions
from .headings import simplified
from .sheet import Sheet


class Survey(NamedTuple):
    """Headings in their `simplified` form. All velocities are in km/s."""

    #: Those that take a role. Each but the time's must be there.
    roles: dict[str, str]
    #: More that must be there.
    marks: tuple[str, ...] = ()
    time_format: str | None = None


_SURVEYS = (
    # APOGEE's visits up to DR17, and from DR19. Their MJD is a whole number, and VREL is not
    # barycentric.
    Survey({"time": "jd", "rv": "vhelio", "rv_err": "vrelerr"}),
    Survey({"time": "jd", "rv": "vrad", "rv_err": "evrel"}),
    # Its double-lined stars: Kounkel et al. (2021, AJ 162, 184).
    Survey({}, ("hjd", *(f"{e}rvel{star}" for e in ("", "e") for star in "1234")), "jd-2400000"),
)


def _survey_of(table: Table) -> Survey | None:
    headings = set(map(simplified, table.colnames))
    for survey in _SURVEYS:
        if headings >= {*survey.marks, *(h for role, h in survey.roles.items() if role != "time")}:
            return survey
    return None


def survey_roles(table: Table, options: ReadOptions) -> dict[str, str]:
    """Return the columns that a survey's layout gives roles, unless the user names velocities."""
    survey = _survey_of(table)
    if survey is None or options.columns.keys() & set(VELOCITIES.values):
        return {}
    names = {simplified(name): name for name in table.colnames}
    return {role: names[heading] for role, heading in survey.roles.items() if heading in names}


def with_survey_units(sheet: Sheet) -> Sheet:
    """Return the sheet with the units and the time format of its survey, if no option has any."""
    if (survey := _survey_of(sheet.table)) is None:
        return sheet
    units = {} if sheet.options.units else dict.fromkeys(VELOCITIES.values, KM_S)
    time_format = None if sheet.options.time_format else survey.time_format
    return replace(sheet, units=units, time_format=time_format)
