"""Lesson files, and the glossary."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from engine.files import changes, lesson_text
from engine.files.lesson_text import TextError
from engine.files.loading import examples, load_example
from engine.files.sheets.sheet import decode
from engine.runtime.locations import EXAMPLES
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import listing, refusal, shorten

FORMAT = 1
LESSONS = EXAMPLES.parent / "lessons"
GLOSSARY = EXAMPLES.parent / "glossary.toml"
MOST_BYTES = 100_000
MOST_CHOICES = 6

Line = Annotated[str, Field(min_length=1, max_length=200)]
Text = Annotated[str, Field(min_length=1, max_length=2000)]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, str_strip_whitespace=True)


class Figure(_Record):
    """One cell of a result table. `where`, `below` and `largest` narrow the rows down to one."""

    analysis: Line
    table: Line
    column: Line
    where: dict[str, str | float] = {}
    below: dict[str, float] = {}
    largest: Line | None = None


class Step(_Record):
    """`picks` are the page's pickers as it begins. The move is to `set` inputs, or `choose`."""

    page: Line | None = None
    tab: Line | None = None
    picks: dict[str, Line] = {}
    text: Text | None = None
    question: Text
    choices: Annotated[list[Line], Field(min_length=2, max_length=MOST_CHOICES)]
    answer: int
    control: Line
    move: Text
    set: dict[str, Any] = {}
    choose: dict[str, Line] = {}
    explanation: Text
    checks: Annotated[list[Line], Field(max_length=20)] = []


class Script(_Record):
    """A lesson as its file has it."""

    format: int
    title: Line
    summary: Text
    example: Line
    page: Line
    set: dict[str, Any] = {}
    figures: Annotated[dict[str, Figure], Field(max_length=30)] = {}
    steps: Annotated[list[Step], Field(min_length=1, max_length=10)]
    takeaway: Text


@dataclass(frozen=True)
class Lesson:
    """Step n leads from `scenarios[n]` to `scenarios[n + 1]`. Only a shipped one has a `name`."""

    file: str
    data: bytes
    script: Script
    scenarios: tuple[Scenario, ...]
    name: str | None = None

    def page(self, step: int) -> str:
        """The address of a step's page: its own, or else the lesson's."""
        return self.script.steps[step].page or self.script.page

    def fault(self, key: str, value: object, problem: str, remedy: str) -> Fault:
        """A fault at a key of this lesson's file."""
        return _fault(self.file, key, value, problem, remedy)


def _fault(file: str, key: str, value: object, problem: str, remedy: str) -> Fault:
    text = None if value is None else str(value)
    return Fault(file=file, column=shorten(key, 100), value=text, problem=problem, remedy=remedy)


def _shape_fault(file: str, error: Mapping[str, Any]) -> Fault:
    place = error["loc"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
    if error["type"] == "missing":
        return _fault(file, key, None, "is missing", "Add it, as in the shipped lessons.")
    if error["type"] == "extra_forbidden":
        record = Script if len(place) == 1 else Step if place[0] == "steps" else Figure
        remedy = f"Use {listing(record.model_fields, most=99)}."
        return _fault(file, key, None, "is not a key of a lesson here", remedy)
    return _fault(file, key, error["input"], "is not valid", f"{error['msg']}.")


def texts(step: Step) -> dict[str, str]:
    """A step's texts that may hold figures, by their keys in the lesson's file."""
    found = {key: getattr(step, key) for key in ("text", "question", "move", "explanation")}
    return {key: text for key, text in found.items() if text}


def _step_faults(file: str, script: Script, number: int, step: Step) -> Iterator[Fault]:
    def lookup(moment: str, name: str) -> float:
        if name not in script.figures:
            remedy = f"Add it under [figures], or use {listing(script.figures) or 'no figure'}."
            raise TextError(f"uses {moment}.{name}, which is not among the figures", remedy)
        return 1.0

    at = f"steps[{number}]"
    if not 1 <= step.answer <= len(step.choices):
        remedy = f"Give the right choice's number, from 1 to {len(step.choices)}."
        yield _fault(file, f"{at}.answer", step.answer, "is not a choice", remedy)
    if not step.set and not step.choose:
        remedy = "Say what the move does, as in set.simulation.quantile = 0.99."
        yield _fault(file, f"{at}.set", None, "is missing", remedy)
    for key, text in (*texts(step).items(), *(("checks", check) for check in step.checks)):
        try:
            if key == "checks":
                lesson_text.holds(text, lookup)
            else:
                lesson_text.fill(text, lookup, lambda *_: "")
        except TextError as error:
            yield _fault(file, f"{at}.{key}", text, error.problem, error.remedy)


def _script(file: str, data: bytes) -> Script:
    if len(data) > MOST_BYTES:
        raise refusal(file, f"is larger than {MOST_BYTES // 1000} kB", "Shorten the lesson.")
    text, _ = decode(file, data)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Correct that line: text takes straight quotes."
        raise refusal(file, f"is not valid TOML: {shorten(str(error), 120)}", remedy) from None
    if isinstance(stated := document.get("format"), int) and stated != FORMAT:
        problem = f"is in format {stated}, and this version reads format {FORMAT}"
        raise refusal(file, problem, f"Upgrade Wrongway, or write: format = {FORMAT}")
    try:
        return Script.model_validate(document)
    except ValidationError as error:
        raise InputError(_shape_fault(file, each) for each in error.errors()) from None


def read_lesson(file: str, data: bytes, name: str | None = None) -> Lesson:
    """Raises `InputError`. Nothing is computed, so its figures and checks are not yet tried."""
    script = _script(file, data)
    steps = list(enumerate(script.steps, 1))
    faults = [fault for n, step in steps for fault in _step_faults(file, script, n, step)]
    if script.example not in examples():
        remedy = f"Use {listing(examples(), most=99)}."
        raise InputError(
            [_fault(file, "example", script.example, "is not an example", remedy), *faults]
        )
    try:
        scenarios = [changes.apply_at(load_example(script.example), script.set, file, "set")]
        for number, step in steps:
            key = f"steps[{number}].set"
            scenarios.append(changes.apply_at(scenarios[-1], step.set, file, key))
            if step.set and scenarios[-1] == scenarios[-2]:
                remedy = "Give values other than those that the step begins with."
                faults.append(_fault(file, key, None, "changes nothing", remedy))
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(faults)
    return Lesson(file, data, script, tuple(scenarios), name)


@cache
def shipped_lessons() -> dict[str, Lesson]:
    """By name, in teaching order: `3-collateral.toml` is the third, and is named `collateral`."""
    paths = {path.stem.partition("-")[2]: path for path in sorted(LESSONS.glob("*.toml"))}
    return {name: read_lesson(path.name, path.read_bytes(), name) for name, path in paths.items()}


class Term(_Record):
    """`page` is the address of the page that shows it."""

    term: str
    portuguese: str
    meaning: str
    page: str


@cache
def glossary() -> tuple[Term, ...]:
    """The glossary's terms, in alphabetical order."""
    entries = tomllib.loads(GLOSSARY.read_text(encoding="utf-8"))
    terms = (Term(term=term, **entry) for term, entry in entries.items())
    return tuple(sorted(terms, key=lambda each: each.term.casefold()))
