"""Threads and random streams, arranged so that results do not depend on the number of threads."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

import numpy as np

Result = TypeVar("Result")
Progress = Callable[[str, float], None]


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """One fit's thread pool, random streams and progress report.

    Work is cut into chunks whose size does not depend on the number of threads, and each chunk
    has its own stream. The pool lives only inside ``with``, so forking between fits is safe.
    """

    def __init__(self, seed: int, threads: int = 1, progress: Progress | None = None) -> None:
        self._seed = seed
        self._streams = itertools.count()
        self._helpers = threads - 1
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self.report: Progress = progress or (lambda stage, fraction: None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def stream(self) -> np.random.Generator:
        """Return the next independent random stream."""
        key = (next(self._streams),)
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=key))

    def map(
        self, function: Callable[..., Result], *arguments: Iterable, stage: str | None = None
    ) -> list[Result]:
        """Call ``function`` on each set of arguments, reporting progress as ``stage`` if given."""
        waiting = deque(enumerate(zip(*arguments, strict=True)))
        count, results = len(waiting), dict[int, Result]()

        def work(stage: str | None = None) -> None:
            while True:
                try:
                    number, call = waiting.popleft()
                except IndexError:
                    return
                results[number] = function(*call)
                if stage is not None:
                    self.report(stage, len(results) / count)

        # This thread works too: waking another takes as long as a small chunk.
        wanted = min(self._helpers, count - 1)
        helpers = [self._pool.submit(work) for _ in range(wanted)] if self._pool else []
        try:
            work(stage)
        finally:
            waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        if stage is not None:
            self.report(stage, 1.0)
        return [results[number] for number in range(count)]

    def rows(
        self, function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, size: int
    ) -> np.ndarray:
        """Apply ``function`` to the rows of ``points``, at most ``size`` at a time."""
        return np.concatenate(self.map(function, [points[s] for s in chunks(len(points), size)]))


def chunks(count: int, size: int) -> list[slice]:
    """Cut ``count`` items into equal slices of at most ``size``; an even number if worthwhile."""
    pieces = 1 if count <= size // 4 else 2 * -(-count // (2 * size))
    edges = [count * piece // pieces for piece in range(pieces + 1)]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]
