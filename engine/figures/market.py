"""Figures of today's market."""

import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import COLOURS, figure, line


def curve(rows: pd.DataFrame) -> go.Figure:
    years, grey = rows["time"], COLOURS["value"]
    traces = [
        line(years, 100 * rows["zero_rate"], "Zero rate", grey),
        line(years, 100 * rows["forward_rate"], "Overnight forward rate", grey, "dot"),
    ]
    return figure(traces, "Years", "% a year, continuous", height=340, xaxis_hoverformat=".2f")
