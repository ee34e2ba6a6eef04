"""Hull and White's (2012) hazard rate, h(t) = exp(a(t) + b V(t))."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.xva.wrong_way.default_exposure import DefaultExposure, steps_around
from engine.market.credit import CreditCurve
from engine.pricing.date_blocks import DateBlock
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES

MOST_SWING = 8.0
"""The most that b times a standard deviation of V may be."""


@stage
def value_deviation(driver: DefaultExposure) -> float:
    """V's largest standard deviation on any date."""
    with driver.blocks() as blocks:
        values = (driver.value(b.simulated, b.among_first(driver.steps + 1)) for b in blocks)
        return float(max(each.std(axis=1).max() for each in values))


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

    They cover the `steps_around` one block of dates, which begin with step number `first`. Both are
    shaped (steps, parts, paths). A step has one part, or two halves.
    """

    first: int
    default: FloatArray
    survival: FloatArray

    @classmethod
    def of(
        cls,
        driver: DefaultExposure,
        block: DateBlock,
        b: float,
        credit: CreditCurve,
        integration: str,
    ) -> "HazardTilts":
        """The weights of the paths under the hazard rate exp(a(t) + b V(t)), fitted to `credit`.

        On a grid, a step's V is that at its end or the mean of its two ends. Otherwise each half
        takes the V of the nearer end, so that a default goes with the exposure that it meets.
        """
        steps, simulated = steps_around(block, driver.steps), block.widened(1, 1)
        values = driver.value(simulated, len(steps) + 1)
        hazards = np.diff(credit.cumulative_hazard(simulated.times[: len(values)]))
        defaults = np.clip(-np.expm1(-hazards), 1e-100, 1 - 1e-9)
        if integration == "daily":
            levels = [values[:-1], values[1:]]
            probabilities = [defaults / 2, defaults / (2 - defaults)]
        else:
            levels = [values[1:] if integration == "end" else (values[1:] + values[:-1]) / 2]
            probabilities = [defaults]
        default, survival = np.empty((2, len(steps), len(levels), paths := values.shape[1]))
        alive = block.carried_in["alive"] if block.first else np.full(paths, 1 / paths)
        for step, part in np.ndindex(len(steps), len(levels)):
            if part == 0 and not block.is_last:  # The next block begins with the last step again.
                block.carried_out["alive"] = alive
            exponent = b * levels[part][step]
            relative = np.exp(np.maximum(exponent - exponent.max(), -200.0))
            dying = alive * _default_chances(alive, relative, probabilities[part][step])
            default[step, part], survival[step, part] = dying / dying.mean(), alive - dying / 2
            alive = (alive - dying) / (alive - dying).sum()
        survival /= survival.mean(axis=2, keepdims=True)
        return cls(steps.start, default, survival)

    def on_paths(self, steps: slice, end: int, given_default: bool = True) -> FloatArray:
        """The tilts at the start (0) or end (1) of these steps, shaped (steps, paths)."""
        tilts = self.default if given_default else self.survival
        return tilts[steps.start - self.first : steps.stop - self.first, -end]


def tilted_means(tilts: FloatArray, losses: FloatArray) -> FloatArray:
    """The weighted mean of each row of `losses`, shaped (rows, batches).

    The tilts are fitted to all the batches, so each is corrected for its own share of the weight.
    """
    shape = len(losses), BATCHES, losses.shape[1] // BATCHES
    tilts = tilts.reshape(shape)
    plain = np.einsum("skp,skp->sk", tilts, losses.reshape(shape)) / shape[2]
    return np.asarray(plain - plain.mean(axis=1, keepdims=True) * (tilts.mean(axis=2) - 1))
