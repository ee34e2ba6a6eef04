"""Finding a table's header, and the column and unit that each of its cells names."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache

from engine.files.sheets.cells import as_text, fold, plain
from engine.files.sheets.sheet import HEADER_SEARCH, Cell, Sheet
from engine.files.tables import vocabulary
from engine.scenario import Fault, InputError
from engine.scenario.columns import columns, required
from engine.scenario.faults import listing
from engine.scenario.parts import TABLES

OWN = "own: "
"""Begins the header of a column that is the user's own, whatever its title."""
TABLE = "table"
"""The topic of the question of which table a sheet holds."""
_DATA = re.compile(r"[-+(]?[$€£¥]?[\d.,/: -]*\d[\d.,/: -]*[%)]?|\d\d?[- /]\w{3}[- /]\d+")
_UNIT = re.compile(
    r"(.+?)[\s_,]*(?:[(\[](?:in )?([^()\[\]]*)[)\]]|(?:in )?(%)|[\s_](?:in )?(bps?|pct|years))"
)


_COMMON_SYNONYMS = {
    "trade_id": "trade, trade ref, trade reference, trade number, trade no, deal, deal number",
    "netting_set": "netting set name, netting agreement, netting id",
    "type": "product type, instrument, instrument type",
    "currency": "currency code, curr",
    "notional": "notional amount, nominal amount, principal",
    "direction": "pay rec, payer receiver, buy sell",
    "start": "effective",
    "maturity": "termination",
    "expiry": "expiry date, exercise date, expiration date",
    "threshold": "threshold amount",
    "mta": "minimum transfer, min transfer amount",
    "day_count": "day count convention, dcc",
    "tenor": "term, maturity",
    "rating": "credit rating",
    "sector": "industry",
    "pd": "probability of default, default probability",
    "lgd": "loss given default",
    "recovery": "recovery rate",
    "mtm": "present value, pv",
    "spot": "spot rate, spot price",
    "correlation": "corr, rho",
}
"""For a column of that name in any table. They yield to the column's own name and synonyms."""


@cache
def _spellings(table: str, *, common: bool = True) -> dict[str, str]:
    described = columns(TABLES[table])
    shared = (name for name in described if common and name in _COMMON_SYNONYMS)
    spellings = {fold(s): name for name in shared for s in _COMMON_SYNONYMS[name].split(",")}
    spellings |= {fold(s): name for name, column in described.items() for s in column.synonyms}
    return spellings | {fold(name): name for name in described}


@lru_cache(4096)
def _split(title: str) -> tuple[str, str, str]:
    """A title folded whole, folded without its unit, and that unit."""
    text = unicodedata.normalize("NFKC", title).lower()
    if match := _UNIT.fullmatch(text):
        return fold(text), fold(match[1]), "".join(match.groups("")[1:]).strip()
    return fold(text), "", ""


def read_header(table: str, cell: Cell, *, common: bool = True) -> tuple[str | None, str]:
    """The column that a header cell names, if any, and the unit that it states."""
    if as_text(cell).startswith(OWN):
        return None, ""
    (whole, stem, unit), spellings = _split(as_text(cell)[:200]), _spellings(table, common=common)
    if stem in _spellings(table, common=False) or (stem in spellings and whole not in spellings):
        return spellings[stem], unit
    return spellings.get(whole), ""


def meaning_of(table: str, cell: Cell) -> tuple[str | None, str]:
    """As `read_header`, but with the words and roles that banks' exports use as well."""
    name, unit = read_header(table, cell)
    if name or as_text(cell).startswith(OWN):
        return name, unit
    (whole, stem, unit), spellings = _split(as_text(cell)[:200]), vocabulary.spellings(table)
    if plain(stem) in spellings:
        return spellings[plain(stem)], unit
    return spellings.get(plain(whole)), ""


def unit_in(title: str) -> str:
    """The unit that a title states in brackets or at its end, whatever the title means."""
    return _split(title[:200])[2]


def own_header(table: str, title: str) -> str:
    """The header under which a column of the user's own is read back as their own."""
    return OWN + title if title.startswith(OWN) or meaning_of(table, title)[0] else title


def named_in(table: str, row: Sequence[Cell], *, exports: bool = True) -> set[str]:
    """The meanings that a row's cells name. Without `exports`, only the table's own columns."""
    read = meaning_of if exports else read_header
    return {name for cell in row if isinstance(cell, str) and (name := read(table, cell)[0])}


@cache
def _all_spellings() -> frozenset[str]:
    return frozenset(s for t in TABLES for s in (*_spellings(t), *vocabulary.spellings(t)))


def known_names(row: Sequence[Cell]) -> int:
    """How many columns of any one table a row names."""
    spellings = _all_spellings()
    titles = [c for c in row if not spellings.isdisjoint(map(plain, _split(as_text(c)[:200])[:2]))]
    return max(len(named_in(table, titles)) for table in TABLES) if titles else 0


def is_heading(row: Sequence[Cell], *, marks: bool = False) -> bool:
    """Whether a row holds words, and no number or date. With `marks`, "000" counts as a word."""
    filled = [cell for cell in row if as_text(cell)]
    words = (
        isinstance(cell, str) and (not _DATA.fullmatch(cell.strip()) or (marks and "000" in cell))
        for cell in filled
    )
    return bool(filled) and all(words)


def header_row(table: str, sheet: Sheet) -> int | None:
    """The index of the row that names most columns, or else of the first that is all words."""
    head = sheet.rows[:HEADER_SEARCH]
    counts = [len(named_in(table, row)) for row in head]
    widths = [sum(map(bool, map(as_text, row))) for row in head]
    best = counts.index(max(counts)) if any(counts) else None
    if (
        best is not None
        and (counts[best] > 1 or 2 * widths[best] > max(widths))
        and (is_heading(head[best]) or named_in(table, head[best], exports=False))
    ):
        return best
    wide = (at for at, width in enumerate(widths) if width > 1 and 2 * width > max(widths))
    first = next(wide, None)
    if first is not None and is_heading(head[first]):
        return first
    return best if best is not None and named_in(table, head[best], exports=False) else None


def _likeness(table: str, sheet: Sheet, *, exports: bool) -> tuple[float, int]:
    """The share of a table's required columns that a header gives, and how many it names."""
    rows = (named_in(table, row, exports=exports) for row in sheet.rows[:HEADER_SEARCH])
    named, needed = max(rows, key=len, default=set[str]()), set(required(TABLES[table]))
    supplies = vocabulary.SUPPLIES.get(table, {}) if exports else {}
    given = named.union(*(supplies.get(name, ()) for name in named))
    return len(given & needed) / len(needed), len(named)


def coverage(table: str, sheet: Sheet) -> float:
    """The share of a table's required columns that a sheet has."""
    return _likeness(table, sheet, exports=False)[0]


def _candidates(sheet: Sheet) -> list[str]:
    """The tables that a sheet is most like, by its name or else by its columns.

    After the best come those that lack a required column, but explain more of the header.
    """
    if named := [table for table in TABLES if fold(table) == fold(sheet.name)]:
        return named
    scores = {table: _likeness(table, sheet, exports=False) for table in TABLES}
    # One title, such as "tenor", is too little to know a table by.
    scores = {table: score for table, score in scores.items() if score[1] > 1}
    best = max(scores.values(), default=(0.0, 0))
    rivals = (
        t for t, score in scores.items() if score[0] > 0.5 and (score == best or score[1] > best[1])
    )
    return sorted(rivals, key=scores.__getitem__, reverse=True)


def identify(sheet: Sheet) -> str | None:
    """The table that a sheet is named after, or whose own columns it mostly has."""
    return next(iter(_candidates(sheet)), None)


def _exported_table(sheet: Sheet, rivals: Sequence[str]) -> str | None:
    """The table of a book whose exports' words explain more of the header than any rival does."""
    scores = {table: _likeness(table, sheet, exports=True) for table in vocabulary.BOOK_EXPORTS}
    best = max(scores, key=lambda table: (scores[table][1], scores[table][0]))
    share, named = scores[best]
    whole = (t for t in rivals if t != best and coverage(t, sheet) == 1)
    most = max((_likeness(table, sheet, exports=True)[1] for table in whole), default=1)
    return best if share > 0.5 and named > most else None


def choose_table(sheet: Sheet) -> str | None:
    """The table that a sheet holds, if its name or header says. Raises `InputError` to ask."""
    tables = _candidates(sheet)
    if len(tables) == 1 and fold(tables[0]) == fold(sheet.name):
        return tables[0]
    is_whole = bool(tables) and coverage(tables[0], sheet) == 1
    exported = _exported_table(sheet, tables)
    if exported and (not is_whole or _likeness(exported, sheet, exports=True)[0] == 1):
        return exported
    if len(tables) > 1 and is_whole:
        raise table_question(sheet, f"could be {listing(tables)}", tables, tables[0])
    return next(iter(tables), None)


def table_question(
    sheet: Sheet, problem: str, choices: Sequence[str], guess: str | None
) -> InputError:
    """The error that asks which table a sheet holds."""
    fault = Fault(
        file=sheet.place,
        topic=TABLE,
        problem=problem,
        remedy="Name the file after its table, or map it in the dashboard.",
        choices=tuple(choices),
        guess=guess,
    )
    return InputError([fault])
