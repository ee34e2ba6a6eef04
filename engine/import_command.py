"""`wrongway import`: other systems' files to a scenario folder."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from engine.files.archive import write_files
from engine.files.importers.conversion import PARTY, convert
from engine.files.importers.paths import gather
from engine.scenario.faults import SETTINGS, refusal


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wrongway import", description="Write a scenario folder from other systems' files."
    )
    parser.add_argument(
        "files", metavar="FILE", nargs="+", type=Path, help="ORE's ore.xml, or FpML confirmations"
    )
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="a new folder")
    parser.add_argument("--curves", metavar="FILE", type=Path, help="ORE's curves.csv report")
    parser.add_argument("--party", metavar="ID", help="the FpML party that is the bank")
    return parser


def _write(files: dict[str, bytes], out: Path) -> None:
    try:
        if out.exists() and (out.is_file() or any(out.iterdir())):
            raise refusal(str(out), "is not empty", "Give --out a new folder.")
        write_files(out, files)
    except OSError as error:
        problem = f"cannot be written to ({error.strerror})"
        raise refusal(str(out), problem, "Give --out another folder.") from None


def run(arguments: Sequence[str]) -> int:
    """The command's exit status. Raises `InputError`."""
    options = _parser().parse_args(arguments)
    files = gather([*options.files, *([options.curves] if options.curves else [])])
    converted = convert(files, {PARTY: options.party} if options.party else {})
    for note in converted.notes:
        print(f"Note: {note}", file=sys.stderr)
    for trade in converted.left_out:
        print(f"Left out: {trade.trade_id} of {trade.source}. {trade.reason}", file=sys.stderr)
    settings = {SETTINGS: converted.settings} if converted.settings else {}
    _write(settings | converted.files, options.out)
    print(f"Wrote {options.out}")
    return 0
