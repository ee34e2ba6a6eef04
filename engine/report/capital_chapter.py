"""The chapter on Basel capital, with the chosen netting sets worked through to their trades."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from engine.analyses.capital.drilldown import Section, Trail, of_jurisdiction, where
from engine.analyses.capital.regimes import CVA_METHODS, EAD_METHODS, REGIMES, Regime
from engine.analyses.capital.workings import working
from engine.analyses.tables import Tables
from engine.explanations import capital as explained
from engine.figures import capital as figures
from engine.report.parts import Chart, Heading, Parts, Remark, table
from engine.scenario import Scenario

_MOST_HEDGING_SETS = 5
_MOST_REASONS = 12
_TITLES = {
    "regime": {name: regime.title for name, regime in REGIMES.items()},
    "ead_method": EAD_METHODS,
    "method": EAD_METHODS | CVA_METHODS,
    "cva_method": CVA_METHODS,
}


def worked_regime(tables: Tables) -> Regime:
    """The standardised approach of the bank's jurisdiction, or else of the final Basel III."""
    return Regime(REGIMES[tables["capital"]["regime"].iloc[-1]].generation, "standardised")


def _reasons(rows: pd.DataFrame, *keys: str) -> Parts:
    """Why figures are missing."""
    groups = list(rows[rows["reason"] != ""].groupby("reason", sort=False))
    for reason, each in groups[:_MOST_REASONS]:
        names = [" by ".join(row) for row in each[list(keys)].to_numpy()]
        more = f" and {len(names) - 4:,} more" if len(names) > 4 else ""
        yield Remark(f"{'; '.join(names[:4])}{more} — {reason}")
    if len(groups) > _MOST_REASONS:
        yield Remark(f"The workbook has {len(groups) - _MOST_REASONS:,} more reasons.")


def _lines(name: str, lines: pd.DataFrame, caption: str) -> Parts:
    yield from table(name, lines.replace(r"\^2", "²", regex=True), caption, mixed=True)


def _sections(sections: Iterable[Section]) -> Parts:
    for each in sections:
        if each.kind == "remark":
            yield Remark(each.caption)
        elif each.kind == "working":
            yield from _lines(each.table, each.rows, each.caption)
        else:
            shown, size = " ".join(each.shown), "".join(each.shown[-1:])
            yield from table(each.table, each.rows, each.caption, shown, by=size)


def _summaries(currency: str, every_regime: pd.DataFrame, tables: Tables, worked: Regime) -> Parts:
    """`tables` are those of the worked regime's rules alone."""
    tables = tables | {"capital": every_regime}
    titled = {name: tables[name].replace(_TITLES) for name in ("capital", "ead", "cva_capital")}
    figure = figures.capital_stack(tables["capital"], currency)
    yield Chart(figure.update_layout(height=410, font_size=9), "Capital and RWA by regime")
    shown = "regime ead_method cva_method ead default_capital cva_capital capital capital_se rwa"
    caption = f"Each regime, in {currency}"
    yield from table("capital", titled["capital"], caption, f"{shown} floor_top_up")
    yield from _reasons(titled["capital"], "regime")

    yield Heading("Exposure at default")
    yield Chart(figures.ead_bars(tables["ead"], currency), "The largest netting sets, by method")
    shown = "netting_set counterparty method ead ead_se maturity"
    rows = titled["ead"].dropna(subset="ead")
    yield from table("ead", rows, f"In {currency}, with maturities in years", shown, by="ead")
    yield from _reasons(titled["ead"], "netting_set", "method")

    yield Heading("Default and CVA capital")
    sets = where(tables["default_capital"], regime=worked.name)
    shown = "netting_set counterparty basel_class grade ead risk_weight rwa capital"
    caption = f"Default capital under {worked.title}, in {currency}"
    yield from table("default_capital", sets, caption, shown, by="capital")
    funds = where(tables["default_funds"], regime=worked.name)
    shown = "counterparty treatment contribution charge cap_relief capital"
    yield from table("default_funds", funds, f"Default funds, in {currency}", shown)
    shown, caption = "method ead_method capital capital_se rwa", f"CVA capital, in {currency}"
    yield from table("cva_capital", titled["cva_capital"], caption, shown)
    yield from _reasons(titled["cva_capital"], "method", "ead_method")


def _limits(currency: str, tables: Tables) -> Parts:
    yield Heading("Leverage and limits")
    shown = "netting_set value cash_margin replacement_cost add_on written_credit exposure"
    caption = f"The derivatives' leverage exposure, in {currency}"
    yield from table("leverage", tables["leverage"], caption, shown, by="exposure")
    shown = "group exposure exempt tier_1 headroom status"
    caption = f"Derivatives against the large-exposure limit, in {currency}"
    yield from table("large_exposures", tables["large_exposures"], caption, shown, by="exposure")
    tests, caption = tables["size_tests"].dropna(subset="limit"), "Who may use a simplified method"
    yield from table("size_tests", tests.replace(_TITLES), caption, "method test size limit status")


def _netting_set(trail: Trail, name: str, chosen: bool) -> Parts:
    """One that was `chosen` has all its hedging sets, each with its largest trade."""
    own, *others = trail.methods(name)
    yield from _sections(trail.netting_set(name, own))
    irb = replace(trail, regime=Regime(trail.regime.generation, "irb"))
    yield from _sections(irb.default_capital(name))
    hedging_sets = trail.hedging_sets(name, own)[: None if chosen else _MOST_HEDGING_SETS]
    for at, hedging_set in enumerate(hedging_sets or [""]):
        if hedging_set:
            yield from _sections(trail.hedging_set(name, own, hedging_set))
        for trade in trail.trades(name, own, hedging_set)[:1] if chosen or at == 0 else ():
            yield from _sections(trail.trade(name, own, trade))
    for method in others:
        yield from _sections(
            each for each in trail.exposure(name, method) if each.kind == "working"
        )


def capital(scenario: Scenario, tables: Tables) -> Parts:
    """The regimes, the methods and the limits, and then the working under one regime."""
    regime = worked_regime(tables)
    own = of_jurisdiction(tables, regime.rulebook.jurisdiction)
    yield from _summaries(scenario.currency, tables["capital"], own, regime)
    yield from _limits(scenario.currency, own)

    total = where(own["capital"], regime=regime.name).iloc[0]
    yield Heading(f"How it is computed, under {regime.title}")
    yield from explained.explain(total)
    yield Remark(explained.LEGEND)
    yield from _lines("capital", working("capital", total), "The whole book")
    for _, row in own["cva_capital"].dropna(subset="capital").iterrows():
        caption = f"The CVA charge: {figures.charge_title(row['method'], row['ead_method'])}"
        yield from _lines("cva_capital", working("cva_capital", row), caption)

    trail = Trail(scenario, own, regime)
    known = trail.netting_sets()
    chosen = (scenario.capital.report_netting_sets if scenario.capital else None) or ()
    for name in chosen or known[:1]:
        if name not in known:
            yield Remark(f"capital.report_netting_sets names {name}, which has no trades.")
            continue
        yield Heading(f"{'The' if chosen else 'The largest'} netting set, line by line: {name}")
        yield from _netting_set(trail, name, bool(chosen))
