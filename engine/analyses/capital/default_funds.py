"""Capital for the bank's contributions to central counterparties' default funds (CRE54.24–42)."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.scenario.capital.rows import DefaultFund

_LACKING = "A qualifying CCP's default fund needs its ccp_capital and all_contributions."


@dataclass(frozen=True)
class FundCharge:
    """A row of the default_funds table. `capital` is `charge` less `cap_relief`."""

    counterparty: str
    treatment: str
    contribution: float
    unfunded: float
    ccp_capital: float
    ccp_resources: float
    all_contributions: float
    charge: float
    trade_capital: float
    non_qualifying_capital: float
    cap_relief: float
    capital: float
    reason: str


def fund_charge(
    fund: DefaultFund, qualifying: bool, trade_capital: float, bilateral_capital: float
) -> FundCharge:
    """The capital for the bank's contribution to one central counterparty's default fund.

    `trade_capital` is the capital for the trades with this CCP, and `bilateral_capital` what they
    would cost at its standardised weight. Together with the fund, a qualifying CCP costs no more
    than if it did not qualify (CRE54.40).
    """
    weights, ratio = rules.DEFAULT_FUND_WEIGHTS, rules.CAPITAL_RATIO
    ccp_capital, members = np.array([fund.ccp_capital, fund.all_contributions], float).tolist()
    unfunded, resources = fund.unfunded or 0.0, fund.ccp_resources or 0.0
    charge = ratio * weights["not qualifying"] * (fund.contribution + unfunded)
    ceiling, relief = np.nan, 0.0
    if qualifying:
        ceiling = bilateral_capital + charge
        share = fund.contribution / (resources + members) if fund.contribution else 0.0
        charge = float(
            np.maximum(ccp_capital * share, ratio * weights["least"] * fund.contribution)
        )
        relief = float(np.fmax(trade_capital + charge - ceiling, 0.0))
    return FundCharge(
        fund.counterparty,
        "qualifying" if qualifying else "not qualifying",
        *(fund.contribution, unfunded, ccp_capital, resources, members),
        *(charge, trade_capital, ceiling, relief, charge - relief),
        _LACKING if np.isnan(charge) else "",
    )
