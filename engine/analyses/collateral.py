"""Collateral under a margin agreement, path by path."""

import math
from dataclasses import dataclass

import numpy as np

from engine.analyses.pricer import MarginValues
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested
from engine.runtime.kernels import kernel
from engine.scenario.rows import NettingSet

DEFAULT_MPOR_DAYS = 10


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


@kernel("f8[:,::1], f8[:,::1], i8[::1], f8, f8, f8, f8, f8")
def _margin_calls(
    balances: FloatArray,
    values: FloatArray,
    days: IntArray,
    their_threshold: float,
    our_threshold: float,
    mta: float,
    rounding: float,
    held_today: float,
) -> None:
    """`held_today` is NaN if today's balance is whatever the agreement calls."""
    stated = not math.isnan(held_today)
    balance = np.full(values.shape[1], held_today if stated else 0.0)
    for k in range(values.shape[0]):
        if days[k] > 0 or (k == 0 and not stated):
            for j in range(balance.size):
                value = values[k, j]
                call = max(value - their_threshold, 0.0) - max(-value - our_threshold, 0.0)
                rounded = np.rint(call / rounding) * rounding if rounding > 1e-9 else call
                balance[j] = rounded if abs(call - balance[j]) >= mta else balance[j]
        for j in range(balance.size):
            balances[k, j] = balance[j]


def balances(margin: MarginValues, agreement: Agreement) -> FloatArray:
    """The variation margin C held at each date's default; negative if posted."""
    held = np.empty_like(margin.value)
    today = math.nan if agreement.variation_margin is None else agreement.variation_margin
    thresholds = agreement.their_threshold, agreement.our_threshold
    _margin_calls(
        held, margin.value, margin.days, *thresholds, agreement.mta, agreement.rounding, today
    )
    return held


def uncovered(value: FloatArray, margin: MarginValues, agreement: Agreement) -> FloatArray:
    """V(t) + U − C − independent amount: what is left at close-out."""
    left = balances(margin, agreement)
    np.subtract(-agreement.independent_amount, left, out=left)
    left[: len(value)] += value
    if not agreement.flows_paid:
        left += margin.due
    return left
