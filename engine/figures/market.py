"""Figures of today's market."""

import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import CATEGORIES, COLOURS, figure, line

_MODEL = CATEGORIES[0]


def curve(rows: pd.DataFrame, own: pd.DataFrame | None = None) -> go.Figure:
    """`own` is the curve of a model that does not reprice this one."""
    traces = []
    for part, colour, whose in ((rows, COLOURS["value"], ""), (own, _MODEL, ", the model's")):
        if part is not None:
            t = part["time"]
            traces.append(line(t, 100 * part["zero_rate"], f"Zero rate{whose}", colour))
            forwards = 100 * part["forward_rate"]
            traces.append(line(t, forwards, f"Overnight forward rate{whose}", colour, "dot"))
    return figure(traces, "Years", "% a year, continuous", height=340, xaxis_hoverformat=".2f")


def discount_factors(rows: pd.DataFrame, own: pd.DataFrame | None) -> go.Figure:
    """Today's discount factors against time, and the model's `own` curve if it has one."""
    traces = [line(rows["time"], rows["discount_factor"], "Discount factor", COLOURS["value"])]
    if own is not None:
        traces.append(line(own["time"], own["discount_factor"], "The model's", _MODEL))
    return figure(traces, "Years", "Today's value of 1", height=280, xaxis_hoverformat=".2f")
