"""Intermediate numbers, for showing how a figure came about."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook, last_payment
from engine.analyses.exposure.analysis import first_year
from engine.analyses.exposure.collateral import Agreement, uncovered
from engine.analyses.exposure.margin_profile import margins_today
from engine.analyses.exposure.measures import effective_ee
from engine.analyses.exposure.profiles import ExpectedExposure
from engine.pricing.linear import MarginValues


@dataclass(frozen=True)
class CollateralToday:
    """The steps from a netting set's value today to its exposure after collateral."""

    lag: int
    value: float
    their_threshold: float
    our_threshold: float
    call: float
    balance: float
    other_cover: float
    """Initial margin that protects the bank, less haircuts."""
    exposure: float


def collateral_today(book: Book, netting_set: NettingSetBook, terms: Agreement) -> CollateralToday:
    """Today's margin call, and the exposure that the collateral leaves."""
    value = float(netting_set.values.sum())
    call = max(value - terms.their_threshold, 0.0) - max(-value - terms.our_threshold, 0.0)
    today = MarginValues(np.zeros(1, np.int64), np.array([[value]]), np.zeros((1, 1)))
    left = float(uncovered(today.value, today, terms, np.zeros(1))[0, 0])
    balance = value - left
    cover = float(terms.security.cover(balance, {}, margins_today(book, netting_set))[0])
    thresholds = terms.their_threshold, terms.our_threshold
    return CollateralToday(
        terms.lag, value, *thresholds, call, balance, cover, max(left - cover, 0)
    )


def first_year_terms(
    book: Book, netting_sets: Sequence[NettingSetBook], *, effective: bool
) -> list[tuple[float, float]]:
    """The (weight, exposure) pairs whose products add up to EPE, or with `effective` to EEPE."""
    each = [ExpectedExposure.of(book, netting_set) for netting_set in netting_sets]
    weights, ee = first_year(each, last_payment(netting_sets))
    exposures = (effective_ee(ee) if effective else ee).mean(axis=1)
    return [pair for pair in zip(weights, exposures, strict=True) if pair[0] > 0]
