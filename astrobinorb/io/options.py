"""What the user says about a file that the file does not say itself."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeGuard

import astropy.units as u
from astropy.time import Time

from ..engine.trees import ends_of
from ..exceptions import DataWarning, InputError
from ..kinds.positions import PAIRS
from ..models.triple import SIDES
from ..utils.epochs import MJD_ZERO
from .families import FAMILIES, POSITIONS, family_of
from .questions import MAPPING_FLAGS, Question, hint

COORDINATES = ("east-north", "sep-pa")
COMPANION_FRAMES = ("absolute", "barycentre", "primary")
SCALES = tuple(scale for scale in Time.SCALES if scale not in ("local", "ut1"))
ERROR_KEYS = tuple(dict.fromkeys(key for one in FAMILIES for key in (one.key, *one.values)))
EPOCH_ORIGINS = ("geocentric", "heliocentric")
#: The options that may have one entry for each file.
ONE_FOR_EACH_FILE = ("format", "time_format", "to_barycentric", "pair")
#: In place of an error: its size is left to the fit.
UNKNOWN = "unknown"
EXAMPLE_EPHEMERIS = (2455000.1234, 1.234567)

_OPTIONAL = (
    *("scale", "time_format", "component", "coordinates", "select", "companion_rv", "sheet"),
    *("sky_position", "ephemeris", "pair", "close_pair"),
)


@dataclass(frozen=True)
class ReadOptions:
    """The options of ``Observations.read``, with a record of those that were needed."""

    format: Any = None
    precess: bool = True
    scale: str | None = None
    time_format: Any = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, Any] = field(default_factory=dict)
    errors: Mapping[str, Any] = field(default_factory=dict)
    component: int | Sequence[int] | None = None
    coordinates: str | None = None
    select: str | int | Mapping[str, Any] | None = None
    companion_rv: str | None = None
    sheet: str | Sequence[str] | None = None
    instrument_per_file: bool = False
    to_barycentric: Any = None
    sky_position: Any = None
    average_transits: bool = True
    #: An epoch, as a Time or a number; and the period in days.
    ephemeris: tuple[Time | float, float] | None = None
    pair: Any = None
    close_pair: str | None = None
    #: The other files of the call, and this one's folder.
    neighbours: tuple[Path, ...] = ()
    #: In a table of many stars, the heading of their names.
    name_column: str | None = None
    # Shared between the copies made for each file.
    _used: set[str] = field(default_factory=set)
    _unlabelled: list[str] = field(default_factory=list)

    @classmethod
    def checked(cls, **given: Any) -> "ReadOptions":
        """Return the options that are not None, refusing values that mean nothing."""
        given = {name: value for name, value in given.items() if value is not None}
        for name, allowed in (
            ("scale", SCALES),
            ("coordinates", COORDINATES),
            ("companion_rv", COMPANION_FRAMES),
            ("close_pair", SIDES),
        ):
            if name in given and given[name] not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {given[name]!r}")
        for name in MAPPING_FLAGS:
            if not isinstance(given.get(name, {}), Mapping):
                raise InputError(f"{name} must be a dictionary, not {given[name]!r}")
        each: Any = given.get("to_barycentric")
        for origin in each if is_list(each) else [each]:
            if origin and origin not in EPOCH_ORIGINS:
                raise InputError(
                    f"to_barycentric says what the epochs are now, {' or '.join(EPOCH_ORIGINS)}; "
                    f"not {origin!r}"
                )
        each = given.get("pair")
        each = list(each.values()) if isinstance(each, Mapping) else each
        for pair in each if is_list(each) else [each]:
            if pair and pair not in PAIRS and not (isinstance(pair, str) and ends_of(pair)):
                raise InputError(
                    f"pair must be {' or '.join(PAIRS)}, not {pair!r}; or a label, "
                    "such as 'Aa,B' or 'c'"
                )
        stars = given.get("component", 1)
        if any(star not in (1, 2, 3) for star in (stars if is_list(stars) else [stars])):
            raise InputError(
                f"component must be 1 (primary) or 2 (secondary), or a triple's 3; not {stars!r}"
            )
        if "ephemeris" in given:
            given["ephemeris"] = _ephemeris(given["ephemeris"])
        errors = {key: _stated_error(key, size) for key, size in given.pop("errors", {}).items()}
        return cls(**given, errors=errors)

    @classmethod
    def are_defaults(cls, given: Mapping[str, Any]) -> bool:
        """Return whether some options of ``Observations.read`` ask for nothing."""
        return all(
            value is None
            or (isinstance(value, Mapping) and not value)
            or value is getattr(cls, name, None)
            for name, value in given.items()
        )

    def for_file(self, index: int, count: int) -> "ReadOptions":
        """Return the options of one of ``count`` files."""
        own: dict[str, Any] = {}
        for name in ONE_FOR_EACH_FILE:
            value = getattr(self, name)
            if is_list(value):
                if len(value) != count:
                    raise InputError(
                        f"{name} has {len(value)} entries for {count} files; "
                        "give one for all, or one for each"
                    )
                own[name] = value[index] or None
        return replace(self, **own)

    def take(self, name: str, key: str | None = None) -> Any:
        """Return an option, or one entry of it, and note that it had an effect."""
        self._used.add(name if key is None else f"{name}[{key!r}]")
        return getattr(self, name) if key is None else getattr(self, name).get(key)

    def was_used(self, name: str) -> bool:
        """Return whether any file has needed an option so far."""
        return name in self._used

    def selections(self) -> dict[str, list[Any]]:
        """Return the values that ``select`` keeps, under each heading; under "" if it has none."""
        if self.select is None:
            return {}
        given = self.select if isinstance(self.select, Mapping) else {"": self.select}
        return {key: list(value) if is_list(value) else [value] for key, value in given.items()}

    def selected_by(self, heading: str) -> None:
        """Note that one of `selections` had an effect."""
        self._used.update(("select", f"select[{heading!r}]"))

    def star_of(self, source: str, *, required: bool) -> int:
        """Return the star of a file of velocities that does not name one."""
        self._unlabelled.append(source)
        stars = self.take("component")
        if is_list(stars):
            if len(self._unlabelled) > len(stars):
                problem = f"component has no entry left for the velocities in {source}"
                raise Question(problem, component=[*stars, 2 if stars[-1] == 1 else 1])
            return stars[len(self._unlabelled) - 1]
        if stars is None and (required or len(self._unlabelled) > 1):
            raise Question(
                f"{' and '.join(self._unlabelled)}: nothing says which star the velocities belong "
                "to: 1 is the primary, and a list has one star for each such file, in order",
                component=[1, 2][: len(self._unlabelled)],
            )
        return stars or 1

    def found_sheets(self, names: list[str]) -> None:
        """Note that a workbook has these sheets."""
        self._used.update(f"sheet[{name!r}]" for name in names)

    def require_columns_found(self) -> None:
        """Refuse a column or a sheet that was asked for, and found in no file."""
        for name in self.sheet if is_list(self.sheet) and "sheet" in self._used else ():
            if f"sheet[{name!r}]" not in self._used:
                raise InputError(f"no workbook has the sheet {name!r}")
        for heading in self.selections():
            if heading and f"select[{heading!r}]" not in self._used:
                raise InputError(f"no table has a column {heading!r} to select by")
        for role, name in self.columns.items():
            if f"columns[{role!r}]" not in self._used:
                raise InputError(f"columns gives {name!r} for {role}, but no table has that column")

    def report_unused(self) -> None:
        """Warn of options that no file had a use for."""
        stars: Any = self.component
        if is_list(stars) and 0 < len(self._unlabelled) < len(stars):
            raise InputError(
                f"component has {len(stars)} entries, but only {' and '.join(self._unlabelled)} "
                "held velocities that name no star"
            )
        given = [name for name in _OPTIONAL if getattr(self, name) is not None]
        given += [f"{name}[{key!r}]" for name in MAPPING_FLAGS for key in getattr(self, name)]
        unused = [name for name in given if name not in self._used]
        if unused:
            warnings.warn(
                f"{', '.join(unused)} had no effect: the input settles that itself, or holds "
                "nothing that it applies to",
                DataWarning,
                stacklevel=3,
            )


def is_list(value: Any) -> TypeGuard[list | tuple]:
    """Return whether an option has several values."""
    return isinstance(value, list | tuple)


def _ephemeris(given: Any) -> tuple[Time | float, float]:
    try:
        epoch, period = given
        if isinstance(epoch, str):
            count = re.fullmatch(r"(?i)([bh]?jd|mjd)? ?([\d.]+)", epoch.strip())
            modified = count and (count[1] or "").lower() == "mjd"
            epoch = float(count[2]) + MJD_ZERO * bool(modified) if count else Time(epoch)
        period = u.Quantity(period)
        days = float(period.value if period.unit == u.one else period.to_value(u.day))
        epoch = epoch if isinstance(epoch, Time) else float(u.Quantity(epoch, u.day).value)
        if math.isfinite(epoch.jd if isinstance(epoch, Time) else epoch) and 0 < days < math.inf:
            return epoch, days
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"ephemeris must be one epoch and a positive period, as in "
        f"{hint('ephemeris', EXAMPLE_EPHEMERIS)}; not {given!r:.80}"
    )


def _stated_error(key: str, size: Any) -> u.Quantity | str:
    if key not in ERROR_KEYS:
        raise InputError(f"errors has the key {key!r}; the keys are {', '.join(ERROR_KEYS)}")
    if isinstance(size, str) and size.lower() == UNKNOWN:
        if key in POSITIONS.values:
            raise InputError(
                f"both coordinates share an unknown error: {hint('errors', size, 'position')}"
            )
        return UNKNOWN
    like = "1 deg" if key == "pa" else family_of(key).example
    try:
        error = u.Quantity(size)
        usable = error.isscalar and 0 < error.to_value(u.Quantity(like).unit) < float("inf")
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            f"the stated error {size!r} must be one positive number with a unit, "
            f"as in {hint('errors', like, key)}"
        )
    return error
