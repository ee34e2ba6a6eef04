"""Lines of working, and the drill-down from the whole book to one trade."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from engine.analyses.capital.regimes import EAD_METHODS, Regime
from engine.analyses.capital.workings import number, working
from engine.explanations import capital
from pages.ui.capital.results import Results
from pages.ui.widgets import controls, display, worked

_MOST_OPTIONS = 2000
LEGEND = capital.LEGEND
_HEADERS = ("Quantity", "Value", "Formula", "With these numbers", "Paragraph")


def lines(*sources: tuple[str, Any]) -> None:
    """The working of each (table, row). It holds none of the user's text."""
    rows = pd.concat([working(table, row) for table, row in sources])
    rows = rows.assign(value=rows["value"].map(number)).set_axis(_HEADERS, axis=1)
    escaped = rows.map(lambda text: re.sub(r"([_*^|+\[\]])", r"\\\1", text.replace("^2", "²")))
    if len(rows):
        st.table(
            escaped.assign(Value="**" + escaped["Value"] + "**"),
            hide_index=True,
            border="horizontal",
        )


def _level(title: str) -> Sequence[Any]:
    heading, *pickers = st.columns([1, 1, 1], vertical_alignment="bottom")
    heading.subheader(title, anchor=False)
    return pickers


def _pick(
    place: Any, key: str, label: str, rows: pd.DataFrame, names: Any, size: str
) -> pd.DataFrame:
    """The rows of the name that is chosen. The largest is offered first."""
    sizes = (
        rows[size]
        .abs()
        .groupby(names, sort=False)
        .sum()
        .sort_values(ascending=False, kind="stable")
    )
    help = "The largest comes first."
    if len(sizes) > _MOST_OPTIONS:
        label += f" (the largest {_MOST_OPTIONS:,} of {len(sizes):,}; the table has them all)"
    with place:
        name = controls.pick(
            f"capital_{key}", label, help, {n: n for n in sizes.index[:_MOST_OPTIONS]}
        )
    chosen: pd.DataFrame = rows[names == name]
    return chosen


def _within(found: Results, table: str, parent: Any, *more: str) -> pd.DataFrame:
    return found.rows(table, **{key: parent[key] for key in ("netting_set", "single_trade", *more)})


def _trade(found: Results, table: str, rows: pd.DataFrame, shown: Sequence[str]) -> None:
    found.show(rows, table, ["trade_id", *shown])
    chosen = _pick(_level("Trade")[1], "trade", "Trade", rows, rows["trade_id"], shown[-1])
    lines(*((table, row) for _, row in chosen.iterrows()))


def _sa_ccr(found: Results, unit: Any) -> None:
    sets = _within(found, "sa_ccr_hedging_sets", unit)
    found.show(
        sets, "sa_ccr_hedging_sets", ["asset_class", "hedging_set", "effective_notional", "add_on"]
    )
    names = sets["asset_class"] + (": " + sets["hedging_set"]).where(
        sets["hedging_set"] != sets["asset_class"], ""
    )
    chosen = _pick(
        _level("Hedging set")[1], "hedging_set", "Hedging set", sets, names, "add_on"
    ).iloc[0]
    lines(("sa_ccr_hedging_sets", chosen))
    place = "asset_class", "hedging_set"
    shown = ["component", "effective_notional", "factor", "correlation", "add_on"]
    found.show(_within(found, "sa_ccr_components", chosen, *place), "sa_ccr_components", shown)
    shown = ["component", "notional", "duration", "delta", "maturity_factor", "effective_notional"]
    _trade(found, "sa_ccr_trades", _within(found, "sa_ccr_trades", chosen, *place), shown)


def _standardised_method(found: Results, unit: Any) -> None:
    sets = _within(found, "sm_hedging_sets", unit)
    if sets.empty:
        return
    found.show(sets, "sm_hedging_sets", ["hedging_set", "risk_position", "ccf", "weighted"])
    place = _level("Hedging set")[1]
    chosen = _pick(place, "hedging_set", "Hedging set", sets, sets["hedging_set"], "weighted").iloc[
        0
    ]
    lines(("sm_hedging_sets", chosen))
    trades = _within(found, "sm_trades", chosen, "hedging_set")
    _trade(found, "sm_trades", trades, ["amount", "duration", "risk_position"])


def _cem(found: Results, unit: Any) -> None:
    shown = ["add_on_class", "years", "mtm", "notional", "factor", "add_on"]
    _trade(found, "cem_trades", _within(found, "cem_trades", unit), shown)


def _imm(found: Results, unit: Any) -> None:
    shown = ["calibration", "current_exposure", "eepe", "eepe_se", "ead", "maturity"]
    found.show(_within(found, "imm_netting_sets", unit), "imm_netting_sets", shown)
    st.page_link("exposure.py", label="See the exposure profile", icon=":material/show_chart:")


_BELOW = {"cem": _cem, "sm": _standardised_method, "sa-ccr": _sa_ccr, "imm": _imm}


def _exposure(found: Results, total: Any, netting_set: str) -> None:
    first, second = _level("Exposure at default")
    own = total["ead_method"]
    with second:
        options = {own: f"{EAD_METHODS[own]}, this regime's"} | {
            k: v for k, v in EAD_METHODS.items() if k != own
        }
        method = controls.pick(
            f"capital_method_{own}", "Method", "Any method can be traced.", options
        )
    table = f"{method.replace('-', '_')}_netting_sets"
    units = found.rows(table, netting_set=netting_set)
    whole = found.rows("ead", netting_set=netting_set, method=method).iloc[0]
    if whole["reason"]:
        st.text(whole["reason"])
    if method == "imm":
        stressed = total["calibration"] == "stressed" and (units["calibration"] == "stressed").any()
        units = units[units["calibration"] == ("stressed" if stressed else "current")]
    if units.empty:
        return
    if units["single_trade"].iloc[0]:
        st.caption("Without netting each trade is a netting set of its own, and their EADs add up.")
        found.show(units, f"{table}_by_trade", ["single_trade", "ead"])
        units = _pick(first, "single_trade", "Single trade", units, units["single_trade"], "ead")
    unit = units.iloc[0]
    if method == "imm":
        st.caption(f"Under the {unit['calibration']} calibration.")
    elif unit.get("treatment") == "capped":
        st.caption("Margined, but its unmargined EAD is lower, so that is what is worked below.")
    lines((table, unit), *[("ead", whole)] * (method != "imm" and not unit["single_trade"]))
    _BELOW[method](found, unit)


def _counterparty_charge(found: Results, total: Any, name: str) -> None:
    method = total["cva_method"]
    if method == "advanced-2011":
        for _, row in found.rows("advanced_cva", name=name).iterrows():
            st.caption(f"Its part in the CVA charge, under the {row['calibration']} calibration.")
            lines(("advanced_cva", row))
    elif method == "sa-cva":
        rows = found.rows("sa_cva_sensitivities", risk_class="spread_delta", name=name)
        shown = ["tenor", "bucket", "cva_sensitivity", "hedge_sensitivity", "weight", "weighted"]
        if len(rows):
            found.show(rows, "sa_cva_sensitivities", shown)
    else:
        where = {"method": method, "ead_method": total["ead_method"], "counterparty": name}
        for _, row in found.rows("cva_capital_counterparties", **where).iterrows():
            st.caption("Its part in the CVA charge. Counterparties' parts do not simply add up.")
            lines(("cva_capital_counterparties", row))


def _totals(found: Results, total: Any) -> None:
    charges = found.rows("cva_capital", method=total["cva_method"], ead_method=total["ead_method"])
    lines(("capital", total))
    for _, charge in charges.dropna(subset="capital").iterrows():
        st.caption("The CVA charge.")
        lines(("cva_capital", charge))


def drill_down(found: Results, regime: Regime) -> None:
    total = found.rows("capital", regime=regime.name).iloc[0]
    sets = found.rows("default_capital", regime=regime.name)
    _level("Whole book")
    _totals(found, total)
    parties = sets.groupby("counterparty", sort=False)[["ead", "rwa", "capital"]].sum(skipna=False)
    parties = parties.reset_index().rename(
        columns={"capital": "default_capital", "rwa": "default_rwa"}
    )
    found.show(parties, "counterparty_capital", list(parties.columns))

    sets = _pick(
        _level("Counterparty")[1], "counterparty", "Counterparty", sets, sets["counterparty"], "ead"
    )
    _counterparty_charge(found, total, sets["counterparty"].iloc[0])
    shown = ["netting_set", "basel_class", "grade", "ead", "risk_weight", "rwa", "capital"]
    found.show(sets, "default_capital", shown)

    chosen = _pick(
        _level("Netting set")[1], "netting_set", "Netting set", sets, sets["netting_set"], "ead"
    ).iloc[0]
    lines(("default_capital", chosen))
    _exposure(found, total, chosen["netting_set"])
    st.caption(LEGEND)


def explanation(found: Results, regime: Regime) -> None:
    with display.explanation():
        worked.write(capital.explain(found.rows("capital", regime=regime.name).iloc[0]))
        st.markdown(
            "Drill-down works every figure through with its paragraph, and Parameters lists every "
            "regulatory number."
        )
