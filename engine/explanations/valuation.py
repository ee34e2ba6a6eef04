"""One trade's value today: the formula, then the same with its flows in it."""

import pandas as pd

from engine.analyses.book.book import Book
from engine.analyses.book.rate_market import MODELS, rate_settings
from engine.explanations.blocks import Blocks, Formula, Prose, inert
from engine.explanations.exposure import projection
from engine.explanations.latex import tex, tex_sum
from engine.trades.options import (
    AssetOption,
    Bermudan,
    Caplets,
    CreditSwap,
    FxLinked,
    Option,
    Swaption,
)

_BY_RATE_MODEL = "under the currency's rate model"
_COUPONS = {
    "forward rate": (
        "A floating coupon that has not fixed takes the curve's forward rate for its own period, "
        "(P(start)/P(end) − 1)/accrual."
    ),
    "overnight rate": (
        "An overnight coupon combines one rate for each business day: the fixing for a day that "
        "has passed, and the curve's forward rate for the others."
    ),
    "estimated fixing": "A past rate that was not given is estimated, as the notes say.",
}


def _how_priced(option: Option) -> str | None:
    """How the model prices this part of a trade, as the end of a sentence."""
    match option:
        case Caplets(in_arrears=True):
            return "an option on each period's compounded rate, " + _BY_RATE_MODEL
        case Caplets():
            return "an option on each period's rate, " + _BY_RATE_MODEL
        case Swaption():
            return "the option to enter the swap, " + _BY_RATE_MODEL
        case Bermudan():
            return (
                f"the option to enter the swap on the best of {len(option.exercise)} exercise "
                "dates, by backward induction " + _BY_RATE_MODEL
            )
        case CreditSwap():
            return (
                f"a loss of {option.credit.cds_lgd:.0%} of the notional, paid at the default of "
                f"{inert(option.name)}, against the premiums that are paid until then, both "
                "weighted by its credit curve's probabilities"
            )
        case AssetOption(side=0):
            return "the asset's forward price less the strike, discounted"
        case AssetOption():
            return (
                "Black's formula on the forward, with a variance that adds that of interest rates "
                "to the spot's"
            )
    return None


def valuation(book: Book, flows: pd.DataFrame, trade_id: str) -> Blocks:
    """Work out a trade's value from `flows`, which is its `trade_flows` table."""
    trade = next(each for each in book.scenario.trades if each.trade_id == trade_id)
    netting_set = book.netting_sets[trade.netting_set]
    alone = netting_set.trade_set.only(netting_set.trades.index(trade))
    options = [option for _, option in alone.options]
    sentences = [
        "The **curve** is the model's own, from its parameters: quotes play no part."
        if MODELS[rate_settings(book.scenario).model].own_curve
        else "The **curve** is bootstrapped so that each quote reprices exactly.",
        "A trade's **value** is the sum of its remaining flows, each times its discount factor.",
        *(text for source, text in _COUPONS.items() if source in set(flows["rate_source"])),
    ]
    if any(isinstance(option, FxLinked) for option in options):
        sentences.append("An amount that is set by a later exchange rate takes its forward rate.")
    if trade.break_date is not None:
        sentences.append(
            "The break date changes the exposure but not the value, since the value is paid on it."
        )
    sentences += [projection(book), "A flow paid on the valuation date is left out."]
    yield Prose(" ".join(sentences))

    currency, priced = book.scenario.currency, flows["amount"].isna()
    cash, symbols, words = flows[~priced], [], []
    foreign = bool((cash["currency"] != currency).any())
    factors = cash[["amount", "discount_factor", "exchange_rate"]].to_numpy()
    terms = [
        rf"{tex(flow)} \times {discount:.6f}" + (rf" \times {spot:.6g}" if foreign else "")
        for flow, discount, spot in factors
    ]
    if len(cash) or not priced.any():
        symbols.append(r"\sum_i c_i\, P(0, t_i)" + (r"\, X_i" if foreign else ""))
    if foreign:
        words.append(f"X is today's price in {currency} of the flow's currency.")
    if priced.any():
        symbols.append("M")
        terms += map(tex, flows.loc[priced, "present_value"])
        methods = "; and ".join(dict.fromkeys(filter(None, map(_how_priced, options))))
        what = f"M is the model's price, in {currency}, of what is not a cash flow yet"
        words.append(f"{what}: {methods}." if methods else f"{what}.")
    yield Prose(" ".join([*words, f"For {inert(trade_id)}:"]))
    steps = [" + ".join(symbols), tex_sum(terms, 3), tex(flows["present_value"].sum())]
    yield Formula(" = ".join(["V", *dict.fromkeys(steps)]))
