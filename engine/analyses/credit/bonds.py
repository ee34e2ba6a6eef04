"""An issuer's zero-coupon yields: their prices, the consistency test, and the curve they give."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
import QuantLib as ql

from engine.analyses.credit.fit import Fit, intensity_fit
from engine.market import dates
from engine.market.curves import Curve, PillarCurve
from engine.models import risky_bonds
from engine.runtime.arrays import FloatArray
from engine.scenario import Fault, InputError
from engine.scenario.credit import BondYield
from engine.scenario.faults import shorten

Quotes = tuple[tuple[int, BondYield], ...]
"""An issuer's rows, each with its number."""


@dataclass(frozen=True)
class Bonds:
    """An issuer's bonds in order of maturity. `discount` passes through the riskless prices."""

    quotes: Quotes
    times: FloatArray
    prices: FloatArray
    riskless: FloatArray
    discount: Curve

    @property
    def spread_times(self) -> FloatArray:
        """Each bond's continuous spread times its maturity, which is ln(riskless / price)."""
        return np.log(self.riskless / self.prices)


def _fault(row: int, column: str, problem: str, remedy: str) -> InputError:
    fault = Fault(file="bond_yields", row=row, column=column, problem=problem, remedy=remedy)
    return InputError([fault])


def _quoted(bond: BondYield) -> str:
    return "bond_spread" if bond.risky_rate is None else "risky_rate"


def _days(today: date, bond: BondYield) -> int:
    due = bond.tenor if isinstance(bond.tenor, date) else dates.add_tenor(today, bond.tenor)
    return (due - today).days


def _accrual(today: date, bond: BondYield) -> float:
    days = _days(today, bond)
    if bond.basis != "exponential-252":
        return days / (360 if bond.basis == "linear-360" else dates.YEAR)
    start = ql.Date(dates.serial(today))
    counted = bond.business_days or ql.Brazil().businessDaysBetween(start, start + days)
    return counted / 252


def _growth(rate: float, accrual: float, basis: str | None) -> float:
    if basis == "linear-360":
        return 1 + rate * accrual
    return math.exp(rate * accrual) if basis in (None, "continuous") else (1 + rate) ** accrual


def _rate(growth: float, accrual: float, basis: str | None) -> float:
    if basis == "linear-360":
        return (growth - 1) / accrual
    continuous = math.log(growth) / accrual
    return continuous if basis in (None, "continuous") else math.expm1(continuous)


def price_bonds(today: date, quotes: Quotes, discount: Curve) -> Bonds:
    """A spread is added to the riskless rate on the row's own basis."""
    quotes = tuple(sorted(quotes, key=lambda quote: _days(today, quote[1])))
    times = np.array([_days(today, bond) for _, bond in quotes]) / dates.YEAR
    own_rates = any(bond.riskless_rate is not None for _, bond in quotes)
    growths = []
    for (row, bond), curve_price in zip(quotes, discount.discount(times), strict=True):
        if not (accrual := _accrual(today, bond)):
            raise _fault(row, "tenor", "is no business day away", "Delete the row.")
        if own_rates and bond.riskless_rate is None:
            problem = "is blank, but other rows of this issuer have one"
            raise _fault(row, "riskless_rate", problem, "Give it in all of them, or in none.")
        riskless = bond.riskless_rate
        if riskless is None:
            riskless = _rate(1 / curve_price, accrual, bond.basis)
        risky = riskless + (bond.bond_spread or 0) if bond.risky_rate is None else bond.risky_rate
        growths.append([_growth(rate, accrual, bond.basis) for rate in (risky, riskless)])
        if min(growths[-1]) <= 0:
            raise _fault(row, _quoted(bond), "gives a negative price", "Check the row's rates.")
    prices, riskless_prices = 1 / np.array(growths).T
    if own_rates:
        discount = PillarCurve(times, np.log(riskless_prices))
    return Bonds(quotes, times, prices, riskless_prices, discount)


def _impossible(
    bonds: Bonds, error: risky_bonds.ImpossiblePriceError, recovery: float, timing: str
) -> InputError:
    at, products = error.index, bonds.spread_times
    (row, bond), before = bonds.quotes[at], bonds.quotes[at - 1][1]
    who, remedy = f"{shorten(bond.issuer)} at {bond.tenor}", "Check the quote, or delete the row."
    if not error.too_dear:
        problem = f"is too high for {who}: with {recovery:.0%} recovery, no hazard rate gives it"
        remedy = "Check the quote, or lower the recovery."
    elif products[at] < 0 or at == 0:
        problem = f"is below the riskless rate for {who}, which needs a negative probability"
    else:
        problem = f"is inconsistent for {who} with that at {before.tenor}: "
        if products[at] < products[at - 1]:
            problem += f"spread × maturity falls from {products[at - 1]:.4%} to {products[at]:.4%}"
        else:
            problem += f"with recovery at {timing}, the longer bond is too dear"
        problem += ", so default between the two would have a negative probability"
        remedy = "Check both quotes, or delete one."
    return _fault(row, _quoted(bond), problem, remedy)


def bond_fit(bonds: Bonds, recovery: float, timing: str) -> Fit:
    """The credit curve that reprices the bonds, with this recovery and timing of recovery."""
    try:
        curve = risky_bonds.bootstrap(bonds.times, bonds.prices, recovery, bonds.discount, timing)
    except risky_bonds.ImpossiblePriceError as error:
        raise _impossible(bonds, error, recovery, timing) from None
    days = round(bonds.times[-1] * dates.YEAR)
    claim, annuity = risky_bonds.instalment_legs(curve, bonds.discount, days)
    return intensity_fit(
        curve,
        bonds.discount,
        timing,
        last_maturity=float(bonds.times[-1]),
        default_claim=claim,
        premium_annuity=annuity,
        quarterly_premium=curve.lgd * claim / annuity,
    )
