"""The folder that `wrongway run` writes: the result tables, and a record of what made them."""

import csv
import hashlib
import io
from pathlib import Path

import pandas as pd

from engine.analyses.tables import Tables
from engine.files.archive import write_files
from engine.files.assembly.assembly import named_after
from engine.files.saving import result_csv
from engine.files.workbook import result_workbook
from engine.report import record
from engine.report.results import Results
from engine.scenario.faults import SETTINGS, listing, refusal
from engine.scenario.left_out import left_out_summary
from engine.scenario.parts import TABLES

RECORD = "run_record.csv"
WORKBOOK = "run_results.xlsx"
_MOST_WORKBOOK_CELLS = 2_000_000
_WRITTEN, _OTHER = "file: ", "not of this run: "


def _has_accents(tables: Tables) -> bool:
    """Whether some name is not ASCII. Excel garbles those when it opens a plain UTF-8 file."""
    names = (
        column
        for name, table in tables.items()
        if not name.endswith("_notes")
        for title, column in table.items()
        if title in ("trade_id", "netting_set", "counterparty", "name", "stress", "obligor")
    )
    return any(not str(name).isascii() for column in names for name in column.unique())


def _recorded(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file that an earlier run wrote in the folder, by name."""
    try:
        rows = list(csv.reader(io.StringIO((folder / RECORD).read_text("utf-8-sig"))))
    except (OSError, ValueError, csv.Error):
        return {}
    pairs = (row for row in rows if len(row) == 2 and row[0].startswith((_WRITTEN, _OTHER)))
    return {key.partition(": ")[2]: digest for key, digest in pairs}


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _is_ours(path: Path, recorded: dict[str, str]) -> bool:
    """Whether a run wrote the file, and nobody has changed it since."""
    return path.is_file() and recorded.get(path.name) == _sha256(path.read_bytes())


def _keep_inputs(folder: Path, files: dict[str, bytes]) -> None:
    """Refuse to write a result into a scenario's folder under the name of an input table."""
    clashes = [name for name in files if named_after(name, TABLES) and (folder / name).exists()]
    if clashes and (folder / SETTINGS).exists():
        problem = f"is a scenario, whose {listing(clashes, 'and')} the results would overwrite"
        raise refusal(str(folder), problem, "Give --out another folder.")


def write_run(folder: Path, results: Results) -> list[str]:
    """Write every table, or none. Gives notes for the user. Raises `OSError` and `InputError`.

    Nothing is deleted. Tables that other runs left are named in the record and in a note.
    """
    tables, recorded, notes = results.tables, _recorded(folder), []
    files = {f"{name}.csv": result_csv(table) for name, table in tables.items()}
    _keep_inputs(folder, files)
    if _has_accents(tables):
        is_free = not (folder / WORKBOOK).exists() or _is_ours(folder / WORKBOOK, recorded)
        if is_free and sum(table.size for table in tables.values()) <= _MOST_WORKBOOK_CELLS:
            files[WORKBOOK] = result_workbook(tables)
            notes.append(f"Some names have accents. In Excel, open {WORKBOOK}: it has every table.")
        else:
            notes.append(
                "Some names have accents. For Excel, use wrongway report with --out FILE.xlsx."
            )
    present = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
    tabular = (name for name in present if name.lower().endswith(".csv") or name == WORKBOOK)
    others = [name for name in tabular if name not in files and name != RECORD]
    if others:
        notes.append(
            f"{folder} also holds {listing(others, 'and')}, which this run did not write. "
            f"{RECORD} lists what it did."
        )
    facts = list(record.about(results).items())
    if left_out := left_out_summary(results.scenario.left_out):
        facts.append(("Left out", left_out))
    facts += [(f"setting: {key}", text) for key, text in record.settings_table(results).to_numpy()]
    facts += [(_WRITTEN + name, _sha256(data)) for name, data in files.items()]
    facts += [(_OTHER + name, recorded.get(name, "")) for name in others]
    files[RECORD] = result_csv(pd.DataFrame(facts, columns=["key", "value"], dtype=str))
    write_files(folder, files, last=RECORD)
    return notes
