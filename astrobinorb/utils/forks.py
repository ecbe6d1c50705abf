"""Sharing out work that threads cannot speed up, where a process can be copied safely."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: More would only wait for the slowest item.
_MOST_PROCESSES = 4
_inherited: list[Callable] = []


def _call(item: Any) -> Any:
    return _inherited[-1](item)


def _processes() -> int:
    # Elsewhere, or beside other threads, a copy can hang on a lock that it inherits.
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.parent_process():
        return 1
    return min(len(os.sched_getaffinity(0)), _MOST_PROCESSES)


def forked_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply ``function`` in copies of this process, which need no imports; or else in this one."""
    if (count := _processes()) > 1:
        context = multiprocessing.get_context("fork")
        with (
            suppress(OSError, BrokenProcessPool),
            ProcessPoolExecutor(count, context, _inherited.append, (function,)) as pool,
        ):
            return list(pool.map(_call, items))
    return [function(item) for item in items]
