"""Where the fits run: processes on this machine, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any, Protocol

from ..exceptions import InputError
from ..utils.garbage import spare_imports
from ..version import __version__
from .star import Bundle, Finished, compile_kernels, fit_stars, import_engine

# The cores are shared out by star. Threaded linear algebra can also change the last digits.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
#: Otherwise the GNU C library hands NumPy's larger temporary arrays back to the system, and each
#: new one pays for its pages again. The spare memory is this many bytes.
_SPARE_HEAP = {"MALLOC_TOP_PAD_": str(2**24), "MALLOC_MMAP_THRESHOLD_": str(2**24)}
#: Bundles for a cluster that has no worker yet. Each one that waits is held in memory.
_LEAST_BACKLOG = 8


class Pool(Protocol):
    """Workers that have compiled what a fit needs. A dead worker's future raises ``lost``."""

    lost: type[Exception]

    def warm_up(self) -> None:
        """Begin what `prepare` would for two stars, while the caller is still finding them."""

    def prepare(self, stars: int) -> None:
        """Compile once for each machine; its other workers then find the result on disk."""

    def capacity(self) -> int:
        """Return how many bundles to have submitted at a time."""

    def submit(self, bundle: Bundle) -> "Future[Finished]":
        """Start on some stars."""

    def close(self) -> None:
        """Stop whatever is still running."""


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it, even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    spare_imports()
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class LocalPool:
    """Processes of loky, which unlike those of multiprocessing do not run the user's script again.

    Each has an executor to itself, because a death breaks every future of an executor.
    """

    def __init__(self, workers: int | None) -> None:
        from joblib.externals import loky

        self._loky = loky
        self.lost: type[Exception] = loky.BrokenProcessPool
        self._workers = workers or loky.cpu_count()
        self._last: dict[Any, Future] = {}
        self._warming: list[Future] = []

    def warm_up(self) -> None:  # noqa: D102
        self._warming = [*map(self._submit, (compile_kernels, import_engine)[: self._workers])]

    def prepare(self, stars: int) -> None:  # noqa: D102
        if self._warming and not any(future.exception() for future in self._warming):
            return
        wait(self._last.values())
        compiled = self._submit(compile_kernels)
        for _ in range(min(self._workers, stars) - 1):  # meanwhile the others start
            self._submit(import_engine)
        compiled.result()
        wait(self._last.values())

    def capacity(self) -> int:  # noqa: D102
        return self._workers

    def submit(self, bundle: Bundle) -> "Future[Finished]":  # noqa: D102
        return self._submit(fit_stars, __version__, bundle, 1)

    def close(self) -> None:  # noqa: D102
        for executor, future in self._last.items():
            executor.shutdown(kill_workers=not future.done())

    def _submit(self, *call: Any) -> Future:
        executor = next((one for one, future in self._last.items() if future.done()), None)
        if executor is None:
            executor = self._loky.ProcessPoolExecutor(
                1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD | _SPARE_HEAP
            )
        try:
            self._last[executor] = executor.submit(*call)
        except self.lost:
            del self._last[executor]
            executor.shutdown()
            return self._submit(*call)
        return self._last[executor]


class OwnProcess:
    """No workers at all, for a process that may not have children, as in a multiprocessing.Pool."""

    lost: type[Exception] = ChildProcessError

    def warm_up(self) -> None:  # noqa: D102
        pass

    def prepare(self, stars: int) -> None:  # noqa: D102
        pass

    def capacity(self) -> int:  # noqa: D102
        return 1

    def submit(self, bundle: Bundle) -> "Future[Finished]":  # noqa: D102
        future: Future[Finished] = Future()
        future.set_result(fit_stars(__version__, bundle, 1))
        return future

    def close(self) -> None:  # noqa: D102
        pass


def local_pool(workers: int | None) -> Pool:
    """Return workers on this machine."""
    return OwnProcess() if multiprocessing.current_process().daemon else LocalPool(workers)


def _fit_on_cluster(version: str, bundle: Bundle) -> Finished:
    from distributed import get_worker

    # A worker fits one star at a time, so that one may have all of its threads.
    return fit_stars(version, bundle, get_worker().state.nthreads)


class DaskPool:
    """A cluster, whose scheduler moves a lost worker's stars to the others."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import dask
            from distributed import Client, KilledWorker
        except ImportError:
            raise ImportError('a scheduler needs Dask: pip install "dask[distributed]"') from None
        if not isinstance(scheduler, str | Client):
            raise InputError(
                f"scheduler must be an address or a Dask Client, not {scheduler!r:.60}"
            )
        self._client: Any
        self.lost: type[Exception] = KilledWorker
        self._own_client = isinstance(scheduler, str)
        try:
            own = self._own_client
            # A client would keep its last thousand messages, and each holds a bundle.
            with dask.config.set({"distributed.admin.low-level-log-length": 0}):
                self._client = Client(scheduler, set_as_default=False) if own else scheduler
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
        self._executor = self._client.get_executor(pure=False)

    def warm_up(self) -> None:  # noqa: D102
        pass

    def prepare(self, stars: int) -> None:  # noqa: D102
        hosts = {address.rpartition(":")[0]: address for address in self._client.nthreads()}
        futures = [
            self._client.submit(compile_kernels, workers=one, allow_other_workers=True, pure=False)
            for one in hosts.values()
        ]
        self._client.gather(futures)

    def capacity(self) -> int:  # noqa: D102
        with self._connected():
            threads = sum(self._client.nthreads().values())
        # A backlog keeps the workers busy, and tells an adaptive cluster to grow.
        return max(4 * threads, _LEAST_BACKLOG)

    def submit(self, bundle: Bundle) -> "Future[Finished]":  # noqa: D102
        with self._connected():
            return self._executor.submit(_fit_on_cluster, __version__, bundle)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Report a lost scheduler as its futures do, whichever call meets the loss first."""
        if self._client.status != "running":
            raise CancelledError
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise CancelledError from error
            raise

    def close(self) -> None:  # noqa: D102
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
        if self._own_client:
            self._client.close()
