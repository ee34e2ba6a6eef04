"""What each column of a sheet means: by the user's answer, by its title, or by its values."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import islice
from statistics import median
from typing import Any

from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text, fold
from engine.files.sheets.sheet import Cell, Sheet
from engine.files.tables import vocabulary
from engine.files.tables.headers import OWN, header_row, meaning_of, read_header, unit_in
from engine.files.tables.reading import DROPPED, NOT_USED, Reading, column_topic
from engine.files.tables.reshaping.quotes import CURRENCIES, currency_in
from engine.market.indices import find_index
from engine.scenario.columns import Column, columns, required
from engine.scenario.faults import closest, listing, shorten
from engine.scenario.parts import TABLES

_SAMPLED = 50
_CURRENCIES = {*CURRENCIES, "CNY", "HKD", "SGD", "INR", "KRW"}
_WORTH_GUESSING = {"trades": ("start", "rate", "index", "day_count")}
"""Optional columns without which most rows would be refused, or priced as another trade."""
_TELLING = {
    "trades": ("notional", "direction", "maturity"),
    "curves": ("tenor", "rate", "currency"),
    "credit_spreads": ("tenor", "spread", "name"),
    "netting_sets": ("netting_set", "margined"),
}
"""The columns whose values give a table away, in the order in which the tables are tried."""
_ANSWERED, _FIRM, _BESIDE_ITS_NAME, _COMMON, _EXPORTED = range(5)
"""How good a title's claim to a meaning is. The best claim wins."""


def _claim(reading: Reading, title: str) -> tuple[str | None, str, int]:
    """The meaning that a title claims, the unit that it states, and the claim's rank."""
    table, answer = reading.table, reading.answers.get(column_topic(title))
    name, unit = meaning_of(table, title)
    if answer in (NOT_USED, DROPPED):
        return None, "", _ANSWERED
    if answer in reading.described:
        return answer, unit if name else unit_in(title), _ANSWERED
    if name is None or not read_header(table, title)[0]:
        return name, unit, _EXPORTED
    if not read_header(table, title, common=False)[0]:
        return name, unit, _COMMON
    is_synonym = not fold(title).startswith(fold(name))
    beside = is_synonym and fold(name) in map(fold, reading.header)
    return name, unit, _BESIDE_ITS_NAME if beside else _FIRM


def _slip(reading: Reading, title: str, absent: list[str]) -> str | None:
    """The absent column that a title misspells, or names among other words."""
    words = set(re.findall(r"[a-z]+", title.lower()))
    amounts = (n for n in absent if reading.described[n].kind in ("money", "rate", "count"))
    within = (name for name in amounts if set(name.split("_")) <= words)
    return closest(title, absent, 0.88) or next(within, None)


def _sample(column: Sequence[Cell]) -> list[Cell]:
    return list(islice((cell for cell in column if as_text(cell)), _SAMPLED))


def _all_as(read: Callable[[Cell], Any], sample: list[Cell]) -> list[Any]:
    """Every cell read in one way, or nothing if one cannot be."""
    try:
        return [read(cell) for cell in sample]
    except CellError:
        return []


def _days(sample: list[Cell]) -> list[date]:
    order = max(cells.date_orders(sample), default="day")
    is_count = all(re.fullmatch(r"\d{5}", as_text(cell)) for cell in sample)
    return [] if is_count else _all_as(lambda cell: cells.day(cell, order), sample)


def _likeness(name: str, column: Column, sample: list[Cell]) -> float:
    """How well some cells suit a column: 0 if they cannot be it, and more the better they fit."""
    texts = [as_text(cell) for cell in sample]
    mark = max(cells.decimal_marks(sample), default=".")
    sizes = [abs(float(n)) for n, _ in _all_as(lambda cell: cells.number(cell, mark), sample)]
    days = _days(sample)

    def mostly(fits: Callable[[str], object]) -> float:
        share = sum(bool(fits(text)) for text in texts) / len(texts)
        return share if share > 0.5 else 0.0

    is_tenor = mostly(lambda text: re.fullmatch(r"\d+ ?[dwmy][a-z]*|o/?n", text.lower()))
    match column.kind:
        case "currency":
            return mostly(lambda text: text.upper() in _CURRENCIES)
        case "choice" | "yes/no" if not sizes:
            choices = tuple(column.choices) or ("yes", "no")
            return mostly(lambda text: cells.choice(text, choices) in choices)
        case "tenor":
            return is_tenor
        case "date" if days:  # The maturity is the latest, and the start the latest of the rest.
            return median(day.toordinal() for day in days) + len(set(days))
        case "money" if sizes and not days and median(sizes) >= 1000:
            return median(sizes)
        case "rate" | "fraction" if sizes and 0 < median(sizes) < 1000:
            return 2.0 if any(size % 1 for size in sizes) else 1.0
        case "text" if name == "index":
            return mostly(find_index)
        case "text" if name == "trade_id" and not days:
            return len(set(texts)) / len(texts) if len(set(texts)) > len(texts) / 2 else 0.0
        case "text" if not (sizes or days or is_tenor):
            return 1.0
    return 0.0


def guess_columns(table: str, wanted: Sequence[str], free: dict[str, list[Cell]]) -> dict[str, str]:
    """For each wanted column, the title of the free column whose values suit it best, if any."""
    described, guessed = vocabulary.meanings(table), dict[str, str]()
    samples = {title: sample for title, column in free.items() if (sample := _sample(column))}
    turns = ("currency", "choice", "yes/no", "tenor", "date", "money", "rate", "fraction", "text")

    def turn(name: str) -> tuple[int, bool]:
        kind = described[name].kind
        return turns.index(kind) if kind in turns else 99, name not in ("maturity", "index")

    for name in sorted(wanted, key=turn):
        scores = {title: _likeness(name, described[name], s) for title, s in samples.items()}
        if scores and scores[best := max(scores, key=scores.__getitem__)]:
            guessed[name] = best
            del samples[best]
    return guessed


def guess_table(sheet: Sheet) -> str | None:
    """The table of a book that a sheet's values suggest, when its titles say nothing."""
    if (at := header_row("trades", sheet)) is None:
        return None
    body = sheet.rows[at + 1 : at + 1 + _SAMPLED]
    free = {str(k): [row[k] for row in body if k < len(row)] for k in range(len(sheet.rows[at]))}
    labels = (as_text(cell) for row in body[:1] for cell in row)
    is_curve = any(map(currency_in, [sheet.name, *labels]))  # As USD-SOFR-OIS does.
    telling = _TELLING | ({"curves": ("tenor", "rate")} if is_curve else {})
    fitting = (
        t for t, needs in telling.items() if len(guess_columns(t, needs, free)) == len(needs)
    )
    return next(fitting, None)


def _unsupplied(reading: Reading) -> Iterator[str]:
    """The columns that a guess should look for."""
    supplies = vocabulary.SUPPLIES.get(reading.table, {})
    present = {*reading.columns, *(n for each in reading.columns for n in supplies.get(each, ()))}
    by_legs = any(name.startswith(vocabulary.SIDES) for name in set(reading.columns) & {*supplies})
    needed = [name for name in required(TABLES[reading.table]) if name not in present]
    yield from needed
    if needed or not present & {"start", "rate"}:
        optional = _WORTH_GUESSING.get(reading.table, ())
        yield from (n for n in optional if n not in present and not (by_legs and n != "start"))


def _query(reading: Reading, open_titles: list[str]) -> set[str]:
    """Ask about the unmatched titles that may be a missing column. Gives those columns."""
    absent = [name for name in columns(TABLES[reading.table]) if name not in reading.columns]
    slips = {name: title for title in open_titles if (name := _slip(reading, title, absent))}
    guesses = {}
    if reading.importing:
        free = {title: reading.own[title] for title in open_titles if title not in slips.values()}
        wanted = [name for name in _unsupplied(reading) if name not in slips]
        guesses = guess_columns(reading.table, wanted, free)
    for name, title in (slips | guesses).items():
        is_likely = name in guesses or closest(title, [name], 0.88) or name in _unsupplied(reading)
        reading.ask(
            column_topic(title),
            "is not a known column" if name in slips else "looks like this column by its values",
            f"Rename it to {name}, or to something unlike it if it is your own.",
            (name, NOT_USED),
            column=name,
            value=title,
            guess=name if is_likely else None,
        )
    return {*slips, *guesses}


def match_columns(reading: Reading, body: list[Sequence[Cell]]) -> set[str]:
    """Sort the body's cells into the reading's `columns` and `own`.

    Gives the columns that are in question, which need not be reported as missing too.
    """
    titles = [title or f"column {at + 1}" for at, title in enumerate(reading.header)]
    claims = [_claim(reading, title) for title in titles]
    best: dict[str | None, int] = {}
    for name, _, rank in claims:
        best[name] = min(rank, best.get(name, rank))
    open_titles, seen = [], set()
    for at, (title, (name, unit, rank)) in enumerate(zip(titles, claims, strict=True)):
        column, own_title = [row[at] for row in body], title.removeprefix(OWN)
        reading.samples.append(", ".join([*dict.fromkeys(map(as_text, _sample(column)))][:3]))
        is_spare_label = rank == _EXPORTED and name in reading.columns
        if is_spare_label and reading.described[str(name)].kind == "text":
            name = None
        if name and rank == best[name] and name in reading.columns:
            problem, remedy = "is there twice", "Delete or rename one of the two."
            reading.fault(problem, remedy, row=reading.header_number, column=name, value=title)
            reading.assigned.setdefault(title, name)
        elif name and rank == best[name]:
            reading.columns[name], reading.titles[name], reading.units[name] = column, title, unit
            reading.assigned[title] = name
        elif reading.answers.get(column_topic(title)) == DROPPED:
            reading.assigned[title] = DROPPED
            reading.note(f"the column {shorten(title)} is dropped.")
        else:
            if own_title in seen:
                reading.fault(
                    "has two columns of one name", "Rename one.", row=reading.header_number
                )
            seen.add(own_title)
            reading.own[own_title], reading.assigned[title] = column, NOT_USED
            if rank != _ANSWERED and not title.startswith(OWN):
                open_titles.append(title)
    reading.header = titles
    in_question = _query(reading, open_titles)
    reading.own = {title: each for title, each in reading.own.items() if any(map(as_text, each))}
    return in_question


def note_unused(reading: Reading) -> None:
    """Name the user's own columns, and those among them whose titles suggest that they matter."""
    if not (reading.own and reading.sheet.form):
        return
    titles = listing(map(shorten, reading.own), "and")
    reading.note(f"these columns are kept but not used: {titles}.")
    usable = columns(TABLES[reading.table]).keys() - reading.columns.keys()
    for title in reading.own:
        if (
            OWN + title in reading.header
            and (name := meaning_of(reading.table, title)[0]) in usable
        ):
            reading.note(f"{shorten(title)} may be {name}. If so, give it that name, in format 2.")
