"""How changes, stresses, limits, sensitivities and hedges are computed."""

from typing import Any

import pandas as pd

from engine.explanations.blocks import Blocks, Formula, Prose, inert
from engine.explanations.latex import tex, tex_sum

VEGA = (
    "A rate vega multiplies every σ of the model, and holds today's curve and the other parameters "
    "fixed. Under Vasicek and CIR, typing or stressing σ moves the curve too, with another effect."
)


def change(row: Any) -> Blocks:
    """How the effects of a change on CVA and capital are computed."""
    yield Prose(
        "Both scenarios are valued in full, on the **same random numbers**. Most of the sampling "
        "error is then common to the two and cancels, so an effect's standard error comes from "
        "the differences, batch by batch."
    )
    for name, title in (("cva", "CVA"), ("capital", r"\text{capital}")):
        now, then, effect = (tex(row[c]) for c in (name, f"baseline_{name}", f"{name}_effect"))
        yield Formula(rf"\Delta\,{title} = {now} - {then} = {effect}")
    yield Prose(
        "PFE is a quantile, so it is compared counterparty by counterparty and never added up. "
        "Capital is the whole book's, for default and for CVA, since its CVA charge is not a sum."
    )


def steps(rows: pd.DataFrame) -> Blocks:
    """How a change is split into steps whose effects add up."""
    yield Prose(
        "The inputs are changed one kind at a time, in the order shown, and the book is valued "
        "after each. The effects add up to the whole. Where two changes interact, the later one "
        "is given the joint effect."
    )
    if len(rows):
        terms = tex_sum(list(map(tex, rows["cva_effect"])), 6)
        yield Formula(rf"\Delta\,CVA = {terms} = {tex(rows['cva_effect'].sum(skipna=False))}")


def stress() -> Blocks:
    """How each kind of shock changes the inputs."""
    yield Prose(
        "A stress changes today's inputs at once, and the book is simulated again on the same "
        "random numbers.\n\n"
        "- **Rates:** each curve quote moves by the shift at its tenor, interpolated linearly and "
        "flat beyond the ends. Model parameters and past fixings stay as they were.\n"
        "- **Volatilities, exchange rates and equities** are multiplied by 1 + change. An exchange "
        "rate is the foreign currency's price in the scenario's.\n"
        "- **Spreads:** each CDS quote s becomes s (1 + change) + shift. A flat hazard rate takes "
        "the shift over its loss given default.\n"
        "- **Dependence:** the change is added to Kendall's τ, up to ±0.95, in the counterparty's "
        "own copula. An independent one gets a Gaussian copula."
    )


def presets() -> Blocks:
    """Which of the presets' shocks are history, and which are assumed."""
    yield Prose(
        "The presets' US rate moves are differences between monthly averages of Treasury yields. "
        "All their other shocks are assumed, and are no record of those months."
    )


def limits(use: pd.DataFrame) -> Blocks:
    """How a limit's use is computed, worked through for the most used one."""
    yield Prose(
        "A limit caps a counterparty's PFE, after netting and collateral, on every simulated date "
        "in its time band. Its use is the band's highest PFE over the limit."
    )
    if len(measured := use.dropna(subset="use")):
        top = measured.sort_values("use").iloc[-1]
        yield Prose(f"The most used is that of {inert(top['counterparty'])}, {top['band']}:")
        ratio = rf"\frac{{{tex(top['peak_pfe'])}}}{{{tex(top['limit'])}}}"
        yield Formula(rf"\text{{use}} = {ratio} = {100 * top['use']:.1f}\%")


def sensitivities(jumps: pd.DataFrame, market_paths: int) -> Blocks:
    """How each risk factor is bumped, and the largest jump to default worked through."""
    yield Prose(
        "Each figure is the rise in unilateral CVA, under each name's wrong-way model, when one "
        "risk factor is bumped and the book is valued again on the same random numbers. A rise "
        "in CVA is a loss.\n\n"
        "- **Spreads:** one par CDS spread rises by 1 bp while the other four are held. Exposure "
        "beyond ten years falls on the last.\n"
        "- **Rates:** zero rates rise by 1 bp at one tenor, fading to nothing at its neighbours. "
        "Forwarding curves follow, and default probabilities are held.\n"
        f"- **Volatilities and prices** rise by 1% of themselves. {VEGA}\n"
        "- **Market quotes** rise one at a time, and the curves and any calibration are built "
        "again with the other quotes held. A trade at par then moves with its own quote alone, "
        "so its hedging notional is the rise in CVA over its own gain for 1 bp.\n\n"
        f"Bumps of the market use {market_paths:,} paths (`capital.sensitivity_paths`)."
    )
    top = jumps.sort_values("jump_to_default").iloc[-1]
    yield Prose(
        "**Jump to default** is the loss on a default today, after any drop that it brings, less "
        "the CVA that is then released. It leaves out moves during the margin period of risk. "
        f"For {inert(top['counterparty'])}:"
    )
    worked = rf"{top['lgd']:g} \times {tex(top['exposure'])} - {tex(top['cva'])}"
    yield Formula(rf"JTD = LGD \times E(0) - CVA = {worked} = {tex(top['jump_to_default'])}")


def hedges(summary: pd.DataFrame) -> Blocks:
    """How the CDS hedges are sized, worked through for the name with the largest CS01."""
    top = summary.sort_values("cs01").iloc[-1]
    yield Prose(
        "CS01 is the rise in CVA when all of a name's spreads rise by 1 bp. One five-year CDS, "
        f"bought at par, offsets that parallel move. For {inert(top['counterparty'])}:"
    )
    gain = top["cs01"] / top["five_year_notional"] if top["five_year_notional"] else float("nan")
    ratio = rf"\frac{{{tex(top['cs01'])}}}{{{tex(gain)}}}"
    yield Formula(
        rf"N = \frac{{CS01}}{{\text{{gain on 1 of protection}}}} = {ratio} = "
        + tex(top["five_year_notional"])
    )
    yield Prose(
        "One CDS at each tenor offsets each spread on its own, and may mean selling protection. "
        "The capital rules count only protection bought, so the plan by tenor keeps that and "
        "scales it to the same CS01. Each plan takes the place of the hedges that are held.\n\n"
        "These notionals hedge the accounting CVA. The formula charges measure exposure by EAD, "
        "so the same hedge can be too small or too large for them, and can even add capital. "
        "Nothing here says that a CDS on the name can be bought."
    )
