"""Each figure's formula and paragraph, and the same formula with one row's numbers in it."""

import re
from typing import Any

import pandas as pd

from engine.analyses.capital.rulebooks import RULEBOOKS
from engine.analyses.capital.workings import (
    cva,
    default_risk,
    imm,
    limits,
    older_methods,
    sa_ccr,
    simplified,
    totals,
)
from engine.analyses.capital.workings.lines import Line, Lines, Row

LINES: Lines = {
    table: lines
    for part in (totals, default_risk, cva, sa_ccr, older_methods, imm, simplified, limits)
    for table, lines in part.LINES.items()
}


def number(value: float) -> str:
    """A figure to six digits, or to the unit if it is larger."""
    text = f"{value:,.0f}" if abs(value) >= 1e5 else f"{value + 0.0:,.6g}"
    return text.replace("-", "−")


def working(table: str, row: "Row | pd.Series[Any]") -> pd.DataFrame:
    """The lines that lead to one row of a result table."""
    row = dict(row)
    rulebook = RULEBOOKS[row.get("jurisdiction", "basel")]
    chosen: dict[str, Line] = {}
    for line in LINES[table]:
        if line.column not in chosen and line.applies(row):
            chosen[line.column] = line

    def filled(match: re.Match[str]) -> str:
        value = row[match[1]]
        return f"({number(value)})" if value < 0 else number(value)

    lines = [
        (
            line.quantity,
            float(row[line.column]),
            line.formula,
            re.sub(r"\{(\w+)\}", filled, line.worked),
            rulebook.cite(line.paragraph),
        )
        for line in chosen.values()
    ]
    return pd.DataFrame(lines, columns=["quantity", "value", "formula", "worked", "paragraph"])


def formula_table() -> pd.DataFrame:
    """Every formula, by the table and column that it gives."""
    rows = [
        (table, line.column, line.quantity, line.formula, line.paragraph)
        for table, lines in LINES.items()
        for line in lines
    ]
    columns = ["table", "column", "quantity", "formula", "paragraph"]
    return pd.DataFrame(list(dict.fromkeys(rows)), columns=columns)
