"""The checkout beside an earlier release."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .checkouts import CHECKOUT, FIRST, PREVIOUS, beside_release, python_in, released
from .harness import Effort
from .report import Line

_SCRIPT = Path(__file__).with_name("any_release.py")
_TIED = ("hd4747_hgca", "hd164922", "hip111805")


def fits(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time a robust fit of real data, and a catalogue of small fits."""
    stars = effort.catalogue_stars
    for work, name, size in (
        ("Robust fit with a jitter, wr140", "wr140", min(effort.effective_samples, 10_000)),
        (f"{stars} of the paper's binary, 1,000 samples each", "catalogue", stars),
    ):
        now, before = (
            float(python_in(checkout, _SCRIPT, name, folder, size))
            for checkout in (CHECKOUT, released(FIRST))
        )
        yield beside_release(work, now, before, FIRST)


def tied_fits(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time the fits in which the masses tie several amplitudes. Each has the mean of some seeds."""
    times = [
        python_in(checkout, _SCRIPT, ",".join(_TIED), folder, effort.repeats).split()
        for checkout in (CHECKOUT, released(PREVIOUS))
    ]
    for name, now, before in zip(_TIED, *times, strict=True):
        yield beside_release(f"Default fit, {name}", float(now), float(before))


def first_run(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time the command with nothing compiled, in turn with each checkout. Each has its best."""
    seconds: dict[Path, list[float]] = {}
    for checkout in (CHECKOUT, released(PREVIOUS)) * min(effort.repeats, 2):
        with tempfile.TemporaryDirectory() as cache:
            begun = time.perf_counter()
            python_in(checkout, "-m", "astrobinorb", "fit", "--example", NUMBA_CACHE_DIR=cache)
            seconds.setdefault(checkout, []).append(time.perf_counter() - begun)
    now, before = map(min, seconds.values())
    yield beside_release("The example, the first time", now, before)


def tests(folder: Path, effort: Effort) -> Iterator[Line]:
    """Time the README's test command. The earlier release also needs the package corner."""
    seconds = []
    for checkout in (CHECKOUT, released(FIRST)):
        with tempfile.TemporaryDirectory() as cache:  # so that both have to compile
            variables = {"NUMBA_CACHE_DIR": cache, "ASTROBINORB_REFERENCE_DATA": folder}
            begun = time.perf_counter()
            python_in(checkout, "-m", "pytest", *effort.pytest_flags, **variables)
            seconds.append(time.perf_counter() - begun)
    yield beside_release("The test command", seconds[0], seconds[1], FIRST)
