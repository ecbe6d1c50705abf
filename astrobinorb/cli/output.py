"""Printing for people and for scripts."""

import json
import math
import re
import sys
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..utils.epochs import quiet_leap_seconds

# The library's messages name its Python options. None of these could be part of a file's name.
_FLAGS = {
    r"\b(robust|separate_gamma|compare_parallax|instrument_per_file|period_change)=True": r"--\1",
    r"\beclipsing=True": "--eclipsing",
    r"\beffects=\['([\w=]+)'\]": r"--effect \1",
    r"\beffects=\[('.+?')\]": r"--effect \1",
    r"\binstrument_offsets=False": "--no-instrument-offsets",
    r"\b(trend|acceleration|companions)=(\d)": r"--\1 \2",
    r"\bcompanions=['\"]auto['\"]": "--companions auto",
    r"\bhierarchy=('[\w(),]+')": r"--hierarchy \1",
    r"\bnoise=['\"]auto['\"]": "--noise auto",
    r"\bto_barycentric='(\w+)'": r"--to-barycentric \1",
    r"\bgeometry='(\w+)'": r"--geometry \1",
    r"(?<![^ ])(separate_gamma|compare_parallax|compare_models|jitter_per_instrument"
    r"|period_change|effective_samples|position_err|rv_err)"
    r"(?= (needs|must|has no|also|or both)|, rv_err or)": r"--\1",
    r"(?<=, or )separate_gamma$": "--separate_gamma",
    r"\b([Ss]ee) modes\b": r"\1 --modes",
    r"\bSee outliers\.": "--json lists them all.",
    r"\bLeave grid out": "Leave --grid out",
    r"\bperiod=\((\S+) \* u\.(\w+), (\S+) \* u\.(\w+)\)": r"--period \1\2 \3\4",
    r"\(1 \* u\.yr, 50 \* u\.yr\)": "--period 1yr 50yr",
}


def _as_flag(flag: str, match: re.Match[str]) -> str:
    """Return the flag with hyphens, and its value as it stands."""
    return re.sub(r"--\w+", lambda name: name[0].replace("_", "-"), match.expand(flag))


def with_flags(message: str) -> str:
    """Return a message of the library's, with the command's flags for its options."""
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, partial(_as_flag, flag), message)
    return message


def printable(text: str) -> str:
    """Return text that cannot steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def plain(value: Any) -> Any:
    """Return what strict JSON can hold: a table as its rows, and null for NaN."""
    if isinstance(value, QTable):
        return [{name: plain(row[name]) for name in value.colnames} for row in value]
    if isinstance(value, Time):
        with quiet_leap_seconds():
            return value.isot
    if isinstance(value, u.Quantity):
        return {"value": plain(value.value), "unit": value.unit.to_string()}
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_problem(kind: str, message: object) -> None:
    """Print an error or a warning on one line of standard error, with options as flags."""
    text = with_flags(" ".join(str(message).split()))
    print(f"astrobinorb: {kind}: {printable(text)}", file=sys.stderr)


def print_json(value: Any) -> None:
    """Print one JSON document."""
    print(json.dumps(plain(value), indent=1, allow_nan=False))


def print_table(table: QTable) -> None:
    """Print a whole table, with dates to the minute."""
    shown = QTable(table, copy=False)
    for name in table.colnames:
        if isinstance(table[name], Time):
            length = 16 if name == "time" else None  # a minimum is predicted to the second
            shown[name] = [date[:length] for date in plain(table[name])]
        elif table[name].dtype.kind == "f":
            shown[name].info.format = ".6g"
    print(printable("\n".join(shown.pformat(max_lines=-1, max_width=-1))))
