"""Models whose parameters are declared linear or nonlinear."""

from .hybrid import HybridModel, LinearParameter, NonlinearParameter
from .orbits import CombinedOrbit, SpectroscopicOrbit, VisualOrbit

__all__ = [
    "CombinedOrbit",
    "HybridModel",
    "LinearParameter",
    "NonlinearParameter",
    "SpectroscopicOrbit",
    "VisualOrbit",
]
