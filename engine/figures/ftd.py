"""Figures of the first-to-default hedge over many paths, and against θ."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from engine.figures import style
from engine.figures.ftd_path import HEDGED, UNHEDGED, name_style

_PNL = "Discounted P&L, % of notional"
_DASHES = {"I": "dot", "II": "solid", "III": "dash"}
_SYMBOLS = {"I": "diamond", "II": "circle", "III": "square"}
_FAMILY_DASHES = {"clayton": "solid", "frank": "dash", "gumbel": "dot"}
_MARKET_COLOURS = {"gaussian": style.CATEGORIES[0], "student": style.CATEGORIES[1]}
_TAU = "Kendall's τ"


def _by_name(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str, str]]:
    return [
        (style.plain(str(name)), own, *name_style(index))
        for index, (name, own) in enumerate(rows.groupby("name", sort=False))
    ]


def _markers(
    x: Any, y: Any, name: str, colour: str, dash: str = "solid", **more: Any
) -> go.Scatter:
    return style.line(x, y, name, colour, dash, **more).update(mode="lines+markers")


def histogram(distribution: pd.DataFrame, strategy: str) -> go.Figure:
    """Shares are on a log scale, since the paths with no default all end alike."""
    rows = distribution[distribution["strategy"] == strategy]
    unhedged = strategy == "unhedged"
    bars = go.Bar(
        x=50 * (rows["low"] + rows["high"]),
        y=(100 * rows["share"]).where(rows["share"] > 0),
        width=100 * (rows["high"] - rows["low"]),
        name="Unhedged" if unhedged else f"Strategy {strategy}",
        marker_color=UNHEDGED if unhedged else HEDGED,
    )
    figure = style.figure([bars], _PNL, "% of paths (log scale)", height=250)
    return figure.update_yaxes(type="log", dtick=1, tickformat="~g").update_xaxes(hoverformat=".4f")


def mean_ratios(mean_hedge: pd.DataFrame, strategy: str) -> go.Figure:
    """Each name's mean hedge ratio through time under a strategy, with its 99% band."""
    traces = []
    for name, rows, colour, dash in _by_name(mean_hedge[mean_hedge["strategy"] == strategy]):
        traces.append(
            style.band(rows["time"], rows["low_99"], rows["high_99"], style.tint(colour, 0.25))
        )
        traces.append(style.line(rows["time"], rows["mean_ratio"], name, colour, dash))
    return style.figure(traces, "Years", "Mean ratio, with its 99% band")


def _over_time(rows: pd.DataFrame, column: str, scale: float, title: str) -> go.Figure:
    traces = [
        style.line(own["time"], scale * own[column], name, colour, dash)
        for name, own, colour, dash in _by_name(rows)
    ]
    return style.figure(traces, "Years", title)


def ratios(hedge: pd.DataFrame, strategy: str) -> go.Figure:
    """Each name's hedge ratio through time under a strategy, while no name defaults."""
    return _over_time(hedge[hedge["strategy"] == strategy], "ratio", 1, "Ratio while all survive")


def holdings(hedge: pd.DataFrame, strategy: str) -> go.Figure:
    """The cash, and in strategy III the bonds, that go with the ratios while all survive."""
    rows = hedge[hedge["strategy"] == strategy].drop_duplicates("time")
    traces = [style.line(rows["time"], 100 * rows["cash"], "Cash", HEDGED)]
    if strategy == "III":
        bonds = 100 * rows["bonds"]
        traces.append(style.line(rows["time"], bonds, "Bonds, at face value", UNHEDGED, "dash"))
    return style.figure(traces, "Years", "Held while all survive, % of notional", height=280)


def bump(table: pd.DataFrame, strategy: str) -> go.Figure:
    """The per cent change in each name's hedge ratio through time, when θ is bumped."""
    rows = table[table["strategy"] == strategy]
    title = f"Change in ratio at θ = {rows['bumped_theta'].iloc[0]:.4g}, %"
    return _over_time(rows, "ratio_change", 100, title).update_layout(height=280)


def _errors(table: pd.DataFrame, x: str) -> list[go.Scatter]:
    return [
        _markers(
            rows[x],
            100 * rows["std"],
            f"Strategy {strategy}",
            HEDGED,
            _DASHES[str(strategy)],
            marker={"symbol": _SYMBOLS[str(strategy)], "size": 8},
            error_y={"array": 200 * rows["std_se"], "thickness": 1},
        )
        for strategy, rows in table.groupby("strategy", sort=False)
    ]


def rebalancing(table: pd.DataFrame, strategy: str) -> go.Figure:
    """Every strategy's error, and the cost of one."""
    traces, own = _errors(table, "rebalances_per_year"), table[table["strategy"] == strategy]
    if own["cost"].max() > 0:
        name, colour = f"Mean bid-offer cost of {strategy}", style.COLOURS["pfe"]
        traces.append(_markers(own["rebalances_per_year"], 100 * own["cost"], name, colour))
    figure = style.figure(traces, "Trades a year", "Standard deviation of P&L, % of notional")
    figure.update_xaxes(type="log", tickvals=own["rebalances_per_year"])
    return figure.update_yaxes(type="log", dtick="D2", tickformat="~g")


def wrong_theta(table: pd.DataFrame, true_tau: float, unhedged_std: float) -> go.Figure:
    """The standard deviation of P&L against the Kendall's τ that the hedger believes."""
    traces, x = _errors(table, "kendalls_tau"), [0, max(table["kendalls_tau"].max(), 0.1)]
    traces.append(style.line(x, [100 * unhedged_std] * 2, "Unhedged", UNHEDGED, "dash"))
    title = "Standard deviation of P&L, % of notional"
    figure = style.figure(traces, f"{_TAU} that the hedger believes", title)
    return figure.add_vline(
        true_tau,
        line_color=UNHEDGED,
        line_width=1,
        annotation_text="True",
        annotation_position="top",
    )


def spread_by_dependence(
    dependence: pd.DataFrame, strategy: str, tau: float, market_copulas: pd.DataFrame
) -> go.Figure:
    """The first-to-default spread against Kendall's τ, with a line for each copula family."""
    rows = dependence[dependence["strategy"] == strategy].drop_duplicates(["copula", "theta"])
    traces = [
        style.line(
            own["kendalls_tau"],
            own["ftd_spread_bp"],
            str(family).capitalize(),
            UNHEDGED,
            _FAMILY_DASHES[str(family)],
            customdata=own["theta"],
            hovertemplate="%{y:,.1f} bp at θ = %{customdata:.3g}",
        )
        for family, own in rows.groupby("copula", sort=False)
    ]
    quoted = market_copulas[market_copulas["strategy"] == strategy]
    traces += [
        style.line(
            own["kendalls_tau"],
            own["ftd_spread_bp"],
            str(family).capitalize(),
            _MARKET_COLOURS[str(family)],
            customdata=own["rho"],
            hovertemplate="%{y:,.1f} bp at ρ = %{customdata:.3g}",
        )
        for family, own in quoted.groupby("copula", sort=False)
    ]
    figure = style.figure(traces, _TAU, "FtD spread, bp a year", height=320)
    return figure.add_vline(tau, line_color=UNHEDGED, line_width=1)


def ratios_by_theta(
    dependence: pd.DataFrame, strategy: str, family: str, theta: float
) -> go.Figure:
    """Today's hedge ratio of each name against one family's θ."""
    rows = dependence[(dependence["strategy"] == strategy) & (dependence["copula"] == family)]
    rows = rows[rows["theta"] > 0]
    traces = [
        style.line(own["theta"], own["ratio"], name, colour, dash)
        for name, own, colour, dash in _by_name(rows)
    ]
    figure = style.figure(
        traces, f"{family.capitalize()}'s θ (log scale)", "Ratio today", height=320
    )
    if theta > 0:
        figure.add_vline(theta, line_color=UNHEDGED, line_width=1)
    return figure.update_xaxes(type="log", dtick=1, tickformat="~g", hoverformat=".3g")
