"""What a change costs the engine on the example bank, beside a run from nothing.

    uv run benchmarks/sliders.py

Each figure is the median wall time of `exposure` and `xva` together, for the whole book, with the
change made to the netting set on which it costs most.
"""

import statistics
import time

import engine
from engine.runtime.cache import CACHE, computed
from engine.runtime.kernels import load_kernels

COLLATERAL = {
    "threshold": [1e6, 2e6, 3e6, 4e6, 6e6],
    "mta": [1e4, 2e4, 3e4, 4e4, 6e4],
    "rounding": [1e3, 2e3, 3e3, 4e3, 6e3],
    "independent_amount": [1e5, 2e5, 3e5, 4e5, 6e5],
    "mpor_days": [5, 15, 25, 30, 40],
}


def milliseconds(base: engine.Scenario, *row: str, **changes: float) -> float:
    started = time.perf_counter()
    scenario = base.edit(*row, **changes)
    engine.exposure(scenario)
    engine.xva(scenario)
    return 1e3 * (time.perf_counter() - started)


def main() -> None:
    load_kernels()
    base = engine.load("example-bank")
    cold_runs = []
    for _ in range(5):
        CACHE.clear()
        cold_runs.append(milliseconds(base))
    cold = statistics.median(cold_runs)
    print(f"{'from nothing':20}{cold:6.0f} ms")

    margined = [("netting_sets", each.netting_set) for each in base.netting_sets if each.margined]
    changes = {name: (margined, values) for name, values in COLLATERAL.items()}
    changes["hazard_rate"] = [("counterparties", "Elm Airlines")], [0.01, 0.02, 0.03, 0.04, 0.05]
    for name, (rows, values) in changes.items():
        simulations = computed["simulate_paths"]
        slowest = max(
            statistics.median(milliseconds(base, *row, **{name: value}) for value in values)
            for row in rows
        )
        simulations = computed["simulate_paths"] - simulations
        print(f"{name:20}{slowest:6.0f} ms{slowest / cold:6.0%} of that, {simulations} simulations")


if __name__ == "__main__":
    main()
