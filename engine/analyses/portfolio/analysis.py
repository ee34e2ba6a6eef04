"""The portfolio analysis."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.portfolio import correlations, losses, regulatory
from engine.analyses.portfolio.loan_book import (
    LoanBook,
    Notes,
    open_loans,
    ratings_of,
    settings_of,
)
from engine.analyses.portfolio.losses import CAPITAL_LEVEL, Distribution, loss_distribution
from engine.analyses.tables import Tables, notes_table, typed_table
from engine.models.one_factor import Loans
from engine.notes import Caution
from engine.scenario import InputError, Scenario
from engine.scenario.faults import refusal, shorten
from engine.scenario.portfolio import Portfolio
from engine.scenario.scenario import require_readable

MOST_ROWS = 2000
"""Of each distribution's table. Beyond that, neighbouring points are added together."""
_LEAST_SHOWN = 1e-7


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has a [portfolio] section, ratings or obligors."""
    return bool(scenario.portfolio or scenario.ratings or scenario.obligors)


def _cases(book: LoanBook | None) -> dict[str, Loans]:
    return {"correlated": book.loans, "independent": book.loans.independent()} if book else {}


def _share(value: Any, book: LoanBook | None) -> Any:
    return value / (book.eads.sum() if book and book.eads.any() else math.nan)


def _distribution(name: str, found: Distribution) -> dict[str, Any]:
    """Each row holds the losses above the row before, up to its own."""
    exceedance = found.exceedance
    first = int(np.argmax(exceedance < 1 - _LEAST_SHOWN))
    last = int(np.argmax(exceedance < _LEAST_SHOWN))
    ends = np.arange(last, first - 1, -math.ceil((last - first + 1) / MOST_ROWS))[::-1]
    return {
        "dependence": name,
        "loss": found.losses[ends],
        "probability": np.add.reduceat(found.mass[: last + 1], np.append(0, ends[:-1] + 1)),
        "exceedance": exceedance[ends],
    }


def _method(name: str, found: Distribution) -> dict[str, Any]:
    return {
        "dependence": name,
        "rounded": "no" if found.lattice.exact else "yes",
        "loss_unit": found.lattice.unit,
        "factor_states": len(found.lattice.weights),
        "mean": found.mass @ found.losses,
    }


def _contributions(book: LoanBook, measures: dict[str, float], settings: Portfolio) -> Any:
    loans = book.loans
    expected, shortfall = loans.losses * loans.pds, losses.shortfall_contributions(loans)
    beyond = shortfall - expected
    share = beyond / beyond.sum() if beyond.sum() > 0 else np.zeros_like(beyond)
    granular = replace(loans, freedom=None).granular_loss(CAPITAL_LEVEL) - expected
    irb = regulatory.irb_capital(loans.pds, book.lgds, settings.irb_maturity_years)
    return {
        "name": book.names,
        "rating": book.ratings,
        "ead": book.eads,
        "lgd": book.lgds,
        "pd": loans.pds,
        "rho": np.where((loans.pds > 0) & (loans.pds < 1), loans.rhos, np.nan),
        "el": expected,
        "es_contribution": shortfall,
        "ec_contribution": measures["ec_99.9"] * share,
        "granular_capital": granular,
        "irb_capital": book.eads * irb,
    }


def simulation_table(book: LoanBook | None, settings: Portfolio) -> pd.DataFrame:
    """Plain Monte Carlo, beside the exact figures."""
    parts = []
    for name, loans in _cases(book).items():
        exact = loss_distribution(loans).measures()
        sample = losses.simulated_losses(loans, settings.draws, settings.seed)
        parts += [
            {"dependence": name, "measure": key, "value": v, "value_se": se, "exact": exact[key]}
            for key, (v, se) in losses.sample_measures(sample).items()
        ]
    return typed_table("dependence measure", "value value_se exact", parts)


def _concentration(book: LoanBook, var: float) -> Notes:
    """Of the obligors whose default is likely enough to set the VaR."""
    stakes = book.loans.losses * ((book.loans.pds > 1 - CAPITAL_LEVEL) & (book.loans.pds < 1))
    if not 0 < var < 2 * stakes.max():
        return []
    note = (
        f"The default of {shorten(book.names[int(stakes.argmax())])} alone costs over half of the "
        "99.9% VaR. So VaR moves in jumps and may not rise with correlation: compare expected "
        "shortfalls. IRB assumes many small loans, and leaves this risk out."
    )
    return [("Concentration", note)]


def _notes(scenario: Scenario, found: Distribution | None) -> Notes:
    settings, notes = settings_of(scenario), []
    if not scenario.ratings:
        notes.append(("ratings", "None are given, so S&P's default rates of 1981-2016 are used."))
    if settings.correlation_scale != 1:
        note = f"Every asset correlation is multiplied by {settings.correlation_scale:g}, up to 1."
        notes.append(("portfolio.correlation_scale", note))
    if settings.copula == "student":
        note = "PDs and correlations are kept, so default rates vary more than the ratings' did."
        notes.append(("Student's copula", note))
    if found and not found.lattice.resolved:
        note = "So high a correlation needs more states of the factors than are allowed: the tail "
        notes.append(
            ("Accuracy", Caution(note + "may be off by a few per cent. Check it by simulation."))
        )
    if not found:
        return notes
    measures, unit = found.measures(), found.lattice.unit
    if not found.lattice.exact and 0 < measures["var_99.9"] < 200 * unit:
        note = f"Beside the largest exposures, the rest are rounded coarsely: to {unit:,.4g}."
        notes.append(("Accuracy", note))
    if measures["ec_99.9"] < 0:
        note = "It is negative, since losses come less often than once in 1,000 years and VaR "
        notes.append(
            ("Economic capital", Caution(note + "misses them. Use the expected shortfall."))
        )
    return notes


def tables_of(scenario: Scenario, book: LoanBook | None, notes: Notes) -> Tables:
    """The portfolio analysis's result tables. With no book, the tables of losses are empty."""
    settings, ratings = settings_of(scenario), ratings_of(scenario)
    found = {name: loss_distribution(loans) for name, loans in _cases(book).items()}
    measures = {name: each.measures() for name, each in found.items()}
    obligors = typed_table(
        "name rating",
        "ead lgd pd rho el es_contribution ec_contribution granular_capital irb_capital",
        [_contributions(book, measures["correlated"], settings)] if book else [],
    )
    capital = {name: each["ec_99.9"] for name, each in measures.items()}
    if book:
        capital |= {name: obligors[f"{name}_capital"].sum() for name in ("granular", "irb")}
        notes = [*notes, *_concentration(book, measures["correlated"]["var_99.9"])]
    summary = (
        {"dependence": name, "measure": measure, "value": value, "share": _share(value, book)}
        for name, each in measures.items()
        for measure, value in each.items()
    )
    weights = obligors["es_contribution"].to_numpy()
    return {
        "asset_correlation": correlations.smile_table(ratings),
        "rating_matrices": correlations.rating_matrices(ratings, settings),
        "obligor_matrices": correlations.obligor_matrices(book, settings.matrix_obligors, weights),
        "portfolio_summary": typed_table("dependence measure", "value share", summary),
        "portfolio_capital": typed_table(
            "basis",
            "capital share",
            ({"basis": k, "capital": v, "share": _share(v, book)} for k, v in capital.items()),
        ),
        "portfolio_contributions": obligors,
        "portfolio_distribution": typed_table(
            "dependence", "loss probability exceedance", (_distribution(*i) for i in found.items())
        ),
        "portfolio_method": typed_table(
            "dependence rounded",
            "loss_unit factor_states mean",
            (_method(*each) for each in found.items()),
        ),
        "portfolio_simulation": simulation_table(book if settings.simulate else None, settings),
        "portfolio_notes": notes_table([*_notes(scenario, found.get("correlated")), *notes]),
    }


def portfolio(scenario: Scenario) -> Tables:
    """Asset correlations by rating, and the one-year default loss of the obligors or else of the
    counterparties. Raises `InputError`. docs/portfolio.md describes the tables.
    """
    require_readable(scenario, "portfolio", "ratings", "obligors")
    notes: Notes = []
    try:
        book = open_loans(scenario, notes)
    except InputError as error:
        if scenario.obligors or settings_of(scenario).source:
            raise
        if not has_inputs(scenario):
            if scenario.trades or scenario.positions:
                raise
            remedy = "Add a ratings table, a loan book as obligors, or both."
            raise refusal("ratings", "is missing", remedy) from None
        book, notes = None, [("Losses", Caution(f"They are left out. {error.faults[0]}"))]
    return tables_of(scenario, book, notes)
