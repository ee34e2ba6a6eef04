"""Reading exports with best guesses in place of the answers that the user has yet to give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from engine.files.assembly.assembly import Assembly, SheetCache
from engine.files.mapping.saved import SavedMapping, is_mapping, learn, read_mapping
from engine.files.sheets.cells import as_text
from engine.files.sheets.sheet import HEADER_SEARCH, Sheet
from engine.files.tables.headers import header_row
from engine.files.tables.reading import LEAVE_OUT, Reading
from engine.files.uploads import Upload, UploadReader, unpack
from engine.scenario import Fault, InputError, Scenario

Key = tuple[str, str | None]
_MOST_ROUNDS = 12
"""An answer can bring up further questions: the encoding, the table, a column, and its unit."""


@dataclass(frozen=True)
class Question:
    """`faults` are all those that one answer settles. A guess stands until the user answers."""

    faults: tuple[Fault, ...]
    answer: str | None
    is_guess: bool = False

    @property
    def fault(self) -> Fault:
        """The first of the faults, which stands for them all."""
        return self.faults[0]


@dataclass(frozen=True)
class Review:
    """What the files come to under the answers and guesses so far.

    `upload` is None while there are `faults` that no answer settles, or questions with no answer.
    """

    upload: Upload | None
    questions: tuple[Question, ...]
    faults: tuple[Fault, ...]
    sheets: Mapping[str, Sheet]
    readings: tuple[Reading, ...]
    mapping: SavedMapping
    is_mapped: bool
    """Whether a saved mapping covers every table that was read."""
    valuation_date: date | None

    @property
    def is_settled(self) -> bool:
        """Whether the files load with nothing guessed."""
        return self.upload is not None and not any(each.is_guess for each in self.questions)

    def unsettled(self, guesses_stand: bool = False) -> list[Fault]:
        """The faults, and those of each question that the user has not answered."""
        unanswered = (
            q for q in self.questions if q.answer is None or (q.is_guess and not guesses_stand)
        )
        return [*self.faults, *(fault for each in unanswered for fault in each.faults)]


def _texts(sheet: Sheet) -> list[list[str]]:
    return [[text for cell in row if (text := as_text(cell))] for row in sheet.rows[:HEADER_SEARCH]]


def _header(sheet: Sheet, readings: list[Reading]) -> list[str]:
    """The titles by which a sheet is known again. A download's are its first row of several."""
    rows = _texts(sheet)
    tables = [each.table for each in readings if each.place == sheet.place]
    at = header_row(tables[0], sheet) if tables else None
    return rows[at] if at is not None else next((row for row in rows if len(row) > 1), [])


@dataclass
class Intake:
    """Files that wait to be read, with the user's `answers` and any `saved` mapping.

    `settings` are those chosen for a new book. With `leave_out`, every trade that has a fault is
    left out without a question.
    """

    files: dict[str, bytes] = field(default_factory=dict)
    answers: dict[Key, str] = field(default_factory=dict)
    saved: SavedMapping = field(default_factory=SavedMapping)
    settings: dict[str, Any] = field(default_factory=dict)
    leave_out: bool = False
    _cache: SheetCache = field(default_factory=dict)

    def add(self, files: Mapping[str, bytes]) -> None:
        """Take more files. A mapping among them joins the saved one. Raises `InputError`."""
        for name, data in files.items():
            if is_mapping(name, data):
                self.saved = self.saved.updated(read_mapping(name, data))
            else:
                self.remove(name)
                self.files[name] = data

    def remove(self, name: str) -> None:
        """Forget a file and the answers about it."""
        self.files.pop(name, None)
        self.answers = {
            k: a for k, a in self.answers.items() if k[0].partition(", sheet ")[0] != name
        }
        self._cache = {key: sheets for key, sheets in self._cache.items() if key[0] != name}

    def _saved_answers(self, places: Mapping[str, Sheet | None]) -> tuple[dict[Key, str], set[str]]:
        """The saved mapping's answers about these places, and the places that it knows."""
        found = {p: self.saved.entry(p, _texts(s) if s else []) for p, s in places.items()}
        known = {place: entry for place, entry in found.items() if entry}
        answers: dict[Key, str] = {
            (p, topic): a for p, entry in known.items() for topic, a in entry.answers.items()
        }
        return answers, set(known)

    def _recalled(self) -> tuple[dict[Key, str], set[str]]:
        """As `_saved_answers`, for the waiting files. Their encodings are needed to see headers."""
        if not self.saved.files:
            return {}, set()
        general = dict.fromkeys(each.name for each in self.saved.files if not each.header)
        try:
            loose = unpack(self.files)[1]
        except InputError:
            loose = {}
        by_name = self._saved_answers(dict.fromkeys(loose))[0]
        encodings = {key: a for key, a in (by_name | self.answers).items() if key[1] == "encoding"}
        sheets = Assembly(None, encodings, cache=self._cache).sheets_in(loose)
        answers, known = self._saved_answers(general | sheets)
        return encodings | answers, known

    def review(self, base: Scenario | None, check: Callable[[Scenario], None]) -> Review:
        """Lay the files over `base`, or make a new book of them. `check` may refuse the result."""
        recalled, mapped = self._recalled()
        own = {k: a for k, a in self.answers.items() if k in recalled or _is_unprompted(k)}
        answers, questions = recalled | own, dict[Key, Question]()
        settings = _merged(self.saved.settings, self.settings)
        for _ in range(_MOST_ROUNDS):
            reader = UploadReader(base, answers, settings, self._cache, check)
            try:
                upload, faults = reader.read(self.files), tuple[Fault, ...]()
            except InputError as error:
                upload, faults = None, error.faults
            asked: dict[Key, list[Fault]] = {}
            for fault in faults:
                if fault.choices:
                    asked.setdefault(fault.key, []).append(fault)
            new = {key: self._question(same) for key, same in asked.items()}
            given = {k: q.answer for k, q in new.items() if q.answer and answers.get(k) != q.answer}
            given = {
                k: a for k, a in given.items() if k not in questions or questions[k].answer is None
            }
            questions = {k: q for k, q in questions.items() if q.answer} | new
            if not given:
                break
            answers = answers | given
        # A question that is still raised after its answer was tried has not been settled by it.
        questions |= {key: Question(each.faults, None) for key, each in new.items()}
        readings = reader.assembly.readings if reader.assembly else []
        sheets = reader.assembly.sheets if reader.assembly else {}
        headers = {place: _header(sheet, readings) for place, sheet in sheets.items()}
        learnt = learn(headers, readings, answers, upload.scenario if upload else None)
        return Review(
            upload,
            tuple(questions.values()),
            tuple(fault for fault in faults if not fault.choices),
            sheets,
            tuple(readings),
            self.saved.updated(learnt),
            bool(readings) and all(each.place in mapped for each in readings),
            reader.assembly.settings.get("valuation_date") if reader.assembly else None,
        )

    def _question(self, faults: list[Fault]) -> Question:
        fault = faults[0]
        answer = self.answers.get(fault.key)
        if answer is None and self.leave_out and fault.row and LEAVE_OUT in fault.choices:
            answer = LEAVE_OUT
        return Question(tuple(faults), answer or fault.guess, answer is None and bool(fault.guess))


def _is_unprompted(key: Key) -> bool:
    """Whether an answer corrects a reading that may raise no question, such as a known title."""
    return key[1] == "table" or str(key[1]).startswith(("column: ", "value: ", "unit: "))


def _merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merged(merged[key], value) if both else value
    return merged
