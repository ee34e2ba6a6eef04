"""What each added path costs `wrongway run` and ORE, on the same 100 swaps in one run.

    uv run --group benchmark benchmarks/against_ore.py

Each side is timed in CPU seconds, from its input files to its results, at two numbers of paths.
Imports and the loading of kernels are left out. ORE gets fewer paths, since it takes minutes for
10,000. Exits with 1 if the two disagree on the trades' values or on CVA.
"""

import io
import json
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ore_job import ASOF

from engine import cli
from engine.market.dates import add_tenor
from engine.runtime.cache import CACHE
from engine.runtime.kernels import load_kernels

TRADES, STEPS = 100, 80
ORE_PATHS, OUR_PATHS = (200, 1_000), (2_000, 30_000)
_LIKE_ORE = ["--only", "exposure,xva"]
COMMANDS: dict[str, tuple[str, list[str]]] = {
    "wrongway run": ("daily", []),
    "wrongway run --only exposure,xva": ("daily", _LIKE_ORE),
    "The same, on ORE's quarterly dates": ("end", _LIKE_ORE),
}
"""Each row's `[xva] integration`, and its options. The last is checked against ORE's figures."""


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


def write_scenario(job: dict[str, Any], folder: Path, integration: str = "daily") -> None:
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
        f'xva = {{ own_name = "BANK", integration = "{integration}" }}\n',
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


def time_wrongway(folder: Path, options: list[str]) -> float:
    """The median of three runs of the command, each with nothing remembered."""
    seconds = []
    for _ in range(3):
        forget()
        started = time.process_time()
        with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()):
            status = cli.main(["run", str(folder), "--out", str(folder.parent / "out"), *options])
        seconds.append(time.process_time() - started)
        if status:
            sys.exit(said.getvalue())
    return statistics.median(seconds)


def run_ore(scratch: Path, paths: int, **settings: Any) -> dict[str, Any]:
    """Its version, CPU seconds, trade values, CVA and EEPE. `settings` are added to the job."""
    (scratch / "job.json").write_text(json.dumps(make_job(paths) | settings))
    script = Path(__file__).with_name("ore_job.py")
    command = [sys.executable, str(script), str(scratch / "job.json")]
    return dict(json.loads(subprocess.check_output(command).splitlines()[-1]))


def report(name: str, paths: tuple[int, int], seconds: list[float], ore: float = 0.0) -> float:
    """Prints a row, and gives the CPU seconds of each added path. `ore` is ORE's."""
    added = (seconds[1] - seconds[0]) / (paths[1] - paths[0])
    runs = "".join(f"{s:7.2f} s at {n:6,}" for s, n in zip(seconds, paths, strict=True))
    print(
        f"{name:44}{runs}{1e6 * added:9,.0f} µs a path{(ore or added) / added:7,.0f}×", flush=True
    )
    return added


def main() -> int:
    load_kernels()
    print(f"{TRADES} swaps; ORE has {STEPS} quarterly dates")
    with tempfile.TemporaryDirectory() as scratch:
        runs = [run_ore(Path(scratch), paths) for paths in ORE_PATHS]
        ore = runs[-1]
        its_cost = report(f"ORE {ore['version']}", ORE_PATHS, [r["cpu_seconds"] for r in runs])
        (folder := Path(scratch, "book")).mkdir()
        for name, (integration, options) in COMMANDS.items():
            seconds = []
            for paths in OUR_PATHS:
                write_scenario(make_job(paths), folder, integration)
                seconds.append(time_wrongway(folder, options))
            report(name, OUR_PATHS, seconds, its_cost)
        values = pd.read_csv(Path(scratch, "out", "npv.csv"))
        total = pd.read_csv(Path(scratch, "out", "xva_total.csv")).iloc[0]

    npv_gap = max(abs(row.npv - ore["npv"][row.trade_id]) for row in values.itertuples())
    cva_gap = ore["cva"] / total.cva - 1
    print(f"Largest NPV difference: {npv_gap:.1e}")
    print(f"CVA: {total.cva:,.0f} ± {total.cva_se:,.0f}; ORE {ore['cva']:,.0f} ({cva_gap:+.1%})")
    # Few pillars and late fixings bias ORE's CVA: this shows only that the jobs match.
    return 0 if npv_gap < 0.01 and abs(cva_gap) < 0.05 else 1


if __name__ == "__main__":
    sys.exit(main())
