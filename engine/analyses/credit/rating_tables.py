"""The transition matrix, its generator, default probabilities and risk premia as tables."""

import numpy as np
import pandas as pd

from engine.analyses.credit.ratings import Migration, Premia, errors
from engine.analyses.tables import Tables, typed_table
from engine.models import migration
from engine.models.migration import Chain
from engine.notes import Caution
from engine.runtime.arrays import FloatArray, IntArray
from engine.scenario.faults import listing, shorten

_ODD_PREMIUM = 100


def _pairs(moves: Migration) -> dict[str, list[str]]:
    return {
        "from_rating": [start for start in moves.states for _ in moves.states],
        "to_rating": list(moves.states) * len(moves.states),
    }


def _generator(moves: Migration) -> dict[str, object]:
    implied = migration.exponential(moves.generator * moves.years)
    return _pairs(moves) | {
        "probability": moves.matrix.ravel(),
        "logarithm": np.nan if moves.logarithm is None else moves.logarithm.ravel(),
        "generator": moves.generator.ravel(),
        "implied_probability": np.clip(implied, 0, 1).ravel(),
    }


def _diagnosis(moves: Migration) -> list[dict[str, str]]:
    matrix, log, states = moves.matrix, moves.logarithm, moves.states
    values, stays = np.linalg.eigvals(matrix), np.diag(matrix)

    def named(pairs: IntArray) -> str:
        return listing((f"{states[i]} → {states[j]}" for i, j in pairs), "and", 5) or "None"

    move_rates = np.zeros_like(matrix) if log is None else migration.off_diagonal(log)
    negative = np.argwhere(move_rates < 0)
    unseen, turning = migration.unobserved_moves(matrix), int((abs(values.imag) > 1e-9).sum())
    tests = {
        "A real logarithm exists": (
            log is not None,
            f"The least real part of an eigenvalue is {values.real.min():.4g}",
        ),
        "Eigenvalues are real": (not turning, f"{turning} are complex"),
        "Each rating is kept more often than not": (
            stays.min() > 0.5,
            f"The least is {stays.min():.2%}, for {states[stays.argmin()]}",
        ),
        "Each reachable move is observed": (not len(unseen), f"Never observed: {named(unseen)}"),
        "The logarithm has no negative rate": (
            log is not None and not len(negative),
            "There is no logarithm" if log is None else f"Negative: {named(negative)}",
        ),
    }
    return [
        {"test": test, "passed": "yes" if passed else "no", "finding": finding}
        for test, (passed, finding) in tests.items()
    ]


def _repairs(moves: Migration) -> list[dict[str, object]]:
    missed = {method: errors(each, moves.matrix, moves.years) for method, each in moves.generators}
    return [
        {
            "method": method,
            "used": "yes" if method == moves.method else "no",
            "largest_error": gaps.max(),
            "total_error": gaps.sum(),
        }
        for method, gaps in missed.items()
    ]


def _defaults(moves: Migration, premia: Premia | None, t: FloatArray) -> list[dict[str, object]]:
    historical = Chain.historical(moves.generator).default_probabilities(t)
    market = premia.chain.default_probabilities(t) if premia else historical * np.nan
    return [
        {
            "rating": rating,
            "time": t,
            "historical_pd": historical[:, at],
            "market_pd": market[:, at],
        }
        for at, rating in enumerate(moves.ratings)
    ]


def _premia(premia: Premia) -> dict[str, object]:
    periods = np.searchsorted(premia.chain.times, premia.times)
    return {
        "rating": [quote.rating for quote in premia.quotes],
        "tenor": [str(quote.tenor) for quote in premia.quotes],
        "time": premia.times,
        "spread": [quote.spread for quote in premia.quotes],
        "fitted_spread": premia.fitted,
        "risk_premium": premia.chain.premia[periods, premia.ratings],
    }


def rating_tables(moves: Migration | None, premia: Premia | None, t: FloatArray) -> Tables:
    """The tables of the generator, its repairs, PDs at times `t`, and risk premia.

    A table whose input is None has no rows.
    """
    return {
        "rating_generator": typed_table(
            "from_rating to_rating",
            "probability logarithm generator implied_probability",
            [_generator(moves)] if moves else [],
        ),
        "rating_diagnosis": typed_table(
            "test passed finding", "", _diagnosis(moves) if moves else []
        ),
        "rating_repairs": typed_table(
            "method used", "largest_error total_error", _repairs(moves) if moves else []
        ),
        "rating_pds": typed_table(
            "rating", "time historical_pd market_pd", _defaults(moves, premia, t) if moves else []
        ),
        "rating_premia": typed_table(
            "rating tenor",
            "time spread fitted_spread risk_premium",
            [_premia(premia)] if premia else [],
        ),
    }


def premia_notes(premia: Premia) -> list[str]:
    """The notes on spreads that were left out or missed, and on implausible risk premia."""
    notes = []
    if any(("source", "illustrative") in quote.extra for quote in premia.quotes):
        notes.append("These spreads are illustrative, and so are the risk premia.")
    if premia.unmatched:
        names = listing(map(shorten, premia.unmatched), "and")
        notes.append(
            Caution(
                f"The matrix has no row for {names}, whose spreads were left out.", "rating_spreads"
            )
        )
    if missed := premia.missed:
        listed = (
            f"{shorten(q.rating)} at {q.tenor} ({1e4 * fitted:.1f} bp for {1e4 * q.spread:.1f})"
            for q, fitted in missed
        )
        notes.append(
            f"No risk premia give every spread. The closest fit misses {listing(listed, 'and', 4)}."
        )
    if premia.chain.premia.max() > _ODD_PREMIUM or premia.chain.premia.min() < 1 / _ODD_PREMIUM:
        notes.append(
            f"The risk premia run from {premia.chain.premia.min():.3g} to "
            f"{premia.chain.premia.max():.4g}. They give the default probabilities, but the "
            "moves between ratings that they imply are not to be trusted."
        )
    return notes


def horizon_matrix(moves: Migration, premia: Premia | None, years: float) -> pd.DataFrame:
    """P(0, years): the market's if there are premia, or else the historical one."""
    chain = premia.chain if premia else Chain.historical(moves.generator)
    part = _pairs(moves) | {"probability": chain.matrices(np.array([years]))[0].ravel()}
    return typed_table("from_rating to_rating", "probability", [part])
