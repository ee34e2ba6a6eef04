"""A new trade, struck at today's market."""

from dataclasses import dataclass
from itertools import count
from typing import Any

from engine.analyses.book.book import values_today
from engine.analyses.book.market import market_of
from engine.market import dates
from engine.market.conventions import MARKETS, conventions
from engine.models.cross_asset import Market
from engine.pricing.trade_set import cash_flows
from engine.scenario import Scenario
from engine.scenario.columns import values_of
from engine.scenario.faults import refusal
from engine.scenario.trades import Trade
from engine.trades import PRODUCTS

TITLES = {
    "swap": "Swap",
    "ois": "Overnight-index swap",
    "fra": "FRA",
    "cap": "Cap",
    "floor": "Floor",
    "swaption": "Swaption, bought",
    "fx_forward": "FX forward",
    "fx_option": "FX call option",
    "cross_currency_swap": "Cross-currency swap",
    "equity_forward": "Equity forward",
    "equity_option": "Equity call option",
}
_SPOT_DAYS = 2
_PRICED_AS = {"cap": "swap", "floor": "swap", "swaption": "swap"} | {
    f"{kind}_option": f"{kind}_forward" for kind in ("fx", "equity")
}


def underlyings(scenario: Scenario, product: str) -> list[str]:
    """The currencies or equities that it can be written on; none if the market lacks them."""
    market, kind = market_of(scenario), PRODUCTS[product].asset_class
    if kind == "equity":
        return [asset.name for asset in market.assets if asset.name not in market.currencies]
    return list(market.currencies[kind == "fx" :])


def directions(product: str) -> tuple[str, str]:
    return PRODUCTS[product].directions


@dataclass(frozen=True)
class Ticket:
    """`on` is a currency or an equity. FX trades are against the scenario's currency.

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
    home = [market.home] * (PRODUCTS[ticket.product].asset_class == "fx")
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


def _terms(scenario: Scenario, market: Market, ticket: Ticket) -> dict[str, Any]:
    product, kind, today = ticket.product, PRODUCTS[ticket.product], scenario.valuation_date
    currency, like = _currency(market, ticket), pattern(scenario, ticket)
    stated = {name: getattr(like, name) for name in (*kind.conventions, "float_day_count") if like}
    calendar = stated.get("calendar") or conventions(currency).calendar or "weekends"
    start = dates.from_serial(dates.shift(dates.serial(today), _SPOT_DAYS, calendar))
    if product in ("swaption", "fra"):
        start = dates.add_tenor(start, "1Y" if product == "swaption" else ticket.tenor)
    taken = {each.trade_id for each in scenario.trades} | {p.trade_id for p in scenario.positions}
    terms = {
        "trade_id": next(name for n in count(1) if (name := f"NEW-{n}") not in taken),
        "netting_set": ticket.netting_set,
        "type": product,
        "currency": currency,
        "notional": ticket.notional,
        "direction": ticket.direction,
        "maturity": dates.add_tenor(start, "6M" if product == "fra" else ticket.tenor),
    }
    offered = {
        "start": start,
        "rate": 0.0,
        "position": "long",
        "option_type": "call",
        "underlying": ticket.on,
        "strike": 1.0,
        "other_currency": market.home,
        "other_notional": round(ticket.notional * market.spot(currency), 2),
    }
    return terms | stated | {name: offered[name] for name in kind.needs}


def _at_market(scenario: Scenario, market: Market, trade: Trade) -> dict[str, float]:
    """The rate, spread or strike at which it, or an option's forward, is worth nothing."""
    product = _PRICED_AS.get(trade.type, trade.type)
    column = "strike" if trade.strike else "spread" if trade.rate is None else "rate"
    plain: dict[str, Any] = values_of(trade)
    plain |= {"type": product, "direction": directions(product)[0]}
    if trade.type in ("cap", "floor"):
        stated = ("float_frequency", "day_count", "float_day_count")
        floating = conventions(trade.currency, **{name: plain[name] for name in stated})
        plain |= {
            "fixed_frequency": floating.float_frequency,
            "day_count": floating.float_day_count,
        }

    def value(level: float) -> float:
        """Linear in the level. An equity trade's notional is its shares times its strike."""
        size = trade.notional * (level if trade.underlying else 1)
        plain.update({column: level, "notional": size})
        priced = Trade(**plain)
        flows = cash_flows((priced,), (), scenario.valuation_date, market.curves)
        return float(values_today(market, flows)[0])

    low, high = (1.0, 2.0) if trade.strike else (0.0, 0.05)
    level = low + (high - low) * value(low) / (value(low) - value(high))
    return {column: float(f"{level:.12g}") if trade.strike else round(level, 12) + 0.0}


def with_ticket(scenario: Scenario, ticket: Ticket) -> Scenario:
    """The new trade comes last. Raises `InputError`."""
    market = market_of(scenario)
    added = scenario.edit(trades=[*scenario.trades, _terms(scenario, market, ticket)])
    trade = added.trades[-1]
    return added.edit("trades", trade.trade_id, **_at_market(scenario, market, trade))


def without_trade(scenario: Scenario, trade_id: str) -> Scenario:
    return scenario.edit(
        trades=[trade for trade in scenario.trades if trade.trade_id != trade_id],
        notional_steps=[step for step in scenario.notional_steps if step.trade_id != trade_id],
    )
