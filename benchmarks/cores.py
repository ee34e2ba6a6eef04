"""What the second core gives, on the 100 swaps of against_ore.py.

    uv run benchmarks/cores.py

Each figure is the median wall time of seven runs, from files to CVA, with nothing remembered.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from against_ore import forget, make_job, write_scenario

import engine


def wall_seconds(folder: str) -> float:
    seconds = []
    for _ in range(8):
        forget()
        started = time.perf_counter()
        scenario = engine.load(folder)
        engine.exposure(scenario, compare=False)
        engine.xva(scenario, allocate=False, adjust=False)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds[1:])


def main() -> None:
    for paths in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            write_scenario(make_job(paths), Path(folder))
            command = [sys.executable, __file__, folder]
            one, two = (
                float(subprocess.check_output(command, env=os.environ | {"WRONGWAY_THREADS": n}))
                for n in "12"
            )
        print(f"{paths:,} paths: {one:.3f} s on one core, {two:.3f} s on two, {one / two:.2f}×")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(wall_seconds(sys.argv[1]))
    else:
        main()
