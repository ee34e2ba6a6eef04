"""The chapters on credit curves and on dependence between defaults."""

from engine.analyses.credit.analysis import models_of
from engine.analyses.credit.model_curves import fit_model
from engine.analyses.ftd.inputs import open_basket
from engine.analyses.ftd.studies import UNHEDGED
from engine.analyses.tables import Tables
from engine.analyses.vine.study import open_study
from engine.explanations import credit as credit_text
from engine.explanations import ftd as ftd_text
from engine.explanations import portfolio as portfolio_text
from engine.explanations import vine as vine_text
from engine.figures import credit as curves
from engine.figures import ftd as hedges
from engine.figures import portfolio as losses
from engine.figures import vine as vines
from engine.figures.titles import measure_name
from engine.report.parts import Chart, Heading, Parts, Remark, largest, table
from engine.scenario import Scenario

_MOST_BARS = 20


def credit(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on credit curves from CDS quotes, models, bond yields and ratings."""
    if len(quoted := tables["cds_curves"]):
        yield Chart(curves.quoted(quoted, "survival", quoted["name"].iloc[0]), "Survival")
        yield Remark(
            "Each hazard rate is flat since the quote before, and such that its CDS reprices."
        )
        yield from table("cds_curves", quoted, "Curves from CDS quotes")
    if len(modelled := tables["credit_curves"]):
        figure = curves.compared(modelled, "survival", modelled["name"].iloc[0])
        yield Chart(figure, "Survival under each model")
        shown = "name model time default_probability bond_price bond_spread cds_spread"
        rows = modelled[modelled["time"].isin([1, 5])]
        yield from table("credit_curves", rows, "At one and five years", shown)
    shown = "name tenor bond_price riskless_price bond_spread default_probability hazard_rate"
    yield from table("bond_curves", tables["bond_curves"], "Curves from bond yields", shown)
    if len(pds := tables["rating_pds"]):
        yield Heading("Ratings")
        yield Chart(curves.rating_defaults(pds), "PD by rating. Dashed lines carry risk premia")
        yield from table("rating_diagnosis", tables["rating_diagnosis"], "The transition matrix")
        yield from table("rating_repairs", tables["rating_repairs"], "Its generator")
    kinds = {model.model: model for model in reversed(models_of(scenario))}
    for model in (each for each in models_of(scenario) if kinds[each.model] == each):
        yield Heading(f"How it is computed, for {model.name}")
        curve = modelled[modelled["name"] == model.name]
        yield from credit_text.explain(scenario, model, fit_model(scenario, model), curve)


def vine(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on the vine: the loss distribution, its margins and its pair copulas."""
    currency, summary = scenario.currency, tables["vine_summary"]
    study = open_study(scenario)
    if (name := study.settings.netting_set) and study.settings.ead.distribution == "exposure":
        yield Remark(f"EAD is the exposure of the netting set {name}.")
    yield Chart(vines.distribution(tables["vine_distribution"], currency), "The loss distribution")
    yield Chart(vines.tail(tables["vine_tail"], currency), "Its tail")
    rows = summary.assign(measure=summary["measure"].map(measure_name))
    shown, caption = "dependence measure value value_se uplift", f"PD × LGD × EAD, in {currency}"
    yield from table("vine_summary", rows, caption, shown)
    shown = "variable distribution mean std"
    margins, pairs = tables["vine_margins"], tables["vine_pairs"]
    margins = margins.assign(variable=margins["variable"].str.upper())
    yield from table("vine_margins", margins, "Margins", shown, mixed=True)
    shown = "pair family rotation parameter tau lower_tail upper_tail"
    pairs = pairs.assign(pair=pairs["pair"].map(vines.pair_name))
    yield from table("vine_pairs", pairs, "Pair copulas", shown)
    if (pairs["family"] != "independence").any():
        yield Chart(vines.attribution(tables["vine_attribution"]), "What each pair adds")
    yield Heading("How it is computed")
    yield from vine_text.explain(study, summary)


def ftd(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on the first-to-default swap: its spread, its hedge and the seller's P&L."""
    setup, strategy = open_basket(scenario), "II"
    shown = "name spread_bp deferred_spread_bp default_probability"
    yield from table("ftd_spreads", tables["ftd_spreads"], "Fair spreads a year", shown)
    amounts = ["mean", "mean_se", "std", "std_se", "var_99", "es_99"]
    rows = (100 * tables["ftd_pnl"].set_index("strategy")[amounts]).reset_index()
    yield from table("ftd_pnl", rows, "The seller's discounted P&L, in % of notional", mixed=True)
    for name, caption in ((UNHEDGED, "with no hedge"), (strategy, f"under strategy {strategy}")):
        yield Chart(hedges.histogram(tables["ftd_pnl_distribution"], name), f"P&L {caption}")
    caption = f"Hedge ratios under strategy {strategy}, until a default"
    yield Chart(hedges.ratios(tables["ftd_hedge"], strategy), caption)
    figure = hedges.rebalancing(tables["ftd_rebalancing"], strategy)
    yield Chart(figure, "Hedging error against the frequency of rebalancing")
    yield Heading(f"How it is computed, under strategy {strategy}")
    yield from ftd_text.explain(setup, strategy)
    yield from table("ftd_checks", tables["ftd_checks"], "Closed forms and simulation")


def portfolio(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on economic capital: losses, contributions and correlations."""
    currency, summary = scenario.currency, tables["portfolio_summary"]
    if len(summary):
        figure = losses.tail(tables["portfolio_distribution"], summary, currency)
        yield Chart(figure, "The chance of losing more in a year")
        rows = summary.assign(measure=summary["measure"].map(measure_name))
        caption = f"Losses, in {currency} and as a share of exposure"
        yield from table("portfolio_summary", rows, caption)
        bases = tables["portfolio_capital"]
        yield Chart(losses.capital(bases, currency), "Capital on four bases")
        yield from table("portfolio_capital", bases, f"In {currency} and as a share of exposure")
        name, by = "portfolio_contributions", "ec_contribution"
        figure = losses.contributions(largest(tables[name], by, _MOST_BARS), "name", currency)
        yield Chart(figure, "The largest contributions to capital")
        shown = "name rating ead pd lgd rho el ec_contribution irb_capital"
        yield from table(name, tables[name], f"By obligor, in {currency}", shown, by=by)
    yield from table("asset_correlation", tables["asset_correlation"], "Correlations by rating")
    yield Heading("How it is computed")
    yield from portfolio_text.explain(scenario, tables)
