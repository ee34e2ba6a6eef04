"""Figures of the backtest. `rows` are those of one model and, but for `lights`, of one subject."""

import pandas as pd
import plotly.graph_objects as go

from engine.analyses.backtest.subjects import SUBJECTS
from engine.figures.style import COLOURS, band, figure, line, percent, tint
from engine.models.catalogue import RATE_MODELS

_LIGHT_COLOURS = {"green": "#009E73", "amber": "#E69F00", "red": "#C1272D"}
_TESTS = {"above_light": "↑", "below_light": "↓", "uniformity_light": "≠"}
_OUTCOME = "#8E6BBF"
_HEIGHT = 320


def titled(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with their models and measures named as a reader knows them."""
    titles = {name: kind.title for name, kind in RATE_MODELS.items()}
    return rows.assign(model=rows["model"].map(titles), measure=rows["measure"].str.capitalize())


def _is_swap(rows: pd.DataFrame) -> bool:
    return any(each.is_swap for each in SUBJECTS if each.name == rows["subject"].iloc[0])


def _axis(rows: pd.DataFrame) -> str:
    return "Payer's value, % of notional" if _is_swap(rows) else "Zero rate, %"


def _limits(x: pd.Series, rows: pd.DataFrame, quantile: float) -> list[go.Scatter]:
    span = f"{100 * (1 - quantile):.6g}–{percent(quantile)}"
    name = f"PFE {percent(quantile)}" if _is_swap(rows) else f"{percent(quantile)} quantile"
    return [
        band(x, 100 * rows["low"], 100 * rows["high"], tint(COLOURS["ee"], 0.2), span),
        line(x, 100 * rows["high"], name, COLOURS["pfe"], line={"width": 1.5}),
    ]


def cone(rows: pd.DataFrame, quantile: float) -> go.Figure:
    """One day's forecast for every month ahead, and the path that followed."""
    months = rows["horizon_months"]
    traces = [
        *_limits(months, rows, quantile),
        band(months, 100 * rows["p25"], 100 * rows["p75"], tint(COLOURS["ee"], 0.3), "25–75%"),
        line(months, 100 * rows["median"], "Median", COLOURS["ee"], "dash"),
        line(months, 100 * rows["outcome"], "What happened", _OUTCOME, line={"width": 3}),
    ]
    start = f"Months from {rows['date'].iloc[0]:%B %Y}"
    return figure(traces, start, _axis(rows), height=_HEIGHT)


def exceptions(rows: pd.DataFrame, quantile: float) -> go.Figure:
    """Every forecast at one horizon, with its outcome."""
    outside = rows[(rows["rank"] > quantile) | (rows["rank"] < 1 - quantile)]
    dots = go.Scatter(x=outside["date"], y=100 * outside["outcome"], name="Exceptions")
    traces = [
        *_limits(rows["date"], rows, quantile),
        line(rows["date"], 100 * rows["outcome"], "What happened", _OUTCOME, line={"width": 1.5}),
        dots.update(mode="markers", marker={"color": _LIGHT_COLOURS["red"], "size": 5}),
    ]
    return figure(traces, "Day of the forecast", _axis(rows), height=_HEIGHT)


def ranks(rows: pd.DataFrame) -> go.Figure:
    """How often the outcome fell in each tenth of its forecast."""
    x = 50 * (rows["rank_from"] + rows["rank_to"])
    even = 100 * (rows["rank_to"] - rows["rank_from"])
    reach = {"array": 100 * rows["share_high"] - even, "arrayminus": even - 100 * rows["share_low"]}
    traces = [
        go.Bar(x=x, y=100 * rows["share"], name="Outcomes", marker_color=tint(_OUTCOME, 0.7)),
        go.Scatter(
            x=x,
            y=even,
            name="A right model, 19 times in 20",
            mode="markers",
            marker_color=COLOURS["value"],
            error_y=reach,
        ),
    ]
    across = "Percentile of the forecast at which the outcome fell"
    return figure(traces, across, "Share of outcomes, %", height=_HEIGHT, bargap=0.05)


def lights(rows: pd.DataFrame) -> go.Figure:
    """For one measure: the worst light of each subject and horizon, and the tests that failed."""
    order = {name: k for k, name in enumerate(_LIGHT_COLOURS)}
    records = rows.to_dict("records")
    cells = rows.assign(
        worst=[max(order[row[test]] for test in _TESTS) for row in records],
        failed=[
            ", ".join(
                f"{sign} {row[test]}" for test, sign in _TESTS.items() if row[test] != "green"
            )
            or "green"
            for row in records
        ],
    )
    worst, failed = (
        cells.pivot(index="subject", columns="horizon_months", values=name).loc[
            rows["subject"].unique()
        ]
        for name in ("worst", "failed")
    )
    grid = go.Heatmap(
        z=worst,
        x=[str(months) for months in worst.columns],
        y=list(worst.index),
        text=failed,
        texttemplate="%{text}",
        textfont={"color": "#1A1A1A", "size": 12},
        colorscale=[
            (k / 2, tint(colour, 0.55)) for k, colour in enumerate(_LIGHT_COLOURS.values())
        ],
        zmin=0,
        zmax=2,
        xgap=2,
        ygap=2,
        showscale=False,
        hoverinfo="skip",
    )
    layout = {"xaxis_type": "category", "yaxis_autorange": "reversed", "margin_t": 10}
    return figure([grid], "Months ahead", None, height=250, **layout)
