"""The capital page's results: the open scenario's, with presets where it leaves an input blank."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import pandas as pd
import streamlit as st

from engine import Scenario
from engine.dashboard.capital import (
    BASEL_2,
    Assessment,
    Capital,
    Regime,
    capital_tables,
    grouped,
    has_inputs,
    of_jurisdiction,
    rulebook_tables,
    where,
)
from engine.dashboard.display import Tables
from engine.dashboard.files import load_example
from pages.ui.session import state
from pages.ui.widgets import display, labels

PLACE = "capital"
_MOST_REASONS = 9
STAND_IN = "sa-ccr-5"
PRESETS: dict[str, Any] = {
    "pd_from_rating": True,
    "stressed_volatility_factor": 1.5,
    "spread_volatility": 0.5,
    "stressed_spread_volatility": 1.0,
}
SHARES = (
    *("factor", "ccf", "weight", "risk_weight", "pd", "lgd", "k", "correlation"),
    *("spread_volatility", "volatility", "share"),
)
_RATIOS = (
    *("delta", "maturity_factor", "multiplier", "net_to_gross", "duration", "discount"),
    *("maturity", "maturity_years", "years", "maturity_adjustment", "alpha"),
)


@dataclass(frozen=True)
class Results:
    """`stand_in` says that the open scenario has no book, and an example is shown. `known` keeps
    what has been computed, for every regime that shares the assessment.
    """

    source: Scenario
    assessment: Assessment
    presets: dict[str, Any]
    stand_in: bool
    regime: Regime
    known: dict[Any, Any] = field(default_factory=dict)

    @property
    def tables(self) -> Tables:
        """Basel's rows and the jurisdiction's together, as the command line gives them."""
        if "tables" not in self.known:
            self.known["tables"] = capital_tables(self.assessment)
        tables: Tables = self.known["tables"]
        return tables

    @cached_property
    def own_tables(self) -> Tables:
        """The rows of the chosen regime's rules alone."""
        own = self.assessment.under(self.regime.rulebook)
        if own.rulebook is BASEL_2:  # Its wrong-way trades stay in their netting sets.
            return self.tables | rulebook_tables(own, [self.regime])
        return of_jurisdiction(self.tables, own.rulebook.jurisdiction)

    @property
    def currency(self) -> str:
        return self.assessment.scenario.currency

    def rows(self, table: str, /, **values: str) -> pd.DataFrame:
        """The rows of one of the regime's tables whose columns have these values."""
        return where(self.own_tables[table], **values)

    def show(self, rows: pd.DataFrame, name: str, shown: Sequence[str], **formats: str) -> None:
        """Empty columns are left to the download. Reasons for blanks follow the table."""
        shown = [column for column in shown if column != "jurisdiction"]
        small = self.assessment.trades.rows["notional"].max() < 1e6
        money = dict.fromkeys(shown, labels.money(2 if small else 0))
        kinds = money | dict.fromkeys(SHARES, "percent") | dict.fromkeys(_RATIOS, "%.4f") | formats
        filled = [c for c in shown if (rows[c].notna() & (rows[c] != "")).any()] or list(shown)
        display.table(rows, name, filled, formats=kinds)
        if "reason" in rows and "reason" not in shown:  # In the grid it would squeeze the figures.
            for subject, reason in islice(grouped(rows[shown[0]], rows["reason"]), _MOST_REASONS):
                st.text(f"{subject} — {reason}")


def _presets(scenario: Scenario, settings: Capital) -> dict[str, Any]:
    """The presets that would fill a blank which some figure needs."""
    trading = {terms.counterparty for terms in scenario.netting_sets}
    trading |= {position.counterparty or position.netting_set for position in scenario.positions}
    no_pd = any(
        p.pd is None and p.rating and p.counterparty in trading for p in scenario.counterparties
    )
    simulated = bool(scenario.trades) and settings.simulate
    wanted = dict.fromkeys(PRESETS, simulated and not scenario.spread_history)
    wanted |= {"pd_from_rating": no_pd, "stressed_volatility_factor": simulated}
    return {key: PRESETS[key] for key in PRESETS if wanted[key] and getattr(settings, key) is None}


def results(regime: Regime) -> Results:
    """Kept for as long as the scenario stays the same, so that looking around computes nothing.

    A jurisdiction's regime can be looked at whether or not the scenario names that jurisdiction.
    """
    source, kept = state.scenario(), st.session_state.get("capital_results")
    settings, wanted = source.capital or Capital(), regime.rulebook.jurisdiction
    jurisdiction = settings.jurisdiction if wanted == "basel" else wanted
    same = isinstance(kept, Results) and kept.source is source
    if isinstance(kept, Results) and same and kept.assessment.settings.jurisdiction == jurisdiction:
        found = kept if kept.regime == regime else replace(kept, regime=regime)
    else:
        stand_in = not has_inputs(source)
        scenario = load_example(STAND_IN) if stand_in else source
        presets = _presets(scenario, settings)
        settings = replace(settings, **presets, jurisdiction=jurisdiction)
        assessment = Assessment.of(replace(scenario, capital=settings))
        found = Results(source, assessment, presets, stand_in, regime)
    st.session_state.capital_results = found
    return found
