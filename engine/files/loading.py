"""Files to a scenario: a whole one, or some tables laid over an open one."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from engine.files import archive
from engine.files.cells import fold
from engine.files.headers import coverage, identify, known_names
from engine.files.settings import read_settings
from engine.files.sheets import Sheet, read_sheets
from engine.files.tables import Answers, Reading, read_table
from engine.runtime.locations import EXAMPLES
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.checks import NO_OWN_NAME
from engine.scenario.faults import FIRST_ROW, SETTINGS, listing
from engine.scenario.rows import TABLES
from engine.scenario.scenario import build, parts_of

CARRIED_TABLES = (
    "swaption_vols", "cap_vols", "positions", "credit_spreads", "basket", "ratings", "obligors",
)  # fmt: skip
"""Part of the format, but read by no analysis of this version."""
_TABLE_LIST = listing(TABLES)


def _named(name: str, tables: Mapping[str, type] | tuple[str, ...]) -> str | None:
    return next((table for table in tables if fold(table) == fold(Path(name).stem)), None)


class _Assembly:
    """Gathers the parts of a scenario, and every fault met on the way."""

    def __init__(self, base: Scenario | None, answers: Answers) -> None:
        self.settings, self.tables = parts_of(base) if base else ({}, {})
        self.carried = dict(base._carried) if base else {}
        self.answers = answers
        self.readings: dict[str, Reading] = {}
        self.unreadable: set[str] = set()
        self.faults: list[Fault] = []
        self.notes: list[str] = []

    def add_settings(self, data: bytes) -> None:
        read = read_settings(data)
        self.settings = read.values
        self.faults += read.faults
        self.notes += read.notes
        self.carried.pop(SETTINGS, None)
        if read.carried:
            self.carried[SETTINGS] = tomli_w.dumps(read.carried).encode()
            sections = listing([f"[{name}]" for name in read.carried], "and")
            self.notes.append(f"{SETTINGS}: kept, but not used by this version: {sections}.")

    def add_sheet(self, table: str, sheet: Sheet) -> None:
        if table in self.readings:
            problem = f"is a second {table} table, after {self.readings[table].place}"
            self.faults.append(Fault(file=sheet.place, problem=problem, remedy="Keep only one."))
            return
        reading = self.readings[table] = read_table(table, sheet, self.answers)
        self.tables[table] = reading.rows
        self.faults += reading.faults
        self.notes += reading.notes
        if any(fault.column is None for fault in reading.faults):
            self.unreadable.add(table)

    def add_file(self, name: str, data: bytes, *, by_name_only: bool) -> None:
        table = _named(name, TABLES)
        if _named(name, CARRIED_TABLES):
            self.carried[Path(name).name] = data
            self.notes.append(f"{name}: kept, but not used by this version.")
        elif by_name_only and not table:
            self.notes.append(f"{name}: left out, since it is not named after a table.")
        else:
            try:
                self._add_sheets(name, read_sheets(name, data, known_names), table)
            except InputError as error:
                self.faults += error.faults
                self.unreadable |= {table} if table else set(TABLES)

    def _add_sheets(self, name: str, sheets: list[Sheet], table: str | None) -> None:
        tables = [identify(sheet) for sheet in sheets]
        if table and table not in tables and sheets:
            best = max(range(len(sheets)), key=lambda index: coverage(table, sheets[index]))
            tables[best] = table
        if not any(tables):
            remedy = f"Give it the columns of a template, and name it {_TABLE_LIST}."
            raise archive.refusal(name, "holds no table that can be recognised", remedy)
        for sheet, held in zip(sheets, tables, strict=True):
            if held:
                self.add_sheet(held, sheet)
            elif sheet.rows and sheet.name != "columns":
                self.notes.append(f"{sheet.place}: left out, since it is not {_TABLE_LIST}.")

    def _apply_answers(self) -> None:
        if currency := self.answers.get((SETTINGS, "currency")):
            rates, previous = self.settings["rates"], self.settings.get("currency")
            if currency not in rates and previous in rates:
                rates[currency] = rates.pop(previous)
                self.notes.append(f"The rate model of {previous} now serves {currency}: check it.")
            self.settings["currency"] = currency
        if own_name := self.answers.get((SETTINGS, "xva.own_name")):
            self.settings["xva"]["own_name"] = None if own_name == NO_OWN_NAME else own_name

    def _placed(self, fault: Fault) -> Fault:
        """A validation fault, as the user's own file has it."""
        reading = self.readings.get(fault.file)
        if reading is None:
            return fault
        if fault.row is None:
            return dataclasses.replace(fault, file=reading.place)
        index = fault.row - FIRST_ROW
        texts = reading.texts.get(fault.column or "")
        value = texts[index] if texts and fault.value else fault.value
        return dataclasses.replace(
            fault, file=reading.place, row=reading.numbers[index], value=value
        )

    def finish(self) -> Scenario:
        self._apply_answers()
        try:
            scenario = build(self.settings, self.tables, frozenset(self.unreadable))
        except InputError as error:
            self.faults += map(self._placed, error.faults)
        if self.faults:
            raise InputError(sorted(self.faults, key=lambda fault: (fault.file, fault.row or 0)))
        carried = tuple(sorted(self.carried.items()))
        return dataclasses.replace(scenario, notes=tuple(self.notes), _carried=carried)


def read_files(
    files: Mapping[str, bytes], base: Scenario | None = None, answers: Answers | None = None
) -> Scenario:
    """A whole scenario from its files; or, given `base`, that scenario with these files in it."""
    assembly = _Assembly(base, answers or {})
    settings = [name for name in files if name.lower() == SETTINGS]
    if base is None and not settings:
        remedy = "Add one with format, valuation_date, currency and a [rates] section."
        raise archive.refusal(SETTINGS, "is missing", remedy)
    for name in settings:
        assembly.add_settings(files[name])
    for name, data in files.items():
        if name not in settings:
            assembly.add_file(name, data, by_name_only=base is None)
    return assembly.finish()


def read_uploads(files: Mapping[str, bytes], base: Scenario, answers: Answers) -> Scenario:
    """A zip replaces the open scenario. Other files replace their own table, in it or the zip."""
    zips = [name for name in files if name.lower().endswith(".zip")]
    if len(zips) > 1:
        raise archive.refusal(zips[1], "is a second scenario", "Upload one zip at a time.")
    loose = {name: data for name, data in files.items() if name not in zips}
    if zips:
        base = read_files(archive.read_zip(zips[0], files[zips[0]]), None, answers)
    return read_files(loose, base, answers) if loose else base


def read_edited(table: str, sheet: Sheet, base: Scenario) -> Scenario:
    """`base` with one table as it stands in an editor."""
    assembly = _Assembly(base, {})
    assembly.add_sheet(table, sheet)
    return dataclasses.replace(assembly.finish(), notes=base.notes)


def examples() -> list[str]:
    """The names of the shipped scenarios."""
    return sorted(path.parent.name for path in EXAMPLES.glob(f"*/{SETTINGS}"))


def load_example(name: str) -> Scenario:
    return read_files(archive.read_path(EXAMPLES / name))


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a folder, a zip of one, or a shipped example's name.

    Raises `InputError`, which lists every fault.
    """
    if os.path.exists(source):  # noqa: PTH110 (Path.exists raises on a name that is too long.)
        return read_files(archive.read_path(Path(source)))
    if str(source) in examples():
        return load_example(str(source))
    remedy = f"Name a folder, a zip, or an example: {listing(examples())}."
    raise archive.refusal(str(source), "does not exist", remedy)
