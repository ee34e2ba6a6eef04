"""Helpers for assembling result tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.notes import Caution, Note, Notes
from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import standard_error
from engine.scenario.faults import listing

Tables = dict[str, pd.DataFrame]


def estimate(name: str, batch_means: FloatArray) -> dict[str, FloatArray]:
    """The columns `name` and `name_se`: the mean over batches (the last axis), and its error."""
    return {name: batch_means.mean(axis=-1), f"{name}_se": standard_error(batch_means)}


def one_estimate(name: str, batch_means: FloatArray) -> dict[str, float]:
    """A single figure and its standard error, under the column names that `estimate` gives."""
    return {column: float(value) for column, value in estimate(name, batch_means).items()}


def _is_array(value: Any) -> bool:
    return isinstance(value, list) or getattr(value, "ndim", 0) > 0


def stack(parts: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """One table from parts with the same columns, each an array or a value to repeat."""
    listed = list(parts)
    lengths = [max((len(v) for v in part.values() if _is_array(v)), default=1) for part in listed]

    def column(values: list[Any]) -> Any:
        if not any(map(_is_array, values)):
            return (
                pd.array(values, "str") if isinstance(values[0], str) else np.array(values)
            ).repeat(lengths)
        pairs = zip(values, lengths, strict=True)
        return np.concatenate([v if _is_array(v) else np.full(length, v) for v, length in pairs])

    return pd.DataFrame(
        {name: column([part[name] for part in listed]) for name in listed[0]}, copy=False
    )


def typed_table(texts: str, numbers: str, parts: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """A table built as by `stack`, whose columns are fixed even if it has no rows.

    `texts` names its text columns and `numbers` its float columns, with spaces between the names.
    """
    kinds = dict.fromkeys(texts.split(), "str") | dict.fromkeys(numbers.split(), "float")
    no_rows = {
        name: np.empty(0, object if kind == "str" else float) for name, kind in kinds.items()
    }
    return stack([no_rows, *parts]).astype(kinds)


def about(subjects: Iterable[object], note: str, most: int = 5) -> Notes:
    """One note on all these subjects, if there are any. It names the first `most`."""
    if named := list(dict.fromkeys(subjects)):
        yield listing(named, "and", most), note


def notes_table(notes: Iterable[Note]) -> pd.DataFrame:
    """An analysis's `<name>_notes` table, with each note once.

    `level` is "warning" for a `Caution`, and else "note". `input` names the input that cures it.
    """
    rows = [
        (
            subject,
            str(note),
            *(("warning", note.fix) if isinstance(note, Caution) else ("note", "")),
        )
        for subject, note in dict.fromkeys(notes)
    ]
    return pd.DataFrame(rows, columns=["subject", "note", "level", "input"], dtype=str)


def notes_in(table: pd.DataFrame) -> Notes:
    """The notes that `notes_table` made a table of, with their ranks."""
    for subject, note, level, fix in table.itertuples(index=False, name=None):
        yield subject, Caution(note, fix) if level == "warning" else note
