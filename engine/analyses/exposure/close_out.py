"""What stands to be lost to one netting set or several, with or without netting and collateral."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure import collateral, dynamic_margin
from engine.analyses.exposure.measures import Profile, measure
from engine.analyses.exposure.security import secured
from engine.market.credit import CreditCurve
from engine.pricing import pricer
from engine.pricing.date_blocks import DateBlock, date_blocks
from engine.pricing.simulated_market import Jumps, SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested, stage

MITIGATION_LEVELS = ("gross", "netted", "collateralised")
"""Each applies one more of the agreed mitigants, so the last is the exposure as agreed."""
AS_AGREED = MITIGATION_LEVELS[-1]
CloseOut = tuple[FloatArray, FloatArray | None]
"""On each date and path: the net amount, and the exposure if that is not simply net⁺. Dates on
which nothing is left to lose have no rows.
"""


@dataclass(frozen=True)
class CloseOutSet(Digested):
    """All that the exposure to a netting set depends on, and no more.

    `jumps` come with the default of a party whose curve is `credit`. Collateral predates them.
    """

    trade_set: TradeSet
    netting: bool
    agreement: collateral.Agreement | None
    jumps: Jumps = ()
    credit: CreditCurve | None = None

    @property
    def last_exposed_day(self) -> int:
        """The first day with no exposure: that of the last payment, or a margin period later."""
        return self.trade_set.last_day + (self.agreement.lag if self.agreement else 0)

    def last_counted_day(self, daily: bool) -> int:
        """The day up to which a default counts. Day by day, that is as long as there is exposure.
        On the step's grid it is the last payment, since the grid may end there.
        """
        last_payment = self.trade_set.last_day
        return self.last_exposed_day if daily and last_payment else last_payment

    def markets(self, simulated: SimulatedMarket) -> tuple[SimulatedMarket, SimulatedMarket]:
        """The market just before the default, and just after it."""
        before = simulated.before_default(self.jumps, self.credit)
        return before, before.after(self.jumps)


def close_out_sets(
    book: Book, netting_sets: Sequence[NettingSetBook], mitigation: str
) -> tuple[CloseOutSet, ...]:
    """The netting sets as they stand at one of the `MITIGATION_LEVELS`."""
    return tuple(
        CloseOutSet(
            netting_set.trade_set,
            netting_set.terms.netting and (mitigation != "gross" or len(netting_set.trades) == 1),
            collateral.Agreement.of(netting_set, book.scenario)
            if mitigation == AS_AGREED
            else None,
        )
        for netting_set in netting_sets
    )


def _currency_moves(
    before: SimulatedMarket, at_default: SimulatedMarket, terms: collateral.Agreement, rows: int
) -> dict[str, FloatArray]:
    """For each foreign currency of the collateral: its price at close-out, over that on the margin
    date, or today if margin is never called. Shaped (rows, paths).
    """
    valued_on = before.home.on(terms.lag) if terms.is_margined else np.zeros_like(before.days)
    return {
        name: at_default.prices(name, before.days, rows) / before.prices(name, valued_on, rows)
        for name in terms.security.currencies - {before.market.home}
    }


def margin_market(block: DateBlock, terms: collateral.Agreement) -> tuple[SimulatedMarket, slice]:
    """The market on the dates whose margin values a block's calls read, and its own among them."""
    before, after = collateral.BRIDGE_DATES if terms.has_memory else (0, 0)
    first = min(before, block.first)
    return block.widened(before, after), slice(first, first + block.stop - block.first)


def carried_balance(block: DateBlock, account: Hashable, terms: collateral.Agreement) -> FloatArray:
    """A copy of the variation margin that the block before left under this key. The next block
    finds it as it is changed in place.
    """
    if block.first:
        balance: FloatArray = block.carried_in[account].copy()
    else:
        balance = collateral.opening_balance(terms, block.whole.sampling.paths)
    if not block.is_last:
        block.carried_out[account] = balance
    return balance


def _one_close_out(block: DateBlock, close_out_set: CloseOutSet) -> CloseOut:
    trade_set, terms = close_out_set.trade_set, close_out_set.agreement
    if block.first and block.simulated.days[0] >= close_out_set.last_exposed_day:
        return np.zeros((0, block.whole.sampling.paths)), None
    before, at_default = close_out_set.markets(block.simulated)
    if not close_out_set.netting:
        return pricer.gross_values(at_default, trade_set)
    value = pricer.netted_values(at_default, trade_set)
    if not terms:
        return value, None
    wider, rows = margin_market(block, terms)
    wider, after_jumps = close_out_set.markets(wider)
    margin = pricer.margin_values(wider, trade_set, terms.lag)
    if close_out_set.jumps:
        margin = replace(margin, due=pricer.margin_values(after_jumps, trade_set, terms.lag).due)
    paid, called = collateral.expected_payments(before.market, trade_set), None
    if terms.security.dynamic:
        whole = close_out_set.markets(block.whole)[0]
        today = dynamic_margin.deviation_today(whole, trade_set, terms.lag)
        fitted = dynamic_margin.deviations(before, trade_set, terms.lag)
        called = dynamic_margin.at_last_call(fitted, today, terms.security.dynamic)
    balance = carried_balance(block, close_out_set.digest, terms)
    left = collateral.uncovered(value, margin, terms, paid, balance, rows)
    return collateralised((before, at_default), terms, value, margin.due[rows], left, called)


def collateralised(
    markets: tuple[SimulatedMarket, SimulatedMarket],
    terms: collateral.Agreement,
    value: FloatArray,
    due: FloatArray,
    left: FloatArray,
    called: tuple[Floats, Floats] | None,
) -> CloseOut:
    """One netting set's close-out after initial margin and haircuts.

    `left` is what variation margin leaves `uncovered` of its `value` and the flows `due`, and is
    overwritten. `called` is its dynamic margin held and posted at each last call.
    """
    balance: Floats = 0.0
    if terms.security.variation_assets:
        balance = -left if terms.flows_paid else due - left
        balance[: len(value)] += value
    moves = _currency_moves(*markets, terms, len(left))
    return secured(left, *terms.security.cover(balance, moves, called or (0.0, 0.0)))


def _summed_close_out(block: DateBlock, sets: tuple[CloseOutSet, ...]) -> CloseOut:
    net, exposure = np.zeros((2, block.stop - block.first, block.whole.sampling.paths))
    rows = 0
    for close_out_set in sets:
        value, positive = _one_close_out(block, close_out_set)
        net[: len(value)] += value
        exposure[: len(value)] += np.maximum(value, 0.0) if positive is None else positive
        rows = max(rows, len(value))
    return net[:rows], exposure[:rows]


def close_out(block: DateBlock, sets: tuple[CloseOutSet, ...]) -> CloseOut:
    """These netting sets on a block of dates. They do not offset one another: their exposures add
    up. The arrays are shared, so never change them in place.

    A collateral balance is carried forward, so ask for the same sets in every block.
    """
    if (key := tuple(each.digest for each in sets)) not in block.last_result:
        block.last_result.clear()
        block.last_result[key] = (
            _one_close_out(block, sets[0]) if len(sets) == 1 else _summed_close_out(block, sets)
        )
    found: CloseOut = block.last_result[key]
    return found


def exposed_dates(simulated: SimulatedMarket, sets: tuple[CloseOutSet, ...]) -> int:
    """How many of the market's dates come before the sets' exposure ends."""
    return int(np.searchsorted(simulated.days, max(each.last_exposed_day for each in sets)))


def close_out_on(
    simulated: SimulatedMarket, sets: tuple[CloseOutSet, ...], row: int
) -> tuple[FloatArray, FloatArray]:
    """The net amount and the exposure on each path, on the market's date of this number."""
    with date_blocks(simulated, row + 1) as blocks:
        for block in blocks:
            net, positive = close_out(block, sets)
    if (row := row - block.first) >= len(net):
        return np.zeros(net.shape[1]), np.zeros(net.shape[1])
    return net[row].copy(), np.maximum(net[row] if positive is None else positive[row], 0.0)


def _joined(parts: Sequence[Profile]) -> Profile:
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Profile(*map(np.concatenate, columns))


@stage
def measure_close_out(
    simulated: SimulatedMarket, sets: tuple[CloseOutSet, ...], quantile: float | None
) -> Profile:
    """The profile of these netting sets together, on the simulated market's days."""
    parts = []
    with date_blocks(simulated, exposed_dates(simulated, sets)) as blocks:
        for block in blocks:
            some = block.simulated
            parts.append(
                measure(some.days, *close_out(block, sets), pricer.deflators(some), quantile)
            )
    return parts[0] if some is simulated else _joined(parts).on(simulated.days)
