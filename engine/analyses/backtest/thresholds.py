"""What the backtest's statistics would be if the model were right.

Forecasts made a month apart share most of a long horizon, so their exceptions come in runs, and
binomial or chi-square thresholds would fail a right model far too often. The whole procedure is
therefore repeated on random walks of the same length: with the same averaging, the same trailing
estimate of the volatility, and the same estimate of the drift.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.analyses.backtest.forecasts import narrowing
from engine.analyses.backtest.past import PRIOR_YEARS
from engine.analyses.calibration.history import AVERAGING
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage

HISTORIES = 4000
AMBER, RED = 0.05, 0.001
"""A light shows if a right model would do as badly with at most this probability."""
BINS = 20
_SEED = 2010
_CARRY_OVER = 2 - math.sqrt(3)
"""Changes of a random walk's averages are ε(t) + this × ε(t − 1), with a correlation of 1/4."""


@dataclass(frozen=True)
class Statistics:
    """For each row of scores, its exceptions on either side and the share of its ranks by bin."""

    above: IntArray
    below: IntArray
    shares: FloatArray

    @classmethod
    def of(cls, scores: FloatArray, limit: float) -> "Statistics":
        """The statistics of each row. An exception is a score beyond ± `limit`."""
        from scipy.special import ndtr

        rows, size = scores.shape
        bins = np.minimum((BINS * ndtr(scores)).astype(np.int32), BINS - 1)
        bins += BINS * np.arange(rows, dtype=np.int32)[:, None]
        counts = np.bincount(bins.ravel(), minlength=rows * BINS).reshape(rows, BINS)
        return cls((scores > limit).sum(axis=1), (scores < -limit).sum(axis=1), counts / size)

    @property
    def distance(self) -> FloatArray:
        """Anderson and Darling's distance of the ranks from uniform, taken at the bins' edges."""
        edges = np.arange(1, BINS) / BINS
        gaps = np.cumsum(self.shares, axis=1)[:, :-1] - edges
        return np.asarray((gaps**2 / (edges * (1 - edges))).mean(axis=1))


def p_values(simulated: FloatArray | IntArray, observed: FloatArray | IntArray) -> FloatArray:
    """The probability that a right model gives at least each observed figure."""
    as_large = len(simulated) - np.sort(simulated).searchsorted(observed)
    return np.asarray((1 + as_large) / (1 + len(simulated)))


def fewest_for(simulated: IntArray, probability: float) -> int:
    """The fewest exceptions whose p-value is at most this."""
    return int((p_values(simulated, np.arange(simulated.max() + 2)) <= probability).argmax())


def lights(p: FloatArray) -> list[str]:
    """The traffic light, red, amber or green, for each p-value."""
    return ["red" if each <= RED else "amber" if each <= AMBER else "green" for each in p]


@stage
def right_model_statistics(
    months: int, averaged: bool, window: int, days: IntArray, horizons: IntArray, limit: float
) -> tuple[tuple[Statistics, ...], ...]:
    """The statistics that a right model would give, by horizon and then by measure.

    They come from simulated histories of `months` curves, with forecasts made on `days`.
    """
    steps = np.random.default_rng(_SEED).standard_normal((HISTORIES, months), np.float32)
    steps = steps[:, 1:] + _CARRY_OVER * steps[:, :-1] if averaged else steps[:, 1:]
    # Only ratios matter below, so the steps need no scale.
    level, squares = (np.cumulative_sum(x, axis=1, include_initial=True) for x in (steps, steps**2))
    squares *= AVERAGING if averaged else 1.0
    elapsed = days.astype(np.float32)
    volatility = np.sqrt((squares[:, days] - squares[:, days - window]) / window)
    drift = level[:, days] / np.sqrt(squares[:, days] / elapsed) / (elapsed + 12 * PRIOR_YEARS)
    results = []
    widths = np.sqrt(horizons) * narrowing(horizons, averaged)
    for horizon, width in zip(horizons.tolist(), widths.tolist(), strict=True):
        known = days[days + horizon < months]
        moves = (level[:, known + horizon] - level[:, known]) / volatility[:, : len(known)]
        scores = moves / width, (moves - horizon * drift[:, : len(known)]) / width
        results.append(tuple(Statistics.of(each, limit) for each in scores))
    return tuple(results)
