"""The capital page's tabs."""

from collections.abc import Callable
from contextlib import suppress

import pandas as pd
import streamlit as st

import engine
from engine.dashboard.capital import (
    CHANGES,
    CVA_METHODS,
    EAD_METHODS,
    LEGEND,
    REGIMES,
    RISK_CLASSES,
    regimes_in_use,
    savings,
    savings_tables,
    working,
)
from engine.dashboard.capital import charts as figures
from engine.dashboard.display import money
from engine.dashboard.files import result_workbook
from engine.dashboard.scenario import described
from engine.dashboard.xva import book_xva
from pages.ui.capital import drilldown, inputs
from pages.ui.capital.results import Results
from pages.ui.session import experiment, memo, state
from pages.ui.widgets import controls, display

_WIDTHS = [3, 1]
_PERCENTAGES = ("factor", "ccf", "weight", "risk_weight", "pd", "lgd")


def _stack_chart(rows: pd.DataFrame, currency: str, key: str) -> None:
    figure = figures.capital_stack(rows, currency)
    display.chart(figure, key, "Default and CVA capital, and RWA, in each regime")


def _formulas_first(found: Results) -> None:
    """Draw the regimes that simulate nothing, until the others are ready as well."""
    regimes = [each for each in regimes_in_use(found.assessment.settings) if not each.simulated]
    with (slot := st.empty()).container():
        rows = pd.DataFrame(map(found.assessment.stack, regimes))
        _stack_chart(rows, found.currency, "capital_stack_by_formula")
        st.caption("These are by formula. The IMM regimes follow, once they are simulated.")
    _ = found.tables
    slot.empty()


def _regimes(found: Results) -> None:
    main, side = st.columns(_WIDTHS, gap="medium")
    with side:
        inputs.regime_controls(found)
    with main:
        # After an edit, the last chart stays in sight instead, and most paths are in the cache.
        loaded = state.as_loaded().scenario
        if st.session_state.get("capital_drawn_for") is not loaded:
            _formulas_first(found)
        st.session_state.capital_drawn_for = loaded
        rows = found.tables["capital"]
        _stack_chart(rows, found.currency, "capital_stack")
    titled = rows.assign(
        regime=[REGIMES[name].title for name in rows["regime"]],
        ead_method=rows["ead_method"].map(EAD_METHODS)
        + (", " + rows["calibration"]).replace(", ", ""),
        cva_method=rows["cva_method"].map(CVA_METHODS).fillna("None"),
    )
    shown = ["regime", "ead_method", "cva_method", "ead", "default_capital", "cva_capital"]
    found.show(titled, "regimes", [*shown, "capital", "rwa", "floor_top_up"])


def _exposures(found: Results) -> None:
    rows = found.rows("ead")
    main, side = st.columns(_WIDTHS, gap="medium")
    with side:
        inputs.exposure_controls(found)
    with main:
        figure = figures.ead_bars(rows, found.currency)
        display.chart(figure, "capital_ead", "Exposure at default by netting set and method")
    wide = rows[rows["method"] == "sa-ccr"][["netting_set", "counterparty"]]
    for method in rows["method"].unique():
        wide[EAD_METHODS[method]] = found.rows("ead", method=method)["ead"].to_numpy()
    stressed = found.rows("imm_netting_sets", calibration="stressed").groupby("netting_set")["ead"]
    wide["IMM, stressed"] = wide["netting_set"].map(stressed.sum()).astype(float)
    with main:
        found.show(wide, "ead_by_method", list(wide.columns.drop("counterparty")))
    if len(missing := rows[rows["reason"] != ""]):
        st.caption("Not computed, and why")
        missing = missing.assign(method=missing["method"].map(EAD_METHODS))
        found.show(missing, "ead_not_computed", ["method", "netting_set", "reason"])


def _price(found: Results) -> None:
    scenario, price = found.assessment.scenario, ""
    if scenario.trades and scenario.counterparties and found.assessment.settings.simulate:
        with suppress(engine.InputError):  # The CVA page says why.
            cva = memo.kept("xva", lambda: book_xva(found.source))["xva_total"]["cva"].iloc[0]
            if pd.notna(cva):
                price = f", {money(cva, found.currency)} for the simulated trades"
    st.markdown(
        f"**CVA is a price**: the expected loss, taken off the book's value{price}. "
        "**These are capital**: equity held in case that price rises."
    )


def _charge_details(found: Results, method: str, ead_method: str) -> None:
    if method == "sa-cva":
        buckets, rows = (
            found.rows(table).replace({"risk_class": RISK_CLASSES})
            for table in ("sa_cva_buckets", "sa_cva_sensitivities")
        )
        shown = ["risk_class", "bucket", "weighted_sum", "k", "s"]
        found.show(buckets, "sa_cva_buckets", shown, k="%,.0f")
        st.caption("Sensitivities are per unit of the risk factor: divide by 10,000 for 1 bp.")
        found.show(rows, "sa_cva_sensitivities", list(rows.columns))
    elif method == "advanced-2011":
        rows = found.rows("advanced_cva")
        found.show(rows, "advanced_cva", [*rows.columns.drop("source"), "source"])
    for table in ("cva_capital_counterparties", "cva_capital_hedges"):
        if len(rows := found.rows(table, method=method, ead_method=ead_method)):
            found.show(rows, table, list(rows.columns)[2:])


def _charges(found: Results) -> None:
    rows = found.rows("cva_capital")
    main, side = st.columns(_WIDTHS, gap="medium")
    with side:
        inputs.charge_controls(found)
    with main:
        _price(found)
        figure = figures.cva_charge_bars(rows, found.currency)
        display.chart(figure, "capital_charges", "CVA capital under each method")
    pairs = list(zip(rows["method"], rows["ead_method"], strict=True))
    own = found.assessment.cva_method(found.regime)
    pairs.sort(key=lambda pair: pair[0] != own)
    options = {pair: figures.charge_title(*pair) for pair in pairs}
    with st.columns(3)[0]:
        method, ead_method = controls.pick(
            f"capital_charge_{own}", "Charge", "The one to work through.", options
        )
    charge = found.rows("cva_capital", method=method, ead_method=ead_method).iloc[0]
    if charge["reason"]:
        st.text(charge["reason"])
    else:
        drilldown.lines(working("cva_capital", charge))
        _charge_details(found, method, ead_method)


def _limits(found: Results) -> None:
    main, side = st.columns(_WIDTHS, gap="medium")
    with side:
        inputs.bank_controls(found)
    with main:
        rows = found.rows("leverage")
        total = money(rows["exposure"].sum(skipna=False), found.currency)
        st.markdown(f"##### Leverage exposure of the derivatives: {total}")
        shown = ["netting_set", "value", "cash_margin", "replacement_cost", "add_on"]
        written = ["written_credit"] if rows["written_credit"].any() else []
        found.show(rows, "leverage", [*shown, *written, "exposure"])
        st.markdown("##### Large exposures")
        if len(rows := found.rows("large_exposures").sort_values("share", ascending=False)):
            shown = ["group", "exposure", "exempt", "share", "limit", "headroom", "status"]
            found.show(rows, "large_exposures", shown, limit="percent")
            st.caption("Derivatives alone. The bank's loans and bonds use up the same limit.")
        else:
            st.caption("Give Tier 1 capital to set each counterparty against its limit.")
        if len(rows := found.rows("size_tests")):
            st.markdown("##### Who may use a simplified method")
            names = EAD_METHODS | {"simplified-cva": "Simplified CVA charge"}
            titled = rows.assign(method=rows["method"].map(names))
            found.show(titled, "size_tests", ["method", "test", "size", "limit", "status"])


def _savings(found: Results) -> None:
    regime = found.regime
    main, side = st.columns(_WIDTHS, gap="medium")
    with side:
        options = {"": "Every counterparty"} | {name: name for name in found.assessment.obligors}
        help = "Whose terms change. The capital shown is always the whole book's."
        name = controls.pick("capital_changed", "Change the terms of", help, options)
        st.caption(
            "Each bar changes one thing. Hedging buys five-year protection that offsets each name "
            "in BA-CVA or the 2011 formula; the simulated charges also see that its size and tenor "
            "do not match. New default funds, new initial margin and premiums are left out."
        )
    if (regime, name) not in found.known:
        found.known[regime, name] = savings(found.assessment, [regime], name or None)
    rows = found.known[regime, name]
    with main:
        figure = figures.savings_bars(rows, found.currency)
        display.chart(figure, "capital_savings", "Capital under other terms")
    titled = rows.assign(change=rows["change"].map(CHANGES))
    found.show(titled, "capital_savings", list(rows.columns.drop(["regime", "reason"])))


def _parameters(found: Results) -> None:
    st.caption(LEGEND)
    rows = found.tables["capital_parameters"]
    found.show(rows, "capital_parameters", list(rows.columns), value="%g")


TABS: dict[str, dict[str, Callable[[Results], None]]] = {
    "Regimes": {"Regimes": _regimes, "What would save": _savings},
    "EAD and limits": {"EAD by method": _exposures, "Leverage and limits": _limits},
    "CVA capital": {"CVA capital": _charges},
    "Drill-down": {"Drill-down": drilldown.drill_down},
    "Inputs": {"Inputs": inputs.tables, "Parameters": _parameters},
}


def workbook(found: Results) -> bytes:
    """Every table, after a sheet that says which scenario and settings they come from."""
    scenario = found.assessment.scenario
    heading = {name: getattr(scenario, name) for name in ("name", "valuation_date", "currency")}
    about = [(key, str(value)) for key, value in heading.items()] + [
        (f"capital.{key}", f"{value} (illustrative preset)" if key in found.presets else str(value))
        for key, value in described(found.assessment.settings).items()
        if value is not None
    ]
    sheets = {"about": pd.DataFrame(about, columns=["key", "value"])} | found.tables
    sheets |= savings_tables(found.assessment)
    return result_workbook(sheets, dict.fromkeys(_PERCENTAGES, "0.00%"))


def workbook_button(found: Results) -> None:
    """Draw the button that exports every capital table to Excel."""
    st.download_button(
        "Export to Excel",
        lambda: workbook(found),
        experiment.file_name("basel-capital", "xlsx"),
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        help="One workbook with every table, formula and parameter, down to each trade.",
        on_click="ignore",
        icon=":material/download:",
        width="stretch",
    )
