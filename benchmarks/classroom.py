"""A class on one server: every visitor opens the same scenario, then changes their own.

    uv run benchmarks/classroom.py [--visitors 30] [--rounds 4] [--pause 20]

The visitors speak Streamlit's websocket protocol on loopback, so a latency runs from a change to
the end of the page's script, and leaves out the browser's painting.
"""

import argparse
import json
import math
import os
import random
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from engine.cli import main as wrongway
from engine.runtime.cache import CACHE, computed
from engine.runtime.memory import MEGABYTE

PATIENCE = 600
QUANTILE = "PFE quantile, %"


def _serve(*arguments: str) -> None:
    """The dashboard, which also answers each line of its input with what it holds."""
    answers, sys.stdout = sys.stdout, sys.stderr

    def answer() -> None:
        for _ in sys.stdin:
            status = Path("/proc/self/statm")
            pages = int(status.read_text().split()[1]) if status.exists() else 0
            resident = pages * os.sysconf("SC_PAGE_SIZE") if pages else 0
            print(json.dumps([dict(computed), CACHE.used, resident]), file=answers, flush=True)
        os._exit(0)

    threading.Thread(target=answer, daemon=True).start()
    wrongway(arguments)


class Visitor:
    """A session of its own. `seen` is every byte that it was ever sent."""

    def __init__(self, connection: Any) -> None:
        self.connection, self.page, self.seen = connection, "", bytearray()
        self.widgets: dict[str, str] = {}
        self.figures: dict[str, str] = {}

    def _run(self, **widget: Any) -> float:
        request, started = BackMsg(), time.perf_counter()
        request.rerun_script.page_name = self.page
        if widget:
            request.rerun_script.widget_states.widgets.add(**widget)
        self.connection.send(request.SerializeToString())
        self.widgets, self.figures = {}, {}
        while True:
            self.seen += (data := self.connection.recv(PATIENCE))
            message = ForwardMsg.FromString(data)
            if message.HasField("delta"):
                self._look(message.delta)
            elif message.HasField("script_finished"):
                if message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                    return time.perf_counter() - started
                if message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                    raise RuntimeError(f"The page {self.page} did not finish")

    def _look(self, delta: Any) -> None:
        if tabs := delta.add_block.tab_container.id:
            self.widgets.setdefault("tabs", tabs)
        if kind := delta.new_element.WhichOneof("type"):
            element = getattr(delta.new_element, kind)
            if kind == "exception" or (kind == "alert" and element.format == element.ERROR):
                raise RuntimeError(f"The page {self.page} shows {element}")
            if kind == "metric":
                self.figures[element.label] = element.body
            elif hasattr(element, "id") and hasattr(element, "label"):
                self.widgets[element.label] = element.id

    def opens(self, page: str) -> float:
        self.page = page
        return self._run()

    def sets(self, label: str, value: str | float) -> float:
        kind = "string_value" if isinstance(value, str) else "double_value"
        return self._run(id=self.widgets[label], **{kind: value})


@dataclass
class Server:
    process: subprocess.Popen[str]
    port: int
    connections: ExitStack

    def visitor(self) -> Visitor:
        connection = connect(
            f"ws://127.0.0.1:{self.port}/_stcore/stream",
            sock=socket.create_connection(("127.0.0.1", self.port)),
            max_size=None,
            ping_interval=None,
            open_timeout=PATIENCE,
        )
        return Visitor(self.connections.enter_context(connection))

    def holds(self) -> tuple[Counter[str], int, int]:
        """How often each stage has run, and the bytes in the cache and in the whole process."""
        print(file=self.process.stdin, flush=True)
        stages, cached, resident = json.loads(self.process.stdout.readline())
        return Counter(stages), cached, resident


@contextmanager
def server(scenario: str, cache_mb: int) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, __file__, "serve", scenario, "--no-browser", f"--port={port}"]
    environment = os.environ | {"WRONGWAY_CACHE_MB": str(cache_mb)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:
        try:
            while process.poll() is None:
                with socket.socket() as knock:
                    if knock.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            with ExitStack() as connections:
                yield Server(process, port, connections)
        finally:
            process.kill()


def together(visitors: list[Visitor], act: Callable[[int, Visitor], Any]) -> list[Any]:
    with ThreadPoolExecutor(len(visitors)) as pool:
        return list(pool.map(act, range(len(visitors)), visitors))


def _report(what: str, seconds: Iterable[float], remark: str = "") -> None:
    times = sorted(seconds)
    figures = statistics.median(times), times[math.ceil(0.95 * len(times)) - 1], times[-1]
    print(f"{what:<44}{''.join(f'{each:8.2f}' for each in figures)}  {remark}", flush=True)


def _beside_a_heavy_request(heavy: Visitor, other: Visitor) -> None:
    with ThreadPoolExecutor(1) as pool:
        request, times = pool.submit(heavy.sets, "Paths", "100,000"), list[float]()
        while not (times and request.done()):
            times.append(other.sets(QUANTILE, 60 + len(times) / 100))
    _report("One change, beside a heavy request", times, f"which took {request.result():.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenario", default="example-bank")
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--rounds", type=int, default=4, help="of a new seed for everyone")
    parser.add_argument("--pause", type=float, default=20, help="seconds between one's changes")
    parser.add_argument("--cache-mb", type=int, default=1024)
    options = parser.parse_args()
    with server(options.scenario, options.cache_mb) as room:
        teacher = room.visitor()
        teacher.opens("exposure")
        print(f"{'Seconds':<44}{'median':>8}{'95%':>8}{'worst':>8}")
        _report("One change, alone", [teacher.sets(QUANTILE, 70 + k) for k in range(5)])
        visitors = [room.visitor() for _ in range(options.visitors)]
        _report("All open the page at once", together(visitors, lambda _, v: v.opens("exposure")))
        before = room.holds()[0]
        times = together(visitors, lambda _, v: v.sets("Seed", 7))
        runs = (room.holds()[0] - before)["simulate_paths"]
        _report("All take the same new seed at once", times, f"simulations run: {runs}")
        times = together(visitors, lambda n, v: v.sets(QUANTILE, 80 + n / 100))
        _report("All make a change of their own at once", times)

        def at_their_own_pace(number: int, visitor: Visitor) -> Iterator[float]:
            pauses = random.Random(number)
            for change in range(2):
                time.sleep(pauses.uniform(0, options.pause) + change * options.pause / 2)
                yield visitor.sets(QUANTILE, 85 + change + number / 100)

        paced = together(visitors, lambda n, v: list(at_their_own_pace(n, v)))
        _report(f"Each changes every {options.pause:g} s or so", (t for ts in paced for t in ts))
        for turn in range(1, options.rounds + 1):
            times = together(visitors, lambda n, v, turn=turn: v.sets("Seed", 1000 * turn + n))
            _, cached, resident = room.holds()
            memory = f"cache {cached // MEGABYTE:,} MB, process {resident // MEGABYTE:,} MB"
            _report(f"All take a seed of their own, round {turn}", times, memory)
        _beside_a_heavy_request(visitors[0], teacher)


if __name__ == "__main__":
    _serve(*sys.argv[2:]) if sys.argv[1:2] == ["serve"] else main()
