"""Values and exposure: each formula, then the same with this scenario's numbers in it."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.book.rate_market import calibration_of
from engine.analyses.exposure.collateral import Agreement
from engine.analyses.xva import workings
from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex, tex_sum
from engine.explanations.rates import dynamics
from engine.figures.style import percent
from engine.runtime.sampling import BATCHES


def projection(book: Book) -> str:
    """A sentence on which curves project and discount this book's coupons."""
    if any(quote.curve not in (None, "discount") for quote in book.scenario.curves):
        return (
            "Coupons are projected on a forwarding curve where one applies, and it keeps a known "
            "ratio to the discount curve."
        )
    return "In each currency, one curve projects and discounts."


def simulation(book: Book) -> Blocks:
    """How the market is simulated: the rate model, the paths, the dates and the errors."""
    simulated = book.simulated
    yield from dynamics(calibration_of(book.scenario).fit())
    if simulated.market.assets:
        yield Prose(
            f"That is the model of {book.scenario.currency}. Each other currency has a rate model "
            "of its own, exchange rates and equities are lognormal, and all move together under "
            "the scenario's correlations."
        )
    paths = f"{simulated.sampling.paths:,} risk-neutral paths"
    if book.scenario.xva.on_grid:
        dates = f"{paths} are read on {len(simulated.days):,} dates, and not between them."
        covered = "sampling alone: not the gaps between dates, the model or its parameters"
    else:
        dates = (
            f"Each netting set is valued on {paths}, on dates of its own: both sides of the "
            "payments that matter, and wherever its profile bends. The days between are "
            "interpolated, and margin is called on them too."
        )
        covered = "sampling and that interpolation, but not the model or its parameters"
    yield Prose(
        f"{dates} Each coupon fixes on its own day. Standard errors come from {BATCHES} "
        f"independent batches, and cover {covered}. {projection(book)}"
    )


def home(book: Book, summary: pd.DataFrame) -> Blocks:
    """How the Home page's figures are computed."""
    yield Prose(
        "**Book value** adds up every trade's present value. **Current exposure** is what "
        "would be at stake if every counterparty defaulted today: each netting set's value "
        "less its variation and initial margin, where that is positive. Without netting "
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


def _collateral(book: Book, netting_set: NettingSetBook, terms: Agreement) -> Blocks:
    steps = workings.collateral_today(book, netting_set, terms)
    if terms.is_margined:
        yield from _margin_call(book, steps)
    yield Prose(
        "**Other cover** I is the initial margin and independent amount that the bank holds, less "
        "any that it has posted and that is not segregated. Supervisory haircuts on securities "
        "come off it, and so does any fall in the collateral's currency since it was last valued."
    )
    today = tex_sum([*map(tex, (steps.value, -steps.balance, -steps.other_cover))])
    yield Formula(
        rf"E(t) = (V(t) + U - C - I)^+, \qquad E(0) = ({today})^+ = {tex(steps.exposure)}"
    )


def _margin_call(book: Book, steps: workings.CollateralToday) -> Blocks:
    yield Prose(
        f"**Collateral** C was last called on the margin date m, {steps.lag} calendar days before "
        "t. It moves only if the change reaches the minimum transfer, and is then rounded. "
        + (
            "Flows due in (m, t] are paid, so U = 0."
            if book.scenario.simulation.margin_period_flows == "paid"
            else "U, the flows due in (m, t], is left unpaid by both sides."
        )
        + " Each party's threshold H is that of its rating today, and infinite if it never posts."
    )
    yield Formula(r"\text{call} = (V(m) - H_\text{counterparty})^+ - (-V(m) - H_\text{bank})^+")
    yield Formula(
        rf"\text{{today: call}} = ({tex(steps.value)} - {tex(steps.their_threshold)})^+ - "
        rf"({tex(-steps.value)} - {tex(steps.our_threshold)})^+ = {tex(steps.call)}"
    )


def exposure(book: Book, netting_sets: Sequence[NettingSetBook], summary: Any) -> Blocks:
    """How exposure, collateral, PFE and EEPE are computed for these netting sets."""
    level = book.scenario.simulation.quantile
    yield Prose(
        "**Exposure** E(t) is what the bank would lose, before recovery, to a default at t. "
        "With netting it is V(t)⁺, where V leaves out flows paid on t; without, Σ Vᵢ(t)⁺. A "
        "counterparty's netting sets add up, path by path."
    )
    if len(netting_sets) == 1 and (terms := Agreement.of(netting_sets[0], book.scenario)):
        yield from _collateral(book, netting_sets[0], terms)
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
    for name, symbol in (("EPE", "EE"), ("EEPE", "EEE")):
        pairs = workings.first_year_terms(book, netting_sets, effective=name == "EEPE")
        yield Formula(
            rf"{name} = \sum_k \tfrac{{\Delta t_k}}{{T}}\, {symbol}_k = "
            + tex_sum([rf"{weight:.4g} \times {tex(value)}" for weight, value in pairs], 3)
            + f" = {tex(summary[name.lower()])}"
        )
    yield from simulation(book)
