"""What it costs to hold the same swaps under many names rather than under a few.

    uv run benchmarks/names.py [--trades 5000] [--paths 1000]

Each name has one netting set, of 10 swaps or of 500, and half of the sets are margined. Figures are
CPU seconds from an empty cache. `capital` follows CVA, and so finds the unbumped paths at hand.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from scale import write_book

import engine
from engine.runtime.cache import CACHE
from engine.runtime.kernels import load_kernels
from engine.runtime.malloc import tune_heap

SMALL_SETS, LARGE_SETS = 10, 500


def seconds(analysis: Callable[[engine.Scenario], object], scenario: engine.Scenario) -> float:
    started = time.process_time()
    analysis(scenario)
    return time.process_time() - started


def cva(scenario: engine.Scenario) -> None:
    CACHE.clear()
    engine.xva(scenario, allocate=False, adjust=False)


def book(trades: int, paths: int, set_size: int) -> engine.Scenario:
    with tempfile.TemporaryDirectory() as folder:
        write_book(Path(folder), trades, paths, set_size, sets_a_name=1)
        return engine.load(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=5_000, help="a multiple of 1,000")
    parser.add_argument("--paths", type=int, default=1_000)
    options = parser.parse_args()
    tune_heap()  # As the command and the dashboard do.
    load_kernels()
    few, many = (book(options.trades, options.paths, size) for size in (LARGE_SETS, SMALL_SETS))
    cva(few)  # Both books then find their schedules remembered.
    cva(many)  # And the system has mapped the cache's memory, which it does only once.
    for dates, integration in (("On the quarterly grid", "end"), ("Counting every day", "daily")):
        few, many = (each.edit("xva", integration=integration) for each in (few, many))
        of_few, of_many = seconds(cva, few), seconds(cva, many)
        capital = seconds(engine.capital, many)
        print(dates)
        print(f"  CVA under {len(few.netting_sets)} names: {of_few:.2f} s")
        print(
            f"  Under {len(many.netting_sets)} names: {of_many:.2f} s, {of_many / of_few:.1f}× that"
        )
        print(f"  All of capital under those: {capital:.2f} s, {capital / of_many:.1f}× their CVA")


if __name__ == "__main__":
    main()
