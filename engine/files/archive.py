"""A scenario's files as {name: bytes}, from a folder or a zip. Nothing is unpacked to disk."""

import io
import os
import shutil
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from engine.scenario.faults import SETTINGS, refusal

MOST_BYTES = 200 << 20
SUFFIXES = (".toml", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_MOST_ENTRIES = 2_000


def _check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        problem = f"holds {size >> 20:,} MB, above the limit of {MOST_BYTES >> 20} MB"
        raise refusal(name, problem, "Split the book, or remove what is not an input.")


def _is_input(path: PurePosixPath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    return path.suffix.lower() in SUFFIXES and not hidden


def open_zip(name: str, data: bytes) -> zipfile.ZipFile:
    """A zip (a workbook is one too) whose unpacked size is within the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception:  # zipfile raises many kinds on damaged input.
        raise refusal(name, "is damaged, or is not what its name says", "Save it again.") from None
    if len(archive.infolist()) > _MOST_ENTRIES:
        raise refusal(name, f"has more than {_MOST_ENTRIES:,} entries", "Zip the inputs alone.")
    _check_size(name, sum(entry.file_size for entry in archive.infolist()))
    return archive


def read_zip(name: str, data: bytes) -> dict[str, bytes]:
    """The files beside scenario.toml, at whatever depth that lies; without one, all files."""
    archive = open_zip(name, data)
    paths = {PurePosixPath(each.replace("\\", "/")): each for each in archive.namelist()}
    paths = {path: entry for path, entry in paths.items() if _is_input(path)}
    homes = [path.parent for path in paths if path.name.lower() == SETTINGS]
    if len(homes) > 1:
        raise refusal(name, f"holds {len(homes)} scenarios", "Zip one scenario's folder.")
    paths = {path: entry for path, entry in paths.items() if [path.parent] == homes or not homes}
    if not paths or len({path.name for path in paths}) < len(paths):
        problem = "holds files of the same name" if paths else "holds no table"
        raise refusal(name, problem, f"Zip one scenario's folder: {SETTINGS} and its tables.")
    try:
        return {p.name: archive.read(entry) for p, entry in paths.items()}
    except Exception:
        raise refusal(name, "is damaged or encrypted", "Zip it again, with no password.") from None


def read_path(path: Path) -> dict[str, bytes]:
    """A folder, its scenario.toml, or a zip."""
    try:
        if path.is_file() and path.name.lower() != SETTINGS:
            if path.suffix.lower() in SUFFIXES:
                raise refusal(path.name, "is one file of a scenario", "Name its folder instead.")
            _check_size(path.name, path.stat().st_size)
            return read_zip(path.name, path.read_bytes())
        folder = path.parent if path.is_file() else path
        files = [f for f in folder.iterdir() if f.is_file() and _is_input(PurePosixPath(f.name))]
        _check_size(str(path), sum(file.stat().st_size for file in files))
        return {file.name: file.read_bytes() for file in sorted(files)}
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise refusal(str(error.filename or path), problem, "Check its permissions.") from None


def zipped(files: Mapping[str, bytes]) -> bytes:
    """The same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all aside, then move each into place: a failure leaves no file half written."""
    folder.mkdir(parents=True, exist_ok=True)
    aside = Path(tempfile.mkdtemp(prefix=".wrongway-", dir=folder))
    try:
        for name, data in files.items():
            with (aside / name).open("wb") as file:
                file.write(data)
                os.fsync(file.fileno())
        for name in files:
            (aside / name).replace(folder / name)
    finally:
        shutil.rmtree(aside, ignore_errors=True)
