"""How much a request will have to simulate, judged before it does."""

from engine.analyses.book.book import open_book
from engine.market import dates
from engine.pricing.date_blocks import last_dates
from engine.pricing.simulated_market import deflators_on
from engine.runtime.cache import is_kept
from engine.scenario import InputError, Scenario

HEAVY_VALUES = 2_500_000
"""Paths × dates, or draws. Above it a request needs some hundreds of megabytes."""


def no_size(scenario: Scenario) -> float:
    """The size of an analysis that simulates little or nothing, which is 0."""
    return 0.0


def book_size(scenario: Scenario) -> float:
    """Roughly how many paths × dates it takes to simulate the book."""
    today, settings = scenario.valuation_date, scenario.simulation
    years = (max((t.maturity for t in scenario.trades), default=today) - today).days / dates.YEAR
    return settings.paths * years / dates.tenor_years(settings.step)


def vine_size(scenario: Scenario) -> float:
    """The vine's number of draws, or the book's size if it uses a netting set and that is more."""
    vine = scenario.vine
    return max(vine.samples, book_size(scenario) if vine.netting_set else 0) if vine else 0.0


def ftd_size(scenario: Scenario) -> float:
    """The paths × rebalancing dates of the first-to-default hedge."""
    ftd = scenario.ftd
    return ftd.paths * ftd.maturity_years * ftd.rebalances_per_year if ftd else 0.0


def lacks_paths(scenario: Scenario) -> bool:
    """Whether the book's paths are not in the cache, being new or long unused."""
    try:
        simulated = last_dates(open_book(scenario).simulated)
    except InputError:
        return False
    return not is_kept(deflators_on, simulated.home, simulated.days)
