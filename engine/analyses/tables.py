"""Helpers for assembling result tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.notes import Caution, Note, Notes
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.sampling import standard_error
from engine.scenario.faults import listing

Tables = dict[str, pd.DataFrame]


def estimate(name: str, batch_means: FloatArray) -> dict[str, FloatArray]:
    """The columns `name` and `name_se`: the mean over batches (the last axis), and its error."""
    return {name: batch_means.mean(axis=-1), f"{name}_se": standard_error(batch_means)}


def one_estimate(name: str, batch_means: FloatArray) -> dict[str, float]:
    """A single figure and its standard error, under the column names that `estimate` gives."""
    return {column: float(value) for column, value in estimate(name, batch_means).items()}


def texts(values: Iterable[str]) -> Any:
    """A column of text."""
    return pd.array(list(values), "str")


def _is_array(value: Any) -> bool:
    return isinstance(value, list) or getattr(value, "ndim", 0) > 0


def _lengths(values: list[Any]) -> IntArray:
    """The length of each value that is an array, and −1 for a value to repeat."""
    if all(issubclass(kind, str | float | int | np.generic) for kind in set(map(type, values))):
        return np.full(len(values), -1)
    return np.array([len(value) if _is_array(value) else -1 for value in values])


def stack(parts: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """One table from parts with the same columns, each an array or a value to repeat."""
    listed = list(parts)
    columns = {name: [part[name] for part in listed] for name in listed[0]}
    sizes = {name: _lengths(values) for name, values in columns.items()}
    lengths = np.abs(np.max(list(sizes.values()), axis=0))

    def column(values: list[Any], own: IntArray) -> Any:
        if own.max() < 0:
            single = texts(values) if isinstance(values[0], str) else np.array(values)
            return single.repeat(lengths)
        for at in np.flatnonzero(own < 0):
            values[at] = np.full(lengths[at], values[at])
        return np.concatenate(values)

    return pd.DataFrame({name: column(v, sizes[name]) for name, v in columns.items()}, copy=False)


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
