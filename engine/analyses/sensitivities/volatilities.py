"""Unilateral CVA's sensitivities to the swaption or cap volatilities that a model is fitted to.

A quote reaches CVA only through the fitted parameters. So the paths are valued twice for each
parameter, and a Jacobian of the fit says how far each quote moves each of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.book.market import market_of
from engine.analyses.book.rate_market import calibration_of, rate_settings
from engine.analyses.calibration.fitting import Fit, market_errors
from engine.analyses.calibration.instruments import Instruments
from engine.analyses.calibration.quotes import TABLE_OF
from engine.analyses.sensitivities.bumps import Obligation
from engine.analyses.sensitivities.quotes import (
    BASIS_POINT,
    VOL_POINT,
    Quote,
    QuoteRows,
    with_row,
)
from engine.analyses.sensitivities.revaluation import Bump, cva_changes
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import Scenario

_STEP = 0.005
"""The share of itself by which a parameter is moved to take a derivative."""
_LEAST_SIZE = 0.01
_QUOTE_STEP = 0.01
"""The share of its bump by which a quote is moved, so that the same quotes stay in the fit."""


def _moving(fit: Fit) -> list[str]:
    """The parameters that follow the quotes. One that is on a bound stays there."""
    return [name for name in fit.free if name not in fit.on_bound]


def _stepped(fit: Fit, steps: FloatArray) -> Fit:
    """With each moving parameter raised by so many of its steps."""
    values = dict(fit.values)
    for name, count in zip(_moving(fit), steps.tolist(), strict=True):
        least = 0.0 if name.startswith("sigma") else _LEAST_SIZE
        values[name] += count * _STEP * max(abs(values[name]), least)
    return replace(fit, values=tuple(values.items()))


def _curvature(cost: Callable[[FloatArray], float], size: int) -> FloatArray:
    """The Hessian at 0, by central differences of unit steps."""
    unit, centre = np.eye(size), cost(np.zeros(size))

    def along(step: FloatArray) -> float:
        return cost(step) + cost(-step) - 2 * centre

    hessian = np.diag([along(step) for step in unit])
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        mixed = along(unit[i] + unit[j]) - hessian[i, i] - hessian[j, j]
        hessian[i, j] = hessian[j, i] = mixed / 2
    return hessian


@stage
def _steps_per_error(fit: Fit, instruments: Instruments) -> FloatArray:
    """How many steps each parameter moves when each error of the fit rises by 1.

    The fit keeps Jᵀe = 0, for errors e with slopes J. So it moves by −H⁻¹Jᵀ de, where the Hessian
    H of ½|e|² is JᵀJ plus the errors' own curvature, weighted by what is left of them.
    """
    size = len(_moving(fit))

    def errors(steps: FloatArray) -> FloatArray:
        return market_errors(fit.family, instruments, dict(_stepped(fit, steps).values))

    left = errors(np.zeros(size))
    slopes = np.array([(errors(step) - errors(-step)) / 2 for step in np.eye(size)])
    hessian = slopes @ slopes.T + _curvature(lambda steps: float(left @ errors(steps)), size)
    return np.asarray(-np.linalg.lstsq(hessian, slopes, rcond=1e-10)[0], float)


def _jacobian(scenario: Scenario, currency: str) -> tuple[Fit, list[Quote], FloatArray] | None:
    """The fit, its quotes, and the steps that each bump moves each parameter, a row a quote.

    None if the currency's model is not fitted to volatilities.
    """
    setup = calibration_of(scenario, rate_settings(scenario, currency))
    fit = setup.fit()
    if not (_moving(fit) and (instruments := setup.fitted_instruments())):
        return None
    table, quotes, moves = TABLE_OF[setup.target or ""], [], []
    per_error = _steps_per_error(fit, instruments)
    base = market_errors(fit.family, instruments, dict(fit.values))
    for at, row in enumerate(getattr(scenario, table)):
        if row.currency != currency:
            continue
        size, bump = (BASIS_POINT, "1 bp") if row.kind == "normal" else (VOL_POINT, "1 point")
        raised = with_row(scenario, table, at, replace(row, vol=row.vol + _QUOTE_STEP * size))
        targets = replace(setup, scenario=raised).fitted_instruments()
        assert targets
        if np.array_equal(targets.terms["normal_vol"], instruments.terms["normal_vol"]):
            continue
        errors = market_errors(fit.family, targets, dict(fit.values))
        moves.append(per_error @ (errors - base) / _QUOTE_STEP)
        is_cap = table == "cap_vols"
        instrument = "Cap volatility" if is_cap else "Swaption volatility"
        if row.strike is not None:
            instrument += f", strike {row.strike:.2%}"
        elif not is_cap and row.strike_offset:
            instrument += f", {1e4 * row.strike_offset:+g} bp"
        tenor = row.tenor if is_cap else f"{row.expiry} × {row.tenor}"
        quotes.append(Quote(table, at, currency, instrument, tenor, bump))
    return fit, quotes, np.array(moves)


def _as_typed(scenario: Scenario, currency: str, fit: Fit) -> Scenario:
    """The scenario with the fit's parameters typed in."""
    typed = replace(rate_settings(scenario, currency), **fit.as_typed())
    others = (rates for rates in scenario.rates if rates.currency != currency)
    return replace(scenario, rates=(*others, typed))


def rate_vol_rows(owed: Sequence[Obligation], most_paths: int) -> QuoteRows:
    """For the rows of swaption_vols or cap_vols to which each currency's model is fitted."""
    book = owed[0].book
    for currency in book.simulated.market.currencies:
        exposed = [each for each in owed if each.reaches(currency, 0)]
        if not (exposed and (found := _jacobian(book.scenario, currency))):
            continue
        fit, quotes, moves = found
        steps = [sign * step for step in np.eye(moves.shape[1]) for sign in (1, -1)]
        edited = [_as_typed(book.scenario, currency, _stepped(fit, step)) for step in steps]
        bumps = [Bump(market_of(scenario), scenario) for scenario in edited]
        changes = cva_changes(exposed, bumps, [[True] * len(bumps)] * len(exposed), most_paths)
        slopes = (changes[:, ::2] - changes[:, 1::2]) / 2
        for quote, move in zip(quotes, moves, strict=True):
            for each, own in zip(exposed, slopes, strict=True):
                yield each.counterparty, quote, move @ own
