"""What every method for exposure at default gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, ratio
from engine.analyses.tables import Tables
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.sampling import BATCHES

_NO_JUMP = "A put on a share tied to the counterparty needs its strike and underlying_price."


def supervisory_discount(maturity: Floats) -> FloatArray:
    """The supervisory discount factor (1 − e^(−0.05 M)) / (0.05 M), for M in years."""
    exponent = rules.SUPERVISORY_RATE * np.asarray(maturity)
    return np.asarray(-np.expm1(-exponent) / exponent)


def blank_like(values: Any, figure: Any) -> Any:
    """`values`, but NaN wherever `figure` is."""
    return np.where(np.isnan(figure), np.nan, values)


@dataclass(frozen=True)
class Exposures:
    """Arrays over the rows of netting_sets that are in use. An EAD is NaN where there is a reason.

    `maturity` has its floor, and `irb_maturity` its five-year cap too. `discounted` is
    Σ M·EAD·DF, on which the CVA charges rest. `full_loss` is the part of `ead` whose LGD is 100%.
    `noise`, shaped (netting sets, batches), holds each batch's departure from `ead`.
    """

    ead: FloatArray
    maturity: FloatArray
    irb_maturity: FloatArray
    discounted: FloatArray
    full_loss: FloatArray
    noise: FloatArray
    reasons: list[str]
    tables: Callable[[], Tables]

    @classmethod
    def of(
        cls,
        sets: RegulatoryNettingSets,
        ead: FloatArray,
        reasons: list[str],
        tables: Callable[[], Tables],
        modelled: tuple[FloatArray, FloatArray] | None = None,
    ) -> "Exposures":
        """Each agreement's exposures, from the EAD of each of its regulatory netting sets.

        A specific wrong-way trade's value at default replaces its EAD. `modelled` holds IMM's own
        maturities, and its noise, for each regulatory netting set.
        """
        rows, maturity = sets.trades.rows, sets.maturity
        ead = np.where(sets.wrong_way, sets.total(rows["jump_to_default"]), ead)
        unvalued = sets.by_set(sets.wrong_way & np.isnan(ead))
        reasons = [r or (_NO_JUMP if n else "") for r, n in zip(reasons, unvalued, strict=True)]
        noise = np.zeros((len(sets.terms), BATCHES))
        if modelled:
            short_term = sets.least_maturity < rules.IRB_MATURITY["least"]  # CRE53.21
            maturity = np.where(sets.wrong_way | short_term, maturity, modelled[0])
            np.add.at(noise, sets.set_of, np.where(sets.wrong_way[:, None], 0.0, modelled[1]))
        irb_maturity = np.clip(maturity, sets.least_maturity, rules.IRB_MATURITY["most"])
        if sets.rulebook.caps_maturity_at_longest:
            maturity = np.minimum(maturity, sets.longest_maturity)
        maturity = np.maximum(maturity, sets.least_maturity)
        discount = supervisory_discount(maturity)
        if modelled:
            discount = np.where(sets.wrong_way, discount, 1.0)
        total = np.where(list(map(bool, reasons)), np.nan, sets.by_set(ead))
        weights = np.where(total[sets.set_of] == 0, 1.0, ead)

        def average(years: FloatArray) -> FloatArray:
            return ratio(sets.by_set(weights * years), sets.by_set(weights), np.nan)

        protection = sets.wrong_way & (rows["asset_class"] == "credit").to_numpy()[sets.first_trade]
        return cls(
            total,
            average(maturity),
            average(irb_maturity),
            blank_like(sets.by_set(maturity * ead * discount), total),
            sets.by_set(np.where(protection, ead, 0.0)),
            noise,
            reasons,
            tables,
        )

    def where(self, kept: Any, other: "Exposures") -> "Exposures":
        """These exposures for the netting sets that `kept` marks, and the other's for the rest."""
        figures: dict[str, Any] = {
            name: np.where(kept, getattr(self, name), getattr(other, name))
            for name in ("ead", "maturity", "irb_maturity", "discounted")
        }
        noise = np.where(kept[:, None], self.noise, other.noise)
        reasons = [(self if k else other).reasons[at] for at, k in enumerate(kept)]
        return replace(self, **figures, noise=noise, reasons=reasons)
