"""Values on a grid of a rate model's states, and the ways to take their mean over a step.

A grid's nodes run from −1 to 1, and stand for the states reach × node. Unlike a
polynomial, it can hold the kink of an option's payoff.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from engine.models.rate_model import REACH, RateModel, normal_grid
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.interpolation import interpolate, stencil
from engine.runtime.kernels import kernel

FINE_LINE = np.linspace(-1, 1, 801)
LINE = np.linspace(-1, 1, 401)
SQUARES = (LINE + 1) ** 2 / 2 - 1
"""Closer together towards its low end, where a square-root process spends its time."""
_SIDES, _PADDED = (161, 97), (192, 120)
PLANE = np.reshape(np.meshgrid(*(np.linspace(-1, 1, n) for n in _SIDES), indexing="ij"), (2, -1))
"""The grid of a model with two factors."""

_TAIL = 8.0
"""The standard deviations of one step that are summed over."""
_ACROSS_A_KINK, _WHERE_SMOOTH = normal_grid(65, 6.0), normal_grid(13, 5.7)

Step = Callable[[FloatArray, FloatArray], FloatArray]
"""From the states at the start of a step and standard normal scores, to the states at its end."""


@kernel("f8[:,::1], f8[:,::1], f8[:,:], f8[::1]")
def look_up(out: FloatArray, tables: FloatArray, states: FloatArray, reach: FloatArray) -> None:
    """Reads each row's table, which spans the states from −reach to reach, at that row's states."""
    half = (tables.shape[1] - 1) / 2
    for row in range(tables.shape[0]):
        for j in range(out.shape[1]):
            out[row, j] = interpolate(tables[row], (states[row, j] / reach[row] + 1) * half)


@kernel("f8[::1], f8[:,::1], f8[:,:]")
def _look_up_plane(out: FloatArray, table: FloatArray, states: FloatArray) -> None:
    rows, columns = table.shape
    for j in range(out.size):
        at, w0, w1, w2, w3, w4, w5 = stencil((states[0, j] / REACH + 1) * (rows - 1) / 2, rows)
        on, v0, v1, v2, v3, v4, v5 = stencil(
            (states[1, j] / REACH + 1) * (columns - 1) / 2, columns
        )
        total = 0.0
        for k, weight in enumerate((w0, w1, w2, w3, w4, w5)):
            line = table[at + k]
            low = v0 * line[on] + v1 * line[on + 1] + v2 * line[on + 2]
            total += weight * (low + v3 * line[on + 3] + v4 * line[on + 4] + v5 * line[on + 5])
        out[j] = total


def reach_at(model: RateModel, t: Floats) -> FloatArray:
    """The model's reach, kept above 0 so that it can be divided by."""
    return np.maximum(model.reach(t), 1e-12)


def read(model: RateModel, tables: FloatArray, t: FloatArray, x: FloatArray) -> FloatArray:
    """Each row of `tables`, a grid's values at that row's time, at that row of states."""
    out = np.empty(x.shape[-2:])
    if model.grid is SQUARES:
        roots = np.sqrt(np.maximum(2 * x / reach_at(model, t)[:, None] + 2, 0.0))
        look_up(out, tables, roots - 1, np.ones(len(t)))
    elif model.factors == 1:
        look_up(out, tables, x, reach_at(model, t))
    else:
        for row, table in enumerate(tables):
            _look_up_plane(out[row], table.reshape(_SIDES), x[:, row])
    return out


def smoothed(values: FloatArray, deviation: float) -> FloatArray:
    """At each node, the mean of `values` over a normal move of so many nodes' standard deviation.

    Straight lines between the nodes add a variance of 1/6 of their own, which is taken off.
    """
    deviation = np.sqrt(max(deviation**2 - 1 / 6, 1e-12))
    half = int(_TAIL * deviation) + 1
    z = np.arange(-half - 1, half + 2) / deviation
    calls = deviation * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return np.convolve(np.pad(values, half, "edge"), np.diff(calls, 2), "valid")


def smoothed_plane(values: FloatArray, covariances: FloatArray) -> FloatArray:
    """The same on `PLANE`, by Fourier transform: a row for each 2 × 2 covariance of the move."""
    from scipy.fft import irfft2, rfft2

    margins = [
        ((padded - side) // 2, (padded - side + 1) // 2)
        for side, padded in zip(_SIDES, _PADDED, strict=True)
    ]
    spectrum = rfft2(np.pad(values.reshape(_SIDES), margins, "linear_ramp"))
    first = 2 * np.pi * np.fft.fftfreq(_PADDED[0], 2 * REACH / (_SIDES[0] - 1))[:, None]
    second = 2 * np.pi * np.fft.rfftfreq(_PADDED[1], 2 * REACH / (_SIDES[1] - 1))
    inside = tuple(slice(before, -after) for before, after in margins)
    tables = np.empty((len(covariances), values.size))
    for table, ((v11, v12), (_, v22)) in zip(tables, covariances, strict=True):
        damping = np.exp(-(v11 * first**2 + v22 * second**2) / 2 - v12 * first * second)
        table[:] = irfft2(spectrum * damping, _PADDED)[inside].ravel()
    return tables


def by_quadrature(
    model: RateModel,
    step: Step,
    values: FloatArray,
    then: float,
    t: FloatArray,
    x: FloatArray,
    kinked: bool,
) -> FloatArray:
    """`RateModel.roll_back` for one factor, as a weighted sum over the scores of a short step."""
    on_paths = x.shape[1] > len(model.grid)
    states = np.outer(reach_at(model, t), model.grid) if on_paths else x
    scores, weights = _ACROSS_A_KINK if kinked else _WHERE_SMOOTH
    ends = step(states, scores)
    later = read(model, values[None], np.array([then]), ends.reshape(1, -1)).reshape(ends.shape)
    rolled = np.vecdot(later, weights) * model.bond_price(t[:, None], then, states)
    return read(model, rolled, t, x) if on_paths else np.asarray(rolled)
