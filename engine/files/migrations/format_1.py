"""The migration from format 1, after which a scenario has the values that it had before.

Its old conventions are written out under [conventions]. Its tables are read with the columns that
format 1 had, so that a column of the user's own gains no meaning when a later version takes its
name.
"""

import dataclasses
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from engine.files.sheets.cells import as_text, fold
from engine.files.sheets.sheet import HEADER_SEARCH, Cell, Sheet
from engine.files.tables.headers import OWN, read_header
from engine.scenario.faults import closest

CONVENTIONS = {
    "cds_maturity": "from_today",
    "fx_spot": "today",
    "quote_end_of_month": False,
    "calibrate_on_forwarding": False,
    "fit_negative_reversion": False,
    "strict": False,
}
UPGRADE = "Write format = 2 in scenario.toml to use it."
_UNIT = re.compile(
    r"(.+?)[\s_,]*(?:[(\[](?:in )?([^()\[\]]*)[)\]]|(?:in )?(%)|[\s_](?:in )?(bps?|pct|years))"
)


def state_pd_margin(document: dict[str, Any]) -> None:
    """In format 1, a vine's PD with no distribution is an exponential that is capped at 1."""
    vine = document.get("vine")
    if isinstance(vine, dict) and isinstance(margin := vine.setdefault("pd", {"mean": 0.02}), dict):
        margin.setdefault("distribution", "exponential")


@cache
def tables() -> dict[str, dict[str, dict[str, Any]]]:
    """The columns of each table of format 1, as format_1.toml describes them."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


@cache
def _spellings(table: str, *kinds: str) -> dict[str, str]:
    return {
        spelling: name
        for name, column in tables()[table].items()
        for spelling in (fold(name), *(each for kind in kinds for each in column.get(kind, ())))
    }


def _read(table: str, cell: Cell, *, weak: bool = True) -> tuple[str | None, str]:
    """The column that a header cell named in format 1, if any, and the unit that it states."""
    firm = _spellings(table, "spellings")
    known = _spellings(table, "spellings", "weak") if weak else firm
    text = unicodedata.normalize("NFKC", as_text(cell)[:200]).lower()
    match = _UNIT.fullmatch(text)
    if match and ((stem := fold(match[1])) in firm or (stem in known and fold(text) not in known)):
        return known[stem], "".join(match.groups("")[1:]).strip()
    return known.get(fold(text)), ""


def _columns(table: str, header: Sequence[Cell]) -> list[tuple[str | None, str]]:
    """As `_read`, for a whole header. A synonym gives way to a better spelling of its column."""
    exact = {fold(as_text(cell)) for cell in header}
    firm = [_read(table, cell, weak=False)[0] for cell in header]
    found = []
    for cell, firm_name in zip(header, firm, strict=True):
        name, unit = _read(table, cell)
        own_name = fold(name or "")
        beside_name = not fold(as_text(cell)).startswith(own_name) and own_name in exact
        gives_way = beside_name or (not firm_name and name in firm)
        found.append((None, "") if gives_way else (name, unit))
    return found


def _is_slip(table: str, title: str, absent: list[str]) -> bool:
    words = set(re.findall(r"[a-z]+", title.lower()))
    amounts = (name for name in absent if tables()[table][name].get("amount"))
    return bool(closest(title, absent, 0.88)) or any({*n.split("_")} <= words for n in amounts)


def migrated(table: str, sheet: Sheet) -> Sheet:
    """The sheet, under a header that means today what its own meant in format 1.

    A sheet whose header format 1 refused has no meaning to keep, and is returned as it is.
    """
    if table not in tables() or not sheet.rows:
        return sheet
    counts = [
        len({_read(table, cell)[0] for cell in row} - {None}) for row in sheet.rows[:HEADER_SEARCH]
    ]
    top = counts.index(max(counts))
    found = _columns(table, sheet.rows[top])
    absent = [name for name in tables()[table] if name not in dict(found)]
    if any(tables()[table][name].get("required") for name in absent):
        return sheet
    header = []
    for cell, (name, unit) in zip(sheet.rows[top], found, strict=True):
        title = as_text(cell)
        if name and read_header(table, cell) != (name, unit):
            header.append(f"{name} ({unit})" if unit else name)
        elif name or not title:
            header.append(cell)
        elif _is_slip(table, title, absent):
            return sheet
        else:
            header.append(OWN + title)
    return dataclasses.replace(sheet, rows=[*sheet.rows[:top], header, *sheet.rows[top + 1 :]])
