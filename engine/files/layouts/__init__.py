"""Files that come in a layout of their own, such as a download or a matrix.

A layout recognises its sheets and rewrites them as input tables, which are then read like any
other. For a sheet that is not its own it gives no tables and no note.
"""

from engine.files.layouts.curves import anbima, b3_swap_rates, curve_history, rate_series
from engine.files.layouts.fixings import new_york_fed
from engine.files.layouts.loss_history import loss_history
from engine.files.layouts.source import Source
from engine.files.layouts.spreads import one_names_spreads, spread_matrix
from engine.files.layouts.strata import strata_trades
from engine.files.layouts.transitions import transitions
from engine.files.layouts.volatilities import volatility_matrix
from engine.files.sheets.sheet import Sheet

LAYOUTS = (
    strata_trades,
    new_york_fed,
    b3_swap_rates,
    transitions,
    loss_history,
    anbima,
    curve_history,
    rate_series,
    volatility_matrix,
    spread_matrix,
    one_names_spreads,
)


def rewrite(source: Source) -> dict[str, Sheet]:
    """By the name of the table. Raises `InputError`, also to ask what the file does not say."""
    for layout in LAYOUTS:
        if (tables := layout(source)) or source.notes:
            return tables
    return {}
