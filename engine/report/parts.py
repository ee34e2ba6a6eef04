"""What a chapter is made of. Their text is plain: the template escapes it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.explanations.blocks import Formula, Prose
from engine.figures.titles import title
from engine.report import cells

MOST_ROWS = 40


@dataclass(frozen=True)
class Heading:
    """A heading within a chapter."""

    text: str


@dataclass(frozen=True)
class Remark:
    """A paragraph of plain text."""

    text: str


@dataclass(frozen=True)
class Finding:
    """A sentence of the first page. An adverse one is marked."""

    text: str
    is_adverse: bool = False


@dataclass(frozen=True)
class Chart:
    """A Plotly figure with its caption."""

    figure: Any
    caption: str


@dataclass(frozen=True)
class Table:
    """`numeric` says which columns hold numbers, and `cut` which rows were left out."""

    name: str
    caption: str
    titles: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    cut: str = ""


Part = Heading | Remark | Finding | Chart | Table | Prose | Formula
Parts = Iterator[Part]


def largest(rows: pd.DataFrame, by: str, most: int) -> pd.DataFrame:
    """In order of size. A figure that could not be computed comes first, so that it is seen."""
    sizes = rows[by].abs().reset_index(drop=True)
    order = sizes.sort_values(ascending=False, kind="stable", na_position="first").index
    return rows.iloc[order[:most]]


def table(
    name: str,
    rows: pd.DataFrame,
    caption: str,
    shown: str = "",
    *,
    by: str = "",
    most: int = MOST_ROWS,
    mixed: bool = False,
) -> Iterator[Table]:
    """The columns `shown` of the result table `name`, if it has rows; of many, the largest `by`."""
    if rows.empty:
        return
    kept, cut = rows, ""
    if len(rows) > most:
        kept = largest(rows, by, most) if by else rows.head(most)
        order = f"largest by {title(by)}" if by else "first"
        cut = f"These are {most:,} of {len(rows):,} rows, the {order}. The workbook has them all."
    columns = [kept[column] for column in shown.split() or rows.columns]
    columns = [each for each in columns if cells.is_number(each) or (each.fillna("") != "").any()]
    yield Table(
        name,
        caption,
        [
            title(str(each.name)) + (", bp" if each.name in cells.SPREADS else "")
            for each in columns
        ],
        [cells.is_number(each) for each in columns],
        list(zip(*(cells.result_cells(each, mixed=mixed) for each in columns), strict=True)),
        cut,
    )
