"""Stresses: presets, saved sets, and one made with sliders."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import pandas as pd
import streamlit as st

from engine import Scenario
from engine.dashboard.display import Tables, notes_table, plain
from engine.dashboard.files import table_csv
from engine.dashboard.scenario import refusal, values_of
from engine.dashboard.what_if import (
    ASSUMED,
    RISK_FACTORS,
    BookRisk,
    Shock,
    book_effect,
    by_stress,
    can_move,
    limit_use,
    outcomes,
    pfe_profile,
    preset_stresses,
    stressed,
)
from engine.dashboard.what_if import charts as figures
from engine.dashboard.what_if import explanations as explained
from pages.ui.session import memo, state
from pages.ui.what_if import baseline, limits
from pages.ui.widgets import controls, display, editor, worked

_OWN = ("own", "Your own, with sliders")
_VIEWS = {"parties": "By counterparty", "shocks": "Shock by shock", "all": "All stresses"}
_SLIDERS = {
    "rates": ("Rates, bp", -300, 300, 10, "Every curve moves in parallel."),
    "spreads": ("Credit spreads, %", -75, 300, 5, "Every name's, in proportion."),
    "rate_vol": ("Rate volatility, %", -75, 150, 5, "Every model's σ, in proportion."),
    "dependence": ("Kendall's τ, points", -50, 50, 5, "Added for every counterparty: 20 is 0.2."),
    "fx": ("Foreign currencies, %", -50, 50, 1, "Their prices in the scenario's currency."),
    "fx_vol": ("FX volatility, %", -75, 200, 5, "In proportion."),
    "equity": ("Equities, %", -60, 60, 1, "Every price."),
    "equity_vol": ("Equity volatility, %", -75, 200, 5, "In proportion."),
}


def _own_shocks(scenario: Scenario) -> list[Shock]:
    offered = {f: each for f, each in _SLIDERS.items() if can_move(scenario, f)}
    shocks, columns = [], st.columns(2)
    for number, (factor, (label, low, high, step, help)) in enumerate(offered.items()):
        with columns[number % 2]:
            size = controls.dial(f"shock_{factor}", label, help, range(low, high + 1, step))
        if size:
            shift, change = (size / 1e4, None) if factor == "rates" else (None, size / 100)
            shocks.append(
                Shock(
                    stress=_OWN[1], risk_factor=factor, shift=shift, change=change, source=ASSUMED
                )
            )
    return shocks


def _save(typed: str, shocks: Sequence[Shock]) -> None:
    """The name is read now, since one that is typed just before the click arrives with it."""
    name = st.session_state[typed].strip()

    def make() -> Scenario:
        if not name or name in by_stress(state.scenario().stresses):
            problem = "is that of a saved stress" if name else "is blank"
            raise refusal("The name", problem, "Give the stress a name of its own.")
        rows = [values_of(shock) | {"stress": name} for shock in shocks]
        return state.scenario().edit(stresses=[*state.scenario().stresses, *rows])

    state.attempt("stress", make, then=lambda: st.session_state.update(stress=("saved", name)))


def _open(name: str, shocks: Sequence[Shock]) -> None:
    def make() -> Scenario:
        scenario = state.scenario()
        after = stressed(scenario, shocks)[0]
        return replace(after, name=f"{scenario.name}, stressed", description=f"After: {name}.")

    def opened() -> None:
        st.session_state.stress = _OWN
        st.session_state.update({f"shock_{factor}": 0 for factor in _SLIDERS})
        st.toast("The stressed scenario is open on every page. Undo goes back.")

    state.attempt("stress", make, then=opened)


def _size(shocks: Sequence[Shock]) -> str:
    """Of one shock, or of one curve's shifts at several tenors."""
    shifts = sorted({1e4 * shock.shift for shock in shocks if shock.shift is not None})
    ends = dict.fromkeys(f"{each:+.6g}" for each in (*shifts[:1], *shifts[-1:]))
    parts = [" to ".join(ends) + " bp"] if shifts else []
    if (change := shocks[0].change) is not None:
        is_tau = shocks[0].risk_factor == "dependence"
        parts.insert(0, f"τ {change:+g}" if is_tau else f"{100 * change:+.4g}%")
    return ", ".join(parts).replace("-", "−")


def _shock_table(shocks: Sequence[Shock]) -> None:
    groups: dict[str, list[Shock]] = {}
    named = {shock.risk_factor for shock in shocks if shock.name}
    for shock in shocks:
        whose = f", {shock.name or 'the others'}" if shock.risk_factor in named else ""
        title = RISK_FACTORS[shock.risk_factor] + whose
        groups.setdefault(title, []).append(shock)
    rows = [
        (title, _size(own), "; ".join(dict.fromkeys(s.source for s in own if s.source)))
        for title, own in groups.items()
    ]
    frame = pd.DataFrame(rows, columns=["What moves", "By", "Source"])
    st.dataframe(frame, hide_index=True, row_height=27, alt="The shocks")


def _buttons(kind: str, name: str, shocks: Sequence[Shock]) -> None:
    with st.container(horizontal=True):
        help = "Makes it the open scenario, to explore on every page. Undo goes back."
        st.button(
            "Open stressed", on_click=_open, args=(name, shocks), help=help, disabled=not shocks
        )
        with st.popover("Save as a set", disabled=kind == "saved" or not shocks):
            key = f"stress_name_{kind}_{name}"
            st.text_input("Its name", name if kind == "preset" else "My stress", key=key)
            st.button("Save", on_click=_save, args=(key, shocks))
        st.download_button(
            "Shocks",
            lambda: table_csv("stresses", shocks),
            "stresses.csv",
            help="Every shock, tenor by tenor.",
            on_click="ignore",
            icon=":material/download:",
            type="tertiary",
        )
    display.refusal("stress")


def _run(
    view: str, now: BookRisk, stresses: Mapping[str, Sequence[Shock]]
) -> tuple[dict[str, outcomes.Outcome], Tables]:
    """The outcome of each stress, and the tables of their effects."""

    def compute() -> tuple[dict[str, outcomes.Outcome], Tables]:
        results = outcomes.run_stresses(now, stresses)
        return results, outcomes.stress_tables(now, results)

    results, tables = memo.kept(f"stress {view}", compute, (stresses, now.regime))
    return dict(results), tables


def _compare(now: BookRisk, rows: pd.DataFrame) -> None:
    column = controls.switch("Figure under stress", figures.FIGURES)
    title, currency = f"Effect on {figures.FIGURES[column]}", now.book.scenario.currency
    bars = figures.effects(list(rows["stress"]), rows[f"{column}_effect"], title, currency)
    display.chart(bars, "stress_chart", title)


def _one_counterparty(now: BookRisk, after: BookRisk) -> None:
    scenario = now.book.scenario
    names = {each: each for each in now.parties}
    name = controls.pick_counterparty("stress_party", "Counterparty", "Whose PFE is drawn.", names)
    lines = figures.pfe_against(
        pfe_profile(now, name),
        pfe_profile(after, name),
        limit_use(now, name),
        ("Unstressed", f"{plain(name)} under stress"),
        scenario.currency,
        scenario.simulation.quantile,
    )
    display.chart(lines.update_layout(height=290), "stress_pfe", "PFE with and without the stress")


def show(now: BookRisk) -> None:
    """Draw the choice of stress, and its effect on the book."""
    scenario, top = now.book.scenario, st.container()
    saved = by_stress(scenario.stresses)
    presets = {name: each for name, each in preset_stresses(scenario).items() if name not in saved}
    options = {("preset", name): f"Preset: {name}" for name in presets}
    options |= {("saved", name): f"Saved: {name}" for name in saved} | {_OWN: _OWN[1]}
    main, side = st.columns([6, 5], gap="medium")
    with side:
        help = "Applied to the open scenario. In a preset, only the US rate moves are history."
        kind, name = controls.pick("stress", "Stress", help, options)
        if kind == "own":
            shocks = _own_shocks(scenario)
        else:
            _shock_table(shocks := (saved | presets)[name])
        _buttons(kind, name, shocks)
    results, tables = _run("chosen", now, {name: shocks})
    after = results[name].after
    with top:
        if after:
            row = book_effect(now, after)
            before = (limits.of_every_name(now)["status"] == "breach").sum()
            breached = display.Headline(
                "Limits breached",
                f"{tables['stress']['limits_breached'].iloc[0]:.0f}"
                if scenario.pfe_limits
                else "n/a",
                "PFE limits that are exceeded under this stress.",
                f"{before} without it" if scenario.pfe_limits else "set them under Limits",
            )
            value = baseline.effect("Effect on value", row, "npv", "The book's, free of default.")
            display.headlines(value, *baseline.book_headlines(row), breached)
        else:
            st.error("This stress cannot be computed: see the note.", icon=":material/error:")
    with main:
        view = controls.switch("View of the stress", _VIEWS)
        if view == "parties" and after:
            _one_counterparty(now, after)
        elif view == "all":
            results, tables = _run(view, now, presets | saved | ({name: shocks} if shocks else {}))
            _compare(now, tables["stress"])
        elif shocks:
            alone = outcomes.singly(shocks)
            steps = alone | {"All together": shocks} if len(alone) > 1 else alone
            parts, tables = _run(view, now, steps)
            _compare(now, tables["stress"])
            if len(alone) > 1:
                results |= {f"{each} alone": parts[each] for each in alone if not parts[each].after}
        else:
            st.info("Move a slider to stress the book.", icon=":material/tune:")
    display.notes(notes_table(outcomes.stress_notes(now, results)))
    if view == "parties":
        baseline.by_counterparty(tables["counterparty_stress"], "counterparty_stress")
    else:
        shown = ["stress", "npv_effect", "largest_pfe", "cva_effect", "cva_effect_se", "dva_effect"]
        display.table(
            tables["stress"],
            "stress",
            [*shown, "capital_effect", "limits_breached"],
            formats={"limits_breached": "%.0f"},
        )
    with st.expander("The saved stresses, for editing", icon=":material/table:"):
        editor.edit_table("stresses")
    worked.show(chain(explained.stress(), explained.presets()))
