"""The fast pricer: a netting set's value on every path and date.

Flows that are known, or have yet to fix, collapse into one ladder whose value on a date is a
function of that date's state. Flows that have fixed but are unpaid also depend on the state of
their own fixing day, and are added one by one. Each such function is a polynomial.
"""

from dataclasses import dataclass

import numpy as np

from engine.analyses import polynomials
from engine.analyses.book import Portfolio, World
from engine.analyses.polynomials import evaluate
from engine.market.dates import YEAR
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.kernels import kernel
from engine.runtime.sampling import Block
from engine.runtime.threads import parallel_map
from engine.trades.flows import Flows

_DATES_AT_ONCE = 12


@dataclass(frozen=True)
class _Sums:
    """What to add up on each path: a term for each row, or for each row and trade.

    A term is a polynomial in the state of its day, plus its pending flows. A pending flow is its
    amount, a polynomial in the state of its fixing day, times a discount polynomial.
    """

    row: IntArray
    day: IntArray
    ladder: FloatArray
    pending_term: IntArray
    pending_flow: IntArray
    discount: FloatArray

    def followed_by(self, other: "_Sums", first_row: int) -> "_Sums":
        """Both as one job, which reads each fixing day once."""

        def widened(one: FloatArray, two: FloatArray) -> FloatArray:
            return np.vstack([one, np.pad(two, ((0, 0), (0, one.shape[1] - two.shape[1])))])

        return _Sums(
            np.append(self.row, other.row + first_row),
            np.append(self.day, other.day),
            widened(self.ladder, other.ladder),
            np.append(self.pending_term, other.pending_term + len(self.row)),
            np.append(self.pending_flow, other.pending_flow),
            widened(self.discount, other.discount),
        )


def _reach(model: RateModel, days: IntArray) -> FloatArray:
    """The half-width of the range of states on each day, as a column."""
    return np.maximum(polynomials.REACH * model.state_deviation(days[:, None] / YEAR), 1e-12)


def _bonds(model: RateModel, days: IntArray, maturities: IntArray, u: FloatArray) -> FloatArray:
    """P(day, maturity) for each pair, at states u scaled to [−1, 1]."""
    t, maturity = days[:, None] / YEAR, maturities[:, None] / YEAR
    return model.bond_price(t, maturity, _reach(model, days) * u)


def _amounts(model: RateModel, floating: Flows) -> FloatArray:
    """Each floating flow's amount, as a polynomial in the state of its fixing day."""

    def carried(day: str, u: FloatArray) -> FloatArray:
        fixing = floating["fixing"]
        return _bonds(model, fixing, floating[day], u) / _bonds(model, fixing, floating["pay"], u)

    u = polynomials.nodes(polynomials.size_for(lambda u: carried("start", u) / carried("end", u)))
    at_start, at_end = floating["at_start"][:, None], floating["at_end"][:, None]
    return polynomials.fit(at_start * carried("start", u) + at_end * carried("end", u))


def _ranges(first: IntArray, stop: IntArray) -> tuple[IntArray, IntArray]:
    """Every (i, k) with first[i] ≤ k < stop[i]."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(counts.sum()) - (np.cumsum(counts) - counts - first)[owner]


@kernel("f8[:,::1], f8[:,::1], i8[::1], i8[::1], f8[::1]")
def _add_rungs(
    table: FloatArray, bonds: FloatArray, group: IntArray, bond: IntArray, amount: FloatArray
) -> None:
    for i in range(amount.size):
        for node in range(table.shape[1]):
            table[group[i], node] += amount[i] * bonds[bond[i], node]


def _values(model: RateModel, flows: Flows, days: IntArray, by_trade: bool) -> _Sums:
    """V on each of `days`, excluding flows paid that day."""
    group = flows["trade"] * by_trade
    known, floating = flows[flows["known"]], flows[~flows["known"]]
    groups = int(group.max(initial=0)) + 1
    last_pay = np.zeros(groups, np.int64)
    np.maximum.at(last_pay, group, flows["pay"])
    live = days[:, None] < last_pay
    term_of = np.cumsum(live).reshape(live.shape) - 1

    # Rungs of the ladder, ordered so that those alive on any day come first.
    until = np.concatenate([known["pay"], floating["fixing"], floating["fixing"]])
    order = np.argsort(-until, kind="stable")
    rung_group = np.concatenate([known["trade"], *[floating["trade"]] * 2])[order] * by_trade
    amount = np.concatenate([known["amount"], floating["at_start"], floating["at_end"]])[order]
    rung_day = np.concatenate([known["pay"], floating["start"], floating["end"]])[order]
    maturities, bond = np.unique(rung_day, return_inverse=True)

    longest = np.maximum(days, maturities.max(initial=0))
    u = polynomials.nodes(polynomials.size_for(lambda u: _bonds(model, days, longest, u)))
    tables = [np.zeros((0, len(u)))]
    for first in range(0, len(days), _DATES_AT_ONCE):
        some = days[first : first + _DATES_AT_ONCE]
        past, t = np.searchsorted(maturities, some[0]), some[:, None, None] / YEAR
        ahead = np.maximum(maturities[past:, None] / YEAR, t)
        bonds = model.bond_price(t, ahead, (_reach(model, some) * u)[:, None])
        for row, on_date in enumerate(bonds, first):
            table, rungs = np.zeros((groups, len(u))), np.count_nonzero(until > days[row])
            _add_rungs(table, on_date, rung_group[:rungs], bond[:rungs] - past, amount[:rungs])
            tables.append(table[live[row]])

    flow, on = _ranges(*(np.searchsorted(days, floating[day]) for day in ("fixing", "pay")))

    def discounts(u: FloatArray) -> FloatArray:
        return _bonds(model, days[on], floating["pay"][flow], u)

    rows = np.nonzero(live)[0]
    return _Sums(
        row=rows,
        day=days[rows],
        ladder=polynomials.fit(np.concatenate(tables)),
        pending_term=term_of[on, floating["trade"][flow] * by_trade],
        pending_flow=flow,
        discount=polynomials.fit(discounts(polynomials.nodes(polynomials.size_for(discounts)))),
    )


def _face_values(flows: Flows, after: IntArray, until: IntArray) -> _Sums:
    """For each row, the undiscounted flows paid in (after, until]."""
    known, floating = flows[flows["known"]], flows[~flows["known"]]

    def windows(pay: IntArray) -> tuple[IntArray, IntArray]:
        return _ranges(np.searchsorted(until, pay), np.searchsorted(after, pay))

    def constants(values: FloatArray) -> FloatArray:
        return np.pad(values[:, None], ((0, 0), (0, 3)))

    flow, row = windows(known["pay"])
    ladder = constants(np.bincount(row, known["amount"][flow], len(until)).astype(float))
    flow, row = windows(floating["pay"])
    rows = np.arange(len(until))
    return _Sums(rows, np.zeros_like(rows), ladder, row, flow, constants(np.ones(len(row))))


@kernel(
    "f8[:,:], f8[:,:], f8[:,::1], f8[::1], i8[:,::1], f8[:,::1], i8[:,::1], f8[:,::1], f8[:,::1]"
)
def _add_terms(
    net: FloatArray,
    positive: FloatArray,
    states: FloatArray,
    scales: FloatArray,
    terms: IntArray,
    ladders: FloatArray,
    pending: IntArray,
    amounts: FloatArray,
    discounts: FloatArray,
) -> None:
    """A term is (row, state, end of its pending flows); a pending flow is (flow, fixing state)."""
    paths = states.shape[1]
    value, amount, discount = np.empty(paths), np.empty(paths), np.empty(paths)
    total, gains = np.zeros(paths), np.zeros(paths)
    first = 0
    for i in range(terms.shape[0]):
        row, state, stop = terms[i, 0], terms[i, 1], terms[i, 2]
        evaluate(value, ladders[i], states[state], scales[state])
        for p in range(first, stop):
            fixing = pending[p, 1]
            evaluate(amount, amounts[pending[p, 0]], states[fixing], scales[fixing])
            evaluate(discount, discounts[p], states[state], scales[state])
            for j in range(paths):
                value[j] += amount[j] * discount[j]
        first = stop
        for j in range(paths):
            total[j] += value[j]
            gains[j] += max(value[j], 0.0)
        if i + 1 == terms.shape[0] or terms[i + 1, 0] != row:
            for j in range(paths):
                net[row, j] = total[j]
            if positive.shape[0]:
                for j in range(paths):
                    positive[row, j] = gains[j]
            total[:] = 0.0
            gains[:] = 0.0


def _simulate(
    world: World, flows: Flows, sums: _Sums, rows: int, positive_rows: int = 0
) -> tuple[FloatArray, FloatArray]:
    """Each row's sum of terms, and the sum of their positive parts, shaped (rows, paths)."""
    floating = flows[~flows["known"]]
    order = np.argsort(sums.pending_term, kind="stable")
    flow = sums.pending_flow[order]
    days = np.union1d(sums.day, floating["fixing"][flow])
    stops = np.searchsorted(sums.pending_term[order], np.arange(len(sums.row)), "right")
    arguments = (
        1 / _reach(world.model, days)[:, 0],
        np.column_stack([sums.row, np.searchsorted(days, sums.day), stops]),
        np.ascontiguousarray(sums.ladder),
        np.column_stack([flow, np.searchsorted(days, floating["fixing"][flow])]),
        np.ascontiguousarray(_amounts(world.model, floating)),
        np.ascontiguousarray(sums.discount[order]),
    )
    states = world.paths().states(days)
    net = np.zeros((rows, world.sampling.paths))
    positive = np.zeros((positive_rows, world.sampling.paths))

    def price(block: Block) -> None:
        _add_terms(net[:, block.columns], positive[:, block.columns], states(block), *arguments)

    parallel_map(price, world.sampling.blocks())
    return net, positive


def live_days(world: World, portfolio: Portfolio) -> IntArray:
    """The grid's days before the last payment. Arrays of values have a row for each."""
    return world.days[world.days < portfolio.last_day]


@stage
def netted_values(world: World, portfolio: Portfolio) -> FloatArray:
    """V(t)."""
    days = live_days(world, portfolio)
    sums = _values(world.model, portfolio.flows, days, by_trade=False)
    return _simulate(world, portfolio.flows, sums, len(days))[0]


@stage
def gross_values(world: World, portfolio: Portfolio) -> tuple[FloatArray, FloatArray]:
    """Σ V_i(t) and Σ V_i(t)⁺ over the trades."""
    days = live_days(world, portfolio)
    sums = _values(world.model, portfolio.flows, days, by_trade=True)
    return _simulate(world, portfolio.flows, sums, len(days), len(days))


@dataclass(frozen=True)
class MarginValues:
    """For each date t whose margin date m comes before the last payment."""

    days: IntArray
    value: FloatArray
    due: FloatArray


@stage
def margin_values(world: World, portfolio: Portfolio, lag: int) -> MarginValues:
    """m = (t − lag)⁺, V(m), and the face value of the flows due in (m, t]."""
    margin_days = np.maximum(world.days - lag, 0)
    margin_days = margin_days[margin_days < portfolio.last_day]
    rows, flows = len(margin_days), portfolio.flows
    value = _values(world.model, flows, margin_days, by_trade=False)
    due = _face_values(flows, margin_days, world.days[:rows])
    both = _simulate(world, flows, value.followed_by(due, rows), 2 * rows)[0]
    return MarginValues(margin_days, both[:rows], both[rows:])


@stage
def deflators(world: World) -> FloatArray:
    """D(t) on the grid."""
    return np.hstack(parallel_map(world.paths().deflators(world.days), world.sampling.blocks()))
