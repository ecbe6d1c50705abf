"""The reasons not to take a posterior at face value: a module for each family of them."""

from .checks import diagnose

__all__ = ["diagnose"]
