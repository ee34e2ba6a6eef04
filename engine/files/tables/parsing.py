"""From a sheet to the rows of an input table, asking where a cell has two readings."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

from engine.files.sheets import cells, units
from engine.files.sheets.cells import AmbiguousCellError, CellError, as_text
from engine.files.sheets.sheet import Cell, Sheet
from engine.files.tables import matching
from engine.files.tables.grid import table_body
from engine.files.tables.reading import NOT_USED, Circumstances, Reading, column_topic, unit_topic
from engine.files.tables.reshaping import reshape
from engine.files.tables.reshaping.blotters import add_tenors
from engine.files.tables.reshaping.quotes import CURRENCIES, currency_in, kind_in
from engine.notes import Caution
from engine.scenario.columns import Column, columns, required
from engine.scenario.faults import listing, shorten
from engine.scenario.parts import TABLES
from engine.scenario.scenario import UNREAD

NUMERIC = ("money", "rate", "fraction", "number", "count")
UNITS = {"per cent": -2, "basis points": -4, "a fraction": 0}
_SCALES = {"thousands": 3, "millions": 6, "billions": 9, "as written": 0}
_SWAPS = ("with day and month swapped", "as stored")
ORDERS = {"day first": "day", "month first": "month"}
MARKS = {"decimal point": ".", "decimal comma": ","}
_GROUPED_BY_A_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_DAYS_FROM_1900_TO_1904 = 1462
USUAL_RECOVERY = 0.4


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


def units_of(column: Column) -> Mapping[str, int]:
    """The units that a column's bare numbers can be said to have, each with its power of ten."""
    return {"money": _SCALES, "rate": UNITS, "fraction": UNITS}.get(column.kind, {})


def _firsts(column: Sequence[Cell]) -> dict[Cell, int]:
    """Each distinct cell, and the index at which it first stands."""
    firsts: dict[Cell, int] = {}
    for index, cell in enumerate(column):
        firsts.setdefault(cell, index)
    return firsts


def _likely_unit(column: Column, sizes: Sequence[float]) -> str | None:
    """The unit of bare numbers too large to be fractions, if only one leaves them plausible."""
    largest = max(sizes)
    if (column.low == 0 and column.high == 5) or (column.doubtful or 1) < 0.1:  # A spread.
        return "basis points" if largest >= 10 else "per cent" if largest < 1 else None
    return "per cent" if largest < 25 else None


class _Parser:
    """Turns a reading's columns of cells into values."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.described = reading, reading.described
        self.asked: set[tuple[str, ...]] = set()
        self.by_name = {
            name: [None if cell is UNREAD else cell for cell in column]
            if UNREAD in column
            else column
            for name, column in reading.columns.items()
        }
        if reading.table == "trades":
            self.by_name.pop("tenor", None)

    def cell_fault(
        self, index: int, name: str, problem: str, remedy: str, *choices: str, **more: Any
    ) -> None:
        row, text = self.reading.numbers[index], self.reading.texts[name][index]
        place = {"row": row, "column": name, "value": text}
        self.reading.fault(problem, remedy, choices=choices, **place, **more)

    def _settle(self, evidence: set[str], options: Mapping[str, str]) -> str | None:
        answered = [options[each] for each in self.reading.answers.values() if each in options]
        return evidence.pop() if len(evidence) == 1 else next(iter(answered), None)

    def _stated_power(self, name: str, unit: str) -> int | None:
        described = self.described[name]
        if (power := units.power(described, unit, in_header=True)) is not None:
            return power
        choices = units_of(described) or {"as written": 0}
        remedy = f"Remove it from the header. {described.help}"
        answer = self.reading.ask(
            name, "is not a unit of this column", remedy, choices, column=name, value=unit
        )
        return choices[answer] if answer else None

    def _bare_power(self, name: str, column: list[Cell], mark: str | None) -> int | None:
        """The power of ten by which a bare number is multiplied, or None once that is asked."""
        reading, described = self.reading, self.described[name]
        if unit := reading.units.get(name):
            return self._stated_power(name, unit)
        if (chosen := reading.answers.get(unit_topic(name), "")) in units_of(described):
            return self._chosen_power(name, chosen)
        share = described.kind in ("rate", "fraction")
        titled = units.in_title(described, f"{reading.remarks}\n{reading.titles.get(name, '')}")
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
        answer = reading.answers.get(name, "")
        if bare and titled and answer in (UNITS if share else (*titled, "as written")):
            return self._chosen_power(name, answer)
        if bare and share and answer in UNITS:
            return self._answered_share(name, answer, bare, marked)
        if bare and titled:
            problem = f"has no unit, but the title speaks of {listing(titled, 'and')}"
            plain = "fraction" if share else "units"
            remedy = f'Name the column "{name} ({titled[0]})" or "{name} ({plain})".'
            choices = UNITS if share else (*titled, "as written")
            guess = (
                titled[0] if len(titled) == 1 and not (share and max(bare.values()) < 1) else None
            )
            self.cell_fault(next(iter(bare)), name, problem, remedy, *choices, guess=guess)
            return None
        return self._share_power(name, bare, marked) if share else 0

    def _chosen_power(self, name: str, unit: str) -> int:
        self.reading.note(f"{name} is read as {unit.removeprefix('as ')}.")
        return (UNITS | _SCALES)[unit]

    def _answered_share(
        self, name: str, answer: str, bare: dict[int, float], marked: list[float]
    ) -> int | None:
        """A saved answer is not trusted for numbers too small to have raised the question."""
        limit = self.described[name].doubtful or 2
        if marked or not UNITS[answer] or max(bare.values()) >= limit:
            return self._chosen_power(name, answer)
        problem = f"was in {answer} before, but its numbers are now small enough to be fractions"
        remedy = f'State the unit in the header, as "{name} (%)" or "{name} (fraction)".'
        unit = self.reading.ask(unit_topic(name), problem, remedy, UNITS, column=name)
        return self._chosen_power(name, unit) if unit else None

    def _share_power(self, name: str, bare: dict[int, float], marked: list[float]) -> int | None:
        """0 if the bare numbers, by their rows, are small enough to be fractions."""
        described = self.described[name]
        limit = described.doubtful
        if limit and marked:  # Beside 3.1%, a bare 0.25 is likely to have lost its sign.
            limit = min(limit, max(limit / 3, 5 * max(marked)))
        if limit and (large := [index for index, value in bare.items() if value >= limit]):
            text = self.reading.texts[name][large[0]]
            remedy = (
                f'State the unit in the header, as "{name} (%)", "{name} (bp)" or '
                f'"{name} (fraction)", or in each cell, as {text}%.'
            )
            problem = "has no unit and is large for a fraction"
            guess = None if name == "vol" else _likely_unit(described, [*bare.values()])
            self.cell_fault(large[0], name, problem, remedy, *UNITS, guess=guess)
            return None
        if bare and not limit and min(bare.values()) >= 2 and max(bare.values()) <= 100:
            remedy = f'Write fractions, such as 0.4, or name the column "{name} (%)".'
            self.cell_fault(
                next(iter(bare)), name, "is above 1", remedy, "per cent", guess="per cent"
            )
            return None
        return 0

    def _values(self, name: str, read: Callable[[Cell], Any]) -> list[Any]:
        described, texts = self.described[name], self.reading.texts[name]
        known: dict[str, Any] = {}  # Most columns repeat a few texts.
        values: list[Any] = []
        for index, cell in enumerate(self.reading.columns[name]):
            value: Any = UNREAD
            try:
                if cell in known:
                    value = known[cell]
                elif cell is not UNREAD:
                    value = read(self.by_name[name][index]) if texts[index] else None
                    if type(cell) is str:
                        known[cell] = value
            except AmbiguousCellError:
                self._ask(index, name, numeric=described.kind in NUMERIC)
            except CellError as error:
                self.cell_fault(index, name, str(error), described.help)
            values.append(value)
        return values

    def _ask(self, index: int, name: str, *, numeric: bool) -> None:
        """One question a file settles all of its dates, or all of its numbers."""
        choices = tuple(MARKS if numeric else ORDERS)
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

    def _mend_dates(self) -> None:
        """Undo what Excel does to dates: counting from 1904, and swapping day and month."""
        by_name = self.by_name
        dated = [name for name in by_name if self.described[name].kind in ("date", "tenor")]
        for name in dated if self.reading.sheet.counts_from_1904 else ():
            if any(counts := [type(c) is int and 18_000 < c < 98_000 for c in by_name[name]]):
                pairs = zip(by_name[name], counts, strict=True)
                by_name[name] = [
                    int(str(c)) + _DAYS_FROM_1900_TO_1904 if is_count else c
                    for c, is_count in pairs
                ]
                self.reading.note(f"{name} is read as days from 1904, as the workbook counts them.")
        doubted = cells.half_converted(cell for name in dated for cell in by_name[name])
        if doubted is None:
            return
        name = next(name for name in dated if doubted in by_name[name])
        if (answer := self.reading.answers.get(name)) not in _SWAPS:
            problem = "may have had its day and month swapped by Excel, which left others as text"
            remedy = "Check the dates, and make them all Excel's dates or all text."
            self.cell_fault(by_name[name].index(doubted), name, problem, remedy, *_SWAPS)
            return
        self.reading.note(f"Excel's own dates are read {answer}.")
        for name in dated if answer == _SWAPS[0] else ():
            by_name[name] = [
                date(c.year, c.day, c.month) if isinstance(c, date) else c for c in by_name[name]
            ]

    def _distinct(self, *kinds: str) -> set[Cell]:
        chosen = (each for name, each in self.by_name.items() if self.described[name].kind in kinds)
        return set().union(*chosen)

    def _decimal_mark(self) -> str | None:
        """Commas between cells suggest decimal points, but not for an amount such as 500.000."""
        reading, marks = self.reading, cells.decimal_marks(self._distinct(*NUMERIC))
        mark = self._settle(set(marks), MARKS)
        if mark or marks or reading.sheet.delimiter != ",":
            return mark
        texts = (cell for cell in self._distinct("money") if isinstance(cell, str))
        doubted = sorted(filter(_GROUPED_BY_A_POINT.fullmatch, map(str.strip, texts)))
        if doubted and (reading.importing or any(text.endswith("0") for text in doubted)):
            return None
        if doubted and not reading.circumstances.as_saved:
            reading.note(f"the point in {doubted[0]} is read as a decimal point.")
        return "."

    def _reader(self, name: str, mark: str | None, order: str | None) -> Callable[[Cell], Any]:
        """The function from a cell of one column to its value."""
        reading, described = self.reading, self.described[name]
        unit, title = reading.units.get(name, ""), reading.titles.get(name, "")
        if described.kind == "tenor":
            return lambda cell: cells.tenor(cell, unit, order)
        power: int | None = 0
        if described.kind in NUMERIC:
            power = reading.powers[name] = self._bare_power(name, self.by_name[name], mark)
        elif not units.is_harmless(described, unit):
            remedy = f"Check the column, then remove that from its header. {described.help}"
            problem, choices = "may change what the column means", (name, NOT_USED)
            reading.ask(column_topic(title), problem, remedy, choices, column=name, value=unit)

        def parse(cell: Cell) -> Any:
            if described.kind in ("choice", "yes/no"):
                text, word = as_text(cell), reading.word(name, cell)
                if text.lower() != word.lower():
                    reading.words[name, text] = word
                cell = (
                    word
                    if text.isalnum() or described.kind == "choice" or reading.importing
                    else cell
                )
            value = read_value(cell, described, power or 0, mark, order)
            return UNREAD if power is None else value

        return parse

    def parse(self) -> None:
        reading = self.reading
        reading.texts = {name: list(map(as_text, each)) for name, each in self.by_name.items()}
        self._mend_dates()
        reading.mark = self._decimal_mark()
        dated = (u for name, u in reading.units.items() if self.described[name].kind == "date")
        orders = cells.date_orders(self._distinct("date", "tenor"))
        reading.order = self._settle(orders.union(*map(units.stated_order, dated)), ORDERS)
        if reading.order:
            reading.note(f"dates are read {reading.order} first.")
        reading.rows = [{"extra": ()} for _ in reading.numbers]
        for name in self.by_name:
            values = self._values(name, self._reader(name, reading.mark, reading.order))
            if name not in columns(TABLES[reading.table]):
                reading.asides[name] = values
                continue
            for row, value in zip(reading.rows, values, strict=True):
                row[name] = value
        for at, row in enumerate(reading.rows) if reading.own else ():
            texts = ((title, as_text(column[at])) for title, column in reading.own.items())
            row["extra"] = tuple(sorted((title, text) for title, text in texts if text))


def _constant(reading: Reading, name: str) -> Cell:
    """One value for a required column that the file lacks, or UNREAD once that is a fault."""
    column, label = reading.described[name], f"{reading.sheet.name} {reading.remarks}"
    if reading.importing and (reading.table, name) == ("counterparties", "recovery"):
        reading.note(
            Caution(f"it gives no recovery, so each is {USUAL_RECOVERY:.0%}.", "counterparties")
        )
        return USUAL_RECOVERY
    choices, guess = tuple(column.choices), None
    if column.kind == "currency":
        choices, guess = CURRENCIES, currency_in(label)
    elif (reading.table, name) in (("curves", "kind"), ("trades", "type")):
        titled = kind_in(reading.titles.get("rate", "")) == "zero"
        guess = "swap" if name == "type" else "zero" if titled else kind_in(label)
    elif column.kind == "yes/no":
        choices = ("yes", "no")
    choices = choices if reading.importing and name != "direction" else ()
    answer = reading.ask(
        name, "is missing", f"Add it. {column.help}", choices, column=name, guess=guess
    )
    if answer:
        reading.note(f"every row's {name} is taken as {answer}.")
    return answer or UNREAD


def _fill_missing(reading: Reading, in_question: set[str]) -> None:
    missing = [name for name in required(TABLES[reading.table]) if name not in reading.columns]
    if reading.table == "trades" and "counterparty" in reading.columns:
        reading.column("netting_set")
        missing = [name for name in missing if name != "netting_set"]
    for name in dict.fromkeys([*sorted(in_question - reading.columns.keys()), *missing]):
        cell = UNREAD if name in in_question else _constant(reading, name)
        reading.columns[name] = [cell] * len(reading.numbers)


def _keep_one_day(reading: Reading, valuation_date: date | None) -> None:
    """A file may hold several days. Each trade or quote keeps its last, up to the chosen day."""
    days = reading.asides.get("as_of", [])
    if not (stated := {day for day in days if isinstance(day, date)}):
        return
    reading.as_of = max(stated)
    labels = [n for n in reading.texts if n != "as_of" and reading.described[n].kind not in NUMERIC]
    labels = ["trade_id"] if reading.table == "trades" else labels
    keys = list(zip(*(reading.texts[name] for name in labels), strict=True))
    if len(stated) == 1 or len(set(keys)) == len(keys) or not all(d in stated for d in days):
        return
    reading.as_of = chosen = valuation_date if valuation_date in stated else max(stated)
    last = {key: day for day, key in sorted(zip(days, keys, strict=True)) if day <= chosen}
    is_book = reading.table == "trades"
    kept = [at for at, day in enumerate(days) if day == (chosen if is_book else last.get(keys[at]))]
    reading.note(f"it holds {len(stated):,} days, and is read as it stood on {chosen}.")
    reading.keep_rows(kept)
    reading.rows = [reading.rows[at] for at in kept]
    for group in (reading.texts, reading.asides):
        group.update({name: [each[at] for at in kept] for name, each in group.items()})


def read_table(
    table: str, sheet: Sheet, circumstances: Circumstances, valuation_date: date | None = None
) -> Reading:
    """A sheet as the rows of one table. Its faults and questions are in the reading."""
    reading = Reading(table, sheet, circumstances, notes=list(sheet.notes))
    if (body := table_body(reading)) is None:
        return reading
    in_question = matching.match_columns(reading, body)
    if not reading.columns and not in_question:
        titles = listing(map(shorten, reading.header), "and", 5)
        remedy = f"Use {listing(required(TABLES[table]), 'and', 99)}, or map it in the dashboard."
        reading.fault(f"has a header ({titles}) in which no column is recognised", remedy)
        reading.numbers = []
        return reading
    if not in_question:
        reshape(reading)
    matching.note_unused(reading)
    _fill_missing(reading, in_question)
    _Parser(reading).parse()
    if table == "trades":
        add_tenors(reading)
    _keep_one_day(reading, valuation_date)
    return reading
