"""From the shape of a system's export to that of an input table, before any cell is parsed."""

from engine.files.tables.reading import Reading
from engine.files.tables.reshaping.agreements import reshape_agreements
from engine.files.tables.reshaping.blotters import reshape_trades
from engine.files.tables.reshaping.quotes import reshape_curves

_RESHAPERS = {
    "trades": reshape_trades,
    "netting_sets": reshape_agreements,
    "curves": reshape_curves,
}


def reshape(reading: Reading) -> None:
    """Turn the reading's roles into the table's own columns, asking where they leave a doubt."""
    if reading.table in _RESHAPERS and reading.sheet.form:
        _RESHAPERS[reading.table](reading)
