"""Figures of funding, margin and capital, and of a new trade's charges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import COLOURS, Unit, figure, line, percent, plain

_CHARGES = ("cva", "dva", "fva", "colva", "mva", "kva")


def margin_profile(rows: pd.DataFrame, currency: str, quantile: float) -> go.Figure:
    """One netting set's rows of `initial_margin_profile`."""
    unit, t = Unit.of(currency, rows[["held", "posted_quantile"]]), rows["time"]
    traces = [
        line(t, unit(rows["held"]), "Held, mean", COLOURS["collateralised"]),
        line(t, unit(rows["posted"]), "Posted, mean", COLOURS["mva"], "dash"),
        line(
            t, unit(rows["posted_quantile"]), f"Posted, {percent(quantile)}", COLOURS["mva"], "dot"
        ),
    ]
    title = f"Initial margin, {unit.title}"
    return figure(traces, "Years", title, height=300, yaxis_rangemode="tozero")


def capital_profile(rows: pd.DataFrame, currency: str) -> go.Figure:
    """Rows of `capital_profile`, with the CVA charge stacked on default capital."""
    unit = Unit.of(currency, rows["capital"])
    parts = ("default_capital", "Default", "kva"), ("cva_capital", "CVA charge", "cva")
    traces = [
        line(rows["time"], unit(rows[column]), name, COLOURS[colour], stackgroup="capital")
        for column, name, colour in parts
    ]
    return figure(traces, "Years", f"Expected capital, {unit.title}", height=300)


def charges(row: Any) -> go.Figure:
    """A new trade's charges in basis points, each starting where the last ended."""
    names = [name for name in _CHARGES if np.isfinite(row[f"{name}_bp"])]
    sizes = np.array([row[f"{name}_bp"] for name in names])
    bars = go.Bar(
        x=[*map(str.upper, names), "Total"],
        y=[*sizes, row["total_bp"]],
        base=[*(np.cumsum(sizes) - sizes), 0],
        marker_color=[COLOURS[name] for name in (*names, "value")],
        text=[f"{round(size, 2) + 0:.2f}".replace("-", "−") for size in (*sizes, row["total_bp"])],
        textposition="outside",
        cliponaxis=False,
        width=0.6,
    )
    return figure([bars], None, "bp a year", height=270, showlegend=False, hovermode=False)


def compared_charges(rows: pd.DataFrame, names: Sequence[str]) -> go.Figure:
    """A stack of charges for each row, and its total."""
    x = list(map(plain, names))
    traces = [
        go.Bar(x=x, y=rows[f"{name}_bp"], name=name.upper(), marker_color=COLOURS[name])
        for name in _CHARGES
        if rows[f"{name}_bp"].notna().any()
    ]
    marker = {"symbol": "diamond", "size": 11, "color": COLOURS["value"], "line": {"width": 1}}
    traces.append(go.Scatter(x=x, y=rows["total_bp"], name="Total", mode="markers", marker=marker))
    layout = {"barmode": "relative", "xaxis_type": "category", "yaxis_hoverformat": ".2f"}
    return figure(traces, None, "bp a year", height=290, **layout)
