"""The rates of floating coupons: from past fixings where there are any, and else from the curve."""

from dataclasses import dataclass

import numpy as np

from engine.market import dates
from engine.market.calendars import business_days
from engine.market.indices import OVERNIGHT, Index
from engine.runtime.arrays import BoolArray, FloatArray, IntArray
from engine.trades.contract import EstimatedFixings, PricingContext
from engine.trades.flows import Flows
from engine.trades.legs import FloatingRate, Leg

_SPARE_DAYS = 120
"""Enough calendar days, on either side of a leg, to hold its longest lag or lookback."""
_NO_DAYS = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Projection:
    """For each coupon, rate ≈ `forward` + `slope` × (G − `growth`) until it has fixed.

    G is P(t, start)/P(t, end) on the discount curve, and `growth` is G today. With `is_linear`,
    that line and the rates that have fixed are the same on any discount curve.
    """

    forward: FloatArray
    slope: FloatArray
    growth: FloatArray
    estimates: tuple[EstimatedFixings, ...]
    is_linear: bool


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """0 where a period has no length, as from the 30th to the 31st under 30/360."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0))


@dataclass(frozen=True)
class _Forecaster:
    """One leg's index, on today's curves. Days count from today."""

    leg: Leg
    terms: FloatingRate
    context: PricingContext

    def growths(self, start: IntArray, end: IntArray) -> tuple[FloatArray, FloatArray]:
        """How much a unit grows over each period: on the discount curve, and at the index."""
        t = np.maximum(np.array([start, end]), 0) / dates.YEAR
        factors = self.context.discount_curve(self.leg.currency).discount(t)
        plain, name = factors[0] / factors[1], self.terms.index.name if self.terms.index else ""
        if basis := self.context.curves.basis(self.leg.currency, self.terms.tenor, name):
            ratios = basis.discount(t)
            return plain, plain * ratios[0] / ratios[1]
        return plain, plain

    def years(self, index: Index, start: IntArray, end: IntArray) -> FloatArray:
        today = self.context.serial
        return dates.year_fractions(start + today, end + today, index.day_count)

    def rates(self, index: Index, start: IntArray, end: IntArray) -> FloatArray:
        """The simple forward rate of each period, on the index's day count."""
        return _ratio(self.growths(start, end)[1] - 1, self.years(index, start, end))

    def open_days(self, index: Index, first: int, last: int) -> IntArray:
        today = self.context.serial
        around = today + first - _SPARE_DAYS, today + last + _SPARE_DAYS
        return business_days(index.calendar, *around) - today

    def past_rates(self, index: Index, days: IntArray) -> tuple[FloatArray, BoolArray]:
        """The index as published on these days, and whether the fixings table gives each.

        A missing rate lies on the line between its neighbours, the last being today's forward.
        """
        today = self.context.serial
        listed, rates = self.context.fixings.of(index.name)
        listed, rates = listed[listed <= today] - today, rates[listed <= today]
        given = np.isin(days, listed)
        if not (given.all() or 0 in listed):
            first = dates.shift(today, 0, index.calendar)
            last = dates.shift(first, 1, index.calendar)
            if not index.is_overnight:
                last = dates.serial(dates.add_tenor(dates.from_serial(first), index.tenor))
            period = np.array([first - today]), np.array([last - today])
            now = self.rates(index, *period)
            if index.is_exponential:
                years = self.years(index, *period)
                now = (1 + now * years) ** (1 / years) - 1
            listed, rates = np.append(listed, 0), np.append(rates, now)
        return np.interp(days, listed, rates) if len(days) else np.zeros(0), given

    def deposits(
        self, index: Index, starts: IntArray, ends: IntArray
    ) -> tuple[IntArray, IntArray, IntArray]:
        """For a term rate that accrues over each period: its fixing, and its deposit's two ends.

        The deposit is taken to last until the next fixing's begins, as in QuantLib's par coupons.
        """
        days, lag = self.open_days(index, starts[0], ends[-1]), self.terms.fixing_lag
        fixing = np.searchsorted(days, starts, "left" if lag else "right") - (lag or 1)
        first = days[fixing + index.fixing_lag]
        last = days[np.searchsorted(days, ends) - lag + index.fixing_lag]
        return days[fixing], first, np.maximum(last, first + 1)

    def maturities(self, index: Index, starts: IntArray) -> IntArray:
        """The last day of the index's own deposit from each of these days."""
        today, terms = self.context.serial, (index.tenor, index.calendar, index.rule)
        ends = [dates.advance(day + today, *terms, index.end_of_month) for day in starts.tolist()]
        return np.array(ends, np.int64) - today

    def estimate(
        self, source: str, days: IntArray, rates: FloatArray, per_unit: float
    ) -> EstimatedFixings:
        dated = days + self.context.serial
        per_unit *= self.terms.gearing
        return EstimatedFixings(source, dated, rates, self.leg.currency, float(per_unit))


def _set_periods(forecaster: _Forecaster, flows: Flows) -> FloatArray:
    """Fill in each term rate's fixing day and deposit. Gives the years that are left of those."""
    terms, today = forecaster.terms, forecaster.context.serial
    schedule, index = forecaster.leg.schedule, terms.index
    if index is None:
        flows["fixing"] = flows["start"]
        if terms.fixing_lag:
            starts, calendar = (flows["start"] + today).tolist(), schedule.calendar
            flows["fixing"] = [dates.shift(s, -terms.fixing_lag, calendar) - today for s in starts]
        # A period that has begun is measured from today; one that has ended, as if it began now.
        length = flows["end"] - flows["start"]
        flows["end"] = np.where(flows["end"] > 0, flows["end"], length)
        return np.asarray(
            flows["accrual"] * (flows["end"] - np.maximum(flows["start"], 0)) / length
        )
    flows["fixing"], start, end = forecaster.deposits(index, flows["start"], flows["end"])
    if schedule.frequency not in (index.tenor, dates.ONCE):
        end = forecaster.maturities(index, start)
    flows["start"], flows["end"] = start, end
    return forecaster.years(index, np.maximum(start, 0), np.maximum(end, 0))


def _fixed_once(forecaster: _Forecaster, flows: Flows) -> Projection:
    """Coupons whose rate is one fixing, made before their period."""
    terms, years = forecaster.terms, _set_periods(forecaster, flows)
    growth, at_index = forecaster.growths(flows["start"], flows["end"])
    forward = _ratio(at_index - 1, years)
    rates, estimates, all_given = forward.copy(), [], True
    for place, at in enumerate(np.flatnonzero(flows["fixing"] <= 0)):
        column, stated = terms.stated[place] if place < len(terms.stated) else ("", None)
        day, given = flows["fixing"][at : at + 1].copy(), stated is not None
        if stated is not None:
            rates[at] = stated
        elif terms.index:
            (published,), (given,) = forecaster.past_rates(terms.index, day)
            rates[at] = published if given or day[0] < 0 else forward[at]
        flows["known"][at], all_given = True, all_given and given
        if day[0] < 0 and not given:
            flows["estimated"][at], per_unit = True, flows["notional"][at] * flows["accrual"][at]
            source, dated = (terms.index.name, day) if terms.index else (column, _NO_DAYS)
            estimates.append(forecaster.estimate(source, dated, rates[[at]], per_unit))
    flows["rate"] = terms.gearing * rates + terms.spread
    slope = terms.gearing * _ratio(at_index / growth, years)
    forward = terms.gearing * forward + terms.spread
    return Projection(forward, slope, growth, tuple(estimates), bool(all_given))


def _short_rate(forecaster: _Forecaster, flows: Flows) -> Projection:
    """Overnight coupons on no named index. A stated fixing is the rate compounded so far."""
    terms, length = forecaster.terms, flows["end"] - flows["start"]
    past = np.clip(-flows["start"], 0, length)
    accrued = flows["accrual"] * past / length
    grown = forecaster.growths(np.array([0]), np.array([1]))[1] ** past
    estimates = []
    for place, at in enumerate(np.flatnonzero(past)):
        column, stated = terms.stated[0] if place == 0 else ("", None)
        if stated is not None:
            grown[at] = 1 + stated * accrued[at]
            continue
        flows["estimated"][at], so_far = True, _ratio(grown - 1, accrued)[[at]]
        per_unit = flows["notional"][at] * accrued[at]
        estimates.append(forecaster.estimate(column, _NO_DAYS, so_far, per_unit))
    flows["fixing"], flows["known"] = flows["start"], flows["end"] <= 0
    flows["start"] = np.maximum(flows["start"], 0)
    growth, at_index = forecaster.growths(flows["start"], flows["end"])
    # Under 30/360 a stub from the 30th to the 31st has no length, but the index still earns a day.
    flows["accrual"] = np.where(flows["accrual"] > 0, flows["accrual"], length / 360)
    flows["rate"] = terms.gearing * _ratio(grown * at_index - 1, flows["accrual"]) + terms.spread
    slope = terms.gearing * _ratio(grown * at_index / growth, flows["accrual"])
    return Projection(flows["rate"].copy(), slope, growth, tuple(estimates), not estimates)


@dataclass(frozen=True)
class _Resets:
    """The fixings that make up a leg's coupons, in order. `first` numbers each coupon's first.

    A rate is fixed on `fixing`, measures the days from `start` to `end`, and is earned for `years`.
    `last` is the end of the days that each coupon observes, or would but for a lockout.
    """

    first: IntArray
    fixing: IntArray
    start: IntArray
    end: IntArray
    years: FloatArray
    last: IntArray

    @property
    def coupon(self) -> IntArray:
        return np.repeat(np.arange(len(self.first)), np.diff(self.first, append=len(self.fixing)))


def _daily_resets(forecaster: _Forecaster, index: Index, flows: Flows) -> _Resets:
    terms, days = forecaster.terms, forecaster.open_days(index, flows["start"][0], flows["end"][-1])
    begin = np.searchsorted(days, flows["start"], "right") - 1
    stop = np.searchsorted(days, flows["end"])
    counts = stop - begin
    first, coupon = np.cumsum(counts) - counts, np.repeat(np.arange(len(flows)), counts)
    accrued = np.arange(counts.sum()) + (begin - first)[coupon]
    observed = accrued - terms.lookback_days
    if terms.observation_shift and terms.lookback_days:
        earned = days[observed], days[observed + 1]
    else:
        earned = (
            np.maximum(days[accrued], flows["start"][coupon]),
            np.minimum(days[accrued + 1], flows["end"][coupon]),
        )
    locked = np.maximum(stop - 1 - terms.lockout_days, begin) - terms.lookback_days
    observed = np.minimum(observed, locked[coupon])
    fixing, years = days[observed], forecaster.years(index, *earned)
    return _Resets(
        first, fixing, fixing, days[observed + 1], years, days[stop - terms.lookback_days]
    )


def _term_resets(forecaster: _Forecaster, index: Index, flows: Flows) -> _Resets:
    inner = forecaster.leg.schedule.every(index.tenor).bounds - forecaster.context.serial
    inner = inner[(inner > flows["start"][0]) & (inner < flows["end"][-1])]
    bounds = np.union1d(inner, np.append(flows["start"], flows["end"][-1]))
    starts, ends = bounds[:-1], bounds[1:]
    fixing, start, _ = forecaster.deposits(index, starts, ends)
    first, years = np.searchsorted(starts, flows["start"]), forecaster.years(index, starts, ends)
    end = forecaster.maturities(index, start)
    return _Resets(first, fixing, start, end, years, np.maximum.reduceat(end, first))


def _combine(
    terms: FloatingRate, index: Index, resets: _Resets, rates: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each coupon's interest on a notional of 1, and the factor by which that has compounded."""
    years = np.add.reduceat(resets.years, resets.first)
    earned, spread = rates * resets.years, terms.spread * resets.years
    if terms.compounding == "averaged":
        interest = np.add.reduceat(terms.gearing * earned + spread, resets.first)
        return interest, np.ones(len(years))
    if index.is_exponential:
        factor = np.multiply.reduceat(1 + terms.gearing * earned, resets.first)
        factor *= (1 + terms.spread) ** years
        return factor - 1, factor
    if terms.compounding == "compounded":
        factor = np.multiply.reduceat(1 + earned, resets.first)
        return terms.gearing * (factor - 1) + terms.spread * years, factor
    if terms.compounding == "compounded_with_spread":
        factor = np.multiply.reduceat(1 + terms.gearing * earned + spread, resets.first)
        return factor - 1, factor
    # Flat: each period's interest, with its spread, earns the later periods' rates without it.
    grown = np.cumprod(1 + terms.gearing * earned)
    later = grown[np.append(resets.first[1:], len(grown)) - 1][resets.coupon] / grown
    interest = np.add.reduceat((terms.gearing * earned + spread) * later, resets.first)
    return interest, 1 + interest


def _reset_rates(
    forecaster: _Forecaster, index: Index, resets: _Resets
) -> tuple[FloatArray, BoolArray, BoolArray, FloatArray]:
    """Each reset's simple rate, whether it has fixed and was estimated, and the published rates."""
    rates = forecaster.rates(index, resets.start, resets.end)
    past = resets.fixing <= 0
    published, given = np.zeros(len(rates)), np.zeros(len(rates), bool)
    published[past], given[past] = forecaster.past_rates(index, resets.fixing[past])
    estimated = (resets.fixing < 0) & ~given
    fixed, simple = given | estimated, published
    if index.is_exponential:
        years = forecaster.years(index, resets.start, resets.end)
        simple = _ratio((1 + published) ** years - 1, years)
    return np.where(fixed, simple, rates), fixed, estimated, published


def _telescopes(forecaster: _Forecaster, index: Index, resets: _Resets, flows: Flows) -> bool:
    """Whether each coupon's daily rates compound to exactly the growth over its whole period."""
    terms = forecaster.terms
    if not index.is_overnight or terms.compounding != "compounded" or terms.lockout_days:
        return False
    return (
        (terms.gearing == 1 or not index.is_exponential)
        and np.array_equal(flows["end"], resets.last)
        and np.array_equal(resets.years, forecaster.years(index, resets.start, resets.end))
    )


def _fixed_often(forecaster: _Forecaster, index: Index, flows: Flows) -> Projection:
    """Coupons that compound or average an index's fixings through their period."""
    terms = forecaster.terms
    resets = (_daily_resets if index.is_overnight else _term_resets)(forecaster, index, flows)
    rates, fixed, estimated, published = _reset_rates(forecaster, index, resets)
    coupon, stated = resets.coupon, terms.stated[0][1]
    if stated is not None and (so_far := fixed & (coupon == 0)).any():
        years = resets.years[so_far]
        grown = (1 + stated) ** years.sum() if index.is_exponential else 1 + stated * years.sum()
        each = _ratio(grown ** (years / years.sum()) - 1, years)
        rates[so_far], estimated[so_far] = (
            stated if terms.compounding == "averaged" else each,
            False,
        )
    interest, factor = _combine(terms, index, resets, rates)

    flows["known"] = np.logical_and.reduceat(fixed, resets.first)
    flows["estimated"] = np.logical_or.reduceat(estimated, resets.first)
    flows["fixing"] = resets.fixing[resets.first]
    flows["end"] = np.minimum(resets.last, flows["pay"])
    unfixed = np.minimum.reduceat(np.where(fixed, resets.last[coupon], resets.start), resets.first)
    flows["start"] = np.minimum(unfixed, flows["end"])
    growth = forecaster.growths(flows["start"], flows["end"])[0]
    # With a lookback, the days that are earned may be more or fewer than those that are observed.
    weight = np.add.reduceat(resets.years * ~fixed, resets.first)
    weight = _ratio(weight, forecaster.years(index, flows["start"], flows["end"]))
    years = np.add.reduceat(resets.years, resets.first)
    flows["rate"] = _ratio(interest, years)
    slope = terms.gearing * _ratio(factor * weight / growth, years)

    estimates = []
    if estimated.any() and not index.name:
        years, own = resets.years[fixed], np.prod(1 + (rates * resets.years)[fixed], keepdims=True)
        so_far, per_unit = (own - 1) / years.sum(), flows["notional"][0] * years.sum()
        estimates.append(forecaster.estimate(terms.stated[0][0], _NO_DAYS, so_far, per_unit))
    elif estimated.any():
        days, at = np.unique(resets.fixing[estimated], return_index=True)
        per_unit = flows["notional"][coupon[estimated]] @ resets.years[estimated]
        estimates.append(forecaster.estimate(index.name, days, published[estimated][at], per_unit))
    is_linear = not estimates and _telescopes(forecaster, index, resets, flows)
    return Projection(flows["rate"].copy(), slope, growth, tuple(estimates), is_linear)


def project(leg: Leg, flows: Flows, context: PricingContext) -> Projection:
    """Fill in the days and the rate of each of a floating leg's periods, before any cap or floor.

    `flows` come from `Leg.periods`, and must not be empty.
    """
    assert leg.floating
    terms, forecaster = leg.floating, _Forecaster(leg, leg.floating, context)
    flows["indexed"] = True
    if terms.compounding == "simple":
        return _fixed_once(forecaster, flows)
    flows["overnight"] = True
    if terms.index is None and terms.tenor == OVERNIGHT:
        return _short_rate(forecaster, flows)
    quoted = leg.currency, terms.tenor, leg.schedule.calendar, leg.day_count, terms.fixing_lag
    unnamed = Index("", *quoted, leg.schedule.frequency, leg.day_count)
    return _fixed_often(forecaster, terms.index or unnamed, flows)
