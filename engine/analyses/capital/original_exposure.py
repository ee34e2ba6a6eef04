"""The EU's Original Exposure Method (CRR 282): replacement cost, plus a share of each notional."""

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets
from engine.analyses.tables import Tables


def original_exposure(sets: RegulatoryNettingSets) -> Exposures:
    """Trades do not offset one another's add-ons, and collateral is not counted."""
    rows, margin = sets.trades.rows, sets.margin
    kind = rows["asset_class"].mask(rows["subclass"] == "electricity", "electricity")
    years = rows["maturity_years"].where(kind.isin(["rates", "credit"]))
    factor, notional = kind.map(rules.OEM_FACTORS), rows["notional"] * rows["principal_exchanges"]
    add_ons = notional.mask(rows["embedded"], 0.0) * factor * years.fillna(1.0)
    gross_add_on = sets.total(add_ons)
    scale = np.where(margin.margined, rules.SIMPLIFIED_MARGINED_FACTOR, 1.0)
    cost = np.where(margin.margined, margin.threshold + margin.mta, np.maximum(sets.value, 0))
    ead = rules.ALPHA * (cost + scale * gross_add_on)

    def tables() -> Tables:
        by_netting_set = {
            "value": sets.value,
            "threshold": np.where(margin.margined, margin.threshold, np.nan),
            "mta": np.where(margin.margined, margin.mta, np.nan),
            "replacement_cost": cost,
            "gross_add_on": gross_add_on,
            "pfe": scale * gross_add_on,
            "ead": ead,
        }
        by_trade = {
            "trade_id": rows["trade_id"],
            "add_on_class": kind,
            "notional": notional,
            "years": years,
            "factor": factor.astype(float),
            "add_on": add_ons,
        }
        return {
            "oem_netting_sets": sets.table(slice(None), by_netting_set),
            "oem_trades": sets.trade_table(by_trade, embedded=False),
        }

    return Exposures.of(sets, ead, [""] * len(sets.terms), tables)
