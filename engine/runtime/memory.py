"""How much memory this process may use, and how that is shared out."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

MEGABYTE = 1 << 20
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_PROGRAM = 400 * MEGABYTE
"""What Python, the libraries and the kernels take before any work."""
_UNUSED_ADDRESSES = 1024 * MEGABYTE
"""What libraries and threads reserve and never fill. Only `ulimit -v` counts it."""
_MOST_CACHE, _MOST_SCRATCH = 1024 * MEGABYTE, 256 * MEGABYTE


def _limits() -> Iterator[int]:
    """The user's, the container's, the machine's and the shell's, in bytes, where known."""
    if stated := os.environ.get("WRONGWAY_MEMORY_MB"):
        yield int(stated) * MEGABYTE
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # There is no such file, or it says "max".
            yield int(Path(path).read_text())
    if sys.platform != "win32":
        import resource

        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if (addresses := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield addresses - _UNUSED_ADDRESSES


@cache
def _room() -> int:
    """The bytes that the lowest limit leaves for the cache and the work together."""
    return max(min(_limits(), default=sys.maxsize) - _PROGRAM, 0)


def cache_bytes() -> int:
    """The cache's budget: `WRONGWAY_CACHE_MB`, or else a gigabyte or a quarter of the room."""
    if stated := os.environ.get("WRONGWAY_CACHE_MB"):
        return int(stated) * MEGABYTE
    return min(_MOST_CACHE, _room() // 4)


def working_bytes() -> int:
    """What is left for the work under way, beside a full cache. A cache that is allowed more than
    half of the room is taken never to fill it.
    """
    return _room() - min(cache_bytes(), _room() // 2)


def scratch_bytes() -> int:
    """The part of `working_bytes` in which one piece of work may keep results for itself."""
    return min(_MOST_SCRATCH, working_bytes() // 4)
