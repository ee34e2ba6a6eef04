"""What many paths say about each strategy. All runs share the same default times."""

import math
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.ftd.inputs import Setup, kendalls_tau
from engine.analyses.ftd.prices import BP, thetas
from engine.analyses.ftd.simulation import (
    MOST_NAME_DATES,
    Outcomes,
    default_times,
    most_paths,
    simulate_hedge,
)
from engine.analyses.tables import stack
from engine.models.basket.ledger import ITEMS
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track
from engine.scenario import InputError
from engine.scenario.draft import setting_fault
from engine.scenario.ftd import FTD

UNHEDGED, WITHOUT_BOND = "unhedged", "III without bond"
FREQUENCIES = (2, 4, 12, 52, 252)
Z_99 = 2.5758293035489004
_BINS = 60
_HEDGERS_TAUS = (0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9)


def outcomes(setup: Setup, name: str) -> Outcomes:
    """The simulated outcomes of one strategy. Raises `InputError` if the run is too large."""
    strategy, terms = setup.strategy(name), setup.terms
    if not (most := most_paths(strategy)):
        problem = f"gives more than {MOST_NAME_DATES:,} names × dates"
        key, remedy = "ftd.rebalances_per_year", "Rebalance less often, or shorten the maturity."
        raise InputError([setting_fault(key, terms.rebalances_per_year, problem, remedy)])
    if terms.paths > most:
        problem = f"is too many for strategy {name} with these names and dates"
        remedy = f"Give at most {most:,}, or fewer names or dates."
        raise InputError([setting_fault("ftd.paths", terms.paths, problem, remedy)])
    return simulate_hedge(strategy, terms.paths, terms.seed)


def _mean(values: FloatArray, name: str = "mean") -> dict[str, float]:
    if values.size < 2:
        return {name: math.nan, f"{name}_se": math.nan}
    return {name: values.mean(), f"{name}_se": values.std(ddof=1) / math.sqrt(values.size)}


def _std(values: FloatArray, name: str = "std") -> dict[str, float]:
    if values.size < 2:
        return {name: math.nan, f"{name}_se": math.nan}
    if np.ptp(values) == 0:
        return {name: 0.0, f"{name}_se": 0.0}
    std, squares = values.std(ddof=1), (values - values.mean()) ** 2
    return {name: std, f"{name}_se": squares.std() / (2 * std * math.sqrt(values.size))}


def _risk(pnl: FloatArray) -> dict[str, float]:
    worst = np.sort(pnl)[: math.ceil(pnl.size / 100)]
    return _mean(pnl) | _std(pnl) | {"var_99": -worst[-1], "es_99": -worst.mean()}


def _plain(setup: Setup) -> Outcomes:
    """The run whose swap counts as the unhedged one: II's, unless that is left out."""
    return outcomes(setup, "II" if "II" in setup.strategies else setup.strategies[0])


def _all_pnl(setup: Setup) -> dict[str, FloatArray]:
    runs = {name: outcomes(setup, name) for name in setup.strategies}
    totals = {UNHEDGED: _plain(setup).unhedged} | {name: run.total() for name, run in runs.items()}
    return totals | ({WITHOUT_BOND: runs["III"].total("bond")} if "III" in runs else {})


def summary(setup: Setup) -> pd.DataFrame:
    """A row for each strategy, with the risk of its P&L and its count of first defaults."""
    hit = _plain(setup).first_default <= setup.terms.maturity_years
    return stack(
        {"strategy": name, "defaults": int(hit.sum())}
        | _risk(pnl)
        | _mean(pnl[hit], "mean_on_default")
        | _std(pnl[~hit], "std_without_default")
        for name, pnl in _all_pnl(setup).items()
    )


def distribution(setup: Setup) -> pd.DataFrame:
    """A histogram of each strategy's P&L: each bin's bounds and its share of the paths."""
    parts = []
    for name, pnl in _all_pnl(setup).items():
        centre, half = (pnl.max() + pnl.min()) / 2, max(np.ptp(pnl) / 2, 1e-9)
        edges = centre + half * (1 + 1e-6) * np.linspace(-1, 1, _BINS + 1)
        share = np.histogram(pnl, edges)[0] / pnl.size
        parts.append({"strategy": name, "low": edges[:-1], "high": edges[1:], "share": share})
    return stack(parts)


def ledger(setup: Setup) -> pd.DataFrame:
    """The mean of each item of each strategy's P&L, on all paths and on those with a default."""
    parts: list[dict[str, Any]] = []
    for name in setup.strategies:
        run = outcomes(setup, name)
        hit = run.first_default <= setup.terms.maturity_years
        parts += [
            {"strategy": name, "item": item} | _mean(flows) | _mean(flows[hit], "mean_on_default")
            for item, flows in zip((*ITEMS, "total"), [*run.items, run.total()], strict=True)
        ]
    return stack(parts)


def mean_hedge(setup: Setup) -> pd.DataFrame:
    """Each name's mean hedge ratio through time under each strategy, with a 99% interval."""
    runs = {name: outcomes(setup, name) for name in setup.strategies}
    return stack(
        {
            "strategy": strategy,
            "time": run.times[:-1],
            "name": name,
            "alive": run.alive[:-1],
            "mean_ratio": run.mean_ratios[:-1, i],
            "low_99": (run.mean_ratios - Z_99 * run.mean_ratios_se)[:-1, i],
            "high_99": (run.mean_ratios + Z_99 * run.mean_ratios_se)[:-1, i],
        }
        for strategy, run in runs.items()
        for i, name in enumerate(setup.names)
    )


def rebalancing(setup: Setup) -> pd.DataFrame:
    """A run beyond the limit on paths takes fewer, and its row says how many. One beyond the
    limit on dates is left out.
    """
    frequencies, parts = sorted({*FREQUENCIES, setup.terms.rebalances_per_year}), []
    runs = [
        (name, frequency, strategy)
        for name in setup.strategies
        for frequency in frequencies
        if most_paths(strategy := setup.changed(rebalances_per_year=frequency).strategy(name))
    ]
    for name, frequency, strategy in track(runs, "Rebalancing more and less often"):
        paths = min(setup.terms.paths, most_paths(strategy))
        run = simulate_hedge(strategy, paths, setup.terms.seed)
        parts.append(
            {"strategy": name, "rebalances_per_year": frequency}
            | {"rebalances": strategy.trade_times.size, "paths": paths}
            | _risk(run.total())
            | _mean(-run.items[ITEMS.index("costs")], "cost")
        )
    return stack(parts)


def wrong_theta(setup: Setup) -> pd.DataFrame:
    """Trades are at the market's prices, in the amounts that another θ prescribes."""
    terms, parts = setup.terms, []
    own = [terms.theta] if terms.hedge_theta is None else [terms.theta, terms.hedge_theta]
    values = (
        thetas(terms.copula, _HEDGERS_TAUS, *own) if terms.copula != "independence" else own[:1]
    )
    runs = [(name, theta) for name in setup.strategies for theta in values]
    for name, theta in track(runs, "Hedging with the wrong θ"):
        market, believed = setup.market(name), setup.market(name, theta).ftd_spread
        run = outcomes(setup.changed(hedge_theta=theta), name)
        parts.append(
            {"strategy": name, "hedge_theta": theta}
            | {"kendalls_tau": kendalls_tau(terms.copula, theta), "ftd_spread_bp": BP * believed}
            | {"mispricing": (believed - market.ftd_spread) * market.today[1].annuity.item()}
            | _risk(run.total())
        )
    return stack(parts)


def checks(setup: Setup) -> pd.DataFrame:
    """Each swap's legs from the default times alone, beside their closed forms."""
    market = setup.market()
    times = default_times(market.basket, setup.terms.paths, setup.terms.seed)
    lgd = np.broadcast_to(market.basket.lgd, times.shape)
    lgd = np.column_stack([lgd, market.basket.lgd[times.argmin(axis=1)]])
    times = np.column_stack([times, times.min(axis=1)])
    discount = np.exp(-market.r0 * np.minimum(times, market.maturity))
    paid = np.append(0, np.cumsum(market.accruals * np.exp(-market.r0 * market.payments)))
    simulated = {
        "protection": lgd * discount * (times <= market.maturity),
        "annuity": paid[np.searchsorted(market.payments, times)],
    }
    cds, ftd = market.today
    return stack(
        {"name": name, "leg": leg}
        | {"closed_form": np.append(getattr(cds, leg), getattr(ftd, leg))[i]}
        | _mean(values[:, i], "simulated")
        for i, name in enumerate([*setup.names, FTD])
        for leg, values in simulated.items()
    )
