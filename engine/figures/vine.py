"""Figures of the vine: its trees, its pairs, the loss, and the fits to a history."""

import math
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from engine.figures.style import CATEGORIES, COLOURS, Unit, amount, band, figure, line, plain, tint
from engine.figures.titles import measure_name

_SERIES = {
    "independent": ("Independent", COLOURS["independent"]),
    "vine": ("Vine", COLOURS["dependent"]),
}
_PAIRS = (("pd", "lgd"), ("pd", "ead"), ("lgd", "ead"))
_PLAIN_AXIS = {"visible": False, "fixedrange": True}


def loss_text(value: float, digits: int = 3) -> str:
    """An amount that may be far below 1, as it is for an exposure of 1."""
    if not math.isfinite(value) or value == 0 or abs(value) >= 1:
        return amount(value, digits)
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return (f"{value:.{decimals}f}" if decimals < 10 else f"{value:.{digits}g}").replace("-", "−")


def signed(value: float, format: str) -> str:
    """A formatted number with a true minus sign, or "n/a" if it is not finite."""
    return f"{value:{format}}".replace("-", "−") if math.isfinite(value) else "n/a"


def pair_name(key: str) -> str:
    """A pair's key in words: "lgd_ead_given_pd" gives "LGD–EAD given PD"."""
    first, second, *given = key.upper().split("_")
    return f"{first}–{second}" + (f" given {given[-1]}" if given else "")


def copula_name(family: str, rotation: int) -> str:
    """A copula family's name with any rotation, such as "Clayton 180°"."""
    return family.capitalize() + (f" {rotation}°" if rotation else "")


def preset_name(preset: str) -> str:
    """A preset's name in words: its copula families, with dots between."""
    return " · ".join(family.capitalize() for family in preset.split("-"))


def distribution(table: pd.DataFrame, currency: str) -> go.Figure:
    """The loss histogram on a log scale. The first bin starts at 0, so the legend gives it."""
    traces = []
    for dependence, (name, colour) in _SERIES.items():
        rows = table[table["dependence"] == dependence]
        first, rows = rows.iloc[0], rows.iloc[1:]
        label = f"{name} ({first['share']:.0%} below {loss_text(first['to'], 2)})"
        style: dict[str, Any] = {
            "line": {"shape": "hvh", "width": 2},
            "fillcolor": tint(colour, 0.2),
        }
        middles = np.sqrt(rows["from"] * rows["to"])
        traces.append(line(middles, 100 * rows["share"], label, colour, fill="tozeroy", **style))
    axis = {"type": "log", "dtick": 1, "hoverformat": ",.3r"}
    return figure(traces, f"Loss, {currency} (log scale)", "Share of draws, %", xaxis=axis)


def tail(table: pd.DataFrame, currency: str) -> go.Figure:
    """The loss that is exceeded with each probability, within its 95% confidence interval."""
    unit, traces = Unit.of(currency, table["high"]), []
    for dependence, (name, colour) in _SERIES.items():
        rows = table[table["dependence"] == dependence]
        odds = 100 * rows["probability"].to_numpy()
        traces.append(band(odds, unit(rows["low"]), unit(rows["high"]), tint(colour, 0.25)))
        traces.append(line(odds, unit(rows["loss"]), name, colour))
    axis = {"type": "log", "autorange": "reversed", "dtick": 1, "ticksuffix": "%"}
    return figure(
        traces,
        "Chance of a larger loss",
        f"Loss, {unit.title}",
        xaxis=axis | {"hoverformat": ".2g", "tickformat": "~g"},
        yaxis={"hoverformat": ".4g", "rangemode": "tozero"},
    )


def diagram(pairs: pd.DataFrame) -> go.Figure:
    """The two trees. A line's width is its |τ|, and its colour that of the pair on other views."""
    rows = list(pairs.to_dict("records"))
    third = next(row for row in rows if "_given_" in row["pair"])
    left, right, _, root = third["pair"].upper().split("_")
    places = {left: (0.0, 1.0), root: (1.0, 1.0), right: (2.0, 1.0)}
    places |= {f"{left} | {root}": (0.5, 0.0), f"{right} | {root}": (1.5, 0.0)}
    traces, labels = [], []

    def label(x: float, y: float, text: str, shift: int = 0, **more: Any) -> None:
        labels.append({"x": x, "y": y, "text": text, "showarrow": False, "yshift": shift, **more})

    for row, colour in zip(rows, CATEGORIES, strict=False):
        ends = list(places)[3:] if row is third else row["pair"].upper().split("_")
        xs, ys = zip(*(places[end] for end in ends), strict=True)
        dash = "dot" if row["family"] == "independence" else "solid"
        traces.append(line(xs, ys, "", colour, dash, line={"width": 2 + 14 * abs(row["tau"])}))
        label(sum(xs) / 2, ys[0], copula_name(row["family"], row["rotation"]), 24)
        label(sum(xs) / 2, ys[0], f"τ = {signed(row['tau'], '.2f')}", -24)
    arc = np.linspace(0, np.pi, 40)
    thin = {"width": 1.5}
    traces.append(
        line(1 - np.cos(arc), 1 + 0.65 * np.sin(arc), "", CATEGORIES[-1], "dash", line=thin)
    )
    label(1, 1.65, f"{left}–{right} as implied: τ = {signed(third['implied_tau'], '.2f')}", 14)
    for y, name in ((1, "Tree 1"), (0, "Tree 2")):
        label(-0.45, y, f"<b>{name}</b>")
    xs, ys = zip(*places.values(), strict=True)
    nodes = {"size": [64] * 3 + [84] * 2, "color": "#4A5568", "opacity": 1, "line": {"width": 0}}
    font = {"color": "white", "size": 14}
    traces.append(
        go.Scatter(x=xs, y=ys, text=list(places), mode="markers+text", marker=nodes, textfont=font)
    )
    return figure(
        traces,
        None,
        None,
        annotations=[each | {"font": {"size": 14}} for each in labels],
        showlegend=False,
        hovermode=False,
        height=340,
        margin={"t": 10},
        xaxis=_PLAIN_AXIS | {"range": [-0.65, 2.35]},
        yaxis=_PLAIN_AXIS | {"range": [-0.4, 1.9]},
    )


def pair_plots(sample: pd.DataFrame, currency: str) -> go.Figure:
    """Scatter plots of each pair of variables: as uniforms above, and in their own units below."""
    unit = Unit.of(currency, sample["ead"])
    natural = {"pd": 100 * sample["pd"], "lgd": 100 * sample["lgd"], "ead": unit(sample["ead"])}
    scales = (
        {name: (sample[f"u_{name}"], f"{name.upper()}, uniform") for name in natural},
        {
            name: (values, f"{name.upper()}, {unit.title if name == 'ead' else '%'}")
            for name, values in natural.items()
        },
    )
    worst = (sample["loss"] > sample["loss"].quantile(0.95)).to_numpy()
    groups = (
        ("Other draws", ~worst, tint(CATEGORIES[-1], 0.55)),
        ("The largest 5% of losses", worst, COLOURS["dependent"]),
    )
    plots = make_subplots(2, 3, horizontal_spacing=0.09, vertical_spacing=0.14)
    for row, scale in enumerate(scales, 1):
        for column, pair in enumerate(_PAIRS, 1):
            (x, x_title), (y, y_title) = (scale[name] for name in pair)
            for name, chosen, colour in groups:
                points = go.Scatter(
                    x=np.asarray(x, np.float32)[chosen],
                    y=np.asarray(y, np.float32)[chosen],
                    mode="markers",
                    marker={"size": 3.5, "color": colour},
                    name=name,
                    legendgroup=name,
                    showlegend=row == column == 1,
                    hoverinfo="skip",
                )
                plots.add_trace(points, row, column)
            plots.update_xaxes(title=x_title, title_standoff=4, row=row, col=column)
            plots.update_yaxes(title=y_title, title_standoff=4, row=row, col=column)
    shared = figure([], None, None).layout
    plots.update_layout(height=560, margin=shared.margin, legend=shared.legend)
    return plots.update_layout(legend_itemsizing="constant")


def attribution(table: pd.DataFrame) -> go.Figure:
    """Stacked bars of what each pair adds to each measure, in per cent over independence."""
    bars = [
        go.Bar(
            x=[measure_name(each) for each in rows["measure"]],
            y=100 * rows["uplift"],
            name=pair_name(str(pair)),
            marker_color=colour,
        )
        for (pair, rows), colour in zip(table.groupby("pair", sort=False), CATEGORIES, strict=False)
    ]
    title = "Uplift over independence, %"
    return figure(bars, None, title, barmode="relative", yaxis_hoverformat="+.1f")


def presets(table: pd.DataFrame) -> go.Figure:
    """Bars of what each preset vine adds to each measure, in per cent over independence."""
    bars = [
        go.Bar(
            x=[measure_name(each) for each in rows["measure"]],
            y=100 * rows["uplift"],
            error_y={"array": 100 * (rows["uplift_high"] - rows["uplift"]), "thickness": 1.2}
            | {"color": CATEGORIES[-1], "width": 2},
            name=preset_name(str(preset)),
            marker_color=colour,
        )
        for (preset, rows), colour in zip(
            table.groupby("preset", sort=False), CATEGORIES[3:], strict=False
        )
    ]
    return figure(bars, None, "Uplift over independence, %", yaxis_hoverformat="+.1f", height=320)


def history(years: list[str], points: Any) -> go.Figure:
    """A scatter plot of LGD against the default rate.

    `points` has a row (PD, LGD) for each year.
    """
    dots = go.Scatter(
        x=100 * points[:, 0],
        y=100 * points[:, 1],
        text=[plain(year) for year in years],
        mode="markers",
        marker={"size": 8 if len(years) < 200 else 4, "color": CATEGORIES[0]},
        hovertemplate="%{text}: PD %{x:.2f}%, LGD %{y:.1f}%<extra></extra>",
    )
    layout = {"showlegend": False, "hovermode": "closest", "height": 330, "margin": {"t": 10}}
    return figure([dots], "Default rate, %", "LGD, %", **layout)


def fits(table: pd.DataFrame) -> go.Figure:
    """Each family's τ within its bootstrap interval, best first."""
    rows = table[table["family"] != "independence"]
    names = list(map(copula_name, rows["family"], rows["rotation"]))
    spans = [
        line([low, high], [name, name], name, tint(CATEGORIES[0], 0.6), hoverinfo="x")
        for name, low, high in zip(names, rows["tau_low"], rows["tau_high"], strict=True)
    ]
    marker = {"size": 9, "color": CATEGORIES[0]}
    dots = go.Scatter(x=rows["tau"], y=names, mode="markers", marker=marker, hoverinfo="x")
    return figure(
        [*spans, dots],
        "Kendall's τ, with its 95% interval",
        None,
        showlegend=False,
        hovermode="closest",
        height=330,
        margin={"t": 10},
        xaxis={"hoverformat": ".2f", "rangemode": "tozero", "showgrid": True},
        yaxis={"autorange": "reversed"},
    )
