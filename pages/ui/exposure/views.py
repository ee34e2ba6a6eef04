"""The tabs of the Exposure page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import streamlit as st

from engine.dashboard.book import Book, NettingSetBook
from engine.dashboard.display import BASIS_NAMES, money, percent, stack
from engine.dashboard.exposure import charts as figures
from engine.dashboard.exposure import (
    comparison,
    detailed_profile,
    drilldown,
    pfe_methods,
    summary,
    through_time,
    valuation_dates,
)
from pages.ui.widgets import controls, display

_NOT_ALL_NETS = " Both exceed what the total value suggests, since not all of it nets."


@dataclass(frozen=True)
class Subject:
    """One netting set or counterparty, with the counterparty's rows of `limit_use`. `names`
    are the columns that name it in a result table.
    """

    book: Book
    netting_sets: Sequence[NettingSetBook]
    names: dict[str, str]
    limits: pd.DataFrame

    @property
    def currency(self) -> str:
        return self.book.scenario.currency

    @property
    def quantile(self) -> float:
        """The quantile at which PFE is read, as a fraction."""
        return self.book.scenario.simulation.quantile

    @cached_property
    def detailed(self) -> pd.DataFrame:
        """The exposure profile on these netting sets' own valuation dates."""
        return detailed_profile(self.book, self.netting_sets)

    def while_alive(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows up to the first date on which nothing is left."""
        over = rows["time"][rows["time"] >= self.detailed["time"].iloc[-1]]
        return rows[rows["time"] <= over.min()] if len(over) else rows


def _profile(subject: Subject) -> None:
    figure = figures.profile(subject.detailed, subject.currency, subject.quantile, subject.limits)
    display.chart(figure, "profile_chart", "PFE, EE and ENE through time")
    st.caption(
        "Undiscounted, and after the agreed netting and collateral, except the expected value. "
        "ENE is what the bank expects to owe. Shading spans two standard errors each way."
    )
    display.chart_data(subject.detailed, "detailed_profile")


def _mitigation(subject: Subject) -> None:
    names = {"ee": "EE", "pfe": f"PFE {percent(subject.quantile)}", "ene": "ENE"}
    measure = controls.switch("Measure", names)
    book, netting_sets = subject.book, subject.netting_sets
    rows = stack(
        comparison(book, netting_sets, valuation_dates(book, netting_sets, level).days, level)
        for level in BASIS_NAMES
    )
    figure = figures.mitigation(
        subject.while_alive(rows), measure, names[measure], subject.currency
    )
    display.chart(figure, "mitigation_chart", "Exposure with and without netting and collateral")
    st.caption(
        "Each line adds one of the agreed mitigants. Where one is not agreed, lines coincide."
    )
    display.chart_data(rows, "mitigation_profiles")
    figures_by_basis = stack(
        {"basis": name} | summary(book, netting_sets, basis) for basis, name in BASIS_NAMES.items()
    )
    shown = ["basis", "current_exposure", "epe", "eepe", "epe_lifetime", "peak_pfe", "peak_pfe_se"]
    display.table(figures_by_basis, "mitigation_summary", shown)


def _paths(subject: Subject) -> None:
    rows = drilldown.path_fan(subject.book, subject.netting_sets)
    display.chart(figures.fan(rows, subject.currency), "fan_chart", "A fan of simulated values")
    st.caption("The trades' total value on each path. Above zero, the counterparty owes the bank.")
    display.chart_data(rows, "path_fan")


def _distribution(subject: Subject) -> None:
    rows = subject.detailed
    future = rows.iloc[1:] if len(rows) > 1 else rows
    dates = dict(zip(future["date"].dt.strftime("%d %b %Y"), future.index, strict=True))
    key = f"distribution_{hash(subject.netting_sets[0].terms.netting_set)}"
    if st.session_state.get(key) not in dates:
        st.session_state[key] = list(dates)[future["pfe"].argmax()]
    date = next(iter(dates))
    if len(dates) > 1:
        help = "The date whose paths are counted. It starts where PFE peaks."
        date = st.select_slider("Date", list(dates), key=key, help=help)
    row = int(dates[date])
    bins, on_date = drilldown.distribution(subject.book, subject.netting_sets, row), rows.iloc[row]
    figure = figures.distribution(bins, on_date["ee"], on_date["pfe"], subject.currency)
    display.chart(figure, "distribution_chart", "The distribution of value on one date")
    trade_by_trade = len(subject.netting_sets) > 1 or not subject.netting_sets[0].terms.netting
    st.caption(
        f"On {date}, EE is {money(on_date['ee'], subject.currency)} and PFE is "
        f"{money(on_date['pfe'], subject.currency)}." + (_NOT_ALL_NETS if trade_by_trade else "")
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
    on_grid = through_time(subject.book, subject.netting_sets, subject.book.simulated.days)
    rows = subject.while_alive(stack([subject.names | on_grid]))
    display.table(rows, "profile", [*shown, "discounted_ee", "discounted_ene"])


TABS: dict[str, dict[str, Callable[[Subject], None]]] = {
    "Profile": {"Profile": _profile},
    "Netting and collateral": {"Netting and collateral": _mitigation},
    "Paths": {"Paths": _paths, "Distribution": _distribution},
    "Three ways to a PFE": {"Three ways to a PFE": _pfe_methods},
    "Table": {"Table": _table},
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
