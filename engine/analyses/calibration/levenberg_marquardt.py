"""Levenberg and Marquardt's least squares, within bounds.

With a handful of parameters, SciPy's bounded solver spends longer on itself than on the prices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.runtime.arrays import FloatArray

_BUMP = 1e-6
_LEAST_GAIN, _LEAST_MOVE = 1e-7, 1e-8
_TOWARDS_BOUND, _AT_BOUND = 0.9, 0.02
"""A step stops short of a distant bound, where a volatility of 0 would hide every slope."""


@dataclass(frozen=True)
class Descent:
    """Where a minimisation ended: the parameters `x`, and their sum of squares `cost`.

    `jacobian` is the one from the start of the last step.
    """

    x: FloatArray
    cost: float
    jacobian: FloatArray
    converged: bool


def descend(
    residuals: Callable[[FloatArray], FloatArray],
    x: FloatArray,
    low: FloatArray,
    high: FloatArray,
    steps: int,
) -> Descent:
    """Minimise the sum of squared residuals from `x`, within bounds, in at most `steps` steps.

    Each parameter should be scaled to be of order 1.
    """
    errors, damping, identity = residuals(x), 0.0, np.eye(len(x))
    for _ in range(steps):
        bumps = np.where(x + _BUMP > high, -_BUMP, _BUMP)
        jacobian = (np.array([residuals(x + row) for row in identity * bumps]) - errors).T / bumps
        cost, slope = float(errors @ errors), errors @ jacobian
        moving = np.where(slope > 0, x > low, x < high)
        curvature = jacobian.T @ jacobian * np.outer(moving, moving)
        scale = max(float(curvature.max()), 1e-30)
        damping = max(damping or 1e-4 * scale, 1e-14 * scale)
        floor = np.where(x - low < _AT_BOUND, low, x - _TOWARDS_BOUND * (x - low))
        ceiling = np.where(high - x < _AT_BOUND, high, x + _TOWARDS_BOUND * (high - x))
        while True:
            trial = _step(x, slope * moving, curvature + damping * identity, floor, ceiling)
            if not np.abs(move := trial - x).max() >= _LEAST_MOVE:
                return Descent(x, cost, jacobian, bool(np.isfinite(move).all()))
            reached = residuals(trial)
            if (gain := cost - float(reached @ reached)) > 0:
                break
            damping *= 4
        foreseen = -float(move @ (2 * slope + curvature @ move))
        damping *= 0.1 if gain > 0.75 * foreseen else 1.0 if gain > 0.25 * foreseen else 2.0
        x, errors = trial, reached
        if max(gain, foreseen) < _LEAST_GAIN * cost:
            return Descent(x, cost - gain, jacobian, True)
    return Descent(x, float(errors @ errors), jacobian, False)


def _step(
    x: FloatArray, slope: FloatArray, curvature: FloatArray, floor: FloatArray, ceiling: FloatArray
) -> FloatArray:
    """Newton's step. Parameters that it takes out of range stop there, and the rest adjust."""
    wanted = x - np.linalg.solve(curvature, slope)
    trial = np.clip(wanted, floor, ceiling)
    if (inside := trial == wanted).any() and not inside.all():
        left = (slope + curvature @ (trial - x))[inside]
        trial[inside] -= np.linalg.solve(curvature[np.ix_(inside, inside)], left)
    return np.asarray(np.clip(trial, floor, ceiling))
