"""A catalogue of Gaia's scans: beside kepmodel, and how much falls to the one reading process."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .checkouts import CHECKOUT, python_in
from .gaia_sources import batch_arguments, write_sources
from .harness import CORES, Effort, on_each_core
from .report import Line, compared

_PEER_SOURCES = 60
#: Runs the command, and prints the processor's seconds in its own process.
_ACCOUNTED = """
import os, sys
from astrobinorb import cli
if __name__ == "__main__":
    status = cli.main(sys.argv[1:])
    spent = os.times()
    print(spent.user + spent.system)
    sys.exit(status)
"""


def _screen(path: Path, any_period: bool = False) -> tuple[float, float]:
    """Return the seconds of the whole command, and the processor's in its reading process."""
    with tempfile.TemporaryDirectory() as scratch:
        arguments = batch_arguments(path, Path(scratch, "table.fits"), any_period)
        begun = time.perf_counter()
        printed = python_in(CHECKOUT, "-c", _ACCOUNTED, *arguments)
        return time.perf_counter() - begun, float(printed.split()[-1])


def catalogue(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare the whole command with kepmodel, in the time of one core for each source."""
    from .peer_kepmodel import seconds_a_source

    theirs = np.mean(on_each_core(partial(seconds_a_source, _PEER_SOURCES)))
    few, many = effort.gaia_sources

    def line(work: str, seconds: float, count: int) -> Line:
        ours = seconds * CORES / count
        return compared(work, f"{ours:.2g} s", f"kepmodel, {theirs:.2g} s", theirs / ours)

    with tempfile.TemporaryDirectory() as scratch:
        paths = {count: Path(scratch, f"{count}.csv") for count in (2, few, many)}
        for count, path in paths.items():
            write_sources(path, count)
        _screen(paths[2])  # compiles
        short, reading_few = _screen(paths[few])
        yield line(f"Each of {few:,} Gaia sources", short, few)
        long, reading_many = _screen(paths[many])
        yield line(f"Each of {many:,} Gaia sources", long, many)
        yield line("The same, any period", _screen(paths[many], any_period=True)[0], many)
    # The differences leave out the cost of starting.
    reading, whole = (reading_many - reading_few) / (many - few), (long - short) / (many - few)
    workers = whole * CORES - reading
    beside, fed = f"the workers, {1e3 * workers:.2g} ms", f"feeds {workers / reading:.0f} workers"
    yield Line("The reading process, each source", f"{1e3 * reading:.2g} ms", beside, fed)
