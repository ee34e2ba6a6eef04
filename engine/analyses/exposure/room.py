"""Whether a netting set's values on every path and date fit in memory, judged before it is run."""

from collections.abc import Sequence

from engine.analyses.book.agreements import margins_in_use
from engine.analyses.book.book import MOST_PATH_DATES, NettingSetBook
from engine.runtime import memory
from engine.scenario import InputError
from engine.scenario.faults import SETTINGS, refusal, shorten

_ARRAYS, _MARGINED_ARRAYS = 4, 10
"""How many arrays shaped (dates, paths) are alive at once in exposure and CVA, as measured on
swaps. The peak comes while CVA is allocated to trades.
"""
_REMEDY = "Use fewer paths or a longer step, or give Wrongway more memory."


def out_of_memory() -> InputError:
    """The error to report in place of a `MemoryError`."""
    return refusal(SETTINGS, "needs more memory than there is", _REMEDY, "simulation.paths")


def check_room(netting_sets: Sequence[NettingSetBook], paths: int, dates: int) -> None:
    """Raises `InputError` if these netting sets cannot be held on so many paths and dates."""
    margined = any(margins_in_use(each.terms) for each in netting_sets)
    bytes_a_path = 8 * dates * (_MARGINED_ARRAYS if margined else _ARRAYS)
    allowed, room = 2 * MOST_PATH_DATES // dates, memory.working_bytes()
    if paths <= (most := min(allowed, room // bytes_a_path)):
        return
    name = shorten(netting_sets[0].terms.netting_set)
    problem = f"is above the {most:,} paths that fit on the {dates:,} dates of {name}"
    if most == allowed:
        raise refusal(SETTINGS, problem, "Use fewer paths.", "simulation.paths")
    problem += f", in the {room // memory.MEGABYTE:,} MB that there is to work in"
    raise refusal(SETTINGS, problem, _REMEDY, "simulation.paths")
