"""The loops that add up a ladder's terms on each path."""

from typing import Any

import numpy as np

from engine.pricing.chebyshev import (
    LONG,
    SHORT,
    TABLE,
    evaluate,
    long,
    quintic,
    short,
    sixteen_more,
)
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import helper, kernel

NET, NET_AND_GAINS, WEIGHTED, WEIGHTED_GAINS = range(4)


def is_fused(factors: int, bases: tuple[int, int, int]) -> bool:
    """The usual case: one factor, and polynomials, of which those of pending flows are short."""
    return factors == 1 and bases[0] != TABLE and bases[1] == bases[2] == SHORT


@helper
def _sum(values: FloatArray) -> float:
    """Folds the array in half again and again, which vectorises in a fixed order. It is spoilt."""
    size = values.size
    while size > 16:
        half = size // 2
        lower, upper = values[:half], values[size - half : size]
        for j in range(half):
            lower[j] += upper[j]
        size -= half
    total = 0.0
    for j in range(size):
        total += values[j]
    return total


@kernel(
    "i8, f8[:,::1], f8[:,::1], i8, f8[::1], f4[:,:,::1], f8[::1], i8[:,::1], i8[:,::1],"
    "f8[:,::1], f8[:,::1], f8[:,::1], UniTuple(i8, 3), b1, f8[:,::1], i8[:,::1], f8[::1]"
)
def add_terms(
    job: int,
    net: FloatArray,
    gains: FloatArray,
    column: int,
    weighted: FloatArray,
    states: Any,
    scales: FloatArray,
    terms: IntArray,
    pending: IntArray,
    ladder: FloatArray,
    amounts: FloatArray,
    discounts: FloatArray,
    bases: tuple[int, int, int],
    fused: bool,
    deflators: FloatArray,
    deposits: IntArray,
    deposited: FloatArray,
) -> None:
    """A term is (row, state, end of its pending flows, end of its deposits). A pending flow is
    (flow, fixing state), and a deposit is the rows of its two deflators.

    Each row's terms are added into `net`, and their positive parts into `gains`. A weighted job
    instead reads weights from `net`, and writes each term's weighted sum.
    The paths begin at `column`.
    """
    x, second, paths = states[0], states[-1], states.shape[2]
    work, spare = np.empty((3, paths)), np.empty(paths)
    value, amount, discount = work[0], work[1], work[2]
    first, u, low, none = 0, np.empty(paths), np.zeros(LONG), short(np.zeros(SHORT))
    for i in range(terms.shape[0]):
        row, state, stop = terms[i, 0], terms[i, 1], terms[i, 2]
        # The ladder, then each pending flow's amount and discount: one call keeps compiling short.
        # In the usual case, which is fused, it is left only the ladder's highest powers, if any.
        highest = fused and bases[0] > LONG
        for part in range(int(highest) if fused else 1 + 2 * (stop - first)):
            p = first + (part - 1) // 2
            if part == 0:
                kind, coefficients, at = 0, ladder[i, LONG if fused else 0 :], state
            elif part % 2:
                kind, coefficients, at = 1, amounts[pending[p, 0]], pending[p, 1]
            else:
                kind, coefficients, at = 2, discounts[p], state
            size = coefficients.size if fused else bases[kind]
            evaluate(work[kind], spare, coefficients, size, x[at], second[at], scales[at])
            for j in range(paths if kind == 2 else 0):
                value[j] += amount[j] * discount[j]
        if fused:  # One sweep for the ladder with its first pending flow, and one for each other.
            for j in range(paths if i == 0 or state != terms[i - 1, 1] else 0):
                u[j] = x[state, j] * scales[state]
            for k in range(min(bases[0], LONG)):
                low[k] = ladder[i, k]
            of_ladder, of_amount, of_discount, at = long(low), none, none, state
            for p in range(first, max(stop, first + 1)):
                if p < stop:
                    of_amount, of_discount = short(amounts[pending[p, 0]]), short(discounts[p])
                    at = pending[p, 1]
                scale = scales[at]
                for j in range(paths if p == first else 0):
                    own = sixteen_more(value[j] if highest else 0.0, of_ladder, u[j])
                    value[j] = own + quintic(of_amount, x[at, j] * scale) * quintic(
                        of_discount, u[j]
                    )
                for j in range(0 if p == first else paths):
                    value[j] += quintic(of_amount, x[at, j] * scale) * quintic(of_discount, u[j])
        first = stop
        for p in range(terms[i - 1, 3] if i else 0, terms[i, 3]):
            since, until, size = deflators[deposits[p, 0]], deflators[deposits[p, 1]], deposited[p]
            for j in range(paths):
                value[j] += size * since[j] / until[j]
        total, positive = net[row, column : column + paths], gains[row, column : column + paths]
        if job >= WEIGHTED:
            floor = 0.0 if job == WEIGHTED_GAINS else -np.inf
            for j in range(paths):
                spare[j] = total[j] * max(value[j], floor)
            weighted[i] = _sum(spare)
        elif job == NET_AND_GAINS:
            for j in range(paths):
                total[j] += value[j]
                positive[j] += max(value[j], 0.0)
        else:
            for j in range(paths):
                total[j] += value[j]


@kernel(
    "f8[:,::1], i8, f8[::1], f4[:,::1], f8[::1], i8[:,::1], i8[:,::1], f8[:,::1], f8[:,::1],"
    "f8[:,::1]"
)
def weigh_terms(
    weights: FloatArray,
    column: int,
    weighted: FloatArray,
    x: Any,
    scales: FloatArray,
    terms: IntArray,
    pending: IntArray,
    ladder: FloatArray,
    amounts: FloatArray,
    discounts: FloatArray,
) -> None:
    """The `WEIGHTED` job of `add_terms` in the fused case with no deposits, for rows of many terms.

    A ladder is a polynomial, so its weighted sum follows from those of the state's powers, which
    are taken once for a row.
    """
    paths, first = x.shape[1], 0
    u, power, spare = np.empty(paths), np.empty(paths), np.empty(paths)
    moments = np.empty(ladder.shape[1])
    for i in range(terms.shape[0]):
        row, state, stop = terms[i, 0], terms[i, 1], terms[i, 2]
        w = weights[row, column : column + paths]
        if i == 0 or row != terms[i - 1, 0]:  # A row has one state.
            for j in range(paths):
                u[j], power[j] = x[state, j] * scales[state], w[j]
            for k in range(moments.size):
                for j in range(paths):
                    spare[j] = power[j]
                    power[j] *= u[j]
                moments[k] = _sum(spare)
        total = 0.0
        for k in range(moments.size):
            total += ladder[i, k] * moments[k]
        for p in range(first, stop):
            of_amount, of_discount = short(amounts[pending[p, 0]]), short(discounts[p])
            fixed, scale = x[pending[p, 1]], scales[pending[p, 1]]
            for j in range(paths):
                spare[j] = w[j] * quintic(of_amount, fixed[j] * scale) * quintic(of_discount, u[j])
            total += _sum(spare)
        weighted[i], first = total, stop
