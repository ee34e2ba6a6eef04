"""`wrongway run --scheduler`, on a cluster of worker processes on loopback."""

import pickle
import re
import signal
import socket
import sys
from dataclasses import replace

import psutil
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.execution import cluster
from engine.analyses.execution.partition import shares
from engine.analyses.registry import ANALYSES
from engine.cli import main
from engine.runtime import progress
from engine.runtime.cache import CACHE, computed
from tests.support import books
from tests.support.clusters import PATIENCE, Cluster

LINKED = {"hazard_rate": 0.02, "wrong_way_model": "gaussian", "wrong_way_parameter": 0.3}


@pytest.fixture(autouse=True)
def _never_hang():
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("The cluster hangs."))
    signal.alarm(3 * PATIENCE)  # Enough for every process to compile its kernels.
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, before)


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        started.start_scheduler()
        yield started


def six_sets(seed=1):
    """With four counterparties. A new seed leaves nothing that a worker has cached."""
    sets = [
        books.netting_set(netting_set=f"N{k}", counterparty=f"C{k % 4}", margined=k % 2 == 1)
        for k in range(6)
    ]
    trades = [
        trade | {"trade_id": f"N{k}-{trade['trade_id']}", "netting_set": f"N{k}"}
        for k in range(6)
        for trade in books.scattered_trades(k, 2)
    ]
    parties = [
        {"counterparty": name, "rating": "A", "sector": "financial", "recovery": 0.4} | LINKED
        for name in ("C0", "C1", "C2", "C3", "BANK")
    ]
    scenario = books.scenario(paths=200, step="12M", seed=seed)
    return scenario.edit(trades=trades, netting_sets=sets, counterparties=parties)


@pytest.fixture
def run(tmp_path, capsys):
    """The exit code, the files written and the messages."""

    def run_(scenario, *options):
        CACHE.clear()
        out = tmp_path / f"out-{len(list(tmp_path.iterdir()))}"
        engine.save(scenario, book := tmp_path / "book.zip")
        code = main(["run", str(book), "--out", str(out), *options])
        files = {path.name: path.read_bytes() for path in out.glob("*")}
        return code, files, capsys.readouterr().err

    return run_


def at_first_wait(action):
    def listen(done, activity):
        if activity.startswith("Waiting for the cluster (1 of"):
            action()

    return progress.listening(listen)


def test_shares_hold_whole_counterparties_on_the_books_dates():
    book = open_book(engine.load("example-bank"))
    parts = [open_book(each) for each in shares(book, 8)]
    assert {part.simulated.digest for part in parts} == {book.simulated.digest}
    assert sum(len(part.scenario.trades) for part in parts) < len(book.scenario.trades) + len(parts)
    for netting_sets in book.by_counterparty().values():
        trades = {trade for netting_set in netting_sets for trade in netting_set.trades}
        assert any(trades <= set(part.scenario.trades) for part in parts)


def test_the_workers_do_the_simulating_and_the_tables_are_those_of_one_process(local, run):
    scenario = engine.load("example-bank").edit("simulation", paths=200, step="12M")
    only = "--only", ",".join(cluster.SIMULATED)
    _, alone, _ = run(scenario, *only)
    local.staff(2)
    before = computed.copy()
    code, spread, said = run(scenario, *only, "--scheduler", local.address)
    assert (code, spread) == (0, alone)
    assert {"exposure_profile.csv", "trade_xva.csv", "sa_cva_sensitivities.csv"} <= set(spread)
    assert {"limit_use.csv", "counterparty_stress.csv"} <= set(spread)
    assert re.search(r"2 workers computed (\d+) of \1 shares", said)
    on_paths = {"simulate_paths", "ladder_values", "measure_close_out", "bumped_cva"}
    on_paths |= {"choose_days", "counterparty_summary"}
    assert on_paths <= set(before)
    assert not on_paths & set(computed - before)


def test_the_manuals_commands_listen_on_loopback_alone(local):
    local.staff(1)
    for process in local.scheduler, local.workers[local.living()[0]]:
        sockets = psutil.Process(process.pid).net_connections()
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize("package", ["Wrongway", "QuantLib", "numba", "NumPy", "SciPy"])
def test_other_code_on_a_worker_is_refused(package, local, run, monkeypatch):
    local.staff(1)
    other = cluster._fingerprint() | {package: "0.1"}
    monkeypatch.setattr(cluster, "_fingerprint", lambda: other)
    code, files, said = run(six_sets(), "--scheduler", local.address)
    assert (code, files) == (2, {})
    assert re.search(rf"another version of {package}: \S+, where the command has 0.1", said)


@pytest.mark.parametrize(
    ("error", "problem", "remedy"),
    [
        (MemoryError(), "ran out of memory", "more memory"),
        (OSError("No space left"), "failed with OSError: No space left", "without --scheduler"),
    ],
)
def test_a_workers_error_is_reported_as_what_it_was(error, problem, remedy, monkeypatch):
    def fail(scenario):
        raise error

    monkeypatch.setitem(ANALYSES, "exposure", replace(ANALYSES["exposure"], run=fail))
    failure = cluster._compute(cluster._fingerprint(), pickle.dumps(six_sets()), ["exposure"])
    assert failure.problem == problem
    assert remedy in failure.remedy


def test_a_killed_workers_shares_go_to_the_other(local, run):
    local.staff(2)
    with at_first_wait(lambda: local.kill_when_busy(local.living()[:1])):
        code, spread, said = run(six_sets(2), "--scheduler", local.address)
    assert len(local.living()) == 1
    assert "computed 4 of 4 shares" in said
    assert (code, spread) == run(six_sets(2))[:2]


def test_the_run_outlives_its_last_worker_and_the_next_finds_none(local, run, monkeypatch):
    local.staff(1)
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 1)
    options = "--only", "xva", "--scheduler", local.address
    with at_first_wait(lambda: local.kill_when_busy(local.living())):
        code, spread, said = run(six_sets(3), *options)
    assert "are computed here" in said
    assert (code, spread) == run(six_sets(3), *options[:2])[:2]
    code, files, said = run(six_sets(3), *options)
    assert (code, files) == (2, {})
    assert "has no workers" in said


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("tcp://127.0.0.1:{}", "does not answer"),
        ("tpc://127.0.0.1:{}", "cannot be used"),
        ("127.0.0.1", "missing port"),
    ],
)
def test_a_scheduler_that_cannot_be_reached(form, message, run, monkeypatch):
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = form.format(closed.getsockname()[1])
        code, files, said = run(six_sets(), "--scheduler", address)
    assert (code, files) == (2, {})
    assert address in said
    assert message in said


def test_without_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, files, said = run(six_sets(), "--scheduler", "tcp://127.0.0.1:0")
    assert (code, files) == (2, {})
    assert 'pip install ".[cluster]"' in said
