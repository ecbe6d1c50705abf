"""Fitting whole catalogues."""

from .core import fit_many

__all__ = ["fit_many"]
