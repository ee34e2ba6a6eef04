"""Opening a whole scenario."""

import os
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from engine.files import archive
from engine.files.assembly.assembly import Assembly
from engine.files.migrations import early_saves
from engine.files.tables.read_log import ReadLog
from engine.files.tables.reading import Answers
from engine.runtime.locations import EXAMPLES
from engine.scenario import InputError, Scenario
from engine.scenario.faults import SETTINGS, listing, refusal


def read_files(
    files: Mapping[str, bytes],
    answers: Answers | None = None,
    read_logs: list[ReadLog] | None = None,
) -> Scenario:
    """Only files that are named after a table are read. `read_logs` is told how each was."""
    if not any(name.lower() == SETTINGS for name in files):
        remedy = "Add one with format, valuation_date, currency and a [rates] section."
        raise refusal(SETTINGS, "is missing", remedy)

    def read(files: Mapping[str, bytes]) -> Scenario:
        as_saved = early_saves.saved_settings(files.get(SETTINGS, b"?")) is not None
        assembly = Assembly(None, answers or {}, as_saved=as_saved)
        assembly.add_files(files, by_name_only=True)
        scenario = assembly.finish(respell=not as_saved)
        if read_logs is not None:
            read_logs.extend(assembly.read_logs())
        return scenario

    try:
        return read(files)
    except InputError as error:
        return early_saves.reopen(files, error, read)


def examples() -> list[str]:
    """The names of the shipped scenarios."""
    return sorted(path.parent.name for path in EXAMPLES.glob(f"*/{SETTINGS}"))


@cache
def example_title(name: str) -> str:
    """An example's `Scenario.name`, without the cost of reading its tables."""
    return str(tomllib.loads((EXAMPLES / name / SETTINGS).read_text("utf-8"))["name"])


@cache
def load_example(name: str) -> Scenario:
    """Read once: shipped files do not change, and a scenario is frozen."""
    return read_files(archive.read_path(EXAMPLES / name))


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a folder, a zip of one, or a shipped example's name.

    Raises `InputError`, which lists every fault.
    """
    if os.path.exists(source):  # noqa: PTH110 (Path.exists raises on a name that is too long.)
        return read_files(archive.read_path(Path(source)))
    if str(source) in examples():
        return load_example(str(source))
    remedy = f"Name a folder, a zip, or an example: {listing(examples())}."
    raise refusal(str(source), "does not exist", remedy)
