"""CDS spreads as risk factors: whose curve serves, and sensitivities to it."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.charges import Hedge
from engine.analyses.credit.curves import USUAL_RECOVERY, CreditCurves
from engine.market import cds, dates
from engine.market.credit import CreditCurve
from engine.market.curves import Curve
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import InputError

_NO_CURVE = "It needs a credit curve: credit_spreads, a hazard_rate or a credit_model."
_HIGHEST_HAZARD = 2.0


def usable_curve(credit: CreditCurves, name: str) -> CreditCurve | str:
    """A name's curve, or the reason why spreads cannot be taken from it."""
    try:
        curve = credit.curve(name)
    except InputError as error:
        return str(error.faults[0])
    if curve is None:
        return _NO_CURVE
    if curve.cds_lgd <= 0:
        return "With a recovery of 100% it has no spread to move."
    if curve.cumulative_hazard(5.0) > 5 * _HIGHEST_HAZARD:
        return "It is so near default that its longer spreads cannot move on their own."
    return curve


def hedge_curve(credit: CreditCurves, hedge: Hedge) -> CreditCurve | str:
    """The reference's own, else a flat one at the hedge's spread, else the counterparty's."""
    row = hedge.row
    if credit.source(hedge.name):
        return usable_curve(credit, hedge.name)
    if row.spread is not None:
        hazard = row.spread / (1 - USUAL_RECOVERY) * dates.YEAR / 360
        return credit.on_cds_dates(CreditCurve.flat(min(hazard, _HIGHEST_HAZARD), USUAL_RECOVERY))
    if hedge.hedged:
        return usable_curve(credit, hedge.hedged.name)
    return "This hedge needs a spread, or a reference that is in credit_spreads."


def _raised_by_tenor(
    today: date, curve: CreditCurve, discount: Curve
) -> tuple[CreditCurve, list[CreditCurve], FloatArray]:
    """The curve with a pillar at each of SA-CVA's tenors; that curve with the hazard rate raised
    up to each tenor from the one before; and, a row for each of those, what the par spreads gain.
    """
    ends = np.array([cds.maturity_time(today, tenor, curve) for tenor in rules.SPREAD_TENORS])
    times = np.union1d(ends, curve.times)
    starts = np.append(0.0, times[:-1])
    hazards, segment = curve.hazard_rate(starts), np.searchsorted(ends[:-1], starts, "right")
    bump = rules.BUMPS["spread"] / curve.cds_lgd
    bumped = [
        replace(curve, times=times, hazard_rates=hazards + bump * (segment == k))
        for k in range(len(ends))
    ]
    base, tenors = replace(curve, times=times, hazard_rates=hazards), rules.SPREAD_TENORS
    levels = np.array([cds.par_spreads(today, tenors, each, discount) for each in bumped])
    return base, bumped, levels - cds.par_spreads(today, tenors, base, discount)


def spread_deltas(
    value: Callable[[CreditCurve], FloatArray], today: date, curve: CreditCurve, discount: Curve
) -> FloatArray:
    """d value / d par spread at each of SA-CVA's tenors, the other four being held.

    The hazard rate is raised between each pair of tenors, by about 1 bp of spread, and the changes
    are solved for the par spreads. Bumping a spread itself could ask for a negative hazard rate.
    """
    base, others, moves = _raised_by_tenor(today, curve, discount)
    return np.asarray(
        np.linalg.solve(moves, np.array(list(map(value, others))) - value(base)), float
    )


def in_parallel(today: date, curve: CreditCurve, discount: Curve) -> tuple[CreditCurve, FloatArray]:
    """The curve with a pillar at each of SA-CVA's tenors, and what each of its hazard rates gains
    for a unit of par spread at all of those tenors.
    """
    base, others, moves = _raised_by_tenor(today, curve, discount)
    rises = np.array([each.hazard_rates - base.hazard_rates for each in others])
    return base, np.linalg.solve(moves, rises).sum(axis=0)


def _maturity(today: date, years: float) -> date:
    anniversary = dates.add_tenor(today, "1Y", int(years))
    return anniversary + timedelta(round(years % 1 * dates.YEAR))


def maturity_years(today: date, tenor: str, curve: CreditCurve) -> float:
    """The `maturity_years` of a hedge that is today's CDS of this tenor on this name."""
    if not curve.cds.standard:
        return dates.tenor_years(tenor)
    end = cds.maturity(today, tenor, standard=True)
    whole = end.year - today.year - ((end.month, end.day) < (today.month, today.day))
    return round(whole + (end - dates.add_tenor(today, "1Y", whole)).days / dates.YEAR, 3)


@stage
def protection_deltas(today: date, years: float, curve: CreditCurve, discount: Curve) -> FloatArray:
    """The `spread_deltas` of CDS protection on a notional of 1, bought at par for `years`."""
    maturity = _maturity(today, years)
    premium = cds.par_spread(today, maturity, curve, discount)

    def value(bumped: CreditCurve) -> FloatArray:
        protection, annuity = cds.legs(today, maturity, bumped, discount)
        return np.asarray(protection - premium * annuity)

    return spread_deltas(value, today, curve, discount)


def protection_risk(today: date, years: float, curve: CreditCurve, discount: Curve) -> FloatArray:
    """For a notional of 1 at par: the gain on 1 bp, and that gain per bp times the spread in bp."""
    protection, annuity = cds.legs(today, _maturity(today, years), curve, discount)
    return np.array([1e-4 * annuity, protection])
