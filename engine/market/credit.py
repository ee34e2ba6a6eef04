"""Credit curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested

_LEAST_SURVIVAL = 1e-300


@dataclass(frozen=True)
class CdsTerms(Digested):
    """How a name's CDS are priced: on standard dates or from today, and with which recovery.

    A recovery of None is the curve's own.
    """

    standard: bool = False
    recovery: float | None = None


@dataclass(frozen=True, eq=False)
class CreditCurve(Digested):
    """Survival S(t) = exp(−∫λ). λ is `hazard_rates[i]` up to `times[i]`; the last goes on.

    `recovery` is that of the bank's claim on the name, which its CDS need not share.
    """

    times: FloatArray
    hazard_rates: FloatArray
    recovery: float
    cds: CdsTerms = CdsTerms()

    @classmethod
    def flat(cls, hazard_rate: float, recovery: float) -> "CreditCurve":
        """A curve with the same hazard rate, a year, at all times."""
        return cls(np.ones(1), np.array([float(hazard_rate)]), recovery)

    @classmethod
    def through(cls, times: FloatArray, survival: FloatArray, recovery: float) -> "CreditCurve":
        """The curve with these survival probabilities at these positive, increasing times."""
        hazards = np.maximum.accumulate(-np.log(np.clip(survival, _LEAST_SURVIVAL, 1.0)))
        return cls(times, np.diff(hazards, prepend=0.0) / np.diff(times, prepend=0.0), recovery)

    @property
    def lgd(self) -> float:
        """Loss given default, as a share of the claim: 1 − recovery."""
        return 1 - self.recovery

    @property
    def cds_lgd(self) -> float:
        """What a CDS of notional 1 pays at default."""
        return self.lgd if self.cds.recovery is None else 1 - self.cds.recovery

    @cached_property
    def _from_today(self) -> tuple[FloatArray, FloatArray]:
        times = np.append(0.0, self.times)
        return times, np.append(0.0, np.cumsum(self.hazard_rates * np.diff(times)))

    def hazard_rate(self, t: Floats) -> FloatArray:
        """The hazard rate λ just after each time t, which is in years from today."""
        return np.asarray(self.hazard_rates[np.searchsorted(self.times[:-1], t, "right")])

    def cumulative_hazard(self, t: Floats) -> FloatArray:
        """∫λ from today to each time t, in years. It equals −ln S(t)."""
        beyond = np.maximum(t - self.times[-1], 0.0)
        return np.asarray(np.interp(t, *self._from_today) + self.hazard_rates[-1] * beyond)

    def survival(self, t: Floats) -> FloatArray:
        """S(t), the probability of no default between today and each time t, in years."""
        return np.exp(-self.cumulative_hazard(t))

    def default_probabilities(
        self, t: FloatArray, before: "CreditCurve | None" = None
    ) -> FloatArray:
        """The probability of default in each step between the times t.

        With `before`, the default must come before that of another, independent name.
        """
        if before is None:
            own = self.cumulative_hazard(t)
            return np.asarray(np.exp(-own[:-1]) * -np.expm1(-np.diff(own)))
        cuts = np.union1d(t, np.clip(np.append(self.times, before.times), t[0], t[-1]))
        own = self.cumulative_hazard(cuts)
        either = own + before.cumulative_hazard(cuts)
        rise = np.diff(either)
        share = np.divide(np.diff(own), rise, out=np.zeros_like(rise), where=rise > 0)
        pieces = share * np.exp(-either[:-1]) * -np.expm1(-rise)
        return np.add.reduceat(pieces, np.searchsorted(cuts, t[:-1]))
