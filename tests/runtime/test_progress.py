"""One fraction for nested loops, few reports, and cancelling that harms nobody else."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import pytest

from engine.runtime import progress
from engine.runtime.cache import computed, scratch, stage
from engine.runtime.progress import listening, track


class Cancelled(BaseException):
    pass


def heard(work, every=0.0):
    reports = []
    with listening(lambda *report: reports.append(report), every):
        work()
    return reports


def test_loops_within_and_after_one_another_make_one_rising_fraction():
    def work():
        for name in track("abc", "Names"):
            for _ in track(range(4), "Bumps"):
                list(track(range(2), "Dates"))
            for _ in track(range(5), "Left early"):
                if name == "b":
                    break
        list(track([], "Nothing"))
        list(track(range(2000), "Afterwards"))

    fractions, activities = zip(*heard(work), strict=True)
    assert list(fractions) == sorted(fractions)
    assert fractions[0] == 0 and fractions[-1] < 1
    assert "Names (2 of 3) · Bumps (4 of 4) · Dates (1 of 2)" in activities
    assert "Names (3 of 3) · Bumps (1 of 4)" in activities
    assert activities[-1] == "Afterwards (2,000 of 2,000)"
    within = [f for f, a in zip(fractions, activities, strict=True) if a.endswith("Dates (2 of 2)")]
    assert len(set(within)) == 12


def test_reports_are_throttled_by_the_clock(monkeypatch):
    ticks = iter(range(10_000))
    monkeypatch.setattr(progress, "monotonic", lambda: next(ticks))
    assert len(heard(lambda: list(track(range(2000), "Names")), every=100)) == 20


def test_a_copied_context_reports_only_while_its_listener_listens():
    contexts = []

    def work():
        contexts.append(copy_context())
        contexts[0].run(lambda: list(track("a", "Now")))

    reports = heard(work)
    contexts[0].run(lambda: list(track("a", "Later")))
    assert reports == [(0, "Now")]


def test_cancelling_keeps_what_was_finished_and_whoever_waited_gets_the_result():
    begun, other_waits = threading.Event(), threading.Event()

    @stage
    def one_name(name):
        return name * name

    @stage
    def all_names():
        return sum(one_name(name) for name in track(range(10), "Names"))

    def cancel_half_way(_, activity):
        if activity == "Names (6 of 10)":
            begun.set()
            assert other_waits.wait(60)
            raise Cancelled

    def other_visitor():
        assert begun.wait(60)
        with listening(lambda *_: other_waits.set()):
            return all_names()

    with scratch(), ThreadPoolExecutor(1) as pool:
        other = pool.submit(copy_context().run, other_visitor)
        with pytest.raises(Cancelled), listening(cancel_half_way):
            all_names()
        assert other.result() == 285
    assert computed["one_name"] == 10
