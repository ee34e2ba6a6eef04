"""How FpML sets a floating rate: its index, resets, spread, cap and floor, and its stubs."""

from engine.files.importers import names
from engine.files.importers.elements import Node
from engine.files.importers.fpml.dates import period
from engine.files.importers.legs import Leg, Row, Schedule, fixed_at, stepped
from engine.market import dates
from engine.market.indices import Index, find_index

_METHODS = {"compounding": "compounded", "averaging": "averaged", "compoundedindex": "compounded"}
_FLOORS_AT_ZERO = {
    "negativeinterestratemethod": None,
    "zerointerestratemethod": "coupon",
    "zerointerestrateexcludingspreadmethod": "index",
}
_FINEST_ROUNDING = 5
"""Decimal places from which rounding a rate is ignored: it moves a coupon by under 0.1 bp."""


def stepped_values(schedule: Node, periods: Schedule) -> list[float]:
    """A schedule of an initialValue and its steps, for each period."""
    steps = [(each.day("stepDate"), each.number("stepValue")) for each in schedule.all("step")]
    starts = [max(pair) for pair in zip(periods.unadjusted, periods.adjusted, strict=True)]
    return stepped(schedule.number("initialValue"), steps, starts[:-1])


def read_index(parent: Node, currency: str) -> Index:
    """The floatingRateIndex of an element, with its indexTenor."""
    node, stated = parent.need("floatingRateIndex"), parent.find("indexTenor")
    index = find_index(node.word())
    if index is None:
        raise node.refused("is not an index that is known here")
    if index.currency != currency:
        raise node.refused(f"is paid in {currency}, and quantos are not supported")
    if index.is_overnight:
        parent.skip("indexTenor")
        return index
    if stated is None:
        raise parent.missing("indexTenor")
    tenor = names.frequency(period(stated))
    if tenor is None or not (index := find_index(f"{node.value} {tenor}")):
        raise stated.refused(f"of {period(stated)} is not supported")
    return index


def days_before(offset: Node) -> int:
    """The business days by which a fixing comes before its reset."""
    days, unit = -offset.count("periodMultiplier"), offset.word("period")
    if days < 0 or (days and (unit, offset.text("dayType")) != ("D", "Business")):
        raise offset.refused("is supported only in business days before the reset")
    # The index is fixed on its own calendar.
    offset.skip("businessCenters", "businessCentersReference", "businessDayConvention")
    offset.skip("dateRelativeTo", "dayType", "adjustedDate")
    return days


def _read_resets(resets: Node) -> tuple[str, int, bool]:
    """The time between resets, the fixing lag, and whether the rate is set at a period's end."""
    resets.skip("calculationPeriodDatesReference", "resetDatesAdjustments")
    ends = {"calculationperiodstartdate": False, "calculationperiodenddate": True}
    in_arrears = resets.choice("resetRelativeTo", ends, "CalculationPeriodStartDate")
    return (
        period(resets.need("resetFrequency")),
        days_before(resets.need("fixingDates")),
        in_arrears,
    )


def _by_parameters(parameters: Node) -> Row:
    parameters.skip("applicableBusinessDays")  # The index is observed on its own calendar.
    shift = parameters.find("observationShift")
    looking_back = shift or parameters.find("lookback")
    if shift:
        shift.expect("observationPeriodDates", "Standard")
    lockout = parameters.find("lockout")
    days = looking_back.count("offsetDays") if looking_back else 0
    if days and not shift and parameters.word("calculationMethod") == "CompoundedIndex":
        raise parameters.need("lookback").refused("is not supported for a compounded index")
    return {
        "compounding": parameters.choice("calculationMethod", _METHODS),
        "lookback_days": days or None,
        "observation_shift": shift is not None if days else None,
        "lockout_days": (lockout.count("offsetDays") or None) if lockout else None,
    }


def _overnight(stream: Node, rate: Node, index: Index, own: str) -> Row:
    resets = stream.find("resetDates")
    every, lag, in_arrears = _read_resets(resets) if resets else (own, 0, True)
    if parameters := rate.find("calculationParameters"):
        if resets and lag:
            raise resets.need("fixingDates").refused("has a lag, beside calculationParameters")
        return _by_parameters(parameters)
    cut_off = resets.find("rateCutOffDaysOffset") if resets else None
    terms = {
        "lookback_days": lag or None,
        "lockout_days": days_before(cut_off) if cut_off else None,
    }
    name = rate.word("floatingRateIndex").upper()
    if index.is_exponential or ("COMPOUND" in name and "INDEX" not in name):
        if resets and every not in (own, dates.ONCE, "1D"):
            raise resets.need("resetFrequency").refused("is not that of the calculation periods")
        if resets and lag:
            problem = "lie before the period's end" if in_arrears else "lie before the period"
            raise resets.need("fixingDates").refused(f"{problem}, for a rate compounded over it")
        return terms | {"compounding": "compounded"}
    if every == "1D" and rate.text("averagingMethod") == "Weighted":
        return terms | {"compounding": "averaged"}
    raise rate.need("floatingRateIndex").refused("is neither compounded nor a Weighted average")


def _term(stream: Node, rate: Node, index: Index, own: str) -> Row:
    resets = stream.need("resetDates")
    every, lag, in_arrears = _read_resets(resets)
    if in_arrears:
        raise resets.need("resetRelativeTo").refused("(in arrears) is unsupported for a term rate")
    first = resets.find("initialFixingDate")
    if first and not rate.text("initialRate") and days_before(first) != lag:
        raise first.refused("has a lag of its own, which is not supported")
    resets.skip("initialFixingDate")
    if every in (own, dates.ONCE):
        rate.skip("averagingMethod")  # Of one fixing.
        return {"fixing_lag": lag, "compounding": "simple"}
    if names.frequency(every) == index.tenor and rate.text("averagingMethod") == "Weighted":
        return {"fixing_lag": lag, "compounding": "averaged"}
    raise resets.need("resetFrequency").refused("needs a Weighted average over the index's tenor")


def _over_several_periods(stream: Node, terms: Row, own: str, compounding: str | None) -> str:
    """How the rates combine in a payment that is made up of several calculation periods."""
    index = find_index(terms["index"])
    if terms["compounding"] == "simple" and index and index.tenor == names.frequency(own):
        return compounding or "averaged"
    if terms["compounding"] == "averaged" and not compounding:
        return "averaged"
    problem = "spans several calculation periods, which is not supported for this floating rate"
    raise stream.need("paymentDates/paymentFrequency").refused(problem)


def _add_limits(rate: Node, terms: list[Row], periods: Schedule) -> None:
    """FpML's strikes leave out the spread, and those of a coupon here include it."""
    for name, buyer, seller in (("cap", "Payer", "Receiver"), ("floor", "Receiver", "Payer")):
        if schedule := rate.find(f"{name}RateSchedule"):
            schedule.expect("buyer", buyer)
            schedule.expect("seller", seller)
            for each, strike in zip(terms, stepped_values(schedule, periods), strict=True):
                each[name] = round(strike + each.get("spread", 0.0), 14)
    zero = rate.choice(
        "negativeInterestRateTreatment", _FLOORS_AT_ZERO, "NegativeInterestRateMethod"
    )
    for each in terms if zero else ():
        lowest: float = each.get("spread", 0.0) if zero == "index" else 0.0
        each["floor"] = max(float(each.get("floor", lowest)), lowest)


def floating_terms(
    stream: Node, periods: Schedule, own: str, currency: str, compounding: str | None, several: bool
) -> list[Row]:
    """The columns of a floating rate for each calculation period, whose length is `own`.

    `several` says that some payment is made up of more than one period, with that `compounding`.
    """
    rate = stream.need("calculationPeriodAmount/calculation/floatingRateCalculation")
    index = read_index(rate, currency)
    common: Row = {"kind": "floating", "index": index.name}
    common |= (_overnight if index.is_overnight else _term)(stream, rate, index, own)
    if several:
        common["compounding"] = _over_several_periods(stream, common, own, compounding)
    if rounding := rate.find("finalRateRounding"):
        if rounding.count("precision") < _FINEST_ROUNDING:
            raise rounding.refused(f"is not supported to fewer than {_FINEST_ROUNDING} places")
        rounding.skip("")
    terms = [dict(common) for _ in range(len(periods))]
    for name, column in (
        ("spreadSchedule", "spread"),
        ("floatingRateMultiplierSchedule", "gearing"),
    ):
        if schedule := rate.find(name):
            for each, value in zip(terms, stepped_values(schedule, periods), strict=True):
                each[column] = value
    if stream.tag == "swapStream":
        _add_limits(rate, terms, periods)
        if several and terms[0].keys() & {"cap", "floor"}:
            raise rate.refused("has a cap or floor on each of a payment's periods: unsupported")
        if rate.text("initialRate"):
            if several or common["compounding"] != "simple":
                raise rate.need("initialRate").refused("is supported for a single fixing only")
            terms[0] = fixed_at(terms[0], rate.number("initialRate"))
    return terms


def stub_terms(stub: Node, leg: Leg, number: int) -> list[Row]:
    """The terms of a stub, which is the leg's period `number`.

    A rate that is interpolated between two tenors gives two, each geared by its weight.
    """
    terms, (start, end) = leg.terms[number], leg.schedule.adjusted[number : number + 2]
    stub.skip("stubStartDate", "stubEndDate")
    kept = {name: terms[name] for name in ("side", "day_count", "notional")}
    fixed = kept | {"kind": "fixed", "compounding": "simple"}
    if "reset_notional" in terms:
        raise stub.refused("is not supported on a leg that resets")
    if stub.text("stubRate"):
        return [fixed | {"rate": stub.number("stubRate")}]
    if amount := stub.find("stubAmount"):
        amount.expect("currency", leg.currency)
        size = terms["notional"] * leg.schedule.accruals(terms["day_count"])[number]
        return [fixed | {"rate": amount.number("amount") / size}]
    indices = [read_index(each, leg.currency) for each in stub.all("floatingRate")]
    if terms["kind"] == "fixed":  # The initialRate stands for the stub's.
        return [terms]
    if len(indices) == 1:
        return [terms | {"index": indices[0].name}]
    if len({index.tenor for index in indices}) != 2 or terms.keys() & {"cap", "floor"}:
        raise stub.refused("is supported as one rate, or two tenors with no cap or floor")
    short, long = (
        dates.adjust(dates.add_tenor(start, each.tenor), leg.schedule.calendar) for each in indices
    )
    weight, gearing = (end - short) / (long - short), terms.get("gearing", 1.0)
    return [
        terms | {"index": indices[0].name, "gearing": gearing * (1 - weight)},
        terms | {"index": indices[1].name, "gearing": gearing * weight, "spread": 0},
    ]
