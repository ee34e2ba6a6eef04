"""Specific wrong-way risk (CRE53.48): trades that gain when an issuer legally tied to the
counterparty defaults. Each leaves its netting set, and its EAD is its value after that default.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyses.capital.counterparties import Obligor
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets
from engine.analyses.capital.regulatory_trades import RegulatoryTrades
from engine.scenario.parties import Counterparty, NettingSet
from engine.scenario.quotes import CreditSpread


def _group(row: Counterparty) -> str:
    return row.legal_group or row.counterparty


def _issuers_by_group(everyone: Sequence[Counterparty]) -> dict[str, set[str]]:
    """In lower case: each legal group's name, its members, and the issuers that they list."""
    issuers = defaultdict[str, set[str]](set)
    for row in everyone:
        names = (_group(row), row.counterparty, *(row.connected_issuers or "").split(";"))
        issuers[_group(row)] |= {name.strip().casefold() for name in names}
    return issuers


def with_wrong_way(
    trades: RegulatoryTrades,
    terms: Sequence[NettingSet],
    obligors: Mapping[str, Obligor],
    listed: Sequence[Counterparty],
    quotes: Sequence[CreditSpread],
) -> RegulatoryTrades:
    """The trades with `wrong_way` marked, and `jump_to_default` filled in for those that are.

    Bought protection pays its notional less the recovery of the name's CDS `quotes`, or else the
    counterparty's. A share is worth nothing, so that a bought put or a short forward pays its
    strike. A position that states the value is always one.
    """
    rows = trades.rows
    linear, plain = rows["option"] == "", (rows["risk_kind"] == "") & rows["attachment"].isna()
    protection = (rows["asset_class"] == "credit") & (rows["direction"] == "long") & linear
    short_share = (rows["asset_class"] == "equity") & (rows["direction"] == "short")
    short_share &= linear | (rows["option"] == "bought_put")
    single_name = plain & ~rows["subclass"].str.startswith("index") & (rows["notional"] > 0)
    stated = rows["jump_to_default"].notna() & ~rows["simulated"]
    found = rows[(protection | short_share) & single_name & ~stated]

    issuers = _issuers_by_group([*listed, *(party.row for party in obligors.values())])
    party_of = {each.netting_set: obligors[each.counterparty].row for each in terms}
    parties = [party_of[name] for name in found["netting_set"].tolist()]
    pairs = zip(found["entity"].tolist(), parties, strict=True)
    tied = np.array([entity.casefold() in issuers[_group(party)] for entity, party in pairs], bool)

    put = found["notional"] * found["strike"] / found["underlying_price"].where(lambda p: p > 0)
    value = found["digital_payoff"].fillna(put)
    value = value.mask(linear[found.index], (found["mtm"] + found["notional"]).clip(lower=0.0))
    quoted = {quote.name: quote.recovery for quote in quotes if quote.recovery is not None}
    pairs = zip(found["entity"].tolist(), parties, strict=True)
    losses = found["notional"] * [1 - quoted.get(name, party.recovery) for name, party in pairs]
    value = value.mask(protection[found.index], losses)[tied]
    return replace(
        trades,
        rows=rows.assign(
            wrong_way=stated | rows.index.isin(value.index),
            jump_to_default=rows["jump_to_default"].fillna(value),
        ),
    )


def wrong_way_table(sets: RegulatoryNettingSets) -> pd.DataFrame:
    """A row for each trade that has left its netting set for this reason."""
    rows: pd.DataFrame = sets.trades.rows[sets.wrong_way[sets.of_trade]]
    shown = ["netting_set", "trade_id", "asset_class", "entity", "notional", "mtm"]
    return rows[shown].assign(ead=rows["jump_to_default"]).reset_index(drop=True)
