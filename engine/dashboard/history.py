"""The pages' door to recorded days, and the moves between them."""

from engine.analyses.history import trends
from engine.analyses.history.analysis import leading_up_to
from engine.analyses.history.database import read_histories, recorded_results
from engine.analyses.history.days import BookName, Day, History, regime_of, tightest_limits
from engine.analyses.history.illustrative import (
    illustrative_book,
    illustrative_history,
    illustrative_last_day,
)
from engine.analyses.history.moves import explain_move, name_levels
from engine.analyses.history.trends import history_notes
from engine.explanations import history as explanations
from engine.figures.history import MEASURES, largest_over_time, one_name_over_time

__all__ = [
    "MEASURES",
    "BookName",
    "Day",
    "History",
    "explain_move",
    "explanations",
    "history_notes",
    "illustrative_book",
    "illustrative_history",
    "illustrative_last_day",
    "largest_over_time",
    "leading_up_to",
    "name_levels",
    "one_name_over_time",
    "read_histories",
    "recorded_results",
    "regime_of",
    "tightest_limits",
    "trends",
]
