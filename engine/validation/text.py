"""The cases as plain text."""

import math
import textwrap
from collections.abc import Iterator

import pandas as pd

from engine.analyses.tables import Tables
from engine.validation.checks import GROUPS, failures
from engine.validation.inventory import tally


def figure(value: float, digits: int = 9) -> str:
    """A number to this many significant digits, or to two decimals from ten million up."""
    if math.isnan(value):
        return "n/a"
    return f"{value:,.2f}" if abs(value) >= 1e7 else f"{value + 0.0:,.{digits}g}"


def tolerance(value: float) -> str:
    """A tolerance as text: to two significant digits, or a whole number from 100 up."""
    return f"{value:,.0f}" if value >= 100 else figure(value, 2)


def _inventory(items: pd.DataFrame) -> Iterator[str]:
    yield "\nEvery table, figure and example of the five papers."
    for source, of_source in items.groupby("source", sort=False):
        yield f"\n  {source}: {tally(of_source)}"
        for (status, reason), rows in of_source.groupby(["status", "reason"], sort=False):
            line = f"{', '.join(rows['item'])}: {status}. {reason}"
            yield textwrap.fill(line, 98, initial_indent="    ", subsequent_indent="      ")


def _lines(tables: Tables) -> Iterator[str]:
    cases, errata = tables["validation"], tables["errata"]
    for group, rows in cases.groupby("group", sort=False):
        yield f"\n{GROUPS[str(group)].title} ({group})"
        yield f"  {'':4}{'reference':>17}{'ours':>17}{'tolerance':>11}"
        for origin, each in rows.groupby("source", sort=False):
            yield f"  {origin}"
            for row in each.to_dict("records"):
                numbers = f"{figure(row['reference']):>17}{figure(row['ours']):>17}"
                numbers += f"{tolerance(row['tolerance']):>11}"
                yield f"  {row['verdict']}{numbers}  {row['figure']}"
    if len(errata):
        yield "\nErrata, and figures that are not reproduced. They neither pass nor fail."
    for (source, reason), rows in errata.groupby(["source", "reason"], sort=False):
        yield f"\n  {source}: {rows['status'].iloc[0]}"
        yield textwrap.indent(textwrap.fill(str(reason), 96), "  ")
        yield f"  {'':4}{'printed':>17}{'computed':>17}"
        for row in rows.to_dict("records"):
            yield f"  {figure(row['printed']):>21}{figure(row['computed'], 6):>17}  {row['figure']}"
    if cases["group"].nunique() == len(GROUPS):
        yield from _inventory(tables["papers"])
    failed = failures(tables)
    yield f"\n{len(cases) - failed} of {len(cases)} cases pass" + (
        f"; {failed} FAIL." if failed else "."
    )


def listing(tables: Tables) -> str:
    """The validation tables as plain text."""
    return "\n".join(_lines(tables)).lstrip("\n")
