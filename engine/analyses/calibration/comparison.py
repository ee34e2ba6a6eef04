"""Model risk: every model fitted to the same quotes, and the book under each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.book import open_book
from engine.analyses.book.rate_market import calibration_of, rate_settings
from engine.analyses.calibration.analysis import describe
from engine.analyses.calibration.setup import Calibration, ample_shift, forward_range
from engine.analyses.exposure.analysis import exposure
from engine.analyses.tables import Tables, notes_table
from engine.analyses.xva.analysis import book_xva
from engine.models.catalogue import RATE_MODELS
from engine.notes import Caution
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.curves import CurveQuote
from engine.scenario.quotes import SwaptionVol
from engine.scenario.rates import QUOTE_TARGETS, Rates

_YEARS = (1, 2, 5, 7, 10)
_PILLARS = (1, 2, 3, 5, 7, 10, 15, 20, 30)


def has_quotes(setup: Calibration) -> bool:
    """Whether there are option quotes to which the models can be fitted."""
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
    rates = replace(setup.rates, instruments=None)

    def quoting(rows: tuple[SwaptionVol, ...]) -> Calibration:
        return calibration_of(replace(scenario, swaption_vols=scenario.swaption_vols + rows), rates)

    vols = quoting(grid).instruments("swaptions").priced_by(model)[1].tolist()
    return quoting(tuple(replace(row, vol=vol) for row, vol in zip(grid, vols, strict=True)))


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
    for name in RATE_MODELS:
        yield replace(setup, rates=Rates(model=name, calibrate=True, **shared))


def _verdict(rival: Calibration) -> dict[str, Any]:
    name = {"model": rival.rates.model}
    try:
        row, fit = describe(rival)["calibration_summary"].iloc[0], rival.fit()
    except InputError as error:
        return name | {"status": "not fitted", "parameters": str(error.faults[0])}
    shifted = fit.family.shift and RATE_MODELS[fit.family.name].lognormal
    shift = f", shift {fit.family.shift:g}" if shifted else ""
    errors = {column: row[column] for column in ("rms_error_bp", "max_error_bp", "curve_error_bp")}
    return name | {"status": row["status"], **errors, "parameters": fit.summary() + shift}


_VERDICT = ["model", "status", "rms_error_bp", "max_error_bp", "curve_error_bp", "parameters"]
_FIGURES = ["npv", "eepe", "peak_pfe", "peak_pfe_se", "cva", "cva_se", "dva", "dva_se"]
_ADDED_UP = ["npv", "eepe"]


def all_fits(setup: Calibration) -> pd.DataFrame:
    """A model that cannot be fitted has the reason in place of its parameters."""
    rivals = track(list(_rivals(setup)), "Fitting models")
    return pd.DataFrame(map(_verdict, rivals), columns=_VERDICT)


def _setups(scenario: Scenario) -> list[Calibration]:
    """For the scenario's currency and each that is traded, on one scenario that has all quotes."""
    book, setups = open_book(scenario), []
    traded = {scenario.currency}.union(*(each.assets for each in book.netting_sets.values()))
    for currency in filter(traded.__contains__, book.simulated.market.currencies):
        setups.append(_with_quotes(calibration_of(scenario, rate_settings(scenario, currency))))
        scenario = setups[-1].scenario
    return [replace(setup, scenario=scenario) for setup in setups]


def _valued(rivals: Sequence[Calibration]) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """With these currencies' models: the book's figures, each netting set's, and their profiles."""
    scenario, changed = rivals[0].scenario, {rival.rates.currency: rival.rates for rival in rivals}
    scenario = replace(scenario, rates=tuple(changed.get(r.currency, r) for r in scenario.rates))
    tables = exposure(scenario, compare=False)
    sets = tables["exposure_summary"]
    total = sets[_ADDED_UP].sum().to_dict()
    if scenario.counterparties:
        tables |= book_xva(scenario)
        sets = sets.merge(tables["xva"].drop(columns="counterparty"), on="netting_set")
        total |= tables["xva_total"].iloc[0].to_dict()
    return {str(name): value for name, value in total.items()}, sets, tables["exposure_profile"]


def _stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    kept = [part.reindex(columns=columns) for part in parts]
    return pd.concat(kept, ignore_index=True) if kept else pd.DataFrame(columns=columns)


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has trades."""
    return bool(scenario.trades)


def only(scenario: Scenario, netting_set: str) -> Scenario:
    """The scenario with just one netting set's trades."""
    return replace(
        scenario, trades=tuple(t for t in scenario.trades if t.netting_set == netting_set)
    )


def model_risk(scenario: Scenario) -> Tables:
    """The book under each of the six rate models, fitted to the same quotes in every currency.

    A model that fails to fit in some currency, or cannot simulate the book, has no figures, and
    `model_risk_notes` gives the reason. Raises `InputError`.
    """
    setups, totals, sets, profiles, fits = _setups(scenario), [], [], [], []
    notes = [
        (f"rates.{currency}", "It has no quotes, so its own model's swaption prices stand in.")
        for currency in (setup.rates.currency for setup in setups)
        if not has_quotes(calibration_of(scenario, rate_settings(scenario, currency)))
    ]
    for rivals in track(list(zip(*map(_rivals, setups), strict=True)), "Comparing models"):
        name = rivals[0].rates.model
        fits += [{"currency": rival.rates.currency} | _verdict(rival) for rival in rivals]
        try:
            total, by_set, profile = _valued(rivals)
        except InputError as error:
            totals.append({"model": name})
            notes.append(
                (RATE_MODELS[name].title, Caution(f"It has no figures. {error.faults[0]}"))
            )
            continue
        totals.append({"model": name} | total)
        sets.append(by_set.assign(model=name))
        profiles.append(profile.assign(model=name))
    additive = [column for column in _FIGURES if not column.startswith("peak_pfe")]
    return {
        "model_risk": pd.DataFrame(totals, columns=["model", *additive]),
        "model_risk_netting_sets": _stacked(
            sets, ["model", "netting_set", "counterparty", *_FIGURES]
        ),
        "model_risk_profile": _stacked(profiles, ["model", "netting_set", "date", "ee", "pfe"]),
        "model_risk_fits": pd.DataFrame(fits, columns=["currency", *_VERDICT]),
        "model_risk_notes": notes_table(notes),
    }
