"""Which inputs differ from a baseline's."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from engine.scenario import Scenario
from engine.scenario.columns import Column, columns, nested
from engine.scenario.parts import KEYS, SECTIONS, TABLES

_HEADING = ("valuation_date", "currency")
_PART_TITLES = {
    "xva": "CVA settings",
    "pfe_limits": "PFE limits",
    "fx": "Exchange rates",
    "fx_forwards": "FX forwards",
    "ftd": "First-to-default",
    "rates": "Rate model",
}
_AMOUNTS = ("money", "rate", "fraction", "number", "count")

_Cells = dict[str, tuple[Any, Column | None]]


def _text(value: Any, column: Column | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(_text(each, column) for each in value)
    if not isinstance(value, float | int):
        return str(value)
    is_share = column and column.kind in ("rate", "fraction")
    return f"{100 * value:.10g}%" if is_share else f"{value:,.12g}"


def _cells(record: Any, prefix: str = "") -> _Cells:
    kind: type = type(record)
    cells: _Cells = {}
    for name, column in columns(kind).items():
        if name in nested(kind):
            cells |= _cells(getattr(record, name), f"{prefix}{name}.")
        elif (value := getattr(record, name)) is not None:
            cells[prefix + name] = value, column
    return cells | {title: (text, None) for title, text in getattr(record, "extra", ())}


def _records(scenario: Scenario, part: str) -> dict[str, Any]:
    """By a label. A row with no key is known by its words and dates."""
    value = getattr(scenario, part)
    if part == "rates":
        return {each.currency: each for each in value}
    if part in SECTIONS:
        return {"": value} if value else {}
    words = [name for name, column in columns(TABLES[part]).items() if column.kind not in _AMOUNTS]
    records, seen = {}, Counter[str]()
    for row in value:
        stated = (getattr(row, name) for name in ([KEYS[part]] if part in KEYS else words))
        label = " ".join(_text(each, None) for each in stated if each is not None)
        seen[label] += 1
        records[f"{label} ({seen[label]})" if seen[label] > 1 else label] = row
    return records


def _summary(record: Any, label: str) -> str:
    cells = ((name, _text(*cell)) for name, cell in _cells(record).items())
    return ", ".join(
        f"{name} {text}" for name, text in cells if text not in (label, *label.split())
    )


def _differences(baseline: Scenario, scenario: Scenario) -> Iterator[tuple[str, ...]]:
    for name in _HEADING:
        if (old := getattr(baseline, name)) != (new := getattr(scenario, name)):
            yield "settings", "", name, str(old), str(new)
    for part in ("rates", *SECTIONS, *TABLES):
        if getattr(baseline, part) == getattr(scenario, part):
            continue
        before, after = _records(baseline, part), _records(scenario, part)
        for label in before | after:
            if label not in before:
                yield part, label, "(added)", "", _summary(after[label], label)
            elif label not in after:
                yield part, label, "(removed)", _summary(before[label], label), ""
            elif before[label] != after[label]:
                old, new = _cells(before[label]), _cells(after[label])
                for name in (n for n in old | new if old.get(n) != new.get(n)):
                    texts = (_text(*cells.get(name, (None, None))) for cells in (old, new))
                    yield part, label, name, *texts


def input_changes(baseline: Scenario, scenario: Scenario) -> pd.DataFrame:
    """Values are text. A scenario's name and the order of its rows do not count."""
    titles = ["part", "row", "input", "baseline", "value"]
    return pd.DataFrame(list(_differences(baseline, scenario)), columns=titles, dtype=str)


def differing_parts(baseline: Scenario, scenario: Scenario) -> set[str]:
    """The names of the tables, sections and settings that are not equal."""
    parts = (*_HEADING, "rates", *SECTIONS, *TABLES)
    return {part for part in parts if getattr(baseline, part) != getattr(scenario, part)}


def _in_words(part: str, row: str, name: str, old: str, new: str) -> str:
    title = _PART_TITLES.get(part, part.replace("_", " ").capitalize())
    subject = f"{title}, {row}" if row else title
    if name in ("(added)", "(removed)"):
        return f"{subject}: {name.strip('()')}"
    return f"{subject}: {re.sub('[_.]', ' ', name)} from {old or 'blank'} to {new or 'blank'}"


def changes_in_words(baseline: Scenario, scenario: Scenario) -> tuple[str, ...]:
    """A line for each row of `input_changes`, such as "Trades, T1: rate from 3% to 4%"."""
    return tuple(_in_words(*each) for each in _differences(baseline, scenario))
