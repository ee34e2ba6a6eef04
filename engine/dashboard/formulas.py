"""The pages' door to the textbook formulas."""

from engine.analyses.xva.wrong_way import formulas
from engine.analyses.xva.wrong_way.formulas import (
    beyond_notional,
    cherubini_by_tau,
    cherubini_by_volatility,
    cherubini_tables,
)
from engine.explanations.formulas import cherubini, forward
from engine.figures.formulas import CVA_BP, by_case, forward_by_rho, forward_exposure
from engine.scenario.formulas import Cherubini, Forward

__all__ = [
    "CVA_BP",
    "Cherubini",
    "Forward",
    "beyond_notional",
    "by_case",
    "cherubini",
    "cherubini_by_tau",
    "cherubini_by_volatility",
    "cherubini_tables",
    "formulas",
    "forward",
    "forward_by_rho",
    "forward_exposure",
]
