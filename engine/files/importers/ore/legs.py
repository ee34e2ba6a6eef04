"""ORE's LegData: fixed, floating and zero-coupon legs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from engine.files.importers import names
from engine.files.importers.elements import Node, UnsupportedError, parse_date
from engine.files.importers.legs import MOST_RESET_LAG, Leg, Row, Schedule, opposite, stepped
from engine.files.importers.ore.inputs import Inputs
from engine.files.importers.ore.schedules import business_days, period, read_schedule
from engine.market import dates

_AMORTISATION_SLACK = timedelta(4)
"""By so much less than its frequency may a repayment follow the last, since dates are adjusted."""


def by_period(values: Sequence[Node], schedule: Schedule) -> list[float] | None:
    """A list such as Rates for each period, or None if it is empty.

    Its values either have start dates, or serve one period each, the last one serving the rest.
    """
    values = [each for each in values if each.value]
    if not values:
        return None
    numbers = [each.number() for each in values]
    starts = [each.attributes.get("startDate", "").strip() for each in values]
    if unknown := next((each for each in values if each.attributes.keys() - {"startDate"}), None):
        raise unknown.refused("has an attribute that is not supported")
    if not any(starts[1:]):
        return [numbers[min(k, len(numbers) - 1)] for k in range(len(schedule))]
    steps = []
    for node, text, number in list(zip(values, starts, numbers, strict=True))[1:]:
        if (day := parse_date(text)) is None:
            raise node.refused("needs a startDate, as the others have")
        steps.append((day, number))
    return stepped(numbers[0], steps, schedule.adjusted[:-1])


def _amortised(data: Node, notionals: list[float], leg: Leg, coupons: list[float]) -> list[float]:
    """The notionals after one AmortizationData. `coupons` are a fixed leg's, per unit."""
    kinds = ("FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional", "Annuity")
    kind = data.choice("Type", {each.lower(): each for each in kinds})
    if kind == "Annuity" and not coupons:
        raise data.need("Type").refused("is supported only on a fixed leg")
    value, may_go_negative = data.number("Value"), data.flag("Underflow")
    first, end = (
        data.optional_day("StartDate") or date.min,
        data.optional_day("EndDate") or date.max,
    )
    every, result, due = period(data, "Frequency", "0D"), list(notionals), None
    for k, start in list(enumerate(leg.schedule.adjusted[:-1]))[1:]:
        if first <= start < end and (kind == "Annuity" or due is None or start > due):
            before = result[k - 1]
            repaid = {
                "FixedAmount": value,
                "RelativeToInitialNotional": value * notionals[0],
                "RelativeToPreviousNotional": value * before,
                "Annuity": value - before * coupons[k - 1] if coupons else 0.0,
            }[kind]
            result[k] = before - repaid if may_go_negative else max(before - repaid, 0.0)
            due = dates.add_tenor(start, every) - _AMORTISATION_SLACK
        elif due:
            result[k] = result[k - 1]
    return result


def _overnight_terms(data: Node, averaged: bool) -> Row:
    if not data.flag("IsInArrears", default=True):
        raise data.need("IsInArrears").refused("is not supported for an overnight rate")
    data.expect_false("HasSubPeriods")
    lookback, fixing_days = business_days(data, "Lookback"), data.count("FixingDays", 0)
    if lookback and fixing_days:
        raise data.need("Lookback").refused("together with FixingDays is not supported")
    with_spread = "compounded_with_spread" if data.flag("IncludeSpread") else "compounded"
    return {
        "compounding": "averaged" if averaged else with_spread,
        "lookback_days": lookback or fixing_days or None,
        "observation_shift": data.flag("ObservationShift", default=True) if lookback else None,
        "lockout_days": data.count("RateCutoff", 0) or None,
    }


def _floating_terms(data: Node, leg: Leg, inputs: Inputs) -> list[Row]:
    index, averaged = inputs.index(data.need("Index")), data.flag("IsAveraged")
    if index.currency != leg.currency:
        raise data.need("Index").refused(
            f"is paid in {leg.currency}, and quantos are not supported"
        )
    if index.is_overnight:
        common = _overnight_terms(data, averaged)
    else:
        if data.flag("IsInArrears"):
            raise data.need("IsInArrears").refused("is not supported for a term rate")
        data.skip("Lookback", "RateCutoff", "ObservationShift")  # ORE applies them overnight only.
        with_spread = "compounded_with_spread" if data.flag("IncludeSpread") else "compounded"
        combined = "averaged" if averaged else with_spread
        common = {
            "compounding": combined if data.flag("HasSubPeriods") else "simple",
            "fixing_lag": data.count("FixingDays", index.fixing_lag),
        }
    data.skip("TelescopicValueDates")  # A way to compute faster.
    terms = [common | {"kind": "floating", "index": index.name} for _ in range(len(leg.schedule))]
    for name in ("Spread", "Gearing", "Cap", "Floor"):
        values = by_period(data.all(f"{name}s/{name}"), leg.schedule)
        for each, value in zip(terms, values or (), strict=False):
            each[name.lower()] = value
    if data.flag("LocalCapFloor") and terms[0].keys() & {"cap", "floor"}:
        raise data.need("LocalCapFloor").refused(
            "(a cap or floor on each day's rate) is unsupported"
        )
    return terms


def _zero_coupon_terms(data: Node, schedule: Schedule) -> list[Row]:
    if len(schedule) > 1 or not data.flag("SubtractNotional", default=True):
        raise data.refused("is supported only for one period, without its notional")
    kinds = {"compounded": "compounded", "simple": "simple"}
    compounding = data.choice("Compounding", kinds, "Compounded")
    return [{"kind": "fixed", "rate": data.number("Rates/Rate"), "compounding": compounding}]


def _coupon_terms(node: Node, leg: Leg, inputs: Inputs) -> list[Row]:
    kind = node.word("LegType")
    if kind == "Floating":
        return _floating_terms(node.need("FloatingLegData"), leg, inputs)
    if kind == "ZeroCouponFixed":
        return _zero_coupon_terms(node.need("ZeroCouponFixedLegData"), leg.schedule)
    if not (rates := by_period(node.all("FixedLegData/Rates/Rate"), leg.schedule)):
        raise node.missing("FixedLegData/Rates")
    return [{"kind": "fixed", "rate": rate, "compounding": "simple"} for rate in rates]


def _reset(
    reset: Node, leg: Leg, stated: float | None, inputs: Inputs
) -> tuple[float, float | None]:
    """The other currency's constant amount, and the running period's notional, if it is fixed."""
    foreign, amount = reset.word("ForeignCurrency"), reset.number("ForeignAmount")
    fx_index, lag = reset.word("FXIndex"), reset.count("FixingDays", 2)
    calendar = names.calendar(reset.all("FixingCalendar"))
    calendar = names.currency_calendar(foreign, leg.currency) if calendar == "none" else calendar
    if not 0 <= lag <= MOST_RESET_LAG:
        raise reset.need("FixingDays").refused()
    starts = leg.schedule.adjusted[:-1]
    running = max(sum(start <= inputs.today for start in starts) - 1, 0)
    if stated is not None and (running == 0 or leg.schedule.adjusted[-1] <= inputs.today):
        return amount, stated
    day = dates.from_serial(dates.shift(dates.serial(starts[running]), -lag, calendar))
    if rate := inputs.fx_fixing(fx_index, foreign, day):
        return amount, amount * rate
    if day >= inputs.today:
        return amount, None
    raise UnsupportedError(
        f"Its notional needs the fixing of {fx_index} on {day}, which is absent."
    )


def read_leg(node: Node, inputs: Inputs) -> Leg:
    """A LegData that accrues interest. Raises `UnsupportedError`."""
    node.expect("LegType", "Fixed", "Floating", "ZeroCouponFixed")
    schedule = read_schedule(node.need("ScheduleData"))
    calendar = names.calendar(node.all("PaymentCalendar"))
    payment = {
        "payment_calendar": calendar if node.text("PaymentCalendar") else schedule.calendar,
        "payment_convention": names.rule(node, "PaymentConvention", "following"),
        "payment_lag": business_days(node, "PaymentLag"),
    }
    node.expect_false("StrictNotionalDates", "Indexings/FromAssetLeg")
    initial, on_steps, final = (
        node.flag(f"Notionals/Exchanges/Notional{when}Exchange")
        for when in ("Initial", "Amortizing", "Final")
    )
    leg = Leg(node.word("Currency"), schedule, payment, [], (initial, on_steps, final))
    leg.exchange_lag = business_days(node, "NotionalPaymentLag")
    terms = _coupon_terms(node, leg, inputs)
    stated = names.day_count(node.need("DayCounter"))
    day_count = schedule.day_count(
        names.US_30_360 if node.text("DayCounter") == "30/360" else stated
    )
    common: Row = {"side": "pay" if node.flag("Payer", None) else "receive", "day_count": day_count}
    notionals = by_period(node.all("Notionals/Notional"), schedule)
    if reset := node.find("Notionals/FXReset"):
        amount, running = _reset(reset, leg, notionals[0] if notionals else None, inputs)
        common |= {"reset_notional": amount, "notional": running}
        return replace(leg, terms=[each | common for each in terms])
    if notionals is None:
        raise node.missing("Notionals")
    periods = zip(terms, schedule.accruals(day_count), strict=True)
    coupons = [each["rate"] * years for each, years in periods if "rate" in each]
    for data in node.all("Amortizations/AmortizationData"):
        notionals = _amortised(data, notionals, leg, coupons)
    leg.terms = [each | common | {"notional": n} for each, n in zip(terms, notionals, strict=True)]
    return leg


def option_legs(leg: Leg, long: str, side: str) -> list[Leg]:
    """The caps and floors of a floating leg alone, without its coupons.

    In a collar the kind `long` is held on `side`, and the other kind on the opposite side.
    """
    kinds = [kind for kind in ("cap", "floor") if kind in leg.terms[0]]
    if not kinds:
        raise UnsupportedError("It has neither Caps nor Floors.")

    def alone(kind: str, terms: Row) -> Row:
        held = side if kind == long or len(kinds) == 1 else opposite(side)
        rest = {name: value for name, value in terms.items() if name not in kinds}
        return rest | {"kind": kind, "rate": terms[kind], "side": held}

    return [replace(leg, terms=[alone(kind, each) for each in leg.terms]) for kind in kinds]
