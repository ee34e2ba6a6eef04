"""What derivatives add to the leverage ratio's exposure measure (LEV30, CRR 429c and 429d)."""

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.exposures import blank_like
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets
from engine.analyses.capital.sa_ccr import AddOns, lacking_inputs
from engine.runtime.arrays import FloatArray


def _written_credit(rows: pd.DataFrame) -> FloatArray:
    """For each trade that sells protection: its notional less the loss already taken, and less
    protection bought on the same name and tranche for at least as long, the longest first.
    """
    credit = rows[(rows["asset_class"] == "credit") & (rows["risk_kind"] == "")]
    written = (credit["direction"] == "short") & ~credit["option"].str.startswith("bought")
    bought = (credit["direction"] == "long") & (credit["option"] == "") & ~credit["wrong_way"]
    counted = credit.assign(written=written)[written | bought]
    counted = counted.sort_values(["maturity_years", "written"], ascending=[False, True])
    counted = counted.fillna({"attachment": 0.0, "detachment": 1.0})
    left, protection = np.zeros(len(rows)), dict[tuple[object, ...], float]()
    columns = ["written", "notional", "mtm", "entity", "attachment", "detachment"]
    for at, is_written, notional, value, *reference in counted[columns].itertuples():
        unused = protection.get(key := tuple(reference), 0.0)
        if is_written:
            amount = max(notional + min(value, 0.0), 0.0)
            left[at], protection[key] = max(amount - unused, 0.0), max(unused - amount, 0.0)
        else:
            protection[key] = unused + max(notional - max(value, 0.0), 0.0)
    return left


def leverage_table(sets: RegulatoryNettingSets) -> pd.DataFrame:
    """A row for each agreement, whose wrong-way trades `sets` must have kept in it.

    It is SA-CCR with a multiplier of 1, and with no collateral but cash that is exchanged daily.
    """
    margin = sets.margin
    daily = sets.from_terms([(each.remargin_days or 1) == 1 for each in sets.terms])
    cash = np.where(daily, sets.collateral().cash, 0.0)
    cost = margined_cost = np.maximum(sets.value - cash, 0)
    if sets.rulebook.leverage_counts_threshold:
        margined_cost = np.maximum(cost, margin.threshold + margin.mta)
    add_on = AddOns(sets, np.zeros(len(sets), bool)).total
    margined_add_on = AddOns(sets, margin.margined).total
    lower = margined_cost + margined_add_on < cost + add_on  # CRE52.2
    add_on = sets.by_set(np.where(lower, margined_add_on, add_on))
    cost = sets.by_set(np.where(lower, margined_cost, cost))
    written = sets.by_set(sets.total(_written_credit(sets.trades.rows)))
    return pd.DataFrame(
        {
            "netting_set": [each.netting_set for each in sets.terms],
            "counterparty": [each.counterparty for each in sets.terms],
            "value": sets.by_set(sets.value),
            "cash_margin": sets.by_set(cash),
            "replacement_cost": blank_like(cost, add_on),
            "add_on": add_on,
            "written_credit": written,
            "exposure": rules.ALPHA * (cost + add_on) + written,
            "reason": lacking_inputs(sets),
        }
    )
