"""The stage cache, threads and the kernels' cache on disk."""

import os
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import engine
from engine.runtime.cache import Cache, computed, digest, size_of
from engine.runtime.kernels import prune
from engine.runtime.memory import MEGABYTE
from engine.runtime.threads import parallel_map
from tests.support import books

PRICED = ("price_name", "allocate_name")
BY_NAME = ("pfe_of", "summary_row", "profile_rows", "comparison_rows", *PRICED)
MEASURED = dict.fromkeys(("measure_close_out", "trade_contributions", *BY_NAME), 1)


def stages_run(scenario):
    before = computed.copy()
    engine.exposure(scenario)
    engine.xva(scenario, adjust=False)
    return computed - before


@pytest.fixture(scope="module")
def bank():
    scenario = engine.load("example-bank").edit("simulation", paths=1000, seed=99)
    assert stages_run(scenario)["simulate_paths"] == 8
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"threshold": 123},
        {"mta": 123},
        {"rounding": 123},
        {"independent_amount": 123},
        {"variation_margin": 123},
        {"posted_by": "bank"},
    ],
)
def test_a_collateral_change_only_measures_that_set_again(bank, change):
    stages_run(grid := books.on_grid(bank))
    assert stages_run(grid.edit("netting_sets", "CEDAR-CSA", **change)) == MEASURED


def test_a_small_move_of_a_threshold_keeps_the_valuation_dates(bank):
    before, after = (bank.edit("netting_sets", "CEDAR-CSA", threshold=h) for h in (9e5, 12e5))
    assert "simulate_paths" not in stages_run(before)
    assert stages_run(after) == MEASURED


def test_a_new_margin_period_reads_the_same_paths_on_new_days(bank):
    stages_run(grid := books.on_grid(bank))
    changed = grid.edit("netting_sets", "CEDAR-CSA", mpor_days=7)
    stages = stages_run(changed)
    stages.pop("every_day", 0)  # A table of the same paths, made once many days are asked for.
    assert stages == MEASURED | {"margin_ladder_values": 1}


def test_a_credit_change_values_no_path_again(bank):
    stages = stages_run(bank.edit("counterparties", "Elm Airlines", recovery=0.2))
    credit = {"bootstrap_hazard", "par_spreads", "first_default_probabilities", *PRICED}
    assert {"bootstrap_hazard", "conditional_exposure"} <= set(stages)
    tilts = {"conditional_exposure", "path_tilts", "rank_tilts"}
    assert set(stages) <= credit | tilts | {"trade_contributions"}


def test_a_trade_change_revalues_its_own_set_on_the_same_paths(bank):
    stages = stages_run(bank.edit("trades", "DO-01", notional=1))
    assert (stages["ladder_values"], stages["simulate_paths"]) == (1, 0)


def test_changing_a_result_does_not_change_the_next(bank):
    first = engine.exposure(bank)["exposure_profile"]
    kept = first.copy()
    first.loc[:, ["time", "pfe"]] = -1.0
    assert engine.exposure(bank)["exposure_profile"].equals(kept)


def test_one_cell_changes_the_digest():
    array = np.zeros(1_000_000)
    before = digest(array)
    array[654_321] = 1e-300
    assert digest(array) != before


def test_the_cache_is_bounded_and_large_entries_spare_small_ones():
    cache = Cache(10 * MEGABYTE)
    cache.get("small", lambda: "kept")
    for number in range(20):
        cache.get(str(number), lambda: np.zeros(MEGABYTE // 4))
    assert cache.used <= 10 * MEGABYTE
    assert cache.get("small", lambda: "lost") == "kept"
    assert cache.get("0", lambda: "evicted") == "evicted"


def test_a_pass_over_many_names_paths_spares_the_results_of_every_name():
    cache = Cache(64 * MEGABYTE)
    for name in range(1_000):
        cache.get(f"paths {name}", lambda: np.empty(MEGABYTE // 4))
        cache.get(f"result {name}", lambda: np.empty(2_000))
    assert all(cache.holds(f"result {name}") for name in range(1_000))
    assert cache.holds("paths 999") and not cache.holds("paths 900")


def test_a_result_too_large_to_keep_is_found_while_somebody_holds_it():
    cache = Cache(MEGABYTE)
    held = cache.get("paths", lambda: np.zeros(MEGABYTE))
    assert Cache(MEGABYTE, behind=cache).get("paths", lambda: "again") is held
    del held
    assert cache.get("paths", lambda: "again") == "again"


def test_simultaneous_requests_share_one_computation():
    cache, together, calls = Cache(MEGABYTE), threading.Barrier(6), []

    def ask(_):
        together.wait()
        return cache.get("key", lambda: calls.append(np.sort(np.arange(500_000.0)[::-1])) or 42)

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(ask, range(6))) == [42] * 6
    assert len(calls) == 1


def test_a_results_size_is_the_memory_that_it_keeps():
    tracemalloc.start()
    whole = np.zeros(100_000)
    kept = [whole[:1], whole[1:2], {"names": [f"name {n}" for n in range(5000)]}]
    allocated = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert size_of(kept) == pytest.approx(allocated, rel=0.02)


def test_a_request_is_served_while_another_holds_every_thread():
    begun, release = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        heavy = pool.submit(parallel_map, lambda _: begun.set() or release.wait(60), range(500))
        begun.wait()
        try:
            assert parallel_map(abs, range(-50, 0)) == list(range(50, 0, -1))
            assert not heavy.done()
        finally:
            release.set()
        assert heavy.result() == [True] * 500


def test_the_first_items_error_is_the_one_raised():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda divisor: 1 / divisor, [1, 2, 0, *"text"])


def test_only_kernel_folders_long_unused_are_pruned(tmp_path):
    old, new, other = (tmp_path / n for n in (f"engine.a-{'0' * 16}", f"engine.a-{'f' * 16}", "my"))
    for folder in (old, new, other):
        folder.mkdir()
    for folder in (old, other):
        os.utime(folder, (0, 0))
    prune(tmp_path)
    assert set(tmp_path.iterdir()) == {new, other}


def python(code, **environment):
    command = [sys.executable, "-c", f"import engine\n{code}"]
    return subprocess.check_output(command, env=os.environ | environment, text=True).strip()


@pytest.mark.slow
def test_results_depend_on_neither_threads_nor_memory():
    code = (
        "from engine.pricing import date_blocks\n"
        "scenario = engine.load('basel-swap').edit('simulation', paths=2000)\n"
        "print(engine.xva(scenario)['xva'].to_csv())\n"
        "date_blocks.WHOLE_VALUES = date_blocks.BLOCK_VALUES = 50_000\n"
        "name = scenario.netting_sets[0].netting_set\n"
        "tables = engine.xva(scenario.edit('netting_sets', name, margined=True, mta=5e4))\n"
        "print(tables['xva'].to_csv(), tables['trade_xva'].to_csv())"
    )
    assert python(code, WRONGWAY_THREADS="1", WRONGWAY_CACHE_MB="0") == python(
        code, WRONGWAY_THREADS="5", WRONGWAY_MEMORY_MB="500"
    )


@pytest.mark.slow
def test_only_the_first_start_compiles_and_it_shows_progress(tmp_path):
    code = (
        "from engine.runtime import kernels, progress\n"
        "with progress.listening(lambda done, activity: print(activity)):\n"
        "    print(kernels.load_kernels('engine.analyses.exposure.measures'))"
    )
    *reports, compiled = python(code, WRONGWAY_CACHE_DIR=str(tmp_path)).splitlines()
    assert len(reports) == int(compiled) > 0
    assert "Compiling" in reports[0]
    assert python(code, WRONGWAY_CACHE_DIR=str(tmp_path)) == "0"

    for file in tmp_path.rglob("*.nbi"):
        file.write_bytes(b"damaged")
    assert int(python(code, WRONGWAY_CACHE_DIR=str(tmp_path)).splitlines()[-1]) > 0


@pytest.mark.slow
def test_an_unwritable_kernel_cache_does_not_stop_the_engine(tmp_path):
    (blocked := tmp_path / "a file").touch()
    code = "print(engine.xva(engine.load('basel-swap'))['xva'].cva[0])"
    expected = engine.xva(engine.load("basel-swap"))["xva"].cva[0]
    assert float(python(code, WRONGWAY_CACHE_DIR=str(blocked))) == pytest.approx(expected)
