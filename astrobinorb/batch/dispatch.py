"""Handing stars to a pool in bundles, and surviving the death of a worker."""

import itertools
import pickle
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import suppress

from .pools import Pool
from .star import Bundle, Finished, Outcome, Task, failure

_DIED = "the worker died each time it fitted this star; it may have run out of memory"
#: A bundle is meant to take this many seconds: enough to make up for sending it, and little to
#: lose. It has at most this many stars, and this share of those that each worker has yet to get.
_BUNDLE_SECONDS, _LARGEST_BUNDLE, _SHARE_OF_REST = 0.25, 64, 0.25
#: What is remembered of the stars' times after each bundle.
_MEMORY = 0.9


class _Pace:
    """How long stars have taken of late."""

    def __init__(self) -> None:
        self._stars = self._seconds = 0.0

    def record(self, finished: Finished) -> None:
        self._stars = _MEMORY * self._stars + len(finished.outcomes)
        self._seconds = _MEMORY * self._seconds + finished.seconds

    def bundle_size(self, left_for_each: float) -> int:
        """Return no more stars than have been timed, since the first few may all be quick."""
        affordable = _BUNDLE_SECONDS * self._stars / (self._seconds + 1e-9)
        sizes = affordable, self._stars, _LARGEST_BUNDLE, _SHARE_OF_REST * left_for_each
        return max(int(min(sizes)), 1)


def outcomes(
    pool: Pool, tasks: Iterable[tuple[str, Task]], most: int
) -> Iterator[tuple[str, Outcome]]:
    """Yield the outcome of each of at ``most`` so many stars, as soon as its bundle is done.

    ``tasks`` is read one bundle ahead, so that a worker need not wait for its next.
    """
    running: dict[Future[Finished], Bundle] = {}
    lost: Bundle = {}
    pace, waiting, sent = _Pace(), iter(tasks), 0

    def taken(done: Iterable[Future[Finished]]) -> Iterator[tuple[str, Outcome]]:
        for future in done:
            bundle = running.pop(future)
            try:
                pace.record(finished := future.result())
                yield from finished.outcomes.items()
            except pool.lost:
                lost.update(bundle)

    try:
        size = 1
        while bundle := {
            name: pickle.dumps(task) for name, task in itertools.islice(waiting, size)
        }:
            if not sent:
                _prepare(pool, most)
            capacity = pool.capacity()  # a cluster is asked each time
            if len(running) >= capacity:
                wait(running, None, FIRST_COMPLETED)
            running[pool.submit(bundle)], sent = bundle, sent + len(bundle)
            yield from taken(wait(running, 0).done)
            size = pace.bundle_size((most - sent) / capacity)
        while running:
            yield from taken(wait(running, None, FIRST_COMPLETED).done)
        # Alone, a star has all of the memory, and cannot be blamed for another's crash.
        for name, pickled in lost.items():
            try:
                yield from pool.submit({name: pickled}).result().outcomes.items()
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
