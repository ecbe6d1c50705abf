"""What a user waits for at the command line."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .harness import Effort
from .report import Line, multiple


def command(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time the command: later, the first time, and with a report. The runs take turns."""
    fit = ["-m", "astrobinorb", "fit", os.fspath(folder / "gl765.inp")]
    times: list[list[float]] = []
    for _ in range(effort.repeats):
        with tempfile.TemporaryDirectory() as scratch:
            environment = os.environ | {"NUMBA_CACHE_DIR": scratch}
            imports = ["-c", "import astropy.modeling, astropy.table, astropy.time"]
            times.append([])
            for arguments in (fit, imports, fit, [*fit, "--output", f"{scratch}/report"]):
                begun, call = time.perf_counter(), [sys.executable, *arguments]
                subprocess.run(call, env=environment, capture_output=True, check=True)
                times[-1].append(time.perf_counter() - begun)
    first, importing, later, reporting = map(statistics.median, zip(*times, strict=True))
    yield multiple("The command, gl765", later, "importing astropy", importing)
    yield multiple("The command, the first time", first, "later", later)
    yield multiple("The command with a report", reporting, "without", later)
