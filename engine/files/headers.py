"""Finding a table's header, and the column and unit that each of its cells names."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache

from engine.files.cells import as_text, fold
from engine.files.sheets import HEADER_SEARCH, Cell, Sheet
from engine.scenario import Fault, InputError
from engine.scenario.columns import columns, required
from engine.scenario.faults import listing
from engine.scenario.parts import TABLES

OWN = "own: "
"""Begins the header of a column that is the user's own, whatever its title."""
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


def own_header(table: str, title: str) -> str:
    """The header under which a column of the user's own is read back as their own."""
    return OWN + title if title.startswith(OWN) or read_header(table, title)[0] else title


def _named(table: str, row: Sequence[Cell]) -> set[str]:
    return {name for cell in row if (name := read_header(table, cell)[0])}


@cache
def _all_spellings() -> frozenset[str]:
    return frozenset(spelling for table in TABLES for spelling in _spellings(table))


def known_names(row: Sequence[Cell]) -> int:
    """How many columns of any one table a row names."""
    titles = [c for c in row if not _all_spellings().isdisjoint(_split(as_text(c)[:200])[:2])]
    return max(len(_named(table, titles)) for table in TABLES) if titles else 0


def header_row(table: str, sheet: Sheet) -> int | None:
    counts = [len(_named(table, row)) for row in sheet.rows[:HEADER_SEARCH]]
    return counts.index(max(counts)) if any(counts) else None


def coverage(table: str, sheet: Sheet) -> float:
    """The share of a table's required columns that a sheet has."""
    index, needed = header_row(table, sheet), set(required(TABLES[table]))
    return 0.0 if index is None else len(_named(table, sheet.rows[index]) & needed) / len(needed)


def candidates(sheet: Sheet) -> list[str]:
    """The tables that a sheet is most like, by its name or else by its columns.

    After the best come those that lack a required column, but explain more of the header.
    """
    if named := [table for table in TABLES if fold(table) == fold(sheet.name)]:
        return named

    def likeness(table: str) -> tuple[float, int]:
        named = (len(_named(table, row)) for row in sheet.rows[:HEADER_SEARCH])
        return coverage(table, sheet), max(named, default=0)

    scores = {table: likeness(table) for table in TABLES}
    best = max(scores.values())
    rivals = (
        t for t, score in scores.items() if score[0] > 0.5 and (score == best or score[1] > best[1])
    )
    return sorted(rivals, key=scores.__getitem__, reverse=True)


def identify(sheet: Sheet) -> str | None:
    return next(iter(candidates(sheet)), None)


def choose_table(sheet: Sheet, answer: str | None) -> str | None:
    """As `identify`, but raises a question if the sheet could as well be another table."""
    tables = candidates(sheet)
    if answer in tables:
        return answer
    if len(tables) > 1 and coverage(tables[0], sheet) == 1:
        problem, remedy = f"could be {listing(tables)}", "Name the file after its table."
        choices = tuple(tables)
        raise InputError(
            [
                Fault(
                    file=sheet.place,
                    column="table",
                    problem=problem,
                    remedy=remedy,
                    choices=choices,
                )
            ]
        )
    return next(iter(tables), None)
