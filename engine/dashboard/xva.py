"""The pages' door to CVA and the other valuation adjustments."""

from engine.analyses.xva import attribution, funding
from engine.analyses.xva.adjustments import ADJUSTMENTS, Adjustments, formula_of, with_inputs
from engine.analyses.xva.analysis import book_xva
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way.links import COPULAS, HazardLink, parameter_for, tau_of
from engine.analyses.xva.wrong_way.sweeps import (
    by_default_correlation,
    by_market_correlation,
    by_own_credit,
    by_swing,
    by_tau,
    value_deviation,
)
from engine.explanations import adjustments as adjustments_explanations
from engine.explanations.attribution import FIGURES, meanings
from engine.explanations.cva import explain
from engine.figures import adjustments as adjustments_charts
from engine.figures import xva as charts
from engine.figures.xva import by_tau as chart_by_tau
from engine.figures.xva import waterfall

__all__ = [
    "ADJUSTMENTS",
    "COPULAS",
    "FIGURES",
    "Adjustments",
    "HazardLink",
    "Relationship",
    "adjustments_charts",
    "adjustments_explanations",
    "attribution",
    "book_xva",
    "by_default_correlation",
    "by_market_correlation",
    "by_own_credit",
    "by_swing",
    "by_tau",
    "chart_by_tau",
    "charts",
    "explain",
    "formula_of",
    "funding",
    "meanings",
    "parameter_for",
    "tau_of",
    "value_deviation",
    "waterfall",
    "with_inputs",
]
