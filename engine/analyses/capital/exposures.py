"""What every method for exposure at default gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, ratio
from engine.analyses.tables import Tables
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.sampling import BATCHES


def supervisory_discount(maturity: Floats) -> FloatArray:
    """DF = (1 − e^(−0.05 M)) / (0.05 M)"""
    exponent = rules.SUPERVISORY_RATE * np.asarray(maturity)
    return np.asarray(-np.expm1(-exponent) / exponent)


@dataclass(frozen=True)
class Exposures:
    """By netting set. An EAD is NaN where there is a reason.

    `maturity` is at least a year, and `irb_maturity` at most five too. `discounted` is
    Σ M·EAD·DF, on which the CVA charges rest. `noise` holds each batch's departure from `ead`.
    """

    ead: FloatArray
    maturity: FloatArray
    irb_maturity: FloatArray
    discounted: FloatArray
    noise: FloatArray
    reasons: list[str]
    tables: Callable[[], Tables]

    @classmethod
    def of(
        cls,
        units: RegulatoryNettingSets,
        ead: FloatArray,
        reasons: list[str],
        tables: Callable[[], Tables],
        modelled: tuple[FloatArray, FloatArray] | None = None,
    ) -> "Exposures":
        """From each unit's EAD. `modelled` holds IMM's own maturities, and its noise by unit."""
        maturity = np.maximum(
            modelled[0] if modelled else units.maturity, rules.IRB_MATURITY["least"]
        )
        discount = 1.0 if modelled else supervisory_discount(maturity)
        noise = np.zeros((len(units.terms), BATCHES))
        if modelled:
            np.add.at(noise, units.set_of, modelled[1])
        total = np.where(list(map(bool, reasons)), np.nan, units.by_set(ead))
        weights = np.where(total[units.set_of] == 0, 1.0, ead)

        def average(years: FloatArray) -> FloatArray:
            return ratio(units.by_set(weights * years), units.by_set(weights), np.nan)

        capped = average(np.minimum(maturity, rules.IRB_MATURITY["most"]))
        discounted = units.by_set(maturity * ead * discount) + 0 * total
        return cls(total, average(maturity), capped, discounted, noise, reasons, tables)
