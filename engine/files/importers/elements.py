"""XML from other systems, parsed safely, with a record of which elements have been read.

A trade is imported only if nothing in it is left unread, so a term that no code here knows of
stops the trade instead of being dropped.
"""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from engine.scenario.faults import refusal, shorten

_MOST_DEPTH = 60
_DATE = re.compile(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:Z|[+-]\d\d:\d\d)?")
_DAY_FIRST = re.compile(r"(\d\d)[-/.](\d\d)[-/.](\d{4})")
_FLAGS = dict.fromkeys(("y", "yes", "true", "1"), True)
_FLAGS |= dict.fromkeys(("n", "no", "false", "0"), False)
Meaning = TypeVar("Meaning")


class UnsupportedError(Exception):
    """Stops one trade. The message names the term, and is shown as the reason."""


def parse_date(text: str) -> date | None:
    """The date in 2016-03-01, 20160301 or ORE's day-first 01/03/2016, or None if there is none."""
    year_first, day_first = _DATE.fullmatch(text), _DAY_FIRST.fullmatch(text)
    parts = year_first.groups() if year_first else day_first.groups()[::-1] if day_first else ()
    try:
        return date(*map(int, parts)) if parts else None
    except ValueError:
        return None


def parse_number(text: str) -> float | None:
    """The finite number in a text, or None if there is none."""
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


class Node:
    """An element. Reaching it by `find` or `all` marks it as read, but not what lies inside it.

    A `path` is tags joined by "/", without namespaces. The empty path is the element itself.
    """

    def __init__(self, element: Element, parent: "Node | None" = None) -> None:
        self.tag = element.tag.rpartition("}")[2]
        self.namespace = element.tag.rpartition("}")[0].lstrip("{")
        self.value = (element.text or "").strip()
        self.attributes, self.parent = element.attrib, parent
        self.depth: int = parent.depth + 1 if parent else 0
        if self.depth > _MOST_DEPTH:
            raise ParseError(f"elements are nested more than {_MOST_DEPTH} deep")
        self.children = [Node(child, self) for child in element]
        self.is_read = False

    @property
    def name(self) -> str:
        """The tag after its parent's, which is how messages name a term."""
        return shorten(f"{self.parent.tag}/{self.tag}" if self.parent else self.tag, 100)

    @cached_property
    def ids(self) -> dict[str, "Node"]:
        """The elements inside this one that have an id, by that id."""
        return {
            node.attributes["id"]: node for node in self.descendants() if "id" in node.attributes
        }

    def first_text(self, *tags: str) -> str | None:
        """The first text under one of these tags, at any depth. It is not marked as read."""
        return next((n.value for n in self.descendants() if n.tag in tags and n.value), None)

    def descendants(self) -> Iterator["Node"]:
        """This element and all inside it. They are not marked as read."""
        yield self
        for child in self.children:
            yield from child.descendants()

    def all(self, path: str) -> list["Node"]:
        """Every element at the path."""
        found = [self]
        for tag in filter(None, path.split("/")):
            found = [child for node in found for child in node.children if child.tag == tag]
            for node in found:
                node.is_read = True
        return found

    def find(self, path: str) -> "Node | None":
        """The first element at the path. A second one stays unread."""
        node: Node | None = self
        for tag in filter(None, path.split("/")):
            node = next((each for each in node.children if each.tag == tag), None) if node else None
            if node:
                node.is_read = True
        return node

    def need(self, path: str) -> "Node":
        """As `find`, for an element without which the trade cannot be read."""
        if node := self.find(path):
            return node
        raise self.missing(path)

    def missing(self, path: str) -> UnsupportedError:
        """The error for a term that is absent or blank."""
        return UnsupportedError(f"{f'{self.tag}/{path}' if path else self.name} is missing.")

    def refused(self, why: str = "is not supported") -> UnsupportedError:
        """The error that stops a trade because of this element."""
        value = f' "{shorten(self.value)}"' if self.value else ""
        return UnsupportedError(f"{self.name}{value} {why}.")

    def skip(self, *paths: str) -> None:
        """Marks elements, and all inside them, as having no effect on a trade's value."""
        for path in paths:
            for node in self.all(path):
                for inner in node.descendants():
                    inner.is_read = True

    def text(self, path: str = "") -> str | None:
        """The element's text, or None if it is absent or blank."""
        node = self.find(path)
        return node.value or None if node else None

    def _stated(self, path: str) -> "Node":
        if self.text(path) is None:
            raise self.missing(path)
        return self.need(path)

    def word(self, path: str = "") -> str:
        """The text of an element that must be there."""
        return self._stated(path).value

    def number(self, path: str = "", default: float | None = None) -> float:
        """The element's number. Without a default it must be there."""
        if default is not None and self.text(path) is None:
            return default
        if (number := parse_number(self.word(path))) is None:
            raise self.need(path).refused("is not a number")
        return number

    def count(self, path: str = "", default: int | None = None) -> int:
        """The element's whole number. Without a default it must be there."""
        number = self.number(path, default)
        if number != int(number) or abs(number) > 10_000:
            raise self.need(path).refused("is not a small whole number")
        return int(number)

    def day(self, path: str = "") -> date:
        """The date of an element that must be there."""
        day = parse_date(self.word(path))
        if day is None or not 1950 <= day.year < 2150:
            raise self.need(path).refused("is not a date from 1950 to 2149")
        return day

    def optional_day(self, path: str) -> date | None:
        """The element's date, or None if it is absent or blank."""
        return self.day(path) if self.text(path) else None

    def choice(
        self, path: str, meanings: Mapping[str, Meaning], default: str | None = None
    ) -> Meaning:
        """What the element's word means, in any case. The keys of `meanings` are in lower case."""
        word = self.text(path) or default or self.word(path)
        if word.lower() not in meanings:
            raise self.need(path).refused()
        return meanings[word.lower()]

    def flag(self, path: str, default: bool | None = False) -> bool:
        """The element's true or false. With a default of None it must be there."""
        return self.choice(path, _FLAGS, None if default is None else str(default))

    def expect(self, path: str, *words: str) -> None:
        """Stops the trade unless the element is absent, blank, or one of these words."""
        self.choice(path, dict.fromkeys(word.lower() for word in words), words[0])

    def expect_false(self, *paths: str) -> None:
        """Stops the trade if one of these flags is set."""
        for path in paths:
            if self.flag(path):
                raise self.need(path).refused()

    def require_all_read(self, *, blanks_count: bool) -> None:
        """Stops the trade at any element inside this one that nothing has read.

        ORE writes an unused term as an empty element, while in FpML an empty one can be a term.
        """
        unread = [
            node.name
            for node in self.descendants()
            if not node.is_read
            and node is not self
            and node.parent
            and (node.parent.is_read or node.parent is self)
            and (blanks_count or any(inner.value for inner in node.descendants()))
        ]
        if names := list(dict.fromkeys(unread))[:4]:
            verb = "is" if len(names) == 1 else "are"
            raise UnsupportedError(f"{', '.join(names)} {verb} not supported.")


def is_xml(name: str, data: bytes) -> bool:
    """Whether a file is XML, by its name or its first characters."""
    start = data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return name.lower().endswith((".xml", ".fpml")) or start.startswith(b"<?xml")


def parse(name: str, data: bytes) -> Node:
    """The root of an XML file. Raises `InputError`. Entities and outside references are refused."""
    try:
        return Node(fromstring(data.lstrip(b" \t\r\n"), forbid_dtd=True))
    except DefusedXmlException:
        problem = "has a DOCTYPE or entities, which are never read"
        raise refusal(name, problem, "Delete the <!DOCTYPE ...> declaration.") from None
    except (ParseError, LookupError, ValueError) as error:
        problem = f"is not well-formed XML ({shorten(str(error), 100)})"
        raise refusal(name, problem, "Correct it there, or export it again.") from None
