"""The checkout beside an earlier release, which is taken from git."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .harness import Effort
from .report import Line, compared

FIRST, SECOND = "82e6bd6", "9fb0f0c"
_CHECKOUT = Path(__file__).parents[1]


@contextmanager
def _checkouts(release: str) -> Iterator[tuple[Path, Path]]:
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", release], cwd=_CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        yield _CHECKOUT, Path(earlier)


def _python(checkout: Path, folder: Path, *arguments: object) -> str:
    """Run Python with one checkout's package, and return what it prints."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as cache:  # so that both have to compile
        own = {
            "PYTHONPATH": checkout,
            "ASTROBINORB_REFERENCE_DATA": folder,
            "NUMBA_CACHE_DIR": cache,
        }
        environment = os.environ | {name: str(path) for name, path in own.items()}
        return subprocess.check_output(command, cwd=checkout, env=environment, text=True)


def _line(work: str, now: float, before: float, release: str = FIRST) -> Line:
    return compared(work, f"{now:.3g} s", f"{release}, {before:.3g} s", before / now)


def fits(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time a robust fit of real data, and a catalogue of small fits."""
    script, stars = Path(__file__).with_name("any_release.py"), effort.catalogue_stars
    with _checkouts(FIRST) as both:
        for work, name, size in (
            ("Robust fit with a jitter, wr140", "wr140", min(effort.effective_samples, 10_000)),
            (f"{stars} of the paper's binary, 1,000 samples each", "catalogue", stars),
        ):
            yield _line(
                work, *(float(_python(one, folder, script, name, folder, size)) for one in both)
            )


def tied_fits(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time the fits in which the masses tie several amplitudes. Each has the mean of some seeds."""
    script, names = (
        Path(__file__).with_name("any_release.py"),
        ("hd4747_hgca", "hd164922", "hip111805"),
    )
    with _checkouts(SECOND) as both:
        times = [
            _python(one, folder, script, ",".join(names), folder, effort.repeats) for one in both
        ]
    for name, now, before in zip(names, *map(str.split, times), strict=True):
        yield _line(f"Default fit, {name}", float(now), float(before), SECOND)


def first_run(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time the command with nothing compiled, in turn with each checkout. Each has its best."""
    seconds: dict[Path, list[float]] = {}
    with _checkouts(SECOND) as both:
        for checkout in both * min(effort.repeats, 2):
            begun = time.perf_counter()
            _python(checkout, folder, "-m", "astrobinorb", "fit", "--example")
            seconds.setdefault(checkout, []).append(time.perf_counter() - begun)
    now, before = map(min, seconds.values())
    yield _line("The example, the first time", now, before, SECOND)


def tests(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time the README's test command. The earlier release also needs the package corner."""
    seconds = []
    with _checkouts(FIRST) as both:
        for checkout in both:
            begun = time.perf_counter()
            _python(checkout, folder, "-m", "pytest", *effort.pytest_flags)
            seconds.append(time.perf_counter() - begun)
    yield _line("The test command", *seconds)
