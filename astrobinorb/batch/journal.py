"""The record of finished stars that lets a killed run go on.

The first line is JSON with the format's name, its version and the run's options. Each later line
is a CRC-32 in eight hexadecimal digits, a space, and one star's result as JSON. Lines are only
ever added, and a star's last one counts. Any later release may add to a journal.
"""

import json
import os
import sys
import time
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..exceptions import DataWarning, InputError
from ..posterior.findings import Finding
from .disk_mapping import DiskMapping

FORMAT = "astrobinorb journal"
VERSION = 1
#: Among the options, the release that began the run. It made each row that names no other.
RELEASE = "astrobinorb_version"
_AFRESH = "choose another output, or pass overwrite=True (--overwrite) to start afresh"
_OPENING = json.dumps({"format": FORMAT})[:-1]
#: Waiting for the disk takes longer than testing a star, so a power cut may cost so many seconds.
_BETWEEN_SYNCS = 1.0

Record = dict[str, Any]


class Journal:
    """The results so far, by name. With no file they do not outlast the run."""

    def __init__(self, file: IO[bytes] | None, records: DiskMapping) -> None:
        self._file, self.records, self._synced = file, records, -_BETWEEN_SYNCS

    def add(self, record: Record) -> None:
        """Keep a result. When this returns, killing the process cannot lose it."""
        self.records.add(record["name"], record)
        if self._file is not None:
            _append(self._file, _signed(json.dumps(record).encode()))
            if time.monotonic() - self._synced > _BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()


def journal_path(output: Path) -> Path:
    """Return where the journal of a results table is."""
    return output.with_name(f"{output.name}.journal")


@contextmanager
def open_journal(
    output: Path | None, options: dict[str, Any], overwrite: bool
) -> Iterator[Journal]:
    """Open or begin the journal of ``output``, and keep other runs out of it."""
    if output is None:
        yield Journal(None, DiskMapping())
        return
    path = journal_path(output)
    if output.exists() and not path.exists() and not overwrite:
        raise InputError(f"{output} already exists, with no journal to resume from; {_AFRESH}")
    header = json.dumps({"format": FORMAT, "version": VERSION, "options": options}).encode() + b"\n"
    with path.open("a+b") as file:
        _lock(file, path)
        file.seek(0)
        first = file.readline()
        # A run that was killed while it wrote its first line has no results.
        unwritten = not first.endswith(b"\n") and header.startswith(first[: len(_OPENING)])
        objection = None if unwritten else _objection(first, options)
        if objection and not overwrite:
            raise InputError(f"{path} {objection}; {_AFRESH}")
        if unwritten or objection:
            file.truncate(0)
            _append(file, header)
        yield Journal(file, _records(file, path))
        os.fsync(file.fileno())


def _lock(file: IO[bytes], path: Path) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the system frees it if we are killed
    except BlockingIOError:
        raise InputError(f"{path} is in use by another run") from None
    except OSError:
        pass  # some clusters' file systems have no locks


def _objection(line: bytes, options: dict[str, Any]) -> str | None:
    try:
        header = json.loads(line)
        if header["format"] != FORMAT:
            raise ValueError
        if header["version"] != VERSION:
            return f"has format version {header['version']}, and this astrobinorb reads {VERSION}"
        before = dict(header["options"])
    except (KeyError, TypeError, ValueError):
        return "is not a journal of astrobinorb"
    changes = ", ".join(_changes(before | {RELEASE: None}, options | {RELEASE: None}))
    return f"is from a run with other options ({changes})" if changes else None


def _changes(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    for key in sorted(before | now):
        old, new = before.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _changes(old, new)
        elif old != new:
            yield f"{key} was {old} and is now {new}"


def _signed(text: bytes) -> bytes:
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _append(file: IO[bytes], line: bytes) -> None:
    file.write(line)
    file.flush()


def _brought_up_to_date(record: Record, begun_by: str) -> Record:
    """Add what earlier releases did not record: their number, the primary's omega, and codes."""
    if "quantities" in record and "warning_codes" not in record:
        record["warning_codes"] = [Finding.of_earlier_release(m).code for m in record["messages"]]
    quantities = record.get("quantities", {})
    if "version" not in record and "gamma" in quantities:
        unit, *limits = quantities["omega"]
        turn = 180 if limits[0] < 180 else -180
        quantities["omega1"] = [unit, *(limit + turn for limit in limits)]
    return {"version": begun_by} | record


def _records(file: IO[bytes], path: Path) -> DiskMapping:
    file.seek(0)
    first = file.readline()
    end, records, damaged = len(first), DiskMapping(), 0
    begun_by = json.loads(first)["options"].get(RELEASE, "")
    for line in file:
        if not line.endswith(b"\n"):  # the run was killed while writing it
            file.truncate(end)
            break
        end += len(line)
        if line == _signed(text := line[9:-1]):
            record = _brought_up_to_date(json.loads(text), begun_by)
            records.add(record["name"], record)
        else:
            damaged += 1
    if damaged:
        message = f"{path} has damaged lines ({damaged}); a star with no other result is refitted"
        warnings.warn(message, DataWarning, stacklevel=5)
    return records
