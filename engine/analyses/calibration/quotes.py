"""From volatility quotes to priced instruments: dates, plausibility, and the stripping of caps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from engine.analyses.calibration.instruments import TERMS, Instruments, Screened
from engine.market import dates
from engine.market.bootstrap import spot
from engine.market.conventions import MARKETS, Conventions
from engine.market.curves import Curve
from engine.market.implied import normal_vols
from engine.market.options import RateOptions, bachelier, black
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError
from engine.scenario.faults import FIRST_ROW
from engine.scenario.quotes import CapVol, SwaptionVol

Quote = SwaptionVol | CapVol
TABLE_OF = {"swaptions": "swaption_vols", "caps": "cap_vols"}
PLAIN = Conventions("none", "12M", "ACT/365F", "6M", "ACT/365F", 0, "12M")
"""For a currency whose market conventions are not known."""
LEAST_NORMAL, MOST_NORMAL, LEAST_LOGNORMAL = 0.0002, 0.04, 0.03
_NO_VOLATILITY_LEFT = (
    "vol",
    "leaves its last caplets no volatility, after the shorter caps of its strike",
    "Check it and the one before.",
)

_Swap = tuple[float, FloatArray, FloatArray]
_Row = tuple[float, ...]
"""All of TERMS but the normal volatility."""


def _fault(quotes: Sequence[Quote], index: int, column: str, problem: str, remedy: str) -> Fault:
    quote = quotes[index]
    value = getattr(quote, column)
    return Fault(
        file="cap_vols" if isinstance(quote, CapVol) else "swaption_vols",
        row=FIRST_ROW + index,
        column=column,
        value=None if value is None else str(value),
        problem=problem,
        remedy=remedy,
    )


def _doubts(quote: Quote, forward: float, strike: float) -> Iterator[tuple[str, str, str]]:
    """(column, problem, remedy). `forward` is the lowest of the options' forward rates."""
    bp, lowest = f"{1e4 * quote.vol:.4g} bp", min(forward, strike)
    if quote.kind == "normal" and quote.vol > max(MOST_NORMAL, forward / 2):
        problem = f"is {1e4 * quote.vol:,.0f} bp a year, too high for a normal volatility"
        yield "vol", problem, "If it is lognormal, say so in kind; else check its unit."
    elif quote.kind == "normal" and quote.vol < LEAST_NORMAL:
        yield "vol", f"is {bp} a year, too low for a normal volatility", "Check its unit."
    elif quote.kind == "lognormal" and quote.vol < LEAST_LOGNORMAL:
        problem = f"is {100 * quote.vol:.3g}%, too low for a lognormal volatility"
        yield "vol", problem, f"If it is a normal volatility of {bp}, say so in kind."
    elif quote.kind == "lognormal" and lowest + (quote.shift or 0) <= 0:
        what = "forward rate" if forward <= strike else "strike"
        yield (
            "shift",
            f"leaves a {what} of {lowest:.2%}, which a lognormal quote cannot have",
            f"Give the shift that it was quoted with (above {-lowest:.2%}), or a normal quote.",
        )


def _undiscounted(
    quote: Quote, vol: Floats, forward: Floats, strike: float, expiry: Floats
) -> FloatArray:
    """The out-of-the-money side's value for a unit of annuity."""
    deviation, shift = vol * np.sqrt(expiry), quote.shift or 0.0
    if quote.kind == "normal":
        return bachelier(-np.abs(forward - strike), deviation)
    return black(forward + shift, strike + shift, np.where(strike >= forward, 1.0, -1.0), deviation)


def _finished(
    curve: Curve,
    options: RateOptions,
    parts: Sequence[Sequence[int]],
    rows: list[_Row],
    doubtful: list[tuple[_Row, Fault]],
) -> Screened:
    """`parts` are each row's options. Raises `InputError` if every quote is doubtful."""
    faults = tuple(fault for _, fault in doubtful)
    if not rows:
        raise InputError(faults)
    options, counts = options.take(np.concatenate(parts)), [*map(len, parts)]
    terms, bounds = np.array([(*row, 0.0) for row in rows], TERMS), np.cumsum([0, *counts])
    strikes = np.repeat(terms["strike"], counts)
    offsets = strikes - options.forwards(curve)
    options = replace(options, strike=strikes, side=np.where(offsets >= 0, 1.0, -1.0))
    prices, annuities = terms["price"].copy(), options.annuities(curve)
    terms["normal_vol"] = normal_vols(prices, bounds, annuities, offsets, options.expiry)
    set_aside = np.array([(*row, 0.0) for row, _ in doubtful], TERMS)
    return Screened(Instruments(terms, options, offsets, bounds), set_aside, faults)


@lru_cache(maxsize=1024)
def _exercise(today: date, expiry: str, market: Conventions) -> tuple[date, date]:
    """The day of exercise, and that on which the swap starts."""
    day = max(dates.adjust(dates.add_tenor(today, expiry), market.calendar), today + timedelta(1))
    return day, spot(day, market)


@lru_cache(maxsize=4096)
def _underlying(today: date, expiry: str, tenor: str, market: Conventions) -> _Swap:
    exercise, start = _exercise(today, expiry, market)
    end = max(dates.add_tenor(start, tenor), start + timedelta(weeks=2))
    bounds = dates.schedule(start, end, market.fixed_frequency, market.calendar, "short_back")
    times = (bounds - dates.serial(today)) / dates.YEAR
    return (exercise - today).days / dates.YEAR, times, dates.accruals(bounds, market.day_count)


def _underlyings(today: date, quotes: Sequence[SwaptionVol], market: Conventions) -> list[_Swap]:
    """A swap of whole periods is the first part of the longest with its expiry."""
    period = dates.tenor_years(market.fixed_frequency)
    counts = [dates.tenor_years(q.tenor) / period if q.tenor[-1] in "MY" else 0.5 for q in quotes]
    whole = [(n, q) for n, q in zip(counts, quotes, strict=True) if n.is_integer()]
    longest = {q.expiry: q.tenor for _, q in sorted(whole, key=lambda each: each[0])}

    def swap(count: float, quote: SwaptionVol) -> _Swap:
        if not count.is_integer():
            return _underlying(today, quote.expiry, quote.tenor, market)
        expiry, times, accruals = _underlying(today, quote.expiry, longest[quote.expiry], market)
        return expiry, times[: int(count) + 1], accruals[: int(count)]

    return [*map(swap, counts, quotes)]


@stage
def screened_swaptions(
    today: date,
    quotes: tuple[SwaptionVol, ...],
    currency: str,
    curve: Curve,
    market: Conventions,
    basis: Curve | None,
) -> Screened:
    """Physically settled. `basis` is the forwarding curve over `curve`. Raises `InputError`."""
    own = {index: quote for index, quote in enumerate(quotes) if quote.currency == currency}
    options = RateOptions.at_the_money(curve, _underlyings(today, [*own.values()], market))
    if basis:
        floating = replace(market, fixed_frequency=market.float_frequency)
        legs = _underlyings(today, [*own.values()], floating)
        options = options.on_forwarding(curve, basis, [bounds for _, bounds, _ in legs])
    rows: list[_Row] = []
    doubtful: list[tuple[_Row, Fault]] = []
    parts, annuities = [], options.annuities(curve)
    for at, (index, quote) in enumerate(own.items()):
        forward = options.strike[at]
        strike = forward + (quote.strike_offset or 0.0) if quote.strike is None else quote.strike
        terms = index, *map(dates.tenor_years, (quote.expiry, quote.tenor)), forward, strike
        if doubt := next(_doubts(quote, forward, strike), None):
            doubtful.append(((*terms, quote.vol, 0.0), _fault(quotes, index, *doubt)))
            continue
        value = _undiscounted(quote, quote.vol, forward, strike, options.expiry[at])
        rows.append((*terms, quote.vol, annuities[at] * value))
        parts.append([at])
    return _finished(curve, options, parts, rows, doubtful)


def swaptions(
    today: date, quotes: tuple[SwaptionVol, ...], currency: str, curve: Curve
) -> Instruments:
    """The quoted swaptions as instruments, on the customary swap and on one curve.

    Raises `InputError` if any quote is in doubt.
    """
    market = MARKETS.get(currency, PLAIN)
    return screened_swaptions(today, quotes, currency, curve, market, None).whole()


def _caplets(today: date, periods: int, market: Conventions) -> list[_Swap]:
    """From the spot date. The first period, which fixes today, is no part of a cap."""
    start = spot(today, market)
    end = dates.add_tenor(start, market.float_frequency, periods)
    bounds = dates.schedule(start, end, market.float_frequency, market.calendar, "short_back")
    accruals, zero = dates.accruals(bounds, market.float_day_count), dates.serial(today)
    return [
        (
            (dates.shift(int(bounds[k]), -market.fixing_lag, market.calendar) - zero) / dates.YEAR,
            (bounds[k : k + 2] - zero) / dates.YEAR,
            accruals[k : k + 1],
        )
        for k in range(1, periods)
    ]


class _Stripper:
    """Caps of one strike, shortest first. Those at the money count as one strike."""

    def __init__(self, caplets: RateOptions, curve: Curve) -> None:
        self.caplets, self.annuities = caplets, caplets.annuities(curve)
        self.stripped: list[tuple[slice, CapVol, float]] = []

    def forward(self, part: slice) -> float:
        return float(np.average(self.caplets.strike[part], weights=self.annuities[part]))

    def price(self, part: slice, quote: CapVol, vol: float, strike: float) -> float:
        forwards, expiries = self.caplets.strike[part], self.caplets.expiry[part]
        return float(self.annuities[part] @ _undiscounted(quote, vol, forwards, strike, expiries))

    def next_part(self, count: int) -> slice:
        """The caplets that a cap of this many adds to the last one."""
        return slice(self.stripped[-1][0].stop if self.stripped else 0, count)

    def add(self, quote: CapVol, count: int, strike: float) -> tuple[float, float] | None:
        """The new caplets' volatility and price; None if no volatility gives that price."""
        from scipy.optimize import brentq

        part = self.next_part(count)
        price = self.price(slice(count), quote, quote.vol, strike)
        price -= sum(self.price(*earlier, strike) for earlier in self.stripped)

        def excess(vol: float) -> float:
            return self.price(part, quote, vol, strike) - price

        if self.stripped and not excess(quote.vol / 100) < 0 < excess(quote.vol * 20):
            return None
        vol = (
            brentq(excess, quote.vol / 100, quote.vol * 20, xtol=1e-15)
            if self.stripped
            else quote.vol
        )
        self.stripped.append((part, quote, vol))
        return vol, price


@stage
def screened_caps(
    today: date,
    quotes: tuple[CapVol, ...],
    currency: str,
    curve: Curve,
    market: Conventions,
    basis: Curve | None,
) -> Screened:
    """Flat volatilities, stripped to one for the caplets between each two tenors of a strike.

    Caps and floors share a volatility. Raises `InputError`.
    """
    period = dates.tenor_years(market.float_frequency)
    by_strike: dict[float | None, dict[int, int]] = defaultdict(dict)
    faults = []
    for index, quote in enumerate(quotes):
        periods = dates.tenor_years(quote.tenor) / period
        if quote.currency != currency:
            continue
        if periods < 2 or abs(periods - round(periods)) > 1e-6:
            problem = f"is not two or more whole periods of {market.float_frequency}"
            faults.append(_fault(quotes, index, "tenor", problem, "Correct it, or delete the row."))
        by_strike[quote.strike][round(periods) - 1] = index
    if faults:
        raise InputError(faults)

    longest = max(max(counts) for counts in by_strike.values())
    periods_of = _caplets(today, longest + 1, market)
    caplets = RateOptions.at_the_money(curve, periods_of)
    if basis:
        caplets = caplets.on_forwarding(curve, basis, [bounds for _, bounds, _ in periods_of])
    rows: list[_Row] = []
    doubtful: list[tuple[_Row, Fault]] = []
    parts = []
    for stated, counts in by_strike.items():
        stripper = _Stripper(caplets, curve)
        for count, index in sorted(counts.items()):
            quote, part = quotes[index], stripper.next_part(count)
            strike = stripper.forward(slice(count)) if stated is None else stated
            lengths = period * (part.start + 1), period * (count - part.start)
            terms = index, *lengths, stripper.forward(part), strike
            doubt = next(_doubts(quote, caplets.strike[:count].min(), strike), None)
            if not doubt and (vol_and_price := stripper.add(quote, count, strike)):
                rows.append((*terms, *vol_and_price))
                parts.append(range(part.start, count))
            else:
                fault = _fault(quotes, index, *(doubt or _NO_VOLATILITY_LEFT))
                doubtful.append(((*terms, quote.vol, 0.0), fault))
    return _finished(curve, caplets, parts, rows, doubtful)
