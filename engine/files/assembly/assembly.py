"""Putting files together into a scenario, or laying them over an open one."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from engine.files import archive
from engine.files.assembly import leaving_out, parties, references, valuation
from engine.files.assembly.gathered import Gathered
from engine.files.layouts import rewrite
from engine.files.layouts.source import Source
from engine.files.migrations import format_1
from engine.files.settings import Settings, read_settings, read_settings_sheet
from engine.files.sheets.cells import fold
from engine.files.sheets.excel import read_workbook
from engine.files.sheets.sheet import Sheet, read_csv
from engine.files.tables import quote_sheets
from engine.files.tables.headers import TABLE, choose_table, coverage, known_names, table_question
from engine.files.tables.matching import guess_table
from engine.files.tables.parsing import read_table
from engine.files.tables.read_log import ReadLog, read_log
from engine.files.tables.reading import LEAVE_OUT, NOT_USED, Answers, Circumstances, Reading
from engine.market.indices import find_index
from engine.notes import Caution
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.checks import NO_OWN_NAME
from engine.scenario.columns import field_of
from engine.scenario.faults import SETTINGS, Origin, refusal
from engine.scenario.parts import BOOK_TABLES, TABLES
from engine.scenario.scenario import build, parts_of

_TABLE_LIST = f"{', '.join(BOOK_TABLES)} or another table"
_SUBJECTS = {"trades": "trade_id", "curves": "currency", "credit_spreads": "name", "fx": "pair"}
"""The column by which two files of one table are seen to be about the same things."""

SheetCache = dict[tuple[str, bytes, str | None], list[Sheet]]
"""The sheets of files that were parsed before, by name, contents and encoding."""


def named_after(name: str, tables: Iterable[str]) -> str | None:
    """The table whose name a file has, in any case and spacing."""
    return next((table for table in tables if fold(table) == fold(Path(name).stem)), None)


def _read_sheets(name: str, data: bytes, encoding: str | None) -> list[Sheet]:
    if name.lower().endswith(archive.UNREAD_SUFFIXES):
        raise refusal(name, "is in a format that is not read", "Save it as .xlsx or as CSV.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        problem = "is an old or password-protected Excel file"
        raise refusal(name, problem, "Save it as .xlsx with no password, or as CSV.")
    if data.startswith(archive.ZIP_MARK) or name.lower().endswith((".xlsx", ".xlsm")):
        return read_workbook(name, data)
    return [read_csv(name, data, known_names, encoding)]


def _curve_of(quote: Any) -> tuple[Any, ...]:
    """Which curve a quote belongs to: its currency, and the term rate that it forwards, if any."""
    name, curve = field_of(quote, "index"), field_of(quote, "curve")
    index = find_index(name) if isinstance(name, str) else None
    forwards = index.tenor if index and not index.is_overnight else None
    return field_of(quote, "currency"), forwards or (None if curve == "discount" else curve)


@dataclass(frozen=True)
class _Job:
    """A sheet to be read as `table`, or through a layout, for which the table is only a hint."""

    sheet: Sheet
    table: str | None
    has_layout: bool = False


class Assembly(Gathered):
    """Gathers the parts of a scenario, and every fault met on the way.

    With no `base`, `settings` are those that a new book starts from.
    """

    def __init__(
        self,
        base: Scenario | None,
        answers: Answers,
        *,
        as_saved: bool = False,
        settings: Mapping[str, Any] | None = None,
        cache: SheetCache | None = None,
    ) -> None:
        super().__init__(base, answers, *(parts_of(base) if base else ({}, {})))
        if not base:
            self.settings = copy.deepcopy(dict(settings or {}))
        self.stated_currency: str | None = self.settings.get("currency")
        self.as_saved, self.cache = as_saved, {} if cache is None else cache
        self.is_format_1 = False
        self.unreadable: set[str] = set()
        self.sheets: dict[str, Sheet] = {}
        """Every sheet that has cells, by its place, whether or not it was used."""
        self._kept: dict[str, list[Any]] = {}

    @property
    def parts_read(self) -> set[str]:
        """The names of the tables that were read, and "settings" if those were too."""
        tables = {reading.table for reading in self.readings}
        return tables | {"settings"} if self.settings_place else tables

    def all_faults(self) -> list[Fault]:
        """The faults that were met in reading, before the scenario is validated."""
        return [*self.faults, *(fault for each in self.readings for fault in each.faults)]

    def read_logs(self) -> tuple[ReadLog, ...]:
        """How each table that has rows was read, once `finish` has found no fault."""
        return tuple(read_log(each) for each in self.readings if each.rows)

    def _add_settings(self, place: str, read: Settings) -> None:
        if self.settings_place:
            problem = f"holds settings, and so does {self.settings_place}"
            raise refusal(place, problem, "Keep only one.")
        self.settings_place = place
        self.settings, self.is_format_1 = read.values, read.format == 1
        self.faults += self.placed(read.faults)
        self.notes += read.notes

    def _drop_other_days(self, new: Reading) -> None:
        """Of two files on the same things for two days, keep the trades' day, or the later."""
        subject = _SUBJECTS.get(new.table, "")
        days = [each.as_of for each in self.read("trades") if new.table != "trades"]
        for old in self.read(new.table)[:-1] if subject and new.as_of else ():
            shared = {row.get(subject) for row in old.rows} & {row.get(subject) for row in new.rows}
            if shared and old.as_of not in (None, new.as_of):
                worse, better = sorted((old, new), key=lambda r: (r.as_of in days, str(r.as_of)))
                self.readings = [each for each in self.readings if each is not worse]
                self.notes.append(
                    f"{worse.place}: it is left out, since it is as of {worse.as_of}, and "
                    f"{better.place} has the same things as of {better.as_of}."
                )

    def add_sheet(self, table: str, sheet: Sheet, kept: list[Any] | None = None) -> None:
        """Read a sheet as a table. It replaces the open table, but for the rows that are `kept`.

        When importing, several files may make up one table.
        """
        if self.read(table) and not self.importing:
            problem = f"is a second {table} table, after {self.read(table)[0].place}"
            self.faults.append(Fault(file=sheet.place, problem=problem, remedy="Keep only one."))
            return
        today = None if self.base else self.settings.get("valuation_date")
        circumstances = Circumstances(self.answers, self.importing, self.as_saved)
        reading = read_table(
            table, sheet, circumstances, today if isinstance(today, date) else None
        )
        if (
            table == "curves"
            and kept is None
            and (reading.as_of or "currency" not in reading.titles)
        ):
            renewed = set(map(_curve_of, reading.rows))
            kept = [
                quote for quote in self.tables.get(table, ()) if _curve_of(quote) not in renewed
            ]
        self._kept[table] = [row for row in kept or () if not isinstance(row, dict)]
        self.readings.append(reading)
        self._drop_other_days(reading)
        read = [row for each in self.read(table) for row in each.rows]
        self.tables[table] = [*read, *self._kept[table]]
        if table == "trades" and self.importing and not self.read("left_out"):
            self.tables["left_out"] = []
        if any(f.column is None and f.row is None and not f.choices for f in reading.faults) or (
            not self.importing and any(fault.column is None for fault in reading.faults)
        ):
            self.unreadable.add(table)

    def add_files(self, files: Mapping[str, bytes], *, by_name_only: bool) -> None:
        """Read a scenario's own files, which go `by_name_only`, or else import any files.

        Settings come first, then the book, and last the layouts, which may need its date or names.
        """
        self.importing = not by_name_only
        archive.check_total(f for f in files.items() if self.importing or named_after(f[0], TABLES))
        jobs: list[_Job] = []
        for name in sorted(files, key=lambda name: not name.lower().endswith(".toml")):
            jobs += self._jobs(name, files[name])

        def turn(job: _Job) -> int:
            return BOOK_TABLES.index(job.table) if job.table in BOOK_TABLES else len(BOOK_TABLES)

        for job in sorted((job for job in jobs if not job.has_layout), key=turn):
            table, sheet = str(job.table), job.sheet
            current = format_1.migrated(table, sheet) if self.is_format_1 else sheet
            for each in quote_sheets.as_tables(table, current).items():
                self.add_sheet(*each)
            self._take_stock()
        for job in sorted((job for job in jobs if job.has_layout), key=turn):
            try:
                self._add_rewritten(job)
            except InputError as error:
                self._refuse(error, job.table)

    def _take_stock(self) -> None:
        valuation.take_stated_date(self)
        if self.is_new_book and (code := self.stated_currency or valuation.likely_currency(self)):
            self.settings["currency"] = code

    def _refuse(self, error: InputError, table: str | None) -> None:
        self.faults += error.faults
        self.unreadable |= {table} if table else set(TABLES)

    def _parsed(self, name: str, data: bytes) -> list[Sheet]:
        key = name, data, self.answers.get((name, "encoding"))
        if key not in self.cache:
            self.cache[key] = _read_sheets(*key)
        return self.cache[key]

    def sheets_in(self, files: Mapping[str, bytes]) -> dict[str, Sheet]:
        """The sheets of those files that can be parsed, by place. Nothing is added."""
        sheets: dict[str, Sheet] = {}
        for name, data in files.items():
            with suppress(InputError):
                sheets |= {sheet.place: sheet for sheet in self._parsed(name, data)}
        return sheets

    def _jobs(self, name: str, data: bytes) -> list[_Job]:
        table = named_after(name, TABLES)
        if name.lower() == SETTINGS or (name.lower().endswith(".toml") and self.importing):
            answer = self.answers.get((SETTINGS, "encoding"))
            self._add_settings(name, read_settings(data, answer))
        elif not (self.importing or table):
            self.notes.append(f"{name}: it is left out, since it is not named after a table.")
        elif not self.importing and name.lower().endswith(archive.UNREAD_SUFFIXES):
            self.notes.append(
                f"{name}: it is left out, since its format is not read. Save it as .xlsx or CSV."
            )
        elif not self.importing and self.is_format_1 and table not in format_1.tables():
            note = f"{name}: it is left out, since format 1 has no such table. {format_1.UPGRADE}"
            self.notes.append(note)
        else:
            try:
                return self._sheet_jobs(name, self._parsed(name, data), table)
            except InputError as error:
                self._refuse(error, table)
        return []

    def _source(self, sheet: Sheet, table: str | None) -> Source:
        return Source(sheet, table, self.answers, self.settings, self.tables, self.importing)

    def _has_layout(self, sheet: Sheet, table: str | None) -> bool:
        source = self._source(sheet, table)
        try:
            return len(sheet.rows) > 1 and bool(rewrite(source) or source.notes)
        except InputError:
            return True

    def _add_rewritten(self, job: _Job) -> None:
        source = self._source(job.sheet, job.table)
        tables = rewrite(source)
        self.notes += source.notes
        for name, rewritten in tables.items():
            self.add_sheet(name, rewritten, source.kept.get(name))
        if tables.keys() & {"trades", "curves"}:
            self._take_stock()
        self.settings.update(source.new_settings)

    def _without_hidden(self, jobs: list[_Job]) -> list[_Job]:
        """A hidden sheet is often an old copy, so a sheet in sight comes before it."""
        kept, in_sight = [], {job.table for job in jobs if not job.sheet.is_hidden}
        for job in jobs:
            place = job.sheet.place
            if not job.sheet.is_hidden or (place, TABLE) in self.answers:
                kept.append(job)
            elif (job.table and job.table in in_sight) or (self.importing and in_sight):
                self.notes.append(f"{place}: it is left out, since the sheet is hidden.")
            else:
                self.notes.append(
                    Caution(f"{place}: it is read although the sheet is hidden. Check it.")
                )
                kept.append(job)
        return kept

    def _sheet_jobs(self, name: str, sheets: list[Sheet], table: str | None) -> list[_Job]:
        """Which table each sheet of a file holds. `table` is the one that it is named after."""
        jobs, plain, alone = [], [], len(sheets) == 1
        for sheet in sheets:
            answer = self.answers.get((sheet.place, TABLE))
            if not alone and fold(sheet.name) == "settings" and not table:
                self._add_settings(sheet.place, read_settings_sheet(sheet))
                continue
            if sheet.rows and sheet.name != "columns":
                self.sheets[sheet.place] = sheet
            if answer == NOT_USED:
                self.notes.append(f"{sheet.place}: it is not used.")
            elif self._has_layout(sheet, answer if answer in TABLES else table):
                jobs.append(_Job(sheet, answer if answer in TABLES else table, has_layout=True))
            elif answer in TABLES:
                jobs.append(_Job(sheet, answer))
            else:
                plain.append(sheet)
        if len(plain) < len(sheets):
            table = None
        held = [table if table and alone else choose_table(sheet) for sheet in plain]
        if table and table not in held and plain:
            likeness = [(coverage(table, sheet), not sheet.is_hidden) for sheet in plain]
            held[likeness.index(max(likeness))] = table
        if not any(held) and len(plain) == len(sheets):
            raise self._unrecognised(name, sheets)
        for sheet, each in zip(plain, held, strict=True):
            if each:
                jobs.append(_Job(sheet, each))
            elif sheet.place in self.sheets:
                self.notes.append(f"{sheet.place}: it is left out, since it is not {_TABLE_LIST}.")
        return self._without_hidden(jobs)

    @staticmethod
    def _unrecognised(name: str, sheets: list[Sheet]) -> InputError:
        problem = "holds no table that can be recognised"
        if not (filled := [sheet for sheet in sheets if len(sheet.rows) > 1]):
            return refusal(name, problem, f"Give it a header and rows, as one of {_TABLE_LIST}.")
        sheet = max(filled, key=lambda each: (not each.is_hidden, len(each.rows)))
        return table_question(sheet, problem, (*TABLES, NOT_USED), guess_table(sheet))

    def _apply_answers(self) -> None:
        place = self.settings_place or "settings"
        if currency := self.answers.get((place, "currency")):
            rates, previous = self.settings["rates"], self.settings.get("currency")
            if currency not in rates and previous in rates:
                rates[currency] = rates.pop(previous)
                self.notes.append(
                    Caution(
                        f"The rate model of {previous} now serves {currency}: check it.", "rates"
                    )
                )
            self.settings["currency"] = currency
        if own_name := self.answers.get((place, "xva.own_name")):
            self.settings["xva"]["own_name"] = None if own_name == NO_OWN_NAME else own_name

    def _complete(self, *, respell: bool) -> None:
        """Everything that needs all the files: the date, the currency, and the names."""
        valuation.settle_date(self)
        if self.is_new_book:
            valuation.settle_currency(self, self.stated_currency)
        self._apply_answers()
        if respell:
            references.respell(self)
            references.match_agreements(self)
        leaving_out.drop_orphans(self)
        parties.place_trades(self)
        if respell:
            references.match_spreads(self)
        parties.add_parties(self)
        references.check_currencies(self)

    def _built(
        self, check: Callable[[Scenario], None] | None
    ) -> tuple[Scenario | None, list[Fault]]:
        try:
            scenario = build(self.settings, self.tables, frozenset(self.unreadable))
            if check:
                check(scenario)
        except InputError as error:
            return None, self.placed(error.faults)
        return scenario, []

    def finish(
        self, *, respell: bool = True, check: Callable[[Scenario], None] | None = None
    ) -> Scenario:
        """The scenario, which `check` may refuse too. Raises `InputError` with every fault."""
        self._complete(respell=respell)
        met = self.all_faults()
        while True:
            scenario, found = self._built(None if met else check)
            if self.importing:
                faults = leaving_out.with_choices(self, met + found)
            else:
                faults = leaving_out.with_advice(met + found)
            if not (gone := leaving_out.leave_out(self, faults)):
                break
            is_general = (bool(f.choices) and LEAVE_OUT not in f.choices for f in met)
            met = [
                f
                for f, stays in zip(met, is_general, strict=True)
                if stays or (f.file, f.row) not in gone
            ]
        if faults or scenario is None:
            raise InputError(sorted(faults, key=lambda fault: (fault.file, fault.row or 0)))
        origins = {} if self.base or self.importing else {t: Origin(t, f"{t}.csv") for t in TABLES}
        for each in self.readings if origins else ():
            origins[each.table] = Origin(each.table, each.place, tuple(each.numbers))
        return dataclasses.replace(
            scenario,
            notes=(*(note for each in self.readings for note in each.notes), *self.notes),
            _set_aside=self.base._set_aside if self.base else (),
            _origins=tuple(origins.values()),
        )
