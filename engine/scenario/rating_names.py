"""How ratings are spelt."""

import re
from collections.abc import Collection

_MOODYS = {"baa": "bbb", "ba": "bb", "caa": "ccc", "ca": "cc"}
_SCALE = ("aaa", "aa", "a", "bbb", "bb", "b", "ccc", "cc", "c")


def _letters(rating: str) -> str:
    return re.sub(r"[\W_]", "", rating.casefold())


def is_default(rating: str) -> bool:
    """Whether a rating is one of the spellings of default, such as D or SD."""
    return _letters(rating) in ("d", "def", "default", "defaulted", "sd", "dsd", "sdd")


def is_not_rated(rating: str) -> bool:
    """Whether a rating is one of the spellings of unrated or withdrawn, such as NR."""
    return _letters(rating) in ("nr", "wr", "notrated", "unrated", "withdrawn")


def _grade(rating: str) -> str:
    """Without its notch: AA− and Aa3 are both aa. CC and C go with CCC, as S&P reports them."""
    grade = re.sub(r"(?<=[a-z])\s*[-+−–123]$", "", rating.casefold())
    return "ccc" if grade in ("cc", "c", "ca", "ccc/c") else _MOODYS.get(grade, grade)


def notch(rating: str) -> int | None:
    """A rating's place on the scale: 0 for AAA, 1 for AA+ or Aa1, and so on down to default.

    None if the text is no rating.
    """
    if is_default(rating):
        return 3 * len(_SCALE)
    text = re.sub(r"\s", "", rating.casefold())
    match = re.fullmatch(r"([a-z]+)([-+−–123]?)", text)
    if not match or (grade := _MOODYS.get(match[1], match[1])) not in _SCALE:
        return None
    step = -1 if match[2] in ("+", "1") else 0 if match[2] in ("", "2") else 1
    return 0 if grade == "aaa" else 3 * _SCALE.index(grade) - 1 + step


def matching_rating(rating: str, known: Collection[str]) -> str | None:
    """The known rating that is `rating`, or else its letter grade."""
    if rating in known:
        return rating
    same = [each for each in known if each.casefold() == rating.casefold()]
    grades = [each for each in known if _grade(each) == _grade(rating)]
    whole = [each for each in grades if not re.search(r"[-+−–123]$", each)]
    return next((found[0] for found in (same, whole) if len(found) == 1), None)
