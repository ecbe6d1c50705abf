"""A clock's ephemeris, and what the pattern of its timings' epochs allows a fit."""

import itertools
from typing import NamedTuple, Self

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ..exceptions import InputError
from ..utils.epochs import J2000, to_days

#: The key of a table's metadata that holds an `Ephemeris`.
EPHEMERIS = "ephemeris"
#: Two instruments worked side by side if they take turns so often. So many of them are compared.
_TURNS, _MOST_INSTRUMENTS = 6, 10
#: Epochs nearer than this, in days, are of one event; and a finer lattice aliases no usual period.
_SAME_EVENT, _FINEST_LATTICE = 0.01, 0.5
#: A lattice is sought in so many of the shorter gaps, and holds if their phases agree this well.
_GAPS_TRIED, _LEAST_GAPS, _COHERENT = 24, 10, 0.97
#: Trial frequencies for each turn in the phase of the longest of those gaps.
_TRIALS_PER_TURN = 40


class Ephemeris(NamedTuple):
    """A primary minimum, as a Julian date in TDB, and the period in days."""

    epoch: float
    period: float

    @classmethod
    def of(cls, table: Table) -> Self | None:
        """Return the one in a table's metadata, if there is one."""
        if (given := table.meta.get(EPHEMERIS)) is None:
            return None
        try:
            found = cls(*map(float, given))
            if np.isfinite(found).all() and found.period > 0:
                return found
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"meta[{EPHEMERIS!r}] must be a Julian date in TDB and a period in days: {given!r:.60}"
        )

    def minimum_near(self, days: float) -> float:
        """Return the minimum nearest an epoch, both in days of TT since J2000."""
        cycles = round((days + J2000 - self.epoch) / self.period)
        return float(to_days(Time(self.epoch, cycles * self.period, format="jd", scale="tdb")))


def alternating(days: np.ndarray, instruments: dict[str, np.ndarray]) -> list[str]:
    """Return the instruments that worked beside a larger one, or beside one that did."""
    largest = sorted(instruments, key=lambda name: -instruments[name].sum())[:_MOST_INSTRUMENTS]
    order, leader = np.argsort(days, kind="stable"), {name: name for name in largest}
    for one, other in itertools.combinations(largest, 2):
        first, second = instruments[one][order], instruments[other][order]
        if np.count_nonzero(np.diff(first[first | second])) >= _TURNS:
            kept, lost = sorted((leader[one], leader[other]), key=largest.index)
            leader = {name: kept if own == lost else own for name, own in leader.items()}
    return [name for name in instruments if leader.get(name, name) != name]


def lattice_step(days: np.ndarray) -> float:
    """Return the longest interval of which the gaps between epochs are multiples, or else 0."""
    gaps = np.diff(np.sort(days))
    if len(gaps := np.sort(gaps[gaps > _SAME_EVENT])) < _LEAST_GAPS:
        return 0.0
    gaps = np.quantile(gaps, np.linspace(0.05, 0.7, _GAPS_TRIED), method="nearest")
    step = 1 / (_TRIALS_PER_TURN * gaps[-1])
    frequency = np.arange(0.8 / gaps[_GAPS_TRIED // 4], 1 / _FINEST_LATTICE, step)
    coherence = sum(np.cos(2 * np.pi * frequency * gap) for gap in gaps) / len(gaps)
    found = frequency[coherence > _COHERENT]
    return float(1 / found[0]) if len(found) else 0.0
