"""Writers. What a format cannot hold is refused or warned of, never dropped silently."""

import csv
import os
import re
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..exceptions import DataWarning, InputError
from ..kinds.columns import labels, scale_unknown
from ..utils.epochs import MJD_ZERO, quiet_leap_seconds
from ..utils.messages import counted, listing
from ..utils.sky import to_polar
from .atomic import atomic_path
from .dataset import Dataset
from .ecsv import to_flat_table
from .programs.orbit import TAGS
from .programs.orbit_header import ELEMENT_TAGS

_SUFFIXES = {".ecsv": "ecsv", ".inp": "inp", ".csv": "orbitize"}
_ORBITIZE_COLUMNS = (
    *("epoch", "object", "raoff", "raoff_err", "decoff", "decoff_err", "radec_corr"),
    *("rv", "rv_err", "instrument"),
)
_ORBITIZE_LABEL_LENGTH = 20
# Some readers of ORBIT's files look for its tags, and those of triples, anywhere in a line.
_TAG_START = re.compile(
    "|".join(f"{tag[0]}(?={re.escape(tag[1:])})" for tag in (*TAGS, "Vc", "V1", "I2"))
)
_FIRST_DAY_COUNT = 2410000  # earlier dates go in as years, which ORBIT tells by their size


def write(
    dataset: Dataset, path: str | os.PathLike[str], format: str | None, overwrite: bool
) -> None:
    """Write one file, in the format named or else the one its suffix stands for."""
    name = format or _SUFFIXES.get(Path(path).suffix.lower(), "")
    writer = WRITERS.get(name.lower().removeprefix("ascii."))
    if writer is None:
        raise InputError(
            f"cannot write {Path(path).name} as {format or 'its suffix says'}; the formats are "
            + ", ".join(f"{name} ({suffix})" for suffix, name in _SUFFIXES.items())
        )
    with atomic_path(path, overwrite=overwrite) as scratch, quiet_leap_seconds():
        writer(dataset, scratch)


def _write_ecsv(dataset: Dataset, path: Path) -> None:
    table = to_flat_table(dataset)
    # One float would round a Julian date to 40 microseconds.
    table["time"].info.serialize_method["ecsv"] = "jd1_jd2"
    with path.open("w", encoding="utf-8", newline="") as file:
        table.write(file, format="ascii.ecsv")


def _write_inp(dataset: Dataset, path: Path) -> None:
    _check_losses(dataset, "inp", kept={"note", "instrument"})
    meta = dataset.meta
    # Coordinates make ORBIT precess the angles, which must not happen twice.
    of_date = meta.get("precessed") is False and {"ra_deg", "dec_deg"} <= meta.keys()
    lines = [
        f"Object: {' '.join((dataset.name or '').split())}",
        f"R.A.: {_packed(meta['ra_deg'] / 15 if of_date else 0)}",
        f"Dec: {_packed(meta['dec_deg'] if of_date else 0)}",
    ]
    for tag in ELEMENT_TAGS:
        star = "*" * (tag in meta.get("fixed_elements", ()))
        lines.append(f"{star}{tag} {meta.get('elements', {}).get(tag, 0.0)}")
    if (table := dataset.table("velocities")) is not None:
        if len(set(_texts(table, "instrument"))) > 1:
            _warn("the inp format has one velocity zero point: instruments become plain notes")
        time = table["time"].utc
        epochs = np.where(time.jd > _FIRST_DAY_COUNT, _days_since(time, 2400000), time.byear)
        tags = ["Va" if star == 1 else "Vb" for star in table["component"]]
        lines += _inp_lines([epochs, table["rv"].value, table["rv_err"].value], tags, table)
    if (table := dataset.table("astrometry")) is not None:
        rho, theta = to_polar(table["east"].value, table["north"].value)
        columns = [table["time"].utc.byear, np.degrees(theta), rho, _round_errors(table)]
        lines += _inp_lines(columns, ["I1"] * len(table), table)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _packed(angle: float) -> str:
    minutes, seconds = divmod(round(abs(angle) * 3600), 60)
    return f"{'-' * (angle < 0)}{minutes // 60}.{minutes % 60:02d}{seconds:02d}"


def _round_errors(table: QTable) -> np.ndarray:
    east, north = table["east_err"].value, table["north_err"].value
    oblong = ~np.isclose(east, north, rtol=1e-6, atol=0) | (np.abs(table["correlation"]) > 1e-6)
    if oblong.any():
        _warn(
            f"the inp format has one error per position: the error ellipses of "
            f"{counted(oblong.sum(), 'position')} become circles of the same mean variance"
        )
    return np.sqrt((east**2 + north**2) / 2)


def _inp_lines(columns: list[np.ndarray], tags: list[str], table: QTable) -> list[str]:
    notes = zip(_texts(table, "instrument"), _texts(table, "note"), strict=True)
    given = [" ".join(" ".join(texts).split()) for texts in notes]
    safe = [_TAG_START.sub(r"\g<0>_", note) for note in given]
    if changed := sorted({old for old, new in zip(given, safe, strict=True) if old != new}):
        _warn(f"an underscore is put into {listing(changed)}, where programs would find a tag")
    return [
        " ".join([*(f"{number:.15g}" for number in numbers), tag, note]).rstrip()
        for numbers, tag, note in zip(np.transpose(columns), tags, safe, strict=True)
    ]


def _write_orbitize(dataset: Dataset, path: Path) -> None:
    _check_losses(dataset, "orbitize", kept={"instrument"})
    rows = []
    if (table := dataset.table("astrometry")) is not None:
        offsets = ("east", "east_err", "north", "north_err")
        numbers = [*(table[name].to_value(u.mas) for name in offsets), table["correlation"]]
        rows += _orbitize_rows(table, [1] * len(table), _ORBITIZE_COLUMNS[2:7], numbers, "defrd")
    if (table := dataset.table("velocities")) is not None:
        if (table["component"] == 2).any():
            _warn(
                "the secondary's velocities are written with the primary's zero point, while "
                "orbitize! documents them as relative to the barycentre; read the file back with "
                "companion_rv='absolute'"
            )
        numbers = [table["rv"].value, table["rv_err"].value]
        rows += _orbitize_rows(table, table["component"] - 1, ("rv", "rv_err"), numbers, "defrv")
    names = [name for name in _ORBITIZE_COLUMNS if any(name in row for row in rows)]
    if all(row["instrument"] in ("defrd", "defrv") for row in rows):
        names.remove("instrument")
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, names, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _orbitize_rows(
    table: QTable, bodies: list[int], names: tuple[str, ...], numbers: list[np.ndarray], label: str
) -> list[dict[str, str]]:
    instruments = [" ".join(name.split()) or label for name in _texts(table, "instrument")]
    # A spreadsheet would run a cell that starts with one of these as a formula.
    if formulas := sorted({name for name in instruments if name[0] in "=+-@"}):
        _warn(f"an apostrophe is put before {listing(formulas)}, to keep it text in spreadsheets")
        instruments = [f"'{name}" if name in formulas else name for name in instruments]
    if len({name[:_ORBITIZE_LABEL_LENGTH] for name in instruments}) < len(set(instruments)):
        raise InputError(
            f"orbitize! keeps {_ORBITIZE_LABEL_LENGTH} characters of an instrument's name, which "
            f"would merge some of {listing(sorted(set(instruments)))}; shorten them"
        )
    epochs = _days_since(table["time"].utc, MJD_ZERO)
    return [
        {"epoch": f"{epoch:.15g}", "object": str(body), "instrument": instrument}
        | {name: f"{value:.15g}" for name, value in zip(names, values, strict=True)}
        for epoch, body, instrument, values in zip(
            epochs, bodies, instruments, np.transpose(numbers), strict=True
        )
    ]


def _days_since(time: Time, julian_date: float) -> np.ndarray:
    return (time.jd1 - julian_date) + time.jd2


def _texts(table: QTable, name: str) -> list[str]:
    return labels(table[name]) if name in table.colnames else [""] * len(table)


def _check_losses(dataset: Dataset, format: str, kept: set[str]) -> None:
    """Refuse or warn of what a format of positions and velocities has no place for."""
    for part in dataset:
        if part.covariance is not None or part.name not in ("astrometry", "velocities"):
            what = part if part.covariance is None else "a covariance between measurements"
            raise InputError(f"the {format} format cannot hold {what}; write ECSV")
        if part.third_star_rows.any() or part.needs_hierarchy:
            raise InputError(f"the {format} format cannot hold a triple or more stars; write ECSV")
        if scale_unknown(part.table).any():
            raise InputError(f"the {format} format cannot say that errors are unknown; write ECSV")
    extras = {name for part in dataset for name in part.table.colnames if name not in part.columns}
    if lost := sorted(extras - {"time", *kept}):
        _warn(f"the {format} format has no place for the columns {listing(lost)}; ECSV keeps them")


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


WRITERS = {"ecsv": _write_ecsv, "inp": _write_inp, "orbitize": _write_orbitize}
