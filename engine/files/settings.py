"""Reading and writing scenario.toml, and a workbook's sheet of settings."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import tomli_w

from engine.files.migrations import format_1
from engine.files.sheets.cells import AmbiguousCellError, CellError, as_text
from engine.files.sheets.encodings import decode
from engine.files.sheets.sheet import Sheet
from engine.files.tables.parsing import read_value
from engine.scenario import Fault
from engine.scenario.columns import Column, columns, nested
from engine.scenario.faults import SETTINGS, refusal, shorten
from engine.scenario.parts import OPTIONAL_SECTIONS, SECTIONS
from engine.scenario.rates import Rates
from engine.scenario.scenario import UNREAD
from engine.scenario.settings import Heading

FORMAT = 2
MOST_BYTES = 1 << 20


def _value(given: Any, column: Column) -> Any:
    if column.many and not isinstance(given, dict):
        listed = given if isinstance(given, list) else re.split(r";|,\s", as_text(given))
        return tuple(_value(each, replace(column, many=False)) for each in listed)
    if isinstance(given, dict | list):
        raise CellError("is not a single value")
    plain = column.kind == "text" and isinstance(given, str)
    return given.strip() if plain else read_value(given, column)


@dataclass
class Settings:
    """Settings as read. `format` is the one that they state; `values` are in today's."""

    format: int = FORMAT
    values: dict[str, Any] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    notes: tuple[str, ...] = ()

    def table(self, given: Any, key: str) -> dict[str, Any]:
        """`given` if it is a TOML table. Otherwise an empty one, and a fault is recorded."""
        if isinstance(given, dict):
            return given
        remedy = f"Write [{key}] on a line of its own, with its keys below."
        self.faults.append(
            Fault(file=SETTINGS, column=key, problem="is not a section", remedy=remedy)
        )
        return {}

    def section(self, record: type, given: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        """Unknown keys are passed on, for validation to refuse."""
        values = dict(given)
        for name, column in columns(record).items():
            if name not in given:
                continue
            if inner := nested(record).get(name):
                table = self.table(given[name], prefix + name)
                values[name] = self.section(inner, table, f"{prefix}{name}.")
                continue
            try:
                values[name] = _value(given[name], column)
                if values[name] == "":
                    del values[name]
            except CellError as error:
                problem = (
                    "could be read two ways" if isinstance(error, AmbiguousCellError) else error
                )
                place = {"file": SETTINGS, "column": prefix + name, "value": str(given[name])}
                self.faults.append(
                    Fault(problem=str(problem), remedy=column.help, row=None, choices=(), **place)
                )
                values[name] = UNREAD
        return values


def _format(stated: Any) -> int:
    if stated is None:
        raise refusal(SETTINGS, "does not state its format", f"Begin it with: format = {FORMAT}")
    if isinstance(stated, int) and stated > FORMAT:
        problem = f"is in format {stated}, and this version reads up to format {FORMAT}"
        raise refusal(SETTINGS, problem, "Upgrade Wrongway.")
    if (number := str(stated).removesuffix(".0")) not in ("1", "2"):
        problem = f'"{shorten(str(stated))}" is not a format'
        raise refusal(SETTINGS, problem, f"Write: format = {FORMAT}")
    return int(number)


def read_settings(data: bytes, answer: str | None = None) -> Settings:
    """The settings in the bytes of scenario.toml. `answer` settles its text encoding.

    Raises `InputError` if the file is too large or is not valid TOML.
    """
    if len(data) > MOST_BYTES:
        problem = f"is above the limit of {MOST_BYTES >> 20} MB"
        raise refusal(SETTINGS, problem, "Keep only settings in it.")
    decoded = decode(SETTINGS, data, answer)
    try:
        document = tomllib.loads(re.sub(r"\r\n?", "\n", decoded.text))
    except (ValueError, RecursionError) as error:
        remedy = "Correct that line: text takes straight quotes, and a date must exist."
        raise refusal(SETTINGS, f"is not valid TOML: {shorten(str(error), 120)}", remedy) from None
    return _interpret(document, decoded.notes)


def read_settings_sheet(sheet: Sheet) -> Settings:
    """A workbook's settings: under a header, a key such as rates.USD.sigma and its value a row.

    A sheet that states no format is in format 1, whose workbooks never did.
    """
    document: dict[str, Any] = {}
    for key, value, *_ in ((*row, None, None) for row in sheet.rows[1:]):
        if as_text(key) and as_text(value):
            *sections, name = as_text(key).split(".")
            table = document
            for section in sections:
                table = table.setdefault(section, {}) if isinstance(table, dict) else table
            if not isinstance(table, dict) or name in table:
                raise refusal(sheet.place, f"sets {shorten(as_text(key))} twice", "Keep one row.")
            table[name] = value
    return _interpret({"format": 1} | document, ())


def _interpret(document: dict[str, Any], notes: tuple[str, ...]) -> Settings:
    settings = Settings(_format(document.pop("format", None)), notes=notes)
    if settings.format == 1:
        stated = settings.table(document.get("conventions", {}), "conventions")
        document["conventions"] = format_1.CONVENTIONS | stated
        format_1.state_pd_margin(document)
    rates = {
        currency.upper(): settings.section(
            Rates, settings.table(given, f"rates.{currency}"), f"rates.{currency}."
        )
        for currency, given in settings.table(document.pop("rates", {}), "rates").items()
    }
    sections = {
        name: settings.section(record, settings.table(document.pop(name, {}), name), f"{name}.")
        for name, record in SECTIONS.items()
        if name in document or name not in OPTIONAL_SECTIONS
    }
    settings.values = settings.section(Heading, document, "") | {"rates": rates} | sections
    return settings


def write_settings(values: Mapping[str, Any]) -> bytes:
    """The bytes of scenario.toml in today's format. Values that are None are left out."""

    def stated(table: Mapping[str, Any]) -> dict[str, Any]:
        given = {key: value for key, value in table.items() if value is not None}
        return {k: stated(v) if isinstance(v, dict) else v for k, v in given.items()}

    return tomli_w.dumps({"format": FORMAT} | stated(values)).encode()
