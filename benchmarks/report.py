"""The table of results, and the hardware that it was measured on."""

import io
import os
import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from astropy.table import Table

_PACKAGES = ("astrobinorb", "numpy", "numba", "astropy", "emcee", "orbitize", "kepler.py")


class Line(NamedTuple):
    """One line of the table."""

    work: str
    ours: str
    beside: str = ""
    ratio: str = ""
    target: str = ""
    met: str = ""


def verdict(met: bool) -> str:
    """Return the word for the last column."""
    return "yes" if met else "NO"


def compared(
    work: str, ours: str, beside: str, ratio: float, target: float, at_least: bool = False
) -> Line:
    """Return the line for a ratio that should reach a target. A low bound settles nothing."""
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    met = "unknown" if at_least and ratio < target else verdict(ratio >= target)
    return Line(work, ours, beside, "at least " * at_least + shown, f"{target:g}", met)


def hardware() -> str:
    """Describe the processor and the software."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        processor = named[1] if named else processor
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    return (
        f"Measured on {cores} cores of {processor}, under {platform.system()} "
        f"{platform.machine()},\nwith {', '.join(versions)}."
    )


def as_text(lines: list[Line]) -> str:
    """Return the table and the hardware as reStructuredText, which also reads well as it is."""
    table, text = (
        Table(rows=lines, names=[name.capitalize() for name in Line._fields]),
        io.StringIO(),
    )
    for column in table.itercols():
        column.format = f"<{max(map(len, [column.name, *column]))}"
    table.write(text, format="ascii.rst", strip_whitespace=False)
    rows = "\n".join(row.rstrip() for row in text.getvalue().splitlines())
    return f"{rows}\n\n{hardware()}\n"
