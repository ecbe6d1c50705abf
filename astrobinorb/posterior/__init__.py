"""The result of a fit."""

from .core import Posterior, orbit_result, result_of
from .goodness import GoodnessOfFit

__all__ = ["GoodnessOfFit", "Posterior", "orbit_result", "result_of"]
