"""Cash flows: the common language of products and pricers."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.runtime.arrays import BoolArray, FloatArray, IntArray

FLOW = np.dtype(
    [
        ("trade", "i8"),
        ("leg", "i2"),
        ("currency", "U3"),
        ("principal", "?"),  # An exchange of notional, a premium or a fee: not interest.
        ("overnight", "?"),  # Its rate builds up through its period.
        ("indexed", "?"),  # Set by a floating rate, whether or not that is known yet.
        ("known", "?"),
        ("estimated", "?"),  # It rests on a past fixing that was not given.
        ("accrual_start", "i4"),
        ("accrual_end", "i4"),
        ("fixing", "i8"),
        ("start", "i8"),
        ("end", "i8"),
        ("pay", "i8"),
        ("notional", "f8"),
        ("accrual", "f8"),
        ("rate", "f8"),
        ("amount", "f8"),
        ("at_start", "f8"),
        ("at_end", "f8"),
    ]
)
Flows = NDArray[np.void]
"""Days count from the valuation date. Notionals and amounts are positive if the bank receives.

A known flow pays `amount` on `pay`. Any other is worth at_start·P(t, start) + at_end·P(t, end),
where `start` and `end` bound the period that its rate measures, and its `rate` and `amount` are
today's forward estimates. A term rate fixes on `fixing`, and that day's value, carried to `pay`,
is then its amount. In an overnight flow each of the two parts instead grows in the bank account
from its own day until `pay`.
"""
NO_FLOWS: Flows = np.zeros(0, FLOW)


def joined(parts: Iterable[Flows]) -> Flows:
    """The parts end to end. They are joined as bytes, which is far quicker than by field."""
    return np.frombuffer(bytearray().join([part.tobytes() for part in parts]), FLOW)


def payments(currency: str, days: IntArray | int, amounts: FloatArray | float) -> Flows:
    """Known amounts that are not interest. Those due today or before are left out."""
    flows = np.zeros(np.size(days), FLOW)
    for field in ("accrual_start", "accrual_end", "start", "end", "pay"):
        flows[field] = days
    flows["currency"], flows["amount"] = currency, amounts
    flows["principal"] = flows["known"] = True
    return flows[flows["pay"] > 0]


def scaled(flows: Flows, factors: FloatArray | float) -> Flows:
    """The flows with their notionals multiplied, by one factor or by one for each."""
    flows = flows.copy()
    for field in ("notional", "amount", "at_start", "at_end"):
        flows[field] *= factors
    return flows


def present_values(flows: Flows, curve: Curve) -> FloatArray:
    """Each flow's value today, in its own currency."""
    return np.asarray(flows["amount"] * curve.discount(flows["pay"] / YEAR))


def on_curve(flows: Flows, which: BoolArray, before: Curve, after: Curve) -> None:
    """Move some floating flows, in place, from one discount curve to another.

    Their forward rates follow the curve, at the same basis over it.
    """
    times = np.maximum([flows[day][which] for day in ("start", "end", "pay")], 0) / YEAR
    old, new = before.discount(times), after.discount(times)
    # The bonds allow for the wait between the end of the rate's period and its payment.
    delay = (new[2] / new[1]) / (old[2] / old[1])
    rise = flows["at_start"][which] * old[1] / old[2] * (new[0] / new[1] - old[0] / old[1])
    sizes = flows["notional"][which] * flows["accrual"][which]
    flows["rate"][which] += np.divide(rise, sizes, out=np.zeros_like(rise), where=sizes != 0)
    flows["amount"][which] += rise
    flows["at_start"][which] *= delay
    flows["at_end"][which] *= delay


def as_bonds(flows: Flows) -> tuple[IntArray, FloatArray]:
    """The maturities and amounts of the zero-coupon bonds that the flows equal, until one fixes."""
    known, floating = flows[flows["known"]], flows[~flows["known"]]
    days = np.concatenate([known["pay"], floating["start"], floating["end"]])
    amounts = np.concatenate([known["amount"], floating["at_start"], floating["at_end"]])
    maturities, at = np.unique(days, return_inverse=True)
    return maturities, np.bincount(at, amounts).astype(float)


def not_fixing_before(flows: Flows, days: IntArray | int, curve: Curve) -> Flows:
    """The flows with each rate that would be observed before its day observed from that day on.

    Their values today do not change.
    """
    flows, floating = flows.copy(), ~flows["known"]
    flows["fixing"] = np.where(floating, np.maximum(flows["fixing"], days), flows["fixing"])
    for day, amount in (("start", "at_start"), ("end", "at_end")):
        later = np.where(floating, np.maximum(flows[day], days), flows[day])
        if (later != flows[day]).any():
            flows[amount] *= curve.discount(flows[day] / YEAR) / curve.discount(later / YEAR)
            flows[day] = later
    return flows
