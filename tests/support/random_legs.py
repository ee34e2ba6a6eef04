"""Legs drawn at random over every term, as rows of the legs table and as QuantLib's cash flows."""

from datetime import timedelta

import numpy as np
import QuantLib as ql

from engine.market.dates import add_tenor
from tests.support import books
from tests.support.books import TODAY, ZEROS
from tests.support.oracles import ACT_365, day

SPREAD_OVER_DISCOUNT = 0.002
INDICES = {
    "SOFR": ("USD", ql.Sofr),
    "FEDFUNDS": ("USD", ql.FedFunds),
    "ESTR": ("EUR", ql.Estr),
    "SONIA": ("GBP", ql.Sonia),
    "TONA": ("JPY", ql.Tonar),
    "SARON": ("CHF", ql.Saron),
    "CORRA": ("CAD", ql.Corra),
    "AONIA": ("AUD", ql.Aonia),
    "EURIBOR-3M": ("EUR", ql.Euribor3M),
    "EURIBOR-6M": ("EUR", ql.Euribor6M),
    "TIBOR-3M": ("JPY", lambda curve: ql.Tibor(ql.Period("3M"), curve)),
    "BKBM-3M": ("NZD", ql.Bkbm3M),
}
DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ACT_365,
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
RULES = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}


def curve(spread=0.0):
    ql.Settings.instance().evaluationDate = today = day(TODAY)
    discounts = [np.exp(-(rate + spread) * days / 365) for days, rate in ZEROS.items()]
    made = ql.DiscountCurve([today, *(today + days for days in ZEROS)], [1, *discounts], ACT_365)
    return ql.YieldTermStructureHandle(made)


def market(name, random):
    """QuantLib's index with three years of fixings, and a scenario that has the same."""
    currency, kind = INDICES[name]
    is_term = name[-1] == "M"
    index = kind(curve(SPREAD_OVER_DISCOUNT * is_term))
    last = day(TODAY) - int(random.integers(0, 2))
    past = index.fixingCalendar().businessDayList(day(TODAY) - 1100, last)
    rates = np.round(0.03 + random.normal(0, 0.002, len(past)).cumsum() / 4, 5).tolist()
    index.addFixings(past, rates, True)
    quotes = [{"tenor": f"{days}D", "kind": "zero", "rate": rate} for days, rate in ZEROS.items()]
    if is_term:
        quotes += [
            q | {"rate": q["rate"] + SPREAD_OVER_DISCOUNT, "curve": name[-2:]} for q in quotes
        ]
    fixings = [
        {"index": name, "date": when.to_date(), "rate": rate}
        for when, rate in zip(past, rates, strict=True)
    ]
    plain = books.trade(**books.PLAIN)
    scenario = books.scenario([plain], curves=quotes, currency=currency, paths=500)
    return index, scenario.edit(fixings=fixings)


def _pick(random, choices):
    return [*choices][random.integers(len(choices))]


def draw_schedule(random, frequency, calendar):
    """Its columns, and QuantLib's schedule."""
    start = TODAY + timedelta(int(random.integers(-700, 200)))
    maturity = add_tenor(start, f"{random.integers(3, 7)}Y")
    style = _pick(random, ("regular", "stub", "dated stubs", "imm", "month end", "roll day"))
    rule = _pick(random, RULES)
    columns, generation, end_of_month = {"stub": "short_front"}, ql.DateGeneration.Backward, False
    regular = [ql.Date(), ql.Date()]
    if style == "stub":
        maturity += timedelta(int(random.integers(10, 25)))
        if random.random() < 0.5:
            columns, generation = {"stub": "short_back"}, ql.DateGeneration.Forward
    elif frequency == "28D":
        pass
    elif style in ("dated stubs", "roll day"):
        first = (start + timedelta(45)).replace(day=int(random.integers(1, 29)))
        last = add_tenor(first, "3Y")
        maturity, regular = last + timedelta(int(random.integers(6, 14))), [day(first), day(last)]
        columns = {"first_regular_date": first, "last_regular_date": last}
        if style == "roll day":
            start, regular[0] = first - timedelta(12), day(first)
            columns = {"roll": str(first.day), "stub": "short_back"}
    elif style == "imm":
        start, maturity = (
            ql.Date.nthWeekday(3, ql.Wednesday, each.month, each.year).to_date()
            for each in (start, maturity)
        )
        columns, generation = {"roll": "IMM"}, ql.DateGeneration.ThirdWednesday
    elif style == "month end":
        start, maturity = (ql.Date.endOfMonth(day(each)).to_date() for each in (start, maturity))
        columns, end_of_month, rule = {"roll": "EOM"}, True, "modified_following"
    period, moves = ql.Period(frequency.replace("28D", "4W")), RULES[rule]
    terms = period, calendar, moves, moves, generation, end_of_month, *regular
    columns |= {"start": start, "maturity": maturity, "frequency": frequency, "end_of_month": False}
    return columns | {"business_day_convention": rule}, ql.Schedule(
        day(start), day(maturity), *terms
    )


def draw_leg(random, name, index):
    """A row of legs without its trade_id and leg, and what QuantLib makes of it, if received."""
    is_fixed, is_term = random.random() < 0.25, name[-1] == "M"
    frequencies = [name[-2:]] if is_term and not is_fixed else ("28D", "1M", "3M", "6M", "12M")
    calendar = index.fixingCalendar()
    row, schedule = draw_schedule(random, _pick(random, frequencies), calendar)
    day_count, lag = _pick(random, DAY_COUNTS), _pick(random, (0, 0, 1, 2, 5))
    notional, payment = float(random.integers(1, 100)) * 1e6, _pick(random, [*RULES][:4])
    if row["business_day_convention"] == "unadjusted":
        payment = "following"  # QuantLib pays no overnight coupon before its period ends.
    row |= {"notional": notional, "day_count": day_count, "payment_lag": lag}
    row |= {"payment_convention": payment, "side": _pick(random, ("pay", "receive"))}
    paying = {"paymentCalendar": calendar, "paymentLag": lag}
    if is_fixed:
        rate = round(random.uniform(0, 0.05), 4)
        terms = schedule, DAY_COUNTS[day_count], [notional], [rate], RULES[payment]
        row |= {"kind": "fixed", "rate": rate}
        return row, ql.FixedRateLeg(*terms, **paying)
    spread, gearing = _pick(random, (0.0, 0.0025, -0.001)), _pick(random, (1.0, 1.0, 1.5, -0.5))
    row |= {"kind": "floating", "index": name, "spread": spread, "gearing": gearing}
    terms = [notional], schedule, index, DAY_COUNTS[day_count], RULES[payment]
    paying |= {"gearings": [gearing], "spreads": [spread]}
    if is_term:
        row["fixing_lag"] = _pick(random, (index.fixingDays(), 0, 2, 5))
        return row, ql.IborLeg(*terms, fixingDays=[row["fixing_lag"]], **paying)
    if random.random() < 0.4 and DAY_COUNTS[day_count] == index.dayCounter():
        # QuantLib divides an average by the coupon's year fraction, and not by the index's.
        row["compounding"] = "averaged"
        return row, ql.OvernightLeg(*terms, averagingMethod=ql.RateAveraging.Simple, **paying)
    lookback, lockout = _pick(random, (0, 0, 2, 5)), _pick(random, (0, 0, 2))
    lockout *= min(np.diff([each.serialNumber() for each in schedule])) > 7
    shift = bool(lookback and random.random() < 0.5)
    row |= {"lookback_days": lookback, "lockout_days": int(lockout), "observation_shift": shift}
    observing = {"lookbackDays": lookback, "applyObservationShift": shift}
    return row, ql.OvernightLeg(*terms, lockoutDays=int(lockout), **observing, **paying)


def as_trades(scenario, rows, calendar):
    """Each row as a trade of its own."""
    trades, legs = [], []
    for number, row in enumerate(rows):
        terms = {"type": "legs", "direction": "long", "start": None, "rate": None}
        sized = {"currency": scenario.currency, "maturity": row["maturity"]}
        trades.append(books.trade(trade_id=f"T{number}", **terms, **sized))
        legs.append(row | {"trade_id": f"T{number}", "leg": "1", "calendar": calendar})
    return scenario.edit(trades=trades, legs=legs)


def value(row, flows):
    """QuantLib's value of a drawn leg to the bank."""
    sign = 1 if row["side"] == "receive" else -1
    return sign * ql.CashFlows.npv(flows, curve(), False)
