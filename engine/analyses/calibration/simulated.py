"""A model's own paths: a fan of rates, and whether deflated bonds are martingales."""

import numpy as np
import pandas as pd

from engine.analyses.exposure.drilldown import fan_columns
from engine.analyses.tables import estimate
from engine.market.dates import YEAR
from engine.models.rate_model import BlockReader, RateModel, StateReader
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES, Sampling
from engine.runtime.threads import parallel_map

MOST_PATHS = 20_000
_DATES = 40


@stage
def _sampled(
    model: RateModel, sampling: Sampling, years: float
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The days, and the states and deflators on them."""
    days = np.unique(np.linspace(0, years * YEAR, _DATES + 1).round().astype(np.int64))
    paths = model.simulate(sampling, int(days[-1]))

    def read(reader: BlockReader | StateReader) -> FloatArray:
        return np.concatenate(parallel_map(reader, sampling.blocks()), axis=-1, dtype=float)

    return days, read(paths.states(days)), read(paths.deflators(days))


def rate_fan(model: RateModel, sampling: Sampling, years: float, tenor: float) -> pd.DataFrame:
    """The continuous zero rate of one tenor, through time."""
    days, states, _ = _sampled(model, sampling, years)
    t = days / YEAR
    rates = -np.log(model.bond_price(t[:, None], t[:, None] + tenor, states)) / tenor
    forwards = np.log(model.curve.discount(t) / model.curve.discount(t + tenor)) / tenor
    return pd.DataFrame({"time": t, "forward": forwards} | fan_columns(rates))


def martingale_check(
    model: RateModel, sampling: Sampling, years: float, tenor: float
) -> pd.DataFrame:
    """E[D(t) P(t, t + tenor)] beside the model's P(0, t + tenor)."""
    days, states, deflators = _sampled(model, sampling, years)
    t = days / YEAR
    deflated = deflators * model.bond_price(t[:, None], t[:, None] + tenor, states)
    means, today = (
        deflated.reshape(len(t), BATCHES, -1).mean(axis=2),
        model.curve.discount(t + tenor),
    )
    gaps = estimate("error_bp", 1e4 * (means / today[:, None] - 1))
    return pd.DataFrame({"time": t, "today": today, "simulated": means.mean(axis=1)} | gaps)[1:]
