"""QuantLib's view of the test scenarios."""

from datetime import date

import numpy as np
import QuantLib as ql

from tests.support.books import TODAY, ZEROS

ACT_365 = ql.Actual365Fixed()
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def day(value):
    return ql.Date(value.day, value.month, value.year)


def days_from_today(value):
    return (date(value.year(), value.month(), value.dayOfMonth()) - TODAY).days


def zero_curve():
    ql.Settings.instance().evaluationDate = today = day(TODAY)
    discounts = [np.exp(-rate * days / 365) for days, rate in ZEROS.items()]
    curve = ql.DiscountCurve([today, *(today + days for days in ZEROS)], [1, *discounts], ACT_365)
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def euro_index(curve, tenor):
    terms = 2, ql.EURCurrency(), ql.TARGET(), ql.ModifiedFollowing, False, ql.Actual360()
    return ql.IborIndex("Test", ql.Period(tenor), *terms, curve)


def euro_swap(trade, curve):
    """With the euro market's conventions, and the trade's one past fixing on every past day."""

    def schedule(tenor):
        back = trade["stub"] == "short_back"
        rule = ql.DateGeneration.Forward if back else ql.DateGeneration.Backward
        rolls = ql.TARGET(), ql.ModifiedFollowing, ql.ModifiedFollowing
        bounds = day(trade["start"]), day(trade["maturity"])
        return ql.Schedule(*bounds, ql.Period(tenor), *rolls, rule, False)

    index = euro_index(curve, trade["float_frequency"])
    past = ql.TARGET().businessDayList(day(TODAY) - 600, day(TODAY))
    index.addFixings(past, [trade["current_fixing"]] * len(past), True)
    swap = ql.VanillaSwap(
        ql.Swap.Payer if trade["direction"] == "payer" else ql.Swap.Receiver,
        trade["notional"],
        *(schedule("12M"), trade["rate"], BOND_BASIS),
        *(schedule(trade["float_frequency"]), index, trade["spread"], ql.Actual360()),
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return swap


def euro_cap(tenor, strike, curve, side=1, fixing_days=2):
    """From the spot date, without its first period."""
    start, roll = ql.TARGET().advance(day(TODAY), 2, ql.Days), ql.ModifiedFollowing
    terms = ql.Period("6M"), ql.TARGET(), roll, roll, ql.DateGeneration.Forward, False
    index = ql.IborIndex(
        "Cap",
        ql.Period("6M"),
        fixing_days,
        ql.EURCurrency(),
        ql.TARGET(),
        roll,
        False,
        ql.Actual360(),
        curve,
    )
    leg = ql.IborLeg([1], ql.Schedule(start, start + ql.Period(tenor), *terms), index)
    return (ql.Cap if side > 0 else ql.Floor)(leg[1:], [strike])
