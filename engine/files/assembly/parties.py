"""Netting sets and counterparties, made from the names and columns that other files give."""

from collections.abc import Iterator
from typing import Any

from engine.files.assembly.gathered import Gathered
from engine.files.tables.parsing import USUAL_RECOVERY
from engine.scenario.checks import ADD_MISSING
from engine.scenario.columns import field_of, values_of
from engine.scenario.faults import listing, shorten
from engine.scenario.scenario import UNREAD

_PARTY_COLUMN = {"credit_spreads": "name"}


def _traded_with(gathered: Gathered) -> Iterator[tuple[Any, int, dict[str, Any], str]]:
    """The reading, index and row of each trade that names its counterparty, and that name."""
    for reading in gathered.read("trades"):
        for at, name in enumerate(reading.asides.get("counterparty", ())):
            if isinstance(name, str):
                yield reading, at, reading.rows[at], name


def place_trades(gathered: Gathered) -> None:
    """Put each trade that names only its counterparty in that counterparty's one netting set."""
    sets: dict[str, list[str]] = {}
    for row in gathered.tables.get("netting_sets", ()):
        sets.setdefault(field_of(row, "counterparty"), []).append(field_of(row, "netting_set"))
    owners = {name: party for party, names in sets.items() for name in names}
    for reading, at, row, party in _traded_with(gathered):
        own, place = sets.get(party, [party]), {"row": reading.numbers[at], "value": party}
        if row.get("netting_set") is None:
            row["netting_set"] = own[0] if len(own) == 1 else UNREAD
            if len(own) > 1:
                problem = f"has several netting sets: {listing(own, 'and', 4)}"
                reading.fault(problem, "Name the trade's own.", column="counterparty", **place)
        elif (owner := owners.setdefault(row["netting_set"], party)) not in (party, UNREAD):
            problem = f"is not the counterparty of its netting set, which is {shorten(str(owner))}"
            if reading.importing:
                reading.fault(problem, "Correct one or the other.", column="counterparty", **place)
            else:
                reading.note(f'"{shorten(party)}" in row {place["row"]} {problem}.')


def _facts(gathered: Gathered) -> dict[str, dict[str, Any]]:
    """The rating, sector and recovery that any file gives for each name. The first one stands."""
    facts: dict[str, dict[str, Any]] = {}
    for reading in gathered.readings:
        key = _PARTY_COLUMN.get(reading.table, "counterparty")
        names = reading.asides.get(key) or [row.get(key) for row in reading.rows]
        given = {
            name: each for name, each in reading.asides.items() if name in ("rating", "sector")
        }
        if reading.table == "credit_spreads":
            given["recovery"] = [row.get("recovery") for row in reading.rows]
        for column, values in given.items():
            for name, value in zip(names, values, strict=True):
                if isinstance(name, str) and value not in (None, UNREAD):
                    facts.setdefault(name, {}).setdefault(column, value)
    return facts


def _add_netting_sets(gathered: Gathered) -> None:
    known = set(gathered.names("netting_sets", "netting_set"))
    missing = [name for name in gathered.names("trades", "netting_set") if name not in known]
    parties = {row.get("netting_set"): party for _, _, row, party in _traded_with(gathered)}
    before = {row.netting_set: row for row in gathered.base.netting_sets} if gathered.base else {}
    made = [name for name in missing if name not in before]
    terms = {"netting": True, "margined": False}
    rows = gathered.tables.setdefault("netting_sets", [])
    rows += [before[name] for name in missing if name in before]
    rows += [{"netting_set": n, "counterparty": parties.get(n, n)} | terms for n in made]
    if made:
        whose = "" if parties else ", and its own counterparty"
        note = f"Added to netting_sets: {listing(made, 'and')}, each netted, not margined{whose}."
        gathered.notes.append(note)


def _add_counterparties(gathered: Gathered, facts: dict[str, dict[str, Any]]) -> None:
    known = set(gathered.names("counterparties", "counterparty"))
    wanted = gathered.names("netting_sets", "counterparty")
    if (own_name := gathered.settings.get("xva", {}).get("own_name")) in facts.keys() | set(
        gathered.names("credit_spreads", "name")
    ):
        wanted.append(own_name)
    missing = [name for name in dict.fromkeys(wanted) if name not in known]
    rows = [{"counterparty": n, "recovery": USUAL_RECOVERY} | facts.get(n, {}) for n in missing]
    gathered.tables.setdefault("counterparties", []).extend(rows)
    if assumed := [name for name in missing if "recovery" not in facts.get(name, {})]:
        note = (
            f"Added to counterparties: {listing(assumed, 'and')}, each given {USUAL_RECOVERY:.0%}"
        )
        gathered.notes.append(f"{note} recovery.")


def _update_counterparties(gathered: Gathered, facts: dict[str, dict[str, Any]]) -> None:
    """New files renew a kept row's rating and sector, and fill the blanks of a row just read.

    A recovery is taken only by a name that had no credit curve, whose own was a mere default.
    """
    rows, changed = gathered.tables.get("counterparties", []), []
    quoted = {quote.name for quote in gathered.base.credit_spreads} if gathered.base else set()
    for at, row in enumerate(rows):
        name = field_of(row, "counterparty")
        new = dict(facts.get(name, {}))
        if isinstance(row, dict):
            row.update({column: value for column, value in new.items() if row.get(column) is None})
            continue
        if name in quoted or row.hazard_rate is not None or row.credit_model:
            new.pop("recovery", None)
        if any(getattr(row, column) != value for column, value in new.items()):
            rows[at] = values_of(row) | new
            changed.append(shorten(name))
    if changed:
        gathered.notes.append(f"The files update the counterparties {listing(changed, 'and')}.")


def add_parties(gathered: Gathered) -> None:
    """Add the rows that are named but absent: as asked, or where a new book has no such file."""
    if not gathered.importing:
        for reading in gathered.readings:
            if unused := [reading.titles[n] for n in ("rating", "sector") if n in reading.asides]:
                reading.note(f"{listing(unused, 'and')} not used: give them in counterparties.")
    facts = _facts(gathered) if gathered.importing else {}
    is_asked = ADD_MISSING in gathered.answers.values()
    _update_counterparties(gathered, facts)
    if is_asked or (gathered.is_new_book and not gathered.read("netting_sets")):
        _add_netting_sets(gathered)
    if is_asked or (gathered.is_new_book and not gathered.read("counterparties")):
        _add_counterparties(gathered, facts)
