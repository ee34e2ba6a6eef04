"""The Current Exposure Method: replacement cost, plus a share of notional."""

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, ratio
from engine.analyses.capital.regulatory_trades import RegulatoryTrades
from engine.analyses.tables import Tables
from engine.runtime.arrays import FloatArray, IntArray

_CLASSES = list(rules.CEM_ADD_ONS)
_FACTORS = np.array([list(bands.values()) for bands in rules.CEM_ADD_ONS.values()])


def _classes(ledger: RegulatoryTrades) -> IntArray:
    asset_class, subclass = ledger.rows["asset_class"], ledger.rows["subclass"]
    rates, credit = asset_class == "rates", asset_class == "credit"
    conditions = {
        "floating/floating": rates & (ledger.rows["risk_kind"] == "basis"),
        "rates": rates,
        "fx and gold": (asset_class == "fx") | (subclass == "gold"),
        "equity": asset_class == "equity",
        "qualifying credit": credit & ledger.qualifying,
        "other credit": credit,
        "precious metal": subclass == "precious_metal",
    }
    codes = list(map(_CLASSES.index, conditions))
    return np.select(list(conditions.values()), codes, _CLASSES.index("other commodity"))


def _factors(ledger: RegulatoryTrades, classes: IntArray) -> tuple[FloatArray, FloatArray]:
    """The years that choose the band, and the factor. A rate trade runs to its period's end."""
    rates = classes == _CLASSES.index("rates")
    life = np.maximum(ledger.numbers("maturity_years"), rates * ledger.numbers("end_years"))
    years = np.fmin(life, ledger.numbers("value_reset_years"))
    factor = _FACTORS[classes, np.searchsorted(rules.BAND_EDGES, years)]
    factor = np.maximum(factor, rules.CEM_RESET_FLOOR * (rates & (life > rules.BAND_EDGES[0])))
    return years, factor * np.nan_to_num(ledger.numbers("principal_exchanges"), nan=1.0)


def cem(units: RegulatoryNettingSets) -> Exposures:
    ledger = units.ledger
    classes = _classes(ledger)
    years, factor = _factors(ledger, classes)
    add_ons = ledger.numbers("outstanding") * factor
    cost, gross_cost = np.maximum(units.value, 0), units.total(np.maximum(ledger.numbers("mtm"), 0))
    net_to_gross = ratio(cost, gross_cost, 1.0)
    gross_add_on = units.total(add_ons)
    share = rules.CEM_UNNETTED_SHARE
    add_on = (share + (1 - share) * net_to_gross) * gross_add_on
    # Posted collateral is owed back, but offsets whatever the bank itself owes.
    collateral = units.margin["collateral"]
    collateral = np.where(
        collateral < 0, np.minimum(collateral - np.minimum(units.value, 0), 0), collateral
    )
    ead = np.maximum(cost + add_on - collateral, 0)

    def tables() -> Tables:
        by_unit = {
            "value": units.value,
            "replacement_cost": cost,
            "gross_replacement_cost": gross_cost,
            "net_to_gross": net_to_gross,
            "gross_add_on": gross_add_on,
            "add_on": add_on,
            "collateral": collateral,
            "ead": ead,
        }
        by_trade = {
            "trade_id": ledger.rows["trade_id"],
            "notional": ledger.rows["outstanding"],
            "mtm": ledger.rows["mtm"],
            "add_on_class": pd.Series(_CLASSES, dtype="str").take(classes),
            "years": years,
            "factor": factor,
            "add_on": add_ons,
        }
        return {
            "cem_netting_sets": units.table(slice(None), by_unit),
            "cem_trades": units.table(units.of_trade, by_trade),
        }

    return Exposures.of(units, ead, [""] * len(units.terms), tables)
