"""One path of the first-to-default hedge, as four panels over time."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from engine.analyses.tables import Tables
from engine.figures import style
from engine.runtime.arrays import FloatArray
from engine.scenario.ftd import FTD

UNHEDGED, HEDGED = style.COLOURS["gross"], style.CATEGORIES[6]
"""The first-to-default swap alone, and with its hedge."""
_CDSS, _BOND = "#BFA8E0", "#A67C52"
_NAME_COLOURS = style.CATEGORIES[:6]
_DASHES = ("solid", "dash", "dot")
_WIDE_RANGE = 30


def name_style(index: int) -> tuple[str, str]:
    """A name's colour and dash."""
    turn, place = divmod(index, len(_NAME_COLOURS))
    return _NAME_COLOURS[place], _DASHES[turn % len(_DASHES)]


@dataclass(frozen=True)
class Series:
    """One line of a panel, with a value for each time."""

    name: str
    values: FloatArray
    colour: str
    dash: str = "solid"


@dataclass(frozen=True)
class Panel:
    """One chart of the live view. `log` gives it a logarithmic scale."""

    title: str
    decimals: int
    series: list[Series]
    log: bool = False


def panels(tables: Tables, strategy: str) -> tuple[FloatArray, list[Panel]]:
    """The path's times, and what is drawn over them."""
    book, swaps = (
        tables[name][tables[name]["strategy"] == strategy]
        for name in ("ftd_path_book", "ftd_path_swaps")
    )
    names = list(tables["ftd_path_defaults"]["name"])

    def of(name: str, column: str) -> FloatArray:
        return np.asarray(swaps.loc[swaps["name"] == name, column], float)

    def by_name(column: str) -> list[Series]:
        return [Series(name, of(name, column), *name_style(i)) for i, name in enumerate(names)]

    def share(column: str) -> FloatArray:
        return np.asarray(100 * book[column], float)

    spreads = [*by_name("spread_bp"), Series(FTD, of(FTD, "spread_bp"), UNHEDGED, "dash")]
    wide = swaps["spread_bp"].max() > _WIDE_RANGE * spreads[-1].values[0]
    holdings = [
        Series("Cash", share("cash"), HEDGED),
        Series("CDSs", share("cds_value"), _CDSS),
        *([Series("Bond", share("bond_value"), _BOND, "dot")] if strategy == "III" else []),
        Series("FtD sold", share("ftd_value"), UNHEDGED, "dash"),
    ]
    pnl = [
        Series("Unhedged", share("unhedged_pnl"), UNHEDGED),
        Series("Hedged", share("hedged_pnl"), HEDGED),
    ]
    return book["time"].to_numpy(float), [
        Panel("Fair spreads, bp a year" + (" (log scale)" if wide else ""), 0, spreads, bool(wide)),
        Panel("P&L with interest, % of notional", 2, pnl),
        Panel("CDS protection held, per unit of FtD", 3, by_name("ratio")),
        Panel("The seller's book, % of notional", 2, holdings),
    ]


def path(tables: Tables, strategy: str) -> go.Figure:
    """The whole path at once, for a report."""
    t, drawn = panels(tables, strategy)
    titles = [each.title for each in drawn]
    figure = make_subplots(2, 2, shared_xaxes="all", subplot_titles=titles, vertical_spacing=0.12)
    for index, panel in enumerate(drawn):
        place = {"row": index // 2 + 1, "col": index % 2 + 1}
        for each in panel.series:
            values = np.where(each.values < 1, np.nan, each.values) if panel.log else each.values
            line = style.line(t, values, style.plain(each.name), each.colour, each.dash)
            figure.add_trace(line.update(showlegend=index != 2), **place)
        figure.update_yaxes(type="log" if panel.log else "linear", **place)
    figure.update_xaxes(title="Years", row=2)
    margin = {"l": 10, "r": 10, "t": 40, "b": 10}
    return figure.update_layout(height=560, margin=margin, hovermode="x unified")
