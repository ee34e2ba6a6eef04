"""Rate models. Each is built by name, from today's curve and its parameters."""

from collections.abc import Callable

from engine.models.hull_white import HullWhite
from engine.models.rate_model import RateModel
from engine.models.vasicek import vasicek

RATE_MODELS: dict[str, Callable[..., RateModel]] = {"hull-white": HullWhite, "vasicek": vasicek}
