"""How the columns of result tables are titled and formatted on a page.

A format is printf's, a key of `_SCALED`, or one from `money`.
"""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from engine.dashboard.display import title

_SCALED = {  # The scale, the decimals, and what follows the figure and the title.
    "percent": (100, 2, "%%", ""),
    "fine percent": (100, 4, "%%", ""),
    "change": (100, 1, "%%", ""),
    "bp": (10_000, 2, "", ", bp"),
}
_MONEY = "money "
_USUAL = {
    **dict.fromkeys(("time", "years", "net_to_gross"), "%.2f"),
    **dict.fromkeys(("accrual", "exchange_rate", "discount_factor"), "%.6f"),
    **dict.fromkeys(("recovery", "lgd"), "percent"),
    **dict.fromkeys(("rate", "zero_rate", "forward_rate", "hazard_rate"), "fine percent"),
    **dict.fromkeys(("survival", "default_probability", "own_default_probability"), "fine percent"),
}


def money(decimals: int) -> str:
    """The format of amounts in the scenario's currency."""
    return f"{_MONEY}{decimals}"


@dataclass(frozen=True)
class Shown:
    """A column as the grid takes it."""

    values: "pd.Series[Any]"
    config: Any
    is_money: bool = False


def _usual(values: "pd.Series[Any]", small: bool) -> str:
    column = str(values.name)
    if column.endswith("_change"):
        return "change"
    return _USUAL.get(column, money(4 * small) if values.dtype == float else "%,.0f")


def shown(values: "pd.Series[Any]", small: bool, format: str | None, label: str | None) -> Shown:
    """`small` says that amounts need decimals, as with a notional of 1."""
    label, kinds = label or title(str(values.name)), st.column_config
    if pd.api.types.is_datetime64_any_dtype(values):
        return Shown(values, kinds.DateColumn(label, format="YYYY-MM-DD"))
    if pd.api.types.is_bool_dtype(values):
        return Shown(values, kinds.CheckboxColumn(label))
    if not pd.api.types.is_numeric_dtype(values):
        return Shown(values, kinds.TextColumn(label))
    format = format or _usual(values, small)
    if is_money := format.startswith(_MONEY):
        scale, decimals, sign, unit = 1, int(format.removeprefix(_MONEY)), "", ""
    elif format in _SCALED:  # Streamlit's own percent format cuts digits off, unrounded.
        scale, decimals, sign, unit = _SCALED[format]
    else:
        return Shown(values, kinds.NumberColumn(label, format=format))
    scaled = scale * values
    scaled = scaled.mask(scaled.round(decimals) == 0, 0)  # Or else the grid writes -0.
    return Shown(scaled, kinds.NumberColumn(label + unit, format=f"%,.{decimals}f{sign}"), is_money)
