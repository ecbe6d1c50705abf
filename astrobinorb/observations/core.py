"""The measurements of one binary star."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..exceptions import InputError
from ..io import reading, writers
from ..io.dataset import Dataset, join
from ..io.options import ReadOptions
from ..io.tables.typed import read_table
from ..kinds.columns import (
    KM_S,
    ORIGIN,
    canonical_positions,
    canonical_velocities,
    warn_of_similar_instruments,
)
from ..kinds.covariance import checked_covariance
from ..utils.epochs import to_days
from ..utils.limits import check_rows
from ..utils.messages import Places, counted

_PARTS = ("astrometry", "velocities")


class Observations:
    """Relative positions and radial velocities of one binary star.

    The tables are checked and copied, so yours are never changed. Their row order and any extra
    columns are kept. Masked rows are left out with a warning.

    Parameters
    ----------
    astrometry : `~astropy.table.Table`, optional
        Positions of the secondary relative to the primary: ``time`` (a `~astropy.time.Time`) with
        ``east``, ``north``, ``east_err``, ``north_err`` or with ``sep``, ``pa``, ``sep_err``,
        ``pa_err``, in any units of angle. Optional: ``correlation`` between the two coordinates'
        errors, and ``instrument``.
    velocities : `~astropy.table.Table`, optional
        ``time``, ``rv`` and ``rv_err`` in any unit of speed, and ``component`` (1 for the primary,
        2 for the secondary). Optional: ``instrument``; each one gets its own zero point in a fit.
    name : str, optional
        The star's name.
    meta : dict, optional
        Anything else worth keeping, as values that JSON can hold. Fits never use it.
    astrometry_covariance : `~astropy.units.Quantity`, optional
        Covariance between all positions (angle squared), 2n x 2n in the order east0, north0,
        east1, and so on. It defines the error columns, which may then be absent.
    velocity_covariance : `~astropy.units.Quantity`, optional
        Covariance between all velocities (speed squared), n x n. Likewise.

    Raises
    ------
    InputError
        If a value cannot be used. The message names the column and the row, counted from 0.

    Notes
    -----
    A table with other usual headings, such as one from astroquery, is accepted if it leaves
    nothing in doubt. `read` takes tables too, with options to settle what is.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.table import QTable
    >>> from astropy.time import Time
    >>> table = QTable({"time": Time([58000, 58100], format="mjd"), "component": [1, 2]})
    >>> table["rv"], table["rv_err"] = [1200, -900] * u.m / u.s, [50, 80] * u.m / u.s
    >>> Observations(velocities=table).velocities["rv"]
    <Quantity [ 1.2, -0.9] km / s>
    """

    def __init__(
        self,
        astrometry: Table | None = None,
        velocities: Table | None = None,
        *,
        name: str | None = None,
        meta: Mapping[str, Any] | None = None,
        astrometry_covariance: u.Quantity | None = None,
        velocity_covariance: u.Quantity | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {type(name).__name__}")
        self._data = data = Dataset(name=name, meta=_json_copy(meta or {}))
        data.astrometry, data.astrometry_covariance = _checked(
            "astrometry", astrometry, astrometry_covariance
        )
        data.velocities, data.velocity_covariance = _checked(
            "velocities", velocities, velocity_covariance
        )
        if data.astrometry is None and data.velocities is None:
            raise InputError("there are no measurements: give astrometry, velocities or both")
        if data.velocities is not None:
            warn_of_similar_instruments(data.velocities)
        self._origins: dict[str, tuple[np.ndarray, bytes]] = {}
        for part in _PARTS:
            if (table := getattr(data, part)) is not None:
                self._set_origins(part, table[ORIGIN])
                del table[ORIGIN]

    def _set_origins(self, part: str, origins: Sequence[str]) -> None:
        self._origins[part] = np.array(origins, object), _row_stamp(getattr(self, part))

    def _origins_of(self, part: str) -> np.ndarray:
        """Return where each row was read; or its number, once rows were moved or removed."""
        table, (origins, stamp) = getattr(self, part), self._origins[part]
        return origins if stamp == _row_stamp(table) else Places.rows(part, len(table)).origins()

    def _with_origins(self) -> Dataset:
        """Return the data in the form from which new observations learn where each row was read."""
        dataset = replace(self._data)
        for part in self._origins:
            setattr(dataset, part, table := QTable(getattr(self, part), copy=False))
            table[ORIGIN] = self._origins_of(part)
        return dataset

    @property
    def astrometry(self) -> QTable | None:
        """The positions, or None.

        The columns are ``time``; ``east``, ``north``, ``east_err``, ``north_err`` in arcsec;
        ``correlation``; ``instrument`` if given; and any extra ones.
        """
        return self._data.astrometry

    @property
    def velocities(self) -> QTable | None:
        """The velocities, or None.

        The columns are ``time``; ``rv``, ``rv_err`` in km/s; ``component``; ``instrument`` if
        given; and any extra ones.
        """
        return self._data.velocities

    @property
    def astrometry_covariance(self) -> u.Quantity | None:
        """Covariance between positions in arcsec², ordered east0, north0, east1, ...; or None."""
        return self._data.astrometry_covariance

    @property
    def velocity_covariance(self) -> u.Quantity | None:
        """Covariance between velocities in (km/s)², or None."""
        return self._data.velocity_covariance

    @property
    def name(self) -> str | None:
        """The star's name, or None."""
        return self._data.name

    @property
    def meta(self) -> dict[str, Any]:
        """What a file's header held, and how its columns were understood. Fits never use it."""
        return self._data.meta

    @classmethod
    def read(
        cls,
        source: reading.Source | Iterable[reading.Source],
        *,
        format: str | Sequence[str | None] | None = None,
        precess: bool = True,
        scale: str | None = None,
        time_format: str | Sequence[str | None] | None = None,
        columns: Mapping[str, str] | None = None,
        units: Mapping[str, u.UnitBase | str] | None = None,
        errors: Mapping[str, u.Quantity | str] | None = None,
        component: int | Sequence[int] | None = None,
        coordinates: str | None = None,
        select: str | int | Mapping[str, Any] | None = None,
        companion_rv: str | None = None,
        sheet: str | Sequence[str] | None = None,
        instrument_per_file: bool = False,
    ) -> "Observations":
        """Read one or several files, or tables with any usual headings.

        The options supply what the input does not say. One error lists all that it leaves in
        doubt, with the options that settle it.

        Parameters
        ----------
        source : path-like or `~astropy.table.Table`, or a list of them
            The measurements of one star. Rows are joined in this order.
        format : str, or a list with one for each file, optional
            "inp", "in3", "orbitize", "orvara", "spinos", "int4", "wds", "table" (delimited text),
            or a format of `astropy.table`. By default it is recognised from the content.
        precess : bool
            Whether to refer the position angles of an ORBIT file that has coordinates to J2000.
        scale : str, optional
            Time scale of epochs that state none. The default is "utc".
        time_format : str, or a list with one for each file, optional
            "jd", "mjd", "jd-2400000" (or any other offset), "byear", "jyear", "decimalyear", "iso".
        columns : dict, optional
            The heading for each role, such as ``{"time": "Obs", "rv1": "V_A"}``.
        units : dict, optional
            The unit for each role, such as ``{"sep": "mas"}``. Errors follow their values.
        errors : dict, optional
            Errors for rows that have none, such as ``{"position": 5 * u.mas}``. The keys are
            "position", "sep", "pa", "east", "north", "rv", "rv1" and "rv2".
        component : int or list of int, optional
            The star (1 or 2) of velocities that name none; a list has one entry for each file of
            such velocities, in order.
        coordinates : {"east-north", "sep-pa"}, optional
            What the positions are, for spinOS files and for tables that have both.
        select : str, int or dict, optional
            The star's name or the companion's number, where the input holds several; or the
            value (or list of values) to keep for each of some columns.
        companion_rv : {"absolute", "barycentre"}, optional
            What a companion's velocities in an orbitize! file are relative to. Without it they
            are left out with a warning.
        sheet : str or list of str, optional
            The sheets to read, where an Excel workbook has measurements in several.
        instrument_per_file : bool
            Whether each file is an instrument of its own, with its own velocity zero point.

        Returns
        -------
        Observations

        Raises
        ------
        InputError
            If the input is ambiguous or damaged. The message gives the line and the column.
        """
        options = dict(
            format=format,
            precess=precess,
            scale=scale,
            time_format=time_format,
            columns=columns,
            units=units,
            errors=errors,
            component=component,
            coordinates=coordinates,
            select=select,
            companion_rv=companion_rv,
            sheet=sheet,
            instrument_per_file=instrument_per_file,
        )
        return cls._from_dataset(reading.read_all(_as_sources(source), options))

    @classmethod
    def combine(cls, parts: Iterable["Observations"]) -> "Observations":
        """Join observations of one star, such as files that needed different options.

        Parameters
        ----------
        parts : list of Observations
            Their errors are taken to be independent of each other. Velocities with the same
            ``instrument``, or with none, share a zero point.

        Returns
        -------
        Observations
        """
        parts = list(parts)
        if not parts or not all(isinstance(part, Observations) for part in parts):
            raise InputError("combine needs a list of one or more Observations")
        return cls._from_dataset(join([part._with_origins() for part in parts]))

    def write(
        self, path: str | os.PathLike[str], *, format: str | None = None, overwrite: bool = False
    ) -> None:
        """Write one file, whole or not at all.

        Parameters
        ----------
        path : path-like
            The file to write.
        format : {"ecsv", "inp", "orbitize"}, optional
            By default it follows the suffix: ``.ecsv``, ``.inp`` or ``.csv``. ECSV keeps
            everything; the others warn of what they cannot hold, and refuse a covariance matrix.
        overwrite : bool
            Whether to replace an existing file.
        """
        writers.write(self._data, path, format, overwrite)

    @classmethod
    def _from_dataset(cls, dataset: Dataset) -> "Observations":
        return cls(**{field.name: getattr(dataset, field.name) for field in fields(dataset)})

    def __repr__(self) -> str:
        tables = [table for table in (self.astrometry, self.velocities) if table is not None]
        years = 2000 + np.concatenate([to_days(table["time"]) for table in tables]) / 365.25
        parts = []
        if self.astrometry is not None:
            parts.append(counted(len(self.astrometry), "position"))
        if self.velocities is not None:
            _, first, second = np.bincount(self.velocities["component"], minlength=3)
            parts.append(
                f"{counted(first + second, 'velocity')} ({first} primary, {second} secondary)"
            )
        title = f" of {self.name}" if self.name else ""
        return f"<Observations{title}: {', '.join(parts)}, {years.min():.1f} to {years.max():.1f}>"


def _row_stamp(table: QTable) -> bytes:
    """Return a digest of what tells the rows apart."""
    time = table["time"]
    columns = [
        getattr(time, "jd1", ()),
        getattr(time, "jd2", ()),
        table.columns.get("component", ()),
    ]
    return hashlib.sha256(b"".join(np.asarray(c).tobytes() for c in columns)).digest()


def _as_sources(source: Any) -> list[reading.Source]:
    kinds = (str, os.PathLike, Table, reading.Excerpt)
    several = isinstance(source, Iterable) and not isinstance(source, kinds)
    sources = list(source) if several and not hasattr(source, "read") else [source]
    if not sources or not all(isinstance(one, kinds) for one in sources):
        raise InputError(f"expected a path, a Table or a list of them, not {source!r:.60}")
    return sources


def _checked(
    part: str, table: Table | None, covariance: u.Quantity | None
) -> tuple[QTable | None, u.Quantity | None]:
    positions = part == "astrometry"
    matrix = "astrometry_covariance" if positions else "velocity_covariance"
    if table is not None and not isinstance(table, Table):
        raise InputError(
            f"{part} must be an astropy Table, not {type(table).__name__}; "
            "for a file, use Observations.read"
        )
    if table is None or not len(table):
        if covariance is not None:
            raise InputError(f"{matrix} is given without any {part}")
        return None, None
    check_rows(len(table), part)
    places = Places.rows(part, len(table))
    own_names = {"east", "sep"} if positions else {"rv"}
    if "time" not in table.colnames or not own_names & set(table.colnames):
        table = getattr(read_table(table, places, ReadOptions()), part)
        if table is None:
            raise InputError(f"the table given as {part} holds no usable {part}")
        places = Places.rows(part, len(table))
    if covariance is not None:
        size, unit = (2 * len(table), u.arcsec) if positions else (len(table), KM_S)
        covariance = checked_covariance(covariance, size, unit, matrix)
    canonical = canonical_positions if positions else canonical_velocities
    return canonical(table, places, covariance), covariance


def _json_copy(meta: Mapping[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, np.generic) or type(value) is np.ndarray:
            return value.tolist()
        raise TypeError(f"it holds a {type(value).__name__}")

    try:
        return json.loads(json.dumps(dict(meta), default=plain))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"meta must be a dictionary of text, numbers and lists, but {error}"
        ) from error
