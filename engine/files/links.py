"""The `changes` of a link: `1.<fingerprint of the base>.<JSON, zlib, URL-safe base64>`.

Links are kept and passed on, so every later version must read this form.
"""

import base64
import json
import re
import zlib
from dataclasses import dataclass

from pydantic import JsonValue, TypeAdapter

from engine.files import changes
from engine.scenario import InputError, Scenario
from engine.scenario.faults import refusal

FORMAT = 1
MOST_CHARACTERS = 4_000
LINK = "The link"
_MOST_BYTES = 100_000
_FORM = re.compile(r"([0-9]{1,4})\.([0-9a-f]{8})\.([A-Za-z0-9_-]+)")
_CHANGES = TypeAdapter(dict[str, JsonValue])


@dataclass(frozen=True)
class Opened:
    """`same_base` is false if the link was made from other inputs than it is now applied to."""

    scenario: Scenario
    same_base: bool


def write(base: Scenario, scenario: Scenario) -> str | None:
    """Empty if nothing is changed. None if no link can give this very scenario back."""
    if scenario == base:
        return ""
    data = json.dumps(changes.difference(base, scenario), separators=(",", ":"), default=str)
    if len(data) > _MOST_BYTES:
        return None
    packed = base64.urlsafe_b64encode(zlib.compress(data.encode(), 9)).decode().rstrip("=")
    text = f"{FORMAT}.{changes.fingerprint(base)}.{packed}"
    try:
        return text if changes.apply(base, _unpack(text)[1]) == scenario else None
    except InputError:
        return None


def _unpack(text: str) -> tuple[str, changes.Changes]:
    if len(text) > MOST_CHARACTERS:
        problem = f"has more than {MOST_CHARACTERS:,} characters of changes"
        raise refusal(LINK, problem, "Ask for the scenario as a file.")
    damaged = refusal(LINK, "is cut short or damaged", "Copy all of it, or ask for it again.")
    if not (parts := _FORM.fullmatch(text)):
        raise damaged
    if int(parts[1]) != FORMAT:
        problem = f"is in format {parts[1]}, and this version reads format {FORMAT}"
        raise refusal(LINK, problem, "Upgrade Wrongway.")
    try:
        stream = zlib.decompressobj()
        data = stream.decompress(base64.urlsafe_b64decode(parts[3] + "=="), _MOST_BYTES + 1)
        if stream.eof:
            return parts[2], _CHANGES.validate_json(data)
    except (ValueError, zlib.error):
        pass
    raise damaged


def read(base: Scenario, text: str) -> Opened:
    """The scenario that a link's changes make of `base`. Raises `InputError` if they are bad."""
    made_from, patch = _unpack(text)
    return Opened(changes.apply_at(base, patch, LINK), made_from == changes.fingerprint(base))
