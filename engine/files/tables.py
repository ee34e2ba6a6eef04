"""From a grid of cells to the rows of an input table, asking where the grid is ambiguous."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from engine.files import cells, units
from engine.files.cells import AmbiguousCellError, CellError, as_text
from engine.files.headers import OWN, header_row, read_header
from engine.files.sheets import Cell, Sheet
from engine.scenario import Fault
from engine.scenario.columns import Column, columns, required
from engine.scenario.faults import closest, listing, shorten
from engine.scenario.parts import TABLES
from engine.scenario.scenario import UNREAD

Answers = Mapping[tuple[str, str | None], str]
"""The choice made for a fault, by the fault's (file, column)."""

NUMERIC = ("money", "rate", "fraction", "number", "count")
UNITS = {"per cent": -2, "basis points": -4, "a fraction": 0}
_SCALES = {"thousands": 3, "millions": 6, "billions": 9, "as written": 0}
_SWAPS = ("with day and month swapped", "as stored")
_TOTALS = ("total", "totals", "grandtotal", "sum")
_ORDERS = {"day first": "day", "month first": "month"}
_MARKS = {"decimal point": ".", "decimal comma": ","}


def read_value(
    cell: Cell, column: Column, power: int = 0, mark: str | None = ".", order: str | None = None
) -> Any:
    """A cell's value. A bare number is multiplied by 10 to the `power`."""
    if column.kind == "date":
        return cells.day(cell, order)
    if column.kind == "tenor":
        return cells.tenor(cell, "", order)
    if column.kind not in NUMERIC:
        return cells.word(cell, column)
    value, unit = cells.number(cell, mark)
    own_power = units.power(column, unit, in_header=False) if unit else power
    if own_power is None:
        raise CellError("has a unit that does not fit")
    value = value.scaleb(own_power)
    if column.kind == "count" and (value != value.to_integral_value() or value.adjusted() > 18):
        raise CellError("is not a whole number")
    return int(value) if column.kind == "count" else float(value)


@dataclass
class Reading:
    """A table as read. `numbers` and `texts` give each row's place and cells, for messages."""

    sheet: Sheet
    rows: list[dict[str, Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    header_number: int = 0
    titles: dict[str, str] = field(default_factory=dict)
    own: list[str] = field(default_factory=list)
    powers: dict[str, int | None] = field(default_factory=dict)
    mark: str | None = None
    order: str | None = None

    @property
    def place(self) -> str:
        return self.sheet.place


def _firsts(column: Sequence[Cell]) -> dict[Cell, int]:
    """Each distinct cell, and the index at which it first stands."""
    firsts: dict[Cell, int] = {}
    for index, cell in enumerate(column):
        firsts.setdefault(cell, index)
    return firsts


class _Reader:
    def __init__(self, table: str, sheet: Sheet, header: int, answers: Answers) -> None:
        self.table, self.sheet, self.described = table, sheet, columns(TABLES[table])
        self.answers = {name: a for (file, name), a in answers.items() if file == sheet.place}
        self.reading = Reading(sheet, notes=list(sheet.notes), header_number=header + 1)
        self.header, self.header_number = sheet.rows[header], header + 1
        self.title = " ".join(as_text(cell) for row in sheet.rows[:header] for cell in row).strip()
        self.asked: set[tuple[str, ...]] = set()
        self.body = self._body()
        self._drop_total()
        self.reading.rows = [{"extra": ()} for _ in self.body]

    def fault(self, problem: str, remedy: str, **place: Any) -> None:
        fault = Fault(file=self.sheet.place, problem=problem, remedy=remedy, **place)
        self.reading.faults.append(fault)

    def cell_fault(self, index: int, name: str, problem: str, remedy: str, *choices: str) -> None:
        row, text = self.reading.numbers[index], self.reading.texts[name][index]
        self.fault(problem, remedy, row=row, column=name, value=text, choices=choices)

    def _body(self) -> list[Sequence[Cell]]:
        below = enumerate(self.sheet.rows[self.header_number :], self.header_number + 1)
        filled = {number: row for number, row in below if any(map(as_text, row))}
        width = len(self.header)
        shortest = max(min(map(len, filled.values()), default=0), width)
        body = []
        for number, row in filled.items():
            if self.sheet.delimiter and (len(row) > shortest or any(map(as_text, row[width:]))):
                problem = f"has {len(row)} cells, but the header has {width}"
                remedy = f"Put quotes around a value that contains {self.sheet.delimiter!r}."
                self.fault(problem, remedy, row=number)
            else:
                body.append(row if len(row) == width else [*row, *[None] * (width - len(row))])
                self.reading.numbers.append(
                    self.sheet.numbers[number - 1] if self.sheet.numbers else number
                )
        return body

    def note(self, text: str) -> None:
        self.reading.notes.append(f"{self.sheet.place}: {text}")

    def _drop_total(self) -> None:
        """A last row that says Total, and otherwise holds only the sums of the rows above it."""
        if len(self.body) < 3 or not self.sheet.form:
            return
        filled = {at: cell for at, cell in enumerate(self.body[-1]) if as_text(cell)}
        sums = [at for at, cell in filled.items() if cells.fold(as_text(cell)) not in _TOTALS]
        if len(sums) != len(filled) - 1 or not sums:
            return
        for at in sums:
            given = [row[at] for row in self.body if at < len(row) and as_text(row[at])]
            mark = max(cells.decimal_marks(given), default=".")
            try:
                *parts, total = (float(cells.number(cell, mark)[0]) for cell in given)
            except CellError:
                return
            if not math.isclose(sum(parts), total, rel_tol=1e-4):
                return
        self.body.pop()
        self.note(f"row {self.reading.numbers.pop()} left out, since it totals the others.")

    def _match_columns(self) -> dict[str, tuple[int, str]]:
        """Each known column's position and unit. The user's own columns go into `extra`."""
        found: dict[str, tuple[int, str]] = {}
        own: dict[int, str] = {}
        named = [read_header(self.table, cell) for cell in self.header]
        exact = {cells.fold(as_text(cell)) for cell in self.header}
        firm = [read_header(self.table, cell, common=False)[0] for cell in self.header]
        for position, (name, unit) in enumerate(named):
            title = as_text(self.header[position])
            is_synonym = name and not cells.fold(title).startswith(cells.fold(name))
            yields = (is_synonym and cells.fold(name or "") in exact) or (
                not firm[position] and name in firm
            )
            if name is None or yields:
                own[position] = title
            elif name in found:
                problem, remedy = "is there twice", "Delete or rename one of the two."
                self.fault(problem, remedy, row=self.header_number, column=name, value=title)
            else:
                found[name], self.reading.titles[name] = (position, unit), title
        absent = [name for name in self.described if name not in found]
        unmarked = (title for title in own.values() if not title.startswith(OWN))
        slips = {slip: title for title in unmarked if (slip := self._slip(title, absent))}
        for name in absent:
            if name in slips:
                remedy = f"Rename it to {name}, or to something unlike it if it is your own."
                self.fault("is not a known column", remedy, column=name, value=slips[name])
            elif name in required(TABLES[self.table]):
                self.fault("is missing", f"Add it. {self.described[name].help}", column=name)
                slips[name] = ""
        for row in self.reading.rows if slips else ():
            row.update(dict.fromkeys(slips, UNREAD))
        self._keep({at: title.removeprefix(OWN) or f"column {at + 1}" for at, title in own.items()})
        return found

    def _slip(self, title: str, absent: list[str]) -> str | None:
        """The absent column that a title misspells, or names among other words."""
        words = set(re.findall(r"[a-z]+", title.lower()))
        amounts = (
            name for name in absent if self.described[name].kind in ("money", "rate", "count")
        )
        within = (name for name in amounts if set(name.split("_")) <= words)
        return closest(title, absent, 0.88) or next(within, None)

    def _keep(self, own: dict[int, str]) -> None:
        used = {at: t for at, t in own.items() if any(as_text(row[at]) for row in self.body)}
        self.reading.own = list(used.values())
        if used and self.sheet.form:
            self.note(f"kept but not used: {listing(map(shorten, used.values()), 'and')}.")
        for row, source in zip(self.reading.rows, self.body, strict=True) if used else ():
            texts = {title: as_text(source[position]) for position, title in used.items()}
            row["extra"] = tuple(sorted((title, text) for title, text in texts.items() if text))
        if len(set(own.values())) < len(own):
            self.fault("has two columns of one name", "Rename one.", row=self.header_number)

    def _settle(self, evidence: set[str], options: Mapping[str, str]) -> str | None:
        answered = [options[answer] for answer in self.answers.values() if answer in options]
        return evidence.pop() if len(evidence) == 1 else next(iter(answered), None)

    def _bare_power(self, name: str, unit: str, column: list[Cell], mark: str | None) -> int | None:
        """What a bare number in the column is multiplied by, or None once that is asked."""
        described = self.described[name]
        if unit:
            power = units.power(described, unit, in_header=True)
            if power is None:
                remedy = f"Remove it from the header. {described.help}"
                self.fault("is not a unit of this column", remedy, column=name, value=unit)
            return power
        if (answer := self.answers.get(name)) in (known := UNITS | _SCALES):
            self.note(f"{name} read as {answer.removeprefix('as ')}.")
            return known[answer]
        share, titled = (
            described.kind in ("rate", "fraction"),
            units.in_title(described, self.title),
        )
        bare: dict[int, float] = {}
        marked: list[float] = []
        for cell, index in _firsts(column).items() if share or titled else ():
            try:
                value, own_unit = cells.number(cell, mark)
            except CellError:
                continue
            if value and not own_unit:
                bare[index] = abs(float(value))
            elif value and (power := units.power(described, own_unit, in_header=False)):
                marked.append(abs(float(value.scaleb(power))))
        if bare and titled:
            problem = f"has no unit, but the title speaks of {listing(titled, 'and')}"
            plain = "fraction" if share else "units"
            remedy = f'Name the column "{name} ({titled[0]})" or "{name} ({plain})".'
            choices = UNITS if share else (*titled, "as written")
            self.cell_fault(next(iter(bare)), name, problem, remedy, *choices)
            return None
        if not share:
            return 0
        limit = described.doubtful
        if limit and marked:  # Beside 3.1%, a bare 0.25 is likely to have lost its sign.
            limit = min(limit, max(limit / 3, 5 * max(marked)))
        if limit and (large := [index for index, value in bare.items() if value >= limit]):
            text = self.reading.texts[name][large[0]]
            remedy = (
                f'State the unit in the header, as "{name} (%)", "{name} (bp)" or '
                f'"{name} (fraction)", or in each cell, as {text}%.'
            )
            self.cell_fault(
                large[0], name, "has no unit and is large for a fraction", remedy, *UNITS
            )
            return None
        if bare and not limit and min(bare.values()) >= 2 and max(bare.values()) <= 100:
            remedy = f'Write fractions, such as 0.4, or name the column "{name} (%)".'
            self.cell_fault(next(iter(bare)), name, "is above 1", remedy, "per cent")
            return None
        return 0

    def _fill(self, name: str, column: list[Cell], read: Callable[[Cell], Any]) -> None:
        described, texts = self.described[name], self.reading.texts[name]
        known: dict[str, Any] = {}  # Most columns repeat a few texts.
        for index, (row, cell) in enumerate(zip(self.reading.rows, column, strict=True)):
            if cell in known:
                row[name] = known[cell]
                continue
            try:
                row[name] = read(cell) if texts[index] else None
                if type(cell) is str:
                    known[cell] = row[name]
            except AmbiguousCellError:
                row[name] = UNREAD
                self._ask(index, name, numeric=described.kind in NUMERIC)
            except CellError as error:
                row[name] = UNREAD
                self.cell_fault(index, name, str(error), described.help)

    def _ask(self, index: int, name: str, *, numeric: bool) -> None:
        """One question a file settles all of its dates, or all of its numbers."""
        choices = tuple(_MARKS if numeric else _ORDERS)
        if choices in self.asked:
            return
        self.asked.add(choices)
        if numeric:
            problem = "could hold a decimal mark or a thousands separator"
            remedy = "Write it with no thousands separator, or with four decimals."
        else:
            problem = "could be day first or month first"
            remedy = "Write dates year first, such as 2030-04-03."
        self.cell_fault(index, name, problem, remedy, *choices)

    def _mend_dates(self, by_name: dict[str, list[Cell]]) -> None:
        dated = [name for name in by_name if self.described[name].kind in ("date", "tenor")]
        doubted = cells.half_converted(cell for name in dated for cell in by_name[name])
        if doubted is None:
            return
        name = next(name for name in dated if doubted in by_name[name])
        if (answer := self.answers.get(name)) not in _SWAPS:
            problem = "may have had its day and month swapped by Excel, which left others as text"
            remedy = "Check the dates, and make them all Excel's dates or all text."
            self.cell_fault(by_name[name].index(doubted), name, problem, remedy, *_SWAPS)
            return
        self.note(f"Excel's own dates read {answer}.")
        for name in dated if answer == _SWAPS[0] else ():
            by_name[name] = [
                date(c.year, c.day, c.month) if isinstance(c, date) else c for c in by_name[name]
            ]

    def read(self) -> Reading:
        found = self._match_columns()
        by_name = {name: [row[at] for row in self.body] for name, (at, _) in found.items()}
        self.reading.texts = {name: list(map(as_text, each)) for name, each in by_name.items()}
        self._mend_dates(by_name)

        def distinct(*kinds: str) -> set[Cell]:
            return set().union(*(by_name[n] for n in by_name if self.described[n].kind in kinds))

        marks = cells.decimal_marks(distinct(*NUMERIC))
        mark = self._settle(marks or ({"."} if self.sheet.delimiter == "," else set()), _MARKS)
        self.reading.units = {name: unit for name, (_, unit) in found.items()}
        dated = (unit for name, (_, unit) in found.items() if self.described[name].kind == "date")
        orders = cells.date_orders(distinct("date", "tenor")).union(*map(units.stated_order, dated))
        order = self._settle(orders, _ORDERS)
        self.reading.mark, self.reading.order = mark, order
        if order:
            self.note(f"dates read {order} first.")
        for name, column in by_name.items():
            self._fill(name, column, self._parser(name, found[name][1], column, mark, order))
        return self.reading

    def _parser(
        self, name: str, unit: str, column: list[Cell], mark: str | None, order: str | None
    ) -> Callable[[Cell], Any]:
        described = self.described[name]
        if described.kind == "tenor":
            return lambda cell: cells.tenor(cell, unit, order)
        power: int | None = 0
        if described.kind in NUMERIC:
            power = self.reading.powers[name] = self._bare_power(name, unit, column, mark)
        elif not units.is_harmless(described, unit):
            remedy = f"Check the column, then remove that from its header. {described.help}"
            self.fault("may change what the column means", remedy, column=name, value=unit)

        def parse(cell: Cell) -> Any:
            value = read_value(cell, described, power or 0, mark, order)
            return UNREAD if power is None else value

        return parse


def read_table(table: str, sheet: Sheet, answers: Answers) -> Reading:
    header = header_row(table, sheet)
    if header is not None:
        return _Reader(table, sheet, header, answers).read()
    remedy = f"Begin it with a row that names {listing(required(TABLES[table]), 'and', most=99)}."
    return Reading(sheet, faults=[Fault(file=sheet.place, problem="has no header", remedy=remedy)])
