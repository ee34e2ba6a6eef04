"""The valuation date, the currency and the rate models, where the files give them or must."""

import re
from collections import Counter
from datetime import date

from engine.files.assembly.gathered import BOOK, Gathered
from engine.files.sheets import cells
from engine.files.sheets.cells import CellError
from engine.notes import Caution
from engine.scenario.columns import field_of
from engine.scenario.faults import listing
from engine.scenario.placeholders import PLACEHOLDER_RATES, STARTING_MODEL

VALUATION_DATE = "valuation date"
_IN_NAMES = "the date in the files' names"
_DATE_IN_A_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d([-_.]?)[01]\d\1[0-3]\d(?!\d)")


def _as_day(text: str | None) -> date | None:
    try:
        return cells.day(text, None) if text else None
    except CellError:
        return None


def _latest(gathered: Gathered, table: str) -> date | None:
    return max((each.as_of for each in gathered.read(table) if each.as_of), default=None)


def _named_day(gathered: Gathered) -> date | None:
    """The latest day in the name of a file of trades or of curves."""
    names = (each.place for table in ("curves", "trades") for each in gathered.read(table))
    found = filter(None, map(_DATE_IN_A_NAME.search, names))
    return max(filter(None, (_as_day(match[0]) for match in found)), default=None)


def take_stated_date(gathered: Gathered) -> None:
    """Value on the day of the curves, or else on that of the trades if it is no step back."""
    if not gathered.importing or gathered.settings_place:
        return
    before, trades = gathered.settings.get("valuation_date"), _latest(gathered, "trades")
    is_later = trades and not (before and gathered.base and trades < before)
    if day := _latest(gathered, "curves") or (trades if is_later else None):
        gathered.settings["valuation_date"] = day


def answered_day(gathered: Gathered) -> date | None:
    """The valuation date that the user chose, if any."""
    answer = gathered.answers.get((BOOK, VALUATION_DATE))
    return _named_day(gathered) if answer == _IN_NAMES else _as_day(answer)


def _ask_for_date(gathered: Gathered) -> None:
    stated = max((each.as_of for each in gathered.readings if each.as_of), default=None)
    day, named = answered_day(gathered) or stated, _named_day(gathered)
    if day is None:
        choices = [_IN_NAMES] if named else []
        gathered.ask(
            BOOK,
            VALUATION_DATE,
            "has no valuation date" + (f", but its files are named after {named}" if named else ""),
            "Add a column named As Of to the trades or the curve, or add a scenario.toml.",
            [*choices, str(date.today())],
            guess=_IN_NAMES if named else None,
        )
    gathered.settings["valuation_date"] = day or named or date.today()


def settle_date(gathered: Gathered) -> None:
    """Once all is read: ask a new book for its date, and warn of inputs from another day."""
    if gathered.is_new_book and "valuation_date" not in gathered.settings:
        _ask_for_date(gathered)
    elif gathered.base and gathered.answers.get((BOOK, VALUATION_DATE)) == _IN_NAMES:
        is_stated = gathered.settings["valuation_date"] != gathered.base.valuation_date
        if (named := _named_day(gathered)) and not is_stated and not gathered.settings_place:
            gathered.settings["valuation_date"] = named
    today, base = gathered.settings.get("valuation_date"), gathered.base
    if not isinstance(today, date):
        return
    for each in gathered.readings:
        if each.as_of not in (None, today):
            each.note(
                Caution(f"it is as of {each.as_of}, but is used on the valuation date, {today}.")
            )
    if base and base.valuation_date != today and not gathered.settings_place:
        dated = ("trades", "curves", "credit_spreads", "fx", "equities")
        stale = [t.replace("_", " ") for t in dated if getattr(base, t) and not gathered.read(t)]
        note = f"The valuation date moved from {base.valuation_date} to {today}, as the files say."
        gathered.notes.append(note + (f" Not renewed: {listing(stale, 'and')}." if stale else ""))


def _traded(gathered: Gathered) -> Counter[str]:
    rows = gathered.tables.get("trades", ())
    codes = (field_of(row, name) for row in rows for name in ("currency", "other_currency"))
    return Counter(code for code in codes if isinstance(code, str) and len(code) == 3)


def likely_currency(gathered: Gathered) -> str | None:
    """That of most trades, or else that of the first curve."""
    traded = (code for code, _ in _traded(gathered).most_common())
    return next(traded, None) or next(iter(gathered.names("curves", "currency")), None)


def settle_currency(gathered: Gathered, stated: str | None) -> None:
    """Give a new book its currency, unless one is `stated`, and a rate model for each curve."""
    settings, traded = gathered.settings, _traded(gathered)
    likely = likely_currency(gathered) or "USD"
    if stated is None and len(traded) > 1:
        problem, remedy = "has trades in several currencies", "Choose the one for its results."
        stated = gathered.ask(BOOK, "currency", problem, remedy, sorted(traded), guess=likely)
    settings["currency"] = stated or likely
    quoted = {*gathered.names("swaption_vols", "currency"), *gathered.names("cap_vols", "currency")}
    rates = settings.setdefault("rates", {})
    for code in dict.fromkeys(
        [settings["currency"], *traded, *gathered.names("curves", "currency")]
    ):
        if code.isalpha() and code.isupper() and len(code) == 3:
            model = rates.setdefault(code, dict(PLACEHOLDER_RATES))
            if model == PLACEHOLDER_RATES and code in quoted:
                rates[code] = STARTING_MODEL | {"calibrate": True}
