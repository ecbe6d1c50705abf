"""The container that users hold."""

from .core import Observations, dataset_of, observations_from

__all__ = ["Observations", "dataset_of", "observations_from"]
