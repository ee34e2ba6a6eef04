"""What one counterparty costs the bank, the credit that this is priced on, and the caveats."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.book.notes import simulation_notes
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.drilldown import benchmark_quote
from engine.analyses.history.days import standardised_capital
from engine.analyses.sensitivities.analysis import Sensitivities
from engine.analyses.tables import one_estimate
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way.default_exposure import THEIRS
from engine.notes import Caution, Notes
from engine.scenario import InputError
from engine.scenario.placeholders import credit_placeholders


@dataclass(frozen=True)
class Costs:
    """What one counterparty costs the bank.

    `row` has `cva`, `capital` and `jump_to_default`. `notes` say why any of them is NaN.
    """

    row: dict[str, Any]
    notes: list[tuple[str, str]]


def costs(book: Book, name: str) -> Costs:
    """Capital is the name's share under the standardised approach of the bank's jurisdiction."""
    scenario = book.scenario

    def cva() -> dict[str, Any]:
        return one_estimate("cva", Relationship.of(book, name).total(THEIRS))

    def capital() -> dict[str, Any]:
        return {"capital": standardised_capital(scenario)["capital"].get(name, math.nan)}

    def jump() -> dict[str, Any]:
        row = Sensitivities.of(scenario, only=name).jumps_to_default().iloc[0]
        return {column: row[column] for column in ("jump_to_default", "jump_to_default_se")}

    credit = "Its credit curve or its wrong-way parameter is missing. Give them on the CVA page."
    figures: dict[str, tuple[str, Callable[[], dict[str, Any]], str]] = {
        "cva": ("CVA", cva, credit),
        "capital": ("Capital", capital, "An input is missing. The Basel capital page names it."),
        "jump_to_default": ("Jump to default", jump, credit),
    }
    found = Costs(dict.fromkeys(figures, math.nan), [])
    for column, (title, compute, reason) in figures.items():
        try:
            found.row.update(compute())
        except InputError as error:
            reason = str(error.faults[0])
        if math.isnan(found.row[column]):
            found.notes.append((title, Caution(reason)))
    return found


def credit_in_words(book: Book, name: str) -> list[str]:
    """A name's rating, sector, spread or chance of default, and recovery, as far as known."""
    curves = CreditCurves(book.scenario)
    if (party := curves.parties.get(name)) is None:
        return ["Not in the counterparties table"]
    facts = [f"Rated {party.rating}" if party.rating else "Unrated"]
    if party.sector:
        facts.append(f"{party.sector.replace('_', ' ')} sector")
    try:
        curve = curves.curve(name)
    except InputError:
        return [*facts, "its credit curve has a fault"]
    if curve is None:
        return [*facts, "no credit curve"]
    if curves.quotes(name):
        quote = benchmark_quote(curves, name)
        facts.append(f"{quote.tenor} spread {1e4 * (quote.spread or 0):,.0f} bp")
    in_a_year = 1 - float(curve.survival(1.0))
    return [
        *facts,
        f"{in_a_year:.2%} priced chance of default in a year",
        f"recovery {1 - curve.lgd:.0%}",
    ]


def _narrowed(book: Book, netting_sets: Sequence[NettingSetBook]) -> Book:
    """The book with no rows of other netting sets or their trades. It is for notes alone."""
    scenario, sets = book.scenario, {each.terms.netting_set: each for each in netting_sets}
    trades = {trade.trade_id for each in netting_sets for trade in each.trades}
    tables: dict[str, Any] = {}
    for table in ("trades", "netting_sets", "collateral", "rating_thresholds"):
        tables[table] = tuple(row for row in getattr(scenario, table) if row.netting_set in sets)
    for table in ("legs", "notional_steps", "exercise_dates"):
        tables[table] = tuple(row for row in getattr(scenario, table) if row.trade_id in trades)
    return replace(book, scenario=replace(scenario, **tables), netting_sets=sets)


def own_simulation_notes(book: Book, netting_sets: Sequence[NettingSetBook]) -> Notes:
    """The notes on these netting sets and on the market. Amounts in them are these sets' own."""
    return simulation_notes(_narrowed(book, netting_sets))


def own_notes(book: Book, name: str) -> Notes:
    """The notes on one counterparty's credit and simulation, and none on another counterparty."""
    groups = book.by_counterparty()
    notes = (*credit_placeholders(book.scenario), *own_simulation_notes(book, groups[name]))
    return (note for note in notes if note[0] == name or note[0] not in groups)
