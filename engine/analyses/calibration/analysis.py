"""The calibration analysis."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.rate_market import calibration_of
from engine.analyses.calibration import quotes
from engine.analyses.calibration.fitting import BP, Fit, zero_errors
from engine.analyses.calibration.instruments import MOST_DEVIATIONS
from engine.analyses.calibration.setup import POOR_FIT, Calibration, priced, rms
from engine.analyses.tables import Tables, notes_table, stack
from engine.market.conventions import MARKETS
from engine.models.catalogue import RATE_MODELS
from engine.notes import Caution
from engine.scenario import InputError, Scenario
from engine.scenario.faults import listing
from engine.scenario.rates import QUOTE_TARGETS
from engine.scenario.scenario import require_readable

_LOW_NORMAL = 0.0015
_FIT_COLUMNS = (
    dict.fromkeys(("currency", "model", "instrument", "expiry", "tenor", "kind"), "str")
    | dict.fromkeys(("expiry_years", "tenor_years", "forward", "strike", "quoted_vol", "vol"), "f8")
    | dict.fromkeys(
        ("market_price", "model_price", "market_vol_bp", "model_vol_bp", "error_bp"), "f8"
    )
    | {"used": "bool"}
)
_CURVE_COLUMNS = {"currency": "str", "model": "str"} | dict.fromkeys(
    ("time", "market_zero_rate", "model_zero_rate", "error_bp"), "f8"
)


def _length(years: float) -> str:
    months = round(12 * years)
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def _quote_rows(setup: Calibration, fit: Fit, target: str) -> dict[str, Any]:
    instruments, caps = setup.instruments(target), target == "caps"
    terms, (prices, vols) = instruments.terms, priced(fit, instruments)
    quoted = [getattr(setup.scenario, quotes.TABLE_OF[target])[index] for index in terms["quote"]]
    normal, remote = [quote.kind == "normal" for quote in quoted], instruments.remote
    market = np.where(remote, np.where(normal, terms["vol"], np.nan), terms["normal_vol"])
    vols = np.where(remote, np.nan, vols)
    return {
        "instrument": "caplets" if caps else "swaption",
        "expiry": [*map(_length, terms["expiry_years"])] if caps else [q.expiry for q in quoted],
        "tenor": [quote.tenor for quote in quoted],
        "kind": [quote.kind for quote in quoted],
        **{name: terms[name] for name in ("expiry_years", "tenor_years", "forward", "strike")},
        "quoted_vol": [quote.vol for quote in quoted],
        "vol": terms["vol"],
        "market_price": terms["price"],
        "model_price": prices,
        "market_vol_bp": BP * market,
        "model_vol_bp": BP * vols,
        "error_bp": BP * (vols - market),
        "used": setup.chosen(target) if fit.free and target == setup.target else False,
    }


def _parameters(fit: Fit) -> dict[str, Any]:
    values, family = dict(fit.values), fit.family
    values |= {f"sigma_time_{k}": t for k, t in enumerate(family.breaks or (), 1)}
    values |= {"shift": family.shift} if RATE_MODELS[family.name].lognormal else {}
    source = [
        "on a bound" if name in fit.on_bound else "fitted" if name in fit.free else "given"
        for name in values
    ]
    return {
        "parameter": list(values),
        "value": np.array([*values.values()], float),
        "source": source,
    }


def _quote_notes(setup: Calibration, rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    currency = setup.rates.currency
    if len(rows) and currency not in MARKETS and not setup.curve_quotes.swaption_index:
        note = "No market conventions are known, so quoted swaps are taken as annual and caplets "
        yield currency, note + "as six-monthly, on ACT/365F with no holidays."
    if len(rows) and (typical := rows["market_vol_bp"].median()) < BP * _LOW_NORMAL:
        note = f"The quotes are near {typical:.1f} bp a year. Check that they are not in bp a day."
        yield currency, Caution(note, "swaption_vols")
    if remote := int(rows["error_bp"].isna().sum()):
        note = f"Quotes over {MOST_DEVIATIONS} standard deviations from the money are worth almost "
        yield currency, note + f"nothing, and are neither fitted nor judged: {remote:,} here."
    floor, used = -(setup.rates.shift or 0.0), rows[rows["used"]]
    if RATE_MODELS[setup.rates.model].lognormal and (used["strike"] <= floor).any():
        note = (
            f"A strike of {used['strike'].min():.2%} is below the rates that this model reaches, "
        )
        yield (
            currency,
            Caution(
                note + "so it has no time value. Raise the shift, or fit at the money.", "rates"
            ),
        )
    later = sum(row.date > setup.scenario.valuation_date for row in setup.scenario.rate_history)
    if later and setup.target == "history":
        yield "rate_history", f"{later:,} rates after the valuation date are left out."


def _fit_notes(setup: Calibration, fit: Fit, used: int) -> Iterator[tuple[str, str]]:
    """Why a small error may prove little."""
    subject = f"rates.{setup.rates.currency}"
    if used == len(fit.free) > 0 and not RATE_MODELS[setup.rates.model].own_curve:
        yield subject, "There is a parameter for each quote, so a small error proves nothing."
    if fit.loose:
        note = f"The data do not settle {listing(fit.loose, 'and')}: very different values fit as "
        yield (
            subject,
            Caution(note + "well. Fix a parameter, or add quotes of other maturities.", "rates"),
        )


def _priced_targets(setup: Calibration) -> tuple[list[str], list[tuple[str, str]]]:
    """The kinds of quote that can be priced, and notes on the doubtful quotes that are left out."""
    targets, notes = [], list[tuple[str, str]]()
    for target in (each for each in setup.available() if each in QUOTE_TARGETS):
        try:
            faults = setup.screened(target).faults
            targets.append(target)
        except InputError as error:
            faults = tuple(error.faults)
        if faults:
            rows = listing([str(fault.row) for fault in faults], "and")
            first = faults[0]
            note = f"Doubtful quotes are left out of the fit: row {rows}. In row {first.row}, "
            note += f"{first.column} {first.problem}. {first.remedy}"
            notes.append((first.file, Caution(note, first.file)))
    return targets, notes


def _table(parts: list[dict[str, Any]], columns: dict[str, str]) -> pd.DataFrame:
    return (stack(parts) if parts else pd.DataFrame(columns=list(columns))).astype(columns)


def describe(setup: Calibration) -> Tables:
    """One model's tables. Raises `InputError`."""
    fit, curve = setup.fit(), setup.curve
    names = {"currency": setup.rates.currency, "model": setup.rates.model}
    targets, doubts = _priced_targets(setup)
    rows = _table([names | _quote_rows(setup, fit, target) for target in targets], _FIT_COLUMNS)
    pillars = []
    if curve:
        zeros, errors = -curve.log_discounts / curve.times, zero_errors(fit.model(), curve)
        both = {"market_zero_rate": zeros, "model_zero_rate": zeros + errors / BP}
        pillars.append(names | {"time": curve.times.copy(), **both, "error_bp": errors})
    judged = (rows[rows["used"]] if rows["used"].any() else rows)["error_bp"].dropna().to_numpy()
    used = int(rows["used"].sum())
    notes = [*setup.notes(fit), *_fit_notes(setup, fit, used), *_quote_notes(setup, rows), *doubts]
    summary = {
        "calibrated_to": (setup.target if fit.free else None) or "nothing",
        "status": setup.status(fit),
        "instruments": used,
        "rms_error_bp": rms(judged) if len(judged) else np.nan,
        "max_error_bp": np.abs(judged).max() if len(judged) else np.nan,
        "curve_error_bp": np.abs(errors).max() if curve else np.nan,
    }
    return {
        "model_parameters": stack([names | _parameters(fit)]).astype(
            {"parameter": "str", "source": "str"}
        ),
        "calibration_summary": stack([names | summary]),
        "calibration_fit": rows,
        "calibration_curve": _table(pillars, _CURVE_COLUMNS),
        "calibration_notes": notes_table(notes),
    }


def standing(summary: "pd.Series[Any]", quotes: pd.DataFrame) -> str:
    """How a model stands against the market, in a word or two, from its rows of
    `calibration_summary` and `calibration_fit`. Typed parameters are judged as fitted ones are.
    """
    if summary["status"] != "typed":
        return str(summary["status"]).capitalize()
    if np.isnan(summary["rms_error_bp"]):
        return "As typed"
    is_close = summary["rms_error_bp"] <= POOR_FIT * quotes["market_vol_bp"].mean()
    return "Fits well" if is_close else "Fits poorly"


def best_error(setup: Calibration) -> float | None:
    """The typical error in bp that calibrating would leave, if there are quotes to fit."""
    if setup.target not in QUOTE_TARGETS:
        return None
    try:
        fitted = describe(replace(setup, rates=replace(setup.rates, calibrate=True)))
    except InputError:
        return None
    return float(fitted["calibration_summary"]["rms_error_bp"].iloc[0])


def _setups(scenario: Scenario) -> list[Calibration]:
    setups = [calibration_of(scenario, rates) for rates in scenario.rates]
    return [
        s for s in setups if s.curve or s.rates.calibrate or RATE_MODELS[s.rates.model].own_curve
    ]


def has_inputs(scenario: Scenario) -> bool:
    return bool(_setups(scenario))


def calibration(scenario: Scenario) -> Tables:
    """Each currency's rate model: its parameters, and how it fits the quotes and the curve.

    A fit that fails or ends on a bound says so in `calibration_summary`. Raises `InputError`.
    """
    require_readable(scenario, *quotes.TABLE_OF.values())
    each = [describe(setup) for setup in _setups(scenario) or [calibration_of(scenario)]]
    return {name: pd.concat([one[name] for one in each], ignore_index=True) for name in each[0]}
