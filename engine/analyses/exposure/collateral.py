"""Collateral under a margin agreement, path by path."""

import math
from dataclasses import dataclass

import numpy as np

from engine.pricing.linear import MarginValues
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested
from engine.runtime.kernels import kernel
from engine.runtime.threads import parallel_map
from engine.scenario.parties import NettingSet

DEFAULT_MPOR_DAYS = 10
_PATHS_A_TASK = 2048


@dataclass(frozen=True)
class Agreement(Digested):
    """A party that never posts has an infinite threshold. `lag` is in calendar days."""

    their_threshold: float
    our_threshold: float
    mta: float
    rounding: float
    independent_amount: float
    variation_margin: float | None
    lag: int
    flows_paid: bool

    @classmethod
    def of(cls, terms: NettingSet, margin_period_flows: str) -> "Agreement":
        threshold = terms.threshold or 0.0
        business_days = DEFAULT_MPOR_DAYS if terms.mpor_days is None else terms.mpor_days
        return cls(
            their_threshold=math.inf if terms.posted_by == "bank" else threshold,
            our_threshold=math.inf if terms.posted_by == "counterparty" else threshold,
            mta=terms.mta or 0.0,
            rounding=terms.rounding or 0.0,
            independent_amount=terms.independent_amount or 0.0,
            variation_margin=terms.variation_margin,
            lag=round(business_days * 7 / 5),
            flows_paid=margin_period_flows == "paid",
        )


@kernel("f8[:,::1], f8[:,::1], f8[:,::1], f8[:,::1], i8[::1], UniTuple(f8, 6), i8, i8")
def _close_out(
    left: FloatArray,
    value: FloatArray,
    due: FloatArray,
    margin_value: FloatArray,
    margin_days: IntArray,
    terms: tuple[float, ...],
    first: int,
    stop: int,
) -> None:
    """Paths `first` to `stop`. Rows that `value` or `due` lack count as 0."""
    their_threshold, our_threshold, mta, rounding, independent_amount, held_today = terms
    stated = not math.isnan(held_today)
    balance, zeros = np.full(stop - first, held_today if stated else 0.0), np.zeros(stop - first)
    for k in range(left.shape[0]):
        if margin_days[k] > 0 or (k == 0 and not stated):
            then = margin_value[k, first:stop]
            for j in range(balance.size):
                call = max(then[j] - their_threshold, 0.0) - max(-then[j] - our_threshold, 0.0)
                rounded = np.rint(call / rounding) * rounding if rounding > 1e-9 else call
                balance[j] = rounded if abs(call - balance[j]) >= mta else balance[j]
        now = value[k, first:stop] if k < value.shape[0] else zeros
        unpaid = due[k, first:stop] if k < due.shape[0] else zeros
        out = left[k, first:stop]
        for j in range(balance.size):
            out[j] = now[j] + unpaid[j] - balance[j] - independent_amount


def uncovered(value: FloatArray, margin: MarginValues, agreement: Agreement) -> FloatArray:
    """V(t) + U − C − independent amount: what is left at close-out."""
    terms = (
        agreement.their_threshold,
        agreement.our_threshold,
        agreement.mta,
        agreement.rounding,
        agreement.independent_amount,
        math.nan if agreement.variation_margin is None else agreement.variation_margin,
    )
    left, due = np.empty_like(margin.value), margin.due[: 0 if agreement.flows_paid else None]

    def some_paths(first: int) -> None:
        stop = min(first + _PATHS_A_TASK, left.shape[1])
        _close_out(left, value, due, margin.value, margin.days, terms, first, stop)

    parallel_map(some_paths, range(0, left.shape[1], _PATHS_A_TASK))
    return left
