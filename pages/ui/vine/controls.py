"""The vine's controls: the root, the three pairs, the margins and the sample."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.scenario import columns, described
from engine.dashboard.vine import (
    DISTRIBUTIONS,
    PAIR_FAMILIES,
    PAIR_KEYS,
    PARAMETERS,
    PRESETS,
    USUAL_DEGREES_OF_FREEDOM,
    VARIABLES,
    Pair,
    Study,
    Vine,
    copula_of,
    draws_on_the_book,
    illustrative_history,
    open_study,
    pair_name,
    pairs_of,
    preset_name,
    preset_of,
    restating,
    rooted,
    stated_parameters,
    with_vine,
)
from pages.ui.session import chosen, state
from pages.ui.widgets import display
from pages.ui.widgets.controls import Editor

PLACE = "vine"
Changes = dict[str, Any]

_SAMPLES = (10_000, 100_000, 250_000, 1_000_000, 4_000_000)
_CORNERS = {0: "As it is", 90: "90°", 180: "180°", 270: "270°"}
_PARAMETERS = {
    "mean": ("Mean", "The mean, before any cap at 100%."),
    "std": ("Standard deviation", "The standard deviation, before any cap at 100%."),
    "a": ("a", "The beta's first shape. The mean is a / (a + b)."),
    "b": ("b", "The beta's second shape. A larger a + b gives less spread."),
    "mu": ("μ", "The mean of the logarithm."),
    "sigma": ("σ", "The standard deviation of the logarithm."),
    "rho": ("Asset correlation", "The higher it is, the more default rates vary."),
}
_WAYS: dict[tuple[str, ...], str] = {
    ("a", "b"): "by a and b",
    ("mu", "sigma"): "by μ and σ",
    ("mean", "std"): "by moments",
}


def with_stand_in(scenario: Scenario) -> Scenario:
    """The scenario, given the usual preset if it has no vine.

    That takes its margins from the chosen counterparty, if the book has trades and its credit.
    """
    preset, usual = with_vine(scenario), Vine()
    if scenario.vine or not scenario.trades:
        return preset
    try:
        name = chosen.counterparty()
        linked = preset.edit(
            "vine",
            netting_set=next(each for each, owner in _owners(scenario).items() if owner == name),
            pd=described(usual.pd) | {"centred": True},
            lgd=described(usual.lgd) | {"centred": True},
            ead={"distribution": "exposure"},
        )
        open_study(linked)
    except InputError:
        return preset
    return linked


def change(changes: Changes, *address: str) -> None:
    """Edit [vine], which starts as the preset, and supply what the new values draw on."""

    def make() -> Scenario:
        scenario = with_stand_in(state.scenario()).edit("vine", *address, **changes)
        settings, names = _settings(scenario), _netting_sets(scenario)
        if not draws_on_the_book(settings):
            scenario = scenario.edit("vine", netting_set=None, horizon_years=None)
        elif settings.netting_set is None and names:
            scenario = scenario.edit("vine", netting_set=next(iter(names)))
        if any(getattr(settings, name).fit for name in VARIABLES) and not scenario.loss_history:
            scenario = scenario.edit(loss_history=illustrative_history())
        return scenario

    state.attempt(PLACE, make)


class _Editor(Editor):
    def bind(self, name: str, shown: Any, changes: Callable[[Any], Changes]) -> Any:
        key = "_".join([PLACE, *self.address, name])
        st.session_state[key] = shown
        return {
            "key": key,
            "on_change": lambda: change(changes(st.session_state[key]), *self.address),
        }

    def select(
        self,
        name: str,
        label: str,
        help: str,
        options: dict[Any, str],
        shown: Any,
        changes: Callable[[Any], Changes],
    ) -> None:
        bound = self.bind(name, shown, changes)
        st.selectbox(label, list(options), format_func=options.__getitem__, help=help, **bound)


def _settings(scenario: Scenario) -> Vine:
    assert scenario.vine is not None
    return scenario.vine


def _netting_sets(scenario: Scenario) -> dict[str, str]:
    traded = {trade.netting_set for trade in scenario.trades}
    live = (each for each in scenario.netting_sets if each.netting_set in traded)
    return {each.netting_set: f"{each.counterparty} · {each.netting_set}" for each in live}


def _owners(scenario: Scenario) -> dict[str, str]:
    live = _netting_sets(scenario)
    return {s.netting_set: s.counterparty for s in scenario.netting_sets if s.netting_set in live}


def on_chosen_counterparty(scenario: Scenario) -> Scenario:
    """A vine that draws on the book is shown for the counterparty that the visitor has chosen.

    The open scenario, and so its report, keeps its own netting set until one is picked here.
    """
    settings, name = _settings(scenario), chosen.carried_by_links()
    own = [each for each, owner in _owners(scenario).items() if owner == name]
    if not own or settings.netting_set in own or not draws_on_the_book(settings):
        return scenario
    return scenario.edit("vine", netting_set=own[0])


def preset(scenario: Scenario) -> None:
    """Draw the picker of Kimura's four vines."""
    settings = _settings(scenario)
    current = preset_of(settings) or ""
    _Editor(PLACE, settings).select(
        "preset",
        "Preset",
        "Kimura's four vines, named by the families of PD–LGD, LGD–EAD given PD, and PD–EAD. "
        "Their τ are illustrative.",
        ({} if current else {"": "Your own vine"}) | {name: preset_name(name) for name in PRESETS},
        current,
        lambda name: rooted("pd", PRESETS[name]) if name else {},
    )


def netting_set(scenario: Scenario) -> None:
    """Draw the picker of the netting set from which the vine takes its margins."""
    settings, usual = _settings(scenario), Vine()
    linked = draws_on_the_book(settings)
    current = (settings.netting_set or "") if linked else ""
    options = {"": "None: margins as typed"} | _netting_sets(scenario)
    if linked and not current and len(options) == 2:
        current = list(options)[1]

    def changes(name: str) -> Changes:
        if owner := _owners(scenario).get(name):
            chosen.choose(owner)
        if name and linked:
            return {"netting_set": name}
        made: Changes = {"netting_set": name or None}
        for variable in ("pd", "lgd"):
            margin = getattr(settings, variable)
            margin = margin if margin.fit or stated_parameters(margin) else getattr(usual, variable)
            made[variable] = described(margin) | {"centred": True if name else None}
        if name:
            return made | {"ead": {"distribution": "exposure"}}
        return made | {
            "ead": usual.ead if settings.ead.distribution == "exposure" else settings.ead
        }

    _Editor(PLACE, settings).select(
        "netting_set",
        "Netting set",
        "Takes EAD from its simulated exposure, and centres PD and LGD on its counterparty.",
        options | {current: options.get(current, current)},
        current,
        changes,
    )


def _pair(key: str, pair: Pair) -> None:
    editor, name = _Editor(PLACE, pair, (key,)), pair_name(key)
    editor.select(
        "family",
        name,
        "Gumbel and Joe tie large values together, Clayton small ones and Student both. "
        "Frank and Gaussian have no tail dependence.",
        {family: family.capitalize() for family in PAIR_FAMILIES},
        pair.family,
        lambda family: restating.with_family(pair, family),
    )
    if pair.family == "independence":
        return
    tau = float(restating.tau_of(pair))
    st.slider(
        f"Kendall's τ, {name}",
        min(-0.95, tau),
        max(0.95, tau),
        step=0.01,
        format="%.2f",
        help="From −1 to 1: how much more often two draws rank the same way than opposite ways.",
        **editor.bind("tau", tau, lambda new: restating.with_tau(pair, round(new, 4))),
    )


def _pair_details(key: str, pair: Pair) -> None:
    editor, name, copula = _Editor(PLACE, pair, (key,)), pair_name(key), copula_of(pair)
    symbol = "ρ" if pair.family in ("gaussian", "student") else "θ"
    st.number_input(
        f"{symbol}, {name}",
        step=0.05,
        format="%.6g",
        help="The family's own parameter, in place of Kendall's τ.",
        **editor.bind("parameter", copula.parameter, lambda v: restating.with_parameter(pair, v)),
    )
    if restating.rotates(pair.family):
        editor.select(
            "rotation",
            f"Rotation, {name}",
            "180° swaps the tails. 90° reverses the first variable and 270° the second, which "
            "makes τ negative.",
            _CORNERS,
            copula.rotation,
            lambda rotation: restating.with_rotation(pair, rotation),
        )
    if pair.family == "student":
        editor.slider(
            "degrees_of_freedom",
            f"Degrees of freedom, {name}",
            "The fewer there are, the more extremes come together.",
            (2, 50, 0.5),
            "%.1f",
            blank=USUAL_DEGREES_OF_FREEDOM,
        )


def _margin(scenario: Scenario, variable: str, study: Study | None) -> None:
    margin, name = getattr(_settings(scenario), variable), variable.upper()
    editor, given = _Editor(PLACE, margin, (variable,)), stated_parameters(margin)
    moments = study.moments(variable) if study else (given.get("mean", 0.5), 0.0)
    record: type = type(margin)
    blank = dict.fromkeys(columns(record).keys() & _PARAMETERS.keys())
    ways = PARAMETERS[margin.distribution]
    way = next((keys for keys in ways if set(keys) == set(given)), ways[0])

    def restated(distribution: str, keys: tuple[str, ...], fit: bool | None) -> Changes:
        fit = fit and distribution not in ("fixed", "exposure")
        typed = {} if fit else restating.margin_parameters(variable, distribution, keys, *moments)
        return blank | typed | {"distribution": distribution, "fit": fit or None}

    options = {
        (each, keys): {"exposure": "The netting set's exposure"}.get(
            each, each.capitalize().replace("-", " ")
        )
        + (f", {_WAYS[keys]}" if len(PARAMETERS[each]) > 1 and not margin.fit else "")
        for each in DISTRIBUTIONS[variable]
        for keys in PARAMETERS[each][: 1 if margin.fit else None]
        if each != "exposure" or scenario.trades or each == margin.distribution
    }
    editor.select(
        "distribution",
        f"**{name}**",
        "A new distribution starts with about the same mean and spread.",
        options,
        (margin.distribution, way),
        lambda chosen: restated(chosen[0], chosen[1], margin.fit),
    )
    centred = getattr(margin, "centred", None)
    for key in [] if centred and way == ("mean",) else [key for key in way if key in given]:
        label, help = _PARAMETERS[key]
        kind = columns(record)[key].kind
        unit = {"fraction": ", %", "money": f", {scenario.currency}"}.get(kind, "")
        step = 0.1 if kind != "money" else float(f"{given[key] / 10 or 1:.1g}")
        editor.number(key, f"{label} of {name}{unit}", help, step, 2 * (kind == "fraction"))
    has_data = variable != "ead" or any(row.ead is not None for row in scenario.loss_history)
    if margin.fit or (has_data and margin.distribution not in ("fixed", "exposure")):
        bound = editor.bind(
            "fit", bool(margin.fit), lambda on: restated(margin.distribution, way, on)
        )
        help = "By maximum likelihood. With no history of yours, the illustrative one is used."
        st.toggle(f"Fit {name} to the history", help=help, **bound)
    if centred or (variable != "ead" and scenario.trades):
        typed = {} if given or margin.fit else restated(margin.distribution, way, None)
        st.toggle(
            f"Centre {name} on the counterparty",
            help="The mean comes from its credit curve or recovery. The rest sets only the shape.",
            **editor.bind("centred", bool(centred), lambda on: typed | {"centred": on or None}),
        )


def panel(scenario: Scenario, study: Study | None) -> None:
    """Draw the vine's controls. Without a study, they are there to mend what was refused."""
    settings = _settings(scenario)
    editor = _Editor(PLACE, settings)
    with st.container():
        display.refusal(PLACE)
    pairs = dict(zip(PAIR_KEYS[settings.root], pairs_of(settings), strict=True))
    for key, pair in pairs.items():
        _pair(key, pair)
    with st.expander("Root, rotations and parameters"):
        editor.select(
            "root",
            "Root",
            "The pair without the root is conditional on it. Each pair keeps its copula, so "
            "another root is another model.",
            {variable: variable.upper() for variable in VARIABLES},
            settings.root,
            lambda root: rooted(root, pairs_of(settings)),
        )
        for key, pair in pairs.items():
            if pair.family != "independence":
                _pair_details(key, pair)
    with st.expander("Margins", expanded=study is None):
        for variable in VARIABLES:
            _margin(scenario, variable, study)
        if draws_on_the_book(settings):
            horizon = settings.horizon_years
            st.number_input(
                "Horizon, years",
                0.01,
                100.0,
                value=None,
                step=0.5,
                placeholder="The netting set's life",
                help="A default counts until then, in both a centred PD and the exposure.",
                **editor.bind("horizon", horizon, lambda years: {"horizon_years": years}),
            )
    with st.expander("Simulation"):
        counts = {count: f"{count:,}" for count in sorted({*_SAMPLES, settings.samples})}
        editor.choice("samples", "Draws", "More draws narrow the intervals.", counts)
        seed = Editor(PLACE, scenario.simulation, ("simulation",))
        st.number_input(
            "Seed",
            0,
            10**15,
            help="The seed of every simulation in the scenario.",
            **seed.bind("seed", scenario.simulation.seed, lambda value: {"seed": value}),
        )
