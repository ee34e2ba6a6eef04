"""Hull and White's (2012) hazard rate, h(t) = exp(a(t) + b V(t))."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.xva.wrong_way.default_exposure import DefaultExposure
from engine.market.credit import CreditCurve
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES

MOST_SWING = 8.0
"""The most that b times a standard deviation of V may be."""


@stage
def value_deviation(driver: DefaultExposure) -> float:
    """V's largest standard deviation on any date."""
    return float(driver.value(driver.steps).std(axis=1).max())


def _default_chances(alive: FloatArray, relative: FloatArray, probability: float) -> FloatArray:
    """1 − exp(−c × relative) on each path, with c such that `alive` weights it to `probability`."""
    level = probability / np.einsum("p,p", alive, relative)
    for _ in range(200):
        chances = -np.expm1(-level * relative)
        mean = np.einsum("p,p", alive, chances)
        if abs(miss := np.log(probability / mean)) < 1e-10:
            break
        slope = level * np.einsum("p,p,p", alive, relative, 1 - chances) / mean
        level *= np.exp(np.clip(miss / max(slope, 1e-100), -3.0, 3.0))
    return np.asarray(chances)


@dataclass(frozen=True)
class HazardTilts:
    """How much likelier each path is, given default in each step or survival to its middle.

    Both are shaped (steps, parts, paths). A step has one part, or two halves.
    """

    default: FloatArray
    survival: FloatArray

    @classmethod
    def of(
        cls, driver: DefaultExposure, b: float, credit: CreditCurve, integration: str
    ) -> "HazardTilts":
        """The weights of the paths under the hazard rate exp(a(t) + b V(t)), fitted to `credit`.

        On a grid, a step's V is that at its end or the mean of its two ends. Otherwise each half
        takes the V of the nearer end, so that a default goes with the exposure that it meets.
        """
        values, steps = driver.value(driver.steps), driver.steps
        hazards = np.diff(credit.cumulative_hazard(driver.simulated.times[: len(values)]))
        defaults = np.clip(-np.expm1(-hazards), 1e-100, 1 - 1e-9)
        if integration == "daily":
            levels = [values[:-1], values[1:]]
            probabilities = [defaults / 2, defaults / (2 - defaults)]
        else:
            levels = [values[1:] if integration == "end" else (values[1:] + values[:-1]) / 2]
            probabilities = [defaults]
        default, survival = np.empty((2, steps, len(levels), values.shape[1]))
        alive = np.full(values.shape[1], 1 / values.shape[1])
        for step, part in np.ndindex(steps, len(levels)):
            exponent = b * levels[part][step]
            relative = np.exp(np.maximum(exponent - exponent.max(), -200.0))
            dying = alive * _default_chances(alive, relative, probabilities[part][step])
            default[step, part], survival[step, part] = dying / dying.mean(), alive - dying / 2
            alive = (alive - dying) / (alive - dying).sum()
        return cls(default, survival / survival.mean(axis=2, keepdims=True))

    def expected(
        self, default_exposure: DefaultExposure, ends: tuple[int, ...], given_default: bool
    ) -> FloatArray:
        """Discounted exposure at each step's start (0) and end (1), shaped (steps, batches).

        a(t) is fitted to all the batches, so each is corrected for its own share of the weight.
        """
        steps = default_exposure.steps
        shape = steps, BATCHES, default_exposure.simulated.sampling.paths // BATCHES
        tilts = (self.default if given_default else self.survival)[:steps]
        losses, each = default_exposure.discounted(), []
        for end in ends:
            own = tilts[:, -end].reshape(shape)
            plain = (
                np.einsum("skp,skp->sk", own, losses[end : steps + end].reshape(shape)) / shape[2]
            )
            each.append(plain - plain.mean(axis=1, keepdims=True) * (own.mean(axis=2) - 1))
        return np.asarray(np.mean(each, axis=0))

    def on_paths(self, steps: int, end: int) -> FloatArray:
        """The tilts given default at each step's start (0) or end (1), shaped (steps, paths)."""
        return self.default[:steps, -end]
