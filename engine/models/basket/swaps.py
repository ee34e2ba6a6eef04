"""The legs of CDSs and of the first-to-default swap, in any state of default and of the rate.

A premium is paid in full on its date if the name is alive, and nothing accrues on default.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from engine.models.basket.defaults import Basket
from engine.models.basket.generators import Gumbel
from engine.models.square_root import SquareRootProcess
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested

DAY = 1 / 365
_NODES, _WEIGHTS = leggauss(6)
_CHUNK = 200_000  # Elements in a working array.


@dataclass(frozen=True)
class Legs:
    """Present values for a notional of 1, shaped (times, swaps, rates).

    `annuity` counts the next premium in full, as a running contract pays it. `stub_annuity`
    counts only the part still to accrue, as a contract that starts now would.
    """

    protection: FloatArray
    annuity: FloatArray
    stub_annuity: FloatArray

    def value(self, spread: FloatArray | float) -> FloatArray:
        """The value to the buyer of protection who pays this running spread."""
        return self.protection - spread * self.annuity

    def _over(self, annuity: FloatArray) -> FloatArray:
        unknown = np.full_like(annuity, np.nan)
        return np.divide(self.protection, annuity, out=unknown, where=annuity > 1e-200)

    @property
    def fair_spread(self) -> FloatArray:
        """The spread at which a running contract is worth 0, or NaN if no premium can be paid."""
        return self._over(self.annuity)

    @property
    def stub_spread(self) -> FloatArray:
        """The fair spread of a contract that starts now, and so has a short first period."""
        return self._over(self.stub_annuity)


@dataclass(frozen=True)
class Market(Digested):
    """Swaps on a basket that share a maturity and premium dates, and the short rate.

    A constant rate is a process with no drift and no volatility. With `deferred`, losses are
    paid at maturity.
    """

    basket: Basket
    maturity: float
    payments_per_year: int
    process: SquareRootProcess
    r0: float
    deferred: bool

    @cached_property
    def payments(self) -> FloatArray:
        """Counted back from maturity, so that the first period may be short."""
        count = math.ceil(self.maturity * self.payments_per_year - 1e-6)
        return np.round(self.maturity - np.arange(count)[::-1] / self.payments_per_year, 12)

    @cached_property
    def accruals(self) -> FloatArray:
        """The length of each premium period, in years."""
        return np.diff(self.payments, prepend=0.0)

    @cached_property
    def _panels(self) -> tuple[FloatArray, FloatArray]:
        """Edges of the quadrature: shares of the time left, and the knots of the hazard rates.

        Survival can collapse just after a default, so panels shrink towards the present. It can
        also turn sharply later on, the more so the stronger the dependence.
        """
        generator = self.basket.generator
        hazard = self.basket.hazards(np.full((1, 1, 1), self.maturity)).max()
        turns = (1 + generator.theta) * max(hazard, 2.0 * isinstance(generator, Gumbel))
        even = int(np.clip(max(turns / 3, self.process.k * self.maturity / 8), 3, 40))
        graded = 3.0 ** np.arange(-(4 if turns < 4 else 10), 0) / even
        knots = np.unique(np.concatenate([curve.times[:-1] for curve in self.basket.curves]))
        return np.append(graded, np.linspace(0, 1, even + 1)), knots[knots < self.maturity]

    @property
    def nodes(self) -> int:
        """The number of dates at which one valuation needs survival probabilities."""
        return sum(map(len, self._panels)) * _NODES.size + self.payments.size

    def _quadrature(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        shares, knots = self._panels
        t = t[:, None]
        edges = np.sort(np.hstack([t + (self.maturity - t) * shares, np.maximum(knots, t)]))
        half = np.diff(edges)[..., None] / 2
        u = edges[:, :-1, None] + half * (1 + _NODES)
        return u.reshape(t.size, 1, -1), (half * _WEIGHTS).reshape(t.size, 1, -1)

    def _discount(self, tau: FloatArray, r: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Bond prices and forward rates, shaped (times, horizons, rates)."""
        log_a, b = self.process.bond_terms(tau[:, 0, :, None])
        k, r = self.process.k, r[:, None, :]
        forward = k * self.process.theta * b + (1 - k * b - self.process.sigma**2 * b**2 / 2) * r
        return np.exp(log_a - b * r), forward

    def _unit_legs(
        self, t: FloatArray, r: FloatArray, log_survival: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """The three legs, for a loss of 1."""
        now = t[:, None, None]
        dates = np.maximum(self.payments, now)
        logs, discount = log_survival(dates), self._discount(dates - now, r)[0]
        protection = -np.expm1(logs[..., -1:]) * discount[:, -1:]
        if not self.deferred:
            # By parts, ∫P dF = P(T)F(T) + ∫f P F du: no density, which can be a spike.
            u, weights = self._quadrature(t)
            price, forward = self._discount(u - now, r)
            protection = protection - (np.expm1(log_survival(u)) * weights) @ (forward * price)
        alive = np.exp(logs)
        annuity = (alive * self.accruals * (dates > now)) @ discount
        stub = (alive * np.minimum(self.accruals, dates - now)) @ discount
        return np.stack([protection, annuity, stub])

    def _in_chunks(self, legs: Callable[[slice], FloatArray], r: FloatArray) -> Legs:
        size = max(_CHUNK // (self.nodes * max(self.basket.size, r.shape[1])), 1)
        if not len(r):
            return Legs(*np.empty((3, 0, self.basket.size, r.shape[1])))
        parts = [legs(slice(start, start + size)) for start in range(0, len(r), size)]
        return Legs(*np.concatenate(parts, axis=1))

    def cds(
        self, t: FloatArray, r: FloatArray, defaults: int = 0, clocks: FloatArray | None = None
    ) -> Legs:
        """Each name's CDS at times t and short rates r, which are shaped (times, rates).

        `clocks`, shaped (times, names), hold the dead at their default times. Without them the
        defaults happen at t, and it is then immaterial whose they are. Ignore a dead name's legs.
        """
        state = t[:, None, None] if clocks is None else clocks[..., None]

        def legs(at: slice) -> FloatArray:
            survival = self.basket.log_survival
            unit = self._unit_legs(t[at], r[at], lambda u: survival(state[at], defaults, u))
            unit[0] *= self.basket.lgd[:, None]
            return unit

        return self._in_chunks(legs, r)

    def ftd(self, t: FloatArray, r: FloatArray) -> Legs:
        """The first-to-default swap, while every name is alive."""

        def legs(at: slice) -> FloatArray:
            joint = self.basket.log_joint_survival
            so_far = joint(t[at, None, None])

            def log_survival(u: FloatArray) -> FloatArray:
                return np.minimum(joint(u) - so_far, 0)

            unit = self._unit_legs(t[at], r[at], log_survival)
            unit[0] *= self._mean_lgd(t[at], r[at], log_survival)
            return unit

        return self._in_chunks(legs, r)

    def _mean_lgd(
        self, t: FloatArray, r: FloatArray, log_survival: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """Weighted by each name's discounted chance of being first."""
        lgd = self.basket.lgd
        if np.ptp(lgd) == 0:
            return lgd[:1]
        u, weights = self._quadrature(t)
        density = self.basket.intensities(u, 0) * np.exp(log_survival(u)) * weights
        price = self._discount((u - t[:, None, None]) * (not self.deferred), r)[0]
        first = density @ price + 1e-300
        return np.asarray(
            (first * lgd[:, None]).sum(1, keepdims=True) / first.sum(1, keepdims=True)
        )

    def loss_factor(self, t: FloatArray, r: FloatArray) -> FloatArray:
        """What a loss of 1 is worth when it happens."""
        return self.process.bond_price((self.maturity - t) * self.deferred, r)

    @cached_property
    def today(self) -> tuple[Legs, Legs]:
        """The CDSs and the first-to-default swap."""
        t, r = np.zeros(1), np.full((1, 1), self.r0)
        return self.cds(t, r), self.ftd(t, r)

    @property
    def cds_spreads(self) -> FloatArray:
        """Today's fair CDS spread of each name, as a decimal a year."""
        return self.today[0].fair_spread[0, :, 0]

    @property
    def ftd_spread(self) -> float:
        """Today's fair spread of the first-to-default swap, as a decimal a year."""
        return float(self.today[1].fair_spread[0, 0, 0])
