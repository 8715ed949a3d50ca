"""Compilation of hot loops, cached on disk."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, serialize
from numba.core.caching import FunctionCache

from models.errors import notices
from models.numerics.vectors import FloatArray

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: reassociation would undo the care taken over rounding.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_LINE = 8  # floats in a cache line


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Where no cache folder is writable, each process compiles anew."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)  # what `cache=True` does, with a class of our own
    return cast(Function, compiled)


class _Cache(FunctionCache):
    """numba trusts its files. One that is cut short stops every run, and garbled machine code would be executed.

    Here an entry carries its key and a digest, and any that does not match them is compiled and stored anew.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            notices.info(f"The kernels cannot be cached: {error.strerror}. NUMBA_CACHE_DIR can name another folder.")


class _CheckedFiles:
    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            digest, content = self._files.load(("checked", key))
            if digest == sha256(content).digest():
                own_key, compiled = pickle.loads(content)
                return compiled if own_key == key else None
        return None

    def save(self, key: Any, compiled: Any) -> None:
        content = serialize.dumps((key, compiled))
        entry = ("checked", key), (sha256(content).digest(), content)
        try:
            self._files.save(*entry)
        except Exception:  # the index is damaged
            self.flush()
            self._files.save(*entry)


class _CompilingNotice(event.Listener):
    """Explains the pause, once, when one of our kernels is not in the cache."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith(("models.", "fitting.")):
            self.said = True
            notices.info("Compiling the numerical kernels. Later runs load them from a cache.")

    def on_end(self, event: Any) -> None:
        """Nothing to add when compilation ends."""


event.register("numba:compile", _CompilingNotice())


@kernel
def aligned(count: int) -> FloatArray:
    """An empty work array that starts on a cache line. In any other, each of the widest vectors straddles two."""
    room = np.empty(count + _LINE)
    return room[-(np.int64(room.ctypes.data) // room.itemsize) % _LINE :][:count]
