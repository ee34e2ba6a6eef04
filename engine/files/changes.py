"""What sets one scenario apart from another, in the form that links and lessons share.

Changes are a JSON merge patch (RFC 7386) of the scenario, seen as scenario.toml with each table
beside its sections. A table with a key column is a map from key to row. A list replaces a table.
"""

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from engine.files.migrations.format_1 import CONVENTIONS
from engine.scenario import InputError, Scenario
from engine.scenario.columns import columns, required, values_of
from engine.scenario.faults import listing, refusal, shorten
from engine.scenario.parts import KEYS, SECTIONS, TABLES
from engine.scenario.scenario import build, parts_of
from engine.scenario.settings import Heading

Changes = Mapping[str, Any]
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _stated(row: Any) -> dict[str, Any]:
    return {name: value for name, value in values_of(row).items() if value not in (None, ())}


def _patch(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    patch: dict[str, Any] = {key: None for key in old if key not in new}
    for key, value in new.items():
        if value != (before := old.get(key)):
            inner = before if isinstance(before, dict) else {}
            patch[key] = _patch(inner, value) if isinstance(value, dict) else value
    return patch


def _merged(old: Any, patch: Any) -> Any:
    if not isinstance(patch, Mapping):
        return patch
    new = dict(old) if isinstance(old, Mapping) else {}
    for key, value in patch.items():
        new[key] = _merged(new.get(key), value)
        if value is None:
            del new[key]
    return new


def _table_patch(table: str, old: list[Any], new: list[Any]) -> Any:
    if key := KEYS.get(table):
        before, after = ({getattr(row, key): _stated(row) for row in rows} for rows in (old, new))
        patch = _patch(before, after)
        if list(_merged(before, patch)) == [getattr(row, key) for row in new]:
            return patch
    return [_stated(row) for row in new]


def difference(base: Scenario, scenario: Scenario) -> dict[str, Any]:
    """The changes that turn `base` into `scenario`."""
    (old_settings, old), (settings, new) = parts_of(base), parts_of(scenario)
    tables = {
        name: _table_patch(name, old[name], new[name]) for name in new if new[name] != old[name]
    }
    return _patch(old_settings, settings) | tables


def _with_dates(table: str, row: Any) -> Any:
    """JSON has no dates, and a tenor's column takes both dates and text."""
    if not isinstance(row, dict):
        return row
    row = dict(row)
    for name, column in columns(TABLES[table]).items():
        if column.kind == "tenor" and isinstance(row.get(name), str) and _DATE.fullmatch(row[name]):
            with suppress(ValueError):  # Validation then says that it is not a tenor.
                row[name] = date.fromisoformat(row[name])
    return row


def _changed_rows(table: str, rows: list[Any], patch: Any) -> list[Any]:
    if isinstance(patch, list | tuple):
        return [_with_dates(table, row) for row in patch]
    if not (key := KEYS.get(table)) or not isinstance(patch, Mapping):
        remedy = "Give a list of all its rows" + (f", or changes by {key}" if key else "") + "."
        raise refusal(table, "cannot be changed in this way", remedy)
    old = {getattr(row, key): row for row in rows}
    new = dict(old)
    for name, cells in patch.items():
        if cells is None:
            new.pop(name, None)
        elif not isinstance(cells, Mapping):
            remedy = f"Name a row and then a column, as in {table}.ROW.COLUMN."
            raise refusal(table, f'"{shorten(name)}" is given no columns', remedy)
        elif name in old or {key, *cells} >= set(required(TABLES[table])):
            before = _stated(old[name]) if name in old else {key: name}
            new[name] = _with_dates(table, _merged(before, cells))
        else:
            remedy = f"Use {listing(old) or 'a new row'}, or give a new row all its columns."
            raise refusal(table, f'has no row "{shorten(name)}"', remedy)
    return list(new.values())


def apply(base: Scenario, changes: Changes) -> Scenario:
    """Validated as any input is. Raises `InputError`."""
    settings, tables = parts_of(base)
    known = [*columns(Heading), "rates", *SECTIONS, *TABLES]
    for name, patch in changes.items():
        if name not in known:
            remedy = f"Use {listing(known, most=99)}."
            raise refusal(shorten(name), "is not a part of a scenario", remedy)
        if name in TABLES:
            tables[name] = _changed_rows(name, tables[name], patch)
        else:
            settings = _merged(settings, {name: patch})
    rates = settings.get("rates", {})
    if not isinstance(rates, dict) or not all(isinstance(each, dict) for each in rates.values()):
        remedy = "Name a currency and then a key, as in rates.EUR.sigma."
        raise refusal("rates", "cannot be changed in this way", remedy)
    changed = build(settings, tables)
    return dataclasses.replace(changed, notes=base.notes, _set_aside=base._set_aside)


def apply_at(base: Scenario, changes: Changes, file: str, key: str | None = None) -> Scenario:
    """As `apply`, with faults placed in the file that asks for the changes."""
    try:
        return apply(base, changes) if changes else base
    except InputError as error:
        place = f"{file}, {key}" if key else file
        faults = (dataclasses.replace(f, file=f"{place}: {f.file}") for f in error.faults)
        raise InputError(faults) from None


def leaves(changes: Changes) -> Iterator[tuple[str, ...]]:
    """The path to each value that is changed."""
    for key, value in changes.items():
        if isinstance(value, Mapping):
            yield from ((key, *path) for path in leaves(value))
        else:
            yield (key,)


def value_at(scenario: Scenario, path: tuple[str, ...]) -> Any:
    """The scenario's value at a path of keys, or None if it has nothing there."""
    settings, tables = parts_of(scenario)
    part, *rest = path
    value = tables[part] if part in tables else settings.get(part)
    if part in KEYS and rest:
        value = {getattr(row, KEYS[part]): vars(row) for row in tables[part]}
    for name in rest:
        value = value.get(name) if isinstance(value, Mapping) else None
    return value


def _chosen(record: Any) -> dict[str, Any]:
    """The values that are not defaults, so that a later version's new keys alter nothing."""
    defaults = {each.name: each.default for each in dataclasses.fields(record)}
    return {name: value for name, value in values_of(record).items() if value != defaults[name]}


def fingerprint(scenario: Scenario) -> str:
    """Eight characters that differ if any input does."""
    names = ("valuation_date", "currency", "rates", *SECTIONS, *TABLES)
    parts = {name: part for name in names if (part := getattr(scenario, name))}
    if not (scenario.fx or scenario.credit_spreads) or vars(scenario.conventions) == CONVENTIONS:
        del parts["conventions"]  # A link made in format 1 still knows its base.
    text = json.dumps(
        parts, sort_keys=True, default=lambda v: str(v) if isinstance(v, date) else _chosen(v)
    )
    return hashlib.sha256(text.encode()).hexdigest()[:8]
