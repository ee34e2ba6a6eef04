"""The advanced CVA charge of 2011: a multiple of VaR plus stressed VaR, on credit spreads alone."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.charges import Charge, Hedge, noise_of
from engine.analyses.capital.notes import summary
from engine.analyses.capital.simulation import (
    CALIBRATIONS,
    CURRENT,
    Simulation,
    exposure_reader,
    uncleared_sets,
)
from engine.analyses.capital.spread_var import LEAST_MOVES, PastMoves, StatedMoves
from engine.analyses.capital.spreads import hedge_curve, protection_risk, usable_curve
from engine.analyses.exposure.profiles import ExpectedExposure
from engine.analyses.xva.methods import par_spreads
from engine.analyses.xva.regulatory_cva import BASIS_POINT, regulatory_cs01, regulatory_cva
from engine.market.credit import CreditCurve
from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import BATCHES
from engine.scenario.faults import listing

_VOLATILITIES = dict(
    zip(CALIBRATIONS, ("spread_volatility", "stressed_spread_volatility"), strict=True)
)


def _cva_risk(
    book: Book,
    netting_sets: Sequence[NettingSetBook],
    curve: CreditCurve,
    read: Callable[[NettingSetBook], ExpectedExposure],
) -> FloatArray:
    """By batch: regulatory CVA, its parallel CS01, and its rise per relative spread move."""
    discount, total = book.simulated.model.curve, np.zeros((3, BATCHES))
    quotes = par_spreads(book.scenario.valuation_date, curve, discount)
    for netting_set in netting_sets:
        times, ee = read(netting_set).while_alive(netting_set.trade_set.last_day)
        if len(times) > 1:
            spreads = np.interp(times, *quotes)
            # The quotes' LGD turns spreads into defaults, and the claim's own LGD gives the loss.
            scaled = ee * discount.discount(times)[:, None] * (curve.lgd / curve.cds_lgd)
            inputs = times, spreads, curve.cds_lgd, scaled
            cs01 = regulatory_cs01(*inputs)
            total += regulatory_cva(*inputs), cs01.sum(axis=0), spreads @ cs01 / BASIS_POINT
    return total


def _history(simulation: Simulation, names: list[str]) -> PastMoves | str:
    """The moves, or why the history cannot serve. Blank if there is none."""
    history = simulation.source.spread_history
    if not history:
        return ""
    known = {row.name for row in history}
    if absent := [name for name in names if name not in known]:
        return f"The spread history lacks {listing(absent, 'and', 5)}."
    moves = PastMoves.of(history, names, simulation.source.valuation_date)
    if (count := len(moves.latest_year().days)) < LEAST_MOVES:
        return (
            f"The spread history has {count} moves of all names together in its last year up to "
            "the "
            f"valuation date, and a 99% VaR needs {LEAST_MOVES}."
        )
    return moves


def _volatilities(simulation: Simulation, names: list[str], key: str) -> FloatArray:
    parties, general = simulation.credit.parties, getattr(simulation.settings, key)
    own = (getattr(parties.get(name), key, None) for name in names)
    return np.array([general if each is None else each for each in own], float)


def advanced_charge(simulation: Simulation, hedges: Sequence[Hedge]) -> Charge:
    """The charge on the uncleared netting sets that can be simulated.

    Spread moves come from the history if that is complete, and from stated volatilities otherwise.
    """
    books: dict[str, Book] = {}
    for calibration in CALIBRATIONS:
        if isinstance(opened := simulation.book(calibration), str):
            return Charge.missing(opened)
        books[calibration] = opened
    hedges = [hedge for hedge in hedges if hedge.eligible_in_2011]
    parties = list(uncleared_sets(books[CURRENT]))
    found = [usable_curve(simulation.credit, name) for name in parties]
    found += [hedge_curve(simulation.credit, hedge) for hedge in hedges]
    curves = [each for each in found if isinstance(each, CreditCurve)]
    if len(curves) < len(found):
        subjects = [*parties, *(hedge.row.hedge_id for hedge in hedges)]
        return Charge.missing(summary(subjects, (f if isinstance(f, str) else "" for f in found)))

    names = list(dict.fromkeys([*parties, *(hedge.name for hedge in hedges)]))
    places = {name: at for at, name in enumerate(names)}
    is_index = np.arange(len(names)) >= len(parties)
    history = _history(simulation, names)
    today, discount = simulation.source.valuation_date, books[CURRENT].simulated.model.curve
    protection = np.zeros((len(names), 2))
    for hedge, curve in zip(hedges, curves[len(parties) :], strict=True):
        share = (
            1.0 if hedge.hedged or isinstance(history, PastMoves) else rules.UNMODELLED_INDEX_SHARE
        )
        risk = protection_risk(today, hedge.row.maturity_years, curve, discount)
        protection[places[hedge.name]] += share * hedge.row.notional * risk

    terms, noise, tables = {}, np.zeros(BATCHES), []
    for calibration, book in books.items():
        risks, read = np.zeros((len(names), 3, BATCHES)), exposure_reader(book, calibration)
        for at, netting_sets in enumerate(uncleared_sets(book).values()):
            risks[at] = _cva_risk(book, netting_sets, curves[at], read)
        net = risks[:, 2] - protection[:, 1:]
        moves: PastMoves | StatedMoves
        if isinstance(history, PastMoves):
            moves = (
                history.latest_year()
                if calibration == CURRENT
                else history.worst_year(net.mean(axis=1))
            )
            source = f"spread_history, {moves.days[0]} to {moves.days[-1]}"
            volatilities = moves.moves.std(axis=0, ddof=1) * np.sqrt(
                rules.BUSINESS_DAYS / rules.VAR["days"]
            )
        else:
            key, source = _VOLATILITIES[calibration], f"Stated volatilities. {history}".strip()
            volatilities = _volatilities(simulation, names, key)
            if np.isnan(volatilities).any():
                return Charge.missing(
                    f"It needs a spread_history or capital.{key}. {history}".strip()
                )
            loading = np.sqrt(simulation.settings.spread_correlation)
            moves = StatedMoves(volatilities, np.where(is_index, 1.0, loading))
        terms["var" if calibration == CURRENT else "stressed_var"] = moves.var(net.mean(axis=1))
        noise += noise_of(moves.var, net)
        table = {
            "calibration": calibration,
            "name": names,
            "regulatory_cva": risks[:, 0].mean(axis=1),
            "cs01": risks[:, 1].mean(axis=1),
            "hedge_cs01": protection[:, 0],
            "spread_risk": net.mean(axis=1),
            "spread_volatility": volatilities,
            "source": source,
        }
        tables.append(pd.DataFrame(table))
    multiple = simulation.settings.var_multiplier
    table_of_names = {"advanced_cva": pd.concat(tables, ignore_index=True)}
    capital = multiple * sum(terms.values())
    return Charge(capital, multiple * noise, "", terms | {"multiplier": multiple}, table_of_names)
