"""Screen simulated Gaia sources, locally and on Dask, in runs that are killed and resumed."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import astropy.units as u
import psutil
from astropy.table import QTable

from .gaia_sources import FIRST_ID, batch_arguments, true_period, write_sources
from .harness import CORES
from .report import hardware, rst_table

_PAGE = Path(__file__).parents[1] / "docs" / "results" / "streaming.inc"
#: A share of the sources; and seconds, few enough to catch the brief peak of writing the table.
_KILLED_AT, _BETWEEN_LOOKS = 0.1, 0.1
#: Memory counts as flat if the largest run takes at most this much more than the smallest.
_FLAT = 1.15
#: A period counts as found within so many errors.
_SIGMAS = 5


@contextmanager
def _cluster() -> Iterator[list[str]]:
    import dask
    from distributed import LocalCluster

    address = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),  # as the manual advises
        LocalCluster(n_workers=CORES, threads_per_worker=1, **address) as cluster,
    ):
        yield ["--scheduler", cluster.scheduler_address]


@contextmanager
def _local() -> Iterator[list[str]]:
    yield ["--workers", str(CORES)]


def _finished(output: Path) -> int:
    with suppress(FileNotFoundError), Path(f"{output}.journal").open("rb") as file:
        return sum(1 for _ in file) - 1
    return 0


def _run(command: list[str], output: Path, kill_at: float | None) -> tuple[float, float]:
    """Return the peak memory in MB of the command, and of the largest worker."""
    process, own, worker = subprocess.Popen(command, stderr=subprocess.DEVNULL), 0.0, 0.0
    while process.poll() is None:
        for one in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                size = one.memory_info().rss / 2**20
                own, worker = (
                    (max(own, size), worker) if one.pid == process.pid else (own, max(worker, size))
                )
        if kill_at and _finished(output) > kill_at:
            process.kill()
        time.sleep(_BETWEEN_LOOKS)
    if bool(process.returncode) != bool(kill_at):
        sys.exit(f"the batch ended with the status {process.returncode}")
    return own, worker


def _verdicts(results: QTable) -> Counter:
    counts: Counter = Counter()
    for row in results:
        period = true_period(int(row["name"]) - FIRST_ID)
        error = (row["period_upper"] - row["period_lower"]) / 2
        found = period and abs(row["period"] - period * u.day) < _SIGMAS * error
        counts["binaries"] += bool(period)
        counts["found"] += bool(found)
        counts["false"] += not period and row["verdict"] == "orbit"
        counts["failed"] += row["status"] == "failed"
    return counts


def main() -> int:
    """Run the batches. The status is 1 if tables differ, a source fails or memory grows."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.streaming", description=__doc__)
    parser.add_argument("--sources", type=int, nargs="+", default=[2000, 20_000], metavar="N")
    parser.add_argument("--output", type=Path, default=_PAGE, help="where to write the table")
    args, rows, sound, peaks = parser.parse_args(), [], True, {}  # type: ignore[var-annotated]
    for count in sorted(args.sources):
        with tempfile.TemporaryDirectory() as scratch:
            write_sources(path := Path(scratch, "sources.csv"), count)
            for where, pool in (("Local", _local), ("Dask", _cluster)):
                output, begun = Path(scratch, f"{where}.parquet"), time.perf_counter()
                with pool() as flags:
                    command = [sys.executable, "-m", "astrobinorb"]
                    command += [*batch_arguments(path, output), *flags]
                    _run(command, output, _KILLED_AT * count)
                    own, worker = _run(command, output, None)
                seconds, counts = time.perf_counter() - begun, _verdicts(QTable.read(output))
                smallest = peaks.setdefault(where, (own, worker))
                sound &= own < _FLAT * smallest[0] and worker < _FLAT * smallest[1]
                sound &= not counts["failed"] and _finished(output) == count
                found = f"{counts['found']} of {counts['binaries']}"
                sizes = f"{own:.0f} MB", f"{worker:.0f} MB"
                rows.append(
                    [f"{count:,}", where, f"{seconds:.0f} s", *sizes, found, counts["false"]]
                )
                print(*rows[-1], sep=" | ", file=sys.stderr)
            sound &= output.read_bytes() == Path(scratch, "Local.parquet").read_bytes()
    names = ["Sources", "Workers", "Time", "Command", "Worker", "Periods found", "False orbits"]
    args.output.write_text(text := f"{rst_table(rows, names)}\n{hardware()}\n", encoding="utf-8")
    print(text, "All is as it should be." if sound else "SOMETHING IS WRONG.", sep="\n")
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
