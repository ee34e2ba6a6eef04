"""Basel II's Standardised Method: net risk positions by hedging set, times conversion factors."""

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets
from engine.analyses.capital.regulatory_trades import RegulatoryTrades
from engine.analyses.tables import Tables

_COLUMNS = {"row": int, "hedging_set": str, "amount": float, "duration": float, "ccf": float}


def _from_legs(ledger: RegulatoryTrades) -> pd.DataFrame:
    """A rate position for each payment leg, and an FX position too for a foreign one.

    A simulated option's legs count at its supervisory delta. A position's come with theirs.
    """
    found = []
    deltas = ledger.supervisory["delta"].abs().where(ledger.rows["simulated"], 1.0).tolist()
    for row, leg in zip(ledger.leg_rows, ledger.legs, strict=True):
        band = rules.BANDS[sum(leg.reset_years > edge for edge in rules.BAND_EDGES)]
        name = f"{leg.currency} {'government ' * bool(leg.government)}rates, {band}"
        amount = leg.leg_notional * deltas[row]
        found.append((row, name, amount, leg.modified_duration, rules.SM_FACTORS["rates"]))
        if leg.currency != ledger.currency:
            pair = f"{leg.currency}/{ledger.currency}"
            found.append((row, pair, amount, 1.0, rules.SM_FACTORS["fx"]))
    return pd.DataFrame(found, columns=list(_COLUMNS)).astype(_COLUMNS)


def _from_underlyings(ledger: RegulatoryTrades) -> pd.DataFrame:
    """Of credit, equity and commodity trades. An option counts at its supervisory delta."""
    rows = ledger.rows[~ledger.rows["asset_class"].isin(["rates", "fx"])]
    credit = rows["asset_class"] == "credit"
    kind = rows["subclass"].mask(rows["asset_class"] == "equity", "equity")
    kind = kind.mask(credit, "other credit").mask(
        credit & ledger.qualifying[rows.index], "qualifying credit"
    )
    return pd.DataFrame(
        {
            "row": rows.index,
            "hedging_set": rows["asset_class"] + ": " + rows["entity"],
            "amount": rows["notional"] * ledger.supervisory["delta"][rows.index],
            "duration": rows["maturity_years"].where(credit, 1.0),
            "ccf": kind.map(rules.SM_FACTORS),
        }
    ).astype(_COLUMNS)


def _reasons(ledger: RegulatoryTrades) -> "pd.Series[str]":
    """A payment leg in the home currency that ends within a year may be disregarded."""
    rows, lacks = ledger.rows, ledger.supervisory["lacks"]
    pays = rows["asset_class"].isin(["rates", "fx"])
    needs_legs = pays | ((rows["asset_class"] != "credit") & (rows["maturity_years"] >= 1))
    has_legs = rows["simulated"] | rows.index.isin(ledger.leg_rows)
    no_delta = ~pays & ledger.supervisory["delta"].isna()
    reasons = pd.Series("", rows.index, "str")
    reasons = reasons.mask(no_delta, "The Standardised Method needs " + lacks[no_delta] + ".")
    return reasons.mask(
        needs_legs & ~has_legs, "The Standardised Method needs rows in payment_legs."
    )


def standardised_method(units: RegulatoryNettingSets) -> Exposures:
    ledger = units.ledger
    reasons = units.reasons(_reasons(ledger))
    complete = np.array([not reason for reason in reasons])[units.set_of]
    risks = pd.concat([_from_legs(ledger), _from_underlyings(ledger)]).sort_values(
        "row", kind="stable"
    )
    risks = risks.assign(
        unit=units.of_trade[risks["row"]], size=risks["amount"] * risks["duration"]
    )
    risks = risks[complete[risks["unit"]]]
    sets = risks.groupby(["unit", "hedging_set", "ccf"])["size"].sum().reset_index()
    weighted = sets["ccf"] * sets["size"].abs()
    weighted_sum = np.where(complete, np.bincount(sets["unit"], weighted, len(units)), np.nan)
    collateral = units.margin["collateral"]
    ead = rules.SM_BETA * np.maximum(units.value - collateral, weighted_sum)

    def tables() -> Tables:
        by_unit = {"value": units.value, "collateral": collateral, "weighted_sum": weighted_sum}
        by_set = {
            "hedging_set": sets["hedging_set"],
            "risk_position": sets["size"],
            "ccf": sets["ccf"],
            "weighted": weighted,
        }
        by_risk = {
            "hedging_set": risks["hedging_set"],
            "trade_id": ledger.rows["trade_id"].take(risks["row"].to_numpy()),
            "amount": risks["amount"],
            "duration": risks["duration"],
            "risk_position": risks["size"],
        }
        return {
            "sm_netting_sets": units.table(slice(None), by_unit | {"ead": ead}),
            "sm_hedging_sets": units.table(sets["unit"], by_set),
            "sm_trades": units.table(risks["unit"], by_risk),
        }

    return Exposures.of(units, ead, reasons, tables)
