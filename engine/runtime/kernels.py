"""numba kernels: compiled on first use, without the GIL, and kept on disk between runs."""

import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from engine.runtime.progress import track

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-add only: reordering sums would make results depend on the vector width.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_lock = threading.Lock()
_kernels: list["Kernel"] = []


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels live, or None if that folder cannot be written.

    numba misses changes to a callee in another file, so the name hashes all kernel sources.
    It also hashes what numba itself keys on, so that a full folder means nothing to compile.
    """
    sources = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if b"engine.runtime.kernels" in (text := path.read_bytes()):
            sources.update(text + f"{path!r} {path.stat().st_mtime_ns}".encode())
    root = os.environ.get("WRONGWAY_CACHE_DIR") or platformdirs.user_cache_dir("wrongway")
    folder = Path(root, f"kernels-{sources.hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class Kernel:
    """A function with one numba signature."""

    def __init__(self, function: Callable[..., None], signature: str) -> None:
        self.function, self.signature = function, signature
        self.dispatcher: Any = None

    def __call__(self, *args: Any) -> None:
        if self.dispatcher is None:
            self.load()
        self.dispatcher(*args)

    def load(self) -> None:
        """Read the machine code from disk, or compile it."""
        with _lock:
            if self.dispatcher is not None:
                return
            if folder := cache_folder():
                users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
                try:
                    self.dispatcher = self._jit(on_disk=True)
                    return
                except Exception:  # A damaged cache fails in many ways; the next start refills it.
                    shutil.rmtree(folder, ignore_errors=True)
                finally:
                    numba.config.CACHE_DIR = users_folder
            self.dispatcher = self._jit(on_disk=False)

    def _jit(self, *, on_disk: bool) -> Any:
        return numba.njit(self.signature, cache=on_disk, **_OPTIONS)(self.function)

    @property
    def was_compiled(self) -> bool:
        """Whether this process had to compile it."""
        return self.dispatcher is not None and not self.dispatcher.stats.cache_hits


def kernel(arguments: str) -> Callable[[F], F]:
    """Declare a kernel by its numba argument types. It writes its results into its arguments."""

    def register(function: F) -> F:
        _kernels.append(Kernel(function, f"void({arguments})"))
        return cast(F, _kernels[-1])

    return register


def helper(function: F) -> F:
    """Declare a function that only kernels call."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def load_kernels() -> int:
    """Load every kernel, with progress on the first start. Returns how many were compiled."""
    if waiting := [each for each in _kernels if each.dispatcher is None]:
        folder = cache_folder()
        on_disk = len(list(folder.rglob("*.nbi"))) if folder else 0
        first_start = on_disk < len(_kernels)
        for each in track(waiting, "Compiling the engine, once") if first_start else waiting:
            each.load()
    return sum(each.was_compiled for each in _kernels)
