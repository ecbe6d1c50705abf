"""Handing stars to a pool a few at a time, and surviving the death of a worker."""

import pickle
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import suppress

from .pools import Pool
from .star import Outcome, Task, failure

_DIED = "the worker died each time it fitted this star; it may have run out of memory"


def outcomes(
    pool: Pool, tasks: Iterable[tuple[str, Task]], most: int
) -> Iterator[tuple[str, Outcome]]:
    """Yield the outcome of each of at ``most`` so many stars, as soon as it is there.

    ``tasks`` is read one ahead, so that a worker need not wait while its next star is read.
    """
    running: dict[Future[Outcome], tuple[str, bytes]] = {}
    lost: list[tuple[str, bytes]] = []

    def finished(timeout: float | None) -> Iterator[tuple[str, Outcome]]:
        for future in wait(running, timeout, FIRST_COMPLETED).done:
            name, task = running.pop(future)
            try:
                yield name, future.result()
            except pool.lost:
                lost.append((name, task))

    try:
        for count, (name, task) in enumerate(tasks):
            if not count:
                _prepare(pool, most)
            pickled = pickle.dumps(tuple(task))
            if len(running) >= pool.capacity():
                yield from finished(None)
            running[pool.submit(pickled)] = name, pickled
            yield from finished(0)
        while running:
            yield from finished(None)
        # Alone, a star has all of the memory, and cannot be blamed for another's crash.
        for name, pickled in lost:
            try:
                yield name, pool.submit(pickled).result()
            except pool.lost:
                yield name, Outcome(failure(ChildProcessError(_DIED)))
    except CancelledError as error:
        raise ConnectionError(
            "the cluster dropped the work; with an output, the same call resumes it"
        ) from error


def _prepare(pool: Pool, stars: int) -> None:
    """Survive one death. After a second, stop rather than blame every star in turn."""
    with suppress(pool.lost):
        return pool.prepare(stars)
    try:
        pool.prepare(stars)
    except pool.lost as error:
        raise ChildProcessError(f"the workers die before they fit any star: {error}") from error
