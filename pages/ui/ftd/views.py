"""The first-to-default page's tabs."""

from collections.abc import Callable, Sequence

import pandas as pd
import streamlit as st

from engine.dashboard.ftd import Setup, live, prices, studies
from engine.dashboard.ftd import charts as figures
from pages.ui.book import uploads
from pages.ui.ftd import inputs, player
from pages.ui.session import state
from pages.ui.widgets import display, editor

_TITLES = {
    "entry": "Item",
    "mean_on_default": "Mean, given a default",
    "std_without_default": "Std. deviation, no default",
    "rebalances_per_year": "Trades a year",
    "cost": "Bid-offer cost",
    "hedge_theta": "Hedger's θ",
    "ftd_spread_bp": "Hedger's spread, bp",
    "deferred_spread_bp": "If paid at maturity, bp a year",
    "intensity": "Intensity today",
}
_FORMATS = {
    "hedge_theta": "%.3g",
    "kendalls_tau": "%.2f",
    "rebalances_per_year": "%d",
    "paths": "%,d",
}
_FORMATS |= dict.fromkeys(("ftd_spread_bp", "spread_bp", "deferred_spread_bp"), "%,.2f")
_FORMATS |= dict.fromkeys(("closed_form", "simulated", "simulated_se"), "%.5f")
_ITEMS = {
    "ftd_premium": "FtD premiums",
    "ftd_loss": "FtD default payment",
    "cds_premiums": "CDS premiums",
    "rolls": "Rolls and rebalancing",
    "cds_protection": "The defaulted name's CDS",
    "unwind": "Unwinding the survivors",
    "bond": "Bond",
    "costs": "Bid-offer",
    "total": "P&L",
}


def table(rows: pd.DataFrame, name: str, shown: Sequence[str]) -> None:
    """Figures without a format of their own are shares of notional, or probabilities."""
    formats = dict.fromkeys(shown, "fine percent") | _FORMATS
    display.table(rows, name, shown, formats=formats, titles=_TITLES)


def _live(setup: Setup, strategy: str) -> None:
    tables = live(setup.only(strategy))
    player.show(setup, tables, strategy)
    display.refusal(player.PLACE)
    inputs.script(inputs.shown(), player.PLACE)
    display.downloads(tables)


def _pnl(setup: Setup, strategy: str) -> None:
    distribution = studies.distribution(setup)
    names = [studies.UNHEDGED, *setup.strategies]
    for name, column in zip(names, [*st.columns(2), *st.columns(2)], strict=False):
        with column:
            figure = figures.histogram(distribution, name)
            display.chart(figure, f"ftd_pnl_{name}", f"The distribution of P&L: {name}")
    st.caption(
        "Each chart has its own scale. With no default only the rate can move the P&L, so the "
        "table's last column is rate risk, which strategy III's bond removes."
    )
    display.chart_data(distribution, "ftd_pnl_distribution")
    shown = ["strategy", "mean", "mean_se", "std", "std_se", "var_99", "es_99"]
    table(studies.summary(setup), "ftd_pnl", [*shown, "std_without_default"])
    st.markdown(f"**Where strategy {strategy}'s money goes**, discounted, as shares of notional")
    ledger = studies.ledger(setup)
    ledger = ledger.assign(entry=ledger["item"].map(_ITEMS))
    shown = ["entry", "mean", "mean_se", "mean_on_default", "mean_on_default_se"]
    table(ledger[ledger["strategy"] == strategy], "ftd_ledger", shown)


def _ratios(setup: Setup, strategy: str) -> None:
    hedge, mean = prices.hedge(setup), studies.mean_hedge(setup.only(strategy))
    left, right = st.columns(2)
    with left:
        display.chart(figures.mean_ratios(mean, strategy), "ftd_mean", "Mean hedge ratios")
        st.caption("Over all paths: a path holds nothing after its first default.")
        display.chart_data(mean, "ftd_mean_hedge")
    with right:
        display.chart(figures.ratios(hedge, strategy), "ftd_ratios", "Hedge ratios, no default")
        st.caption("At the market's θ. Ratios jump on each premium date, once it is paid.")
        display.chart_data(hedge, "ftd_hedge")
    display.chart(figures.holdings(hedge, strategy), "ftd_holdings", "Cash and bonds in the hedge")
    st.caption("With these and the CDSs, the hedge is worth as much as the protection sold.")


def _rebalancing(setup: Setup, strategy: str) -> None:
    rows = studies.rebalancing(setup.only("I", "II", strategy))  # III takes seconds.
    figure = figures.rebalancing(rows, strategy)
    display.chart(figure, "ftd_rebalancing", "Hedging error against rebalancing frequency")
    st.caption(
        "Bars are two standard errors. With the right θ and no costs, the error falls in "
        "proportion to the time between trades. Set a bid-offer to see what trading costs."
    )
    shown = ["strategy", "rebalances_per_year", "std", "std_se", "mean", "mean_se", "cost", "paths"]
    table(rows, "ftd_rebalancing", shown)


def _dependence(setup: Setup, strategy: str) -> None:
    rows, terms = prices.dependence(setup.only(strategy)), setup.terms
    quoted = prices.market_copulas(setup.only(strategy))
    independent = terms.copula == "independence"
    left, right = st.columns(2)
    with left:
        figure = figures.spread_by_dependence(rows, strategy, setup.tau, quoted)
        display.chart(figure, "ftd_spread_by_tau", "The FtD spread against Kendall's τ")
    with right:
        family, theta = ("clayton", 0.0) if independent else (terms.copula, terms.theta)
        figure = figures.ratios_by_theta(rows, strategy, family, theta)
        display.chart(figure, "ftd_ratios_by_theta", "Today's hedge ratios against θ")
    st.caption(
        "The upright lines mark this scenario. Dependence lowers the spread, from about the sum "
        "of the names' spreads towards the largest of them."
    )
    gaps = (quoted["kendalls_tau"] - setup.tau).abs()
    gaussian, student = quoted[gaps == gaps.min()].to_dict("records")
    st.markdown(
        f"**As the market quotes it.** A Kendall's τ of {gaussian['kendalls_tau']:.2f} is a "
        f"correlation of {gaussian['rho']:.1%}. The spread is then "
        f"{gaussian['ftd_spread_bp']:,.1f} bp under the Gaussian copula, and "
        f"{student['ftd_spread_bp']:,.1f} bp under Student's with {terms.degrees_of_freedom:g} "
        "degrees of freedom. Those two give prices only: the hedge is not simulated under them."
    )
    display.downloads({"ftd_dependence": rows, "ftd_market_copulas": quoted})
    if independent or terms.theta == 0:
        st.caption("Give a θ above zero to see the 1% bump.")
        return
    bump = prices.bump(setup.only(strategy))
    own = bump.iloc[0]
    st.markdown(
        f"**The 1% bump.** Moving θ from {terms.theta:g} to {own['bumped_theta']:.4g} moves the "
        f"FtD spread by {own['ftd_spread_shift_bp']:+.3g} bp, and the ratios by:"
    )
    display.chart(figures.bump(bump, strategy), "ftd_bump", "The change in ratios for a 1% bump")
    display.chart_data(bump, "ftd_bump")


def _wrong_theta(setup: Setup, strategy: str) -> None:
    rows = studies.wrong_theta(setup.only(strategy))
    unhedged = studies.summary(setup.only(strategy))["std"].iloc[0]
    figure = figures.wrong_theta(rows, setup.tau, unhedged)
    display.chart(figure, "ftd_wrong_theta", "Hedging error against the hedger's Kendall's τ")
    st.caption(
        "The hedger trades at the market's prices, so a wrong θ adds risk but no expected loss. "
        "Mispricing is the further gain or loss from selling the basket at the hedger's spread."
    )
    shown = ["hedge_theta", "kendalls_tau", "std", "std_se", "es_99", "ftd_spread_bp", "mispricing"]
    table(rows, "ftd_wrong_theta", shown)


def basket(setup: Setup | None, strategy: str) -> None:
    """Draw the basket's uploader and editor, and its spreads if it can be priced."""
    uploads.uploader("Upload a basket: name, intensity and recovery")
    if state.scenario().basket:
        st.caption("Leave an intensity blank to take the name's credit curve.")
    else:
        st.caption("Load a preset to edit it, add rows here, or upload a table of your own.")
    editor.edit_table("basket")
    if setup:
        shown = ["name", "spread_bp", "deferred_spread_bp", "intensity", "default_probability"]
        table(prices.spreads(setup), "ftd_spreads", shown)


TABS: dict[str, dict[str, Callable[[Setup, str], None]]] = {
    "Live": {"Live": _live},
    "P&L": {"Distribution": _pnl, "Rebalancing": _rebalancing, "Wrong θ": _wrong_theta},
    "Hedge ratios": {"Hedge ratios": _ratios},
    "Dependence": {"Dependence": _dependence},
    "Basket": {"Basket": basket},
}
