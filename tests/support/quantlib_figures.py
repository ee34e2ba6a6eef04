"""QuantLib's figures for the validation's instruments. Run as a module, it stores them."""

import json

import numpy as np
import QuantLib as ql

from engine.validation import instruments as cases
from tests.exposure import test_exposure
from tests.models import test_rate_models
from tests.support import markets, oracles
from tests.support.oracles import ACT_365, BOND_BASIS, day
from tests.trades.test_products import dollars, schedule, value

TODAY = day(cases.TODAY)


def discounts():
    ql.Settings.instance().evaluationDate = TODAY
    empty = ql.YieldTermStructureHandle()
    helpers = [
        ql.DepositRateHelper(r, oracles.euro_index(empty, t)) for t, r in cases.DEPOSITS.items()
    ]
    legs = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, BOND_BASIS, oracles.euro_index(empty, "6M")
    helpers += [ql.SwapRateHelper(r, ql.Period(t), *legs) for t, r in cases.SWAP_RATES.items()]
    curve = ql.PiecewiseLogLinearDiscount(TODAY, helpers, ACT_365)
    return [curve.discount(t) for t in cases.YEARS]


def survival():
    terms = ql.NullCalendar(), ql.Quarterly, ql.Unadjusted, ql.DateGeneration.Backward
    terms += ql.Actual360(), 0.4, oracles.zero_curve(), True, True, ql.Date(), ql.Actual360(), False
    helpers = [ql.SpreadCdsHelper(s, ql.Period(t), 0, *terms) for t, s in cases.CDS_SPREADS.items()]
    curve = ql.PiecewiseFlatHazardRate(TODAY, helpers, ACT_365)
    return [curve.survivalProbability(TODAY + ql.Period(t), True) for t in cases.CDS_SPREADS]


def priced(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument.NPV()


def cross_currency(euros, start, end):
    calendar = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.Settlement))
    terms = 2, ql.USDCurrency(), calendar, ql.ModifiedFollowing, False, ql.Actual360(), dollars()
    index = ql.IborIndex("Dollar", ql.Period("3M"), *terms)
    paid = ql.FixedRateLeg(schedule(start, end, "12M", calendar), BOND_BASIS, [1e7], [0.03])
    received = ql.IborLeg([1.1e7], schedule(start, end, "3M", calendar), index)
    legs = [
        value(leg, curve) + notional * (curve.discount(day(end)) - curve.discount(day(start)))
        for leg, curve, notional in ((paid, euros, 1e7), (received, dollars(), 1.1e7))
    ]
    return 0.9 * legs[1] - legs[0]


def equity_put(expiry):
    dividends = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.02, ACT_365))
    vol = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.3, ACT_365)
    )
    process = ql.BlackScholesMertonProcess(ql.makeQuoteHandle(50.0), dividends, dollars(), vol)
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 55.0), ql.EuropeanExercise(day(expiry))
    )
    engine = ql.AnalyticBSMHullWhiteEngine(0.2, process, ql.HullWhite(dollars(), 0.1, 0.013))
    return 0.9 * 1e5 * priced(put, engine)


def values():
    curve, trades = oracles.zero_curve(), cases.TRADES
    model, index = ql.HullWhite(curve, 0.05, 0.009), oracles.euro_index(curve, "6M")
    usual = {"stub": "short_front", "spread": 0, "current_fixing": 0.021}
    swaps = {name: oracles.euro_swap(usual | trades[name], curve) for name in list(trades)[:3]}
    start, end = (trades["a forward swap"][key] for key in ("start", "maturity"))
    annual, half_yearly = schedule(start, end, "12M"), schedule(start, end, "6M")

    notionals = [1e7, 8e6, 6e6, 4e6, 2e6]
    fixed = ql.FixedRateLeg(annual, BOND_BASIS, notionals, [0.03])
    floating = ql.IborLeg(np.repeat(notionals, 2).tolist(), half_yearly, index)
    overnight = ql.OvernightIndex("Night", 0, ql.EURCurrency(), ql.TARGET(), ql.Actual360(), curve)
    ois = ql.OvernightIndexedSwap(ql.Swap.Payer, 1e7, annual, 0.03, ql.Actual360(), overnight)
    fra = index, day(trades["a FRA"]["start"]), ql.Position.Long, 0.03, 1e7, curve
    terms = 0, ql.EURCurrency(), ql.TARGET(), ql.ModifiedFollowing, False, ql.Actual360(), curve
    capped = ql.IborLeg([1e7], half_yearly, ql.IborIndex("Cap", ql.Period("6M"), *terms))
    swaption = ql.Swaption(swaps["a forward swap"], ql.EuropeanExercise(day(start) - 2))
    return {name: swap.NPV() for name, swap in swaps.items()} | {
        "an amortising swap": value(floating, curve) - value(fixed, curve),
        "an overnight swap": priced(ois, ql.DiscountingSwapEngine(curve)),
        "a FRA": ql.ForwardRateAgreement(*fra).NPV(),
        "a cap": priced(ql.Cap(capped, [0.03]), ql.AnalyticCapFloorEngine(model)),
        "a floor": priced(ql.Floor(capped, [0.03]), ql.AnalyticCapFloorEngine(model)),
        "a payer swaption": priced(swaption, ql.JamshidianSwaptionEngine(model)),
        "a cross-currency swap": cross_currency(curve, start, end),
        "an equity put": equity_put(trades["an equity put"]["maturity"]),
    }


def swaptions():
    engines = {
        "hull-white": lambda c: ql.JamshidianSwaptionEngine(ql.HullWhite(c, 0.05, 0.009)),
        "black-karasinski": lambda c: ql.TreeSwaptionEngine(ql.BlackKarasinski(c, 0.08, 0.3), 1000),
        "black-derman-toy": lambda c: ql.TreeSwaptionEngine(
            ql.BlackKarasinski(c, 1e-6, 0.22), 1000
        ),
        "hjm": lambda c: ql.G2SwaptionEngine(ql.G2(c, 0.04, 0.011, 0.6, 0.009, -0.7), 5, 256),
    }
    options = test_rate_models.swaptions(markets.model("hull-white").curve)
    return {n: test_rate_models.quantlib_swaptions(options, each) for n, each in engines.items()}


def figures():
    models = {
        "vasicek": ql.Vasicek(0.02, 0.1, 0.04, 0.01),
        "cir": ql.CoxIngersollRoss(0.02, 0.04, 0.15, 0.06),
    }
    expiries = [cases.TODAY.replace(year=year) for year in cases.EXPIRIES]
    sides = {"discounted_ee": ql.Swap.Payer, "discounted_ene": ql.Swap.Receiver}
    return (
        {"discounts": discounts(), "survival": survival(), "values": values()}
        | {name: [m.discountBond(0, t, 0.02) for t in cases.YEARS] for name, m in models.items()}
        | swaptions()
        | {
            name: [test_exposure.swaption(side, expiry, 0.05, 0.009) for expiry in expiries]
            for name, side in sides.items()
        }
    )


if __name__ == "__main__":
    stored = {"source": f"QuantLib {ql.__version__}"} | figures()
    cases.STORED.write_text(json.dumps(stored, indent=1) + "\n", "utf-8")
