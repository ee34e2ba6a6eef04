"""Checks of the book, and of what all tables share."""

from collections.abc import Iterator
from dataclasses import replace

from engine.market import dates
from engine.market.conventions import MARKETS
from engine.scenario import trade_checks
from engine.scenario.columns import columns
from engine.scenario.common import RATE_RANGE
from engine.scenario.draft import Draft, row_fault, setting_fault
from engine.scenario.faults import FIRST_ROW, Fault, closest, listing
from engine.scenario.parts import CHECKS, KEYS, TABLES

NO_OWN_NAME = "none: no DVA"
ADD_MISSING = "add the missing rows, to fill in later"

_HIGHEST_MAJOR_RATE = 1.5


def _repeated_keys(draft: Draft) -> Iterator[Fault]:
    for table, key in KEYS.items():
        seen = set()
        for row, values in draft.rows(table):
            if (name := values.get(key)) is not None and name in seen:
                remedy = f"Give each row its own {key}, or delete the repeat."
                yield row_fault(table, row, values, key, "is repeated", remedy)
            seen.add(name)


def _unknown_names(draft: Draft, table: str, target: str) -> Iterator[Fault]:
    key = KEYS[target]
    names = draft.column(target, key)
    if names is None or (target == "counterparties" and not names):  # Exposure needs no credit.
        return
    known, remedies = set(names), dict[str, str]()
    for row, values in draft.rows(table):
        if (name := values.get(key)) is not None and name not in known:
            if name not in remedies:
                slip = closest(name, names) if len(remedies) < 20 else None
                other = f", or use {slip or listing(names, most=4)}" if names else ""
                remedies[name] = f"Add it to {target}{other}."
            fault = row_fault(table, row, values, key, f"is not in {target}", remedies[name])
            yield replace(fault, choices=(ADD_MISSING,))


def _rates_too_high(draft: Draft) -> Iterator[Fault]:
    """In a major currency, a rate such as 3.1 was meant as 3.1%."""
    for table, record in TABLES.items():
        rows = draft.tables.get(table, ())
        for name, column in columns(record).items():
            if (column.low, column.high) != RATE_RANGE:
                continue
            of = "other_currency" if name.startswith("other_") else "currency"
            for row, values in enumerate(rows, FIRST_ROW):
                is_high = (values.get(name) or 0) > _HIGHEST_MAJOR_RATE
                if is_high and (currency := values.get(of) or values.get("currency")) in MARKETS:
                    problem = f"is above 1.5 (150%), too high for a rate in {currency}"
                    yield row_fault(table, row, values, name, problem, column.help)


def _netting_sets(draft: Draft) -> Iterator[Fault]:
    own_name = draft.sections["xva"].get("own_name")
    for row, terms in draft.rows("netting_sets"):
        if terms.get("margined") and terms.get("netting") is False:
            problem = "is yes, but collateral is called on a net value and netting is no"
            remedy = "Set netting to yes, or give each margined trade a netting set of its own."
            yield Fault(
                file="netting_sets", row=row, column="margined", problem=problem, remedy=remedy
            )
        if own_name and terms.get("counterparty") == own_name:
            problem, remedy = "is the bank itself (xva.own_name)", "Name the other party."
            yield row_fault("netting_sets", row, terms, "counterparty", problem, remedy)


def _settings(draft: Draft) -> Iterator[Fault]:
    step = draft.sections["simulation"].get("step")
    if step and dates.tenor_years(step) > 1:
        yield setting_fault("simulation.step", step, "is longer than a year", "Use 1Y or less.")
    own_name = draft.sections["xva"].get("own_name")
    names = draft.column("counterparties", "counterparty")
    if own_name and names and own_name not in names:
        trading = set(draft.column("netting_sets", "counterparty") or ())
        choices = [name for name in names if name not in trading]
        remedy = "Add a row for the bank, name its row here, or remove the key to go without DVA."
        yield setting_fault(
            "xva.own_name", own_name, "is not in counterparties", remedy, *choices, NO_OWN_NAME
        )


def cross_check(draft: Draft) -> list[Fault]:
    """Every fault that spans fields, rows or tables, from these checks and those in `CHECKS`."""
    return [
        *_repeated_keys(draft),
        *_unknown_names(draft, "trades", "netting_sets"),
        *_unknown_names(draft, "netting_sets", "counterparties"),
        *trade_checks.check(draft),
        *_rates_too_high(draft),
        *_netting_sets(draft),
        *_settings(draft),
        *(fault for check in CHECKS for fault in check(draft)),
    ]
