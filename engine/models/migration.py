"""Ratings as a Markov chain, P(t) = exp(Λt), after Jarrow, Lando and Turnbull.

The last state is default, which absorbs. A generator Λ has no negative entry off its diagonal, and
its rows add up to 0.
"""

import warnings
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.runtime.arrays import FloatArray, IntArray

REPAIRS = ("diagonal", "weighted", "projection", "one-jump")
NOISE = 1e-12
PREMIUM_RANGE = (1e-3, 1e3)
_LEAST_STAY = 1e-6


def exponential(matrix: FloatArray) -> FloatArray:
    """The matrix exponential."""
    from scipy.linalg import expm

    return np.asarray(expm(matrix))


def logarithm(matrix: FloatArray) -> FloatArray | None:
    """The principal one. None if an eigenvalue is zero or negative, so that it is not real."""
    from scipy.linalg import logm

    values = np.linalg.eigvals(matrix)
    if np.any((np.abs(values.imag) < 1e-7) & (values.real < 1e-10)):
        return None
    with warnings.catch_warnings(action="ignore"):  # The distance from `matrix` is reported.
        log: FloatArray = np.real(logm(matrix))
    return np.where(np.abs(log) < NOISE, 0.0, log)


def off_diagonal(matrix: FloatArray) -> FloatArray:
    """The matrix with its diagonal set to 0."""
    return np.asarray(matrix - np.diag(np.diag(matrix)))


def _balanced(rates: FloatArray) -> FloatArray:
    moves = np.maximum(off_diagonal(rates), 0.0)
    return np.asarray(moves - np.diag(moves.sum(axis=1)))


def repaired(log: FloatArray, method: str) -> FloatArray:
    """A generator near `log`. Negative rates become 0, and the diagonal makes up for them, or the
    whole row by weight, or the whole row equally, which gives the nearest generator.
    """
    moves = off_diagonal(log)
    if method == "weighted":
        deficit = np.maximum(-moves, 0).sum(axis=1)
        size = np.maximum(moves, 0).sum(axis=1) + np.abs(np.diag(log))
        share = np.divide(deficit, size, out=np.zeros_like(size), where=size > 0)
        moves = moves * np.maximum(1 - share, 0)[:, None]
    elif method == "projection":
        for _ in log:  # Each round drops at least one more entry, or changes nothing.
            kept = moves > 0
            shift = ((log * kept).sum(axis=1) + np.diag(log)) / (kept.sum(axis=1) + 1)
            moves = (log - shift[:, None]) * kept
    return _balanced(moves)


def one_jump(matrix: FloatArray) -> FloatArray:
    """The generator if a name moves at most once in the period. It needs no logarithm."""
    moves = off_diagonal(matrix)
    leaving = moves.sum(axis=1)
    speed = -np.log(np.maximum(1 - leaving, _LEAST_STAY))
    scale = np.divide(speed, leaving, out=np.zeros_like(speed), where=leaving > 0)
    return _balanced(moves * scale[:, None])


def unobserved_moves(matrix: FloatArray) -> IntArray:
    """(from, to) pairs of probability 0 that can be made in several moves. Every generator gives
    such a move some probability, so one of these rules out an exact generator.
    """
    reach = matrix > 0
    for _ in matrix:
        reach = reach | (reach @ reach)
    return np.argwhere(reach & (matrix == 0))


@dataclass(frozen=True)
class Chain:
    """Row i of the generator is multiplied by `premia[k, i]` up to `times[k]`; the last go on."""

    generator: FloatArray
    times: FloatArray
    premia: FloatArray

    @classmethod
    def historical(cls, generator: FloatArray) -> "Chain":
        """The chain with no risk premium: every row of the generator is multiplied by 1."""
        return cls(generator, np.ones(1), np.ones((1, len(generator))))

    def matrices(self, t: FloatArray) -> FloatArray:
        """The transition matrix P(0, t) for increasing t > 0, shaped (times, states, states)."""
        cuts = np.union1d(np.append(0.0, t), self.times[self.times < t[-1]])
        steps: dict[tuple[int, float], FloatArray] = {}
        found = [np.eye(len(self.generator))]
        periods = np.searchsorted(self.times[:-1], cuts[:-1], "right").tolist()
        for period, (start, end) in zip(periods, pairwise(cuts.tolist()), strict=True):
            if (key := (period, round(end - start, 12))) not in steps:
                rates = self.premia[period][:, None] * self.generator
                steps[key] = exponential(rates * (end - start))
            found.append(found[-1] @ steps[key])
        return np.clip(np.array(found)[np.searchsorted(cuts, t)], 0.0, 1.0)

    def default_probabilities(self, t: FloatArray) -> FloatArray:
        """The probability of default by each time from each rating, shaped (times, ratings)."""
        return self.matrices(t)[:, :-1, -1]


def _misses(
    logs: FloatArray, start: FloatArray, rates: FloatArray, nearest: IntArray, wanted: FloatArray
) -> FloatArray:
    reached = start @ exponential(np.exp(logs)[nearest, None] * rates)[:, -1]
    return np.asarray((reached - wanted) / np.maximum(wanted, 1e-5))


def fit_premia(
    generator: FloatArray, ratings: IntArray, times: FloatArray, targets: FloatArray
) -> Chain:
    """The chain whose default probability for `ratings[j]` at `times[j]` is `targets[j]`.

    Periods are fitted in turn, on relative errors. A rating with no quote at a period's end takes
    the premium of the nearest one that has. The fit is not exact where migration alone already
    gives more defaults than a spread allows.
    """
    from scipy.optimize import least_squares

    states = np.arange(len(generator))
    ends, so_far, premia = np.unique(times), np.eye(len(generator)), []
    for end, length in zip(ends, np.diff(ends, prepend=0.0), strict=True):
        order = np.flatnonzero(times == end)[np.argsort(ratings[times == end])]
        quoted, wanted = ratings[order], targets[order]
        nearest = np.abs(states[:, None] - quoted).argmin(axis=1)

        fit = least_squares(
            _misses,
            np.zeros(len(quoted)),
            bounds=np.log(PREMIUM_RANGE),
            args=(so_far[quoted], generator * length, nearest, wanted),
            ftol=1e-10,
            gtol=1e-12,
            max_nfev=100,
        )
        premia.append(np.exp(fit.x)[nearest])
        so_far = so_far @ exponential(premia[-1][:, None] * generator * length)
    return Chain(generator, ends, np.array(premia))
