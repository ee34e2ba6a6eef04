"""CDS spreads with a column for each tenor, or for one name that the file does not give."""

import re
from collections.abc import Iterable, Sequence
from statistics import median

from engine.files.layouts.grids import Rows, body, check_points, header_with, is_missing, tenor_in
from engine.files.layouts.source import Source
from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text, fold
from engine.files.sheets.sheet import HEADER_SEARCH, Cell, Sheet
from engine.files.tables.headers import (
    coverage,
    identify,
    is_heading,
    meaning_of,
    named_in,
    read_header,
)
from engine.notes import Caution
from engine.scenario.columns import field_of
from engine.scenario.faults import listing, refusal, shorten

_TABLE = "credit_spreads"
_CONTRACT_TERMS = ("tier", "seniority", "ccy", "currency", "docclause")
_SUBORDINATED = re.compile(r"\b(SUB|JRSUB|PREFT1)", re.IGNORECASE)


def _columns(row: Sequence[Cell]) -> dict[str | None, int]:
    return {read_header(_TABLE, cell)[0]: at for at, cell in enumerate(row)}


def _only_basis_points_fit(quotes: Iterable[Cell]) -> bool:
    """As per cent, most would be distressed and some would be above 100%."""
    try:
        numbers = [cells.number(quote, None) for quote in quotes]
    except CellError:
        return False
    sizes = [value for value, unit in numbers if not unit]
    return len(sizes) == len(numbers) > 0 and median(sizes) > 10 and max(sizes) > 100


def _tenor_of(title: Cell) -> str | None:
    """The tenor in a title such as "5Y", "Spread5y" or "CDS 5Y (bp)"."""
    return tenor_in(re.sub(r"^(?:spread|cds)[ _]*", "", as_text(title), flags=re.I))


def _one_contract_a_name(source: Source, titles: list[str], name_at: int, rows: Rows) -> Rows:
    """A vendor quotes a name in several tiers, currencies and clauses. The user chooses one."""
    terms = [at for at, title in enumerate(titles) if fold(title) in _CONTRACT_TERMS]
    contracts: dict[str, dict[str, Rows]] = {}
    for number, row in rows:
        contract = " ".join(filter(None, (as_text(row[at]) for at in terms)))
        contracts.setdefault(as_text(row[name_at]), {}).setdefault(contract, []).append(
            (number, row)
        )
    kept, home = Rows(), str(source.settings.get("currency"))
    for name, quoted in contracts.items():
        chosen = next(iter(quoted))
        if len(quoted) > 1:
            # Derivatives rank with senior unsecured debt.
            ranked = sorted(quoted, key=lambda each: ("SNRFOR" not in each, home not in each))
            topic = f"which of {' / '.join(sorted(quoted))}"
            problem = f"quotes {shorten(name)} in several tiers, currencies or clauses"
            chosen = source.ask(topic, problem, "Keep one row for each name.", ranked, ranked[0])
            source.note(f"{shorten(name)} takes its {chosen} spreads.")
        if _SUBORDINATED.search(chosen):
            note = (
                f"{shorten(name)}'s spreads are for subordinated debt ({chosen}), which "
                "derivatives rank above. Give the senior spreads, or check the recovery."
            )
            source.note(Caution(note, _TABLE))
        kept += quoted[chosen]
    return sorted(kept, key=lambda each: each[0])


def _markit_columns(source: Source, titles: list[str], rows: Rows) -> list[int]:
    """Of Markit's composites, the name that the book uses, and the date, recovery and rating."""
    book = (
        row for table in ("counterparties", "netting_sets") for row in source.tables.get(table, ())
    )
    known = {field_of(row, "counterparty") for row in book}
    folded = list(map(fold, titles))
    names = [folded.index(each) for each in ("shortname", "ticker", "redcode") if each in folded]
    name = max(names, key=lambda at: sum(as_text(row[at]) in known for _, row in rows))
    source.note(
        f"it is read as Markit's composites, by {titles[name]}, with the agencies' average rating."
    )
    wanted = ("date", "recovery", "sector", "avrating")
    return [name, *(folded.index(each) for each in wanted if each in folded)]


def spread_matrix(source: Source) -> dict[str, Sheet]:
    """A row for each name. When importing, its other columns are read as in any table."""

    def name_in(row: Sequence[Cell]) -> int | None:
        wide = (at for at, cell in enumerate(row) if meaning_of(_TABLE, cell)[0] == "name")
        return _columns(row).get("name", next(wide, None))

    def fits(row: Sequence[Cell]) -> bool:
        count = sum(bool(_tenor_of(cell)) for cell in row)
        if count and "name" in _columns(row):
            return True
        is_labelled = source.importing and as_text(row[0]) and not _tenor_of(row[0])
        is_header = count > 1 and is_heading(row) and list(row[:3]) == first_wide_row()
        return is_header and (name_in(row) is not None or bool(is_labelled))

    def first_wide_row() -> list[Cell]:
        """A row of data such as "CPTY,3Y" must not pass for the header."""
        wide = (row for row in source.sheet.rows if sum(map(bool, map(as_text, row))) > 2)
        return list(next(wide, ())[:3])

    head = source.sheet.rows[:HEADER_SEARCH]
    is_long = any({"tenor", "spread"} <= named_in(_TABLE, row) for row in head)
    wanted = source.table in (None, _TABLE) and not is_long
    header, rows = header_with(source, fits) if wanted else ([], [])
    if not header:
        return {}
    titles, name_at = list(map(as_text, header)), name_in(header) or 0
    tenors = {at: tenor for at, title in enumerate(titles) if (tenor := _tenor_of(title))}
    check_points(source, [(number, row[: len(tenors) + 1]) for number, row in rows])
    rows = list(body(source, header, rows))
    others = [at for at in range(len(titles)) if at not in tenors]
    if {"redcode", "tier"} <= set(map(fold, titles)):
        others = _markit_columns(source, titles, rows)
        titles[name_at := others[0]] = "name"
    rows = _one_contract_a_name(source, titles, name_at, rows)
    if not source.importing:
        used = [name_at, *(at for at in others if read_header(_TABLE, titles[at])[0] == "recovery")]
        if unused := [shorten(titles[at]) for at in others if at not in used]:
            source.note(
                f"these are not used: {listing(unused, 'and')}. wrongway import reads ratings and "
                "sectors."
            )
        others = used
    long: Rows = [
        (number, [*(row[at] for at in others), tenor, row[at]])
        for number, row in rows
        for at, tenor in tenors.items()
        if not is_missing(row[at])
    ]
    stated = {"".join(re.findall(r"\(.*\)", titles[at])) for at in tenors} - {""}
    if len(stated) > 1:
        raise refusal(source.sheet.place, "gives its tenors different units", "Use one unit.")
    if not stated and _only_basis_points_fit(row[-1] for _, row in long):
        stated = {"(bp)"}
        source.note("spreads are read as basis points, since some would be above 100% as per cent.")
    header = [*(titles[at] for at in others), "tenor", f"spread {''.join(stated)}".strip()]
    return {_TABLE: source.rewritten(header, long, titled=source.importing)}


def _whose(source: Source) -> str:
    names = [field_of(row, "counterparty") for row in source.tables.get("counterparties", ())]
    names = [name for name in names if isinstance(name, str)]
    others = [name for name in names if name != source.settings.get("xva", {}).get("own_name")]
    if source.table and len(others) == 1:
        return str(others[0])
    remedy = "Add a name column."
    return source.ask("name", "is not given", remedy, dict.fromkeys([source.sheet.name, *names]))


def one_names_spreads(source: Source) -> dict[str, Sheet]:
    """A row for each maturity, perhaps beside a zero curve."""

    def fits(row: Sequence[Cell]) -> bool:
        at = _columns(row)
        few = sum(map(bool, map(as_text, row))) <= 4
        is_named = "name" in at or "name" in named_in(_TABLE, row)
        return few and {"tenor", "spread"} <= at.keys() and not is_named

    header, rows = header_with(source, fits) if source.table in (None, _TABLE) else ([], [])
    if not header:
        return {}
    other = None if source.table else identify(source.sheet)
    if other and coverage(other, source.sheet) == 1:  # Such as spreads by rating.
        return {}
    at, name, rows = _columns(header), _whose(source), list(body(source, header, rows))
    zero = next((k for k, cell in enumerate(header) if "zero" in fold(as_text(cell))), None)
    bare = not read_header(_TABLE, header[at["tenor"]])[1] and all(
        re.fullmatch(r"\d\d?([.,]\d+)?", as_text(row[at["tenor"]])) for _, row in rows
    )
    tenor = "tenor (years)" if bare else as_text(header[at["tenor"]])
    source.note(
        f"it is read as the spreads of {name}{', with maturities in years' if bare else ''}."
    )
    source.keep_others(_TABLE, "name", name)
    rest = [at[column] for column in ("spread", "recovery") if column in at]
    quotes: Rows = [(n, [name, row[at["tenor"]], *(row[k] for k in rest)]) for n, row in rows]
    tables = {
        _TABLE: source.rewritten(["name", tenor, *(as_text(header[k]) for k in rest)], quotes)
    }
    if zero is not None and source.tables.get("curves"):
        source.note("its zero curve is left out: spreads are discounted on the scenario's curve.")
    elif zero is not None:
        currency, unit = (
            source.settings.get("currency"),
            re.findall(r"\(.*\)|%", as_text(header[zero])),
        )
        source.note(f"its zero curve is taken as that of {currency}, continuously compounded.")
        zeros: Rows = [(n, [currency, row[at["tenor"]], "zero", row[zero]]) for n, row in rows]
        tables["curves"] = source.rewritten(
            ["currency", tenor, "kind", f"rate {''.join(unit)}"], zeros
        )
    return tables
