"""Trades in the CSV layout of OpenGamma's Strata.

A row is rewritten only if every one of its filled cells is understood. Any other row is kept with
the reason, so that the user can choose to leave it out.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from engine.files.layouts.grids import Rows, body, header_with
from engine.files.layouts.source import Source
from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text, fold
from engine.files.sheets.sheet import Cell, Sheet
from engine.market import dates
from engine.market.indices import Index, find_index
from engine.scenario.faults import listing, shorten

_Terms = dict[str, Cell]
_TYPE = "strata trade type"
_LABELS = (
    *(_TYPE, "id scheme", "id", "counterparty scheme", "counterparty", "trade date"),
    *("trade time", "trade zone", "expiry time", "expiry zone"),
    *("name", "description", "remarks", "comment", "comments", "book", "desk", "portfolio"),
)
"""Columns on which no value depends."""
_CONVENTION = re.compile(r"([A-Z]{3})-FIXED-(\d+[MY]|TERM)-(.+)")
_STUBS = {
    "shortinitial": "short_front",
    "longinitial": "long_front",
    "shortfinal": "short_back",
    "longfinal": "long_back",
}
_SCHEDULE = ("start date", "end date", "currency", "notional")


class _UnsupportedError(ValueError):
    """The row cannot be written as a trade. The message says why."""


class _Row:
    """A row's filled cells by lower-case title. `unread` has those that nothing has taken."""

    def __init__(self, titles: Sequence[str], row: Sequence[Cell]) -> None:
        self.cells = {title: cell for title, cell in zip(titles, row, strict=True) if as_text(cell)}
        self.unread = dict.fromkeys(title for title in self.cells if title not in _LABELS)

    def take(self, *titles: str) -> Cell:
        """The first of these cells that is filled, or None."""
        for title in titles:
            if title in self.cells:
                self.unread.pop(title, None)
                return self.cells[title]
        return None

    def text(self, *titles: str) -> str:
        return as_text(self.take(*titles))

    def need(self, *titles: str) -> Cell:
        if (cell := self.take(*titles)) is None:
            raise _UnsupportedError(f"has no {titles[-1]}")
        return cell

    def day(self, *titles: str) -> date:
        try:
            return cells.day(self.need(*titles), "day")
        except CellError as error:
            raise _UnsupportedError(f"has a {titles[-1]} that {error}") from None

    def after(self, day: date, title: str) -> date:
        """The day that a period such as P5Y leads to."""
        period = as_text(self.need(title)).upper().removeprefix("P")
        if period.startswith("0"):
            return day
        is_sound = dates.TENOR.fullmatch(period) and day > dates.EARLIEST
        if not is_sound or day.year + dates.tenor_years(period) >= dates.LATEST.year:
            raise _UnsupportedError(f"has a {title} that cannot be read")
        return dates.add_tenor(day, period)

    def side(self, title: str, sides: dict[str, str]) -> str:
        if (word := fold(as_text(self.need(title)))) not in sides:
            raise _UnsupportedError(f"has a {title} that is not {listing(sides)}")
        return sides[word]


def _index(name: str, frequency: str | None = None) -> Index:
    if (index := find_index(name, (), None, frequency)) is None:
        raise _UnsupportedError(f"is on {shorten(name)}, which is not a known index or convention")
    return index


def _period(text: str) -> str:
    word = text.upper().removeprefix("P")
    return dates.ONCE if word in ("1T", "T", "TERM") else "12M" if word == "1Y" else word


def _start(row: _Row, index: Index) -> date:
    if "start date" in row.cells:
        return row.day("start date")
    if not dates.EARLIEST < (traded := row.day("trade date")) < date(2090, 1, 1):
        raise _UnsupportedError("has a trade date that is out of range")
    spot = dates.shift(dates.serial(traded), index.spot_lag, index.calendar)
    return row.after(dates.from_serial(spot), "period to start")


def _bought(row: _Row, index: Index) -> _Terms:
    """The buyer of a swap or an FRA pays the fixed rate."""
    return {
        "currency": index.currency,
        "index": index.name,
        "direction": row.side("buy sell", {"buy": "payer", "sell": "receiver"}),
        "notional": row.need("notional"),
        "rate (%)": row.need("fixed rate"),
        "start": _start(row, index),
        "business_day_convention": row.take("date convention"),
        "calendar": row.take("date calendar"),
    }


def _fra(row: _Row) -> _Terms:
    index = _index(as_text(row.need("convention", "index")))
    terms: _Terms = _bought(row, index) | {"type": "fra", "day_count": row.take("day count")}
    if "end date" in row.cells or index.is_overnight:
        return terms | {"maturity": row.day("end date")}
    return terms | {"maturity": dates.add_tenor(terms["start"], index.tenor)}


def _stub(text: str) -> str | None:
    return _STUBS.get(fold(text), text or None)


def _swap_by_convention(row: _Row) -> _Terms:
    name = row.text("convention").upper()
    if not (parts := _CONVENTION.fullmatch(name)):
        raise _UnsupportedError(f"has the convention {shorten(name)}, which has no fixed leg")
    index = _index(f"{parts[1]}-{parts[3]}")
    terms, frequency = _bought(row, index), _period(parts[2])
    end = row.day("end date") if "end date" in row.cells else row.after(terms["start"], "tenor")
    # Strata's annual swap against three-month USD LIBOR is the money-market one.
    is_money = (index.name, frequency) == ("USD-LIBOR-3M", "12M")
    return terms | {
        "maturity": end,
        "fixed_frequency": frequency,
        "float_frequency": frequency if index.is_overnight else index.tenor,
        "day_count": "ACT/360" if is_money else index.fixed_day_count,
        "float_day_count": index.day_count,
        "stub": _stub(row.text("stub convention")),
    }


def _swap_by_legs(row: _Row) -> _Terms:
    fixed, floating = ("leg 1 ", "leg 2 ") if "leg 2 index" in row.cells else ("leg 2 ", "leg 1 ")
    sides = {"pay": "payer", "receive": "receiver"}
    direction = row.side(f"{fixed}direction", sides)
    if row.side(f"{floating}direction", sides) == direction:
        raise _UnsupportedError("has two legs in the same direction")
    for term in _SCHEDULE:
        if row.text(fixed + term, term) != row.text(floating + term, term):
            raise _UnsupportedError(f"has legs that differ in {term}")

    def shared(term: str) -> str:
        """A term that the trade holds once, so a leg that is silent takes the other's."""
        given = {row.text(leg + term, term) for leg in (fixed, floating)} - {""}
        if len(given) > 1:
            raise _UnsupportedError(f"has legs that differ in {term}")
        return "".join(given)

    frequency = _period(row.text(f"{floating}frequency", "frequency"))
    index = _index(as_text(row.need(f"{floating}index")), frequency or None)
    if fold(as_text(row.cells.get(f"{floating}accrual method"))) == (
        "overnightcompoundedannualrate" if index.is_exponential else "compounded"
    ):
        row.take(f"{floating}accrual method")
    return {
        "currency": row.need(f"{fixed}currency", "currency"),
        "notional": row.need(f"{fixed}notional", "notional"),
        "direction": direction,
        "start": row.day(f"{fixed}start date", "start date"),
        "maturity": row.day(f"{fixed}end date", "end date"),
        "rate (%)": row.need(f"{fixed}fixed rate"),
        "index": index.name,
        "spread (%)": row.take(f"{floating}spread"),
        "fixed_frequency": _period(row.text(f"{fixed}frequency", "frequency")),
        "float_frequency": frequency,
        "day_count": row.take(f"{fixed}day count"),
        "float_day_count": row.take(f"{floating}day count") or index.day_count,
        "stub": _stub(shared("stub convention")),
        "roll": shared("roll convention").removeprefix("Day"),
        "business_day_convention": shared("date convention"),
        "calendar": shared("date calendar"),
    }


def _swap(row: _Row) -> _Terms:
    read = _swap_by_convention if "convention" in row.cells else _swap_by_legs
    return read(row) | {"type": "swap"}


def _premium(row: _Row) -> _Terms:
    if "premium amount" not in row.cells:
        row.take("premium direction")
        row.take("premium date")
        return {}
    sign = row.side("premium direction", {"pay": "", "receive": "-"})
    return {
        "premium": sign + row.text("premium amount").lstrip("-"),
        "premium_currency": row.take("premium currency"),
        "premium_date": row.day("premium date"),
    }


def _swaption(row: _Row) -> _Terms:
    settlement = row.text("payoff settlement type")
    if fold(settlement) not in ("physical", "cashprice", "collateralizedcashprice"):
        raise _UnsupportedError(f'settles by "{shorten(settlement)}", which is not priced')
    row.take("payoff settlement date")
    terms = {
        "type": "swaption",
        "position": row.side("long short", {"long": "long", "short": "short"}),
        "expiry": row.day("expiry date"),
        "settlement": "physical" if fold(settlement) == "physical" else "cash",
    }
    return _swap(row) | terms | _premium(row)


def _cap(row: _Row) -> _Terms:
    frequency = _period(row.text("payment frequency"))
    index = _index(as_text(row.need("index")), frequency or None)
    return _premium(row) | {
        "type": row.side("capfloor", {"cap": "cap", "floor": "floor"}),
        "direction": row.side("direction", {"receive": "long", "pay": "short"}),
        "currency": row.need("currency"),
        "notional": row.need("notional"),
        "start": row.day("start date"),
        "maturity": row.day("end date"),
        "rate (%)": row.need("strike"),
        "index": index.name,
        "float_frequency": frequency,
    }


_PRODUCTS = {
    "fra": _fra,
    "swap": _swap,
    "swaption": _swaption,
    "capfloor": _cap,
    "overnightcapfloor": _cap,
}


def _steps(rows: Sequence[tuple[int, _Row]], trade_id: str) -> Rows:
    """The notional steps in the Variable rows that follow a trade."""
    for _, row in rows:
        if row.unread.keys() != {"start date", "notional"}:
            raise _UnsupportedError("has steps in something other than its notional")
    return [
        (number, [trade_id, row.day("start date"), row.take("notional")]) for number, row in rows
    ]


def _trade(row: _Row) -> _Terms:
    product = row.text(_TYPE)
    if fold(product) not in _PRODUCTS:
        raise _UnsupportedError(f"is a {shorten(product)}, which is not priced")
    terms = _PRODUCTS[fold(product)](row)
    if row.unread:
        raise _UnsupportedError(f"has terms that are not read: {listing(row.unread, 'and', 4)}")
    return terms


def _outline(row: _Row) -> _Terms:
    """What can be told of a trade that cannot be priced."""
    named = as_text(row.take("convention", "index"))[:3]
    return {
        "type": row.take(_TYPE),
        "currency": row.take("currency", "leg 1 currency") or named,
        "notional": row.take("notional", "leg 1 notional"),
    }


def strata_trades(source: Source) -> dict[str, Sheet]:
    """FRAs, swaps, swaptions, caps and floors. Rates are in per cent, and dates day first."""

    def fits(row: Sequence[Cell]) -> bool:
        return any(as_text(cell).lower() == _TYPE for cell in row)

    header, rows = header_with(source, fits) if source.table in (None, "trades") else ([], [])
    titles = [as_text(cell).lower() for cell in header]
    groups: list[list[tuple[int, _Row]]] = []
    for number, each in body(source, header, rows):
        row = _Row(titles, each)
        if not (groups and fold(row.text(_TYPE)) == "variable"):
            groups.append([])
        groups[-1].append((number, row))
    if not groups:
        return {}
    uses = Counter(group[0][1].text("id") for group in groups)
    trades, steps, refused = dict[int, _Terms](), Rows(), dict[int, str]()
    for (number, row), *variable in groups:
        given = row.text("id")
        trade_id = given if given and uses[given] == 1 else f"{given} row {number}".strip()
        try:
            terms = _trade(row)
            steps += _steps(variable, trade_id)
        except _UnsupportedError as error:
            terms, refused[number] = _outline(row), str(error)
        trades[number] = {"trade_id": trade_id, "counterparty": row.take("counterparty")} | terms
    names = list(dict.fromkeys(name for terms in trades.values() for name in terms))
    names += [name for name in ("direction", "maturity") if name not in names]
    written: Rows = [(n, [terms.get(name) for name in names]) for n, terms in trades.items()]
    source.note("it is read as Strata's trades, with rates in per cent and dates day first.")
    return {
        "trades": replace(source.rewritten(names, written), refused=refused),
        "notional_steps": source.rewritten(["trade_id", "from_date", "notional"], steps),
    }
