"""Figures of exposure. Each takes the rows of one netting set or counterparty."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import (
    BASIS_NAMES,
    COLOURS,
    Unit,
    band,
    fan_traces,
    figure,
    line,
    percent,
    tint,
)
from engine.market.dates import YEAR

_FAR_ABOVE = 5
"""A limit more than so many times the peak PFE would flatten the chart, so it starts hidden."""


def _limit_line(
    rows: pd.DataFrame, limits: pd.DataFrame, unit: Unit, name: str
) -> list[go.Scatter]:
    """A counterparty's rows of `limit_use` as one stepped line, over the dates of `rows`."""
    end = rows["time"].max()
    limits = limits[limits["from_time"] < end]
    if limits.empty:
        return []
    times = np.column_stack([limits["from_time"], limits["to_time"].fillna(end).clip(upper=end)])
    dates = rows["date"].iloc[0] + pd.to_timedelta(np.round(times.ravel() * YEAR), unit="D")
    is_far = limits["limit"].min() > _FAR_ABOVE * rows["pfe"].max() > 0
    name += " (far above: click to show)" if is_far else ""
    levels, visible = unit(limits["limit"]).repeat(2), "legendonly" if is_far else True
    return [line(dates, levels, name, COLOURS["limit"], "dash", hoverinfo="skip", visible=visible)]


def against_limit(
    rows: pd.DataFrame,
    before: pd.DataFrame | None,
    limits: pd.DataFrame,
    currency: str,
    quantile: float,
) -> go.Figure:
    """A counterparty's PFE and EE under its limits, with its PFE `before` an experiment."""
    drawn = rows if before is None else pd.concat([rows, before])
    unit, dates = Unit.of(currency, drawn["pfe"]), rows["date"]
    pfe, error = unit(rows["pfe"]), unit(2 * rows["pfe_se"])
    traces = [
        band(dates, pfe - error, pfe + error, tint(COLOURS["pfe"], 0.25)),
        line(dates, pfe, f"PFE {percent(quantile)}", COLOURS["pfe"]),
        line(dates, unit(rows["ee"]), "EE", COLOURS["ee"]),
        *_limit_line(drawn, limits, unit, "Limit"),
    ]
    if before is not None:
        name = "PFE before the experiment"
        traces.append(line(before["date"], unit(before["pfe"]), name, COLOURS["value"], "dot"))
    return figure(traces, None, unit.title, height=330, yaxis_rangemode="tozero")


def profile(
    rows: pd.DataFrame, currency: str, quantile: float, limits: pd.DataFrame | None = None
) -> go.Figure:
    """Shading spans two standard errors on each side. `limits` are the counterparty's."""
    unit, dates = Unit.of(currency, rows[["pfe", "ee", "ene"]]), rows["date"]
    traces = []
    for column, name, sign in (
        ("pfe", f"PFE {percent(quantile)}", 1),
        ("ee", "EE", 1),
        ("ene", "−ENE", -1),
    ):
        values, error = unit(sign * rows[column]), unit(2 * rows[f"{column}_se"])
        traces.append(band(dates, values - error, values + error, tint(COLOURS[column], 0.25)))
        traces.append(line(dates, values, name, COLOURS[column]))
    traces += [
        line(dates, unit(rows["effective_ee"]), "Effective EE", COLOURS["effective_ee"], "dash"),
        line(
            dates,
            unit(rows["expected_value"]),
            "Expected value",
            COLOURS["value"],
            "dot",
        ),
    ]
    if limits is not None:
        traces += _limit_line(rows, limits, unit, "Counterparty's limit")
    return figure(traces, None, unit.title)


def mitigation(rows: pd.DataFrame, measure: str, label: str, currency: str) -> go.Figure:
    """One measure with no netting, netted, and after collateral. Lines that coincide all show."""
    unit = Unit.of(currency, rows[measure])
    styles = {"gross": ("solid", 5), "netted": ("solid", 2.5), "collateralised": ("dash", 2.5)}
    traces = []
    for basis, (dash, width) in styles.items():
        part = rows[rows["basis"] == basis]
        values, name = unit(part[measure]), BASIS_NAMES[basis]
        traces.append(line(part["date"], values, name, COLOURS[basis], dash, line={"width": width}))
    return figure(traces, None, f"{label}, {unit.title}", yaxis_rangemode="tozero")


def fan(rows: pd.DataFrame, currency: str) -> go.Figure:
    """A fan of the value before collateral through time."""
    unit = Unit.of(currency, rows[["p1", "p99"]])
    traces = fan_traces(rows["date"], rows, unit, COLOURS["netted"], "Expected value")
    return figure(traces, None, f"Value before collateral, {unit.title}")


def distribution(bins: pd.DataFrame, ee: float, pfe: float, currency: str) -> go.Figure:
    """A histogram of the value on one date, with EE and PFE marked."""
    unit = Unit.of(currency, bins[["from", "to"]])
    traces = [
        go.Bar(
            x=unit((part["from"] + part["to"]) / 2),
            y=100 * part["share"],
            width=unit(part["to"] - part["from"]),
            name="Value" if basis == "netted" else "Value less collateral",
            marker_color=tint(COLOURS[str(basis)], 0.65),
        )
        for basis, part in bins.groupby("basis", sort=False)
    ]
    top = [0, 105 * bins["share"].max()]
    traces += [
        line(unit([value, value]), top, name, COLOURS[name.lower()], "dash", hoverinfo="skip")
        for name, value in (("EE", ee), ("PFE", pfe))
    ]
    x_title = f"{unit.title} (above zero, the counterparty owes the bank)"
    return figure(traces, x_title, "% of paths", barmode="overlay", xaxis_hoverformat=",.2f")


def pfe_methods(rows: pd.DataFrame, currency: str, quantile: float) -> go.Figure:
    """PFE before collateral through time, with a line for each of the three methods."""
    unit = Unit.of(currency, rows[["value_plus_add_on", "semi_analytic", "simulation"]])
    dates, grey = rows["date"], COLOURS["value"]
    traces = [
        line(dates, unit(rows["value_plus_add_on"]), "Value plus add-on", grey, "dot"),
        line(dates, unit(rows["semi_analytic"]), "Semi-analytic", grey, "dash"),
        line(dates, unit(rows["simulation"]), "Simulation", COLOURS["pfe"]),
    ]
    title = f"PFE {percent(quantile)} before collateral, {unit.title}"
    return figure(traces, None, title, yaxis_rangemode="tozero")
