"""The exposure analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.account import Account
from engine.analyses.book.book import Book, NettingSetBook, last_payment, open_book
from engine.analyses.book.notes import simulation_notes
from engine.analyses.exposure.close_out import AS_AGREED, MITIGATION_LEVELS
from engine.analyses.exposure.drilldown import trade_values
from engine.analyses.exposure.measures import Profile, effective_ee, time_weights
from engine.analyses.exposure.profiles import ExpectedExposure, profile, profile_on
from engine.analyses.exposure.valuation_dates import FIRST_YEAR, valuation_dates
from engine.analyses.tables import Tables, estimate, notes_table, one_estimate, stack
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.scenario import Scenario


def _summed_profile(
    days: IntArray, book: Book, netting_sets: Sequence[NettingSetBook], mitigation: str
) -> Profile:
    """The means are the sums of the netting sets' own. PFE is that of their sum on each path."""
    each = [profile_on(days, book, [netting_set], mitigation) for netting_set in netting_sets]
    if len(each) == 1:
        return each[0]
    means = ("ee", "ene", "discounted_ee", "discounted_ene")
    sums: dict[str, Any] = {name: sum(getattr(part, name) for part in each) for name in means}
    return replace(profile_on(days, book, netting_sets, mitigation), **sums)


def _effective_ee(book: Book, netting_sets: Sequence[NettingSetBook], on: Profile) -> FloatArray:
    """The running maximum of EE on the days of a profile, which counts the peaks between them."""
    each = [profile(book, [netting_set]) for netting_set in netting_sets]
    days = np.unique(np.concatenate([on.days, *(part.days for part in each)]))
    ee = np.sum([np.interp(days, part.days, part.ee.mean(axis=1)) for part in each], axis=0)
    rows = np.searchsorted(days, on.days)
    ee[rows] = on.ee.mean(axis=1)
    return np.asarray(np.maximum.accumulate(ee)[rows])


def through_time(
    book: Book, netting_sets: Sequence[NettingSetBook], days: IntArray
) -> dict[str, Any]:
    """The columns of a profile table, on these days."""
    measured = _summed_profile(days, book, netting_sets, AS_AGREED)
    plain = [profile_on(days, book, [netting_set], "netted") for netting_set in netting_sets]
    return {
        "date": book.calendar_dates(days),
        "time": days / YEAR,
        **estimate("expected_value", np.sum([each.ee - each.ene for each in plain], axis=0)),
        **estimate("ee", measured.ee),
        **estimate("ene", measured.ene),
        "effective_ee": _effective_ee(book, netting_sets, measured),
        "pfe": measured.pfe,
        "pfe_se": measured.pfe_se,
        **estimate("discounted_ee", measured.discounted_ee),
        **estimate("discounted_ene", measured.discounted_ene),
    }


def detailed_profile(book: Book, netting_sets: Sequence[NettingSetBook]) -> pd.DataFrame:
    """A profile on the netting sets' own valuation dates, which show each jump that matters. It
    ends on the first date with nothing left to pay or to lose.
    """
    rows = stack([through_time(book, netting_sets, valuation_dates(book, netting_sets).days)])
    over = (rows["time"] >= life(netting_sets)) & (rows["ee"] + rows["ene"] == 0)
    return rows.iloc[: over.argmax() + 1] if over.any() else rows


def life(netting_sets: Sequence[NettingSetBook]) -> float:
    """The years from today to the last payment in any of these netting sets."""
    return last_payment(netting_sets) / YEAR


def first_year(each: Sequence[ExpectedExposure], last_day: int) -> tuple[FloatArray, FloatArray]:
    """The terms of EPE, over the first year or up to `last_day` if that is sooner: each date's
    weight, and the netting sets' total EE on it by batch.
    """
    horizon = min(last_day, FIRST_YEAR)
    times, ee = zip(*(part.until(horizon) for part in each), strict=True)
    return time_weights(times[0], horizon / YEAR), np.sum(ee, axis=0)


@dataclass(frozen=True)
class Pfe:
    """Today's value and exposure, and PFE with its standard error on the valuation `days`."""

    npv: float
    current_exposure: float
    days: IntArray
    pfe: FloatArray
    pfe_se: FloatArray


@stage
def pfe_of(account: Account, mitigation: str) -> Pfe:
    """The PFE of some netting sets together, which takes far less room than their profile."""
    measured = profile(account.book, account.netting_sets, mitigation)
    npv = float(sum(each.values.sum() for each in account.netting_sets))
    today = float(measured.ee[0].mean())
    return Pfe(npv, today, measured.days, measured.pfe.copy(), measured.pfe_se)


def summary(
    book: Book, netting_sets: Sequence[NettingSetBook], mitigation: str = AS_AGREED
) -> dict[str, Any]:
    """A row of a summary table: the headline figures of these netting sets together."""
    measured, last_day = pfe_of(Account(book, netting_sets), mitigation), last_payment(netting_sets)
    each = [ExpectedExposure.of(book, netting_set, mitigation) for netting_set in netting_sets]
    weights, ee = first_year(each, last_day)
    peak = int(measured.pfe.argmax())
    return {
        "trades": sum(len(netting_set.trades) for netting_set in netting_sets),
        "notional": sum(netting_set.notionals.sum() for netting_set in netting_sets),
        "npv": measured.npv,
        "current_exposure": measured.current_exposure,
        **one_estimate("epe", weights @ ee),
        **one_estimate("eepe", weights @ effective_ee(ee)),
        **one_estimate("epe_lifetime", np.sum([part.average(last_day) for part in each], axis=0)),
        "peak_pfe": measured.pfe[peak],
        "peak_pfe_se": measured.pfe_se[peak],
        "peak_pfe_date": book.calendar_dates(measured.days)[peak],
    }


@stage
def summary_row(account: Account) -> dict[str, Any]:
    """The `summary` of some netting sets as agreed. The result is shared."""
    return summary(account.book, account.netting_sets)


def comparison(
    book: Book, netting_sets: Sequence[NettingSetBook], days: IntArray, mitigation: str
) -> dict[str, Any]:
    """The columns of a comparison table on these days, for one of the `MITIGATION_LEVELS`."""
    measured = _summed_profile(days, book, netting_sets, mitigation)
    return {
        "basis": mitigation,
        "date": book.calendar_dates(days),
        "time": days / YEAR,
        **estimate("ee", measured.ee),
        **estimate("ene", measured.ene),
        "pfe": measured.pfe,
        "pfe_se": measured.pfe_se,
    }


@stage
def profile_rows(account: Account, grid: IntArray) -> dict[str, Any]:
    """The rows of some netting sets together in a profile table."""
    return through_time(account.book, account.netting_sets, grid)


@stage
def comparison_rows(account: Account, grid: IntArray) -> list[dict[str, Any]]:
    """The rows of some netting sets together in a comparison table."""
    book, netting_sets = account.book, account.netting_sets
    return [comparison(book, netting_sets, grid, level) for level in MITIGATION_LEVELS]


def exposure(scenario: Scenario, *, compare: bool = True) -> Tables:
    """Today's values and future exposure, by netting set and by counterparty.

    `compare=False` leaves out the two `_comparison` tables, which need every trade valued on its
    own on every path. Raises `InputError`.
    """
    book = open_book(scenario)
    grid, parts = book.simulated.days, dict[str, list[dict[str, Any]]]()

    def describe(netting_sets: Sequence[NettingSetBook]) -> dict[str, list[dict[str, Any]]]:
        account = Account(book, netting_sets)
        rows = {"profile": [profile_rows(account, grid)], "summary": [summary_row(account)]}
        return rows | {"comparison": comparison_rows(account, grid)} if compare else rows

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
