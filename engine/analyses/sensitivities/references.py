"""CVA's sensitivities to the credit of the names on which its trades buy or sell protection.

Only the exposure moves. A name that is also a counterparty keeps its own probability of default.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.book.credit_factors import CreditFactors
from engine.analyses.capital.parameters import BUMPS
from engine.analyses.capital.spreads import in_parallel
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.sensitivities.bumps import Obligation
from engine.analyses.sensitivities.hazard_processes import traded_processes
from engine.analyses.sensitivities.revaluation import Bump, cva_changes
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.runtime.arrays import FloatArray
from engine.trades.contract import ReferenceName

_SHARE_OF_SPREAD = 0.1
"""Spreads are shifted up and down by this share of the lowest five-year spread. A shift of 1 bp
would change the default date on too few paths to be measured. MAR50.47 allows another size."""


def reference_curves(owed: Iterable[Obligation]) -> dict[str, CreditCurve]:
    """The credit curve of each reference name of their live CDS trades."""
    return {
        name: netting_set.context.reference(name).credit
        for each in owed
        for netting_set in each.netting_sets
        for name in traded_processes([netting_set])
    }


def reference_sensitivities(
    owed: Sequence[Obligation], curves: Mapping[str, CreditCurve], most_paths: int | None
) -> dict[str, FloatArray]:
    """The summed CVA's "delta" and "vega" by batch, as these reference names move together.

    Delta is for a unit of par spread at every tenor, and vega for a relative unit of volatility.
    """
    book = owed[0].book
    market, today = book.simulated.market, book.scenario.valuation_date
    factors, discount = (
        CreditFactors(CreditCurves(book.scenario), market),
        book.simulated.model.curve,
    )
    slopes = {name: in_parallel(today, curve, discount) for name, curve in curves.items()}
    lowest = min(cds.par_spread(today, "5Y", curve, discount) for curve in curves.values())
    up = max(_SHARE_OF_SPREAD * lowest, BUMPS["spread"])
    # No hazard rate may fall below zero.
    fastest = max(np.max(s / np.maximum(c.hazard_rates, 1e-100)) for c, s in slopes.values())
    down = min(up, 0.5 / float(fastest))

    def bump(shift: float, volatility_factor: float) -> Bump:
        names = []
        for name, (curve, slope) in slopes.items():
            credit = replace(curve, hazard_rates=curve.hazard_rates + shift * slope)
            credit = credit if shift else curves[name]
            process = factors.intensity(name, credit, volatility_factor=volatility_factor)
            names.append(ReferenceName(name, credit, process, None))
        return Bump(market, references=tuple(names))

    bumps = bump(up, 1.0), bump(-down, 1.0), bump(0.0, 1 + BUMPS["volatility"])
    exposed = [each for each in owed if traded_processes(each.netting_sets).keys() & curves.keys()]
    moved = [[True] * len(bumps)] * len(exposed)
    wider, tighter, wilder = cva_changes(exposed, bumps, moved, most_paths).sum(axis=0)
    return {"delta": (wider - tighter) / (up + down), "vega": wilder / BUMPS["volatility"]}
