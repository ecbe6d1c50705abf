"""Models whose parameters are declared linear or nonlinear."""

from .hybrid import HybridModel, LinearParameter, NonlinearParameter
from .orbits import CombinedOrbit, SpectroscopicOrbit, VisualOrbit
from .photocentre import PhotocentreOrbit
from .triple import TripleOrbit

__all__ = [
    "CombinedOrbit",
    "HybridModel",
    "LinearParameter",
    "NonlinearParameter",
    "PhotocentreOrbit",
    "SpectroscopicOrbit",
    "TripleOrbit",
    "VisualOrbit",
]
