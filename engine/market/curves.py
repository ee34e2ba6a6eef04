"""Discount curves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested

_FAR = 2.0**20
"""Years. No time that is asked for lies this far beyond the last pillar."""


class Curve(Protocol):
    """Anything that gives discount factors at times in years from today."""

    def discount(self, t: Floats) -> FloatArray:
        """P(0, t), with t in years of 365 days."""


@dataclass(frozen=True, eq=False)
class PillarCurve(Digested):
    """Discount factors between pillars, with a flat forward rate past the last.

    "log-linear" interpolates ln P, so forward rates are flat between pillars. "linear-zero"
    interpolates the continuous zero rate, which is flat before the first pillar.
    """

    times: FloatArray
    log_discounts: FloatArray
    interpolation: str = "log-linear"

    @cached_property
    def _line(self) -> tuple[FloatArray, FloatArray]:
        """Times and ln P from today, with a far point that carries the last forward rate on."""
        times, logs = np.append(0.0, self.times), np.append(0.0, self.log_discounts)
        last_forward = (logs[-2] - logs[-1]) / (times[-1] - times[-2])
        return np.append(times, times[-1] + _FAR), np.append(logs, logs[-1] - last_forward * _FAR)

    def discount(self, t: Floats) -> FloatArray:
        """The discount factor P(0, t) at each time t, in years from today."""
        times, logs = self._line
        log_discount = np.interp(t, times, logs)
        if self.interpolation != "log-linear":
            zeros = np.interp(t, self.times, self.log_discounts / self.times)
            log_discount = np.where(t < self.times[-1], t * zeros, log_discount)
        return np.asarray(np.exp(log_discount))


def flat_curve(rate: float) -> PillarCurve:
    """One continuous rate at all maturities."""
    return PillarCurve(np.ones(1), np.array([-float(rate)]))


@dataclass(frozen=True, eq=False)
class ShiftedCurve(Digested):
    """Zero rates moved by `shifts` at `times`: linear between those, and flat outside."""

    base: Curve
    times: FloatArray
    shifts: FloatArray

    def discount(self, t: Floats) -> FloatArray:
        """The base curve's discount factor times exp(−shift × t), with t in years."""
        shift = np.interp(t, self.times, self.shifts)
        return np.asarray(self.base.discount(t) * np.exp(-shift * t))


@dataclass(frozen=True)
class Basis(Digested):
    """A forwarding curve over its discount curve. It is taken to be known, and never moves."""

    forwarding: Curve
    discounting: Curve

    def discount(self, t: Floats) -> FloatArray:
        """The forwarding curve's discount factor divided by the discount curve's."""
        return self.forwarding.discount(t) / self.discounting.discount(t)


@dataclass(frozen=True)
class ProductCurve(Digested):
    """The product of two curves' discount factors, in which their zero rates add up."""

    first: Curve
    second: Curve

    def discount(self, t: Floats) -> FloatArray:
        return self.first.discount(t) * self.second.discount(t)
