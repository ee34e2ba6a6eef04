"""Trades as a front-office system lists them, to the one row a trade that the table has."""

import re

from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text, plain
from engine.files.sheets.sheet import Cell
from engine.files.tables.headers import meaning_of, unit_in
from engine.files.tables.reading import LEAVE_OUT, Reading
from engine.files.tables.reshaping import legs
from engine.market import dates
from engine.market.indices import customary_index, find_index
from engine.notes import Caution
from engine.scenario.faults import listing, shorten
from engine.scenario.scenario import UNREAD
from engine.trades import PRODUCTS

_DEAD = re.compile(
    r"cancel|canc$|cxl|void|dead|delet|terminat|unwound|matured|expired|novated|closed|inactive"
    r"|reject|revers|compressed|simulat|encerrad|liquidad|vencid|estornad|inativ"
)
_STILL_LIVE = re.compile(r"partial|parcial|^(not|non|nao|un(?!wound))|pending|novatedin")
"""Words beside those, as in "Partially terminated", with which a trade is likely to stand."""
_COUNT = "count them"
_CURRENT_NOTIONAL = re.compile(
    r"(current|curr|outstanding|remaining|amorti[sz]ed)(notional|nominal|principal|face)\w*"
    r"|(notional|nominal|principal)(current|outstanding|remaining)"
    r"|(valor)?nocional(atual|remanescente)"
)
_WHOSE_DAY_COUNT = ("the fixed leg's alone", "both legs'")
_OPPOSITES = {"payer": "receiver", "receiver": "payer", "long": "short", "short": "long"}
_SIGNS = {"the bank pays fixed, or sells": "payer", "the bank receives fixed, or sells": "receiver"}
_BESIDE_A_DIRECTION = ("the direction column alone gives the side", "the sign reverses the side")
_WITH_MARGIN = re.compile(r"(.*?[a-z].*?)\s*(\+|\s[-−])\s*([\d.,]+\s*(?:%|bps?))", re.I)
_GEARED = re.compile(r"([\d.,]+)\s*%\s*(?:do |of )?([a-z].*)", re.I)
UNNAMED = "Unnamed counterparty"
_GROUPINGS = ("one netting set with one counterparty", "a netting set for each trade")


def _drop_dead(reading: Reading) -> None:
    """Trades whose status says that they no longer stand. The status is kept as an own column."""
    if "status" in reading.columns:
        reading.own[reading.titles["status"]] = reading.columns.pop("status")
    titles = [title for title in reading.own if meaning_of("trades", title)[0] == "status"]
    titles += [title for title in reading.own if reading.assigned.get(title) == "status"]
    column = list(map(as_text, reading.own[titles[0]])) if titles else []
    ids, dropped = reading.columns.get("trade_id", reading.numbers), set()
    for status in dict.fromkeys(column):
        if not _DEAD.search(plain(status)):
            continue
        rows = [at for at, text in enumerate(column) if text == status]
        which = listing((shorten(as_text(ids[at])) for at in rows), "and", 5)
        answer = reading.importing and reading.ask(
            f"status {status}",
            f"is the status of {which}",
            "Delete those rows, or change their status.",
            (LEAVE_OUT, _COUNT),
            column=titles[0],
            value=status,
            guess=_COUNT if _STILL_LIVE.search(plain(status)) else LEAVE_OUT,
        )
        if answer == LEAVE_OUT:
            dropped.update(rows)
            reading.note(f'not in the book, since their status is "{shorten(status)}": {which}.')
        else:
            reading.note(
                Caution(
                    f'counted in every figure although their status is "{shorten(status)}": '
                    f"{which}. "
                    "Delete those rows if the trades no longer stand.",
                    "trades",
                )
            )
    if dropped:
        reading.keep_rows([at for at in range(len(column)) if at not in dropped])


def _split_indices(reading: Reading) -> None:
    """Cells such as "SOFR + 25bp" and "110% CDI"."""
    for prefix in ("", "other_"):
        column = reading.columns.get(f"{prefix}index", [])
        for at, cell in enumerate(column):
            text = as_text(cell)[:100]
            if not text.endswith(("%", "p", "ps", "P", "PS")) and "%" not in text:
                continue
            if found := _WITH_MARGIN.fullmatch(text):
                spreads = reading.column(f"{prefix}spread")
                if not as_text(spreads[at]):
                    column[at], spreads[at] = found[1], found[2].strip() + found[3]
            elif not prefix and (found := _GEARED.fullmatch(text)):
                try:
                    share = cells.number(found[1], "," if "," in found[1] else ".")[0]
                except CellError:
                    continue
                column[at], reading.column("gearing")[at] = found[2], float(share / 100)


def _size(cell: Cell, mark: str) -> object:
    """An amount without its sign, for comparing. A cell that is no number stands for itself."""
    try:
        return cells.number(legs.unsigned(cell), mark)
    except CellError:
        return cell


def _current_notionals(reading: Reading) -> None:
    """Beside the notional as dealt, an export may give what is left of it."""
    titles = (t for t in reading.own if _CURRENT_NOTIONAL.fullmatch(plain(t.partition("(")[0])))
    if "notional" not in reading.columns or (title := next(titles, None)) is None:
        return
    dealt, left = reading.columns["notional"], reading.own[title]
    mark = max(cells.decimal_marks([*dealt, *left]), default=".")
    filled = (at for at, cell in enumerate(left) if as_text(cell))
    if not (rows := [at for at in filled if _size(left[at], mark) != _size(dealt[at], mark)]):
        return
    ids, first = reading.columns.get("trade_id", reading.numbers), reading.titles.get("notional")
    which = listing((shorten(as_text(ids[at])) for at in rows), "and", 5)
    can_take = reading.importing and unit_in(title) == reading.units.get("notional")
    choices = f"take {title}", f"take {first}"
    answer = can_take and reading.ask(
        "current notional",
        f"differs from {first} for {which}",
        "Keep the one that the trade's next payments are on.",
        choices,
        column=title,
        guess=choices[0],
    )
    if answer == choices[0]:
        for at in rows:
            size = legs.unsigned(left[at])
            dealt[at] = f"-{as_text(size)}" if _is_negative(dealt[at]) else size
        note = (
            f"{shorten(title)} is the notional of {which}, from now to maturity. If it will "
            "change again, give notional_steps."
        )
        del reading.own[title]
        reading.note(Caution(note, "notional_steps"))
    elif not can_take:
        note = (
            f"{shorten(title)} is not used, and differs from the notional of {which}. Give what is "
            "left as the notional, or give notional_steps."
        )
        reading.note(Caution(note, "trades"))


def _lone_day_count(reading: Reading) -> None:
    """Our own day_count serves both legs. An export's one day count is mostly the fixed leg's."""
    given = reading.columns
    if not reading.importing or reading.titles.get("day_count", "day_count") == "day_count":
        return
    if "day_count" not in given or "fixed_day_count" in given:
        return
    names = ("type", "currency", "index", "day_count", "float_day_count")
    blank: list[Cell] = [None] * len(reading.numbers)
    terms = list(zip(*(map(as_text, given.get(name, blank)) for name in names), strict=True))

    def usual(kind: str, currency: str, name: str, stated: str, floating: str) -> str | None:
        """The floating leg's usual day count, if the stated one would take its place."""
        index = find_index(name, (), currency.upper()) or customary_index(currency.upper())
        is_swap = reading.word("type", kind) in ("", "swap", "ois", "swaption")
        if not (is_swap and index and stated) or floating:
            return None
        return None if reading.word("day_count", stated) == index.day_count else index.day_count

    own = {each: usual(*each) for each in set(terms)}
    rows = [at for at, each in enumerate(terms) if own[each]]
    answer = rows and reading.ask(
        "whose day count",
        f"is not the floating index's own {own[terms[rows[0]]]}, and may be for one leg or both",
        "Add a float_day_count column.",
        _WHOSE_DAY_COUNT,
        row=reading.numbers[rows[0]],
        column="day_count",
        value=as_text(given["day_count"][rows[0]]),
        guess=_WHOSE_DAY_COUNT[0],
    )
    if answer == _WHOSE_DAY_COUNT[0]:
        for at in rows:
            reading.column("float_day_count")[at] = own[terms[at]]
        reading.note("the day count is the fixed leg's, and each floating leg has its index's.")


def _schedules(reading: Reading) -> None:
    """A fixed leg's day count, or a lone frequency, must not change the floating leg's index."""
    day_counts = reading.columns.pop("fixed_day_count", None)
    frequencies = reading.columns.pop("frequency", None)
    for at in range(len(reading.numbers)) if day_counts or frequencies else ():
        name, currency = (as_text(reading.column(each)[at]) for each in ("index", "currency"))
        kind, stated = reading.word("type", reading.column("type")[at]), {}
        if day_counts and as_text(day_counts[at]):
            index = find_index(name, (), currency.upper()) or customary_index(currency.upper())
            stated["day_count"] = day_counts[at]
            stated["float_day_count"] = index.day_count if index else None
        if frequencies and as_text(frequencies[at]):
            is_strip = kind in ("cap", "floor")
            stated["fixed_frequency"] = None if is_strip else frequencies[at]
            stated["float_frequency"] = frequencies[at] if is_strip or not name else None
        for column, cell in stated.items():
            if cell is not None and not as_text(reading.column(column)[at]):
                reading.column(column)[at] = cell


def _is_negative(cell: Cell) -> bool:
    text = as_text(cell)
    return (text.startswith(("-", "−", "–", "(")) or text.endswith("-")) and legs.is_number(cell)


def _has_fixed_side(reading: Reading, at: int) -> bool:
    """Whether the row's product is paid or received, and not bought or sold."""
    product = PRODUCTS.get(reading.word("type", reading.column("type")[at]))
    return product is None or "payer" in product.directions


def _signed_notionals(reading: Reading) -> None:
    notionals = reading.columns.get("notional", [])
    negative = {at for at, cell in enumerate(notionals) if _is_negative(cell)}
    has_direction = "direction" in reading.columns
    if not negative or (has_direction and not reading.importing):
        return
    answer = reading.ask(
        "negative notional",
        "is negative, and the file does not say what that means",
        "Give positive amounts, and a direction column that says payer or receiver.",
        _BESIDE_A_DIRECTION if has_direction else _SIGNS,
        row=reading.numbers[min(negative)],
        column="notional",
        value=as_text(notionals[min(negative)]),
    )
    directions = reading.column("direction")
    for at in range(len(notionals)):
        if at in negative:
            notionals[at] = legs.unsigned(notionals[at])
        if answer in _SIGNS:
            side = _SIGNS[answer] if _has_fixed_side(reading, at) else "short"
            directions[at] = side if at in negative else _OPPOSITES[side]
        elif answer == _BESIDE_A_DIRECTION[1] and at in negative:
            directions[at] = _OPPOSITES.get(
                reading.word("direction", directions[at]), directions[at]
            )
        elif not has_direction:
            directions[at] = UNREAD
    if answer:
        reading.note(f"where a notional is negative, {answer}.")


def _floating_directions(reading: Reading) -> None:
    """The bank that pays the floating leg is the receiver of fixed."""
    if (column := reading.columns.pop("float_direction", None)) is None:
        return
    directions = reading.column("direction")
    for at, cell in enumerate(column):
        if not as_text(directions[at]):
            word = reading.word("direction", cell)
            directions[at] = _OPPOSITES[word] if word in ("payer", "receiver") else cell
    title = shorten(reading.titles["float_direction"])
    reading.note(f"{title} is the floating leg's side, so Pay is read as receiver of fixed.")


def _bought_swaps(reading: Reading) -> None:
    """By the market's custom, the buyer of a swap or an FRA pays the fixed rate."""
    directions = reading.columns.get("direction", []) if reading.importing else []
    sides = {text: reading.word("direction", text) for text in set(map(as_text, directions))}
    rows = [
        at
        for at, cell in enumerate(directions)
        if sides[as_text(cell)] in ("long", "short")
        and reading.word("type", reading.column("type")[at]) in ("swap", "ois", "fra")
    ]
    choices = ("the buyer pays fixed", "the buyer receives fixed")
    answer = rows and reading.ask(
        "buying a swap",
        "does not say who pays the fixed rate",
        "Write payer or receiver.",
        choices,
        row=reading.numbers[rows[0]],
        column="direction",
        value=as_text(directions[rows[0]]),
        guess=choices[0],
    )
    for at in rows:
        pays = (sides[as_text(directions[at])] == "long") == (answer == choices[0])
        directions[at] = UNREAD if not answer else "payer" if pays else "receiver"


def _unnamed_parties(reading: Reading) -> None:
    """A trade that names its counterparty and no netting set gets one later, with the others."""
    if not reading.importing:
        return
    sets, parties = (reading.columns.get(name) for name in ("netting_set", "counterparty"))
    rows = range(len(reading.numbers))
    unnamed = [at for at in rows if not sets and not (parties and as_text(parties[at]))]
    answer = unnamed and reading.ask(
        "trades with no counterparty",
        f"names no netting set or counterparty for {len(unnamed):,} of its rows",
        "Add a column for either.",
        _GROUPINGS,
        column="netting_set",
        guess=_GROUPINGS[0],
    )
    for at in unnamed:
        reading.column("counterparty")[at] = UNNAMED
        if answer == _GROUPINGS[1]:
            reading.column("netting_set")[at] = reading.column("trade_id")[at]


def reshape_trades(reading: Reading) -> None:
    """Everything but a maturity that is given as a tenor, which needs the dates to be read."""
    _drop_dead(reading)
    legs.join_leg_columns(reading)
    legs.join_leg_rows(reading)
    legs.place_float_rates(reading)
    _split_indices(reading)
    _floating_directions(reading)
    _current_notionals(reading)
    _signed_notionals(reading)
    _bought_swaps(reading)
    _lone_day_count(reading)
    _schedules(reading)
    _unnamed_parties(reading)
    for at, number in enumerate(reading.numbers):
        if number in reading.sheet.refused:
            reading.fault(reading.sheet.refused[number], "Enter it by hand.", row=number)
            for name in reading.columns.keys() - {"trade_id", "counterparty", "netting_set"}:
                if not as_text(reading.columns[name][at]):
                    reading.columns[name][at] = UNREAD
    maturities = reading.columns.get("maturity", [])
    for at, cell in enumerate(maturities):
        if isinstance(cell, str) and cell[-1:].isalpha() and re.fullmatch(r"\d+ ?[A-Za-z]+", cell):
            reading.column("tenor")[at], maturities[at] = cell, None
    if "tenor" in reading.columns:
        reading.column("maturity")


def add_tenors(reading: Reading) -> None:
    """Once the dates are read: a blank maturity is the start plus the tenor, unadjusted."""
    tenors, count = reading.columns.get("tenor", []), 0
    for row, cell, number in zip(reading.rows, tenors, reading.numbers, strict=False):
        if row.get("maturity") or not as_text(cell) or cell is UNREAD:
            continue
        row["maturity"] = UNREAD
        try:
            tenor = cells.tenor(cell, reading.units.get("tenor", ""), None)
            if not isinstance(tenor, str) or not dates.TENOR.fullmatch(tenor):
                raise CellError("is not a tenor")
            if not row.get("start"):
                raise CellError("cannot give a maturity, since start is blank")
            if row["start"] is not UNREAD:
                if row["start"].year + dates.tenor_years(tenor) >= dates.LATEST.year or (
                    row["start"] < dates.EARLIEST
                ):
                    raise CellError("gives a maturity that is out of range")
                row["maturity"], count = dates.add_tenor(row["start"], tenor), count + 1
        except CellError as error:
            details = {"row": number, "column": "tenor", "value": as_text(cell)}
            reading.fault(
                str(error), "Give a start and a tenor such as 5Y, or a maturity.", **details
            )
    if count:
        reading.note("where there is no maturity, it is the start plus the tenor.")
