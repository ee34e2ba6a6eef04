"""Seconds from a warm start to the first chart, and from a click to the repaint on each page.

    uv run python -m benchmarks.repaint

Chromium shows the example bank on loopback. A page is timed when first opened, and then as the
median of three moves of its first slider, or else of three changes of tab.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from typing import Any

from engine.runtime.kernels import load_kernels
from pages.ui.shell.navigation import PAGES
from tests.support.browser import chromium, server, wrongway_command

WATCH = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    window.painted = new Promise(done => {
        let ran = false;
        const observer = new MutationObserver(() => {
            const state = app.getAttribute('data-test-script-state');
            if (state !== 'notRunning') ran = true;
            else if (ran) {
                observer.disconnect();
                requestAnimationFrame(() => requestAnimationFrame(done));
            }
        });
        observer.observe(app, {attributes: true});
        setTimeout(done, 60000);
    });
}"""


def seconds(page: Any, act: Callable[[], None]) -> float:
    page.evaluate(WATCH)
    started = time.perf_counter()
    act()
    page.evaluate("window.painted")
    taken = time.perf_counter() - started
    page.wait_for_timeout(700)
    return taken


def changes(page: Any) -> tuple[str, list[float]]:
    main = page.get_by_test_id("stMain")
    sliders, tabs = main.get_by_role("slider").filter(visible=True), main.get_by_role("tab")
    if sliders.count():
        return "slider", [
            seconds(page, lambda: sliders.first.press("ArrowRight")) for _ in range(3)
        ]
    count = min(tabs.count(), 4)
    return "tab", [
        seconds(page, lambda k=k: tabs.nth(k).dispatch_event("click")) for k in range(1, count)
    ]


def main() -> None:
    load_kernels()
    command = [wrongway_command(), "--no-browser", "--port"]
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        page = browser.new_context(viewport={"width": 1440, "height": 1100}).new_page()
        started = time.perf_counter()
        with server(command, folder) as address:
            page.goto(address)
            page.locator(".js-plotly-plot .main-svg").first.wait_for(timeout=60_000)
            print(f"{'Warm start to the first chart':30}{time.perf_counter() - started:6.2f} s")
            page.wait_for_timeout(2000)
            for each in [each for each in PAGES.values() if each.analysis][1:]:
                link = page.get_by_test_id("stSidebarNav").get_by_text(each.title, exact=True)
                opened = seconds(page, lambda link=link: link.dispatch_event("click"))
                kind, taken = changes(page)
                moved = f", {kind} {statistics.median(taken):.2f} s" if taken else ""
                print(f"{each.title:30}{opened:6.2f} s to open{moved}")


if __name__ == "__main__":
    main()
