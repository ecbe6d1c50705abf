"""Summaries and draws in the forms that other programs take."""

import os
from pathlib import Path
from typing import Any

from ..exceptions import InputError
from ..io.atomic import atomic_path
from . import latex
from .result import Result
from .summary import summary_page


def write_summary(
    result: Result, path: str | os.PathLike[str], overwrite: bool, style: str, epochs: str | None
) -> None:
    """Write ECSV or LaTeX, as the suffix says."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".ecsv", ".tex"):
        raise InputError(f"a summary is written as .ecsv or .tex, not as {Path(path).name}")
    if style not in latex.STYLES:
        raise InputError(f"style must be 'latex' or 'aastex', not {style!r}")
    if suffix == ".ecsv" and (style != "latex" or epochs is not None):
        raise InputError("style and epochs apply to .tex only: ECSV always has MJD")
    with (
        atomic_path(path, overwrite=overwrite) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        if suffix == ".tex":
            file.write(latex.summary_source(result, style, epochs))
        else:
            heading, summary, remarks = summary_page(result)
            summary.meta.update(title=heading, remarks=list(map(str, remarks)))
            summary.write(file, format="ascii.ecsv")


def to_arviz(draws: dict[str, Any]) -> Any:
    """Return Quantities as the one chain of an ArviZ posterior, with their units as attributes."""
    try:
        import arviz
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
    chain = {name.replace("/", "_"): values for name, values in draws.items()}
    arrays = {name: values.value[None] for name, values in chain.items()}
    old_style = arviz.__version__.startswith("0.")
    groups: dict[str, Any] = {"posterior": arrays}
    data = arviz.from_dict(**groups) if old_style else arviz.from_dict(groups)
    for name, values in chain.items():
        data.posterior[name].attrs["units"] = values.unit.to_string()
    return data
