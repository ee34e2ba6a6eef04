"""Notes as a reader meets them on a page, in the report and on the command line."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from engine.figures.titles import title
from engine.notes import Caution, Note, reworded
from engine.scenario.faults import listing, shorten
from engine.scenario.parts import SECTIONS, TABLES

_MOST_ALIKE, _MOST_NAMED, _LONGEST_SUBJECT = 2, 5, 100
_FIGURE = re.compile(r"[-+−]?\d[\d,.]*(bn|[kmb]\b)?")
_INPUTS = {
    "cap_vols": "Cap volatilities",
    "cherubini": "Cherubini's formula",
    "credit": "Credit curves",
    "credit_spreads": "CDS spreads",
    "default_jumps": "Drops at default",
    "ftd": "First-to-default",
    "fx": "Exchange rates",
    "fx_forwards": "Forward points and basis",
    "obligors": "Loan book",
    "portfolio": "Economic capital",
    "rates": "Rate model",
    "simulation.paths": "Number of paths",
    "swaption_vol_history": "Swaption volatility history",
    "swaption_vols": "Swaption volatilities",
    "transitions": "Rating transitions",
    "vine.ead": "The vine's exposure",
    "vine.lgd": "The vine's loss given default",
    "vine.pd": "The vine's default probability",
    "xva": "CVA settings",
    "xva.own_name": "The bank's own credit",
}


@dataclass(frozen=True)
class Line:
    """One note, or several that were merged. `fix` names the input that cures it, or is ""."""

    subject: str
    text: str
    is_warning: bool
    fix: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}" if self.subject else self.text


def _is_input(name: str) -> bool:
    return name in TABLES or name.partition(".")[0] in (*SECTIONS, "rates")


def input_title(name: str) -> str:
    """What a page calls a table, a section or a `section.key`. Any other name is left as it is."""
    if name in _INPUTS or not _is_input(name):
        return _INPUTS.get(name, name)
    section, *keys = name.split(".")
    if section == "rates" and keys[0].isupper():
        return f"{keys[0]} rate model"
    return title(keys[-1] if keys else section)


def _line(subjects: list[str], note: str) -> Line:
    names = (shorten(input_title(each), _LONGEST_SUBJECT) for each in subjects if each)
    fix = note.fix if isinstance(note, Caution) else ""
    fix = fix or next(filter(_is_input, subjects), "")
    return Line(listing(names, "and", _MOST_NAMED), str(note), isinstance(note, Caution), fix)


def _merged(notes: Iterable[Note]) -> Iterator[Line]:
    """Notes with the same words share a line, as do many that differ only in their figures."""
    subjects: dict[str, list[str]] = defaultdict(list)
    for subject, note in dict.fromkeys(notes):
        subjects[note].append(subject)
    alike = defaultdict(list)
    for note, named in subjects.items():
        alike[_FIGURE.sub("#", note) if all(named) else note].append(note)
    for first, *others in alike.values():
        if len(others) < _MOST_ALIKE:
            yield from (_line(subjects[note], note) for note in (first, *others))
            continue
        rest = dict.fromkeys(input_title(each) for note in others for each in subjects[note])
        whose = listing(map(shorten, rest), "and", _MOST_NAMED)
        text = f"{first} The same holds, with other figures, for {whose}."
        yield _line(subjects[first], reworded(first, text))


def ranked(notes: Iterable[Note]) -> list[Line]:
    """The warnings and then the other notes, each said once. A note may have "" for its subject."""
    return sorted(_merged(notes), key=lambda line: not line.is_warning)
