"""What a product must say of itself. Each file in `products` makes one or more of these."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from engine.trades.booking import Booking
from engine.trades.contract import Contract
from engine.trades.legs import Leg
from engine.trades.regulatory import Deal, Position

Problem = tuple[str, str, str]
"""A column, what is wrong with it, and the remedy."""

PAYER_OR_RECEIVER, LONG_OR_SHORT = ("payer", "receiver"), ("long", "short")
CALENDAR_AND_DAY_COUNT = ("day_count", "calendar")
FLOATING_RATE = (
    "index", "spread", "gearing", "compounding", "current_fixing", "next_fixing",
    "lookback_days", "observation_shift", "lockout_days",
)  # fmt: skip
SCHEDULE = ("roll", "business_day_convention", "payment_lag")


@dataclass(frozen=True)
class TicketTerms:
    """How the What-if page strikes a new trade at today's market.

    It starts `starts_in` after the spot date and runs for `runs_for`; in either, "tenor" stands
    for the ticket's own tenor, and "" for no time. `terms` are columns that it always fills. The
    column `solves` is set so that the product `priced_as`, if not this one, is worth nothing.
    """

    title: str
    solves: str
    priced_as: str | None = None
    starts_in: str = ""
    runs_for: str = "tenor"
    terms: Mapping[str, Any] = field(default_factory=dict)


def _no_legs(booking: Booking) -> list[Leg]:
    return []


def _no_problems(row: Mapping[str, Any]) -> Iterable[Problem]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Product:
    """A value of the `type` column.

    positions     what CEM, SA-CCR and the Standardised Method see, while it has anything to pay
    asset_class   "rates", "fx", "equity" or "credit"
    directions    the words for its `direction`, the one with a sign of 1 first
    needs, takes  its required and optional columns, of those that not all products share
    conventions   the columns to be stated if neither its index nor its currency supplies them
    legs          its streams of interest, if it has any
    contract      its remaining flows and options, if they are not simply what its legs pay;
                  premiums and breaks are added for it
    problems      what is wrong with a row's values, beyond a column missing or out of place
    ticket        how to strike a new one; with none, it is not offered on the What-if page
    """

    positions: Callable[[Deal], list[Position]]
    asset_class: str
    directions: tuple[str, str]
    needs: tuple[str, ...]
    takes: tuple[str, ...] = ()
    conventions: tuple[str, ...] = ()
    legs: Callable[[Booking], list[Leg]] = _no_legs
    contract: Callable[[Booking, list[Leg]], Contract] = Booking.laid_out
    problems: Callable[[Mapping[str, Any]], Iterable[Problem]] = _no_problems
    ticket: TicketTerms | None = None

    @property
    def has_legs(self) -> bool:
        """Whether the product is built from legs. Only then can its notional step."""
        return self.legs is not _no_legs
