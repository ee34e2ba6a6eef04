"""Figures of rate models. `rows` are those of `calibration_fit` for one kind of instrument."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from engine.figures.style import CATEGORIES, COLOURS, Unit, fan_traces, figure, line, tint
from engine.models.catalogue import RATE_MODELS

_VOL = "Normal volatility, bp a year"
_MOST_LINES = 6
_MOST_LABELS = 150


def _colour(model: str) -> str:
    return CATEGORIES[list(RATE_MODELS).index(model)]


def _on_axes(rows: pd.DataFrame) -> tuple[pd.DataFrame, str, str]:
    """One quote in each cell of `down` × `across`, with those axes' titles.

    Swaptions are those nearest the money.
    """
    if rows["instrument"].iloc[0] == "swaption":
        nearest = rows.assign(gap=(rows["strike"] - rows["forward"]).abs()).sort_values("gap")
        cells = nearest.drop_duplicates(["expiry_years", "tenor_years"])
        cells = cells.assign(
            down=cells["expiry"],
            across=cells["tenor"],
            t=cells["expiry_years"],
            order=cells["tenor_years"],
        )
        return cells.sort_values(["t", "order"]), "Expiry", "Swap tenor"
    shared = rows.duplicated("strike", keep=False) | (rows["tenor"].nunique() == 1)
    strikes = rows["strike"].map(lambda strike: f"{100 * strike:.4g}%").where(shared, "Own")
    ends = rows["expiry_years"] + rows["tenor_years"]
    cells = rows.assign(
        down=rows["tenor"], across=strikes, t=ends, order=rows["strike"].where(shared, 9.0)
    )
    return (
        cells.sort_values(["t", "order"]).drop_duplicates(["down", "across"]),
        "Caplets up to",
        "Strike",
    )


def _matrix(cells: pd.DataFrame, column: str) -> pd.DataFrame:
    across = cells.sort_values("order")["across"].unique()
    matrix = cells.pivot(index="down", columns="across", values=column)
    return matrix.reindex(index=cells["down"].unique(), columns=across)


def _pair(x: pd.Series, part: pd.DataFrame, name: str, colour: str) -> list[go.Scatter]:
    """Dots for the market, hollow where a quote was left out of a fit, and a line for the model."""
    hollow = ~part["used"] & part["fitted"]
    marker = {"color": colour, "size": 9, "symbol": np.where(hollow, "circle-open", "circle")}
    dots = go.Scatter(x=x, y=part["market_vol_bp"], mode="markers", marker=marker)
    dots.update(name=f"{name}, market", legendgroup=name, showlegend=False)
    return [dots, line(x, part["model_vol_bp"], name, colour, legendgroup=name)]


def market_and_model(rows: pd.DataFrame) -> go.Figure:
    """The market's volatilities as dots, and the model's as lines."""
    cells, down, across = _on_axes(rows.assign(fitted=bool(rows["used"].any())))
    names = cells.sort_values("order")["across"].unique()
    shown = names[np.unique(np.linspace(0, len(names) - 1, _MOST_LINES).round().astype(int))]
    traces = []
    for name, colour in zip(shown, CATEGORIES, strict=False):
        part = cells[cells["across"] == name]
        traces += _pair(part["t"], part, name, colour)
    layout = {"height": 340, "legend_title_text": across, "yaxis_hoverformat": ".1f"}
    return figure(traces, f"{down}, years (dots: market; lines: model)", _VOL, **layout)


def error_map(rows: pd.DataFrame) -> go.Figure:
    """A heat map of the model's volatility less the market's, in basis points."""
    cells, down, across = _on_axes(rows)
    errors = _matrix(cells, "error_bp")
    limit = np.nanmax(np.abs(errors.to_numpy()), initial=1.0)
    heat = go.Heatmap(
        z=errors.to_numpy().round(2) + 0.0,
        x=errors.columns,
        y=errors.index,
        zmin=-limit,
        zmax=limit,
        colorscale=[CATEGORIES[0], "#F4F4F4", COLOURS["dependent"]],
        colorbar={"title": "bp", "thickness": 12},
        text=errors.map("{:.1f}".format, na_action="ignore").fillna("").to_numpy(),
        texttemplate="%{text}" if errors.size <= _MOST_LABELS else None,
        hovertemplate="%{y} × %{x}: %{z:.2f} bp<extra></extra>",
        hoverongaps=False,
        xgap=1,
        ygap=1,
    )
    axes = {
        "xaxis_type": "category",
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False},
    }
    title = {"text": "Model less market", "font": {"size": 14}}
    return figure([heat], across, down, height=340, hovermode="closest", title=title, **axes)


def surface(rows: pd.DataFrame) -> go.Figure:
    """A heat map, which needs no WebGL and prints."""
    cells, down, across = _on_axes(rows)
    vols = _matrix(cells, "market_vol_bp")
    heat = go.Contour if min(vols.shape) > 1 else go.Heatmap
    trace = heat(z=vols.to_numpy(), x=vols.columns, y=vols.index, colorscale="Cividis")
    trace.update(
        colorbar={"title": "bp", "thickness": 12},
        hovertemplate="%{y} × %{x}: %{z:.1f} bp<extra></extra>",
    )
    axes = {"xaxis_type": "category", "yaxis": {"type": "category", "autorange": "reversed"}}
    title = {"text": "The market's normal volatility", "font": {"size": 14}}
    return figure([trace], across, down, height=340, hovermode="closest", title=title, **axes)


def smile(rows: pd.DataFrame) -> go.Figure:
    """The market's and the model's volatility against strike, for one expiry and tenor."""
    part = rows.assign(fitted=bool(rows["used"].any())).sort_values("strike")
    market, model = _pair(100 * part["strike"], part, "Model", CATEGORIES[0])
    market.update(name="Market", showlegend=True, legendgroup=None)
    made = figure([market, model], "Strike, %", _VOL, height=340, yaxis_hoverformat=".1f")
    return made.add_vline(
        100 * part["forward"].iloc[0],
        line_dash="dot",
        line_color=COLOURS["value"],
        annotation_text="Forward",
    )


def rate_fan(rows: pd.DataFrame, tenor: str) -> go.Figure:
    """A fan of one tenor's simulated zero rate through time, with today's forward rate."""
    traces = fan_traces(rows["time"], rows, lambda rates: 100 * rates, CATEGORIES[0], "Mean")
    traces.append(line(rows["time"], 100 * rows["forward"], "Forward", COLOURS["netted"], "dash"))
    made = figure(traces, "Years", f"{tenor} zero rate, %", height=340, xaxis_hoverformat=".2f")
    low, high = 100 * rows["p1"].min(), 100 * rows["p99"].max()
    return made.update_yaxes(
        range=[low - 0.1 * (high - low) - 0.1, high + 0.1 * (high - low) + 0.1]
    )


def martingale(rows: pd.DataFrame) -> go.Figure:
    """Simulated prices less today's, in basis points, with bars of two standard errors."""
    bars = {"array": 2 * rows["error_bp_se"], "color": tint(CATEGORIES[0], 0.6), "width": 2}
    name = "Simulated less today's price, ± 2 standard errors"
    dots = go.Scatter(
        x=rows["time"],
        y=rows["error_bp"],
        error_y=bars,
        mode="markers",
        name=name,
        marker_color=CATEGORIES[0],
    )
    return figure([dots], "Years", "bp of the price", height=280, xaxis_hoverformat=".2f")


def by_model(profiles: pd.DataFrame, column: str, label: str, currency: str) -> go.Figure:
    """One column of the exposure profile through time, with a line for each rate model."""
    unit = Unit.of(currency, profiles[column])
    traces = [
        line(
            part["date"],
            unit(part[column]),
            RATE_MODELS[str(name)].title,
            _colour(str(name)),
            "dot" if RATE_MODELS[str(name)].own_curve else "solid",
        )
        for name, part in profiles.groupby("model", sort=False)
    ]
    return figure(traces, None, f"{label}, {unit.title}", height=340, yaxis_rangemode="tozero")


def replay(rows: pd.DataFrame) -> go.Figure:
    """Payer, receiver and their difference down; independent and comonotonic across."""
    panels = {
        "payer_bp": "Payer",
        "receiver_bp": "Receiver",
        "payer_minus_receiver_bp": "Payer − receiver",
    }
    made = make_subplots(
        3,
        2,
        shared_xaxes=True,
        vertical_spacing=0.05,
        horizontal_spacing=0.07,
        column_titles=["Independent", "Comonotonic"],
    )
    for across, (_, of_case) in enumerate(rows.groupby("dependence", sort=False), 1):
        for down, (column, title) in enumerate(panels.items(), 1):
            made.update_yaxes(
                title=f"{title}, bp" if across == 1 else None,
                hoverformat=".1f",
                row=down,
                col=across,
            )
            for name, part in of_case.groupby("model", sort=False):
                title, values = RATE_MODELS[str(name)].title, part[column]
                trace = line(part["month"], values, title, _colour(str(name)), line={"width": 1.8})
                trace.update(legendgroup=name, showlegend=down == across == 1)
                made.add_trace(trace, down, across)
    plain = figure([], None, None).layout
    made.update_layout(legend=plain.legend, hovermode=plain.hovermode, margin=plain.margin)
    return made.update_layout(height=620, legend_y=1.06)
