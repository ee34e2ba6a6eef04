"""What a reader of the figures should know: gaps filled, inputs unused, and weak spots."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.analyses.book.agreements import agreement_notes
from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.book.credit_factors import CreditFactors
from engine.analyses.book.market import market_notes
from engine.analyses.book.rate_market import calibration_of, rate_settings
from engine.analyses.credit.curves import USUAL_RECOVERY, CreditCurves
from engine.analyses.tables import about
from engine.market import dates
from engine.market.indices import find_index
from engine.models.black_karasinski import BlackKarasinski
from engine.models.catalogue import RATE_MODELS
from engine.models.cross_asset import Market
from engine.notes import Caution, Notes
from engine.pricing import pricer
from engine.pricing.date_blocks import last_dates
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.cache import stage
from engine.scenario import Scenario
from engine.scenario.common import own_columns
from engine.scenario.faults import listing
from engine.scenario.indices import own_indices
from engine.scenario.parts import BOOK_TABLES
from engine.scenario.placeholders import MARK, market_placeholders
from engine.scenario.trades import Trade
from engine.scenario.unpriced import unpriced_terms
from engine.trades.options import AssetOption

_LONG_OPTION_DAYS = 7 * 365
_FEW_DATES = 12
_FEW_TAIL_PATHS = 10
_WIDE_DEFLATOR = 1.5
_OFF_MARKET = 0.06
_HIGH_RATE = 0.15
_FAR_FROM_SPOT, _MAYBE_INVERTED = 0.7, 0.15


def _about(subjects: Sequence[str], note: str) -> Notes:
    """The table names every subject, so that a trade can be looked up. A page names the first."""
    return about(subjects, note, most=len(subjects))


def _missing_fixings(book: Book) -> Notes:
    """One note for each index or column, with how much rests on its estimates."""
    groups, home = defaultdict(list), book.scenario.currency
    for netting_set in book.netting_sets.values():
        for number, estimate in netting_set.laid_out.estimates:
            groups[estimate.source].append((netting_set.trades[number].trade_id, estimate))
    for source, found in groups.items():
        at_stake = sum(abs(e.per_unit) * book.simulated.market.spot(e.currency) for _, e in found)
        days = np.unique(np.concatenate([estimate.days for _, estimate in found]))
        if len(days):
            first, last = (dates.from_serial(day) for day in days[[0, -1]])
            missing = f"{len(days):,} rates, from {first} to {last}" if days[1:].any() else first
            what = (
                f"The fixings lack {source} for {missing}, so today's curve and any given rates "
                "stand in."
            )
        elif source:
            what = f"A rate has fixed, but {source} is blank, so the curve's short rate stands in."
        else:
            what = (
                "A further rate has fixed, and no column gives it, so the curve's short rate "
                "stands in."
            )
        stake = f"Each percentage point of error moves the value by {at_stake / 100:,.0f} {home}."
        caution = Caution(f"{what} {stake}", "fixings" if len(days) else "trades")
        yield from _about([*dict.fromkeys(name for name, _ in found)], caution)


def _may_be_inverted(trade: Trade, market: Market) -> bool:
    dealt = trade.strike or (trade.other_notional or 0.0) / trade.notional
    if not (trade.other_currency and dealt and set(trade.currencies) <= set(market.currencies)):
        return False
    spot = market.spot(trade.currency) / market.spot(trade.other_currency)
    gap = abs(math.log(dealt / spot))
    return gap > _FAR_FROM_SPOT or (gap > _MAYBE_INVERTED and abs(math.log(dealt * spot)) < gap / 4)


def _may_be_in_per_cent(trade: Trade, market: Market) -> bool:
    """Where rates are low, a bare 0.12 that meant 0.12% is read as 12%, which no limit catches."""
    if not (trade.rate and _OFF_MARKET < trade.rate <= _HIGH_RATE) or trade.type in ("cds", "cap"):
        return False
    if trade.currency not in market.currencies:
        return False
    five_year_rate = -math.log(market.model(trade.currency).curve.discount(5.0)) / 5
    return trade.rate - five_year_rate > _OFF_MARKET


def _trade_notes(netting_set: NettingSetBook) -> Notes:
    noted = {number for number, _ in netting_set.laid_out.notes}
    for number, note in netting_set.laid_out.notes:
        yield netting_set.trades[number].trade_id, note
    for number, trade in enumerate(netting_set.trades):
        if not netting_set.trade_set.last_days[number]:
            if number not in noted:
                yield (
                    trade.trade_id,
                    "No payment is left after the valuation date, so the value is 0.",
                )
        elif _may_be_inverted(trade, netting_set.market):
            note = "The exchange rate is far from the spot. Check that it is the right way up."
            yield trade.trade_id, Caution(note, "trades")
        elif _may_be_in_per_cent(trade, netting_set.market):
            note = (
                f"The rate is over {100 * _OFF_MARKET:.0f} points above the curve. Check its unit."
            )
            yield trade.trade_id, Caution(note, "trades")


def _unused(scenario: Scenario) -> Notes:
    if not scenario.conventions.strict:
        yield from unpriced_terms((*scenario.trades, *scenario.legs))
    for table in (*BOOK_TABLES, "legs"):
        kept = own_columns(row for row in getattr(scenario, table) if row.extra != (MARK,))
        if titles := [f'"{title}"' for title in kept]:
            yield table, f"These columns are kept, but not used: {listing(titles, 'and')}."
    for table in ("notional_steps", "legs", "exercise_dates"):
        rows = getattr(scenario, table)
        traded = {trade.trade_id for trade in scenario.trades} if rows else set()
        absent = dict.fromkeys(row.trade_id for row in rows if row.trade_id not in traded)
        note = f"Some rows of {table} are not used, since there is no such trade."
        yield from _about([*absent], Caution(note, table))
    own, names = own_indices(scenario.indices), dict.fromkeys(row.index for row in scenario.fixings)
    unknown = [name for name in names if not find_index(name, own)]
    yield from _about(
        unknown,
        Caution("These fixings are not used, since no index of that name is known.", "fixings"),
    )


def _high_rates(scenario: Scenario) -> Notes:
    """A bare 0.2 that meant 0.2% is read as 20%."""
    high = [
        trade.trade_id
        for trade in scenario.trades
        if max(abs(trade.rate or 0), abs(trade.current_fixing or 0)) > _HIGH_RATE
    ]
    note = f"A rate is beyond ±{_HIGH_RATE:.0%}. Check its unit."
    yield from _about(high, Caution(note, "trades"))
    if any(abs(quote.quoted_rate) > _HIGH_RATE for quote in scenario.curves):
        yield "curves", Caution(note, "curves")


def _rate_notes(book: Book) -> Notes:
    scenario = book.scenario
    for currency in book.simulated.market.currencies:
        is_home = currency == scenario.currency
        netting_sets = [a for a in book.netting_sets.values() if is_home or currency in a.assets]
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
                f"The last quote in {currency} is at {last:.1f} years, and past it the forward "
                "rate is flat.",
            )


def _long_option_notes(book: Book) -> Notes:
    market = book.simulated.market
    lognormal = {c for c in market.currencies if isinstance(market.model(c), BlackKarasinski)}
    long_dated = [
        netting_set.trades[trade].trade_id
        for netting_set in book.netting_sets.values()
        for trade, option in netting_set.trade_set.options
        if isinstance(option, AssetOption)
        and option.side
        and option.expiry > _LONG_OPTION_DAYS
        and lognormal & {option.currency, option.asset}
    ]
    yield from _about(
        long_dated,
        Caution(
            "The price leaves out the skew of lognormal rates: about 1% at 10 years, and 3% at 20."
        ),
    )


def _reference_notes(book: Book) -> Notes:
    for name in next(iter(book.netting_sets.values())).context.references:
        factors = CreditFactors(CreditCurves(book.scenario), book.simulated.market)
        yield from factors.notes(name.name, name.credit)
        quoted = factors.curves.source(name.name) == "credit_spreads"
        if quoted and factors.curves.quoted_recovery(name.name) is None:
            note = f"The recovery is not given, and is taken as {USUAL_RECOVERY:.0%}."
            yield name.name, Caution(note, "credit_spreads")


def assumptions(book: Book) -> Notes:
    """Each gap in the inputs that was filled, and each input left unused."""
    yield from market_placeholders(book.scenario)
    yield from _unused(book.scenario)
    yield from _high_rates(book.scenario)
    scenario = book.scenario
    trades = defaultdict(list)
    for netting_set in book.netting_sets.values():
        for trade_id, note in _trade_notes(netting_set):
            trades[note].append(trade_id)
    for note, ids in trades.items():
        yield from _about(ids, note)
    yield from _missing_fixings(book)

    empty = [t.netting_set for t in scenario.netting_sets if t.netting_set not in book.netting_sets]
    yield from _about(empty, "A netting set with no trades is left out.")
    yield from agreement_notes(scenario)
    yield from _about(
        list(dict.fromkeys(row.netting_set for row in scenario.collateral if row.asset != "cash")),
        "Securities given as margin count after supervisory haircuts, which are severe moves: "
        "their prices are not simulated.",
    )
    yield from _about(
        list(dict.fromkeys(row.netting_set for row in scenario.rating_thresholds)),
        "Thresholds stay at today's ratings. Change a rating to see what a downgrade would do.",
    )

    yield from market_notes(scenario, book.simulated.market)
    yield from _rate_notes(book)
    yield from _long_option_notes(book)
    yield from _reference_notes(book)
    paths = book.simulated.sampling.paths
    if paths != scenario.simulation.paths:
        yield "simulation.paths", f"It is rounded up to {paths:,}, to fill equal batches."


@stage
def _deflator_spread(simulated: SimulatedMarket) -> float:
    return float(np.log(pricer.deflators(last_dates(simulated))[-1]).std())


def simulation_notes(book: Book) -> Notes:
    """The assumptions, and where the standard errors do not tell the whole story."""
    yield from assumptions(book)
    simulated, settings = book.simulated, book.scenario.simulation
    short = [
        name
        for name, netting_set in book.netting_sets.items()
        if book.scenario.xva.on_grid
        and 0 < len(pricer.live_days(simulated, netting_set.trade_set)) < _FEW_DATES
    ]
    yield from _about(
        short,
        Caution(
            f"Fewer than {_FEW_DATES} dates fall before the last payment, so EPE, peak PFE, CVA "
            "and DVA may be far out whatever their standard errors. Switch to daily integration."
        ),
    )
    if book.price_of_risk:
        side = "below" if book.price_of_risk < 0 else "above"
        yield (
            "PFE",
            f"It is historical, with a market price of risk of {book.price_of_risk:.2f}: "
            f"{book.scenario.currency} rates drift {side} their forwards by that share of their "
            "volatility each year, however long the trade. The backtest covers only the first few "
            "years. EE, CVA, capital and the charts of paths stay risk-neutral.",
        )
    if (1 - settings.quantile) * simulated.sampling.paths < _FEW_TAIL_PATHS - 1e-6:
        note = (
            f"Fewer than {_FEW_TAIL_PATHS} paths lie beyond the PFE, so it is rough. Use more "
            "paths."
        )
        yield "simulation.paths", Caution(note, "simulation.paths")
    if _deflator_spread(simulated) > _WIDE_DEFLATOR:
        yield (
            "rates",
            Caution(
                "Rates spread so widely that a few paths carry the late discounted figures, "
                "whose standard errors are then too small. Check the volatility and mean "
                "reversion.",
                "rates",
            ),
        )
