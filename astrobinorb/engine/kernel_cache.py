"""Compiled kernels on disk, kept so that the cache can cost a recompilation but never a result.

numba's own cache watches only a kernel's own file, though the machine code holds every function
that the kernel calls. It also shares one index between hosts, and raises if a file is damaged.
Here each version of a kernel is one file with a checksum, named after all that it was made from.
"""

import hashlib
import pickle
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_SUFFIX = ".kernel"
_NAME_DIGITS = 16


@cache
def _sources_digest() -> str:
    """Return a digest of the whole engine: a kernel may use any function or constant in it."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    if not sources:
        raise RuntimeError("the engine's source is not there to be read")
    return _name_for([path.read_bytes() for path in sources])


def _name_for(parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_NAME_DIGITS]


class _KernelFiles:
    """Stands in for numba's index and data files. A key holds the signature and the processor."""

    def __init__(self, folder: str, kernel_name: str) -> None:
        self._folder, self._kernel_name = Path(folder), kernel_name
        self._ending = f".{_sources_digest()}{_SUFFIX}"

    def _path(self, key: tuple) -> Path:
        variant = _name_for([key, numba.__version__, np.__version__])
        return self._folder / f"{self._kernel_name}.{variant}{self._ending}"

    def load(self, key: tuple) -> Any:
        checksum, _, content = self._path(key).read_bytes().partition(b"\n")
        return pickle.loads(content) if checksum == _checksum(content) else None

    def save(self, key: tuple, data: Any) -> None:
        content, scratch = dumps(data), self._folder / f"{uuid.uuid4().hex}.part"
        self._remove(keep_current=True)
        try:
            scratch.write_bytes(_checksum(content) + b"\n" + content)
            scratch.replace(self._path(key))
        finally:
            scratch.unlink(missing_ok=True)

    def flush(self) -> None:
        self._remove(keep_current=False)

    def _remove(self, keep_current: bool) -> None:
        for path in self._folder.glob(f"*{_SUFFIX}"):
            if not (keep_current and path.name.endswith(self._ending)):
                with suppress(OSError):  # it may be another user's
                    path.unlink()


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


class KernelCache(FunctionCache):
    """One kernel's cache, in the folder that numba chooses. Any failure counts as a miss."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _KernelFiles(self.cache_path, self._impl.filename_base)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel, or None if it has to be compiled."""
        with suppress(Exception):
            # numba's own would first load all that compiling needs, which takes longer than a fit.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep the compiled kernel, if the disk allows."""
        with suppress(Exception):
            super().save_overload(sig, data)
