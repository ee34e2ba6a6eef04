"""Baskets, and Clayton's formulas written out plainly as an oracle for them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad

import engine
from engine.analyses.ftd.inputs import open_basket


def scenario(intensities=(0.07, 0.05, 0.06), recoveries=0.4, script=None, **terms):
    recoveries = np.broadcast_to(recoveries, len(intensities))
    rows = [
        {"name": f"N{i}", "intensity": rate, "recovery": float(recoveries[i])}
        | {"default_time": script and script[i]}
        for i, rate in enumerate(intensities)
    ]
    return engine.load("ftd-hedge").edit(basket=rows).edit("ftd", **terms)


def setup(*basket, **terms):
    return open_basket(scenario(*basket, **terms))


@dataclass
class PlainClayton:
    """Adaptive quadrature of default densities, and a dense solve. Three years, semi-annual."""

    rates: tuple
    lgd: tuple
    theta: float
    r: float = 0.05
    dates = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)

    def log_z(self, clocks):
        powers = [self.theta * rate * t for rate, t in zip(self.rates, clocks, strict=True)]
        top = max(powers)
        scaled = sum(math.exp(each - top) for each in powers) + (1 - len(powers)) * math.exp(-top)
        return top + math.log(scaled)

    def intensity(self, i, clocks, k):
        share = math.exp(self.theta * self.rates[i] * clocks[i] - self.log_z(clocks))
        return (1 + k * self.theta) * self.rates[i] * share

    def legs(self, names, clocks, k, t):
        """Of a swap that ends with the first default among `names`."""

        def moved(u):
            return [u if i in names else clock for i, clock in enumerate(clocks)]

        def worth(u):
            fall = (1 / self.theta + k) * (self.log_z(moved(u)) - self.log_z(clocks))
            return math.exp(-fall - self.r * (u - t))

        def loss(u):
            return worth(u) * sum(self.lgd[i] * self.intensity(i, moved(u), k) for i in names)

        breaks = t + (3 - t) * np.array([0.001, 0.01, 0.1, 0.5])
        protection = quad(loss, t, 3, points=breaks, epsabs=1e-11, limit=200)[0]
        return protection, sum(0.5 * worth(date) for date in self.dates if date > t)

    def cds(self, t, k):
        count = len(self.rates)
        return np.array([self.legs([i], [t] * count, k, t) for i in range(count)]).T

    def ftd(self, t):
        return self.legs(range(len(self.rates)), [t] * len(self.rates), 0, t)

    @property
    def ftd_spread(self):
        return np.divide(*self.ftd(0))

    def rolled_hedge(self, t):
        """The ratios and the CDSs' spreads."""
        spreads, (protection, annuity) = np.divide(*self.cds(t, 0)), self.cds(t, 1)
        jumps = np.tile(protection - spreads * annuity, (len(self.rates), 1))
        np.fill_diagonal(jumps, self.lgd)
        value = np.dot(self.ftd(t), [1, -self.ftd_spread])
        return np.linalg.solve(jumps, np.array(self.lgd) - value), spreads
