"""Work that cannot fit in memory is refused, with a remedy."""

import re
import tracemalloc
from contextvars import ContextVar
from dataclasses import replace

import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.report.results import compute
from engine.runtime import memory
from engine.runtime.cache import Cache, computed
from engine.runtime.memory import MEGABYTE
from tests.support import books


@pytest.fixture
def limit(monkeypatch):
    def set_to(megabytes):
        monkeypatch.setenv("WRONGWAY_MEMORY_MB", str(megabytes))
        memory._room.cache_clear()

    monkeypatch.delenv("WRONGWAY_CACHE_MB", raising=False)
    yield set_to
    memory._room.cache_clear()


def margined_swap(paths, integration="daily"):
    scenario = engine.load("basel-swap").edit("simulation", paths=paths)
    name = scenario.netting_sets[0].netting_set
    return scenario.edit("netting_sets", name, margined=True).edit("xva", integration=integration)


def test_the_cache_shrinks_with_the_limit(limit, monkeypatch):
    limit(800)
    assert (memory.cache_bytes(), memory.working_bytes()) == (100 * MEGABYTE, 300 * MEGABYTE)
    monkeypatch.setenv("WRONGWAY_CACHE_MB", "0")
    assert (memory.cache_bytes(), memory.working_bytes()) == (0, 400 * MEGABYTE)


@pytest.mark.parametrize("integration", ["daily", "trapezoid"])
def test_too_many_paths_are_refused_before_any_is_simulated(limit, integration):
    limit(500)
    before = computed["simulate_paths"]
    with pytest.raises(engine.InputError, match=r"paths that fit .* 75 MB .* Use fewer paths"):
        engine.exposure(margined_swap(200_000, integration))
    assert computed["simulate_paths"] == before


@pytest.mark.slow
def test_the_paths_that_are_said_to_fit_stay_within_the_limit(limit, monkeypatch):
    engine.xva(margined_swap(100, "trapezoid"))  # Loads the kernels.
    limit(440)
    with pytest.raises(engine.InputError) as refused:
        engine.xva(margined_swap(200_000, "trapezoid"))
    most = int(re.search(r"above the ([\d,]+) paths", str(refused.value))[1].replace(",", ""))
    small = ContextVar("cache")
    small.set(Cache(memory.cache_bytes()))
    monkeypatch.setattr("engine.runtime.cache._in_use", small)
    tracemalloc.start()
    engine.xva(margined_swap(most // 50 * 50, "trapezoid"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 15 * MEGABYTE < peak < 40 * MEGABYTE


def test_memory_that_runs_out_all_the_same_is_reported_with_the_remedy(monkeypatch):
    def fail(scenario):
        raise MemoryError

    monkeypatch.setitem(ANALYSES, "exposure", replace(ANALYSES["exposure"], run=fail))
    (fault,) = compute(books.scenario(), ["exposure"]).faults
    assert "Use fewer paths" in fault.remedy
