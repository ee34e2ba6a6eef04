"""Figures of a book from day to day."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from engine.figures.style import CATEGORIES, COLOURS, Unit, figure, line, plain
from engine.scenario.faults import shorten

MEASURES = {"use": "Limit used", "peak_pfe": "Peak PFE", "cva": "CVA", "capital": "Capital"}
_PER_CENT = Unit(0.01, "%")
_MOST_MARKED, _MOST_TICKS = 40, 8
_LIMIT = {"color": COLOURS["value"], "dash": "dash"}


def _unit(column: str, currency: str, values: Any) -> Unit:
    return _PER_CENT if column == "use" else Unit.of(currency, values)


def _series(dates: Any, values: Any, name: str, colour: str) -> go.Scatter:
    trace = line(dates, values, name, colour)
    return trace.update(mode="lines+markers") if len(dates) <= _MOST_MARKED else trace


def _date_axis(dates: pd.Index, most_ticks: int = _MOST_TICKS) -> dict[str, Any]:
    """Ticks fall on recorded days, so that a short history shows no hours."""
    is_long = (dates.max() - dates.min()).days > 300
    return {
        "tickvals": list(dates[:: -1 - (len(dates) - 1) // most_ticks]),
        "tickformat": "%b %Y" if is_long else "%d %b",
        "hoverformat": "%d %b %Y",
    }


def largest_over_time(rows: pd.DataFrame, column: str, currency: str) -> go.Figure:
    """One of `MEASURES` for the counterparties that are highest in it on the last day.

    A name's line has a gap on the days when it was not in the book.
    """
    wide = rows.pivot(index="date", columns="counterparty", values=column).dropna(how="all", axis=1)
    ranked = wide.iloc[-1].sort_values(ascending=False).index[: len(CATEGORIES)]
    unit = _unit(column, currency, wide[ranked])
    colours = dict(zip(sorted(ranked), CATEGORIES, strict=False))
    traces = [
        _series(wide.index, unit(wide[name]), plain(shorten(name, 30)), colours[name])
        for name in ranked
    ]
    some = f"The highest {len(ranked)} of {wide.shape[1]:,}" if len(ranked) < wide.shape[1] else ""
    drawn = figure(
        traces,
        None,
        f"{MEASURES[column]}, {unit.title}",
        height=290,
        margin={"t": 10},
        legend={"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top", "title": some},
        xaxis=_date_axis(wide.index),
        yaxis={"hoverformat": ",.1f" if column == "use" else ",.3f"},
    )
    return drawn.add_hline(100, line=_LIMIT) if column == "use" else drawn


def one_name_over_time(rows: pd.DataFrame, currency: str) -> go.Figure:
    """A panel for each of `MEASURES` that one counterparty has. `rows` has a row for each day."""
    colours = {"use": CATEGORIES[6], "peak_pfe": COLOURS["pfe"], "cva": COLOURS["cva"]}
    units = {c: _unit(c, currency, rows[c]) for c in MEASURES if rows[c].notna().any()}
    titles = [f"{MEASURES[column]}, {unit.title}" for column, unit in units.items()]
    panels = make_subplots(
        cols=max(len(units), 1),
        subplot_titles=titles,
        horizontal_spacing=0.07,
        figure=figure([], None, None, height=290, showlegend=False),
    )
    for place, (column, unit) in enumerate(units.items(), 1):
        colour = colours.get(column, CATEGORIES[2])
        panels.add_trace(
            _series(rows["date"], unit(rows[column]), MEASURES[column], colour), 1, place
        )
        if column == "use":
            panels.add_hline(100, line=_LIMIT, row=1, col=place)
    panels.update_annotations(font_size=14).update_yaxes(hoverformat=",.3f")
    return panels.update_xaxes(_date_axis(pd.Index(rows["date"]), 3))
