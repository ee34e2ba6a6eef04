"""Simulated trades and positions in one table, classified as the formulas need them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.analyses.book.book import open_book
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.notes import grouped
from engine.analyses.capital.products import regulatory_views
from engine.analyses.capital.rulebooks import BASEL, Rulebook
from engine.analyses.capital.supervisory import supervisory_terms
from engine.analyses.tables import about, texts
from engine.notes import Caution, Notes
from engine.runtime.arrays import FloatArray, IntArray
from engine.scenario import Scenario
from engine.scenario.capital import vocabulary
from engine.scenario.capital.rows import PaymentLeg, ValuedPosition
from engine.trades.regulatory import quoting_order

_CURRENCY_TITLE = re.compile("currency|ccy", re.IGNORECASE)
_NUMBERS = (
    *("notional", "mtm", "maturity_years", "start_years", "end_years", "underlying_price"),
    *("strike", "exercise_years", "attachment", "detachment"),
    *("principal_exchanges", "value_reset_years", "digital_payoff", "unpaid_premium"),
    *("jump_to_default", "outside_csa"),
)
_ONE_DAY = 1.1 / rules.BUSINESS_DAYS
_INVERSES = {
    **{"bought_call": "bought_put", "bought_put": "bought_call", "long": "short"},
    **{"sold_call": "sold_put", "sold_put": "sold_call", "short": "long"},
}
_WORDS = ("trade_id", "netting_set", "asset_class", "direction", "option", "risk_kind")


class _Class(NamedTuple):
    """Where a position belongs. A blank `entity` in credit or equity stands for a name of the
    trade's own. `inverted` says that its currency pair was written the other way round, `lacks`
    names an input that is missing, and `assumed` is a note.
    """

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
    assumed = (
        f"Only one currency is named, so it is taken against {home}." if len(codes) < 2 else ""
    )
    return _Class("/".join(quoted), inverted=quoted != pair, assumed=assumed)


def _commodity_class(text: str | None, entity: str | None, subclass: str | None) -> _Class:
    family = vocabulary.hedging_set("commodity", text) if text else None
    kind = vocabulary.subclass("commodity", f"{subclass or ''} {entity or ''}") or "other"
    if subclass and subclass.casefold() == "other":
        kind = "other"
    if not family:
        return _Class("", (entity or "").casefold(), kind, lacks="hedging_set")
    assumed = "The entity is blank, so commodities of one subclass and hedging set offset in full."
    name = (entity or subclass or family[0]).casefold()
    return _Class(family[0], name, kind, assumed="" if entity else assumed)


def _named_class(
    asset_class: str, text: str | None, entity: str | None, subclass: str | None
) -> _Class:
    assumed = []
    if not entity and text and text.casefold() != asset_class:
        entity = text
        assumed.append("The entity is blank, so the hedging set is taken to name it.")
    elif not entity:
        assumed.append("The entity is blank, so each is taken to be on a name of its own.")
    kind = (vocabulary.subclass(asset_class, subclass) if subclass else None) or ""
    if asset_class == "equity" and not kind:
        kind = "single"
        assumed.append(
            "The subclass is blank, so the entity is taken to be a single name, not an index."
        )
    elif kind == vocabulary.UNRATED:
        assumed.append("An unrated name takes BBB's factor in SA-CCR.")
    elif not kind:
        assumed.append("The subclass is blank, so CEM takes the reference to be non-qualifying.")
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


def _in_quoting_order(rows: pd.DataFrame) -> pd.DataFrame:
    """FX trades restated on their pair's one order: a USD/EUR put is a EUR/USD call (CRE52.59)."""
    turned = rows["inverted"] & (rows["risk_kind"] != "volatility")
    words = {name: rows[name][turned].replace(_INVERSES) for name in ("direction", "option")}
    prices = {
        name: 1 / rows[name][turned & (rows[name] > 0)] for name in ("underlying_price", "strike")
    }
    for name, values in (words | prices).items():
        rows.loc[values.index, name] = values
    return rows


def _with_inflation(rows: pd.DataFrame) -> pd.DataFrame:
    """A rate trade whose entity is a price index is an inflation trade (CRE52.57 FAQ1)."""
    plain = (rows["asset_class"] == "rates") & (rows["risk_kind"] == "")
    indices = [name for name in rows["entity"][plain].unique() if vocabulary.names_inflation(name)]
    inflation = plain & rows["entity"].isin(indices)
    note = "The entity names inflation, so the trade is in a hedging set apart from nominal rates."
    return rows.assign(
        risk_kind=rows["risk_kind"].mask(inflation, "inflation"),
        assumed=rows["assumed"].mask(inflation, note),
    )


def _with_parts(rows: pd.DataFrame) -> pd.DataFrame:
    """`part` tells the rows of one trade apart, as in "2 of 2: bought put", and is blank for a
    trade that has one row. `embedded` marks the options that come with a trade's first part, such
    as a floor on a swap's coupons. Only the methods that have a delta count those.
    """
    trade = rows.groupby(["simulated", "trade_id"], sort=False)["trade_id"]
    number, count = trade.cumcount() + 1, trade.transform("size")
    several = rows[count > 1]
    kinds = several["option"].str.replace("_", " ").where(several["option"] != "", "linear")
    parts = number[count > 1].astype("str") + " of " + count[count > 1].astype("str") + ": " + kinds
    embedded = (number > 1) & (rows["option"] != "")
    return rows.assign(
        part=parts.reindex(rows.index, fill_value=""),
        embedded=embedded,
        outstanding=rows["outstanding"].mask(embedded, 0.0),
    )


def _table(
    positions: Sequence[ValuedPosition], outstanding: list[float], scenario: Scenario
) -> pd.DataFrame:
    """A row for each position. `outstanding` is CEM's notional of each simulated one."""
    words = zip(*map(attrgetter(*_WORDS), positions), strict=True)
    numbers = np.array(list(map(attrgetter(*_NUMBERS), positions)), float).T.copy()
    rows = pd.DataFrame(
        {name: texts(cell or "" for cell in own) for name, own in zip(_WORDS, words, strict=True)}
        | dict(zip(_NUMBERS, numbers, strict=True))
    ).join(_classes(positions, scenario.currency))
    rows = _with_inflation(_in_quoting_order(rows))
    if scenario.capital and scenario.capital.premiums_paid:
        unstated = rows["option"].str.startswith("sold") & rows["unpaid_premium"].isna()
        rows["unpaid_premium"] = rows["unpaid_premium"].mask(unstated, 0.0)
    own_name = rows["asset_class"].isin(["credit", "equity"]) & (rows["entity"] == "")
    rows["simulated"] = simulated = np.arange(len(rows)) < len(outstanding)
    rows["outstanding"] = np.append(outstanding, rows["notional"].iloc[len(outstanding) :])
    return _with_parts(rows).assign(
        entity=rows["entity"].mask(own_name, "that of " + rows["trade_id"][own_name]),
        start_years=rows["start_years"].fillna(0.0).clip(lower=0.0),
        end_years=rows["end_years"].fillna(rows["maturity_years"]),
        principal_exchanges=rows["principal_exchanges"].fillna(1.0),
        # A trade that is settled daily counts as unmargined (CRE52.32 FAQ1).
        outside_csa=((rows["outside_csa"] == 1) | (rows["value_reset_years"] <= _ONE_DAY))
        & ~simulated,
    )


@dataclass(frozen=True)
class RegulatoryTrades:
    """The book's trades and positions, as the rows that Basel's formulas read.

    `rows` has a row for each position, those of the simulated trades first. One simulated trade may
    have several, such as a swap and its floor. `legs` belong to the rows numbered `leg_rows`, and
    `shifts` holds the stated λ of each currency.
    """

    rows: pd.DataFrame
    legs: tuple[PaymentLeg, ...]
    leg_rows: tuple[int, ...]
    currency: str
    shifts: Mapping[str, float]
    _terms: dict[tuple[str, bool], pd.DataFrame] = field(default_factory=dict, init=False)

    def numbers(self, column: str) -> FloatArray:
        """One column of the rows, as floats."""
        return self.rows[column].to_numpy(float)

    @cached_property
    def cells(self) -> dict[str, Any]:
        """The columns as plain arrays, from which a few rows are quick to take."""
        columns = ((str(name), column) for name, column in self.rows.items())
        return {name: c.array if c.dtype == "str" else c.to_numpy() for name, c in columns}

    @cached_property
    def simulated_ids(self) -> list[str | None]:
        """Each row's `trade_id`, or None if it is a position that is valued elsewhere."""
        pairs = zip(self.rows["trade_id"].tolist(), self.rows["simulated"].tolist(), strict=True)
        return [name if simulated else None for name, simulated in pairs]

    def supervisory(self, rulebook: Rulebook = BASEL, simplified: bool = False) -> pd.DataFrame:
        """What SA-CCR, or the EU's simplified SA-CCR, needs of each row."""
        if (key := (rulebook.jurisdiction, simplified)) not in self._terms:
            self._terms[key] = supervisory_terms(self.rows, rulebook, self.shifts, simplified)
        return self._terms[key]

    @cached_property
    def trade_numbers(self) -> IntArray:
        """For each row, a number from 0 that it shares with the other rows of its trade."""
        codes = self.rows["trade_id"].factorize()[0]
        return np.asarray(pd.factorize(2 * codes + self.rows["simulated"].to_numpy())[0], np.int64)

    @cached_property
    def row_digests(self) -> NDArray[np.uint64]:
        """A hash of each row's cells, whatever its place in the table."""
        return np.asarray(pd.util.hash_pandas_object(self.rows, index=False), np.uint64)

    @cached_property
    def qualifying(self) -> "pd.Series[bool]":
        """Whether a credit reference is of investment grade."""
        return self.rows["subclass"].isin([*vocabulary.INVESTMENT_GRADES, "index_IG"])


def regulatory_trades(scenario: Scenario) -> RegulatoryTrades:
    """The scenario's simulated trades, valued today, and its positions."""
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
        _table([*simulated, *scenario.positions], outstanding, scenario),
        tuple(leg for _, leg in legs),
        tuple(row for row, _ in legs),
        scenario.currency,
        {row.currency: row.shift for row in scenario.rate_shifts},
    )


def _names_another_currency(position: ValuedPosition, home: str) -> bool:
    """Whether one of the user's own columns gives a currency that is not the scenario's."""
    return any(
        _CURRENCY_TITLE.search(title) and text.upper() != home for title, text in position.extra
    )


def trade_notes(scenario: Scenario, trades: RegulatoryTrades) -> Notes:
    """What was assumed of the trades and positions."""
    rows = trades.rows
    ids, simulated = rows["trade_id"], rows["simulated"]
    if scenario.trades and scenario.positions:
        counts = (
            f"{len(scenario.trades):,} simulated trades and {len(scenario.positions):,} positions"
        )
        yield "positions", f"The figures cover {counts} together."
        twice = ~simulated & ids.isin(ids[simulated])
        yield from about(
            ids[twice],
            Caution(
                "A trade that is both among the trades and among the positions counts twice.",
                "positions",
            ),
        )
    assumed = rows[rows["assumed"] != ""]
    yield from grouped(assumed["trade_id"], assumed["assumed"])
    yield from about(
        ids[simulated & (rows["notional"] == 0)], "Nothing is left to pay, so the trade adds 0."
    )
    expired = ~simulated & (rows["maturity_years"] == 0)
    yield from about(
        ids[expired],
        Caution("The maturity is 0 years, but the position is counted as live.", "positions"),
    )
    if scenario.payment_legs:
        known = set(ids[~simulated])
        strays = (leg.trade_id for leg in scenario.payment_legs if leg.trade_id not in known)
        yield from about(strays, "The payment legs are not used, since there is no such position.")
    yield from about(
        (
            row.trade_id
            for row in scenario.positions
            if _names_another_currency(row, trades.currency)
        ),
        Caution(
            "The position names another currency, but its amounts are taken to be in "
            f"{trades.currency} already.",
            "positions",
        ),
    )
    shifts = trades.supervisory()["shift"]
    unstated = (shifts > 0) & ~rows["hedging_set"].isin(list(trades.shifts))
    yield from about(
        rows["hedging_set"][unstated],
        f"Some rates or strikes of the options are below {rules.LEAST_SHIFTED_RATE:.1%}, so SA-CCR "
        "shifts them up to that, netting set by netting set. Basel wants one shift for the whole "
        "currency but gives no number (CRE52.40 FAQ2): state your supervisor's among the rate "
        "shifts.",
    )
