"""Counterparties against their limits, from PFE alone, so that no credit curve is needed."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.account import Account
from engine.analyses.book.book import Book
from engine.analyses.exposure.analysis import pfe_of, summary_row
from engine.analyses.exposure.close_out import AS_AGREED
from engine.analyses.history.days import standardised_capital, tightest_limits
from engine.analyses.tables import stack
from engine.analyses.what_if.limits import limit_use
from engine.analyses.what_if.risk_summary import USUAL_REGIME, BookRisk, RiskSummary
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES
from engine.scenario import InputError

MOST_NAMES_SIMULATED = 12
"""In a book of up to so many names, all are simulated to find the one that pages open on."""


def pfe_standing(book: Book, names: Iterable[str]) -> BookRisk:
    """The value and PFE of these counterparties, which have trades. CVA and DVA are left NaN."""
    groups, unpriced, parties = book.by_counterparty(), np.full(BATCHES, np.nan), {}
    for name in track(list(names), "Valuing counterparties"):
        own = pfe_of(Account(book, groups[name]), AS_AGREED)
        parties[name] = RiskSummary(own.npv, own.days, own.pfe, own.pfe_se, unpriced, unpriced)
    return BookRisk(book, parties, USUAL_REGIME)


def own_limits(book: Book, name: str) -> pd.DataFrame:
    """One counterparty's rows of `limit_use`. No other counterparty is simulated."""
    return limit_use(pfe_standing(book, [name]), only=name)


def tightest(limits: pd.DataFrame) -> Any:
    """The most urgent of one counterparty's rows of `limit_use`, or None if it has no limit."""
    return tightest_limits(limits).iloc[0] if len(limits) else None


def summaries(book: Book) -> pd.DataFrame:
    """The table `counterparty_summary`, without the profiles that `exposure` simulates as well."""
    groups = track(list(book.by_counterparty().items()), "Valuing counterparties")
    return stack({"counterparty": name} | summary_row(Account(book, sets)) for name, sets in groups)


def _largest_by_formula(book: Book) -> str:
    """The counterparty whose standardised EAD is highest against its lowest limit. With no limits
    it is the one with the largest EAD, and with no EAD the first. Nothing is simulated.
    """
    scenario, names = book.scenario, list(book.by_counterparty())
    try:
        ead = standardised_capital(scenario)["ead"]
    except InputError:
        return names[0]
    lowest_last = sorted(scenario.pfe_limits, key=lambda row: -row.limit)
    limits = {row.counterparty: row.limit for row in lowest_last}
    rows = pd.DataFrame({"ead": ead, "use": ead / pd.Series(limits, dtype=float)}).reindex(names)
    return str(rows.sort_values(["use", "ead"], ascending=False).index[0])


def most_pressing(book: Book, standing: BookRisk | None = None) -> str:
    """The counterparty that is furthest over a limit or nearest to one, if any is breached or
    near. Otherwise it is the one with the largest peak PFE.

    A large book is not simulated for this: unless its `standing` is given, a formula chooses.
    """
    if standing is None and len(book.by_counterparty()) > MOST_NAMES_SIMULATED:
        return _largest_by_formula(book)
    known = standing or pfe_standing(book, book.by_counterparty())
    limits = tightest_limits(limit_use(known))
    for name in limits.index[limits["status"].isin(["breach", "near"])]:
        if name in known.parties:
            return str(name)
    return max(known.parties, key=lambda name: known.of(name).pfe.max())
