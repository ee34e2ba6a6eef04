"""Files past a limit are refused before they are unpacked or parsed."""

import io
import struct
import tracemalloc
import zipfile
from pathlib import Path

import pytest

import engine
from engine.files import archive, templates
from engine.files.saving import scenario_files
from engine.files.sheets import sheet as sheets
from engine.files.uploads import read_uploads
from tests.support import books

BASE = books.scenario()


def refused(files, message):
    with pytest.raises(engine.InputError, match=message):
        read_uploads(files, BASE, {})


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [b"\n" * 2_000_000, b"a\n" * 201_000, b"a," * 201, b"," * (sheets.MOST_CELLS + 1)],
    ids=["lines", "rows", "columns", "cells"],
)
def test_a_table_that_is_too_large(data):
    refused({"trades.csv": data}, "more than 200,000 rows")


@pytest.mark.slow
def test_a_matrix_counts_by_its_cells():
    header = "name," + ",".join(f"{n}M" for n in range(1, 101))
    refused({"x.csv": (header + ("\nA" + ",1" * 100) * 2001).encode()}, "more than 200,000 rows")


@pytest.mark.slow
def test_a_workbook_with_a_row_far_down():
    parts = archive.unzip("t.xlsx", templates.template_workbook())
    first = "xl/worksheets/sheet1.xml"
    parts[first] = parts[first].replace(b'<row r="2"', b'<row r="2000000000"')
    refused({"t.xlsx": archive.zipped(parts)}, "more than 200,000 rows")


def test_the_size_limit_holds_for_files_together(monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 10_000)
    book = archive.zipped({"sheet.xml": b" " * 6000})
    refused({"a.xlsx": book, "b.xlsx": book}, "above the limit")
    refused({"all.zip": archive.zipped({"a.xlsx": book, "b.xlsx": book})}, "above the limit")


def test_settings_that_are_too_large():
    refused({"scenario.toml": b"#" * (2 << 20)}, "limit of 1 MB")


@pytest.mark.parametrize("name", ["t.zip", "t.xlsx"])
def test_a_zip_that_understates_its_size_is_not_inflated(name):
    size = 20_000_000
    data = archive.zipped({"trades.csv": bytes(size)})
    data = data.replace(struct.pack("<I", size), struct.pack("<I", 100))
    import openpyxl  # noqa: F401 (Its own memory is not the file's.)

    tracemalloc.start()
    refused({name: data}, "is damaged")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 10


def test_a_zips_paths_lead_nowhere(tmp_path, monkeypatch):
    (inside := tmp_path / "inside").mkdir()
    monkeypatch.chdir(inside)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as zipped:
        for name, data in scenario_files(BASE).items():
            zipped.writestr(f"../{name}", data)
    assert read_uploads({"s.zip": buffer.getvalue()}, BASE, {}).scenario == BASE
    assert list(tmp_path.rglob("*")) == [inside]


def test_an_interrupted_save_spoils_nothing(tmp_path, monkeypatch):
    engine.save(BASE, saved := tmp_path / "saved.zip")
    move = Path.replace

    def fail(path, target):
        if path.name in ("saved.zip", "curves.csv"):
            raise OSError("The disk is full")
        return move(path, target)

    monkeypatch.setattr(Path, "replace", fail)
    for target in (saved, tmp_path / "folder"):
        with pytest.raises(OSError, match="full"):
            engine.save(BASE.edit(name="Other"), target)
    assert engine.load(saved) == BASE
    with pytest.raises(engine.InputError, match=r"scenario\.toml: is missing"):
        engine.load(tmp_path / "folder")
