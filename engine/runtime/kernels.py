"""numba kernels: compiled on first use, without the GIL, and kept on disk between runs."""

import hashlib
import importlib
import os
import re
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import chain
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
_UNUSED_DAYS = 30


_IMPORT = re.compile(rb"^ *from (engine[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(module: str) -> tuple[bytes, tuple[str, ...]]:
    """What numba would compile of a module, if anything, and the names that it imports."""
    stem = Path(__file__).parents[2].joinpath(*module.split("."))
    path = next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)
    if path is None:
        return b"", ()
    text = path.read_bytes()
    imports = [
        (package + name).decode()
        for package, names in _IMPORT.findall(text)
        for name in [b"", *(b"." + each for each in re.findall(rb"\b[a-z_]\w*", names))]
    ]
    stamp = f"{path!r} {path.stat().st_mtime_ns}".encode()
    return (text + stamp if __name__.encode() in text else b""), tuple(imports)


@cache
def _reachable(module: str) -> frozenset[str]:
    """The module, and all of the engine that it imports."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _source(name)[1]
    return frozenset(found)


@cache
def prune(root: Path) -> None:
    """Delete the kernel folders that no version has opened for a month, and nothing else."""
    for folder in root.glob("engine.*-" + "[0-9a-f]" * 16):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _UNUSED_DAYS * 86_400:
                shutil.rmtree(folder)


@cache
def cache_folder(module: str) -> Path | None:
    """Where a module's compiled kernels live, or None if that folder cannot be written.

    numba misses changes to a callee in another file, so the name hashes every kernel source that
    the module imports. It also hashes what numba itself keys on, so that a full folder means
    nothing to compile.
    """
    sources = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    sources.update(Path(__file__).read_bytes())
    for name in sorted(_reachable(module)):
        sources.update(_source(name)[0])
    root = os.environ.get("WRONGWAY_CACHE_DIR") or platformdirs.user_cache_dir("wrongway")
    folder = Path(root, f"{module}-{sources.hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(folder)
        prune(folder.parent)
    return folder


class Kernel:
    """A function with one numba signature."""

    def __init__(self, function: Callable[..., None], signature: str) -> None:
        self.function, self.signature = function, signature
        self.dispatcher: Any = None

    def __call__(self, *args: Any) -> None:
        self.load()
        self.dispatcher(*args)

    def load(self) -> None:
        """Read the machine code from disk, or compile it."""
        if self.dispatcher is not None:
            return
        with _lock:
            if self.dispatcher is not None:
                return
            if folder := cache_folder(self.function.__module__):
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
    def on_disk(self) -> bool:
        folder = cache_folder(self.function.__module__)
        return bool(folder and any(folder.rglob(f"*.{self.function.__name__}-*.nbi")))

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


def lean(function: F) -> F:
    """Declare a kernel's inner part that allocates nothing. It counts no references to the views
    that it takes, which in a short loop can cost as much as the arithmetic.
    """
    return cast(F, numba.njit(_nrt=False, **_OPTIONS)(function))


def load_kernels(module: str = "engine") -> int:
    """Load the kernels that a module can reach, with progress for those that must be compiled.

    Returns how many were compiled. A kernel that is left out loads when it is first called.
    """
    importlib.import_module(module)
    needed = [each for each in _kernels if each.function.__module__ in _reachable(module)]
    new = [each for each in needed if each.dispatcher is None and not each.on_disk]
    for each in chain(track(new, "Compiling the engine, once"), needed):
        each.load()
    return sum(each.was_compiled for each in needed)
