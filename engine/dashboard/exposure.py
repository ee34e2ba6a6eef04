"""The pages' door to exposure and collateral."""

from engine.analyses.exposure import drilldown
from engine.analyses.exposure.analysis import comparison, detailed_profile, summary, through_time
from engine.analyses.exposure.collateral import DEFAULT_MPOR_DAYS
from engine.analyses.exposure.drilldown import trade_flows, trade_values
from engine.analyses.exposure.pfe_methods import pfe_methods
from engine.analyses.exposure.profiles import profile
from engine.analyses.exposure.valuation_dates import valuation_dates
from engine.explanations.exposure import exposure, home
from engine.figures import exposure as charts

__all__ = [
    "DEFAULT_MPOR_DAYS",
    "charts",
    "comparison",
    "detailed_profile",
    "drilldown",
    "exposure",
    "home",
    "pfe_methods",
    "profile",
    "summary",
    "through_time",
    "trade_flows",
    "trade_values",
    "valuation_dates",
]
