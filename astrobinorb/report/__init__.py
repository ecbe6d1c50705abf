"""A fit's results as a folder: the posterior, its summary, figures and one web page."""

from .folder import write_report

__all__ = ["write_report"]
