"""The tabs of the Calibration page."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd
import streamlit as st

from engine import Scenario
from engine.dashboard.book import MODELS, check_horizon, curve_table, open_book
from engine.dashboard.book import market_charts as market
from engine.dashboard.calibration import (
    MOST_PATHS,
    Calibration,
    MarketHistory,
    comparison,
    market_history,
    martingale_check,
    rate_fan,
    replay,
)
from engine.dashboard.calibration import charts as figures
from engine.dashboard.display import Tables, notes_table, percent
from engine.dashboard.scenario import Replay
from engine.dashboard.server import Sampling
from pages.ui.book import uploads
from pages.ui.calibration import backtest
from pages.ui.calibration import controls as rates
from pages.ui.widgets import controls, display, editor

_ERRORS = dict.fromkeys(("rms_error_bp", "max_error_bp", "curve_error_bp"), "%.1f")
_TITLES = {
    "market_vol_bp": "Market, bp",
    "model_vol_bp": "Model, bp",
    "vol": "Stripped vol",
}
_WHOLE_BOOK = " "
"""No netting set has this name, since names are trimmed."""
_TENORS = {0.25: "3-month", 2.0: "2-year", 10.0: "10-year"}
_TABLES = {
    "swaption_vols": "Swaption volatilities",
    "cap_vols": "Cap volatilities",
    "curves": "Curves",
    "rate_history": "Rate history",
    "swaption_vol_history": "Swaption volatility history",
}


@dataclass(frozen=True)
class Subject:
    """One currency's calibration, with its result tables."""

    setup: Calibration
    tables: Tables

    @property
    def years(self) -> float:
        """How many years the charts cover: the curve's length within 5 to 30, or 10 with none."""
        return min(max(float(self.setup.curve.times[-1]), 5.0), 30.0) if self.setup.curve else 10.0

    def quotes(self) -> pd.DataFrame:
        """The fit's rows for one kind of instrument. With two kinds, it draws a switch."""
        rows = self.tables["calibration_fit"]
        kinds = sorted(
            set(rows["instrument"]),
            key=lambda kind: (kind == "caplets") != (self.setup.target == "caps"),
        )
        if len(kinds) > 1:
            names = {"swaption": "Swaptions", "caplets": "Caplets"}
            kinds = [controls.switch("Quotes", {kind: names[kind] for kind in kinds})]
        return rows[rows["instrument"].isin(kinds)]


def _titled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(model=rows["model"].map(rates.TITLES))


def quote_table(rows: pd.DataFrame) -> None:
    """Draw the table of quotes, with the market's and the model's volatility for each."""
    shown = ["instrument", "expiry", "tenor", "strike", "forward", "kind", "quoted_vol", "vol"]
    errors = dict.fromkeys(("market_vol_bp", "model_vol_bp", "error_bp"), "%.2f")
    formats = dict.fromkeys(("strike", "forward", "quoted_vol", "vol"), "percent") | errors
    display.table(
        rows, "calibration_fit", [*shown, *errors, "used"], formats=formats, titles=_TITLES
    )


def _parameters(subject: Subject) -> None:
    rows = subject.tables["model_parameters"]
    model = subject.setup.rates.model
    labelled = (rates.labelled(model, *row) for row in rows[["parameter", "value"]].to_numpy())
    rows = rows.join(pd.DataFrame(labelled, rows.index, ["label", "in_unit"]))
    display.table(
        rows,
        "model_parameters",
        ["label", "in_unit", "source"],
        formats={"in_unit": "%.5g"},
        titles={"label": "Parameter", "in_unit": "Value"},
    )


def _no_quotes() -> None:
    st.info("There are no volatility quotes. Upload some under Quotes.", icon=":material/info:")


def _fit(subject: Subject) -> None:
    rows = subject.quotes()
    if rows.empty:
        _no_quotes()
    else:
        left, right = st.columns(2)
        with left:
            display.chart(figures.market_and_model(rows), "fit", "Market and model volatilities")
        with right:
            display.chart(figures.error_map(rows), "errors", "Errors in basis points")
        if len(subject.tables["calibration_fit"]) > len(rows.drop_duplicates(["expiry", "tenor"])):
            st.caption(
                "The errors at the top of the page count quotes that these charts may leave out: "
                "the other kind of instrument, and swaptions away from the money."
            )
    _parameters(subject)


def _curves(subject: Subject) -> None:
    setup, days = subject.setup, round(365 * subject.years)
    today, model = setup.scenario.valuation_date, setup.fit().model()
    rows = curve_table(setup.curve or model.curve, today, days)
    own = (
        curve_table(model.curve, today, days)
        if setup.curve and MODELS[setup.rates.model].own_curve
        else None
    )
    display.chart(market.curve(rows, own), "curves", "Zero and forward rates")
    display.chart(market.discount_factors(rows, own), "discounts", "Discount factors")
    display.chart_data(rows, "curve")


def _volatility(subject: Subject) -> None:
    rows = subject.quotes()
    if rows.empty:
        _no_quotes()
        _parameters(subject)
        return
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        display.chart(figures.surface(rows), "surface", "The volatility surface")
    with right:
        caplets = rows["instrument"].iloc[0] == "caplets"
        labels = (
            "Caplets up to " + rows["tenor"]
            if caplets
            else rows["expiry"] + " into " + rows["tenor"]
        )
        smiles = [label for label, count in labels.value_counts(sort=False).items() if count > 1]
        if smiles:
            label = controls.pick(
                "smile", "Smile of", "Those quoted at several strikes.", {s: str(s) for s in smiles}
            )
            display.chart(
                figures.smile(rows[labels == label]), "smile_chart", "Volatility by strike"
            )
        else:
            st.caption("There is no smile to draw: each option is quoted at one strike.")


def _simulation(subject: Subject) -> None:
    setup, settings = subject.setup, subject.setup.scenario.simulation
    model, sampling = (
        setup.fit().model(),
        Sampling.of(settings.seed, min(settings.paths, MOST_PATHS)),
    )
    tenor = controls.switch("Tenor", _TENORS)
    check_horizon(setup.rates.currency, model, subject.years)
    fan, check = (
        view(model, sampling, subject.years, tenor) for view in (rate_fan, martingale_check)
    )
    display.chart(figures.rate_fan(fan, _TENORS[tenor]), "rate_fan", "A fan of simulated rates")
    st.markdown(
        f"**Martingale check.** On each date, a {_TENORS[tenor]} bond discounted along its "
        "own path "
        "should average to the model's price for it today. About one bar in 20 misses zero, and "
        "neighbours miss together."
    )
    display.chart(figures.martingale(check), "martingale", "The martingale check")
    display.downloads({"rate_fan": fan, "martingale_check": check})


def _stand_in_caption(setup: Calibration) -> None:
    quotes = (
        "the chosen quotes"
        if comparison.has_quotes(setup)
        else "the open model's own swaption prices, for want of quotes"
    )
    st.caption(
        f"Every parameter of every model is fitted to {quotes}. Vasicek and CIR value trades on "
        "their own curves, so today's value differs under them too."
    )


def _book_under_each_model(scenario: Scenario) -> None:
    netting_sets = open_book(scenario).netting_sets
    unmargined_first = sorted(netting_sets, key=lambda name: netting_sets[name].terms.margined)
    sets = {name: name for name in unmargined_first}
    sets |= {_WHOLE_BOOK: "The whole book"} if len(sets) > 1 else {}
    help = "It is valued with every currency's rates under each model in turn."
    name = controls.pick("model_risk_set", "Netting set", help, sets)
    whole = name == _WHOLE_BOOK
    tables = comparison.model_risk(scenario if whole else comparison.only(scenario, name))
    profiles, measures = tables["model_risk_profile"], {"ee": "EE"}
    if whole:  # PFE does not add up.
        profiles = profiles.groupby(["model", "date"], sort=False, as_index=False)[["ee"]].sum()
    else:
        measures = {"pfe": f"PFE {percent(scenario.simulation.quantile)}"} | measures
    measure = "ee" if whole else controls.switch("Measure", measures)
    figure = figures.by_model(profiles, measure, measures[measure], scenario.currency)
    display.chart(figure, "model_risk", "Exposure under each model")
    display.chart_data(profiles, "model_risk_profiles")
    rows = tables["model_risk" if whole else "model_risk_netting_sets"]
    shown = ["model", "npv", "eepe", "peak_pfe", "peak_pfe_se", "cva", "cva_se", "dva"]
    display.table(_titled(rows), "model_risk", [column for column in shown if column in rows])
    _fits(tables["model_risk_fits"])
    display.notes(tables["model_risk_notes"])


def _fits(rows: pd.DataFrame) -> None:
    shown = ["model", "currency", "status", *_ERRORS, "parameters"]
    display.table(_titled(rows), "model_fits", shown, formats=_ERRORS, titles=_TITLES)


def _model_risk(subject: Subject) -> None:
    setup, scenario = subject.setup, subject.setup.scenario
    if scenario.trades and setup.rates.currency == scenario.currency:
        _book_under_each_model(scenario)
    else:
        _fits(comparison.all_fits(setup).assign(currency=setup.rates.currency))
        _stand_in_caption(setup)


def _replay_settings(scenario: Scenario, history: MarketHistory) -> Replay:
    """The scenario's own, as far as the sliders have not moved them."""
    stated, months = scenario.replay or Replay(), replay.months(history)
    low, high = months[0].year, months[-1].year
    years = tuple(min(max(year, low), high) for year in replay.span(history, stated))
    span, tenor, spread = st.columns([2, 1, 1], gap="medium")
    if low < high:
        years = span.slider(
            "Years",
            low,
            high,
            (years[0], years[1]),
            key="replay_span" if history.shipped else f"{low}_{high}_replay_span",
            help="Each month is recalibrated.",
            persist_state="session",
        )
    length = tenor.slider(
        "Swap, years",
        2,
        20,
        stated.maturity_years,
        key="replay_swap",
        help="Annual, at par.",
        persist_state="session",
    )
    bp = spread.slider(
        "Spread, bp",
        10,
        1000,
        min(max(round(1e4 * stated.spread), 10), 1000),
        10,
        key="replay_spread",
        help=f"The counterparty's; recovery is {percent(stated.recovery)}.",
        persist_state="session",
    )
    first, last = years
    return replace(stated, first_year=first, last_year=last, maturity_years=length, spread=bp / 1e4)


def _history(subject: Subject) -> None:
    scenario = subject.setup.scenario
    history = market_history(scenario, subject.setup.rates.currency)
    settings = _replay_settings(scenario, history)
    st.caption(f"{replay.sources(history)} CVA is Cherubini's, in bp of notional.")
    rows = replay.monthly_cva(history, settings)
    display.chart(figures.replay(rows), "replay", "A par swap's CVA, month by month")
    display.chart_data(rows, "replay")
    monthly = rows[rows["dependence"] == "independent"]
    counts = pd.crosstab(monthly["model"], monthly["status"]).rename_axis(columns=None)
    counts["rms_error_bp"] = monthly.groupby("model")["rms_error_bp"].mean()
    st.caption("Months by the outcome of the fit. A month whose fit failed is a gap in its line.")
    display.table(_titled(counts.reset_index()), "replay_fits", formats=_ERRORS, titles=_TITLES)
    display.notes(notes_table(replay.notes(scenario, history)))


def quotes() -> None:
    """Draw the uploader and the editor for curves, volatilities and rate history."""
    uploads.uploader("Upload a curve, swaption or cap volatilities, or a rate history")
    editor.edit_table(controls.pick("quotes_table", "Table", "Edits apply at once.", _TABLES))


TABS: dict[str, dict[str, Callable[[Subject], None]]] = {
    "Fit": {"Errors": _fit, "Curves": _curves, "Volatility": _volatility},
    "Simulation": {"Simulation": _simulation},
    "Model risk": {"Today": _model_risk, "History": _history},
    "Backtest": {"Backtest": lambda subject: backtest.show(subject.setup.rates.currency)},
    "Quotes": {"Quotes": lambda _: quotes()},
}
