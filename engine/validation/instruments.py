"""Curves, swaps and options, against QuantLib.

Its pricers read a global date, which a server's visitors would share. So its figures are stored,
and a test checks that it still gives them.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from engine.analyses.book.book import open_book
from engine.analyses.book.rate_market import rate_model
from engine.analyses.calibration import quotes
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.analysis import exposure
from engine.scenario import Scenario
from engine.scenario.quotes import SwaptionVol
from engine.scenario.scenario import build
from engine.validation.cases import DATA, PEER, Case, Findings, Source

Row = dict[str, Any]

STORED = DATA / "quantlib.json"
TODAY = date(2026, 1, 15)
ZEROS = {365: 0.02, 1825: 0.027, 3650: 0.031, 10950: 0.0345}
DEPOSITS = {"1W": 0.029, "3M": 0.03, "6M": 0.031}
SWAP_RATES = {f"{years}Y": 0.032 + 0.0002 * years for years in (1, 2, 5, 10, 20, 30)}
YEARS = (0.25, 1.5, 7.0, 25.0)
CDS_SPREADS = {"6M": 0.0063, "1Y": 0.0073, "3Y": 0.011, "5Y": 0.016, "10Y": 0.0199}
SWAPTIONS = (("6M", "2Y", 0.0), ("2Y", "10Y", 0.01), ("5Y", "5Y", -0.01), ("10Y", "10Y", 0.0))
EXPIRIES = (2027, 2030, 2034)
MODELS: dict[str, Row] = {
    "hull-white": {"a": 0.05, "sigma": 0.009},
    "black-karasinski": {"a": 0.08, "sigma": 0.3},
    "black-derman-toy": {"sigma": 0.22},
    "hjm": {"a1": 0.04, "sigma1": 0.011, "a2": 0.6, "sigma2": 0.009, "rho": -0.7},
    "vasicek": {"k": 0.1, "theta": 0.04, "sigma": 0.01, "r0": 0.02},
    "cir": {"k": 0.15, "theta": 0.04, "sigma": 0.06, "r0": 0.02},
}
_TREE = 5e-3, "QuantLib's tree has 1,000 steps"
_SWAPTION_TOLERANCES = {
    "hull-white": (1e-6, ""),
    "black-karasinski": _TREE,
    "black-derman-toy": _TREE,
    "hjm": (1e-5, ""),
}

_SWAP: Row = {"type": "swap", "direction": "payer", "rate": 0.03, "notional": 1e7}
_SWAP |= {"start": date(2028, 1, 19), "maturity": date(2033, 1, 19), "float_frequency": "6M"}
_STUBBED = _SWAP | {"stub": "short_front", "spread": 0.0025, "current_fixing": 0.021}
_STUBBED |= {"next_fixing": 0.021}  # One coupon fixes today.
_CAP = _SWAP | {"type": "cap", "direction": "long", "fixing_lag": 0}
TRADES: dict[str, Row] = {
    "a forward swap": _SWAP,
    "a running swap with a front stub": _STUBBED | {"start": date(2025, 8, 4)},
    "a receiver swap with a back stub": _STUBBED
    | {"start": date(2025, 3, 11), "stub": "short_back", "direction": "receiver"},
    "an amortising swap": _SWAP | {"final_notional": 2e6},
    "an overnight swap": _SWAP | {"type": "ois", "float_frequency": "12M"},
    "a FRA": _SWAP | {"type": "fra", "start": date(2026, 7, 15), "maturity": date(2027, 1, 15)},
    "a cap": _CAP,
    "a floor": _CAP | {"type": "floor"},
    "a payer swaption": _SWAP | {"type": "swaption", "position": "long"},
    "a cross-currency swap": _SWAP
    | {"type": "cross_currency_swap", "other_currency": "USD", "other_notional": 1.1e7}
    | {"float_frequency": "3M"},
    "an equity put": {"type": "equity_option", "option_type": "put", "direction": "long"}
    | {"currency": "USD", "underlying": "ACME", "strike": 55.0, "notional": 5.5e6}
    | {"maturity": date(2029, 1, 16)},
}
_PLAIN = _SWAP | {"start": TODAY, "maturity": date(2036, 1, 15), "fixed_frequency": "12M"}
_PLAIN |= {"day_count": "ACT/365F", "calendar": "none"}


def _scenario(
    model: str = "hull-white", trades: dict[str, Row] | None = None, **tables: Any
) -> Scenario:
    """In euros. With trades, it also has dollars on a flat curve, and one American share."""
    curves = [
        {"currency": "EUR", "tenor": f"{days}D", "kind": "zero", "rate": rate}
        for days, rate in ZEROS.items()
    ]
    rates = {"EUR": {"model": model} | MODELS[model]}
    if trades:
        curves.append({"currency": "USD", "tenor": "10950D", "kind": "zero", "rate": 0.045})
        rates["USD"] = {"a": 0.1, "sigma": 0.013}
        share = {"name": "ACME", "currency": "USD", "spot": 50.0, "vol": 0.3}
        tables |= {
            "trades": [
                {"trade_id": name, "netting_set": "NS", "currency": "EUR"} | terms
                for name, terms in trades.items()
            ],
            "netting_sets": [
                {"netting_set": "NS", "counterparty": "C", "netting": True, "margined": False}
            ],
            "fx": [{"pair": "USDEUR", "spot": 0.9, "spot_date": TODAY, "vol": 0.12}],
            "equities": [share | {"dividend_yield": 0.02}],
            "correlations": [{"first": "ACME", "second": "USD", "correlation": 0.2}],
        }
    settings = {"valuation_date": TODAY, "currency": "EUR", "rates": rates}
    settings["simulation"] = {"paths": 50_000, "step": "1Y"}
    parties = [{"counterparty": "C", "recovery": 0.4}]
    return build(settings, {"curves": curves, "counterparties": parties} | tables)


def _curves(source: Source, theirs: Row) -> Iterator[Case]:
    quoted = [
        {"currency": "EUR", "tenor": tenor, "kind": kind, "rate": rate}
        for kind, rates in (("deposit", DEPOSITS), ("swap", SWAP_RATES))
        for tenor, rate in rates.items()
    ]
    discounts = rate_model(_scenario(curves=quoted)).curve.discount(np.array(YEARS))
    for years, reference, ours in zip(YEARS, theirs["discounts"], discounts, strict=True):
        title = f"Discount factor from deposits and swaps, {years:g} years"
        yield source.within(title, reference, ours, 1e-9)
    spreads = [{"name": "C", "tenor": tenor, "spread": s} for tenor, s in CDS_SPREADS.items()]
    from_today = _scenario(credit_spreads=spreads).edit("conventions", cds_maturity="from_today")
    curve = CreditCurves(from_today).curve("C")
    assert curve is not None
    rule = "QuantLib puts defaults mid-quarter"
    for tenor, reference, ours in zip(
        CDS_SPREADS, theirs["survival"], curve.survival(curve.times), strict=True
    ):
        yield source.within(f"Survival from CDS spreads, {tenor}", reference, ours, 2e-6, rule)
    for model in ("vasicek", "cir"):
        bonds = rate_model(_scenario(model)).curve.discount(np.array(YEARS))
        for years, reference, ours in zip(YEARS, theirs[model], bonds, strict=True):
            yield source.within(f"{model}: bond of {years:g} years", reference, ours, 1e-9)


def _swaptions(source: Source, theirs: Row) -> Iterator[Case]:
    rows = tuple(
        SwaptionVol(currency="EUR", expiry=e, tenor=n, strike_offset=k, kind="normal", vol=0.01)
        for e, n, k in SWAPTIONS
    )
    for name, (share, why) in _SWAPTION_TOLERANCES.items():
        model = rate_model(_scenario(name))
        options = quotes.swaptions(TODAY, rows, "EUR", model.curve).options
        if name == "hjm":  # Its G2 exercises as the swap starts, and accrues on ACT/365.
            accrual = np.diff(options.pay, prepend=options.start[:, None])
            options = replace(options, expiry=options.start, accrual=accrual)
        prices = zip(SWAPTIONS, theirs[name], model.option_prices(options), strict=True)
        for (expiry, tenor, offset), reference, ours in prices:
            title = f"{name}: swaption {expiry} × {tenor}, {1e4 * offset:+g} bp from the money"
            yield source.relative(title, reference, ours, share, why)


def _exposures(source: Source, theirs: Row) -> Iterator[Case]:
    """On a date of its fixed leg, a swap's discounted exposure is a swaption."""
    profile = exposure(_scenario(trades={"T": _PLAIN}), compare=False)["exposure_profile"]
    by_year = profile.set_index(profile["date"].dt.year).loc[list(EXPIRIES)].to_dict("index")
    for measure in ("ee", "ene"):
        column = f"discounted_{measure}"
        for year, reference in zip(EXPIRIES, theirs[column], strict=True):
            title = f"A swap's discounted {measure.upper()} in {year}, against a swaption"
            error = np.minimum(by_year[year][f"{column}_se"], 0.003 * reference)
            ours = by_year[year][column]
            yield source.within(title, reference, ours, 4.5 * error, "4.5 standard errors")


def against_quantlib() -> Findings:
    """The cases for curves, trade values, swaptions and exposures, against QuantLib's figures."""
    theirs = json.loads(STORED.read_text("utf-8"))
    source = Source(PEER, theirs["source"])
    yield from _curves(source, theirs)
    values = open_book(_scenario(trades=TRADES)).netting_sets["NS"].values
    for (name, terms), ours in zip(TRADES.items(), values, strict=True):
        title, reference = f"Value of {name}", theirs["values"][name]
        if terms["type"] == "swaption":
            yield source.relative(title, reference, ours, 1e-6)
        else:
            yield source.within(title, reference, ours, 0.01, "a cent")
    yield from _swaptions(source, theirs)
    yield from _exposures(source, theirs)
