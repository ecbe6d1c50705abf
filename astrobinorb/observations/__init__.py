"""The container that users hold."""

from .core import Observations

__all__ = ["Observations"]
