"""The mapping file: how a bank's exports are read, saved so that tomorrow's need no question."""

import dataclasses
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import tomli_w

from engine.files.assembly.valuation import VALUATION_DATE
from engine.files.settings import FORMAT, MOST_BYTES, read_settings, write_settings
from engine.files.sheets.encodings import decode
from engine.files.tables.headers import TABLE
from engine.files.tables.parsing import MARKS, ORDERS
from engine.files.tables.reading import Answers, Reading, column_topic
from engine.scenario import InputError, Scenario
from engine.scenario.faults import refusal, shorten
from engine.scenario.scenario import parts_of

NAME = "mapping.toml"
_VERSION = 1
_PREAMBLE = "# How Wrongway reads these exports. Upload it with them, or pass it as --mapping.\n"
_GROUPS = {"columns": "column: ", "values": "value: ", "names": "name: ", "units": "unit: "}
"""The answers that the file lists apart, by the start of their topics."""


@dataclass(frozen=True)
class FileMapping:
    """The answers about one sheet, by topic. `header` tells it again under another name."""

    name: str
    header: tuple[str, ...]
    answers: Mapping[str, str]


@dataclass(frozen=True)
class SavedMapping:
    """`settings` are those of the book, without its date, for a new book to start from."""

    files: tuple[FileMapping, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    def entry(self, place: str, rows: Iterable[Sequence[str]]) -> FileMapping | None:
        """The entry for a sheet with these first rows.

        Names are compared without their digits, which are mostly dates. A sheet that has another
        name is known by its header, and one that has another header is not the same export.
        """
        titles = [set(row) for row in rows]

        def fit(each: FileMapping) -> tuple[bool, bool, float]:
            header = set(each.header)
            share = max(
                (len(header & row) / len(header | row) for row in titles if header), default=1
            )
            is_alike = _undated(each.name) == _undated(place)
            return (
                (is_alike and share > 0.5) or (bool(header) and bool(titles) and share == 1),
                is_alike,
                share + (each.name == place),
            )

        best = max(self.files, key=fit, default=None)
        return best if best and fit(best)[0] else None

    def with_settings(self, scenario: Scenario) -> "SavedMapping":
        """With a scenario's settings, so that tomorrow's book has its model and its name."""
        settings = parts_of(scenario)[0]
        del settings["valuation_date"]
        return SavedMapping(self.files, settings)

    def updated(self, newer: "SavedMapping") -> "SavedMapping":
        """With the entries of a newer mapping in place of those for the same exports."""
        replaced = [
            self.entry(each.name, [each.header] if each.header else []) for each in newer.files
        ]
        kept = (each for each in self.files if not any(each is other for other in replaced))
        return SavedMapping((*kept, *newer.files), newer.settings or self.settings)


def _undated(name: str) -> str:
    return re.sub(r"[\d\W_]+", "", name.casefold())


def _learnt(reading: Reading) -> dict[str, str]:
    """What today's cells settled and tomorrow's may not, with the meaning of each column."""
    words = {value: word for word, value in (ORDERS | MARKS).items()}
    settled = {"date order": reading.order, "decimal mark": reading.mark}
    learnt = {topic: words[value] for topic, value in settled.items() if value}
    if reading.sheet.numbers:  # A layout made its columns.
        return learnt
    meanings = {column_topic(title): name for title, name in reading.assigned.items()}
    return {TABLE: reading.table} | meanings | learnt


def learn(
    headers: Mapping[str, Sequence[str]],
    readings: Iterable[Reading],
    answers: Answers,
    scenario: Scenario | None,
) -> SavedMapping:
    """The mapping of the sheets with these headers, by place, as they were just read."""
    by_place: dict[str, dict[str, str]] = {each.place: _learnt(each) for each in readings}
    for (place, topic), answer in answers.items():
        if not (topic == VALUATION_DATE and answer[:1].isdigit()):  # Tomorrow has another.
            by_place.setdefault(place, {})[topic or ""] = answer
    files = (FileMapping(p, tuple(headers.get(p, ())), a) for p, a in by_place.items())
    learnt = SavedMapping(tuple(files))
    return learnt.with_settings(scenario) if scenario else learnt


def write_mapping(mapping: SavedMapping) -> bytes:
    """TOML that a person can read and correct."""
    entries = []
    for each in mapping.files:
        entry: dict[str, Any] = {"name": each.name, "header": list(each.header)}
        for topic, answer in each.answers.items():
            group = next((g for g, start in _GROUPS.items() if topic.startswith(start)), "answers")
            if topic == TABLE:
                entry[TABLE] = answer
            else:
                entry.setdefault(group, {})[topic.removeprefix(_GROUPS.get(group, ""))] = answer
        entries.append(entry)
    document: dict[str, Any] = {"mapping": _VERSION, "file": entries}
    if mapping.settings:
        document["settings"] = tomllib.loads(write_settings(mapping.settings).decode())
    return (_PREAMBLE + tomli_w.dumps(document)).encode()


def is_mapping(name: str, data: bytes) -> bool:
    """Whether a file is a mapping, and not a scenario's settings."""
    text = data[:2000].replace(b"\0", b"")
    return name.lower().endswith(".toml") and bool(re.search(rb"(?m)^\W*mapping\s*=", text))


def _entry(entry: Mapping[str, Any]) -> FileMapping:
    answers = {TABLE: entry[TABLE]} if TABLE in entry else {}
    for group in entry.keys() - {"name", "header", TABLE}:
        start = "" if group == "answers" else _GROUPS[group]
        answers |= {start + topic: answer for topic, answer in entry[group].items()}
    header = tuple(entry.get("header", ()))
    if not all(isinstance(text, str) for text in (entry["name"], *header, *answers.values())):
        raise TypeError
    return FileMapping(entry["name"], header, answers)


def read_mapping(name: str, data: bytes) -> SavedMapping:
    """The mapping saved in a file. Raises `InputError` if the file is not a valid one."""
    remedy = "Save it again from the dashboard, or with wrongway import --write-mapping."
    if len(data) > MOST_BYTES:
        raise refusal(name, f"is above the limit of {MOST_BYTES >> 20} MB", remedy)
    text = decode(name, data).text
    try:
        document = tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        raise refusal(name, f"is not valid TOML: {shorten(str(error), 120)}", remedy) from None
    if document.get("mapping") != _VERSION:
        raise refusal(name, f"does not begin with mapping = {_VERSION}", remedy)
    try:
        files = tuple(map(_entry, document.get("file", ())))
        stated = tomli_w.dumps({"format": FORMAT} | document.get("settings", {}))
    except (AttributeError, KeyError, TypeError):
        problem = "has an entry that is not a file's name with its columns and answers as text"
        raise refusal(name, problem, remedy) from None
    settings = read_settings(stated.encode())
    if settings.faults:
        raise InputError(dataclasses.replace(fault, file=name) for fault in settings.faults)
    return SavedMapping(files, settings.values if "settings" in document else {})
