"""One source's rows of a checked table of many sources' scans.

Making and checking a table takes several times as long as testing a source for an orbit. So a
catalogue's sources share one, and each sees its own rows through the little that `Scans` asks.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..utils.epochs import J2000
from .added_terms import AddedTerms
from .scans import Scans


class _Dates(NamedTuple):
    """What is used of a `~astropy.time.Time`."""

    jd1: np.ndarray
    jd2: np.ndarray
    scale: str


class _Columns(dict[str, Any]):
    """What is used of a table."""

    @property
    def colnames(self) -> list[str]:
        return list(self)

    @property
    def meta(self) -> dict[str, Any]:
        return {}

    def __len__(self) -> int:
        return len(self["time"].jd1)


class ScanSlice(Scans):
    """It has no noise but the stated errors, and serves only the test for an orbit."""

    def __init__(self, columns: _Columns) -> None:
        self.table, self.covariance, self.added = columns, None, AddedTerms()
        self.zero_points, self.jitter_names, self.scales, self.effects = {}, [], {}, ()
        self.jitter_group = np.zeros(len(columns), np.int64)

    @cached_property
    def time(self) -> np.ndarray:
        """The days since J2000 in the table's own scale. Gaia's drifts by a second in two years."""
        return (self.table["time"].jd1 - J2000) + self.table["time"].jd2


def slices_of(scans: Scans, edges: Sequence[int]) -> Iterator[ScanSlice]:
    """Yield the rows between each two edges."""
    time = scans.table["time"]
    dates = time.jd1, time.jd2
    columns = {name: scans.table[name] for name in scans.columns[:-1]}
    columns |= {name: np.asarray(scans.table[name]) for name in (scans.columns[-1], "instrument")}
    for rows in map(slice, edges, edges[1:]):
        own = {name: column[rows] for name, column in columns.items()}
        yield ScanSlice(_Columns(own, time=_Dates(dates[0][rows], dates[1][rows], time.scale)))
