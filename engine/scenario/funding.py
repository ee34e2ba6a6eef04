"""The bank's funding spreads by tenor."""

from collections.abc import Iterator
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.market.dates import tenor_years
from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import Extra
from engine.scenario.draft import Draft, row_fault
from engine.scenario.faults import Fault
from engine.scenario.settings import BORROWING_SPREAD, LENDING_SPREAD


@dataclass(frozen=True, kw_only=True, config=STRICT)
class FundingSpread(Digested):
    """Continuously compounded spreads over the discount curve, from today to the tenor."""

    tenor: Annotated[str, Column("tenor", "Give the term of the funding, such as 5Y.")]
    borrowing_spread: Annotated[float | None, BORROWING_SPREAD] = None
    lending_spread: Annotated[float | None, LENDING_SPREAD] = None
    extra: Extra = ()


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in funding_spreads."""
    seen = set()
    for row, values in draft.rows("funding_spreads"):
        if not values.keys() >= {"tenor", "borrowing_spread", "lending_spread"}:
            continue
        if (years := tenor_years(values["tenor"])) in seen:
            problem, remedy = "is repeated", "Keep one row for each tenor."
            yield row_fault("funding_spreads", row, values, "tenor", problem, remedy)
        elif values["borrowing_spread"] is None and values["lending_spread"] is None:
            problem, remedy = "is blank, as is lending_spread", "Give one, or delete the row."
            yield row_fault("funding_spreads", row, values, "borrowing_spread", problem, remedy)
        seen.add(years)
