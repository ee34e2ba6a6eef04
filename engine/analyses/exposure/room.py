"""Whether a netting set's paths and one block of its values fit in memory, judged beforehand."""

from collections.abc import Sequence

from engine.analyses.book.agreements import margins_in_use
from engine.analyses.book.book import NettingSetBook
from engine.models.cir import STEP_DAYS, Cir
from engine.models.levy import KNOT
from engine.pricing.date_blocks import dates_a_block
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime import memory
from engine.scenario import InputError
from engine.scenario.faults import SETTINGS, refusal, shorten
from engine.trades.options import CreditSwap

_ARRAYS, _MARGINED_ARRAYS = 6, 12
"""How many arrays of a block's size are alive at once in exposure and CVA, as measured on swaps.
The peak comes while CVA is allocated to trades.
"""
_WHILE_LAID = 3
"""While correlated paths are simulated, so many more arrays of one factor's size are alive."""
_SURELY_FITS = 200_000
"""Paths × dates that need no closer look."""
_REMEDY = "Use fewer paths, or give Wrongway more memory."


def out_of_memory() -> InputError:
    """The error to report in place of a `MemoryError`."""
    return refusal(SETTINGS, "needs more memory than there is", _REMEDY, "simulation.paths")


def _stored_bytes(netting_sets: Sequence[NettingSetBook], simulated: SimulatedMarket) -> int:
    """What one path takes up, in all the risk factors that these netting sets read.

    A Gaussian factor and its integral are stored on each knot, for one path of an antithetic pair.
    A square-root process is also stored on each of its own steps, for every path.
    """
    market, last_day = simulated.market, simulated.home.last_day
    gaussian, square_root = 8 * (last_day // KNOT + 2), 8 * (last_day // STEP_DAYS + 2)
    traded = {market.home}.union(*(each.assets for each in netting_sets))
    models = [market.model(currency) for currency in market.currencies if currency in traded]
    options = (option for each in netting_sets for _, option in each.trade_set.options)
    names = len({option.name for option in options if isinstance(option, CreditSwap)})
    others = sum(asset.name in traded for asset in market.assets) + names
    factors = sum(model.factors for model in models) + others + (_WHILE_LAID if others else 0)
    return gaussian * factors + square_root * (names + sum(isinstance(m, Cir) for m in models))


def check_room(netting_sets: Sequence[NettingSetBook], simulated: SimulatedMarket) -> None:
    """Raises `InputError` if these netting sets cannot be valued on this market's paths."""
    paths, dates = simulated.sampling.paths, len(simulated.days)
    if paths * dates <= _SURELY_FITS:
        return
    margined = any(margins_in_use(each.terms) for each in netting_sets)
    stored, room = _stored_bytes(netting_sets, simulated), memory.working_bytes()

    def fits(count: int) -> bool:
        at_once = dates_a_block(count, dates)
        needed = count * (stored + 8 * at_once * (_MARGINED_ARRAYS if margined else _ARRAYS))
        return needed + (memory.scratch_bytes() if at_once < dates else 0) <= room

    if fits(paths):
        return
    while paths and not fits(paths):
        paths = int(0.98 * paths) // 50 * 50
    name = shorten(netting_sets[0].terms.netting_set)
    problem = (
        f"is above the {paths:,} paths that fit for {name}, in the "
        f"{room // memory.MEGABYTE:,} MB that there is to work in"
    )
    raise refusal(SETTINGS, problem, _REMEDY, "simulation.paths")
