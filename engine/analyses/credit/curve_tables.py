"""Models, bonds and CDS quotes as tables."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.credit.bonds import price_bonds
from engine.analyses.credit.curves import USUAL_RECOVERY, CreditCurves
from engine.analyses.credit.fit import Fit, settings_of
from engine.analyses.credit.model_curves import bond_quotes, model_discount
from engine.analyses.tables import typed_table
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.market.curves import Curve
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.credit import CreditModel
from engine.scenario.quotes import CreditSpread

Fits = Mapping[CreditModel, Fit]


def quarters(scenario: Scenario) -> FloatArray:
    """The end of each quarter up to the credit horizon, in years."""
    return np.arange(1, 4 * settings_of(scenario).horizon_years + 1) / 4


def cds_legs(scenario: Scenario, fit: Fit, tenor: str) -> tuple[float, float]:
    """The protection's value, and the risky annuity."""
    return cds.legs(scenario.valuation_date, tenor, fit.curve, fit.discount)


@stage
def _cds_spreads(today: date, count: int, curve: CreditCurve, discount: Curve) -> FloatArray:
    """For tenors of whole quarters: par spreads with the loss paid at default, and at maturity."""
    spreads = []
    for tenor in (f"{3 * quarter}M" for quarter in range(1, count + 1)):
        protection, annuity = cds.legs(today, tenor, curve, discount)
        end = cds.maturity_time(today, tenor, curve)
        deferred = curve.lgd * discount.discount(end) * -np.expm1(-curve.cumulative_hazard(end))
        spreads.append((protection / annuity, deferred / annuity))
    return np.array(spreads).T


def _curve(scenario: Scenario, model: CreditModel, fit: Fit) -> dict[str, Any]:
    t = quarters(scenario)
    hazard, riskless, price = (
        fit.curve.cumulative_hazard(t),
        fit.discount.discount(t),
        fit.bond_price(t),
    )
    spreads = _cds_spreads(scenario.valuation_date, len(t), fit.curve, fit.discount)
    return {
        "name": model.name,
        "model": model.model,
        "time": t,
        "survival": np.exp(-hazard),
        "default_probability": -np.expm1(-hazard),
        "hazard_rate": 4 * np.diff(hazard, prepend=0.0),
        "riskless_price": riskless,
        "bond_price": price,
        "bond_spread": np.log(riskless / np.where(price > 1e-300, price, np.nan)) / t,
        "cds_spread": spreads[0],
        "cds_spread_at_maturity": spreads[1],
    }


def curves_table(scenario: Scenario, fits: Fits) -> pd.DataFrame:
    """Each model's survival, bond prices and spreads through time."""
    numbers = (
        "time survival default_probability hazard_rate riskless_price bond_price bond_spread "
        "cds_spread cds_spread_at_maturity"
    )
    parts = (_curve(scenario, *each) for each in track(list(fits.items()), "Pricing curves"))
    return typed_table("name model", numbers, parts)


def figures_table(fits: Fits) -> pd.DataFrame:
    """Each model's recovery and its own figures, with a row for each figure."""
    parts = (
        {"name": model.name, "figure": figure, "value": value}
        for model, fit in fits.items()
        for figure, value in ({"recovery": fit.curve.recovery} | fit.figures).items()
    )
    return typed_table("name figure", "value", parts)


def _bonds(scenario: Scenario, model: CreditModel, fit: Fit | None) -> dict[str, Any]:
    quotes, discount = bond_quotes(scenario, model), model_discount(scenario, model)
    bonds = price_bonds(scenario.valuation_date, quotes, discount)
    products, unknown = bonds.spread_times, np.full(len(quotes), np.nan)
    ratios = np.append(np.nan, products[:-1]) / np.where(products > 0, products, np.nan)
    return {
        "name": model.name,
        "tenor": [str(bond.tenor) for _, bond in bonds.quotes],
        "time": bonds.times,
        "bond_price": bonds.prices,
        "riskless_price": bonds.riskless,
        "bond_spread": products / bonds.times,
        "spread_times_maturity": products,
        "consistency_ratio": ratios,
        "default_probability": 1 - fit.curve.survival(bonds.times) if fit else unknown,
        "hazard_rate": fit.curve.hazard_rates if fit else unknown,
    }


def bonds_table(scenario: Scenario, fits: Mapping[CreditModel, Fit | None]) -> pd.DataFrame:
    """A model whose bonds are inconsistent has no fit, but shows its test."""
    numbers = (
        "time bond_price riskless_price bond_spread spread_times_maturity consistency_ratio "
        "default_probability hazard_rate"
    )
    quoted = (model for model in fits if model.model == "bonds" and bond_quotes(scenario, model))
    return typed_table("name tenor", numbers, (_bonds(scenario, m, fits[m]) for m in quoted))


@stage
def _repriced(
    today: date, quotes: tuple[CreditSpread, ...], curve: CreditCurve, discount: Curve
) -> FloatArray:
    return cds.par_spreads(today, [quote.tenor for quote in quotes], curve, discount)


def _quoted(curves: CreditCurves, name: str) -> dict[str, Any]:
    today = curves.scenario.valuation_date
    curve = curves.bootstrapped(name)
    pairs = zip(curves.quotes(name), curves.par_quotes(name), strict=True)
    stated, quotes = zip(
        *sorted(pairs, key=lambda pair: cds.maturity_time(today, pair[0].tenor, curve)), strict=True
    )
    return {
        "name": name,
        "tenor": [str(quote.tenor) for quote in quotes],
        "time": curve.times,
        "spread": [quote.spread for quote in quotes],
        "repriced_spread": _repriced(today, tuple(quotes), curve, curves.discount),
        "recovery": curve.recovery,
        "hazard_rate": curve.hazard_rates,
        "survival": curve.survival(curve.times),
        "running_coupon": [np.nan if q.upfront is None else q.spread for q in stated],
        "upfront": [np.nan if q.upfront is None else q.upfront for q in stated],
    }


def quoted_table(
    curves: CreditCurves, names: Iterable[str], faults: list[Fault], notes: list[tuple[str, str]]
) -> pd.DataFrame:
    """Adds to `faults` those of the names that it leaves out."""
    parts, assumed = [], 0
    for name in track(list(names), "Bootstrapping names"):
        try:
            parts.append(_quoted(curves, name))
        except InputError as error:
            faults += error.faults
        assumed += curves.quoted_recovery(name) is None
    if assumed:
        note = (
            f"No recovery is given for {assumed:,} of the names, so {USUAL_RECOVERY:.0%} is "
            "assumed."
        )
        notes.append(("credit_spreads", Caution(note, "credit_spreads")))
    numbers = "time spread repriced_spread recovery hazard_rate survival running_coupon upfront"
    return typed_table("name tenor", numbers, parts)
