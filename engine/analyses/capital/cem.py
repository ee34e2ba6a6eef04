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


def _classes(trades: RegulatoryTrades) -> IntArray:
    asset_class, subclass = trades.rows["asset_class"], trades.rows["subclass"]
    rates, credit = asset_class == "rates", asset_class == "credit"
    conditions = {
        "floating/floating": rates & (trades.rows["risk_kind"] == "basis"),
        "rates": rates,
        "fx and gold": (asset_class == "fx") | (subclass == "gold"),
        "equity": asset_class == "equity",
        "qualifying credit": credit & trades.qualifying,
        "other credit": credit,
        "precious metal": subclass == "precious_metal",
    }
    codes = list(map(_CLASSES.index, conditions))
    return np.select(list(conditions.values()), codes, _CLASSES.index("other commodity"))


def _factors(trades: RegulatoryTrades, classes: IntArray) -> tuple[FloatArray, FloatArray]:
    """The years that choose the band, and the factor. A rate trade runs to its period's end."""
    rates = classes == _CLASSES.index("rates")
    life = np.maximum(trades.numbers("maturity_years"), rates * trades.numbers("end_years"))
    years = np.fmin(life, trades.numbers("value_reset_years"))
    factor = _FACTORS[classes, np.searchsorted(rules.BAND_EDGES, years)]
    factor = np.maximum(factor, rules.CEM_RESET_FLOOR * (rates & (life > rules.BAND_EDGES[0])))
    return years, factor * trades.numbers("principal_exchanges")


def trade_add_ons(trades: RegulatoryTrades) -> FloatArray:
    """Each row's notional times its factor."""
    return trades.numbers("outstanding") * _factors(trades, _classes(trades))[1]


def cem(sets: RegulatoryNettingSets) -> Exposures:
    """EAD = (replacement cost + add-on − collateral)⁺, where netting scales the add-on down."""
    trades = sets.trades
    classes = _classes(trades)
    years, factor = _factors(trades, classes)
    add_ons = trades.numbers("outstanding") * factor
    cost, gross_cost = np.maximum(sets.value, 0), sets.total(np.maximum(trades.numbers("mtm"), 0))
    net_to_gross = ratio(cost, gross_cost, 1.0)
    gross_add_on = sets.total(add_ons)
    share = rules.CEM_UNNETTED_SHARE
    add_on = (share + (1 - share) * net_to_gross) * gross_add_on
    # Posted collateral is owed back, but offsets whatever the bank itself owes.
    collateral = sets.collateral().total
    collateral = np.where(
        collateral < 0, np.minimum(collateral - np.minimum(sets.value, 0), 0), collateral
    )
    ead = np.maximum(cost + add_on - collateral, 0)

    def tables() -> Tables:
        by_netting_set = {
            "value": sets.value,
            "replacement_cost": cost,
            "gross_replacement_cost": gross_cost,
            "net_to_gross": net_to_gross,
            "gross_add_on": gross_add_on,
            "add_on": add_on,
            "collateral": collateral,
            "ead": ead,
        }
        by_trade = {
            "trade_id": trades.rows["trade_id"],
            "notional": trades.rows["outstanding"],
            "mtm": trades.rows["mtm"],
            "add_on_class": pd.Series(_CLASSES, dtype="str").take(classes),
            "years": years,
            "factor": factor,
            "add_on": add_ons,
        }
        return {
            "cem_netting_sets": sets.table(slice(None), by_netting_set),
            "cem_trades": sets.trade_table(by_trade, embedded=False),
        }

    return Exposures.of(sets, ead, [""] * len(sets.terms), tables)
