"""A structural model by simulation, under the risk-neutral measure: a check on its formulas."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models.ornstein_uhlenbeck import decay_integral
from engine.models.structural import Firm
from engine.runtime.arrays import FloatArray


@dataclass(frozen=True)
class AssetPaths:
    """Simulated paths of a firm's assets, and what its debt comes to on each.

    `assets`, `barriers` and `alive` are (times, kept paths). The rest have a value a path, whose
    means estimate the debt's value and the T-forward probabilities of default and of a touch.
    """

    times: FloatArray
    assets: FloatArray
    barriers: FloatArray
    alive: FloatArray
    value: FloatArray
    default: FloatArray
    touch: FloatArray


def simulate(
    firm: Firm, maturity: float, paths: int, steps: int, seed: int, kept: int = 0
) -> AssetPaths:
    """A touch between two steps is drawn with its Brownian-bridge probability."""
    random = np.random.default_rng(seed)
    times, dt = np.linspace(0, maturity, steps + 1), maturity / steps
    a, eta, rho = firm.rate_mean_reversion, firm.rate_volatility, firm.rate_correlation
    sigma = firm.volatility
    # r = rate + convexity(t) + x, where x reverts to 0: the Hull-White model on a flat curve.
    convexity = (eta * decay_integral(a, times)) ** 2 / 2
    left = decay_integral(a, maturity - times)
    x_variance = eta**2 * decay_integral(2 * a, times)

    def barrier(step: int, x: FloatArray) -> FloatArray:
        exponent = firm.barrier_growth * (maturity - times[step])
        exponent += left[step] * (x + convexity[step] + left[step] * x_variance[step] / 2)
        return np.asarray(firm.barrier * np.exp(-exponent))

    x, accrued, recovered = np.zeros((3, paths))
    assets, alive = np.full(paths, firm.assets), np.ones(paths, bool)
    level = barrier(0, x)
    history = [(assets[:kept].copy(), level[:kept].copy(), alive[:kept].copy())]
    for step in range(1, steps + 1):
        shock, moved = random.standard_normal(paths), x
        if eta:
            own = rho * shock + math.sqrt(1 - rho**2) * random.standard_normal(paths)
            moved = x * math.exp(-a * dt) + math.sqrt(x_variance[1]) * own
        interest = (firm.rate + (x + moved + convexity[step - 1] + convexity[step]) / 2) * dt
        after = assets * np.exp(interest - sigma**2 * dt / 2 + sigma * math.sqrt(dt) * shock)
        next_level = barrier(step, moved)
        if firm.barrier:
            bond = eta * (left[step - 1] + left[step]) / 2
            variance = max(sigma**2 + 2 * rho * sigma * bond + bond**2, 1e-12) * dt
            gaps = np.log(assets / level) * np.log(after / next_level)
            hit = alive & (2 * gaps < variance * random.standard_exponential(paths))
            paid = np.sqrt(level[hit] * next_level[hit]) * np.exp(-accrued[hit] - interest[hit] / 2)
            recovered[hit] = firm.barrier_recovery * paid
            alive &= ~hit
        x, assets, level, accrued = moved, after, next_level, accrued + interest
        history.append((assets[:kept].copy(), level[:kept].copy(), alive[:kept].copy()))
    repaid, deflator = alive & (assets >= firm.face), np.exp(-accrued)
    final = np.where(repaid, firm.face, firm.maturity_recovery * assets * alive)
    forward = deflator * math.exp(firm.rate * maturity)
    shown, barriers, living = (np.array(each, float) for each in zip(*history, strict=True))
    value = recovered + deflator * final
    return AssetPaths(times, shown, barriers, living, value, forward * ~repaid, forward * ~alive)
