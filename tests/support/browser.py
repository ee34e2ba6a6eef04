"""A dashboard on loopback, and a visitor to it in Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import Error, expect, sync_playwright

PATIENCE = 180_000
"""Milliseconds: enough for a slow machine to compile the engine beside other work."""
expect.set_options(timeout=PATIENCE)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SETTLED = """text => document
    .querySelector("[data-testid=stApp][data-test-script-state=notRunning]")
    ?.textContent.replace(/\\s+/g, " ").includes(text)"""


def wrongway_command():
    """CI points this at installed copies, too."""
    return os.environ.get("WRONGWAY_COMMAND") or shutil.which(
        "wrongway", path=Path(sys.executable).parent
    )


@contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def server(command, folder, **environment):
    """Runs `command` with a free port appended, and yields its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = subprocess.Popen([*command, str(port)], cwd=folder, env=os.environ | environment)
    try:
        for _ in range(600):
            assert process.poll() is None, "The server stopped"
            with socket.socket() as knock:
                if knock.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


class Visitor:
    """A browser session of its own."""

    def __init__(self, browser, address, width=1440, height=1100):
        size = {"width": width, "height": height}
        self.page = browser.new_context(viewport=size, reduced_motion="reduce").new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.goto(address)

    def sees(self, text):
        """Waits for the text, and for the run that brought it to end."""
        app = self.page.get_by_test_id("stApp")
        try:  # `expect` looks up to a second late, which adds up.
            self.page.wait_for_function(SETTLED, arg=text, polling=40)
        except Error:
            pytest.fail(f"The page did not settle on {text!r}:\n{app.inner_text()}")
        assert not self.page.get_by_test_id("stException").count()
        assert "a fault of its own" not in app.text_content()

    def sees_figure(self, label, value):
        metric = self.page.get_by_test_id("stMetric").filter(has_text=label)
        expect(metric.get_by_test_id("stMetricValue")).to_have_text(value)
        self.sees("How this is computed")

    def goes_to(self, title, text="How this is computed"):
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        expect(self.page).to_have_title(f"{title} · Wrongway")
        self.sees(text)

    def uploads(self, *paths):
        self.page.locator("input[type=file]").set_input_files(paths)

    def clicks(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def downloads(self, name, path):
        with self.page.expect_download() as download:
            self.clicks(name)
        download.value.save_as(path)
        return path
