"""From bytes to text. A code page leaves no mark in a file, so an unlikely one is asked about."""

import codecs
import re
from dataclasses import dataclass

from engine.scenario import Fault, InputError
from engine.scenario.faults import refusal

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = {
    "Western": "cp1252",
    "Cyrillic": "cp1251",
    "Central European": "cp1250",
    "Greek": "cp1253",
    "Hebrew": "cp1255",
    "Arabic": "cp1256",
    "Japanese": "cp932",
    "Simplified Chinese": "gbk",
    "Traditional Chinese": "cp950",
    "Korean": "cp949",
}
_UNLIKE_WESTERN = re.compile(rb"([\xa1-\xff])(?!\1)[\xa1-\xff]{3}|(?:[\x82\x83][\x40-\xfc]){2}")
"""Four accented letters or symbols in a row, or two of Shift JIS's kana."""
_STRAY = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Text:
    """A file's decoded text, with the encoding that was used and any notes on that choice."""

    text: str
    encoding: str
    notes: tuple[str, ...] = ()


def _text(data: bytes, codec: str) -> str | None:
    try:
        text = data.decode(codec).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        return None
    return None if "\0" in text else text


def _mended(data: bytes) -> str | None:
    """UTF-8 into which single Windows-1252 letters were pasted."""
    text = data.decode("utf-8", "surrogateescape")
    ascii_count = len(text.encode("ascii", "ignore"))
    sound = len(text.encode("utf-8", "ignore").decode())
    # In a two-byte code page, pairs that happen to be UTF-8 stand next to bytes that are not.
    is_run = re.search(f"{_STRAY.pattern}[^\\0-\\x7f]|[^\\0-\\x7f]{_STRAY.pattern}", text)
    if sound - ascii_count <= len(text) - sound or is_run:
        return None
    text = _STRAY.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    return _text(text.encode(), "utf-8")


def _in_code_page(name: str, data: bytes, answer: str | None) -> Text | None:
    if answer in CODE_PAGES and (text := _text(data, CODE_PAGES[answer])):
        return Text(text, f"{answer} ({CODE_PAGES[answer]})", (f"{name}: read as {answer} text.",))
    if text := _mended(data):
        note = f"{name} mixes UTF-8 and Windows-1252: check names with accents."
        return Text(text, "UTF-8 mixed with Windows-1252", (note,))
    if not _UNLIKE_WESTERN.search(data) and (text := _text(data, "cp1252")):
        note = f"{name} is not UTF-8 and was read as Windows-1252: check names with accents."
        return Text(text, "Windows-1252", (note,))
    if choices := tuple(script for script, codec in CODE_PAGES.items() if _text(data, codec)):
        problem = "is not UTF-8, and does not look like Western text"
        remedy = 'Save it as UTF-8: in Excel, as "CSV UTF-8".'
        raise InputError(
            [Fault(file=name, column="encoding", problem=problem, remedy=remedy, choices=choices)]
        )
    return None


def decode(name: str, data: bytes, answer: str | None = None) -> Text:
    """`answer` is one of `CODE_PAGES`, once that has been asked."""
    codec = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    if not codec and b"\0" in data[:2]:
        codec = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if (text := _text(data, codec or "utf-8")) is not None:
        return Text(text, (codec or "utf-8")[:6].upper())
    if not codec and b"\0" not in data and (found := _in_code_page(name, data, answer)):
        return found
    raise refusal(name, "is not text in a known encoding", "Save it as UTF-8.")
