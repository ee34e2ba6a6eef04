"""The time to a CVA and an EEPE that are within 1% of their daily values, for Wrongway and ORE.

    uv run --group benchmark benchmarks/to_one_per_cent.py

The book is that of `against_ore.py`. A run is good enough if, for both figures, the bias of its
dates plus two standard errors is at most 1%. It takes about two CPU minutes.

- The daily values come from Wrongway's paths, valued on every day. The bias of any dates is read
  from the same profile, by the rule with which each engine sums over its own dates.
- A standard error is the spread between runs with different seeds. Wrongway's paths are doubled
  until they are enough. ORE's error is measured at one size and scaled in its favour: as 1 / paths
  for more paths, and as 1 / √paths for fewer.
- ORE has one step for the first year and one for later. It is not charged for the bias of its curve
  pillars, or of fixing coupons on the grid's dates.
- A coarse grid's errors can cancel by luck, which only the daily values reveal. So ORE has two
  rows: its cheapest grid, and the cheapest on which finer steps are within 1% too. It is run on
  both, and timed.
"""

import itertools
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from against_ore import make_job, run_ore, time_wrongway, write_scenario
from ore_job import ASOF

import engine
from engine.analyses.book.book import date_grid, open_book
from engine.analyses.exposure.close_out import AS_AGREED, close_out_sets, measure_close_out
from engine.analyses.exposure.valuation_dates import FIRST_YEAR, valuation_dates
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import load_kernels
from engine.runtime.sampling import standard_error

TOLERANCE, DAILY_PATHS = 0.01, 12_800
SEEDS, ORE_PATHS = 32, 64
STEPS = ("1Y", "6M", "3M", "2M", "1M", "2W", "1W", "3D", "1D")
MOST_ORE_SECONDS = 120
"""A longer run of ORE is not made, and its time is extrapolated."""


def figures(days: IntArray, discounted_ee: FloatArray, ee: FloatArray, rule: str) -> FloatArray:
    """CVA and EEPE from a profile on these days. By the `rule` "end", each step's defaults meet
    the exposure at its end, and otherwise the mean of its two ends.
    """
    hazard, recovery = make_job(0)["credit"]["CPTY"]
    met = discounted_ee[1:] if rule == "end" else (discounted_ee[:-1] + discounted_ee[1:]) / 2
    cva = (1 - recovery) * -np.diff(np.exp(-hazard * days / YEAR)) @ met
    weights = np.diff(np.minimum(days, FIRST_YEAR)) / FIRST_YEAR
    return np.array([cva, weights @ np.maximum.accumulate(ee)[1:]])


@dataclass(frozen=True)
class Daily:
    """The mean profile on every day. ORE's EE is the discounted EE over today's discount factor,
    and is judged by that definition.
    """

    discounted_ee: FloatArray
    ee: FloatArray
    ores_ee: FloatArray
    errors: FloatArray

    @classmethod
    def of(cls, scenario: engine.Scenario) -> "Daily":
        book = open_book(scenario.edit("simulation", paths=DAILY_PATHS, seed=SEEDS + 1))
        sets = close_out_sets(book, list(book.netting_sets.values()), AS_AGREED)
        days = np.arange(sets[0].trade_set.last_day + 1)
        profile = measure_close_out(book.simulated.on_days(days), sets, None)
        pairs = zip(profile.discounted_ee.T, profile.ee.T, strict=True)
        batches = np.transpose([figures(days, *pair, "mean") for pair in pairs])
        discounted, ee = profile.discounted_ee.mean(axis=1), profile.ee.mean(axis=1)
        ores = discounted / book.simulated.model.curve.discount(days / YEAR)
        return cls(discounted, ee, ores, standard_error(batches) / batches.mean(axis=1))

    @property
    def days(self) -> IntArray:
        return np.arange(len(self.ee))

    @property
    def last_day(self) -> int:
        return len(self.ee) - 1

    def values(self, ee: FloatArray) -> FloatArray:
        """The daily CVA, and the daily EEPE of this EE."""
        return figures(self.days, self.discounted_ee, ee, "mean")

    def our_bias(self, days: IntArray) -> FloatArray:
        """Wrongway takes a profile to be straight between its valuation dates."""
        lines = (np.interp(self.days, days, each[days]) for each in (self.discounted_ee, self.ee))
        return np.asarray(figures(self.days, *lines, "mean") / self.values(self.ee) - 1)

    def ores_bias(self, days: IntArray) -> FloatArray:
        rows = np.minimum(days, self.last_day)
        found = figures(days, self.discounted_ee[rows], self.ores_ee[rows], "end")
        return np.asarray(found / self.values(self.ores_ee) - 1)


def grid(first_year: str, later: str, last_day: int) -> IntArray:
    """The days of a grid with one step for the first year, and another from then on."""
    early, late = (date_grid(ASOF, step, last_day) for step in (first_year, later))
    return np.union1d(early[early < FIRST_YEAR], [FIRST_YEAR, *late[late > FIRST_YEAR]])


def shown(pair: FloatArray, sign: str = "") -> str:
    return f"CVA {pair[0]:{sign}.2%}, EEPE {pair[1]:{sign}.2%}"


def ours(folder: Path, scenario: engine.Scenario, daily: Daily) -> float:
    """Prints the cheapest run that is good enough, and gives its CPU seconds."""
    book = open_book(scenario)
    days = valuation_dates(book, list(book.netting_sets.values())).days
    bias, wanted = daily.our_bias(days), daily.values(daily.ee)
    if np.abs(bias).max() >= TOLERANCE:
        sys.exit(f"Wrongway's dates alone are too far out: {shown(bias, '+')}")

    def run(paths: int, seed: int) -> list[float]:
        each = scenario.edit("simulation", paths=paths, seed=seed)
        cva = engine.xva(each, allocate=False, adjust=False)["xva_total"]["cva"].iloc[0]
        return [cva, engine.exposure(each, compare=False)["exposure_summary"]["eepe"].iloc[0]]

    for paths in (50 << k for k in itertools.count()):
        runs = np.array([run(paths, seed) for seed in range(1, SEEDS + 1)]) / wanted - 1
        if (np.abs(bias) + 2 * runs.std(axis=0, ddof=1)).max() <= TOLERANCE:
            break
    write_scenario(make_job(paths), folder)
    seconds = time_wrongway(folder, ["--only", "exposure,xva"])
    print(f"Wrongway: {len(days) - 1} dates and {paths:,} paths take {seconds:.2f} s")
    print(f"  bias {shown(bias, '+')}; standard error {shown(runs.std(axis=0, ddof=1))}")
    print(f"  {(np.abs(runs) <= TOLERANCE).all(axis=1).sum()} of {SEEDS} seeds are within 1%")
    return seconds


def cheapest(daily: Daily, errors: FloatArray, *, by_luck: bool) -> tuple[str, str, int]:
    """ORE's two steps and its paths, given its standard errors at `ORE_PATHS`."""
    grids = {steps: grid(*steps, daily.last_day) for steps in itertools.product(STEPS, STEPS)}
    biases = np.abs([daily.ores_bias(days) for days in grids.values()])
    within = (biases < TOLERANCE).all(axis=1).reshape(len(STEPS), len(STEPS))
    found = []
    for (steps, days), bias in zip(grids.items(), biases, strict=True):
        first, later = map(STEPS.index, steps)
        if within[first, later] if by_luck else within[first:, later:].all():
            excess = (2 * errors / (TOLERANCE - bias)).max()
            paths = math.ceil(ORE_PATHS * min(excess, excess**2))
            found.append((paths * len(days), *steps, paths))
    return min(found)[1:]


def ores(scratch: Path, daily: Daily, own_seconds: float) -> None:
    """Prints ORE's rows. Its error and its cost are first measured on quarterly dates."""
    wanted, quarterly = daily.values(daily.ores_ee), grid("3M", "3M", daily.last_day)

    def run(days: IntArray, paths: int, seed: int) -> tuple[float, FloatArray]:
        found = run_ore(scratch, paths, days=days[1:].tolist(), seed=seed)
        return found["cpu_seconds"], np.array([found["cva"], found["eepe"]]) / wanted - 1

    times, gaps = zip(*(run(quarterly, ORE_PATHS, 1 + seed) for seed in range(SEEDS)), strict=True)
    errors = np.std(gaps, axis=0, ddof=1)
    print(f"ORE, {SEEDS} runs of {ORE_PATHS} paths on quarterly dates")
    print(f"  standard error of each {shown(errors)}; mean {shown(np.mean(gaps, axis=0), '+')}")
    print(f"  bias of those dates {shown(daily.ores_bias(quarterly), '+')}", flush=True)
    for title, by_luck in (("its cheapest grid", True), ("where finer steps agree", False)):
        first_year, later, paths = cheapest(daily, errors, by_luck=by_luck)
        days, outcome = grid(first_year, later, daily.last_day), "extrapolated, and not run"
        seconds = np.mean(times) * paths * len(days) / (ORE_PATHS * len(quarterly))
        if seconds <= MOST_ORE_SECONDS:
            seconds, gap = run(days, paths, SEEDS + 1)
            outcome = f"the run is out by {shown(gap, '+')}"
        print(
            f"ORE, {title}: {first_year} and then {later}, {len(days) - 1} dates and {paths:,} "
            f"paths take {seconds:.1f} s, {seconds / own_seconds:,.0f}× Wrongway's"
        )
        print(f"  bias {shown(daily.ores_bias(days), '+')}; {outcome}", flush=True)


def main() -> None:
    load_kernels()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "book")).mkdir()
        write_scenario(make_job(DAILY_PATHS), folder)
        daily = Daily.of(scenario := engine.load(folder))
        cva, eepe = daily.values(daily.ee)
        print(f"Every day at {DAILY_PATHS:,} paths: CVA {cva:,.0f}, EEPE {eepe:,.0f}")
        print(f"  standard error {shown(daily.errors)}", flush=True)
        ores(Path(scratch), daily, ours(folder, scenario, daily))


if __name__ == "__main__":
    main()
