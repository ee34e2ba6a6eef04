"""A new trade, struck at today's market."""

from dataclasses import dataclass
from itertools import count
from typing import Any

from engine.analyses.book.book import values_today
from engine.analyses.book.market import market_of
from engine.analyses.book.trade_inputs import pricing_context
from engine.market import dates
from engine.market.conventions import MARKETS, conventions
from engine.market.indices import customary_index, overnight_index
from engine.models.cross_asset import Market
from engine.pricing.trade_set import cash_flows
from engine.scenario import Scenario
from engine.scenario.columns import values_of
from engine.scenario.faults import refusal
from engine.scenario.trades import Trade
from engine.trades import PRODUCTS
from engine.trades.booking import Booking

_SPOT_DAYS = 2


def titles() -> dict[str, str]:
    """The products that a ticket can strike, by their `type`."""
    return {name: product.ticket.title for name, product in PRODUCTS.items() if product.ticket}


def underlyings(scenario: Scenario, product: str) -> list[str]:
    """The currencies or equities that it can be written on; none if the market lacks them."""
    market, kind = market_of(scenario), PRODUCTS[product].asset_class
    if kind == "equity":
        return [asset.name for asset in market.assets if asset.name not in market.currencies]
    return list(market.currencies[kind == "fx" :])


def directions(product: str) -> tuple[str, str]:
    """A product's two words for its direction, the one with a sign of 1 first."""
    return PRODUCTS[product].directions


@dataclass(frozen=True)
class Ticket:
    """The few terms from which a new trade is struck at today's market.

    `on` is a currency or an equity. FX trades are against the scenario's currency.

    A swaption expires in a year, into a swap of `tenor`. An FRA covers the six months after it.
    Both legs of a cross-currency swap float, on notionals that are equal at spot.
    """

    netting_set: str
    product: str
    on: str
    notional: float
    direction: str
    tenor: str


def _currency(market: Market, ticket: Ticket) -> str:
    is_equity = PRODUCTS[ticket.product].asset_class == "equity"
    return market.asset(ticket.on).currency if is_equity else ticket.on


def pattern(scenario: Scenario, ticket: Ticket) -> Trade | None:
    """The trade whose conventions it takes, if a currency's own are not known.

    Raises `InputError` if no trade states them.
    """
    market, needed = market_of(scenario), PRODUCTS[ticket.product].conventions
    home = [market.home] if PRODUCTS[ticket.product].asset_class == "fx" else []
    unknown = [each for each in (_currency(market, ticket), *home) if each not in MARKETS]
    if not (needed and unknown):
        return None
    alike = (t for t in scenario.trades if set(unknown) <= set(t.currencies))
    stating = [t for t in alike if all(getattr(t, name) for name in needed)]
    if not stating:
        problem = f"is in {unknown[0]}, whose conventions are not known, and no trade states them"
        remedy = f"Add it to trades, in Book and market, with its {', '.join(needed)}."
        raise refusal("The new trade", problem, remedy)
    return min(stating, key=lambda trade: trade.type != ticket.product)


def _indices(scenario: Scenario, market: Market, ticket: Ticket) -> dict[str, str]:
    """Where a currency's customary term rate has ended, new trades are on its overnight rate."""
    product, found = PRODUCTS[ticket.product], {}
    for column, currency in (("index", ticket.on), ("other_index", market.home)):
        term, overnight = customary_index(currency), overnight_index(currency)
        has_ended = term and term.ceased and term.ceased < scenario.valuation_date
        if has_ended and overnight and product.has_legs and column in product.takes:
            found[column] = overnight.name
    return found if scenario.conventions.strict else {}


def _terms(scenario: Scenario, market: Market, ticket: Ticket) -> dict[str, Any]:
    product, today = PRODUCTS[ticket.product], scenario.valuation_date
    assert product.ticket
    currency, like = _currency(market, ticket), pattern(scenario, ticket)
    stated = {n: getattr(like, n) for n in (*product.conventions, "float_day_count") if like}
    calendar = stated.get("calendar") or conventions(currency).calendar or "weekends"
    start = dates.from_serial(dates.shift(dates.serial(today), _SPOT_DAYS, calendar))
    if wait := product.ticket.starts_in:
        start = dates.add_tenor(start, wait.replace("tenor", ticket.tenor))
    taken = {each.trade_id for each in scenario.trades} | {p.trade_id for p in scenario.positions}
    terms = {
        "trade_id": next(name for n in count(1) if (name := f"NEW-{n}") not in taken),
        "netting_set": ticket.netting_set,
        "type": ticket.product,
        "currency": currency,
        "notional": ticket.notional,
        "direction": ticket.direction,
        "maturity": dates.add_tenor(start, product.ticket.runs_for.replace("tenor", ticket.tenor)),
    }
    offered = {
        "start": start,
        "rate": 0.0,
        "underlying": ticket.on,
        "strike": 1.0,
        "other_currency": market.home,
        "other_notional": round(ticket.notional * market.spot(currency), 2),
    }
    needed = {name: offered[name] for name in product.needs if name in offered}
    return {
        **terms,
        **stated,
        **needed,
        **_indices(scenario, market, ticket),
        **product.ticket.terms,
    }


def _at_market(scenario: Scenario, market: Market, trade: Trade) -> dict[str, float]:
    """The rate, spread or strike at which it, or an option's forward, is worth nothing."""
    product, context = PRODUCTS[trade.type], pricing_context(scenario, market)
    assert product.ticket
    column, plain = product.ticket.solves, values_of(trade)
    if kind := product.ticket.priced_as:
        plain |= {"type": kind, "direction": directions(kind)[0]}
        plain |= dict.fromkeys(product.ticket.terms)
        if len(legs := product.legs(Booking(trade, context))) == 1:  # A cap's swap has its periods.
            plain |= dict.fromkeys(
                ("fixed_frequency", "float_frequency"), legs[0].schedule.frequency
            )
            plain["day_count"] = legs[0].day_count

    def value(level: float) -> float:
        """Linear in the level. An equity trade's notional is its shares times its strike."""
        size = trade.notional * (level if trade.underlying else 1)
        plain.update({column: level, "notional": size})
        priced = Trade(**plain)
        return float(values_today(market, cash_flows((priced,), (), context).trade_set)[0])

    low, high = (1.0, 2.0) if column == "strike" else (0.0, 0.05)
    level = low + (high - low) * value(low) / (value(low) - value(high))
    return {column: float(f"{level:.12g}") if column == "strike" else round(level, 12) + 0.0}


def with_ticket(scenario: Scenario, ticket: Ticket) -> Scenario:
    """The new trade comes last. Raises `InputError`."""
    market = market_of(scenario)
    added = scenario.edit(trades=[*scenario.trades, _terms(scenario, market, ticket)])
    trade = added.trades[-1]
    return added.edit("trades", trade.trade_id, **_at_market(scenario, market, trade))


def without_trade(scenario: Scenario, *trade_ids: str) -> Scenario:
    """The scenario without these trades, or their legs, notional steps and exercise dates."""
    tables, gone = ("trades", "notional_steps", "legs", "exercise_dates"), set(trade_ids)
    return scenario.edit(
        **{t: [row for row in getattr(scenario, t) if row.trade_id not in gone] for t in tables}
    )
