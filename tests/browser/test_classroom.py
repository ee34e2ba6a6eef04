"""Thirty visitors at once on one server. benchmarks/classroom.py times the same things."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from queue import SimpleQueue

import pytest

import engine
from benchmarks.classroom import QUANTILE, server, together
from engine.analyses.execution import workload
from engine.analyses.registry import ANALYSES
from engine.figures.style import money
from engine.files.loading import examples
from engine.runtime.admission import AdmissionQueue
from engine.runtime.cache import computed
from engine.runtime.memory import MEGABYTE
from pages.ui.session import queue
from pages.ui.widgets import display
from tests.support import books
from tests.support.apps import figures


def test_thirty_visitors_share_work_and_nothing_else(tmp_path):
    scenario = books.scenario(paths=2000, step="1Y")
    engine.save(scenario, path := tmp_path / "class.zip")
    with server(str(path), cache_mb=10) as room:
        visitors = [room.visitor() for _ in range(30)]
        together(visitors, lambda _, visitor: visitor.opens("exposure"))
        assert room.holds()[0]["measure_close_out"] == 1
        together(visitors, lambda number, visitor: visitor.sets("Seed", 100 + number))
        stages, cached, _ = room.holds()
        assert stages["measure_close_out"] >= 31
        assert 0 < cached <= 10 * MEGABYTE
        together(visitors, lambda number, visitor: visitor.sets(QUANTILE, 60 + number))

    for number, visitor in enumerate(visitors):
        own = scenario.edit("simulation", seed=100 + number, quantile=(60 + number) / 100)
        peak = engine.exposure(own, compare=False)["exposure_summary"].peak_pfe[0]
        assert visitor.figures[f"Peak PFE {60 + number}%"] == money(peak, "EUR")
        quantiles = set(map(int, re.findall(rb"PFE (\d\d)%", visitor.seen)))
        assert quantiles == {95, 60 + number}


def leave(ahead):
    raise InterruptedError(ahead)


def test_turns_come_in_order_and_whoever_leaves_gives_up_their_place():
    line, told, served = AdmissionQueue(1), SimpleQueue(), []

    def ask(name):
        first = threading.Lock()
        with line.turn(lambda ahead: first.acquire(blocking=False) and told.put(ahead)):
            served.append(name)

    with ThreadPoolExecutor(2) as pool, line.turn(leave):
        with pytest.raises(InterruptedError, match="1"), line.turn(leave):
            served.append("impatient")
        for ahead, name in enumerate(["first", "second"], 1):
            pool.submit(ask, name)
            assert told.get(timeout=60) == ahead
        assert not served
    assert served == ["first", "second"]


def test_which_requests_are_heavy():
    def heavy(scenario):
        return {name for name in ANALYSES if ANALYSES[name].is_heavy(scenario)}

    assert not any(heavy(engine.load(name)) for name in examples())
    bank = engine.load("example-bank")
    on_the_book = {"exposure", "xva", "capital", "what_if", "vine"}
    assert heavy(bank.edit("simulation", step="1W")) == on_the_book
    assert heavy(bank.edit("vine", samples=10**7)) == {"vine"}
    assert heavy(bank.edit("ftd", paths=200_000)) == {"ftd"}


def test_a_heavy_page_waits_for_a_place_and_a_light_one_does_not(open_page, monkeypatch):
    monkeypatch.setattr(queue, "HEAVY", line := AdmissionQueue(1))
    monkeypatch.setattr(workload, "HEAVY_VALUES", 5_000)
    app, count, waits = open_page("exposure.py", books.scenario(paths=100)), display.count, []
    with ExitStack() as another_visitor:

        def end_once_waited_for(number, noun):
            if noun == "other":
                waits.append(computed["measure_close_out"])
                another_visitor.close()
            return count(number, noun)

        monkeypatch.setattr(display, "count", end_once_waited_for)
        another_visitor.enter_context(line.turn(leave))
        light = figures(app.number_input("simulation_seed").set_value(4242).run())
        assert light
        assert not waits
        before = computed["measure_close_out"]
        heavy = figures(app.selectbox("simulation_paths").set_value(1_000).run())
    assert waits == [before]
    assert heavy.keys() == light.keys()
    assert computed["measure_close_out"] > before
    with line.turn(leave):  # The page gave its place back.
        assert not app.info


def test_only_a_page_that_needs_new_paths_joins_the_line_for_them(open_page, monkeypatch):
    turns, line = [], AdmissionQueue(1)
    take = line.turn
    monkeypatch.setattr(line, "turn", lambda waiting: turns.append(1) or take(waiting))
    app = open_page("exposure.py", books.scenario(paths=100))
    monkeypatch.setattr(queue, "FRESH", line)
    app.number_input("simulation_seed").set_value(90210).run()
    assert len(turns) == 1
    assert figures(app.selectbox("terms_mode").set_value("margined").run())
    assert len(turns) == 1
