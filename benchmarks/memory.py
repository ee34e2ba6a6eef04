"""How time and memory grow with the paths and the dates, up to the stated limits.

    uv run benchmarks/memory.py [--only bank]

Each run is `exposure` and `xva` in a process of its own, so that its peak memory is its own. All of
them take about two minutes of CPU. The system's time, which goes on handing out memory, is given
apart: on a virtual machine it varies severalfold between runs.
"""

import argparse
import json
import resource
import subprocess
import sys

import engine
from engine.runtime.kernels import load_kernels
from engine.runtime.malloc import tune_heap

RUNS = {
    "bank": [(10_000, "3M"), (100_000, "3M")],
    "paths": [(100_000, "3M"), (1_000_000, "3M")],
    "dates": [(50_000, "10D"), (50_000, "1D")],
}
"""The paths and step of each pair of runs. The last two value one margined swap on the grid."""


def scenario_for(name: str, paths: int, step: str) -> engine.Scenario:
    if name == "bank":
        return engine.load("example-bank").edit("simulation", paths=paths, step=step)
    swap = engine.load("basel-swap").edit("xva", integration="trapezoid")
    terms = {"margined": True, "threshold": 250_000, "mta": 50_000}
    swap = swap.edit("netting_sets", swap.netting_sets[0].netting_set, **terms)
    return swap.edit("simulation", paths=paths, step=step)


def measure(name: str, paths: int, step: str) -> tuple[float, float, float]:
    """The program's CPU seconds, the system's, and the peak resident memory in MB."""
    tune_heap()
    load_kernels()
    scenario, start = scenario_for(name, paths, step), resource.getrusage(resource.RUSAGE_SELF)
    engine.exposure(scenario)
    engine.xva(scenario)
    end = resource.getrusage(resource.RUSAGE_SELF)
    return end.ru_utime - start.ru_utime, end.ru_stime - start.ru_stime, end.ru_maxrss / 1024


def compare(name: str) -> None:
    found = []
    for paths, step in RUNS[name]:
        command = [sys.executable, __file__, "--run", json.dumps([name, paths, step])]
        seconds, system, megabytes = json.loads(subprocess.check_output(command))
        cost = f"{seconds:.2f} s and the system's {system:.2f} s, {megabytes:,.0f} MB"
        print(f"{name}: {paths:,} paths, step {step}: {cost}")
        found.append((seconds, megabytes))
    time_ratio, memory_ratio = (large / small for small, large in zip(*found, strict=True))
    print(f"Ten times the work: {time_ratio:.1f}× the time, {memory_ratio:.1f}× the memory")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(RUNS), help="one pair of runs")
    parser.add_argument("--run", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.run:
        print(json.dumps(measure(*json.loads(options.run))))
        return
    for name in [options.only] if options.only else RUNS:
        compare(name)


if __name__ == "__main__":
    main()
