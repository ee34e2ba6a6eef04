"""A bank-sized book from its files to CVA, and how time and memory grow with the work.

    uv run benchmarks/scale.py [--names 2000] [--trades 20000] [--paths 2000] [--capital]
    uv run benchmarks/scale.py --growth

Swaps start on scattered days. Each name has one netting set, and every other set is margined. Every
run is a process of its own, so that its peak memory is its own. `WRONGWAY_MEMORY_MB` sets its
budget. With `--growth`, a small book is made ten times larger in one way at a time, and the script
exits with 1 if its CPU time or its peak memory grows more than tenfold.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from engine.market.dates import add_tenor
from engine.runtime.kernels import load_kernels
from engine.runtime.malloc import tune_heap

TODAY, SET_SIZE = date(2026, 1, 15), 50


def write_book(
    folder: Path, trades: int, paths: int, set_size: int = SET_SIZE, sets_a_name: int = 2
) -> None:
    """The same swaps, however they are grouped. Every other netting set is margined."""
    random, sets = np.random.default_rng(11), trades // set_size
    starts = [TODAY + timedelta(int(day)) for day in random.integers(-365, 0, trades)]
    years = random.integers(2, 21, trades)
    tables = {
        "trades": {
            "trade_id": [f"T{k}" for k in range(trades)],
            "netting_set": [f"N{k // set_size}" for k in range(trades)],
            "type": "swap",
            "currency": "EUR",
            "notional": random.integers(1, 51, trades) * 1_000_000,
            "direction": random.choice(["payer", "receiver"], trades),
            "start": starts,
            "maturity": [add_tenor(s, f"{n}Y") for s, n in zip(starts, years, strict=True)],
            "rate": random.uniform(0.02, 0.04, trades).round(4),
            "current_fixing": 0.021,
        },
        "netting_sets": {
            "netting_set": [f"N{k}" for k in range(sets)],
            "counterparty": [f"C{k // sets_a_name}" for k in range(sets)],
            "netting": "yes",
            "margined": ["yes" if k % 2 else "no" for k in range(sets)],
        },
        "counterparties": {
            "counterparty": [*(f"C{k}" for k in range(math.ceil(sets / sets_a_name))), "BANK"],
            **{"rating": "BBB", "sector": "industrial", "recovery": 0.4, "hazard_rate": 0.02},
            **{"pd": 0.002, "lgd": 0.45},
        },
        "curves": {
            "currency": "EUR",
            "tenor": ["1Y", "5Y", "10Y", "30Y"],
            "kind": "swap",
            "rate": [0.02, 0.027, 0.031, 0.034],
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    (folder / "scenario.toml").write_text(
        f'format = 1\nvaluation_date = {TODAY}\ncurrency = "EUR"\n'
        "rates.EUR = { a = 0.03, sigma = 0.01 }\n"
        f'simulation.paths = {paths}\nxva.own_name = "BANK"\n'
    )


@dataclass(frozen=True)
class Size:
    """With a `step`, the book is valued on that grid, which fixes the number of dates."""

    names: int
    trades: int
    paths: int
    step: str = ""

    def __str__(self) -> str:
        dates = f"every {self.step}" if self.step else "daily"
        return f"{self.trades:,} swaps, {self.names:,} names, {self.paths:,} paths, {dates}"


def measure(folder: Path, step: str, *, capital: bool) -> dict[str, list[float]]:
    """For each part of the work: its CPU seconds, its seconds by the clock, and the peak MB."""
    tune_heap()  # As the command does.
    load_kernels()
    costs, last = {}, [time.process_time(), time.perf_counter()]

    def mark(part: str) -> None:
        now = [time.process_time(), time.perf_counter()]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        costs[part], last[:] = [now[0] - last[0], now[1] - last[1], peak], now

    scenario = engine.load(folder)
    if step:
        scenario = scenario.edit("simulation", step=step).edit("xva", integration="end")
    engine.xva(scenario, allocate=False, adjust=False)
    mark("From the files to CVA")
    engine.xva(
        scenario.edit("counterparties", "C0", hazard_rate=0.03), allocate=False, adjust=False
    )
    mark("CVA again, with one name changed")
    if capital:
        engine.capital(scenario)
        mark("All of capital")
    return costs


def run(size: Size, *, capital: bool = False) -> dict[str, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        write_book(Path(folder), size.trades, size.paths, size.trades // size.names, sets_a_name=1)
        options = ["--folder", folder, "--step", size.step, *(["--capital"] if capital else [])]
        return dict(json.loads(subprocess.check_output([sys.executable, __file__, *options])))


def growth() -> int:
    def cost(size: Size) -> tuple[float, float]:
        seconds, _, megabytes = run(size)["From the files to CVA"]
        return seconds, megabytes

    daily, on_grid = Size(20, 400, 10_000), Size(20, 400, 10_000, "70D")
    bases = {size: cost(size) for size in (daily, on_grid)}
    for size, (seconds, megabytes) in bases.items():
        print(f"{size}: {seconds:.1f} CPU s, {megabytes:,.0f} MB", flush=True)
    grown = {
        "names, each with as many trades": (daily, replace(daily, names=200, trades=4_000)),
        "trades under the same names": (daily, replace(daily, trades=4_000)),
        "dates": (on_grid, replace(on_grid, step="7D")),
        "paths": (daily, replace(daily, paths=100_000)),
    }
    worst = 0.0
    for what, (before, after) in grown.items():
        of_time, of_memory = np.divide(cost(after), bases[before])
        worst = max(worst, of_time, of_memory)
        print(f"Ten times the {what}: {of_time:.1f}× the time, {of_memory:.1f}× the memory")
    return int(worst > 10)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=2_000)
    parser.add_argument("--trades", type=int, default=20_000, help="a multiple of the names")
    parser.add_argument("--paths", type=int, default=2_000)
    parser.add_argument("--capital", action="store_true", help="go on to all of capital")
    parser.add_argument("--growth", action="store_true")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--step", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.growth:
        return growth()
    if options.folder:
        print(json.dumps(measure(options.folder, options.step, capital=options.capital)))
        return 0
    print(size := Size(options.names, options.trades, options.paths))
    for part, (cpu, clock, peak) in run(size, capital=options.capital).items():
        print(f"{part}: {cpu:.1f} CPU s, {clock:.1f} s by the clock, at most {peak:,.0f} MB so far")
    return 0


if __name__ == "__main__":
    sys.exit(main())
