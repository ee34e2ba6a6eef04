"""Fitting the vine to a history of default rates and losses."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from engine.dashboard.display import notes_table
from engine.dashboard.vine import (
    Pair,
    Study,
    copula_name,
    history,
    history_notes,
    loss_text,
    results,
    signed,
    with_tau,
)
from engine.dashboard.vine import charts as figures
from pages.ui.book import uploads
from pages.ui.vine import controls as vine_controls
from pages.ui.vine.views import PAIR_FORMATS, PAIR_TITLES, margins_table
from pages.ui.widgets import display, editor

_MOST_PLOTTED = 2000


def inputs() -> None:
    """Draw the uploader and the editor for the loss history."""
    uploads.uploader("Upload a history: year, default rate, and LGD or recovery")
    with st.expander("Edit the history", icon=":material/edit:"):
        editor.edit_table("loss_history")


def _verdict(study: Study, fits: pd.DataFrame, count: int) -> Iterator[str]:
    best = fits.iloc[0]
    yield f"**{copula_name(best.family, best.rotation)}** fits these {count:,} points best."
    if rivals := int((fits["aic"] < best.aic + 2).sum()) - 1:
        yield f"The data cannot tell it from {display.count(rivals, 'other')}, within 2 of its AIC."
    if not math.isfinite(best.wins):
        return
    yield f"It comes first in {best.wins:.0%} of {history.RESAMPLES} resampled histories."
    if best.family == "independence":
        return
    tau, low, high = (signed(best[column], ".2f") for column in ("tau", "tau_low", "tau_high"))
    yield f"Its τ of {tau} could be anywhere from {low} to {high}."
    ends = results.fit_range(study).query("measure == 'es_99' and point != 'fit'")["value"]
    if ends.notna().all():
        low, high = map(loss_text, ends)
        yield f"That moves your ES 99% from {study.scenario.currency} {low} to {high}."


def _use(fit: dict[Any, Any]) -> None:
    nu = round(fit["degrees_of_freedom"], 2) if fit["family"] == "student" else None
    pair = Pair(family=fit["family"], rotation=fit["rotation"], degrees_of_freedom=nu)
    dependent = fit["family"] != "independence"
    vine_controls.change({"pd_lgd": with_tau(pair, round(fit["tau"], 4)) if dependent else Pair()})


def _copulas(study: Study) -> None:
    fits, scenario = results.fits(study), study.scenario
    points = history.observed(scenario, "pd", "lgd")
    years = [row.year for row in scenario.loss_history if (row.lgd, row.recovery) != (None, None)]
    st.markdown(" ".join(_verdict(study, fits, len(points))))
    left, right = st.columns(2)
    with left:
        every = math.ceil(len(points) / _MOST_PLOTTED)
        alt = "LGD against the default rate in each period"
        display.chart(figures.history(years[::every], points[::every]), "vine_history", alt)
    with right:
        alt = "Each family's fitted Kendall's tau, with its bootstrap interval"
        display.chart(figures.fits(fits), "vine_fits", alt)
    by_name = {copula_name(fit["family"], fit["rotation"]): fit for fit in fits.to_dict("records")}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = "Best first. It sets the family, the rotation and τ."
        chosen = st.selectbox("Fit", list(by_name), help=help, width=220)
        unfit = study.settings.root == "ead"
        st.button("Use it for PD–LGD", on_click=_use, args=(by_name[chosen],), disabled=unfit)
    shown = ["family", "rotation", "parameter", "degrees_of_freedom", "tau", "tau_low", "tau_high"]
    display.table(
        fits.assign(family=fits["family"].str.capitalize()),
        "vine_fits",
        [*shown, "upper_tail", "aic", "weight", "wins"],
        formats=PAIR_FORMATS
        | dict.fromkeys(("tau", "tau_low", "tau_high", "aic"), "%.2f")
        | dict.fromkeys(("weight", "wins"), "percent"),
        titles=PAIR_TITLES
        | {"tau_low": "Lowest τ", "tau_high": "Highest τ", "wins": "Comes first"},
    )
    st.caption(
        "A lower AIC is better, and the weight is Akaike's. Resampling treats the periods as "
        "independent of one another. Bad years come in runs, so the true uncertainty is larger."
    )
    display.downloads({"vine_fit_range": results.fit_range(study)})


def view(study: Study) -> None:
    """Draw the copulas and margins fitted to the loss history, or to an illustrative one."""
    inputs()
    if not study.scenario.loss_history:
        sample = study.scenario.edit(loss_history=history.illustrative_history())
        study = replace(study, scenario=sample)
    as_read = [note for note in study.scenario.notes if "the history" in note]
    display.notes(notes_table(history_notes(study)), as_read)
    if results.copula_fits(study):
        _copulas(study)
    st.markdown("**Margins**, best first. Choose one under Margins, and turn on its fit.")
    rows = history.margin_fits(study.scenario)
    more = ["aic", "ks_distance"]
    if rows["note"].any():
        more.append("note")
    margins_table(rows, "vine_margin_fits", more, {"aic": "%.1f", "ks_distance": "%.3f"})
