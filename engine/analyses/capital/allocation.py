"""A book's capital, shared among its counterparties."""

import pandas as pd

from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import Regime


def capital_by_counterparty(assessment: Assessment, regime: Regime) -> pd.DataFrame:
    """The `ead` and `capital` of each counterparty, indexed by name. They add up to the book's.

    A name bears the capital for its own default and default fund. It also bears a share of the CVA
    charge, in proportion to what that charge would be on the name alone, unhedged. Where the charge
    has no such formula, the shares follow the default capital of the netting sets that it covers.
    """
    row, default = assessment.stack(regime), assessment.default_risk(regime)
    sets = pd.DataFrame(
        {name: default.columns[name] for name in ("counterparty", "ead", "capital")}
    )
    names = sets.groupby("counterparty", sort=False).sum(skipna=False)
    own = assessment.under(regime.rulebook)
    charge = own.charge(row["cva_method"], row["ead_method"])
    weights = sets["capital"].where(own.charged, 0).groupby(sets["counterparty"]).sum()
    if (alone := charge.tables.get("cva_capital_counterparties")) is not None:
        weights = alone.set_index("counterparty")["standalone"].reindex(names.index, fill_value=0)
    if not weights.any():  # Hedges alone can leave a charge.
        weights = weights + 1
    names["capital"] += row["cva_capital"] * weights / weights.sum(skipna=False)
    for fund in default.funds:
        if fund.counterparty not in names.index:
            names.loc[fund.counterparty] = 0.0
        names.loc[names.index == fund.counterparty, "capital"] += fund.capital
    return names
