"""A transition matrix as it is published: ratings down the side and across the top."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from engine.files.layouts.source import Source
from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text, fold
from engine.files.sheets.sheet import HEADER_SEARCH, Cell, Sheet
from engine.files.tables.headers import coverage, identify
from engine.scenario import Fault, InputError
from engine.scenario.faults import refusal
from engine.scenario.rating_names import is_default, is_not_rated

_NOTHING = ("", "-", "–", "—")
_TOTALS = ("total", "sum", "rowsum", "count", "issuers", "n", "obs")
_OTHER_SPELLING = {"ccc": "ccc/c", "ccc/c": "ccc"}
_SAME = 0.005
"""Two published matrices that differ by less are one, rounded or adjusted another way."""


@dataclass(frozen=True)
class _Block:
    """Cells by (from, to), each with its row in the file."""

    header: int
    entries: dict[tuple[str, str], tuple[int, Cell]]

    @property
    def title(self) -> str:
        return f"the matrix at row {self.header}"


def _state(cell: Cell) -> str:
    return re.sub(r"\s*\(?%\)?$", "", as_text(cell))


def _key(state: str) -> str:
    return re.sub(r"\s", "", state.casefold())


def _is_remark(text: str) -> bool:
    """A unit, or a standard error in brackets, as agencies print under each row."""
    return text.startswith(("(", "[")) or not re.search(r"\w", text)


def _body(sheet: Sheet, header: int, keys: set[str]) -> list[tuple[int, Sequence[Cell], list[int]]]:
    """Each row's number, cells and filled positions, up to a footnote or another matrix."""
    body, gap = [], False
    for number, row in enumerate(sheet.rows[header + 1 :], header + 2):
        filled = [at for at, cell in enumerate(row) if as_text(cell)]
        named = keys & {_key(_state(row[at])) for at in filled}
        if not filled:
            gap = True
        elif not named and all(_is_remark(as_text(row[at])) for at in filled):
            continue
        elif len(filled) < 2 or len(named) > max(len(keys) / 2, 1) or (gap and not named):
            break
        else:
            body.append((number, row, filled))
            gap = False
    return body


def _block(sheet: Sheet, header: int, named: bool) -> _Block | None:
    """The matrix under this row, whose rows must begin with the states that the row lists."""
    top = [_state(cell) for cell in sheet.rows[header]]
    keys = set(map(_key, top)) - {""}
    if len(keys) < 2 or not (named or any(map(is_default, top[1:]))):
        return None
    if not (body := _body(sheet, header, keys)):
        return None
    sides = (at for _, row, filled in body for at in filled if _key(_state(row[at])) in keys)
    side = min(sides, default=len(top))
    states = {at: s for at, s in enumerate(top) if at > side and s and fold(s) not in _TOTALS}
    spelling = {_key(state): state for state in states.values()}
    labels = [_state(row[side]) if side < len(row) else "" for _, row, _ in body]
    if len(states) < 2 or sum(_key(label) in spelling for label in labels) < len(labels) / 2:
        return None
    spelling |= {_key(label): label for label in labels if _key(label) in spelling}
    states = {at: spelling[_key(state)] for at, state in states.items()}
    entries = {}
    for (number, row, filled), label in zip(body, labels, strict=True):
        if fold(label) in _TOTALS:
            continue
        start = spelling.get(_key(label)) or spelling.get(
            _OTHER_SPELLING.get(_key(label), ""), label
        )
        repeated = len(spelling) < len(states) or (start, states[min(states)]) in entries
        if repeated or (sheet.delimiter and filled[-1] >= len(top)):
            problem = "repeats a rating" if repeated else "has more cells than the header"
            remedy = "Give each rating one row and one column."
            raise InputError([Fault(file=sheet.place, row=number, problem=problem, remedy=remedy)])
        for at, state in states.items():
            cell = row[at] if at < len(row) else None
            entries[start, state] = number, 0 if as_text(cell) in _NOTHING else cell
    return _Block(header + 1, entries)


def _blocks(sheet: Sheet, named: bool) -> list[_Block]:
    blocks: list[_Block] = []
    index, last = 0, HEADER_SEARCH
    while index < min(last, len(sheet.rows)):
        if block := _block(sheet, index, named):
            blocks.append(block)
            index = max(number for number, _ in block.entries.values())
            last = index + HEADER_SEARCH
        else:
            index += 1
    return blocks


def _values(block: _Block, delimiter: str | None) -> dict[tuple[str, str], float]:
    """Those that can be read; the table's reader reports the others. A % sign is applied."""
    given = {cell for _, cell in block.entries.values()}
    marks = cells.decimal_marks(given) or ({"."} if delimiter == "," else set())
    mark, values = marks.pop() if len(marks) == 1 else None, {}
    for move, (_, cell) in block.entries.items():
        try:
            value, unit = cells.number(cell, mark)
        except CellError:
            continue
        values[move] = float(value) / (100 if unit == "%" else 1)
    return values


def _sums(values: dict[tuple[str, str], float], side: int = 0) -> dict[str, float]:
    sums: dict[str, float] = {}
    for move, value in values.items():
        sums[move[side]] = sums.get(move[side], 0.0) + value
    return sums


def _without_not_rated(values: dict[tuple[str, str], float]) -> dict[tuple[str, str], float]:
    rated = {move: value for move, value in values.items() if not any(map(is_not_rated, move))}
    sums = _sums(rated)
    return {move: value / (sums[move[0]] or 1) for move, value in rated.items()}


def _chosen(source: Source, blocks: list[_Block]) -> _Block:
    if len(blocks) == 1:
        return blocks[0]
    first, *others = (_without_not_rated(_values(b, source.sheet.delimiter)) for b in blocks)
    if all(
        other.keys() == first.keys() and all(abs(other[m] - first[m]) < _SAME for m in first)
        for other in others
    ):
        source.note(
            f"{blocks[0].title} was read. What follows it is the same to half a point once NR is "
            "spread, and was left out."
        )
        return blocks[0]
    titles = [block.title for block in blocks]
    problem = f"holds {len(blocks)} different transition matrices"
    answer = source.ask("matrix", problem, "Choose one, or delete the others.", titles)
    source.note(f"{answer} was read.")
    return blocks[titles.index(answer)]


def transitions(source: Source) -> dict[str, Sheet]:
    """The unit follows from the rows, which add up to about 1 or about 100."""
    sheet = source.sheet
    if source.table not in (None, "transitions"):
        return {}
    plain = source.table or identify(sheet)
    if plain and coverage(plain, sheet) == 1:  # Its rows could pass for a matrix's header.
        return {}
    blocks = _blocks(sheet, named=plain == "transitions")
    if not blocks:
        return {}
    block = _chosen(source, blocks)
    values = _values(block, sheet.delimiter)
    usual = statistics.median(_sums(values).values() or [1.0])
    unit = "%" if 50 <= usual <= 150 else "fraction"
    if unit == "fraction" and not 0.5 <= usual <= 1.5 and len(values) == len(block.entries):
        problem = f"has a transition matrix whose rows add up to about {usual:,.4g}"
        remedy = "Give probabilities that add up to 1, or to 100, along each row."
        raise refusal(sheet.place, problem, remedy)
    if unit == "%":
        source.note(
            "the transition matrix was read in per cent, since its rows add up to about 100."
        )
    rows = [(number, [*move, cell]) for move, (number, cell) in block.entries.items()]
    header = ["from_rating", "to_rating", f"probability ({unit})"]
    return {"transitions": source.rewritten(header, rows)}
