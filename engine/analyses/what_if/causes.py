"""Every input of a scenario belongs to one cause, so that a change can be made cause by cause."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import Enum, auto
from typing import Any

from engine.scenario import Scenario
from engine.scenario.parts import SECTIONS, TABLES


class Cause(Enum):
    """The kinds of change between two scenarios, to which a move in a figure is attributed."""

    SETTINGS = auto()
    DATE = auto()
    FIXINGS = auto()
    CURVES = auto()
    MODEL_LEVELS = auto()
    RATE_MODELS = auto()
    FX = auto()
    EQUITIES = auto()
    ASSET_VOLATILITY = auto()
    CORRELATIONS = auto()
    SPREADS = auto()
    CREDIT_TERMS = auto()
    AGREEMENTS = auto()
    COLLATERAL = auto()
    POSITION_VALUES = auto()
    ENDED_TRADES = auto()
    AMENDED_TRADES = auto()
    NEW_TRADES = auto()
    HEDGES = auto()
    LIMITS = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Split:
    """A table whose rows are matched by `key`, and whose changes have more than one cause.

    `columns` gives the causes of some cells, and `rest` that of the others. Rows that come or go
    belong to `added` and `removed`, or else to `rest`.
    """

    key: str
    rest: Cause
    columns: Mapping[str, Cause] = field(default_factory=dict)
    added: Cause | None = None
    removed: Cause | None = None


def _of_trades(**columns: Cause) -> Split:
    """The user's own columns often hold a daily valuation, which amends no trade."""
    columns |= {"extra": Cause.OTHER}
    return Split("trade_id", Cause.AMENDED_TRADES, columns, Cause.NEW_TRADES, Cause.ENDED_TRADES)


def _all(cause: Cause, names: str) -> dict[str, Cause]:
    return dict.fromkeys(names.split(), cause)


_QUOTED_VOLATILITY = _all(Cause.ASSET_VOLATILITY, "vol vol_expiry")
CAUSES: dict[str, Cause | Split] = {
    **_all(
        Cause.SETTINGS, "conventions simulation xva capital funding_spreads indices rate_shifts"
    ),
    "valuation_date": Cause.DATE,
    "fixings": Cause.FIXINGS,
    "curves": Cause.CURVES,
    "rates": Split(
        "currency", Cause.RATE_MODELS, _all(Cause.MODEL_LEVELS, "r0 theta interpolation")
    ),
    **_all(Cause.RATE_MODELS, "swaption_vols cap_vols rate_history swaption_vol_history"),
    "fx": Split("pair", Cause.FX, _QUOTED_VOLATILITY | {"spot_date": Cause.DATE}),
    "fx_forwards": Cause.FX,
    "equities": Split("name", Cause.EQUITIES, _QUOTED_VOLATILITY),
    "equity_buckets": Cause.EQUITIES,
    "correlations": Cause.CORRELATIONS,
    **_all(Cause.SPREADS, "credit_spreads credit_models bond_yields rating_spreads spread_history"),
    **_all(Cause.CREDIT_TERMS, "credit default_jumps transitions ratings"),
    "counterparties": Split(
        "counterparty",
        Cause.CREDIT_TERMS,
        _all(Cause.SPREADS, "hazard_rate credit_model"),
        removed=Cause.AGREEMENTS,
    ),
    "netting_sets": Split(
        "netting_set",
        Cause.AGREEMENTS,
        _all(Cause.COLLATERAL, "variation_margin initial_margin_held initial_margin_posted"),
    ),
    **_all(Cause.AGREEMENTS, "rating_thresholds collateral default_funds"),
    "trades": _of_trades(
        **_all(Cause.FIXINGS, "current_fixing next_fixing other_fixing ndf_fixed_at")
    ),
    "legs": _of_trades(current_fixing=Cause.FIXINGS),
    "notional_steps": _of_trades(),
    "exercise_dates": _of_trades(),
    "positions": _of_trades(
        **_all(Cause.POSITION_VALUES, "mtm underlying_price maturity_years start_years end_years"),
        **_all(Cause.POSITION_VALUES, "exercise_years value_reset_years"),
    ),
    "payment_legs": _of_trades(**_all(Cause.POSITION_VALUES, "modified_duration reset_years")),
    "cva_hedges": Cause.HEDGES,
    "pfe_limits": Cause.LIMITS,
    **_all(Cause.OTHER, "cherubini forward vine ftd portfolio loss_history basket obligors"),
    **_all(Cause.OTHER, "stresses left_out backtest replay"),
}
"""By part of the scenario. One that is missing here counts as `OTHER`, and fails a test."""
PARTS = ("valuation_date", "rates", *SECTIONS, *TABLES)
_QUOTED_DATES = ("tenor", "expiry")


def _grouped(rows: tuple[Any, ...], key: str) -> dict[str, list[Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, key)].append(row)
    return dict(groups)


def _keys(scenario: Scenario, part: str, key: str) -> set[str]:
    """A trade's legs and steps come and go with the trade itself."""
    rows = (*scenario.trades, *scenario.positions) if key == "trade_id" else getattr(scenario, part)
    return {getattr(row, key) for row in rows}


def _blended_row(old: Any, new: Any, split: Split, done: Collection[Cause]) -> Any:
    base, other = (new, old) if split.rest in done else (old, new)
    cells = {
        name: getattr(other, name)
        for name, cause in split.columns.items()
        if (cause in done) != (split.rest in done)
        and getattr(other, name, None) != getattr(base, name, None)
    }
    return replace(base, **cells) if cells else base


def _blended_rows(
    old: Scenario, new: Scenario, part: str, split: Split, done: Collection[Cause]
) -> Iterator[Any]:
    before, after = (_grouped(getattr(each, part), split.key) for each in (old, new))
    had, has = (_keys(each, part, split.key) for each in (old, new))
    for key in after | before if split.rest in done else before | after:
        olds, news = before.get(key, []), after.get(key, [])
        if key not in had:
            yield from news if (split.added or split.rest) in done else ()
        elif key not in has:
            yield from () if (split.removed or split.rest) in done else olds
        elif len(olds) == len(news):
            yield from (_blended_row(*pair, split, done) for pair in zip(olds, news, strict=True))
        else:
            yield from news if split.rest in done else olds


def _unexpired(rows: tuple[Any, ...], later_rows: tuple[Any, ...], today: date) -> tuple[Any, ...]:
    """Without the quotes for a date that has now passed, which no scenario may hold."""

    def has_expired(row: Any) -> bool:
        days = (getattr(row, name, None) for name in _QUOTED_DATES)
        return any(isinstance(day, date) and day <= today for day in days)

    return tuple(row for row in rows if not has_expired(row) or row in later_rows)


def blend(old: Scenario, new: Scenario, done: Collection[Cause]) -> Scenario:
    """`old`, with the inputs of these causes taken from `new`. The result is not validated."""
    parts: dict[str, Any] = {}
    for part in PARTS:
        cause, before, after = CAUSES.get(part, Cause.OTHER), getattr(old, part), getattr(new, part)
        if before == after:
            continue
        if isinstance(cause, Split):
            parts[part] = tuple(_blended_rows(old, new, part, cause, done))
        elif cause in done:
            parts[part] = after
        elif part in TABLES and Cause.DATE in done:
            parts[part] = _unexpired(before, after, new.valuation_date)
    return replace(old, **parts)
