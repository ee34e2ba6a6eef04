"""Figures that set counterparties side by side."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import COLOURS, Unit, figure, percent, plain

MOST_BARS = 15


def _bars(rows: pd.DataFrame, series: Mapping[str, tuple[str, str]], currency: str) -> go.Figure:
    """The largest by the first of `series`, which maps a column to its name and colour.

    Each bar carries its counterparty, for a click to lead there.
    """
    ranked = rows.sort_values(next(iter(series)), ascending=False)
    top, rest = ranked.head(MOST_BARS), ranked[MOST_BARS:]
    labels = list(map(plain, top["counterparty"]))
    if len(rest):
        labels.append(f"The other {len(rest):,}, on average")
        mean = rest[list(series)].mean().to_dict() | {"counterparty": ""}
        top = pd.concat([top, pd.DataFrame([mean])])
    unit = Unit.of(currency, top[list(series)])
    traces = [
        go.Bar(
            y=labels,
            customdata=top[["counterparty"]],
            x=unit(top[column]),
            name=name,
            orientation="h",
            marker_color=COLOURS[colour],
        )
        for column, (name, colour) in series.items()
    ]
    return figure(
        traces,
        unit.title,
        None,
        height=120 + 38 * max(len(top), 2),
        hovermode="y unified",
        xaxis={"hoverformat": ",.3f", "showgrid": True},
        yaxis={"type": "category", "autorange": "reversed"},
    )


def exposure_bars(summary: pd.DataFrame, currency: str, quantile: float) -> go.Figure:
    """Bars of peak PFE, EEPE and current exposure for each counterparty."""
    series = {
        "peak_pfe": (f"Peak PFE {percent(quantile)}", "pfe"),
        "eepe": ("EEPE", "effective_ee"),
        "current_exposure": ("Current exposure", "value"),
    }
    return _bars(summary, series, currency)


def xva_bars(rows: pd.DataFrame, currency: str) -> go.Figure:
    """Bars of CVA and DVA for each counterparty."""
    return _bars(rows, {"cva": ("CVA", "cva"), "dva": ("DVA", "dva")}, currency)
