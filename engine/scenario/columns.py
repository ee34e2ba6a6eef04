"""How a field of an input is described, once, for validation, readers, templates and editors."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Literal, get_type_hints

from pydantic import ConfigDict, GetCoreSchemaHandler, TypeAdapter, ValidationError
from pydantic_core import core_schema

from engine.market import dates
from engine.market.calendars import CALENDARS
from engine.scenario.faults import listing

Kind = Literal[
    "text", "currency", "choice", "calendar", "yes/no", "date", "tenor",
    "money", "rate", "fraction", "number", "count", "record",
]  # fmt: skip
STRICT = ConfigDict(extra="forbid", allow_inf_nan=False)


@dataclasses.dataclass(frozen=True)
class Column:
    """Annotates a field. `help` doubles as the remedy when the field is blank or wrong."""

    kind: Kind
    help: str
    choices: Iterable[str] = ()
    low: float | None = None
    high: float | None = None
    synonyms: tuple[str, ...] = ()
    doubtful: float | None = None
    """The size from which a bare number is more likely in per cent than a fraction."""
    many: bool = False
    """Whether a setting is a list of such values."""
    also: str = ""
    """A regular expression for the other forms that a tenor may take, such as TN or 3x6."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_after_validator_function(self._checked, handler(source))

    def _checked(self, value: Any) -> Any:
        for each in (value or ()) if self.many else (value,):
            if each is not None and (problem := self._problem(each)):
                raise ValueError(f"holds {each}, which {problem}" if self.many else problem)
        return value

    def _problem(self, value: Any) -> str | None:
        match self.kind:
            case "text" if not value:
                return "is blank"
            case "text" if value != value.strip():
                return "begins or ends with a space"
            case "currency" if not (len(value) == 3 and value.isalpha() and value.isupper()):
                return "is not a three-letter currency code"
            case "choice" if value not in self.choices:
                one_of = "one of " if len([*self.choices]) > 2 else ""
                return f"is not {one_of}{listing(self.choices)}"
            case "calendar" if not set(value.split("+")) <= set(CALENDARS):
                return "is not a calendar: use TARGET, US, UK, weekends, or a name of QuantLib's"
            case "tenor" if isinstance(value, str):
                forms = (dates.TENOR.pattern, self.also) if self.also else (dates.TENOR.pattern,)
                return None if re.fullmatch("|".join(forms), value) else "is not a tenor"
            case "date" | "tenor" if not dates.EARLIEST <= value < dates.LATEST:
                return f"is outside the years {dates.EARLIEST.year} to {dates.LATEST.year - 1}"
        if self.low is not None and value < self.low:
            return f"is below {self._limit(self.low)}"
        if self.high is not None and value > self.high:
            return f"is above {self._limit(self.high)}"
        return None

    def _limit(self, limit: float) -> str:
        share = self.kind in ("rate", "fraction") and limit != 0
        return f"{limit:,.15g}" + (f" ({100 * limit:g}%)" if share else "")


@cache
def columns(record: type) -> dict[str, Column]:
    """The described fields of an input class, in order."""
    hints = get_type_hints(record, include_extras=True)
    return {
        field.name: hints[field.name].__metadata__[0]
        for field in dataclasses.fields(record)
        if hasattr(hints[field.name], "__metadata__")
    }


@cache
def nested(record: type) -> dict[str, type]:
    """The fields that hold a record of their own, written as an inline table."""
    hints = get_type_hints(record)
    return {name: hints[name] for name, each in columns(record).items() if each.kind == "record"}


@cache
def required(record: type) -> tuple[str, ...]:
    """The names of a record's fields that have no default."""
    fields = dataclasses.fields(record)
    return tuple(field.name for field in fields if field.default is dataclasses.MISSING)


def field_of(row: Any, name: str) -> Any:
    """A field of a record, or of a row still being read, which may lack it."""
    return (row if isinstance(row, dict) else vars(row)).get(name)


def values_of(record: Any) -> dict[str, Any]:
    """A record's values by field name. Nested records are left as they are."""
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def described(record: Any) -> dict[str, Any]:
    """A settings record as scenario.toml nests it."""
    kind: type = type(record)
    values = {name: getattr(record, name) for name in columns(kind)}
    return values | {name: described(values[name]) for name in nested(kind)}


@cache
def _adapter(record: type, name: str) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(record, include_extras=True)[name])


def _explain(record: type, error: Mapping[str, Any]) -> tuple[str, str]:
    column = columns(record).get(error["loc"][0])
    if column is None:
        return "is given under an unknown name", f"Use {listing(columns(record), most=99)}."
    if error["type"] == "missing" or error["input"] is None:
        return "is blank", column.help
    if error["type"] == "value_error":
        return str(error["ctx"]["error"]), column.help
    return f"is not a valid {column.kind} value", column.help


def validate(
    record: type, values: Mapping[str, Any]
) -> tuple[Any, Mapping[str, Any], dict[str, tuple[str, str]]]:
    """The record (None if it has faults), its good values, and each fault's problem and remedy."""
    try:
        made = record(**values)
    except ValidationError as error:
        problems = {str(each["loc"][0]): _explain(record, each) for each in error.errors()}
        good = {
            field.name: _adapter(record, field.name).validate_python(values[field.name])
            if field.name in values
            else field.default
            for field in dataclasses.fields(record)
            if field.name not in problems
        }
        return None, good, problems
    return made, vars(made), {}
