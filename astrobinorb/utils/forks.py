"""Sharing out work that threads cannot speed up, where a process can be copied safely."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: More would only wait for the slowest item.
_MOST_PROCESSES = 4
_THREADS = "/proc/self/task"
_inherited: list[Callable] = []


def _call(item: Any) -> tuple[Any, list[tuple]]:
    """Return the result with its warnings, which a copy could not show."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = _inherited[-1](item)
    return result, [(str(one.message), one.category, one.filename, one.lineno) for one in caught]


def _inherit(function: Callable) -> None:
    # Collecting garbage would touch every inherited object, and so copy all of its pages.
    gc.disable()
    _inherited.append(function)


def _has_other_threads() -> bool:
    """Return whether any thread, of Python or of a library, would run on during a fork."""
    if threading.active_count() > 1:
        return True
    if len(os.listdir(_THREADS)) > 1:
        # Libraries that are ready for a fork, such as OpenBLAS, stop their threads at one.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            if not (child := os.fork()):
                os._exit(0)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    return len(os.listdir(_THREADS)) > 1


def _processes() -> int:
    # Elsewhere, or beside other threads, a copy can hang on a lock that it inherits.
    if sys.platform != "linux" or multiprocessing.parent_process() or _has_other_threads():
        return 1
    return min(len(os.sched_getaffinity(0)), _MOST_PROCESSES)


def _in_copies(function: Callable, items: Sequence) -> list[tuple[Any, list[tuple]]] | None:
    with suppress(OSError, BrokenProcessPool):
        if (count := _processes()) > 1:
            context = multiprocessing.get_context("fork")
            with ProcessPoolExecutor(count, context, _inherit, (function,)) as pool:
                return list(pool.map(_call, items))
    return None


def forked_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply ``function`` in copies of this process, which need no imports; or else in this one."""
    if (found := _in_copies(function, items)) is None:
        return [function(item) for item in items]
    for warning in dict.fromkeys(warning for _, caught in found for warning in caught):
        warnings.warn_explicit(*warning)
    return [result for result, _ in found]
