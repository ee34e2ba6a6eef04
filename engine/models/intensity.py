"""CIR++: a hazard rate λ(t) = y(t) + ψ(t) that moves, and still gives today's credit curve.

y follows dy = k(θ − y)dt + σ√y dW. The shift ψ is whatever makes mean survival the curve's, so it
is never stored: survival on a path is the curve's, times exp(−∫y) over its own mean.
"""

from dataclasses import dataclass

import numpy as np

from engine.market.credit import CreditCurve
from engine.models.drivers import Driver
from engine.models.ornstein_uhlenbeck import decay_integral
from engine.models.square_root import SquareRootProcess
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested, stage

REVERSION = 0.2
"""The k of a fitted process: a shock to the hazard rate halves in about three and a half years."""
_BENCHMARK_YEARS = 5.0
_FITTED_TIMES = np.linspace(0, 10, 121)


@dataclass(frozen=True)
class Intensity(Digested):
    """The process y from `start`, and the Brownian motion that ties it to the market."""

    process: SquareRootProcess
    start: float
    driver: Driver

    def shift(self, credit: CreditCurve, t: Floats) -> FloatArray:
        """∫ψ from today to t."""
        log_a, b = self.process.bond_terms(t)
        return np.asarray(credit.cumulative_hazard(t) + log_a - b * self.start)

    def survival(self, credit: CreditCurve, t: Floats, later: Floats, y: Floats) -> FloatArray:
        """The probability that a name which is alive at t, in state y, is alive `later`."""
        shift = self.shift(credit, later) - self.shift(credit, t)
        return np.asarray(self.process.bond_price(later - t, y) * np.exp(-shift))


def spread_volatility(process: SquareRootProcess, start: float, credit: CreditCurve) -> float:
    """The relative volatility of the five-year spread, at y's mean level over those years."""
    years, hazard = _BENCHMARK_YEARS, float(credit.cumulative_hazard(_BENCHMARK_YEARS))
    level = process.theta + (start - process.theta) * decay_integral(process.k, years) / years
    move = process.bond_terms(years)[1] * process.sigma * np.sqrt(level)
    return float(move / hazard) if hazard else 0.0


def _beneath(credit: CreditCurve, sigma: float) -> tuple[SquareRootProcess, float]:
    """The θ and y(0) whose forward hazard rates are nearest to the curve's, scaled down until they
    are nowhere above them. The shift is then never negative, and so neither is λ.
    """
    from scipy.optimize import nnls

    unit = SquareRootProcess(REVERSION, 1.0, sigma)

    def forwards(t: FloatArray) -> FloatArray:
        """Those that a unit of θ gives, and a unit of y(0), in two columns."""
        pulled = unit.forward_moments(t, 0.0)[0]
        return np.column_stack([pulled, unit.forward_moments(t, 1.0)[0] - pulled])

    nearest = nnls(forwards(_FITTED_TIMES), credit.hazard_rate(_FITTED_TIMES))[0]
    t = np.concatenate([_FITTED_TIMES, credit.times, credit.times * (1 - 1e-12), [100.0]])
    room = credit.hazard_rate(t) / np.maximum(forwards(t) @ nearest, 1e-100)
    theta, start = (min(room.min(), 1.0) * nearest).tolist()
    return SquareRootProcess(REVERSION, theta, sigma), start


@stage
def fit(credit: CreditCurve, volatility: float) -> tuple[SquareRootProcess, float]:
    """A process and its y(0) that give the curve's five-year spread this relative volatility.

    A curve that is near zero somewhere leaves y little room, and the volatility then falls short.
    """
    from scipy.optimize import brentq

    def excess(sigma: float) -> float:
        return spread_volatility(*_beneath(credit, sigma), credit) - volatility

    level = float(credit.cumulative_hazard(_BENCHMARK_YEARS)) / _BENCHMARK_YEARS
    most = 5 * volatility * np.sqrt(level)
    return _beneath(credit, brentq(excess, 0.0, most) if excess(most) > 0 else most)
