"""Controls for a currency's rate model and its calibration."""

import re
from typing import Any

import streamlit as st

from engine import InputError
from engine.dashboard.book import MODELS, calibration_of, rate_settings
from engine.dashboard.calibration import (
    QUOTE_TARGETS,
    Calibration,
    Fit,
    ample_shift,
    forward_range,
    usual_final_maturity,
)
from engine.dashboard.display import percent
from pages.ui.session import state
from pages.ui.widgets import display
from pages.ui.widgets.controls import Editor

_PULL = "How fast it is pulled back to its mean."
_PARAMETERS = {
    "a": ("Mean reversion a, % a year", _PULL, 0.5, 2),
    "k": ("Mean reversion k, % a year", "How fast the short rate is pulled to θ.", 0.5, 2),
    "theta": ("Long-run rate θ, %", "The level to which the short rate reverts.", 0.25, 2),
    "sigma": ("Volatility σ, bp a year", "The normal volatility of the short rate.", 5, 4),
    "r0": ("Short rate today r₀, %", "Where the short rate starts.", 0.25, 2),
    "a1": ("First decay a₁, % a year", "How fast its volatility falls with maturity.", 0.5, 2),
    "sigma1": ("First volatility σ₁, bp a year", "That of the nearest forward rate.", 5, 4),
    "a2": ("Second decay a₂, % a year", "How fast its volatility falls with maturity.", 5, 2),
    "sigma2": ("Second volatility σ₂, bp a year", "That of the nearest forward rate.", 5, 4),
    "rho": ("Correlation ρ", "Between the two factors.", 0.05, 0),
    "shift": ("Shift, %", "With a shift, a lognormal rate can fall this far below zero.", 0.5, 2),
}
_LOGNORMAL_SIGMA = ("Volatility σ, % a year", "As a share of the rate plus its shift.", 1, 2)
_CIR_SIGMA = ("Volatility σ", "Times the square root of the rate, it is the normal one.", 0.005, 0)
_TARGETS = {
    "swaptions": "Swaptions",
    "caps": "Caps",
    "curve": "The curve",
    "history": "A rate history",
}
_INSTRUMENTS = {
    "all": "All",
    "at-the-money": "Nearest the money",
    "co-terminal": "Co-terminal",
    "one-strike": "One strike",
}
TITLES = {name: kind.title for name, kind in MODELS.items()}


def setup_of(currency: str | None) -> Calibration:
    """The open scenario's calibration for a currency. None means the home currency."""
    return calibration_of(state.scenario(), rate_settings(state.scenario(), currency))


def _editor(place: str, setup: Calibration) -> Editor:
    return Editor(place, setup.rates, ("rates", setup.rates.currency))


def _fit(setup: Calibration) -> Fit | None:
    try:
        return setup.fit()
    except InputError:
        return None


def _as_typed(setup: Calibration) -> dict[str, Any]:
    """The fitted parameters, as settings. Where there is no fit, typical ones."""
    fit, kind = _fit(setup), MODELS[setup.rates.model]
    if fit is None:
        return {name: each.starts[0] for name, each in kind.parameters.items()}
    values = {name: float(f"{value:.6g}") for name, value in fit.values}
    if fit.family.breaks is None:
        return values
    times = tuple(round(t, 6) for t in fit.family.breaks)
    return {"a": values.pop("a"), "sigma_times": times, "sigmas": tuple(values.values())}


def _switch(setup: Calibration, name: str) -> dict[str, Any]:
    """The new model is fitted if there is anything to fit it to, and else starts as is typical."""
    rates, kind = setup.rates, MODELS[name]
    changes: dict[str, Any] = {"model": name, "fixed": None, "piecewise": None}
    for key, parameter in kind.parameters.items():
        same_meaning = key != "sigma" or {name, rates.model} == {"hull-white", "vasicek"}
        typed = getattr(rates, key) if same_meaning else None
        never_negative = name == "cir" or (key == "a" and name != "hull-white")
        is_usable = typed is not None and not (never_negative and typed < 0)
        changes[key] = typed if is_usable else parameter.starts[0]
    quoted = any(target in QUOTE_TARGETS for target in setup.available())
    changes["calibrate"] = quoted or (rates.calibrate and kind.own_curve)
    if not kind.own_curve and rates.calibrate_to not in QUOTE_TARGETS:
        changes["calibrate_to"] = None
    if kind.lognormal and setup.curve and forward_range(setup.curve)[0] + (rates.shift or 0) <= 0:
        changes["shift"] = ample_shift(setup.curve)
    return changes


def model(place: str, currency: str | None = None) -> None:
    """Draw the picker of a currency's rate model."""
    setup = setup_of(currency)
    help = (
        "It drives every page. The first four reprice your curve; Vasicek and CIR have their own."
    )
    bound = _editor(place, setup).bind(
        "model", setup.rates.model, lambda name: _switch(setup, name)
    )
    st.selectbox("Rate model", list(TITLES), format_func=TITLES.__getitem__, help=help, **bound)
    display.refusal(place)


def _instruments(edit: Editor, setup: Calibration, target: str) -> None:
    try:
        terms = setup.instruments(target).terms
    except InputError:
        return
    every = terms["strike"].tolist()
    strikes = sorted({strike for strike in every if every.count(strike) > 1})
    absent = {"co-terminal": target == "caps", "one-strike": not strikes}
    current = edit.value("instruments", "all")
    options = [name for name in _INSTRUMENTS if name == current or not absent.get(name)]

    def choose(name: str) -> dict[str, Any]:
        strike = strikes[len(strikes) // 2] if name == "one-strike" else None
        return {"instruments": name, "strike": strike, "final_maturity": None}

    help = "Co-terminal swaptions all end on one date, as a swap's own exposure does."
    bound = edit.bind("instruments", current, choose)
    st.selectbox("Instruments", options, format_func=_INSTRUMENTS.__getitem__, help=help, **bound)
    if current == "one-strike":
        edit.choice(
            "strike", "Strike", "Only its quotes are fitted.", {k: percent(k) for k in strikes}
        )
    elif current == "co-terminal":
        ends = sorted(set((terms["expiry_years"] + terms["tenor_years"]).round().tolist()) - {0.0})
        years = {end: f"{end:g} years" for end in ends}
        edit.choice(
            "final_maturity", "Ending in", "Expiry plus tenor.", years, usual_final_maturity(terms)
        )


def _fit_settings(edit: Editor, setup: Calibration) -> None:
    rates, target = setup.rates, setup.target
    if targets := setup.available():

        def aim(name: str) -> dict[str, Any]:
            return {"calibrate_to": name, "instruments": None}

        help = "Vasicek and CIR are fitted to the curve as well as to any options."
        bound = edit.bind("calibrate_to", target if target in targets else None, aim)
        st.selectbox("Fit to", targets, format_func=_TARGETS.__getitem__, help=help, **bound)
    if target in QUOTE_TARGETS and target in targets:
        _instruments(edit, setup, target)
    if rates.model == "hull-white":

        def steps(on: bool) -> dict[str, Any]:
            return {
                "piecewise": on or None,
                "fixed": tuple(set(rates.fixed or ()) - {"sigma"}) or None,
            }

        help = "Let σ step at each expiry."
        st.toggle("Piecewise σ", help=help, **edit.bind("piecewise", bool(rates.piecewise), steps))

    def fix(names: list[str]) -> dict[str, Any]:
        return _as_typed(setup) | {"fixed": tuple(names) or None}

    help, bound = (
        "These keep the values that you give.",
        edit.bind("fixed", [*(rates.fixed or ())], fix),
    )
    st.multiselect(
        "Fixed parameters",
        list(MODELS[rates.model].parameters),
        help=help,
        placeholder="None",
        **bound,
    )


def _described(model: str, name: str) -> tuple[str, str, float, int]:
    """A parameter's label, help and step, and the power of ten of its unit."""
    if name == "sigma" and MODELS[model].lognormal:
        return _LOGNORMAL_SIGMA
    return _CIR_SIGMA if (model, name) == ("cir", "sigma") else _PARAMETERS[name]


def labelled(model: str, name: str, value: float) -> tuple[str, float]:
    """A row of `model_parameters` with the label and in the unit of its control."""
    if step := re.fullmatch(r"sigma_(time_)?(\d+)", name):
        if step[1]:
            return f"End of step {step[2]}, years", value
        return f"Volatility σ in step {step[2]}, bp a year", 1e4 * value
    label, _, _, power = _described(model, name)
    return label, value * 10.0**power


def _parameters(edit: Editor) -> None:
    rates, kind = edit.record, MODELS[edit.record.model]
    for name in kind.parameters:
        if rates.calibrate and name not in (rates.fixed or ()):
            continue
        if name == "sigma" and rates.model == "hull-white" and rates.piecewise:
            st.caption("σ steps as `sigmas` and `sigma_times` say in scenario.toml.")
            st.button("Make σ constant", on_click=_constant_sigma, args=(edit,))
        else:
            normal_sigma = name == "sigma" and not kind.lognormal
            high = (1 if rates.model == "cir" else 0.1) if normal_sigma else None
            edit.number(name, *_described(rates.model, name), high=high)
    if kind.lognormal:
        edit.number("shift", *_PARAMETERS["shift"])
        if rates.shift:
            st.caption(f"Shifted: rates stay above −{percent(rates.shift)}.")


def _constant_sigma(edit: Editor) -> None:
    sigmas = edit.record.sigmas
    changes = {"piecewise": None, "sigma": round(sum(sigmas) / len(sigmas), 6)}
    state.attempt(edit.place, lambda: state.scenario().edit(*edit.address, **changes))


def controls(currency: str | None = None, *, in_full: bool = False) -> None:
    """`in_full` adds how the model is fitted."""
    model("model", currency)
    setup = setup_of(currency)
    edit = _editor("rates", setup)

    def calibrate(on: bool) -> dict[str, Any]:
        return {"calibrate": on} | ({} if on else _as_typed(setup))

    help = "Fit the parameters to the market. Turning it off keeps the fitted values, to edit."
    st.toggle("Calibrate", help=help, **edit.bind("calibrate", setup.rates.calibrate, calibrate))
    if setup.rates.calibrate and in_full:
        _fit_settings(edit, setup)
    elif setup.rates.calibrate:
        st.page_link("calibration.py", label="See the fit", icon=":material/tune:")
    _parameters(edit)
    display.refusal(edit.place)
