"""A report's first page: its warnings, its breaches, its largest names, and what has changed."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from engine.analyses.history import trends
from engine.analyses.history.days import Day, History, tightest_limits
from engine.analyses.history.moves import explain_move
from engine.explanations.history import move_sentence
from engine.explanations.notes import ranked
from engine.figures.style import money, percent
from engine.figures.what_if import signed
from engine.report import capital_chapter, chapters
from engine.report.parts import Finding, Heading, Parts, Remark, largest, table
from engine.report.results import Results
from engine.scenario import InputError
from engine.scenario.faults import listing, shorten
from engine.scenario.left_out import left_out_summary

Earlier = Callable[[], History | None]
"""Gives the days that lead up to the report's, if any are known. It is called only if needed."""
_MOST_NAMES, _MOST_BREACHES, _MOST_WARNINGS = 5, 5, 5


def _names(names: Any) -> str:
    return listing(map(shorten, names), "and", _MOST_NAMES)


def warnings(results: Results) -> Iterator[str]:
    """The sentences that a reader must see before relying on the figures."""
    tables = results.tables
    if results.refused:
        titles = listing(map(chapters.title, results.refused), "and")
        yield f"This report is incomplete: {titles} could not be computed."
    if left_out := left_out_summary(results.scenario.left_out):
        yield left_out
    for name in results.analyses:
        if failure := results.failure(name):
            yield chapters.title(name) + failure.removeprefix(name)
    if results.scenario.positions and "exposure" in results.analyses:
        yield "Positions count in capital, but not in the book's value, PFE, CVA or DVA."
    xva = tables.get("counterparty_xva")
    if xva is not None and len(blank := xva.loc[xva["cva"].isna(), "counterparty"]):
        yield f"The book has no total CVA, since a credit input is missing for {_names(blank)}."
    lines = [line for line in ranked(results.notes) if line.is_warning]
    yield from map(str, lines[:_MOST_WARNINGS])
    if len(lines) > _MOST_WARNINGS:
        yield f"Assumptions and notes gives all {len(lines):,} warnings on the inputs."


def _breach(name: str, row: Any, currency: str, ages: dict[str, str]) -> str:
    band = "" if row["band"] == "all dates" else f" ({row['band']})"
    used = f", at {row['use']:.0%} of it" if math.isfinite(row["use"]) else ""
    age = f" The breach {ages[name]}." if name in ages else ""
    return (
        f"{shorten(name)} is {money(-row['headroom'], currency)} over its PFE limit of "
        f"{money(row['limit'], currency)}{band}{used}.{age}"
    )


def _ages(history: History | None) -> dict[str, str]:
    spells = trends.breaches(history).query("status == 'open'") if history else pd.DataFrame()
    return {row["counterparty"]: trends.age_in_words(row) for row in spells.to_dict("records")}


def _unmeasured(names: Any) -> str:
    return f"The limits of {_names(names)} could not be tested in full."


def limit_sentences(day: Day, history: History | None) -> Iterator[str]:
    """One for each counterparty in breach on this day, and one for the limits left untested."""
    rows, ages = day.figures.counterparties.set_index("counterparty"), _ages(history)
    for name, row in rows[rows["status"] == "breach"].iterrows():
        yield _breach(str(name), row, day.book.currency, ages)
    if len(unmeasured := rows.index[rows["status"] == "unmeasured"]):
        yield _unmeasured(unmeasured)


def _limits(results: Results, history: History | None) -> Parts:
    yield Heading("Limits")
    scenario, use = results.scenario, results.tables.get("limit_use")
    if not scenario.pfe_limits:
        yield Finding("No PFE limits are set.")
        return
    if use is None:
        yield Finding("The PFE limits were not tested, since their chapter is left out.", True)
        return
    limits, ages = tightest_limits(use), _ages(history)
    over = limits[limits["status"] == "breach"]
    for name, row in over.head(_MOST_BREACHES).iterrows():
        when = f" PFE first passes the limit on {row['first_breach']:%d %b %Y}."
        if -row["headroom"] < 2 * row["peak_pfe_se"]:
            when += " The excess is within two standard errors."
        yield Finding(_breach(str(name), row, scenario.currency, ages) + when, True)
    if len(more := over.index[_MOST_BREACHES:]):
        yield Finding(f"Also over a limit: {_names(more)}.", True)
    if len(unmeasured := use.loc[use["status"] == "unmeasured", "counterparty"].unique()):
        yield Finding(_unmeasured(unmeasured), True)
    elif over.empty and len(limits):
        yield Finding("No limit is breached.")
    if len(near := limits[limits["status"] == "near"]):
        shares = (f"{shorten(str(name))} ({used:.0%})" for name, used in near["use"].items())
        yield Finding(f"Near a limit: {listing(shares, 'and', _MOST_NAMES)}.")
    traded = results.tables.get("counterparty_summary", use)["counterparty"]
    if len(unlimited := traded[~traded.isin(limits.index)]):
        yield Finding(f"No limit is set for {_names(unlimited)}.")


def _largest_names(results: Results) -> Parts:
    """By the first of peak PFE, CVA and default capital that the report has."""
    tables, parts = results.tables, []
    for name, columns in (
        ("counterparty_summary", ["current_exposure", "peak_pfe"]),
        ("counterparty_xva", ["cva"]),
    ):
        if name in tables:
            parts.append(tables[name].set_index("counterparty")[columns])
    if (sets := tables.get("default_capital")) is not None:
        worked = sets[sets["regime"] == capital_chapter.worked_regime(tables).name]
        sums = worked.groupby("counterparty", sort=False)[["ead", "capital"]].sum(skipna=False)
        parts.append(sums.rename(columns={"capital": "default_capital"}))
    if not parts or (rows := pd.concat(parts, axis=1)).empty:
        return
    titles = {
        "peak_pfe": f"peak PFE at {percent(results.scenario.simulation.quantile)}",
        "cva": "CVA",
        "default_capital": "default capital",
    }
    by = next(column for column in titles if column in rows)
    top = largest(rows.reset_index(), by, _MOST_NAMES)
    some = f"The largest {len(top)} of {len(rows):,}" if len(top) < len(rows) else "Ranked"
    yield Heading("Largest counterparties")
    yield from table("", top, f"{some} by {titles[by]}, in {results.scenario.currency}")


def _changes(history: History | None) -> Parts:
    if history is None:
        yield Heading("Changes")
        yield Finding("No earlier day of this book was given, so there is nothing to compare with.")
        return
    start, end = history.days[-2:]
    yield Heading(f"Changes since {start.date:%d %b %Y}")
    if history.illustrative:
        yield Remark("The earlier days are illustrative: they are made from the example itself.")
    spells = trends.breaches(history)
    if len(cured := spells.loc[spells["ended"] == pd.Timestamp(end.date), "counterparty"]):
        yield Finding(f"No longer in breach: {_names(cured)}.")
    try:
        move = explain_move(start, end)
    except InputError as error:
        yield Finding(f"The move cannot be explained. {error.faults[0]}", True)
        return
    if move.book.empty:
        yield Finding("No input has changed.")
        return
    for column, title in (("cva", "CVA"), ("capital", "Capital")):
        old, new = (day.figures.totals[column] for day in (start, end))
        yield Finding(move_sentence(title, old, new, move.book, column, end.book.currency))
    by_name = move.counterparties.groupby("counterparty")["peak_pfe_effect"].sum()
    if len(moved := by_name[by_name != 0].sort_values(key=abs, ascending=False).head(3)):
        names = (f"{shorten(str(name))} ({signed(change)})" for name, change in moved.items())
        yield Finding(f"Peak PFE moved most for {listing(names, 'and')}.")
    shown = "step npv_effect largest_pfe_effect cva_effect cva_effect_se capital_effect"
    rows = move.book[shown.split()].rename(columns={"step": "cause"})
    rows = rows[(rows.filter(regex="_effect$") != 0).any(axis=1)]
    yield from table("", rows, f"What each cause did, in {end.book.currency}")
    yield from (Remark(str(line)) for line in ranked(move.notes))


def findings(results: Results, earlier: Earlier) -> Parts:
    """What follows the totals and the warnings. Limits and changes need a simulated book."""
    is_simulated = bool(results.scenario.trades) and not results.analyses.keys().isdisjoint(
        ("exposure", "xva", "what_if")
    )
    history = earlier() if is_simulated else None
    if is_simulated:
        yield from _limits(results, history)
    yield from _largest_names(results)
    if is_simulated:
        yield from _changes(history)
