"""Figures of CVA."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import CATEGORIES, COLOURS, Unit, amount, figure, line, plain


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


def given_default(steps: pd.DataFrame, currency: str) -> go.Figure:
    """Of the one counterparty in `steps`."""
    plain_ee, linked = steps["step_discounted_ee"], steps["step_discounted_ee_given_default"]
    unit = Unit.of(currency, [plain_ee, linked])
    traces = [
        line(steps["date"], unit(plain_ee), "EE", COLOURS["ee"]),
        line(steps["date"], unit(linked), "EE given default", COLOURS["dependent"], "dash"),
    ]
    return figure(traces, None, f"Discounted, {unit.title}", height=320, yaxis_rangemode="tozero")


def waterfall(row: Any, currency: str, *, mirrored: bool, counted: Sequence[str] = ()) -> go.Figure:
    """From a row of an xva table. Mirrored, it is the counterparty's: the bank's DVA is its CVA.

    `counted` names the adjustments to draw, if they are not CVA and DVA alone.
    """
    ours, theirs = ("dva", "cva") if mirrored else ("cva", "dva")
    start = -row["risk_free_value"] if mirrored else row["risk_free_value"]
    moves = [
        ("CVA, independent", -row[f"{ours}_independent"], COLOURS["cva"]),
        ("Wrong-way add-on", row[f"{ours}_independent"] - row[ours], COLOURS["dependent"]),
        ("DVA", row[theirs], COLOURS["dva"]),
    ]
    if counted:
        signs = {name: 1 if name in ("dva", "fba") else -1 for name in counted}
        moves = [(name.upper(), sign * row[name], COLOURS[name]) for name, sign in signs.items()]
    names, sizes, colours = map(list, zip(*moves, strict=True))
    levels = start + np.cumsum([0.0, *sizes])
    unit, ends = Unit.of(currency, levels), ["Risk-free value", "Adjusted value"]
    order = [ends[0], *names, ends[1]]
    bars = go.Bar(x=names, y=unit(sizes), base=unit(levels[:-1]), marker_color=colours, width=0.6)
    bars.update(
        text=[("+" if size > 0 else "") + amount(size) for size in sizes],
        textposition="outside",
        cliponaxis=False,
    )
    marker = {"symbol": "line-ew", "size": 60, "line": {"width": 5, "color": COLOURS["value"]}}
    marks = go.Scatter(x=ends, y=unit(levels[[0, -1]]), mode="markers+text", marker=marker)
    marks.update(
        text=[f"{amount(level, 4)}<br> <br> " for level in levels[[0, -1]]],
        textposition="middle center",
    )
    steps = line(
        [name for pair in pairwise(order) for name in (*pair, None)],
        np.repeat(unit(levels), 3),
        "",
        COLOURS["value"],
        "dot",
        line={"width": 1},
    )
    low, high = unit(np.nanmin(levels)), unit(np.nanmax(levels))
    room = 0.18 * (high - low) or 1.0
    return figure(
        [steps, bars, marks],
        None,
        f"{unit.title} (the axis is cut)",
        showlegend=False,
        hovermode=False,
        xaxis={"categoryorder": "array", "categoryarray": order},
        yaxis_range=[low - room, high + room],
    )


def by_tau(
    rows: pd.DataFrame, values: Any, title: str, now: tuple[float, float] | None
) -> go.Figure:
    """A line for each family. `now` marks the τ and the value in use."""
    rows = rows.assign(value=values)
    traces = [
        line(part["tau"], part["value"], str(family).capitalize(), colour)
        for (family, part), colour in zip(
            rows.groupby("family", sort=False), CATEGORIES, strict=False
        )
    ]
    if now:
        marker = {
            "size": 13,
            "symbol": "diamond-open",
            "line": {"width": 3},
            "color": COLOURS["value"],
        }
        traces.append(
            go.Scatter(x=[now[0]], y=[now[1]], name="In use", mode="markers", marker=marker)
        )
    x_title = "Kendall's τ: right-way to the left of 0, wrong-way to the right"
    return figure(traces, x_title, title)


def by_swing(rows: pd.DataFrame, currency: str) -> go.Figure:
    """CVA against the strength of the link between the hazard rate and the value."""
    unit = Unit.of(currency, rows["cva"])
    trace = line(
        rows["swing"], unit(rows["cva"]), "Hazard rate linked to value", COLOURS["dependent"]
    )
    x_title = "b × the value's standard deviation"
    return figure([trace], x_title, f"CVA, {unit.title}", height=300, yaxis_rangemode="tozero")


def by_correlation(rows: pd.DataFrame, currency: str, x_title: str) -> go.Figure:
    """`x_title` says which correlation it is, and may hold a user's name."""
    unit = Unit.of(currency, rows["cva"])
    trace = line(rows["correlation"], unit(rows["cva"]), "CVA", COLOURS["dependent"])
    return figure(
        [trace], plain(x_title), f"CVA, {unit.title}", height=300, yaxis_rangemode="tozero"
    )


def by_trade(rows: pd.DataFrame, currency: str, most: int = 20) -> go.Figure:
    """The largest contributions, and the rest as one bar."""
    order = rows["cva"].abs().sort_values(ascending=False).index
    top = rows.loc[order[:most]].sort_values("cva", ascending=False)
    names, values = list(map(plain, top["trade_id"])), top["cva"].tolist()
    if len(rows) > most:
        names.append(f"{len(rows) - most:,} other trades ")
        values.append(rows.loc[order[most:], "cva"].sum())
    unit = Unit.of(currency, values)
    colours = [COLOURS["cva" if value > 0 else "collateralised"] for value in values]
    bars = go.Bar(x=names, y=unit(values), marker_color=colours, name="CVA")
    title = f"Allocated CVA, {unit.title}"
    return figure([bars], None, title, showlegend=False, xaxis_type="category")


def attribution(
    rows: pd.DataFrame, figures: Mapping[str, str], adjustment: str, currency: str
) -> go.Figure:
    """For each trade, a bar for each of the columns in `figures`, which gives their titles."""
    unit = Unit.of(currency, rows[list(figures)].to_numpy().ravel())
    bars = [
        go.Bar(
            x=list(map(plain, rows["trade_id"])),
            y=unit(rows[column]),
            name=name,
            marker_color=colour,
        )
        for (column, name), colour in zip(figures.items(), CATEGORIES, strict=False)
    ]
    title = f"{adjustment.upper()}, {unit.title}"
    return figure(bars, None, title, height=300, showlegend=True, xaxis_type="category")


def credit_curves(rows: pd.DataFrame, column: str, title: str) -> go.Figure:
    """In per cent, for the counterparty and the bank."""
    colours, shape = (
        {"Counterparty": "cva", "Bank": "dva"},
        "vh" if column == "hazard_rate" else None,
    )
    traces = [
        line(
            part["time"],
            100 * part[column],
            str(who),
            COLOURS[colours[str(who)]],
            line={"shape": shape},
        )
        for who, part in rows.groupby("party", sort=False)
    ]
    return figure(
        traces, "Years", title, height=300, yaxis_rangemode="tozero", xaxis_hoverformat=".2f"
    )


def own_credit(rows: pd.DataFrame, currency: str) -> go.Figure:
    """CVA, DVA and their difference, against the bank's own 5-year spread."""
    unit, spreads = Unit.of(currency, rows[["cva", "dva"]]), rows["own_spread_bp"]
    traces = [
        line(spreads, unit(rows[name]), name.upper(), COLOURS[name]) for name in ("cva", "dva")
    ]
    traces.append(
        line(spreads, unit(-rows["bcva"]), "DVA − CVA: added to the book", COLOURS["value"], "dash")
    )
    made = figure(traces, "The bank's own 5-year spread, bp", unit.title, xaxis_hoverformat=".0f")
    today = spreads[rows["factor"] == 1].iloc[0]
    return made.add_vline(
        today, line_dash="dot", line_color=COLOURS["value"], annotation_text="Today"
    )
