"""One heap for all of a server's threads."""

import ctypes
import platform

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """glibc gives threads heaps of their own, and each keeps the arrays that were freed in it. With
    a thread for each visitor, that adds about a gigabyte to a class of thirty.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
