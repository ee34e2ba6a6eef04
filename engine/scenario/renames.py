"""When a netting set or counterparty is renamed in an edit, what refers to it follows."""

from collections.abc import Sequence
from typing import Any

from engine.scenario.columns import field_of, values_of
from engine.scenario.parts import KEYS
from engine.scenario.what_if import CREDIT_FACTORS

_SETTINGS = {
    "netting_sets": [("vine", "netting_set")],
    "counterparties": [("xva", "own_name"), ("cherubini", "counterparty")],
}
_CREDIT_OR_EQUITY = [
    ("trades", "underlying"),
    ("correlations", "first"),
    ("correlations", "second"),
]
"""These name an equity where there is one of that name, and then do not follow a counterparty."""
_REFERRERS = {
    "trades": [(table, "trade_id") for table in ("notional_steps", "legs", "exercise_dates")],
    "netting_sets": [
        (table, "netting_set")
        for table in ("trades", "positions", "rating_thresholds", "collateral")
    ],
    "counterparties": [
        ("netting_sets", "counterparty"),
        ("credit_spreads", "name"),
        ("default_jumps", "counterparty"),
        *_CREDIT_OR_EQUITY,
        ("positions", "counterparty"),
        ("cva_hedges", "counterparty"),
        ("default_funds", "counterparty"),
        ("spread_history", "name"),
        ("pfe_limits", "counterparty"),
        ("stresses", "name"),
    ],
}


def follow_renames(
    settings: dict[str, Any], tables: dict[str, list[Any]], table: str, before: Sequence[Any]
) -> None:
    """A rename is a row that keeps its place, loses its name altogether and gains a new one."""
    if table not in _REFERRERS or len(tables[table]) != len(before):
        return
    key = KEYS[table]
    old = [getattr(row, key) for row in before]
    new = [field_of(row, key) for row in tables[table]]
    lost, gained = set(old) - set(new), {name for name in new if isinstance(name, str)} - set(old)
    renamed = {was: now for was, now in zip(old, new, strict=True) if was in lost and now in gained}
    equities = {field_of(row, "name") for row in tables["equities"]}
    for referrer, column in _REFERRERS[table] if renamed else ():
        tables[referrer] = [
            values_of(row) | {column: renamed[was]}
            if (was := field_of(row, column)) in renamed
            and ((referrer, column) not in _CREDIT_OR_EQUITY or was not in equities)
            and (referrer != "stresses" or row.risk_factor in CREDIT_FACTORS)
            else row
            for row in tables[referrer]
        ]
    for section, name in _SETTINGS.get(table, ()):
        if (was := settings.get(section, {}).get(name)) in renamed:
            settings[section][name] = renamed[was]
