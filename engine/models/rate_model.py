"""What the analyses ask of a rate model."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from engine.market.curves import Curve
from engine.market.options import RateOptions
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.sampling import Block, Sampling

if TYPE_CHECKING:
    from engine.models.drivers import Driver

REACH = 7.0
"""A normal draw passes this many standard deviations 3 times in 10¹²."""

BlockReader = Callable[[Block], FloatArray]
"""Gives one block's paths, shaped (days, paths of the block)."""
StateReader = Callable[[Block], NDArray[np.float32]]
"""The same for states, which are drawn in single precision, and valued in double."""
Exponent = tuple[FloatArray, tuple[FloatArray, ...]]
"""ln A, and B for each factor, of a bond price A exp(−Σ B x)."""


class Paths(Protocol):
    """Paths that exist on every day. A day's state does not depend on which days are asked for."""

    def states(self, days: IntArray) -> StateReader:
        """The state on strictly increasing days."""

    def deflators(self, days: IntArray) -> BlockReader:
        """D(t) = exp(−∫r) on strictly increasing days."""


class RateModel(Protocol):
    """A Markov model whose state starts at 0. With two factors, states gain a first axis of 2."""

    factors: ClassVar[int]
    table_nodes: ClassVar[int]
    """0 for an `AffineModel`; else the number of evenly spaced states that fit its bond prices."""
    days_between_knots: ClassVar[int]
    """Paths are stored on days this far apart."""
    grid: ClassVar[FloatArray]
    """The nodes from `state_grid` on which options are valued."""

    @property
    def longest_step(self) -> float:
        """The years over which `roll_back` is accurate."""

    @property
    def curve(self) -> Curve:
        """The model's own P(0, T)."""

    def bond_price(self, t: Floats, maturity: Floats, x: Floats) -> FloatArray:
        """P(t, T) in state x. The arguments broadcast."""

    def state_deviation(self, t: Floats) -> FloatArray:
        """The standard deviation of each factor of the state at t."""

    def reach(self, t: Floats) -> FloatArray:
        """A bound on the size of each factor at t, which only a few paths in 10¹² exceed."""

    def option_prices(self, options: RateOptions) -> FloatArray:
        """Today's value of each option on a notional of 1, without simulation."""

    def state_prices(self, t: float) -> tuple[FloatArray, FloatArray]:
        """A fine grid of states at t, and today's value of 1 paid in each."""

    def roll_back(
        self, values: FloatArray, then: float, t: FloatArray, x: FloatArray, kinked: bool
    ) -> FloatArray:
        """A claim that is worth `values` on the grid at `then`, valued at each earlier t on that
        row of states. `kinked` says whether `values` may hold a payoff's kink.
        """

    def bank_growth(self, t: Floats, maturity: Floats, bond: FloatArray) -> tuple[Floats, Floats]:
        """The bank account's growth from t to `maturity`, given that bond's price, as a floor plus
        a lognormal amount: the floor, and the standard deviation of that amount's logarithm.
        """

    def bond_volatility(self, t: FloatArray, maturity: float) -> tuple[FloatArray, Floats]:
        """The volatility of −ln P(t, maturity) in two parts: the mean loading on the model's first
        Brownian motion, and the rest, which is correlated with no other risk factor.
        """

    def shocked(self, curve: Curve, volatility_factor: float) -> "RateModel":
        """The same dynamics about another curve, with every volatility multiplied."""

    def simulate(self, sampling: Sampling, last_day: int, driver: "Driver | None" = None) -> Paths:
        """Paths under its own risk-neutral measure, or as moved by the Brownian motion `driver`."""


class AffineModel(RateModel, Protocol):
    """A model whose bond prices are exponentials of the state, which polynomials fit."""

    def bond_exponent(self, t: Floats, maturity: Floats) -> Exponent:
        """The terms of ln P(t, T). The arguments broadcast."""


def log_forward(curve: Curve, t: Floats, maturity: Floats) -> FloatArray:
    """ln(P(0, T)/P(0, t))."""
    return np.asarray(np.log(curve.discount(maturity)) - np.log(curve.discount(t)))


def normal_grid(size: int = 2001, reach: float = REACH) -> tuple[FloatArray, FloatArray]:
    """Evenly spaced values of a standard normal variable, and their probabilities."""
    z = np.linspace(-reach, reach, size)
    density = np.exp(-(z**2) / 2)
    return z, density / density.sum()
