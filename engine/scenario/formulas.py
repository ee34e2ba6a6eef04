"""[cherubini] and [forward]: wrong-way CVA in closed form. The defaults are textbook cases."""

from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column


def _spread(whose: str) -> Column:
    return Column("rate", f"Give {whose} credit spread, such as 200bp.", low=0, high=0.5)


_RECOVERY = Column("fraction", "Give the share recovered, such as 40%.", low=0, high=0.95)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Cherubini(Digested):
    """The [cherubini] section: a swap, its counterparty, and the copula between them."""

    maturity_years: Annotated[int, Column("count", "Give the swap's length.", low=2, high=30)] = 10
    payments_per_year: Annotated[int, Column("count", "Give 1, 2, 3 or 4.", low=1, high=4)] = 1
    fixed_rate: Annotated[
        float | None, Column("rate", "Give the fixed rate; without it, par.", low=-0.25, high=1)
    ] = None
    distribution: Annotated[
        str,
        Column("choice", "Say how the swap rate moves.", ("lognormal", "normal", "rate-model")),
    ] = "lognormal"
    flat_rate: Annotated[
        float, Column("rate", "Give the continuous rate, such as 3%.", low=-0.05, high=0.3)
    ] = 0.03
    lognormal_vol: Annotated[
        float, Column("rate", "Give the volatility, such as 25%.", low=0, high=0.8)
    ] = 0.25
    normal_vol: Annotated[
        float, Column("rate", "Give the volatility, such as 80bp.", low=0, high=0.05)
    ] = 0.008
    counterparty: Annotated[
        str | None, Column("text", "Name whose credit curve is used in place of the spread.")
    ] = None
    spread: Annotated[float, _spread("the counterparty's")] = 0.02
    recovery: Annotated[float, _RECOVERY] = 0.4
    copula: Annotated[
        str,
        Column("choice", "Name a copula.", ("gaussian", "student", "clayton", "gumbel", "frank")),
    ] = "gaussian"
    tau: Annotated[
        float, Column("number", "Give Kendall's τ; positive is wrong-way.", low=-1, high=1)
    ] = 1 / 3


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Forward(Digested):
    """The [forward] section: a forward's drift and volatility, and both parties' credit."""

    mu: Annotated[float, Column("rate", "Give the drift a year, such as 1%.", low=-1, high=1)] = (
        0.01
    )
    sigma: Annotated[float, Column("rate", "Give the volatility, such as 10%.", low=0, high=2)] = (
        0.1
    )
    maturity_years: Annotated[float, Column("number", "Give its length.", low=0.1, high=50)] = 5.0
    steps: Annotated[int, Column("count", "Give the number of steps.", low=1, high=1000)] = 20
    spread: Annotated[float, _spread("the counterparty's")] = 0.05
    own_spread: Annotated[float, _spread("the bank's")] = 0.025
    recovery: Annotated[float, _RECOVERY] = 0.4
    rho: Annotated[
        float, Column("number", "Give the correlation; positive is wrong-way.", low=-1, high=1)
    ] = 0.8
    own_rho: Annotated[
        float,
        Column(
            "number",
            "Give the correlation of the bank's default with what it owes; positive raises DVA.",
            low=-1,
            high=1,
        ),
    ] = 0.0
    quantile: Annotated[
        float, Column("fraction", "Give PFE's quantile, such as 0.95.", low=0.5, high=0.9999)
    ] = 0.95
