"""What an overnight coupon has earned so far on each path, from the path's bank account."""

from functools import partial

import numpy as np

from engine.pricing.simulated_market import Economy, deflators_on, leading
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage


@stage
def running_deposits(
    economy: Economy, coupons: TradeSet, lag: int | None
) -> tuple[FloatArray, FloatArray]:
    """What `TradeSet.ladder` leaves out: the deposits' value on each date or margin date, and with
    a lag, the correction to the flows that fall due in the margin period.
    """
    from scipy.sparse import csr_array

    flows, days = coupons.flows, economy.on(lag or 0)
    starts, ends, rows = (
        np.maximum(flows["start"], 0),
        flows["end"],
        int((days < coupons.last_day).sum()),
    )
    after, until = days[:rows, None], economy.days[:rows, None]
    distinct, at = np.unique(starts, return_inverse=True)
    row, flow = np.nonzero((starts <= after) & (after < ends))
    deposits = csr_array((flows["at_start"][flow], (row, at[flow])), (rows, len(distinct)))
    at_start = deflators_on(economy, distinct)
    value = deposits @ at_start / leading(partial(deflators_on, economy), days, rows)
    if lag is None:
        return value, value[:0]
    due = (
        np.zeros_like(value) - (((after < starts) & (starts <= until)) @ flows["at_start"])[:, None]
    )
    row, flow = np.nonzero((after < ends) & (ends <= until))
    if len(flow):
        for k, i, at_end in zip(row, flow, deflators_on(economy, ends[flow]), strict=True):
            due[k] += flows["at_start"][i] * at_start[at[i]] / at_end
    return value, due
