"""The first-to-default page's presets and controls."""

import dataclasses

import streamlit as st

from engine import Scenario
from engine.dashboard.files import load_example
from engine.dashboard.ftd import MOST_NAMES, BasketName, Ftd, curve_names, kendalls_tau, theta_for
from pages.ui.session import state
from pages.ui.widgets import controls, display
from pages.ui.widgets.controls import Editor

PLACE = "ftd"
PRESETS = {"ftd-hedge": "Thesis: the hedge", "ftd-contagion": "Thesis: contagion"}
_OWN_CURVES = "curves"
STRATEGIES = {"I": "I: CDSs kept", "II": "II: CDSs rolled", "III": "III: rolled, CIR rate, bond"}
_FAMILIES = ("clayton", "frank", "gumbel", "independence")
_THETAS = (0, 0.02, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, *range(3, 11), 15, 20, 30, 50, 100)
_FREQUENCIES = {2: "Twice a year", 4: "Quarterly", 12: "Monthly", 52: "Weekly", 252: "Daily"}


def terms(scenario: Scenario) -> Ftd:
    """The scenario's [ftd] section, or the defaults if it has none."""
    return scenario.ftd or Ftd()


def shown() -> Scenario:
    """The open scenario, with the thesis's names if it has no basket."""
    scenario = state.scenario()
    if scenario.basket:
        return scenario
    return dataclasses.replace(
        scenario, basket=load_example("ftd-hedge").basket, ftd=terms(scenario)
    )


def _preset(choice: str) -> Scenario:
    scenario = state.scenario()
    if choice == _OWN_CURVES:
        names = list(curve_names(scenario).items())[:MOST_NAMES]
        rows = [{"name": name, "recovery": recovery} for name, recovery in names]
        return scenario.edit(basket=rows).edit("ftd")
    preset = load_example(choice)
    return scenario.edit(basket=preset.basket, ftd=dataclasses.asdict(terms(preset)))


def presets() -> None:
    """Draw the picker that replaces the scenario's basket with a preset."""

    def load() -> None:
        choice, st.session_state.ftd_preset = st.session_state.ftd_preset, None
        if choice:
            state.attempt(PLACE, lambda: _preset(choice))

    options, count = dict(PRESETS), len(curve_names(state.scenario()))
    if count >= 2:
        which = f"first {MOST_NAMES}" if count > MOST_NAMES else count
        options[_OWN_CURVES] = f"This scenario's {which} credit curves"
    st.selectbox(
        "Load a basket",
        list(options),
        index=None,
        format_func=options.__getitem__,
        key="ftd_preset",
        on_change=load,
        placeholder="Choose a preset",
        help="It replaces the scenario's basket, which Undo brings back.",
    )


def editor() -> Editor:
    """The `Editor` for the open scenario's [ftd] section."""
    return Editor(PLACE, terms(state.scenario()), ("ftd",))


def _copula(edit: Editor) -> None:
    own: Ftd = edit.record

    def switch(family: str) -> dict[str, object]:
        """Keeps Kendall's τ. Independence has no θ, so the last one waits for another family."""

        def matched(theta: float | None) -> float | None:
            if theta is None or family == "independence":
                return theta
            if own.copula == "independence":
                return max(theta, theta_for(family, 0))
            return float(f"{theta_for(family, kendalls_tau(own.copula, theta)):.4g}")

        thetas = {"theta": matched(own.theta), "hedge_theta": matched(own.hedge_theta)}
        return {"copula": family, **thetas}

    st.selectbox(
        "Survival copula",
        _FAMILIES,
        format_func=str.capitalize,
        help="Clayton ties late defaults together, Gumbel early ones, and Frank neither. "
        "Changing between them keeps Kendall's τ.",
        **edit.bind("copula", own.copula, switch),
    )


def _theta(edit: Editor, field: str, label: str, help: str) -> None:
    family, value = edit.record.copula, edit.value(field)
    stops = sorted({float(each) for each in _THETAS if each >= theta_for(family, 0)} | {value})
    bound = edit.bind(field, value, lambda theta: {field: theta})
    off = family == "independence"
    st.select_slider(label, stops, format_func="{:g}".format, help=help, disabled=off, **bound)


def side() -> str:
    """Draw the controls beside the charts, and return the strategy that is chosen."""
    edit = editor()
    own: Ftd = edit.record
    offered = {each: STRATEGIES[each] for each in ("II", "I", "III")[: 2 + (own.rate >= 0)]}
    help = "I keeps today's contracts, with losses paid at maturity. II and III trade fair ones."
    strategy: str = controls.pick("ftd_strategy", "Strategy", help, offered)
    _copula(edit)
    _theta(edit, "theta", "Dependence θ", "The market's. Higher means stronger contagion.")
    frequencies = {own.rebalances_per_year: f"{own.rebalances_per_year} a year"} | _FREQUENCIES
    help = "How often the hedge is traded."
    edit.choice("rebalances_per_year", "Rebalancing", help, dict(sorted(frequencies.items())))
    help = "A CDS's offer less its bid. Each trade pays half of it for the life that remains."
    edit.slider("bid_offer", "Bid-offer", help, (0, 50, 1), "%g bp", power=4)
    st.toggle(
        "Hedge with another θ",
        help="Prices stay the market's; only the amounts traded are wrong.",
        **edit.bind(
            "misjudged",
            own.hedge_theta is not None,
            lambda on: {
                "hedge_theta": max(own.theta / 2, theta_for(own.copula, 0)) if on else None
            },
        ),
    )
    if own.hedge_theta is not None:
        _theta(edit, "hedge_theta", "Hedger's θ", "What the hedger believes.")
    display.refusal(PLACE)
    with st.expander("Contract and model"):
        exact = Editor(PLACE + "_exact", own, edit.address)
        exact.number("theta", "Exact θ", "For a value between the slider's stops.", 0.1)
        display.refusal(exact.place)
        edit.number("maturity_years", "Maturity, years", "Of the basket and of every CDS.", 1)
        options = {1: "Annual", 2: "Semi-annual", 4: "Quarterly", 12: "Monthly"}
        edit.choice("payments_per_year", "Premiums", "Counted back from maturity.", options)
        edit.number("rate", "Short rate, %", "Constant in I and II; the start of III's.", 0.5, 2)
        bases = {"change": "The change in notional", "whole_roll": "Both sides of each roll"}
        edit.choice("costs_on", "Bid-offer is paid on", "Matters for II and III.", bases)
        cir = Editor(PLACE + "_cir", own.cir, ("ftd", "cir"))
        cir.number("k", "CIR mean reversion", "Strategy III's k, a year.", 0.01)
        cir.number("theta", "CIR long-run rate, %", "Where strategy III's rate is drawn.", 0.5, 2)
        cir.number("sigma", "CIR volatility", "The σ of σ√r dW.", 0.02)
        display.refusal(cir.place)
    with st.expander("Simulation"):
        counts = sorted({1000, 5000, 20_000, 100_000, own.paths})
        edit.choice("paths", "Paths", "More narrow the errors.", {n: f"{n:,}" for n in counts})
        edit.number("seed", "Seed", "Another seed draws other paths.", 1)
    return strategy


def _default_time(place: str, row: BasketName, index: int) -> None:
    key = f"{place}_{index}"
    st.session_state[key] = row.default_time

    def apply() -> None:
        time = st.session_state[key]
        state.attempt(place, lambda: shown().edit("basket", row.name, default_time=time))

    st.number_input(
        display.inert(row.name),
        0.0,
        1000.0,
        value=None,
        step=0.05,
        format="%.15g",
        placeholder="Drawn",
        help="Years until it defaults on the live path. Beyond maturity, it survives.",
        key=key,
        on_change=apply,
    )


def script(scenario: Scenario, place: str) -> None:
    """Draw a control for each name that fixes its default time in the live view."""
    with st.expander("Script the default times", icon=":material/edit:"):
        for start in range(0, len(scenario.basket), 4):
            rows = enumerate(scenario.basket[start : start + 4], start)
            for column, (index, row) in zip(st.columns(4), rows, strict=False):
                with column:
                    _default_time(place, row, index)
        help = "The live view only. The figures above, and the other tabs, use every path."
        editor().toggle("live_path_defaults", "Draw only paths with a default", help)
