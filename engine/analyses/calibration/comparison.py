"""Model risk: every model fitted to the same quotes, and one netting set under each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.rate_market import calibration_of
from engine.analyses.calibration import quotes
from engine.analyses.calibration.analysis import describe
from engine.analyses.calibration.setup import Calibration, ample_shift, forward_range
from engine.analyses.exposure.analysis import exposure
from engine.analyses.xva.analysis import book_xva
from engine.models.catalogue import RATE_MODELS
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.curves import CurveQuote
from engine.scenario.quotes import SwaptionVol
from engine.scenario.rates import QUOTE_TARGETS, Rates

_YEARS = (1, 2, 5, 7, 10)
_PILLARS = (1, 2, 3, 5, 7, 10, 15, 20, 30)


@dataclass(frozen=True)
class ModelRisk:
    summary: pd.DataFrame
    profiles: pd.DataFrame


def has_quotes(setup: Calibration) -> bool:
    return any(target in QUOTE_TARGETS for target in setup.available())


def _with_quotes(setup: Calibration) -> Calibration:
    """Where the scenario has no quotes, or no curve, its own model's prices stand in for them."""
    if has_quotes(setup):
        return setup
    scenario, currency, model = setup.scenario, setup.rates.currency, setup.usable_fit().model()
    if setup.curve is None:
        zeros = tuple(
            CurveQuote(
                currency=currency,
                tenor=f"{365 * t}D",
                kind="zero",
                rate=float(-np.log(model.curve.discount(t)) / t),
            )
            for t in _PILLARS
        )
        scenario = replace(scenario, curves=scenario.curves + zeros)
    grid = tuple(
        SwaptionVol(currency=currency, expiry=f"{e}Y", tenor=f"{n}Y", kind="normal", vol=0.01)
        for e, n in product(_YEARS, _YEARS)
    )
    vols = quotes.swaptions(scenario.valuation_date, grid, currency, model.curve).priced_by(model)[
        1
    ]
    rows = tuple(replace(row, vol=float(vol)) for row, vol in zip(grid, vols, strict=True))
    rates = replace(setup.rates, instruments=None)
    return calibration_of(replace(scenario, swaption_vols=rows), rates)


def _rivals(setup: Calibration) -> Iterator[Calibration]:
    """Each model, free in all its parameters, on the instruments that the settings choose."""
    setup = _with_quotes(setup)
    assert setup.curve
    rates, needs_shift = setup.rates, forward_range(setup.curve)[0] + (setup.rates.shift or 0) <= 0
    shared = {
        name: getattr(rates, name)
        for name in (
            "currency",
            "interpolation",
            "piecewise",
            "instruments",
            "final_maturity",
            "strike",
        )
    }
    shared["shift"] = min(ample_shift(setup.curve), 0.25) if needs_shift else rates.shift
    shared["calibrate_to"] = rates.calibrate_to if rates.calibrate_to in QUOTE_TARGETS else None
    for name in track(list(RATE_MODELS), "Fitting models"):
        yield replace(setup, rates=Rates(model=name, calibrate=True, **shared))


def _verdict(rival: Calibration) -> dict[str, Any]:
    name = {"model": rival.rates.model}
    try:
        row, fit = describe(rival)["calibration_summary"].iloc[0], rival.fit()
    except InputError as error:
        return name | {"status": "not fitted", "parameters": str(error.faults[0])}
    shift = f", shift {fit.family.shift:g}" * bool(
        fit.family.shift and RATE_MODELS[fit.family.name].lognormal
    )
    errors = {column: row[column] for column in ("rms_error_bp", "max_error_bp", "curve_error_bp")}
    return name | {"status": row["status"], **errors, "parameters": fit.summary() + shift}


_VERDICT = ["model", "status", "rms_error_bp", "max_error_bp", "curve_error_bp", "parameters"]
_FIGURES = ["npv", "eepe", "peak_pfe", "peak_pfe_se", "cva", "cva_se", "dva"]


def all_fits(setup: Calibration) -> pd.DataFrame:
    """A model that cannot be fitted has the reason in place of its parameters."""
    return pd.DataFrame(map(_verdict, _rivals(setup)), columns=_VERDICT)


def model_risk(scenario: Scenario, netting_set: str) -> ModelRisk:
    """A model whose fit failed, or that cannot simulate the set, has no figures."""
    rows, profiles = [], [pd.DataFrame(columns=["model", "date", "ee", "pfe"])]
    for rival in _rivals(calibration_of(scenario)):
        alone = replace(
            rival.scenario,
            rates=(rival.rates, *(r for r in scenario.rates if r.currency != scenario.currency)),
            trades=tuple(trade for trade in scenario.trades if trade.netting_set == netting_set),
        )
        rows.append(row := _verdict(rival))
        try:
            tables = exposure(alone, compare=False)
            tables |= book_xva(alone) if alone.counterparties else {}
        except InputError as error:
            row["parameters"] = str(error.faults[0])
            continue
        for name in {"exposure_summary", "xva"} & tables.keys():
            row |= {
                column: tables[name][column][0] for column in _FIGURES if column in tables[name]
            }
        profiles.append(tables["exposure_profile"].assign(model=rival.rates.model))
    summary = pd.DataFrame(rows, columns=[*_VERDICT, *_FIGURES])
    return ModelRisk(summary, pd.concat(profiles[1:] or profiles, ignore_index=True))
