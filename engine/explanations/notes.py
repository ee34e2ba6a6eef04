"""Notes as a reader meets them on a page, in the report and on the command line."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from engine.analyses.capital.regimes import REGIMES
from engine.figures.titles import title
from engine.notes import Caution, Note, reworded
from engine.scenario.columns import columns
from engine.scenario.faults import SETTINGS, listing, shorten
from engine.scenario.parts import SECTIONS, TABLES

_MOST_ALIKE, _MOST_NAMED, _LONGEST_SUBJECT = 2, 5, 160
_UNUSED_AS_READ, _UNUSED = "columns are kept but not used", "columns are kept, but not used"
"""Both the file's reader and the analyses name a user's own columns. The reader names the file."""
_FIGURE = re.compile(r"[-+−]?\d[\d,.]*(bn|[kmb]\b)?")
_NAME = re.compile(r'"[^"]*"|\b(?:[a-z]+\.)?(?P<name>[a-z]+(?:_[a-z]+)+)\b(?!\.\w)')
_INPUTS = {
    "cap_vols": "Cap volatilities",
    "cherubini": "Cherubini's formula",
    "credit": "Credit curves",
    "credit.rate": "Riskless rate",
    "credit_spreads": "CDS spreads",
    "default_jumps": "Drops at default",
    "ftd": "First-to-default",
    "fx": "Exchange rates",
    "fx_forwards": "Forward points and basis",
    "mpor_days": "Margin period of risk",
    "ndf_fixed_at": "NDF fixing",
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
    "wrong_way_model": "Wrong-way model",
    "wrong_way_parameter": "Wrong-way parameter",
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


@cache
def _file_names() -> frozenset[str]:
    """The names of all tables, columns and keys."""
    records = (*TABLES.values(), *SECTIONS.values())
    return frozenset(TABLES).union(*map(columns, records))


def in_words(text: str) -> str:
    """The text with `hazard_rate` as "hazard rate", and so on. What it quotes is left as it is."""

    def spelt(found: re.Match[str]) -> str:
        if (name := found["name"]) not in _file_names():
            return found[0]
        first, *others = (_INPUTS.get(name) or title(name)).split()
        return " ".join([first if first.isupper() or not found.start() else first.lower(), *others])

    return _NAME.sub(spelt, text)


def _subject(subject: str) -> str:
    """Regimes take their titles, and a list of many names is cut to its first few."""
    listed = re.split(r", | and ", subject)
    if listed[0] in REGIMES:
        return "; ".join(REGIMES[name].title if name in REGIMES else name for name in listed)
    names = subject.split(", ")
    if len(names) <= _MOST_NAMED:
        return shorten(input_title(subject), _LONGEST_SUBJECT)
    first = shorten(", ".join(names[:_MOST_NAMED]), _LONGEST_SUBJECT)
    return f"{first} and {len(names) + 1 - _MOST_NAMED:,} more"


def _line(subjects: list[str], note: str) -> Line:
    """A note with no subject is on how a file was read, and keeps the file's own names."""
    names = [_subject(each) for each in subjects if each]
    text = in_words(note) if names else str(note)
    fix = note.fix if isinstance(note, Caution) else ""
    fix = fix or next(filter(_is_input, subjects), "")
    return Line(listing(names, "and", _MOST_NAMED), text, isinstance(note, Caution), fix)


def _merged(notes: Iterable[Note]) -> Iterator[Line]:
    """Notes with the same words share a line, as do many that differ only in their figures."""
    subjects: dict[str, list[str]] = defaultdict(list)
    for subject, note in dict.fromkeys(notes):
        subjects[note].append(subject)
    if any(_UNUSED_AS_READ in note for note in subjects):
        subjects = {note: named for note, named in subjects.items() if _UNUSED not in note}
    alike = defaultdict(list)
    for note, named in subjects.items():
        alike[_FIGURE.sub("#", note) if all(named) else note].append(note)
    for first, *others in alike.values():
        if len(others) < _MOST_ALIKE:
            yield from (_line(subjects[note], note) for note in (first, *others))
            continue
        rest = dict.fromkeys(_subject(each) for note in others for each in subjects[note])
        whose = listing(rest, "and", _MOST_NAMED)
        text = f"{first} The same holds, with other figures, for {whose}."
        yield _line(subjects[first], reworded(first, text))


def ranked(notes: Iterable[Note]) -> list[Line]:
    """The warnings and then the other notes, each said once. A note may have "" for its subject."""
    return sorted(_merged(notes), key=lambda line: not line.is_warning)


def command_lines(notes: Iterable[Note]) -> Iterator[str]:
    """The notes as a command prints them. Warnings come last, where a terminal keeps them in sight,
    and each names the table or key of the scenario's files that cures it.
    """
    for line in sorted(ranked(notes), key=lambda line: line.is_warning):
        if not line.is_warning:
            yield f"Note: {line}"
        elif line.fix in TABLES:
            yield f"Warning: {line} See {line.fix}.csv."
        elif _is_input(line.fix):
            yield f"Warning: {line} See [{line.fix.partition('.')[0]}] in {SETTINGS}."
        else:
            yield f"Warning: {line}"
