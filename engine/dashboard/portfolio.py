"""The pages' door to economic capital."""

from engine.analyses.portfolio.analysis import simulation_table, tables_of
from engine.analyses.portfolio.correlations import relations_table
from engine.analyses.portfolio.loan_book import (
    EXAMPLE,
    LoanBook,
    Notes,
    open_loans,
    ratings_of,
    settings_of,
    source_of,
    unit_loans,
)
from engine.analyses.portfolio.losses import simulated_losses
from engine.analyses.portfolio.published import published_figures
from engine.explanations.portfolio import explain
from engine.figures import portfolio as charts

__all__ = [
    "EXAMPLE",
    "LoanBook",
    "Notes",
    "charts",
    "explain",
    "open_loans",
    "published_figures",
    "ratings_of",
    "relations_table",
    "settings_of",
    "simulated_losses",
    "simulation_table",
    "source_of",
    "tables_of",
    "unit_loans",
]
