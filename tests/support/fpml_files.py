"""Invented FpML 5 confirmations between a bank and one client."""

from tests.support.ore_files import fields, xml

BANK, CLIENT = "bank", "client"


def refer(name, target):
    return xml(name, _href=target)


def between(payer, roles=("payer", "receiver")):
    other = CLIENT if payer == BANK else BANK
    return refer(f"{roles[0]}PartyReference", payer) + refer(f"{roles[1]}PartyReference", other)


def bought_by(buyer):
    return between(buyer, ("buyer", "seller"))


def moved(rule="MODFOLLOWING", centres=("EUTA",)):
    places = xml("businessCenters", *(xml("businessCenter", each) for each in centres))
    return fields(businessDayConvention=rule) + places


def adjustable(name, day, rule="MODFOLLOWING"):
    return xml(name, xml("dateAdjustments", moved(rule)), unadjustedDate=day)


def every(name, length, *more, **terms):
    return xml(name, *more, periodMultiplier=length[:-1], period=length[-1], **terms)


def money(name, currency, amount):
    return xml(name, currency=currency, amount=amount)


def steps(name, first, *later, more=""):
    each = (xml("step", stepDate=day, stepValue=value) for day, value in later)
    return xml(name, *each, more, initialValue=first)


def notional(amount=10_000_000, *later, currency="EUR", more=""):
    schedule = steps("notionalStepSchedule", amount, *later, more=fields(currency=currency))
    return xml("notionalSchedule", schedule, more, _id=f"{currency}-notional")


def resets(length="6M", lag=-2, relative_to="Start", more=""):
    fixing = every("fixingDates", f"{lag}D", moved("NONE"), dayType="Business")
    relative = fields(resetRelativeTo=f"CalculationPeriod{relative_to}Date")
    return xml("resetDates", relative, fixing, every("resetFrequency", length), more)


def floating(index="EUR-EURIBOR-Reuters", tenor="6M", more=""):
    stated = every("indexTenor", tenor) if tenor else ""
    return xml("floatingRateCalculation", stated, more, floatingRateIndex=index)


def stream(
    payer, rate, length="6M", *, tag="swapStream", start="2025-03-14", end="2030-03-14", **parts
):
    """`parts` may give the XML of: amount, dates, paying, calculation, more; and paid, a period."""
    periods = xml(
        "calculationPeriodDates",
        adjustable("effectiveDate", start, "NONE"),
        adjustable("terminationDate", end),
        xml("calculationPeriodDatesAdjustments", moved()),
        parts.get("dates", ""),
        every("calculationPeriodFrequency", length, rollConvention=parts.get("roll", 14)),
        _id=f"{payer}-periods",
    )
    payments = xml(
        "paymentDates",
        every("paymentFrequency", parts.get("paid", length)),
        parts.get("paying", ""),
        xml("paymentDatesAdjustments", moved()),
        payRelativeTo="CalculationPeriodEndDate",
    )
    terms = parts.get("amount") or notional(), rate, parts.get("calculation", "")
    calculation = xml("calculation", *terms, dayCountFraction=parts.get("day_count", "ACT/360"))
    amount = xml("calculationPeriodAmount", calculation)
    return xml(tag, between(payer), periods, payments, amount, parts.get("more", ""))


def fixed_stream(payer=BANK, length="1Y", **parts):
    return stream(
        payer, steps("fixedRateSchedule", 0.03), length, **{"day_count": "30/360"} | parts
    )


def floating_stream(rate=None, payer=CLIENT, reset=None, more="", **parts):
    return stream(
        payer, rate or floating(), more=(resets() if reset is None else reset) + more, **parts
    )


def swap(*parts):
    return xml("swap", *parts or (fixed_stream(), floating_stream()))


def payment(name, payer, amount, day="2025-06-02", currency="EUR"):
    due = adjustable("paymentDate", day)
    return xml(name, between(payer), money("paymentAmount", currency, amount), due)


def exchange(name, day, bought, sold, more=""):
    """The bank receives `bought` and pays `sold`, each a currency and an amount."""
    first = xml("exchangedCurrency1", between(CLIENT), money("paymentAmount", *bought))
    second = xml("exchangedCurrency2", between(BANK), money("paymentAmount", *sold))
    pair = xml(
        "quotedCurrencyPair", currency1="EUR", currency2="USD", quoteBasis="Currency2PerCurrency1"
    )
    return xml(name, first, second, xml("exchangeRate", pair), more, valueDate=day)


def document(*products, root="dataDocument", trade_id="T1", more=""):
    def identifier(party, name):
        return xml("partyTradeIdentifier", refer("partyReference", party), tradeId=name)

    header = (
        identifier(CLIENT, "THEIRS"),
        identifier(BANK, trade_id),
        fields(tradeDate="2025-02-10"),
    )
    parties = (
        xml("party", _id=BANK, partyId="LEI-OF-THE-BANK", partyName="Our Bank"),
        xml("party", _id=CLIENT, partyId="LEI-OF-THE-CLIENT", partyName="Hazel Foods"),
    )
    trades = (xml("trade", xml("tradeHeader", *header), each, more) for each in products)
    namespace = {"_xmlns": "http://www.fpml.org/FpML-5/confirmation", "_fpmlVersion": "5-13"}
    return xml(root, *trades, *parties, **namespace).encode()
