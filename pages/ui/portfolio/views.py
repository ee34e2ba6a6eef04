"""The views of the Economic capital page."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.display import Tables, measure_name
from engine.dashboard.portfolio import (
    LoanBook,
    published_figures,
    ratings_of,
    relations_table,
    settings_of,
    simulated_losses,
    simulation_table,
    source_of,
)
from engine.dashboard.portfolio import charts as figures
from pages.ui.book import uploads
from pages.ui.session import state
from pages.ui.widgets import controls, display, editor, labels, matrices
from pages.ui.widgets.controls import Editor

_MOST_BARS = 15
_MATRICES = {
    "asset_correlation": ("Asset correlation", ".2%"),
    "covariance": ("Covariance", ".2e"),
    "joint_default": ("Joint default", ".2e"),
    "default_correlation": ("Default correlation", ".2%"),
}
_TITLES = {
    "rho": "Asset correlation",
    "irb_rho": "IRB's asset correlation",
    "es_contribution": "ES 99.9%",
    "ec_contribution": "Economic capital",
}


@dataclass(frozen=True)
class Subject:
    """`scenario` includes the preset. `book` is None if it has faults."""

    scenario: Scenario
    book: LoanBook | None
    tables: Tables

    @property
    def money(self) -> str:
        """A small book's amounts need decimals."""
        return labels.money(0 if self.book and self.book.eads.mean() > 10_000 else 3)

    @property
    def editor(self) -> Editor:
        """The `Editor` for the [portfolio] section."""
        return Editor("portfolio_view", settings_of(self.scenario), ("portfolio",))


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(figure=table["measure"].map(measure_name))


def _losses(subject: Subject) -> None:
    summary, currency = subject.tables["portfolio_summary"], subject.scenario.currency
    table = subject.tables["portfolio_distribution"]
    lumpy = table["probability"].max() > 0.5  # One bar would hide the rest.
    shapes = ["Tail", "Histogram"] if lumpy else ["Histogram", "Tail"]
    shape = controls.switch(
        "Chart of a lumpy book" if lumpy else "Chart", {shape: shape for shape in shapes}
    )
    draw = figures.tail if shape == "Tail" else figures.histogram
    display.chart(draw(table, summary, currency), "portfolio_losses", "The loss distribution")
    wide = matrices.pivoted(summary, "measure", "dependence", "value")
    shares = matrices.pivoted(summary, "measure", "dependence", "share").add_suffix("_share")
    formats = dict.fromkeys(wide.columns, subject.money) | dict.fromkeys(shares.columns, "percent")
    titles = {column: f"{column[:-6].capitalize()}, of exposure" for column in shares.columns}
    rows = _labelled(wide.join(shares).reset_index())
    display.table(rows, "portfolio_measures", ["figure", *formats], formats=formats, titles=titles)


def _capital(subject: Subject) -> None:
    table, currency = subject.tables["portfolio_capital"], subject.scenario.currency
    display.chart(figures.capital(table, currency), "portfolio_capital", "Capital on four bases")
    st.markdown(
        "- **Independent defaults** leave only the luck of which obligors fail.\n"
        "- **Economic capital** adds the correlations, and keeps this book's concentration.\n"
        "- **Infinitely granular** is the same book cut into very many small loans, under the "
        "Gaussian copula. The gap to economic capital is the price of concentration, and of "
        "Student's tail if that is chosen.\n"
        "- **The IRB formula** is granular too, with Basel's correlations and PD floor."
    )
    display.chart_data(table, "portfolio_capital")


def _contributions(subject: Subject) -> None:
    table = subject.tables["portfolio_contributions"]
    amounts = ["ead", "el", "es_contribution", "ec_contribution", "irb_capital"]
    groups = {"name": "By obligor", "rating": "By rating"}
    alike = len(table.drop_duplicates(["rating", "ead", "pd", "lgd"])) < len(table) / 2
    label = controls.switch("Contributions", dict(reversed(groups.items())) if alike else groups)
    if label == "rating":
        rows = table.replace({"rating": {"": "Unrated"}})
        rows = rows.groupby("rating", sort=False, as_index=False)[amounts].sum()
        shown = ["rating", *amounts]
    else:
        rows = table.sort_values("es_contribution", ascending=False, kind="stable")
        shown = ["name", "rating", "pd", *amounts]
    bars = rows if len(rows) <= _MOST_BARS else rows.nlargest(_MOST_BARS, "es_contribution")
    figure = figures.contributions(bars, label, subject.scenario.currency)
    display.chart(figure, "portfolio_contributions", "The largest contributions to capital")
    st.caption(
        (f"The {_MOST_BARS} largest of {len(rows):,}. " if len(rows) > _MOST_BARS else "")
        + "Capital is shared out by how much each one's loss in the worst 0.1% of years passes "
        "its expected loss."
    )
    formats = dict.fromkeys(amounts, subject.money) | {"pd": "fine percent"}
    display.table(rows, f"contributions_by_{label}", shown, formats=formats, titles=_TITLES)


def _correlations(subject: Subject) -> None:
    table = subject.tables["asset_correlation"]
    display.chart(figures.smile(table), "portfolio_smile", "Correlations by rating")
    formats = dict.fromkeys(table.columns, "percent")
    formats |= dict.fromkeys(("pd", "pd_volatility"), "fine percent")
    display.table(table, "asset_correlation", formats=formats, titles=_TITLES)
    if table["rho"].isna().any():
        st.caption("A rating that never defaults, or always does, has no correlation to estimate.")


def _relations(subject: Subject) -> None:
    rows = relations_table(ratings_of(subject.scenario))
    name = controls.switch("Relation", {name: name for name in figures.RELATIONS})
    figure = figures.relation(rows, subject.tables["asset_correlation"], name)
    display.chart(figure, "portfolio_relation", name)
    st.caption(
        "A line for each rating's PD under the Gaussian copula, with a dot at the rating's own "
        "figures. Default correlation is far below asset correlation. These are Graphs 1 to 3 of "
        "Matt and Andrade (2018)."
    )
    display.chart_data(rows, "correlation_relations")


def _matrices(subject: Subject) -> None:
    with st.container(horizontal=True):
        column = controls.switch("Matrix", {k: title for k, (title, _) in _MATRICES.items()})
        key = controls.switch("Between", {"rating": "By rating", "name": "By obligor"})
    name = "rating_matrices" if key == "rating" else "obligor_matrices"
    if (table := subject.tables[name]).empty:
        st.caption("Mend the portfolio's fault to see its obligors.")
        return
    matrix = matrices.pivoted(table, key, f"other_{key}", column)
    display.chart(figures.heat_map(matrix, _MATRICES[column][1]), "portfolio_map", "The matrix")
    if key == "rating":
        st.caption("The diagonal is between two different obligors of one rating.")
    else:
        help = "Those that add most to the expected shortfall."
        subject.editor.slider("matrix_obligors", "Obligors", help, (2, 100, 1), "%.0f")
    if column == "covariance":
        st.caption("Asset correlation times both default-rate volatilities; σ² within a rating.")
    display.chart_data(table, name)


def _simulation(subject: Subject) -> None:
    assert subject.book
    tables, settings, edit = subject.tables, settings_of(subject.scenario), subject.editor
    left, right = st.columns(2)
    with left:
        options = {count: f"{count:,}" for count in (1000, 5000, 20_000, 100_000, 1_000_000)}
        edit.choice("draws", "Years simulated", "The paper drew 20,000.", options)
    with right:
        edit.number("seed", "Seed", "Change it to see how far a simulated tail moves.", 1)
    display.refusal(edit.place)
    try:
        table = simulation_table(subject.book, settings)
    except InputError as error:
        display.faults(error, "Nothing was simulated")
        return
    sample = simulated_losses(subject.book.loans, settings.draws, settings.seed)
    exact = tables["portfolio_distribution"], tables["portfolio_summary"]
    figure = figures.tail(*exact, subject.scenario.currency, sample)
    display.chart(figure, "portfolio_simulated", "The simulated tail against the exact one")
    st.caption(
        f"The simulated 99.9% figures rest on {display.count(settings.draws // 1000, 'year')} of "
        f"the {settings.draws:,}. The headline figures are not simulated."
    )
    formats = dict.fromkeys(("value", "value_se", "exact"), subject.money)
    shown, titles = ["dependence", "figure", *formats], {"value": "Simulated"}
    display.table(_labelled(table), "portfolio_simulation", shown, formats=formats, titles=titles)


def _inputs(subject: Subject) -> None:
    uploads.uploader(
        "Upload a loan book (name, rating, ead, lgd) or ratings (rating, pd, pd_volatility)"
    )
    display.notes(also=state.scenario().notes)
    options = {"obligors": "Loan book", "ratings": "Ratings"}
    if source_of(subject.scenario) == "counterparties":
        options = {"counterparties": "Counterparties"} | options
    table = controls.switch("Table", options)
    rows = ratings_of(subject.scenario) if table == "ratings" else getattr(subject.scenario, table)
    if rows != getattr(state.scenario(), table):
        st.button(
            "Start from the preset",
            key="portfolio_adopt",
            on_click=state.attempt,
            args=("portfolio", lambda: state.scenario().edit(**{table: rows})),
        )
    editor.edit_table(table)


def _paper(_: Subject) -> None:
    st.markdown(
        "Matt and Andrade (2018), on S&P's default rates and 100 loans in each rating. These "
        "figures do not follow the open scenario.\n"
        "- **Erratum in Table 5.** Its correlated losses do not follow from its own correlations. "
        "About 1.8 times those would give them: try it with the slider on the preset.\n"
        "- **Erratum in the appendix.** Between different ratings, its joint default "
        "probabilities and default correlations are too high."
    )
    table = published_figures()
    titles = {title: title.partition(": ")[2].capitalize() for title in table["table"]}
    rows = table[table["table"] == controls.switch("Printed table", titles)]
    formats = {"printed": "%.4g", "computed": "%.5g"}
    display.table(rows, "portfolio_published", ["figure", *formats, "remark"], formats=formats)


TABS: dict[str, dict[str, Callable[[Subject], None]]] = {
    "Losses": {"Losses": _losses},
    "Capital": {"Four bases": _capital, "Contributions": _contributions},
    "Correlations": {"By rating": _correlations, "Relations": _relations, "Matrices": _matrices},
    "Inputs": {"Inputs": _inputs},
    "Checks": {"Simulation": _simulation, "The paper": _paper},
}
WITHOUT_LOSSES = (_correlations, _relations, _matrices, _inputs, _paper)
