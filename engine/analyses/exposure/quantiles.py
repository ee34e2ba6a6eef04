"""Sample quantiles with standard errors, without sorting the paths."""

import math

import numpy as np

from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import kernel
from engine.runtime.sampling import BATCHES, standard_error

_MOST_BUCKETS = 1024


@kernel("f8[:,::1], f8[:,::1], f8[::1]")
def _shares_below(out: FloatArray, samples: FloatArray, levels: FloatArray) -> None:
    """The share of each batch's paths that are at or below their row's level."""
    size = np.uint64(samples.shape[1] // out.shape[1])
    for row in range(samples.shape[0]):
        values, level = samples[row], levels[row]
        for batch in range(out.shape[1]):
            count = 0
            for j in range(np.uint64(batch) * size, np.uint64(batch + 1) * size):
                count += values[j] <= level
            out[row, batch] = count / size


@kernel("f8[:,::1], f8[:,::1], f8[::1], f8[::1], i8[::1]")
def _order_statistics(
    out: FloatArray, samples: FloatArray, lows: FloatArray, highs: FloatArray, ranks: IntArray
) -> None:
    """Each row's values of the given increasing ranks, exactly.

    A histogram finds the buckets that hold those ranks, and only their members are sorted. The
    row's minimum, often the 0 of most paths, is a bucket of its own that needs no sorting.
    """
    buckets, members = np.empty(samples.shape[1], np.uint32), np.empty(samples.shape[1] + 1)
    top = np.uint32(min(samples.shape[1] // 4, _MOST_BUCKETS))
    counts, wanted = np.empty(top + 2, np.int64), np.empty(top + 2, np.bool_)
    places = np.empty(ranks.size, np.int64)
    for row in range(samples.shape[0]):
        values, low = samples[row], lows[row]
        scale = top / max(highs[row] - low, 1e-300)
        for j in range(values.size):
            buckets[j] = min(np.uint32((values[j] - low) * scale), top) + (values[j] > low)
        counts[:], wanted[:] = 0, False
        for j in range(values.size):
            counts[buckets[j]] += 1

        bucket = below = skipped = 0
        for i in range(ranks.size):
            while below + counts[bucket] <= ranks[i]:
                below += counts[bucket]
                skipped += 0 if wanted[bucket] else counts[bucket]
                bucket += 1
            wanted[bucket] = bucket > 0
            places[i] = ranks[i] - skipped if bucket else -1
        found = 0
        for j in range(values.size):
            if wanted[buckets[j]]:
                members[found] = values[j]
                found += 1
        members[:found].sort()
        for i in range(ranks.size):
            out[row, i] = members[places[i]] if places[i] >= 0 else low


def quantiles(samples: FloatArray, level: float) -> tuple[FloatArray, FloatArray]:
    """Each row's quantile, interpolated as NumPy does, and its standard error.

    The error is Woodruff's: the batches give the error of the share of paths below the quantile,
    and the slope of the sample's quantile function turns that into money.
    """
    rows, paths = samples.shape
    width = max(2 * math.sqrt(level * (1 - level) / paths), 3 / paths)
    levels = np.array([max(level - width, 0), level, min(level + width, 1)])
    below = np.minimum((levels * (paths - 1)).astype(np.int64), paths - 2)
    ranks, place = np.unique([below, below + 1], return_inverse=True)
    ordered = np.empty((rows, len(ranks)))
    _order_statistics(ordered, samples, samples.min(axis=1), samples.max(axis=1), ranks)
    lower, upper = ordered[:, place[0]], ordered[:, place[1]]
    low, quantile, high = (lower + (levels * (paths - 1) - below) * (upper - lower)).T

    _shares_below(shares := np.empty((rows, BATCHES)), samples, np.ascontiguousarray(quantile))
    return quantile, standard_error(shares) * (high - low) / (levels[2] - levels[0])
