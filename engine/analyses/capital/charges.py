"""What every CVA charge gives, and the hedges that it may count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.counterparties import Obligor, spread_weight
from engine.analyses.tables import Tables
from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import BATCHES
from engine.scenario.capital import vocabulary
from engine.scenario.capital.rows import CvaHedge


@dataclass(frozen=True)
class Charge:
    """A CVA capital charge, or the reason why there is none.

    `noise` is each batch's departure from `capital`. `terms` are the parts under the root.
    """

    capital: float
    noise: FloatArray = field(default_factory=lambda: np.zeros(BATCHES))
    reason: str = ""
    terms: Mapping[str, float] = field(default_factory=dict)
    tables: Tables = field(default_factory=dict)

    @classmethod
    def missing(cls, reason: str) -> "Charge":
        """A charge that cannot be computed: its figures are NaN, and `reason` says why."""
        return cls(np.nan, np.full(BATCHES, np.nan), reason)

    def with_carve_out(self, formula: "Charge") -> "Charge":
        """This simulated charge, plus a formula's charge on the netting sets that it leaves out."""
        return Charge(
            self.capital + formula.capital,
            self.noise + formula.noise,
            " ".join(filter(None, (self.reason, formula.reason))),
            {**self.terms, "carved_out": formula.capital},
            self.tables | formula.tables,
        )


def noise_of(figure: Callable[[FloatArray], float], batches: FloatArray) -> FloatArray:
    """Each batch's departure in a figure of the mean over the last axis, to first order."""
    mean, step = batches.mean(axis=-1), 1e-3
    gaps = np.moveaxis(batches, -1, 0) - mean
    if not np.ptp(batches, axis=-1).any():
        return np.zeros(BATCHES)
    base = figure(mean)
    return np.array([(figure(mean + step * gap) - base) / step for gap in gaps])


@dataclass(frozen=True)
class Hedge:
    """A CVA hedge, with the grade and sector that the rules give it.

    `hedged` is the counterparty that it covers, or None for an index. `name` names the risk factor
    that the CDS moves with.
    """

    row: CvaHedge
    hedged: Obligor | None
    name: str
    grade: str | None
    sector: str

    @classmethod
    def of(cls, row: CvaHedge, covered: Mapping[str, Obligor]) -> "Hedge":
        """The hedge in a row. A blank rating or sector is that of its reference or counterparty."""
        party = covered.get(row.counterparty or "")
        if party and row.relation == "same_name":
            return cls(row, party, party.name, party.grade, party.sector)
        name = row.reference or f"reference of {row.hedge_id}"
        like = covered.get(name, party)
        grade = vocabulary.grade(row.rating) if row.rating or not like else like.grade
        sector = vocabulary.sector(row.sector or "") or (like.sector if like else "other")
        return cls(row, party, name, grade, sector)

    @property
    def basic_weight(self) -> float:
        """The hedge's risk weight in BA-CVA."""
        weight = spread_weight(self.sector, self.grade)
        if self.hedged:
            return weight
        stated = self.row.index_weight
        return rules.BA_CVA_INDEX_SCALAR * (weight if stated is None else stated)

    @property
    def sa_cva_sector(self) -> str:
        """An index in one sector is a single name of that sector's bucket (MAR50.50)."""
        return "index" if not self.hedged and self.sector == "other" else self.sector

    @property
    def eligible_in_2011(self) -> bool:
        """Whether the 2011 charges count it: only a CDS on the counterparty itself or an index."""
        return self.row.relation in ("same_name", "index")


def hedges_in_use(rows: Sequence[CvaHedge], covered: Mapping[str, Obligor]) -> list[Hedge]:
    """The hedges on the `covered` counterparties, and those on an index if there are any."""
    return [
        Hedge.of(row, covered)
        for row in rows
        if row.counterparty in covered or (row.relation == "index" and covered)
    ]
