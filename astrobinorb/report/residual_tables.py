"""A paper's tables of the measurements with their O-C, and of the rms for each instrument."""

import math
import re
from collections.abc import Iterator
from itertools import compress

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..fitting.orbit import OrbitSetup
from ..kinds import Measurements
from ..kinds.entries import Entry
from ..kinds.positions import Positions
from ..kinds.scans import Scans
from ..posterior.display import decimal_places
from ..posterior.latex import Table, plain_table
from ..posterior.residuals import PHASE_ORIGINS
from ..posterior.result import Result
from ..posterior.symbols import unit_phrase
from ..posterior.typeset import LONG_PERIOD, mathematical
from ..quantities import KM_S, declaration_of
from ..utils.epochs import quiet_leap_seconds
from ..utils.messages import plural
from ..utils.phrases import Math, Phrase, joined, phrase

#: Journals print a longer table only in machine-readable form, after some rows that show its form.
_MOST_ROWS, _ROWS_OF_STUB = 1000, 20
#: With more orbits, their phases would not fit across a page.
_MOST_PHASES = 3
_SYMBOLS = {
    "sep": r"\rho",
    "pa": r"\theta",
    "rv": r"\mathrm{RV}",
    "relative_rv": r"\Delta\mathrm{RV}",
    "along_scan": "w",
    "delay": r"\Delta T",
    "ra": r"\alpha",
    "dec": r"\delta",
    "pm_east": r"\Delta\mu_{\alpha*}",
    "pm_north": r"\Delta\mu_\delta",
}
_MISSIONS = {"hip": "Hipparcos", "hg": "from Hipparcos to Gaia", "gaia": "Gaia"}
_O_C = (Math(r"\mathrm{O}-\mathrm{C}"),)
_SIGMA, _NOTHING = (Math(r"\sigma"),), ("...",)
_FLAGS = {
    "flipped": phrase(r"position angle wrong by $180^\circ$"),
    "swapped": ("velocity of the other star",),
    "outlier": ("outlier",),
}

Column = tuple[Phrase, Phrase, list[Phrase]]  # a heading, a unit and the cells


def _listed(part: Measurements) -> tuple[str, ...]:
    """Return the coordinates that a paper lists."""
    return ("sep", "pa") if isinstance(part, Positions) else part.measured


def _symbol(name: str) -> Phrase:
    return (Math(_SYMBOLS[name]) if name in _SYMBOLS else name,)


def _small_unit(errors: u.Quantity) -> u.UnitBase:
    """Return mas or m/s where the errors would otherwise begin with zeros."""
    usual = np.nanmedian(errors)
    for unit, smaller, below in ((u.arcsec, u.mas, 1.0), (KM_S, u.m / u.s, 0.03)):
        if errors.unit == unit and usual.value < below:
            return smaller
    return errors.unit


def _cells(values: np.ndarray, places: int | np.ndarray) -> list[Phrase]:
    """Return numbers with so many decimals each, padded so that their points line up."""
    each, most = np.broadcast_to(places, len(values)).tolist(), int(np.max(places))
    cells: list[Phrase] = []
    for value, own in zip(values.tolist(), each, strict=True):
        padding = rf"\phantom{{{'.' * (own == 0)}{'0' * (most - own)}}}" * (own < most)
        text = Math(f"{round(value, own) + 0.0:.{own}f}{padding}")
        cells.append((text,) if math.isfinite(value) else _NOTHING)
    return cells


def _places(errors: np.ndarray) -> np.ndarray:
    """Return decimals that give two digits of all but the smallest errors, and three at most."""
    usual = decimal_places(float(np.nanquantile(errors, 0.1)))
    own = [decimal_places(error) + 1 if error > 0 else usual for error in errors.tolist()]
    return np.clip(own, 0, max(usual, 0))


def _coordinate_columns(rows: QTable, name: str) -> Iterator[Column]:
    observed, error = rows[f"{name}_observed"], rows[f"{name}_err"]
    unit = _small_unit(error)
    own = unit if observed.unit == error.unit else observed.unit  # a right ascension keeps degrees
    yield (
        _symbol(name),
        unit_phrase(own),
        _cells(observed.to_value(own), _places(error.to_value(own))),
    )
    places = _places(error.to_value(unit))
    yield _SIGMA, unit_phrase(unit), _cells(error.to_value(unit), places)
    yield _O_C, unit_phrase(unit), _cells(rows[name].to_value(unit), places)


def _text_columns(rows: QTable, part: Measurements) -> Iterator[Column]:
    star = "Pair" if isinstance(part, Positions) else "Star"
    for name, heading in (("star", star), ("instrument", "Instrument")):
        if len(set(rows[name].tolist())) > 1:
            yield (heading,), (), [(text,) for text in rows[name].tolist()]
    if any(rows["flag"]):
        yield ("Flag",), (), [(flag[:1].upper(),) for flag in rows["flag"].tolist()]


def _epoch_column(rows: QTable, part: Measurements, result: Result[OrbitSetup]) -> Column:
    periods = [result.best_values[f"{o}period"] for o in result.setup.constraints.hierarchy.orbits]
    if isinstance(part, Positions) and periods and min(periods) > LONG_PERIOD:
        return ("Epoch",), ("Julian year",), _cells(rows["time"].jyear, 4)
    with quiet_leap_seconds():
        time = getattr(rows["time"], result.setup.time_scale)
    return ("MJD",), (time.scale.upper(),), _cells(time.mjd, 5 if part.unit == u.s else 4)


def _phases(rows: QTable, result: Result) -> dict[str, str]:
    """Return the columns of phases to print, each with what it counts from."""
    origins = rows.meta["phase_from"]
    return origins if result.detected and len(origins) <= _MOST_PHASES else {}


def _note(rows: QTable, part: Measurements, result: Result) -> Iterator[Phrase]:
    yield *_O_C, " is the measurement less the best fit, with any offsets and trend."
    yield (
        *_SIGMA,
        " is the error as used"
        + ", with the fitted scale and jitter" * bool(part.scales or part.jitter_names)
        + ".",
    )
    if part.added.shared:
        yield "Correlated noise is not subtracted, and is not included in ", *_SIGMA, "."
    if isinstance(part, Positions) and result.setup.observations.meta.get("precessed"):
        yield ("Position angles are precessed to the equinox J2000.",)
    origins = _phases(rows, result)
    for origin in dict.fromkeys(origins.values()):
        orbits = [name.removesuffix("_phase") for name in origins if origins[name] == origin]
        which = f" ({', '.join(orbits)})" if len(set(origins.values())) > 1 else ""
        yield (f"Phases{which} count from {PHASE_ORIGINS[origin]}.",)
    if flags := [flag for flag in _FLAGS if flag in rows["flag"].tolist()]:
        meanings = joined(((f"{flag[0].upper()}, ", *_FLAGS[flag]) for flag in flags), "; ", None)
        yield "Flagged rows are listed as given, and the fit allows for them: ", *meanings, "."


def _as_table(caption: str, columns: list[Column], alignment: str, note: Phrase) -> Table:
    headings, units, cells = zip(*columns, strict=True)
    units_line = [("(", *unit, ")") if any(unit) else () for unit in units]
    lines = [headings, units_line] if any(units_line) else [headings]
    return Table(
        (caption,), alignment, lines, {"": list(map(list, zip(*cells, strict=True)))}, note
    )


def _series_table(rows: QTable, part: Measurements, result: Result[OrbitSetup]) -> Table:
    order = np.argsort(part.time, kind="stable")
    rows, note = rows[order], list(_note(rows, part, result))
    numbers = [_epoch_column(rows, part, result)]
    for name in _phases(rows, result):
        orbit = name.removesuffix("phase").rstrip("_")
        numbers.append((("Phase",), (orbit,), _cells(np.round(rows[name], 3) % 1, 3)))
    if isinstance(part, Scans):
        angles = part.table["scan_angle"][order].to_value(u.deg) % 360
        numbers.append((("Scan angle",), unit_phrase(u.deg), _cells(angles, 2)))
    numbers += [column for name in _listed(part) for column in _coordinate_columns(rows, name)]
    texts = list(_text_columns(rows, part))
    columns = numbers + texts
    if len(rows) > _MOST_ROWS:
        columns = [(heading, unit, cells[:_ROWS_OF_STUB]) for heading, unit, cells in columns]
        note.append((f"All {len(rows):,} rows are available in machine-readable form.",))
    caption = f"{plural(part.noun).capitalize()} of {result.setup.title}, and their residuals"
    return _as_table(
        caption, columns, "r" * len(numbers) + "l" * len(texts), joined(note, " ", None)
    )


def _entry_label(name: str) -> Phrase:
    """Return the symbol of a number in a catalogue's entry, or else its name."""
    if found := re.fullmatch(r"pm(ra|dec)_(hip|hg|gaia)", name):
        symbol = declaration_of("pm_dec" if found[1] == "dec" else "pm_ra_cosdec").symbol
        return Math(symbol), f", {_MISSIONS[found[2]]}"
    return (Math(symbol) if (symbol := declaration_of(name).symbol) else name,)


def _entry_table(rows: QTable, part: Measurements, result: Result) -> Table:
    """Return a catalogue's entry, with a row for each number in a unit of its own."""
    name, body = part.measured[0], []
    for row, text in zip(rows, part.table["unit"].tolist(), strict=True):
        given = u.Unit(text)
        unit = u.mas if given == u.arcsec else given
        numbers = given.to(unit) * u.Quantity(
            [row[name + end] for end in ("_observed", "_err", "")]
        )
        cells = _cells(numbers.value, _places(numbers.value[1:2])[0])
        body.append([_entry_label(str(row["star"])), *cells, unit_phrase(unit)])
    headings = [[("Quantity",), ("Observed",), _SIGMA, _O_C, ("Unit",)]]
    note = ("The fit uses the catalogue's full covariance matrix.",)
    caption = f"The catalogue's values for {result.setup.title}, and their residuals"
    return Table((caption,), "lrrrl", headings, {"": body}, note)


def _two_digits(value: u.Quantity, unit: u.UnitBase) -> Phrase:
    number = value.to_value(unit)
    if not number > 0:
        return _NOTHING
    return (Math(mathematical(f"{number:.{max(decimal_places(number), 0)}f}")),)


def statistics_table(residuals: QTable, result: Result[OrbitSetup]) -> Table | None:
    """Return the count and the rms for each star and instrument; None for a catalogue's entry."""
    entries = residuals.meta["statistics"]
    any_flagged = any(entry["flagged"] for entry in entries)
    groups: dict[str, list[list[Phrase]]] = {}
    for part in [part for part in result.setup.layout.parts if not isinstance(part, Entry)]:
        own = residuals[residuals["table"] == part.name]
        units = {name: _small_unit(own[f"{name}_err"]) for name in _listed(part)}
        groups[plural(part.noun).capitalize()] = [
            [
                (entry["star"] if entry["star"] != part.noun else "",),
                (entry["instrument"],),
                _symbol(entry["coordinate"]),
                (str(entry["count"]),),
                *[(str(entry["flagged"]),)] * any_flagged,
                _two_digits(entry["rms"], unit),
                _two_digits(entry["weighted_rms"], unit),
                unit_phrase(unit),
            ]
            for entry in entries
            if entry["table"] == part.name and (unit := units.get(entry["coordinate"])) is not None
        ]
    if not groups:
        return None
    counts = [(Math("N"),), *[("Flagged",)] * any_flagged]
    headings = [
        ("Star or pair",),
        ("Instrument",),
        (),
        *counts,
        ("rms",),
        ("Weighted rms",),
        ("Unit",),
    ]
    note = phrase(
        r"The weights are $1/\sigma^2$." + " Flagged rows are left out of the rms." * any_flagged
    )
    caption = f"Number of measurements of {result.setup.title}, and the rms of their residuals"
    return _without_empty_columns(
        Table((caption,), f"lll{'r' * (len(counts) + 2)}l", [headings], groups, note)
    )


def _without_empty_columns(table: Table) -> Table:
    columns = zip(*(row for rows in table.groups.values() for row in rows), strict=True)
    kept = [any(map(any, column)) for column in columns]
    return table._replace(
        alignment="".join(compress(table.alignment, kept)),
        headings=[list(compress(line, kept)) for line in table.headings],
        groups={k: [list(compress(row, kept)) for row in rows] for k, rows in table.groups.items()},
    )


def residuals_source(residuals: QTable, result: Result[OrbitSetup]) -> str:
    """Return the LaTeX for the table of statistics, and for one table of each kind of data."""
    tables = [statistics_table(residuals, result)]
    for part in result.setup.layout.parts:
        rows = residuals[residuals["table"] == part.name]
        tables.append(
            (_entry_table if isinstance(part, Entry) else _series_table)(rows, part, result)
        )
    return "\n\n".join("\n".join(plain_table(table)) for table in tables if table) + "\n"
