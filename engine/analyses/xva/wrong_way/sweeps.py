"""One counterparty's adjustments as dependence, or the bank's own credit, moves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyses.tables import estimate, stack
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.methods import par_spreads
from engine.analyses.xva.wrong_way import hazard, links
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.analyses.xva.wrong_way.formulas import TAUS
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track

SWINGS = (-2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0)
"""b times a standard deviation of the value."""
CORRELATIONS = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9)
_OWN_FACTORS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0)


def _cva(pair: Relationship, link: links.Link) -> dict[str, FloatArray]:
    linked = replace(pair, them=replace(pair.them, link=link, link_known=True))
    return estimate("cva", linked.total(THEIRS))


def by_tau(pair: Relationship) -> pd.DataFrame:
    """CVA under each copula, at equal Kendall's τ."""
    freedom = pair.book.scenario.xva.degrees_of_freedom
    return stack(
        {"family": family, "tau": tau} | _cva(pair, links.with_tau(family, tau, freedom))
        for family in track(links.COPULAS, "Comparing copulas")
        for tau in TAUS
    )


def value_deviation(pair: Relationship) -> float:
    """The largest standard deviation of a value that drives the hazard rate; 1 if none moves."""
    drivers = (pair.driver(netting_set, THEIRS) for netting_set in pair.netting_sets)
    largest = max(map(hazard.value_deviation, drivers))
    return largest if largest > 1e-9 else 1.0


def by_swing(pair: Relationship) -> pd.DataFrame:
    """CVA as the hazard link strengthens. A swing is b times the deviation of the trades' value."""
    deviation = value_deviation(pair)
    return stack(
        {"swing": swing, "b": swing / deviation} | _cva(pair, links.HazardLink(swing / deviation))
        for swing in track(SWINGS, "Moving the hazard rate's link")
    )


def by_market_correlation(pair: Relationship, factor: str) -> pd.DataFrame:
    """CVA as its simulated hazard rate's correlation with one factor moves, as far as it can.

    It has no rows if the other correlations allow none of the values that are tried.
    """
    factors, row, credit = pair.credit_factors, pair.them.row, pair.them.credit
    assert row and credit
    name = row.counterparty
    stated = factors.market_correlations(name)
    values = sorted({*CORRELATIONS, stated.get(factor, 0.0)})
    rows = [
        {"correlation": rho} | _cva(pair, factors.intensity(name, credit, stated | {factor: rho}))
        for rho in track(values, "Moving the hazard rate's correlation")
        if factors.allows(stated | {factor: rho})
    ]
    return stack(rows) if rows else pd.DataFrame()


def by_default_correlation(pair: Relationship, reference: str) -> pd.DataFrame:
    """CVA as the correlation of its default time with a reference name's moves."""

    def cva(rho: float) -> dict[str, FloatArray]:
        tied_to = tuple((dict(pair.them.tied_to) | {reference: rho}).items())
        return estimate(
            "cva", replace(pair, them=replace(pair.them, tied_to=tied_to)).total(THEIRS)
        )

    return stack(
        {"correlation": rho} | cva(rho) for rho in track(CORRELATIONS, "Tying the two defaults")
    )


def by_own_credit(pairs: list[Relationship]) -> pd.DataFrame:
    """The book's adjustments as the bank's hazard rates are multiplied. It must have a curve."""
    bank, book = pairs[0].us, pairs[0].book
    assert bank.credit
    rows = []
    for factor in track(_OWN_FACTORS, "Moving the bank's credit"):
        credit = replace(bank.credit, hazard_rates=factor * bank.credit.hazard_rates)
        moved = [replace(pair, us=replace(bank, credit=credit)) for pair in pairs]
        cva, dva = (
            sum(each.total(side).mean() for each in track(moved, "Pricing default"))
            for side in (THEIRS, OURS)
        )
        spreads = par_spreads(book.scenario.valuation_date, credit, book.simulated.model.curve)
        spread = 1e4 * np.interp(5.0, *spreads)
        rows.append(
            {"factor": factor, "own_spread_bp": spread, "cva": cva, "dva": dva, "bcva": cva - dva}
        )
    return stack(rows)
