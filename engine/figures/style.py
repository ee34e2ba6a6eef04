"""Colours, units and number formats that every figure and page shares."""

import html
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

# After Okabe and Ito's palette for colour-blind readers, in tones that show on white and on black.
COLOURS = {
    "ee": "#2C86C9",
    "effective_ee": "#56B4E9",
    "pfe": "#D55E00",
    "ene": "#CC79A7",
    "value": "#8A8F98",
    "limit": "#8E6BBF",
    "cva": "#2C86C9",  # CVA is priced on EE, and DVA on ENE.
    "dva": "#CC79A7",
    "fva": "#E69F00",
    "fca": "#E69F00",
    "fba": "#CC79A7",  # It is the same benefit as DVA.
    "colva": "#56B4E9",
    "mva": "#8E6BBF",
    "kva": "#009E73",
    "independent": "#8A8F98",
    "dependent": "#D55E00",  # Wrong-way, correlated or vine, beside independence.
    "gross": "#8A8F98",
    "netted": "#E69F00",
    "collateralised": "#009E73",
}
CATEGORIES = (
    "#2C86C9",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#D55E00",
    "#56B4E9",
    "#8E6BBF",
    "#8A8F98",
)
"""For names, models and other series with no colour of their own."""
BASIS_NAMES = {"gross": "No netting", "netted": "Netted", "collateralised": "After collateral"}
_SCALES = ((1e9, "bn", " billion"), (1e6, "m", " million"), (1e3, "k", " thousand"))


def amount(value: float, digits: int = 3) -> str:
    """1.23m, to so many significant digits."""
    if not math.isfinite(value):
        return "n/a"
    value = float(f"{value:.{digits}g}")
    if abs(value) < 0.005:
        return "0"
    size, suffix = next(((s, short) for s, short, _ in _SCALES if abs(value) >= s), (1.0, ""))
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value) / size)), 0), 2)
    return f"{value / size:,.{decimals}f}{suffix}".replace("-", "−")


def money(value: float, currency: str) -> str:
    """An amount with its currency's code, or "n/a" if it is not finite."""
    return f"{currency} {amount(value)}" if math.isfinite(value) else "n/a"


def percent(share: float) -> str:
    """A share in per cent, with no trailing zeros: 0.975 gives "97.5%"."""
    return f"{100 * share:.6g}%"


def plain(text: str) -> str:
    """Users' text, which Plotly would otherwise read as HTML, LaTeX or a template."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%", "&#37;")


def tint(colour: str, opacity: float) -> str:
    """A "#RRGGBB" colour with an opacity from 0 to 1, as Plotly takes it."""
    red, green, blue = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


@dataclass(frozen=True)
class Unit:
    """The unit of a money axis, such as USD million."""

    size: float
    title: str

    @classmethod
    def of(cls, currency: str, values: Any) -> "Unit":
        """The unit that suits the largest of these amounts."""
        largest = np.nan_to_num(np.abs(np.asarray(values, float))).max(initial=0)
        size, word = next(((s, long) for s, _, long in _SCALES if largest >= s), (1.0, ""))
        return cls(size, currency + word)

    def __call__(self, values: Any) -> Any:
        return np.asarray(values, float) / self.size


def line(x: Any, y: Any, name: str, colour: str, dash: str = "solid", **more: Any) -> go.Scatter:
    """A line in the shared style. `more` goes to `go.Scatter`."""
    style = {"color": colour, "width": 2.5, "dash": dash} | more.pop("line", {})
    return go.Scatter(x=x, y=y, name=name, mode="lines", line=style, **more)


def band(x: Any, low: Any, high: Any, fill: str, name: str | None = None) -> go.Scatter:
    """The shaded area between two lines. It appears in the legend only if it has a name."""
    return go.Scatter(
        x=np.concatenate([x, np.asarray(x)[::-1]]),
        y=np.concatenate([low, np.asarray(high)[::-1]]),
        name=name,
        showlegend=name is not None,
        mode="none",
        fill="toself",
        fillcolor=fill,
        hoverinfo="skip",
    )


def fan_traces(x: Any, rows: Any, unit: Any, colour: str, mean: str) -> list[go.Scatter]:
    """Bands of percentiles, a few paths and the mean. `unit` scales each column."""
    traces = [
        band(x, unit(rows[f"p{low}"]), unit(rows[f"p{100 - low}"]), tint(colour, opacity), name)
        for low, opacity, name in ((1, 0.14, "1–99%"), (5, 0.22, "5–95%"), (25, 0.36, "25–75%"))
    ]
    paths = rows.filter(like="path_")
    for number, name in enumerate(paths):
        label, grey = f"{len(paths.columns)} of the paths", tint(COLOURS["value"], 0.6)
        grouped: dict[str, Any] = {
            "legendgroup": "paths",
            "showlegend": number == 0,
            "hoverinfo": "skip",
        }
        traces.append(line(x, unit(rows[name]), label, grey, line={"width": 1}, **grouped))
    return [*traces, line(x, unit(rows["mean"]), mean, colour, line={"width": 3.5})]


def figure(traces: list[Any], x_title: str | None, y_title: str | None, **layout: Any) -> go.Figure:
    """A figure of these traces in the shared layout, which `layout` overrides."""
    defaults = {
        "height": 370,
        "margin": {"l": 10, "r": 10, "t": 40, "b": 10},
        "legend": {
            "orientation": "h",
            "yanchor": "bottom",
            "y": 1.02,
            "x": 0,
            "traceorder": "normal",
        },
        "showlegend": True,
        "hovermode": "x unified",
        "xaxis": {"title": x_title, "automargin": True},
        "yaxis": {"title": y_title, "hoverformat": ",.3f", "automargin": True},
    }
    return go.Figure(traces, defaults).update_layout(layout)
