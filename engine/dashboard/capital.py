"""The pages' door to regulatory capital."""

from engine.analyses.capital.analysis import (
    capital_tables,
    has_inputs,
    rulebook_tables,
    savings_tables,
)
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.assumptions import INCOMPLETE
from engine.analyses.capital.drilldown import Section, Trail, of_jurisdiction, where
from engine.analyses.capital.notes import grouped
from engine.analyses.capital.regimes import (
    CVA_METHODS,
    EAD_METHODS,
    REGIMES,
    Regime,
    home_rulebook,
    regimes_in_use,
)
from engine.analyses.capital.rulebooks import BASEL_2
from engine.analyses.capital.sa_cva import RISK_CLASSES
from engine.analyses.capital.savings import CHANGES, savings
from engine.analyses.capital.workings import number, working
from engine.explanations import capital as explanations
from engine.explanations.capital import LEGEND
from engine.figures import capital as charts
from engine.scenario.capital.settings import Capital

__all__ = [
    "BASEL_2",
    "CHANGES",
    "CVA_METHODS",
    "EAD_METHODS",
    "INCOMPLETE",
    "LEGEND",
    "REGIMES",
    "RISK_CLASSES",
    "Assessment",
    "Capital",
    "Regime",
    "Section",
    "Trail",
    "capital_tables",
    "charts",
    "explanations",
    "grouped",
    "has_inputs",
    "home_rulebook",
    "number",
    "of_jurisdiction",
    "regimes_in_use",
    "rulebook_tables",
    "savings",
    "savings_tables",
    "where",
    "working",
]
