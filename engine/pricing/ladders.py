"""A netting set's flows as functions of the state, ready to be summed on each path.

Flows that are known, or have yet to fix, collapse into one ladder whose value on a date is a
function of that date's state. Flows that have fixed but are unpaid also depend on the state of
their own fixing day, and are added one by one. So are the two parts of an overnight coupon, each of
which leaves the ladder on its day, and is then a deposit in the path's bank account.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.market.dates import distinct_days
from engine.models.rate_model import RateModel
from engine.pricing.bonds import Bonds
from engine.pricing.chebyshev import Functions
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.exponential import exp
from engine.runtime.kernels import kernel
from engine.trades.flows import Flows

_BONDS_AT_ONCE = 1 << 15
"""Pairs of a date and a maturity, few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Deposits:
    """Amounts that grow in the bank account between two days.

    Each adds amount × D(since)/D(until) to a term, where D is the path's deflator.
    """

    term: IntArray
    amount: FloatArray
    since: IntArray
    until: IntArray

    def followed_by(self, other: "Deposits") -> "Deposits":
        """These deposits and then the other's, as one list."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Deposits(*(np.append(mine, theirs) for mine, theirs in pairs))


class Parts:
    """Flows sorted by how they are valued, each kind as a column for each field.

    `floating` are those whose term rate has yet to fix. Each `overnight` flow is two deposits.
    """

    def __init__(self, flows: Flows) -> None:
        def columns(rows: IntArray, fields: str) -> dict[str, Any]:
            return {field: flows[field][rows] for field in ("trade", "pay", *fields.split())}

        known, nightly = flows["known"], flows["overnight"]
        self.known = columns(np.flatnonzero(known), "amount")
        terms = "fixing start end at_start at_end"
        self.floating = columns(np.flatnonzero(~known & ~nightly), terms)
        own = columns(np.flatnonzero(~known & nightly), terms)
        halves = {"trade": ("trade",) * 2, "pay": ("pay",) * 2, "since": ("start", "end")}
        halves["amount"] = "at_start", "at_end"
        self.overnight = {k: np.concatenate([own[a], own[b]]) for k, (a, b) in halves.items()}


@dataclass(frozen=True)
class Sums:
    """What to add up on each path: a term for each row, or for each row and trade.

    A term is a function of the state of its day, plus its pending flows. A pending flow is its
    amount, a function of the state of its fixing day, times a discount function. A deposit adds its
    amount times the bank account's growth between its two days.

    `pending_flow` indexes into `fixing` and `amounts`.
    """

    row: IntArray
    trade: IntArray
    day: IntArray
    ladder: Functions
    pending_term: IntArray
    pending_flow: IntArray
    fixing: IntArray
    amounts: Functions
    discount: Functions
    deposits: Deposits


def _ranges(first: IntArray, stop: IntArray) -> tuple[IntArray, IntArray]:
    """Every (i, k) with first[i] ≤ k < stop[i]."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(counts.sum()) - (np.cumsum(counts) - counts - first)[owner]


@kernel("f8[:,:,::1], f8[:,:,::1], f8[:,:,::1], f8[:,::1], i8[:,::1], f8[::1]")
def _add_rungs(
    table: FloatArray,
    levels: FloatArray,
    slopes: FloatArray,
    nodes: FloatArray,
    rungs: IntArray,
    amounts: FloatArray,
) -> None:
    """Adds each rung's value to `table`, which is shaped (groups, nodes, dates).

    A rung is (maturity, number of dates on which it is alive, group), and they are sorted. `levels`
    and `slopes` are the `Bonds.exponents` of the maturities.
    """
    bond, first = np.empty(table.shape[2]), 0
    while first < amounts.size:
        k, stop = rungs[first, 0], first
        while stop < amounts.size and rungs[stop, 0] == k:
            stop += 1
        dates = rungs[stop - 1, 1]
        for node in range(table.shape[1]):
            if slopes.shape[0]:
                level, slope, second = levels[0, k], slopes[0, k], slopes[-1, k]
                u, v = nodes[0, node], nodes[1, node] if slopes.shape[0] == 2 else 0.0
                for row in range(dates):
                    bond[row] = exp(level[row] - slope[row] * u - second[row] * v)
            else:
                for row in range(dates):
                    bond[row] = levels[node, k, row]
            for i in range(first, stop):
                own, amount = table[rungs[i, 2], node], amounts[i]
                for row in range(rungs[i, 1]):
                    own[row] += amount * bond[row]
        first = stop


def _ladder(bonds: Bonds, parts: Parts, days: IntArray, groups: int, by_trade: bool) -> FloatArray:
    """The value at each node of the flows that are known or have yet to fix.

    Shaped (days, groups, nodes). A rung is an amount of a bond, on the ladder until some day.
    """
    known, floating, nightly, basis = parts.known, parts.floating, parts.overnight, bonds.long

    def column(of_known: str, of_start: str, of_end: str, of_nightly: str) -> Any:
        return np.concatenate(
            [known[of_known], floating[of_start], floating[of_end], nightly[of_nightly]]
        )

    due = np.maximum(column("pay", "start", "end", "since"), 0)
    bond = np.searchsorted(maturities := distinct_days(due), due)
    until = np.maximum(column("pay", "fixing", "fixing", "since"), 0)
    shape = len(maturities) + 1, until.max(initial=0) + 1, groups
    keys = np.ravel_multi_index((bond, until, column(*["trade"] * 4) * by_trade), shape)
    keys, same = np.unique(keys, return_inverse=True)  # Rungs that are alike are added up first.
    merged = np.bincount(same, column("amount", "at_start", "at_end", "amount"))
    rungs = np.column_stack(np.unravel_index(keys, shape))
    amounts = merged * bonds.discounts[maturities[rungs[:, 0]]]
    rungs[:, 1] = np.searchsorted(days, rungs[:, 1])
    table, nodes = np.zeros((groups, basis.size, len(days))), basis.nodes.reshape(-1, basis.size)
    step = _BONDS_AT_ONCE // (len(days) * (1 + bonds.dynamics.table_nodes // 8) + 1) + 1
    for first in range(0, len(maturities), step):
        own = slice(*np.searchsorted(rungs[:, 0], [first, first + step]))
        if dates := rungs[own, 1].max():
            terms = bonds.exponents(days[:dates], maturities[first : first + step])
            _add_rungs(table, *terms, nodes, rungs[own] - np.array([first, 0, 0]), amounts[own])
    table /= bonds.discounts[days]
    return table.transpose(2, 0, 1)


def values(model: RateModel, flows: Flows, days: IntArray, by_trade: bool) -> Sums:
    """V on each of `days`, excluding flows paid that day."""
    parts, group = Parts(flows), flows["trade"] * by_trade
    floating, nightly, groups = parts.floating, parts.overnight, int(group.max(initial=0)) + 1
    last_pay = np.zeros(groups, np.int64)
    np.maximum.at(last_pay, group, flows["pay"])
    live = days[:, None] < last_pay
    term_of, (rows, trades) = np.cumsum(live).reshape(live.shape) - 1, np.nonzero(live)

    last_day = max(each.max(initial=0) for each in (last_pay, flows["end"], days))
    periods = np.maximum(floating["pay"], floating["end"]) - floating["fixing"]
    bonds = Bonds.of(model, int(last_day), int(periods.max(initial=0)))
    flow, on = _ranges(*(np.searchsorted(days, floating[day]) for day in ("fixing", "pay")))
    sizes = np.array([floating["at_start"], floating["at_end"]])
    ends = np.array([floating["start"], floating["end"]])
    part, at = _ranges(*(np.searchsorted(days, nightly[day]) for day in ("since", "pay")))
    deposits = nightly["amount"][part], nightly["since"][part], days[at]
    return Sums(
        row=rows,
        trade=trades,
        day=days[rows],
        ladder=Functions(
            bonds.long, bonds.long.fit(_ladder(bonds, parts, days, groups, by_trade)[live])
        ),
        pending_term=term_of[on, floating["trade"][flow] * by_trade],
        pending_flow=flow,
        fixing=floating["fixing"],
        amounts=bonds.carried(floating["fixing"], sizes, ends, floating["pay"]),
        discount=bonds.prices(days[on], floating["pay"][flow]),
        deposits=Deposits(term_of[at, nightly["trade"][part] * by_trade], *deposits),
    )


def with_face_values(
    sums: Sums, flows: Flows, after: IntArray, until: IntArray, by_trade: bool
) -> Sums:
    """`sums`, which has a row for each of `after`, and then as many rows again: the undiscounted
    flows paid in (after, until]. As one job, they read each fixing day once.
    """
    parts = Parts(flows)
    known, floating, nightly = parts.known, parts.floating, parts.overnight
    groups = int(flows["trade"].max(initial=0)) * by_trade + 1

    def terms(pay: IntArray, trade: IntArray) -> tuple[IntArray, IntArray]:
        flow, row = _ranges(np.searchsorted(until, pay), np.searchsorted(after, pay))
        return flow, row * groups + trade[flow] * by_trade

    fixed, fixed_term = terms(known["pay"], known["trade"])
    pending, pending_term = terms(floating["pay"], floating["trade"])
    part, part_term = terms(nightly["pay"], nightly["trade"])
    used = np.unique(np.concatenate([fixed_term, pending_term, part_term]))
    repaid = Deposits(
        np.searchsorted(used, part_term) + len(sums.row),
        *(nightly[field][part] for field in ("amount", "since", "pay")),
    )
    totals = np.bincount(np.searchsorted(used, fixed_term), known["amount"][fixed], len(used))
    return Sums(
        np.append(sums.row, used // groups + len(after)),
        np.append(sums.trade, used % groups),
        np.append(sums.day, np.zeros_like(used)),
        sums.ladder.with_constants(totals.astype(float)),
        np.append(sums.pending_term, np.searchsorted(used, pending_term) + len(sums.row)),
        np.append(sums.pending_flow, pending),
        sums.fixing,
        sums.amounts,
        sums.discount.with_constants(np.ones(len(pending))),
        sums.deposits.followed_by(repaid),
    )
