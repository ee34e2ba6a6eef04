"""A scenario's files as {name: bytes}, from a folder or a zip. Nothing is unpacked to disk."""

import errno
import io
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from engine.scenario.faults import SETTINGS, refusal
from engine.scenario.parts import TABLES

MOST_BYTES = 200 << 20
SUFFIXES = (".toml", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
UNREAD_SUFFIXES = (".ods", ".xlsb", ".numbers", ".parquet", ".json", ".xml", ".html", ".pdf")
"""Formats that can hold a table but are not read as one. Such a file is named, not passed over."""
ZIP_MARK = b"PK\x03\x04"
_MOST_ENTRIES = 2_000


def check_size(name: str, size: int) -> None:
    """Raise `InputError` if a file of this many bytes is above the limit."""
    if size > MOST_BYTES:
        problem = f"holds {size >> 20:,} MB, above the limit of {MOST_BYTES >> 20} MB"
        raise refusal(name, problem, "Split the book, or remove what is not an input.")


def _is_input(path: PurePosixPath, suffixes: tuple[str, ...] = SUFFIXES) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    is_table = path.stem.lower().replace(" ", "_") in TABLES
    is_unread = path.suffix.lower() in UNREAD_SUFFIXES and is_table
    return (path.suffix.lower() in suffixes or is_unread) and not hidden


def _open_zip(name: str, data: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception:  # zipfile raises many kinds on damaged input.
        raise refusal(name, "is damaged, or is not what its name says", "Save it again.") from None
    if len(archive.infolist()) > _MOST_ENTRIES:
        raise refusal(name, f"has more than {_MOST_ENTRIES:,} entries", "Zip the inputs alone.")
    check_size(name, sum(entry.file_size for entry in archive.infolist()))
    return archive


def _entry(name: str, archive: zipfile.ZipFile, path: str) -> bytes:
    """Never more is inflated than the entry declares, which only deflate can promise."""
    entry = archive.getinfo(path)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise refusal(name, "uses an unusual compression", "Zip it again, with the usual deflate.")
    try:
        with archive.open(entry) as file:
            return file.read(entry.file_size)
    except Exception:
        raise refusal(name, "is damaged or encrypted", "Save it again, with no password.") from None


def unzip(name: str, data: bytes) -> dict[str, bytes]:
    """Every entry of a zip, such as a workbook."""
    archive = _open_zip(name, data)
    return {path: _entry(name, archive, path) for path in archive.namelist()}


def check_total(files: Iterable[tuple[str, bytes]]) -> None:
    """The limit holds for files together too, with each zip or workbook at its unzipped size."""
    total = 0
    for name, data in files:
        packed = data.startswith(ZIP_MARK) and zipfile.is_zipfile(io.BytesIO(data))
        entries = _open_zip(name, data).infolist() if packed else []
        total += max(len(data), sum(entry.file_size for entry in entries))
        check_size(f"{name}, with the files before it", total)


def read_zip(name: str, data: bytes) -> dict[str, bytes]:
    """The files beside scenario.toml, at whatever depth that lies; without one, all files."""
    archive = _open_zip(name, data)
    paths = {PurePosixPath(each.replace("\\", "/")): each for each in archive.namelist()}
    homes = [path.parent for path in paths if path.name.lower() == SETTINGS and _is_input(path)]
    suffixes = SUFFIXES if homes else (*SUFFIXES, ".xml")
    paths = {path: entry for path, entry in paths.items() if _is_input(path, suffixes)}
    if len(homes) > 1:
        raise refusal(name, f"holds {len(homes)} scenarios", "Zip one scenario's folder.")
    paths = {path: entry for path, entry in paths.items() if [path.parent] == homes or not homes}
    if not paths or len({path.name for path in paths}) < len(paths):
        problem = "holds files of the same name" if paths else "holds no table"
        raise refusal(name, problem, f"Zip one scenario's folder: {SETTINGS} and its tables.")
    return {path.name: _entry(name, archive, entry) for path, entry in paths.items()}


def inputs_in(folder: Path) -> list[Path]:
    """The files of a folder that may hold tables or settings."""
    return sorted(f for f in folder.iterdir() if f.is_file() and _is_input(PurePosixPath(f.name)))


def read_path(path: Path) -> dict[str, bytes]:
    """A folder, its scenario.toml, or a zip."""
    try:
        if path.is_file() and path.name.lower() != SETTINGS:
            if path.suffix.lower() in SUFFIXES:
                raise refusal(path.name, "is one file of a scenario", "Name its folder instead.")
            check_size(path.name, path.stat().st_size)
            return read_zip(path.name, path.read_bytes())
        folder = path.parent if path.is_file() else path
        files = inputs_in(folder)
        check_size(str(path), sum(file.stat().st_size for file in files))
        return {file.name: file.read_bytes() for file in files}
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise refusal(str(error.filename or path), problem, "Check its permissions.") from None


def zipped(files: Mapping[str, bytes], compression: int = zipfile.ZIP_DEFLATED) -> bytes:
    """The same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, compression)
    return buffer.getvalue()


def write_files(folder: Path, files: Mapping[str, bytes], last: str = SETTINGS) -> None:
    """Write all the files, or leave the folder as it was. Raises `OSError`.

    Each is written aside and then moved into place. The file named `last` vouches for the others,
    so it is absent while they move: a process that is killed leaves nothing that passes for whole.
    """
    folder.mkdir(parents=True, exist_ok=True)
    aside = Path(tempfile.mkdtemp(prefix=".wrongway-", dir=folder))
    new, old = aside / "new", aside / "old"
    names, moves = sorted(files, key=lambda name: name == last), []
    try:
        new.mkdir()
        old.mkdir()
        for name in names:
            if (folder / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
            with (new / name).open("wb") as file:
                file.write(files[name])
                os.fsync(file.fileno())
        replaced = [name for name in names[::-1] if len(names) > 1 and (folder / name).exists()]
        planned = [(folder / name, old / name) for name in replaced]
        for source, target in [*planned, *((new / name, folder / name) for name in names)]:
            source.replace(target)
            moves.append((source, target))
    except BaseException:
        for source, target in reversed(moves):
            target.replace(source)
        shutil.rmtree(aside, ignore_errors=True)
        raise
    shutil.rmtree(aside, ignore_errors=True)
