"""What counting every day costs, beside reading the quarterly grid alone.

    uv run benchmarks/dates.py

Each figure is the CPU time of `exposure(compare=False)` and `xva(allocate=False)` on the example
bank. The two integrations take turns, and each is the median of its runs.
"""

import statistics
import time

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure.valuation_dates import valuation_dates
from engine.runtime.cache import CACHE
from engine.runtime.kernels import load_kernels
from engine.runtime.malloc import tune_heap

RUNS = 3
THRESHOLDS = (3e5, 1.3e6, 1.5e6, 5e6, 6e6)


def seconds(scenario: engine.Scenario) -> float:
    started = time.process_time()
    engine.exposure(scenario, compare=False)
    engine.xva(scenario, allocate=False, adjust=False)
    return time.process_time() - started


def from_nothing(scenario: engine.Scenario) -> float:
    CACHE.clear()
    return seconds(scenario)


def threshold_moves(scenario: engine.Scenario) -> list[float]:
    """Each margined netting set's threshold in turn, by steps both small and large."""
    from_nothing(scenario)
    return [
        seconds(scenario.edit("netting_sets", each.netting_set, threshold=threshold))
        for each in scenario.netting_sets
        if each.margined
        for threshold in THRESHOLDS
    ]


def main() -> None:
    tune_heap()  # As the command and the dashboard do.
    load_kernels()
    daily = engine.load("example-bank")
    both = daily, daily.edit("xva", integration="trapezoid")
    book = open_book(daily)
    own = [len(valuation_dates(book, [each]).days) for each in book.netting_sets.values()]
    print(f"Valuation dates of a netting set: {min(own)} to {max(own)}")

    runs = [[from_nothing(each) for each in both] for _ in range(RUNS)]
    moves = [threshold_moves(each) for each in both]
    rows = {
        "From nothing": [statistics.median(each) for each in zip(*runs, strict=True)],
        "A threshold, median": [statistics.median(each) for each in moves],
        "A threshold, worst": [max(each) for each in moves],
    }
    print(f"{'CPU seconds':22}{'daily':>8}{'grid':>8}{'ratio':>8}")
    for name, (default, grid) in rows.items():
        print(f"{name:22}{default:8.2f}{grid:8.2f}{default / grid:8.1f}")


if __name__ == "__main__":
    main()
