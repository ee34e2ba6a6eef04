"""The initial margin that a netting set holds and posts, today and through time."""

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.book.agreements import dynamic_margins
from engine.analyses.book.book import MOST_DATES, Book, NettingSetBook
from engine.analyses.exposure import dynamic_margin
from engine.analyses.exposure.close_out import CloseOutSet
from engine.analyses.exposure.collateral import Agreement
from engine.analyses.exposure.quantiles import quantiles
from engine.analyses.exposure.security import Security
from engine.analyses.exposure.valuation_dates import ValuationDates, choose_days, valuation_dates
from engine.pricing import pricer
from engine.pricing.date_blocks import date_blocks
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES, batch_means


@dataclass(frozen=True)
class MarginProfile:
    """Means by batch, shaped (dates, batches). `high` is PFE's quantile of the margin posted, by
    date. Fixed amounts stay until the last payment.
    """

    dates: ValuationDates
    held: FloatArray
    posted: FloatArray
    discounted_posted: FloatArray
    high: FloatArray


def _dates(book: Book, netting_set: NettingSetBook, terms: Agreement) -> ValuationDates:
    """A fully margined set's exposure is a multiple of sd(X), so its dates suit the margin too."""
    if book.scenario.xva.on_grid or not terms.security.dynamic:
        return valuation_dates(book, [netting_set])
    base = book.unbumped or book
    trade_set = base.netting_sets[netting_set.terms.netting_set].trade_set
    in_full = CloseOutSet(trade_set, True, Agreement(0, 0, 0, 0, 0, None, terms.lag, False))
    market, today = base.simulated.market, base.scenario.valuation_date
    days, error = choose_days(market, today, (in_full,), MOST_DATES)
    return ValuationDates(
        book.simulated.on_days(np.unique((days - terms.lag).clip(0))), True, error
    )


@stage
def deviation_profile(
    simulated: SimulatedMarket, trade_set: TradeSet, lag: int, quantile: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The mean, discounted mean and quantile of sd(X), over the margin period from each date.

    X is the move in the trades' value. Both means are by batch, and include the noise of the fit.
    """
    means, high = np.zeros((2, len(simulated.days), BATCHES)), np.zeros(len(simulated.days))
    if not (lag and trade_set.last_day):
        return means[0], means[1], high
    # Today is a close-out date as well, so each later one has the number of its margin date plus 1.
    later = simulated.on_days(np.append(0, simulated.days + lag))
    with date_blocks(later, len(pricer.live_days(simulated, trade_set)) + 1) as blocks:
        for block in blocks:
            fitted = dynamic_margin.deviations(block.simulated, trade_set, lag)
            skipped, first = int(block.first == 0), max(block.first - 1, 0)
            values, errors = fitted.values[skipped:], batch_means(fitted.errors[skipped:])
            errors -= errors.mean(axis=1, keepdims=True)
            rows = slice(first, first + len(values))
            deflators = pricer.deflators(simulated.on_days(simulated.days[first : block.stop - 1]))
            for total, each in zip(means, (values, values * deflators[: len(values)]), strict=True):
                total[rows] = batch_means(each) + each.mean(axis=1, keepdims=True) * errors
            high[rows] = quantiles(values, quantile)[0]
    return means[0], means[1], high


def margin_profile(book: Book, netting_set: NettingSetBook) -> MarginProfile:
    """A netting set's initial margin through time, on dates of its own. It is 0 if it has none."""
    terms, trade_set = Agreement.of(netting_set, book.scenario), netting_set.trade_set
    dates = _dates(book, netting_set, terms) if terms else valuation_dates(book, [netting_set])
    security = terms.security if terms else Security()
    alive = np.outer(dates.days < trade_set.last_day, np.ones(BATCHES))
    held, posted = security.held * alive, security.posted * alive
    discounted = posted * book.simulated.model.curve.discount(dates.times)[:, None]
    high = posted[:, 0]
    if terms and security.dynamic and trade_set.last_day:
        quantile = book.scenario.simulation.quantile
        mean, deflated, top = deviation_profile(dates.simulated, trade_set, terms.lag, quantile)
        today = float(mean[0].mean())
        of_held, of_posted = security.dynamic.multiples(today)

        def scaled(profile: FloatArray, multiple: float, stated: float | None) -> FloatArray:
            """A stated margin is exact today, so there the noise lies in the scale."""
            if stated and today:
                profile = profile - np.outer(profile.mean(axis=1), mean[0] / today - 1)
            return multiple * profile

        held = held + scaled(mean, of_held, security.dynamic.held)
        posted = posted + scaled(mean, of_posted, security.dynamic.posted)
        discounted = discounted + scaled(deflated, of_posted, security.dynamic.posted)
        high = high + of_posted * top
    return MarginProfile(dates, held, posted, discounted, high)


def modelled_margin(book: Book, netting_set: NettingSetBook) -> float:
    """Φ⁻¹(q) × sd(X) today, before any scale. It is 0 unless the margin is dynamic."""
    terms = Agreement.of(netting_set, book.scenario)
    if not (terms and (dynamic := terms.security.dynamic)):
        return 0.0
    today = dynamic_margin.deviation_today(book.simulated, netting_set.trade_set, terms.lag)
    return today * replace(dynamic, held=None).multiples(today)[0]


def margins_today(book: Book, netting_set: NettingSetBook) -> tuple[float, float]:
    """The dynamic margin held and posted today: as stated, or else the model's."""
    held, posted = dynamic_margins(netting_set.terms) or (0.0, 0.0)
    modelled = modelled_margin(book, netting_set) if None in (held, posted) else 0.0
    return modelled if held is None else held, modelled if posted is None else posted
