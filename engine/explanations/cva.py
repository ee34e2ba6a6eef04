"""How CVA is computed, with one counterparty's numbers in it."""

import math
from typing import Any

import pandas as pd
from scipy.special import ndtr, ndtri

from engine.analyses.credit.curves import CreditCurves
from engine.analyses.tables import Tables
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way.links import HazardLink
from engine.explanations.blocks import Blocks, Formula, Prose, inert
from engine.explanations.exposure import simulation
from engine.explanations.latex import tex, tex_sum
from engine.figures.style import percent
from engine.market.dates import YEAR
from engine.models.intensity import Intensity, spread_volatility

_IN_STEP = {
    "daily": "the mean over its days, each weighted by its chance of default",
    "trapezoid": "the mean of its two ends",
    "end": "that at its end",
}
_SOURCES = {
    "credit_spreads": "flat between its CDS quotes, and such that each quote reprices",
    "credit_model": "that of its credit model",
    "hazard_rate": "the one flat rate that is given",
    None: "not given",
}


def _adjustment(name: str, steps: pd.DataFrame, prefix: str, exposure: str, total: float) -> Blocks:
    lgd, chances = steps[f"{prefix}lgd"].iloc[0], steps[f"{prefix}default_probability"]
    pairs = zip(chances, steps[f"step_discounted_{exposure}_given_default"], strict=True)
    terms = [rf"{chance:.6f} \times {tex(exposed)}" for chance, exposed in pairs if exposed > 0]
    if math.isfinite(total):
        yield Formula(rf"{name} = {lgd:g} \times ({tex_sum(terms, 3)}) = {tex(total)}")


def _intensity(pair: Relationship, link: Intensity) -> Blocks:
    row, credit, process = pair.them.row, pair.them.credit, link.process
    assert row and credit
    stated = pair.credit_factors.market_correlations(row.counterparty).items()
    correlations = ", ".join(f"{rho:g} with {inert(factor)}" for factor, rho in stated)
    volatility = f"{spread_volatility(process, link.start, credit):.0%}"
    yield Prose(
        "Its **hazard rate is simulated** (CIR++): a square-root process y, plus the shift ψ that "
        f"makes mean survival the market's. Its five-year spread moves by {volatility} "
        f"a year, and W has a correlation of {correlations}. A currency stands for its rates."
    )
    yield Formula(
        rf"\lambda = y + \psi(t), \qquad dy = {process.k:.3g}\,({process.theta:.4f} - y)\,dt + "
        rf"{process.sigma:.4f} \sqrt{{y}}\,dW, \qquad y_0 = {link.start:.4f}"
    )
    own, shift = float(process.bond_price(5.0, link.start)), float(link.shift(credit, 5.0))
    yield Formula(
        rf"S(5) = \mathbb{{E}}[e^{{-\int y}}]\, e^{{-\int \psi}} = {own:.6f} \times "
        rf"{math.exp(-shift):.6f} = {float(credit.survival(5.0)):.6f}"
    )
    yield Prose("A path weighs by its own density of default:")
    yield Formula(r"w(t) \propto \lambda(t)\, e^{-\int_0^t \lambda}")


def _contagion(pair: Relationship) -> Blocks:
    """For each name that it trades protection on, and to whose default its own is tied."""
    for name, tie in pair.them.contagion.items():
        if not (swap := next((each for each in pair.protection if each.name == name), None)):
            continue
        if tie.is_own:
            yield Prose("It is itself the reference name of a CDS, which its default triggers.")
            continue
        years = swap.last_day / YEAR
        first, rho = min(1.0, years / 2), min(max(tie.correlation, -0.999), 0.999)
        own, theirs = 1 - tie.credit.survival(first), 1 - swap.credit.survival(years)
        given = ndtr((ndtri(theirs) - rho * ndtri(own)) / math.sqrt(1 - rho**2))
        yield Prose(
            f"A Gaussian copula of ρ = {rho:g} **ties its default to that of {inert(name)}**. "
            "Exposure given default revalues each CDS on that name with the probabilities that "
            "then hold, against the collateral that was called before. On today's curves, if it "
            "defaults in year "
            f"{first:.2g}, that name's probability of default within {years:.1f} years moves from "
            f"{theirs:.1%} to:"
        )
        yield Formula(
            rf"\Phi\left(\frac{{\Phi^{{-1}}({theirs:.4f}) - ({rho:g})\,\Phi^{{-1}}({own:.4f})}}"
            rf"{{\sqrt{{1 - ({rho:g})^2}}}}\right) = {100 * given:.1f}\%"
        )


def _link(pair: Relationship, row: Any) -> Blocks:
    link, jumps = pair.them.link, pair.them.jumps
    if jumps:
        drops = ", ".join(f"{inert(asset)} by {percent(drop)}" for asset, drop in jumps)
        yield Prose(
            f"Its default brings a **drop** in {drops}. Exposure given default revalues its trades "
            "after that drop, against the collateral that was called before it. Until the default, "
            "each of them drifts up by its drop × the hazard rate, which keeps its forward price."
        )
    yield from (tied := list(_contagion(pair)))
    if link is None and tied:
        yield Prose("Its default is independent of the rest of the market.")
    elif link is None:
        when = "The time of its default" if jumps else "Its default"
        yield Prose(f"{when} is **independent** of exposure, so every path weighs the same.")
        if not jumps:
            return
    elif isinstance(link, Intensity):
        yield from _intensity(pair, link)
    elif isinstance(link, HazardLink):
        yield Prose(
            "Its **hazard rate is linked to the value** V, before collateral (Hull and White, "
            "2012). a(t) is solved step by step so that mean survival is the market's. A path "
            "weighs by its own chance of default in the step:"
        )
        yield Formula(rf"h(t) = e^{{a(t) + b V(t)}}, \qquad b = \text{{{link.b:.4g}}}")
    else:
        yield Prose(
            f"A **{link.family.capitalize()} copula** C with Kendall's τ = {link.tau:.3f} "
            "joins its "
            "default time to u, a path's rank from the highest exposure down. A path weighs by its "
            "chance of default in the step, and the weights average to the market's probability:"
        )
        yield Formula(r"w_j(u) = C(F(t_j) \mid u) - C(F(t_{j-1}) \mid u), \qquad F = 1 - S")
    yield Formula(
        rf"\text{{add-on}} = {tex(row['cva'])} - {tex(row['cva_independent'])} = "
        rf"{tex(row['wrong_way'])}"
    )


def explain(pair: Relationship, name: str, tables: Tables) -> Blocks:
    """The formulas of CVA and DVA, worked through for one counterparty."""
    totals, steps = tables["counterparty_xva"], tables["counterparty_xva_profile"]
    row, steps = (
        totals[totals["counterparty"] == name].iloc[0],
        steps[steps["counterparty"] == name],
    )
    book = pair.book
    settings = book.scenario.xva
    yield Prose(
        "**CVA** is the price of the counterparty's default: in each step, the chance that it "
        "defaults, times the discounted exposure expected if it does, times the loss given "
        "default. **DVA** is the same for the bank's own default, on negative exposure. "
        "**BCVA** = CVA − DVA."
    )
    chance = r"S(t_{j-1}) - S(t_j)"
    if settings.first_to_default:
        chance = r"P(t_{j-1} < \tau \le t_j,\ \tau < \tau_\text{bank})"
    yield Formula(
        rf"CVA = LGD \sum_j p_j\, \mathbb{{E}}[D\,E \mid \text{{default}}]_j, \qquad "
        rf"p_j = {chance}"
    )
    yield Formula(r"S(t) = e^{-\int_0^t \lambda}, \qquad LGD = 1 - \text{recovery}")
    source = _SOURCES[CreditCurves(book.scenario).source(name)]
    yield Prose(f"For {inert(name)}, the hazard rate λ is {source}:")
    yield from _adjustment("CVA", steps, "", "ee", row["cva"])
    yield from _adjustment("DVA", steps, "own_", "ene", row["dva"])
    yield from _link(pair, row)
    yield Prose(
        "The **running spread** is CVA over the value of 1 a year on the running notional, "
        "paid while the counterparty survives:"
    )
    yield Formula(
        rf"{tex(row['cva'])} \,/\, {tex(row['risky_annuity'])} = "
        rf"{tex(row['cva_spread_bp'])}\text{{ bp}}"
    )
    in_step = _IN_STEP[settings.integration]
    counted = "Each party's default counts whether or not the other is still alive."
    if settings.first_to_default:
        counted = (
            "A default counts only if the other party is still alive, and the two default "
            f"times have a Gaussian correlation of {settings.default_correlation:g}."
        )
    yield Prose(
        f"D is the path's own discount factor, and a step's exposure is {in_step}. {counted} "
        "The formulas follow Kimura, Precificação do Risco de Crédito da Contraparte (2015), "
        "chapters 4 to 6."
    )
    yield from simulation(book)
