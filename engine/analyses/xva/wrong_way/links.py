"""How a party's default is linked to what it owes."""

import math
from dataclasses import dataclass

from engine.models.copulas import Copula
from engine.models.intensity import Intensity
from engine.runtime.cache import Digested

COPULAS = ("gaussian", "student", "clayton", "gumbel", "frank")
"""The families with a parameter."""
_ROTATED = ("clayton", "gumbel", "comonotonic")
_RANGES = {
    "gaussian": "a correlation ρ from −1 to 1",
    "student": "a correlation ρ from −1 to 1",
    "clayton": "θ, such as 2",
    "gumbel": "θ of 1 or more, such as 2",
    "frank": "θ, such as 5",
    "comonotonic": "1",
    "hazard": "b, for each unit of the currency, such as 1e-7",
}


@dataclass(frozen=True)
class HazardLink(Digested):
    """A hazard rate that moves with the value V of the trades: h(t) = exp(a(t) + b V(t))."""

    b: float


Link = Copula | HazardLink | Intensity | None
"""None is independence."""


def parameter_help(model: str) -> str:
    """A sentence that tells the user which parameter this wrong-way model needs."""
    if model == "intensity":
        return (
            "Give its hazard rate's correlation with rates, from −1 to 1, or rows of correlations."
        )
    return f"Give {_RANGES[model]}. A negative sign makes it right-way."


def copula(model: str, parameter: float, degrees_of_freedom: float) -> Copula:
    """U is small when exposure is high, and V when default is early. Raises `ValueError`.

    A negative parameter turns U round. Student's copula has joint tails even at ρ = 0.
    """
    if model in ("gaussian", "student") and abs(parameter) == 1:
        model = "comonotonic"
    if parameter == 0 and model != "student":
        return Copula("independence")
    if model in _ROTATED:
        size = 0.0 if model == "comonotonic" else abs(parameter)
        return Copula(model, size, 90 * (parameter < 0))
    return Copula(model, parameter, 0, degrees_of_freedom)


def link(model: str, parameter: float, degrees_of_freedom: float) -> Link:
    """The link of a wrong-way model, or None if its parameter means independence.

    Raises `ValueError` if the parameter is out of range.
    """
    if model == "hazard":
        return HazardLink(parameter) if parameter else None
    made = copula(model, parameter, degrees_of_freedom)
    return None if made.is_independence else made


def parameter_for(model: str, tau: float) -> float:
    """The signed parameter with this Kendall's τ."""
    if model == "comonotonic":
        return math.copysign(1.0, tau)
    return math.copysign(Copula.from_tau(model, abs(tau)).parameter, tau) if tau else 0.0


def with_tau(model: str, tau: float, degrees_of_freedom: float) -> Copula:
    """Every family is comonotonic at τ = ±1."""
    model = "comonotonic" if abs(tau) == 1 else model
    return copula(model, parameter_for(model, tau), degrees_of_freedom)


def tau_of(model: str, parameter: float) -> float:
    """Kendall's τ of a wrong-way copula, or NaN if the parameter is out of range."""
    try:
        return copula(model, parameter, 4.0).tau
    except ValueError:
        return math.nan
