"""Values and exposure: each formula, then the same with this scenario's numbers in it."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.book.rate_market import MODELS, calibration_of, rate_settings
from engine.analyses.xva import workings
from engine.explanations.blocks import Blocks, Formula, Prose, inert
from engine.explanations.latex import tex, tex_sum
from engine.explanations.rates import dynamics
from engine.figures.style import percent
from engine.runtime.sampling import BATCHES


def _projection(book: Book) -> str:
    if any(quote.curve not in (None, "discount") for quote in book.scenario.curves):
        return (
            "Coupons are projected on a forwarding curve where one applies, and it keeps a known "
            "ratio to the discount curve."
        )
    return "In each currency, one curve projects and discounts."


def simulation(book: Book) -> Blocks:
    simulated = book.simulated
    yield from dynamics(calibration_of(book.scenario).fit())
    if any(netting_set.assets for netting_set in book.netting_sets.values()):
        yield Prose(
            f"That is the model of {book.scenario.currency}. Each other currency has a rate model "
            "of its own, exchange rates and equities are lognormal, and all move together under "
            "the scenario's correlations."
        )
    yield Prose(
        f"{simulated.sampling.paths:,} risk-neutral paths are read "
        f"on {len(simulated.days):,} dates. Each coupon fixes on its own day. Standard errors come "
        f"from {BATCHES} independent batches, and cover sampling alone: not the model, its "
        f"parameters or the gaps between dates. {_projection(book)}"
    )


def home(book: Book, summary: pd.DataFrame) -> Blocks:
    yield Prose(
        "**Book value** adds up every trade's present value. **Current exposure** is what "
        "would be at stake if every counterparty defaulted today: each netting set's value "
        "less its collateral and independent amount, where that is positive. Without netting "
        "it is each trade's positive value. By counterparty:"
    )
    yield Formula(
        r"\sum_\text{sets} E(0) = "
        + tex_sum([tex(value) for value in summary["current_exposure"]], 5)
        + f" = {tex(summary['current_exposure'].sum())}"
    )
    yield Prose(
        "**Peak PFE** is the highest point, over all dates, of a quantile of exposure. "
        "**EEPE** averages the running maximum of expected exposure over the first year (Basel "
        "Framework, CRE53.13). **CVA** and **DVA** weight discounted exposure by the chance of "
        "default. The Exposure and CVA pages work each of them through."
    )
    yield from simulation(book)


def _collateral(book: Book, netting_set: NettingSetBook) -> Blocks:
    steps = workings.collateral_today(book, netting_set)
    yield Prose(
        f"**Collateral** C was last called on the margin date m, {steps.lag} calendar days before "
        "t. It moves only if the change reaches the minimum transfer, and is then rounded. "
        + (
            "Flows due in (m, t] are paid, so U = 0."
            if book.scenario.simulation.margin_period_flows == "paid"
            else "U, the flows due in (m, t], is left unpaid by both sides."
        )
        + " Under a one-way agreement the other party's threshold H is infinite."
    )
    yield Formula(
        r"\text{call} = (V(m) - H)^+ - (-V(m) - H)^+, \qquad E(t) = (V(t) + U - C - IA)^+"
    )
    yield Formula(
        rf"\text{{today: call}} = ({tex(steps.value)} - {tex(steps.their_threshold)})^+ - "
        rf"({tex(-steps.value)} - {tex(steps.our_threshold)})^+ = {tex(steps.call)}"
    )
    terms = map(tex, (steps.value, -steps.balance, -steps.independent_amount))
    yield Formula(f"E(0) = ({tex_sum([*terms])})^+ = {tex(steps.exposure)}")


def exposure(
    book: Book, netting_sets: Sequence[NettingSetBook], rows: pd.DataFrame, summary: Any
) -> Blocks:
    level = book.scenario.simulation.quantile
    yield Prose(
        "**Exposure** E(t) is what the bank would lose, before recovery, to a default at t. "
        "With netting it is V(t)⁺, where V leaves out flows paid on t; without, Σ Vᵢ(t)⁺. A "
        "counterparty's netting sets add up, path by path."
    )
    if len(netting_sets) == 1 and netting_sets[0].terms.margined:
        yield from _collateral(book, netting_sets[0])
    paths = book.simulated.sampling.paths
    yield Prose(
        f"**EE** is its mean and **PFE** its {percent(level)} quantile, neither discounted. "
        f"PFE peaks on {summary['peak_pfe_date']:%d %b %Y}, when no more than "
        f"{math.ceil(round((1 - level) * paths, 6)):,} of the {paths:,} paths lie above it:"
    )
    yield Formula(
        rf"EE(t) = \mathbb{{E}}[E(t)], \qquad \max_t\, Q_{{{level:g}}}[E(t)]"
        rf" = {tex(summary['peak_pfe'])}"
    )
    yield Prose(
        "**Effective EE** is the running maximum of EE. **EPE** and **EEPE** average EE and "
        "effective EE over T, the first year or the life if shorter (Basel Framework, "
        "CRE53.12–13):"
    )
    for name, symbol, column in (("EPE", "EE", "ee"), ("EEPE", "EEE", "effective_ee")):
        terms = workings.first_year_terms(book, netting_sets, rows[column])
        yield Formula(
            rf"{name} = \sum_k \tfrac{{\Delta t_k}}{{T}}\, {symbol}_k = "
            + tex_sum([rf"{weight:.4f} \times {tex(value)}" for weight, value in terms], 3)
            + f" = {tex(summary[name.lower()])}"
        )
    yield from simulation(book)


_RATE_OPTION = "a put or call on {}, in closed form under the currency's rate model"
_ASSET_OPTION = (
    "Black's formula on the forward, with a variance that adds that of interest rates to the spot's"
)
_PRICED = {
    "cap": "the sum of its caplets, each " + _RATE_OPTION.format("a zero-coupon bond"),
    "floor": "the sum of its floorlets, each " + _RATE_OPTION.format("a zero-coupon bond"),
    "swaption": _RATE_OPTION.format("a coupon bond"),
    "fx_option": _ASSET_OPTION,
    "equity_option": _ASSET_OPTION,
    "equity_forward": "the shares' price net of dividends, less the discounted strike",
}


def valuation(book: Book, flows: pd.DataFrame, trade_id: str) -> Blocks:
    own_curve = MODELS[rate_settings(book.scenario).model].own_curve
    yield Prose(
        (
            "The **curve** is the model's own, from its parameters: quotes play no part."
            if own_curve
            else "The **curve** is bootstrapped so that each quote reprices exactly."
        )
        + " A trade's **value** is the sum of its remaining flows, each times its discount "
        "factor. A floating coupon that has not fixed takes the curve's forward rate for its "
        f"own period, (P(start)/P(end) − 1)/accrual. {_projection(book)} A "
        "flow paid on the valuation date is left out."
    )
    currency, priced = book.scenario.currency, flows["amount"].isna()
    cash, symbols, words = flows[~priced], [], []
    foreign = bool((cash["currency"] != currency).any())
    terms = [
        rf"{tex(flow)} \times {discount:.6f}" + rf" \times {spot:.6g}" * foreign
        for flow, discount, spot in cash[["amount", "discount_factor", "exchange_rate"]].to_numpy()
    ]
    if len(cash) or not priced.any():
        symbols.append(r"\sum_i c_i\, P(0, t_i)" + r"\, X_i" * foreign)
    if foreign:
        words.append(f"X is today's price in {currency} of the flow's currency.")
    if priced.any():
        kind = next(trade.type for trade in book.scenario.trades if trade.trade_id == trade_id)
        symbols.append("M")
        terms += map(tex, flows.loc[priced, "present_value"])
        how = f": {_PRICED[kind]}" if kind in _PRICED else ""
        words.append(f"M is the model's price, in {currency}, of what is not a cash flow yet{how}.")
    yield Prose(" ".join([*words, f"For {inert(trade_id)}:"]))
    steps = [" + ".join(symbols), tex_sum(terms, 3), tex(flows["present_value"].sum())]
    yield Formula(" = ".join(["V", *dict.fromkeys(steps)]))
