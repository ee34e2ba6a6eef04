"""Archimedean generators in any dimension: C(u₁ … uₙ) = ψ(Σ φ(uᵢ)), with φ the inverse of ψ.

All is in logarithms, since φ overflows under strong dependence: `x` is ln s, the logarithm of
ψ's argument, and `h` is a cumulative hazard, −ln u.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator as Random

from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested

_NEGLIGIBLE = 1e-12


def _log1mexp(a: Floats) -> FloatArray:
    """ln(1 − e^(−a)) for a > 0, accurate at both ends."""
    far = np.log1p(-np.exp(-np.maximum(a, 0.5)))
    return np.where(a > 0.5, far, np.log(-np.expm1(-a)))


def _softplus(x: FloatArray) -> FloatArray:
    """ln(1 + eˣ)."""
    return np.asarray(np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))))


def _uniforms(random: Random, count: int) -> FloatArray:
    """Never 0."""
    return 1 - random.random(count)


@dataclass(frozen=True)
class Generator(Digested, ABC):
    """An Archimedean generator ψ with parameter θ. θ = `INDEPENDENT` gives no dependence."""

    theta: float
    INDEPENDENT: ClassVar[float] = 0.0
    """The θ of independence, and the least that is valid in every dimension."""

    @abstractmethod
    def log_inverse(self, h: FloatArray) -> FloatArray:
        """ln φ(e^(−h))."""

    @abstractmethod
    def log_slope(self, h: FloatArray) -> FloatArray:
        """The logarithm of dφ(e^(−h))/dh."""

    @abstractmethod
    def log_derivative(self, order: int, x: FloatArray) -> FloatArray:
        """ln |ψ⁽ᵏ⁾(eˣ)|."""

    @abstractmethod
    def log_frailty(self, random: Random, count: int) -> FloatArray:
        """Draws of ln V, where ψ is the Laplace transform of V."""


class Independence(Generator):
    """ψ(s) = e^(−s)."""

    def log_inverse(self, h: FloatArray) -> FloatArray:
        return np.log(h)

    def log_slope(self, h: FloatArray) -> FloatArray:
        return np.zeros_like(h)

    def log_derivative(self, order: int, x: FloatArray) -> FloatArray:
        return -np.exp(x)

    def log_frailty(self, random: Random, count: int) -> FloatArray:
        return np.zeros(count)


class Clayton(Generator):
    """ψ(s) = (1 + s)^(−1/θ), with a gamma frailty."""

    def log_inverse(self, h: FloatArray) -> FloatArray:
        return np.asarray(self.theta * h + np.log(-np.expm1(-self.theta * h)))

    def log_slope(self, h: FloatArray) -> FloatArray:
        return math.log(self.theta) + self.theta * h

    def log_derivative(self, order: int, x: FloatArray) -> FloatArray:
        rising = sum(math.log(1 / self.theta + j) for j in range(order))
        return rising - (1 / self.theta + order) * _softplus(x)

    def log_frailty(self, random: Random, count: int) -> FloatArray:
        # Gamma(a) is Gamma(a + 1) U^(1/a), which would underflow if it were drawn directly.
        shrink = self.theta * np.log(_uniforms(random, count))
        return np.asarray(shrink + np.log(random.standard_gamma(1 / self.theta + 1, count)))


class Gumbel(Generator):
    """ψ(s) = exp(−s^(1/θ)), with a positive stable frailty."""

    INDEPENDENT = 1.0

    def log_inverse(self, h: FloatArray) -> FloatArray:
        return np.asarray(self.theta * np.log(h))

    def log_slope(self, h: FloatArray) -> FloatArray:
        return np.asarray(math.log(self.theta) + (self.theta - 1) * np.log(h))

    def log_derivative(self, order: int, x: FloatArray) -> FloatArray:
        """|ψ⁽ᵏ⁾| is ψ s^(−k) times a polynomial in s^(1/θ) with positive coefficients."""
        alpha, terms = 1 / self.theta, np.ones(1)
        for k in range(order):
            terms = np.append(terms * (k - alpha * np.arange(k + 1)), 0) + np.append(
                0, alpha * terms
            )
        logs = [math.log(term) + j * alpha * x for j, term in enumerate(terms) if term > 0]
        return np.asarray(np.logaddexp.reduce(logs) - order * x - np.exp(alpha * x))

    def log_frailty(self, random: Random, count: int) -> FloatArray:
        """Logarithms of `count` positive stable draws, by Kanter's representation."""
        alpha, angle = 1 / self.theta, np.pi * _uniforms(random, count)
        tilt = np.log(np.sin((1 - alpha) * angle) / random.standard_exponential(count))
        body = np.log(np.sin(alpha * angle)) - self.theta * np.log(np.sin(angle))
        return np.asarray(body + (self.theta - 1) * tilt)


class Frank(Generator):
    """ψ(s) = −ln(1 − z)/θ for z = (1 − e^(−θ)) e^(−s), with a logarithmic frailty."""

    def _scaled(self, h: FloatArray) -> tuple[FloatArray, FloatArray]:
        """a = θu, and ln((1 − e^(−a))/a)."""
        a = np.maximum(self.theta * np.exp(-h), 1e-300)
        return a, np.log(-np.expm1(-a) / a)

    def log_inverse(self, h: FloatArray) -> FloatArray:
        a, shortfall = self._scaled(h)
        above = np.log(-np.expm1(self.theta * np.expm1(-h))) - a
        return np.log(_softplus(above - (math.log(self.theta) - h + shortfall)))

    def log_slope(self, h: FloatArray) -> FloatArray:
        a, shortfall = self._scaled(h)
        return -a - shortfall

    def log_derivative(self, order: int, x: FloatArray) -> FloatArray:
        """|ψ⁽ᵏ⁾| is the polylogarithm Li₁₋ₖ(z)/θ: an Eulerian polynomial times z/(1 − z)ᵏ."""
        depth = np.exp(x) - _log1mexp(self.theta)  # −ln z
        if order == 0:
            near = np.minimum(depth, 40)
            return np.asarray(np.log(-_log1mexp(near) / self.theta) + (near - depth))
        terms = np.ones(1)
        for k in range(2, order):
            j = np.arange(k)
            terms = (j + 1) * np.append(terms, 0) + (k - j) * np.append(0, terms)
        eulerian = np.log(np.polyval(terms, np.exp(-depth)) / self.theta)
        return np.asarray(eulerian - depth - order * np.log(-np.expm1(-depth)))

    def log_frailty(self, random: Random, count: int) -> FloatArray:
        """A geometric variable whose own parameter is drawn first."""
        log_q = _log1mexp(self.theta * _uniforms(random, count))
        return np.asarray(np.log1p(np.floor(np.log(_uniforms(random, count)) / log_q)))


FAMILIES: dict[str, type[Generator]] = {
    "clayton": Clayton,
    "frank": Frank,
    "gumbel": Gumbel,
    "independence": Independence,
}


def generator(family: str, theta: float) -> Generator:
    """The family's generator with this θ, or independence if θ gives next to no dependence."""
    kind = FAMILIES[family]
    if kind is Independence or theta - kind.INDEPENDENT < _NEGLIGIBLE:
        return Independence(0.0)
    return kind(theta)
