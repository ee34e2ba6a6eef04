"""The schedules of a margin agreement: thresholds that depend on rating, and its collateral."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import MOST_YEARS, NETTING_SET, Extra, money_column
from engine.scenario.draft import Draft, Values, row_fault
from engine.scenario.faults import Fault, closest, listing
from engine.scenario.rating_names import is_not_rated, notch

MARGINS = ("variation", "initial_held", "initial_posted")
BONDS = ("government_bond", "other_bond")
ASSETS = ("cash", *BONDS, "main_index_equity", "other_equity", "gold")
_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True, config=STRICT)
class RatingThreshold(Digested):
    """A threshold that replaces the netting set's own once a party's rating has fallen so far."""

    netting_set: Annotated[str, NETTING_SET]
    party: Annotated[
        str | None,
        Column("choice", "Say whose it is; blank is the counterparty's.", ("counterparty", "bank")),
    ] = None
    at_or_below: Annotated[
        str,
        Column(
            "text", "Give the best rating that it applies to, such as A-.", synonyms=("rating",)
        ),
    ]
    threshold: Annotated[float, money_column("Give the party's threshold at that rating.")]
    mta: Annotated[
        float | None,
        money_column("Give its minimum transfer at that rating; blank leaves it as it was."),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CollateralAsset(Digested):
    """One of the assets in which a netting set's margin is given."""

    netting_set: Annotated[str, NETTING_SET]
    margin: Annotated[
        str | None, Column("choice", "Say which margin it is part of; blank is variation.", MARGINS)
    ] = None
    asset: Annotated[str, Column("choice", "Say what kind of asset it is.", ASSETS)]
    currency: Annotated[
        str | None,
        Column("currency", "Give its currency; blank is the agreement's.", synonyms=("ccy",)),
    ] = None
    share: Annotated[
        float | None,
        Column(
            "fraction",
            "Give its share of that margin, such as 60%; blank is what the other rows leave.",
            low=0,
            high=1,
        ),
    ] = None
    rating: Annotated[
        str | None, Column("text", "Give a bond's rating, such as AA, or unrated.")
    ] = None
    maturity_years: Annotated[
        float | None, Column("number", "Give a bond's years to maturity.", low=0, high=MOST_YEARS)
    ] = None
    agreed_haircut: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the share of its value that the agreement does not count; blank is 0.",
            low=0,
            high=0.9,
            synonyms=("haircut",),
        ),
    ] = None
    extra: Extra = ()


@dataclasses.dataclass(frozen=True, kw_only=True)
class AgreementInputs:
    """The scenario's tables of rating thresholds and collateral."""

    rating_thresholds: tuple[RatingThreshold, ...] = dataclasses.field(default=(), repr=False)
    collateral: tuple[CollateralAsset, ...] = dataclasses.field(default=(), repr=False)


def _unknown_netting_sets(draft: Draft, table: str) -> Iterator[Fault]:
    if (
        not draft.tables.get(table)
        or (names := draft.column("netting_sets", "netting_set")) is None
    ):
        return
    known = set(names)
    for row, values in draft.rows(table):
        if (name := values.get("netting_set")) and name not in known:
            other = f", use {closest(name, names) or listing(names, most=4)}," if names else ""
            remedy = f"Add it to netting_sets{other} or delete this row."
            yield row_fault(table, row, values, "netting_set", "is not in netting_sets", remedy)


def _thresholds(draft: Draft) -> Iterator[Fault]:
    seen = set()
    for row, values in draft.rows("rating_thresholds"):
        if not (rating := values.get("at_or_below")):
            continue
        key = values.get("netting_set"), values.get("party") or "counterparty", notch(rating)
        if key[2] is None:
            problem, remedy = "is not a rating", "Give one such as BBB+ or Baa1."
            yield row_fault("rating_thresholds", row, values, "at_or_below", problem, remedy)
        elif key in seen:
            problem, remedy = "is repeated", "Keep one row for each party and rating."
            yield row_fault("rating_thresholds", row, values, "at_or_below", problem, remedy)
        seen.add(key)


def _asset_problems(asset: Values) -> Iterator[tuple[str, str, str]]:
    kind, rating = asset.get("asset"), asset.get("rating")
    for column in ("rating", "maturity_years"):
        if kind in BONDS and asset.get(column, "faulty") is None:
            yield column, "is blank", "Give it: a bond's supervisory haircut depends on it."
        elif kind and kind not in BONDS and asset.get(column) is not None:
            yield column, f"does not apply to {kind}", "Leave it blank, or correct the asset."
    if kind in BONDS and rating and notch(rating) is None and not is_not_rated(rating):
        yield "rating", "is not a rating", "Give one such as AA or Aa2, or unrated."


def _collateral(draft: Draft) -> Iterator[Fault]:
    totals, has_blank = defaultdict[tuple[object, str], float](float), set()
    for row, asset in draft.rows("collateral"):
        problems = list(_asset_problems(asset))
        key = asset.get("netting_set"), asset.get("margin") or "variation"
        if (share := asset.get("share", 0.0)) is None:
            if key in has_blank:
                problem = "is blank in an earlier row of the same margin too"
                problems.append(("share", problem, "Give every row but one its share."))
            has_blank.add(key)
        elif totals[key] <= 1 + _ROUNDING:
            totals[key] += share
            if totals[key] > 1 + _ROUNDING:
                problem = f"brings the shares of this margin to {totals[key]:.4g}, above 1"
                problems.append(("share", problem, "Lower one of them."))
        yield from (row_fault("collateral", row, asset, *problem) for problem in problems)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in rating_thresholds and collateral."""
    yield from _unknown_netting_sets(draft, "rating_thresholds")
    yield from _unknown_netting_sets(draft, "collateral")
    yield from _thresholds(draft)
    yield from _collateral(draft)
