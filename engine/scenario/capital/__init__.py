"""The inputs of the capital analysis."""

from dataclasses import dataclass, field

from engine.scenario.capital.checks import check
from engine.scenario.capital.rows import (
    CvaHedge,
    DefaultFund,
    EquityBucket,
    PaymentLeg,
    RateShift,
    SpreadObservation,
    ValuedPosition,
)
from engine.scenario.capital.settings import Capital

__all__ = ["CapitalInputs", "check"]


@dataclass(frozen=True, kw_only=True)
class CapitalInputs:
    """The scenario's [capital] section, and the tables that only capital reads."""

    capital: Capital | None = None
    positions: tuple[ValuedPosition, ...] = field(default=(), repr=False)
    payment_legs: tuple[PaymentLeg, ...] = field(default=(), repr=False)
    cva_hedges: tuple[CvaHedge, ...] = field(default=(), repr=False)
    equity_buckets: tuple[EquityBucket, ...] = field(default=(), repr=False)
    spread_history: tuple[SpreadObservation, ...] = field(default=(), repr=False)
    default_funds: tuple[DefaultFund, ...] = field(default=(), repr=False)
    rate_shifts: tuple[RateShift, ...] = field(default=(), repr=False)
