"""A bank-sized book from its files to CVA and capital, and how the cost grows.

    uv run benchmarks/scale.py [--trades 10000] [--paths 10000] [--growth]

Swaps start on scattered days, in netting sets of 50; each counterparty has two, one of them
margined. Every run is a process of its own, so that its peak memory is its own.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from engine.market.dates import add_tenor
from engine.runtime.kernels import load_kernels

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


def measure(folder: Path, *, capital: bool) -> dict[str, float]:
    """Seconds on the clock from the start to the end of each step, and the peak memory."""
    load_kernels()
    started, marks = time.perf_counter(), {}

    def mark(step: str) -> None:
        marks[step] = time.perf_counter() - started

    scenario = engine.load(folder)
    mark("files")
    engine.exposure(scenario, compare=False)
    engine.xva(scenario, allocate=False, adjust=False)
    mark("exposure and CVA")
    if capital:
        engine.capital(scenario.edit("capital", simulate=False))
        mark("capital by formula")
        engine.capital(scenario)
        mark("IMM and SA-CVA")
    return marks | {"MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def run(trades: int, paths: int, *, capital: bool) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        write_book(Path(scratch), trades, paths)
        command = [sys.executable, __file__, "--folder", scratch, *["--growth"] * (not capital)]
        marks: dict[str, float] = json.loads(subprocess.check_output(command))
    shown = ", ".join(
        f"{step} {at:,.1f}{'' if step == 'MB' else ' s'}" for step, at in marks.items()
    )
    print(f"{trades:,} trades × {paths:,} paths: {shown}")
    return marks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=10_000)
    parser.add_argument("--paths", type=int, default=10_000)
    parser.add_argument("--growth", action="store_true", help="a tenth of the trades, times ten")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.folder:
        print(json.dumps(measure(options.folder, capital=not options.growth)))
    elif not options.growth:
        run(options.trades, options.paths, capital=True)
    else:
        trades, paths = options.trades // 10, options.paths
        base = run(trades, paths, capital=False)
        for name, size in {"trades": (10 * trades, paths), "paths": (trades, 10 * paths)}.items():
            grown = run(*size, capital=False)
            time_ratio, memory = (grown[key] / base[key] for key in ("exposure and CVA", "MB"))
            print(f"Ten times the {name}: {time_ratio:.1f}× the time, {memory:.1f}× the memory")


if __name__ == "__main__":
    main()
