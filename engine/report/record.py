"""What identifies a report's inputs, and the copy of them that it carries."""

import base64
import binascii
import dataclasses
import re
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from engine.analyses.tables import Tables
from engine.files import archive
from engine.files.loading import read_files
from engine.files.saving import input_digest, scenario_files
from engine.report.results import Results
from engine.scenario import Scenario
from engine.scenario.columns import columns, described
from engine.scenario.common import own_columns
from engine.scenario.faults import refusal
from engine.scenario.parts import SECTIONS, TABLES
from engine.scenario.scenario import parts_of

SUFFIXES = (".html", ".htm")
_CARRIED = re.compile(
    rb'<a id="scenario" data-version="([\w.+!-]+)" data-digest="(\w+)" '
    rb'href="data:application/zip;base64,([^"]*)"'
)


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def settings(results: Results) -> dict[str, Any]:
    """Each key of scenario.toml, with the defaults of the sections that were read unstated."""
    stated, _ = parts_of(results.scenario)
    for name in results.analyses:
        if name in SECTIONS and name not in stated:
            stated[name] = described(SECTIONS[name]())
    return dict(_flat(stated))


def _spelt(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)


def settings_table(results: Results) -> pd.DataFrame:
    """The settings of the run as text, with a row for each key."""
    rows = [(key, _spelt(value)) for key, value in settings(results).items()]
    return pd.DataFrame(rows, columns=["key", "value"], dtype=str)


def input_tables(scenario: Scenario) -> Tables:
    """The scenario's input tables that have rows, without their blank columns."""
    tables = {}
    for name, row_type in TABLES.items():
        if rows := getattr(scenario, name):
            cells = {key: [getattr(row, key) for row in rows] for key in columns(row_type)}
            cells = {key: v for key, v in cells.items() if any(each is not None for each in v)}
            for title in own_columns(rows):
                key = f"{title} (own)" if title in cells else title
                cells[key] = [dict(row.extra).get(title) for row in rows]
            table = pd.DataFrame(cells)
            dated = (key for key, column in columns(row_type).items() if column.kind == "date")
            tables[name] = table.astype({key: "datetime64[s]" for key in dated if key in table})
    return tables


def experiment_stamp(results: Results) -> str | None:
    """The sentence that tells an experiment's report from the book's."""
    if not (count := len(results.changes)):
        return None
    inputs = "1 input was" if count == 1 else f"{count:,} inputs were"
    return f"Experiment: these are not the book's figures. {inputs} changed after it was loaded."


def about(results: Results) -> dict[str, str]:
    """What identifies a report: its scenario, date, version, seeds, input digest and analyses."""
    scenario = results.scenario
    seeds = [
        f"{value} ({key.removesuffix('.seed')})"
        for key, value in settings(results).items()
        if key.endswith(".seed")
    ]
    return {
        "Scenario": scenario.name,
        "Valuation date": scenario.valuation_date.isoformat(),
        "Currency": scenario.currency,
        "Wrongway version": version("wrongway"),
        "Seed": ", ".join(seeds),
        "Input digest": input_digest(scenario_files(scenario)),
        "Analyses": ",".join(results.analyses),
    }


def read_report(path: Path) -> Scenario:
    """The scenario that a report carries. Raises `InputError`."""
    try:
        if path.stat().st_size > archive.MOST_BYTES:
            raise refusal(path.name, "is too large to be a report", "Name the scenario instead.")
        found = _CARRIED.search(path.read_bytes())
    except OSError as error:
        raise refusal(str(path), f"cannot be read ({error.strerror})", "Check its name.") from None
    remedy = "Use the report as Wrongway wrote it, or the scenario's folder or zip."
    if not found:
        raise refusal(path.name, "carries no scenario", remedy)
    try:
        files = archive.read_zip(path.name, base64.b64decode(found[3], validate=True))
    except binascii.Error:
        raise refusal(path.name, "is damaged", remedy) from None
    if input_digest(files) != found[2].decode():
        raise refusal(path.name, "carries inputs that do not match its digest", remedy)
    scenario, written = read_files(files), found[1].decode()
    if written == version("wrongway"):
        return scenario
    note = (
        f"The report was written by version {written}, and this is {version('wrongway')}: "
        "figures may differ."
    )
    return dataclasses.replace(scenario, notes=(*scenario.notes, note))
