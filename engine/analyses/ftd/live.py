"""One path in full: spreads in each default state, the seller's book, and what happened."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.ftd.inputs import Setup
from engine.analyses.ftd.prices import BP
from engine.analyses.tables import Tables, stack
from engine.models.basket.defaults import Basket
from engine.models.basket.ledger import (
    ITEMS,
    Ledger,
    Strategy,
    held_at,
    interest,
    sample_rates,
)
from engine.models.basket.swaps import Legs, Market
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario.ftd import FTD

_FRAMES = 300
_CANDIDATES = 2048
_LATE = 0.65, 0.85
"""The opening path's first default falls within these shares of the maturity, if any path's does,
so that most of it shows the hedge at work."""
_INSTANT = 1e-9
_STREAM = 3  # Beyond those of the many paths.


def _random(setup: Setup, purpose: int) -> np.random.Generator:
    return np.random.default_rng([setup.terms.seed, _STREAM + purpose, setup.terms.live_path])


def path_defaults(setup: Setup) -> FloatArray:
    """The drawn path, and then the script: a scripted default leaves the past as it was, and the
    other survivors are drawn again under its contagion.
    """
    market = setup.market()
    drawn = market.basket.sample(_random(setup, 0), _CANDIDATES)
    first = drawn.min(axis=1) / market.maturity
    eventful, late = first <= 1, (first >= _LATE[0]) & (first <= _LATE[1])
    if setup.terms.live_path == 1 and late.any():
        eventful = late
    times = drawn[eventful.argmax() if setup.terms.live_path_defaults else 0]
    script = np.array(setup.scripted)
    # A name that defaults on a payment date misses that premium, and the others still owe theirs.
    script = np.where(script <= market.maturity, script - _INSTANT, script)
    script = np.maximum(script, 2 * _INSTANT)
    free = np.isnan(script)
    times = np.where(free, times, script)
    for turn, time in enumerate(np.sort(script[script <= market.maturity])):
        again = market.basket.sample_after(_random(setup, 2 + turn), time, times)
        times = np.where(free, again, script)
    return np.asarray(times)


def _by_state(market: Market, t: FloatArray, r: FloatArray, defaults: FloatArray) -> Legs:
    """The CDSs' legs, shaped (times, names), and NaN for the dead."""
    dead = defaults <= t[:, None]
    legs = np.full((3, *dead.shape), np.nan)
    for count in np.unique(dead.sum(axis=1)):
        at = dead.sum(axis=1) == count
        found = market.cds(t[at], r[at, None], int(count), np.minimum(defaults, t[at, None]))
        legs[:, at] = np.stack([*vars(found).values()])[..., 0]
    return Legs(*np.where(dead, np.nan, legs))


def _intensities(basket: Basket, t: FloatArray, defaults: FloatArray) -> FloatArray:
    dead, clocks = defaults <= t[:, None], np.minimum(defaults, t[:, None])[..., None]
    rates = np.empty(dead.shape)
    for count in np.unique(dead.sum(axis=1)):
        at = dead.sum(axis=1) == count
        rates[at] = basket.intensities(clocks[at], int(count))[..., 0]
    return np.where(dead, np.nan, rates)


@dataclass(frozen=True)
class History:
    """Along the first axis, times. The swaps are the CDSs, then the first-to-default."""

    swaps: tuple[tuple[str, FloatArray], ...]
    book: tuple[tuple[str, FloatArray], ...]


@stage
def _history(strategy: Strategy, t: FloatArray, r: FloatArray, defaults: FloatArray) -> History:
    market, when = strategy.market, defaults.min()
    alive = t < when
    ledger = Ledger(strategy, t, r[:, None])
    account = ledger.run(r[:, None])
    cds, held = _by_state(market, t, r, defaults), account.held
    flows = {item: np.zeros(t.size) for item in ITEMS}
    flows |= {item: np.where(alive, each[:, 0], 0.0) for item, each in account.flows.items()}
    claims = {item: np.zeros(t.size) for item in ("ftd_loss", "cds_protection")}
    if not alive.all():
        step = np.array([alive.sum()])
        survivors = market.cds(t[step], r[step, None], defaults=1)
        before = held_at(account, step - 1, np.zeros(1, int))
        first = defaults.argmin(axis=0, keepdims=True)
        for item, flow in ledger.close(before, t[step], r[step], first, survivors).items():
            if market.deferred and item in claims:
                face = flow[0] / market.loss_factor(t[step], r[step])[0]
                flows[item][-1] += face
                claims[item][step[0] : -1] = face * account.bond_prices[step[0] : -1, 0]
            else:
                flows[item][step] += flow

    growth = np.exp(np.append(0, interest(market.process, r[:-1], r[1:], np.diff(t)).cumsum()))
    cash = {item: growth * np.cumsum(flow / growth) for item, flow in flows.items()}
    paid = {item: np.cumsum(flow) for item, flow in flows.items()}
    sold = account.ftd.value(market.ftd_spread)[:, 0, 0]
    hedges = (held.ratios * account.cds.value(held.strikes)).sum(axis=1)[:, 0]
    bonds = np.where(alive, held.bonds[:, 0], 0.0)
    values = {
        "cash": np.sum([*cash.values()], axis=0),
        "ftd_value": np.where(alive, -sold, claims["ftd_loss"]),
        "cds_value": np.where(alive, hedges, claims["cds_protection"]),
        "bond_value": bonds * account.bond_prices[:, 0],
    }
    book = {"short_rate": r, "bonds": bonds} | paid
    book |= {"interest": values["cash"] - np.sum([*paid.values()], axis=0)} | values
    book["hedged_pnl"] = np.sum([*values.values()], axis=0)
    book["unhedged_pnl"] = cash["ftd_premium"] + cash["ftd_loss"] + values["ftd_value"]

    def beside(names: FloatArray, ftd: FloatArray) -> FloatArray:
        return np.column_stack([names, np.where(alive, ftd.ravel(), np.nan)])

    intensities = _intensities(market.basket, t, defaults)
    swaps = {
        "intensity": beside(intensities, intensities.sum(axis=1)),
        "spread_bp": BP * beside(cds.stub_spread, account.ftd.stub_spread),
        "running_spread_bp": BP * beside(cds.fair_spread, account.ftd.fair_spread),
        "value": beside(cds.value(market.cds_spreads), sold),
        "ratio": np.column_stack(
            [np.where(alive[:, None], held.ratios[..., 0], 0.0), np.full(t.size, np.nan)]
        ),
    }
    return History(tuple(swaps.items()), tuple(book.items()))


def _share(value: float) -> str:
    return f"{100 * value:.2f}%".replace("-0.00", "0.00").replace("-", "−")


def _bp(value: float) -> str:
    return f"{value:,.0f}" if value < 1e6 else "over 1,000,000"


def _events(
    setup: Setup, strategy: Strategy, t: FloatArray, defaults: FloatArray, history: History
) -> list[tuple[float, str, str]]:
    """Time, kind and description. Amounts are shares of the notional."""
    market, book, swaps = strategy.market, dict(history.book), dict(history.swaps)
    flows = {item: np.diff(book[item], prepend=0.0) for item in ITEMS}

    def pnl(step: Any) -> str:
        return " and ".join(f"{_share(book[f'{k}_pnl'][step])} {k}" for k in ("hedged", "unhedged"))

    bought = ", ".join(
        f"{ratio:.3f} on {name}"
        for name, ratio in zip(setup.names, swaps["ratio"][0], strict=False)
    )
    opening = f"Sold first-to-default protection at {BP * market.ftd_spread:,.1f} bp a year."
    events = [(0.0, "start", f"{opening} Bought CDS protection: {bought}.")]
    for step in np.searchsorted(t, market.payments[market.payments < defaults.min()]):
        received, paid = flows["ftd_premium"][step], -flows["cds_premiums"][step]
        text = f"Premiums: received {_share(received)}, paid {_share(paid)}."
        events.append((t[step], "premium", text))
    for turn, name in enumerate(np.argsort(defaults)[: (defaults <= market.maturity).sum()]):
        step = np.searchsorted(t, defaults[name])
        text = f"{setup.names[name]} defaults."
        if turn == 0:
            loss = market.basket.lgd[name]
            cover, unwind = swaps["ratio"][step - 1, name] * loss, flows["unwind"][step]
            verb = "will pay, at maturity," if market.deferred else "pays"
            text += (
                f" The basket {verb} {_share(loss)}, and its CDS {_share(cover)}. "
                f"Selling the survivors' CDSs brings {_share(unwind)}. With all that went before, "
                f"P&L is {pnl(step)}."
            )
        moves = [
            f"{setup.names[i]} from {_bp(swaps['spread_bp'][step - 1, i])} to "
            f"{_bp(swaps['spread_bp'][step, i])}"
            for i in np.flatnonzero(defaults > defaults[name])
        ]
        text += f" Spreads in bp: {'; '.join(moves)}." if moves else ""
        events.append((np.fmax(t[step], setup.scripted[name]), "default", text))
    events.append((t[-1], "maturity", f"Maturity. P&L is {pnl(-1)}."))
    return sorted(events, key=lambda event: event[0])


def live(setup: Setup) -> Tables:
    """The tables of one path under each strategy.

    Each default has a row of its own, and another an instant earlier, so that its jump shows.
    """
    defaults, maturity = path_defaults(setup), setup.terms.maturity_years
    seen = defaults[defaults <= maturity]
    frames = np.round(np.linspace(0, maturity, _FRAMES + 1)[:-1], 12)
    swaps: list[dict[str, Any]] = []
    books, events = [], []
    for name in setup.strategies:
        strategy = setup.strategy(name)
        market, t = strategy.market, strategy.times(frames, seen, np.maximum(seen - _INSTANT, 0))
        r = np.full(t.size, market.r0)
        if strategy.stochastic:
            r = sample_rates(market.process, market.r0, t, _random(setup, 1), 1)[:, 0]
        history = _history(strategy, t, r, defaults)
        swaps += [
            {"strategy": name, "time": t, "name": swap}
            | {column: values[:, i] for column, values in history.swaps}
            for i, swap in enumerate([*setup.names, FTD])
        ]
        books.append({"strategy": name, "time": t} | dict(history.book))
        events += [(name, *event) for event in _events(setup, strategy, t, defaults, history)]
    stated = np.fmax(defaults, setup.scripted)  # As scripted, not the instant before.
    return {
        "ftd_path_swaps": stack(swaps),
        "ftd_path_book": stack(books),
        "ftd_path_defaults": pd.DataFrame(
            {
                "name": pd.array(setup.names, "str"),
                "default_time": np.where(defaults <= maturity, stated, np.nan),
                "scripted": ~np.isnan(setup.scripted),
            }
        ),
        "ftd_path_events": pd.DataFrame(events, columns=["strategy", "time", "kind", "event"]),
    }
