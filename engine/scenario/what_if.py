"""Limits on potential future exposure, and saved stresses."""

import dataclasses
from collections.abc import Iterator
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.market.dates import tenor_years
from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import COUNTERPARTY, MOST_YEARS, Extra, money_column
from engine.scenario.draft import Draft, Values, row_fault
from engine.scenario.faults import Fault

RISK_FACTORS = {
    "rates": "Interest rates",
    "rate_vol": "Rate volatility",
    "spreads": "Credit spreads",
    "fx": "Foreign currencies",
    "fx_vol": "FX volatility",
    "equity": "Equity prices",
    "equity_vol": "Equity volatility",
    "dependence": "Wrong-way dependence",
}
CREDIT_FACTORS = ("spreads", "dependence")
"""Those whose `name` is a counterparty."""
MOST_STRESSES = 50


@dataclass(frozen=True, kw_only=True, config=STRICT)
class PfeLimit(Digested):
    """A row of `pfe_limits`: a cap on a counterparty's PFE, in a band that ends at `up_to`."""

    counterparty: Annotated[str, COUNTERPARTY]
    up_to: Annotated[
        str | None,
        Column(
            "tenor",
            "Give the end of its time band, such as 5Y; blank is all later dates.",
            synonyms=("tenor", "horizon"),
        ),
    ] = None
    limit: Annotated[
        float, money_column("Give the most PFE allowed, in the scenario's currency.", "pfe limit")
    ]
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Shock(Digested):
    """A row of `stresses`: a move in one risk factor. Rows with one `stress` act together."""

    stress: Annotated[str, Column("text", "Name the stress that this shock belongs to.")]
    risk_factor: Annotated[str, Column("choice", "Say what moves.", (*RISK_FACTORS,))]
    name: Annotated[
        str | None,
        Column(
            "text",
            "Name a currency, an equity or a counterparty; blank is all the others.",
            synonyms=("currency", "counterparty", "underlying"),
        ),
    ] = None
    tenor: Annotated[
        str | None, Column("tenor", "For rates, give a tenor such as 5Y; blank is parallel.")
    ] = None
    shift: Annotated[
        float | None,
        Column(
            "rate",
            "Give what is added to rates or spreads, such as 100bp.",
            low=-0.25,
            high=0.25,
            doubtful=0.1,
        ),
    ] = None
    change: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the relative change, such as -20%; for dependence, the rise in Kendall's τ.",
            low=-0.99,
            high=9,
            doubtful=1,
        ),
    ] = None
    source: Annotated[str | None, Column("text", "Say where the shock comes from.")] = None
    extra: Extra = ()


@dataclasses.dataclass(frozen=True, kw_only=True)
class WhatIfInputs:
    """The scenario's tables of PFE limits and stresses."""

    pfe_limits: tuple[PfeLimit, ...] = dataclasses.field(default=(), repr=False)
    stresses: tuple[Shock, ...] = dataclasses.field(default=(), repr=False)


_Problems = Iterator[tuple[str, str, str]]
"""(column, problem, remedy)"""


def _measures(shock: Values) -> _Problems:
    factor = shock["risk_factor"]
    takes = {"rates": ("shift", "tenor"), "spreads": ("shift", "change")}.get(factor, ("change",))
    stray = [n for n in ("tenor", "shift", "change") if n not in takes and shock[n] is not None]
    for column in stray:
        yield column, f"does not apply to {factor}", f"Clear it. The size goes in {takes[0]}."
    if not stray and shock["shift"] is None and shock["change"] is None:
        yield takes[0], "is blank", "Give the size of the shock, or delete the row."


def _years(tenor: str | None) -> float | None:
    return tenor_years(tenor) if tenor else None


def _shocks(draft: Draft) -> Iterator[Fault]:
    seen: dict[tuple[str, ...], set[float | None]] = {}
    for row, shock in draft.rows("stresses"):
        if not shock.keys() >= {"stress", "risk_factor", "name", "tenor", "shift", "change"}:
            continue
        problems, years = list(_measures(shock)), _years(shock["tenor"])
        tenors = seen.setdefault((shock["stress"], shock["risk_factor"], shock["name"]), set())
        if years in tenors:
            problems.append(("risk_factor", "is repeated in this stress", "Keep one row."))
        elif tenors and None in {years, *tenors}:
            remedy = "Give one parallel shift, or a tenor on every row."
            problems.append(("tenor", "mixes a parallel shift with shifts by tenor", remedy))
        tenors.add(years)
        yield from (row_fault("stresses", row, shock, *problem) for problem in problems)
    if (count := len({stress for stress, *_ in seen})) > MOST_STRESSES:
        problem = f"has {count} stresses, above the limit of {MOST_STRESSES}"
        yield Fault(file="stresses", problem=problem, remedy="Split them between scenarios.")


def _limits(draft: Draft) -> Iterator[Fault]:
    seen = set()
    for row, limit in draft.rows("pfe_limits"):
        if not limit.keys() >= {"counterparty", "up_to"}:
            continue
        key = limit["counterparty"], _years(limit["up_to"])
        if key in seen:
            problem, remedy = "has two limits for one time band", "Keep one row."
            yield row_fault("pfe_limits", row, limit, "counterparty", problem, remedy)
        elif (key[1] or 0) > MOST_YEARS:
            problem, remedy = f"is over {MOST_YEARS} years", "Leave it blank for all later dates."
            yield row_fault("pfe_limits", row, limit, "up_to", problem, remedy)
        seen.add(key)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in pfe_limits and stresses."""
    yield from _limits(draft)
    yield from _shocks(draft)
