"""Files named on the command line. This is the only part of the importers that opens a path."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from engine.files import archive
from engine.files.importers.elements import Node, is_xml, parse
from engine.files.importers.ore.inputs import FILE_PARAMETERS, named_files, parameters
from engine.scenario.faults import refusal

_NEEDED = ("portfolioFile", "marketDataFile")


def _read(path: Path) -> bytes:
    try:
        archive.check_size(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise refusal(str(path), f"cannot be read ({error.strerror})", "Check its name.") from None


def _named_in(path: Path, master: Node) -> Iterator[Path]:
    """The files that an ore.xml names. ORE is usually run from the folder above that file's."""
    inputs, here = parameters(master).get("inputPath", ""), path.resolve().parent
    folders = (here.parent / inputs, here / inputs, here, Path(inputs))
    for parameter in FILE_PARAMETERS.values():
        for name in named_files(master, parameter):
            tried = (folder / name.replace("\\", "/") for folder in folders)
            if found := next(filter(os.path.isfile, tried), None):
                yield found
            elif parameter in _NEEDED:
                problem = f"names {name} as its {parameter}, and there is no such file"
                raise refusal(str(path), problem, "Correct that, or inputPath.")


def gather(paths: Iterable[Path]) -> dict[str, bytes]:
    """The contents of these files, and of those that an ore.xml among them names, by name.

    Raises `InputError`.
    """
    read: dict[Path, tuple[Path, bytes]] = {}
    for path in paths:
        read[path.resolve()] = path, (data := _read(path))
        may_be_master = is_xml(path.name, data) and b"<ORE" in data.replace(b"\0", b"")
        if may_be_master and (root := parse(path.name, data)).tag == "ORE":
            read |= {each.resolve(): (each, _read(each)) for each in _named_in(path, root)}
    files: dict[str, bytes] = {}
    for path, data in read.values():
        files[str(path) if path.name in files else path.name] = data
    archive.check_total(files.items())
    return files
