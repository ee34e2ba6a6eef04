"""Controls for scenario.toml."""

from datetime import date
from typing import Any

import streamlit as st

from engine.analyses.market import rate_settings
from engine.scenario.settings import parameter_names
from pages.ui import display, state
from pages.ui.controls import Editor

_PARAMETERS = {
    "a": ("Mean reversion a, % a year", "How fast the short rate is pulled back.", 0.5, 2),
    "k": ("Mean reversion k, % a year", "How fast the short rate is pulled to θ.", 0.5, 2),
    "theta": ("Long-run rate θ, %", "The level to which the short rate reverts.", 0.25, 2),
    "sigma": ("Volatility σ, bp a year", "The normal volatility of the short rate.", 5, 4),
    "r0": ("Short rate today r₀, %", "Where the short rate starts.", 0.25, 2),
}
_STARTING = {"a": 0.03, "k": 0.1, "theta": 0.04, "sigma": 0.01, "r0": 0.04}
_MODELS = {"hull-white": "Hull-White, on the curve", "vasicek": "Vasicek, on its own curve"}
_PATHS = {paths: f"{paths:,}" for paths in (1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 100_000)}
_STEPS = {"1W": "A week", "1M": "A month", "3M": "3 months", "6M": "6 months", "1Y": "A year"}


def heading() -> None:
    edit = Editor("heading", state.scenario())
    edit.text("name", "Name", "Names the saved file too.")
    edit.text("description", "Description", "Shown on Home.")
    display.refusal(edit.place)
    valuation_date("date")


def valuation_date(place: str) -> None:
    span = date(1950, 1, 1), date(2149, 12, 31)
    help = "The day of the curve and the fixings."
    Editor(place, state.scenario()).date("valuation_date", "Valuation date", help, span)
    display.refusal(place)


def _rates_editor(place: str) -> Editor:
    return Editor(place, rate_settings(state.scenario()), ("rates", state.scenario().currency))


def model(place: str) -> None:
    edit = _rates_editor(place)

    def switch(name: str) -> dict[str, Any]:
        return {"model": name} | {p: edit.value(p, _STARTING[p]) for p in parameter_names(name)}

    help = "Hull-White prices on your curve. Vasicek ignores it, and has a curve of its own."
    bound = edit.bind("model", edit.record.model, switch)
    st.selectbox("Rate model", list(_MODELS), format_func=_MODELS.__getitem__, help=help, **bound)
    display.refusal(place)


def rates() -> None:
    model("model")
    edit = _rates_editor("rates")
    for name in parameter_names(edit.record.model):
        edit.number(name, *_PARAMETERS[name])
    st.caption("The parameters are as typed, not calibrated.")
    display.refusal(edit.place)


def quantile() -> None:
    edit = Editor("quantile", state.scenario().simulation, ("simulation",))
    help = "PFE is the exposure that this share of paths stays under."
    edit.number("quantile", "PFE quantile, %", help, 1, power=2, low=0.5)
    display.refusal(edit.place)


def simulation() -> None:
    edit = Editor("simulation", state.scenario().simulation, ("simulation",))
    edit.choice("paths", "Paths", "More paths give smaller standard errors.", _PATHS)
    edit.choice("step", "Time between dates", "A shorter step shows more of the profile.", _STEPS)
    edit.number("seed", "Seed", "Another seed gives other paths.", 1)
    edit.choice(
        "margin_period_flows",
        "Flows due in the margin period",
        "If they are paid while collateral is frozen, exposure spikes after each payment.",
        {"unpaid": "Unpaid by both sides", "paid": "Paid"},
    )
    display.refusal(edit.place)
