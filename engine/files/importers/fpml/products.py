"""FpML's products, seen from the bank's side: a reader for each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from engine.files.importers import names
from engine.files.importers.elements import Node, UnsupportedError
from engine.files.importers.fpml.dates import (
    adjusted_date,
    calculation_periods,
    date_adjustments,
    offset_date,
    referred,
)
from engine.files.importers.fpml.rates import days_before, read_index, stepped_values
from engine.files.importers.fpml.streams import read_stream
from engine.files.importers.legs import Deal, Leg, fx_exchange, fx_swap, opposite, swaption
from engine.market import dates

_ACCOUNTS = tuple(f"{role}AccountReference" for role in ("payer", "receiver", "buyer", "seller"))
_LABELS = (
    *("productType", "productId", "primaryAssetClass", "secondaryAssetClass", "assetClass"),
    *("embeddedOptionType", "calculationAgent", "tenorPeriod", "tenorName", "dealtCurrency"),
    *_ACCOUNTS,
)
"""Elements of any product that classify or administer it."""
_PAYMENT_LABELS = (
    *("paymentType", "premiumType", "settlementInformation", "quote", "percentageOfNotional"),
    *("pricePerOption", "discountFactor", "presentValueAmount", *_ACCOUNTS),
)
_TIMES = ("earliestExerciseTime", "latestExerciseTime", "expirationTime", "expiryTime", "cutName")
_AT_MARKET_VALUE = (
    *("cashPriceMethod", "cashPriceAlternateMethod", "collateralizedCashPriceMethod"),
    *("zeroCouponYieldAdjustedMethod", "midMarketValuation", "replacementValue"),
)
"""Ways of settling in cash that pay what the swap is worth."""
_NEAR_DAYS = 5
_PROMPT_DAYS = 10
_ROUNDED = 1e-3
"""The share by which a stated exchange rate may differ from the ratio of the two amounts."""


@dataclass(frozen=True)
class Parties:
    """The ids in one file of the bank and of the trade's other party."""

    bank: str
    other: str

    def sign(self, node: Node, plus: str = "receiver", minus: str = "payer") -> int:
        """1 if the bank has the role `plus` in an element, and −1 if it has the role `minus`."""
        found = tuple(node.need(f"{r}PartyReference").attributes.get("href") for r in (plus, minus))
        node.skip(*_ACCOUNTS)
        if found not in ((self.bank, self.other), (self.other, self.bank)):
            raise node.refused("is not between the bank and the trade's counterparty")
        return 1 if found[0] == self.bank else -1

    def side(self, stream: Node) -> str:
        """Whether the bank pays or receives a stream."""
        return "receive" if self.sign(stream) > 0 else "pay"


def add_payments(deal: Deal, payments: list[Node], parties: Parties) -> None:
    """Premiums and fees between the two parties."""
    for node in payments:
        node.skip(*_PAYMENT_LABELS)
        paid = -parties.sign(node) * node.number("paymentAmount/amount")
        day = adjusted_date(node.find("paymentDate") or node.need("adjustedPaymentDate"))
        node.skip("adjustedPaymentDate")
        deal.add_premium(paid, node.word("paymentAmount/currency"), day)


def _legs(swap: Node, parties: Parties) -> list[Leg]:
    swap.skip(*_LABELS)
    streams = [read_stream(each, parties.side(each)) for each in swap.all("swapStream")]
    return [leg for stream in streams for leg in (stream.leg, *stream.others)]


def _settles_at_market_value(settlement: Node, days: list[date]) -> None:
    """The swap's value must be paid at once after the days of exercise or termination."""
    settlement.skip("cashSettlementValuationTime", "cashSettlementValuationDate", *_AT_MARKET_VALUE)
    if node := settlement.find("cashSettlementPaymentDate"):
        offset = node.find("relativeDate")
        paid = [offset_date(offset, day) for day in days] if offset else _several_dates(node)
        gaps = [abs(payment - day).days for payment, day in zip(paid, days, strict=False)]
        if len(paid) != len(days) or max(gaps) > _PROMPT_DAYS:
            raise node.refused(f"is supported only within {_PROMPT_DAYS} days")


def _add_break(deal: Deal, product: Node) -> None:
    if mandatory := product.find("earlyTerminationProvision/mandatoryEarlyTermination"):
        deal.row["break_date"] = adjusted_date(mandatory.need("mandatoryEarlyTerminationDate"))
        mandatory.skip("calculationAgent", "mandatoryEarlyTerminationAdjustedDates")
        product.skip("earlyTerminationProvision/mandatoryEarlyTerminationDateTenor")
        if settlement := mandatory.find("cashSettlement"):
            _settles_at_market_value(settlement, [deal.row["break_date"]])


def _swap(swap: Node, parties: Parties) -> Deal:
    deal = Deal()
    for leg in _legs(swap, parties):
        deal.add_leg(leg)
    deal.describe_legs()
    add_payments(deal, swap.all("additionalPayment"), parties)
    _add_break(deal, swap)
    return deal


def _cap_floor(product: Node, parties: Parties) -> Deal:
    node, deal = product.need("capFloorStream"), Deal()
    stream = read_stream(node, parties.side(node))
    leg, rate = stream.leg, node.need("calculationPeriodAmount/calculation/floatingRateCalculation")
    if stream.others or stream.combines_periods or any(t["kind"] == "fixed" for t in leg.terms):
        raise node.refused("is supported only with one floating rate for each payment")
    for kind in ("cap", "floor"):
        for strikes in rate.all(f"{kind}RateSchedule"):
            bought = strikes.choice("buyer", {"receiver": True, "payer": False}, "Receiver")
            strikes.expect("seller", "Payer" if bought else "Receiver")
            side = leg.terms[0]["side"] if bought else opposite(leg.terms[0]["side"])
            terms = [  # The strike is on the index, whatever the spread.
                each | {"kind": kind, "rate": strike, "side": side, "spread": None}
                for each, strike in zip(
                    leg.terms, stepped_values(strikes, leg.schedule), strict=True
                )
            ]
            deal.add_leg(replace(leg, terms=terms))
    deal.describe_legs()
    add_payments(deal, [*product.all("premium"), *product.all("additionalPayment")], parties)
    _add_break(deal, product)
    return deal


def _several_dates(node: Node, exercises: list[date] | None = None) -> list[date]:
    """The days of AdjustableOrRelativeDates. They may be relative to the days of `exercises`."""
    if listed := node.find("adjustableDates"):
        listed.skip("adjustedDate")
        rule = date_adjustments(listed)
        return [dates.adjust(each.day(), *rule) for each in listed.all("unadjustedDate")]
    offset = node.need("relativeDates")
    target = referred(offset.need("dateRelativeTo"))
    if exercises and "xercise" in target.tag:
        return [offset_date(offset, day) for day in exercises]
    if target.tag != "calculationPeriodDates":
        raise offset.need("dateRelativeTo").refused("is not a stream's calculationPeriodDates")
    periods = calculation_periods(target)
    first = offset.optional_day("scheduleBounds/unadjustedFirstDate") or date.min
    last = offset.optional_day("scheduleBounds/unadjustedLastDate") or date.max
    starts = list(zip(periods.unadjusted, periods.adjusted, strict=True))[:-1]
    days = [offset_date(offset, day) for unmoved, day in starts if first <= unmoved <= last]
    return days[:: max(offset.count("periodSkip", 1), 1)]


def _exercises(option: Node, legs: list[Leg]) -> list[date]:
    if node := option.find("europeanExercise"):
        days = [adjusted_date(node.need("expirationDate"))]
    elif node := option.find("bermudaExercise"):
        days = _several_dates(node.need("bermudaExerciseDates"))
    else:
        raise (option.find("americanExercise") or option).refused()
    if not days:
        raise node.refused("has no dates")
    node.skip(*_TIMES)
    relevant = node.find("relevantUnderlyingDate")
    for leg in legs:
        starts = [leg.starting_from(day).schedule.adjusted[0] for day in days]
        entered = _several_dates(relevant, days) if relevant else starts
        effective = [max(day, leg.schedule.adjusted[0]) for day in entered]
        if relevant and not (
            len(effective) == len(starts)
            and all(abs(a - b).days <= _NEAR_DAYS for a, b in zip(effective, starts, strict=True))
        ):
            raise relevant.refused("is not the start of each leg's next period")
    return days


def _swaption(option: Node, parties: Parties) -> Deal:
    long = parties.sign(option, "buyer", "seller") > 0
    option.expect_false("swaptionStraddle", "physicalSettlement/clearedPhysicalSettlement")
    option.expect("optionType", "Payer", "Receiver", "Call", "Put")  # The streams say which.
    option.skip("exerciseProcedure", "swaptionAdjustedDates")
    legs = _legs(option.need("swap"), parties if long else Parties(parties.other, parties.bank))
    days = _exercises(option, legs)
    if settlement := option.find("cashSettlement"):
        _settles_at_market_value(settlement, days)
    deal = swaption(legs, days, long=long, cash=settlement is not None)
    add_payments(deal, option.all("premium"), parties)
    return deal


def _fra(fra: Node, parties: Parties) -> Deal:
    fra.expect("fraDiscounting", "ISDA")
    fra.skip("calculationPeriodNumberOfDays")
    currency, start = fra.word("notional/currency"), fra.day("adjustedEffectiveDate")
    index, day_count = read_index(fra, currency), names.day_count(fra.need("dayCountFraction"))
    if index.is_overnight:
        raise fra.need("floatingRateIndex").refused("is not a term rate")
    if adjusted_date(fra.need("paymentDate")) != start:
        raise fra.need("paymentDate").refused("is not the effective date")
    row = {
        "type": "fra",
        "currency": currency,
        "notional": fra.number("notional/amount"),
        "direction": "payer" if parties.sign(fra, "buyer", "seller") > 0 else "receiver",
        "start": start,
        "maturity": fra.day("adjustedTerminationDate"),
        "rate": fra.number("fixedRate"),
        "index": index.name,
        "day_count": day_count,
        "fixing_lag": days_before(fra.need("fixingDateOffset")),
        "business_day_convention": "unadjusted",
    }
    return Deal(row)


def _check_rate(quote: Node | None, deal: Deal) -> None:
    """The amounts give the rate, either way up. One that is stated too must agree with them."""
    if quote is None:
        return
    if rate := quote.number("rate", 0.0):
        strike = deal.row["strike"]
        if min(abs(rate / strike - 1), abs(rate * strike - 1)) > _ROUNDED:
            raise quote.need("rate").refused("is not the ratio of the two amounts")
    quote.skip("")


def _exchange(leg: Node, parties: Parties, first: str | None = None) -> Deal:
    """One exchange of two currencies. `first` is the one to put first, or else its quote's."""
    amounts = []
    for node in (leg.need("exchangedCurrency1"), leg.need("exchangedCurrency2")):
        node.skip(*_PAYMENT_LABELS)
        received = parties.sign(node) * node.number("paymentAmount/amount")
        amounts.append((node.word("paymentAmount/currency"), received))
    if first is None and (pair := leg.find("exchangeRate/quotedCurrencyPair")):
        inverted = pair.text("quoteBasis") == "Currency1PerCurrency2"
        first = pair.text("currency2" if inverted else "currency1")
    leg.skip("tradeIdentifierReference", *_LABELS)
    base, other = sorted(amounts, key=lambda amount: amount[0] != first)
    deal = fx_exchange("fx_forward", base, other, leg.day("valueDate"))
    _check_rate(leg.find("exchangeRate"), deal)
    return deal


def _fixing_day(settlement: Node, deal: Deal) -> date:
    """The one day on which a cash settlement's exchange rate is fixed."""
    if settlement.word("settlementCurrency") not in deal.currencies:
        raise settlement.need("settlementCurrency").refused("is a third currency: not supported")
    fixing = settlement.find("fixing") or settlement.need("rateSourceFixing")
    fixing.skip("quotedCurrencyPair", "fxSpotRateSource", "settlementRateSource")
    settlement.skip("referenceCurrency")
    return adjusted_date(fixing.need("fixingDate"))


def _fx_single_leg(leg: Node, parties: Parties) -> Deal:
    deal = _exchange(leg, parties)
    leg.skip("disruption")  # What happens if the rate cannot be fixed.
    if settlement := leg.find("nonDeliverableSettlement"):
        deal.row |= {"type": "ndf", "ndf_fixed_on": _fixing_day(settlement, deal)}
        deal.row["settlement_currency"] = settlement.word("settlementCurrency")
    return deal


def _fx_swap(swap: Node, parties: Parties) -> Deal:
    near = _exchange(swap.need("nearLeg"), parties)
    return fx_swap(near, _exchange(swap.need("farLeg"), parties, near.row["currency"]))


def _fx_option(option: Node, parties: Parties) -> Deal:
    if american := option.find("americanExercise"):
        raise american.refused()
    exercise = option.need("europeanExercise")
    exercise.skip(*_TIMES)
    call, put = (
        (
            option.word(f"{kind}CurrencyAmount/currency"),
            option.number(f"{kind}CurrencyAmount/amount"),
        )
        for kind in ("call", "put")
    )
    on_put = option.text("strike/strikeQuoteBasis") == "CallCurrencyPerPutCurrency"
    base, other = (put, call) if on_put else (call, put)
    option.skip("spotRate", "soldAs", "exerciseProcedure", "effectiveDate")
    deal = fx_exchange("fx_option", base, (other[0], -other[1]), exercise.day("valueDate"))
    _check_rate(option.find("strike"), deal)
    deal.row |= {"option_type": "put" if on_put else "call", "expiry": exercise.day("expiryDate")}
    deal.row["direction"] = "long" if parties.sign(option, "buyer", "seller") > 0 else "short"
    settlement = option.find("cashSettlement")
    if settlement and _fixing_day(settlement, deal) != deal.row["expiry"]:
        raise settlement.refused("is fixed on another day than the expiry")
    add_payments(deal, option.all("premium"), parties)
    return deal


READERS: dict[str, Callable[[Node, Parties], Deal]] = {
    "swap": _swap,
    "capFloor": _cap_floor,
    "swaption": _swaption,
    "fra": _fra,
    "fxSingleLeg": _fx_single_leg,
    "fxSwap": _fx_swap,
    "fxOption": _fx_option,
}


def read_product(product: Node, parties: Parties) -> Deal:
    """An FpML product as the bank's trade. Raises `UnsupportedError` if it cannot be read."""
    if product.tag not in READERS:
        raise UnsupportedError(f"The product {product.tag} is not supported.")
    product.is_read = True
    product.skip(*_LABELS)
    return READERS[product.tag](product, parties)
