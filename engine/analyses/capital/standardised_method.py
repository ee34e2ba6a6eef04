"""Basel II's Standardised Method: net risk positions by hedging set, times conversion factors."""

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets
from engine.analyses.capital.regulatory_trades import RegulatoryTrades
from engine.analyses.tables import Tables

_COLUMNS = {"row": int, "hedging_set": str, "amount": float, "duration": float, "ccf": float}


def _from_legs(trades: RegulatoryTrades) -> pd.DataFrame:
    """A rate position for each payment leg, and an FX position too for a foreign one.

    A simulated option's legs count at its supervisory delta. A position's come with theirs.
    """
    found = []
    deltas = trades.supervisory()["delta"].abs().where(trades.rows["simulated"], 1.0).tolist()
    for row, leg in zip(trades.leg_rows, trades.legs, strict=True):
        band = rules.BANDS[sum(leg.reset_years > edge for edge in rules.BAND_EDGES)]
        name = f"{leg.currency} {'government rates' if leg.government else 'rates'}, {band}"
        amount = leg.leg_notional * deltas[row]
        found.append((row, name, amount, leg.modified_duration, rules.SM_FACTORS["rates"]))
        if leg.currency != trades.currency:
            pair = f"{leg.currency}/{trades.currency}"
            found.append((row, pair, amount, 1.0, rules.SM_FACTORS["fx"]))
    return pd.DataFrame(found, columns=list(_COLUMNS)).astype(_COLUMNS)


def _from_underlyings(trades: RegulatoryTrades) -> pd.DataFrame:
    """The risk positions of credit, equity and commodity trades, with options at their delta."""
    rows = trades.rows[~trades.rows["asset_class"].isin(["rates", "fx"])]
    credit = rows["asset_class"] == "credit"
    kind = rows["subclass"].mask(rows["asset_class"] == "equity", "equity")
    kind = kind.mask(credit, "other credit").mask(
        credit & trades.qualifying[rows.index], "qualifying credit"
    )
    return pd.DataFrame(
        {
            "row": rows.index,
            "hedging_set": rows["asset_class"] + ": " + rows["entity"],
            "amount": trades.supervisory()["notional"][rows.index]
            * rows["principal_exchanges"]
            * trades.supervisory()["delta"][rows.index],
            "duration": rows["maturity_years"].where(credit, 1.0),
            "ccf": kind.map(rules.SM_FACTORS),
        }
    ).astype(_COLUMNS)


def _reasons(trades: RegulatoryTrades) -> "pd.Series[str]":
    """What each trade lacks. A payment leg that ends within a year may be disregarded."""
    rows, lacks = trades.rows, trades.supervisory()["lacks"]
    pays = rows["asset_class"].isin(["rates", "fx"])
    needs_legs = pays | ((rows["asset_class"] != "credit") & (rows["maturity_years"] >= 1))
    has_legs = rows["simulated"] | rows.index.isin(trades.leg_rows)
    no_delta = ~pays & trades.supervisory()["delta"].isna()
    reasons = pd.Series("", rows.index, "str")
    reasons = reasons.mask(no_delta, "The Standardised Method needs " + lacks[no_delta] + ".")
    return reasons.mask(
        needs_legs & ~has_legs, "The Standardised Method needs rows in payment_legs."
    )


def standardised_method(sets: RegulatoryNettingSets) -> Exposures:
    """EAD = β max(value − collateral, Σ CCF × |net risk position|)."""
    trades = sets.trades
    reasons = sets.reasons(_reasons(trades))
    complete = np.array([not reason for reason in reasons])[sets.set_of]
    risks = pd.concat([_from_legs(trades), _from_underlyings(trades)]).sort_values(
        "row", kind="stable"
    )
    risks = risks.assign(
        owner=sets.of_trade[risks["row"]], size=risks["amount"] * risks["duration"]
    )
    risks = risks[complete[risks["owner"]]]
    hedging_sets = risks.groupby(["owner", "hedging_set", "ccf"])["size"].sum().reset_index()
    weighted = hedging_sets["ccf"] * hedging_sets["size"].abs()
    weighted_sum = np.where(
        complete, np.bincount(hedging_sets["owner"], weighted, len(sets)), np.nan
    )
    collateral = sets.collateral().total
    ead = rules.SM_BETA * np.maximum(sets.value - collateral, weighted_sum)

    def tables() -> Tables:
        by_netting_set = {
            "value": sets.value,
            "collateral": collateral,
            "weighted_sum": weighted_sum,
        }
        by_hedging_set = {
            "hedging_set": hedging_sets["hedging_set"],
            "risk_position": hedging_sets["size"],
            "ccf": hedging_sets["ccf"],
            "weighted": weighted,
        }
        by_risk = {
            "hedging_set": risks["hedging_set"],
            "trade_id": trades.rows["trade_id"].take(risks["row"].to_numpy()),
            "amount": risks["amount"],
            "duration": risks["duration"],
            "risk_position": risks["size"],
            "part": trades.rows["part"].take(risks["row"].to_numpy()),
        }
        return {
            "sm_netting_sets": sets.table(slice(None), by_netting_set | {"ead": ead}),
            "sm_hedging_sets": sets.table(hedging_sets["owner"], by_hedging_set),
            "sm_trades": sets.table(risks["owner"], by_risk),
        }

    return Exposures.of(sets, ead, reasons, tables)
