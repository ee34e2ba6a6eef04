"""The chosen credit model's parameters as live controls."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from engine import Scenario
from engine.dashboard.credit import (
    EQUITY,
    PARAMETERS,
    TIMINGS,
    CreditModel,
    Fit,
    models_of,
    presets,
    settings_of,
    unused_name,
)
from engine.dashboard.scenario import columns
from pages.ui.session import state
from pages.ui.widgets import controls, display
from pages.ui.widgets.controls import Editor

MODEL_NAMES = {
    "merton": "Merton",
    "black-cox": "Black-Cox",
    "leland": "Leland",
    "briys-de-varenne": "Briys-de Varenne",
    "constant": "Constant intensity",
    "cir": "CIR intensity",
}
# A slider's label and span. Amounts are in per cent of the face value, and shares in per cent.
_SLIDERS = {
    "assets": ("Assets", (50, 400, 1)),
    "asset_volatility": ("Asset volatility", (1, 100, 1)),
    "equity": ("Equity", (1, 300, 1)),
    "equity_volatility": ("Equity volatility", (5, 150, 1)),
    "maturity_years": ("Its own debt is due in, years", (0.25, 30, 0.25)),
    "barrier": ("Barrier", (0, 100, 1)),
    "barrier_fraction": ("Barrier, of discounted face", (0, 100, 1)),
    "tax_rate": ("Tax rate", (0, 60, 1)),
    "bankruptcy_cost": ("Bankruptcy cost", (0, 100, 1)),
    "hazard_rate": ("Hazard rate", (0, 30, 0.1)),
    "long_run_hazard": ("Long-run hazard rate", (0, 30, 0.1)),
    "hazard_volatility": ("Its volatility", (0, 100, 1)),
    "mean_reversion": ("Its mean reversion", (0, 3, 0.05)),
}
_FOLDED = {
    "barrier_growth": ("Barrier's growth", (0, 20, 0.25)),
    "maturity_recovery": ("Assets recovered at maturity", (0, 100, 1)),
    "barrier_recovery": ("Assets recovered at the barrier", (0, 100, 1)),
    "rate_volatility": ("Rate volatility", (0, 5, 0.1)),
    "rate_mean_reversion": ("Rate mean reversion", (0, 2, 0.05)),
    "rate_correlation": ("Correlation of assets and rate", (-1, 1, 0.05)),
}


@dataclass(frozen=True)
class _ModelEditor(Editor):
    """A change first makes the model, which may be a preset, a row of the scenario."""

    def bind(self, name: str, shown: Any, changes: Callable[[Any], dict[str, Any]]) -> Any:
        key = f"{self.place}_{name}"
        st.session_state[key] = shown

        def changed() -> Scenario:
            adopted = presets.adopt(state.scenario(), self.record)
            return adopted.edit(*self.address, **changes(st.session_state[key]))

        return {"key": key, "on_change": lambda: state.attempt(self.place, changed)}

    def parameter(self, field: str, label: str, span: tuple[float, float, float]) -> None:
        column = columns(CreditModel)[field]
        help = column.help.removeprefix("Give ")
        help = help[0].upper() + help[1:] if help.isascii() else help
        if column.kind == "money":
            size = self.record.face or 10 ** round(len(f"{self.record.assets:.0f}") - 1)
            ends = [float(f"{size * each / 100:.6g}") for each in span[:2]]
            step = 10.0 ** (len(f"{1e6 * size:.0f}") - 8)
            self.slider(field, label, help, (*ends, step), "localized")
        elif column.kind == "number":
            self.slider(field, label, help, span, "%.2f")
        else:
            blank = float(field.endswith("recovery"))
            self.slider(field, label, help, span, "%.4g%%", power=2, blank=blank)


def _parameters(edit: _ModelEditor, sliders: dict[str, Any]) -> None:
    model = edit.record
    needed, optional = PARAMETERS[model.model]
    unused = ("assets", "asset_volatility") if model.equity else EQUITY
    for field, (label, span) in sliders.items():
        if field in (*needed, *optional) and field not in unused:
            edit.parameter(field, label, span)


def _merton_source(edit: _ModelEditor, figures: dict[str, float]) -> None:
    def swapped(from_equity: bool) -> dict[str, Any]:
        given = EQUITY if from_equity else ("assets", "asset_volatility")
        blank = dict.fromkeys(("assets", "asset_volatility", *EQUITY))
        return blank | {name: float(f"{figures[name]:.8g}") for name in given}

    help = "Give the value and volatility of the shares, and solve for those of the assets."
    bound = edit.bind("from_equity", bool(edit.record.equity), swapped)
    st.toggle("Solve from equity", help=help, disabled=not figures, **bound)


def _coupon(edit: _ModelEditor, figures: dict[str, float]) -> None:
    model = edit.record
    coupon = float(f"{figures.get('coupon', 0):.3g}")
    bound = edit.bind("best", model.coupon is None, lambda on: {"coupon": None if on else coupon})
    st.toggle("Optimal leverage", help="Use the coupon at which the firm is worth most.", **bound)
    if model.coupon is not None:
        help = "The perpetual debt's coupon a year."
        edit.slider("coupon", "Coupon", help, (0, model.assets / 8, model.assets / 1000), "%.4g")


def _give(model: CreditModel, fit: Fit | None) -> None:
    parties = {party.counterparty: party for party in state.scenario().counterparties}
    if not parties:
        st.caption("With a counterparties table, this curve can be given to one for its CVA.")
        return
    with st.container(border=True):
        help = "It takes this curve's default probabilities, and keeps its own recovery."
        name = controls.pick_counterparty(
            "credit_party", "Counterparty", help, {n: n for n in parties}, or_most_pressing=False
        )
        using = parties[name].credit_model == model.name

        def changed() -> Scenario:
            if using:
                return state.scenario().edit("counterparties", name, credit_model=None)
            return presets.give(state.scenario(), model, name)

        st.button(
            "Take this curve back" if using else "Give it this curve",
            key="credit_give",
            on_click=state.attempt,
            args=("credit_given", changed),
            disabled=not (fit or using),
            type="secondary" if using else "primary",
            width="stretch",
        )
        if fit and abs(fit.curve.recovery - (own := parties[name].recovery)) > 0.005:
            st.caption(
                f"It keeps its {own:.0%} recovery. This curve's is {fit.curve.recovery:.0%}."
            )
        if users := [each for each, party in parties.items() if party.credit_model == model.name]:
            st.caption(f"Used by {', '.join(map(display.inert, users[:5]))}.")
            st.page_link("cva.py", label="See the CVA", icon=":material/price_change:")
        display.refusal("credit_given")


def _add(scenario: Scenario) -> None:
    def added(kind: str) -> None:
        name = unused_name(MODEL_NAMES[kind], {model.name for model in models_of(scenario)})
        row = replace(presets.templates()[kind], name=name)
        state.attempt(
            "credit_model",
            lambda: presets.adopt(state.scenario(), row),
            then=lambda: st.session_state.update(credit_curve=name),
        )

    with st.popover("Add a model", icon=":material/add:", width="stretch"):
        for kind, label in MODEL_NAMES.items():
            st.button(
                label, key=f"credit_add_{kind}", on_click=added, args=(kind,), type="tertiary"
            )


def show(scenario: Scenario, model: CreditModel, fit: Fit | None) -> None:
    """Draw a control for each parameter of this credit model."""
    edit = _ModelEditor("credit_model", model, ("credit_models", model.name))
    figures, settings = fit.figures if fit else {}, settings_of(scenario)
    if model.model == "merton":
        _merton_source(edit, figures)
    _parameters(edit, _SLIDERS)
    if model.model == "leland":
        _coupon(edit, figures)
    if model.model == "rating":
        options = {"historical": "Historical"}
        options |= {"market": "With risk premia"} if scenario.rating_spreads else {}
        help = "Risk premia are fitted to the rating spreads, if there are any."
        edit.choice("probabilities", "Probabilities", help, options, blank=list(options)[-1])
    if "recovery_timing" in PARAMETERS[model.model][1]:
        help = "The share that creditors and the CDS count on after a default."
        recovery = fit.curve.recovery if fit else settings.recovery
        edit.slider("recovery", "Recovery", help, (0, 95, 1), "%.4g%%", power=2, blank=recovery)
        help = "What that share is of, and when a bond pays it."
        edit.choice("recovery_timing", "A bond's recovery", help, TIMINGS, blank="maturity")
    with st.expander("More"):
        if model.face:
            edit.number("face", "Face value", "What the firm owes at maturity.", 1)
        _parameters(edit, _FOLDED)
        if model.rate is not None:
            help = "This model's own flat rate. Blank it under Inputs to use the scenario's curve."
            edit.slider("rate", "Riskless rate", help, (0.25, 20, 0.25), "%.2f%%", power=2)
        section = Editor("credit_model", settings, ("credit",))
        help = "How far the charts and tables go."
        section.slider("horizon_years", "Horizon, years", help, (5, 50, 1), "%.0f")
        if not scenario.curves:
            help = "Flat and continuous, since the scenario has no curve."
            edit_rate = Editor("credit_section", settings, ("credit",))
            edit_rate.slider("rate", "Rate without a curve", help, (0, 20, 0.25), "%.2f%%", power=2)
    display.refusal(edit.place)
    display.refusal("credit_section")
    _give(model, fit)
    _add(scenario)
