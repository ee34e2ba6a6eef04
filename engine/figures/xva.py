"""Figures of CVA through time."""

import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import COLOURS, Unit, figure, line


def by_date(steps: pd.DataFrame, currency: str, *, cumulative: bool) -> go.Figure:
    """What defaults in each step cost, over all the counterparties in `steps`."""
    sums = steps.groupby("date")[["cva", "dva"]].sum(skipna=False)
    sums = sums.cumsum() if cumulative else sums
    unit = Unit.of(currency, sums)
    if cumulative:
        traces = [line(sums.index, unit(sums[c]), c.upper(), COLOURS[c]) for c in ("cva", "dva")]
        return figure(traces, "Defaults up to this date", unit.title, yaxis_rangemode="tozero")
    traces = [
        go.Bar(x=sums.index, y=unit(sign * sums[column]), name=name, marker_color=COLOURS[column])
        for column, name, sign in (("cva", "CVA", 1), ("dva", "DVA (drawn below zero)", -1))
    ]
    return figure(traces, "Defaults in the step to this date", unit.title, barmode="relative")


def survival(steps: pd.DataFrame) -> go.Figure:
    """Of the one counterparty in `steps`."""
    traces = [line(steps["date"], 100 * steps["survival"], "Counterparty", COLOURS["cva"])]
    traces.append(line(steps["date"], 100 * steps["own_survival"], "Bank", COLOURS["dva"]))
    return figure(traces, None, "Probability of survival, %")
