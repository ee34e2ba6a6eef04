"""The parts of a trade that are not plain cash flows. Days count from the valuation date."""

from dataclasses import dataclass, replace

import numpy as np

from engine.market.credit import CreditCurve
from engine.models.intensity import Intensity
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested
from engine.trades.flows import Flows, scaled


@dataclass(frozen=True, eq=False)
class Option(Digested):
    """What the pricer asks of each such part. It pays in `currency`."""

    currency: str

    @property
    def event_days(self) -> IntArray:
        """The days on which it pays, or on which a choice is made."""
        raise NotImplementedError

    @property
    def last_day(self) -> int:
        """The day of its last event, counted from the valuation date."""
        return int(self.event_days.max())

    def scaled(self, factor: float) -> "Option":
        """The same option on a notional that is `factor` times as large. The factor is positive."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class BondOptions(Option):
    """Options on coupon bonds, with a row of `coupons` for each.

    Each pays size × (side × (P(start) − Σ coupon × P(pay)))⁺ at expiry.

    `size` is negative if the bank sold it.
    """

    expiry: IntArray
    start: IntArray
    pay: IntArray
    coupons: FloatArray
    side: float
    size: FloatArray

    def scaled(self, factor: float) -> Option:
        return replace(self, size=self.size * factor)


@dataclass(frozen=True, eq=False)
class Caplets(BondOptions):
    """Caplets (side 1) or floorlets (side −1). Each payoff is carried to its day in `paid_on`.

    One that is `in_arrears` is on the bank account's growth over its period, which is known only
    when that ends.
    """

    paid_on: IntArray
    in_arrears: bool

    @property
    def event_days(self) -> IntArray:
        return self.paid_on


@dataclass(frozen=True, eq=False)
class Swaption(BondOptions):
    """One European option. Exercise gives the holder `swap`, or with none, its value in cash."""

    swap: Flows | None

    @property
    def event_days(self) -> IntArray:
        return self.expiry if self.swap is None else np.append(self.expiry, self.swap["pay"])

    def scaled(self, factor: float) -> Option:
        swap = None if self.swap is None else scaled(self.swap, factor)
        return replace(self, size=self.size * factor, swap=swap)


@dataclass(frozen=True, eq=False)
class Bermudan(Option):
    """The right to enter, on one of the `exercise` days, what is left of `swap`.

    `last_chance` numbers, for each flow, the last exercise day that enters it. `held` is 1 if the
    bank holds the right, and −1 if it sold it.
    """

    exercise: IntArray
    swap: Flows
    last_chance: IntArray
    held: float
    in_cash: bool

    @property
    def event_days(self) -> IntArray:
        return self.exercise if self.in_cash else np.append(self.exercise, self.swap["pay"])

    def scaled(self, factor: float) -> Option:
        return replace(self, swap=scaled(self.swap, factor))


@dataclass(frozen=True, eq=False)
class AssetOption(Option):
    """Pays units × (side × (price − strike))⁺ on `delivery`; with a side of 0, it is a forward.

    Whether it is exercised is settled on `expiry`.
    """

    asset: str
    units: float
    strike: float
    side: float
    expiry: int
    delivery: int

    @property
    def event_days(self) -> IntArray:
        return np.array([self.expiry, self.delivery])

    def scaled(self, factor: float) -> Option:
        return replace(self, units=self.units * factor)


@dataclass(frozen=True, eq=False)
class FxLinked(Option):
    """Flows that are each multiplied by the price of the currency `asset` on a day in `fixed_on`.

    They are the periods of a resetting notional, or the floating side of an NDF.
    """

    asset: str
    flows: Flows
    fixed_on: IntArray

    @property
    def event_days(self) -> IntArray:
        return np.append(self.fixed_on, self.flows["pay"])

    def scaled(self, factor: float) -> Option:
        return replace(self, flows=scaled(self.flows, factor))


@dataclass(frozen=True, eq=False)
class Contagion(Digested):
    """A party with this credit curve defaults, and a Gaussian copula of this correlation ties its
    default time to a reference name's. `is_own` says that the party is that name itself.
    """

    credit: CreditCurve
    correlation: float
    is_own: bool = False


@dataclass(frozen=True, eq=False)
class CreditSwap(Option):
    """Protection on `name` for `size`, which is negative if the bank sold it, at `coupon` a year.

    Period k accrues from `bounds[k]` to `bounds[k + 1]`, and is paid on `paid_on[k]`. With a
    `contagion`, it is valued on each date as if a party to it defaulted on that date.
    """

    name: str
    credit: CreditCurve
    intensity: Intensity
    size: float
    coupon: float
    bounds: IntArray
    paid_on: IntArray
    contagion: Contagion | None = None

    @property
    def event_days(self) -> IntArray:
        return self.paid_on

    def scaled(self, factor: float) -> Option:
        return replace(self, size=self.size * factor)

    @property
    def premiums(self) -> FloatArray:
        """What the bank receives for each period that the name survives."""
        return -self.size * self.coupon * np.diff(self.bounds) / 360

    def at_default(self, days: FloatArray) -> FloatArray:
        """What the bank receives if the name defaults then: the loss less the accrued premium."""
        since = self.bounds[np.maximum(np.searchsorted(self.bounds, days) - 1, 0)]
        owed = self.size * (self.credit.cds_lgd - self.coupon * (days - since) / 360)
        return np.where((self.bounds[0] < days) & (days < self.bounds[-1]), owed, 0.0)
