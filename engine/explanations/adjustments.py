"""How funding, margin and capital are priced, with one netting set's or one new trade's numbers."""

import math
from statistics import NormalDist

import numpy as np

from engine.analyses.book.book import NettingSetBook
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.exposure.margin_profile import margins_today, modelled_margin
from engine.analyses.what_if.charges import CHARGES, Price
from engine.analyses.xva import funding
from engine.analyses.xva.adjustments import Adjustments, with_inputs
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.explanations.blocks import Blocks, Formula, Prose, inert
from engine.explanations.latex import tex, tex_sum
from engine.runtime.arrays import FloatArray


def _worked(name: str, weights: FloatArray, amounts: FloatArray, factor: float = 1.0) -> Blocks:
    """The sum over the steps, of `amounts` shaped (steps, batches). Nothing if it is blank."""
    means = amounts.mean(axis=1)
    if math.isfinite(total := factor * float(weights @ means)):
        pairs = zip(weights, means, strict=True)
        terms = tex_sum([rf"{weight:.6f} \times {tex(mean)}" for weight, mean in pairs if mean], 3)
        terms = terms if factor == 1 else rf"{factor:g} \times ({terms})"
        yield Formula(f"{name} = {terms} = {tex(total)}")


def _funding(pair: Relationship, netting_set: NettingSetBook) -> Blocks:
    yield Prose(
        "**FCA** is the cost of borrowing what the counterparty owes, and **FBA** the benefit of "
        "lending what the bank owes, while both are alive. s is the borrowing or the lending "
        "spread. Segregated margin funds nothing, so it is not taken off."
    )
    yield Formula(
        r"FCA = \sum_j w_j\, EE_j, \quad FBA = \sum_j w_j\, ENE_j, \quad w_j = S_C(t_{j-1})\, "
        r"S_B(t_{j-1})\, \frac{P(t_{j-1})}{P(t_j)} \left(e^{s \Delta t_j} - 1\right)"
    )
    for name, side in (("FCA", THEIRS), ("FBA", OURS)):
        losses = funding.funding_losses(pair, netting_set, side)
        yield from _worked(name, losses.weights, losses.exposure)


def _margin(pair: Relationship, netting_set: NettingSetBook) -> Blocks:
    book = pair.book
    if modelled := modelled_margin(book, netting_set):
        q, (held, posted) = book.scenario.xva.im_quantile, margins_today(book, netting_set)
        z = NormalDist().inv_cdf(q)
        yield Prose(
            "**Initial margin** is a quantile of X, the change in value over the margin period, "
            "whose variance is found by regression across the paths. It is scaled to today's "
            f"amounts, which are ${tex(held)}$ held and ${tex(posted)}$ posted. The model gives:"
        )
        yield Formula(
            rf"IM = \Phi^{{-1}}({q:g})\, \text{{sd}}(X) = {z:.4f} \times "
            rf"{tex(modelled / z)} = {tex(modelled)}"
        )
    yield Prose("**MVA** is the cost of borrowing the initial margin that the bank posts.")
    yield Formula(r"MVA = \sum_j w_j\, \mathbb{E}[D\, IM]_j")
    yield from _worked("MVA", *funding.margin_terms(pair, netting_set))


def explain(adjustments: Adjustments, pair: Relationship, netting_set: NettingSetBook) -> Blocks:
    """Each adjustment of one netting set. Exposures and margin in the sums are discounted."""
    book, terms = adjustments.book, netting_set.terms
    settings = book.scenario.xva
    yield Prose(
        f"The numbers are those of {inert(terms.netting_set)}. P is today's discount factor, D a "
        "path's, and S_C and S_B the survival of the counterparty and the bank. EE and ENE are "
        "discounted."
    )
    yield from _funding(pair, netting_set)
    yield from _margin(pair, netting_set)
    yield Prose("**COLVA** is the spread c that the bank pays on cash held, C, or earns if C < 0.")
    yield Formula(r"COLVA = c \sum_j \Delta t_j\, \mathbb{E}[D\, C]_j")
    if terms.margined and terms.collateral_spread and netting_set.trade_set.last_day:
        yield from _worked("COLVA", *funding.cash_terms(book, netting_set), terms.collateral_spread)
    regime = REGIMES[adjustments.regime or settings.capital_regime]
    yield Prose(
        f"**KVA** is the return k that is owed on the capital K, under {regime.title}. K starts at "
        "the Capital page's figure. Later, the trades are shorter and the replacement cost is each "
        "path's, while ratings and the prices in the add-ons stay at today's."
    )
    yield Formula(r"KVA = k \sum_j P(t_j)\, S_C(t_j)\, \Delta t_j\, \mathbb{E}[K(t_j)]")
    if "kva" in with_inputs(book.scenario) and not adjustments.capital.reason:
        steps = adjustments.capital.terms(terms.netting_set, adjustments.curves)
        yield from _worked("KVA", *steps, settings.cost_of_capital or 0.0)


def ticket(price: Price, margin: float) -> Blocks:
    """A new trade's total charge, its break-even, and its return on capital at this margin."""
    mid = price.mid
    means = {name: float(np.mean(each)) for name, each in mid.charges.items()}
    counted, total = [name for name in CHARGES if math.isfinite(means[name])], means["total"]
    yield Prose(
        "Each charge is the book's adjustment with the trade, less that without it, on the same "
        "paths and dates. A benefit is below 0. The CVA page works each one through."
    )
    parts = tex_sum([tex(means[name]) for name in counted], len(CHARGES))
    yield Formula(rf"{' + '.join(map(str.upper, counted)) or 'CVA'} = {parts} = {tex(total)}")
    yield Prose("**Running**, it is paid on the notional while the counterparty survives:")
    running = tex(1e4 * total / (mid.annuity or math.nan))
    yield Formula(rf"{tex(total)} \,/\, {tex(mid.annuity)} = {running}\text{{ bp a year}}")
    yield Prose(
        "The trade **breaks even** when its margin over mid-market pays for the charges. A margin "
        "in the rate raises exposure, so the trade is priced again to find the share f of it that "
        "goes on further charges. The slope is the value of a rise of 1 in the quoted level."
    )
    yield Formula(
        rf"\text{{mid}} + \frac{{\text{{charges}}}}{{(1 - f) \times \text{{slope}}}} = "
        rf"{price.mid_level:.6g} + \frac{{{tex(total)}}}{{(1 - {price.feedback:.4f}) \times "
        rf"({tex(price.slope)})}} = {price.break_even.mean():.6g}"
    )
    charges, capital_years = price.earnings(margin)
    yield Prose(
        "The **return on capital** is the margin less the charges other than KVA, over the "
        "discounted years for which capital is held. At the break-even it is the cost of capital."
    )
    yield Formula(
        rf"\frac{{{tex(margin)} - ({tex(charges)})}}{{{tex(capital_years)}}} = "
        rf"{tex(100 * price.return_on_capital(margin))}\%"
    )
    yield Prose(
        "The **largest notional** is found by scaling the trade on the same paths until the "
        "counterparty's PFE meets its limit, or deepens a breach, on some day."
    )
