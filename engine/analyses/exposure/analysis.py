"""The exposure analysis."""

from collections.abc import Iterator, Sequence
from typing import Any

from engine.analyses.book.book import Book, NettingSetBook, last_payment, open_book
from engine.analyses.book.notes import simulation_notes
from engine.analyses.exposure.close_out import AS_AGREED, MITIGATION_LEVELS, profile
from engine.analyses.exposure.drilldown import trade_values
from engine.analyses.exposure.measures import effective_ee, time_weights
from engine.analyses.tables import Tables, estimate, notes_table, stack
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track
from engine.scenario import Scenario


def _uncollateralised_value(book: Book, netting_sets: Sequence[NettingSetBook]) -> Any:
    """E[V] by batch."""
    plain = (profile(book, [netting_set], "netted") for netting_set in netting_sets)
    return sum(each.ee - each.ene for each in plain)


def _through_time(book: Book, netting_sets: Sequence[NettingSetBook]) -> dict[str, Any]:
    measured = profile(book, netting_sets)
    return {
        "date": book.dates,
        "time": book.simulated.times,
        **estimate("expected_value", _uncollateralised_value(book, netting_sets)),
        **estimate("ee", measured.ee),
        **estimate("ene", measured.ene),
        "effective_ee": effective_ee(measured.ee).mean(axis=1),
        "pfe": measured.pfe,
        "pfe_se": measured.pfe_se,
        **estimate("discounted_ee", measured.discounted_ee),
        **estimate("discounted_ene", measured.discounted_ene),
    }


def life(netting_sets: Sequence[NettingSetBook]) -> float:
    """Years to the last payment."""
    return last_payment(netting_sets) / YEAR


def first_year_weights(book: Book, netting_sets: Sequence[NettingSetBook]) -> FloatArray:
    """Each date's weight in EPE and EEPE."""
    return time_weights(book.simulated.times, min(1.0, life(netting_sets)))


def summary(
    book: Book, netting_sets: Sequence[NettingSetBook], basis: str = AS_AGREED
) -> dict[str, Any]:
    measured, times = profile(book, netting_sets, basis), book.simulated.times
    first_year = first_year_weights(book, netting_sets)
    peak = int(measured.pfe.argmax())
    return {
        "trades": sum(len(netting_set.trades) for netting_set in netting_sets),
        "notional": sum(netting_set.notionals.sum() for netting_set in netting_sets),
        "npv": sum(netting_set.values.sum() for netting_set in netting_sets),
        "current_exposure": measured.ee[0].mean(),
        **estimate("epe", first_year @ measured.ee),
        **estimate("eepe", first_year @ effective_ee(measured.ee)),
        **estimate("epe_lifetime", time_weights(times, life(netting_sets)) @ measured.ee),
        "peak_pfe": measured.pfe[peak],
        "peak_pfe_se": measured.pfe_se[peak],
        "peak_pfe_date": book.dates[peak],
    }


def comparison(book: Book, netting_sets: Sequence[NettingSetBook]) -> Iterator[dict[str, Any]]:
    for basis in MITIGATION_LEVELS:
        measured = profile(book, netting_sets, basis)
        yield {
            "basis": basis,
            "date": book.dates,
            "time": book.simulated.times,
            **estimate("ee", measured.ee),
            **estimate("ene", measured.ene),
            "pfe": measured.pfe,
            "pfe_se": measured.pfe_se,
        }


def exposure(scenario: Scenario, *, compare: bool = True) -> Tables:
    """Today's values and future exposure, by netting set and by counterparty.

    `compare=False` leaves out the two `_comparison` tables, which need every trade valued on its
    own on every path. Raises `InputError`.
    """
    book = open_book(scenario)
    parts: dict[str, list[dict[str, Any]]] = {}

    def describe(netting_sets: Sequence[NettingSetBook]) -> dict[str, list[dict[str, Any]]]:
        rows = {
            "profile": [_through_time(book, netting_sets)],
            "summary": [summary(book, netting_sets)],
        }
        return rows | {"comparison": list(comparison(book, netting_sets))} if compare else rows

    def add(level: str, names: dict[str, str], described: dict[str, list[dict[str, Any]]]) -> None:
        for table, rows in described.items():
            parts.setdefault(f"{level}_{table}", []).extend(names | row for row in rows)

    # A counterparty follows its netting sets at once, while their paths are still in the cache.
    for name, netting_sets in track(list(book.by_counterparty().items()), "Valuing counterparties"):
        for netting_set in netting_sets:
            names = {"netting_set": netting_set.terms.netting_set, "counterparty": name}
            add("exposure", names, last := describe([netting_set]))
        add(
            "counterparty",
            {"counterparty": name},
            describe(netting_sets) if netting_sets[1:] else last,
        )

    tables = {"npv": trade_values(book)} | {name: stack(rows) for name, rows in parts.items()}
    tables["exposure_notes"] = notes_table(simulation_notes(book))
    return tables
