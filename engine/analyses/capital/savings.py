"""What netting, margining, clearing or a hedge would save."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.counterparties import Obligor
from engine.analyses.capital.exposures import supervisory_discount
from engine.analyses.capital.regimes import Regime
from engine.runtime.progress import track
from engine.scenario.capital.rows import CvaHedge
from engine.scenario.common import MOST_MONEY

HEDGE_YEARS = 5.0
CHANGES = {
    "as-agreed": "As agreed",
    "no-netting": "No netting, no collateral",
    "netting": "Netting, no collateral",
    "margining": "Daily margin, no threshold",
    "clearing": "Cleared at a CCP",
    "no-hedges": "As agreed, without hedges",
    "hedged": "As agreed, hedged name by name",
}
_BARE = {"margined": False} | dict.fromkeys(
    ("independent_amount", "initial_margin_held", "initial_margin_posted", "clearing_role")
)
_DAILY = {"netting": True, "margined": True} | dict.fromkeys(
    (
        *("threshold", "mta", "bank_threshold", "bank_mta", "rounding", "variation_margin"),
        *("mpor_days", "posted_by", "remargin_days"),
    )
)
_TERMS: dict[str, dict[str, Any]] = {
    "no-netting": _BARE | {"netting": False},
    "netting": _BARE | {"netting": True},
    "margining": _DAILY,
    "clearing": _DAILY | {"clearing_role": "member"},
}


def _with_terms(base: Assessment, change: str, counterparty: str | None) -> Assessment:
    terms = tuple(
        replace(each, **_TERMS[change]) if counterparty in (None, each.counterparty) else each
        for each in base.terms
    )
    return replace(base, terms=terms, exposures_known={})


def _matching_hedges(base: Assessment, regime: Regime, counterparty: str | None) -> list[CvaHedge]:
    """Five-year protection that offsets each name exactly in its generation's formula."""
    covered = base.covered_exposure(regime)

    def size(party: Obligor) -> float:
        alpha = regime.rulebook.alpha(party.row.regulatory_status) if regime.final else 1.0
        return alpha * HEDGE_YEARS * float(supervisory_discount(HEDGE_YEARS))

    return [
        CvaHedge(
            hedge_id=party.name,
            relation="same_name",
            counterparty=party.name,
            notional=min(discounted / size(party), MOST_MONEY),
            maturity_years=HEDGE_YEARS,
        )
        for party, discounted in zip(covered.parties, covered.discounted.tolist(), strict=True)
        if counterparty in (None, party.name) and discounted > 0
    ]


def _with_hedges(
    base: Assessment, change: str, regime: Regime, counterparty: str | None
) -> Assessment:
    kept = [row for row in base.hedge_rows if counterparty not in (None, row.counterparty)]
    added = _matching_hedges(base, regime, counterparty) if change == "hedged" else []
    return replace(base, hedge_rows=(*kept, *added))


def savings(
    base: Assessment, regimes: Iterable[Regime], counterparty: str | None = None
) -> pd.DataFrame:
    """The whole book's capital after each change, made to one counterparty or to all of them."""
    regimes, rows = list(regimes), []
    for change in track(list(CHANGES), "Trying other terms"):
        changed = _with_terms(base, change, counterparty) if change in _TERMS else base
        for regime in regimes:
            if change in ("no-hedges", "hedged") and regime.cva_method:
                changed = _with_hedges(base, change, regime, counterparty)
            stack, agreed = changed.stack(regime), base.stack(regime)
            hedges = changed.under(regime.rulebook).hedges if regime.cva_method else []
            rows.append(
                {"regime": regime.name, "change": change}
                | {
                    name: stack[name]
                    for name in ("ead", "default_capital", "cva_capital", "capital")
                }
                | {
                    "saving": agreed["capital"] - stack["capital"],
                    "hedge_notional": float(sum(hedge.row.notional for hedge in hedges)),
                    "reason": stack["reason"] if np.isnan(stack["capital"]) else "",
                }
            )
    order = {regime.name: at for at, regime in enumerate(regimes)}
    return pd.DataFrame(sorted(rows, key=lambda row: order[str(row["regime"])]))
