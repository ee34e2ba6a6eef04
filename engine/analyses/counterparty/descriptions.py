"""Trades and agreements in a line of words each."""

from engine.analyses.book.agreements import (
    COUNTERPARTY,
    Schedules,
    call_terms,
    initial_margins,
    schedules_of,
)
from engine.analyses.exposure.collateral import DEFAULT_MPOR_DAYS
from engine.scenario import Scenario
from engine.scenario.parties import NettingSet
from engine.scenario.trades import Trade

_PRODUCT_NAMES = {
    "fra": "FRA",
    "ois": "overnight-index swap",
    "fx_forward": "FX forward",
    "fx_option": "FX option",
    "fx_swap": "FX swap",
    "ndf": "NDF",
    "cds": "CDS",
    "cross_currency_swap": "cross-currency swap",
    "legs": "trade of listed legs",
}


def describe_trade(trade: Trade) -> str:
    """Such as "Payer swap, USD 35,000,000 at 3.143%, to Jun 2032". The side is the bank's."""
    product = _PRODUCT_NAMES.get(trade.type, trade.type.replace("_", " "))
    style = "Bermudan" if trade.exercise_style == "bermudan" else None
    words = [trade.position, style, trade.direction, product]
    kind = " ".join(word for word in words if word)
    kind += f" ({trade.option_type})" if trade.option_type else ""
    kind += f" on {trade.underlying}" if trade.underlying else ""
    terms = f"{trade.currency} {trade.notional:,.0f}"
    terms += f" against {trade.other_currency}" if trade.other_currency else ""
    if trade.rate is not None:
        terms += f" at {100 * trade.rate:.4g}%"
    elif trade.strike is not None:
        terms += f" at {trade.strike:,.6g}"
    return f"{kind[0].upper()}{kind[1:]}, {terms}, to {trade.maturity:%b %Y}"


def describe_agreement(scenario: Scenario, stated: NettingSet) -> str:
    """What protects the bank in this netting set, at today's ratings."""
    if not stated.netting:
        return "No netting and no collateral"
    terms = schedules_of(scenario).get(stated.netting_set, Schedules()).in_force(stated)
    if not terms.margined:
        parts = ["Netting without variation margin"]
    elif terms.posted_by == "bank":
        parts = ["Netting, and a CSA under which only the bank posts"]
    else:
        calls = call_terms(terms, COUNTERPARTY)
        days = DEFAULT_MPOR_DAYS if terms.mpor_days is None else terms.mpor_days
        parts = [
            f"CSA with a threshold of {scenario.currency} {calls.threshold:,.0f}",
            f"minimum transfer {calls.mta:,.0f}",
            f"margin period {days} days",
        ]
    if held := initial_margins(terms)[0]:
        parts.append(f"initial margin held {held:,.0f}")
    return ", ".join(parts)
