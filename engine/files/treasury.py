"""The shipped history of US Treasury par yields."""

import csv
from datetime import date
from functools import cache

from engine.runtime.locations import APP_ROOT
from engine.scenario.curves import CurveQuote


@cache
def treasury_curves() -> dict[date, tuple[CurveQuote, ...]]:
    """Each month's average yields from three months out, dated on its 15th."""

    def quote(column: str, percent: str) -> CurveQuote:
        length = column.removeprefix("gs").upper()
        tenor = length if length.endswith("M") else f"{length}Y"
        return CurveQuote(currency="USD", tenor=tenor, kind="par_bond", rate=float(percent) / 100)

    with (APP_ROOT / "data" / "ust_cmt_monthly.csv").open(encoding="utf-8") as file:
        return {
            date.fromisoformat(f"{row.pop('month')}-15"): tuple(
                quote(*cell) for cell in row.items() if cell[1] and cell[0] != "gs1m"
            )
            for row in csv.DictReader(file)
        }
