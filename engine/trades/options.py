"""What is not a cash flow: options, and forwards on an asset. Days count from today."""

from dataclasses import dataclass

import numpy as np

from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested
from engine.trades.flows import Flows


@dataclass(frozen=True, eq=False)
class BondOptions(Digested):
    """Each pays size × (side × (P(start) − Σ coupon × P(pay)))⁺ at expiry, for a row of coupons."""

    currency: str
    expiry: IntArray
    start: IntArray
    pay: IntArray
    coupons: FloatArray
    side: float
    size: FloatArray


@dataclass(frozen=True, eq=False)
class Caplets(BondOptions):
    """Each payoff is carried to the end of its period, and paid then."""

    @property
    def last_day(self) -> int:
        return int(self.pay.max())

    @property
    def event_days(self) -> IntArray:
        return self.pay[:, 0]


@dataclass(frozen=True, eq=False)
class Swaption(BondOptions):
    """One option. Exercise gives the holder `swap`, or with none, its value in cash."""

    swap: Flows | None

    @property
    def last_day(self) -> int:
        return int(self.expiry[0] if self.swap is None else self.swap["pay"].max())

    @property
    def event_days(self) -> IntArray:
        return self.expiry if self.swap is None else np.append(self.expiry, self.swap["pay"])


@dataclass(frozen=True)
class AssetOption(Digested):
    """Pays units × (side × (price − strike))⁺ in `currency`; with a side of 0, a forward."""

    currency: str
    asset: str
    units: float
    strike: float
    side: float
    last_day: int

    @property
    def event_days(self) -> IntArray:
        return np.array([self.last_day])


Option = Caplets | Swaption | AssetOption
Contract = tuple[Flows, Option | None]
