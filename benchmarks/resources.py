"""Compile time, memory, and growth with the number of rows, each from a fresh process."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .harness import DisagreementError, Effort
from .report import Line, verdict

_COMPILE_SECONDS = 20
_BYTES_PER_ROW = 1000  # a row's Time, columns and their working copies, with room to spare
_MEMORY_NOISE = 20  # MB


def _probe(seconds: float, cache: str | None = None, **request: Any) -> dict[str, Any]:
    done = subprocess.run(
        [sys.executable, "-m", f"{__package__}.probe", json.dumps(request, default=os.fspath)],
        cwd=Path(__file__).parents[1],
        env=os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {}),
        capture_output=True,
        text=True,
        timeout=seconds,
    )
    if done.returncode:
        raise RuntimeError(f"the fit of {request} failed:\n{done.stderr}")
    return json.loads(done.stdout) | {"said": done.stderr}


def first_fit(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time a fit with an empty numba cache, and the same fit in a later process."""
    with tempfile.TemporaryDirectory() as cache:
        first, later = (
            _probe(effort.probe_seconds, cache, folder=folder, name="lucy") for _ in range(2)
        )
    compiling = first["seconds"] - later["seconds"]
    as_promised = "compiling" in first["said"] and "compiling" not in later["said"]
    yield Line(
        "First fit with an empty cache, lucy",
        f"{first['seconds']:.3g} s",
        f"a later process, {later['seconds']:.3g} s",
        f"{compiling:.3g} s more",
        f"{_COMPILE_SECONDS} s, announced",
        verdict(compiling <= _COMPILE_SECONDS and as_promised),
    )


def peak_memory(folder: Path, effort: Effort) -> Iterator[Line]:
    """Measure the whole process, Python and the libraries included."""
    request = {"folder": folder, "name": "lucy"}
    for work, grid in (("default fit", None), ("fixed grid", effort.grid_cells)):
        for _ in range(2):  # the first may have to compile, which takes more
            measured = _probe(effort.probe_seconds, None, grid=grid, **request)
            if "compiling" not in measured["said"]:
                break
        yield Line(f"Peak memory, {work}, lucy", f"{measured['megabytes']:.0f} MB")


def many_rows(folder: Path, effort: Effort) -> Iterator[Line]:
    """Fit ten times the rows, again and again."""
    _probe(effort.probe_seconds, rows=effort.row_counts[0])  # compiles, if need be
    fewer, before = 0, None
    for rows in effort.row_counts:
        try:
            now = _probe(effort.probe_seconds, rows=rows)
        except subprocess.TimeoutExpired:
            stopped = f"stopped at {effort.probe_seconds:g} s"
            yield Line(f"Time, {rows:,} rows", stopped, met="unknown")
            return
        if not now["found"]:
            raise DisagreementError(f"the fit of {rows:,} rows misses the true period")
        if before is not None:
            ratio, growth = (
                now["seconds"] / before["seconds"],
                now["megabytes"] - before["megabytes"],
            )
            allowed = _MEMORY_NOISE + (rows - fewer) * _BYTES_PER_ROW / 2**20
            yield Line(
                f"Time, {rows:,} rows",
                f"{now['seconds']:.3g} s",
                f"{fewer:,} rows, {before['seconds']:.3g} s",
                f"{ratio:.3g}",
                f"at most {rows / fewer:g}",
                verdict(ratio <= rows / fewer),
            )
            yield Line(
                f"Peak memory, {rows:,} rows",
                f"{now['megabytes']:.0f} MB",
                f"{fewer:,} rows, {before['megabytes']:.0f} MB",
                f"{growth:+.0f} MB",
                f"at most {allowed:+.0f} MB",
                verdict(growth <= allowed),
            )
        fewer, before = rows, now
