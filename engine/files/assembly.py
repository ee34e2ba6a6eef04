"""Putting files together into a scenario, or laying them over an open one."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from engine.files import archive, format_1, quote_sheets, references
from engine.files.cells import fold
from engine.files.headers import choose_table, coverage, known_names
from engine.files.layouts import rewrite
from engine.files.layouts.source import Source
from engine.files.read_log import ReadLog, read_log
from engine.files.settings import Settings, read_settings, read_settings_sheet
from engine.files.sheets import Sheet, read_sheets
from engine.files.tables import Answers, Reading, read_table
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.checks import ADD_MISSING, NO_OWN_NAME
from engine.scenario.columns import field_of
from engine.scenario.faults import FIRST_ROW, SETTINGS, Origin, listing, refusal
from engine.scenario.parts import BOOK_TABLES, KEYS, TABLES
from engine.scenario.scenario import build, parts_of

_TABLE_LIST = f"{', '.join(BOOK_TABLES)} or another table"


def named_after(name: str, tables: Iterable[str]) -> str | None:
    return next((table for table in tables if fold(table) == fold(Path(name).stem)), None)


class Assembly:
    """Gathers the parts of a scenario, and every fault met on the way."""

    def __init__(self, base: Scenario | None, answers: Answers) -> None:
        self.settings, self.tables = parts_of(base) if base else ({}, {})
        self.set_aside = base._set_aside if base else ()
        self.answers, self.from_files_alone = answers, base is None
        self.settings_place: str | None = None
        self.is_format_1 = False
        self.readings: dict[str, Reading] = {}
        self.unreadable: set[str] = set()
        self.faults: list[Fault] = []
        self.notes: list[str] = []

    @property
    def parts_read(self) -> set[str]:
        return {*self.readings, *["settings"] * bool(self.settings_place)}

    def read_logs(self) -> tuple[ReadLog, ...]:
        """How each table that has rows was read, once `finish` has found no fault."""
        return tuple(read_log(table, each) for table, each in self.readings.items() if each.rows)

    def _add_settings(self, place: str, read: Settings) -> None:
        if self.settings_place:
            problem = f"holds settings, and so does {self.settings_place}"
            raise refusal(place, problem, "Keep only one.")
        self.settings_place = place
        self.settings, self.is_format_1 = read.values, read.format == 1
        self.faults += map(self._placed, read.faults)
        self.notes += read.notes

    def add_sheet(self, table: str, sheet: Sheet) -> None:
        if table in self.readings:
            problem = f"is a second {table} table, after {self.readings[table].place}"
            self.faults.append(Fault(file=sheet.place, problem=problem, remedy="Keep only one."))
            return
        reading = self.readings[table] = read_table(table, sheet, self.answers)
        self.tables[table] = list(reading.rows)
        self.faults += reading.faults
        self.notes += reading.notes
        if any(fault.column is None for fault in reading.faults):
            self.unreadable.add(table)

    def add_files(self, files: Mapping[str, bytes], *, by_name_only: bool) -> None:
        """Settings and the book come first, since a layout may need the date or the names."""

        def turn(name: str) -> tuple[bool, bool]:
            return not name.lower().endswith(".toml"), named_after(name, BOOK_TABLES) is None

        archive.check_total(
            f for f in files.items() if not by_name_only or named_after(f[0], TABLES)
        )
        for name in sorted(files, key=turn):
            self._add_file(name, files[name], by_name_only)

    def _add_file(self, name: str, data: bytes, by_name_only: bool) -> None:
        table, encoding = named_after(name, TABLES), self.answers.get((name, "encoding"))
        if name.lower() == SETTINGS or (name.lower().endswith(".toml") and not by_name_only):
            self._add_settings(name, read_settings(data, self.answers.get((SETTINGS, "encoding"))))
        elif by_name_only and not table:
            self.notes.append(f"{name}: left out, since it is not named after a table.")
        elif by_name_only and self.is_format_1 and table not in format_1.tables():
            self.notes.append(
                f"{name}: left out, since format 1 has no such table. {format_1.UPGRADE}"
            )
        else:
            try:
                self._add_sheets(name, read_sheets(name, data, known_names, encoding), table)
            except InputError as error:
                self.faults += error.faults
                self.unreadable |= {table} if table else set(TABLES)

    def _add_rewritten(self, sheet: Sheet, table: str | None) -> bool:
        """Whether the sheet has a layout of its own, from which its tables were taken."""
        if len(sheet.rows) == 1:
            return False
        source = Source(sheet, table, self.answers, self.settings, self.tables)
        tables = rewrite(source)
        self.notes += source.notes
        for name, rewritten in tables.items():
            self.add_sheet(name, rewritten)
            self.tables[name] = [*self.tables[name], *source.kept.get(name, ())]
        self.settings.update(source.new_settings)
        return bool(tables)

    def _add_sheets(self, name: str, sheets: list[Sheet], table: str | None) -> None:
        for sheet in sheets:
            if len(sheets) > 1 and fold(sheet.name) == "settings" and not table:
                self._add_settings(sheet.place, read_settings_sheet(sheet))
                sheets = [other for other in sheets if other is not sheet]
        plain = [sheet for sheet in sheets if not self._add_rewritten(sheet, table)]
        if len(plain) < len(sheets):
            sheets, table = plain, None
        tables = [
            table
            if table and len(sheets) == 1
            else choose_table(s, self.answers.get((s.place, "table")))
            for s in sheets
        ]
        if table and table not in tables and sheets:
            best = max(range(len(sheets)), key=lambda index: coverage(table, sheets[index]))
            tables[best] = table
        if not any(tables) and sheets is not plain:
            remedy = f"Give it the columns of a template, and name it after {_TABLE_LIST}."
            raise refusal(name, "holds no table that can be recognised", remedy)
        for sheet, held in zip(sheets, tables, strict=True):
            if held:
                current = format_1.migrated(held, sheet) if self.is_format_1 else sheet
                for each in quote_sheets.as_tables(held, current).items():
                    self.add_sheet(*each)
            elif sheet.rows and sheet.name != "columns":
                self.notes.append(f"{sheet.place}: left out, since it is not {_TABLE_LIST}.")

    def _apply_answers(self) -> None:
        place = self.settings_place or "settings"
        if currency := self.answers.get((place, "currency")):
            rates, previous = self.settings["rates"], self.settings.get("currency")
            if currency not in rates and previous in rates:
                rates[currency] = rates.pop(previous)
                self.notes.append(f"The rate model of {previous} now serves {currency}: check it.")
            self.settings["currency"] = currency
        if own_name := self.answers.get((place, "xva.own_name")):
            self.settings["xva"]["own_name"] = None if own_name == NO_OWN_NAME else own_name

    def _add_missing(self) -> None:
        """Rows for the netting sets and counterparties that are named but absent, as asked."""
        for table, target in (("trades", "netting_sets"), ("netting_sets", "counterparties")):
            key = KEYS[target]

            def names(rows: list[Any], key: str = key) -> dict[str, None]:
                given = (field_of(row, key) for row in rows)
                return dict.fromkeys(name for name in given if isinstance(name, str))

            rows = self.tables.setdefault(target, [])
            known = names(rows)
            missing = [name for name in names(self.tables.get(table, [])) if name not in known]
            if target == "netting_sets":
                terms = {"netting": True, "margined": False}
                rows += [{key: name, "counterparty": name} | terms for name in missing]
                assumed = "netted, not margined, and its own counterparty"
            else:
                rows += [{key: name, "recovery": 0.4} for name in missing]
                assumed = "given 40% recovery and no hazard rate"
            if missing:
                self.notes.append(f"Added to {target}: {listing(missing, 'and')}, each {assumed}.")

    def _placed(self, fault: Fault) -> Fault:
        """A validation fault, as the user's own file has it."""
        if fault.file == SETTINGS:
            return dataclasses.replace(fault, file=self.settings_place or "settings")
        reading, origin = self.readings.get(fault.file), self._origins.get(fault.file)
        texts = reading.texts.get(fault.column or "", []) if reading else []
        if fault.value and fault.row and fault.row - FIRST_ROW < len(texts):
            fault = dataclasses.replace(fault, value=texts[fault.row - FIRST_ROW])
        return origin.placed(fault) if origin else fault

    @cached_property
    def _origins(self) -> dict[str, Origin]:
        """Once all is read. A table that has no file is named as the file to add."""
        absent = {table: Origin(table, f"{table}.csv") for table in TABLES if self.from_files_alone}
        return absent | {
            table: Origin(table, reading.place, tuple(reading.numbers))
            for table, reading in self.readings.items()
        }

    def finish(self, *, respell: bool = True) -> Scenario:
        self._apply_answers()
        if respell:
            self.notes += references.respell(self.readings, self.tables)
        if isinstance(currency := self.settings.get("currency"), str):
            self.faults += references.foreign_amounts(self.readings, self.tables, currency)
        if ADD_MISSING in self.answers.values():
            self._add_missing()
        try:
            scenario = build(self.settings, self.tables, frozenset(self.unreadable))
        except InputError as error:
            self.faults += map(self._placed, error.faults)
        if self.faults:
            raise InputError(sorted(self.faults, key=lambda fault: (fault.file, fault.row or 0)))
        origins = tuple(self._origins.values()) if self.from_files_alone else ()
        return dataclasses.replace(
            scenario, notes=tuple(self.notes), _set_aside=self.set_aside, _origins=origins
        )
