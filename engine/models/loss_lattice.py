"""A portfolio's loss distribution without sampling.

Given the factors, defaults are independent, so the distribution is built up one obligor at a time
on whole multiples of a unit of loss. The factors are then integrated out by the trapezoidal rule,
whose error falls faster than any power of its step.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.models.one_factor import Loans
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import helper, kernel
from engine.runtime.progress import track
from engine.runtime.threads import parallel_map

MOST_POINTS = 1 << 21
_REACH = 6.5
"""The factors are followed this many deviations each way, which leaves out 8e-11."""
_NEGLIGIBLE = 1e-18
_LEAST_WEIGHT = 1e-13
_WORK = 3e8
"""The multiplications that are spent on a finer unit than accuracy asks for."""
_MOST_WORK = 5e10
_UNITS_PER_DEVIATION = (400, 20_000)
_PILOT_CLASSES = 48
_TASKS, _ROUNDS = 4, 4


@helper
def _convolve(
    mass: FloatArray, spare: FloatArray, sizes: IntArray, pds: FloatArray, floor: float
) -> tuple[FloatArray, int]:
    """The conditional distribution, less its ends below `floor`, and its first point."""
    mass[0] = 1.0
    first, low, width = 0, 0, 1
    for i in range(sizes.size):
        size, p = sizes[i], pds[i]
        if size == 0 or p < floor:
            continue
        source = mass[low : low + width]
        for j in range(width):
            spare[j] = (1 - p) * source[j]
        for j in range(size):
            spare[width + j] = 0.0
        moved = spare[size : size + width]
        for j in range(width):
            moved[j] += p * source[j]
        mass, spare = spare, mass
        low, high = 0, width + size - 1
        while low < high and mass[low] < floor:
            low += 1
        while high > low and mass[high] < floor:
            high -= 1
        first, width = first + low, high - low + 1
    return mass[low : low + width], first


@helper
def _in_tail(tail: FloatArray, at: int, size: int, p: float) -> float:
    """The tail's weight given that one obligor defaults, from `tail[at]`, that of the whole book.

    With H(x) the weight beyond x without the obligor, tail[x] = (1 − p) H(x) + p H(x − size).
    H(at − size) is a geometric series, summed in whichever direction converges.
    """
    rare = p <= 0.5
    larger, step = (1 - p, -size) if rare else (p, size)
    x, term, total = (at - size if rare else at), 1.0, 0.0
    while 0 <= x < tail.size and abs(term) > 1e-14:
        total += term * tail[x] / larger
        term *= (larger - 1) / larger
        x += step
    return total + term if x < 0 else total


@kernel("f8[::1], f8[::1], f8[:, ::1], i8[::1], f8[::1], f8, i8[::1], i8, f8")
def add_state(
    total: FloatArray,
    pds: FloatArray,
    buffers: FloatArray,
    sizes: IntArray,
    shares: FloatArray,
    weight: float,
    span: IntArray,
    var: int,
    atom: float,
) -> None:
    """Adds one state of the factors, and notes its least and greatest loss in `span`.

    With `var` < 0 its distribution is added to `total`. Otherwise each obligor's chance of default
    within the tail is added to `shares`; the tail is what lies above `var`, and `atom` of `var`.
    """
    mass, first = _convolve(buffers[0], buffers[1], sizes, pds, _NEGLIGIBLE / weight)
    span[0], span[1] = first, first + mass.size - 1
    if var < 0:
        for j in range(mass.size):
            total[first + j] += weight * mass[j]
        return
    above = 0.0
    for j in range(mass.size - 1, -1, -1):
        above, mass[j] = above + mass[j], above + atom * mass[j]
    at = var - first
    for i in range(sizes.size):
        given = mass[at] if sizes[i] == 0 else _in_tail(mass, at, sizes[i], pds[i])
        shares[i] += weight * pds[i] * given


def _normal_grid(step: float) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights. An infinite step leaves one node."""
    count = math.floor(_REACH / step)
    nodes: FloatArray = np.arange(-count, count + 1, dtype=float) * min(step, _REACH)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


@dataclass(frozen=True)
class _Pilot:
    """A rough look at the book: its deviation, in all and given the factors, and the steps in Y
    and in S's normal score that resolve the conditional distributions.
    """

    deviation: float
    conditional_deviation: float
    steps: tuple[float, float]

    @classmethod
    def of(cls, loans: Loans) -> "_Pilot":
        from scipy.special import ndtr

        losses, classes = loans.losses, loans.classes
        count = loans.slopes.shape[1]
        bucket = classes * min(count, _PILOT_CLASSES) // count
        first, second = np.bincount(bucket, losses), np.bincount(bucket, losses**2)
        a, b = (np.bincount(bucket, losses * s[classes]) / first for s in loans.slopes)
        (y, y_weights), student = _normal_grid(0.2), loans.freedom is not None
        z, z_weights = _normal_grid(0.5 if student else math.inf)
        scale, weights = loans.scale(z), np.outer(z_weights, y_weights)
        x = scale[:, None, None] * a - y[:, None] * b
        density = np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)
        mean, variance = ndtr(x) @ first, (ndtr(x) * ndtr(-x)) @ second + 1e-300
        along_y = density @ (first * b)
        stretch = (np.gradient(scale, z) if student else np.zeros(1))[:, None]
        along_z = stretch * (density @ (first * a))
        felt = weights > 1e-8
        sharp_y = (along_y**2 / variance)[felt].max() + (loans.slopes[1] ** 2).max()
        sharp_z = (along_z**2 / (variance + along_y**2))[felt].max()
        steps = (
            1.2 / math.sqrt(6 + sharp_y) if b.any() else math.inf,
            1.2 / math.sqrt(24 + sharp_z) if student else math.inf,
        )
        within = float((weights * variance).sum())
        between = float((weights * (mean - (weights * mean).sum()) ** 2).sum())
        return cls(math.sqrt(within + between), math.sqrt(within), steps)


def _capped(loans: Loans, defaults: float) -> Loans | None:
    """The book with its largest losses cut to one size, down to where so many defaults a year are
    expected. A rare giant would otherwise hide the detail of all the rest. None if too few default.
    """
    order = np.argsort(-loans.losses, kind="stable")
    reached = np.searchsorted(np.cumsum(loans.pds[order]), defaults)
    if reached == len(order):
        return None
    return replace(loans, losses=np.minimum(loans.losses, loans.losses[order[reached]]))


def _unit(loans: Loans, states: int) -> float:
    """Fine enough for the losses that set a VaR, and finer where that is cheap."""
    body = _capped(loans, 0.05) or _capped(loans, 0.001) or loans
    pilot, total = _Pilot.of(body), float(loans.losses.sum())
    giants = loans.losses[loans.losses > body.losses]
    width = min(16 * pilot.conditional_deviation + body.losses.max(), total)
    work = states * (len(loans.losses) * width + len(giants) * min(giants.sum(), 6))
    coarsest, finest = (pilot.deviation / units for units in _UNITS_PER_DEVIATION)
    # Rounding adds a variance of at most unit × EL, which must be little beside the book's own.
    coarsest = min(coarsest, pilot.deviation**2 / float(body.losses @ body.pds) / 200)
    wanted = min(max(float(work) / _WORK, finest), coarsest)
    return max(wanted, float(work) / _MOST_WORK, total / MOST_POINTS)


def _common_unit(losses: FloatArray) -> float:
    """The largest amount of which every loss is a multiple, or 0."""
    for unit in (losses.min(), 1e-4):
        with np.errstate(over="ignore"):
            multiples = losses / unit
        if multiples.max() < 2**53 and np.allclose(multiples, multiples.round(), 1e-13, 0):
            return float(np.gcd.reduce(multiples.round().astype(np.int64)) * unit)
    return 0.0


@dataclass(frozen=True)
class Lattice:
    """The loss is `certain` + `unit` × a whole number. `exact` says that no loss was rounded, and
    `resolved` that the factors have all the states that they need.

    `order` picks the obligors whose loss is in doubt; `sizes` and `classes` follow it.
    """

    loans: Loans
    certain: float
    unit: float
    exact: bool
    resolved: bool
    order: IntArray
    sizes: IntArray
    y: FloatArray
    scale: FloatArray
    weights: FloatArray

    @classmethod
    def of(cls, loans: Loans) -> "Lattice":
        """The lattice for a portfolio: its unit of loss, and the grid of its factors."""
        certain = float(loans.losses[loans.pds == 1].sum())
        doubtful = np.flatnonzero((loans.pds > 0) & (loans.pds < 1) & (loans.losses > 0))
        if not len(doubtful):
            one = np.ones(1)
            return cls(loans, certain, 1.0, True, True, doubtful, doubtful, one, one, one)
        losses = loans.losses[doubtful]
        live = Loans(
            losses / losses.max(), loans.pds[doubtful], loans.rhos[doubtful], loans.freedom
        )
        steps = _Pilot.of(_capped(live, 0.3) or replace(live, losses=np.ones(len(losses)))).steps
        most = 4000 if loans.freedom is None else 250 if live.rhos.any() else 2000
        least = 2 * _REACH / most
        (y, y_weights), (z, z_weights) = (_normal_grid(max(step, least)) for step in steps)
        weights = np.outer(z_weights, y_weights)
        at_z, at_y = np.nonzero(weights > _LEAST_WEIGHT)
        unit = _unit(live, len(at_y)) * losses.max()
        common = _common_unit(losses)
        exact = common >= max(unit / 4, losses.sum() / MOST_POINTS)
        unit = common if exact else unit
        # Rounding the running total keeps the exposure of each class, and so the mean.
        by_class = np.lexsort((losses, live.classes))
        sizes = np.empty(len(losses), np.int64)
        multiples = losses[by_class] / unit
        running = np.cumsum(multiples.round() if exact else multiples).round()
        sizes[by_class] = np.diff(running, prepend=0.0)
        ascending = np.argsort(sizes, kind="stable")  # The distribution stays narrow for longest.
        return cls(
            loans,
            certain,
            float(unit),
            exact,
            min(steps) >= least,
            doubtful[ascending],
            sizes[ascending],
            y[at_y],
            loans.scale(z)[at_z],
            weights[at_z, at_y] / weights[at_z, at_y].sum(),
        )

    def _sum(self, states: IntArray, task: Callable[[IntArray], FloatArray]) -> FloatArray:
        """Over fixed groups of states in a fixed order, whatever the number of threads."""
        groups = [states[start :: _TASKS * _ROUNDS] for start in range(_TASKS * _ROUNDS)]
        total = task(states[:0])
        for start in track(range(_ROUNDS), "Building the loss distribution"):
            for part in parallel_map(task, filter(len, groups[start::_ROUNDS])):
                total += part
        return total

    def _run(self, states: IntArray, spans: IntArray, var: int = -1, atom: float = 0) -> FloatArray:
        points, classes = int(self.sizes.sum()) + 1, self.loans.classes[self.order]

        def task(group: IntArray) -> FloatArray:
            found, buffers = np.zeros(points if var < 0 else len(classes)), np.empty((2, points))
            for at in group:
                pds = self.loans.conditional_pds(self.y[at : at + 1], self.scale[at : at + 1])
                pds, weight = pds[0][classes], self.weights[at]
                if var >= 0 and spans[at, 0] > var:
                    found += weight * pds
                else:
                    add_state(found, pds, buffers, self.sizes, found, weight, spans[at], var, atom)
            return found

        return self._sum(states, task)

    def distribution(self) -> tuple[FloatArray, IntArray]:
        """The probability of each point, and the least and greatest point in each state."""
        spans = np.zeros((len(self.weights), 2), np.int64)
        mass = self._run(np.arange(len(spans)), spans)[: spans.max() + 1]
        return mass / mass.sum(), spans

    def tail_defaults(self, spans: IntArray, var: int, atom: float) -> FloatArray:
        """For `order`: the chance of default with a loss above `var`, and `atom` of that at it."""
        return self._run(np.flatnonzero(spans[:, 1] >= var), spans.copy(), var, atom)
