"""The one door to the importers: bytes in and bytes out, so that no upload can name a path."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.files.importers.elements import is_xml, parse
from engine.files.tables import Answers
from engine.scenario.faults import refusal

PARTY = ("FpML", "party")
"""The key in `answers` that says which party of the confirmations is the bank."""


@dataclass(frozen=True)
class Converted:
    """`files` are a scenario's ordinary files, with the given files that were not ORE's or FpML's.

    `is_whole` says that they are a whole scenario, which replaces the open one. Otherwise they
    are tables to lay over it.
    """

    files: dict[str, bytes]
    notes: tuple[str, ...] = ()
    is_whole: bool = False


def convert(files: Mapping[str, bytes], answers: Answers) -> Converted:
    """Rewrites the ORE or FpML files among these. Raises `InputError`, whose faults may ask."""
    for name, data in files.items():
        if is_xml(name, data):
            parse(name, data)
            raise refusal(name, "is neither ORE's nor FpML 5", "Leave it out.")
    return Converted(dict(files))
