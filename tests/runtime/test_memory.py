"""Memory does not grow with the dates, and work that cannot fit is refused, with a remedy."""

import re
import tracemalloc
from contextvars import ContextVar
from dataclasses import replace

import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.pricing import date_blocks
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


def test_a_simulated_hazard_rate_needs_room_of_its_own(limit):
    scenario = margined_swap(7_000, "trapezoid")
    name = scenario.netting_sets[0].counterparty
    limit(450)
    engine.xva(scenario, allocate=False, adjust=False)
    link = {"wrong_way_model": "intensity", "wrong_way_parameter": 0.5}
    with pytest.raises(engine.InputError, match="paths that fit"):
        engine.xva(scenario.edit("counterparties", name, **link))


def peak_bytes(scenario, monkeypatch):
    small = ContextVar("cache")
    small.set(Cache(memory.cache_bytes()))
    monkeypatch.setattr("engine.runtime.cache._in_use", small)
    tracemalloc.start()
    engine.xva(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.slow
@pytest.mark.parametrize("in_blocks", [False, True])
def test_the_paths_that_are_said_to_fit_stay_within_the_limit(limit, monkeypatch, in_blocks):
    engine.xva(margined_swap(100, "trapezoid"))  # Loads the kernels.
    if in_blocks:
        monkeypatch.setattr(date_blocks, "WHOLE_VALUES", 0)
        monkeypatch.setattr(date_blocks, "BLOCK_VALUES", 0)
    limit(440)
    with pytest.raises(engine.InputError) as refused:
        engine.xva(margined_swap(200_000, "trapezoid"))
    most = int(re.search(r"above the ([\d,]+) paths", str(refused.value))[1].replace(",", ""))
    assert 15 * MEGABYTE < peak_bytes(margined_swap(most, "trapezoid"), monkeypatch) < 40 * MEGABYTE


@pytest.mark.slow
def test_memory_does_not_grow_with_the_dates(limit, monkeypatch):
    engine.xva(margined_swap(100, "trapezoid"))
    monkeypatch.setattr(date_blocks, "WHOLE_VALUES", 0)
    monkeypatch.setattr(date_blocks, "BLOCK_VALUES", 100_000)
    limit(430)
    few, many = (
        peak_bytes(margined_swap(4_000, "trapezoid").edit("simulation", step=step), monkeypatch)
        for step in ("1M", "1W")
    )
    assert many < 1.25 * few


def test_memory_that_runs_out_all_the_same_is_reported_with_the_remedy(monkeypatch):
    def fail(scenario):
        raise MemoryError

    monkeypatch.setitem(ANALYSES, "exposure", replace(ANALYSES["exposure"], run=fail))
    (fault,) = compute(books.scenario(), ["exposure"]).faults
    assert "Use fewer paths" in fault.remedy
