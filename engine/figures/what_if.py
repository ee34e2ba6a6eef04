"""Figures of changes: against a baseline, under stress, against limits and to each risk factor."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.figures.counterparties import MOST_BARS
from engine.figures.style import CATEGORIES, COLOURS, Unit, amount, figure, line, percent, plain

FIGURES = {"cva": "CVA", "dva": "DVA", "capital": "Capital", "largest_pfe": "Largest PFE"}
RISKS = {
    "spread_delta": "Credit spread",
    "rate_delta": "Zero rate",
    "rate_vega": "Rate volatility",
    "fx_delta": "Exchange rate",
    "fx_vega": "FX volatility",
    "equity_delta": "Equity price",
    "equity_vega": "Equity volatility",
}
_RISE, _FALL, _GREY = COLOURS["pfe"], COLOURS["collateralised"], COLOURS["value"]
_STATUS = {
    "breach": ("Breach", _RISE),
    "near": ("Over 90% used", COLOURS["netted"]),
    "within": ("Within", COLOURS["ee"]),
}


def signed(value: float) -> str:
    """An amount as text, with a plus sign if it is positive."""
    text = amount(value)
    return f"+{text}" if value > 0 and text != "0" else text


def pfe_against(
    before: pd.DataFrame,
    after: pd.DataFrame,
    limits: pd.DataFrame,
    names: Sequence[str],
    currency: str,
    quantile: float,
) -> go.Figure:
    """One counterparty's PFE before and after a change, under its limits."""
    unit = Unit.of(currency, [*before["pfe"], *after["pfe"], *limits["limit"]])
    traces = [
        line(before["time"], unit(before["pfe"]), names[0], _GREY, "dot"),
        line(after["time"], unit(after["pfe"]), names[1], COLOURS["pfe"]),
    ]
    end = max(before["time"].max(), after["time"].max())
    if len(limits := limits[limits["from_time"] < end]):
        ends = np.column_stack([limits["from_time"], limits["to_time"].fillna(end).clip(upper=end)])
        levels = unit(limits["limit"]).repeat(2)
        traces.append(
            line(ends.ravel(), levels, "Limit", COLOURS["limit"], "dash", hoverinfo="skip")
        )
    title = f"PFE {percent(quantile)}, {unit.title}"
    return figure(
        traces, "Years", title, yaxis={"rangemode": "tozero"}, xaxis={"hoverformat": ".2f"}
    )


def effects(
    labels: Sequence[str], values: "pd.Series[float]", title: str, currency: str
) -> go.Figure:
    """A bar for each change, rises and falls in their own colours."""
    unit = Unit.of(currency, values)
    low, high = np.nanmin([0, *unit(values)]), np.nanmax([0, *unit(values)])
    room = 0.15 * (high - low) or 1
    bars = go.Bar(
        y=list(map(plain, labels)),
        x=unit(values),
        text=list(map(signed, values)),
        textposition="outside",
        orientation="h",
        marker_color=np.where(values > 0, _RISE, _FALL),
        hoverinfo="skip",
    )
    return figure(
        [bars],
        f"{title}, {unit.title}",
        None,
        height=90 + min(38, 480 // max(len(values), 1)) * max(len(values), 2),
        margin={"t": 10},
        showlegend=False,
        xaxis={"showgrid": True, "zeroline": True, "range": [low - room * (low < 0), high + room]},
        yaxis={"type": "category", "autorange": "reversed"},
    )


def limit_bars(use: pd.DataFrame) -> go.Figure:
    """The most used limits."""
    top = use.dropna(subset="use").sort_values("use", ascending=False).head(MOST_BARS)
    bands = top["band"].where(top["band"] != "all dates")
    top = top.assign(label=(top["counterparty"] + (", " + bands).fillna("")).map(plain))
    traces = [
        go.Bar(
            y=rows["label"],
            x=100 * rows["use"],
            customdata=rows[["counterparty"]],
            name=name,
            orientation="h",
            marker_color=colour,
            texttemplate="%{x:.0f}%",
            textposition="auto",  # Outside, a figure just under 100% would meet the line.
            insidetextanchor="start",
            cliponaxis=False,
            hoverinfo="none",  # Unlike "skip", this leaves the bar open to a click.
        )
        for status, (name, colour) in _STATUS.items()
        if len(rows := top[top["status"] == status])
    ]
    shown = f" (the most used {len(top)} of {len(use):,})" if len(top) < len(use) else ""
    order = {"categoryorder": "array", "categoryarray": list(top["label"])}
    return figure(
        traces,
        f"Peak PFE, % of the limit{shown}",
        None,
        height=120 + 28 * max(len(top), 2),
        barmode="overlay",
        xaxis={"showgrid": True, "range": [0, 112 * max([1, *top["use"]])]},
        yaxis={"type": "category", "autorange": "reversed", **order},
    ).add_vline(100, line={"color": _GREY, "dash": "dash"})


def by_tenor(rows: pd.DataFrame, title: str, currency: str) -> go.Figure:
    """A group of bars for each tenor, with two standard errors either side."""
    unit = Unit.of(currency, rows["cva_effect"])
    traces = [
        go.Bar(
            x=own["tenor"],
            y=unit(own["cva_effect"]),
            error_y={"array": 2 * unit(own["cva_effect_se"]), "color": _GREY, "thickness": 1},
            name=plain(str(name)) or "Credit spreads",
            marker_color=CATEGORIES[number % len(CATEGORIES)],
        )
        for number, (name, own) in enumerate(rows.groupby("name", sort=False))
    ]
    return figure(traces, "Tenor", f"{title}, {unit.title}", height=320, xaxis={"type": "category"})


def by_quote(rows: pd.DataFrame, title: str, currency: str) -> go.Figure:
    """A bar for each quote, with two standard errors either side, grouped by curve or name.

    Of many groups, those with the largest effects are drawn.
    """
    groups = rows["name"].where(
        rows["instrument"] == "CDS", rows["name"] + " " + rows["instrument"]
    )
    largest = rows["cva_effect"].abs().groupby(groups).sum().nlargest(len(CATEGORIES)).index
    rows, groups = rows[groups.isin(largest)], groups[groups.isin(largest)]
    unit = Unit.of(currency, rows["cva_effect"])
    traces = [
        go.Bar(
            x=own.index,
            y=unit(own["cva_effect"]),
            error_y={"array": 2 * unit(own["cva_effect_se"]), "color": _GREY, "thickness": 1},
            name=plain(str(group)),
            marker_color=colour,
        )
        for (group, own), colour in zip(rows.groupby(groups, sort=False), CATEGORIES, strict=False)
    ]
    labels = list(map(plain, rows["tenor"].where(rows["tenor"] != "", rows["name"])))
    axis = {"type": "category", "tickvals": rows.index, "ticktext": labels}
    return figure(traces, None, f"{title}, {unit.title}", height=280, showlegend=True, xaxis=axis)


def hedged_capital(
    rows: pd.DataFrame, plans: dict[str, str], methods: dict[str, str], currency: str
) -> go.Figure:
    """Bars of CVA capital under each charge, with a colour for each plan of hedges."""
    unit = Unit.of(currency, rows["cva_capital"])
    traces = [
        go.Bar(
            x=own["cva_method"].map(methods),
            y=unit(own["cva_capital"]),
            name=plans[str(plan)],
            text=list(map(amount, own["cva_capital"])),
            textposition="outside",
            cliponaxis=False,
            marker_color=(_GREY, *CATEGORIES)[number],
        )
        for number, (plan, own) in enumerate(rows.groupby("plan", sort=False))
    ]
    return figure(traces, None, f"CVA capital, {unit.title}", height=320)
