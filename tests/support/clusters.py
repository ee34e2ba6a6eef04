"""A Dask cluster of processes on loopback, started by the manual's own commands."""

import json
import re
import shlex
import subprocess
import sys
import time
from contextlib import ExitStack

from distributed import Client

from engine.runtime.locations import APP_ROOT

PATIENCE = 120
_MANUAL = (APP_ROOT / "docs" / "cluster.md").read_text(encoding="utf-8")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Cluster(ExitStack):
    """`workers` are processes by name. No nanny restarts one that dies."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.workers = folder, {}

    def _start(self, role, replaced, *more):
        command = re.search(rf"^dask {role} .*", _MANUAL, re.M)[0].replace(*replaced)
        words = [sys.executable, "-m", *shlex.split(command), *more]
        process = subprocess.Popen(words, cwd=self.folder)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def start_scheduler(self):
        card = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", ("8786", "0"), "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(card.read_text())["address"]
        self.client = self.enter_context(
            Client(self.address, timeout=PATIENCE, set_as_default=False)
        )

    def living(self):
        return [name for name, process in self.workers.items() if process.poll() is None]

    def addresses(self):
        known = self.client.scheduler_info(n_workers=-1)["workers"]
        return {worker["name"]: address for address, worker in known.items()}

    def staff(self, count):
        """Start workers until at least so many are at work."""
        for _ in range(count - len(self.living())):
            name, at = f"worker-{len(self.workers)}", ("tcp://127.0.0.1:8786", self.address)
            more = "--no-nanny", "--name", name, "--local-directory", self.folder
            self.workers[name] = self._start("worker", at, *more)
        wait_until(lambda: set(self.addresses()) == set(self.living()))

    def kill_when_busy(self, names):
        busy = [self.addresses()[name] for name in names]
        wait_until(lambda: all(self.client.processing()[address] for address in busy))
        for name in names:
            self.workers[name].kill()
            self.workers[name].wait()
