"""[backtest]: how the rate models are tried on past curves."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.draft import Draft, setting_fault
from engine.scenario.faults import Fault


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Backtest(Digested):
    """The [backtest] section."""

    window_months: Annotated[
        int,
        Column("count", "Give the months that each fit looks back, such as 36.", low=12, high=240),
    ] = 36
    horizons_months: Annotated[
        tuple[int, ...],
        Column(
            "count", "List the months to look ahead, such as [1, 12].", low=1, high=48, many=True
        ),
    ] = (1, 3, 6, 12, 24)
    volatility_factor: Annotated[
        float,
        Column(
            "number", "Give the multiple of each fitted volatility, such as 1.", low=0.1, high=3
        ),
    ] = 1.0
    first_date: Annotated[
        date | None, Column("date", "Give the first day on which to forecast, such as 2005-01-01.")
    ] = None
    last_date: Annotated[
        date | None, Column("date", "Give the last day on which to forecast, such as 2015-12-31.")
    ] = None


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in [backtest]: no horizon, or dates out of order."""
    settings = draft.sections.get("backtest", {})
    if settings.get("horizons_months") == ():
        remedy = "List at least one, such as [12]."
        yield setting_fault("backtest.horizons_months", None, "is empty", remedy)
    first, last = settings.get("first_date"), settings.get("last_date")
    if first and last and last < first:
        remedy = "Correct one or the other."
        yield setting_fault("backtest.last_date", last, "is before first_date", remedy)
