"""Figures of the closed forms for wrong-way risk."""

import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import COLOURS, figure, line

_CASES = {
    "independent": ("Independent: a strip of swaptions", COLOURS["independent"], "solid"),
    "copula": ("With the copula", COLOURS["dependent"], "solid"),
    "comonotonic": ("Comonotonic bound", COLOURS["dependent"], "dot"),
}
CVA_BP = "CVA, bp of notional"


def by_case(rows: pd.DataFrame, column: str, title: str) -> go.Figure:
    """Cherubini's CVA against one column, with a line for each kind of dependence."""
    traces = [
        line(part[column], part["cva_bp"], *_CASES[str(case)]).update(mode="lines+markers")
        for case, part in rows.groupby("dependence", sort=False)
    ]
    return figure(traces, title, CVA_BP, yaxis_rangemode="tozero")


def forward_exposure(rows: pd.DataFrame) -> go.Figure:
    """The forward's PFE, EE and ENE through time, in per cent of notional.

    Dashed lines are conditional on default.
    """
    t = rows["time"]
    traces = [
        line(t, 100 * rows["pfe"], "PFE", COLOURS["pfe"]),
        line(t, 100 * rows["ee"], "EE", COLOURS["ee"]),
        line(t, 100 * rows["ee_given_default"], "EE given default", COLOURS["ee"], "dash"),
        line(t, -100 * rows["ene"], "−ENE", COLOURS["ene"]),
    ]
    if (rows["ene_given_default"] != rows["ene"]).any():
        name = "−ENE given the bank's default"
        traces.append(line(t, -100 * rows["ene_given_default"], name, COLOURS["ene"], "dash"))
    return figure(traces, "Years", "% of notional")


def forward_by_rho(rows: pd.DataFrame) -> go.Figure:
    """The forward's CVA against the correlation ρ, in per cent of notional."""
    traces = [
        line(rows["rho"], 100 * rows["cva"], "CVA", COLOURS["dependent"]),
        line(
            rows["rho"],
            100 * rows["cva_independent"],
            "Independent",
            COLOURS["independent"],
            "dash",
        ),
    ]
    return figure(traces, "Correlation ρ", "% of notional", yaxis_rangemode="tozero")
