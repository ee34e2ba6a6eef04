"""Cancelling long work. The work lasts for as long as a file exists, so nothing here is timed."""

import sys

import pytest
from playwright.sync_api import expect

from tests.support.browser import Visitor, chromium, server

HELD_UP = """
import os, time
from engine import cli
from engine.analyses.execution import workload
from engine.dashboard import exposure
from engine.runtime.progress import track

def held_up(*arguments, profile=exposure.detailed_profile):
    for _ in track(range(1_000_000), "Held up"):
        if not os.path.exists("gate"):
            return profile(*arguments)
        time.sleep(0.05)

exposure.detailed_profile, workload.HEAVY_VALUES = held_up, 0
cli.main()
"""
FINISHED, CANCELLED = "How this is computed", "Cancelled. This page is incomplete."


@pytest.mark.slow
def test_cancel_frees_the_turn_stays_cancelled_and_can_be_undone_or_resumed(tmp_path):
    command = [sys.executable, "-c", HELD_UP, "basel-swap", "--no-browser", "--port"]
    gate = tmp_path / "gate"
    with chromium() as browser, server(command, tmp_path, WRONGWAY_HEAVY_REQUESTS="1") as address:
        link = f"{address}/exposure"
        user = Visitor(browser, link)
        user.sees(FINISHED)

        def edit_and_wait():
            gate.touch()
            user.page.get_by_role("slider").filter(visible=True).last.press("ArrowLeft")
            expect(user.page.get_by_text("Held up")).to_be_visible()

        edit_and_wait()
        other = Visitor(browser, link)
        expect(other.page.get_by_text("1 other must end first")).to_be_visible()
        user.clicks("Cancel")
        user.sees(CANCELLED)
        expect(other.page.get_by_text("Held up")).to_be_visible()

        user.clicks("Share")  # A run that asks for nothing new.
        expect(user.page.get_by_text("This link opens this page")).to_be_visible()
        user.sees(CANCELLED)
        user.page.keyboard.press("Escape")
        gate.unlink()
        other.sees(FINISHED)
        user.clicks("Undo the change")
        user.sees("The book, unchanged")
        user.sees(FINISHED)

        edit_and_wait()
        user.clicks("Cancel")
        user.sees(CANCELLED)
        gate.unlink()
        user.clicks("Resume")
        user.sees(FINISHED)
        user.sees("Experiment: 1 change")
        assert not user.page.get_by_text("Cancelled").count()
