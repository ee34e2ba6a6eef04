"""Credit and wrong-way terms as live controls."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.credit import USUAL_VOLATILITY, CreditCurves, benchmark_quote, with_spread
from engine.dashboard.scenario import Counterparty
from engine.dashboard.xva import COPULAS, Relationship, parameter_for, tau_of, value_deviation
from pages.ui.exposure import integration
from pages.ui.session import state
from pages.ui.widgets import display
from pages.ui.widgets.controls import Editor, pick

MODELS = {
    "": "None: independent",
    **{family: f"{family.capitalize()} copula" for family in COPULAS},
    "comonotonic": "Comonotonic",
    "hazard": "Hazard rate linked to value",
    "intensity": "Hazard rate simulated (CIR++)",
}
_STARTING_TAU = 0.25
_STARTING_CORRELATION = 0.4


def _editor(place: str, party: Counterparty) -> Editor:
    return Editor(place, party, ("counterparties", party.counterparty))


def _spread(place: str, curves: CreditCurves, name: str, whose: str) -> None:
    try:
        quote, key = benchmark_quote(curves, name), f"{place}_spread"
    except InputError:  # An impossible upfront has no par spread, and the page says why.
        return
    st.session_state[key] = shown = round(1e4 * quote.spread, 2)

    def apply() -> None:
        state.attempt(
            place, lambda: with_spread(state.scenario(), name, st.session_state[key] / 1e4)
        )

    help = "Its other CDS quotes move in proportion."
    label, span = f"{whose} {quote.tenor} spread", (min(5.0, shown), max(1500.0, shown))
    st.slider(label, *span, step=5.0, format="%.0f bp", key=key, on_change=apply, help=help)


def _curve(place: str, party: Counterparty, whose: str) -> None:
    scenario, edit = state.scenario(), _editor(place, party)
    curves = CreditCurves(scenario)
    if models := {row.name: row.name for row in getattr(scenario, "credit_models", ())}:
        help = "Models are set on the Credit curves page."
        edit.choice("credit_model", f"{whose} curve", help, {"": "From its quotes"} | models, "")
    if (source := curves.source(party.counterparty)) == "credit_spreads":
        _spread(place, curves, party.counterparty, whose)
    elif source != "credit_model":
        help = "The chance of default a year: about the CDS spread divided by (1 − recovery)."
        edit.slider("hazard_rate", f"{whose} hazard rate", help, (0, 20, 0.05), "%.2f%%", power=2)
        if source is None:
            st.caption("No hazard rate is given yet.")
    help = (
        "The share of the exposure that is recovered. Less loss implies more defaults in a spread."
    )
    top = 80 if source == "credit_spreads" else 100
    edit.slider("recovery", f"{whose} recovery", help, (0, top, 1), "%.0f%%", power=2)
    display.refusal(place)


def _correlation(
    key: str, label: str, help: str, shown: float, edited: Callable[[float], Scenario]
) -> None:
    st.session_state[key] = float(shown)

    def apply() -> None:
        state.attempt("wrong_way", lambda: edited(round(st.session_state[key], 2)))

    st.slider(label, -1.0, 1.0, step=0.05, key=key, on_change=apply, help=help)


def _intensity(party: Counterparty, pair: Relationship, edit: Editor) -> None:
    factors, name = pair.credit_factors, party.counterparty
    stated, market = factors.market_correlations(name), pair.book.simulated.market
    titles = {
        label: f"{label} rates" if label in market.currencies else label
        for label in dict.fromkeys([*stated, *factors.labels])
    }
    help = "Each factor has a correlation of its own. The correlations table lists them."
    factor = pick("hazard_factor", "Its hazard rate moves with", help, titles)
    help = "Positive means that its spread widens as that factor rises. It is wrong-way if the "
    help += "bank's exposure rises too."
    edited = partial(factors.with_market_correlation, name, factor)
    _correlation("wrong_way_correlation", "Correlation", help, stated.get(factor, 0.0), edited)
    if not factors.own_process(name):
        help, usual = (
            "Of its five-year spread, relative to its level.",
            factors.stated_volatility(name),
        )
        blank = USUAL_VOLATILITY if usual is None else usual
        label, span = "Spread volatility, a year", (0, 150, 5)
        edit.slider("spread_volatility", label, help, span, "%.0f%%", power=2, blank=blank)


def _tied_default(party: Counterparty, pair: Relationship) -> None:
    """For a party that trades protection on other names."""
    if names := {
        swap.name: swap.name for swap in pair.protection if swap.name != party.counterparty
    }:
        help = "A name on which it trades protection with the bank."
        name, factors = pick("reference_name", "Reference name", help, names), pair.credit_factors
        shown = factors.default_correlations(party.counterparty).get(name, 0.0)
        edited = partial(factors.with_default_correlation, party.counterparty, name)
        help = "Of a Gaussian copula. Positive makes protection worth most when its seller fails."
        _correlation("wrong_way_tie", "Correlation of the two defaults", help, shown, edited)


def _wrong_way(party: Counterparty, pair: Relationship) -> None:
    edit, model, parameter = (
        _editor("wrong_way", party),
        party.wrong_way_model,
        party.wrong_way_parameter,
    )
    tau = (
        tau_of(model, parameter)
        if model and model in COPULAS and parameter is not None
        else math.nan
    )

    def switch(name: str) -> dict[str, Any]:
        """Another family keeps Kendall's τ."""
        if name == "hazard":
            return {"wrong_way_model": name, **swing(0.5)}
        if name == "intensity":
            stated = pair.credit_factors.market_correlations(party.counterparty)
            start = None if stated else _STARTING_CORRELATION
            return {"wrong_way_model": name, "wrong_way_parameter": start}
        kept = tau if abs(tau) < 0.99 else _STARTING_TAU
        return {
            "wrong_way_model": name or None,
            "wrong_way_parameter": _rounded(parameter_for(name, kept)) if name else None,
        }

    def swing(size: float) -> dict[str, Any]:
        return {"wrong_way_parameter": _rounded(size / value_deviation(pair))}

    help = "How its default goes with the bank's exposure to it."
    bound = edit.bind("model", model or "", switch)
    st.selectbox(
        "Wrong-way model", list(MODELS), format_func=MODELS.__getitem__, help=help, **bound
    )
    if model == "hazard":
        shown = round((parameter or 0.0) * value_deviation(pair), 2)
        help = "b × the value's standard deviation: at 0.7, such a rise doubles the hazard rate."
        span = min(-2.0, shown), max(2.0, shown)
        st.slider("Dependence", *span, step=0.05, help=help, **edit.bind("swing", shown, swing))
        st.caption(f"b = {parameter or 0:.3g} for each {state.scenario().currency}")
    elif model == "intensity":
        _intensity(party, pair, edit)
    elif model == "comonotonic":
        help = "The earliest defaults meet the lowest exposures, not the highest."
        bound = edit.bind(
            "right_way", (parameter or 1) < 0, lambda on: {"wrong_way_parameter": -1 if on else 1}
        )
        st.toggle("Right-way", help=help, **bound)
    elif model:
        shown = 0.0 if math.isnan(tau) else round(tau, 2)
        help = "Positive is wrong-way: early defaults meet high exposures. Negative is right-way."
        bound = edit.bind(
            "tau", shown, lambda t: {"wrong_way_parameter": _rounded(parameter_for(model, t))}
        )
        st.slider(
            "Dependence, Kendall's τ",
            min(-0.95, shown),
            max(0.95, shown),
            step=0.01,
            help=help,
            **bound,
        )
        st.caption(f"{'ρ' if model in ('gaussian', 'student') else 'θ'} = {parameter or 0:.4g}")
    _tied_default(party, pair)
    display.refusal(edit.place)


def _rounded(parameter: float) -> float:
    return float(f"{parameter:.5g}")


def _method(edit: Editor) -> None:
    help = "Count a default only if the other party is still alive."
    edit.toggle("first_to_default", "First to default", help)
    help = "Of a Gaussian copula between the two default times. It counts under first-to-default."
    edit.slider("default_correlation", "Default correlation", help, (-0.95, 0.95, 0.05), "%.2f")
    integration.choice(edit)
    help = "Linking each netting set on its own is the more cautious."
    options = {"netting_set": "Each netting set", "counterparty": "All its sets together"}
    edit.choice("wrong_way_driver", "Default is linked to", help, options)
    help = "Fewer give heavier joint tails."
    edit.slider("degrees_of_freedom", "Student's degrees of freedom", help, (2, 30, 1), "%.0f")


def controls(party: Counterparty, pair: Relationship) -> None:
    """Draw the controls for both parties' credit, the wrong-way model and the method."""
    scenario = state.scenario()
    _curve("credit", party, "Its")
    _wrong_way(party, pair)
    edit = Editor("xva", scenario.xva, ("xva",))
    with st.expander("The bank's own credit"):
        trading = {terms.counterparty for terms in scenario.netting_sets}
        others = {
            p.counterparty: p for p in scenario.counterparties if p.counterparty not in trading
        }
        names = {"": "None: no DVA"} | {name: name for name in others}
        help = "The row of counterparties that stands for the bank. It can have no netting set."
        edit.choice("own_name", "The bank", help, names, blank="")
        if scenario.xva.own_name:
            _curve("own_credit", others[scenario.xva.own_name], "The bank's")
    with st.expander("Method"):
        _method(edit)
    display.refusal(edit.place)
