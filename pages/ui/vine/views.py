"""The vine's headline figures and views."""

import math
from collections.abc import Callable, Iterable

import pandas as pd
import streamlit as st

from engine.dashboard.display import measure_name
from engine.dashboard.vine import (
    Study,
    loss_text,
    pair_name,
    preset_name,
    preset_of,
    results,
    signed,
)
from engine.dashboard.vine import charts as figures
from pages.ui.session import state
from pages.ui.widgets import display, labels
from pages.ui.widgets.display import Headline

_HEADLINES = {
    "mean": "The expected loss: the vine's CVA. It does not enter the CVA page's figures.",
    "std": "How widely the loss varies about its mean.",
    "var_99": "The loss that is exceeded in 1 draw in 100.",
    "var_99.9": "The loss that is exceeded in 1 draw in 1,000.",
    "es_99.9": "Expected shortfall: the mean of the worst 0.1% of losses.",
}
PAIR_TITLES = {
    "rotation": "Rotation, °",
    "degrees_of_freedom": "ν",
    "tau": "τ",
    "implied_tau": "Unconditional τ",
}
PAIR_FORMATS = dict.fromkeys(("parameter", "tau", "implied_tau"), "%.3f") | {
    "degrees_of_freedom": "%.1f",
    "lower_tail": "%.2f",
    "upper_tail": "%.2f",
}
MARGIN_TITLES = {"a": "a", "b": "b", "mu": "μ", "sigma": "σ", "rho": "ρ"}


def by_measure(summary: pd.DataFrame, dependence: str) -> pd.DataFrame:
    """The summary's rows for "vine" or for "independent", indexed by measure."""
    return summary[summary["dependence"] == dependence].set_index("measure")


def amounts(values: "pd.Series[float]", names: Iterable[str]) -> dict[str, str]:
    """One format for these columns, with four digits in the smallest of the values."""
    least = values[values > 0].min()
    decimals = min(max(3 - math.floor(math.log10(least)), 0), 12) if least > 0 else 0
    return dict.fromkeys(names, labels.money(decimals))


def headlines(summary: pd.DataFrame) -> None:
    """Draw the vine's loss measures, each with its standard error and its uplift."""
    rows, currency = by_measure(summary, "vine").to_dict("index"), state.scenario().currency

    def headline(measure: str, help: str) -> Headline:
        row = rows[measure]
        if not math.isfinite(row["value"]):
            return Headline(measure_name(measure), "n/a", help, "see the note below")
        footnote = (
            f"± {loss_text(row['value_se'], 2)} standard error  \n"
            f"**{signed(row['uplift'], '+.1%')}** on independence"
        )
        value = f"{currency} {loss_text(row['value'])}"
        return Headline(measure_name(measure), value, help, footnote)

    display.headlines(*(headline(measure, help) for measure, help in _HEADLINES.items()))


def basis(study: Study) -> None:
    """What the figures rest on, in a line."""
    words = []
    for variable, margin in zip(("pd", "lgd", "ead"), study.model.margins, strict=True):
        mean = study.moments(variable)[0]
        size = f"{study.scenario.currency} {loss_text(mean)}" if variable == "ead" else None
        law = {"exposure": "as simulated", "vasicek": "Vasicek"}.get(
            margin.NAME, margin.NAME.replace("-", " ")
        )
        words.append(f"{variable.upper()} {law}, mean {size or f'{100 * mean:.3g}%'}")
    text = "; ".join(words) + "."
    if study.link:
        text += f" Default within {study.link.horizon:.2f} years."
    if state.scenario().vine is None:
        display.preset(f"this scenario has no vine, so an illustrative one stands in. {text}")
    elif preset_of(study.settings):
        display.preset(f"its τ are illustrative. {text}")
    else:
        st.caption(text)


def _loss(study: Study) -> None:
    currency, summary = study.scenario.currency, results.summary(study)
    shape, tail = results.distribution(study), results.tail(study)
    left, right = st.columns(2)
    with left:
        alt = "The distribution of the loss, under the vine and under independence"
        display.chart(figures.distribution(shape, currency), "vine_distribution", alt)
    with right:
        alt = "The loss that is exceeded with each probability, under the vine and independence"
        display.chart(figures.tail(tail, currency), "vine_tail", alt)
    vine, independent = by_measure(summary, "vine"), by_measure(summary, "independent")
    rows = pd.DataFrame(
        {
            "value": vine["value"],
            "value_reach": vine["high"] - vine["value"],
            "independent": independent["value"],
            "independent_reach": independent["high"] - independent["value"],
            "uplift": vine["uplift"],
            "uplift_reach": vine["uplift_high"] - vine["uplift"],
        }
    )
    names = {"value": "Vine", "independent": "Independent", "uplift": "Uplift"}
    formats = amounts(summary["value"], rows.columns)
    display.table(
        rows.rename(index=measure_name).reset_index(),
        "vine_against_independence",
        formats=formats | dict.fromkeys(("uplift", "uplift_reach"), "percent"),
        titles=names | {f"{column}_reach": f"{name} ±" for column, name in names.items()},
    )
    from_book = study.settings.ead.distribution == "exposure"
    paths = ", and not of the exposure's paths" if from_book else ""
    st.caption(
        f"Each ± and the shading are 95% confidence intervals for the sampling error of "
        f"{study.samples:,} draws{paths}. "
        "The histogram's legend counts the draws that are off its left edge."
    )
    display.downloads({"vine_summary": summary, "vine_distribution": shape, "vine_tail": tail})


def _structure(study: Study) -> None:
    pairs, margins = results.pairs(study), results.margins(study)
    display.chart(figures.diagram(pairs), "vine_diagram", "The vine's two trees and three copulas")
    third = next(row for row in pairs.to_dict("records") if "_given_" in row["pair"])
    first, second, _, root = third["pair"].upper().split("_")
    st.caption(
        f"Tree 2 sets how {first} and {second} move together once {root} is known (τ = "
        f"{signed(third['tau'], '.2f')}). Both also follow {root}, so when it is not known their "
        f"τ is {signed(third['implied_tau'], '.2f')}. A tail's figure is the chance that one "
        "variable is extreme when the other is."
    )
    named = pairs.assign(pair=pairs["pair"].map(pair_name), family=pairs["family"].str.capitalize())
    display.table(named, "vine_pairs", formats=PAIR_FORMATS, titles=PAIR_TITLES)
    margins_table(margins, "vine_margins", ["share_capped"], {"share_capped": "percent"})


def margins_table(rows: pd.DataFrame, name: str, more: list[str], formats: dict[str, str]) -> None:
    """Draw a table of margins with the parameters that they use, then the columns in `more`."""
    numbers = [column for column in ("mean", "std", *MARGIN_TITLES) if rows[column].notna().any()]
    display.table(
        rows.assign(variable=rows["variable"].str.upper()),
        name,
        ["variable", "distribution", *numbers, *more],
        formats=dict.fromkeys(numbers, "%,.4f") | formats,
        titles=MARGIN_TITLES,
    )


def _pairs(study: Study) -> None:
    sample = results.sample(study)
    alt = "Each pair of PD, LGD and EAD, on the uniform scale and on its own"
    display.chart(figures.pair_plots(sample, study.scenario.currency), "vine_pair_plots", alt)
    st.caption(
        f"{len(sample):,} draws. The top row is the dependence alone: each variable's rank, from 0 "
        "to 1. The bottom row adds the margins."
    )
    display.chart_data(sample, "vine_sample")


def _wide(rows: pd.DataFrame, by: str, value: str, name: Callable[[str], str]) -> pd.DataFrame:
    """A row for each measure, and a column for each value of `by`."""
    groups = rows.set_index("measure").groupby(by, sort=False)
    return pd.DataFrame({name(str(key)): group[value] for key, group in groups})


def _side_by_side(study: Study, name: str, wide: pd.DataFrame, *, with_total: bool) -> None:
    summary = results.summary(study)
    wide.insert(0, "Independent", by_measure(summary, "independent")["value"])
    if with_total:
        wide["Vine"] = by_measure(summary, "vine")["value"]
    display.table(
        wide.rename(index=measure_name).reset_index(),
        name,
        formats=amounts(summary["value"], wide.columns),
        titles={column: column for column in wide.columns},
    )


def _attribution(study: Study) -> None:
    rows = results.attribution(study)
    alt = "The uplift over independence that each pair causes, by measure"
    display.chart(figures.attribution(rows), "vine_attribution", alt)
    wide = _wide(rows, "pair", "contribution", lambda key: f"+ {pair_name(key)}")
    _side_by_side(study, "vine_uplift_by_pair", wide, with_total=True)
    st.caption(
        "Pairs reinforce one another, so each one's effect is averaged over the six orders of "
        "switching them on (its Shapley value). The three add up to the whole uplift."
    )
    display.chart_data(rows, "vine_attribution")


def _presets(study: Study) -> None:
    rows = results.presets(study)
    alt = "The uplift over independence under each of the four presets"
    display.chart(figures.presets(rows), "vine_presets", alt)
    wide = _wide(rows, "preset", "value", lambda name: preset_name(name.removesuffix("-frank")))
    _side_by_side(study, "vine_presets_side_by_side", wide, with_total=False)
    st.caption(
        "On your margins. Each is named by its families for PD–LGD "
        "(τ 0.5) and LGD–EAD given PD (τ 0.2 if Gaussian). PD–EAD is always Frank (τ 0.4). "
        "Kimura (2015) gives the families but not their parameters, so these τ are illustrative. "
        "The thesis puts the mean 35% to 94% above independence. Whiskers are 95% intervals."
    )
    display.chart_data(rows, "vine_presets")


TABS: dict[str, dict[str, Callable[[Study], None]]] = {
    "Loss": {"Loss": _loss},
    "The vine": {"Trees": _structure, "Pair plots": _pairs},
    "Uplift by pair": {"Uplift by pair": _attribution},
    "Four presets": {"Four presets": _presets},
}
