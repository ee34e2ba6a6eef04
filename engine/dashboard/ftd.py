"""The pages' door to first-to-default baskets."""

from engine.analyses.ftd import analysis, prices, studies
from engine.analyses.ftd.inputs import (
    MOST_NAMES,
    Setup,
    curve_names,
    kendalls_tau,
    open_basket,
    theta_for,
)
from engine.analyses.ftd.live import live
from engine.explanations.ftd import explain
from engine.figures import ftd as charts
from engine.figures.ftd_path import panels
from engine.scenario.ftd import BasketName, Ftd

__all__ = [
    "MOST_NAMES",
    "BasketName",
    "Ftd",
    "Setup",
    "analysis",
    "charts",
    "curve_names",
    "explain",
    "kendalls_tau",
    "live",
    "open_basket",
    "panels",
    "prices",
    "studies",
    "theta_for",
]
