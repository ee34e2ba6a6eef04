"""From draws of the loss to its measures, each with the spread between batches."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models.vine.sampler import LossModel, draw_losses
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES, standard_error

LEVELS = {"95": 0.05, "99": 0.01, "99.9": 0.001}
"""Each level's name, and the probability beyond it."""
MEASURES = ("mean", "std", *(f"{kind}_{level}" for kind in ("var", "es") for level in LEVELS))
FEWEST_BEYOND = 10
"""With fewer draws beyond it, a quantile is not estimated."""
_THINNED = 10_000


@dataclass(frozen=True)
class Summary:
    """What is kept of a simulation.

    `measures` is shaped (measures, batches), and `tail` (probabilities, batches). A row's mean is
    the estimate from all draws, and a batch's departure from it is its first-order effect on that
    estimate. So rows give standard errors as batch means do, and can be subtracted from each other.
    `thinned` holds evenly spaced quantiles.
    """

    measures: FloatArray
    tail_probabilities: FloatArray
    tail: FloatArray
    thinned: FloatArray


def interval(name: str, by_batch: FloatArray, prefix: str = "") -> dict[str, FloatArray]:
    """The columns of an estimate, its standard error and its 95% confidence interval."""
    from scipy.special import stdtrit

    value, error = by_batch.mean(axis=-1), standard_error(by_batch)
    reach = stdtrit(BATCHES - 1, 0.975) * error
    return {
        name: value,
        f"{name}_se": error,
        f"{prefix}low": value - reach,
        f"{prefix}high": value + reach,
    }


def ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """top / bottom for each batch, to first order about the means. It is NaN where bottom is 0."""
    below = bottom.mean(axis=-1, keepdims=True)
    below = np.where(below == 0, np.nan, below)
    value = top.mean(axis=-1, keepdims=True) / below
    return np.asarray(value + (top - value * bottom) / below)


def _about(value: float, effects: FloatArray) -> FloatArray:
    return np.asarray(value + (effects - effects.mean()))


class _Draws:
    def __init__(self, losses: FloatArray) -> None:
        losses.sort(axis=1)
        self.batches = losses
        self.pooled = np.sort(losses, axis=None, kind="stable")  # Merges the sorted batches.

    def quantile(self, beyond: float) -> float:
        """The least loss that is exceeded with at most this probability."""
        return float(self.pooled[-1 - math.floor(beyond * self.pooled.size + 1e-6)])

    def _above(self, level: float) -> list[FloatArray]:
        return [row[np.searchsorted(row, level, "right") :] for row in self.batches]

    def var(self, beyond: float) -> FloatArray:
        """A batch with too many losses above VaR raises it, along the quantile function's slope."""
        if beyond * self.pooled.size < FEWEST_BEYOND:
            return np.full(BATCHES, np.nan)
        value = self.quantile(beyond)
        slope = (self.quantile(beyond / 1.5) - self.quantile(beyond * 1.5)) / math.log(1.5**2)
        counts = np.array([len(tail) for tail in self._above(value)])
        return _about(value, slope * counts / (beyond * self.batches.shape[1]))

    def es(self, beyond: float) -> FloatArray:
        """VaR + E[(L − VaR)⁺]/(1 − level), which an error in VaR leaves unmoved to first order."""
        value = self.var(beyond).mean()
        excess = np.array([(tail - value).sum() for tail in self._above(value)])
        return np.asarray(value + excess / (beyond * self.batches.shape[1]))

    def moments(self) -> tuple[FloatArray, FloatArray]:
        if self.pooled[0] == self.pooled[-1]:
            return np.full(BATCHES, self.pooled[0]), np.zeros(BATCHES)
        means = self.batches.mean(axis=1)
        squares = np.array([np.square(row - means.mean()).mean() for row in self.batches])
        std = math.sqrt(squares.mean())
        return means, _about(std, squares / (2 * std or 1))


def summarise(losses: FloatArray) -> Summary:
    """Sorts each batch of `losses` in place."""
    draws, beyond = _Draws(losses), LEVELS.values()
    measures = [*draws.moments(), *map(draws.var, beyond), *map(draws.es, beyond)]
    probabilities = 10.0 ** (-np.arange(3, 61) / 10)
    probabilities = probabilities[probabilities * losses.size >= FEWEST_BEYOND]
    ranks = ((np.arange(_THINNED) + 0.5) * losses.size / _THINNED).astype(int)
    tail = np.array([draws.var(each) for each in probabilities])
    return Summary(np.array(measures), probabilities, tail, draws.pooled[ranks])


@stage
def simulate_losses(model: LossModel, samples: int, seed: int) -> Summary:
    """The summary of this many draws of PD × LGD × EAD."""
    return summarise(draw_losses(model, samples, seed))
