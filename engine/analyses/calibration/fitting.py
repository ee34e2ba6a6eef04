"""Least squares on errors in basis points of normal volatility, or of zero rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.analyses.calibration.instruments import Instruments
from engine.analyses.calibration.levenberg_marquardt import Descent, descend
from engine.market.curves import PillarCurve
from engine.models.catalogue import LOWEST_REVERSION, RATE_MODELS, Parameter
from engine.models.hull_white import HullWhite
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, stage

Values = tuple[tuple[str, float], ...]
BP = 1e4
_MOST_STEPS = 150
_TRIAL_STEPS = 4
_UNSEEN_BP = 0.1


@dataclass(frozen=True)
class Family(Digested):
    """A model whose parameters are open. With `breaks`, Hull-White has sigma_1, sigma_2, …"""

    name: str
    curve: PillarCurve | None
    shift: float = 0.0
    breaks: tuple[float, ...] | None = None
    negative_reversion: bool = False

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The model's parameters by name, with their limits. A stepped σ has one a period."""
        plain = RATE_MODELS[self.name].parameters
        if self.negative_reversion and self.name == "hull-white":
            plain = {**plain, "a": replace(plain["a"], low=LOWEST_REVERSION)}
        if self.breaks is None:
            return plain
        steps = {f"sigma_{k}": plain["sigma"] for k in range(1, len(self.breaks) + 2)}
        return {"a": plain["a"]} | steps

    def build(self, values: Mapping[str, float]) -> RateModel:
        """The rate model that has these values of the parameters."""
        kind = RATE_MODELS[self.name]
        if self.breaks is not None:
            assert self.curve
            a, *sigmas = (values[name] for name in self.parameters)
            return HullWhite(self.curve, a, tuple(sigmas), self.breaks)
        return kind.build(self.curve, **values, **({"shift": self.shift} if kind.lognormal else {}))


@dataclass(frozen=True)
class Fit(Digested):
    """A rate model's parameters, and how well the calibration settled them.

    `free` names the parameters that were fitted, `on_bound` those that ran into a limit, and
    `loose` those that the data do not settle.
    """

    family: Family
    values: Values
    free: tuple[str, ...] = ()
    on_bound: tuple[str, ...] = ()
    converged: bool = True
    loose: tuple[str, ...] = ()

    def model(self) -> RateModel:
        """The rate model with this fit's parameters."""
        return self.family.build(dict(self.values))

    def as_typed(self) -> dict[str, Any]:
        """The keys of [rates] that give the same model with no calibration."""
        values: dict[str, Any] = dict(self.values)
        if self.family.breaks is not None:
            sigmas = tuple(values.pop(name) for name in self.family.parameters if name != "a")
            values |= {"sigmas": sigmas, "sigma_times": self.family.breaks}
        return values | {"calibrate": False}

    def summary(self) -> str:
        """The parameters as one line of text."""
        return ", ".join(f"{name} {value:.4g}" for name, value in self.values)


def zero_errors(model: RateModel, curve: PillarCurve) -> FloatArray:
    """The model's zero rates less the market's, at its pillars."""
    return BP * (curve.log_discounts - np.log(model.curve.discount(curve.times))) / curve.times


def _slack(jacobian: FloatArray) -> FloatArray:
    """How far each parameter can move, with the others following, for 1 bp in the errors."""
    curvatures, directions = np.linalg.eigh(jacobian.T @ jacobian)
    return np.asarray(np.sqrt(directions**2 @ (1 / np.maximum(curvatures, 1e-8))))


def solve(
    family: Family,
    held: Values,
    errors: Callable[[dict[str, float]], FloatArray],
    guesses: Mapping[str, float],
) -> Fit:
    """Each start gets a few steps, and the best goes on. `guesses` are starts from the data."""
    free = {name: each for name, each in family.parameters.items() if name not in dict(held)}
    if not free:
        return Fit(family, held)
    size = np.array([max(abs(each.starts[0]), 0.01) for each in free.values()])
    low, high = np.array([(each.low, each.high) for each in free.values()]).T / size

    def values(x: FloatArray) -> dict[str, float]:
        return dict(held) | dict(zip(free, (x * size).tolist(), strict=True))

    def residuals(x: FloatArray) -> FloatArray:
        found = errors(values(x))
        if np.isfinite(found).all():
            return found
        return np.nan_to_num(found, nan=BP, posinf=BP, neginf=-BP)

    def search(start: FloatArray, steps: int) -> Descent:
        with np.errstate(all="ignore"):
            return descend(residuals, start, low, high, steps)

    starts = [
        np.clip(
            [guesses.get(n, p.starts[k % len(p.starts)]) for n, p in free.items()] / size, low, high
        )
        for k in range(max(len(each.starts) for each in free.values()))
    ]
    if len(starts) > 1:
        starts = [min((search(x, _TRIAL_STEPS) for x in starts), key=lambda trial: trial.cost).x]
    best = search(starts[0], _MOST_STEPS)
    near_low, near_high = best.x - low < 2e-3, high - best.x < 2e-3
    found = values(np.select([best.x - low < 1e-6, high - best.x < 1e-6], [low, high], best.x))
    on_bound = tuple(name for name, at in zip(free, near_low | near_high, strict=True) if at)
    ordered = tuple((name, found[name]) for name in family.parameters)
    inside = ~(near_low | near_high)
    slack = _UNSEEN_BP * _slack(best.jacobian[:, inside]) / np.maximum(np.abs(best.x[inside]), 1.0)
    loose = tuple(np.array([*free])[inside][slack > 1].tolist())
    return Fit(family, ordered, tuple(free), on_bound, best.converged, loose)


def _slow_factor_first(fit: Fit) -> Fit:
    values, other = dict(fit.values), str.maketrans("12", "21")
    if len(fit.free) < len(values) or values["a1"] <= values["a2"]:
        return fit
    swapped = tuple((name, values[name.translate(other)]) for name in values)
    on_bound, loose = (
        tuple(n.translate(other) for n in each) for each in (fit.on_bound, fit.loose)
    )
    return replace(fit, values=swapped, on_bound=on_bound, loose=loose)


def market_errors(
    family: Family, instruments: Instruments | None, values: dict[str, float]
) -> FloatArray:
    """The errors in bp whose squares a fit to the market minimises, at these parameters.

    A model with a curve of its own is fitted to the market's too, with the same total weight.
    """
    assert family.curve
    model = family.build(values)
    parts = [zero_errors(model, family.curve)] if RATE_MODELS[family.name].own_curve else []
    if instruments:
        parts.append(BP * (instruments.priced_by(model)[1] - instruments.terms["normal_vol"]))
    return np.concatenate([part / np.sqrt(len(part)) for part in parts])


@stage
def fit_to_market(family: Family, held: Values, instruments: Instruments | None) -> Fit:
    """The parameters that are not `held`, fitted to the options and, if need be, the curve."""
    kind, curve = RATE_MODELS[family.name], family.curve
    assert curve
    zeros = -curve.log_discounts / curve.times
    guesses = {"r0": zeros[0], "theta": zeros[-1]}
    if instruments:
        terms = instruments.terms
        level = np.maximum(terms["forward"] + family.shift, 1e-3)
        power = 1.0 if kind.lognormal else 0.5 if family.name == "cir" else 0.0
        sigma = np.median(terms["normal_vol"] / level**power)
        guesses |= {name: sigma for name in family.parameters if name.startswith("sigma")}
    fit = solve(family, held, partial(market_errors, family, instruments), guesses)
    return _slow_factor_first(fit) if family.name == "hjm" else fit
