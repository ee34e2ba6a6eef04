"""Checks of each trade against its product, and of the market that the trades need."""

from collections.abc import Iterator, Sequence
from functools import cache

from engine.market import dates
from engine.market.conventions import MARKETS, conventions
from engine.market.indices import Index
from engine.models.catalogue import RATE_MODELS
from engine.scenario import leg_checks
from engine.scenario.assets import pair_of
from engine.scenario.columns import columns
from engine.scenario.common import MOST_YEARS
from engine.scenario.draft import Draft, Values, row_fault, setting_fault
from engine.scenario.faults import Fault, listing
from engine.scenario.trades import Trade
from engine.trades import PRODUCTS
from engine.trades.product import FLOATING_RATE, SCHEDULE, Problem

_OF_SOME = {name for product in PRODUCTS.values() for name in (*product.needs, *product.takes)}
"""The columns that only some products have."""
_OF_A_LEG = (
    *("rate", "fixed_frequency", "float_frequency", "day_count", "float_day_count", "calendar"),
    *("stub", "end_of_month", "fixing_lag", "final_notional", *FLOATING_RATE, *SCHEDULE),
)
"""The columns that a trade's rows of legs take over."""
_NOTHING_SPECIAL = {"exercise_style": "european", "gearing": 1.0} | dict.fromkeys(
    ("payment_lag", "lookback_days", "lockout_days", "observation_shift", "fx_reset"), 0
)
_Problems = Iterator[Problem]


@cache
def _ignored(needs: tuple[str, ...], takes: tuple[str, ...]) -> list[str]:
    return [name for name in columns(Trade) if name in _OF_SOME - {*needs, *takes}]


def missing_conventions(values: Values, needed: Sequence[str]) -> _Problems:
    """A problem for each needed column that is blank in a currency with no known conventions."""
    unknown = [
        c for name in ("currency", "other_currency") if (c := values.get(name)) and c not in MARKETS
    ]
    for column in needed if unknown else ():
        if column in values and values[column] is None:
            yield (
                column,
                f"is blank, and no market convention is known for {unknown[0]}",
                "Fill it in.",
            )


def _columns(trade: Values, in_legs: bool) -> _Problems:
    kind, product = trade["type"], PRODUCTS[trade["type"]]
    if trade.get("direction", product.directions[0]) not in product.directions:
        remedy = f"Use one of those for a {kind}."
        yield "direction", f"is not {listing(product.directions)}", remedy
    for name in product.needs:
        if name in trade and trade[name] is None and not (in_legs and name in ("start", "rate")):
            yield name, "is blank", columns(Trade)[name].help
    ignored = _ignored(product.needs, product.takes)
    for name in ignored:
        # A blotter has one column for all its products, and fills it with no, 0 or European.
        if (value := trade.get(name)) is not None and value != _NOTHING_SPECIAL.get(name):
            yield name, f"does not apply to the type {kind}", "Leave it blank."
    for name in _OF_A_LEG if in_legs else ():
        if trade.get(name) is not None and name not in ignored:
            yield name, "is not used, since the trade has rows of legs", "Give it in those rows."


def _terms(trade: Values, own: Sequence[Index], in_legs: bool) -> _Problems:
    product = PRODUCTS[trade["type"]]
    yield from _columns(trade, in_legs)
    named = ("index", trade.get("currency")), ("other_index", trade.get("other_currency"))
    yield from leg_checks.rate_problems(
        trade, [(column, currency or named[0][1]) for column, currency in named], own
    )
    if not in_legs:
        indexed = zip(("currency", "other_currency"), ("index", "other_index"), strict=True)
        supplied = {currency: None for currency, index in indexed if trade.get(index)}
        yield from missing_conventions(
            {**trade, **supplied} if supplied else trade, product.conventions
        )
    if trade.get("other_currency") and trade["other_currency"] == trade.get("currency"):
        yield "other_currency", "is the trade's first currency too", "Name another."
    if trade.get("premium") and "premium_date" in trade and trade["premium_date"] is None:
        yield "premium_date", "is blank", "Give the day on which the premium is, or was, paid."
    yield from product.problems(trade)


def _dates(trade: Values, draft: Draft) -> _Problems:
    today, start, maturity = (
        draft.heading.get("valuation_date"),
        trade.get("start"),
        trade.get("maturity"),
    )
    expiry, starts_swap = trade.get("expiry"), trade.get("rate") is not None
    if start and expiry and expiry > start and starts_swap:
        yield "expiry", f"is after the swap's start, {start}", "Correct one of the dates."
    for column in ("expiry", "break_date"):
        if maturity and (day := trade.get(column)) and day > maturity:
            yield column, f"is after the maturity, {maturity}", "Correct one of the dates."
    if start and maturity and (maturity - start).days < 20:
        market = conventions(trade.get("currency", ""), calendar=trade.get("calendar"))
        calendar = market.calendar or "none"
        if dates.adjust(maturity, calendar) <= dates.adjust(start, calendar):
            problem = f"is not a business day or more after the start, {start}"
            yield "maturity", problem, "Correct one of the dates."
            return
    if today and maturity and (maturity - today).days > MOST_YEARS * 366:
        yield "maturity", f"is more than {MOST_YEARS} years away", "Correct the date."


def _live(draft: Draft) -> Iterator[tuple[int, Values]]:
    """The trades that have not matured. The others need no market data."""
    today = draft.heading.get("valuation_date")
    for row, trade in draft.rows("trades"):
        if not (today and trade.get("maturity") and trade["maturity"] < today):
            yield row, trade


def _underlyings(draft: Draft) -> Iterator[Fault]:
    if draft.column("equities", "name") is None:
        return
    quoted = {equity["name"]: equity.get("currency") for _, equity in draft.rows("equities")}
    for row, trade in _live(draft):
        if trade.get("type") and PRODUCTS[trade["type"]].asset_class == "credit":
            continue
        if (name := trade.get("underlying")) and name not in quoted:
            remedy = "Add it to equities, with its currency, spot and vol."
            yield row_fault("trades", row, trade, "underlying", "is not in equities", remedy)
        elif name and quoted[name] not in (None, trade.get("currency", quoted[name])):
            problem, remedy = (
                f"is not that of its equity, {quoted[name]}",
                "Quantos are not supported.",
            )
            yield row_fault("trades", row, trade, "currency", problem, remedy)


def _currencies(draft: Draft, home: str) -> Iterator[Fault]:
    pairs = draft.column("fx", "pair")
    known = {home} | {
        c for text in pairs or () if home in (pair := pair_of(text) or ()) for c in pair
    }
    used = [
        (row, trade, name)
        for row, trade in _live(draft)
        for name in ("currency", "other_currency", "premium_currency")
        if trade.get(name)
    ]
    traded = list(dict.fromkeys(trade[name] for _, trade, name in used))
    if len(traded) == 1 and traded[0] not in known and pairs is not None:
        problem = f"is not the currency of the trades, which are all in {traded[0]}"
        remedy = f"Change it to {traded[0]}, or add {traded[0]}{home} to the fx table."
        yield setting_fault("currency", home, problem, remedy, traded[0])
        return
    for row, trade, name in used if pairs is not None else ():
        if trade[name] not in known:
            problem = f"has no exchange rate against {home}"
            remedy = f"Add {trade[name]}{home} to the fx table, with its spot and vol."
            yield row_fault("trades", row, trade, name, problem, remedy)
    quotes = [
        quote for _, quote in draft.rows("curves") if quote.get("curve") in (None, "discount")
    ]
    implied = {
        c for _, row in draft.rows("fx_forwards") for c in pair_of(row.get("pair", "")) or ()
    }
    readable = draft.column("curves", "currency") is not None
    for currency in dict.fromkeys([home, *(c for c in traded if c in known)]):
        if currency not in draft.rates:
            remedy = f'Add [rates.{currency}] with model = "hull-white", a and sigma.'
            yield setting_fault(f"rates.{currency}", None, "is missing", remedy)
        kind = RATE_MODELS.get(draft.rates.get(currency, {}).get("model", ""))
        if (
            readable
            and not (kind and kind.own_curve)
            and all(q["currency"] != currency for q in quotes)
            and (currency == home or currency not in implied)
        ):
            remedy = f"Add a curves table with quotes in {currency}."
            yield Fault(file="curves", problem=f"has no curve for {currency}", remedy=remedy)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in the trades and their legs, and in the market data that they need."""
    own, legs = leg_checks.declared_indices(draft), list(draft.rows("legs"))
    written_out = {leg.get("trade_id") for _, leg in legs if leg.get("kind") != "payment"}
    with_rows = {leg.get("trade_id") for _, leg in legs}
    yield from leg_checks.check(draft, own)
    for row, trade in draft.rows("trades"):
        kind, name = trade.get("type"), trade.get("trade_id")
        in_legs = kind == "legs" or (kind == "swaption" and name in written_out)
        problems = [*(_terms(trade, own, in_legs) if kind else ()), *_dates(trade, draft)]
        if kind == "legs" and name not in with_rows and "legs" not in draft.unreadable:
            problems.append(("type", "has no rows in the legs table", "Add a row for each leg."))
        yield from (row_fault("trades", row, trade, *problem) for problem in problems)
    yield from _underlyings(draft)
    if (home := draft.heading.get("currency")) and draft.tables.get("trades"):
        yield from _currencies(draft, home)
