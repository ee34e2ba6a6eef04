"""Netting sets as a collateral system lists them: terms for each side, and few flags."""

from engine.files.sheets.cells import as_text, plain
from engine.files.sheets.sheet import Cell
from engine.files.tables.reading import Reading

_NEVER_POSTS = ("infinite", "infinity", "inf", "unlimited", "ilimitado", "infinito")


def _never_posts(cell: Cell) -> bool:
    return plain(as_text(cell)) in _NEVER_POSTS or as_text(cell) == "∞"


def _one_way(reading: Reading) -> None:
    """An infinite threshold means that its side never posts."""
    theirs, ours = (reading.columns.get(name) for name in ("threshold", "bank_threshold"))
    for at in range(len(reading.numbers)):
        they_post, we_post = (not (side and _never_posts(side[at])) for side in (theirs, ours))
        if they_post and we_post:
            continue
        if they_post or (we_post and ours):
            reading.column("posted_by")[at] = "counterparty" if they_post else "bank"
        else:
            reading.column("margined")[at] = "no"
        for side, posts in ((theirs, they_post), (ours, we_post)):
            if side and not posts:
                side[at] = None


def _blank_unused_terms(reading: Reading) -> None:
    """An agreement with no collateral often has N/A or a dash for each of its terms."""
    for at, cell in enumerate(reading.columns.get("margined", ())):
        if as_text(cell) and reading.word("margined", cell) == "no":
            for name, column in reading.columns.items():
                is_term = reading.described[name].kind in ("money", "count")
                if is_term and plain(as_text(column[at])) in ("", "na", "none"):
                    column[at] = None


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
