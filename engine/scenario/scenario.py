"""The scenario: everything that an analysis reads."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NoReturn

from engine.models.catalogue import RATE_MODELS
from engine.scenario.checks import cross_check
from engine.scenario.columns import columns, described, field_of, nested, validate, values_of
from engine.scenario.draft import Draft, Values
from engine.scenario.faults import FIRST_ROW, SETTINGS, Fault, InputError, Origin, listing
from engine.scenario.parts import KEYS, OPTIONAL_SECTIONS, SECTIONS, TABLES, Parts
from engine.scenario.rates import PARAMETERS, Rates
from engine.scenario.renames import follow_renames
from engine.scenario.settings import Heading

_CHECK_FIXINGS = "The valuation date was changed: check that each current_fixing belongs to it."
UNREAD = object()
"""Stands for a value whose fault has been reported already."""


@dataclass(frozen=True)
class SetAside:
    """A saved table or section that cannot be read. It is saved again until `part` is replaced."""

    part: str
    file: str
    data: bytes
    faults: tuple[Fault, ...] = field(compare=False)


@dataclass(frozen=True, kw_only=True)
class Scenario(Parts):
    """Frozen, validated inputs. Get one from `load`, and a changed copy from `edit`.

    The attributes carry the names of the keys and tables in the files. `notes` says what was
    assumed or left aside when the files were read.
    """

    name: str
    description: str | None
    valuation_date: date
    currency: str
    rates: tuple[Rates, ...]
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    _set_aside: tuple[SetAside, ...] = field(default=(), repr=False)
    _origins: tuple[Origin, ...] = field(default=(), compare=False, repr=False)

    def edit(
        self, part: str | None = None, key: str | None = None, /, **changes: Any
    ) -> "Scenario":
        """A validated copy with some values changed. Raises `InputError`.

        >>> scenario.edit(name="Stressed")
        >>> scenario.edit("simulation", paths=50_000)
        >>> scenario.edit("rates", "USD", sigma=0.015)
        >>> scenario.edit("netting_sets", "ALDER-CSA", threshold=250_000)
        >>> scenario.edit(basket=[{"name": "A", "intensity": 0.07, "recovery": 0.4}, ...])

        `key` picks a currency of "rates", an inline table of a section, or a row of a table by
        its first column. References to a renamed row follow it. With no `part`, a table's name
        takes all its new rows, and an optional section's all its keys (None removes it). A new
        hazard_rate takes the place of a counterparty's spreads or credit model.
        """
        settings, tables = parts_of(self)
        notes = self.notes

        def refuse(name: object, problem: str, known: Iterable[str]) -> NoReturn:
            remedy = f"Use {listing(known)}."
            raise InputError([Fault(file="edit", value=str(name), problem=problem, remedy=remedy)])

        if part is None:
            for name in changes.keys() - {*columns(Heading), *TABLES, *OPTIONAL_SECTIONS}:
                refuse(name, "is not a plain setting: name it as the part", columns(Heading))
            moved = changes.get("valuation_date", self.valuation_date) != self.valuation_date
            if moved and any(trade.current_fixing is not None for trade in self.trades):
                notes = tuple(dict.fromkeys([*notes, _CHECK_FIXINGS]))
            tables |= {name: list(rows) for name, rows in changes.items() if name in TABLES}
            settings |= {name: value for name, value in changes.items() if name not in TABLES}
        elif part in SECTIONS:
            section = settings.setdefault(part, {})
            if key in nested(SECTIONS[part]):
                section = section.setdefault(key, _default(SECTIONS[part], key))
            section.update(changes)
        elif part == "rates":
            known = [self.currency, *settings[part], *(quote.currency for quote in self.curves)]
            if key not in (None, *known):
                refuse(key, "has no rate model", dict.fromkeys(known))
            rates = settings[part].setdefault(key or self.currency, {})
            rates.update(changes)
            if (model := rates.get("model")) in list(RATE_MODELS):
                own = RATE_MODELS[model].parameters
                for name in changes.keys() & set(PARAMETERS).difference(own):
                    refuse(name, f"is not a parameter of {model}", own)
        elif part in KEYS:
            keys = [getattr(row, KEYS[part]) for row in tables[part]]
            if key not in keys:
                refuse(key, f"is not in {part}", keys)
            index = keys.index(key)
            tables[part][index] = values_of(tables[part][index]) | changes
            follow_renames(settings, tables, part, getattr(self, part))
            if part == "counterparties" and changes.get("hazard_rate") is not None:
                name = tables[part][index]["counterparty"]
                tables[part][index]["credit_model"] = changes.get("credit_model")
                quotes = tables["credit_spreads"]
                tables["credit_spreads"] = [q for q in quotes if field_of(q, "name") != name]
        else:
            refuse(part, "cannot be edited", [*SECTIONS, "rates", *KEYS])
        return dataclasses.replace(build(settings, tables), notes=notes, _set_aside=self._set_aside)


def set_aside(scenario: Scenario) -> list[SetAside]:
    """The saved parts that could not be read, and that nothing has replaced since."""
    return [each for each in scenario._set_aside if not getattr(scenario, each.part, None)]


def in_files(scenario: Scenario, faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """An analysis's faults, as the files have them. An edited scenario has tables, not files."""
    origins = {origin.table: origin for origin in scenario._origins}
    return tuple(origins[f.file].placed(f) if f.file in origins else f for f in faults)


def require_readable(scenario: Scenario, *parts: str) -> None:
    """Raises `InputError` if one of these parts was set aside."""
    if faults := [f for each in set_aside(scenario) if each.part in parts for f in each.faults]:
        raise InputError(faults)


def _default(record: type, name: str) -> dict[str, Any]:
    default = getattr(record, "__pydantic_fields__", {})[name].get_default(
        call_default_factory=True
    )
    return described(default) if dataclasses.is_dataclass(default) else {}


def parts_of(scenario: Scenario) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The settings, nested as in scenario.toml, and the tables: what `build` takes."""
    settings = {name: getattr(scenario, name) for name in columns(Heading)}
    settings["rates"] = {rates.currency: described(rates) for rates in scenario.rates}
    settings |= {name: described(each) for name in SECTIONS if (each := getattr(scenario, name))}
    return settings, {name: list(getattr(scenario, name)) for name in TABLES}


class _Builder:
    """Makes records, and collects their faults and whatever values are good."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.complete = True

    def record(
        self, kind: type, given: Any, file: str, row: int | None = None, prefix: str = ""
    ) -> tuple[Any, Values]:
        if not isinstance(given, Mapping):
            if type(given) is kind:
                return given, vars(given)
            problem, remedy = "is not a set of named values", "Give a dict for each row or section."
            self.faults.append(Fault(file=file, row=row, problem=problem, remedy=remedy))
            return None, {}
        for name, inner in nested(kind).items():
            if isinstance(given.get(name), Mapping):
                made = self.record(inner, given[name], file, row, f"{prefix}{name}.")[0]
                given = {**given, name: made or UNREAD}
        unread = {name for name, value in given.items() if value is UNREAD}
        values = {name: value for name, value in given.items() if name not in unread}
        record, good, problems = validate(kind, values)
        self.complete &= record is not None and not unread
        self.faults += [
            Fault(
                file=file,
                row=row,
                column=prefix + name,
                value=str(values[name]) if values.get(name) is not None else None,
                problem=problem,
                remedy=remedy,
            )
            for name, (problem, remedy) in problems.items()
            if name not in unread
        ]
        return record, {name: value for name, value in good.items() if name not in unread}


def build(
    settings: Mapping[str, Any],
    tables: Mapping[str, Sequence[Any]],
    unreadable: frozenset[str] = frozenset(),
) -> Scenario:
    """Validate everything, and raise all faults at once. A row is a record or a mapping."""
    builder = _Builder()
    top = {key: value for key, value in settings.items() if key not in ("rates", *SECTIONS)}
    heading, good_heading = builder.record(Heading, top, SETTINGS)
    rates = {
        currency: builder.record(
            Rates, {**values, "currency": currency}, SETTINGS, prefix=f"rates.{currency}."
        )
        for currency, values in settings.get("rates", {}).items()
    }
    sections = {
        name: builder.record(kind, settings.get(name) or {}, SETTINGS, prefix=f"{name}.")
        for name, kind in SECTIONS.items()
        if name not in OPTIONAL_SECTIONS or settings.get(name) is not None
    }
    rows = {
        name: [
            builder.record(kind, given, name, row)
            for row, given in enumerate(tables.get(name, ()), FIRST_ROW)
        ]
        for name, kind in TABLES.items()
    }
    draft = Draft(
        good_heading,
        {currency: good for currency, (_, good) in rates.items()},
        {name: good for name, (_, good) in sections.items()},
        {name: [good for _, good in table] for name, table in rows.items()},
        unreadable,
    )
    faults = builder.faults + cross_check(draft)
    if faults or unreadable or not builder.complete:
        raise InputError(faults)
    parts: dict[str, Any] = {name: record for name, (record, _) in sections.items()}
    parts |= {name: tuple(record for record, _ in table) for name, table in rows.items()}
    parts["rates"] = tuple(record for record, _ in rates.values())
    return Scenario(**values_of(heading), **parts)
