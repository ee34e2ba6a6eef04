"""The rate models by name: how each is built, and where its parameters may lie."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from engine.models.black_karasinski import BlackKarasinski, black_derman_toy
from engine.models.cir import cir
from engine.models.hjm import Hjm
from engine.models.hull_white import HullWhite
from engine.models.rate_model import RateModel
from engine.models.vasicek import vasicek


@dataclass(frozen=True)
class Parameter:
    """A fit keeps it from `low` to `high`. It tries each of `starts`, the first being typical."""

    low: float
    high: float
    starts: tuple[float, ...]


@dataclass(frozen=True)
class ModelKind:
    """An entry in the catalogue of rate models.

    `build` takes today's curve, and the parameters by name; a lognormal model, also `shift`.
    """

    title: str
    build: Callable[..., RateModel]
    parameters: Mapping[str, Parameter]
    lognormal: bool = False
    own_curve: bool = False


LOWEST_REVERSION = -0.1
"""Hull-White alone may have a negative mean reversion, down to this."""
_REVERSION = Parameter(0.0, 2.0, (0.03,))
_NORMAL = Parameter(1e-5, 0.1, (0.01,))
_LOGNORMAL = Parameter(1e-3, 2.0, (0.25,))
_PULL = Parameter(1e-3, 3.0, (0.1, 1.0))
_RATE = Parameter(-0.25, 0.5, (0.04,))
_POSITIVE_RATE = Parameter(0.0, 0.5, (0.04,))

RATE_MODELS = {
    "hull-white": ModelKind("Hull-White", HullWhite, {"a": _REVERSION, "sigma": _NORMAL}),
    "black-karasinski": ModelKind(
        "Black-Karasinski", BlackKarasinski, {"a": _REVERSION, "sigma": _LOGNORMAL}, lognormal=True
    ),
    "black-derman-toy": ModelKind(
        "Black-Derman-Toy", black_derman_toy, {"sigma": _LOGNORMAL}, lognormal=True
    ),
    "hjm": ModelKind(
        "Two-factor HJM",
        Hjm,
        {
            "a1": Parameter(0.0, 3.0, (0.03, 0.05, 0.01)),
            "sigma1": _NORMAL,
            "a2": Parameter(0.0, 3.0, (0.5, 1.5, 0.2)),
            "sigma2": Parameter(1e-5, 0.1, (0.008,)),
            "rho": Parameter(-1.0, 1.0, (-0.7, -0.3, 0.3)),
        },
    ),
    "vasicek": ModelKind(
        "Vasicek",
        vasicek,
        {"k": _PULL, "theta": _RATE, "sigma": _NORMAL, "r0": _RATE},
        own_curve=True,
    ),
    "cir": ModelKind(
        "CIR",
        cir,
        {
            "k": _PULL,
            "theta": _POSITIVE_RATE,
            "sigma": Parameter(2e-3, 0.5, (0.05,)),
            "r0": _POSITIVE_RATE,
        },
        own_curve=True,
    ),
}
