"""A progress bar that appears only on a terminal, and only once work has taken a while."""

import sys
import threading
import time
from typing import Self

from astropy.utils.console import ProgressBar, isatty

_PATIENCE = 1.0  # seconds


class Progress:
    """Called with a stage's name and the fraction of it that is done."""

    def __init__(self, enabled: bool = True) -> None:
        # astropy's bar sets a signal handler, which only the main thread may do.
        main = threading.current_thread() is threading.main_thread()
        self._enabled = enabled and main and isatty(sys.stderr)
        self._started = time.monotonic()
        self._stage: str | None = None
        self._bar: ProgressBar | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()

    def __call__(self, stage: str, fraction: float) -> None:
        """Show how far a stage has come."""
        if not self._enabled or time.monotonic() - self._started < _PATIENCE:
            return
        if self._bar is None or stage != self._stage:
            self._close()
            print(stage, file=sys.stderr)
            self._stage, self._bar = stage, ProgressBar(100, file=sys.stderr)
        self._bar.update(int(100 * min(fraction, 1.0)))

    def _close(self) -> None:
        if self._bar is not None:
            self._bar.__exit__(None, None, None)
            self._bar = None
