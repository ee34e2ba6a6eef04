"""Uploads: a zip that replaces the open scenario, or files that each replace a part of it."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

from engine.files import archive
from engine.files.assembly import Assembly
from engine.files.loading import examples, load_example, read_files
from engine.files.read_log import ReadLog
from engine.files.tables import Answers
from engine.scenario import InputError, Scenario
from engine.scenario.faults import SETTINGS, listing, refusal
from engine.scenario.parts import TABLES

PARTS = (*TABLES, "settings")
_OF_THE_CURVE = ("swaption_vols", "cap_vols", "rate_history")
_OF_THE_NAMES = ("credit_spreads", "pfe_limits", "stresses")


@dataclasses.dataclass(frozen=True)
class Upload:
    """`kept` lists the parts that come from the scenario that was open, not from the files."""

    scenario: Scenario
    kept: tuple[str, ...]
    read_logs: tuple[ReadLog, ...] = ()


def _unzipped(files: Mapping[str, bytes]) -> tuple[dict[str, bytes], dict[str, bytes]]:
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


def _laid_over(base: Scenario | None, files: Mapping[str, bytes], answers: Answers) -> Assembly:
    assembly = Assembly(base, answers)
    assembly.add_files(files, by_name_only=False)
    return assembly


def _parts_in(name: str, data: bytes) -> set[str]:
    try:
        whole, loose = _unzipped({name: data})
        return set(PARTS) if whole else _laid_over(None, loose, {}).parts_read
    except InputError:
        return set()


def still_needed(waiting: Mapping[str, bytes], new: Mapping[str, bytes]) -> dict[str, bytes]:
    """The new files, and those waiting files that hold some part which the new ones lack."""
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
        if scenario.name == example.name and "trades" in assembly.readings:
            stem = Path(assembly.readings["trades"].place.partition(", sheet")[0]).stem.strip()
            scenario = scenario.edit(name=stem if stem.lower() not in ("", "trades") else "My book")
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
        if same := [table for table in same if table not in assembly.readings]:
            note = f"The example's {listing(same, 'and')} went with what your files replaced."
            scenario = scenario.edit(**dict.fromkeys(same, ()))
            scenario = dataclasses.replace(scenario, notes=(*scenario.notes, note))
    return scenario


def read_uploads(files: Mapping[str, bytes], base: Scenario, answers: Answers) -> Upload:
    """Raises `InputError`. Faults with `choices` can be settled through `answers`."""
    whole, loose = _unzipped(files)
    read_logs: list[ReadLog] = []
    if whole:
        base = read_files(whole, answers, read_logs)
        if not loose:
            return Upload(base, (), tuple(read_logs))
    assembly = _laid_over(base, loose, answers)
    scenario = _without_leftovers(_relabelled(assembly.finish(), assembly), assembly)
    unread = (part for part in PARTS if part not in assembly.parts_read and not whole)
    kept = tuple(part for part in unread if part == "settings" or getattr(scenario, part))
    read_logs = [each for each in read_logs if each.table not in assembly.readings]
    return Upload(scenario, kept, (*read_logs, *assembly.read_logs()))
