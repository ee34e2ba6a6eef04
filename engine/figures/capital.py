"""Figures of Basel capital."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.analyses.capital.parameters import CAPITAL_RATIO
from engine.analyses.capital.regimes import (
    APPROACHES,
    CVA_METHODS,
    EAD_METHODS,
    GENERATIONS,
    REGIMES,
)
from engine.analyses.capital.savings import CHANGES
from engine.figures.style import CATEGORIES, COLOURS, Unit, amount, figure, plain

MOST_SETS = 10
# CVA's own blue is kept for the price, which is not capital.
_PARTS = {
    "default_capital": ("Default capital", CATEGORIES[6]),
    "cva_capital": ("CVA capital", CATEGORIES[1]),
}
_METHOD_COLOURS = dict(zip(EAD_METHODS, (CATEGORIES[i] for i in (7, 3, 2, 0, 7, 3)), strict=True))
_MISSING = "not computed"


def _totals(totals: Any) -> list[str]:
    return [amount(total) if np.isfinite(total) else _MISSING for total in totals]


def _labels(x: Any, y: Any, texts: list[str], position: str) -> go.Scatter:
    hidden = {"showlegend": False, "hoverinfo": "skip", "cliponaxis": False}
    return go.Scatter(x=x, y=y, text=texts, mode="text", textposition=position, **hidden)


def capital_stack(capital: pd.DataFrame, currency: str) -> go.Figure:
    """Capital on the left axis and RWA on the right. An incomplete regime has no bar."""
    regimes = [REGIMES[name] for name in capital["regime"]]
    x = [[GENERATIONS[r.generation] for r in regimes], [APPROACHES[r.approach] for r in regimes]]
    parts = _PARTS | {"floor_top_up": ("Output floor (illustration)", COLOURS["value"])}
    shown = capital[list(parts)].where(capital["capital"].notna())
    tops = shown.sum(axis=1)
    unit, rwa_unit = Unit.of(currency, tops), Unit.of(currency, tops / CAPITAL_RATIO)
    traces = [
        go.Bar(x=x, y=unit(shown[column]), name=name, marker_color=colour)
        for column, (name, colour) in parts.items()
        if column in _PARTS or (shown[column] > 0).any()
    ]
    texts = _totals(tops.where(capital["capital"].notna()))
    traces.append(_labels(x, unit(tops), texts, "top center"))
    traces.append(
        _labels(x, np.zeros(len(tops)), [""] * len(tops), "top center").update(yaxis="y2")
    )
    top = 1.12 * tops.max() or 1.0
    return figure(
        traces,
        None,
        f"Capital, {unit.title}",
        barmode="stack",
        height=400,
        xaxis={"tickangle": 0, "tickfont": {"size": 10}},
        yaxis={"range": [0, top / unit.size]},
        yaxis2={
            "title": f"RWA, {rwa_unit.title}",
            "range": [0, top / CAPITAL_RATIO / rwa_unit.size],
            **{"overlaying": "y", "side": "right", "showgrid": False, "automargin": True},
            "tickmode": "auto",
        },
    )


def ead_bars(ead: pd.DataFrame, currency: str) -> go.Figure:
    """The largest netting sets, under each method."""
    wide = ead.pivot(index="netting_set", columns="method", values="ead")
    top = wide.loc[wide.max(axis=1).nlargest(MOST_SETS).index]
    unit, names = Unit.of(currency, top), list(map(plain, top.index))
    traces = [
        go.Bar(
            x=names,
            y=unit(top[method].fillna(0)),
            name=f"{title} (not computed)" if top[method].isna().all() else title,
            marker_color=_METHOD_COLOURS[method],
            text=np.where(top[method].isna(), "n/a", ""),
            textposition="outside",
            hovertext=_totals(top[method]),
            hoverinfo="text+name",
        )
        for method, title in EAD_METHODS.items()
        if method in top
    ]
    shown = (
        f"The largest {len(top)} of {len(wide):,} netting sets" if len(top) < len(wide) else None
    )
    return figure(traces, shown, f"EAD, {unit.title}", xaxis={"type": "category"})


def _horizontal(names: list[str], rows: pd.DataFrame, parts: Any, currency: str) -> go.Figure:
    unit, known = Unit.of(currency, rows["capital"]), rows["capital"].notna()
    traces = [
        go.Bar(
            y=names,
            x=unit(rows[column].where(known)),
            name=name,
            marker_color=colour,
            orientation="h",
        )
        for column, (name, colour) in parts.items()
    ]
    ends = unit(rows["capital"].fillna(0))
    traces.append(_labels(ends, names, [f" {t}" for t in _totals(rows["capital"])], "middle right"))
    return figure(
        traces,
        f"Capital, {unit.title}",
        None,
        barmode="stack",
        showlegend=len(parts) > 1,
        height=110 + 36 * len(names),
        hovermode="y unified",
        xaxis={"hoverformat": ",.3f", "showgrid": True, "range": [0, 1.12 * ends.max() or 1]},
        yaxis={"type": "category", "autorange": "reversed"},
    )


def charge_title(method: str, ead_method: str) -> str:
    """A CVA charge's name, with the method for EAD if the charge rests on one."""
    if method in ("advanced-2011", "sa-cva"):
        return CVA_METHODS[method]
    return f"{CVA_METHODS[method]}, on {EAD_METHODS[ead_method]}"


def cva_charge_bars(charges: pd.DataFrame, currency: str) -> go.Figure:
    """A bar for the capital under each CVA charge."""
    names = list(map(charge_title, charges["method"], charges["ead_method"]))
    return _horizontal(names, charges, {"capital": _PARTS["cva_capital"]}, currency)


def savings_bars(savings: pd.DataFrame, currency: str) -> go.Figure:
    """Capital under each change of terms, from one regime's rows of capital_savings."""
    return _horizontal([CHANGES[change] for change in savings["change"]], savings, _PARTS, currency)
