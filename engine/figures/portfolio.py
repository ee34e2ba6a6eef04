"""Figures of a portfolio's default loss, its capital and its correlations."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import CATEGORIES, COLOURS, Unit, figure, line, plain, tint
from engine.runtime.arrays import FloatArray

BASES = {
    "independent": "Independent defaults",
    "correlated": "Economic capital",
    "granular": "Infinitely granular, Gaussian",
    "irb": "IRB formula",
}
_COLOURS = {"correlated": COLOURS["dependent"], "independent": COLOURS["independent"]}
_COLOURS |= {"granular": CATEGORIES[1], "irb": CATEGORIES[0]}
_BINS = 160
_LEAST_TAIL = 1e-5


def _measure(summary: pd.DataFrame, dependence: str, measure: str) -> float:
    rows = summary[(summary["dependence"] == dependence) & (summary["measure"] == measure)]
    return float(rows["value"].iloc[0])


def _reach(table: pd.DataFrame, chance: float) -> float:
    """The loss that every distribution exceeds with no more than this chance."""
    return float(table[table["exceedance"] <= chance].groupby("dependence")["loss"].min().max())


def _marks(chart: go.Figure, summary: pd.DataFrame, unit: Unit) -> go.Figure:
    marks = (("el", "EL", "right"), ("var_99.9", "VaR 99.9%", "right"), ("es_99.9", "ES", "left"))
    for measure, text, anchor in marks:
        x = float(unit(_measure(summary, "correlated", measure)))
        style = {"color": COLOURS["value"], "width": 1, "dash": "dot"}
        chart.add_shape(type="line", x0=x, x1=x, y0=0, y1=1, yref="paper", line=style)
        chart.add_annotation(
            x=x, y=1, yref="paper", text=text, showarrow=False, xanchor=anchor, yanchor="bottom"
        )
    return chart.update_layout(legend_y=1.08, margin_t=55)


def histogram(table: pd.DataFrame, summary: pd.DataFrame, currency: str) -> go.Figure:
    """On bins that hold a whole number of the table's rows, so that no bar is doubled."""
    top = max(_reach(table, 2e-4), _measure(summary, "correlated", "es_99.9")) or 1.0
    step = float(table.groupby("dependence")["loss"].diff().max())
    width = step * np.ceil(top / _BINS / step) if step > 0 else top / _BINS
    edges, unit = (
        np.arange(-step / 2 if step > 0 else 0, top + 2 * width, width),
        Unit.of(currency, top),
    )
    traces = []
    for name, rows in table.groupby("dependence", sort=False):
        gap = float(np.nan_to_num(rows["loss"].diff().max())) or width / 1e6
        bounds = np.append(rows["loss"] - gap / 2, rows["loss"].iloc[-1] + gap / 2)
        below = np.interp(edges, bounds, np.append(0, rows["probability"].cumsum()))
        bars = {"x": unit(edges[:-1] + width / 2), "y": 100 * np.diff(below)}
        colour = tint(_COLOURS[str(name)], 0.7)
        traces.append(go.Bar(**bars, name=str(name).capitalize(), marker_color=colour))
    x_title = f"Loss in a year, {unit.title}"
    chart = figure(traces[::-1], x_title, "Probability, %", barmode="overlay", bargap=0)
    return _marks(chart, summary, unit)


def tail(
    table: pd.DataFrame, summary: pd.DataFrame, currency: str, sample: FloatArray | None = None
) -> go.Figure:
    """The chance of losing more. `sample` holds simulated correlated losses, ascending."""
    top = max(_reach(table, _LEAST_TAIL), _measure(summary, "correlated", "es_99.9")) or 1.0
    unit, steps = Unit.of(currency, top), {"shape": "hv"}
    traces = [
        line(
            unit(rows["loss"]),
            100 * np.maximum(rows["exceedance"], _LEAST_TAIL / 10),
            str(name).capitalize(),
            _COLOURS[str(name)],
            line=steps,
        )
        for name, rows in table.groupby("dependence", sort=False)
    ]
    if sample is not None:
        beyond = np.unique(np.geomspace(1, len(sample) - 1, 400).astype(int))[::-1]
        xy = unit(sample[len(sample) - 1 - beyond]), 100 * beyond / len(sample)
        traces.append(line(*xy, "Correlated, simulated", CATEGORIES[0], line=steps))
    chart = figure(
        traces,
        f"Loss in a year, {unit.title}",
        "Chance of losing more, % (log scale)",
        xaxis_range=[0, 1.03 * float(unit(top))],
        yaxis={"type": "log", "range": [np.log10(100 * _LEAST_TAIL), 2.3], "dtick": 1},
        yaxis_tickformat="~g",
        yaxis_hoverformat=".4g",
    )
    return _marks(chart, summary, unit)


def capital(table: pd.DataFrame, currency: str) -> go.Figure:
    """A bar for the portfolio's capital at 99.9% on each basis."""
    amounts = table.set_index("basis")["capital"].reindex(list(BASES))
    unit = Unit.of(currency, amounts)
    bars = go.Bar(
        x=unit(amounts),
        y=list(BASES.values()),
        orientation="h",
        marker_color=[_COLOURS[basis] for basis in BASES],
        texttemplate="%{x:,.4~r}",
        textposition="outside",
        cliponaxis=False,
    )
    layout = {"showlegend": False, "hovermode": False, "yaxis_autorange": "reversed"}
    return figure([bars], f"Capital at 99.9%, {unit.title}", None, height=260, **layout)


def contributions(rows: pd.DataFrame, label: str, currency: str) -> go.Figure:
    """Each row's contribution to economic capital beside its IRB capital, named by `label`."""
    columns = {"ec_contribution": "correlated", "irb_capital": "irb"}
    unit, names = Unit.of(currency, rows[list(columns)]), list(map(plain, rows[label]))
    traces = [
        go.Bar(x=names, y=unit(rows[column]), name=BASES[basis], marker_color=_COLOURS[basis])
        for column, basis in columns.items()
    ]
    return figure(traces, None, f"Capital, {unit.title}", xaxis_type="category")


def smile(table: pd.DataFrame) -> go.Figure:
    """Each rating's asset correlation, IRB asset correlation and default correlation."""
    series = (
        ("rho", "Asset correlation", _COLOURS["correlated"], "solid"),
        ("irb_rho", "IRB's asset correlation", _COLOURS["irb"], "dash"),
        ("default_correlation", "Default correlation", CATEGORIES[2], "solid"),
    )
    names = list(map(plain, table["rating"]))
    traces = [
        line(names, 100 * table[column], *style).update(mode="lines+markers")
        for column, *style in series
    ]
    return figure(traces, None, "Correlation, %", xaxis_type="category", yaxis_rangemode="tozero")


RELATIONS = {
    "Volatility by asset correlation": ("rho", "pd_volatility"),
    "Volatility by default correlation": ("default_correlation", "pd_volatility"),
    "The two correlations": ("rho", "default_correlation"),
}
_RELATED = {
    "rho": "Asset correlation, %",
    "pd_volatility": "Volatility of the default rate, %",
    "default_correlation": "Default correlation, %",
}


def relation(curves: pd.DataFrame, ratings: pd.DataFrame, name: str) -> go.Figure:
    """One of `RELATIONS`: a line for each rating's PD, and a dot at its own estimate."""
    (x, y), traces = RELATIONS[name], []
    for number, (rating, rows) in enumerate(curves.groupby("rating", sort=False)):
        own, colour = ratings[ratings["rating"] == rating], CATEGORIES[number % len(CATEGORIES)]
        label = plain(str(rating))
        dot = go.Scatter(x=100 * own[x], y=100 * own[y], name=label, legendgroup=label)
        traces += [
            line(100 * rows[x], 100 * rows[y], label, colour, legendgroup=label),
            dot.update(mode="markers", marker={"color": colour, "size": 9}, showlegend=False),
        ]
    return figure(traces, _RELATED[x], _RELATED[y], hovermode="closest", height=330)


def heat_map(matrix: pd.DataFrame, number_format: str) -> go.Figure:
    """A square matrix as a heat map, whose colours top out at its largest off-diagonal value."""
    names, blue = list(map(plain, matrix.index)), CATEGORIES[0]
    values = matrix.to_numpy(float)
    texts = [["" if np.isnan(v) else format(v, number_format) for v in row] for row in values]
    between = np.nan_to_num(values[~np.eye(len(values), dtype=bool)])  # The diagonal may dwarf it.
    cells = go.Heatmap(
        z=values,
        zmin=np.nan_to_num(values).min(),
        zmax=float(between.max(initial=0)) or 1.0,
        x=names,
        y=names,
        colorscale=[[0, "#E8F2FA"], [1, blue]],
        textfont_color="#111111",  # The cells are opaque, so this suits both themes.
        xgap=1,
        ygap=1,
        text=texts,
        texttemplate="%{text}" if len(names) <= 12 else None,
        hovertemplate="%{y} with %{x}: %{text}<extra></extra>",
        hoverongaps=False,
        showscale=len(names) > 12,
    )
    axis = {"type": "category", "showgrid": False, "automargin": True}
    layout = {"xaxis": axis, "yaxis": axis | {"autorange": "reversed"}, "hovermode": "closest"}
    return figure([cells], None, None, showlegend=False, height=420, **layout)
