"""Velocities that follow another column of their table, such as an index of magnetic activity.

The term is linear in the index, as in Dumusque et al. (2011, A&A 535, A55).
"""

import re
from collections.abc import Iterator

import numpy as np

from ..exceptions import InputError
from ..kinds.columns import instruments, labels
from ..kinds.row_effect import LinearTerm, Probe, RowEffect, Values
from ..kinds.velocities import Velocities
from ..quantities import KM_S, STAR_WORDS, Declaration, declare
from ..utils.messages import listing
from ..utils.phrases import Math, Remark

#: How the slope's name begins, for each star.
_STEMS = {star: f"rv{star}_per" for star in STAR_WORDS} | {1: "rv_per"}
#: A fit does not test the columns that are made from the dates, the velocities or an orbit.
_NO_INDEX = re.compile(
    r"(^|[^a-z])(o.?c|omc|res\w*|phase|ph|model|calc|fit|e|d|err\w*|sig\w*|unc\w*|w|wt|weight|"
    r"\w*rv\w*|v\w{0,4}|velocity|\w*jd|date|year|epoch|time|n|no|id|row|cycle)\d*($|[^a-z])",
    re.IGNORECASE,
)
#: Nor one with fewer distinct values than this, which is a flag or a label.
_FEWEST_VALUES = 6


def _numbers(part: Velocities, column: str) -> np.ndarray:
    """Return a column as numbers, with NaN where it has none."""

    def number(text: str) -> float:
        try:
            return float(text)
        except ValueError:
            return np.nan

    values = np.array([number(text) for text in labels(part.table[column])])
    return np.where(np.isfinite(values), values, np.nan)


def _slopes(part: Velocities, column: str) -> dict[str, np.ndarray]:
    """Return the column less its mean, for each star. A gap gets its instrument's mean."""
    values, factors = _numbers(part, column), {}
    for star, stem in _STEMS.items():
        rows = np.asarray(part.table["component"]) == star
        if len(np.unique(values[known := rows & ~np.isnan(values)])) < 2:
            continue
        factor = np.where(known, values - values[known].mean(), 0.0)
        for own in instruments(part.table).values():
            factor[own & rows & ~known] = factor[own & known].mean() if any(own & known) else 0.0
        factors[f"{stem}_{column}"] = factor
    return factors


class Regression(RowEffect):
    """The effect "regress=COLUMN": velocities follow that column, less its mean.

    The slope ``rv_per_COLUMN`` is in km/s for each unit of the column, with a flat prior. The
    secondary's is ``rv2_per_COLUMN``. A row with no value gets its instrument's mean.

    Parameters
    ----------
    argument : str
        The heading of a column of ``Observations.velocities``.

    Examples
    --------
    >>> Regression("S_index")
    regress=S_index
    """

    name, kind, takes_argument, always_tested = "regress", Velocities, True, True
    words = "a linear dependence of the velocities on an activity index"

    def prepare(self, part: Velocities) -> None:
        others = [n for n in part.table.colnames if n not in ("time", *part.columns)]
        if self.argument not in others:
            has = f"they have {listing(others)}" if others else "they have no further column"
            raise InputError(f"{self} must name a column of the velocities, as in regress=S: {has}")
        if not _slopes(part, str(self.argument)):
            raise InputError(f"{self}: that column must hold numbers that vary")

    def columns_used(self) -> tuple[str, ...]:
        return (str(self.argument),)

    def linear_terms(self, part: Velocities, predicted: np.ndarray) -> dict[str, LinearTerm]:
        return {name: LinearTerm(f) for name, f in _slopes(part, str(self.argument)).items()}

    def added(
        self, part: Velocities, predicted: np.ndarray, values: Values, origin: float
    ) -> np.ndarray:
        slopes = _slopes(part, str(self.argument)).items()
        return sum((values[n].to_value(KM_S) * f for n, f in slopes if n in values), 0 * predicted)

    def remark(self, part: Velocities) -> str:
        gaps = int(np.isnan(_numbers(part, str(self.argument))).sum())
        missing = f" It has no value in {gaps} of the rows, which get their instrument's mean."
        rest = f" is that at the mean of {self.argument}.{missing * bool(gaps)}"
        return Remark(f"gamma{rest}", (Math(r"\gamma"), rest))

    @classmethod
    def probes(cls, part: Velocities, predicted: np.ndarray) -> Iterator[Probe]:
        names = [n for n in part.table.colnames if n not in ("time", "instrument", *part.columns)]
        for name in [n for n in names if not _NO_INDEX.search(n) and part.table[n].ndim == 1]:
            values = _numbers(part, name)
            varies = len(np.unique(values[~np.isnan(values)])) >= _FEWEST_VALUES
            if varies and (slopes := _slopes(part, name)):
                columns = np.column_stack(list(slopes.values()))
                yield Probe(cls(name), columns, f"the velocities follow their column {name}")


declare(
    "Velocities",
    [
        Declaration(
            stem,
            KM_S,
            "Slope against a column" + f", {STAR_WORDS[star]}" * (star > 1),
            f"b_{star}",
            signed=True,
            per_instrument=True,
        )
        for star, stem in _STEMS.items()
    ],
)
