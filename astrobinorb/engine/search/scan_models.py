"""Fits of scans alone. Real scans' errors are too small, so each fit has a jitter of its own."""

from functools import cached_property

from ..linear_terms import ACCELERATIONS, JERKS
from .row_models import LinearFit, RowModels, Terms

_YEAR = 365.25


class ScanModels(RowModels):
    """A single star, and one that accelerates."""

    @property
    def drifts(self) -> bool:
        """Whether the steady terms hold an acceleration already, so that any orbit has one too."""
        return ACCELERATIONS[0] in self.block.steady

    @property
    def acceleration_terms(self) -> Terms:
        """Each row's arcsec for an acceleration of 1 mas/yr^2 to the north and to the east."""
        if self.drifts:
            return {name: self.block.steady[name] for name in ACCELERATIONS}
        per_mas = 1e-3 * (self.block.time / _YEAR) ** 2 / 2
        return dict(zip(ACCELERATIONS, self.block.direction.T * per_mas, strict=True))

    @cached_property
    def single(self) -> LinearFit:
        """The fit of a single star."""
        return (self.changed(dropped=ACCELERATIONS + JERKS) if self.drifts else self).linear({})

    @cached_property
    def accelerating(self) -> LinearFit:
        """The fit of a constant acceleration."""
        return self.linear(self.acceleration_terms)
