"""The what-if analysis."""

from collections.abc import Iterator

import pandas as pd

from engine.analyses.capital.regimes import REGIMES
from engine.analyses.tables import Tables, notes_table
from engine.analyses.what_if import outcomes
from engine.analyses.what_if.differences import input_changes
from engine.analyses.what_if.limits import limit_notes, limit_use
from engine.analyses.what_if.presets import preset_stresses
from engine.analyses.what_if.risk_summary import (
    USUAL_REGIME,
    BookRisk,
    blank_notes,
    book_effect,
    counterparty_effects,
    risk_summary,
)
from engine.analyses.what_if.route import WHAT_IF_STEPS, walk
from engine.analyses.what_if.stress import by_stress
from engine.notes import Caution
from engine.scenario import Scenario
from engine.scenario.faults import SETTINGS, listing, refusal


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has trades, and either limits or stresses."""
    return bool(scenario.trades and (scenario.pfe_limits or scenario.stresses))


def baseline_summary(baseline: Scenario, after: BookRisk) -> BookRisk:
    """Raises `InputError` if the two cannot be compared."""
    scenario = after.book.scenario
    if baseline.currency != scenario.currency:
        problem = f"is {scenario.currency}, and the baseline's is {baseline.currency}"
        raise refusal(SETTINGS, problem, "Choose a baseline in the same currency.", "currency")
    if not baseline.trades:
        raise refusal("The baseline", "has no trades", "Choose a baseline with at least one.")
    return risk_summary(baseline, after.regime)


def comparison(before: BookRisk, after: BookRisk) -> Tables:
    """The tables of the effects, after less before, for the book and by counterparty."""
    return {
        "what_if": pd.DataFrame([book_effect(before, after)]),
        "counterparty_what_if": pd.DataFrame(counterparty_effects(before, after)),
    }


def sampling_differs(before: BookRisk, after: BookRisk) -> bool:
    """Whether the two were simulated on different random numbers."""
    old, new = before.book.simulated, after.book.simulated
    factors = [(w.market.currencies, [a.name for a in w.market.assets]) for w in (old, new)]
    return old.sampling != new.sampling or factors[0] != factors[1]


def comparison_notes(before: BookRisk, after: BookRisk) -> Iterator[tuple[str, str]]:
    """The notes on a baseline whose sampling differs, or whose figures are blank."""
    dates = {each.book.scenario.valuation_date for each in (before, after)}
    if sampling_differs(before, after) or len(dates) > 1:
        note = "Its seed, paths, date or risk factors differ, so part of each effect is noise."
        yield "The baseline", Caution(note)
    known = set(blank_notes(after))
    for subject, note in blank_notes(before):
        if (subject, note) not in known:
            yield f"{subject}, in the baseline", note


def attribution(before: BookRisk, after: BookRisk) -> pd.DataFrame:
    """What each kind of input did, after those before it. The effects add up to the whole."""
    rows, last = [], before
    for title, state in walk(before, after, WHAT_IF_STEPS):
        rows.append({"step": title} | book_effect(last, state))
        last = state
    kept = [name for name in book_effect(before, before) if not name.startswith("baseline_")]
    return pd.DataFrame(rows, columns=["step", *kept])


def what_if(
    scenario: Scenario,
    baseline: Scenario | None = None,
    *,
    regime: str = USUAL_REGIME,
    presets: bool = False,
) -> Tables:
    """The use of PFE limits, and what the scenario's stresses do to PFE, CVA, DVA and capital.

    With a `baseline`, the tables say instead which inputs differ from it, and what that did.
    `regime` names a row of the capital table. `presets=True` adds the stresses of 2008, 2020 and
    2022. Raises `InputError`.
    """
    if regime not in REGIMES:
        raise refusal("regime", f'"{regime}" is not known', f"Use {listing(REGIMES, most=99)}.")
    state = risk_summary(scenario, regime)
    tables = {"limit_use": limit_use(state)}
    notes = [*blank_notes(state), *limit_notes(state, tables["limit_use"])]
    if baseline:
        before = baseline_summary(baseline, state)
        tables |= comparison(before, state)
        tables["what_if_inputs"] = input_changes(baseline, scenario)
        tables["what_if_steps"] = attribution(before, state)
        notes += comparison_notes(before, state)
    stresses = preset_stresses(scenario) if presets else {}
    if stresses := stresses | ({} if baseline else by_stress(scenario.stresses)):
        results = outcomes.run_stresses(state, stresses)
        tables |= outcomes.stress_tables(state, results)
        notes += outcomes.stress_notes(state, results)
    return tables | {"what_if_notes": notes_table(notes)}
