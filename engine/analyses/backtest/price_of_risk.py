"""The market price of risk with which a scenario's PFE is simulated."""

from bisect import bisect_right

from engine.analyses.backtest.past import past_of
from engine.analyses.calibration.market_history import market_history
from engine.models.historical_measure import REFERENCE_YEARS
from engine.scenario import InputError, Scenario
from engine.scenario.faults import SETTINGS, refusal

_FEWEST_MONTHS = 36


def price_of_risk(scenario: Scenario) -> float:
    """λ: 0 under the risk-neutral measure; else as stated, or as the backtest would estimate it on
    the valuation date. Raises `InputError` if no history can give it.
    """
    settings, currency = scenario.simulation, scenario.currency
    if settings.pfe_measure == "risk-neutral":
        return 0.0
    if settings.price_of_risk is not None:
        return settings.price_of_risk

    def lacking(what: str) -> InputError:
        remedy = f"Give past {currency} curves in rate_history, or state simulation.price_of_risk."
        problem = f"is historical, which needs {what}"
        return refusal(SETTINGS, problem, remedy, "simulation.pfe_measure")

    history = market_history(scenario)
    if history.currency != currency:
        raise lacking(f"a history of {currency} rates")
    past = past_of(history)
    months = bisect_right(past.days, scenario.valuation_date) - 1
    if months < _FEWEST_MONTHS or not past.covers(12 * REFERENCE_YEARS):
        raise lacking(f"{_FEWEST_MONTHS} months of five-year rates before the valuation date")
    return float(past.prices_of_risk[months])
