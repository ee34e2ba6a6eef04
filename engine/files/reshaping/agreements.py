"""Netting sets as a collateral system lists them: terms for each side, and few flags."""

from engine.files import cells
from engine.files.cells import CellError, as_text, plain
from engine.files.reading import Reading
from engine.files.sheets import Cell
from engine.scenario.faults import listing, shorten

_NEVER_POSTS = ("infinite", "infinity", "inf", "unlimited", "ilimitado", "infinito")


def _never_posts(cell: Cell) -> bool:
    return plain(as_text(cell)) in _NEVER_POSTS or as_text(cell) == "∞"


def _one_way(reading: Reading) -> None:
    """An infinite threshold means that its side never posts."""
    theirs, ours = (reading.columns.get(name) for name in ("threshold", "our_threshold"))
    for at in range(len(reading.numbers)):
        they_post, we_post = (not (side and _never_posts(side[at])) for side in (theirs, ours))
        if they_post and we_post:
            continue
        if they_post or (we_post and ours):
            reading.column("posted_by")[at] = "counterparty" if they_post else "bank"
        else:
            reading.column("margined")[at] = "no"
        if not they_post:
            reading.column("threshold")[at] = ours[at] if ours and we_post else None
        if ours:
            ours[at] = reading.column("threshold")[at]


def _blank_unused_terms(reading: Reading) -> None:
    """An agreement with no collateral often has N/A or a dash for each of its terms."""
    for at, cell in enumerate(reading.columns.get("margined", ())):
        if as_text(cell) and reading.word("margined", cell) == "no":
            for name, column in reading.columns.items():
                is_term = reading.described[name].kind in ("money", "count") or "our_" in name
                if is_term and plain(as_text(column[at])) in ("", "na", "none"):
                    column[at] = None


def _differ(first: Cell, second: Cell, mark: str) -> bool:
    try:
        return cells.number(as_text(first) or 0, mark) != cells.number(as_text(second) or 0, mark)
    except CellError:
        return as_text(first) != as_text(second)


def _own_terms(reading: Reading, name: str) -> None:
    """One threshold and one MTA serve both sides. The counterparty's are those that set CVA."""
    if (ours := reading.columns.pop(f"our_{name}", None)) is None:
        return
    theirs = reading.column(name)
    mark = max(cells.decimal_marks([*ours, *theirs]), default=".")
    labels = reading.columns.get("netting_set", reading.numbers)
    rows = zip(labels, ours, theirs, strict=True)
    if unlike := [shorten(as_text(label)) for label, a, b in rows if _differ(a, b, mark)]:
        reading.note(
            f"the bank's own {name} differs from the counterparty's in {listing(unlike, 'and')}. "
            "The counterparty's is used for both sides, so negative exposure and DVA are not "
            "those of the agreement."
        )


def reshape_agreements(reading: Reading) -> None:
    """Supply the columns that an export leaves unsaid, with a note on each."""
    given = reading.columns
    if "netting_set" not in given and "counterparty" in given:
        given["netting_set"] = list(given["counterparty"])
        reading.note("each counterparty has one netting set, named after it.")
    terms = [given[name] for name in ("threshold", "mta") if name in given]
    if "margined" not in given and terms:
        rows = zip(*terms, strict=True)
        given["margined"] = ["yes" if any(map(as_text, row)) else "no" for row in rows]
        reading.note("an agreement is taken as margined if it has a threshold or an MTA.")
    if "netting" not in given and "margined" in given:
        given["netting"] = ["yes"] * len(reading.numbers)
        reading.note("trades are taken to net under each agreement, since no column says.")
    _blank_unused_terms(reading)
    _one_way(reading)
    _own_terms(reading, "threshold")
    _own_terms(reading, "mta")
