"""The capital page's results: the open scenario's, with presets where it leaves an input blank."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import pandas as pd
import streamlit as st

from engine import Scenario
from engine.analyses.capital.analysis import capital_tables, has_inputs
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.notes import grouped
from engine.analyses.tables import Tables
from engine.files.loading import load_example
from engine.scenario.capital.settings import Capital
from pages.ui.session import state
from pages.ui.widgets import display, labels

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
    *("spread_volatility", "volatility"),
)
_RATIOS = (
    *("delta", "maturity_factor", "multiplier", "net_to_gross", "duration", "discount"),
    *("maturity", "maturity_years", "years", "maturity_adjustment"),
)


@dataclass(frozen=True)
class Results:
    """`stand_in` says that the open scenario has no book, and an example is shown."""

    source: Scenario
    assessment: Assessment
    presets: dict[str, Any]
    stand_in: bool
    savings: dict[Any, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def tables(self) -> Tables:
        return capital_tables(self.assessment)

    @property
    def currency(self) -> str:
        return self.assessment.scenario.currency

    def rows(self, table: str, /, **where: str) -> pd.DataFrame:
        rows = self.tables[table]
        for column, value in where.items():
            rows = rows[rows[column] == value]
        return rows

    def show(self, rows: pd.DataFrame, name: str, shown: Sequence[str], **formats: str) -> None:
        """Empty columns are left to the download. Reasons for blanks follow the table."""
        small = self.assessment.ledger.rows["notional"].max() < 1e6
        money = dict.fromkeys(shown, labels.money(2 if small else 0))
        kinds = money | dict.fromkeys(SHARES, "percent") | dict.fromkeys(_RATIOS, "%.4f") | formats
        filled = [c for c in shown if (rows[c].notna() & (rows[c] != "")).any()] or list(shown)
        display.table(rows, name, filled, formats=kinds)
        if "reason" in rows and "reason" not in shown:  # In the grid it would squeeze the figures.
            for subject, reason in islice(grouped(rows[shown[0]], rows["reason"]), _MOST_REASONS):
                st.text(f"{subject} — {reason}")


def _presets(scenario: Scenario, settings: Capital) -> dict[str, Any]:
    """Those that would be used."""
    trading = {terms.counterparty for terms in scenario.netting_sets}
    trading |= {position.counterparty or position.netting_set for position in scenario.positions}
    no_pd = any(
        p.pd is None and p.rating and p.counterparty in trading for p in scenario.counterparties
    )
    simulated = bool(scenario.trades) and settings.simulate
    wanted = dict.fromkeys(PRESETS, simulated and not scenario.spread_history)
    wanted |= {"pd_from_rating": no_pd, "stressed_volatility_factor": simulated}
    return {key: PRESETS[key] for key in PRESETS if wanted[key] and getattr(settings, key) is None}


def results() -> Results:
    """Kept for as long as the scenario stays the same, so that looking around computes nothing."""
    source, kept = state.scenario(), st.session_state.get("capital_results")
    if isinstance(kept, Results) and kept.source is source:
        return kept
    stand_in, settings = not has_inputs(source), source.capital or Capital()
    scenario = load_example(STAND_IN) if stand_in else source
    presets = _presets(scenario, settings)
    assessment = Assessment.of(replace(scenario, capital=replace(settings, **presets)))
    found = Results(source, assessment, presets, stand_in)
    st.session_state.capital_results = found
    return found
