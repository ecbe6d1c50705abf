"""Published spectroscopic orbits from SB9 (Pourbaix et al. 2004, A&A 424, 727)."""

import warnings

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..conventions import from_program
from ..exceptions import DataWarning, InputError
from ..io.tables.stars import name_key
from ..kinds.columns import bare, labels
from ..models import SpectroscopicOrbit
from ..utils.messages import listing
from .network import DEFAULT_TIMEOUT, checked_name
from .parallax import first_value
from .vizier import fetch_table

_NEEDED = ("Seq", "o", "Per", "T0", "f_T0", "e", "omega", "K1", "K2", "V0", "Grade", "Ref")
_AS_ORBIT = {"P": "Per", "T": "T0", "e": "e", "w": "omega", "K1": "K1", "V0": "V0"}
#: At longer periods, in days, half a day is under a hundredth of a turn.
_HALF_DAY_MATTERS = 50.0


def sb9_orbit(
    star: str | int, *, orbit: int | None = None, timeout: u.Quantity = DEFAULT_TIMEOUT
) -> SpectroscopicOrbit:
    """Fetch a published orbit from VizieR's copy of SB9, as a model to compare with.

    Parameters
    ----------
    star : str or int
        One of SB9's names for the star, such as "HIP 96656" or "HD 186922", or its system number.
    orbit : int, optional
        SB9's number of the orbit. By default the one with the highest grade, and of those the last.
    timeout : `~astropy.units.Quantity`
        How long to wait for each table.

    Returns
    -------
    `~astrobinorb.SpectroscopicOrbit`
        With ``omega`` turned by 180 degrees from the primary's to the secondary's, and ``K2`` zero
        for a single-lined orbit. ``meta`` has the system, orbit, grade and reference.

    Raises
    ------
    InputError
        If the star is unknown or has several systems, or its orbit lacks an element or a time of
        periastron.
    TimeoutError, ConnectionError
        If VizieR does not answer in time, or not with a whole table.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> orbit = abo.archives.sb9_orbit("HIP 96656")  # doctest: +SKIP
    """
    system = int(star) if isinstance(star, int | np.integer) else _system(star, timeout)
    orbits = _fetch("B/sb9/orbits", _NEEDED, timeout)
    orbits = orbits[bare(orbits["Seq"]) == system]
    numbers = bare(orbits["o"]).tolist()
    if not numbers or (orbit is not None and orbit not in numbers):
        known = f"; it has {listing(numbers, 20)}" if numbers else ""
        raise InputError(f"SB9 has no orbit {orbit or 'at all'} for system {system}{known}")
    rows = {number: orbits[index : index + 1] for index, number in enumerate(numbers)}
    grades = {n: np.nan_to_num(first_value(row, "Grade"), nan=-1) for n, row in rows.items()}
    orbit = max(numbers, key=lambda number: (grades[number], number)) if orbit is None else orbit

    others = [number for number in numbers if number != orbit]
    advice = f"; choose another with orbit=, from {listing(others, 20)}" if others else ""
    model = _model(rows[orbit], f"orbit {orbit} of SB9 system {system}", advice)
    model.meta.update(system=system, orbit=orbit, reference=labels(rows[orbit]["Ref"])[0])
    model.meta["grade"] = float(grades[orbit]) if grades[orbit] >= 0 else None
    return model


def _fetch(identifier: str, needed: tuple[str, ...], timeout: u.Quantity) -> Table:
    table = fetch_table(identifier, timeout)
    if missing := [name for name in needed if name not in table.colnames]:
        raise ConnectionError(f"VizieR sent {identifier} without the columns {listing(missing)}")
    return table


def _system(star: str, timeout: u.Quantity) -> int:
    key = name_key(checked_name(star))
    aliases = _fetch("B/sb9/alias", ("Seq", "Name"), timeout)
    matches = np.array([name_key(name) == key for name in labels(aliases["Name"])])
    systems = sorted(set(bare(aliases["Seq"])[matches].tolist()))
    if not systems:
        raise InputError(f"SB9 does not know the name {star!r}; try the HIP or HD number")
    if len(systems) > 1:
        raise InputError(
            f"{star!r} has several systems in SB9; pass one of the numbers {listing(systems)}"
        )
    return systems[0]


def _model(row: Table, title: str, advice: str) -> SpectroscopicOrbit:
    if labels(row["f_T0"])[0] not in ("", "0", "0.0"):
        raise InputError(f"the epoch of {title} is not a time of periastron{advice}")
    elements = {tag: first_value(row, name) for tag, name in _AS_ORBIT.items()}
    if lacking := [name for tag, name in _AS_ORBIT.items() if np.isnan(elements[tag])]:
        raise InputError(f"{title} has no {', '.join(lacking)}{advice}")
    if not 2_390_000 < elements["T"] < 2_500_000:
        raise InputError(f"the epoch of {title}, {elements['T']}, is not a Julian date{advice}")
    elements["T"] += _days_to_julian_date(row, elements["P"], title)
    # SB9 and ORBIT share the spectroscopists' convention: omega is the primary's.
    model = from_program(elements | {"K2": np.nan_to_num(first_value(row, "K2"))}, "orbit")
    assert isinstance(model, SpectroscopicOrbit)
    return model


def _days_to_julian_date(row: Table, period: float, title: str) -> float:
    """Return what the epoch lacks: SB9 marks some as MJD, which 2400000 does not make a JD."""
    marks = {labels(column)[0].upper() for column in row.itercols()} & {"JD", "MJD"}
    if not marks and period < _HALF_DAY_MATTERS:
        warnings.warn(
            f"VizieR does not say whether the epoch of {title} was a JD or, like one in nine in "
            f"SB9, an MJD. Half a day is {0.5 / period:.2f} of its period: check the phase "
            "against the reference.",
            DataWarning,
            stacklevel=4,
        )
    return 0.5 if "MJD" in marks else 0.0
