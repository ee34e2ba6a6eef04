"""The tabs of the Exposure page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure import drilldown
from engine.analyses.exposure.analysis import comparison, life, summary
from engine.analyses.exposure.pfe_methods import pfe_methods
from engine.analyses.tables import stack
from engine.figures import exposure as figures
from engine.figures.style import BASIS_NAMES, money, percent
from pages.ui.widgets import controls, display


@dataclass(frozen=True)
class Subject:
    """One netting set or counterparty, with its rows of the profile table."""

    book: Book
    netting_sets: Sequence[NettingSetBook]
    profile: pd.DataFrame

    @property
    def currency(self) -> str:
        return self.book.scenario.currency

    @property
    def quantile(self) -> float:
        return self.book.scenario.simulation.quantile

    def while_alive(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows up to the first date on which nothing is left."""
        times, open_ = self.profile["time"], (self.profile["ee"] + self.profile["ene"]) > 0
        over = times[(times >= life(self.netting_sets)) & ~open_]
        return rows[rows["time"] <= over.min()] if len(over) else rows


def _profile(subject: Subject) -> None:
    figure = figures.profile(
        subject.while_alive(subject.profile), subject.currency, subject.quantile
    )
    display.chart(figure, "profile_chart", "PFE, EE and ENE through time")
    st.caption(
        "Undiscounted, and after the agreed netting and collateral, except the expected value. "
        "ENE is what the bank expects to owe. Shading spans two standard errors each way."
    )


def _mitigation(subject: Subject) -> None:
    names = {"ee": "EE", "pfe": f"PFE {percent(subject.quantile)}", "ene": "ENE"}
    measure = controls.switch("Measure", names)
    rows = stack(comparison(subject.book, subject.netting_sets))
    figure = figures.mitigation(
        subject.while_alive(rows), measure, names[measure], subject.currency
    )
    display.chart(figure, "mitigation_chart", "Exposure with and without netting and collateral")
    st.caption(
        "Each line adds one of the agreed mitigants. Where one is not agreed, lines coincide."
    )
    display.chart_data(rows, "mitigation_profiles")
    figures_by_basis = stack(
        {"basis": name} | summary(subject.book, subject.netting_sets, basis)
        for basis, name in BASIS_NAMES.items()
    )
    shown = ["basis", "current_exposure", "epe", "eepe", "epe_lifetime", "peak_pfe", "peak_pfe_se"]
    display.table(figures_by_basis, "mitigation_summary", shown)


def _paths(subject: Subject) -> None:
    rows = drilldown.path_fan(subject.book, subject.netting_sets)
    display.chart(figures.fan(rows, subject.currency), "fan_chart", "A fan of simulated values")
    st.caption("The trades' total value on each path. Above zero, the counterparty owes the bank.")
    display.chart_data(rows, "path_fan")


def _distribution(subject: Subject) -> None:
    rows = subject.while_alive(subject.profile).reset_index(drop=True)
    future = rows.iloc[1:] if len(rows) > 1 else rows
    dates = future["date"].dt.strftime("%d %b %Y").to_dict()
    # The key changes with the dates on offer, but not with collateral, so the choice stays put.
    first_set = subject.netting_sets[0].terms.netting_set
    key = f"distribution_{hash((next(iter(dates.values())), first_set))}"
    if st.session_state.get(key) not in dates:
        st.session_state[key] = future["pfe"].idxmax()
    row = next(iter(dates))
    if len(dates) > 1:
        help = "The date whose paths are counted. It starts where PFE peaks."
        row = st.select_slider(
            "Date", list(dates), format_func=dates.__getitem__, key=key, help=help
        )
    bins, on_date = drilldown.distribution(subject.book, subject.netting_sets, row), rows.iloc[row]
    figure = figures.distribution(bins, on_date["ee"], on_date["pfe"], subject.currency)
    display.chart(figure, "distribution_chart", "The distribution of value on one date")
    trade_by_trade = len(subject.netting_sets) > 1 or not subject.netting_sets[0].terms.netting
    st.caption(
        f"On {dates[row]}, EE is {money(on_date['ee'], subject.currency)} and PFE is "
        f"{money(on_date['pfe'], subject.currency)}."
        + " Both exceed what the total value suggests, since not all of it nets."
        * trade_by_trade
    )
    display.chart_data(bins, "distribution")


def _pfe_methods(subject: Subject) -> None:
    methods = pfe_methods(subject.book, subject.netting_sets)
    rows = subject.while_alive(methods.profiles)
    figure = figures.pfe_methods(rows, subject.currency, subject.quantile)
    display.chart(figure, "methods_chart", "PFE by add-on, by formula and by simulation")
    _explain_pfe_methods(methods.inputs)
    display.chart_data(rows, "pfe_methods")
    titles = {"mu": "μ, a year", "sigma": "σ, a √year"}
    display.table(methods.inputs, "pfe_method_inputs", titles=titles)


def _table(subject: Subject) -> None:
    shown = ["date", "expected_value", "ee", "ee_se", "effective_ee", "pfe", "pfe_se", "ene"]
    rows = subject.while_alive(subject.profile)
    display.table(rows, "profile", [*shown, "discounted_ee", "discounted_ene"])


VIEWS: dict[str, Callable[[Subject], None]] = {
    "Profile": _profile,
    "Netting and collateral": _mitigation,
    "Paths": _paths,
    "Distribution": _distribution,
    "Three ways to a PFE": _pfe_methods,
    "Table": _table,
}


def _explain_pfe_methods(inputs: pd.DataFrame) -> None:
    st.caption(
        "All three are **before collateral**, unlike the figures above.  \n"
        "**Value plus add-on** is V⁺ + (0.4 + 0.6 × net-to-gross) × Σ notional × a factor for the "
        "asset class and maturity (Basel II's Current Exposure Method): it ignores volatility and "
        "the quantile. **Semi-analytic** treats the value as a forward, V(t) ~ N(V₀ + μt, σ²t), "
        "with σ from one day's move in it and μ running V₀ off to zero: it ignores the "
        "payments that take risk away, so it keeps growing. **Simulation** revalues every flow."
        + (" The two formulas are added up over the rows below." if len(inputs) > 1 else "")
    )
