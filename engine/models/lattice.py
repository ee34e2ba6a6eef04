"""The grid on which lognormal short-rate models are solved.

The short rate plus its shift is λ(t)·e, where e = exp(x − Var x/2) for an Ornstein-Uhlenbeck x. A
step discounts by the mean of the rates at its two ends. States are evenly spaced in z, which is x
over a deviation that grows with time. Expectations over a step take three Gauss-Hermite points and
interpolate between states, so prices are smooth in the parameters, as a tree's are not.

Discount factors here are those of the shifted rate. `hazard` is −ln of today's, at each time.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
from engine.models.rate_model import REACH, normal_grid
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.interpolation import interpolate, stencil
from engine.runtime.kernels import helper, kernel

NODES = 97
MOST_RATE = 2.0
"""The rate is capped. Uncapped, a floating coupon has an infinite expected value."""

Z, _PROBABILITIES = normal_grid(NODES)
_SPACING = 2 * REACH / (NODES - 1)
_TAPS = 18
_LEAST_PRICE = 1e-30
_RULE = np.array(np.polynomial.legendre.leggauss(32))


@helper
def _position(z: float) -> float:
    return (z + REACH) / _SPACING


@kernel("i8[:,:,::1], f8[:,:,::1], f8[::1]")
def _transitions(nodes: IntArray, weights: FloatArray, correlations: FloatArray) -> None:
    """For each step and state, the states and weights of a mean over the other end of the step.

    z's two ends are jointly standard normal, so one rule serves both directions.
    """
    for k in range(correlations.size):
        spread = math.sqrt(3 * (1 - correlations[k] ** 2))
        for i in range(NODES):
            for point in range(3):
                z = correlations[k] * Z[i] + (point - 1) * spread
                at, w0, w1, w2, w3, w4, w5 = stencil(_position(z), NODES)
                for tap, weight in enumerate((w0, w1, w2, w3, w4, w5)):
                    nodes[k, i, 6 * point + tap] = at + tap
                    weights[k, i, 6 * point + tap] = weight * (2 / 3 if point == 1 else 1 / 6)


@helper
def _half_step(level: float, relative: float, step: float) -> float:
    return math.exp(-min(level * relative, MOST_RATE) * step / 2)


@kernel("f8[::1], f8[:,::1], f8[::1], f8[::1], f8[:,::1], i8[:,:,::1], f8[:,:,::1]")
def _fit(
    levels: FloatArray,
    deflators: FloatArray,
    steps: FloatArray,
    hazard: FloatArray,
    relative: FloatArray,
    nodes: IntArray,
    weights: FloatArray,
) -> None:
    """Forward induction: each step's λ, and the mean deflator given each state."""
    begun, ratio = np.empty(NODES), 1.0
    for k in range(steps.size):
        forward = max(hazard[k + 1] - hazard[k], 1e-14) / steps[k]
        level = ratio * forward
        for _ in range(50):
            for i in range(NODES):
                begun[i] = deflators[k, i] * _half_step(level, relative[k, i], steps[k])
            total = slope = 0.0
            for i in range(NODES):
                mean = 0.0
                for tap in range(_TAPS):
                    mean += weights[k, i, tap] * begun[nodes[k, i, tap]]
                rate = level * relative[k + 1, i]
                deflators[k + 1, i] = max(mean, 0.0) * _half_step(
                    level, relative[k + 1, i], steps[k]
                )
                total += _PROBABILITIES[i] * deflators[k + 1, i]
                slope += _PROBABILITIES[i] * deflators[k + 1, i] * (rate if rate < MOST_RATE else 0)
            levels[k], miss = level, math.log(total) + hazard[k + 1]
            if abs(miss) < 1e-11:
                break
            level *= math.exp(min(max(miss * total / (slope * steps[k] + 1e-300), -1.0), 1.0))
        ratio = levels[k] / forward


@kernel("f8[:,::1], f8[:,::1], i8, i8, f8, f8, f8[:,::1], i8[:,::1], f8[:,::1]")
def _roll_back(
    earlier: FloatArray,
    later: FloatArray,
    first: int,
    stop: int,
    level: float,
    step: float,
    relative: FloatArray,
    nodes: IntArray,
    weights: FloatArray,
) -> None:
    """One step back, for the claims in columns `first` to `stop`."""
    ended = np.empty(NODES)
    for i in range(NODES):
        ended[i] = _half_step(level, relative[1, i], step)
    for i in range(NODES):
        begun, out = _half_step(level, relative[0, i], step), earlier[i, first:stop]
        out[:] = 0.0
        for tap in range(_TAPS):
            weight = begun * weights[i, tap] * ended[nodes[i, tap]]
            source = later[nodes[i, tap], first:stop]
            for j in range(out.size):
                out[j] += weight * source[j]


@kernel("f8[::1], f8[:,::1], f8[:,::1], f8[::1]")
def _exercise(out: FloatArray, swaps: FloatArray, deflators: FloatArray, sides: FloatArray) -> None:
    """E[deflator × (side × swap)⁺] for payer swaps, integrated from the break-even state."""
    for j in range(out.size):
        low, high = -REACH, REACH
        for _ in range(30):
            middle = (low + high) / 2
            if interpolate(swaps[j], _position(middle)) > 0:
                high = middle
            else:
                low = middle
        centre, half, total = (sides[j] * REACH + low) / 2, (sides[j] * REACH - low) / 2, 0.0
        for point in range(_RULE.shape[1]):
            z = centre + half * _RULE[0, point]
            value = interpolate(swaps[j], _position(z)) * interpolate(deflators[j], _position(z))
            total += _RULE[1, point] * value * math.exp(-z * z / 2)
        out[j] = max(total * half / math.sqrt(2 * math.pi), 0.0)


@kernel("f8[:,::1], f8[:,::1], i8[:,::1], f8[:,::1], f8[:,:]")
def _read_rows(
    out: FloatArray, table: FloatArray, rows: IntArray, shares: FloatArray, z: FloatArray
) -> None:
    """Each row of `out` is a blend of rows of `table`, read at its own states."""
    blend = np.empty(NODES)
    for i in range(out.shape[0]):
        blend[:] = 0.0
        for corner in range(rows.shape[1]):
            share, source = shares[i, corner], table[rows[i, corner]]
            for node in range(NODES):
                blend[node] += share * source[node]
        for j in range(out.shape[1]):
            out[i, j] = interpolate(blend, _position(z[i, j]))


def read_rows(table: FloatArray, rows: IntArray, shares: FloatArray, z: FloatArray) -> FloatArray:
    """Σ share × table[row](z), summed over the last axis of `rows` and `shares`.

    Their other axes broadcast with `z`. It is quick if only z varies along the last of those.
    """
    shape = np.broadcast_shapes(rows.shape[:-1], z.shape)
    shared = bool(shape) and rows.shape[-2:-1] in ((), (1,))
    lead, width = ((*shape[:-1], 1), shape[-1]) if shared else (shape, 1)
    count, corners = math.prod(lead), rows.shape[-1]

    def flat(each: Any) -> Any:
        return np.broadcast_to(each, (*lead, corners)).reshape(count, corners).copy()

    out = np.empty((count, width))
    _read_rows(
        out, table, flat(rows), flat(shares), np.broadcast_to(z, shape).reshape(count, width).copy()
    )
    return out.reshape(shape)


@dataclass(frozen=True)
class Grid:
    """The lattice's times and states.

    `relative` is e at each time and state. `nodes` and `weights` take the mean over a step.
    """

    steps: FloatArray
    relative: FloatArray
    nodes: IntArray
    weights: FloatArray

    @classmethod
    def of(cls, process: OrnsteinUhlenbeck, times: FloatArray, head_start: float = 0.0) -> "Grid":
        """The grid of a process on these times.

        With a head start, z is x over its deviation that much later, and so spreads from 0.
        """
        steps, unit = np.diff(times), OrnsteinUhlenbeck(process.a, 1.0)
        spread = np.sqrt(unit.variance(times + head_start))
        nodes, weights = (
            np.empty((len(steps), NODES, _TAPS), np.int64),
            np.empty((len(steps), NODES, _TAPS)),
        )
        _transitions(nodes, weights, np.exp(-process.a * steps) * spread[:-1] / spread[1:])
        x = np.outer(np.sqrt(process.variance(times + head_start)), Z)
        return cls(steps, np.exp(x - process.variance(times)[:, None] / 2), nodes, weights)

    def fit(self, hazard: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each step's λ, and E[deflator | z] at each time. The grid must have no head start."""
        levels, deflators = np.empty(len(self.steps)), np.ones(self.relative.shape)
        _fit(levels, deflators, self.steps, hazard, self.relative, self.nodes, self.weights)
        return levels, deflators

    def roll_back(
        self, earlier: FloatArray, later: FloatArray, columns: tuple[int, int], k: int, level: float
    ) -> None:
        """Discount the values in `later`, at time k + 1, into `earlier`, at time k.

        Both are shaped (states, claims), and `columns` bounds the claims that are rolled back.
        """
        ends, step = self.relative[k : k + 2], self.steps[k]
        _roll_back(earlier, later, *columns, level, step, ends, self.nodes[k], self.weights[k])


def option_prices(
    grid: Grid, hazard: FloatArray, flows: FloatArray, expiries: IntArray, sides: FloatArray
) -> FloatArray:
    """Options, expiring at times of the grid, on payer swaps with `flows` (times, options)."""
    levels, deflators = grid.fit(hazard)
    ends = len(flows) - 1 - np.argmax(flows[::-1] != 0, axis=0)
    times = np.arange(len(flows))[:, None]
    alive = (expiries <= times) & (times < ends)
    firsts, stops = alive.argmax(axis=1), len(sides) - alive[:, ::-1].argmax(axis=1)
    later, earlier = np.zeros((2, NODES, len(sides)))
    swaps = np.empty((len(sides), NODES))
    spans = [*zip(alive.any(axis=1).tolist(), firsts.tolist(), stops.tolist(), strict=True)]
    paying, expiring = np.count_nonzero(flows, axis=1).tolist(), set(expiries.tolist())
    for k in reversed(range(expiries.min(), len(flows))):
        running, first, stop = spans[k]
        if running:
            grid.roll_back(earlier, later, (first, stop), k, levels[k])
            later[:, first:stop] = earlier[:, first:stop]
        if paying[k]:
            later += flows[k]
        if k in expiring:
            swaps[expiries == k] = later.T[expiries == k]
    prices = np.empty(len(sides))
    _exercise(prices, swaps, deflators[expiries], sides)
    return prices


def bond_row(k: IntArray, maturity: IntArray) -> IntArray:
    """Where `log_bonds` keeps P(t_k, t_maturity), for k ≤ maturity."""
    return maturity * (maturity + 1) // 2 + k


def log_bonds(grid: Grid, levels: FloatArray) -> FloatArray:
    """ln P(t, T) in each state, for every pair of the grid's times."""
    count = len(grid.relative)
    table = np.zeros((count * (count + 1) // 2, NODES))
    later, earlier = np.ones((2, NODES, count))
    for k in reversed(range(count - 1)):
        grid.roll_back(earlier, later, (k + 1, count), k, levels[k])
        earlier, later = later, earlier
        bonds = np.maximum(later[:, k + 1 :].T, _LEAST_PRICE)
        table[bond_row(np.array(k), np.arange(k + 1, count))] = np.log(bonds)
    return table
