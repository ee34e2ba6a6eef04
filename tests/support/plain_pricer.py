"""The oracle for the fast pricer: each trade, coupon by coupon, with nothing tabulated.

It shares only the paths of x with the engine. Coupons and the curve are QuantLib's, and the bond
formula is in the form of Brigo and Mercurio's G1++.
"""

import numpy as np
import QuantLib as ql

from tests.support import oracles
from tests.support.oracles import days_from_today


class PlainPricer:
    def __init__(self, simulated, a, sigma):
        self.a, self.sigma, self.curve = a, sigma, oracles.zero_curve()
        read = simulated.paths().states(np.arange(simulated.days[-1] + 1))
        self.x = np.hstack([read(block) for block in simulated.sampling.blocks()])

    def _variance(self, t):
        a = self.a
        decay = 2 / a * np.exp(-a * t) - np.exp(-2 * a * t) / (2 * a) - 3 / (2 * a)
        return (self.sigma / a) ** 2 * (t + decay)

    def bond(self, day, maturity):
        t, end = day / 365, maturity / 365
        convexity = (self._variance(end - t) - self._variance(end) + self._variance(t)) / 2
        slope = (1 - np.exp(-self.a * (end - t))) / self.a
        forward = self.curve.discount(end) / self.curve.discount(t)
        return forward * np.exp(convexity - slope * self.x[day])

    def _rate(self, trade, day, fixing, start, end):
        if fixing <= 0:
            return trade["current_fixing"]
        seen = min(day, fixing)
        return (self.bond(seen, start) / self.bond(seen, end) - 1) * 360 / (end - start)

    def payments(self, trade):
        """(payment day, its amount as seen on a day), for the payer."""
        size = trade["notional"] * (1 if trade["direction"] == "payer" else -1)
        if trade["type"] == "fra":
            start, end = (
                ql.TARGET().adjust(oracles.day(trade[name]), ql.ModifiedFollowing)
                for name in ("start", "maturity")
            )
            period = [
                days_from_today(d) for d in (ql.TARGET().advance(start, -2, ql.Days), start, end)
            ]

            def settlement(day):
                rate, accrual = self._rate(trade, day, *period), (end - start) / 360
                return size * accrual * (rate - trade["rate"]) / (1 + accrual * rate)

            return [(period[1], settlement)]
        swap, payments = oracles.euro_swap(trade, self.curve), []
        for coupon in swap.fixedLeg():
            amount = -np.sign(size) * coupon.amount()
            payments.append((days_from_today(coupon.date()), lambda _, amount=amount: amount))
        for coupon in map(ql.as_floating_rate_coupon, swap.floatingLeg()):
            dates = coupon.fixingDate(), coupon.accrualStartDate(), coupon.accrualEndDate()
            period = tuple(map(days_from_today, dates))

            def amount(day, period=period, accrual=coupon.accrualPeriod()):  # noqa: B008
                return size * accrual * (self._rate(trade, day, *period) + trade["spread"])

            payments.append((period[2], amount))
        return payments

    def values(self, trade, days):
        payments, values = self.payments(trade), np.zeros((len(days), self.x.shape[1]))
        for row, day in enumerate(days):
            for pay, amount in payments:
                if pay > day:
                    values[row] += amount(day) * self.bond(day, pay)
        return values

    def due(self, trade, after, until):
        payments, due = self.payments(trade), np.zeros((len(until), self.x.shape[1]))
        for row, (first, last) in enumerate(zip(after, until, strict=True)):
            for pay, amount in payments:
                if first < pay <= last:
                    due[row] += amount(pay)
        return due
