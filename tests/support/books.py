"""Small scenarios for tests."""

from datetime import date, timedelta

import numpy as np

from engine.market.dates import add_tenor
from engine.runtime.locations import APP_ROOT
from engine.runtime.sampling import BATCHES, standard_error
from engine.scenario.scenario import build

TODAY = date(2026, 1, 15)
REFERENCE = APP_ROOT / "data" / "validation" / "books"
ZEROS = {365: 0.02, 1825: 0.027, 3650: 0.031, 10950: 0.0345}
FIRST_RELEASE_SETTINGS = """format = 1
valuation_date = 2026-01-15
currency = "EUR"

[simulation]
paths = 10000
step = "3M"
seed = 1
quantile = 0.95
margin_period_flows = "unpaid"

[xva]
integration = "trapezoid"
first_to_default = false
"""
PLAIN = {
    "fixed_frequency": "12M",
    "float_frequency": "6M",
    "day_count": "ACT/365F",
    "calendar": "none",
}


def trade(**terms):
    return {
        "trade_id": "T",
        "netting_set": "NS",
        "type": "swap",
        "currency": "EUR",
        "notional": 1e7,
        "direction": "payer",
        "start": TODAY,
        "maturity": date(2036, 1, 15),
        "rate": 0.03,
    } | terms


def netting_set(**terms):
    return {"netting_set": "NS", "counterparty": "CPTY", "netting": True, "margined": False} | terms


def scenario(
    trades=None, sets=None, curves=None, rates=None, today=TODAY, currency="EUR", **simulation
):
    zeros = [{"tenor": f"{days}D", "kind": "zero", "rate": rate} for days, rate in ZEROS.items()]
    return build(
        {
            "valuation_date": today,
            "currency": currency,
            "rates": {currency: rates or {"a": 0.03, "sigma": 0.01}},
            "simulation": {"paths": 2000} | simulation,
            "xva": {"own_name": "BANK"},
        },
        {
            "trades": [row | {"currency": currency} for row in trades or [trade(**PLAIN)]],
            "netting_sets": sets or [netting_set()],
            "curves": [quote | {"currency": currency} for quote in curves or zeros],
            "counterparties": [
                {"counterparty": "CPTY", "recovery": 0.4, "hazard_rate": 0.02},
                {"counterparty": "BANK", "recovery": 0.3, "hazard_rate": 0.01},
            ],
        },
    )


def on_grid(book):
    """The scenario read on its step's dates alone, which no edit to its inputs moves."""
    return book.edit("xva", integration="trapezoid")


def scattered_trades(seed, count=12):
    """Running, spot and forward swaps with stubs and spreads, and FRAs, on the TARGET calendar."""
    random = np.random.default_rng(seed)
    trades = []
    for number in range(count):
        is_fra = number % 4 == 3
        start = TODAY + timedelta(int(random.integers(1 if is_fra else -500, 600)))
        maturity = add_tenor(start, "6M" if is_fra else f"{random.integers(2, 13)}Y")
        if number % 4 == 2:
            maturity += timedelta(int(random.integers(20, 150)))
        trades.append(
            trade(
                trade_id=f"T{number}",
                type="fra" if is_fra else "swap",
                notional=float(random.integers(1, 50)) * 1e6,
                direction=str(random.choice(["payer", "receiver"])),
                start=start,
                maturity=maturity,
                rate=round(random.uniform(0.01, 0.05), 4),
                spread=0.0 if is_fra else float(random.choice([0, 0.0025])),
                float_frequency=str(random.choice(["1M", "3M", "6M", "12M"])),
                stub=str(random.choice(["short_front", "short_back"])),
                current_fixing=0.021,
                next_fixing=0.021,
            )
        )
    return trades


def mean_and_error(samples):
    batches = samples.reshape(*samples.shape[:-1], BATCHES, -1).mean(axis=-1)
    return batches.mean(axis=-1), standard_error(batches)


def within_errors(estimate, error, truth, errors=4.5):
    """4.5 standard errors with 24 degrees of freedom are passed 15 times in 100,000."""
    gap = np.abs(np.asarray(estimate) - truth)
    return np.all(gap <= errors * np.asarray(error) + 1e-10 * np.abs(truth).max())
