"""Whether a netting set's paths and one block of its values fit in memory, judged beforehand."""

from collections.abc import Sequence

from engine.analyses.book.agreements import dynamic_margins, margins_in_use
from engine.analyses.book.book import NettingSetBook
from engine.models.cir import STEP_DAYS, Cir
from engine.models.levy import KNOT
from engine.pricing.date_blocks import dates_a_block
from engine.pricing.simulated_market import CREDIT_SPAN, SimulatedMarket
from engine.runtime import memory
from engine.scenario import InputError
from engine.scenario.faults import SETTINGS, refusal, shorten
from engine.trades.options import CreditSwap

_ARRAYS, _FOR_MARGIN, _FOR_DYNAMIC_MARGIN, _FOR_OPTIONS = 6, 4, 6, 8
"""How many arrays of a block's size are alive at once in exposure and CVA, as measured: for swaps,
and what margin adds, and options or foreign currencies. The peak comes while CVA is allocated.
"""
_WHILE_LAID = 3
"""While correlated paths are simulated, so many more arrays of one factor's size are alive."""
_AMPLE_ARRAYS = 64
"""Room for so many arrays, with a row for each date and each stored step, needs no closer look."""
_REMEDY = "Use fewer paths, or give Wrongway more memory."


def out_of_memory() -> InputError:
    """The error to report in place of a `MemoryError`."""
    return refusal(SETTINGS, "needs more memory than there is", _REMEDY, "simulation.paths")


def _arrays(netting_set: NettingSetBook) -> int:
    count, terms = _ARRAYS, netting_set.terms
    if margins_in_use(terms):
        count += _FOR_MARGIN + (_FOR_DYNAMIC_MARGIN if dynamic_margins(terms) else 0)
    if not netting_set.trade_set.is_ladder_in(netting_set.market.home):
        count += _FOR_OPTIONS
    return count


def _stored_bytes(
    netting_sets: Sequence[NettingSetBook], simulated: SimulatedMarket, hazard_rates: int
) -> tuple[int, int]:
    """What one path takes up in the largest risk factor that these netting sets read, and in all.

    A Gaussian factor and its integral are stored on each knot, for one path of an antithetic pair.
    A square-root process is also stored on each of its own steps, for every path, and takes as much
    again while it is simulated.
    """
    market, last_day = simulated.market, simulated.home.last_day
    traded = {market.home}.union(*(each.assets for each in netting_sets))
    models = [market.model(currency) for currency in market.currencies if currency in traded]
    options = (option for each in netting_sets for _, option in each.trade_set.options)
    names = hazard_rates + len({each.name for each in options if isinstance(each, CreditSwap)})
    gaussian = 8 * (last_day // KNOT + 2)
    square_root = 8 * ((last_day + (CREDIT_SPAN if names else KNOT)) // STEP_DAYS)

    sizes = [m.factors * gaussian + (square_root if isinstance(m, Cir) else 0) for m in models]
    sizes += [gaussian for asset in market.assets if asset.name in traded]
    sizes += [gaussian + square_root] * names
    while_laid = _WHILE_LAID * gaussian if len(sizes) > 1 else 0
    if names or any(isinstance(model, Cir) for model in models):
        while_laid += square_root
    return max(sizes) + while_laid, sum(sizes) + while_laid


def check_room(
    netting_sets: Sequence[NettingSetBook], simulated: SimulatedMarket, hazard_rates: int = 0
) -> None:
    """Raises `InputError` if these netting sets cannot be valued on this market's paths, beside so
    many simulated hazard rates of the parties.
    """
    paths, dates, room = simulated.sampling.paths, len(simulated.days), memory.working_bytes()
    if 8 * _AMPLE_ARRAYS * paths * (dates + int(simulated.days[-1]) // STEP_DAYS) <= room:
        return
    arrays = max(map(_arrays, netting_sets))
    largest, every = _stored_bytes(netting_sets, simulated, hazard_rates)

    def fits(count: int) -> bool:
        """Blocks hold the paths of every factor, while a single block takes them in turn."""
        if (at_once := dates_a_block(count, dates)) == dates:
            return count * (largest + 8 * dates * arrays) <= room
        return count * (every + 8 * at_once * arrays) + memory.scratch_bytes() <= room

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
