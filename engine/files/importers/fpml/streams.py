"""FpML's interest-rate streams, as legs."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from math import prod

from engine.files.importers import names
from engine.files.importers.elements import Node
from engine.files.importers.fpml import dates as fpml_dates
from engine.files.importers.fpml.dates import adjustments, period, referred
from engine.files.importers.fpml.rates import (
    days_before,
    floating_terms,
    stepped_values,
    stub_terms,
)
from engine.files.importers.legs import MOST_RESET_LAG, Leg, Row, Schedule
from engine.market import dates

_COMPOUNDINGS = {
    "none": None,
    "flat": "flat",
    "straight": "compounded_with_spread",
    "spreadexclusive": "compounded",
}


@dataclass(frozen=True)
class Stream:
    """A stream's leg. An interpolated stub has a second rate, which is in `others`.

    `combines_periods` says that some payment is made up of several calculation periods.
    """

    leg: Leg
    others: list[Leg]
    combines_periods: bool = False


def _payment_terms(node: Node) -> Row:
    node.skip("calculationPeriodDatesReference", "resetDatesReference")
    node.expect("payRelativeTo", "CalculationPeriodEndDate")
    calendar, rule = adjustments(node.need("paymentDatesAdjustments"))
    lag = 0
    if offset := node.find("paymentDaysOffset"):
        lag = offset.count("periodMultiplier")
        in_business_days = (offset.text("period"), offset.text("dayType")) == ("D", "Business")
        if lag < 0 or (lag and not in_business_days):
            raise offset.refused("is supported only as a delay in business days")
    return {"payment_calendar": calendar, "payment_convention": rule, "payment_lag": lag}


def _paid_bounds(node: Node, periods: Schedule, own: str) -> list[int]:
    """The numbers of the bounds of calculation at which a payment's periods start or end."""
    every, total = period(node.need("paymentFrequency")), len(periods)

    def stated(name: str) -> int | None:
        if (day := node.optional_day(name)) is None:
            return None
        nearest = min(range(total + 1), key=lambda k: abs(periods.unadjusted[k] - day))
        if abs(periods.unadjusted[nearest] - day).days > 10:
            raise node.need(name).refused("is not at the end of a calculation period")
        return nearest

    first, last = stated("firstPaymentDate"), stated("lastRegularPaymentDate")
    if dates.ONCE in (every, own):
        return [0, total]
    step, left = divmod(int(every[:-1]), int(own[:-1]))
    if left or every[-1] != own[-1] or (first is None and last is None and total % step):
        raise node.need("paymentFrequency").refused("does not fit the calculation periods")
    return sorted({0, *range(first or 0, (last or total) + 1, step), total})


def _notionals(calculation: Node, periods: Schedule) -> tuple[str, list[Row]]:
    """The currency, and the columns that give each period's notional."""
    if linked := calculation.find("fxLinkedNotionalSchedule"):
        constant = referred(linked.need("constantNotionalScheduleReference"))
        steps = (
            each for each in constant.descendants() if each.tag.endswith(("step", "Parameters"))
        )
        if next(steps, None):
            raise linked.refused("is not supported with a notional that steps")
        amount = (constant.find("notionalStepSchedule") or constant).number("initialValue")
        linked.skip("fxSpotRateSource")
        fixing = linked.find("varyingNotionalFixingDates")
        if fixing and days_before(fixing) > MOST_RESET_LAG:
            raise fixing.refused(f"lie more than {MOST_RESET_LAG} days before the periods")
        if linked.count("varyingNotionalInterimExchangePaymentDates/periodMultiplier", 0):
            raise linked.need("varyingNotionalInterimExchangePaymentDates").refused("has a delay")
        linked.skip("varyingNotionalInterimExchangePaymentDates")
        terms = {"notional": linked.number("initialValue", 0.0) or None, "reset_notional": amount}
        return linked.word("varyingNotionalCurrency"), [terms] * len(periods)
    schedule = calculation.need("notionalSchedule/notionalStepSchedule")
    values = stepped_values(schedule, periods)
    if rule := calculation.find("notionalSchedule/notionalStepParameters"):
        values = _stepped_by_rule(rule, values[0], periods)
    return schedule.word("currency"), [{"notional": value} for value in values]


def _stepped_by_rule(rule: Node, initial: float, periods: Schedule) -> list[float]:
    rule.skip("calculationPeriodDatesReference")
    every, last = period(rule.need("stepFrequency")), rule.day("lastNotionalStepDate")
    first = rule.day("firstNotionalStepDate")
    if every == dates.ONCE:
        raise rule.need("stepFrequency").refused()
    amount, share = rule.number("notionalStepAmount", 0.0), rule.number("notionalStepRate", 0.0)
    of_previous = rule.choice("stepRelativeTo", {"initial": False, "previous": True}, "Initial")
    values, taken, value = [], 0, initial
    for start in periods.unadjusted[:-1]:
        due = dates.add_tenor(first, every, taken)
        if (due - min(start, last)).days <= 3:  # A month's end may roll to a longer month's.
            value, taken = value + amount + share * (value if of_previous else initial), taken + 1
        values.append(value)
    return values


def _fixed_rate(rates: list[float], accruals: list[float], compounds: bool) -> Row:
    """The terms of one payment that is made up of several periods at fixed rates."""
    earned = [rate * years for rate, years in zip(rates, accruals, strict=True)]
    if len(set(rates)) == 1 and (len(rates) == 1 or not compounds):
        return {"rate": rates[0], "compounding": "simple"}
    if len(set(rates)) == 1 and set(accruals) == {1.0}:
        return {"rate": rates[0], "compounding": "compounded"}
    interest = prod(1 + each for each in earned) - 1 if compounds else sum(earned)
    return {"rate": interest / sum(accruals), "compounding": "simple"}


def _exchanges(stream: Node, resets: bool) -> tuple[bool, bool, bool]:
    initial, between, final = (
        stream.flag(f"principalExchanges/{when}Exchange")
        for when in ("initial", "intermediate", "final")
    )
    if resets and not between:
        raise stream.refused("resets its notional without an intermediateExchange")
    return initial, between, final


def _check_cash_flows(stream: Node, leg: Leg) -> None:
    """Listed flows are redundant if they match the parameters, or only repeat the exchanges."""
    flows = stream.find("cashflows")
    if flows is None:
        return
    if not flows.flag("cashflowsMatchParameters", None):
        ends = {leg.schedule.unadjusted[k]: leg.terms[k]["notional"] for k in (0, -1)}
        repeated = all(
            ends.get(each.optional_day("unadjustedPrincipalExchangeDate") or date.min)
            == abs(each.number("principalExchangeAmount", 0.0))
            for each in flows.all("principalExchange")
        )
        if flows.all("paymentCalculationPeriod") or not repeated:
            raise flows.need("cashflowsMatchParameters").refused("overrides the stream's terms")
    flows.skip("")


def _known_amounts(schedule: Node, paid: Schedule, side: str, payment: Row) -> Leg:
    terms = [
        {"kind": "payment", "side": side, "notional": v} for v in stepped_values(schedule, paid)
    ]
    return Leg(schedule.word("currency"), paid, payment, terms)


def _only(leg: Leg, number: int, terms: Row) -> Leg:
    """One period of a leg, with other terms and no exchanges."""
    whole, pair = leg.schedule, slice(number, number + 2)
    schedule = replace(whole, unadjusted=whole.unadjusted[pair], adjusted=whole.adjusted[pair])
    return Leg(leg.currency, schedule, leg.payment, [terms])


def _with_stubs(stream: Node, leg: Leg, bounds: list[int]) -> Stream:
    others = []
    stream.skip("stubCalculationPeriodAmount/calculationPeriodDatesReference")
    for name, number in (("initialStub", 0), ("finalStub", len(leg.terms) - 1)):
        if stub := stream.find(f"stubCalculationPeriodAmount/{name}"):
            if bounds[number + 1] - bounds[number] > 1:
                raise stub.refused("is not supported in a payment of several periods")
            leg.terms[number], *second = stub_terms(stub, leg, number)
            others += [_only(leg, number, terms) for terms in second]
    return Stream(leg, others, bounds[-1] > len(leg.terms))


def read_stream(stream: Node, side: str) -> Stream:
    """A swapStream or capFloorStream that is paid or received. Raises `UnsupportedError`."""
    accrual, payments = stream.need("calculationPeriodDates"), stream.need("paymentDates")
    periods, payment = fpml_dates.calculation_periods(accrual), _payment_terms(payments)
    own = period(accrual.need("calculationPeriodFrequency"))
    bounds, paid = _paid_bounds(payments, periods, own), periods
    several = len(bounds) <= len(periods)
    if several:
        paid = replace(
            periods,
            unadjusted=[periods.unadjusted[k] for k in bounds],
            adjusted=[periods.adjusted[k] for k in bounds],
            frequency=names.frequency(period(payments.need("paymentFrequency"))),
        )
    if amounts := stream.find("calculationPeriodAmount/knownAmountSchedule"):
        return Stream(_known_amounts(amounts, paid, side, payment), [])

    calculation = stream.need("calculationPeriodAmount/calculation")
    compounding = calculation.choice("compoundingMethod", _COMPOUNDINGS, "None")
    day_count = periods.day_count(names.day_count(calculation.need("dayCountFraction")))
    currency, notionals = _notionals(calculation, periods)
    groups = [slice(first, last) for first, last in pairwise(bounds)]
    if fixed := calculation.find("fixedRateSchedule"):
        rates, accruals = stepped_values(fixed, periods), periods.accruals(day_count)
        calculation.skip("futureValueNotional")  # It follows from the rate.
        brazilian = day_count == "BUS/252"  # Such rates compound over the year, by convention.
        coupons = [_fixed_rate(rates[each], accruals[each], bool(compounding)) for each in groups]
        if brazilian and (several or own != dates.ONCE):
            raise calculation.need("dayCountFraction").refused("is supported for one period only")
        extra = {"kind": "fixed"} | ({"compounding": "compounded"} if brazilian else {})
        coupons, stepping = [each | extra for each in coupons], [notionals]
    else:
        if not calculation.find("floatingRateCalculation"):
            raise calculation.refused("has neither a fixed nor a floating interest rate")
        floating = floating_terms(stream, periods, own, currency, compounding, several)
        coupons, stepping = [floating[each][0] for each in groups], [notionals, floating]
    if any(
        terms != values[each][0] for values in stepping for each in groups for terms in values[each]
    ):
        raise calculation.refused("steps within one payment's periods, which is not supported")
    common = {"side": side, "day_count": day_count}
    terms = [coupon | notionals[k] | common for coupon, k in zip(coupons, bounds, strict=False)]
    leg = Leg(currency, paid, payment, terms, _exchanges(stream, "reset_notional" in terms[0]))
    _check_cash_flows(stream, leg)
    return _with_stubs(stream, leg, bounds)
