"""Swaps that are written as two legs, in two rows or in pay and receive columns, as one row."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text, plain
from engine.files.sheets.sheet import Cell
from engine.files.tables.headers import meaning_of
from engine.files.tables.reading import NOT_USED, Reading
from engine.files.tables.vocabulary import LEG_TERMS, SIDES
from engine.notes import Caution
from engine.scenario.scenario import UNREAD

_FIXED = ("fixed", "fix", "fixa", "fixo", "pre", "prefixado", "fixedleg")
_FLOATING = ("float", "floating", "flt", "variable", "flutuante", "pos", "floatleg", "floatingleg")
_LEG_SUFFIX = re.compile(
    r"(?:[-_/. ]+(?:[12abpr]|fix(?:ed)?|flt|float|pay|rec)|[-_/. ]*l(?:eg)?[-_ ]?[12])$", re.I
)
_FLOAT_RATES = {"its current fixing": "current_fixing", "its spread": "spread", NOT_USED: None}


class _NoSuchTradeError(ValueError):
    """Two legs do not make a trade that one row can hold. The message says why."""


@dataclass(frozen=True)
class _Leg:
    """`terms` holds the cells of `LEG_TERMS` that are filled."""

    is_paid: bool
    is_fixed: bool
    terms: dict[str, Cell]


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number, with or without a unit, under either decimal mark."""
    try:
        cells.number(cell, ".")
    except CellError:
        return False
    return True


def unsigned(cell: Cell) -> Cell:
    """An amount without its minus sign or brackets."""
    return abs(cell) if isinstance(cell, int | float) else as_text(cell).strip("-−–+() ")


def _leg(terms: dict[str, Cell], *, is_paid: bool, is_fixed: bool | None = None) -> _Leg:
    terms = {name: cell for name, cell in terms.items() if as_text(cell)}
    if "rate" in terms and not is_number(terms["rate"]):
        terms.setdefault("index", terms.pop("rate"))
    if plain(as_text(terms.get("index"))) in _FIXED:
        is_fixed = bool(terms.pop("index"))
    elif plain(as_text(terms.get("index"))) in _FLOATING:
        is_fixed = not terms.pop("index")
    if "notional" in terms:
        terms["notional"] = unsigned(terms["notional"])
    if is_fixed is None:
        is_fixed = "rate" in terms and "index" not in terms
    return _Leg(is_paid, is_fixed, terms)


def _differ(first: _Leg, second: _Leg, term: str) -> bool:
    return len({as_text(leg.terms[term]) for leg in (first, second) if term in leg.terms}) > 1


def _one_row(first: _Leg, second: _Leg) -> dict[str, Cell]:
    """The cells of the trade. `float_rate` is a number in a floating leg's rate column."""
    if first.is_paid == second.is_paid:
        raise _NoSuchTradeError("has two legs in the same direction")
    if second.is_fixed and not first.is_fixed:
        first, second = second, first
    one, two = first.terms, second.terms
    row = {term: one.get(term, two.get(term)) for term in ("currency", "notional")}
    row["direction"] = "payer" if first.is_paid else "receiver"
    crosses = _differ(first, second, "currency")
    if not crosses and _differ(first, second, "notional"):
        raise _NoSuchTradeError("has legs with different notionals")
    if first.is_fixed and not (crosses or second.is_fixed):
        row |= {"rate": one.get("rate"), "float_rate": two.get("rate")}
        row |= {"index": two.get("index"), "spread": two.get("spread")}
        row |= {"fixed_frequency": one.get("frequency"), "float_frequency": two.get("frequency")}
        return row | {
            "fixed_day_count": one.get("day_count"),
            "float_day_count": two.get("day_count"),
        }
    if second.is_fixed and not crosses:
        raise _NoSuchTradeError("has two fixed legs in one currency")
    row["type"] = "cross_currency_swap" if crosses else "basis_swap"
    if crosses:
        row |= {"other_currency": two["currency"], "other_notional": two.get("notional")}
    for prefix, leg in (("", first), ("other_", second)):
        if not leg.is_fixed and "rate" in leg.terms:
            raise _NoSuchTradeError("has a floating leg whose rate may be a fixing or a spread")
        row |= {prefix + term: leg.terms.get(term) for term in ("rate", "index", "spread")}
    if first.is_fixed == second.is_fixed and any(
        _differ(first, second, term) for term in ("frequency", "day_count")
    ):
        raise _NoSuchTradeError("has legs on different schedules, which need the legs table")
    for leg in (first, second):
        kind = "fixed" if leg.is_fixed else "float"
        row |= {f"{kind}_{t}": leg.terms[t] for t in ("frequency", "day_count") if t in leg.terms}
    return row


def _exchange(paid: _Leg, received: _Leg, mark: str) -> dict[str, Cell]:
    """An FX forward, from the two amounts that change hands."""
    try:
        bought, sold = (cells.number(leg.terms["notional"], mark) for leg in (received, paid))
        if bought[1] != sold[1]:
            raise CellError
        row = {"currency": received.terms["currency"], "other_currency": paid.terms["currency"]}
        row["strike"] = float(sold[0] / bought[0])
    except (KeyError, CellError, ArithmeticError):
        raise _NoSuchTradeError("lacks a plain amount and a currency for each side") from None
    return row | {"notional": received.terms["notional"], "direction": "long"}


def _write(reading: Reading, at: int, row: dict[str, Any]) -> None:
    for name, cell in row.items():
        if cell is not None:
            reading.column(name)[at] = cell


def _refuse(reading: Reading, at: int, problem: str) -> None:
    remedy = "Write it as one row, or leg by leg in the legs table."
    reading.fault(problem, remedy, row=reading.numbers[at])
    _write(reading, at, dict.fromkeys(("direction", "rate"), UNREAD))


def _move_units(reading: Reading, roles: dict[str, tuple[str, ...]]) -> None:
    """Give the columns that some roles fill the unit that those roles' titles state."""
    for role, names in roles.items():
        for name in names if role in reading.titles else ():
            reading.titles.setdefault(name, reading.titles[role])
            stated = reading.units.get(name) or reading.units[role]
            if reading.units[role] not in ("", stated):
                problem, remedy = "has a different unit for each leg", "Use one unit."
                reading.fault(problem, remedy, column=name, value=reading.titles[role])
            reading.units[name] = stated


def join_leg_columns(reading: Reading) -> None:
    """Pay and receive columns, such as Pay Rate 3.65% beside Receive Rate SOFR."""
    roles = [(side, term) for side in SIDES for term in LEG_TERMS]
    given = {
        (s, t): reading.columns.pop(f"{s}_{t}") for s, t in roles if f"{s}_{t}" in reading.columns
    }
    if not given:
        return
    amounts = [(s, t) for s, t in given if t in ("rate", "spread", "notional")]
    _move_units(reading, {f"{s}_{t}": (t, f"other_{t}") for s, t in amounts})
    marks = cells.decimal_marks(cell for role in amounts for cell in given[role])
    types = reading.column("type")
    for at in range(len(reading.numbers)):
        paid, received = (
            _leg({t: column[at] for (s, t), column in given.items() if s == side}, is_paid=is_paid)
            for side, is_paid in zip(SIDES, (True, False), strict=True)
        )
        try:
            if reading.word("type", types[at]) in ("fx_forward", "ndf"):
                _write(reading, at, _exchange(paid, received, max(marks, default=".")))
            elif any({"rate", "index"} & leg.terms.keys() for leg in (paid, received)):
                row = _kept_type(reading, types[at], _one_row(paid, received))
                _write(reading, at, {"type": types[at] or "swap"} | row)
        except _NoSuchTradeError as error:
            _refuse(reading, at, str(error))
    reading.note("its pay and receive columns are read as the two legs of each trade.")


def _kept_type(reading: Reading, stated: Cell, row: dict[str, Cell]) -> dict[str, Cell]:
    """The legs decide which kind of swap a swap is. Any other product keeps its stated type."""
    is_swap = reading.word("type", stated) in ("", "swap", "ois")
    return row if is_swap else {name: cell for name, cell in row.items() if name != "type"}


def _role_column(reading: Reading, role: str) -> list[Cell] | None:
    """A role's cells, even if format 1 took the column for the user's own."""
    own = (c for title, c in reading.own.items() if meaning_of(reading.table, title)[0] == role)
    marked = not reading.importing and not reading.circumstances.as_saved
    return reading.columns.get(role) or (next(own, None) if marked else None)


def _trades_in_legs(reading: Reading, kinds: list[bool | None]) -> dict[str, list[int]]:
    """The rows of each trade that is written in legs: by their id, or its stem as in T1-2."""
    by_id, by_stem = defaultdict(list), defaultdict(list)
    for at, cell in enumerate(reading.columns["trade_id"]):
        by_id[as_text(cell)].append(at)
    found = {trade_id: rows for trade_id, rows in by_id.items() if trade_id and len(rows) > 1}
    numbers = _role_column(reading, "leg_number")
    for trade_id, (at, *others) in by_id.items():
        if not others and (kinds[at] is not None or (numbers and as_text(numbers[at]))):
            by_stem[_LEG_SUFFIX.sub("", trade_id) or trade_id].append(at)
    found |= {stem: rows for stem, rows in by_stem.items() if len(rows) > 1}
    if found or {True, False} <= set(kinds):  # A floating leg on its own is no swap.
        found |= {stem: rows for stem, rows in by_stem.items() if kinds[rows[0]] is False}
    return found


def _joined_rows(reading: Reading, rows: list[int], kinds: list[bool | None]) -> dict[str, Cell]:
    given = reading.columns
    if len(rows) != 2:
        raise _NoSuchTradeError(f"is a leg of a trade that has {len(rows)}, where a swap has 2")
    directions = [reading.word("direction", reading.column("direction")[at]) for at in rows]
    if not {"payer", "receiver"}.issuperset(directions):
        raise _NoSuchTradeError("is a leg that is marked as neither paid nor received")
    legs = [
        _leg(
            {t: given[t][at] for t in LEG_TERMS if t in given},
            is_paid=d == "payer",
            is_fixed=kinds[at],
        )
        for at, d in zip(rows, directions, strict=True)
    ]
    shared: dict[str, Cell] = {}
    for name in sorted(
        given.keys() - {*LEG_TERMS, "trade_id", "direction", "leg_type", "leg_number"}
    ):
        filled = {
            as_text(given[name][at]): given[name][at] for at in rows if as_text(given[name][at])
        }
        if len(filled) > 1:
            raise _NoSuchTradeError(f"has legs that differ in {name}")
        shared[name] = next(iter(filled.values()), None)
    row = {name: cell for name, cell in _one_row(*legs).items() if cell is not None}
    return shared | _kept_type(reading, shared.get("type"), row)


def join_leg_rows(reading: Reading) -> None:
    """A row for each leg, which a column of leg numbers or of fixed and floating gives away."""
    types, numbers = (_role_column(reading, role) for role in ("leg_type", "leg_number"))
    if not (types or numbers) or "trade_id" not in reading.columns:
        return
    words = [plain(as_text(cell)) for cell in types or numbers or ()]
    kinds = [True if word in _FIXED else False if word in _FLOATING else None for word in words]
    roles = [reading.columns.get(role) for role in ("leg_type", "leg_number")]
    spent, joined = set(), 0
    for trade_id, rows in _trades_in_legs(reading, kinds).items():
        try:
            row = _joined_rows(reading, rows, kinds)
        except _NoSuchTradeError as error:
            if not any(roles) and len(
                {as_text(reading.columns["trade_id"][r]) for r in rows}
            ) == len(rows):
                # Format 1 read such rows as trades, and its scenarios must still run.
                reading.note(
                    f"row {reading.numbers[rows[0]]} is read as a whole trade, but {error}."
                )
                continue
            _refuse(reading, rows[0], str(error))
        else:
            for term in reading.columns.keys() & set(LEG_TERMS):
                reading.columns[term][rows[0]] = None
            _write(reading, rows[0], row | {"trade_id": trade_id})
            joined += 1
        spent.update(rows[1:])
    for role in reading.columns.keys() & {"leg_type", "leg_number"}:
        reading.own[reading.titles[role]] = reading.columns.pop(role)
    if joined:
        _move_units(reading, {term: (f"other_{term}",) for term in ("rate", "spread", "notional")})
        reading.own = {
            t: c for t, c in reading.own.items() if not any(c is r for r in (types, numbers))
        }
        reading.note(f"its rows are legs, joined in pairs into swaps: {joined:,} in all.")
    reading.keep_rows([at for at in range(len(reading.numbers)) if at not in spent])


def place_float_rates(reading: Reading) -> None:
    """A floating leg's rate column holds its index, or a number that the user must explain."""
    if (column := reading.columns.pop("float_rate", None)) is None:
        return
    numbers = [at for at, cell in enumerate(column) if is_number(cell)]
    for at, cell in enumerate(column):
        if as_text(cell) and not is_number(cell) and not as_text(reading.column("index")[at]):
            reading.column("index")[at] = cell
    if not numbers:
        return
    answer = NOT_USED
    if reading.importing:
        answer = (
            reading.ask(
                "floating leg's rate",
                "is the rate of a floating leg",
                "Put it in a column named current_fixing or spread.",
                _FLOAT_RATES,
                row=reading.numbers[numbers[0]],
                value=as_text(column[numbers[0]]),
            )
            or NOT_USED
        )
    if name := _FLOAT_RATES[answer]:
        _move_units(reading, {"float_rate" if "float_rate" in reading.titles else "rate": (name,)})
        for at in numbers:
            reading.column(name)[at] = column[at]
    else:
        reading.note(
            Caution(
                "a floating leg's rate is not used: give it as current_fixing or as spread.",
                "trades",
            )
        )
