"""What Hull-White and the two-factor HJM share: their deflator, and their option prices."""

import math
from dataclasses import dataclass

import numpy as np

from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.market.options import RateOptions
from engine.models.drivers import FactorPaths
from engine.models.levy import SPAN, Process
from engine.models.rate_model import BlockReader, StateReader
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.exponential import exp
from engine.runtime.kernels import helper, kernel
from engine.runtime.sampling import Block

_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_SECOND_FACTOR = np.array([_POINTS, _WEIGHTS / _WEIGHTS.sum()])
_NO_SECOND_FACTOR = np.array([[0.0], [1.0]])


@helper
def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


@kernel("f8[::1], f8[:,::1], f8[:,::1], f8[:,::1], f8[::1], f8[:,::1]")
def _bond_options(
    out: FloatArray,
    values: FloatArray,
    first: FloatArray,
    second: FloatArray,
    sides: FloatArray,
    rule: FloatArray,
) -> None:
    """E[(side × (1 − Σ value × exp(−β·z − |β|²/2)))⁺] for standard normal z, β = (first, second).

    Given the second factor, Jamshidian's split at the first's break-even point is exact.
    """
    given = np.empty(values.shape[1])
    for i in range(out.size):
        z, side, out[i] = 0.0, sides[i], 0.0
        for node in range(rule.shape[1]):
            for j in range(given.size):
                given[j] = values[i, j] * math.exp(
                    -second[i, j] * (rule[0, node] + second[i, j] / 2)
                )
            for _ in range(60):
                excess, slope = -1.0, 1e-300
                for j in range(given.size):
                    bond = given[j] * math.exp(-first[i, j] * (z + first[i, j] / 2))
                    excess += bond
                    slope += bond * first[i, j]
                before, z = z, min(max(z + min(max(excess / abs(slope), -2.0), 2.0), -12.0), 12.0)
                if abs(z - before) < 1e-3:  # z is now good to 10⁻⁶, and the price stationary.
                    break
            value = _normal_cdf(-side * z)
            for j in range(given.size):
                value -= given[j] * _normal_cdf(-side * (z + first[i, j]))
            out[i] += rule[1, node] * side * value


def bond_options(values: FloatArray, loadings: FloatArray, sides: FloatArray) -> FloatArray:
    """E[(side × (1 − Σ bonds))⁺] for each row of one-factor lognormal bonds with these means."""
    prices = np.empty(len(values))
    _bond_options(prices, values, loadings, np.zeros_like(values), sides, _NO_SECOND_FACTOR)
    return np.maximum(prices, 0.0)


def option_prices(curve: Curve, options: RateOptions, loadings: FloatArray) -> FloatArray:
    """Today's value of each option, in a Gaussian model of one or two factors.

    `loadings`, shaped (factors, options, payments), are the falls in ln(P(pay)/P(start)) at expiry
    for a unit of each independent standard normal factor.
    """
    at_start, at_pay = options.discounts(curve)
    values = options.coupons * at_pay / at_start[:, None]
    first, second, rule = loadings[0], np.zeros_like(values), _NO_SECOND_FACTOR
    if len(loadings) == 2:  # Turned so that the swap moves with the first factor almost alone.
        along = np.vecdot(loadings, values)
        angle = np.arctan2(along[1], along[0])[:, None]
        first = np.cos(angle) * loadings[0] + np.sin(angle) * loadings[1]
        second, rule = np.cos(angle) * loadings[1] - np.sin(angle) * loadings[0], _SECOND_FACTOR
    prices = np.empty(len(values))
    _bond_options(prices, values, first, second, options.side, rule)
    return at_start * np.maximum(prices, 0.0)


@kernel("f8[:,::1], f8[::1]")
def _discount(integrals: FloatArray, levels: FloatArray) -> None:
    """Turns each y into its row's level × exp(−y)."""
    for row in range(levels.size):
        own, level = integrals[row], levels[row]
        for j in range(own.size):
            own[j] = level * exp(-own[j])


@stage
def _convexity(process: Process, spans: int) -> FloatArray:
    """exp(−Var y/2) on each day of so many spans."""
    t = np.arange(spans * SPAN) / YEAR
    return np.asarray(np.exp(-process.transition(np.zeros_like(t), t)[1][:, -1, -1] / 2))


@dataclass(frozen=True)
class GaussianPaths:
    """Paths of r = E[r] + Σx, whose integral less its mean is y."""

    curve: Curve
    process: Process
    bridged: FactorPaths

    def states(self, days: IntArray) -> StateReader:
        return self.bridged.factors(days)

    def deflators(self, days: IntArray) -> BlockReader:
        """D(t) = P(0, t) exp(−y − Var y/2)."""
        spans = int(days.max(initial=0)) // SPAN + 1
        level = self.curve.discount(days / YEAR) * _convexity(self.process, spans)[days]
        integrals = self.bridged.integrals(days)

        def read(block: Block) -> FloatArray:
            _discount(out := integrals(block), level)
            return out

        return read
