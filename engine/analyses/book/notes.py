"""What a reader of the figures should know: gaps filled, inputs unused, and weak spots."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.book.market import market_notes
from engine.analyses.book.rate_market import calibration_of, rate_settings
from engine.market import dates
from engine.models.catalogue import RATE_MODELS
from engine.models.cross_asset import Market
from engine.pricing import pricer
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.cache import stage
from engine.scenario import Scenario
from engine.scenario.common import own_columns
from engine.scenario.faults import listing
from engine.scenario.parts import BOOK_TABLES
from engine.scenario.trades import Trade
from engine.trades.swap import reaches_final_notional

Notes = Iterator[tuple[str, str]]
"""(subject, note)"""

_FEW_DATES = 12
_FEW_TAIL_PATHS = 10
_WIDE_DEFLATOR = 1.5
_HIGH_RATE = 0.15
_FAR_FROM_SPOT, _MAYBE_INVERTED = 0.7, 0.15
_FIXINGS = (("current_fixing", "next_fixing"), ("other_fixing",))
_SHORT_RATE = "the curve's short rate is used."


def _about(subjects: Sequence[str], note: str) -> Notes:
    if subjects:
        yield listing(subjects, "and", most=len(subjects)), note


def _fixing_notes(trade: Trade, past: Sequence[tuple[str, bool]]) -> Iterator[str]:
    """`past` has the currency of each rate that has fixed, and whether it had to be estimated."""
    legs = zip(trade.currencies, _FIXINGS, (trade.rate, trade.other_rate), strict=False)
    for currency, columns, fixed_rate in legs:
        estimated = [guessed for code, guessed in past if code == currency]
        leg = f", which serves the {currency} leg," * bool(trade.other_currency)
        for position, column in enumerate(columns):
            if position < len(estimated) and estimated[position]:
                yield f"{column}{leg} is blank but the rate has fixed: {_SHORT_RATE}"
            elif position >= len(estimated) and getattr(trade, column) is not None:
                is_fixed = trade.other_currency and fixed_rate is not None
                why = "that leg pays a fixed rate" if is_fixed else "that rate has not fixed yet"
                yield f"{column}{leg} is not used: {why}."
        if any(estimated[len(columns) :]):
            yield f"The next {currency} rate has fixed too, and no column gives it: {_SHORT_RATE}"


def _schedule_notes(book: Book, trade: Trade) -> Iterator[str]:
    if trade.final_notional is not None and not reaches_final_notional(book.terms_of(trade)):
        yield (
            "final_notional is not used: it is reached on the fixed leg's dates, and that leg has "
            "one period. Shorten fixed_frequency, or give notional_steps."
        )
    if trade.expiry and trade.expiry > book.scenario.valuation_date:
        moved = dates.adjust(trade.expiry, book.terms_of(trade).conventions.calendar or "none")
        if moved != trade.expiry:
            yield f"Its expiry, {trade.expiry}, is not a business day: it is taken to be {moved}."


def _may_be_inverted(trade: Trade, market: Market) -> bool:
    if not trade.other_currency:
        return False
    spot = market.spot(trade.currency) / market.spot(trade.other_currency)
    dealt = trade.strike or (trade.other_notional or 0.0) / trade.notional
    gap = abs(math.log(dealt / spot))
    return gap > _FAR_FROM_SPOT or (gap > _MAYBE_INVERTED and abs(math.log(dealt * spot)) < gap / 4)


def _trade_notes(book: Book, netting_set: NettingSetBook) -> Notes:
    flows = netting_set.trade_set.flows
    fixed = flows[flows["indexed"] & (flows["known"] | (flows["overnight"] & (flows["start"] < 0)))]
    bounds = np.searchsorted(fixed["trade"], np.arange(len(netting_set.trades) + 1)).tolist()
    past = list(zip(fixed["currency"].tolist(), fixed["estimated"].tolist(), strict=True))
    for index, trade in enumerate(netting_set.trades):
        notes = [*_schedule_notes(book, trade)]
        if netting_set.trade_set.last_days[index]:
            notes += _fixing_notes(trade, past[bounds[index] : bounds[index + 1]])
            if _may_be_inverted(trade, netting_set.market):
                notes.append("Its exchange rate is far from the spot: is it the right way up?")
        else:
            expired = " If it was exercised, enter its swap." * (trade.type == "swaption")
            notes.append(f"No payment is left after the valuation date: the value is 0.{expired}")
        yield from ((trade.trade_id, note) for note in notes)


def _unused(scenario: Scenario) -> Notes:
    for table in BOOK_TABLES:
        if titles := [f'"{title}"' for title in own_columns(getattr(scenario, table))]:
            yield table, f"Kept, but not used: {listing(titles, 'and')}."
    traded = {trade.trade_id for trade in scenario.trades} if scenario.notional_steps else set()
    absent = dict.fromkeys(s.trade_id for s in scenario.notional_steps if s.trade_id not in traded)
    yield from _about([*absent], "Its notional_steps are not used: there is no such trade.")


def _high_rates(scenario: Scenario) -> Notes:
    """A bare 0.2 that meant 0.2% is read as 20%."""
    high = [
        trade.trade_id
        for trade in scenario.trades
        if max(abs(trade.rate or 0), abs(trade.current_fixing or 0)) > _HIGH_RATE
    ]
    high += ["curves"] * any(abs(quote.rate) > _HIGH_RATE for quote in scenario.curves)
    yield from _about(high, f"A rate is beyond ±{_HIGH_RATE:.0%}: check its unit.")


def _rate_notes(book: Book) -> Notes:
    scenario = book.scenario
    for currency in book.simulated.market.currencies:
        netting_sets = [
            a for a in book.netting_sets.values() if currency in {scenario.currency, *a.assets}
        ]
        if not netting_sets:
            continue
        setup = calibration_of(scenario, rate_settings(scenario, currency))
        yield from setup.notes(setup.fit())
        ends = (t.maturity for a in netting_sets for t in a.trades if currency in t.currencies)
        years = (
            max(ends, default=scenario.valuation_date) - scenario.valuation_date
        ).days / dates.YEAR
        if (
            setup.curve
            and not RATE_MODELS[setup.rates.model].own_curve
            and years > (last := setup.curve.times[-1]) + 0.1
        ):
            yield (
                "curves",
                f"The last quote in {currency} is at {last:.1f} years; past it the forward "
                "rate is flat.",
            )


def assumptions(book: Book) -> Notes:
    """Each gap in the inputs that was filled, and each input left unused."""
    yield from _unused(book.scenario)
    yield from _high_rates(book.scenario)
    scenario = book.scenario
    trades = defaultdict(list)
    for netting_set in book.netting_sets.values():
        for trade_id, note in _trade_notes(book, netting_set):
            trades[note].append(trade_id)
    for note, ids in trades.items():
        yield from _about(ids, note)

    empty = [t.netting_set for t in scenario.netting_sets if t.netting_set not in book.netting_sets]
    yield from _about(empty, "Left out, for want of trades.")
    for terms in scenario.netting_sets:
        if not terms.margined and (terms.independent_amount or terms.variation_margin):
            yield terms.netting_set, "margined is no, so the collateral that it lists is not used."

    yield from market_notes(scenario, book.simulated.market)
    yield from _rate_notes(book)
    paths = book.simulated.sampling.paths
    if paths != scenario.simulation.paths:
        yield "simulation.paths", f"Rounded up to {paths:,}, to fill equal batches."


@stage
def _deflator_spread(simulated: SimulatedMarket) -> float:
    return float(np.log(pricer.deflators(simulated)[-1]).std())


def simulation_notes(book: Book) -> Notes:
    """The assumptions, and where the standard errors do not tell the whole story."""
    yield from assumptions(book)
    simulated, settings = book.simulated, book.scenario.simulation
    short = [
        name
        for name, netting_set in book.netting_sets.items()
        if 0 < len(pricer.live_days(simulated, netting_set.trade_set)) < _FEW_DATES
    ]
    yield from _about(
        short,
        f"Fewer than {_FEW_DATES} dates fall within its life, so EPE, peak PFE, CVA and DVA may be "
        "far out whatever their standard errors. Use a shorter step.",
    )
    if (1 - settings.quantile) * simulated.sampling.paths < _FEW_TAIL_PATHS - 1e-6:
        note = f"Fewer than {_FEW_TAIL_PATHS} paths lie beyond the PFE: use more paths."
        yield "simulation.paths", note
    if _deflator_spread(simulated) > _WIDE_DEFLATOR:
        yield (
            "rates",
            "Rates spread so widely that a few paths carry the late discounted figures, whose "
            "standard errors are then too small. Check the volatility and mean reversion.",
        )
