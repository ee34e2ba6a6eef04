"""The chapters on limits and stresses, and on CVA's sensitivities and hedges."""

from engine.analyses.capital.regimes import CVA_METHODS, REGIMES
from engine.analyses.sensitivities.analysis import market_paths
from engine.analyses.tables import Tables
from engine.analyses.what_if.hedging import PLANS
from engine.analyses.what_if.risk_summary import USUAL_REGIME
from engine.explanations import what_if as explained
from engine.figures import what_if as figures
from engine.report.parts import Chart, Heading, Parts, Remark, table
from engine.scenario import Scenario


def what_if(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on PFE limits and stresses."""
    currency = scenario.currency
    if len(use := tables["limit_use"]):
        yield Heading("PFE limits")
        yield Chart(figures.limit_bars(use), "The use of each limit")
        shown = "counterparty band limit peak_pfe peak_pfe_se use headroom status first_breach"
        yield from table("limit_use", use, f"Limits, in {currency}", shown, by="use")
        yield from explained.limits(use)
    if (rows := tables.get("stress")) is not None:
        yield Heading("Stresses")
        if len(rows) > 1:
            names, effects = list(rows["stress"]), rows["cva_effect"]
            bars = figures.effects(names, effects, "Effect on CVA", currency)
            yield Chart(bars, "What each stress does to CVA")
        yield Remark(f"Capital is under {REGIMES[USUAL_REGIME].title}. Inputs lists the shocks.")
        shown = (
            "stress npv_effect largest_pfe cva_effect cva_effect_se dva_effect capital_effect "
            "limits_breached"
        )
        yield from table("stress", rows, f"The book under stress, in {currency}", shown)
        yield from explained.stress()


def sensitivities(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on CVA's sensitivities, jumps to default and hedges."""
    currency, jumps, hedges = scenario.currency, tables["jump_to_default"], tables["cds_hedges"]
    caption = f"The rise in the book's CVA for each bump, in {currency}"
    bumps = tables["sensitivities"].assign(risk=lambda rows: rows["risk"].map(figures.RISKS))
    yield from table("sensitivities", bumps, caption, by="cva_effect")
    caption = f"The rise for each quote, in {currency}, and the notional that hedges it"
    shown = "name instrument tenor bump cva_effect cva_effect_se hedge_notional hedge_notional_se"
    quotes = tables["quote_sensitivities"]
    yield from table("quote_sensitivities", quotes, caption, shown, by="cva_effect", mixed=True)
    yield from table(
        "jump_to_default", jumps, f"Default today, in {currency}", by="jump_to_default"
    )
    yield from explained.sensitivities(jumps, market_paths(scenario))
    yield Heading("Hedges")
    yield from table("cds_hedges", hedges, f"One five-year CDS a name, in {currency}", by="cs01")
    bars = figures.hedged_capital(tables["hedged_capital"], PLANS, CVA_METHODS, currency)
    yield Chart(bars, "CVA capital under each plan of hedges")
    yield from explained.hedges(hedges)
