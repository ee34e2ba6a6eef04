"""What stands to be lost to one netting set or several, with or without netting and collateral."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure import collateral, dynamic_margin
from engine.analyses.exposure.measures import Profile, measure
from engine.analyses.exposure.security import secured
from engine.market.credit import CreditCurve
from engine.pricing import pricer
from engine.pricing.linear import MarginValues
from engine.pricing.simulated_market import Jumps, SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested, stage

MITIGATION_LEVELS = ("gross", "netted", "collateralised")
"""Each applies one more of the agreed mitigants, so the last is the exposure as agreed."""
AS_AGREED = MITIGATION_LEVELS[-1]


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


def _one_close_out(
    simulated: SimulatedMarket, close_out_set: CloseOutSet
) -> tuple[FloatArray, FloatArray | None]:
    trade_set, terms = close_out_set.trade_set, close_out_set.agreement
    before, at_default = close_out_set.markets(simulated)
    if not close_out_set.netting:
        return pricer.gross_values(at_default, trade_set)
    value = pricer.netted_values(at_default, trade_set)
    if not terms:
        return value, None
    margin = pricer.margin_values(before, trade_set, terms.lag)
    if close_out_set.jumps:
        margin = replace(margin, due=pricer.margin_values(at_default, trade_set, terms.lag).due)
    paid, called = collateral.expected_payments(before.market, trade_set), None
    if terms.security.dynamic:
        today = dynamic_margin.deviation_today(before, trade_set, terms.lag)
        fitted = dynamic_margin.deviations(before, trade_set, terms.lag)
        called = dynamic_margin.at_last_call(fitted, today, terms.security.dynamic)
    return collateralised((before, at_default), terms, value, margin, paid, called)


def collateralised(
    markets: tuple[SimulatedMarket, SimulatedMarket],
    terms: collateral.Agreement,
    value: FloatArray,
    margin: MarginValues,
    paid: FloatArray,
    called: tuple[Floats, Floats] | None,
) -> tuple[FloatArray, FloatArray | None]:
    """One netting set's `close_out` after collateral, from its values.

    `paid` is its `expected_payments`, and `called` its dynamic margin held and posted at each last
    call.
    """
    left = collateral.uncovered(value, margin, terms, paid)
    balance: Floats = 0.0
    if terms.security.variation_assets:
        balance = -left if terms.flows_paid else margin.due - left
        balance[: len(value)] += value
    moves = _currency_moves(*markets, terms, len(left))
    return secured(left, *terms.security.cover(balance, moves, called or (0.0, 0.0)))


def close_out(
    simulated: SimulatedMarket, sets: tuple[CloseOutSet, ...]
) -> tuple[FloatArray, FloatArray | None]:
    """On each date and path: the net amount, and the exposure if that is not simply net⁺.

    Netting sets do not offset one another: their exposures add up.
    """
    if len(sets) == 1:
        return _one_close_out(simulated, sets[0])
    net, exposure = np.zeros((2, len(simulated.days), simulated.sampling.paths))
    rows = 0
    for close_out_set in sets:
        value, positive = _one_close_out(simulated, close_out_set)
        net[: len(value)] += value
        exposure[: len(value)] += np.maximum(value, 0.0) if positive is None else positive
        rows = max(rows, len(value))
    return net[:rows], exposure[:rows]


@stage
def measure_close_out(
    simulated: SimulatedMarket, sets: tuple[CloseOutSet, ...], quantile: float | None
) -> Profile:
    """The profile of these netting sets together, on the simulated market's days."""
    net, exposure = close_out(simulated, sets)
    return measure(simulated.days, net, exposure, pricer.deflators(simulated), quantile)
