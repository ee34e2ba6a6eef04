"""Valuations per CPU second, Wrongway against ORE, on the same 100 swaps in one run.

    uv run --group benchmark benchmarks/against_ore.py

A valuation is one trade on one path and date. Both sides are timed from their input files to
exposure profiles, PFE, CVA and DVA, with imports and kernel loading left out. Exits with 1 if
the netted ratio is under 1,000 or the two disagree.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ore_job import ASOF

import engine
from engine.market.dates import add_tenor
from engine.runtime.cache import CACHE
from engine.runtime.kernels import load_kernels

TRADES, STEPS, TARGET = 100, 80, 1000


def make_job(paths: int) -> dict[str, Any]:
    """Starts are scattered over a year, so nearly every coupon fixes on a day of its own."""
    random = np.random.default_rng(2026)
    spans: list[tuple[date, int]] = [(ASOF, 20)]
    spans += [
        (ASOF + timedelta(int(random.integers(365))), int(random.integers(2, 20)))
        for _ in range(TRADES - 1)
    ]
    trades = [
        {
            "trade_id": f"S{number:03}",
            "notional": int(random.integers(1, 21)) * 1_000_000,
            "direction": str(random.choice(["payer", "receiver"])),
            "start": str(start),
            "maturity": str(add_tenor(start, f"{years}Y")),
            "rate": round(random.uniform(0.02, 0.04), 4),
        }
        for number, (start, years) in enumerate(spans)
    ]
    return {
        "trades": trades,
        "zero_rates": [(365, 0.02), (1825, 0.027), (3650, 0.031), (7300, 0.034), (10950, 0.0345)],
        "credit": {"CPTY": (0.02, 0.4), "BANK": (0.01, 0.4)},
        "a": 0.03,
        "sigma": 0.01,
        "steps": STEPS,
        "paths": paths,
    }


def write_scenario(job: dict[str, Any], folder: Path) -> None:
    shared = {"netting_set": "BOOK", "type": "swap", "currency": "EUR", "calendar": "none"}
    legs = {"fixed_frequency": "12M", "float_frequency": "6M", "day_count": "ACT/365F"}
    pd.DataFrame(job["trades"]).assign(**shared, **legs).to_csv(folder / "trades.csv", index=False)
    texts = {
        "curves.csv": "currency,tenor,kind,rate\n"
        + "".join(f"EUR,{days}D,zero,{rate}\n" for days, rate in job["zero_rates"]),
        "counterparties.csv": "counterparty,hazard_rate,recovery\n"
        + "".join(f"{name},{h},{r}\n" for name, (h, r) in job["credit"].items()),
        "netting_sets.csv": "netting_set,counterparty,netting,margined\nBOOK,CPTY,yes,no\n",
        "scenario.toml": f'format = 1\nvaluation_date = {ASOF}\ncurrency = "EUR"\n'
        f"rates.EUR = {{ a = {job['a']}, sigma = {job['sigma']} }}\n"
        f'simulation = {{ paths = {job["paths"]}, step = "3M" }}\n'
        'xva = { own_name = "BANK", integration = "end" }\n',
    }
    for name, text in texts.items():
        (folder / name).write_text(text)


def forget() -> None:
    """Empties the stage cache, and every memo of dates, titles and Sobol points."""
    CACHE.clear()
    for name in [name for name in sys.modules if name.startswith("engine.")]:
        for each in vars(sys.modules[name]).values():
            if hasattr(each, "cache_info") and each.cache_info().maxsize:
                each.cache_clear()


def time_wrongway(folder: Path, *, compare: bool) -> tuple[float, dict[str, pd.DataFrame]]:
    """The median of five runs, each with nothing remembered."""
    seconds = []
    for _ in range(5):
        forget()
        started = time.process_time()
        scenario = engine.load(folder)
        tables = engine.exposure(scenario, compare=compare) | engine.xva(
            scenario, allocate=False, adjust=False
        )
        seconds.append(time.process_time() - started)
    return float(np.median(seconds)), tables


def time_random_numbers(paths: int) -> float:
    """NumPy's CPU seconds for just two normals on each path and date."""
    random, started = np.random.default_rng(0), time.process_time()
    for _ in range(10):
        random.standard_normal((2, STEPS, paths))
    return (time.process_time() - started) / 10


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=10_000, help="for both; default 10000")
    paths = parser.parse_args().paths
    job = make_job(paths)
    load_kernels()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_scenario(job, folder)
        netted, tables = time_wrongway(folder, compare=False)
        trade_by_trade, _ = time_wrongway(folder, compare=True)
        (folder / "job.json").write_text(json.dumps(job))
        command = [sys.executable, Path(__file__).with_name("ore_job.py"), folder / "job.json"]
        ore = json.loads(subprocess.check_output(command).splitlines()[-1])

    valuations = TRADES * STEPS * paths
    print(f"{TRADES} swaps × {STEPS} quarterly dates × {paths:,} paths")
    for name, seconds in {
        f"ORE {ore['version']}": ore["cpu_seconds"],
        "Wrongway, netted": netted,
        "Wrongway, netted and trade by trade": trade_by_trade,
    }.items():
        rate, ratio = valuations / seconds, ore["cpu_seconds"] / seconds
        print(f"{name:36}{seconds:8.3f} CPU s{rate:14,.0f} a CPU s{ratio:7,.0f}×")

    print(f"{'NumPy, the random numbers alone':36}{time_random_numbers(paths):8.3f} CPU s")
    npv_gap = max(abs(row.npv - ore["npv"][row.trade_id]) for row in tables["npv"].itertuples())
    total = tables["xva_total"].iloc[0]
    cva_gap = ore["cva"] / total.cva - 1
    print(f"Largest NPV difference: {npv_gap:.1e}")
    print(f"CVA: {total.cva:,.0f} ± {total.cva_se:,.0f}; ORE {ore['cva']:,.0f} ({cva_gap:+.1%})")
    # Few pillars and late fixings bias ORE's CVA: this shows only that the jobs match.
    agree = npv_gap < 0.01 and abs(cva_gap) < 0.05
    return 0 if agree and ore["cpu_seconds"] / netted >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
