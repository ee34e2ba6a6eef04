"""What stresses do to the book."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.tables import Tables
from engine.analyses.what_if.limits import limit_use
from engine.analyses.what_if.risk_summary import (
    BookRisk,
    book_effect,
    counterparty_effects,
    risk_summary,
)
from engine.analyses.what_if.stress import stressed
from engine.notes import Caution
from engine.runtime.progress import track
from engine.scenario import InputError
from engine.scenario.placeholders import placeholders
from engine.scenario.what_if import RISK_FACTORS, Shock

_UNMOVED = "A stress leaves ratings, PDs and positions as they are."
_MARGIN = (
    "Collateral is taken to catch up with a stress at once, except where the variation margin is "
    "given."
)


@dataclass(frozen=True)
class Outcome:
    """The book under one stress.

    `after` is None if the stressed scenario cannot be computed, and a note then says why.
    """

    after: BookRisk | None
    notes: list[str]


def outcome(before: BookRisk, shocks: Sequence[Shock]) -> Outcome:
    """The book after these shocks. If it cannot be computed, the outcome's note says why."""
    try:
        scenario, notes = stressed(before.book.scenario, shocks)
        return Outcome(risk_summary(scenario, before.regime, passing=True), notes)
    except InputError as error:
        return Outcome(
            None,
            [Caution(f"It cannot be computed. After the shocks, {error.faults[0]}", "stresses")],
        )


def _row(before: BookRisk, after: BookRisk | None) -> dict[str, Any]:
    if after is None:
        return dict.fromkeys([*book_effect(before, before), "limits_breached"], np.nan)
    breaches = float((limit_use(after)["status"] == "breach").sum())
    return book_effect(before, after) | {"limits_breached": breaches}


def stress_tables(before: BookRisk, outcomes: Mapping[str, Outcome]) -> Tables:
    """The baseline in them is the unstressed scenario."""
    books = [{"stress": name} | _row(before, each.after) for name, each in outcomes.items()]
    parties = [
        {"stress": name} | row
        for name, each in outcomes.items()
        for row in (counterparty_effects(before, each.after) if each.after else ())
    ]
    columns = ["stress", *next(counterparty_effects(before, before))]
    return {
        "stress": pd.DataFrame(books),
        "counterparty_stress": pd.DataFrame(parties, None, columns),
    }


def run_stresses(before: BookRisk, stresses: Mapping[str, Sequence[Shock]]) -> dict[str, Outcome]:
    """The outcome of each stress, by its name."""
    names = track(list(stresses), "Stressing the book")
    return {name: outcome(before, stresses[name]) for name in names}


def singly(shocks: Sequence[Shock]) -> dict[str, list[Shock]]:
    """A stress for each risk factor that moves, by its title."""
    groups = {
        title: [shock for shock in shocks if shock.risk_factor == factor]
        for factor, title in RISK_FACTORS.items()
    }
    return {title: own for title, own in groups.items() if own}


def stress_notes(before: BookRisk, outcomes: Mapping[str, Outcome]) -> Iterator[tuple[str, str]]:
    """The notes on each stress, and then on what no stress moves."""
    yield from placeholders(before.book.scenario)
    for name, each in outcomes.items():
        yield from ((name, note) for note in each.notes)
        if each.after and each.after.capital["reason"] not in ("", before.capital["reason"]):
            yield name, Caution(each.after.capital["reason"])
    margined = any(netting_set.terms.margined for netting_set in before.book.netting_sets.values())
    yield "stresses", f"{_UNMOVED} {_MARGIN}" if margined else _UNMOVED
