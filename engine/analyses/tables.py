"""Helpers for assembling result tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import standard_error

Tables = dict[str, pd.DataFrame]


def estimate(name: str, batch_means: FloatArray) -> dict[str, FloatArray]:
    """A column and that of its standard error."""
    return {name: batch_means.mean(axis=-1), f"{name}_se": standard_error(batch_means)}


def stack(parts: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """One table from parts with the same columns, each an array or a value to repeat."""
    listed = list(parts)
    blocks = [np.broadcast_arrays(*map(np.atleast_1d, part.values())) for part in listed]
    return pd.DataFrame(
        dict(zip(listed[0], map(np.concatenate, zip(*blocks, strict=True)), strict=True))
    )


def notes_table(notes: Iterable[tuple[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(list(notes), columns=["subject", "note"], dtype=str)
