"""How the hot loops are compiled."""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from .parallel import available_cores

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation is left out: it would undo the careful ordering in Kepler's equation.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
}
# The caller holds the arrays, and counting references to them can take longer than a loop's work.
_INNER = {"no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    # No folder may be writable, or numba's private names may have changed: then do without.
    with suppress(Exception):
        from .kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, into their own loops. It may make no array."""
    return numba.njit(**_OPTIONS | _INNER | {"forceinline": True})(function)


def allocator(function: Function) -> Function:
    """Compile a function that makes an array for a kernel."""
    return numba.njit(**_OPTIONS | _INNER | {"_nrt": True})(function)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call, and that is too long to copy into them."""
    return numba.njit(**_OPTIONS | _INNER)(function)


def _compile_ahead() -> None:
    """Let a spare core compile the kernels of `precompile`. If that fails, this process will."""
    if available_cores() < 2 or os.environ.get("OMP_NUM_THREADS") == "1":
        return
    # It needs only this folder, and the rest of the package would import astropy.
    package, folder = __name__.partition(".")[0], os.fspath(Path(__file__).parents[1])
    script = (
        f"import sys, types; top = sys.modules[{package!r}] = types.ModuleType({package!r}); "
        f"top.__path__ = [{folder!r}]; "
        f"from {__package__} import precompile; precompile.compile_later_kernels()"
    )
    with suppress(OSError):
        quiet, alone = subprocess.DEVNULL, os.environ | {"OMP_NUM_THREADS": "1"}
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", script], stdin=quiet, stdout=quiet, stderr=quiet, env=alone
        )
        atexit.register(process.wait)
        atexit.register(process.terminate)  # the last to be registered runs first


class _FirstCompilation(event.Listener):
    """Tell the user why the first fit is slow, and share the work."""

    told = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.told and module.startswith(__package__):
            self.told = True
            print(
                "astrobinorb: compiling, which takes some seconds; later runs reuse the result",
                file=sys.stderr,
            )
            _compile_ahead()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
