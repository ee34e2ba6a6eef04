"""A scenario's whole market: each currency's model and curves, its assets and correlations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.book.rate_market import (
    bootstrap_curve,
    calibration_of,
    rate_model,
    rate_settings,
)
from engine.market.curves import Basis, Curve
from engine.models import correlation
from engine.models.catalogue import RATE_MODELS
from engine.models.cross_asset import Asset, Market
from engine.models.hjm import Hjm
from engine.models.hull_white import HullWhite
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.assets import pair_of
from engine.scenario.faults import FIRST_ROW, SETTINGS, listing, refusal

MOST_FACTORS = 60
REPAIR = "take the nearest possible matrix"


def _currency_assets(scenario: Scenario) -> Iterator[Asset]:
    home = scenario.currency
    for quote in scenario.fx:
        base, counter = pair_of(quote.pair) or ("", "")
        if counter == home:
            yield Asset(base, home, quote.spot, quote.vol)
        elif base == home:
            yield Asset(counter, home, 1 / quote.spot, quote.vol)


def _foreign_model(scenario: Scenario, currency: str) -> RateModel:
    rates = rate_settings(scenario, currency)
    model = calibration_of(scenario, rates).usable_fit().model()
    if not isinstance(model, HullWhite):
        problem = f"is {rates.model}, which only the scenario's own currency may follow"
        raise refusal(SETTINGS, problem, "Use hull-white or vasicek.", f"rates.{currency}.model")
    return model


def _bases(
    scenario: Scenario, currency: str, model: RateModel
) -> Iterator[tuple[tuple[str, str], Curve]]:
    names = {quote.curve for quote in scenario.curves if quote.currency == currency}
    setup = calibration_of(scenario, rate_settings(scenario, currency))
    quoted = scenario.valuation_date, scenario.curves, currency, setup.rates.interpolation
    for name in sorted(name for name in names if name and name != "discount"):
        discount = setup.curve or model.curve
        if forwarding := bootstrap_curve(*quoted, name, discount):
            yield (currency, name), Basis(forwarding, discount)


def _labels(currencies: tuple[str, ...], assets: tuple[Asset, ...]) -> list[str]:
    return [*currencies, *(a.name + currencies[0] * (a.name in currencies) for a in assets)]


def _stated(scenario: Scenario, labels: list[str]) -> tuple[FloatArray, list[str]]:
    """The matrix, NaN where it is not stated, and the names in it that are no factor."""
    matrix, unknown = np.where(np.eye(len(labels)), 1.0, np.nan), list[str]()

    def factor(name: str) -> tuple[int, float] | None:
        base, counter = pair_of(name) or (name.upper(), "")
        alike = [label for label in labels if label.casefold() == name.casefold()]
        spelt = alike[0] if len(alike) == 1 else name
        for label, sign in ((spelt, 1.0), (base + counter, 1.0), (counter + base, -1.0)):
            if label in labels:
                return labels.index(label), sign
        unknown.append(name)
        return None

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


def market_of(scenario: Scenario) -> Market:
    """With every currency and equity that can be simulated, traded or not: so a new trade leaves
    all paths as they were. Raises `InputError`.
    """
    models, assets = {scenario.currency: rate_model(scenario)}, list[Asset]()
    live = (trade for trade in scenario.trades if trade.maturity >= scenario.valuation_date)
    traded = {currency for trade in live for currency in trade.currencies}
    for asset in _currency_assets(scenario):
        try:
            models[asset.name] = _foreign_model(scenario, asset.name)
            assets.append(asset)
        except InputError:
            if asset.name in traded:
                raise
    assets += [
        Asset(row.name, row.currency, row.spot, row.vol, row.dividend_yield or 0.0)
        for row in scenario.equities
        if row.currency in models
    ]
    labels = _labels(tuple(models), tuple(assets))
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
    bases = tuple(each for pair in models.items() for each in _bases(scenario, *pair))
    return Market(tuple(models), tuple(models.values()), bases, tuple(assets), matrix)


def correlation_table(market: Market) -> pd.DataFrame:
    """As it is simulated. Exchange rates are prices in the scenario's currency."""
    labels = _labels(market.currencies, market.assets)
    return pd.DataFrame(market.correlation.copy(), labels, labels)


def _cross_pair_notes(scenario: Scenario, market: Market) -> Iterator[tuple[str, str]]:
    for quote in scenario.fx:
        pair = pair_of(quote.pair)
        if pair is None or market.home in pair:
            continue
        note = f"This row of fx is not used, since neither side is {market.home}."
        if set(pair) <= set(market.currencies):
            spot, vol = market.cross_rate(*pair)
            note += (
                f" The two {market.home} pairs and their correlation give it a spot of {spot:.5g} "
                f"and a vol of {vol:.1%}, against its {quote.spot:.5g} and {quote.vol:.1%}."
            )
        yield quote.pair, note


def market_notes(scenario: Scenario, market: Market) -> Iterator[tuple[str, str]]:
    labels = _labels(market.currencies, market.assets)
    stated, unknown = _stated(scenario, labels)
    if unknown:
        yield "correlations", f"Not used, since they are not simulated: {listing(unknown, 'and')}."
    if missing := int(np.isnan(stated).sum()) // 2:
        yield "correlations", f"{missing} of the pairs are not given, and are taken as 0."
    if not np.array_equal(stated := np.nan_to_num(stated), market.correlation):
        yield (
            "correlations",
            f"Repaired. That moved {_largest_repair(labels, stated, market.correlation)}.",
        )
    if isinstance(market.models[0], Hjm) and market.correlation[0, 1:].any():
        note = f"Those with {market.home} rates are with HJM's first factor, not the short rate."
        yield "correlations", note
    yield from _cross_pair_notes(scenario, market)
    if idle := sorted({quote.currency for quote in scenario.curves} - set(market.currencies)):
        note = "Not simulated: that takes a row of fx, and a hull-white or vasicek model."
        yield listing(idle, "and"), note


def model_title(scenario: Scenario, currency: str) -> str:
    return RATE_MODELS[rate_settings(scenario, currency).model].title
