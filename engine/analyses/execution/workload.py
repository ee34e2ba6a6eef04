"""How much a request will have to simulate, judged before it does."""

from engine.analyses.book.book import open_book
from engine.market import dates
from engine.pricing.simulated_market import deflators_on
from engine.runtime.cache import is_kept
from engine.scenario import InputError, Scenario

HEAVY_VALUES = 2_500_000
"""Paths × dates, or draws. Above it a request needs some hundreds of megabytes."""
_OF_THE_BOOK = ("exposure", "xva", "capital", "what_if")


def _book_values(scenario: Scenario) -> float:
    today, settings = scenario.valuation_date, scenario.simulation
    years = (max((t.maturity for t in scenario.trades), default=today) - today).days / dates.YEAR
    return settings.paths * years / dates.tenor_years(settings.step)


def is_heavy(scenario: Scenario, analysis: str) -> bool:
    vine, ftd, values = scenario.vine, scenario.ftd, 0.0
    if analysis in _OF_THE_BOOK:
        values = _book_values(scenario)
    elif analysis == "vine" and vine:
        values = max(vine.samples, _book_values(scenario) if vine.netting_set else 0)
    elif analysis == "ftd" and ftd:
        values = ftd.paths * ftd.maturity_years * ftd.rebalances_per_year
    return values > HEAVY_VALUES


def needs_paths(scenario: Scenario, analysis: str) -> bool:
    """Whether the book's paths are not in the cache, being new or long unused."""
    if analysis not in _OF_THE_BOOK:
        return False
    try:
        simulated = open_book(scenario).simulated
    except InputError:
        return False
    return not is_kept(deflators_on, simulated.home, simulated.days)
