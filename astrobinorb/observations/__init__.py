"""The container that users hold."""

from .core import Observations, dataset_of, observations_from
from .title import title_of

__all__ = ["Observations", "dataset_of", "observations_from", "title_of"]
