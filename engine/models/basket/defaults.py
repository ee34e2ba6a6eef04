"""Default times whose joint survival is G(t₁ … tₙ) = ψ(s), with s = Σ φ(Sᵢ(tᵢ)).

Given k defaults, probabilities are ratios of ψ⁽ᵏ⁾, where s holds each dead name at its default
time and each living name at the present. Those times are the names' *clocks*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator as Random

from engine.market.credit import CreditCurve
from engine.models.basket.generators import Generator
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested

# Floors that keep every logarithm finite, far below anything that shows in a result.
_LEAST_RATE = 1e-14
_LEAST_TIME = 1e-12


def log_sum(x: FloatArray) -> FloatArray:
    """ln Σ eˣ over the names, which are the second axis. That axis is kept."""
    top = x.max(axis=1, keepdims=True)
    return np.asarray(top + np.log(np.exp(x - top).sum(axis=1, keepdims=True)))


def _log_sum_of_others(x: FloatArray) -> FloatArray:
    before, after = np.full_like(x, -np.inf), np.full_like(x, -np.inf)
    before[:, 1:] = np.logaddexp.accumulate(x[:, :-1], axis=1)
    after[:, :-1] = np.logaddexp.accumulate(x[:, :0:-1], axis=1)[:, ::-1]
    return np.asarray(np.logaddexp(before, after))


@dataclass(frozen=True)
class Basket(Digested):
    """Arrays are shaped (states, names, horizons). Any axis of length 1 is broadcast."""

    curves: tuple[CreditCurve, ...]
    generator: Generator

    @property
    def size(self) -> int:
        """The number of names in the basket."""
        return len(self.curves)

    @cached_property
    def lgd(self) -> FloatArray:
        """Each name's loss given default, as a share of notional."""
        return np.array([curve.lgd for curve in self.curves])

    @cached_property
    def _floored(self) -> list[CreditCurve]:
        return [
            CreditCurve(curve.times, np.maximum(curve.hazard_rates, _LEAST_RATE), curve.recovery)
            for curve in self.curves
        ]

    def _by_name(self, t: FloatArray) -> list[tuple[CreditCurve, FloatArray]]:
        t = np.maximum(t, _LEAST_TIME)
        return [(curve, t[:, i % t.shape[1]]) for i, curve in enumerate(self._floored)]

    def hazards(self, t: FloatArray) -> FloatArray:
        """Each name's own cumulative hazard, −ln Sᵢ."""
        return np.stack([curve.cumulative_hazard(at) for curve, at in self._by_name(t)], axis=1)

    def _terms(self, t: FloatArray) -> FloatArray:
        return self.generator.log_inverse(self.hazards(t))

    def log_survival(self, clocks: FloatArray, defaults: int, u: FloatArray) -> FloatArray:
        """ln P(a living name survives to u), after so many defaults."""
        terms, derivative = self._terms(clocks), self.generator.log_derivative
        later = np.logaddexp(_log_sum_of_others(terms), self._terms(u))
        return np.minimum(derivative(defaults, later) - derivative(defaults, log_sum(terms)), 0)

    def log_joint_survival(self, t: FloatArray) -> FloatArray:
        """ln G, the logarithm of the probability that each name survives to its own time in `t`."""
        return self.generator.log_derivative(0, log_sum(self._terms(t)))

    def intensities(self, clocks: FloatArray, defaults: int) -> FloatArray:
        """A living name's default intensity, after so many defaults."""
        hazards, derivative = self.hazards(clocks), self.generator.log_derivative
        rates = np.stack([curve.hazard_rate(at) for curve, at in self._by_name(clocks)], axis=1)
        x = log_sum(self.generator.log_inverse(hazards))
        contagion = derivative(defaults + 1, x) - derivative(defaults, x)
        return np.asarray(rates * np.exp(self.generator.log_slope(hazards) + contagion))

    def _times_of(self, terms: FloatArray) -> FloatArray:
        """When each name's ln φ(Sᵢ) reaches these values, shaped (paths, names)."""
        hazards = np.maximum(-self.generator.log_derivative(0, terms), 0)
        times = np.empty_like(hazards)
        for i, curve in enumerate(self._floored):
            knots = np.append(0.0, curve.times[:-1])
            reached = curve.cumulative_hazard(knots)
            piece = np.searchsorted(reached, hazards[:, i], "right") - 1
            times[:, i] = (
                knots[piece] + (hazards[:, i] - reached[piece]) / curve.hazard_rates[piece]
            )
        return np.maximum(times, _LEAST_TIME)

    def sample(self, random: Random, paths: int) -> FloatArray:
        """Exact default times, shaped (paths, names): given a frailty, names are independent."""
        shocks = np.log(random.standard_exponential((paths, self.size)))
        return self._times_of(shocks - self.generator.log_frailty(random, paths)[:, None])

    def sample_after(self, random: Random, t: float, default_times: FloatArray) -> FloatArray:
        """One path's default times, with those after t drawn again given all that is known at t."""
        alive = default_times > t
        terms = self._terms(np.minimum(default_times, t)[None, :, None])[0, :, 0]
        derivative = self.generator.log_derivative
        for order, name in enumerate(np.flatnonzero(alive), int((~alive).sum())):
            x = np.logaddexp.reduce(terms, keepdims=True)
            target = derivative(order, x) - random.standard_exponential()
            # Bracket the rise in ln s on a wide grid, and then on ever finer ones.
            rises = np.geomspace(1e-30, 1e5, 256)
            for _ in range(6):
                with np.errstate(over="ignore", invalid="ignore"):
                    short = int((derivative(order, x + rises) > target).sum())
                at = min(max(short, 1), rises.size - 1)
                rises = np.linspace(rises[at - 1], rises[at], 256)
            added = x[0] + rises[0] + np.log(-np.expm1(-rises[0]))
            terms[name] = np.logaddexp(terms[name], added)
        drawn = np.maximum(self._times_of(terms[None])[0], t + 1e-6)
        return np.where(alive, drawn, default_times)
