"""One counterparty's CVA and DVA, with all that the tables show of them, as one cached result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.xva import allocation
from engine.analyses.xva.by_step import by_step, step_days
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.methods import methods, risky_annuity
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage


@dataclass(frozen=True)
class PricedName:
    """A counterparty's figures. The first three have a row for each of its netting sets.

    amounts    CVA, independent CVA, DVA and independent DVA, shaped (sets, 4, batches)
    annuities  the value of 1 a year on the running notional, while the counterparty survives
    values     today's risk-free value
    ends       the last day of each step of the grid
    steps      `by_step` for the counterparty and then for the bank, shaped (12, steps)
    methods    each of `METHODS`, by batch
    """

    amounts: FloatArray
    annuities: FloatArray
    values: FloatArray
    ends: IntArray
    steps: FloatArray
    methods: FloatArray


@stage
def price_name(pair: Relationship, grid: IntArray) -> PricedName:
    """One counterparty's figures, with its profile on `grid`: the days of the book's step."""
    first, sets = pair.book.scenario.xva.first_to_default, pair.netting_sets
    theirs, ours = ([pair.losses(each, side, first) for each in sets] for side in (THEIRS, OURS))
    amounts = np.array(
        [
            np.sum([own.linked, own.independent, banks.linked, banks.independent], axis=1)
            for own, banks in zip(theirs, ours, strict=True)
        ]
    )
    days, (cva, _, dva, _) = step_days(pair, grid), amounts.sum(axis=0)
    return PricedName(
        amounts,
        np.array([risky_annuity(pair.book, [each], pair.them.credit) for each in sets]),
        np.array([each.values.sum() for each in sets]),
        days[1:],
        np.vstack([by_step(pair, pair.them, theirs, days), by_step(pair, pair.us, ours, days)]),
        methods(pair, cva, dva),
    )


@stage
def allocate_name(pair: Relationship) -> list[dict[str, Any]]:
    """The rows of `trade_xva` for each of a counterparty's netting sets."""
    return [allocation.allocate(pair, each) for each in pair.netting_sets]
