"""Settings of glibc's allocator, for processes that Wrongway starts. They do nothing elsewhere."""

import ctypes
import platform

from engine.runtime.memory import MEGABYTE

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_heap() -> None:
    """Give all threads one heap, and let it keep some freed memory for the next array.

    By default each thread has a heap of its own, which keeps the arrays that were freed in it. With
    a thread for each visitor, that adds about a gigabyte to a class of thirty. And memory that goes
    back to the system between two arrays has to be mapped and zeroed again.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 32 * MEGABYTE)  # The most that glibc allows.
        mallopt(_M_TRIM_THRESHOLD, 256 * MEGABYTE)
