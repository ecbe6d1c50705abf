"""How the hot loops are compiled."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core import event

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation is left out: it would undo the careful ordering in Kepler's equation.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(OSError, RuntimeError):  # no folder can be written: compile in each process
        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, into their own loops."""
    return numba.njit(**_OPTIONS | {"no_cpython_wrapper": True, "forceinline": True})(function)


class _FirstCompilation(event.Listener):
    """Tell the user why the first fit is slow."""

    told = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.told and module.startswith(__package__):
            self.told = True
            print(
                "astrobinorb: compiling, which takes some seconds; later runs reuse the result",
                file=sys.stderr,
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
