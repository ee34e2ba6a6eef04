"""Why a book's figures moved between two days."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.history.days import Day, Figures, figures_of
from engine.analyses.tables import one_estimate
from engine.analyses.what_if.analysis import sampling_differs
from engine.analyses.what_if.differences import input_changes
from engine.analyses.what_if.risk_summary import BookRisk, risk_summary
from engine.analyses.what_if.route import DAILY_STEPS, walk
from engine.notes import Caution
from engine.runtime.cache import stage
from engine.scenario.faults import listing, refusal

BOOK_FIGURES = ("npv", "largest_pfe", "cva", "dva", "ead", "capital")
NAME_FIGURES = ("npv", "peak_pfe", "cva", "dva", "ead", "capital", "use")
REVISION = "Wrongway's version"
"""The step that holds the gap between the recorded move and the one that is computed now."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Move:
    """The change in a book's figures between two days, split by cause.

    `book` has a row for each step, and `counterparties` one for each step and name. The effects add
    up to the later day's recorded figure less the earlier day's. `inputs` lists what differs.
    """

    book: pd.DataFrame
    counterparties: pd.DataFrame
    inputs: pd.DataFrame
    notes: list[tuple[str, str]]


def name_levels(figures: Figures, names: list[str]) -> pd.DataFrame:
    """The `NAME_FIGURES` of these names. They are 0 for a name that is not in the book."""
    rows = figures.counterparties.set_index("counterparty")[list(NAME_FIGURES)]
    return rows.reindex(names, fill_value=0.0)


def _totals(figures: Figures) -> "pd.Series[float]":
    return pd.Series({name: figures.totals[name] for name in BOOK_FIGURES})


def _differs(recorded: Figures, computed: Figures, names: list[str]) -> bool:
    return not all(
        np.allclose(old, new, rtol=_ROUNDING, atol=0, equal_nan=True)
        for old, new in (
            (_totals(recorded), _totals(computed)),
            (name_levels(recorded, names), name_levels(computed, names)),
        )
    )


def _cva_error(change: Any) -> float:
    """The standard error of a change in CVA, which is given batch by batch."""
    return one_estimate("cva", change)["cva_se"]


def _standing(day: Day) -> BookRisk:
    if not (scenario := day.scenario()).trades:
        remedy = "Choose two days that both have trades."
        raise refusal(f"The run of {day.date}", "has no trades to value", remedy)
    return risk_summary(scenario)


def _notes(before: BookRisk, after: BookRisk, steps: list[str]) -> Iterator[tuple[str, str]]:
    if sampling_differs(before, after):
        yield (
            "Simulation",
            Caution("The seed, paths or risk factors differ, so part of the move is noise."),
        )
    if before.parties.keys().isdisjoint(after.parties):
        note = "The two days have none in common. If they are two books, give each its own name."
        yield "Counterparties", Caution(note)
    for title in (each for each in steps if " + " in each):
        yield title, "These are shown together, since the book cannot be valued between them."


@stage
def explain_move(start: Day, end: Day) -> Move:
    """Both days are valued again, and so is each step between them. Raises `InputError`."""
    before, after = _standing(start), _standing(end)
    steps = [("", before), *walk(before, after, DAILY_STEPS)]
    levels = [figures_of(state.book.scenario, state) for _, state in steps]
    every = (end.figures, start.figures, *levels)
    names = list(dict.fromkeys(name for each in every for name in each.counterparties.counterparty))
    book, parties = [], []

    def add(step: str, totals: Any, effects: pd.DataFrame, error: float, errors: Any) -> None:
        book.append({"step": step, **totals.add_suffix("_effect"), "cva_effect_se": error})
        parties.append(effects.add_suffix("_effect").assign(step=step, cva_effect_se=errors))

    for ((_, old), (title, new)), (was, now) in zip(pairwise(steps), pairwise(levels), strict=True):
        add(
            title,
            _totals(now) - _totals(was),
            name_levels(now, names) - name_levels(was, names),
            _cva_error(new.total("cva") - old.total("cva")),
            [_cva_error(new.of(name).cva - old.of(name).cva) for name in names],
        )
    notes = list(_notes(before, after, [title for title, _ in steps]))
    ends = (start, levels[0]), (end, levels[-1])
    if revised := [day for day, now in ends if _differs(day.figures, now, names)]:
        gaps = [
            (
                _totals(day.figures) - _totals(now),
                name_levels(day.figures, names) - name_levels(now, names),
            )
            for day, now in ends
        ]
        add(REVISION, gaps[1][0] - gaps[0][0], gaps[1][1] - gaps[0][1], np.nan, np.nan)
        which = listing((f"{day.date} (by {day.version})" for day in revised), "and")
        note = (
            f"This version, {version('wrongway')}, gives other figures than were recorded for "
            f"{which}. The causes are valued by this version, and the gap is a step of its own."
        )
        notes.append((REVISION, Caution(note)))
    return Move(
        pd.DataFrame(book, columns=["step", *_effect_columns(BOOK_FIGURES)]),
        _by_name(parties),
        input_changes(before.book.scenario, after.book.scenario),
        notes,
    )


def _effect_columns(figures: tuple[str, ...]) -> list[str]:
    columns = [f"{name}_effect" for name in figures]
    columns.insert(columns.index("cva_effect") + 1, "cva_effect_se")
    return columns


def _by_name(steps: list[pd.DataFrame]) -> pd.DataFrame:
    columns = ["counterparty", "step", *_effect_columns(NAME_FIGURES)]
    return pd.concat(steps).reset_index()[columns] if steps else pd.DataFrame(columns=columns)
