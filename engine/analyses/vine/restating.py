"""Changing one thing about a margin or a pair, and keeping the rest as near as it can be.

Each function gives all the keys of the inline table, as `Scenario.edit` takes them.
"""

from typing import Any

from engine.models.copulas import FAMILIES
from engine.models.vine import margins
from engine.scenario.columns import described
from engine.scenario.vine import MOST_TAU, Pair, copula_of

_USUAL_TAU, _USUAL_RHO, _USUAL_SPREAD = 0.3, 0.12, 0.3


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def margin_parameters(
    variable: str, distribution: str, keys: tuple[str, ...], mean: float, std: float
) -> dict[str, float]:
    """Values of these keys for about this mean and standard deviation, within their ranges."""
    if distribution != "fixed":
        mean = max(mean, 1e-6) if variable == "ead" else min(max(mean, 1e-6), 0.999)
        std = min(max(std or _USUAL_SPREAD * mean, 0.002 * mean), 25 * mean)
    if distribution == "beta":
        std = min(std, 0.9 * (mean * (1 - mean)) ** 0.5)
    values = {"mean": mean, "std": std if variable == "ead" else min(std, 1), "rho": _USUAL_RHO}
    if not values.keys() >= set(keys):
        values = margins.stated(distribution, {"mean": mean, "std": std}).parameters
    return {key: _rounded(values[key]) for key in keys}


def tau_of(pair: Pair) -> float:
    """A pair's Kendall's τ: as stated, or else from its parameter, to four decimals."""
    return round(copula_of(pair).tau, 4) + 0.0 if pair.tau is None else pair.tau


def with_tau(pair: Pair, tau: float) -> dict[str, Any]:
    """The sign of τ chooses between the two rotations that have the same tail."""
    turned = 180 if (pair.rotation or 0) >= 180 else None
    tau = min(max(tau, -MOST_TAU), MOST_TAU)
    return described(pair) | {"tau": tau, "parameter": None, "rotation": turned}


def with_family(pair: Pair, family: str) -> dict[str, Any]:
    """The pair in another copula family, keeping its τ as near as that family allows."""
    if family == "independence":
        return described(Pair())
    rotation = pair.rotation if FAMILIES[family].ROTATES else None
    tau = _USUAL_TAU if pair.family == "independence" else tau_of(pair)
    return with_tau(Pair(family=family, rotation=rotation), tau)


def with_rotation(pair: Pair, rotation: int) -> dict[str, Any]:
    """The strength is kept, and a quarter turn makes τ negative."""
    tau = pair.tau and abs(pair.tau) * (-1 if rotation in (90, 270) else 1)
    return described(pair) | {"tau": tau, "rotation": rotation or None}


def with_parameter(pair: Pair, parameter: float) -> dict[str, Any]:
    """The pair stated by this parameter instead of by τ, with its rotation kept."""
    rotation = copula_of(pair).rotation or None
    return described(pair) | {"tau": None, "parameter": parameter, "rotation": rotation}


def rotates(family: str) -> bool:
    """Whether a copula family can be rotated."""
    return FAMILIES[family].ROTATES
