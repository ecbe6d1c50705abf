"""Tables in the formats that astropy reads, with the checks that it leaves out."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table
from astropy.utils.exceptions import AstropyWarning

from ...exceptions import DataWarning, InputError
from ...utils.epochs import quiet_leap_seconds
from ...utils.messages import Places, listing
from .sizes import attributes_of, check_cell_sizes, check_size

_INFO = re.compile(rb"<(?:\w+:)?INFO\b([^<>]*)>([^<]*)")


def read_standard(
    content: bytes, lines: list[str], path: Path, source: str, format: str
) -> tuple[Table, Places]:
    """Return a file's one table."""
    check_size(content, source, format, lines)
    if format == "ascii.ecsv":
        _require_closed_quotes(lines, source)
    if format == "votable" and (complaints := server_complaints(content)):
        message = f"{source} may lack rows, as the server that sent it says: {complaints[0]}"
        warnings.warn(message, DataWarning, stacklevel=2)
    try:
        tables = parse_tables(content, lines, path, format)
    except Exception as error:  # each of astropy's parsers fails in ways of its own
        reason = " ".join(str(error).split())[:300]
        where = _faulty_ecsv_line(lines) if format == "ascii.ecsv" else ""
        raise InputError(f"{source}{where}: cannot be read as {format}: {reason}") from error
    if len(tables) != 1:
        names = [table.meta.get("name") or table.meta.get("EXTNAME") or "?" for table in tables]
        raise InputError(
            f"{source} holds {len(tables)} tables ({listing(names)}); read the wanted ones "
            "with astropy and pass them to Observations.read, or save each in its own file"
        )
    (table,) = tables
    check_cell_sizes(table, source)
    if format == "ascii.ecsv" and len(numbers := _ecsv_data_lines(lines)) == len(table):
        return table, Places(source, np.array(numbers))
    return table, Places.rows(source, len(table))


def server_complaints(content: bytes) -> list[str]:
    """Return a VOTable's notices of an error or of rows left out, wherever in it they stand."""
    found = []
    for tag, text in _INFO.findall(content):
        attributes = attributes_of(tag)
        name, value = attributes.get("name", "").lower(), attributes.get("value", "")
        failed = name == "error" or (name == "query_status" and value.upper() != "OK")
        if failed or (name == "warning" and "truncated" in value.lower()):
            found.append(" ".join([value, *text.decode(errors="replace").split()]))
    return sorted(found, key=len, reverse=True)


def parse_tables(content: bytes, lines: list[str], path: Path, format: str) -> list[Table]:
    """Return all the tables in a file. Damage may raise any kind of error."""
    with warnings.catch_warnings(), quiet_leap_seconds():
        # Complaints about a header's syntax or units: any that matter come up again by name.
        warnings.simplefilter("ignore", AstropyWarning)
        return _parse(content, lines, path, format)


def _parse(content: bytes, lines: list[str], path: Path, format: str) -> list[Table]:
    if format == "fits":
        from astropy.io import fits

        with fits.open(io.BytesIO(content)) as hdus:
            found = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
            return [Table.read(hdu, astropy_native=True) for hdu in found]
    if format == "votable":
        from astropy.io import votable

        if re.search(rb"<(\w+:)?STREAM[^<>]*href", content):
            raise ValueError("its rows are in another file, which will not be fetched")
        parsed = votable.parse(io.BytesIO(content), verify="ignore")
        return [table.to_table(use_names_over_ids=True) for table in parsed.iter_tables()]
    if format == "parquet":
        return [Table.read(io.BytesIO(content), format=format)]
    if format == "hdf5":
        import h5py

        with h5py.File(io.BytesIO(content)) as file:
            return [Table.read(file, format=format)]
    if not format.startswith("ascii."):
        return [Table.read(path, format=format)]
    readme = path.with_name("ReadMe")
    if format == "ascii.cds" and readme.is_file() and b"yte-by-byte" not in content:
        return [Table.read(path, format=format, readme=str(readme))]
    end = max(number for number, line in enumerate(lines, 1) if line.strip())
    return [Table.read(lines[:end], format=format, guess=False)]


def _ecsv_data_lines(lines: list[str]) -> list[int]:
    return [n for n, line in enumerate(lines, 1) if line.strip() and line.lstrip()[0] != "#"][1:]


def _require_closed_quotes(lines: list[str], source: str) -> None:
    # astropy would take all the rows that follow for part of one cell.
    unpaired = [number for number in _ecsv_data_lines(lines) if lines[number - 1].count('"') % 2]
    if len(unpaired) % 2:
        raise InputError(f"{source}, line {unpaired[-1]}: a quotation mark is never closed")


def _faulty_ecsv_line(lines: list[str]) -> str:
    """Find the first line that astropy cannot read, which its own messages seldom give."""
    numbers = _ecsv_data_lines(lines)
    low, high = 0, len(numbers) + 1
    while low < high:
        count = (low + high) // 2
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                end = numbers[count] - 1 if count < len(numbers) else len(lines)
                Table.read(lines[:end], format="ascii.ecsv")
            low = count + 1
        except Exception:
            high = count
    return f", line {numbers[low - 1]}" if 0 < low <= len(numbers) else ", in the header"
