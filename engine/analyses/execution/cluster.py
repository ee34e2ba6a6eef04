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
from pathlib import Path
from typing import Any

from engine.analyses.book.book import open_book
from engine.analyses.execution.partition import shares
from engine.analyses.registry import ANALYSES
from engine.runtime.cache import recording
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.faults import refusal

SIMULATED = ("exposure", "xva", "capital")
_SHARES_A_WORKER = 4
_ANSWER_SECONDS = 5
_WORKER_SECONDS = 30
"""How long the cluster may be without any worker."""
_POLL_SECONDS = 0.5
_SAME_VERSION = "Install the same version of Wrongway for the scheduler and every worker."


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
        workers = f"{count} worker{'s' * (count != 1)}"
        rest = " The rest were lost on the cluster, and are computed here." * (left > 0)
        return f"{workers} computed {self.done.total()} of {self.shares} shares of the book.{rest}"


@cache
def _fingerprint() -> str:
    """Results are keyed by their inputs alone, so both ends must run the same code."""
    root = Path(__file__).parents[2]
    paths = (path for path in root.rglob("*.py") if not path.is_relative_to(root / "_app"))
    sources = sorted(path.read_bytes().replace(b"\r", b"") for path in paths)
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _work(fingerprint: str, share: bytes, analyses: Sequence[str]) -> tuple[str, bytes] | None:
    """On a worker: its address and results, or None if its code is not the client's.

    Both ways the load is bytes, so that Dask neither walks through it nor opens it on the way.
    """
    from distributed import get_worker

    if fingerprint != _fingerprint():
        return None
    scenario, results = pickle.loads(share), dict[str, Any]()
    for name in analyses:
        with recording(results), suppress(InputError):  # The client meets it too, and reports it.
            ANALYSES[name].run(scenario)
    return get_worker().address, pickle.dumps(results)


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
            sent = future.result(_WORKER_SECONDS)
        except (KilledWorker, CancelledError, OSError):
            continue
        except Exception as error:  # Raised on another machine, for whatever is amiss there.
            problem = f"could not run the work ({type(error).__name__}: {error})"
            raise refusal(address, problem, _SAME_VERSION) from None
        if sent is None:
            raise refusal(address, "has a worker with another version of Wrongway", _SAME_VERSION)
        spread.done[sent[0]] += 1
        spread.results |= pickle.loads(sent[1])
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
