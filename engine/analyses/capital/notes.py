"""Notes, and the reasons why figures are missing. A reason of "" means that nothing is."""

from collections import defaultdict
from collections.abc import Iterable

from engine.analyses.tables import about
from engine.notes import Notes

_MOST_REASONS = 3


def grouped(subjects: Iterable[object], remarks: Iterable[str]) -> Notes:
    """One note for all the subjects that share a remark."""
    groups = defaultdict(list)
    for subject, remark in zip(subjects, remarks, strict=True):
        if remark:
            groups[remark].append(subject)
    for remark, members in groups.items():
        yield from about(members, remark)


def summary(subjects: Iterable[object], reasons: Iterable[str]) -> str:
    """Why a total over these subjects is missing."""
    lines = [f"{names}: {reason}" for names, reason in grouped(subjects, reasons)]
    if (more := len(lines) - _MOST_REASONS) > 0:
        lines[_MOST_REASONS:] = [f"And {more:,} more like these."]
    return " ".join(lines)
