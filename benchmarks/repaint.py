"""Seconds from a warm start to the first chart, and from a click to the repaint on each page.

    uv run python -m benchmarks.repaint [--start-only]

Chromium shows the example bank on loopback. A start is warm once the kernels and Python's bytecode
are on disk, and is timed from the command as the median of three. Each page is then opened for the
first time, in the sidebar's order, and timed to its first figures and to its end. Last, a page is
timed as the median of three moves of its first slider, or else of three changes of tab.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from engine.runtime.kernels import load_kernels
from pages.ui.shell.navigation import PAGES
from tests.support.browser import chromium, server, wrongway_command

CHART = "document.querySelector('.js-plotly-plot .main-svg')"
WATCH = """() => {
    const app = document.querySelector('[data-testid=stApp]'), began = performance.now();
    const title = () => app.querySelector('h1')?.textContent, left = title();
    const painted = () => new Promise(done => requestAnimationFrame(
        () => requestAnimationFrame(() => done((performance.now() - began) / 1000))));
    window.times = new Promise(done => {
        let ran = false, figures = null;
        const observer = new MutationObserver(() => {
            const tile = app.querySelector('[data-stale=false] > [data-testid=stMetric]');
            if (tile && title() !== left) figures ??= painted();
            if (app.getAttribute('data-test-script-state') !== 'notRunning') ran = true;
            else if (ran) {
                observer.disconnect();
                done(Promise.all([figures ?? painted(), painted()]));
            }
        });
        observer.observe(app, {attributes: true, childList: true, subtree: true});
        setTimeout(() => done([NaN, NaN]), 180000);
    });
}"""


def seconds(page: Any, act: Callable[[], None]) -> tuple[float, float]:
    """To the first figures of another page, and to the end of the run."""
    page.evaluate(WATCH)
    act()
    figures, finished = page.evaluate("window.times")
    page.wait_for_timeout(700)
    return figures, finished


def go_to(page: Any, title: str) -> tuple[float, float]:
    link = page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True)
    return seconds(page, lambda: link.dispatch_event("click"))


def changes(page: Any) -> tuple[str, list[float]]:
    main = page.get_by_test_id("stMain")
    sliders, tabs = main.get_by_role("slider").filter(visible=True), main.get_by_role("tab")
    if sliders.count():
        return "slider", [
            seconds(page, lambda: sliders.first.press("ArrowRight"))[1] for _ in range(3)
        ]
    count = min(tabs.count(), 4)
    return "tab", [
        seconds(page, lambda k=k: tabs.nth(k).dispatch_event("click"))[1] for k in range(1, count)
    ]


@contextmanager
def started(browser: Any, folder: str) -> Iterator[tuple[Any, float]]:
    """A new server's Home page, and the seconds to its chart. Bytecode is kept in `folder`."""
    command = [wrongway_command(), "--no-browser", "--port"]
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    with browser.new_context(viewport={"width": 1440, "height": 1100}) as context:
        page, began = context.new_page(), time.perf_counter()
        with server(command, folder, STREAMLIT_LOGGER_HIDE_WELCOME_MESSAGE="1", **bytecode) as at:
            page.goto(at)
            page.wait_for_function(CHART, polling=50, timeout=180_000)
            yield page, time.perf_counter() - began


def tour(page: Any) -> None:
    titles = [each.title for each in PAGES.values() if each.analysis][1:]
    opened = {title: go_to(page, title) for title in titles}
    print(f"{'':22}{'First figures':>14}{'Finished':>10}")
    for title, (figures, finished) in opened.items():
        go_to(page, title)
        kind, taken = changes(page)
        moved = f"   {kind} {statistics.median(taken):.2f} s" if taken else ""
        print(f"{title:22}{figures:12.2f} s{finished:8.2f} s{moved}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start-only", action="store_true", help="time no page but the first")
    options, starts = parser.parse_args(), []
    load_kernels()
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for number in range(4):
            with started(browser, folder) as (page, taken):
                starts.append(taken)
                if number == 3 and not options.start_only:
                    page.wait_for_timeout(2000)
                    tour(page)
    print(f"Start to the first chart, with no bytecode{starts[0]:8.2f} s")
    print(f"Warm start to the first chart{statistics.median(starts[1:]):21.2f} s")


if __name__ == "__main__":
    main()
