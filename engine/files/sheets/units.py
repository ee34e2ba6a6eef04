"""Units stated in a header or a cell."""

import re
from collections.abc import Iterable

from engine.scenario.columns import Column

_SHARES = {"%": -2, "pct": -2, "percent": -2, "bp": -4, "bps": -4, "fraction": 0, "decimal": 0}
_SCALES = {
    spelling: power
    for power, spellings in {
        0: "units",
        3: "k 000 000s thousand thousands milhares tsd",
        6: "m mm mn mio mil mln million millions milhoes milhões",
        9: "bn bln billion billions bilhoes bilhões",
    }.items()
    for spelling in spellings.split()
}
_SYMBOLS = {"$": "..D", "€": "EUR", "£": "GBP", "¥": "JPY|CNY"}
_REMARKS = {
    "yes/no": r"y(es)?/no?",
    "choice": r"fixed( leg)?",
    "date": r"yyyy\W?mm\W?dd|(dd\Wmmm?|mmm?\Wdd)\Wyy(yy)?",
}


UNITLESS_KINDS = ("text", "currency", "choice", "calendar", "yes/no")
_CODE = r"(?:usd|eur|gbp|jpy|chf|brl|cad|aud|mxn|cny|sek|nok|dkk|zar|ccy)"
_MONEY = rf"(?:[$€£¥]|\b{_CODE})"
_IN_TITLES = {
    "money": {
        "thousands": rf"\b(?:thousands?|milhares|tsd|000['’]?s)\b|['’]000\b|\(k\)|\(000\)"
        rf"|{_MONEY} ?(?:k|000)\b|\b[kt]{_CODE}\b|\bk[$€£]|\bin (?:k|000)\b|(?:r\$|brl|em) mil\b",
        "millions": rf"\b(?:millions?|milh[oõ]es|mio|mn|mln)\b|{_MONEY} ?mm?\b|\bmm?{_CODE}\b"
        r"|\bmm?[$€£]|\(mm?\)|(?<![-/.\w])mm(?![-/.:]?\w| [a-z]{4})",
        "billions": r"\b(?:billions?|bilh[oõ]es|bn|bln)\b",
    },
    "share": {
        "per cent": r"\bper ?cent\b|(?:in|em) %|\(%",
        "basis points": r"\bbps?\b|basis points",
    },
}


def in_title(column: Column, title: str) -> list[str]:
    """The units that a title above the header names, and that the column could have."""
    kind = "share" if column.kind in ("rate", "fraction") else column.kind
    patterns = _IN_TITLES.get(kind, {})
    return [unit for unit, pattern in patterns.items() if re.search(pattern, title.lower())]


def is_placeholder(text: str) -> bool:
    """Whether a cell in a row of units only says what kind of column it is."""
    return text.lower() in ("-", "–", "text", "date", "id", "code", "name", "iso", "ccy", "y/n")


def is_unit(text: str) -> bool:
    """Whether a cell under a header is a unit, such as "%", "USD m" or "dd/mm/yyyy"."""
    unit = text.lower().strip("()[]").removeprefix("in ")
    shares = power(Column("rate", ""), unit, in_header=True) is not None
    scale = re.sub(rf"{_CODE}|r?[$€£¥]|['’\s]", "", unit)
    is_money = scale in _SCALES or (bool(unit) and not scale)
    is_time = unit in ("years", "months", "days", "business days", "bd")
    return (
        shares
        or is_money
        or is_time
        or is_placeholder(unit)
        or bool(re.fullmatch(_REMARKS["date"], unit))
    )


def _codes(unit: str) -> list[str]:
    return [word for word in re.findall(r"\b[a-z]{3}\b", unit) if word not in _SCALES]


def power(column: Column, unit: str, *, in_header: bool) -> int | None:
    """The power of ten that a unit stands for, or None if the column cannot have that unit."""
    unit = unit.replace("per cent", "percent").replace("basis points", "bp")
    if column.kind in ("rate", "fraction"):
        return _SHARES.get(re.sub(r"\s|[pa]\.?a\.?$", "", unit))
    if column.kind == "money":
        codes = _codes(unit) if in_header else []  # `foreign_mark` checks these.
        scale = re.sub("|".join([*codes, r"^em |(?:r|us)\$|[$€£¥'’\s]"]), "", unit)
        if scale == "mil" and re.search(r"r\$|brl|^em ", unit):  # In Portuguese, a thousand.
            return 3
        return _SCALES.get(scale) if scale else 0
    return 0 if column.kind == "count" and unit in ("business days", "bd", "days", "du") else None


def is_harmless(column: Column, remark: str) -> bool:
    """Whether what a header says in brackets leaves the meaning of a word or date as it is."""
    return not remark or bool(re.fullmatch(_REMARKS.get(column.kind, ""), remark))


def stated_order(remark: str) -> set[str]:
    """The order of day and month in a header such as 'start (dd/mm/yyyy)'."""
    return {order for start, order in (("dd", "day"), ("mm", "month")) if remark.startswith(start)}


def foreign_mark(unit: str, texts: Iterable[str], currency: str) -> str | None:
    """A currency code or symbol in a money column that is not that of `currency`."""
    marks = [code.upper() for code in _codes(unit) if code.upper() != currency]
    if "r$" in (written := "".join({unit, *texts}).lower()):
        marks += ["R$"] if currency != "BRL" else []
        written = written.replace("r$", "")
    marks += [s for s, codes in _SYMBOLS.items() if s in written and not re.match(codes, currency)]
    return next(iter(marks), None)
