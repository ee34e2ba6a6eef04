"""Spreading a book over a Dask cluster.

Workers run the analyses on a few counterparties at a time, and send back the results of the
outermost stages: profiles, allocations, sensitivities. The analyses then run here as ever, and find
those results waiting. So the tables are those of one process, and what no worker sent is computed
here.
"""

import hashlib
import pickle
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from engine.analyses.book.book import open_book
from engine.analyses.execution.partition import shares
from engine.analyses.registry import ANALYSES
from engine.runtime.cache import recording
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.faults import refusal

SIMULATED = ("exposure", "xva", "capital", "what_if")
_LIBRARIES = ("QuantLib", "numba", "NumPy", "SciPy")
_SHARES_A_WORKER = 4
_ANSWER_SECONDS = 5
_WORKER_SECONDS = 30
"""How long the cluster may be without any worker."""
_POLL_SECONDS = 0.5
_SAME_VERSION = "Install the same versions for the scheduler and every worker."
_MORE_MEMORY = "Give the workers more memory, lower their WRONGWAY_CACHE_MB, or use fewer paths."
_RUN_HERE = "Run without --scheduler to see whether it fails on this machine too."


@dataclass
class ClusterRun:
    """What came back. `results` are for `cache.knowing`; `done` counts shares by worker."""

    shares: int = 0
    done: Counter[str] = field(default_factory=Counter)
    results: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        if not self.shares:
            return "The cluster is not used, since no trades are simulated."
        count, left = len(self.done), self.shares - self.done.total()
        workers = "1 worker" if count == 1 else f"{count} workers"
        rest = " The rest were lost on the cluster, and are computed here." if left else ""
        return f"{workers} computed {self.done.total()} of {self.shares} shares of the book.{rest}"


class _Failure(NamedTuple):
    """Why a worker did not compute its share."""

    problem: str
    remedy: str


@cache
def _fingerprint() -> dict[str, str]:
    """The version of each package that computes, and as Wrongway's a hash of its code. Results are
    keyed by their inputs alone, so both ends must run the same code.
    """
    root = Path(__file__).parents[2]
    paths = (path for path in root.rglob("*.py") if not path.is_relative_to(root / "_app"))
    sources = sorted(path.read_bytes().replace(b"\r", b"") for path in paths)
    code = hashlib.sha256(b"".join(sources)).hexdigest()[:16]
    return {"Wrongway": code} | {name: version(name) for name in _LIBRARIES}


def _compute(
    fingerprint: dict[str, str], share: bytes, analyses: Sequence[str]
) -> bytes | _Failure:
    """The pickled results of a share's outermost stages, or why there are none."""
    for name, own in _fingerprint().items():
        if own != (wanted := fingerprint.get(name)):
            problem = f"has another version of {name}: {own}, where the command has {wanted}"
            return _Failure(problem, _SAME_VERSION)
    try:
        scenario, results = pickle.loads(share), dict[str, Any]()
        for name in analyses:
            with recording(results), suppress(InputError):  # The client meets and reports it too.
                ANALYSES[name].run(scenario)
        return pickle.dumps(results)
    except MemoryError:
        return _Failure("ran out of memory", _MORE_MEMORY)
    except Exception as error:  # Dask would raise it as the client's own, or as a lost connection.
        return _Failure(f"failed with {type(error).__name__}: {error}", _RUN_HERE)


def _work(
    fingerprint: dict[str, str], share: bytes, analyses: Sequence[str]
) -> tuple[str, bytes | _Failure]:
    """On a worker: its address, and what it computed.

    Both ways the load is bytes, so that Dask neither walks through it nor opens it on the way.
    """
    from distributed import get_worker

    return get_worker().address, _compute(fingerprint, share, analyses)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        remedy = 'Install the extra: pip install ".[cluster]" in a clone of Wrongway.'
        raise refusal("--scheduler", "needs Dask, which is not installed", remedy) from None
    try:
        get_address_host_port(address)  # A client given a malformed one is slow to close.
        return Client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        problem = "does not answer" if isinstance(error, OSError) else f"cannot be used ({error})"
        remedy = "Give --scheduler the address that `dask scheduler` prints, with its port."
        raise refusal(address or "--scheduler", problem, remedy) from None


def _ends(client: Any, future: Any) -> bool:
    """Wait for it, unless the cluster is gone: Dask would wait for a new worker for ever."""
    staffed = time.monotonic()
    while time.monotonic() - staffed < _WORKER_SECONDS and client.status == "running":
        try:
            with suppress(TimeoutError):
                future.exception(_POLL_SECONDS)
                return True
            if client.nthreads():
                staffed = time.monotonic()
        except (CancelledError, OSError):
            break
    return False


def _gather(client: Any, futures: Sequence[Any], address: str) -> ClusterRun:
    from distributed import KilledWorker

    spread, alive = ClusterRun(len(futures)), True
    for future in track(futures, "Waiting for the cluster"):
        if not (alive := alive and _ends(client, future)):
            continue
        try:
            worker, sent = future.result(_WORKER_SECONDS)
        except (KilledWorker, CancelledError, OSError):
            continue
        except Exception as error:  # Its Wrongway is missing, or too different to say so.
            problem = f"could not start the work ({type(error).__name__}: {error})"
            raise refusal(address, problem, _SAME_VERSION) from None
        if isinstance(sent, _Failure):
            raise refusal(f"The worker at {worker}", sent.problem, sent.remedy)
        spread.done[worker] += 1
        spread.results |= pickle.loads(sent)
    return spread


def distribute(address: str, scenario: Scenario, analyses: Sequence[str]) -> ClusterRun:
    """Raises `InputError` if the cluster cannot be used."""
    analyses = [name for name in analyses if name in SIMULATED]
    with _connect(address) as client:
        if not analyses:
            return ClusterRun()
        try:
            book = open_book(scenario)
        except InputError:  # Each analysis decides what that means: capital may do without.
            return ClusterRun()
        try:
            client.wait_for_workers(1, _WORKER_SECONDS)
        except TimeoutError:
            raise refusal(address, "has no workers", "Start some with `dask worker`.") from None
        parts = shares(book, _SHARES_A_WORKER * max(len(client.nthreads()), 1))
        futures = [
            client.submit(_work, _fingerprint(), pickle.dumps(part), analyses, pure=False)
            for part in parts
        ]
        return _gather(client, futures, address)
