"""The chapters on the simulated book: its rate models, exposure and CVA."""

import math

import pandas as pd

from engine.analyses.book.book import open_book
from engine.analyses.book.rate_market import calibration_of
from engine.analyses.exposure.analysis import detailed_profile
from engine.analyses.tables import Tables
from engine.analyses.xva.adjustments import Adjustments, with_inputs
from engine.analyses.xva.attribution import REVALUED
from engine.analyses.xva.cva import Relationship
from engine.explanations import attribution as attributed
from engine.explanations import cva, formulas, rates
from engine.explanations import exposure as explained
from engine.explanations.adjustments import explain as explain_adjustments
from engine.figures import calibration as fits
from engine.figures import counterparties
from engine.figures import exposure as profiles
from engine.figures import formulas as cases
from engine.figures import xva as prices
from engine.figures.adjustments import capital_profile
from engine.figures.style import percent
from engine.report.parts import Chart, Heading, Parts, Remark, largest, table
from engine.scenario import Scenario

MOST_PROFILES = 10
_MOST_BARS = 20


def calibration(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on each currency's rate model and its fit."""
    summary, quotes = tables["calibration_summary"], tables["calibration_fit"]
    yield from table("calibration_summary", summary, "How each currency's model fits")
    yield from table("model_parameters", tables["model_parameters"], "Parameters", mixed=True)
    for stated in scenario.rates:
        if stated.currency not in set(summary["currency"]):
            continue
        setup, rows = (
            calibration_of(scenario, stated),
            quotes[quotes["currency"] == stated.currency],
        )
        yield Heading(f"The model of {stated.currency}")
        for instrument, each in rows.groupby("instrument", sort=False):
            yield Chart(fits.market_and_model(each), f"Market and model volatilities: {instrument}")
        yield from (
            rates.calibration(setup, setup.fit(), rows)
            if len(rows)
            else rates.dynamics(setup.fit())
        )


def _while_exposed(rows: pd.DataFrame, first: str, second: str) -> pd.DataFrame:
    """Up to the date after the last on which anything is at stake."""
    exposed = (rows[first] + rows[second] > 0).to_numpy().nonzero()[0]
    return rows.iloc[: exposed[-1] + 2] if len(exposed) else rows


def exposure(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on exposure: by counterparty, by netting set, and through time."""
    book, currency, level = open_book(scenario), scenario.currency, scenario.simulation.quantile
    parties, sets = tables["counterparty_summary"], tables["exposure_summary"]
    bars = counterparties.exposure_bars(largest(parties, "peak_pfe", _MOST_BARS), currency, level)
    yield Chart(bars, "Peak PFE, EEPE and current exposure of the largest counterparties")
    shown = "trades npv current_exposure epe eepe eepe_se peak_pfe peak_pfe_se peak_pfe_date"
    for name, key in (
        ("counterparty_summary", "counterparty"),
        ("exposure_summary", "netting_set"),
    ):
        caption = f"By {key.replace('_', ' ')}, in {currency}, with PFE at {percent(level)}"
        yield from table(name, tables[name], caption, f"{key} {shown}", by="peak_pfe")
    yield from table("npv", tables["npv"], f"The trades' values, in {currency}", by="npv")

    drawn = largest(sets, "peak_pfe", MOST_PROFILES)
    yield Heading("Through time")
    if len(sets) > len(drawn):
        yield Remark(f"The {len(drawn)} of {len(sets):,} netting sets with the highest peak PFE.")
    for name, party in zip(drawn["netting_set"], drawn["counterparty"], strict=True):
        rows = detailed_profile(book, [book.netting_sets[name]])
        yield Chart(profiles.profile(rows, currency, level), f"{name}, with {party}")

    worked = drawn.iloc[0]
    name = worked["netting_set"]
    yield Heading(f"How it is computed, for {name}")
    yield from explained.exposure(book, [book.netting_sets[name]], worked)


def _adjustments(scenario: Scenario, tables: Tables) -> Parts:
    """Funding, margin and capital, if the scenario has the inputs of any."""
    if not (given := with_inputs(scenario)) or "total_xva" not in tables["xva_total"]:
        return
    currency, total = scenario.currency, tables["xva_total"].iloc[0]
    adjustments = Adjustments(open_book(scenario))
    yield Heading("Funding, margin and capital")
    shown = " ".join(f"{name} {name}_se" for name in ("total_xva", *given))
    caption = f"In {currency}. The total is {total['total_counts']}"
    yield from table("xva_total", tables["xva_total"], caption, shown)
    rows = tables["counterparty_xva"]
    yield from table("counterparty_xva", rows, caption, f"counterparty {shown}", by="total_xva")
    if math.isfinite(total["total_xva"]):
        bars = prices.waterfall(total, currency, mirrored=False, counted=adjustments.counted)
        yield Chart(bars, "From the book's risk-free value to its adjusted one")
    if "capital_profile" in tables:
        yield Chart(
            capital_profile(tables["capital_profile"], currency), "The capital that KVA pays for"
        )
    worked = adjustments.book.netting_sets[
        largest(tables["xva"], "total_xva", 1)["netting_set"].iloc[0]
    ]
    pair = adjustments.pair(adjustments.book.by_counterparty()[worked.terms.counterparty])
    yield from explain_adjustments(adjustments, pair, worked)


def _book_xva(scenario: Scenario, tables: Tables) -> Parts:
    currency, parties = scenario.currency, tables["counterparty_xva"]
    shown = "cva cva_se cva_independent wrong_way dva dva_se bcva cva_spread_bp"
    yield from table("xva_total", tables["xva_total"], f"The whole book, in {currency}", shown)
    bars = counterparties.xva_bars(largest(parties, "cva", _MOST_BARS), currency)
    yield Chart(bars, "CVA and DVA of the largest counterparties")
    for name, key in (("counterparty_xva", "counterparty"), ("xva", "netting_set")):
        caption = f"By {key.replace('_', ' ')}, in {currency}"
        yield from table(name, tables[name], caption, f"{key} {shown}", by="cva")
    yield Chart(prices.by_trade(tables["trade_xva"], currency), "CVA allocated to trades")

    yield from _adjustments(scenario, tables)

    known = parties.dropna(subset="cva")
    if known.empty:
        return
    book, steps = open_book(scenario), tables["counterparty_xva_profile"]
    highest = largest(known, "cva", 1), largest(known[known["wrong_way"] != 0], "wrong_way", 1)
    for name in dict.fromkeys(pd.concat(highest)["counterparty"]):
        yield Heading(f"How it is computed, for {name}")
        rows = steps[steps["counterparty"] == name]
        rows = _while_exposed(rows, "step_discounted_ee", "step_discounted_ene")
        yield Chart(prices.given_default(rows, currency), "Discounted EE, and EE given default")
        yield from cva.explain(Relationship.of(book, name), name, tables)
        methods = tables["xva_methods"][tables["xva_methods"]["counterparty"] == name]
        shown = "method measure value value_se spread_bp"
        yield from table("xva_methods", methods, f"Under each definition, in {currency}", shown)


def xva(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on the book's adjustments, and on any closed-form cases."""
    if "xva_total" in tables and len(tables["counterparty_xva"]):
        yield from _book_xva(scenario, tables)
    if scenario.cherubini:
        yield Heading("A swap, by Cherubini's formula")
        yield from table("cherubini_cva", tables["cherubini_cva"], "CVA, in bp of notional")
        rows = tables["cherubini_profile"].query("side == 'payer'")
        yield Chart(cases.by_case(rows, "time", "Years"), "The payer's CVA by date of default")
        yield Remark("For the payer, under the copula:")
        yield from formulas.cherubini(rows[rows["dependence"] == "copula"])
    if scenario.forward:
        yield Heading("The textbook forward")
        yield from table("forward_cva", tables["forward_cva"], "For a notional of 1")
        yield Chart(cases.forward_exposure(tables["forward_profile"]), "EE, and EE given default")
        yield from formulas.forward(scenario.forward, tables)


def attribution(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on each trade's part in the adjustments."""
    shown = " ".join(f"{name} {name}_se" for name in REVALUED)
    for adjustment, rows in tables["trade_attribution"].groupby("adjustment", sort=False):
        caption = f"{str(adjustment).upper()} by trade, in {scenario.currency}"
        columns = f"trade_id netting_set allocated {shown}"
        yield from table("trade_attribution", rows, caption, columns, by="allocated")
    yield from attributed.meanings()
