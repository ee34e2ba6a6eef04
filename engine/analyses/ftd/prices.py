"""Spreads and hedge ratios, which need no simulation."""

import math

import numpy as np
import pandas as pd

from engine.analyses.ftd.inputs import Setup, kendalls_tau, theta_for
from engine.analyses.tables import stack
from engine.models.basket.factor_copulas import first_default_legs
from engine.models.basket.generators import FAMILIES
from engine.models.basket.hedge import Position, QuoteTable, jumps, position, quotes, strikes
from engine.models.basket.swaps import Market
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario.ftd import FTD

BP = 1e4
_TAUS = (0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)


def spreads(setup: Setup) -> pd.DataFrame:
    """Today's spread, legs and default probability of each CDS and the first-to-default swap."""
    market, deferred = setup.market(), setup.market("I")
    basket, today = market.basket, np.zeros((1, 1, 1))
    end = today + market.maturity
    intensities = basket.intensities(today, 0).ravel()
    logs = np.append(-basket.hazards(end), basket.log_joint_survival(end))
    cds, ftd = market.today
    return pd.DataFrame(
        {
            "name": pd.array([*setup.names, FTD], "str"),
            "spread_bp": BP * np.append(market.cds_spreads, market.ftd_spread),
            "deferred_spread_bp": BP * np.append(deferred.cds_spreads, deferred.ftd_spread),
            "protection": np.append(cds.protection, ftd.protection),
            "annuity": np.append(cds.annuity, ftd.annuity),
            "intensity": np.append(intensities, intensities.sum()),
            "default_probability": -np.expm1(logs),
        }
    )


def ftd_legs(setup: Setup, strategy: str) -> tuple[float, float]:
    """Today's protection and annuity, on a strategy's own terms."""
    legs = setup.market(strategy).today[1]
    return legs.protection.item(), legs.annuity.item()


def round_times(setup: Setup) -> FloatArray:
    """Up to 250 round times before maturity."""
    maturity = setup.terms.maturity_years
    step = next(s for p in range(-5, 0) for n in (1, 2, 5) if maturity <= 250 * (s := n * 10.0**p))
    return np.round(step * np.arange(math.ceil(maturity / step - 1e-6)), 12)


@stage
def _expected_position(market: Market, t: FloatArray, rolled: bool, stochastic: bool) -> Position:
    rates = market.process.mean(t[:, None], market.r0)
    table = QuoteTable(market, t, rates, constant=not stochastic)
    return position(table, rates, table.at(rates), rolled)


def hedge_at(setup: Setup, strategy: str, t: FloatArray, theta: float | None = None) -> Position:
    """A strategy's hedge at times `t`, with no default so far and the rate at its mean."""
    market = setup.market(strategy, theta)
    return _expected_position(market, t, strategy != "I", strategy == "III")


def _cash(setup: Setup, strategy: str, t: FloatArray, held: Position) -> FloatArray:
    """The cash that, with the CDSs and bonds held, is worth the protection that was sold."""
    market = setup.market(strategy)
    rates = market.process.mean(t[:, None], market.r0)
    swaps = (held.ratios * market.cds(t, rates).value(held.strikes)).sum(axis=1)
    bonds = held.bonds * market.process.bond_price(market.maturity - t[:, None], rates)
    return np.asarray(market.ftd(t, rates).value(market.ftd_spread)[:, 0] - swaps - bonds)[:, 0]


def hedge(setup: Setup) -> pd.DataFrame:
    """Each strategy's hedge ratios, bonds and cash through time, while no name defaults."""
    t, parts = round_times(setup), []
    for strategy in setup.strategies:
        held = hedge_at(setup, strategy, t)
        others = {"bonds": held.bonds[:, 0], "cash": _cash(setup, strategy, t, held)}
        parts += [
            {"strategy": strategy, "time": t, "name": name, "ratio": held.ratios[:, i, 0], **others}
            for i, name in enumerate(setup.names)
        ]
    return stack(parts)


def jump_matrix(setup: Setup) -> pd.DataFrame:
    """Today's H and K, a row for each entry."""
    parts, t = [], np.zeros(1)
    for strategy in setup.strategies:
        market, r = setup.market(strategy), np.full((1, 1), setup.terms.rate)
        now = quotes(market, t, r)
        moves = jumps(market, t, r, now, strikes(market, now.cds, strategy != "I"))
        for j, defaulter in enumerate(setup.names):
            row = np.append(moves.other, moves.ftd[0, j])
            row[j] = moves.own[0, j, 0]
            names = [*setup.names, FTD]
            parts.append({"strategy": strategy, "defaulter": defaulter, "name": names, "jump": row})
    return stack(parts)


def bumped_theta(setup: Setup) -> float:
    """1% lower, or 1% higher where that would leave the family's range."""
    theta = setup.terms.theta
    return (
        0.99 * theta if 0.99 * theta >= FAMILIES[setup.terms.copula].INDEPENDENT else 1.01 * theta
    )


def bump(setup: Setup) -> pd.DataFrame:
    """How each strategy's hedge ratios and first-to-default spread change when θ is bumped."""
    t, theta, parts = round_times(setup), bumped_theta(setup), []
    for strategy in setup.strategies:
        base, moved = (hedge_at(setup, strategy, t, each).ratios[..., 0] for each in (None, theta))
        spread = BP * (setup.market(strategy, theta).ftd_spread - setup.market(strategy).ftd_spread)
        relative = np.divide(moved, base, out=np.full_like(base, np.nan), where=np.abs(base) > 1e-6)
        parts += [
            {
                "strategy": strategy,
                "time": t,
                "name": name,
                "bumped_theta": theta,
                "ratio": base[:, i],
                "bumped_ratio": moved[:, i],
                "ratio_change": relative[:, i] - 1,
                "ftd_spread_shift_bp": spread,
            }
            for i, name in enumerate(setup.names)
        ]
    return stack(parts)


def thetas(family: str, taus: tuple[float, ...], *also: float) -> list[float]:
    """Round values of Kendall's τ as θ, giving way to any of `also` that is as good as equal."""
    usual = {theta_for(family, tau) for tau in taus}
    kept = [
        each for each in usual if not any(math.isclose(each, own, rel_tol=1e-3) for own in also)
    ]
    return sorted({*kept, *also})


@stage
def _today(market: Market, rolled: bool) -> FloatArray:
    """The first-to-default spread, then the ratios."""
    t, r = np.zeros(1), np.full((1, 1), market.r0)
    now = quotes(market, t, r)
    ratios = jumps(market, t, r, now, strikes(market, now.cds, rolled)).ratios()
    return np.append(market.ftd_spread, ratios)


def dependence(setup: Setup) -> pd.DataFrame:
    """Today's spread and ratios, across every family and its θ."""
    parts = []
    for family in [each for each in FAMILIES if each != "independence"]:
        own = [setup.terms.theta] if family == setup.terms.copula else []
        for theta in thetas(family, _TAUS, *own):
            varied = setup.changed(copula=family, theta=theta, hedge_theta=None)
            for strategy in setup.strategies:
                spread, *ratios = _today(varied.market(strategy), strategy != "I")
                parts.append(
                    {
                        "strategy": strategy,
                        "copula": family,
                        "theta": theta,
                        "kendalls_tau": kendalls_tau(family, theta),
                        "ftd_spread_bp": BP * spread,
                        "name": list(setup.names),
                        "ratio": np.array(ratios),
                    }
                )
    return stack(parts)


def market_copulas(setup: Setup) -> pd.DataFrame:
    """Today's spread under the one-factor Gaussian and Student copulas, against Kendall's τ.

    The basket's own τ is among the rows. The correlation that goes with a τ is sin(πτ/2).
    """
    own, parts = min(setup.tau, _TAUS[-1]), []
    taus = np.array(sorted({own, *(tau for tau in _TAUS if abs(tau - own) > 1e-6)}))
    rhos = np.sin(np.pi * taus / 2)
    for family, freedom in (("gaussian", None), ("student", setup.terms.degrees_of_freedom)):
        for strategy in setup.strategies:
            market = setup.market(strategy, FAMILIES[setup.terms.copula].INDEPENDENT)
            legs = np.array([first_default_legs(market, rho, freedom) for rho in rhos.tolist()])
            labels = {"strategy": strategy, "copula": family, "rho": rhos, "kendalls_tau": taus}
            parts.append(labels | {"ftd_spread_bp": BP * legs[:, 0] / legs[:, 1]})
    return stack(parts)
