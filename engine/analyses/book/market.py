"""A scenario's whole market: each currency's model and curves, its assets and correlations."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from engine.analyses.book.fx_curves import FxQuotes, basis_notes, bootstrap_fx, fx_quotes
from engine.analyses.book.rate_market import (
    calibration_of,
    rate_model,
    rate_settings,
)
from engine.market import fx
from engine.market.curves import Basis, Curve, PillarCurve, ProductCurve
from engine.market.dates import YEAR, add_tenor
from engine.models import correlation
from engine.models.cross_asset import Asset, Curves, Market
from engine.models.hjm import Hjm
from engine.models.rate_model import RateModel
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.assets import Equity, FxQuote, pair_of
from engine.scenario.derived import per_scenario
from engine.scenario.faults import FIRST_ROW, listing, refusal
from engine.trades import PRODUCTS

MOST_FACTORS = 60
CREDIT_SUFFIX = " credit"
"""In correlations, it tells a name's credit from an equity of the same name."""
REPAIR = "take the nearest possible matrix"


_Bases = dict[tuple[str, str], Curve]


def _bases(scenario: Scenario, currency: str, model: RateModel) -> _Bases:
    setup = calibration_of(scenario, rate_settings(scenario, currency))
    bases = setup.curve_quotes.bases(setup.curve or model.curve)
    return {(currency, name): basis for name, basis in bases.items()}


def _cross_currency_basis(
    scenario: Scenario, quotes: FxQuotes, home: RateModel, foreign: RateModel
) -> PillarCurve | None:
    """The foreign model's curve over that which the FX forwards imply, if there are any."""
    if not quotes.forwards:
        return None
    models = {quotes.home: home, quotes.currency: foreign}
    bases = _bases(scenario, quotes.home, home) | _bases(scenario, quotes.currency, foreign)
    discounts = tuple((currency, model.curve) for currency, model in models.items())
    return bootstrap_fx(quotes, Curves(discounts, tuple(bases.items())))


def _foreign_market(
    scenario: Scenario, quotes: FxQuotes, home: RateModel
) -> tuple[RateModel, _Bases, Asset]:
    """With FX forwards it discounts on the curve that they imply, and projects on its own."""
    currency, model = quotes.currency, rate_model(scenario, quotes.currency)
    bases = _bases(scenario, currency, model)
    if spread := _cross_currency_basis(scenario, quotes, home, model):
        model = model.shocked(Basis(model.curve, spread), 1.0)
        own: _Bases = {(currency, name): spread for name in ("ON", "forward")}
        bases = own | {key: ProductCurve(basis, spread) for key, basis in bases.items()}
    today = quotes.spot / fx.forward_growth(model.curve, home.curve, 0, quotes.spot_day)
    asset = Asset(currency, quotes.home, today, quotes.quote.vol, spot_time=quotes.spot_day / YEAR)
    return model, bases, asset


def _with_own_vol(
    market: Market, name: str, quote: FxQuote | Equity, table: str, row: int, today: date
) -> Market:
    """With the spot's own volatility set so that an option's implied one is as quoted."""
    assert quote.vol_expiry
    place = {"file": table, "column": "vol_expiry", "value": str(quote.vol_expiry)}

    def refused(problem: str, remedy: str) -> InputError:
        return InputError([Fault(row=row, problem=problem, remedy=remedy, choices=(), **place)])

    expiry = quote.vol_expiry
    years = ((expiry if isinstance(expiry, date) else add_tenor(today, expiry)) - today).days / YEAR
    if quote.vol == 0 or (vol := market.own_volatility(name, quote.vol, years)) is None:
        problem = f"is so late that rates alone give more than the volatility of {quote.vol:.1%}"
        raise refused(problem, "Check vol, the rates' σ and the correlations, or leave it blank.")
    return market.with_asset(name, volatility_factor=vol / quote.vol)


def _with_own_vols(scenario: Scenario, market: Market, quotes: dict[str, FxQuotes]) -> Market:
    names = {id(each.quote): currency for currency, each in quotes.items()}
    names |= {id(equity): equity.name for equity in scenario.equities}
    simulated = {asset.name for asset in market.assets}
    for table in ("fx", "equities"):
        for row, quote in enumerate(getattr(scenario, table), FIRST_ROW):
            if quote.vol_expiry and (name := names.get(id(quote), "")) in simulated:
                market = _with_own_vol(market, name, quote, table, row, scenario.valuation_date)
    return market


def factor_labels(currencies: tuple[str, ...], assets: tuple[Asset, ...]) -> list[str]:
    """The market's risk factors, as the correlations table names them."""
    return [*currencies, *(a.name + currencies[0] * (a.name in currencies) for a in assets)]


def find_factor(labels: list[str], name: str) -> tuple[int, float] | None:
    """The number of the factor that a text names, and −1 for a pair that is upside down."""
    base, counter = pair_of(name) or (name.upper(), "")
    alike = [label for label in labels if label.casefold() == name.casefold()]
    spelt = alike[0] if len(alike) == 1 else name
    for label, sign in ((spelt, 1.0), (base + counter, 1.0), (counter + base, -1.0)):
        if label in labels:
            return labels.index(label), sign
    return None


def _stated(scenario: Scenario, labels: list[str]) -> tuple[FloatArray, list[str]]:
    """The matrix, NaN where it is not stated, and the names in it that are no factor."""
    matrix, unknown = np.where(np.eye(len(labels)), 1.0, np.nan), list[str]()

    def factor(name: str) -> tuple[int, float] | None:
        if not (found := find_factor(labels, name)):
            unknown.append(name)
        return found

    faults = []
    for row, entry in enumerate(scenario.correlations, FIRST_ROW):
        first, second = factor(entry.first), factor(entry.second)
        if not (first and second):
            continue
        value, at = entry.correlation * first[1] * second[1], (first[0], second[0])
        if abs(matrix[at] - value) > 1e-12:
            problem, remedy = "differs from what is already known of that pair", "Delete the row."
            text = str(entry.correlation)
            faults.append(
                Fault(
                    file="correlations",
                    row=row,
                    column="correlation",
                    value=text,
                    problem=problem,
                    remedy=remedy,
                )
            )
        matrix[at] = matrix[at[::-1]] = value
    if faults:
        raise InputError(faults)
    return matrix, list(dict.fromkeys(unknown))


@stage
def _repaired(matrix: FloatArray) -> FloatArray:
    return matrix if correlation.is_possible(matrix) else correlation.nearest(matrix)


def _largest_repair(labels: list[str], stated: FloatArray, repaired: FloatArray) -> str:
    i, j = np.unravel_index(np.abs(repaired - stated).argmax(), stated.shape)
    return f"{labels[i]} with {labels[j]} most, from {stated[i, j]:.2f} to {repaired[i, j]:.2f}"


@per_scenario
def market_of(scenario: Scenario) -> Market:
    """The scenario's market: its curves, models and correlations. Raises `InputError`.

    It has every currency and equity that can be simulated, traded or not, so that a new trade
    leaves all paths as they were.
    """
    models, assets = {scenario.currency: rate_model(scenario)}, list[Asset]()
    live = (trade for trade in scenario.trades if trade.maturity >= scenario.valuation_date)
    traded = {currency for trade in live for currency in trade.currencies}
    home, quotes = models[scenario.currency], fx_quotes(scenario)
    bases = _bases(scenario, scenario.currency, home)
    for currency, each in quotes.items():
        try:
            models[currency], own_bases, asset = _foreign_market(scenario, each, home)
        except InputError:
            if currency in traded:
                raise
        else:
            bases |= own_bases
            assets.append(asset)
    assets += [
        Asset(row.name, row.currency, row.spot, row.vol, row.dividend_yield or 0.0)
        for row in scenario.equities
        if row.currency in models
    ]
    labels = factor_labels(tuple(models), tuple(assets))
    if len(labels) > MOST_FACTORS:
        problem = f"and fx give {len(labels)} risk factors, above the limit of {MOST_FACTORS}"
        raise refusal("equities", problem, "Delete the rows that no trade needs.")
    stated = np.nan_to_num(_stated(scenario, labels)[0])
    matrix = _repaired(stated)
    if not (scenario.simulation.repair_correlations or np.array_equal(matrix, stated)):
        fault = Fault(
            file="correlations",
            problem="cannot all hold at once, with 0 for each pair that is not given",
            remedy="Correct them, or write repair_correlations = true under [simulation] to take "
            "the nearest matrix that is possible. It moves "
            f"{_largest_repair(labels, stated, matrix)}.",
            choices=(REPAIR,),
        )
        raise InputError([fault])
    market = Market(tuple(models), tuple(models.values()), (*bases.items(),), tuple(assets), matrix)
    return _with_own_vols(scenario, market, quotes)


def correlation_table(market: Market) -> pd.DataFrame:
    """The correlation matrix as simulated. Exchange rates are prices in the home currency."""
    labels = factor_labels(market.currencies, market.assets)
    return pd.DataFrame(market.correlation.copy(), labels, labels)


def _cross_pair_notes(scenario: Scenario, market: Market) -> Iterator[tuple[str, str]]:
    for quote in scenario.fx:
        pair = pair_of(quote.pair)
        if pair is None or market.home in pair:
            continue
        note = f"This exchange rate is not used, since neither side is {market.home}."
        if set(pair) <= set(market.currencies):
            spot, vol = market.cross_rate(*pair)
            note += (
                f" The two {market.home} pairs and their correlation give it a spot of {spot:.5g} "
                f"and a vol of {vol:.1%}, against its {quote.spot:.5g} and {quote.vol:.1%}."
            )
        yield quote.pair, note


@per_scenario
def traded_names(scenario: Scenario) -> list[str]:
    """The reference names of the scenario's credit trades."""
    named = (
        t.underlying
        for t in scenario.trades
        if t.underlying and PRODUCTS[t.type].asset_class == "credit"
    )
    return list(dict.fromkeys(named))


def _credit_labels(scenario: Scenario) -> set[str]:
    """What correlations may call the names whose credit is simulated, or tied to one that is."""
    names = {
        row.counterparty for row in scenario.counterparties if row.wrong_way_model == "intensity"
    }
    if traded := traded_names(scenario):
        names |= {*traded, *(row.counterparty for row in scenario.counterparties)}
    return names | {name + CREDIT_SUFFIX for name in names}


def market_notes(scenario: Scenario, market: Market) -> Iterator[tuple[str, str]]:
    """The notes on what the market assumes, such as correlations that are missing or repaired."""
    labels = factor_labels(market.currencies, market.assets)
    stated, unknown = _stated(scenario, labels)
    credit = _credit_labels(scenario)
    if unknown := [name for name in unknown if name not in credit]:
        yield (
            "correlations",
            f"Those with {listing(unknown, 'and')} are not used, since no trade depends on that "
            "risk factor.",
        )
    if missing := int(np.isnan(stated).sum()) // 2:
        note = f"{missing} of the pairs are not given, and are taken as 0."
        if not scenario.correlations:
            note = Caution(
                "None is given, so all the risk factors move independently.", "correlations"
            )
        yield "correlations", note
    if not np.array_equal(stated := np.nan_to_num(stated), market.correlation):
        yield (
            "correlations",
            Caution(
                "They cannot all hold at once, and were repaired. That moved "
                f"{_largest_repair(labels, stated, market.correlation)}.",
                "correlations",
            ),
        )
    for currency, model, row in zip(
        market.currencies, market.models, market.correlation, strict=False
    ):
        if isinstance(model, Hjm) and np.count_nonzero(row) > 1:
            note = f"Those with {currency} rates are with HJM's first factor, not the short rate."
            yield "correlations", note
    yield from _cross_pair_notes(scenario, market)
    for currency, quotes in fx_quotes(scenario).items():
        curve = market.model(currency).curve if currency in market.currencies else None
        if (
            quotes.forwards
            and isinstance(curve, Basis)
            and isinstance(curve.discounting, PillarCurve)
        ):
            yield from basis_notes(currency, curve.discounting)
    if idle := sorted({quote.currency for quote in scenario.curves} - set(market.currencies)):
        note = (
            "A currency with a curve is simulated only if it also has an exchange rate and a "
            "rate model."
        )
        yield listing(idle, "and"), note
