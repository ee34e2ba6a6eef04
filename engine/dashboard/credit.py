"""The pages' door to credit curves."""

from engine.analyses.book.credit_factors import USUAL_VOLATILITY
from engine.analyses.credit import presets
from engine.analyses.credit.analysis import CreditResults, models_of, survey, unused_name
from engine.analyses.credit.curve_tables import bonds_table, curves_table, figures_table
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.drilldown import benchmark_quote, curve_points, with_spread
from engine.analyses.credit.fit import Fit, settings_of
from engine.analyses.credit.model_curves import fit_model
from engine.analyses.credit.presets import further_models, with_presets
from engine.analyses.credit.published import published_figures
from engine.analyses.credit.rating_tables import horizon_matrix
from engine.analyses.credit.workings import (
    PATHS,
    SHOWN,
    intensity_paths,
    leverage_table,
    recovery_table,
    simulated_firm,
)
from engine.explanations.credit import explain
from engine.figures import credit as charts
from engine.figures.credit import TIMINGS
from engine.scenario.credit import EQUITY, PARAMETERS, STRUCTURAL, CreditModel

__all__ = [
    "EQUITY",
    "PARAMETERS",
    "PATHS",
    "SHOWN",
    "STRUCTURAL",
    "TIMINGS",
    "USUAL_VOLATILITY",
    "CreditCurves",
    "CreditModel",
    "CreditResults",
    "Fit",
    "benchmark_quote",
    "bonds_table",
    "charts",
    "curve_points",
    "curves_table",
    "explain",
    "figures_table",
    "fit_model",
    "further_models",
    "horizon_matrix",
    "intensity_paths",
    "leverage_table",
    "models_of",
    "presets",
    "published_figures",
    "recovery_table",
    "settings_of",
    "simulated_firm",
    "survey",
    "unused_name",
    "with_presets",
    "with_spread",
]
