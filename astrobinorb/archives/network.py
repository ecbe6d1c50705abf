"""One way to wait for a service, and to say what went wrong."""

import importlib.util
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

import astropy.units as u

from ..exceptions import InputError

DEFAULT_TIMEOUT = 2 * u.min

Reply = TypeVar("Reply")


def ask(service: str, request: Callable[[], Reply], timeout: u.Quantity) -> Reply:
    """Return what ``request`` returns, or raise `TimeoutError` or `ConnectionError`."""
    if importlib.util.find_spec("astroquery") is None:
        raise ImportError(f"asking {service} needs astroquery: pip install astroquery")
    seconds = timeout_seconds(timeout)
    future: Future[Reply] = Future()

    def run() -> None:
        try:
            future.set_result(request())
        except Exception as error:  # each client fails in ways of its own
            future.set_exception(error)

    # The clients for SIMBAD and Gaia have no time-out, and a daemon cannot hold up the exit.
    threading.Thread(target=run, daemon=True).start()
    failure = future.exception() if wait([future], seconds).done else TimeoutError()
    if failure is None:
        return future.result()
    if _is_timeout(failure):
        raise TimeoutError(
            f"{service} did not answer within {seconds:g} s; try again, or pass a longer timeout"
        ) from failure
    reason = " ".join(str(failure).split())[:300] or type(failure).__name__
    raise ConnectionError(f"{service} gave no usable answer: {reason}") from failure


def timeout_seconds(timeout: u.Quantity) -> float:
    """Return a time-out in seconds."""
    if not isinstance(timeout, u.Quantity) or not timeout.unit.is_equivalent(u.s) or timeout <= 0:
        raise InputError(f"timeout must be a positive time, such as 60 * u.s, not {timeout!r}")
    return min(float(timeout.to_value(u.s)), threading.TIMEOUT_MAX)


def checked_name(name: object) -> str:
    """Return a star's name with single spaces."""
    words = name.split() if isinstance(name, str) and len(name) <= 200 else []
    if not words or not "".join(words).isprintable():
        raise InputError(f"{name!r:.60} is not the name of a star")
    return " ".join(words)


def _is_timeout(error: BaseException | None) -> bool:
    while error is not None:
        # requests, astroquery and the standard library each have a class of their own.
        if "Timeout" in type(error).__name__:
            return True
        error = error.__cause__ or error.__context__
    return False
