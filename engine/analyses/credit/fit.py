"""What every credit model comes to, and the riskless curve that it is priced on."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.analyses.book.rate_market import discount_curve
from engine.market.credit import CreditCurve
from engine.market.curves import Curve, flat_curve
from engine.models import risky_bonds
from engine.runtime.arrays import FloatArray
from engine.scenario import InputError, Scenario
from engine.scenario.credit import LONGEST_YEARS, Credit

GRID = np.append(np.arange(1, 192) / 96, np.arange(48, 24 * LONGEST_YEARS + 1) / 24)
"""Where a model's curve is exact: every 4 days for two years, then twice a month."""


class ModelError(ValueError):
    """A fault in a column of a model's own row."""

    def __init__(self, column: str, problem: str, remedy: str) -> None:
        super().__init__(column, problem, remedy)
        self.column, self.problem, self.remedy = column, problem, remedy


@dataclass(frozen=True)
class Fit:
    """What a credit model gives: a credit curve, bond prices, and figures of its own.

    `bond_price` gives the price of a zero-coupon bond of face 1, by maturity.
    """

    curve: CreditCurve
    discount: Curve
    bond_price: Callable[[FloatArray], FloatArray]
    figures: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def intensity_fit(
    curve: CreditCurve, discount: Curve, timing: str | None, *notes: str, **figures: float
) -> Fit:
    """The `Fit` of a hazard-rate curve. With no `timing`, recovery is paid at maturity."""

    def price(t: FloatArray) -> FloatArray:
        return risky_bonds.bond_price(t, curve, discount, timing or "maturity")

    return Fit(curve, discount, price, figures, notes)


def settings_of(scenario: Scenario) -> Credit:
    """The scenario's [credit] section, or the defaults if it has none."""
    return scenario.credit or Credit()


def own_curve(scenario: Scenario) -> Curve | None:
    """The scenario's discount curve, or None if it has none and quotes no home-currency rates."""
    try:
        return discount_curve(scenario)
    except InputError:
        if any(quote.currency == scenario.currency for quote in scenario.curves):
            raise
        return None


def riskless_curve(scenario: Scenario) -> Curve:
    """The scenario's, or else a flat one at the rate of [credit]."""
    return own_curve(scenario) or flat_curve(settings_of(scenario).rate)
