"""Rate models and volatility quotes for tests."""

from engine.analyses.book.rate_market import rate_model
from tests.support import books

MODELS = {
    "hull-white": {"a": 0.05, "sigma": 0.009},
    "piecewise": {
        "model": "hull-white",
        "a": 0.05,
        "piecewise": True,
        "sigma_times": (1.0, 2.0, 5.0),
        "sigmas": (0.012, 0.007, 0.01, 0.008),
    },
    "black-karasinski": {"a": 0.08, "sigma": 0.3},
    "black-derman-toy": {"sigma": 0.22},
    "hjm": {"a1": 0.04, "sigma1": 0.011, "a2": 0.6, "sigma2": 0.009, "rho": -0.7},
    "vasicek": {"k": 0.1, "theta": 0.04, "sigma": 0.01, "r0": 0.02},
    "cir": {"k": 0.15, "theta": 0.04, "sigma": 0.06, "r0": 0.02},
}
NEGATIVE = [
    {"tenor": tenor, "kind": "zero", "rate": rate}
    for tenor, rate in {"1Y": -0.006, "5Y": -0.004, "10Y": -0.001, "30Y": 0.002}.items()
]


def settings(name, **changes):
    return {"model": name} | MODELS[name] | changes


def model(name, curves=None, **changes):
    return rate_model(books.scenario(rates=settings(name, **changes), curves=curves))


def swaption_grid(vol=0.009, **more):
    return [
        {"currency": "EUR", "expiry": f"{e}Y", "tenor": f"{n}Y", "kind": "normal", "vol": vol}
        | more
        for e in (1, 2, 5, 7, 10)
        for n in (1, 2, 5, 7, 10)
    ]


def cap_grid(strikes=(0.02, 0.03, 0.04), **more):
    return [
        {"currency": "EUR", "tenor": f"{n}Y", "strike": strike, "kind": "normal"}
        | {"vol": 0.008 + 0.0002 * min(n, 5)}
        | more
        for strike in strikes
        for n in (1, 2, 3, 5, 7, 10)
    ]


FX = {"pair": "USDEUR", "spot": 0.9, "vol": 0.12, "spot_date": books.TODAY}
SHARE = {"name": "ACME", "currency": "USD", "spot": 50.0, "vol": 0.3, "dividend_yield": 0.02}
CORRELATIONS = {
    ("EUR", "USD"): 0.5,
    ("EUR", "USDEUR"): 0.3,
    ("USD", "USDEUR"): -0.4,
    ("ACME", "USDEUR"): 0.35,
    ("ACME", "USD"): 0.2,
}
DOLLAR_RATE, DOLLAR_MODEL = 0.045, {"a": 0.1, "sigma": 0.013}


def international(trades, home="hull-white", terms=None, correlations=CORRELATIONS, **simulation):
    """In euros, with dollars on a flat curve and one American share."""
    base = books.scenario(
        rates=settings(home), sets=[books.netting_set(**terms or {})], **simulation
    )
    dollars = {"currency": "USD", "tenor": "10950D", "kind": "zero", "rate": DOLLAR_RATE}
    base = base.edit(
        curves=[*base.curves, dollars],
        fx=[FX],
        equities=[SHARE],
        correlations=[
            {"first": a, "second": b, "correlation": c} for (a, b), c in correlations.items()
        ],
    )
    rows = [books.trade(trade_id=f"T{k}", **each) for k, each in enumerate(trades)]
    return base.edit("rates", "USD", **DOLLAR_MODEL).edit(trades=rows)
