"""[replay]: the swap and the years on which the rate models are compared through history."""

from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column


def _year(which: str) -> Column:
    return Column("count", f"Give the {which} year to replay, such as 2008.", low=1901, high=2199)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Replay(Digested):
    """The [replay] section."""

    first_year: Annotated[int | None, _year("first")] = None
    last_year: Annotated[int | None, _year("last")] = None
    maturity_years: Annotated[int, Column("count", "Give the swap's length.", low=2, high=20)] = 10
    spread: Annotated[
        float, Column("rate", "Give the counterparty's spread, such as 200bp.", low=0, high=0.5)
    ] = 0.02
    recovery: Annotated[
        float, Column("fraction", "Give the share recovered, such as 40%.", low=0, high=0.95)
    ] = 0.4
