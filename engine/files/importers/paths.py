"""Files named on the command line. This is the only importer that opens a path."""

from collections.abc import Iterable
from pathlib import Path

from engine.files import archive
from engine.scenario.faults import refusal


def _read(path: Path) -> bytes:
    try:
        archive.check_size(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise refusal(str(path), f"cannot be read ({error.strerror})", "Check its name.") from None


def gather(paths: Iterable[Path]) -> dict[str, bytes]:
    """The files' contents by name. Raises `InputError`."""
    return {path.name: _read(path) for path in paths}
