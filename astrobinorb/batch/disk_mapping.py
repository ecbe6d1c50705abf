"""Values by name in a temporary file, so that memory does not grow with a catalogue."""

import pickle
import sqlite3
import weakref
import zlib
from collections.abc import Iterator, Mapping
from typing import Any


class DiskMapping(Mapping[str, Any]):
    """Values are only ever added, and a name stands for its last. Names come in sorted order."""

    def __init__(self) -> None:
        # With no name, SQLite deletes the file itself, even if the process is killed.
        self._file = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._file.close)
        self._file.execute("CREATE TABLE entries (name TEXT, value BLOB)")
        self._file.execute("CREATE INDEX by_name ON entries (name)")

    def add(self, name: str, value: Any) -> None:
        """Keep one more value under a name."""
        packed = zlib.compress(pickle.dumps(value), 1)
        try:
            self._file.execute("INSERT INTO entries VALUES (?, ?)", (name, packed))
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot write a temporary file ({error}): set TMPDIR") from error

    def every(self, name: str) -> list[Any]:
        """Return a name's values, in the order in which they were added."""
        rows = self._file.execute(
            "SELECT value FROM entries WHERE name = ? ORDER BY rowid", (name,)
        )
        return [pickle.loads(zlib.decompress(value)) for (value,) in rows]

    def __getitem__(self, name: str) -> Any:
        if not (values := self.every(name)):
            raise KeyError(name)
        return values[-1]

    def __iter__(self) -> Iterator[str]:
        rows = self._file.execute("SELECT DISTINCT name FROM entries ORDER BY name")
        return (name for (name,) in rows)

    def __len__(self) -> int:
        return self._file.execute("SELECT COUNT(DISTINCT name) FROM entries").fetchone()[0]
