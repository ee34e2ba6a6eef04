"""Curves whose currency and kind of quote are given by the curve's name, such as USD-SOFR-OIS."""

import re

from engine.files.sheets.cells import as_text
from engine.files.tables.reading import Reading
from engine.market.indices import FAMILIES, Index, find_index

CURRENCIES = tuple(sorted({index.currency for index in FAMILIES.values()}))
_KINDS = {
    "zero": "zero zc spot",
    "ois": "ois",
    "swap": "swap swaps irs",
    "par_bond": "treasury ust govt cmt",
}


def _words(name: str) -> list[str]:
    return re.findall(r"\d+[DWMY]\b|[A-Z€]+", name.upper().replace("_", " "))


def _index_in(name: str) -> Index | None:
    """The index that some run of up to three words of a curve's name spells."""
    words = _words(name)[:12]
    runs = (words[at : at + n] for n in (3, 2, 1) for at in range(len(words) - n + 1))
    return next(filter(None, (find_index(" ".join(run)) for run in runs)), None)


def currency_in(name: str) -> str | None:
    """The currency that the name of a curve or a file gives, by its code or by an index."""
    codes = {word for word in _words(name) if word in CURRENCIES}
    if codes:
        return codes.pop() if len(codes) == 1 else None
    return index.currency if (index := _index_in(name)) else None


def kind_in(name: str) -> str | None:
    """The kind of quote that a name states in so many words, as "EUR zero curve" does."""
    words, index = {word.lower() for word in _words(name)}, _index_in(name)
    kind = next((kind for kind, each in _KINDS.items() if words & set(each.split())), None)
    return "ois" if kind == "swap" and index and index.is_overnight else kind


def _take_names(reading: Reading) -> list[str] | None:
    """Each row's curve name. A column called curve that holds names is taken as such."""
    given = {as_text(cell) for cell in reading.columns.get("curve", ())} - {""}
    choices = reading.described["curve"].choices
    is_choice = any(reading.word("curve", text) in choices for text in given)
    if not is_choice and "curve_name" not in reading.columns and any(map(currency_in, given)):
        reading.columns["curve_name"] = reading.columns.pop("curve")
        reading.assigned[reading.titles["curve"]] = "curve_name"
    names = reading.columns.pop("curve_name", None)
    if names is None and not {"currency", "kind"} <= reading.columns.keys():
        names = reading.columns.get("index")
    return None if names is None else list(map(as_text, names))


def _kind(reading: Reading, name: str) -> str | None:
    """The title of the rates outranks the curve's name: USD-SOFR-OIS has zero rates too."""
    index, title = _index_in(name), reading.titles.get("rate", "")
    if kind_in(title) == "zero":
        return "zero"
    is_par = bool(kind_in(title)) or "PAR" in _words(title)
    named = None if is_par and kind_in(name) == "zero" else kind_in(name)
    return named or reading.ask(
        f"kind of {name}",
        "does not say what its rates are",
        "Add a kind column.",
        reading.described["kind"].choices,
        column="kind",
        value=name,
        guess=("ois" if index.is_overnight else "swap") if index else None,
    )


def reshape_curves(reading: Reading) -> None:
    """A term rate's curve beside another of its currency forwards that rate, and no more."""
    if not (names := _take_names(reading)):
        return
    distinct = list(dict.fromkeys(names))
    currencies = {name: currency_in(name) for name in distinct}
    if "currency" not in reading.columns and any(currencies.values()):
        reading.columns["currency"] = [currencies[name] for name in names]
    if "kind" not in reading.columns:
        kinds = {name: _kind(reading, name) or "zero" for name in distinct}
        reading.columns["kind"] = [kinds[name] for name in names]
        reading.note(f"it is read as {', '.join(f'{k} quotes of {n}' for n, k in kinds.items())}.")
    for name in distinct:
        index = _index_in(name)
        has_rival = list(currencies.values()).count(currencies[name]) > 1
        for at in (at for at, each in enumerate(names) if each == name) if index else ():
            assert index
            if "index" in reading.described and not as_text(reading.column("index")[at]):
                reading.column("index")[at] = index.name
            if has_rival and not index.is_overnight and not as_text(reading.column("curve")[at]):
                reading.column("curve")[at] = index.tenor
