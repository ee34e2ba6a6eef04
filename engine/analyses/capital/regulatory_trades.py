"""Simulated trades and positions in one table, classified as the formulas need them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analyses.book.book import open_book
from engine.analyses.capital.notes import Notes, about, grouped
from engine.analyses.capital.products import regulatory_views
from engine.analyses.capital.supervisory import supervisory_terms
from engine.runtime.arrays import FloatArray
from engine.scenario import Scenario
from engine.scenario.capital import vocabulary
from engine.scenario.capital.rows import PaymentLeg, ValuedPosition
from engine.trades.regulatory import quoting_order

_CURRENCY_TITLE = re.compile("currency|ccy", re.IGNORECASE)
_NUMBERS = (
    *("notional", "mtm", "maturity_years", "start_years", "end_years", "underlying_price"),
    *("strike", "exercise_years", "attachment", "detachment"),
    *("principal_exchanges", "value_reset_years"),
)
_WORDS = ("trade_id", "netting_set", "asset_class", "direction", "option", "risk_kind")


class _Class(NamedTuple):
    """A blank `entity` in credit or equity stands for a name of the trade's own."""

    hedging_set: str
    entity: str = ""
    subclass: str = ""
    inverted: bool = False
    lacks: str = ""
    assumed: str = ""


def _currency_class(asset_class: str, text: str | None, home: str) -> _Class:
    codes = vocabulary.hedging_set(asset_class, text) if text else None
    if not codes or (asset_class == "fx" and codes == (home,)):
        return _Class("", lacks="hedging_set")
    if asset_class == "rates":
        return _Class(codes[0])
    pair = [*codes, home][:2]
    quoted = quoting_order(pair[0], pair[1], home)
    assumed = f"Only one currency is named, so it is taken against {home}." * (len(codes) == 1)
    return _Class("/".join(quoted), inverted=quoted != pair, assumed=assumed)


def _commodity_class(text: str | None, entity: str | None, subclass: str | None) -> _Class:
    family = vocabulary.hedging_set("commodity", text) if text else None
    kind = vocabulary.subclass("commodity", f"{subclass or ''} {entity or ''}") or "other"
    if subclass and subclass.casefold() == "other":
        kind = "other"
    if not family:
        return _Class("", (entity or "").casefold(), kind, lacks="hedging_set")
    assumed = "entity is blank, so commodities of one subclass and hedging set offset in full."
    name = (entity or subclass or family[0]).casefold()
    return _Class(family[0], name, kind, assumed="" if entity else assumed)


def _named_class(
    asset_class: str, text: str | None, entity: str | None, subclass: str | None
) -> _Class:
    assumed = []
    if not entity and text and text.casefold() != asset_class:
        entity = text
        assumed.append("entity is blank, so hedging_set is taken to name it.")
    elif not entity:
        assumed.append("entity is blank, so each is taken to be on a name of its own.")
    kind = (vocabulary.subclass(asset_class, subclass) if subclass else None) or ""
    if asset_class == "equity" and not kind:
        kind = "single"
        assumed.append("subclass is blank, so it is taken to be a single name, not an index.")
    elif kind == vocabulary.UNRATED:
        assumed.append("An unrated name takes BBB's factor in SA-CCR.")
    elif not kind:
        assumed.append("subclass is blank, so CEM takes the reference to be non-qualifying.")
    lacks = "" if kind else "subclass (a rating, unrated, index_IG or index_SG)"
    return _Class(asset_class, entity or "", kind, lacks=lacks, assumed=" ".join(assumed))


def _classes(positions: Sequence[ValuedPosition], home: str) -> pd.DataFrame:
    """Each distinct description is read once. An entity keeps its first spelling and subclass."""
    described = attrgetter("asset_class", "hedging_set", "entity", "subclass")
    numbers: dict[tuple[str, str | None, str | None, str | None], int] = {}
    codes = [numbers.setdefault(described(each), len(numbers)) for each in positions]
    spellings: dict[str, str] = {}
    subclasses: dict[tuple[str, str | None], str] = {}
    for asset_class, _, entity, subclass in numbers:
        if entity:
            spelling = spellings.setdefault(entity.casefold(), entity)
            if subclass:
                subclasses.setdefault((asset_class, spelling), subclass)
    classes = []
    for asset_class, text, entity, subclass in numbers:
        entity = entity and spellings[entity.casefold()]
        subclass = subclass or subclasses.get((asset_class, entity))
        if asset_class in ("rates", "fx"):
            classes.append(_currency_class(asset_class, text, home)._replace(entity=entity or ""))
        elif asset_class == "commodity":
            classes.append(_commodity_class(text, entity, subclass))
        else:
            classes.append(_named_class(asset_class, text, entity, subclass))
    return pd.DataFrame(classes).take(codes).reset_index(drop=True)


def _table(
    positions: Sequence[ValuedPosition], outstanding: list[float], home: str
) -> pd.DataFrame:
    """`outstanding` is CEM's notional of each simulated trade."""

    def column(name: str) -> list[object]:
        return list(map(attrgetter(name), positions))

    rows = pd.DataFrame(
        {name: pd.Series(column(name), dtype="str").fillna("") for name in _WORDS}
        | {name: pd.Series(np.array(column(name), float)) for name in _NUMBERS}
    ).join(_classes(positions, home))
    own_name = rows["asset_class"].isin(["credit", "equity"]) & (rows["entity"] == "")
    return rows.assign(
        simulated=np.arange(len(rows)) < len(outstanding),
        outstanding=np.append(outstanding, rows["notional"].iloc[len(outstanding) :]),
        entity=rows["entity"].mask(own_name, "that of " + rows["trade_id"][own_name]),
        start_years=rows["start_years"].fillna(0.0).clip(lower=0.0),
        end_years=rows["end_years"].fillna(rows["maturity_years"]),
    )


@dataclass(frozen=True)
class RegulatoryTrades:
    """`rows` has the simulated trades first. `legs` belong to the rows numbered `leg_rows`."""

    rows: pd.DataFrame
    legs: tuple[PaymentLeg, ...]
    leg_rows: tuple[int, ...]
    currency: str

    def numbers(self, column: str) -> FloatArray:
        return self.rows[column].to_numpy(float)

    @cached_property
    def supervisory(self) -> pd.DataFrame:
        """What SA-CCR needs of each trade, whatever its netting set."""
        return supervisory_terms(self.rows)

    @cached_property
    def qualifying(self) -> "pd.Series[bool]":
        """Whether a credit reference is of investment grade."""
        return self.rows["subclass"].isin([*vocabulary.INVESTMENT_GRADES, "index_IG"])


def open_ledger(scenario: Scenario) -> RegulatoryTrades:
    simulated: list[ValuedPosition] = []
    legs: list[tuple[int, PaymentLeg]] = []
    outstanding: list[float] = []
    if scenario.trades:
        for row, (position, own, notional) in enumerate(regulatory_views(open_book(scenario))):
            simulated.append(position)
            outstanding.append(notional)
            legs += [(row, leg) for leg in own]
    if scenario.payment_legs:
        rows = {each.trade_id: row for row, each in enumerate(scenario.positions, len(simulated))}
        legs += [(rows[leg.trade_id], leg) for leg in scenario.payment_legs if leg.trade_id in rows]
    return RegulatoryTrades(
        _table([*simulated, *scenario.positions], outstanding, scenario.currency),
        tuple(leg for _, leg in legs),
        tuple(row for row, _ in legs),
        scenario.currency,
    )


def _names_another_currency(position: ValuedPosition, home: str) -> bool:
    """In one of the user's own columns."""
    return any(
        _CURRENCY_TITLE.search(title) and text.upper() != home for title, text in position.extra
    )


def ledger_notes(scenario: Scenario, ledger: RegulatoryTrades) -> Notes:
    rows = ledger.rows
    ids, simulated = rows["trade_id"], rows["simulated"]
    if scenario.trades and scenario.positions:
        counts = (
            f"{len(scenario.trades):,} simulated trades and {len(scenario.positions):,} positions"
        )
        yield "positions", f"The figures cover {counts} together."
        yield from about(
            ids[ids.duplicated()], "It is in trades and in positions, and counts twice."
        )
    assumed = rows[rows["assumed"] != ""]
    yield from grouped(assumed["trade_id"], assumed["assumed"])
    yield from about(ids[simulated & (rows["notional"] == 0)], "Nothing is left to pay: it adds 0.")
    expired = ~simulated & (rows["maturity_years"] == 0)
    yield from about(ids[expired], "maturity_years is 0, but it is counted as live.")
    if scenario.payment_legs:
        known = set(ids[~simulated])
        strays = (leg.trade_id for leg in scenario.payment_legs if leg.trade_id not in known)
        yield from about(strays, "Its payment_legs are not used, since it is not in positions.")
    yield from about(
        (
            row.trade_id
            for row in scenario.positions
            if _names_another_currency(row, ledger.currency)
        ),
        f"It names another currency, but its amounts are taken to be in {ledger.currency} already.",
    )
    shifted = ledger.supervisory["shift"] > 0
    yield from about(
        rows["hedging_set"][shifted],
        "A rate or strike is not positive, so all its options' deltas shift the lowest to 0.1%.",
    )
