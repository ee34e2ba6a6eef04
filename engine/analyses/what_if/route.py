"""From one scenario to another, a step at a time, so that the steps' effects add up."""

from collections.abc import Iterator, Mapping

import numpy as np

from engine.analyses.book.computable import check_computable
from engine.analyses.book.market import market_of
from engine.analyses.what_if.causes import Cause, blend
from engine.analyses.what_if.risk_summary import BookRisk, risk_summary
from engine.runtime.cache import digest
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.scenario import build, parts_of

Steps = Mapping[str, tuple[Cause, ...]]
"""The causes of each step, by its title and in order. Every cause is in exactly one step."""

WHAT_IF_STEPS: Steps = {
    "Settings": (Cause.SETTINGS,),
    "Valuation date": (Cause.DATE,),
    "Curves": (Cause.CURVES,),
    "Rate models": (Cause.MODEL_LEVELS, Cause.RATE_MODELS),
    "FX and equities": (Cause.FX, Cause.EQUITIES, Cause.ASSET_VOLATILITY, Cause.CORRELATIONS),
    "Credit": (Cause.SPREADS, Cause.CREDIT_TERMS),
    "Agreements": (Cause.AGREEMENTS, Cause.COLLATERAL),
    "Trades": (
        *(Cause.ENDED_TRADES, Cause.AMENDED_TRADES, Cause.NEW_TRADES),
        *(Cause.FIXINGS, Cause.POSITION_VALUES),
    ),
    "Hedges": (Cause.HEDGES,),
    "Other inputs": (Cause.LIMITS, Cause.OTHER),
}
DAILY_STEPS: Steps = {
    "Ended trades": (Cause.ENDED_TRADES,),
    "Settings": (Cause.SETTINGS,),
    "Time": (Cause.DATE, Cause.FIXINGS),
    "Rates": (Cause.CURVES, Cause.MODEL_LEVELS),
    "FX": (Cause.FX,),
    "Equities": (Cause.EQUITIES,),
    "Volatility": (Cause.RATE_MODELS, Cause.ASSET_VOLATILITY),
    "Correlations": (Cause.CORRELATIONS,),
    "Spreads": (Cause.SPREADS,),
    "Ratings and credit terms": (Cause.CREDIT_TERMS,),
    "Position values": (Cause.POSITION_VALUES,),
    "Collateral held": (Cause.COLLATERAL,),
    "Agreements": (Cause.AGREEMENTS,),
    "Amended trades": (Cause.AMENDED_TRADES,),
    "New trades": (Cause.NEW_TRADES,),
    "Hedges": (Cause.HEDGES,),
    "Limits": (Cause.LIMITS,),
    "Other inputs": (Cause.OTHER,),
}
"""Trades leave first and arrive last, so the market moves only those that both days hold."""


def route(baseline: Scenario, scenario: Scenario, steps: Steps) -> list[tuple[str, Scenario]]:
    """The title of each step that changes an input, and the scenario after it, not validated.

    The last is `scenario` itself.
    """
    found, done, last = [], set[Cause](), baseline
    for title, causes in steps.items():
        done.update(causes)
        if (current := blend(baseline, scenario, done)) != last:
            found.append((title, last := current))
    return [*found[:-1], (found[-1][0], scenario)] if found else []


def _blanks(state: BookRisk) -> set[str | None]:
    """The counterparties that have no CVA, and None if the book has no capital."""
    names = {name for name, each in state.parties.items() if np.isnan(each.cva).any()}
    return {*names, None} if np.isnan(state.capital["capital"]) else {*names}


def _valued(scenario: Scenario, before: BookRisk, after: BookRisk) -> BookRisk | None:
    """None if the scenario is not valid, or lacks a figure that both ends of the route have."""
    if not scenario.trades:
        return None
    try:
        check_computable(build(*parts_of(scenario)), credit_too=True)
        kept = (digest(each.book.simulated.market) for each in (before, after))
        passing = digest(market_of(scenario)) not in kept
        state = risk_summary(scenario, after.regime, passing=passing)
    except InputError:
        return None
    return state if _blanks(state) <= _blanks(before) | _blanks(after) else None


def walk(before: BookRisk, after: BookRisk, steps: Steps) -> Iterator[tuple[str, BookRisk]]:
    """Each step's title, and where the book stands after it. The last is `after` itself.

    A step that cannot stand alone, such as a netting set removed before its trades, joins the next.
    """
    titles, end = list[str](), after.book.scenario
    for title, scenario in track(route(before.book.scenario, end, steps), "Comparing"):
        titles.append(title)
        if state := after if scenario is end else _valued(scenario, before, after):
            yield " + ".join(titles), state
            titles = []
