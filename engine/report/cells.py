"""How a report writes a table's cells."""

import math
from typing import Any

import pandas as pd

from engine.analyses.capital.workings import number

SPREADS = ("spread", "repriced_spread", "bond_spread", "cds_spread")
"""Fractions that a report writes in basis points."""
PERCENTAGES = (
    *("pd", "lgd", "recovery", "risk_weight", "weight", "factor", "ccf", "share", "uplift"),
    *("survival", "default_probability", "hazard_rate", "pd_volatility", "uplift_se"),
    *(*SPREADS, "historical_pd", "market_pd", "use", "share_above", "share_below"),
)
MISSING = "n/a"


def is_number(column: "pd.Series[Any]") -> bool:
    """Whether a column holds numbers, not counting yes or no."""
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def _decimals(size: float, digits: int) -> int:
    """Enough for so many digits of it. Below 1e-10 it is rounding noise."""
    return max(digits - 1 - math.floor(math.log10(size)), 0) if size >= 1e-10 else 0


def _column_decimals(column: "pd.Series[Any]") -> int:
    sizes = column.abs()
    sizes = sizes[sizes < math.inf]
    if (sizes % 1 == 0).all():
        return 0
    return _decimals(sizes.max(), 5 if 100 <= sizes.max() < 1000 else 4)


def _text(value: Any, missing: str) -> str:
    if pd.isna(value):
        return missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else str(value)


def result_cells(column: "pd.Series[Any]", *, mixed: bool = False) -> list[str]:
    """`mixed` says that the rows have different units, so that each needs its own digits."""
    if not is_number(column):
        return [_text(value, "") for value in column.tolist()]
    scale, sign = (100, "%") if column.name in PERCENTAGES else (1, "")
    if column.name in SPREADS:
        scale, sign = 10_000, ""
    decimals = _column_decimals(scale * column)

    def cell(value: float) -> str:
        if not math.isfinite(value):
            return MISSING if math.isnan(value) else "∞" if value > 0 else "−∞"
        if str(column.name).endswith("_se"):
            return _fixed(value, _decimals(value, 2)) + sign
        return (number(value) if mixed and not sign else _fixed(value, decimals)) + sign

    return [cell(scale * value) for value in column.astype(float)]


def input_cells(column: "pd.Series[Any]") -> list[str]:
    """An input column's cells as text, as they were given. Numbers keep twelve digits."""
    if is_number(column):
        return ["" if pd.isna(v) else f"{v:,.12g}".replace("-", "−") for v in column.tolist()]
    return [_text(value, "") for value in column.tolist()]
