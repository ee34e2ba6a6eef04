"""Figures of credit curves, and of the models behind them."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import CATEGORIES, COLOURS, figure, line, plain, tint

MEASURES = {
    "bond_spread": ("Bond spread", "bp a year", 1e4),
    "cds_spread": ("CDS spread", "bp a year", 1e4),
    "survival": ("Survival", "%", 100),
    "hazard_rate": ("Hazard rate", "% a year", 100),
    "bond_price": ("Bond price", "% of face", 100),
}
TIMINGS = {
    "maturity": "Of face, at maturity",
    "default": "Of face, at default",
    "market-value": "Of market value",
}
_MOST_IN_GREY = 150
MOST_LINES = 16
_GREY, _RED, _BLUE = COLOURS["value"], COLOURS["pfe"], COLOURS["ee"]


def _colour(index: int) -> str:
    return CATEGORIES[index % len(CATEGORIES)]


def _joined(table: pd.DataFrame, by: str, x: str, y: str) -> tuple[list[float], list[float]]:
    """Many lines as one trace, which draws far faster."""
    groups = [rows for _, rows in table.groupby(by, sort=False)]
    xs, ys = ([value for rows in groups for value in (*rows[c], np.nan)] for c in (x, y))
    return xs, ys


def compared(curves: pd.DataFrame, measure: str, chosen: str) -> go.Figure:
    """The first `MOST_LINES` curves, and the chosen one in bold."""
    title, unit, scale = MEASURES[measure]
    traces = [
        line(
            rows["time"],
            scale * rows[measure],
            plain(str(name)),
            _colour(index),
            "solid" if index < len(CATEGORIES) else "dash",
            line={"width": 4.5 if name == chosen else 1.8},
        )
        for index, (name, rows) in enumerate(curves.groupby("name", sort=False))
        if index < MOST_LINES or name == chosen
    ]
    return figure(traces, "Years to maturity", f"{title}, {unit}", yaxis_hoverformat=",.2f")


def asset_paths(paths: pd.DataFrame, face: float | None, currency: str) -> go.Figure:
    """Simulated paths of a firm's assets, with its barrier, its debt and each default marked."""
    traces, failed = [], paths[paths["outcome"] == "default"]
    for rows, name, colour in (
        (paths[paths["outcome"] != "default"], "Survives", _BLUE),
        (failed, "Defaults", _RED),
    ):
        xy = _joined(rows, "path", "time", "assets")
        traces.append(line(*xy, name, tint(colour, 0.6), line={"width": 1.2}))
    if paths["barrier"].any():
        moving = paths.groupby("time")["barrier"].nunique().max() > 1
        xy = _joined(paths, "path", "time", "barrier")
        name = "Barrier on each path" if moving else "Barrier"
        traces.append(line(*xy, name, _GREY, line={"width": 0.6 if moving else 3}))
    ends = failed.groupby("path").last()
    cross = {"color": _RED, "symbol": "x", "size": 9}
    traces.append(
        go.Scatter(x=ends["time"], y=ends["assets"], mode="markers", marker=cross, name="Default")
    )
    if face is not None:
        traces.append(line([0, paths["time"].max()], [face, face], "Face value", _GREY, "dot"))
    return figure(
        traces,
        "Years",
        f"Assets, {currency} (log scale)",
        hovermode="closest",
        yaxis_type="log",
        yaxis_dtick="D2",
        yaxis_minorloglabels="complete",
    )


def leverage(table: pd.DataFrame, coupon: float, currency: str) -> go.Figure:
    """The values of the firm, its debt and its equity against the coupon, in Leland's model."""
    names = {"firm_value": "Firm", "debt": "Debt", "equity": "Equity"}
    traces = [
        line(table["coupon"], table[c], n, _colour(i)) for i, (c, n) in enumerate(names.items())
    ]
    top = table["firm_value"].max()
    traces.append(line([coupon, coupon], [0, top], "This coupon", _GREY, "dot"))
    return figure(traces, f"Coupon, {currency} a year", f"Value, {currency}", height=300)


def intensity_paths(paths: pd.DataFrame) -> go.Figure:
    """Simulated paths of the default intensity with their mean, in per cent a year."""
    paths = paths.assign(per_cent=100 * paths["hazard_rate"])
    mean = paths.groupby("time")["mean"].first()
    xy = _joined(paths, "path", "time", "per_cent")
    traces = [line(*xy, "Paths", tint(_BLUE, 0.45), line={"width": 1})]
    traces.append(line(mean.index, 100 * mean, "Mean", _RED))
    return figure(traces, "Years", "Default intensity, % a year", hovermode="closest", height=300)


def recoveries(table: pd.DataFrame) -> go.Figure:
    """The bond spread against maturity under each recovery convention, in basis points."""
    traces = [
        line(rows["time"], 1e4 * rows["bond_spread"], TIMINGS[str(timing)], _colour(index))
        for index, (timing, rows) in enumerate(table.groupby("timing", sort=False))
    ]
    return figure(traces, "Years to maturity", "Bond spread, bp a year", height=300)


def rating_defaults(pds: pd.DataFrame) -> go.Figure:
    """Each rating's PD by horizon, on a log scale. The market's PDs are dashed."""
    traces = []
    for index, (rating, rows) in enumerate(pds.groupby("rating", sort=False)):
        for column, dash, suffix in (
            ("historical_pd", "solid", ""),
            ("market_pd", "dash", ", market"),
        ):
            if rows[column].notna().any():
                shown = 100 * rows[column].where(rows[column] > 1e-9)
                more = {"legendgroup": str(index), "showlegend": not suffix}
                name = plain(str(rating)) + suffix
                traces.append(line(rows["time"], shown, name, _colour(index), dash, **more))
    title = "Probability of default, % (log scale)"
    return figure(traces, "Years", title, yaxis_type="log", yaxis_dtick=1, yaxis_tickformat="~g")


def quoted(curves: pd.DataFrame, measure: str, chosen: str) -> go.Figure:
    """Each name's `spread`, `survival` or `hazard_rate`. Of many, only the chosen is coloured,
    and of very many an even sample is drawn beside it, from the tightest spread to the widest.
    """
    title, unit, scale = MEASURES["cds_spread" if measure == "spread" else measure]
    curves = curves.assign(shown=scale * curves[measure])
    if measure != "spread":
        first = curves.groupby("name", sort=False).head(1).assign(time=0.0)
        first = first.assign(shown=100.0) if measure == "survival" else first
        curves = pd.concat([first, curves]).sort_values("time", kind="stable")
    shape = "vh" if measure == "hazard_rate" else "linear"
    traces, count = [], curves["name"].nunique()
    if count > len(CATEGORIES):
        others, curves = curves[curves["name"] != chosen], curves[curves["name"] == chosen]
        ranked = others.groupby("name")["spread"].max().sort_values().index
        drawn = ranked[
            np.unique(np.linspace(0, len(ranked) - 1, _MOST_IN_GREY).round().astype(int))
        ]
        others = others[others["name"].isin(drawn)]
        labels = [
            label
            for name, rows in others.groupby("name", sort=False)
            for label in [plain(str(name))] * (len(rows) + 1)
        ]
        xy, style = _joined(others, "name", "time", "shown"), {"width": 1, "shape": shape}
        name = f"The other {count - 1:,} names"
        if len(drawn) < count - 1:
            name = f"{len(drawn)} of the other {count - 1:,} names, from tightest to widest"
        traces.append(line(*xy, name, tint(_GREY, 0.4), line=style, text=labels))
    for index, (each, rows) in enumerate(curves.groupby("name", sort=False)):
        style = {"width": 4 if each == chosen else 2, "shape": shape}
        trace = line(rows["time"], rows["shown"], plain(str(each)), _colour(index), line=style)
        traces.append(trace.update(mode="lines+markers"))
    return figure(traces, "Years", f"{title}, {unit}", hovermode="closest")
