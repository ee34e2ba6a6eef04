"""A report's chapters, in order."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from engine.analyses.capital.regimes import EAD_METHODS
from engine.analyses.tables import Tables
from engine.explanations.notes import ranked
from engine.figures import titles
from engine.figures.style import amount, money, percent
from engine.report import (
    backtest_chapter,
    book_chapters,
    capital_chapter,
    cells,
    credit_chapters,
    model_chapters,
    record,
    what_if_chapters,
)
from engine.report.parts import Heading, Part, Parts, Remark, Table, table
from engine.report.results import Results
from engine.scenario import Scenario

MOST_INPUT_ROWS = 80
_MOST_INPUT_COLUMNS = 9
_MOST_NOTES = 100

_Writer = Callable[[Scenario, Tables], Parts]
WRITERS: dict[str, tuple[str, _Writer]] = {
    "calibration": ("Calibration", book_chapters.calibration),
    "credit": ("Credit curves", credit_chapters.credit),
    "exposure": ("Exposure", book_chapters.exposure),
    "xva": ("CVA", book_chapters.xva),
    "capital": ("Basel capital", capital_chapter.capital),
    "what_if": ("Limits and stresses", what_if_chapters.what_if),
    "sensitivities": ("Sensitivities and hedges", what_if_chapters.sensitivities),
    "attribution": ("Attribution to trades", book_chapters.attribution),
    "backtest": ("Backtest", backtest_chapter.backtest),
    "model_risk": ("Model risk", model_chapters.model_risk),
    "replay": ("Model risk through history", model_chapters.replay),
    "vine": ("Vine CVA", credit_chapters.vine),
    "ftd": ("First-to-default", credit_chapters.ftd),
    "portfolio": ("Economic capital", credit_chapters.portfolio),
}


@dataclass(frozen=True)
class Chapter:
    """A chapter's title and parts, and the address by which links reach it."""

    address: str
    title: str
    parts: list[Part]


def _tables_alone(_: Scenario, tables: Tables) -> Parts:
    """For an analysis that has no writer of its own."""
    for name, rows in tables.items():
        if not name.endswith("_notes"):
            yield from table(name, rows, titles.title(name), mixed=True)


def title(analysis: str) -> str:
    """The title of an analysis's chapter."""
    return WRITERS[analysis][0] if analysis in WRITERS else titles.title(analysis)


def headlines(results: Results) -> Iterator[tuple[str, str, str]]:
    """A label, a figure, and how exact it is."""
    tables, currency = results.tables, results.scenario.currency

    def figure(label: str, value: float, basis: str, error: float = 0.0) -> tuple[str, str, str]:
        basis = f"± {amount(error, 2)} standard error" if error > 0 else basis
        return label, money(value, currency), basis if math.isfinite(value) else "see its chapter"

    if (parties := tables.get("counterparty_summary")) is not None:
        yield figure("Book value", parties["npv"].sum(), "today")
        yield figure("Current exposure", parties["current_exposure"].sum(), "today")
        top = parties.sort_values("peak_pfe").iloc[-1]
        label = f"Largest PFE {percent(results.scenario.simulation.quantile)}"
        yield figure(label, top["peak_pfe"], "to one counterparty", top["peak_pfe_se"])
    if "xva_total" in tables and len(tables["xva_total"]):
        total = tables["xva_total"].iloc[0]
        for name in ("cva", "dva"):
            yield figure(name.upper(), total[name], "of the book", total[f"{name}_se"])
    if (regimes := tables.get("capital")) is not None:
        worked = capital_chapter.worked_regime(tables)
        row = regimes[regimes["regime"] == worked.name].iloc[0]
        yield figure("Exposure at default", row["ead"], EAD_METHODS[row["ead_method"]])
        yield figure("Basel capital", row["capital"], worked.title)
    if (bases := tables.get("portfolio_capital")) is not None:
        for value in bases.loc[bases["basis"] == "correlated", "capital"]:
            yield figure("Economic capital", value, "VaR 99.9% less expected loss")
    if (spreads := tables.get("ftd_spreads")) is not None:
        yield "FtD spread", f"{spreads['spread_bp'].iloc[-1]:,.2f} bp", "a year"


def _assumptions(results: Results) -> Parts:
    for name, faults in results.refused.items():
        yield Heading(f"Not computed: {title(name)}")
        yield from (Remark(str(fault)) for fault in faults[:_MOST_NOTES])
    if (left_out := record.input_tables(results.scenario).get("left_out")) is not None:
        yield from table("left_out", left_out, "Trades that no figure includes", most=_MOST_NOTES)
    yield Remark(
        "Each chapter states the assumptions of its method beside its formulas. A standard error "
        "(± s.e.) covers the simulation, but not the model or its parameters. "
        f"{cells.MISSING} marks a figure that does not apply or could not be computed."
    )
    lines = ranked(results.notes)
    for is_warning, caption in (
        (True, "Warnings: what is missing, or may be wrong by more than its standard error"),
        (False, "Notes: what else was assumed for this scenario"),
    ):
        chosen = [(e.subject or "The files", e.text) for e in lines if e.is_warning == is_warning]
        rows = pd.DataFrame(chosen, columns=["subject", "note"], dtype=str)
        yield from table("", rows, caption, most=_MOST_NOTES)
    if not lines:
        yield Remark("The analyses made no notes on this scenario.")


def _inputs(results: Results) -> Parts:
    yield Remark("As the files give them: rates and probabilities are fractions.")
    settings = list(record.settings_table(results).itertuples(index=False, name=None))
    yield Table("scenario.toml", "Settings", ["key", "value"], [False, False], settings)
    for name, rows in record.input_tables(results.scenario).items():
        kept, cut = rows.head(MOST_INPUT_ROWS), ""
        if len(rows) > len(kept):
            cut = (
                f"These are the first {len(kept)} of {len(rows):,} rows. The scenario has them all."
            )
        key, *others = rows.columns
        starts = range(0, max(len(others), 1), _MOST_INPUT_COLUMNS)
        for start in starts:  # A wide table goes on below, so that it fits the paper.
            names = others[start : start + _MOST_INPUT_COLUMNS]
            part = kept.dropna(subset=names, how="all") if start else kept
            columns = [part[each] for each in (key, *names)]
            yield Table(
                f"{name}.csv",
                titles.title(name) + (", further columns" if start else ""),
                [key, *names],
                [cells.is_number(each) for each in columns],
                list(zip(*map(cells.input_cells, columns), strict=True)),
                cut * (start == starts[-1]),
            )


def chapters(results: Results) -> Iterator[Chapter]:
    """The report's chapters: the assumptions, one for each analysis, and the inputs."""
    yield Chapter("assumptions", "Assumptions and notes", list(_assumptions(results)))
    for name, tables in results.analyses.items():
        write = WRITERS[name][1] if name in WRITERS else _tables_alone
        yield Chapter(name, title(name), list(write(results.scenario, tables)))
    yield Chapter("inputs", "Inputs", list(_inputs(results)))
