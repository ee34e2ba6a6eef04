"""The loops that draw a bridge's knots, and the days between them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.models.levy import KNOT, TOP_LEVEL
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import helper, kernel, lean
from engine.runtime.streams import (
    Normals,
    normals,
    random_normals,
    random_words,
    sobol_words,
)


@helper
def _combine(out: Any, w: Any, left: Any, right: Any, z: Normals) -> None:
    """In either precision."""
    w0, w1, w2, w3, w4, w5 = w[0], w[1], w[2], w[3], w[4], w[5]
    if w.size == 6:
        for j in range(out.size):
            known = w0 * left[0, j] + w1 * left[1, j] + w2 * right[0, j] + w3 * right[1, j]
            out[j] = known + w4 * z[0, j] + w5 * z[1, j]
    else:
        w6, w7, w8 = w[6], w[7], w[8]
        for j in range(out.size):
            out[j] = w0 * left[0, j] + w1 * left[1, j] + w2 * left[2, j]
        for j in range(out.size):
            known = w3 * right[0, j] + w4 * right[1, j] + w5 * right[2, j]
            out[j] += known + w6 * z[0, j] + w7 * z[1, j] + w8 * z[2, j]


@helper
def _mirrored(out: Any, values: Any, batches: int, stride: int) -> None:
    """Each batch's values, which begin `stride` apart, followed by their mirror images."""
    each = np.uint64(out.size // (2 * batches))  # Unsigned indices need no check for wrapping.
    for batch in range(batches):
        source, target = np.uint64(batch * stride), np.uint64(2 * batch) * each
        for j in range(each):
            out[target + j] = values[source + j]
        for j in range(each):
            out[target + each + j] = -values[source + j]


@kernel("f8[:,:,::1], i8[::1], i8[::1], i8[::1], f8[:,:,::1], u8[:,::1], u8, i8, i8")
def lay_knots(
    knots: FloatArray,
    days: IntArray,
    levels: IntArray,
    ranks: IntArray,
    weights: FloatArray,
    sobol: NDArray[np.uint64],
    key: np.uint64,
    first: int,
    first_stream: int,
) -> None:
    """Fill `knots`, shaped (knots, parts, pairs of paths), in the order of `days`.

    A day with a rank of 0 or more takes Sobol numbers, and any other takes pseudo-random ones.
    """
    parts, pairs = knots.shape[1], knots.shape[2]
    words, z = np.empty(pairs, np.int32), np.empty((parts, pairs), np.float32)
    for i in range(days.size):
        for part in range(parts):
            stream = first_stream + parts * days[i] + part
            if ranks[i] < 0:
                random_words(words, key, stream, first)
            else:
                sobol_words(words, key, stream, first, sobol[parts * ranks[i] + part])
            normals(z[part], words)
        k, reach = days[i] // KNOT, (1 << levels[i]) // KNOT
        right = k + reach if levels[i] < TOP_LEVEL else 0
        for part in range(parts):
            _combine(knots[k, part], weights[i, part], knots[k - reach], knots[right], z)


@lean
def _fill(
    out: Normals,
    first_part: int,
    knots: FloatArray,
    plan: IntArray,
    weights: Normals,
    random: tuple[NDArray[np.uint64], int, Normals, IntArray],
    room: tuple[Normals, Normals, Normals],
) -> None:
    (keys, first, loadings, streams), (between, z, drawn) = random, room
    parts, pairs, batches, width = knots.shape[1], knots.shape[2], keys.size, drawn.size
    each, stride, laid = pairs // batches, width // batches, -1
    for i in range(plan.shape[0]):
        day, level, row = plan[i, 0], plan[i, 1], plan[i, 4]
        k, offset, half = day // KNOT, day % KNOT, 1 << level
        if k != laid:
            laid, later = k, min(k + 1, knots.shape[0] - 1)
            for part in range(parts):
                start, end, is_integral = knots[k, part], knots[later, part], part == parts - 1
                at_start, at_end = between[0, part], between[KNOT, part]
                for batch in range(batches):
                    for j in range(each):
                        path, place = np.uint64(batch * each + j), np.uint64(batch * stride + j)
                        base = start[path] if is_integral else 0.0
                        at_start[place], at_end[place] = start[path] - base, end[path] - base
        for part in range(plan[i, 3] if offset else 0):
            mixed = z[part]
            for source in range(loadings.size):
                stream = streams[source, -1] * day + streams[source, part]
                alone = loadings[source] == 1
                target = mixed if alone else drawn
                for batch in range(batches):
                    own = target[batch * stride : (batch + 1) * stride]
                    random_normals(own, keys[batch], stream, first << 5)
                for j in range(0 if alone else width):
                    mixed[j] = loadings[source] * drawn[j] + (mixed[j] if source else np.float32(0))
            ends = between[offset - half], between[offset + half]
            _combine(between[offset, part], weights[plan[i, 2], part], ends[0], ends[1], z)
        for part in range(out.shape[0] if row >= 0 else 0):
            values, written = between[offset, first_part + part], out[part, row]
            if written.size > pairs:
                _mirrored(written, values, batches, stride)
                continue
            for batch in range(batches):
                for j in range(each):
                    written[np.uint64(batch * each + j)] = values[np.uint64(batch * stride + j)]


@kernel("f4[:,:,::1], i8, f8[:,:,::1], i8[:,::1], f4[:,:,::1], u8[::1], i8, f4[::1], i8[:,::1]")
def fill_days(
    out: Normals,
    first_part: int,
    knots: FloatArray,
    plan: IntArray,
    weights: Normals,
    keys: NDArray[np.uint64],
    first: int,
    loadings: Normals,
    streams: IntArray,
) -> None:
    """Each line of the plan is (day, level, its weights, parts to draw, row of `out` or −1).

    Each batch has a key. The mirror images are written too, if `out` is wide enough for them.
    Single precision serves, since the integral is counted from the last knot.
    """
    parts, each = knots.shape[1], knots.shape[2] // keys.size
    width = keys.size * -(-each // 32) * 32  # Whole vectors, for each half of a batch's normals.
    z, drawn = np.zeros((parts, width), np.float32), np.empty(width, np.float32)
    between = np.empty((KNOT + 1, parts, width), np.float32)
    between[0], between[KNOT] = 0.0, 0.0  # The padding of every other row follows from these.
    random = keys, first, loadings, streams
    _fill(out, first_part, knots, plan, weights, random, (between, z, drawn))


@kernel("f4[:,:,::1], f4[:,:,::1], i8[::1], i8")
def take_days(out: Normals, table: Normals, days: IntArray, batches: int) -> None:
    """Copy these days of `table` into `out`, adding each path's antithetic twin."""
    for part in range(out.shape[0]):
        for row in range(days.size):
            _mirrored(out[part, row], table[part, days[row]], batches, table.shape[2] // batches)


@kernel("f8[:,::1], f8[:,:,::1], i8[::1], f4[:,::1], i8[::1], i8")
def whole_integrals(
    out: FloatArray, knots: FloatArray, days: IntArray, rest: Normals, rows: IntArray, batches: int
) -> None:
    """The integral to each day's last knot plus that day's row of `rest`, with antithetic twins."""
    total = np.empty(knots.shape[2])
    for i in range(days.size):
        at_knot, since = knots[days[i] // KNOT, -1], rest[rows[i]]
        for j in range(total.size):
            total[j] = at_knot[j] + since[j]
        _mirrored(out[i], total, batches, total.size // batches)
