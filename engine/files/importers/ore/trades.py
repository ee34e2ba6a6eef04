"""ORE's Portfolio: a reader for each TradeType."""

from collections.abc import Callable
from datetime import date
from functools import partial

from engine.files.importers import names
from engine.files.importers.book import Book, Entry
from engine.files.importers.elements import Node, UnsupportedError, parse_date, parse_number
from engine.files.importers.legs import Deal, fx_exchange, fx_swap, swaption
from engine.files.importers.ore.inputs import Inputs
from engine.files.importers.ore.legs import by_period, option_legs, read_leg
from engine.files.importers.ore.schedules import business_days, days_in, period
from engine.market import dates

_LONG = {"long": True, "l": True, "short": False, "s": False}
_CASH = {"cash": True, "c": True, "physical": False, "p": False}
_CALL_OR_PUT = {"call": "call", "put": "put"}
_LONGEST_SETTLEMENT_DAYS = 7
"""A cash payment this soon after an option's expiry is worth the same as a delivery that day."""
_PAR_YIELD = (
    "It settles in cash and names no method. It is taken to pay the swap's value, where ORE would "
    "discount at the swap's own rate (ParYieldCurve)."
)
_OPTIONAL_BREAK = "Its right to break is taken not to be used, as exerciseNextBreak is off in ORE."


def _add_premiums(deal: Deal, parent: Node, *, long: bool) -> None:
    premiums = [(each, "") for each in parent.all("Premiums/Premium")]
    for node, prefix in [*premiums, (parent, "Premium")]:
        if amount := node.number(f"{prefix}Amount", 0.0):
            paid = amount if long else -amount
            deal.add_premium(paid, node.word(f"{prefix}Currency"), node.day(f"{prefix}PayDate"))
        else:
            node.skip(f"{prefix}Currency", f"{prefix}PayDate")


def _add_cash_flows(deal: Deal, leg: Node) -> None:
    sign, currency = -1 if leg.flag("Payer", None) else 1, leg.word("Currency")
    leg.skip("DayCounter", "PaymentConvention", "Notionals/Notional", "ScheduleData")
    for amount in leg.all("CashflowData/Cashflow/Amount"):
        day = parse_date(amount.attributes.get("date") or amount.attributes.get("Date", ""))
        if day is None:
            raise amount.refused("has no date")
        deal.add_payment(sign * amount.number(), currency, day)


def _swap(data: Node, inputs: Inputs) -> Deal:
    deal = Deal()
    currencies = {leg.text("Currency") for leg in data.all("LegData")}
    if data.choice("Settlement", _CASH, "Physical") and len(currencies) > 1:
        raise data.need("Settlement").refused("is not supported in two currencies")
    for node in data.all("LegData"):
        if node.text("LegType") == "Cashflow":
            _add_cash_flows(deal, node)
            continue
        leg = read_leg(node, inputs)
        naked = node.flag("FloatingLegData/NakedOption")
        for each in option_legs(leg, "floor", leg.terms[0]["side"]) if naked else [leg]:
            deal.add_leg(each)
    deal.describe_legs()
    return deal


def _cap_floor(data: Node, inputs: Inputs) -> Deal:
    node, long, deal = data.need("LegData"), data.choice("LongShort", _LONG), Deal()
    node.expect("LegType", "Floating")
    node.expect_false("FloatingLegData/NakedOption")
    leg = read_leg(node, inputs)
    if leg.terms[0].keys() & {"cap", "floor"}:
        raise node.refused("of a CapFloor has Caps or Floors of its own")
    for name in ("Cap", "Floor"):
        values = data.all(f"{name}s/{name}") or data.all(f"{name}Rates/Rate")
        for terms, strike in zip(leg.terms, by_period(values, leg.schedule) or (), strict=False):
            terms[name.lower()] = strike
    for each in option_legs(leg, "cap", "receive" if long else "pay"):
        deal.add_leg(each)
    deal.describe_legs()
    _add_premiums(deal, data, long=long)
    return deal


def _exercise_dates(option: Node) -> list[date]:
    days = [each.day() for each in option.all("ExerciseDates/ExerciseDate")]
    if (schedule := option.find("ExerciseSchedule")) and schedule.children:
        days += days_in(schedule)
    if not days:
        raise option.missing("ExerciseDates")
    return days


def _swaption(data: Node, inputs: Inputs) -> Deal:
    option = data.need("OptionData")
    option.expect("Style", "European", "Bermudan")
    option.expect_false("MidCouponExercise")
    option.skip("OptionType", "PayOffAtExpiry", "AutomaticExercise")  # ORE's swaptions ignore them.
    long, cash = option.choice("LongShort", _LONG), option.choice("Settlement", _CASH, "Physical")
    option.expect("SettlementMethod", "CollateralizedCashPrice" if cash else "PhysicalOTC")
    if not any(fee.number(default=0.0) for fee in option.all("ExerciseFees/ExerciseFee")):
        fees = ("ExerciseFeeSettlementPeriod", "ExerciseFeeSettlementCalendar")
        option.skip(*fees, "ExerciseFeeSettlementConvention")
    else:
        raise option.need("ExerciseFees").refused()
    calendar = names.calendar(option.all("NoticeCalendar"))
    rule, notice = (
        names.rule(option, "NoticeConvention", "unadjusted"),
        period(option, "NoticePeriod", "0D"),
    )
    days = _exercise_dates(option)
    if notice != "0D" and (option.word("NoticePeriod").upper().endswith("D")):
        serials = (dates.shift(dates.serial(day), -int(notice[:-1]), calendar) for day in days)
        days = [dates.from_serial(day) for day in serials]
    else:
        days = [dates.adjust(dates.add_tenor(day, notice, -1), calendar, rule) for day in days]
    legs = data.all("LegData")
    for node in legs:
        node.expect_false("FloatingLegData/NakedOption")
    deal = swaption([read_leg(node, inputs) for node in legs], days, long=long, cash=cash)
    if cash and not option.text("SettlementMethod"):
        deal.notes.append(_PAR_YIELD)
    _add_premiums(deal, option, long=long)
    return deal


def _fra(data: Node, inputs: Inputs) -> Deal:
    index = inputs.index(data.need("Index"))
    if index.is_overnight or index.currency != data.word("Currency"):
        raise data.need("Index").refused("is not a term rate of the FRA's currency")
    row = {
        "type": "fra",
        "currency": index.currency,
        "notional": data.number("Notional"),
        "direction": "payer" if data.choice("LongShort", _LONG) else "receiver",
        "start": data.day("StartDate"),
        "maturity": data.day("EndDate"),
        "rate": data.number("Strike"),
        "index": index.name,
        "day_count": index.day_count,
    }
    return Deal(row)


def _exchange(kind: str, data: Node, day: date, prefix: str = "") -> Deal:
    bought = data.word(f"{prefix}BoughtCurrency"), data.number(f"{prefix}BoughtAmount")
    sold = data.word(f"{prefix}SoldCurrency"), -data.number(f"{prefix}SoldAmount")
    return fx_exchange(kind, bought, sold, day)


def _lagged(rules: Node, day: date, lag: str, calendar: str, convention: str) -> date:
    holidays = names.calendar(rules.all(calendar))
    moved = dates.adjust(day, holidays, names.rule(rules, convention, "unadjusted"))
    days = business_days(rules, lag)
    return dates.from_serial(dates.shift(dates.serial(day), days, holidays)) if days else moved


def _fx_forward(data: Node, inputs: Inputs) -> Deal:
    calendar = names.currency_calendar(data.word("BoughtCurrency"), data.word("SoldCurrency"))
    day = dates.adjust(data.day("ValueDate"), calendar, "following")
    deal, cash = _exchange("fx_forward", data, day), data.choice("Settlement", _CASH, "Physical")
    terms = data.find("SettlementData")
    if terms and terms.text("Date"):
        deal.row["maturity"] = terms.day("Date")
        terms.skip("Rules")  # A stated date overrides them.
    elif terms and (rules := terms.find("Rules")):
        lag = "PaymentLag", "PaymentCalendar", "PaymentConvention"
        deal.row["maturity"] = _lagged(rules, day, *lag)
    currency = (terms and terms.text("Currency")) or deal.row["other_currency"]
    fx_index = terms and terms.text("FXIndex")
    if terms and currency not in deal.currencies:
        raise terms.need("Currency").refused("is a third currency, which is not supported")
    if cash:
        fixed_on = dates.adjust(data.day("ValueDate"), calendar, "preceding") if fx_index else day
        deal.row |= {"type": "ndf", "settlement_currency": currency, "ndf_fixed_on": fixed_on}
        if fx_index and fixed_on <= inputs.today:
            deal.row["ndf_fixed_at"] = inputs.fx_fixing(fx_index, deal.row["currency"], fixed_on)
    return deal


def _fx_swap(data: Node, _: Inputs) -> Deal:
    data.expect("Settlement", "Physical")
    near = _exchange("fx_forward", data, data.day("NearDate"), "Near")
    base = near.row["currency"], -data.number("FarSoldAmount")
    other = near.row["other_currency"], data.number("FarBoughtAmount")
    return fx_swap(near, fx_exchange("fx_forward", base, other, data.day("FarDate")))


def _european(data: Node, inputs: Inputs, underlying: Callable[[date], Deal]) -> Deal:
    """An FX or equity option, from the forward that `underlying` gives for its expiry."""
    option = data.need("OptionData")
    option.expect("Style", "European")
    option.expect("PayoffType", "Vanilla")
    option.skip("PayOffAtExpiry", "AutomaticExercise")  # They matter before and after expiry only.
    option.choice("Settlement", _CASH, "Cash")
    if len(days := _exercise_dates(option)) > 1:
        raise option.need("ExerciseDates").refused("has several dates, for a European option")
    deal, long = underlying(days[0]), option.choice("LongShort", _LONG)
    deal.row["option_type"] = option.choice("OptionType", _CALL_OR_PUT)
    deal.row["direction"] = "long" if long else "short"
    if (payment := option.find("PaymentData")) and payment.children:
        if rules := payment.find("Rules"):
            rules.expect("RelativeTo", "Expiry", "Exercise")
            paid = _lagged(rules, days[0], "Lag", "Calendar", "Convention")
        else:
            paid = payment.day("Dates/Date")
        if (paid - days[0]).days > _LONGEST_SETTLEMENT_DAYS or days[0] <= inputs.today < paid:
            raise payment.refused("is supported only within a week after an expiry still to come")
        if paid > days[0] and deal.row["type"] == "fx_option":
            deal.row |= {"expiry": days[0], "maturity": paid}
    _add_premiums(deal, option, long=long)
    return deal


def _fx_option(data: Node, inputs: Inputs) -> Deal:
    data.skip("FXIndex")  # Where the rate at expiry is published.
    deal = _european(data, inputs, partial(_exchange, "fx_option", data))
    deal.row["business_day_convention"] = "unadjusted"
    return deal


def _equity(kind: str, data: Node, day: date) -> Deal:
    currency = data.word("Currency")
    if underlying := data.find("Underlying"):
        underlying.expect("Type", "Equity")
        kind_of_id = underlying.text("IdentifierType")
        parts = kind_of_id, underlying.text() or underlying.word("Name")
        rest = (underlying.text("Currency"), underlying.text("Exchange")) if kind_of_id else ()
        name = ":".join(filter(None, (*parts, *rest)))
    else:
        name = data.word("Name")
    price = data.find("StrikeData/StrikePrice") or data.find("StrikeData")
    strike = price.number("Value") if price else data.number("Strike")
    for node, path in ((price, "Currency"), (data, "StrikeCurrency")):
        if node and node.text(path) not in (None, currency):
            raise node.need(path).refused(f"is not the trade's currency, {currency}")
    row = {"type": kind, "currency": currency, "underlying": name, "strike": strike}
    return Deal(row | {"notional": strike * data.number("Quantity"), "maturity": day})


def _equity_forward(data: Node, _: Inputs) -> Deal:
    deal = _equity("equity_forward", data, data.day("Maturity"))
    deal.row["direction"] = "long" if data.choice("LongShort", _LONG) else "short"
    return deal


def _equity_option(data: Node, inputs: Inputs) -> Deal:
    return _european(data, inputs, partial(_equity, "equity_option", data))


READERS: dict[str, Callable[[Node, Inputs], Deal]] = {
    "Swap": _swap,
    "CrossCurrencySwap": _swap,
    "CapFloor": _cap_floor,
    "Swaption": _swaption,
    "ForwardRateAgreement": _fra,
    "FxForward": _fx_forward,
    "FxSwap": _fx_swap,
    "FxOption": _fx_option,
    "EquityForward": _equity_forward,
    "EquityOption": _equity_option,
}


def _add_breaks(deal: Deal, trade: Node, inputs: Inputs) -> None:
    """A break at market value leaves today's value as it is, and ends the exposure if used."""
    for action in trade.all("TradeActions/TradeAction"):
        action.expect("Type", "Break")
        coming = [day for day in days_in(action.need("Schedule")) if day > inputs.today]
        mutual = action.word("Owner") == "Mutual"
        if not coming or coming[0] >= deal.row["maturity"]:
            continue
        if mutual and inputs.is_on("exerciseNextBreak"):
            deal.row["break_date"] = min(coming[0], deal.row.get("break_date", date.max))
        else:
            deal.notes.append(_OPTIONAL_BREAK)


def _deal(trade: Node, inputs: Inputs) -> Deal:
    kind = trade.word("TradeType")
    if kind not in READERS:
        raise trade.need("TradeType").refused()
    data = trade.find(f"{kind}Data") or (trade.find("SwapData") if "Swap" in kind else None)
    if data is None:
        raise trade.missing(f"{kind}Data")
    deal = READERS[kind](data, inputs)
    _add_breaks(deal, trade, inputs)
    if trade.text("Envelope/AdditionalFields/discount_curve"):
        raise UnsupportedError("A discount_curve of its own is not supported.")
    trade.skip("Envelope")
    trade.require_all_read(blanks_count=False)
    return deal


def add_portfolio(book: Book, file: str, portfolio: Node, inputs: Inputs) -> None:
    """Adds each trade of a Portfolio to the book, or leaves it out with the reason."""
    for number, trade in enumerate(portfolio.all("Trade"), 1):
        trade_id = trade.attributes.get("id", "").strip() or f"{file} trade {number}"
        netting_set = trade.text("Envelope/NettingSetId")
        netting_set = netting_set or trade.text("Envelope/NettingSetDetails/NettingSetId")
        counterparty = trade.text("Envelope/CounterParty") or netting_set or "Unnamed counterparty"
        entry = Entry(
            trade_id, counterparty, netting_set or trade_id, trade.text("TradeType"), file
        )
        entry.currency = trade.first_text("Currency", "BoughtCurrency", "NearBoughtCurrency")
        amount = trade.first_text("Notional", "BoughtAmount", "NearBoughtAmount")
        entry.notional = parse_number(amount or "")
        book.add(entry, partial(_deal, trade, inputs))
