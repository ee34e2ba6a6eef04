"""From exposure on paths to its profile through time, with standard errors."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.exposure.quantiles import quantiles
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import kernel
from engine.runtime.sampling import BATCHES
from engine.runtime.threads import parallel_map

_VALUES_A_TASK = 1 << 17


@dataclass(frozen=True)
class Profile:
    """Means by batch, shaped (dates, batches), and PFE by date. `days` count from today."""

    days: IntArray
    ee: FloatArray
    ene: FloatArray
    discounted_ee: FloatArray
    discounted_ene: FloatArray
    pfe: FloatArray
    pfe_se: FloatArray

    def on(self, days: IntArray) -> "Profile":
        """The rows for some of its days. Days after its last have no exposure."""
        rows = np.searchsorted(self.days, days)
        columns = self.ee, self.ene, self.discounted_ee, self.discounted_ene, self.pfe, self.pfe_se
        return Profile(days, *(np.concatenate([c, np.zeros_like(c[:1])])[rows] for c in columns))


@kernel("f8[:,:,::1], f8[:,::1], f8[:,::1], f8[:,::1]")
def _batch_means(
    means: FloatArray, net: FloatArray, exposure: FloatArray, deflator: FloatArray
) -> None:
    size = np.uint64(net.shape[1] // means.shape[2])
    for row in range(net.shape[0]):
        nets, exposures, deflators = net[row], exposure[row], deflator[row]
        for batch in range(means.shape[2]):
            ee = ene = discounted_ee = discounted_ene = 0.0
            for j in range(np.uint64(batch) * size, np.uint64(batch + 1) * size):
                owed = max(exposures[j], 0.0)
                negative = max(owed - nets[j], 0.0)
                ee += owed
                ene += negative
                discounted_ee += deflators[j] * owed
                discounted_ene += deflators[j] * negative
            own = means[row, :, batch]
            own[0], own[1], own[2], own[3] = ee, ene, discounted_ee, discounted_ene
    means /= size


def measure(
    days: IntArray,
    net: FloatArray,
    positive: FloatArray | None,
    deflators: FloatArray,
    quantile: float | None,
) -> Profile:
    """The profile of exposure `positive` (None: net⁺), whose negative side is positive − net.

    Dates past the last row of `net` have no exposure. With no `quantile`, PFE is left at 0.
    """
    means = np.zeros((len(deflators), 4, BATCHES))
    pfe, pfe_se = np.zeros((2, len(deflators)))
    step = _VALUES_A_TASK // net.shape[1] + 1

    def some_dates(first: int) -> None:
        rows = slice(first, min(first + step, len(net)))
        exposure = (net if positive is None else positive)[rows]
        _batch_means(means[rows], net[rows], exposure, deflators[rows])
        if quantile is not None:
            pfe[rows], pfe_se[rows] = quantiles(np.maximum(exposure, 0.0), quantile)

    parallel_map(some_dates, range(0, len(net), step))
    return Profile(days, means[:, 0], means[:, 1], means[:, 2], means[:, 3], pfe, pfe_se)


def effective_ee(ee: FloatArray) -> FloatArray:
    """The running maximum of EE, by batch: every batch is read at the date where the mean peaks."""
    mean = ee.mean(axis=1)
    is_record = mean >= np.maximum.accumulate(mean)
    return ee[np.maximum.accumulate(np.where(is_record, np.arange(len(mean)), 0))]


def time_weights(times: FloatArray, horizon: float) -> FloatArray:
    """Δt_k / horizon on the date that ends each step, the last step cut at the horizon."""
    steps = np.diff(np.minimum(times, horizon), prepend=0.0)
    return steps / horizon if horizon > 0 else steps
