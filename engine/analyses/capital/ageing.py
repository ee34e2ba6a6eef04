"""A netting set's regulatory trades as they will stand on later days."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from engine.analyses.book.book import NettingSetBook
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, ratio
from engine.analyses.capital.regulatory_trades import RegulatoryTrades
from engine.analyses.capital.supervisory import LEAST_YEARS
from engine.runtime.arrays import FloatArray, IntArray
from engine.trades.booking import SINGLE_PAYMENT
from engine.trades.flows import Flows
from engine.trades.regulatory import years_until


@dataclass(frozen=True)
class AgedTrades:
    """One agreement's trades as they will stand on later days.

    `sets` has one agreement for each day. For each of its regulatory netting sets, `unit` is the
    number of today's that it comes from. One whose trades have all ended is left out.
    """

    sets: RegulatoryNettingSets
    unit: IntArray

    @property
    def day(self) -> IntArray:
        """The place of each regulatory netting set's day among the days."""
        return self.sets.set_of


def _notional_left(flows: Flows, days: IntArray) -> tuple[FloatArray, FloatArray]:
    """On each day, the average and the largest notional still to come, as shares of today's."""
    periods = flows[(flows["leg"] != SINGLE_PAYMENT) & (flows["accrual"] > 0)]
    if not len(periods):
        return np.ones(len(days)), np.ones(len(days))
    periods, on = periods[periods["leg"] == periods["leg"][0]], np.append(0, days)[:, None]
    sizes = np.abs(periods["notional"])
    left = np.maximum(periods["accrual_end"] - np.maximum(periods["accrual_start"], on), 0)
    average, peak = ratio(left @ sizes, left.sum(axis=1), 0.0), (sizes * (left > 0)).max(axis=1)
    return average[1:] / (average[0] or 1.0), peak[1:] / (peak[0] or 1.0)


def _amortisation(
    trades: RegulatoryTrades, own: IntArray, netting_set: NettingSetBook | None, days: IntArray
) -> FloatArray:
    """`_notional_left` for the rows `own` of the trades, shaped (2, days, rows)."""
    shares = np.ones((2, len(days), len(own)))
    if netting_set:
        flows, detailed = netting_set.trade_set.flows, {row.trade_id for row in netting_set.details}
        places = defaultdict(list)
        for place, row in enumerate(own.tolist()):
            places[trades.simulated_ids[row]].append(place)
        for number, trade in enumerate(netting_set.trades):
            if trade.final_notional is not None or trade.trade_id in detailed:
                left = _notional_left(flows[flows["trade"] == number], days)
                shares[:, :, places[trade.trade_id]] = np.array(left)[:, :, None]
    return shares


def last_days(
    trades: RegulatoryTrades, own: IntArray, netting_set: NettingSetBook | None
) -> IntArray:
    """The day on which each of the rows `own` ends: a simulated trade's last payment, which may
    follow its maturity, or a position's maturity.
    """
    days = np.ceil(trades.numbers("maturity_years")[own] * 365.25).astype(np.int64)
    if netting_set:
        ids = (trade.trade_id for trade in netting_set.trades)
        paid = dict(zip(ids, netting_set.trade_set.last_days.tolist(), strict=True))
        for place, row in enumerate(own.tolist()):
            if name := trades.simulated_ids[row]:
                days[place] = paid[name]
    return days


def aged(
    sets: RegulatoryNettingSets,
    agreement: int,
    netting_set: NettingSetBook | None,
    today: date,
    days: IntArray,
) -> AgedTrades:
    """One agreement of `sets` on each of these days, with shorter maturities and amortised
    notionals. Prices, and so options' moneyness, stay at today's. A position's value runs down in
    a straight line, and a simulated trade's is left at 0 for the paths to supply.
    """
    trades, own = sets.trades, sets.rows_of(agreement)
    years = np.array([years_until(today, today + timedelta(day)) for day in days.tolist()])
    alive = days[:, None] < np.maximum(last_days(trades, own, netting_set), 1)
    day, place = np.nonzero(alive)
    source, passed = own[place], years[day]
    average, peak = _amortisation(trades, own, netting_set, days)[:, day, place]

    def todays(column: str) -> FloatArray:
        return np.asarray(trades.cells[column][source])

    maturity, exercise = todays("maturity_years"), todays("exercise_years")
    left = np.maximum(maturity - passed, 0.0)
    changed = {
        "trade_id": trades.trade_numbers[source] + day * len(trades.rows),
        "mtm": np.where(todays("simulated"), 0.0, ratio(todays("mtm") * left, maturity, 0.0)),
        "notional": todays("notional") * average,
        "outstanding": todays("outstanding") * peak,
        "maturity_years": left,
        "start_years": np.maximum(todays("start_years") - passed, 0.0),
        "end_years": np.maximum(todays("end_years") - passed, 0.0),
        "exercise_years": np.maximum(exercise - passed, np.minimum(exercise, LEAST_YEARS)),
    }
    kept = {name: cells.take(source) for name, cells in trades.cells.items() if name not in changed}
    rows = pd.DataFrame(kept | changed, copy=False)
    keys = day * len(sets) + sets.of_trade[source]
    _, first, of_trade = np.unique(keys, return_index=True, return_inverse=True)
    unit = sets.of_trade[source[first]]
    later = replace(
        sets,
        trades=RegulatoryTrades(rows, (), (), trades.currency, trades.shifts),
        terms=(sets.terms[agreement],) * len(days),
        of_trade=of_trade,
        first_trade=first,
        set_of=day[first],
        alone=sets.alone[unit],
        wrong_way=sets.wrong_way[unit],
    )
    return AgedTrades(later, unit)
