"""Credit curves."""

from dataclasses import dataclass

import numpy as np

from engine.runtime.arrays import FloatArray


@dataclass(frozen=True)
class CreditCurve:
    """A flat hazard rate λ: survival is S(t) = exp(−λt)."""

    hazard_rate: float
    recovery: float

    @property
    def lgd(self) -> float:
        return 1 - self.recovery

    def cumulative_hazard(self, t: FloatArray) -> FloatArray:
        return self.hazard_rate * t

    def survival(self, t: FloatArray) -> FloatArray:
        return np.exp(-self.cumulative_hazard(t))

    def default_probabilities(self, t: FloatArray, before: "CreditCurve | None") -> FloatArray:
        """The probability of default in each step between the times t.

        With `before`, the default must come before that of another, independent name.
        """
        own = self.cumulative_hazard(t)
        either = own + before.cumulative_hazard(t) if before else own
        rise = np.diff(either)
        share = np.divide(np.diff(own), rise, out=np.zeros_like(rise), where=rise > 0)
        return np.asarray(share * np.exp(-either[:-1]) * -np.expm1(-rise))
