"""What a book still lacks for exposure, for CVA and for capital."""

from collections.abc import Collection

from engine.scenario import Scenario
from engine.scenario.faults import listing, shorten

RESULTS = ("Exposure", "CVA", "Capital")
_FIRST_INPUTS = {"trades": "trades", "curves": "a curve of interest rates"}
_CREDIT = "CDS spreads or a hazard rate"


def _names(names: Collection[str]) -> str:
    return listing((shorten(name, 30) for name in names), "and", 3)


def tables_needed(tables: Collection[str]) -> dict[str, list[str]]:
    """For each of `RESULTS`, what is lacking from files that make no scenario yet."""
    first = [words for table, words in _FIRST_INPUTS.items() if table not in tables]
    has_parties = "counterparties" in tables or "credit_spreads" in tables
    return {
        "Exposure": first,
        "CVA": first if has_parties else [*first, _CREDIT],
        "Capital": first if has_parties else [*first, "ratings and sectors"],
    }


def still_needed(scenario: Scenario) -> dict[str, list[str]]:
    """For each of `RESULTS`, the inputs without which it is blank or rests on a fallback."""
    if not scenario.trades:
        return tables_needed([t for t in ("curves", "credit_spreads") if getattr(scenario, t)])
    traded = {trade.netting_set for trade in scenario.trades}
    names = dict.fromkeys(s.counterparty for s in scenario.netting_sets if s.netting_set in traded)
    rows = [row for row in scenario.counterparties if row.counterparty in names]
    priced = {quote.name for quote in scenario.credit_spreads}
    priced |= {row.counterparty for row in rows if row.hazard_rate is not None or row.credit_model}
    rated = {row.counterparty for row in rows if row.rating}
    classed = {row.counterparty for row in rows if row.sector or row.basel_class}

    def lacking(what: str, have: Collection[str]) -> list[str]:
        without = [name for name in names if name not in have]
        return [f"{what} for {_names(without)}"] if without else []

    return {
        "Exposure": [],
        "CVA": lacking(_CREDIT, priced),
        "Capital": [*lacking("a rating", rated), *lacking("a sector", classed)],
    }
