"""The fast pricer and the collateral kernel against plain loops, path by path."""

import numpy as np
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure.close_out import close_out, close_out_sets
from engine.pricing import linear, pricer
from engine.pricing.date_blocks import DateBlock
from tests.support import books
from tests.support.plain_pricer import PlainPricer


def setup(seed, a=0.03, sigma=0.01, flows="unpaid", step="3M", **terms):
    trades = books.scattered_trades(seed)
    scenario = books.scenario(
        trades,
        [books.netting_set(**terms)],
        rates={"a": a, "sigma": sigma},
        paths=100,
        step=step,
        margin_period_flows=flows,
    )
    book = open_book(books.on_grid(scenario))
    a_billionth = 1e-9 * sum(trade["notional"] for trade in trades)
    return trades, book, PlainPricer(book.simulated, a, sigma), a_billionth


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "a", "sigma", "step"),
    [(0, 0.03, 0.01, "3M"), (1, 0.005, 0.03, "1Y"), (2, 0.5, 0.1, "7W"), (3, 0.1, 0.0, "6M")],
)
def test_values_match_the_plain_pricer(seed, a, sigma, step):
    trades, book, plain, tolerance = setup(seed, a, sigma, step=step)
    trade_set = book.netting_sets["NS"].trade_set
    each = np.array([plain.values(t, pricer.live_days(book.simulated, trade_set)) for t in trades])
    net, gross = pricer.gross_values(book.simulated, trade_set)
    assert (
        np.abs(pricer.netted_values(book.simulated, trade_set) - each.sum(axis=0)).max() < tolerance
    )
    assert np.abs(net - each.sum(axis=0)).max() < tolerance
    assert np.abs(gross - np.maximum(each, 0).sum(axis=0)).max() < tolerance


@pytest.mark.slow
@pytest.mark.parametrize("many_terms", [0, 1_000], ids=["by moments", "one by one"])
@pytest.mark.parametrize(("a", "sigma"), [(0.03, 0.01), (0.001, 0.008), (0.1, 0.0)])
def test_each_trades_weighted_sum_matches_the_plain_pricer(monkeypatch, many_terms, a, sigma):
    monkeypatch.setattr(linear, "_MANY_TERMS", many_terms)
    trades, book, plain, tolerance = setup(4, a, sigma, margined=True)
    simulated, trade_set = book.simulated, book.netting_sets["NS"].trade_set
    days = pricer.live_days(simulated, trade_set)
    weights = np.random.default_rng(0).uniform(size=(len(days), 100)) / (100 * len(days))
    expected = [(weights * plain.values(trade, days)).sum() for trade in trades]
    found = pricer.weighted_values(simulated, trade_set, weights)
    assert found == pytest.approx(expected, abs=tolerance)

    margin = pricer.margin_values(simulated, trade_set, 14)
    on_value, on_due = np.random.default_rng(1).uniform(size=(2, *margin.due.shape)) / weights.size
    parts = pricer.weighted_margin_values(simulated, trade_set, 14, on_value, on_due)
    whole = (on_value * margin.value + on_due * margin.due).sum()
    assert parts.sum() == pytest.approx(whole, abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flows", "lag", "terms"),
    [
        ("unpaid", 14, {}),
        ("paid", 14, {"threshold": 1e6, "mta": 3e5, "rounding": 5e4, "independent_amount": 2e5}),
        ("unpaid", 7, {"mpor_days": 5, "posted_by": "counterparty", "independent_amount": -1e5}),
        ("unpaid", 0, {"mpor_days": 0, "posted_by": "bank", "threshold": 5e5}),
        ("unpaid", 210, {"mpor_days": 150, "variation_margin": 7e5, "mta": 1e6}),
    ],
)
def test_collateral_matches_a_plain_ledger(flows, lag, terms):
    trades, book, plain, tolerance = setup(5, flows=flows, margined=True, **terms)
    fast = close_out(
        DateBlock.of(book.simulated),
        close_out_sets(book, [book.netting_sets["NS"]], "collateralised"),
    )[0]
    days = book.simulated.days[: len(fast)]
    margin_days = np.maximum(days - lag, 0)
    value, then = (sum(plain.values(trade, on) for trade in trades) for on in (days, margin_days))
    if flows == "unpaid":
        value += sum(plain.due(trade, margin_days, days) for trade in trades)

    threshold, rounding = terms.get("threshold", 0), terms.get("rounding")
    for path in range(value.shape[1]):
        balance = terms.get("variation_margin", 0)
        for row, margin_day in enumerate(margin_days):
            call = 0
            if then[row, path] > threshold and terms.get("posted_by") != "bank":
                call = then[row, path] - threshold
            if then[row, path] < -threshold and terms.get("posted_by") != "counterparty":
                call = then[row, path] + threshold
            frozen = margin_day == 0 and "variation_margin" in terms
            if abs(call - balance) >= terms.get("mta", 0) and not frozen:
                balance = round(call / rounding) * rounding if rounding else call
            value[row, path] -= balance + terms.get("independent_amount", 0)
    assert np.abs(fast - value).max() < tolerance


@pytest.mark.slow
def test_accuracy_holds_up_to_the_volatility_that_is_refused():
    trades = [books.scattered_trades(0)[0] | {"maturity": books.TODAY.replace(year=2056)}]

    def book(sigma):
        return open_book(books.scenario(trades, rates={"a": 0.005, "sigma": sigma}, paths=100))

    with pytest.raises(engine.InputError, match=r"rates\.EUR\.sigma"):
        book(0.04)
    simulated, trade_set = book(0.038).simulated, book(0.038).netting_sets["NS"].trade_set
    plain = PlainPricer(simulated, 0.005, 0.038).values(
        trades[0], pricer.live_days(simulated, trade_set)
    )
    size = np.maximum(np.abs(plain), trades[0]["notional"])
    assert (np.abs(pricer.netted_values(simulated, trade_set) - plain) / size).max() < 1e-7
