"""Coverage experiments, which count how often the intervals hold the truth."""

from .experiment import coverage
from .result import Coverage

__all__ = ["Coverage", "coverage"]
