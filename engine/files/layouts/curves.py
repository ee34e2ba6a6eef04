"""Curves and rate histories as central banks, the US Treasury, FRED, ANBIMA and B3 give them."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from engine.files.layouts.grids import Rows, body, header_with, is_missing, tenor_in
from engine.files.layouts.source import Source
from engine.files.sheets import cells
from engine.files.sheets.cells import AmbiguousCellError, CellError, as_text, fold
from engine.files.sheets.sheet import Cell, Sheet
from engine.files.tables.reshaping.quotes import CURRENCIES, currency_in
from engine.market import dates
from engine.notes import Caution
from engine.scenario import Fault, InputError
from engine.scenario.faults import listing, refusal, shorten
from engine.scenario.placeholders import PLACEHOLDER_RATES

_DATE_TITLES = ("date", "observationdate", "timeperiod", "data", "years")
_ECB_SERIES = re.compile(r"YC\.B\.U2\.EUR\.[\w.]+\.(SR|PY|IF)_(?:(\d+)Y)?(?:(\d+)M)?\b")
_FRED_PER_CENT = re.compile(r"D?GS\d+(MO)?|D?TB\d+\w*|DFF|FEDFUNDS|SOFR|EFFR")
_NOT_NOMINAL = {"swap", "swaps", "irs", "ois", "sofr", "libor", "zero", "spot", "real", "tips"}
"""Words in a file's name which show that it does not hold the Treasury's nominal par yields."""
_KINDS = {"par yields": "par_bond", "continuous zero rates": "zero", "swap rates": "swap"}
_ORDERS = {"day first": "day", "month first": "month"}
_B3_LINE = re.compile(r"\d{11}(\d{8})..(.{5}).{15}\d{5}(\d{5})([-+]\d{14})[A-Z]\d{5}\s*")
"""The date, the curve's code, the business days, and the rate in per cent with seven decimals."""


def _valued_on(source: Source, days: Sequence[date]) -> date:
    """The day whose curve is taken: the valuation date, or else as the user says."""
    today, latest = source.settings.get("valuation_date"), max(days)
    if isinstance(today, date) and today in days:
        return today
    if today is None:  # A new book, which no other file has dated.
        source.new_settings["valuation_date"] = latest
        source.note(f"the valuation date is its latest, {latest}.")
        return latest
    move, keep = f"take {latest}, and value on that day", f"take {latest}, but keep {today}"
    span = f"the curve of {latest}" if len(days) == 1 else f"curves from {min(days)} to {latest}"
    problem = f"has {span}, and none for the valuation date, {today}"
    remedy = "Set valuation_date to a day in the file."
    if source.ask("date", problem, remedy, (move, keep)) == move:
        source.new_settings["valuation_date"] = latest
        source.note(f"the valuation date is now {latest}: check that each current_fixing is too.")
    return latest


def _as_curve(source: Source, currency: str, header: list[str], rows: Rows) -> dict[str, Sheet]:
    """Other currencies' curves stay. A new currency gets a model to start from."""
    source.keep_others("curves", "currency", currency)
    models = source.settings.get("rates")
    if models is not None and currency not in models:
        source.new_settings["rates"] = {**models, currency: dict(PLACEHOLDER_RATES)}
        source.note(f"{currency} has no rate model, so it starts with an illustrative Hull-White.")
    rows = [(number, [currency, *row]) for number, row in rows]
    return {"curves": source.rewritten(["currency", *header], rows)}


def dated_rows(source: Source, rows: Rows, at: int, order: str | None) -> dict[date, int]:
    """The index of each day's row."""
    orders = cells.date_orders(row[at] for _, row in rows)
    order, days = orders.pop() if len(orders) == 1 else order, dict[date, int]()
    for index, (number, row) in enumerate(rows):
        try:
            day = cells.day(row[at], order)
            if days.setdefault(day, index) != index:
                raise CellError("is repeated")
        except AmbiguousCellError:
            problem, remedy = "could be day first or month first", "Write dates year first."
            return dated_rows(
                source, rows, at, _ORDERS[source.ask("order", problem, remedy, _ORDERS)]
            )
        except CellError as error:
            place, value, remedy = (
                source.sheet.place,
                as_text(row[at]),
                "Correct or delete the row.",
            )
            fault = Fault(file=place, row=number, value=value, problem=str(error), remedy=remedy)
            raise InputError([fault]) from None
    return days


def _ecb_tenor(title: Cell) -> str | None:
    match = _ECB_SERIES.search(as_text(title))
    if not (match and match[1] == "SR" and (match[2] or match[3])):
        return None
    return f"{12 * int(match[2] or 0) + int(match[3])}M" if match[3] else f"{match[2]}Y"


def _fred_tenor(title: Cell) -> str | None:
    match = re.fullmatch(r"D?GS(\d\d?)(MO?)?", as_text(title).upper())
    return f"{match[1]}{'M' if match[2] else 'Y'}" if match else None


def _tenor_in_years(title: Cell) -> str | None:
    """A bare number of years. Headers round them, so 0.08 is a month."""
    text = as_text(title).replace(",", ".")
    if not re.fullmatch(r"\d\d?(\.\d+)?", text) or not (years := float(text)):
        return None
    months = round(12 * years)
    if abs(12 * years - months) > 0.07 or not months:
        return f"{max(round(365 * years), 1)}D"
    return f"{months}M" if months % 12 else f"{months // 12}Y"


_TENOR_READERS = (_ecb_tenor, _fred_tenor, tenor_in, _tenor_in_years)


def _tenor_columns(header: Sequence[Cell]) -> dict[int, str]:
    """The tenor of each column that has one, by the first way of writing them that fits two."""
    for read in _TENOR_READERS:
        tenors = {at: tenor for at, cell in enumerate(header) if at and (tenor := read(cell))}
        if len(tenors) > 1:
            return tenors
    return {}


def _publisher(source: Source, titles: list[str]) -> tuple[str, str, str] | None:
    """Who published the curves, their currency and their kind, if the file shows it."""
    words = re.findall(r"[a-z]+", source.sheet.place.lower())
    if any(map(_ecb_tenor, titles)):
        return "ECB", "EUR", "continuous zero rates"
    if "bank of england" in source.sheet.cover.lower():
        return "Bank of England", "GBP", "continuous zero rates"
    # Anybody may write "5 Yr", so the file's name must not speak of another curve.
    is_other = currency_in(source.sheet.place) not in (None, "USD") or _NOT_NOMINAL & {*words}
    is_spelt = not is_other and all(re.search(r" (mo|month|yr)$", t.lower()) for t in titles)
    is_in_years = "ust" in words and all(map(_tenor_in_years, titles))
    if is_spelt or is_in_years or all(map(_fred_tenor, titles)):
        return "US Treasury", "USD", "par yields"
    return None


def _is_spare_sheet(sheet: Sheet) -> bool:
    """The Bank of England's workbook also has forward rates, and the short end again."""
    name = sheet.name.lower()
    is_repeat = "short end" in name and "spot curve" in sheet.cover.lower()
    return bool(re.search(r"\b(fwds?|forwards?)\b", name)) or is_repeat


def _currency(source: Source) -> str:
    named = currency_in(source.sheet.place) if source.importing else None
    if currency := named or source.settings.get("currency"):
        return str(currency)
    problem, remedy = "is not given", "Put its code in the file's name."
    return source.ask("currency", problem, remedy, CURRENCIES)


def _month_ends(days: Iterable[date], today: date) -> list[date]:
    """The last day in each month, in order. The month of `today` is cut there."""
    return list({(day.year, day.month, day > today): day for day in sorted(days)}.values())


def _note_gaps(source: Source, tenors: list[str], quoted: list[str], when: str) -> None:
    """A gap at the long end is a warning, since the curve is then extrapolated over it."""
    if gaps := [tenor for tenor in tenors if tenor not in quoted]:
        note = f"it has no rate for {listing(gaps, 'and')} on {when}"
        if quoted and tenors[-1] in gaps:
            source.note(Caution(f"{note}, so the curve's quotes end at {quoted[-1]}.", "curves"))
        else:
            source.note(f"{note}.")


def curve_history(source: Source) -> dict[str, Sheet]:
    """A row for each day and a column for each tenor: one day's curve or, in a file named
    rate_history, that of each month.
    """

    def fits(row: Sequence[Cell]) -> bool:
        return fold(as_text(row[0])) in _DATE_TITLES and bool(_tenor_columns(row))

    is_history = source.table == "rate_history"
    wanted = is_history or source.table in (None, "curves")
    header, rows = header_with(source, fits) if wanted else ([], [])
    if not (rows := list(body(source, header, rows))):
        return {}
    tenors = _tenor_columns(header)
    publisher = _publisher(source, [as_text(header[at]) for at in tenors])
    if source.sheet.cover and ", sheet " in source.sheet.place and _is_spare_sheet(source.sheet):
        source.note("left out, since the curve is taken from the sheet of spot rates.")
        return {}
    rows = [(n, row) for n, row in rows if not all(is_missing(row[at]) for at in tenors)] or rows
    is_american = publisher is not None and publisher[1] == "USD"
    days = dated_rows(source, rows, 0, "month" if is_american else None)
    if is_history:
        today = source.settings.get("valuation_date")
        taken = _month_ends(days, today if isinstance(today, date) else date.max)
        when = f"{taken[0]} to {taken[-1]}, one day a month"
    else:
        taken = [_valued_on(source, list(days))]
        when = str(taken[0])
    if publisher:
        (name, currency, kind), title = publisher, "rate (%)"
        source.note(f"it is read as the {name}'s {kind} of {when}, in per cent.")
    else:
        remedy = f"Give a table of {'date' if is_history else 'currency'}, tenor, kind and rate."
        kind = source.ask("kind", "does not say what its rates are", remedy, _KINDS)
        currency, title = _currency(source), "rate"
        source.note(f"it is read as {kind} of {when}, in {currency}.")
    others = (as_text(cell) for at, cell in enumerate(header) if at and at not in tenors)
    if unused := [shorten(text) for text in others if text and fold(text) not in _DATE_TITLES]:
        source.note(f"these are not used: {listing(unused, 'and', 3)}.")
    columns = sorted(tenors.items(), key=lambda column: dates.tenor_years(column[1]))
    quotes = [
        (day, number, [tenor, _KINDS[kind], row[at]])
        for day in taken
        for number, row in [rows[days[day]]]
        for at, tenor in columns
        if not is_missing(row[at])
    ]
    titles = ["tenor", "kind", title]
    if not is_history:
        _note_gaps(source, [tenor for _, tenor in columns], [each[2][0] for each in quotes], when)
        return _as_curve(source, currency, titles, [quote[1:] for quote in quotes])
    is_monthly = all(re.fullmatch(r"GS\d+M?", as_text(header[at]).upper()) for at in tenors)
    average = "yes" if is_monthly else None  # FRED's GS series are monthly averages.
    source.keep_others("rate_history", "currency", currency)
    long: Rows = [(number, [currency, day, *quote, average]) for day, number, quote in quotes]
    return {"rate_history": source.rewritten(["currency", "date", *titles, "average"], long)}


def _brazilian_curve(
    source: Source, name: str, published: date, vertices: dict[int, tuple[int, str]]
) -> dict[str, Sheet]:
    """`vertices` gives the row's number and the rate in per cent, by business days."""
    if not vertices or not 0 < min(vertices) <= max(vertices) < 25_000:
        raise refusal(source.sheet.place, f"has no usable vertices of {name}", "Download it again.")
    if not dates.EARLIEST < published < date(2090, 1, 1):
        raise refusal(source.sheet.place, "does not give its date", "Download it again.")
    _valued_on(source, [published])
    today = source.new_settings.get("valuation_date") or source.settings["valuation_date"]
    start, quotes = dates.shift(dates.serial(today), 0, "Brazil"), Rows()
    for days, (number, rate) in sorted(vertices.items()):
        end = dates.from_serial(dates.shift(start, days, "Brazil"))
        quotes.append((number, [end, "zero", f"{rate}%", "annual", "BUS/252"]))
    source.note(f"it is read as {name} of {published}: per cent a year of 252 business days.")
    return _as_curve(source, "BRL", ["tenor", "kind", "rate", "compounding", "day_count"], quotes)


def b3_swap_rates(source: Source) -> dict[str, Sheet]:
    """B3's fixed-width TaxaSwap file, from which the DI × Pré curve is taken."""

    def record(row: Sequence[Cell]) -> re.Match[str] | None:
        return _B3_LINE.fullmatch(
            (source.sheet.delimiter or "").join(filter(None, map(as_text, row)))
        )

    if source.table not in (None, "curves") or not any(map(record, source.sheet.rows[:5])):
        return {}
    by_day: dict[str, dict[str, dict[int, tuple[int, str]]]] = {}
    for number, row in source.filled_rows():
        if not (found := record(row)) and not by_day:  # A title.
            continue
        if not found:
            problem, remedy = "is not a line of B3's swap rates", "Download the file again."
            raise InputError(
                [Fault(file=source.sheet.place, row=number, problem=problem, remedy=remedy)]
            )
        rate = str(Decimal(found[4]).scaleb(-7))
        curve = by_day.setdefault(found[1], {}).setdefault(found[2].strip(), {})
        curve.setdefault(int(found[3]), (number, rate))
    try:
        days = {cells.day(stated, None): each for stated, each in by_day.items()}
    except CellError:
        raise refusal(source.sheet.place, "does not give its date", "Download it again.") from None
    # Several days' files may have been joined.
    today = source.settings.get("valuation_date")
    published = today if isinstance(today, date) and today in days else max(days)
    curves = days[published]
    # APR is the same curve as PRE, at settlement prices.
    code = "PRE" if "PRE" in curves else "APR"
    if others := sorted(curves.keys() - {code}):
        source.note(f"its other curves are not used: {listing(others, 'and', 5)}.")
    return _brazilian_curve(source, "B3's DI × Pré", published, curves.get(code, {}))


def anbima(source: Source) -> dict[str, Sheet]:
    """The nominal curve, ETTJ PREF, with the short vertices of the block that follows it."""
    header, _ = header_with(source, lambda row: "ettjpref" in map(fold, map(as_text, row)))
    if not header:
        return {}
    rows, column = source.filled_rows(), None
    vertices: dict[int, tuple[int, str]] = {}
    for number, row in rows:
        titles = [fold(as_text(cell)) for cell in row]
        if not titles[0].isdigit():
            column = next((titles.index(t) for t in ("ettjpref", "taxaaa") if t in titles), None)
        elif column and column < len(row) and not is_missing(row[column]):
            days = (
                round(1000 * row[0])
                if isinstance(row[0], float) and row[0] % 1
                else int(fold(as_text(row[0])))
            )
            vertices.setdefault(days, (number, as_text(row[column]).replace(",", ".")))
    try:
        betas = (row for _, row in rows if "beta1" in map(fold, map(as_text, row)))
        published = cells.day(next(betas, rows[0][1])[0], "day")
    except CellError:
        raise refusal(
            source.sheet.place, "does not begin with its date", "Download it again."
        ) from None
    return _brazilian_curve(source, "ANBIMA's ETTJ PREF", published, vertices)


def rate_series(source: Source) -> dict[str, Sheet]:
    """FRED's download of one series, in which a full stop is a day with no rate."""

    def fits(row: Sequence[Cell]) -> bool:
        names = [text for cell in row if (text := as_text(cell))]
        code = names[1] if len(names) == 2 and names[1] != "RATE" else ""
        coded = re.fullmatch(r"[A-Z][A-Z\d]{2,20}", code) or _FRED_PER_CENT.fullmatch(code.upper())
        return bool(coded) and fold(names[0]) in _DATE_TITLES

    wanted = source.table in (None, "curves", "rate_history")
    header, rows = header_with(source, fits) if wanted else ([], [])
    if len(header) != 2:
        return {}
    if source.table == "curves":
        problem = "has one tenor through time: a history, not a curve"
        raise refusal(source.sheet.place, problem, "Name the file rate_history.csv.")
    series, rows = as_text(header[1]).upper(), list(body(source, header, rows))
    known = bool(_FRED_PER_CENT.fullmatch(series))
    average = "yes" if re.fullmatch(r"GS\d+\w*|TB\d+MS|FEDFUNDS", series) else None
    kept: Rows = [(number, [*row, average]) for number, row in rows if not is_missing(row[1])]
    unit = ", in per cent" if known else ""
    source.note(
        f"it is read as a history of {series}{unit}; {len(rows) - len(kept)} days have no rate."
    )
    return {
        "rate_history": source.rewritten(["date", "rate (%)" if known else "rate", "average"], kept)
    }
