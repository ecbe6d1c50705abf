"""The result of a fit."""

from .core import Posterior
from .goodness import GoodnessOfFit

__all__ = ["GoodnessOfFit", "Posterior"]
