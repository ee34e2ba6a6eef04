"""Published overnight rates."""

from collections.abc import Sequence

from engine.files.layouts.curves import dated_rows
from engine.files.layouts.grids import Rows, body, header_with, is_missing
from engine.files.layouts.source import Source
from engine.files.sheets.cells import as_text, fold
from engine.files.sheets.sheet import Cell, Sheet
from engine.market.indices import find_index
from engine.scenario.columns import field_of
from engine.scenario.faults import listing, refusal, shorten

_TITLES = ("effectivedate", "ratetype", "rate")
_INDICES = {"SOFR": "SOFR", "EFFR": "FEDFUNDS"}


def new_york_fed(source: Source) -> dict[str, Sheet]:
    """The New York Fed's reference rates, as fixings, or as a history of SOFR if so named."""

    def fits(row: Sequence[Cell]) -> bool:
        return {fold(as_text(cell)) for cell in row}.issuperset(_TITLES)

    wanted = source.table in (None, "fixings", "rate_history")
    header, rows = header_with(source, fits) if wanted else ([], [])
    if not header or not _INDICES.keys() & {fold(as_text(c)).upper() for _, r in rows for c in r}:
        return {}
    by_type: dict[str, Rows] = {}
    titles = [fold(as_text(cell)) for cell in header]
    for number, cells in body(source, header, rows):
        row = [cells[titles.index(title)] for title in _TITLES]
        quotes = by_type.setdefault(fold(as_text(row[1])).upper(), [])
        if not is_missing(row[2]):
            quotes.append((number, row))
    is_history = source.table == "rate_history"
    used = [kind for kind in _INDICES if by_type.get(kind)][: 1 if is_history else None]
    if not used:
        raise refusal(source.sheet.place, "has no SOFR or EFFR rates", "Download one of those.")
    fixings: Rows = [
        (by_type[kind][at][0], [_INDICES[kind], day, by_type[kind][at][1][2]])
        for kind in used
        for day, at in sorted(dated_rows(source, by_type[kind], 0, "month").items())
    ]
    source.note(f"it is read as the New York Fed's {listing(used, 'and')}, in per cent.")
    if unused := [shorten(kind) for kind in by_type if kind not in used]:
        source.note(f"these are not used: {listing(unused, 'and')}.")
    if is_history:
        history: Rows = [(number, ["USD", *row[1:]]) for number, row in fixings]
        return {"rate_history": source.rewritten(["currency", "date", "rate (%)"], history)}
    given = {(row[0], row[1]) for _, row in fixings}

    def is_renewed(row: object) -> bool:
        index = find_index(str(field_of(row, "index")))
        return index is not None and (index.name, field_of(row, "date")) in given

    source.kept["fixings"] = [r for r in source.tables.get("fixings", ()) if not is_renewed(r)]
    return {"fixings": source.rewritten(["index", "date", "rate (%)"], fixings)}
