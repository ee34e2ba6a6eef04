"""Tests against the size of the bank: large exposures, and who may use a simplified method."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.counterparties import Obligor
from engine.analyses.capital.default_risk import standardised_weight
from engine.analyses.capital.margin import is_cleared
from engine.analyses.capital.notes import summary
from engine.analyses.capital.regimes import Regime
from engine.analyses.tables import Tables
from engine.scenario.assets import pair_of

_LARGE_EXPOSURES = {
    "group": "str",
    **dict.fromkeys(("exposure", "exempt", "tier_1", "share", "limit", "headroom"), "float64"),
    **dict.fromkeys(("status", "reason"), "str"),
}
_SIZE_TESTS = {
    **dict.fromkeys(("method", "test"), "str"),
    **dict.fromkeys(("size", "limit"), "float64"),
    **dict.fromkeys(("status", "reason"), "str"),
}
_NO_RATE = "The limit is in {0}: give the exchange rate of {0} in fx."
_NO_ASSETS = "It needs capital.total_assets."


def _unit_of_limits(assessment: Assessment) -> float:
    """The price of the rulebook's currency in the scenario's, or NaN if fx does not lead to it."""
    scenario = assessment.scenario
    prices = {scenario.currency: 1.0}
    for _ in scenario.fx:  # Each pass reaches at least one more currency, if any is left to reach.
        for quote in scenario.fx:
            first, second = pair_of(quote.pair) or ("", "")
            if second in prices:
                prices.setdefault(first, prices[second] * quote.spot)
            elif first in prices:
                prices[second] = prices[first] / quote.spot
    return prices.get(assessment.rulebook.currency, np.nan)


def _is_exempt(party: Obligor, assessment: Assessment) -> bool:
    if party.basel_class not in ("sovereign", "public_sector"):
        return False
    if assessment.rulebook.exempts_every_sovereign:
        return party.basel_class == "sovereign"
    regime = Regime(assessment.rulebook.generation, "standardised")
    return standardised_weight(party, regime)[0] == 0


def _limit(members: list[Obligor], assessment: Assessment, tier_1: float) -> float:
    """A group's limit, as a share of Tier 1."""
    limits = rules.LARGE_EXPOSURES
    if assessment.settings.global_systemic and any(each.row.global_systemic for each in members):
        return limits["limit between global systemic banks"]
    least = assessment.rulebook.institution_limit
    if least and all(each.basel_class == "bank" for each in members):
        return float(np.clip(least * _unit_of_limits(assessment) / tier_1, limits["limit"], 1.0))
    return limits["limit"]


def _large_exposures(assessment: Assessment, tier_1: float) -> Iterator[dict[str, Any]]:
    """Legally related counterparties count as one. No internal model may be used."""
    method = assessment.ead_method(Regime(assessment.rulebook.generation, "standardised"))
    exposures, groups = assessment.exposures(method), defaultdict(list)
    no_rate = _NO_RATE.format(assessment.rulebook.currency)
    for at, terms in enumerate(assessment.terms):
        party = assessment.obligors[terms.counterparty]
        exempt = is_cleared(terms) or _is_exempt(party, assessment)
        groups[party.row.legal_group or party.name].append((at, party, exempt))
    for group, members in groups.items():
        counted = [at for at, _, exempt in members if not exempt]
        exposure = float(exposures.ead[counted].sum())
        limit = _limit([party for _, party, _ in members], assessment, tier_1)
        share, usual = exposure / tier_1, rules.LARGE_EXPOSURES
        statuses = {
            "exempt": not counted,
            "over the limit": share > limit,
            "": np.isnan(share) or (np.isnan(limit) and share > usual["limit"]),
            "large": share >= usual["large exposure"],
            "within the limit": True,
        }
        names = (assessment.terms[at].netting_set for at in counted)
        reason = summary(names, (exposures.reasons[at] for at in counted))
        yield {
            "group": group,
            "exposure": exposure,
            "exempt": float(exposures.ead[[at for at, _, exempt in members if exempt]].sum()),
            "tier_1": tier_1,
            "share": share,
            "limit": limit,
            "headroom": limit * tier_1 - exposure,
            "status": next(status for status, holds in statuses.items() if holds),
            "reason": reason or (no_rate if np.isnan(limit) else ""),
        }


def _in_words(amount: float) -> str:
    return f"{amount / 1e9:g}bn" if amount >= 1e9 else f"{amount / 1e6:g}m"


def _size_tests(assessment: Assessment) -> Iterator[dict[str, Any]]:
    """The size of the business is |Σ value of long positions| + |Σ of short ones| (CRR 273a(3))."""
    rows, currency = assessment.trades.rows, assessment.rulebook.currency
    unit, no_rate = _unit_of_limits(assessment), _NO_RATE.format(currency)
    business = float(rows["mtm"].groupby(rows["direction"]).sum().abs().sum())
    cleared = [terms.netting_set for terms in assessment.terms if is_cleared(terms)]
    uncleared = float(rows["outstanding"][~rows["netting_set"].isin(cleared)].sum())
    measures = {
        "share of total assets": (business, assessment.settings.total_assets or np.nan, _NO_ASSETS),
        "market value": (business, unit, no_rate),
        "uncleared notional": (uncleared, unit, no_rate),
    }
    for method, limits in assessment.rulebook.size_limits.items():
        for test, stated in limits.items():
            size, scale, lacking = measures[test]
            limit, known = stated * scale, not np.isnan(scale)
            yield {
                "method": method,
                "test": f"market value, {stated:.0%} of total assets"
                if test == "share of total assets"
                else f"{test}, {currency} {_in_words(stated)}",
                "size": size,
                "limit": limit,
                "status": ("passed" if size <= limit else "failed") if known else "",
                "reason": "" if known else lacking,
            }


def limit_tables(assessment: Assessment) -> Tables:
    """The tables `large_exposures`, which is empty unless Tier 1 is given, and `size_tests`."""
    tier_1 = assessment.settings.tier_1
    large = _large_exposures(assessment, tier_1) if tier_1 else ()
    return {
        "large_exposures": pd.DataFrame(large, columns=[*_LARGE_EXPOSURES]).astype(
            _LARGE_EXPOSURES
        ),
        "size_tests": pd.DataFrame(_size_tests(assessment), columns=[*_SIZE_TESTS]).astype(
            _SIZE_TESTS
        ),
    }
