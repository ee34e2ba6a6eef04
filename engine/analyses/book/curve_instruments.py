"""From a row of the curves table to its conventions, and to the instrument that it quotes."""

from dataclasses import replace
from datetime import date

from engine.market import bootstrap, dates
from engine.market.bootstrap import Instrument
from engine.market.calendars import joint
from engine.market.conventions import Conventions, conventions, index_conventions
from engine.market.curves import Curve
from engine.market.indices import Index, customary_index, overnight_index
from engine.scenario.curves import FRA_TENOR, CurveQuote, period_of


def quote_conventions(quote: CurveQuote, index: Index | None, end_of_month: bool) -> Conventions:
    """A quote's conventions: those that it states, then its index's, or else its currency's.

    `end_of_month` says whether a quote with no index takes the customary index's end-of-month rule.
    """
    stated = {"calendar": quote.calendar, "payment_lag": quote.payment_lag}
    if index:
        day_count = "day_count" if quote.kind in ("swap", "ois") else "float_day_count"
        stated |= {day_count: quote.day_count, "fixed_frequency": quote.frequency}
        return index_conventions(index, **stated)
    is_ois = quote.kind == "ois"
    usual = overnight_index(quote.currency) if is_ois else customary_index(quote.currency)
    terms = conventions(
        quote.currency,
        overnight=is_ois,
        float_frequency=period_of(quote.kind, quote.tenor, quote.frequency, quote.curve),
        day_count=quote.day_count,
        fixed_frequency=quote.frequency,
        bond_frequency=quote.frequency,
        end_of_month=bool(
            end_of_month and quote.calendar != "none" and usual and usual.end_of_month
        ),
        **stated,
    )
    if is_ois or not terms.float_frequency:
        return replace(terms, float_frequency=terms.fixed_frequency or "3M")
    return terms


def _plain(tenor: str | date) -> str | date:
    return "1D" if tenor == "ON" else tenor


def _start(today: date, start: str | date | None, terms: Conventions) -> date:
    """A tenor is counted from the spot date, which is also what a blank means."""
    day = bootstrap.spot(today, terms)
    if start is None:
        return day
    return dates.adjust(bootstrap.end_of(day, _plain(start), terms), terms.calendar, terms.rule)


def _fra(today: date, quote: CurveQuote, terms: Conventions) -> Instrument:
    start, tenor = quote.start, quote.tenor
    if months := FRA_TENOR.fullmatch(str(tenor)):
        first, last = int(months[1]), int(months[2])
        start, tenor = f"{first}M" if first else None, f"{last - first}M"
    elif start is None:
        usual = "3M" if terms.overnight else terms.float_frequency
        start, tenor = tenor, quote.frequency or usual
    return bootstrap.deposit(today, _start(today, start, terms), tenor, quote.rate, terms)


def _third_wednesday(day: date) -> date:
    return day.replace(day=15 + (2 - day.replace(day=1).weekday()) % 7)


def _future(today: date, quote: CurveQuote, index: Index | None, terms: Conventions) -> Instrument:
    """An overnight rate is averaged over a calendar month, or compounded between IMM dates."""
    start, rate = quote.tenor, quote.quoted_rate - (quote.convexity or 0.0)
    assert isinstance(start, date)
    if terms.overnight and (quote.frequency == "1M" or (start.day == 1 and not quote.frequency)):
        return bootstrap.average_rate(today, start, dates.add_tenor(start, "1M"), rate, terms)
    length = period_of(quote.kind, start, quote.frequency, quote.curve) or "3M"
    end = dates.add_tenor(start, index.tenor if index and not terms.overnight else length)
    if terms.overnight and start == _third_wednesday(start):
        end = _third_wednesday(end)
    return bootstrap.deposit(today, start, end, rate, terms)


def basis_swap(
    today: date,
    quote: CurveQuote,
    indices: tuple[Index, Index],
    projections: tuple[Curve | None, Curve | None],
    discount: Curve,
) -> Instrument:
    """An overnight leg pays as often as a term leg does, or else quarterly."""
    calendar = quote.calendar or joint(*(index.swap_calendar for index in indices))
    leading = next((index for index in indices if not index.is_overnight), indices[0])
    frequency = quote.frequency or ("3M" if leading.is_overnight else leading.tenor)
    start = _start(today, quote.start, index_conventions(leading, calendar=quote.calendar))

    def leg(index: Index) -> bootstrap.Periods:
        terms = index_conventions(
            index,
            calendar=calendar,
            payment_lag=quote.payment_lag,
            float_frequency=frequency if index.is_overnight else None,
        )
        return bootstrap.floating_periods(today, start, _plain(quote.tenor), terms)

    legs = leg(indices[0]), leg(indices[1])
    return bootstrap.basis_swap(legs, projections, quote.rate, discount)


def outright(
    today: date, quote: CurveQuote, index: Index | None, terms: Conventions, discount: Curve | None
) -> Instrument:
    """Any quote but a basis swap. `discount` is None if the quote builds the discount curve."""
    tenor = _plain(quote.tenor)
    match quote.kind:
        case "zero":
            day_count = quote.day_count or (terms.day_count if terms.exponential else "ACT/365F")
            compounding = quote.compounding or ("annual" if terms.exponential else "continuous")
            return bootstrap.zero(today, tenor, quote.rate, day_count, compounding)
        case "par_bond":
            return bootstrap.par_bond(today, tenor, quote.rate, terms.bond_frequency)
        case "fra":
            return _fra(today, quote, terms)
        case "future":
            return _future(today, quote, index, terms)
    start = _start(today, quote.start, terms)
    if quote.kind == "deposit" or (terms.overnight and tenor == "1D"):
        tenor = "SN" if quote.start and tenor == "1D" else tenor
        return bootstrap.deposit(today, start, tenor, quote.rate, terms)
    return bootstrap.swap(today, start, tenor, quote.rate, terms, discount)
