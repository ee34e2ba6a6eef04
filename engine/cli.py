"""The `wrongway` command."""

import argparse
import os
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from importlib.metadata import version
from pathlib import Path

from engine import import_command
from engine.analyses.book.computable import check_computable
from engine.analyses.execution import cluster
from engine.analyses.history import database, recording
from engine.analyses.history.analysis import leading_up_to, recorded_history
from engine.analyses.history.days import Day, History
from engine.analyses.registry import ANALYSES
from engine.explanations.notes import command_lines
from engine.files.archive import write_files
from engine.files.loading import load
from engine.files.saving import result_csv, save
from engine.notes import Note
from engine.report import findings, record
from engine.report.results import Results, available, compute
from engine.report.run_folder import write_run
from engine.runtime import progress
from engine.runtime.cache import knowing
from engine.runtime.locations import APP_ROOT
from engine.runtime.malloc import tune_heap
from engine.scenario import InputError, Scenario
from engine.scenario.faults import refusal
from engine.scenario.left_out import left_out_summary
from engine.scenario.scenario import set_aside

FAILED, BAD_INPUT, BREACHED, INTERRUPTED = 1, 2, 3, 130
SCENARIO_VARIABLE = "WRONGWAY_SCENARIO"
HISTORY_VARIABLE = "WRONGWAY_HISTORY"
_LOOPBACK = "127.0.0.1"
_PORTS = range(8501, 8601)
_SCENARIO_HELP = "a folder, a zip of one, a report, or a shipped example's name"


def _say(message: object) -> None:
    print(message, file=sys.stderr)


def _is_report(source: str) -> bool:
    return source.lower().endswith(record.SUFFIXES) and not os.path.isdir(source)  # noqa: PTH112


def _open(source: str) -> Scenario:
    return record.read_report(Path(source)) if _is_report(source) else load(source)


def _names(
    parser: argparse.ArgumentParser, only: str | None, known: Iterable[str], noun: str
) -> list[str]:
    """Those that --only gives."""
    chosen = [name.strip() for name in only.split(",")] if only else []
    if unknown := [name for name in chosen if name not in known]:
        parser.error(f"this version has no {noun} {unknown[0]!r}; use {', '.join(known)}")
    return chosen


def _analysis_parser(command: str, description: str, history: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"wrongway {command}", description=description)
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO_HELP)
    parser.add_argument("--only", metavar="A,B", help=f"some of: {', '.join(ANALYSES)}")
    parser.add_argument("--history", metavar="FILE", type=Path, help=history)
    return parser


def _announcing(*activities: str) -> AbstractContextManager[None]:
    """Says when each step of these activities begins, and each kernel's compilation."""

    def announce(_: float, under_way: str) -> None:
        innermost = under_way.rpartition(progress.WITHIN)[2]
        if innermost.startswith(("Compiling", *activities)):
            _say(innermost)

    return progress.listening(announce)


def _say_notes(notes: Iterable[Note]) -> None:
    for line in command_lines(notes):
        _say(line)


def _results(
    scenario: Scenario, source: str, chosen: list[str], scheduler: str | None = None
) -> Results:
    """Of the chosen analyses, or else of all whose inputs are present. Raises `InputError`."""
    _say_notes(("", note) for note in scenario.notes)
    if left_out := left_out_summary(scenario.left_out):
        _say(f"Warning: {left_out} The table left_out says why.")
    if not chosen and (unread := set_aside(scenario)):
        raise InputError(fault for each in unread for fault in each.faults)
    if not chosen:
        chosen = available(scenario)
        if scenario.trades and "xva" not in chosen:
            _say("Note: CVA is left out, since there is no counterparties table.")
    if not chosen:
        remedy = "Add a trades table, or the table or section of another analysis."
        raise refusal(source, "holds nothing to compute", remedy)
    known = {}
    if scheduler is not None:
        spread = cluster.distribute(scheduler, scenario, chosen)
        _say(f"Note: {spread}")
        known = spread.results
    with _announcing(), knowing(known):
        results = compute(scenario, chosen)
    if results.faults:
        raise InputError(results.faults)
    _say_notes(results.notes[len(scenario.notes) :])
    return results


def _status(results: Results, named: Sequence[str]) -> int:
    """The exit status: a strict scenario fails if an analysis that was named came to nothing."""
    strict = results.scenario.conventions.strict
    failures = [failure for name in named if (failure := results.failure(name))]
    for failure in failures:
        _say(f"{'Error' if strict else 'Warning'}: {failure}")
    return FAILED if failures and strict else 0


def _cannot_write(out: Path, error: OSError) -> int:
    _say(f"Cannot write to {out}: {error.strerror}. Give --out another folder or name.")
    return BAD_INPUT


def _record(path: Path, day: Day, results: Results) -> History:
    """Add the run to a history file. Gives its book's history up to its own day."""
    run = database.record(path, day, results.tables)
    books = database.read_histories(path)
    for note in recording.notes_on(run, day.book, books):
        _say(f"Note: {note}")
    print(f"Recorded {day.date} as run {run} in {path}")
    return books[day.book].ending_with(day)


def _run(arguments: Sequence[str]) -> int:
    description = "Write each result table as DIR/<table>.csv, or record the run, or both."
    parser = _analysis_parser("run", description, "a SQLite database to record the run in")
    parser.add_argument("--out", metavar="DIR", type=Path, help="where to write")
    parser.add_argument(
        "--fail-on-breach",
        action="store_true",
        help=f"exit with {BREACHED} if a counterparty's PFE is over its limit",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler's, to spread the book over"
    )
    options = parser.parse_args(arguments)
    if not (options.out or options.history):
        parser.error("give --out DIR, or --history FILE, or both")
    chosen = _names(parser, options.only, ANALYSES, "analysis")
    scenario = _open(options.scenario)
    if options.history:
        database.check_recordable(options.history)
        recording.check_own_book(options.history, scenario)
    if options.fail_on_breach:
        recording.check_limits_can_be_tested(scenario)
    results = _results(scenario, options.scenario, chosen, options.scheduler)
    day = Day.of(scenario) if options.history or options.fail_on_breach else None
    if options.out:
        try:
            notes = write_run(options.out, results)
        except OSError as error:
            return _cannot_write(options.out, error)
        for note in notes:
            _say(f"Note: {note}")
        print(f"Wrote {len(results.tables)} tables to {options.out}")
    if day is None:
        return _status(results, chosen)
    so_far = _record(options.history, day, results) if options.history else None
    for sentence in findings.limit_sentences(day, so_far):
        _say(f"Warning: {sentence}")
    fails = options.fail_on_breach and (day.figures.counterparties["status"] == "breach").any()
    return _status(results, chosen) or (BREACHED if fails else 0)


def _report(arguments: Sequence[str]) -> int:
    from engine.report.document import report_html
    from engine.report.workbook import report_workbook

    description = "Write the report as FILE.html, or all of its tables as FILE.xlsx."
    parser = _analysis_parser("report", description, "recorded runs, to say what has changed")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="where to write")
    options = parser.parse_args(arguments)
    writers = dict.fromkeys(record.SUFFIXES, report_html) | {".xlsx": report_workbook}
    if (write := writers.get(options.out.suffix.lower())) is None:
        parser.error("--out must end in .html for the report, or in .xlsx for the workbook")
    chosen = _names(parser, options.only, ANALYSES, "analysis")
    scenario = _open(options.scenario)
    if options.history:
        recorded_history(options.history)  # A file that is no history is refused before any work.
        recording.check_own_book(options.history, scenario)
    results = _results(scenario, options.scenario, chosen)
    if write is report_html:
        write = partial(report_html, earlier=partial(leading_up_to, scenario, options.history))
    elif options.history:
        _say("Note: --history is not used, since only the HTML report has a page of findings.")
    try:
        write_files(options.out.parent, {options.out.name: write(results)})
    except OSError as error:
        return _cannot_write(options.out, error)
    print(f"Wrote {options.out}")
    return _status(results, chosen)


def _validate(arguments: Sequence[str]) -> int:
    from engine.validation import checks, text

    parser = argparse.ArgumentParser(
        prog="wrongway validate",
        description=f"Recompute the published and peer figures. Exits with {FAILED} if one fails.",
    )
    parser.add_argument("--only", metavar="A,B", help=f"some of: {', '.join(checks.GROUPS)}")
    parser.add_argument("--out", metavar="DIR", type=Path, help="also write the tables as CSV")
    options = parser.parse_args(arguments)
    chosen = _names(parser, options.only, checks.GROUPS, "group")
    with _announcing(checks.ACTIVITY):
        tables = checks.validate(chosen or None)
    # A Windows pipe's encoding has no Greek letters.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.listing(tables).encode(encoding, "backslashreplace").decode(encoding))
    try:
        if options.out:
            write_files(options.out, {f"{name}.csv": result_csv(t) for name, t in tables.items()})
    except OSError as error:
        return _cannot_write(options.out, error)
    return FAILED if checks.failures(tables) else 0


def _is_free(host: str, port: int) -> bool:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError):
        return False
    return True


def _open_when_up(host: str, port: int) -> None:
    host = {"0.0.0.0": _LOOPBACK, "::": "::1"}.get(host, host)
    for _ in range(600):
        try:
            socket.create_connection((host, port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            webbrowser.open(f"http://{f'[{host}]' if ':' in host else host}:{port}")
            return


def _serve(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wrongway",
        description="Open the dashboard.",
        epilog="Other commands, each with its own --help: wrongway run writes the result tables, "
        "wrongway import a scenario from other systems' files, "
        "wrongway report a report, and wrongway validate recomputes the published figures.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", nargs="?", help=_SCENARIO_HELP)
    parser.add_argument(
        "--history",
        metavar="FILE",
        type=Path,
        help="show the runs that wrongway run recorded there; with no SCENARIO, open its last day",
    )
    parser.add_argument("--port", type=int, help=f"default: the first free one from {_PORTS[0]}")
    parser.add_argument("--host", default=_LOOPBACK, help="default: this machine alone")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--version", action="version", version=version("wrongway"))
    options = parser.parse_args(arguments)
    scenario = _open(options.scenario) if options.scenario else None
    if options.history:
        last_day = recorded_history(options.history).days[-1]
        scenario = scenario or last_day.scenario()
        os.environ[HISTORY_VARIABLE] = str(options.history.absolute())
    if scenario:
        check_computable(scenario)
        if not options.scenario or _is_report(options.scenario):  # Pages open folders and zips.
            unpacked = tempfile.TemporaryDirectory(prefix="wrongway-")  # It goes when this returns.
            options.scenario = str(Path(unpacked.name) / "scenario.zip")
            save(scenario, options.scenario)
        os.environ[SCENARIO_VARIABLE] = options.scenario
    ports = [options.port] if options.port else _PORTS
    port = next((port for port in ports if _is_free(options.host, port)), None)
    if port is None:
        _say(f"Cannot listen on {options.host}, port {ports[0]}. Choose another --port or --host.")
        return BAD_INPUT
    flags = [f"--server.port={port}", f"--server.address={options.host}"]
    if options.host not in (_LOOPBACK, "localhost", "::1"):
        _say(f"Anyone who can reach {options.host}:{port} can use this dashboard; it has no login.")
        flags.append("--server.allowedHosts=*")
    if not options.no_browser:
        threading.Thread(target=_open_when_up, args=(options.host, port), daemon=True).start()

    from streamlit.web import cli

    cli.main(["run", str(APP_ROOT / "app.py"), *flags], prog_name="wrongway")
    return 0


_COMMANDS = {"run": _run, "report": _report, "validate": _validate, "import": import_command.run}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status: 1 if it failed, 2 for bad input, 130 on Ctrl-C."""
    arguments = sys.argv[1:] if arguments is None else arguments
    tune_heap()
    try:
        if arguments and arguments[0] in _COMMANDS:
            return _COMMANDS[arguments[0]](arguments[1:])
        return _serve(arguments)
    except InputError as error:
        _say(error)
        return BAD_INPUT
    except KeyboardInterrupt:
        _say("Interrupted.")
        return INTERRUPTED
