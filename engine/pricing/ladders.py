"""A netting set's flows as functions of the state, ready to be summed on each path.

Flows that are known, or have yet to fix, collapse into one ladder whose value on a date is a
function of that date's state. Flows that have fixed but are unpaid also depend on the state of
their own fixing day, and are added one by one. So are the two parts of an overnight coupon, each of
which leaves the ladder on its day, and is then a deposit in the path's bank account.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.market.dates import YEAR
from engine.models.rate_model import RateModel
from engine.pricing.chebyshev import Basis
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import kernel
from engine.trades.flows import Flows

_DATES_AT_ONCE = 12
_LEAST_REACH = 1e-6
"""A state that does not move still has rounding errors."""


@dataclass(frozen=True)
class Functions:
    """Functions of the state, a row of coefficients each."""

    basis: Basis
    coefficients: FloatArray

    @classmethod
    def through(cls, basis: Basis, values: FloatArray) -> "Functions":
        """The functions that take these values at the basis's nodes, a row for each."""
        return cls(basis, basis.fit(values))

    def with_constants(self, values: FloatArray) -> "Functions":
        """These functions, followed by a constant function for each of the values."""
        return replace(
            self, coefficients=np.vstack([self.coefficients, self.basis.constants(values)])
        )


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


def term_flows(flows: Flows) -> Flows:
    """The flows whose term rate has yet to fix. `Sums.pending_flow` indexes into them."""
    return np.asarray(flows[~flows["known"] & ~flows["overnight"]])


def _overnight_parts(flows: Flows) -> tuple[IntArray, FloatArray, IntArray, IntArray]:
    """The trade, amount, first day and payment day of each of their deposits."""
    own = flows[~flows["known"] & flows["overnight"]]
    amounts, since = np.append(own["at_start"], own["at_end"]), np.append(own["start"], own["end"])
    return np.tile(own["trade"], 2), amounts, since, np.tile(own["pay"], 2)


@dataclass(frozen=True)
class Sums:
    """What to add up on each path: a term for each row, or for each row and trade.

    A term is a function of the state of its day, plus its pending flows. A pending flow is its
    amount, a function of the state of its fixing day, times a discount function. A deposit adds its
    amount times the bank account's growth between its two days.
    """

    row: IntArray
    trade: IntArray
    day: IntArray
    ladder: Functions
    pending_term: IntArray
    pending_flow: IntArray
    discount: Functions
    deposits: Deposits


def reach(model: RateModel, days: IntArray) -> FloatArray:
    """The half-width of the range of states on each day, as a column."""
    return np.maximum(model.reach(days[:, None] / YEAR), _LEAST_REACH)


def _bonds(model: RateModel, days: IntArray, maturities: IntArray, u: FloatArray) -> FloatArray:
    """P(day, maturity) for each pair, at states u scaled to [−1, 1]."""
    t, maturity = days[:, None] / YEAR, maturities[:, None] / YEAR
    return model.bond_price(t, maturity, reach(model, days) * u)


def amounts(model: RateModel, floating: Flows) -> Functions:
    """Each floating flow's amount, as a function of the state on its fixing day."""

    def bond(day: str, u: FloatArray) -> FloatArray:
        return _bonds(model, floating["fixing"], floating[day], u)

    basis = Basis.fitting(model, lambda u: bond("start", u) / bond("end", u))
    start, end, pay = (bond(day, basis.nodes) for day in ("start", "end", "pay"))
    value = floating["at_start"][:, None] * start + floating["at_end"][:, None] * end
    return Functions.through(basis, value / pay)


def _ranges(first: IntArray, stop: IntArray) -> tuple[IntArray, IntArray]:
    """Every (i, k) with first[i] ≤ k < stop[i]."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(counts.sum()) - (np.cumsum(counts) - counts - first)[owner]


@kernel("f8[:,::1], f8[:,::1], i8[::1], i8[::1], f8[::1]")
def _add_rungs(
    table: FloatArray, bonds: FloatArray, group: IntArray, bond: IntArray, amount: FloatArray
) -> None:
    if table.shape[0] == 1:  # Rungs of one maturity are then added up first.
        due = np.zeros(bonds.shape[0])
        for i in range(amount.size):
            due[bond[i]] += amount[i]
        for k in range(due.size):
            for node in range(table.shape[1]):
                table[0, node] += due[k] * bonds[k, node]
        return
    for i in range(amount.size):
        for node in range(table.shape[1]):
            table[group[i], node] += amount[i] * bonds[bond[i], node]


def values(model: RateModel, flows: Flows, days: IntArray, by_trade: bool) -> Sums:
    """V on each of `days`, excluding flows paid that day."""
    group = flows["trade"] * by_trade
    known, floating = flows[flows["known"]], term_flows(flows)
    owner, deposit, since, paid = _overnight_parts(flows)
    groups = int(group.max(initial=0)) + 1
    last_pay = np.zeros(groups, np.int64)
    np.maximum.at(last_pay, group, flows["pay"])
    live = days[:, None] < last_pay
    term_of = np.cumsum(live).reshape(live.shape) - 1

    # Rungs of the ladder, ordered so that those alive on any day come first.
    until = np.concatenate([known["pay"], floating["fixing"], floating["fixing"], since])
    order = np.argsort(-until, kind="stable")
    rung_group = np.concatenate([known["trade"], *[floating["trade"]] * 2, owner])[order] * by_trade
    amount = np.concatenate([known["amount"], floating["at_start"], floating["at_end"], deposit])[
        order
    ]
    rung_day = np.concatenate([known["pay"], floating["start"], floating["end"], since])[order]
    maturities, bond = np.unique(rung_day, return_inverse=True)

    longest = np.maximum(days, maturities.max(initial=0))
    basis = Basis.fitting(model, lambda u: _bonds(model, days, longest, u))
    tables = [np.zeros((0, basis.size))]
    for first in range(0, len(days), _DATES_AT_ONCE):
        some = days[first : first + _DATES_AT_ONCE]
        past, t = np.searchsorted(maturities, some[0]), some[:, None, None] / YEAR
        ahead = np.maximum(maturities[past:, None] / YEAR, t)
        bonds = model.bond_price(t, ahead, (reach(model, some) * basis.nodes)[..., None, :])
        for row, on_date in enumerate(bonds, first):
            table, rungs = np.zeros((groups, basis.size)), np.count_nonzero(until > days[row])
            _add_rungs(table, on_date, rung_group[:rungs], bond[:rungs] - past, amount[:rungs])
            tables.append(table[live[row]])

    flow, on = _ranges(*(np.searchsorted(days, floating[day]) for day in ("fixing", "pay")))

    def discounts(u: FloatArray) -> FloatArray:
        return _bonds(model, days[on], floating["pay"][flow], u)

    (rows, trades), short = np.nonzero(live), Basis.fitting(model, discounts)
    part, at = _ranges(np.searchsorted(days, since), np.searchsorted(days, paid))
    return Sums(
        row=rows,
        trade=trades,
        day=days[rows],
        ladder=Functions.through(basis, np.concatenate(tables)),
        pending_term=term_of[on, floating["trade"][flow] * by_trade],
        pending_flow=flow,
        discount=Functions.through(short, discounts(short.nodes)),
        deposits=Deposits(
            term_of[at, owner[part] * by_trade], deposit[part], since[part], days[at]
        ),
    )


def with_face_values(
    sums: Sums, flows: Flows, after: IntArray, until: IntArray, by_trade: bool
) -> Sums:
    """`sums`, which has a row for each of `after`, and then as many rows again: the undiscounted
    flows paid in (after, until]. As one job, they read each fixing day once.
    """
    known, floating = flows[flows["known"]], term_flows(flows)
    owner, deposit, since, paid = _overnight_parts(flows)
    groups = int(flows["trade"].max(initial=0)) * by_trade + 1

    def terms(pay: IntArray, trade: IntArray) -> tuple[IntArray, IntArray]:
        flow, row = _ranges(np.searchsorted(until, pay), np.searchsorted(after, pay))
        return flow, row * groups + trade[flow] * by_trade

    fixed, fixed_term = terms(known["pay"], known["trade"])
    pending, pending_term = terms(floating["pay"], floating["trade"])
    part, part_term = terms(paid, owner)
    used = np.unique(np.concatenate([fixed_term, pending_term, part_term]))
    repaid = (
        np.searchsorted(used, part_term) + len(sums.row),
        deposit[part],
        since[part],
        paid[part],
    )
    totals = np.bincount(np.searchsorted(used, fixed_term), known["amount"][fixed], len(used))
    return Sums(
        np.append(sums.row, used // groups + len(after)),
        np.append(sums.trade, used % groups),
        np.append(sums.day, np.zeros_like(used)),
        sums.ladder.with_constants(totals.astype(float)),
        np.append(sums.pending_term, np.searchsorted(used, pending_term) + len(sums.row)),
        np.append(sums.pending_flow, pending),
        sums.discount.with_constants(np.ones(len(pending))),
        sums.deposits.followed_by(Deposits(*repaid)),
    )
