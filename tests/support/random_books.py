"""Seeded books of one netting set: short or long, seasoned, margined, with options and FX."""

from datetime import timedelta

import numpy as np

from engine.scenario.scenario import build
from tests.support.books import TODAY

KINDS = (
    *(
        "swap",
        "swap",
        "swap",
        "floored_swap",
        "ois",
        "overnight_swap",
        "cap",
        "swaption",
        "bermudan",
    ),
    *("fx_forward", "ndf", "fx_option", "cross_currency_swap", "resetting_swap", "equity_option"),
)
_VARIANTS = {
    "floored_swap": ("swap", {"floor": 0.02, "cap": 0.04}),
    "overnight_swap": ("ois", {"index": "ESTR"}),
    "bermudan": ("swaption", {"exercise_style": "bermudan"}),
    "resetting_swap": ("cross_currency_swap", {"fx_reset": True, "rate": None}),
}
_ZEROS = {"EUR": (0.035, 0.027, 0.03), "USD": (0.045, 0.04, 0.042)}


def _plain_trade(random, number, kind, years):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    days = int(random.uniform(0.15, 1) * 365 * years) + 10
    notional, rate = float(random.integers(1, 50)) * 1e6, round(random.uniform(0.02, 0.04), 4)
    row = {
        "trade_id": f"T{number}",
        "netting_set": "NS",
        "type": kind,
        "currency": "EUR",
        "notional": notional,
        "maturity": TODAY + timedelta(days),
    }
    if kind == "equity_option":
        row |= {
            "underlying": "ACME",
            "strike": round(random.uniform(40, 60)),
            "notional": notional / 10,
        }
        return row | {"option_type": pick("call", "put"), "direction": pick("long", "short")}
    if kind in ("fx_forward", "ndf", "fx_option"):
        row |= {"other_currency": "USD", "strike": round(random.uniform(1.05, 1.2), 3)}
        row |= {"option_type": pick("call", "put")} if kind == "fx_option" else {}
        return row | {"notional": notional / 4, "direction": pick("long", "short")}
    row |= {"rate": rate, "direction": pick("payer", "receiver")}
    if kind == "swaption":
        expiry = TODAY + timedelta(days // 3 + 3)
        row |= {"position": pick("long", "short"), "settlement": pick("physical", "cash")}
        return row | {
            "expiry": expiry,
            "start": expiry + timedelta(4),
            "maturity": expiry + timedelta(days + 200),
        }
    row["start"] = TODAY + timedelta(int(pick(-random.integers(30, 700), 2, days // 4)))
    if kind == "cap":
        return row | {"direction": pick("long", "short")}
    if kind == "cross_currency_swap":
        other = {"other_currency": "USD", "other_notional": 1.1 * notional / 4}
        return row | other | {"notional": notional / 4}
    if kind == "ois":
        return row
    return row | {"fixed_frequency": pick("6M", "12M"), "float_frequency": pick("3M", "6M")}


def _trade(random, number, kind, years):
    """One trade in five has a premium still to pay, and one in five a break."""
    kind, terms = _VARIANTS.get(kind, (kind, {}))
    row = _plain_trade(random, number, kind, years) | terms
    premium_day, break_day = (
        TODAY + timedelta(1 + int(share * (row["maturity"] - TODAY).days))
        for share in random.uniform([0, 0.4], [0.5, 0.9])
    )
    if random.random() < 0.2:
        row |= {"premium": row["notional"] * years / 500, "premium_date": premium_day}
    return row | {"break_date": break_day} if random.random() < 0.2 else row


def random_book(seed, *, trades, years, margined=False, kinds=KINDS, paths=2_000):
    """The longest trade has at most `years` left. The terms and the wrong-way model are drawn."""
    random = np.random.default_rng(seed)
    rows = [_trade(random, k, str(random.choice(kinds)), years) for k in range(trades)]
    size = float(np.linalg.norm([row["notional"] for row in rows])) * min(years, 5) / 1e3
    terms = {"netting_set": "NS", "counterparty": "CPTY", "margined": margined}
    terms["netting"] = bool(margined or random.random() < 0.75)
    if margined:
        terms |= {
            "threshold": round(size * random.choice([0, 0, 3])),
            "mta": round(size * random.choice([0, 0.3, 1.5])),
            "mpor_days": int(random.choice([5, 10, 20])),
            "posted_by": str(random.choice(["both", "both", "both", "bank"])),
        }
    model, parameter = [(None, None), ("gaussian", 0.4), ("clayton", 1), ("hazard", 0.05 / size)][
        seed % 4
    ]
    flows = str(random.choice(["unpaid", "unpaid", "paid"]))
    return build(
        {
            "valuation_date": TODAY,
            "currency": "EUR",
            "rates": {currency: {"a": 0.03, "sigma": 0.01} for currency in _ZEROS},
            "simulation": {"paths": paths, "seed": seed, "margin_period_flows": flows},
            "xva": {"own_name": "BANK"},
        },
        {
            "trades": rows,
            "netting_sets": [terms],
            "fx": [{"pair": "EURUSD", "spot": 1.1, "vol": 0.1}],
            "equities": [{"name": "ACME", "currency": "EUR", "spot": 50, "vol": 0.25}],
            "curves": [
                {"currency": currency, "tenor": tenor, "kind": "zero", "rate": rate}
                for currency, rates in _ZEROS.items()
                for tenor, rate in zip(("6M", "3Y", "20Y"), rates, strict=True)
            ],
            "counterparties": [
                {"counterparty": "CPTY", "recovery": 0.4, "hazard_rate": 0.03}
                | {"wrong_way_model": model, "wrong_way_parameter": parameter},
                {"counterparty": "BANK", "recovery": 0.3, "hazard_rate": 0.01},
            ],
        },
    )
