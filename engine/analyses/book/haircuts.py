"""Supervisory haircuts: how far collateral may move before it is sold, or returned (CRR 224)."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from engine.runtime.arrays import FloatArray, Floats
from engine.scenario.agreements import BONDS, CollateralAsset
from engine.scenario.rating_names import notch

HOLDING_DAYS = 10
"""The business days for which the haircuts are stated. They grow with the root of time."""
BUSINESS_DAYS = 250
CURRENCY_MISMATCH = 0.08
BOND_BANDS = {"up to 1y": 1, "1y to 3y": 3, "3y to 5y": 5, "5y to 10y": 10, "over 10y": math.inf}
BOND_HAIRCUTS = {
    ("government_bond", "AA-"): (0.005, 0.02, 0.02, 0.04, 0.04),
    ("government_bond", "BBB-"): (0.01, 0.03, 0.03, 0.06, 0.06),
    ("government_bond", "BB-"): (0.15, 0.15, 0.15, 0.15, 0.15),
    ("other_bond", "AA-"): (0.01, 0.03, 0.04, 0.06, 0.12),
    ("other_bond", "BBB-"): (0.02, 0.04, 0.06, 0.12, 0.20),
}
"""By kind and lowest rating, for each of `BOND_BANDS`. Any other bond is not eligible."""
OTHER_HAIRCUTS = {"cash": 0.0, "main_index_equity": 0.2, "other_equity": 0.3, "gold": 0.2}


@dataclass(frozen=True)
class Haircuts:
    """The shares of an asset's value that its holder cannot count on, and that its giver may lose
    on top of it. They differ only for an asset that is not eligible, or that could lose all.
    """

    held: float
    posted: float


def _ten_day_haircut(asset: CollateralAsset) -> float | None:
    """None for a bond that is not eligible."""
    if asset.asset not in BONDS:
        return OTHER_HAIRCUTS[asset.asset]
    level = notch(asset.rating or "")
    band = bisect_left(list(BOND_BANDS.values()), asset.maturity_years or 0.0)
    for (kind, lowest), haircuts in BOND_HAIRCUTS.items():
        if kind == asset.asset and level is not None and level <= (notch(lowest) or 0):
            return haircuts[band]
    return None


def haircuts(asset: CollateralAsset, days: float, currency_mismatch: bool = False) -> Haircuts:
    """An asset's haircuts for its holder and for its giver, over `days` business days.

    A bond that is not eligible is worth nothing to its holder, and takes the haircut of other
    equities for its giver.
    """
    own, scale = _ten_day_haircut(asset), math.sqrt(days / HOLDING_DAYS)
    mismatch = CURRENCY_MISMATCH if currency_mismatch else 0.0
    if own is None:
        return Haircuts(1.0, (OTHER_HAIRCUTS["other_equity"] + mismatch) * scale)
    return Haircuts(min((own + mismatch) * scale, 1.0), (own + mismatch) * scale)


def unmargined_days(longest_years: Floats) -> FloatArray:
    """The days for collateral that is never called again: the longest trade's, up to a year, plus
    the holding period (CRE52.10 FAQ1).
    """
    return np.asarray(np.clip(longest_years * BUSINESS_DAYS, 1, BUSINESS_DAYS) + HOLDING_DAYS - 1)


def market_value(asset: CollateralAsset) -> float:
    """What is delivered of this asset for each unit of margin, given its share."""
    return (asset.share or 0.0) / (1 - (asset.agreed_haircut or 0.0))
