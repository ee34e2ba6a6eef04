"""Calibration to 25 swaptions beside QuantLib, and the 2005-2015 replay.

    uv run benchmarks/calibration.py [--largest-tree STEPS]

Each fit is timed from quotes to parameters, in CPU seconds, with an empty cache.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
import QuantLib as ql

from engine.analyses.book.rate_curves import RateQuotes
from engine.analyses.calibration import quotes, replay
from engine.analyses.calibration.fitting import BP, Family, Fit, fit_to_market
from engine.analyses.calibration.instruments import Instruments
from engine.analyses.calibration.market_history import treasury_history
from engine.analyses.calibration.setup import rms
from engine.market.curves import PillarCurve
from engine.models import black_karasinski
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import CACHE
from engine.runtime.kernels import load_kernels
from engine.scenario.curves import CurveQuote
from engine.scenario.quotes import SwaptionVol
from engine.scenario.replay import Replay

TODAY = date(2026, 1, 15)
ZEROS = {365: 0.025, 730: 0.026, 1825: 0.029, 3650: 0.032, 7300: 0.034, 10950: 0.034}
POINTS = list(product((1, 2, 5, 7, 10), repeat=2))
VOLS = 1e-4 * np.ravel(
    [
        [88, 90, 87, 84, 80],
        [91, 91, 86, 83, 79],
        [88, 87, 82, 79, 75],
        [84, 83, 78, 75, 72],
        [79, 78, 73, 71, 68],
    ]
)
RUNS = 15
SMALL_TREE = 50
REFINEMENT = 16
PLAIN = "XXX"
"""No holidays or settlement lag. With a lag, QuantLib's tree has a bias that no size removes."""


def timed(work: Callable[[], Any], runs: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(runs):
        CACHE.clear()
        quotes._underlying.cache_clear()
        quotes._exercise.cache_clear()
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return statistics.median(seconds), result


def our_market(currency: str = "EUR") -> tuple[PillarCurve, Instruments]:
    pillars = tuple(
        CurveQuote(currency=currency, tenor=f"{days}D", kind="zero", rate=rate)
        for days, rate in ZEROS.items()
    )
    rows = tuple(
        SwaptionVol(
            currency=currency, expiry=f"{expiry}Y", tenor=f"{tenor}Y", kind="normal", vol=vol
        )
        for (expiry, tenor), vol in zip(POINTS, VOLS.tolist(), strict=True)
    )
    curve = RateQuotes(TODAY, pillars, currency).discount_curve
    assert curve
    return curve, quotes.swaptions(TODAY, rows, currency, curve)


def our_fit(name: str) -> Fit:
    curve, instruments = our_market()
    return fit_to_market(Family(name, curve), (), instruments)


def our_vols(fit: Fit, currency: str = "EUR") -> FloatArray:
    return our_market(currency)[1].priced_by(fit.model())[1]


def their_market(
    make: Callable[[Any], Any], pricing: Callable[[Any], Any], plain: bool = False
) -> tuple[Any, Any]:
    ql.Settings.instance().evaluationDate = today = ql.Date.from_date(TODAY)
    discounts = [np.exp(-rate * days / 365) for days, rate in ZEROS.items()]
    days = [today, *(today + each for each in ZEROS)]
    curve = ql.YieldTermStructureHandle(
        ql.DiscountCurve(days, [1, *discounts], ql.Actual365Fixed())
    )
    legs = ql.Euribor6M(curve), ql.Period("1Y"), ql.Thirty360(ql.Thirty360.BondBasis)
    if plain:
        rolls = ql.NullCalendar(), ql.Unadjusted, False, ql.Actual360(), curve
        index = ql.IborIndex("Plain", ql.Period("6M"), 0, ql.EURCurrency(), *rolls)
        legs = index, ql.Period("1Y"), ql.Actual365Fixed()
    error = ql.BlackCalibrationHelper.RelativePriceError
    terms = *legs, ql.Actual360(), curve, error, ql.nullDouble(), 1.0, ql.Normal
    model, helpers = make(curve), []
    pricer = pricing(model)
    for (expiry, tenor), vol in zip(POINTS, VOLS.tolist(), strict=True):
        periods = ql.Period(expiry, ql.Years), ql.Period(tenor, ql.Years)
        helpers.append(ql.SwaptionHelper(*periods, ql.QuoteHandle(ql.SimpleQuote(vol)), *terms))
        helpers[-1].setPricingEngine(pricer)
    return model, helpers


def their_fit(make: Callable[[Any], Any], pricing: Callable[[Any], Any]) -> tuple[Any, Any]:
    model, helpers = their_market(make, pricing)
    method = ql.LevenbergMarquardt(1e-8, 1e-7, 1e-7)
    model.calibrate(helpers, method, ql.EndCriteria(1000, 100, 1e-7, 1e-7, 1e-7))
    return model, helpers


def their_vols(helpers: Any) -> FloatArray:
    """At the money, a price is in proportion to its normal volatility."""
    return VOLS * np.array([each.modelValue() / each.marketValue() for each in helpers])


def tree(steps: int) -> Callable[[Any], Any]:
    return lambda model: ql.TreeSwaptionEngine(model, steps)


THEIRS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "hull-white": (lambda c: ql.HullWhite(c, 0.03, 0.008), ql.JamshidianSwaptionEngine),
    "hjm": (
        ql.G2,  # From its own defaults: from our start, its engine fails to bracket a root.
        lambda model: ql.G2SwaptionEngine(model, 6.0, 16),
    ),
    "black-karasinski": (lambda c: ql.BlackKarasinski(c, 0.03, 0.25), tree(SMALL_TREE)),
}


def compare_fits() -> None:
    print(f"{'':18}{'CPU s':>8}{'error, bp':>11}{'QuantLib':>10}{'error, bp':>11}{'ratio':>8}")
    for name, setup in THEIRS.items():
        our_fit(name)  # Imports are not timed.
        works = partial(our_fit, name), partial(their_fit, *setup)
        turns = [[timed(work, 1) for work in works] for _ in range(RUNS)]
        ours, theirs = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
        (_, fit), (_, (_, helpers)) = turns[0]
        errors = [BP * rms(vols - VOLS) for vols in (our_vols(fit), their_vols(helpers))]
        print(
            f"{name:18}{ours:8.4f}{errors[0]:11.2f}{theirs:10.4f}{errors[1]:11.2f}"
            f"{theirs / ours:7.1f}×"
        )
    print(f"QuantLib's Black-Karasinski tree has {SMALL_TREE} steps there.")


def compare_lattices(largest: int) -> None:
    """At our fitted parameters, against our lattice with every step cut finer."""
    fit, usual = our_fit("black-karasinski"), black_karasinski._option_times

    def finer(*arguments: Any) -> FloatArray:
        times = usual(*arguments)
        cuts = np.arange(REFINEMENT * (len(times) - 1) + 1) / REFINEMENT
        return np.asarray(np.interp(cuts, np.arange(len(times)), times))

    with patch.object(black_karasinski, "_option_times", finer):
        reference = our_vols(fit, PLAIN)

    def report(label: str, pricing: Callable[[], FloatArray], runs: int) -> float:
        seconds, vols = timed(pricing, runs)
        error = rms(vols / reference - 1)
        print(f"{label:24}{error:10.4%}{seconds:10.4f}", flush=True)
        return error

    print(f"\n{'Pricing all 25 once':24}{'error':>10}{'CPU s':>10}")
    ours, steps = report("Wrongway", partial(our_vols, fit, PLAIN), RUNS), SMALL_TREE
    a, sigma = (value for _, value in fit.values)
    while steps <= largest:
        _, helpers = their_market(lambda c: ql.BlackKarasinski(c, a, sigma), tree(steps), True)
        if report(f"QuantLib, {steps} steps", partial(their_vols, helpers), 1) <= ours:
            return
        steps *= 2
    print("No tree of these sizes is as accurate.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest-tree", type=int, default=800, metavar="STEPS")
    largest = parser.parse_args().largest_tree
    load_kernels()
    print(f"QuantLib {ql.__version__}")
    compare_fits()
    compare_lattices(largest)
    started = time.perf_counter()
    cpu, rows = timed(partial(replay.monthly_cva, treasury_history(), Replay()), 1)
    wall = time.perf_counter() - started
    print(f"\nReplay of {rows['month'].nunique()} months: {wall:.1f} s, {cpu:.1f} CPU s")


if __name__ == "__main__":
    main()
