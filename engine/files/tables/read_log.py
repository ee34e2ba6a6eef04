"""How a table was read, set out for its owner to check."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.files.tables.parsing import NUMERIC
from engine.files.tables.reading import Reading
from engine.scenario.columns import Column
from engine.scenario.scenario import UNREAD

PREVIEW_ROWS = 10
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MARKS = {".": "a point", ",": "a comma", None: "not in doubt"}
_POWERS = {-4: "basis points", -2: "per cent", 3: "thousands", 6: "millions", 9: "billions"}


@dataclass(frozen=True)
class ReadLog:
    """`preview` has the first rows as they were understood, by their numbers in the file."""

    place: str
    table: str
    rows: int
    facts: dict[str, str]
    columns: pd.DataFrame
    preview: pd.DataFrame


def _shown(value: Any, column: Column) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        share = column.kind in ("rate", "fraction")
        return f"{100 * value:.12g}%" if share else f"{value:,.15g}"
    return "" if value is None or value is UNREAD else str(value)


def _unit(reading: Reading, name: str, column: Column) -> str:
    if column.kind not in NUMERIC:
        return reading.units.get(name, "") if column.kind == "tenor" else ""
    plain = {"rate": "a fraction", "fraction": "a fraction", "money": "units"}.get(column.kind, "")
    bare = _POWERS.get(reading.powers[name] or 0, plain)
    marked = {text[-1].isalpha() or text[-1] == "%" for text in reading.texts[name] if text}
    if True not in marked:
        return bare
    return f"as marked, or else {bare}" if False in marked else "as marked in each cell"


def _value(reading: Reading, name: str, at: int) -> Any:
    return reading.asides[name][at] if name in reading.asides else reading.rows[at][name]


def read_log(reading: Reading) -> ReadLog:
    """The facts of a reading, its columns and its first rows. A cell with a fault is blank."""
    sheet, described = reading.sheet, reading.described
    facts = {"Format": sheet.form}
    if sheet.delimiter:
        facts["Delimiter"] = _DELIMITERS[sheet.delimiter]
    if sheet.numbers:
        facts["Layout"] = "its own, rearranged into the columns below"
    else:
        facts["Header"] = f"row {reading.header_number}"
    facts["Decimal mark"] = _MARKS[reading.mark]
    if any(described[name].kind == "date" for name in reading.titles) or reading.order:
        facts["Dates"] = f"{reading.order} first" if reading.order else "not in doubt"
    lines = []
    for name, title in reading.titles.items():
        if name not in reading.texts:
            if title not in reading.own:
                lines.append((title, name, "", "", ""))
            continue
        first = next((at for at, text in enumerate(reading.texts[name]) if text), None)
        written = "" if first is None else reading.texts[name][first]
        value = None if first is None else _value(reading, name, first)
        unit = _unit(reading, name, described[name]) if written else ""
        lines.append((title, name, unit, written, _shown(value, described[name])))
    lines += [(title, "kept, but not used", "", "", "") for title in reading.own]
    first_indices = range(min(len(reading.rows), PREVIEW_ROWS))
    first_rows = {
        name: [_shown(_value(reading, name, at), described[name]) for at in first_indices]
        for name, texts in reading.texts.items()
        if any(texts) or any(_value(reading, name, at) for at in first_indices)
    }
    return ReadLog(
        reading.place,
        reading.table,
        len(reading.rows),
        facts,
        pd.DataFrame(lines, columns=["Column", "Read as", "Unit", "First cell", "Its value"]),
        pd.DataFrame(first_rows, index=pd.Index(reading.numbers[:PREVIEW_ROWS], name="row")),
    )
