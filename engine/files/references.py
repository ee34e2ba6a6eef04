"""What one table's cells say about another's: names, and the currencies of amounts."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from engine.files.tables import Reading
from engine.files.units import foreign_mark
from engine.scenario import Fault
from engine.scenario.columns import columns, field_of
from engine.scenario.faults import listing
from engine.scenario.parts import KEYS, TABLES

Tables = Mapping[str, Sequence[Any]]

_OTHER_NAMES = {
    ("credit_spreads", "name"): "counterparties",
    ("spread_history", "name"): "counterparties",
    ("counterparties", "credit_model"): "credit_models",
    ("trades", "underlying"): "equities",
    ("obligors", "rating"): "ratings",
    ("notional_steps", "trade_id"): "trades",
    ("legs", "trade_id"): "trades",
    ("exercise_dates", "trade_id"): "trades",
    ("payment_legs", "trade_id"): "positions",
}
_REFERENCES = _OTHER_NAMES | {
    (table, KEYS[target]): target
    for target in ("netting_sets", "counterparties")
    for table, row in TABLES.items()
    if table != target and KEYS[target] in columns(row)
}


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def respell(readings: Mapping[str, Reading], tables: Tables) -> Iterator[str]:
    """Spell names as their own table does, if only case, spacing or Unicode's form differs.

    Changes the rows that were read, and yields a note on each column changed.
    """
    for (table, column), target in _REFERENCES.items():
        if table not in readings or target not in KEYS:
            continue
        known = {field_of(row, KEYS[target]) for row in tables.get(target, ())}
        rows = readings[table].rows
        given = dict.fromkeys(row.get(column) for row in rows)
        unknown = [name for name in given if isinstance(name, str) and name not in known]
        alike: dict[str, list[str]] = {}
        for name in known if unknown else ():
            if isinstance(name, str):
                alike.setdefault(_loosely(name), []).append(name)
        spelt = {n: same[0] for n in unknown if len(same := alike.get(_loosely(n), [])) == 1}
        if spelt:
            for row in rows:
                row[column] = spelt.get(row[column], row[column])
            changes = listing((f'"{was}" as "{now}"' for was, now in spelt.items()), "and", 3)
            yield f"{readings[table].place}: {changes}, which is how {target} has it."


def _currencies(table: str, column: str, rows: Sequence[Any], tables: Tables) -> list[Any]:
    """Of each row's amount, or None where it is the scenario's."""
    if table in ("notional_steps", "legs"):
        of = {field_of(t, "trade_id"): field_of(t, "currency") for t in tables.get("trades", ())}
        return [row.get("currency") or of.get(row.get("trade_id")) for row in rows]
    if table != "trades":
        return [None] * len(rows)
    named = {"other_notional": "other_currency", "premium": "premium_currency"}.get(column)
    return [row.get(named) or row.get("currency") for row in rows]


def foreign_amounts(
    readings: Mapping[str, Reading], tables: Tables, currency: str
) -> Iterator[Fault]:
    """Amounts whose header or cell is marked with a currency that is not theirs."""
    for table, reading in readings.items():
        for name, unit in reading.units.items():
            if columns(TABLES[table])[name].kind != "money":
                continue
            by_currency: dict[Any, list[str]] = {}
            own = _currencies(table, name, reading.rows, tables)
            for code, text in zip(own, reading.texts[name], strict=True):
                if text:
                    by_currency.setdefault(code if isinstance(code, str) else None, []).append(text)
            for code, texts in (by_currency or {None: []}).items():
                if mark := foreign_mark(unit, texts, code or currency):
                    whose = "scenario" if code in (None, currency) else "trade"
                    yield Fault(
                        file=reading.place,
                        column=name,
                        value=mark,
                        problem=f"is not the {whose}'s currency, {code or currency}",
                        remedy=f"Give plain amounts in {code or currency}.",
                    )
