"""One thread pool for the whole process.

Kernels release the GIL and run here. numba's own `parallel=True` is not used: its default
threading layer aborts the process when two visitors enter it at once.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


@cache
def _pool() -> ThreadPoolExecutor:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = int(os.environ.get("WRONGWAY_THREADS") or cores or 1)
    return ThreadPoolExecutor(threads, thread_name_prefix="wrongway")


def parallel_map(task: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Results in the order of the items. A task must not call a stage or this function."""
    return list(_pool().map(task, items))
