"""What stands to be lost to one netting set or several, with or without netting and collateral."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure import collateral
from engine.analyses.exposure.measures import Profile, measure
from engine.pricing import pricer
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, stage

MITIGATION_LEVELS = ("gross", "netted", "collateralised")
"""Each applies one more of the agreed mitigants, so the last is the exposure as agreed."""
AS_AGREED = MITIGATION_LEVELS[-1]


@dataclass(frozen=True)
class CloseOutSet(Digested):
    """All that the exposure to a netting set depends on, and no more.

    `jumps` are the assets that drop at default, and by what share. Collateral predates them.
    """

    trade_set: TradeSet
    netting: bool
    agreement: collateral.Agreement | None
    jumps: tuple[tuple[str, float], ...] = ()


def close_out_sets(
    book: Book, netting_sets: Sequence[NettingSetBook], basis: str
) -> tuple[CloseOutSet, ...]:
    flows = book.scenario.simulation.margin_period_flows
    return tuple(
        CloseOutSet(
            netting_set.trade_set,
            netting_set.terms.netting and (basis != "gross" or len(netting_set.trades) == 1),
            collateral.Agreement.of(netting_set.terms, flows)
            if netting_set.terms.margined and basis == "collateralised"
            else None,
        )
        for netting_set in netting_sets
    )


def _one_close_out(
    simulated: SimulatedMarket, close_out_set: CloseOutSet
) -> tuple[FloatArray, FloatArray | None]:
    trade_set, terms, at_default = (
        close_out_set.trade_set,
        close_out_set.agreement,
        simulated.after(close_out_set.jumps),
    )
    if not close_out_set.netting:
        return pricer.gross_values(at_default, trade_set)
    value = pricer.netted_values(at_default, trade_set)
    if terms:
        margin = pricer.margin_values(simulated, trade_set, terms.lag)
        if close_out_set.jumps:
            margin = replace(margin, due=pricer.margin_values(at_default, trade_set, terms.lag).due)
        value = collateral.uncovered(value, margin, terms)
    return value, None


def close_out(
    simulated: SimulatedMarket, held: tuple[CloseOutSet, ...]
) -> tuple[FloatArray, FloatArray | None]:
    """On each date and path: the net amount, and the exposure if that is not simply net⁺.

    Netting sets do not offset one another: their exposures add up.
    """
    if len(held) == 1:
        return _one_close_out(simulated, held[0])
    net, exposure = np.zeros((2, len(simulated.days), simulated.sampling.paths))
    rows = 0
    for close_out_set in held:
        value, positive = _one_close_out(simulated, close_out_set)
        net[: len(value)] += value
        exposure[: len(value)] += np.maximum(value, 0.0) if positive is None else positive
        rows = max(rows, len(value))
    return net[:rows], exposure[:rows]


@stage
def measure_close_out(
    simulated: SimulatedMarket, held: tuple[CloseOutSet, ...], quantile: float
) -> Profile:
    return measure(*close_out(simulated, held), pricer.deflators(simulated), quantile)


def profile(book: Book, netting_sets: Sequence[NettingSetBook], basis: str = AS_AGREED) -> Profile:
    held = close_out_sets(book, netting_sets, basis)
    return measure_close_out(book.simulated, held, book.scenario.simulation.quantile)
