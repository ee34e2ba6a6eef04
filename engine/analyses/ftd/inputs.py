"""A scenario's basket and terms, made ready to value."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.credit.curves import CreditCurves
from engine.market.credit import CreditCurve
from engine.models.basket.defaults import Basket
from engine.models.basket.generators import FAMILIES, generator
from engine.models.basket.ledger import Strategy
from engine.models.basket.swaps import Market
from engine.models.copulas import Copula
from engine.models.square_root import SquareRootProcess
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import FIRST_ROW, SETTINGS, refusal, shorten
from engine.scenario.ftd import MOST_THETA, Ftd

STRATEGIES = ("I", "II", "III")
MOST_NAMES = 30
_LEAST_ANNUITY = 1e-6
_CONSTANT = SquareRootProcess(0.0, 0.0, 0.0)


def kendalls_tau(family: str, theta: float) -> float:
    """Kendall's τ between two names, under this family and θ."""
    return 0.0 if family == "independence" else Copula(family, theta).tau


def theta_for(family: str, tau: float) -> float:
    """The θ with this Kendall's τ, or the largest allowed."""
    if tau <= 0 or family == "independence":
        return FAMILIES[family].INDEPENDENT
    return min(Copula.from_tau(family, tau).parameter, MOST_THETA)


@dataclass(frozen=True)
class Setup:
    """A basket made ready to price: its names, their curves, and the swap's terms.

    `scripted` holds the live path's default times, NaN where they are drawn.
    """

    names: tuple[str, ...]
    curves: tuple[CreditCurve, ...]
    scripted: tuple[float, ...]
    terms: Ftd
    strategies: tuple[str, ...]
    notes: tuple[tuple[str, str], ...]

    @property
    def tau(self) -> float:
        return kendalls_tau(self.terms.copula, self.terms.theta)

    def only(self, *strategies: str) -> "Setup":
        """This setup with only those of its strategies that are named."""
        return replace(self, strategies=tuple(s for s in self.strategies if s in strategies))

    def changed(self, **terms: Any) -> "Setup":
        """This setup with some keys of [ftd] replaced."""
        return replace(self, terms=replace(self.terms, **terms))

    def market(self, strategy: str = "II", theta: float | None = None) -> Market:
        """The market in which a strategy trades, at this θ or else the stated one.

        Strategy I pays losses at maturity, and only strategy III has a stochastic rate.
        """
        terms, cir = self.terms, self.terms.cir
        return Market(
            Basket(self.curves, generator(terms.copula, terms.theta if theta is None else theta)),
            terms.maturity_years,
            terms.payments_per_year,
            SquareRootProcess(cir.k, cir.theta, cir.sigma) if strategy == "III" else _CONSTANT,
            terms.rate,
            deferred=strategy == "I",
        )

    def strategy(self, name: str) -> Strategy:
        """Strategy "I", "II" or "III", with the market and the hedger's own θ."""
        return Strategy(
            self.market(name),
            self.market(name, self.terms.hedge_theta),
            rolled=name != "I",
            stochastic=name == "III",
            rebalances_per_year=self.terms.rebalances_per_year,
            bid_offer=self.terms.bid_offer,
            gross=self.terms.costs_on == "whole_roll",
        )


def curve_names(scenario: Scenario) -> dict[str, float]:
    """The names that have a credit curve, each with the recovery on which its CDS are priced.

    The bank itself is left out.
    """
    known = CreditCurves(scenario)
    names = [name for name in known.names if known.source(name) and name != scenario.xva.own_name]
    return {name: known.cds_recovery(name) for name in names}


def _curves(scenario: Scenario, notes: list[tuple[str, str]]) -> tuple[CreditCurve, ...]:
    known, curves, faults = CreditCurves(scenario), [], []
    for row, each in enumerate(scenario.basket, FIRST_ROW):
        if each.intensity is not None:
            curves.append(CreditCurve.flat(each.intensity, each.recovery))
        elif curve := known.curve(each.name):
            terms = replace(curve.cds, recovery=None)
            curves.append(replace(curve, recovery=each.recovery, cds=terms))
            if not math.isclose(curve.cds_lgd, 1 - each.recovery):
                note = (
                    f"Its credit curve has {1 - curve.cds_lgd:.0%} recovery, and the basket "
                    f"{each.recovery:.0%}. The curve's intensities are kept, so spreads differ."
                )
                notes.append((each.name, note))
        else:
            problem = f"is blank, and {shorten(each.name)} has no credit curve"
            remedy = "Give an intensity, or list the name in credit_spreads or counterparties."
            place = {"file": "basket", "column": "intensity"}
            faults.append(Fault(row=row, problem=problem, remedy=remedy, choices=(), **place))
    if faults:
        raise InputError(faults)
    return tuple(curves)


def open_basket(scenario: Scenario) -> Setup:
    """Raises `InputError` if the basket cannot be valued."""
    if not 2 <= (count := len(scenario.basket)) <= MOST_NAMES:
        problem = f"has {count} {'name' if count == 1 else 'names'}" if count else "is missing"
        remedy = f"List 2 to {MOST_NAMES} names, with the columns name, intensity and recovery."
        raise refusal("basket", problem, remedy)
    terms, notes = scenario.ftd or Ftd(), list[tuple[str, str]]()
    if scenario.ftd is None:
        note = (
            f"No terms are stated, so the defaults apply: {terms.maturity_years:g} years, "
            f"{terms.payments_per_year} premiums a year, a rate of {terms.rate:.0%} and Clayton's "
            f"copula with θ = {terms.theta:g}."
        )
        notes.append(("ftd", note))
    curves = _curves(scenario, notes)
    if terms.rate < 0:
        notes.append(("Strategy III", "It is left out, since a CIR rate cannot start below zero."))
    if terms.copula == "gumbel" and terms.theta > 1:
        note = (
            "A default on the first day would bring down every name, so no hedge is unique at "
            "time 0. The first ratios offset a default one day in."
        )
        notes.append(("Gumbel's copula", note))
    setup = Setup(
        tuple(each.name for each in scenario.basket),
        curves,
        tuple(
            np.nan if each.default_time is None else each.default_time for each in scenario.basket
        ),
        terms,
        STRATEGIES if terms.rate >= 0 else STRATEGIES[:2],
        tuple(notes),
    )
    market = setup.market()
    if market.today[1].annuity.item() < _LEAST_ANNUITY * market.accruals[0]:
        problem = "leaves almost no chance that the basket lives to pay its first premium"
        remedy = "Make premiums more frequent, or check the intensities: 7% is 0.07."
        raise refusal(SETTINGS, problem, remedy, "ftd.payments_per_year")
    return setup
