"""The pages' door to rate models, their calibration and their backtest."""

from engine.analyses.backtest import analysis
from engine.analyses.backtest.estimation import MODELS
from engine.analyses.backtest.forecasts import MEASURES
from engine.analyses.backtest.study import Study, study_of
from engine.analyses.calibration import comparison, replay
from engine.analyses.calibration.analysis import best_error, describe, standing
from engine.analyses.calibration.fitting import Fit
from engine.analyses.calibration.instruments import usual_final_maturity
from engine.analyses.calibration.market_history import MarketHistory, market_history
from engine.analyses.calibration.setup import Calibration, ample_shift, forward_range
from engine.analyses.calibration.simulated import MOST_PATHS, martingale_check, rate_fan
from engine.explanations import backtest as backtest_explanations
from engine.explanations.rates import calibration
from engine.figures import backtest as backtest_charts
from engine.figures import calibration as charts
from engine.scenario.backtest import Backtest
from engine.scenario.rates import QUOTE_TARGETS

__all__ = [
    "MEASURES",
    "MODELS",
    "MOST_PATHS",
    "QUOTE_TARGETS",
    "Backtest",
    "Calibration",
    "Fit",
    "MarketHistory",
    "Study",
    "ample_shift",
    "analysis",
    "backtest_charts",
    "backtest_explanations",
    "best_error",
    "calibration",
    "charts",
    "comparison",
    "describe",
    "forward_range",
    "market_history",
    "martingale_check",
    "rate_fan",
    "replay",
    "standing",
    "study_of",
    "usual_final_maturity",
]
