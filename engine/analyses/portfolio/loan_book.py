"""The obligors of a scenario, each with its exposure, PD and asset correlation."""

import math
from dataclasses import dataclass

import numpy as np

from engine.analyses.portfolio import regulatory
from engine.files.loading import load_example
from engine.models import one_factor
from engine.models.one_factor import Loans
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import FIRST_ROW, listing, refusal, shorten
from engine.scenario.portfolio import Obligor, Portfolio, Rating
from engine.scenario.rating_names import is_default, matching_rating
from engine.scenario.scenario import require_readable

EXAMPLE = "rated-loans"
Notes = list[tuple[str, str]]


def settings_of(scenario: Scenario) -> Portfolio:
    """The scenario's [portfolio] section, or the defaults if it has none."""
    return scenario.portfolio or Portfolio()


def freedom_of(settings: Portfolio) -> float | None:
    """The degrees of freedom of Student's copula, or None under the Gaussian one."""
    return settings.degrees_of_freedom if settings.copula == "student" else None


def ratings_of(scenario: Scenario) -> tuple[Rating, ...]:
    """The scenario's, or else S&P's."""
    return scenario.ratings or load_example(EXAMPLE).ratings


def source_of(scenario: Scenario) -> str:
    """The table that the loans come from: as stated, or else obligors if it has rows.

    Otherwise it is counterparties.
    """
    return settings_of(scenario).source or ("obligors" if scenario.obligors else "counterparties")


@stage
def rating_correlations(ratings: tuple[Rating, ...]) -> tuple[float, ...]:
    """The asset correlation that each rating's PD and PD volatility imply."""
    return tuple(one_factor.asset_correlation(row.pd, row.pd_volatility) for row in ratings)


def scaled(rhos: FloatArray, settings: Portfolio) -> FloatArray:
    """Asset correlations times the portfolio's `correlation_scale`, and at most 1.

    A NaN, which marks a default that is impossible or certain, becomes 0.
    """
    return np.minimum(np.nan_to_num(rhos) * settings.correlation_scale, 1.0)


@dataclass(frozen=True)
class LoanBook:
    """The obligors' names, ratings, EADs and LGDs, in the same order as their `loans`."""

    names: list[str]
    ratings: list[str]
    eads: FloatArray
    lgds: FloatArray
    loans: Loans


def _counterparties(scenario: Scenario, notes: Notes) -> dict[int, Obligor]:
    """Those with exposure, by their row."""
    if not (scenario.trades or scenario.positions):
        remedy = "Add a loan book with name, rating, ead and lgd, or trades."
        raise refusal("obligors", "is missing, and there are no trades", remedy)
    method = settings_of(scenario).ead_method
    eads = regulatory.counterparty_eads(scenario, method)
    if absent := eads.keys() - {party.counterparty for party in scenario.counterparties}:
        problem = f"has no row for {listing(map(shorten, sorted(absent)), 'and')}"
        raise refusal("counterparties", problem, "Add each, with its rating.")
    notes.append(
        (
            "counterparties",
            f"Each stands at its {method.upper()} EAD, which is held fixed. A blank LGD is taken "
            "as "
            "1 − recovery.",
        )
    )
    return {
        row: Obligor(
            name=party.counterparty,
            rating=party.rating,
            ead=eads[party.counterparty],
            lgd=1 - party.recovery if party.lgd is None else party.lgd,
            pd=party.pd,
        )
        for row, party in enumerate(scenario.counterparties, FIRST_ROW)
        if party.counterparty in eads
    }


def _named(names: list[str]) -> str:
    return listing(map(shorten, names), "and", 4)


def open_loans(scenario: Scenario, notes: Notes) -> LoanBook:
    """An obligor's own PD and ρ come before its rating's. Raises `InputError`."""
    require_readable(scenario, "portfolio", "ratings")
    source, settings, ratings = source_of(scenario), settings_of(scenario), ratings_of(scenario)
    if source == "counterparties":
        rows = _counterparties(scenario, notes)
    else:
        rows = dict(enumerate(scenario.obligors, FIRST_ROW))
    if not rows:
        raise refusal(source, "is missing", "Add a loan book with name, rating, ead and lgd.")
    pairs = zip(ratings, rating_correlations(ratings), strict=True)
    known = {row.rating: (row.pd, rho) for row, rho in pairs}
    given = dict.fromkeys(each.rating for each in rows.values() if each.rating)
    matches = {rating: matching_rating(rating, known) for rating in given}
    terms: dict[str | None, tuple[float, float]]
    terms = {rating: (1.0, 0.0) for rating in given if is_default(rating)}
    terms |= {rating: known[match] for rating, match in matches.items() if match}
    if moved := [f"{shorten(r)} as {shorten(m)}" for r, m in matches.items() if m and m != r]:
        notes.append((source, f"Ratings were read by their letters: {listing(moved, 'and')}."))

    found, faults, offered = [], [], listing(map(shorten, known))
    for row, each in rows.items():
        pd, rho = terms.get(each.rating, (math.nan, math.nan))
        found.append((pd if each.pd is None else each.pd, rho if each.rho is None else each.rho))
        if math.isnan(found[-1][0]):
            fault = Fault(
                file=source,
                row=row,
                column="rating",
                value=each.rating,
                problem=f"is {'not in ratings' if each.rating else 'blank'}, and there is no pd",
                remedy=f"Give a pd, add the rating to ratings, or use {offered}.",
            )
            faults.append(fault)
    if faults:
        raise InputError(faults)

    names, (pds, rhos) = [each.name for each in rows.values()], np.array(found).T.copy()
    lacking = np.isnan(rhos) & (pds > 0) & (pds < 1)
    rhos[lacking] = regulatory.irb_correlation(pds[lacking])
    for chosen, note in (
        (lacking, "No rating gives an asset correlation for {}, so IRB's is used."),
        (pds == 0, "A PD of 0 can never default, though IRB floors it: {}."),
        (pds == 1, "At a PD of 100% the loss is certain, and needs no capital: {}."),
    ):
        if chosen.any():
            notes.append((source, note.format(_named([names[at] for at in chosen.nonzero()[0]]))))
    eads, lgds = np.array([(each.ead, each.lgd) for each in rows.values()]).T.copy()
    loans = Loans(eads * lgds, pds, scaled(rhos, settings), freedom_of(settings))
    return LoanBook(names, [each.rating or "" for each in rows.values()], eads, lgds, loans)


def unit_loans(ratings: tuple[Rating, ...]) -> tuple[Obligor, ...]:
    """The example's book for other ratings: 100 loans of 1 in each, with no recovery."""
    return tuple(
        Obligor(name=f"{row.rating} {number:03}", rating=row.rating, ead=1, lgd=1)
        for row in ratings
        for number in range(1, 101)
    )
