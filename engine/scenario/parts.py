"""A scenario's parts. Each analysis declares its own, and the types say what each part is.

A field of type `tuple[Row, ...]` is a table; `Row.KEY`, if there is one, is the column that names
a row. A field of any other record type is a section of scenario.toml, None if it may be unstated.
"""

from dataclasses import dataclass, field, fields
from typing import get_args, get_origin, get_type_hints

from engine.scenario import (
    agreements,
    assets,
    backtest,
    capital,
    credit,
    curves,
    ftd,
    funding,
    fx_forwards,
    portfolio,
    quotes,
    rates,
    unpriced,
    vine,
    what_if,
)
from engine.scenario.backtest import Backtest
from engine.scenario.curves import CurveQuote
from engine.scenario.formulas import Cherubini, Forward
from engine.scenario.fx_forwards import FxForward
from engine.scenario.indices import Fixing, OwnIndex
from engine.scenario.left_out import LeftOut
from engine.scenario.legs import LegRow
from engine.scenario.parties import Counterparty, NettingSet
from engine.scenario.quotes import CapVol, CreditSpread, PastRate, PastSwaptionVol, SwaptionVol
from engine.scenario.replay import Replay
from engine.scenario.settings import ScenarioConventions, Simulation, Xva
from engine.scenario.trades import ExerciseDate, NotionalStep, Trade


@dataclass(frozen=True, kw_only=True)
class BookInputs:
    """The sections and tables of the book itself: its trades, parties and market."""

    conventions: ScenarioConventions
    simulation: Simulation
    xva: Xva
    cherubini: Cherubini | None = None
    forward: Forward | None = None
    backtest: Backtest | None = None
    replay: Replay | None = None
    trades: tuple[Trade, ...] = field(repr=False)
    netting_sets: tuple[NettingSet, ...] = field(repr=False)
    counterparties: tuple[Counterparty, ...] = field(repr=False)
    curves: tuple[CurveQuote, ...] = field(repr=False)
    notional_steps: tuple[NotionalStep, ...] = field(default=(), repr=False)
    legs: tuple[LegRow, ...] = field(default=(), repr=False)
    exercise_dates: tuple[ExerciseDate, ...] = field(default=(), repr=False)
    indices: tuple[OwnIndex, ...] = field(default=(), repr=False)
    fixings: tuple[Fixing, ...] = field(default=(), repr=False)
    fx_forwards: tuple[FxForward, ...] = field(default=(), repr=False)
    swaption_vols: tuple[SwaptionVol, ...] = field(default=(), repr=False)
    cap_vols: tuple[CapVol, ...] = field(default=(), repr=False)
    rate_history: tuple[PastRate, ...] = field(default=(), repr=False)
    swaption_vol_history: tuple[PastSwaptionVol, ...] = field(default=(), repr=False)
    credit_spreads: tuple[CreditSpread, ...] = field(default=(), repr=False)
    funding_spreads: tuple[funding.FundingSpread, ...] = field(default=(), repr=False)
    left_out: tuple[LeftOut, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class Parts(
    what_if.WhatIfInputs,
    portfolio.PortfolioInputs,
    credit.CreditInputs,
    ftd.FtdInputs,
    vine.VineInputs,
    capital.CapitalInputs,
    assets.AssetInputs,
    agreements.AgreementInputs,
    BookInputs,
):
    """All the sections and tables. Fields come in the reverse order of these base classes."""


CHECKS = [
    each.check
    for each in (
        agreements,
        rates,
        curves,
        quotes,
        assets,
        fx_forwards,
        capital,
        vine,
        ftd,
        credit,
        portfolio,
        what_if,
        unpriced,
        funding,
        backtest,
    )
]

_TYPES = get_type_hints(Parts)
TABLES: dict[str, type] = {
    name: get_args(kind)[0] for name, kind in _TYPES.items() if get_origin(kind) is tuple
}
SECTIONS: dict[str, type] = {
    name: (get_args(kind) or [kind])[0] for name, kind in _TYPES.items() if name not in TABLES
}
OPTIONAL_SECTIONS = frozenset(each.name for each in fields(Parts) if each.default is None)
KEYS: dict[str, str] = {name: row.KEY for name, row in TABLES.items() if hasattr(row, "KEY")}
BOOK_TABLES = ("trades", "netting_sets", "counterparties", "curves")
