"""Figures that set counterparties side by side."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import COLOURS, Unit, figure, percent, plain

MOST_BARS = 15


def _bars(rows: pd.DataFrame, series: Mapping[str, tuple[str, str]], currency: str) -> go.Figure:
    """The largest by the first of `series`, which maps a column to its name and colour."""
    top = rows.sort_values(next(iter(series)), ascending=False).head(MOST_BARS)
    unit = Unit.of(currency, top[list(series)])
    traces = [
        go.Bar(
            y=list(map(plain, top["counterparty"])),
            x=unit(top[column]),
            name=name,
            orientation="h",
            marker_color=COLOURS[colour],
        )
        for column, (name, colour) in series.items()
    ]
    shown = f" (the largest {len(top)} of {len(rows)})" if len(top) < len(rows) else ""
    return figure(
        traces,
        unit.title + shown,
        None,
        height=120 + 38 * max(len(top), 2),
        hovermode="y unified",
        xaxis={"hoverformat": ",.3f", "showgrid": True},
        yaxis={"type": "category", "autorange": "reversed"},
    )


def exposure_bars(summary: pd.DataFrame, currency: str, quantile: float) -> go.Figure:
    series = {
        "peak_pfe": (f"Peak PFE {percent(quantile)}", "pfe"),
        "eepe": ("EEPE", "effective_ee"),
        "current_exposure": ("Current exposure", "value"),
    }
    return _bars(summary, series, currency)


def xva_bars(rows: pd.DataFrame, currency: str) -> go.Figure:
    return _bars(rows, {"cva": ("CVA", "cva"), "dva": ("DVA", "dva")}, currency)
