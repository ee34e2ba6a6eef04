"""The pages' door to the opened book: its market and its trades' values."""

from engine.analyses.book import needs
from engine.analyses.book.agreements import BANK, COUNTERPARTY, Schedules, call_terms, schedules_of
from engine.analyses.book.book import Book, NettingSetBook, check_horizon, last_payment, open_book
from engine.analyses.book.computable import check_computable
from engine.analyses.book.market import REPAIR, correlation_table
from engine.analyses.book.needs import RESULTS, still_needed, tables_needed
from engine.analyses.book.notes import assumptions
from engine.analyses.book.rate_market import MODELS, calibration_of, curve_table, rate_settings
from engine.explanations.valuation import valuation
from engine.figures import market as market_charts
from engine.figures.correlations import heat_map
from engine.figures.market import curve

__all__ = [
    "BANK",
    "COUNTERPARTY",
    "MODELS",
    "REPAIR",
    "RESULTS",
    "Book",
    "NettingSetBook",
    "Schedules",
    "assumptions",
    "calibration_of",
    "call_terms",
    "check_computable",
    "check_horizon",
    "correlation_table",
    "curve",
    "curve_table",
    "heat_map",
    "last_payment",
    "market_charts",
    "needs",
    "open_book",
    "rate_settings",
    "schedules_of",
    "still_needed",
    "tables_needed",
    "valuation",
]
