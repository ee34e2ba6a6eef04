"""Credit default swaps: par spreads from a credit curve, and a credit curve from quotes.

Protection starts today, and premiums accrue on ACT/360. The loss and the accrued premium are paid
at default. A standard contract pays on the 20th of March, June, September and December, its tenor
rolls on 20 March and 20 September, and it has a full first coupon whose accrued part is rebated.
Any other contract pays quarterly, on unadjusted dates rolled back from its maturity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Protocol

import numpy as np

from engine.market import dates
from engine.market.credit import CdsTerms, CreditCurve
from engine.market.curves import Curve
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.kernels import kernel

MOST_HAZARD = 50.0
_ACCRUAL = dates.YEAR / 360
_SETTLEMENT_DAYS = 3


class Quote(Protocol):
    """A par spread or, beside an upfront that the buyer of protection pays, a running coupon."""

    @property
    def tenor(self) -> str | date: ...
    @property
    def spread(self) -> float: ...
    @property
    def upfront(self) -> float | None: ...


class ImpossibleQuoteError(ValueError):
    """No hazard rate reprices quote number `index`. `column` names the figure at fault."""

    def __init__(self, index: int, column: str, reason: str) -> None:
        super().__init__(index, column, reason)
        self.index, self.column, self.reason = index, column, reason


def _twentieth(day: date) -> date:
    """The last 20 March, June, September or December that is not after `day`."""
    month = 12 * day.year + day.month - (day.day < 20)
    year, index = divmod(month - month % 3 - 1, 12)
    return date(year, index + 1, 20)


@lru_cache(maxsize=1024)
def maturity(today: date, tenor: str | date, standard: bool) -> date:
    """The last day of protection. Only whole quarters have a standard maturity."""
    if isinstance(tenor, date):
        return tenor
    if not (standard and (tenor[-1] == "Y" or (tenor[-1] == "M" and int(tenor[:-1]) % 3 == 0))):
        return dates.add_tenor(today, tenor)
    last = _twentieth(today)
    return dates.add_tenor(dates.add_tenor(last, "3M", int(last.month in (3, 9))), tenor)


def maturity_time(today: date, tenor: str | date, credit: CreditCurve) -> float:
    """The years of 365 days for which a CDS of this tenor on this name protects."""
    return (maturity(today, tenor, credit.cds.standard) - today).days / dates.YEAR


def periods(start: date, end: date) -> tuple[IntArray, IntArray]:
    """A traded CDS's serial dates: the bounds of its periods, and the payment of each.

    It is standard if it ends on a standard day. Its periods then accrue up to the eve of their
    payment, but for the last, which includes the maturity.
    """
    bounds = dates.schedule(start, end, "3M", "none", "short_front")
    if end != _twentieth(end):
        return bounds, bounds[1:]
    paid = np.array([dates.shift(day, 0, "weekends") for day in bounds.tolist()], np.int64)
    paid[0] = bounds[0] if start != _twentieth(start) else paid[0]
    return np.append(paid[:-1] - 1, bounds[-1]), paid[1:]


@dataclass(frozen=True)
class _Premiums:
    """In years from today. Period k accrues from `bounds[k]`, which for the first may be past, to
    `bounds[k + 1]`, and is paid at `payments[k]`. The upfront and the rebate settle together.
    """

    bounds: FloatArray
    payments: FloatArray
    settlement: float = 0.0


@lru_cache(maxsize=1024)
def _premiums(today: date, tenor: str | date, standard: bool) -> _Premiums:
    end, now = maturity(today, tenor, standard), dates.serial(today)
    if not standard:
        times = (dates.schedule(today, end, "3M", "none", "short_front") - now) / dates.YEAR
        return _Premiums(times, times[1:])

    def paid(day: date) -> int:
        return dates.shift(dates.serial(day), 0, "weekends") - now

    first = _twentieth(today + timedelta(1))
    quarters = range(-1, (end - first).days // 89 + 1)
    coupons = np.array([paid(dates.add_tenor(first, "3M", k)) for k in quarters])
    last = (end - today).days
    start, later = (
        coupons[coupons <= min(1, last - 1)][-1],
        coupons[(coupons > 1) & (coupons < last)],
    )
    # A time is the end of its day, and a period accrues up to the eve of its coupon date.
    bounds = np.array([start - 1, *(later - 1), last]) / dates.YEAR
    settlement = dates.shift(now, _SETTLEMENT_DAYS, "weekends") - now
    return _Premiums(bounds, np.append(later, paid(end)) / dates.YEAR, settlement / dates.YEAR)


@kernel("f8[::1], f8[:,::1], f8[::1]")
def _add_pieces(sums: FloatArray, pieces: FloatArray, cumulative_hazard: FloatArray) -> None:
    """The values of 1 paid at default and of the premiums, from the rows of `_Swap.pieces`."""
    cuts, log_discounts, accrued, premiums = pieces[0], pieces[1], pieces[2], pieces[3]
    protection = annuity = 0.0
    log = log_discounts[0] - cumulative_hazard[0]
    weight = math.exp(log)
    for k in range(cuts.size - 1):
        later = log_discounts[k + 1] - cumulative_hazard[k + 1]
        fall = log - later
        if abs(fall) < 1e-4:
            mean, moment = 1 - fall / 2 + fall**2 / 6, 1 / 2 - fall / 3
        else:
            drop = math.expm1(-fall)
            mean = -drop / fall  # ∫e^(−fall × u) du
            moment = (mean - 1 - drop) / fall  # ∫u e^(−fall × u) du
        density = weight * (cumulative_hazard[k + 1] - cumulative_hazard[k])
        log, weight = later, math.exp(later)
        protection += density * mean
        annuity += density * (accrued[k] * mean + (cuts[k + 1] - cuts[k]) * moment)
        annuity += weight * premiums[k + 1]
    sums[0], sums[1] = protection, annuity


@dataclass(frozen=True)
class _Swap:
    """A CDS cut into pieces, over each of which the hazard rate and the forward rate are flat.

    `pieces` has four rows, with a column for each cut: its time, its log discount factor, the years
    of premium that have accrued, and those that are paid.
    """

    pieces: FloatArray
    rebate: float
    settlement_discount: float

    @classmethod
    def of(cls, terms: _Premiums, pillars: FloatArray, discount: Curve) -> "_Swap":
        bounds, ends = terms.bounds, terms.bounds[1:]
        monthly = np.arange(0, ends[-1], 1 / 12)
        cuts = np.unique(np.concatenate([ends, pillars[pillars < ends[-1]], monthly]))
        since = cuts - bounds[np.searchsorted(bounds, cuts, "right") - 1]
        premiums = np.zeros(len(cuts))
        delays = discount.discount(terms.payments) / discount.discount(ends)
        premiums[np.searchsorted(cuts, ends)] = np.diff(bounds) * delays
        settled = float(discount.discount(terms.settlement))
        pieces = np.array([cuts, np.log(discount.discount(cuts)), since, premiums])
        return cls(pieces, -bounds[0] * settled, settled)

    @property
    def cuts(self) -> FloatArray:
        return np.asarray(self.pieces[0])

    def legs(self, cumulative_hazard: FloatArray) -> tuple[float, float]:
        """The values of 1 paid at default, and of a premium of 1 a year less its rebate."""
        _add_pieces(sums := np.empty(2), self.pieces, cumulative_hazard)
        protection, annuity = sums.tolist()
        return protection, float(_ACCRUAL * (annuity - self.rebate))


@stage
def cds_pieces(
    today: date,
    tenors: tuple[str | date, ...],
    standard: bool,
    pillars: FloatArray,
    discount: Curve,
) -> list[_Swap]:
    """A CDS of each tenor. All names whose hazard rates step at the same times share them."""
    return [_Swap.of(_premiums(today, tenor, standard), pillars, discount) for tenor in tenors]


def _legs(
    today: date, tenors: tuple[str | date, ...], credit: CreditCurve, discount: Curve
) -> list[tuple[float, float]]:
    swaps = cds_pieces(today, tenors, credit.cds.standard, credit.times, discount)
    found = (swap.legs(credit.cumulative_hazard(swap.cuts)) for swap in swaps)
    return [(credit.cds_lgd * default, annuity) for default, annuity in found]


def legs(
    today: date, tenor: str | date, credit: CreditCurve, discount: Curve
) -> tuple[float, float]:
    """The protection's value and the risky annuity, for a notional of 1 on the name's terms."""
    return _legs(today, (tenor,), credit, discount)[0]


def par_spread(today: date, tenor: str | date, credit: CreditCurve, discount: Curve) -> float:
    """The running premium, as a fraction a year, at which a CDS is worth nothing."""
    protection, annuity = legs(today, tenor, credit, discount)
    return protection / annuity


def par_spreads(
    today: date, tenors: Sequence[str | date], credit: CreditCurve, discount: Curve
) -> FloatArray:
    """The `par_spread` at each of these tenors."""
    found = _legs(today, tuple(tenors), credit, discount)
    return np.array([protection / annuity for protection, annuity in found])


def _hazard_rate(
    index: int, quote: Quote, swap: _Swap, known: FloatArray, open_: FloatArray, recovery: float
) -> float:
    """The rate that reprices a quote, when the cumulative hazard is `known` + rate × `open_`."""
    from scipy.optimize import brentq

    def implied(rate: float) -> float:
        default, annuity = swap.legs(known + rate * open_)
        if quote.upfront is None:
            return (1 - recovery) * default / annuity
        return ((1 - recovery) * default - quote.spread * annuity) / swap.settlement_discount

    column, quoted = (
        ("spread", quote.spread) if quote.upfront is None else ("upfront", quote.upfront)
    )
    least, most = implied(0.0), implied(MOST_HAZARD)
    if not least - 1e-12 <= quoted <= most:
        bound = least if quoted < least else most
        text = f"{1e4 * bound:,.1f} bp" if quote.upfront is None else f"{bound:.2%}"
        reason = f"with {recovery:.0%} recovery, not even certain default gives over {text}"
        if quoted < least:
            reason = f"after the shorter quotes, less than {text} needs a negative hazard rate"
        raise ImpossibleQuoteError(index, column, reason)
    if quoted <= least:
        return 0.0
    return float(brentq(lambda rate: implied(rate) - quoted, 0.0, MOST_HAZARD, xtol=1e-14))


def bootstrap(
    today: date, quotes: Sequence[Quote], recovery: float, discount: Curve, standard: bool
) -> CreditCurve:
    """A hazard rate that is flat between the quotes' maturities. Raises `ImpossibleQuoteError`."""
    premiums = [_premiums(today, quote.tenor, standard) for quote in quotes]
    times, cumulative = [0.0], [0.0]
    hazard_rates, tenors = [], tuple(quote.tenor for quote in quotes)
    maturities = np.sort([each.bounds[-1] for each in premiums])
    swaps = cds_pieces(today, tenors, standard, maturities, discount)
    for index in sorted(range(len(quotes)), key=lambda i: premiums[i].bounds[-1]):
        if premiums[index].bounds[-1] <= times[-1]:
            raise ImpossibleQuoteError(index, "tenor", "another quote matures on the same day")
        swap = swaps[index]
        known, open_ = np.interp(swap.cuts, times, cumulative), np.maximum(swap.cuts - times[-1], 0)
        hazard_rates.append(_hazard_rate(index, quotes[index], swap, known, open_, recovery))
        cumulative.append(cumulative[-1] + hazard_rates[-1] * open_[-1])
        times.append(swap.cuts[-1])
    terms = CdsTerms(standard, recovery)
    return CreditCurve(np.array(times[1:]), np.array(hazard_rates), recovery, terms)
