"""The names of stars in a column: comparing them, and telling when they have lost digits."""

import re
import warnings
from collections.abc import Collection
from typing import Any

from ..exceptions import DataWarning, InputError
from ..kinds.columns import bare, labels
from ..utils.messages import Places

_IN_FLOATING_POINT = re.compile(r"\d(?:[.,]\d*)?[eE]\+?(?:1[5-9]|2\d)|\d{16,}[.,]\d*")
#: A spreadsheet keeps 15 digits, and pads them with zeros. True identifiers of Gaia are multiples
#: of 128, bar a few, so one that ends in zeros by chance is not mistaken for this.
_PADDED, _GAIA_STEP = re.compile(r"\d{15}0{3,5}"), 128
_LARGEST_IN_SINGLE_PRECISION = 2**24


def name_key(name: Any) -> str:
    """Return a star's name in a form that ignores case and spacing."""
    return "".join(str(name).split()).casefold()


def _rounded_example(column: Any) -> str | None:
    cells = [cell for cell in dict.fromkeys(labels(column)) if cell]
    if bare(column).dtype.kind == "f" and bare(column).dtype.itemsize < 8:
        return next((cell for cell in cells if float(cell) > _LARGEST_IN_SINGLE_PRECISION), None)
    long = [cell for cell in cells if len(cell) >= 18 and cell.isdigit()]
    if all(map(_PADDED.fullmatch, long)) and any(int(cell) % _GAIA_STEP for cell in long):
        return long[0]
    return next(filter(_IN_FLOATING_POINT.fullmatch, cells), None)


def _problem(example: str, heading: str, places: Places) -> str:
    return (
        f"{places.source}, column {heading!r}: identifiers such as {example} have passed through "
        "floating point and lost their last digits, so neighbouring stars may share one; save the "
        "table again with them as integers or text"
    )


def require_exact(column: Any, heading: str, places: Places) -> None:
    """Refuse identifiers that can no longer tell stars apart."""
    if example := _rounded_example(column):
        raise InputError(_problem(example, heading, places))


def identifies(column: Any, heading: str, places: Places, selecting: bool) -> bool:
    """Return whether a column can name a star. If it was rounded, and has to, refuse it."""
    if (example := _rounded_example(column)) is None:
        return True
    if selecting or len(set(labels(column))) > 1:
        raise InputError(_problem(example, heading, places))
    if len(column) > 1:
        message = f"{_problem(example, heading, places)}, unless you know that this is one star"
        warnings.warn(message, DataWarning, stacklevel=2)
    return False


def catalogue_name(heading: str, number: str, prefixes: Collection[str]) -> str | None:
    """Return "HD 4747" for the number 4747 under the heading HD, if that is a catalogue."""
    key = re.sub(r"[^a-z0-9]", "", heading.lower())
    prefix = next((p for p in prefixes if name_key(p) == key.replace("sourceid", "gaia")), None)
    return prefix and f"{prefix} {number}"
