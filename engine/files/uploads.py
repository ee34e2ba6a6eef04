"""Uploads: a zip that replaces the open scenario, or files that each replace a part of it."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from engine.files import archive
from engine.files.assembly import valuation
from engine.files.assembly.assembly import Assembly, SheetCache
from engine.files.importers.conversion import Converted, convert
from engine.files.importers.elements import is_xml
from engine.files.loading import examples, load_example, read_files
from engine.files.tables.read_log import ReadLog
from engine.files.tables.reading import Answers
from engine.scenario import InputError, Scenario
from engine.scenario.faults import SETTINGS, listing, refusal
from engine.scenario.parts import TABLES
from engine.scenario.placeholders import NEW_BOOK

PARTS = (*TABLES, "settings")
_OF_THE_CURVE = ("swaption_vols", "cap_vols", "rate_history")
_OF_THE_NAMES = ("credit_spreads", "pfe_limits", "stresses")


@dataclasses.dataclass(frozen=True)
class Upload:
    """`kept` lists the parts that come from the scenario that was open, not from the files."""

    scenario: Scenario
    kept: tuple[str, ...]
    read_logs: tuple[ReadLog, ...] = ()
    is_dated: bool = False
    """Whether the files state the valuation date."""


def unpack(files: Mapping[str, bytes]) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The files of a whole scenario, if one is among them, and the rest."""
    whole: dict[str, bytes] = {}
    loose: dict[str, bytes] = {}
    archive.check_total(files.items())
    for name, data in files.items():
        inner = archive.read_zip(name, data) if name.lower().endswith(".zip") else None
        if inner is None or not any(each.lower() == SETTINGS for each in inner):
            more = {name: data} if inner is None else inner
            if twice := next(
                (each for each in more if loose.get(each, more[each]) != more[each]), None
            ):
                raise refusal(twice, "is given twice, with different contents", "Keep only one.")
            loose |= more
        elif whole:
            raise refusal(name, "is a second scenario", "Upload one at a time.")
        else:
            whole = inner
    return whole, loose


def _parts_in(name: str, data: bytes) -> set[str]:
    try:
        whole, loose = unpack({name: data})
        assembly = Assembly(None, {})
        assembly.add_files(loose, by_name_only=False)
    except InputError:
        return set()
    return set(PARTS) if whole else assembly.parts_read


def still_needed(waiting: Mapping[str, bytes], new: Mapping[str, bytes]) -> dict[str, bytes]:
    """The new files, and those waiting files that hold some part which the new ones lack.

    ORE's and FpML's files make sense only together, so they all stay.
    """
    if any(is_xml(*file) for file in (*waiting.items(), *new.items())):
        return {**waiting, **new}
    replaced = set().union(*(_parts_in(*file) for file in new.items())) if waiting else set()
    return {name: data for name, data in waiting.items() if _parts_in(name, data) - replaced} | {
        **new
    }


def _relabelled(scenario: Scenario, assembly: Assembly) -> Scenario:
    """An example's name and description stop being true once its trades or curve are replaced."""
    defining = {"trades", "curves"} if scenario.trades else set(TABLES)
    if "settings" in assembly.parts_read or not defining & assembly.parts_read:
        return scenario
    for example in map(load_example, examples()):
        if scenario.description == example.description:
            scenario = scenario.edit(description=None)
        if scenario.name == example.name and assembly.read("trades"):
            stem = Path(assembly.read("trades")[0].place.partition(", sheet")[0]).stem.strip()
            scenario = scenario.edit(name=stem if stem.lower() not in ("", "trades") else NEW_BOOK)
    return scenario


def _without_leftovers(scenario: Scenario, assembly: Assembly) -> Scenario:
    """An example's illustrative quotes must not pass for those of the user's own curve or names."""
    for example in map(load_example, examples()):
        names, stale = {party.counterparty for party in example.counterparties}, list[str]()
        own, its = (
            [quote for quote in each.curves if quote.currency == example.currency]
            for each in (scenario, example)
        )
        if own != its and not any(rates.calibrate for rates in scenario.rates):
            stale += _OF_THE_CURVE
        if not any(party.counterparty in names for party in scenario.counterparties):
            stale += _OF_THE_NAMES
        same = [t for t in stale if getattr(scenario, t) == getattr(example, t) != ()]
        if same := [table for table in same if not assembly.read(table)]:
            note = f"The example's {listing(same, 'and')} went with what your files replaced."
            scenario = scenario.edit(**dict.fromkeys(same, ()))
            scenario = dataclasses.replace(scenario, notes=(*scenario.notes, note))
    return scenario


@dataclasses.dataclass
class UploadReader:
    """Reads files over `base`, or with no base as a new book that starts from `settings`.

    `assembly` then shows how far the reading got, whether or not it ended in faults.
    """

    base: Scenario | None
    answers: Answers
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    cache: SheetCache | None = None
    check: Callable[[Scenario], None] | None = None
    assembly: Assembly | None = None

    def _assembly(self, base: Scenario | None) -> Assembly:
        settings = {"name": NEW_BOOK, **self.settings}
        return Assembly(base, self.answers, settings=settings, cache=self.cache)

    def _converted(self, files: Mapping[str, bytes], base: Scenario | None) -> Converted:
        """ORE's and FpML's files as tables, on the day that the other files or the user give."""
        others = {name: data for name, data in files.items() if not is_xml(name, data)}
        if len(others) == len(files):
            return Converted(dict(files))
        market = self._assembly(base)
        market.add_files(others, by_name_only=False)
        today = market.settings.get("valuation_date") or valuation.answered_day(market)
        return convert(files, self.answers, today, market.settings.get("currency"))

    def read(self, files: Mapping[str, bytes]) -> Upload:
        """Raises `InputError`. Faults with `choices` can be settled through `answers`."""
        whole, loose = unpack(files)
        base, read_logs = self.base, list[ReadLog]()
        if whole:
            base = read_files(whole, self.answers, read_logs)
            if not loose:
                return Upload(base, (), tuple(read_logs))
        converted = self._converted(loose, base)
        tables = converted.files
        if converted.is_whole:
            whole, tables = converted.files, converted.beside
            base = read_files(whole)
            if not tables:
                return Upload(dataclasses.replace(base, notes=converted.notes), ())
        self.assembly = assembly = self._assembly(base)
        assembly.notes += converted.notes
        assembly.add_files(tables, by_name_only=False)
        scenario = assembly.finish(check=self.check)
        if base:
            scenario = _without_leftovers(_relabelled(scenario, assembly), assembly)
        unread = (part for part in PARTS if part not in assembly.parts_read and base and not whole)
        kept = tuple(
            part
            for part in unread
            if part == "settings" or (getattr(base, part) and getattr(scenario, part))
        )
        read_logs = [each for each in read_logs if not assembly.read(each.table)]
        is_dated = any(each.as_of == scenario.valuation_date for each in assembly.readings)
        is_dated |= base is not None and base.valuation_date != scenario.valuation_date
        return Upload(scenario, kept, (*read_logs, *assembly.read_logs()), is_dated)


def read_uploads(files: Mapping[str, bytes], base: Scenario | None, answers: Answers) -> Upload:
    """The files laid over `base`, or a new book if that is None. Raises `InputError`."""
    return UploadReader(base, answers).read(files)
