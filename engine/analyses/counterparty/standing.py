"""Counterparties against their limits, from PFE alone, so that no credit curve is needed."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book
from engine.analyses.exposure.profiles import profile
from engine.analyses.history.days import tightest_limits
from engine.analyses.what_if.limits import limit_use
from engine.analyses.what_if.risk_summary import USUAL_REGIME, BookRisk, RiskSummary
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES


def pfe_standing(book: Book, names: Iterable[str]) -> BookRisk:
    """The value and PFE of these counterparties, which have trades. CVA and DVA are left NaN."""
    groups, unpriced, parties = book.by_counterparty(), np.full(BATCHES, np.nan), {}
    for name in track(list(names), "Valuing counterparties"):
        measured = profile(book, groups[name])
        npv = float(sum(netting_set.values.sum() for netting_set in groups[name]))
        parties[name] = RiskSummary(
            npv, measured.days, measured.pfe, measured.pfe_se, unpriced, unpriced
        )
    return BookRisk(book, parties, USUAL_REGIME)


def own_limits(book: Book, name: str) -> pd.DataFrame:
    """One counterparty's rows of `limit_use`. No other counterparty is simulated."""
    return limit_use(pfe_standing(book, [name]), only=name)


def tightest(limits: pd.DataFrame) -> Any:
    """The most urgent of one counterparty's rows of `limit_use`, or None if it has no limit."""
    return tightest_limits(limits).iloc[0] if len(limits) else None


def most_pressing(book: Book) -> str:
    """The counterparty that is furthest over a limit or nearest to one, if any is breached or
    near. Otherwise it is the one with the largest peak PFE.
    """
    standing = pfe_standing(book, book.by_counterparty())
    limits = tightest_limits(limit_use(standing))
    for name in limits.index[limits["status"].isin(["breach", "near"])]:
        if name in standing.parties:
            return str(name)
    return max(standing.parties, key=lambda name: standing.of(name).pfe.max())
