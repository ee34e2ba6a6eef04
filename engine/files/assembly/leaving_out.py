"""Going on without the trades that have faults, once the user has chosen to."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from engine.files.assembly.gathered import Gathered
from engine.files.tables.reading import LEAVE_OUT, Reading, value_topic
from engine.scenario import Fault
from engine.scenario.checks import ADD_MISSING
from engine.scenario.columns import field_of
from engine.scenario.common import MOST_MONEY
from engine.scenario.faults import closest, shorten

_OF_A_TRADE = ("notional_steps", "legs", "exercise_dates")


def _unknown_word(reading: Reading, fault: Fault) -> tuple[str, ...]:
    """The choices of a column, if the fault is that a cell is none of them."""
    column = reading.described.get(fault.column or "")
    if not (column and fault.value and fault.row and column.kind in ("choice", "yes/no")):
        return ()
    choices = tuple(column.choices) or ("yes", "no")
    return () if reading.word(str(fault.column), fault.value) in choices else choices


def with_choices(gathered: Gathered, faults: Iterable[Fault]) -> list[Fault]:
    """Make questions of the faults that an answer could settle.

    An unknown word can be given its meaning, and a trade can be left out. Rows are left out by the
    kind of their fault, so a saved choice does not cover a new kind in tomorrow's file.
    """
    readings = {reading.place: reading for reading in reversed(gathered.readings)}

    def offered(fault: Fault) -> Fault:
        reading = readings.get(fault.file)
        if fault.choices == (ADD_MISSING,):
            return replace(fault, guess=ADD_MISSING)
        if fault.choices or not reading or not fault.row:
            return fault
        leave = (LEAVE_OUT,) if reading.table == "trades" else ()
        if words := _unknown_word(reading, fault):
            topic = value_topic(str(fault.column), str(fault.value))
            guess = closest(str(fault.value), words, 0.9)
            return replace(fault, topic=topic, choices=(*words, *leave), guess=guess)
        if not leave or (fault.row == reading.header_number and not reading.sheet.numbers):
            return fault
        kind = re.split(r"[,:]| \d", fault.problem)[0]
        return replace(fault, topic=f"rows where {fault.column or 'the row'} {kind}", choices=leave)

    def is_redundant(fault: Fault) -> bool:
        """A row that a layout refused has one reason, whatever else its outline lacks."""
        refused = readings[fault.file].sheet.refused if fault.file in readings else {}
        return fault.row in refused and fault.topic is None and fault.column is not None

    return [offered(fault) for fault in faults if not is_redundant(fault)]


def with_advice(faults: Iterable[Fault]) -> list[Fault]:
    """Where nobody can be asked, say how to go on without a product that is not priced."""
    advice = "To go on without it, upload the files, or use wrongway import --leave-out."
    return [
        replace(fault, remedy=f"{fault.remedy} {advice}")
        if fault.file.lower().startswith("trades") and fault.column == "type" and fault.value
        else fault
        for fault in faults
    ]


def _record(gathered: Gathered, reading: Reading, at: int | None, fault: Fault) -> dict[str, Any]:
    """The row of left_out for a trade, with as much of it as could be read."""
    row = {} if at is None else reading.rows[at]
    text = {} if at is None else {name: each[at] for name, each in reading.texts.items()}
    sets = (each for each in gathered.tables.get("netting_sets", ()) if "netting_set" in row)
    agreed = (s for s in sets if field_of(s, "netting_set") == row["netting_set"])
    party = next((field_of(each, "counterparty") for each in agreed), None)
    notional = row.get("notional")
    is_amount = isinstance(notional, float) and math.fabs(notional) <= MOST_MONEY
    value = "" if fault.value is None else f'"{shorten(fault.value)}" '
    problem = "is not supported" if fault.column == "type" and value else fault.problem
    return {
        "trade_id": text.get("trade_id") or f"row {fault.row}",
        "counterparty": party
        if isinstance(party, str)
        else text.get("counterparty") or text.get("netting_set") or None,
        "type": text.get("type") or None,
        "currency": text.get("currency", "").upper() or None,
        "notional": math.fabs(row["notional"]) if is_amount else None,
        "reason": f"{f'Its {fault.column}' if fault.column else 'It'} {value}{problem}.",
        "source": f"{reading.place}, row {fault.row}".strip(),
    }


def drop_orphans(gathered: Gathered) -> None:
    """The open book's legs, steps and exercise dates go with the trades that a file replaces."""
    ids = set(gathered.names("trades", "trade_id"))
    for table in _OF_A_TRADE if gathered.base and gathered.read("trades") else ():
        rows = gathered.tables.get(table, ())
        gathered.tables[table] = [r for r in rows if isinstance(r, dict) or r.trade_id in ids]


def leave_out(gathered: Gathered, faults: list[Fault]) -> set[tuple[str, int | None]]:
    """Move to left_out each trade with a fault for which the user chose that.

    Gives the file and row of each.
    """
    chosen: dict[tuple[str, int | None], Fault] = {}
    for fault in faults:
        if (
            fault.row
            and LEAVE_OUT in fault.choices
            and gathered.answers.get(fault.key) == LEAVE_OUT
        ):
            chosen.setdefault((fault.file, fault.row), fault)
    gone, tables = set(), gathered.tables
    for reading in gathered.read("trades") if chosen else ():
        indices = {number: at for at, number in enumerate(reading.numbers)}
        for (place, number), fault in sorted(chosen.items()):
            if place == reading.place:
                at = indices.get(number or 0)
                tables.setdefault("left_out", []).append(_record(gathered, reading, at, fault))
                gone.add(None if at is None else id(reading.rows[at]))
    if chosen:
        before = set(gathered.names("trades", "trade_id"))
        tables["trades"] = [row for row in tables["trades"] if id(row) not in gone]
        ids = before.difference(gathered.names("trades", "trade_id"))
        for table in _OF_A_TRADE:
            tables[table] = [r for r in tables.get(table, ()) if field_of(r, "trade_id") not in ids]
    return set(chosen)
