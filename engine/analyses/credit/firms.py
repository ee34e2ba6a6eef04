"""Structural models as credit curves."""

import math
from dataclasses import replace

import numpy as np

from engine.analyses.credit.fit import GRID, Fit, ModelError, intensity_fit
from engine.market.credit import CreditCurve
from engine.market.curves import Curve, flat_curve
from engine.models.structural import Firm, Leland, firm_from_equity
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.scenario.columns import values_of
from engine.scenario.credit import CreditModel

PERPETUAL_YEARS = 30.0
"""The zero rate of this maturity stands for the rate of a perpetuity."""


def _rate(model: CreditModel, discount: Curve) -> float:
    """The formulas take one rate: the zero rate to the debt's maturity."""
    if model.rate is not None:
        return model.rate
    years = model.maturity_years or PERPETUAL_YEARS
    return -math.log(discount.discount(years)) / years


def firm_of(model: CreditModel, discount: Curve) -> Firm:
    """For all but Leland's model."""
    rate, given = (
        _rate(model, discount),
        {k: v for k, v in values_of(model).items() if v is not None},
    )
    face, maturity = given["face"], given["maturity_years"]
    if model.equity:
        if model.equity < 1e-6 * face:
            problem = "is less than a millionth of the face value"
            raise ModelError("equity", problem, "Give the value of all the shares, in its unit.")
        return firm_from_equity(model.equity, given["equity_volatility"], face, maturity, rate)
    optional = ["barrier", "maturity_recovery", "barrier_recovery"]
    optional += ["rate_mean_reversion", "rate_volatility", "rate_correlation"]
    firm = Firm(
        assets=given["assets"],
        volatility=given["asset_volatility"],
        rate=rate,
        face=face,
        growth=model.barrier_growth or 0.0,
        **{name: given[name] for name in optional if name in given},
    )
    if model.barrier_fraction is not None:
        firm = replace(firm, barrier=model.barrier_fraction * face, growth=None)
    if firm.assets <= (today := firm.barrier * math.exp(-firm.barrier_growth * maturity)):
        problem = f"is not above today's barrier, {today:,.6g}, so the firm is in default already"
        raise ModelError("assets", problem, "Raise the assets, or lower the barrier.")
    return firm


def leland_of(model: CreditModel, discount: Curve) -> tuple[Leland, float]:
    """The firm, and its coupon."""
    if (rate := _rate(model, discount)) < 1e-4:
        problem = f"comes to {rate:.2%}, at which a perpetual coupon has no finite value"
        raise ModelError("rate", problem, "Give this model a rate of 0.01% or more.")
    given = values_of(model)
    firm = Leland(
        volatility=given["asset_volatility"],
        rate=rate,
        **{name: given[name] for name in ("assets", "tax_rate", "bankruptcy_cost")},
    )
    coupon = firm.best_coupon if model.coupon is None else model.coupon
    if firm.barrier(coupon) >= firm.assets:
        remedy = f"Keep it below {firm.assets / firm.barrier(1.0):,.6g}, or leave it blank."
        raise ModelError("coupon", "is so high that shareholders default at once", remedy)
    return firm, coupon


def leland_fit(model: CreditModel, discount: Curve) -> Fit:
    """Leland's model as a credit curve, with its barrier, debt, equity and leverage."""
    firm, coupon = leland_of(model, discount)
    recovery = firm.recovery if model.recovery is None else model.recovery
    curve = CreditCurve.through(GRID, 1 - firm.as_firm(coupon).debt(GRID).touch, recovery)
    debt, value = firm.debt(coupon), firm.firm_value(coupon)
    notes = [] if coupon else ["With no coupon, the firm has no debt and never defaults."]
    return intensity_fit(
        curve,
        flat_curve(firm.rate),
        "default",
        *notes,
        rate=firm.rate,
        coupon=coupon,
        best_coupon=firm.best_coupon,
        barrier=firm.barrier(coupon),
        debt=debt,
        equity=value - debt,
        firm_value=value,
        leverage=debt / value,
        best_leverage=firm.debt(firm.best_coupon) / firm.firm_value(firm.best_coupon),
        spread=coupon / debt - firm.rate if coupon else 0.0,
    )


def _never_falling(times: FloatArray, defaults: FloatArray, own: int) -> tuple[FloatArray, float]:
    """Default probabilities that survival can follow, and the time from which they are extended.

    They are the model's at `times[own]`, and capped at that before. If the model's fall later, the
    curve goes on from their peak at its mean hazard rate so far, as if the debt were rolled over.
    """
    before = np.minimum(np.maximum.accumulate(defaults[:own]), defaults[own])
    curve = np.append(before, np.maximum.accumulate(defaults[own:]))
    if not len(fallen := np.flatnonzero(defaults[own:] < curve[own:] * (1 - 1e-9))):
        return curve, math.inf
    peak = own + fallen[0] - 1
    rolled_over = 1 - (1 - curve[peak]) ** (times[peak:] / times[peak])
    curve[peak:] = np.maximum(curve[peak:], rolled_over)
    return curve, float(times[peak])


def firm_fit(model: CreditModel, discount: Curve) -> Fit:
    """The chance of default by t is that of the same firm with its debt due at t."""
    firm, maturity = firm_of(model, discount), model.maturity_years
    assert maturity is not None
    times = np.union1d(GRID[np.abs(GRID - maturity) > 1e-9], [maturity])
    debts, own = firm.debt(times), int(np.searchsorted(times, maturity))
    value, default = float(debts.value[own]), float(debts.default[own])
    riskless = firm.face * math.exp(-firm.rate * maturity)
    figures = {"rate": firm.rate, "assets": firm.assets, "asset_volatility": firm.volatility}
    figures |= {"debt": value, "default_probability": default}
    figures["spread"] = math.log(riskless / value) / maturity if value > 0 else math.nan
    if model.model == "merton":
        figures["equity"], figures["equity_volatility"] = firm.merton_equity(maturity)
        figures["d1"], figures["d2"] = firm.merton_d(maturity)
    else:
        figures["touch_probability"] = float(debts.touch[own])
        figures["total_variance"] = float(firm.variance(np.array(maturity)))

    notes, recovery = list[str](), model.recovery
    if recovery is None:
        # Where default is too remote to measure, it comes just as the assets reach what is owed.
        implied = (
            1 - (1 - value / riskless) / default if default > 1e-10 else firm.maturity_recovery
        )
        recovery = min(max(implied, 0.0), 1.0)
        if implied > 1 + 1e-6:
            notes.append(
                Caution(
                    "Creditors gain from default, so its CDS pays nothing. Give it a recovery.",
                    "credit_models",
                )
            )
    defaults, peak = _never_falling(times, debts.default, own)
    changed = times[np.abs(defaults - debts.default) > 1e-6]
    if len(changed) and changed[0] < maturity:
        notes.append(
            f"Debt due in {changed[0]:.2g} years would be likelier to default than its own, due in "
            f"{maturity:g}. Survival cannot rise, so the curve puts all of its own debt's risk "
            "before then. Its bond prices are the model's; treat its CDS and CVA with care."
        )
    elif len(changed) and peak < PERPETUAL_YEARS:
        notes.append(
            f"After {peak:.1f} years the model's PD falls, which survival cannot follow. The curve "
            "goes on at its mean hazard rate until then, as if the debt were rolled over."
        )
    dear = debts.value > firm.face * np.exp(-firm.rate * times) * (1 + 1e-6)
    if dear.any() and times[dear][0] < PERPETUAL_YEARS:
        notes.append(
            f"Its bond spread is negative at {times[dear][0]:.1f} years, since the barrier pays "
            "creditors more than the discounted face value."
        )
    return Fit(
        CreditCurve.through(times, 1 - defaults, recovery),
        flat_curve(firm.rate),
        lambda t: firm.debt(t).value / firm.face,
        figures,
        tuple(notes),
    )
