"""Closer looks at one netting set or counterparty: paths, a distribution, a trade's flows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.analyses.book.agreements import margins_in_use
from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure.close_out import (
    close_out,
    close_out_on,
    close_out_sets,
    exposed_dates,
)
from engine.analyses.exposure.valuation_dates import valuation_dates
from engine.analyses.tables import stack
from engine.market.dates import YEAR
from engine.pricing.date_blocks import date_blocks
from engine.pricing.fx_linked import expected_flows
from engine.pricing.option_values import value_today
from engine.runtime.arrays import FloatArray
from engine.trades.booking import SINGLE_PAYMENT
from engine.trades.flows import joined
from engine.trades.options import FxLinked

FAN_LEVELS = (1, 5, 25, 50, 75, 95, 99)
_SAMPLE_PATHS = 25
_BINS = 60


def fan_columns(values: FloatArray) -> dict[str, FloatArray]:
    """The columns of a fan chart: the mean, percentiles (`p5`, …) and a few sample paths.

    `values` is shaped (dates, paths).
    """
    levels = np.percentile(values, FAN_LEVELS, axis=1)
    sample = values[:, :: max(values.shape[1] // _SAMPLE_PATHS, 1)].T  # One from each batch.
    return (
        {"mean": values.mean(axis=1)}
        | {f"p{level}": row for level, row in zip(FAN_LEVELS, levels, strict=True)}
        | {f"path_{number}": row.copy() for number, row in enumerate(sample, 1)}
    )


def path_fan(book: Book, netting_sets: Sequence[NettingSetBook]) -> pd.DataFrame:
    """The fan of these netting sets' value before collateral, with a row for each valuation date up
    to the first on which all is over.
    """
    simulated = valuation_dates(book, netting_sets).simulated
    sets, parts = close_out_sets(book, netting_sets, "netted"), []
    dates = exposed_dates(simulated, sets) + 1
    with date_blocks(simulated, dates) as blocks:
        for block in blocks:
            net, days = close_out(block, sets)[0], block.simulated.days[: block.among_first(dates)]
            net = np.pad(net, ((0, len(days) - len(net)), (0, 0)))
            parts.append({"date": book.calendar_dates(days), **fan_columns(net)})
    return stack(parts)


def distribution(book: Book, netting_sets: Sequence[NettingSetBook], row: int) -> pd.DataFrame:
    """Histograms on one valuation date: the value, and what collateral leaves of it.

    The bins span all but 0.05% of the paths on each side.
    """
    margined = any(margins_in_use(netting_set.terms) for netting_set in netting_sets)
    simulated, samples = valuation_dates(book, netting_sets).simulated, {}
    for basis in ("netted", "collateralised") if margined else ("netted",):
        samples[basis] = close_out_on(simulated, close_out_sets(book, netting_sets, basis), row)[0]
    ends = np.percentile([*samples.values()], (0.05, 99.95), axis=1)
    low, high = ends[0].min(), ends[1].max()
    width = max((high - low) / _BINS, 1e-3 * max(abs(low), abs(high)), 1e-9)
    edges = width * np.arange(np.floor(low / width), np.floor(high / width) + 2)  # 0 is an edge.
    return stack(
        {
            "basis": basis,
            "from": edges[:-1],
            "to": edges[1:],
            "share": np.histogram(values, edges)[0] / len(values),
        }
        for basis, values in samples.items()
    )


def trade_values(book: Book) -> pd.DataFrame:
    """Each trade's value today, in the order of the trades table."""
    values = stack(
        {
            "trade_id": [trade.trade_id for trade in netting_set.trades],
            "netting_set": name,
            "counterparty": netting_set.terms.counterparty,
            "npv": netting_set.values,
        }
        for name, netting_set in book.netting_sets.items()
    )
    order = {trade.trade_id: place for place, trade in enumerate(book.scenario.trades)}
    return values.iloc[np.argsort([order[i] for i in values["trade_id"]])].reset_index(drop=True)


def trade_flows(book: Book, trade_id: str) -> pd.DataFrame:
    """A trade's remaining flows and its option, whose present values add up to its NPV.

    `amount` is in the flow's currency, and `present_value` in the scenario's.
    """
    trade = next(each for each in book.scenario.trades if each.trade_id == trade_id)
    netting_set, market = book.netting_sets[trade.netting_set], book.simulated.market
    alone = netting_set.trade_set.only(netting_set.trades.index(trade))
    linked = [
        expected_flows(market, each) for _, each in alone.options if isinstance(each, FxLinked)
    ]
    flows = np.sort(joined([alone.flows, *linked]), order=["pay", "indexed"])
    days = ("pay", "accrual_start", "accrual_end", "fixing")
    on = {day: book.calendar_dates(flows[day].astype(np.int64)) for day in days}
    source = np.select(
        [
            flows["leg"] == SINGLE_PAYMENT,
            flows["principal"],
            ~flows["indexed"],
            flows["estimated"],
            flows["overnight"],
            flows["known"],
        ],
        [
            "premium or fee",
            "principal",
            "fixed rate",
            "estimated fixing",
            "overnight rate",
            "fixing",
        ],
        "forward rate",
    )
    discounts, spots, none = np.ones(len(flows)), np.ones(len(flows)), np.datetime64("NaT", "us")
    for currency in np.unique(flows["currency"]).tolist():
        own = flows["currency"] == currency
        discounts[own] = market.model(currency).curve.discount(flows["pay"][own] / YEAR)
        spots[own] = market.spot(currency)
    rows = pd.DataFrame(
        {
            "payment_date": on["pay"],
            "rate_source": source,
            "currency": flows["currency"],
            "start": np.where(flows["principal"], none, on["accrual_start"]),
            "end": np.where(flows["principal"], none, on["accrual_end"]),
            "fixing_date": np.where(flows["indexed"] & ~flows["overnight"], on["fixing"], none),
            "accrual": np.where(flows["principal"], np.nan, flows["accrual"]),
            "rate": np.where(flows["principal"], np.nan, flows["rate"]),
            "amount": flows["amount"],
            "discount_factor": discounts,
            "exchange_rate": spots,
            "present_value": flows["amount"] * discounts * spots,
        }
    )
    for option in (each for _, each in alone.options if not isinstance(each, FxLinked)):
        priced = {"rate_source": "the model's price", "currency": option.currency}
        last = {"payment_date": book.calendar_dates(np.array([option.last_day]))}
        row = pd.DataFrame(last | priced | {"present_value": value_today(market, option)})
        rows = pd.concat([rows, row], ignore_index=True)
    return rows
