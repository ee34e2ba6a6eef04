"""`wrongway import`: other systems' files to a scenario folder."""

import argparse
import sys
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import tomli_w

from engine.analyses.book.computable import check_computable
from engine.explanations.notes import command_lines
from engine.files.archive import inputs_in, write_files
from engine.files.importers.conversion import PARTY, convert
from engine.files.importers.elements import is_xml
from engine.files.importers.paths import gather
from engine.files.loading import read_files
from engine.files.mapping.intake import Intake, Review
from engine.files.mapping.saved import read_mapping, write_mapping
from engine.files.saving import scenario_files
from engine.files.tables.reading import LEAVE_OUT
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import SETTINGS, listing, refusal
from engine.scenario.left_out import LeftOut, left_out_summary
from engine.scenario.placeholders import placeholders


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wrongway import", description="Write a scenario folder from other systems' files."
    )
    add = parser.add_argument
    add(
        "files",
        metavar="FILE",
        nargs="+",
        type=Path,
        help="CSV or Excel exports, or their folder; ORE's ore.xml; FpML confirmations",
    )
    add("--out", metavar="DIR", type=Path, required=True, help="a new folder")
    add("--name", help="the book's name, by which a history file tells it from others")
    add("--mapping", metavar="FILE", type=Path, help="columns and answers, as saved before")
    add("--write-mapping", metavar="FILE", type=Path, help="save the columns, answers and guesses")
    add("--accept-guesses", action="store_true", help="take each best guess, and list them")
    add("--leave-out", action="store_true", help="go on without the trades that have faults")
    add("--curves", metavar="FILE", type=Path, help="ORE's curves.csv report")
    add("--party", metavar="ID", help="the FpML party that is the bank")
    return parser


def _say(kind: str, lines: Iterable[str]) -> None:
    for line in lines:
        print(f"{kind}: {line}", file=sys.stderr)


def _say_notes(read: Iterable[str], scenario: Scenario | None) -> None:
    """How the files were read, and then which placeholders the scenario holds."""
    for line in command_lines(
        [*(("", note) for note in read), *(placeholders(scenario) if scenario else ())]
    ):
        print(line, file=sys.stderr)


def _list_left_out(trades: Sequence[LeftOut]) -> None:
    _say("Left out", (f"{each.trade_id} of {each.source}. {each.reason}" for each in trades))
    _say("Warning", filter(None, [left_out_summary(trades)]))


def _write(files: Mapping[str, bytes], folder: Path, option: str) -> None:
    try:
        write_files(folder, files)
    except OSError as error:
        problem = f"cannot be written to ({error.strerror})"
        raise refusal(str(folder), problem, f"Give {option} another place.") from None


def _with_way_out(fault: Fault) -> Fault:
    """A question, with the option of this command that would settle it."""
    if fault.guess:
        way = f'Or pass --accept-guesses, to take "{fault.guess}".'
    elif LEAVE_OUT in fault.choices:
        way = "Or pass --leave-out, to go on without it."
    elif fault.choices:
        way = f"Or choose {listing(fault.choices)} in the dashboard, and save the mapping."
    else:
        return fault
    return replace(fault, remedy=f"{fault.remedy} {way}")


def _reviewed(files: Mapping[str, bytes], options: argparse.Namespace) -> Review:
    intake = Intake(leave_out=options.leave_out)
    for name, data in gather([options.mapping] if options.mapping else []).items():
        intake.saved = read_mapping(name, data)
    if options.name:
        intake.settings = {"name": options.name}  # So that the mapping keeps it for later days.
    intake.add(files)
    if options.party:
        intake.answers[PARTY] = options.party
    return intake.review(None, check_computable)


def _from_exports(files: Mapping[str, bytes], options: argparse.Namespace) -> dict[str, bytes]:
    """A scenario's files. Raises `InputError` with every fault, and every open question."""
    review = _reviewed(files, options)
    if path := options.write_mapping:
        _write({path.name: write_mapping(review.mapping)}, path.parent, "--write-mapping")
    if review.upload is None or not (review.is_settled or options.accept_guesses):
        raise InputError(map(_with_way_out, review.unsettled(options.accept_guesses)))
    guesses = (each for each in review.questions if each.is_guess)
    _say("Guess", (f"{each.fault.statement}: {each.answer}." for each in guesses))
    scenario = review.upload.scenario
    _say_notes(scenario.notes, scenario)
    _list_left_out(scenario.left_out)
    return scenario_files(scenario)


def _from_xml(files: Mapping[str, bytes], options: argparse.Namespace) -> dict[str, bytes]:
    """A scenario's files, which lack a market if the XML files have none."""
    converted = convert(files, {PARTY: options.party} if options.party else {})
    if converted.beside:
        return _from_exports(files, options)
    _say_notes(converted.notes, read_files(converted.files) if converted.is_whole else None)
    _list_left_out(converted.left_out)
    return ({SETTINGS: converted.settings} if converted.settings else {}) | converted.files


def _named(files: dict[str, bytes], name: str | None) -> dict[str, bytes]:
    """A scenario's files, with this name in its settings."""
    if not name:
        return files
    settings = tomllib.loads(files.get(SETTINGS, b"").decode("utf-8-sig"))
    return files | {SETTINGS: tomli_w.dumps(settings | {"name": name}).encode()}


def run(arguments: Sequence[str]) -> int:
    """The command's exit status. Raises `InputError`."""
    options = _parser().parse_args(arguments)
    out = options.out
    if out.is_file() or any(out.glob("*")):
        raise refusal(str(out), "is not empty", "Give --out a new folder.")
    paths = [
        each for path in options.files for each in (inputs_in(path) if path.is_dir() else [path])
    ]
    files = gather([*paths, *([options.curves] if options.curves else [])])
    is_mapped = options.mapping or options.write_mapping or options.accept_guesses
    has_xml = any(is_xml(*file) for file in files.items())
    read = _from_xml if has_xml and not is_mapped else _from_exports
    _write(_named(read(files, options), options.name), out, "--out")
    print(f"Wrote {out}")
    return 0
