"""Lessons, links and reloads in real Chromium, on one server."""

import re

import pytest
from playwright.sync_api import expect

import engine
from engine.figures.style import money
from engine.files.lessons import shipped_lessons
from tests.support import books
from tests.support.browser import Visitor, chromium, server, wrongway_command

# What a student does in each step, on the control that the lesson names.
MOVES = {
    "hump": [("type", "100", "Model and simulation"), ("type", "200"), ("type", "50")],
    "netting": [("select", "Netting"), ("select", "Netting")],
    "collateral": [("select", "Netting and collateral"), ("slide", 40)],
    "wrong-way": [("select", "Gaussian copula"), ("slide", -0.25)],
    "own-credit": [("slide", 5, "The bank's own credit"), ("toggle", None, "Method")],
    "basel": [
        ("select", "Final Basel III · Standardised"),
        ("select", "Basel II · IRB and IMM"),
        ("select", "Final Basel III · IRB and IMM"),
    ],
    "correlation": [("slide", 1), ("select", "Student-t")],
    "contagion": [("select", "Clayton"), ("toggle", None)],
    "initial-margin": [("toggle", None), ("select", "Are made")],
}
TAB_OF_VIEW = {"Initial margin": "Funding and capital"}


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    command = [wrongway_command(), "--no-browser", "--port"]
    with server(command, tmp_path_factory.mktemp("cwd")) as at:
        yield at


def peak_pfe(scenario):
    return money(engine.exposure(scenario)["exposure_summary"].peak_pfe[0], scenario.currency)


def move(user, label, how, value, folded_in=None):
    page = user.page.get_by_test_id("stMain")
    if folded_in:
        page.locator("summary").get_by_text(folded_in, exact=True).click()
    control = page.locator(f'input[aria-label^="{label}"]')
    box = page.get_by_test_id("stElementContainer").filter(
        has=user.page.locator(f'input[aria-label^="{label}"]')
    )
    expect(box).to_have_css("outline-style", "solid")
    if how == "select":
        control.click()
        user.page.get_by_role("option", name=value, exact=True).click()
    elif how == "toggle":
        box.get_by_text(label).click()
    elif how == "slide":  # To the stop before, since only a key or the mouse lets go of a slider.
        control.fill(f"{value - float(control.get_attribute('step')):g}")
        control.press("ArrowRight")
    else:
        control.fill(value)
        control.press("Enter")


def test_every_lesson_to_its_end(browser, address):
    user = Visitor(browser, f"{address}/lessons?example=basel-swap", 1280, 720)
    panel = user.page.locator(".st-key-lesson_panel")
    user.clicks("Start")
    for name, lesson in shipped_lessons().items():
        steps = lesson.script.steps
        for number, (step, made) in enumerate(zip(steps, MOVES[name], strict=True), 1):
            user.sees(f"Step {number} of {len(steps)}{lesson.script.title}")
            tab = TAB_OF_VIEW.get(step.tab, step.tab)
            expect(user.page.get_by_role("tab", name=tab, selected=True)).to_be_visible()
            panel.get_by_role("button", name="ABCD"[step.answer - 1], exact=True).click()
            user.sees("Move it for me")
            move(user, step.control, *made)
            user.sees("Your prediction was right")
            expect(panel).not_to_contain_text(re.compile(r"moved on|n/a|[{}*]"))
            user.clicks("Next step" if number < len(steps) else "Finish")
        user.sees(f"Right predictions: {len(steps)} of {len(steps)}")
        user.clicks("Leave the lesson" if name == "initial-margin" else "Next: ")
    user.sees("Load a lesson of your own")
    user.goes_to("Exposure")
    user.sees_figure("Peak PFE", peak_pfe(engine.load("basel-swap")))
    user.page.context.close()


def test_a_link_in_another_browser_and_a_reload(browser, address, tmp_path):
    user = Visitor(browser, f"{address}/exposure?example=basel-swap", 1280, 720)
    user.sees("How this is computed")
    for whole in (".js-plotly-plot", ".st-key-share", "[data-testid=stSidebarNav] li >> nth=-1"):
        expect(user.page.locator(whole)).to_be_in_viewport(ratio=0.99)
    steps = user.page.evaluate("history.length")
    user.page.get_by_role("slider", name="Threshold").press("Home")
    changed = engine.load("basel-swap").edit("netting_sets", "CSA", threshold=0)
    user.sees_figure("Peak PFE", peak_pfe(changed))
    user.page.get_by_role("tab", name="Paths").click()
    user.sees("The trades' total value on each path")
    assert user.page.evaluate("history.length") == steps
    user.clicks("Share")
    link = user.page.get_by_test_id("stCode").locator("code").inner_text()
    assert link.startswith(f"{address}/exposure?example=basel-swap&changes=")

    other = Visitor(browser, link)
    user.page.reload()
    for each in (other, user):
        each.sees("The trades' total value on each path")
        each.sees_figure("Peak PFE", peak_pfe(changed))
    values = [each.page.get_by_test_id("stMetric").all_inner_texts() for each in (other, user)]
    assert values[0] == values[1]

    engine.save(book := books.scenario().edit(name="Private"), path := tmp_path / "book.zip")
    user.goes_to("Book and market")
    user.uploads(path)
    user.sees("Private")
    user.goes_to("Exposure")
    user.page.reload()
    user.sees_figure("Peak PFE", peak_pfe(book))
    user.clicks("Share")
    expect(user.page.get_by_role("dialog")).to_contain_text("Uploaded data does not travel")
    with user.page.expect_download() as download:
        user.page.get_by_role("dialog").get_by_role("button", name="Save scenario").click()
    download.value.save_as(saved := tmp_path / "saved.zip")
    assert engine.load(saved) == book

    other.page.goto(user.page.url.replace("/exposure", "/glossary"))
    other.sees("The book that this address was showing is not open")
    expect(other.page.get_by_text("Private")).to_have_count(0)
    for each in (other, user):
        each.page.context.close()


def test_a_teachers_text_stays_text(browser, address, tmp_path):
    text = "![x](/x.png) <img src=/x.png> [y](/y) <script>z()</script> :red[z] $1$"
    source = shipped_lessons()["collateral"].data.decode()
    source = re.sub(r'(?m)^(title|question|move|control) = "', rf'\1 = "{text} ', source)
    (path := tmp_path / "mine.toml").write_text(source.replace('"None"', f'"{text}"'))
    user, asked = Visitor(browser, f"{address}/lessons?example=basel-swap"), []
    user.page.on("request", lambda request: asked.append(request.url))
    user.sees("Load a lesson of your own")
    user.uploads(path)
    user.sees(f"{text} How much of the peak")
    user.page.reload()
    user.sees(f"{text} How much of the peak")
    user.page.get_by_role("button", name="A", exact=True).click()
    user.sees(f"You predict A: {text}")
    panel = user.page.locator(".st-key-lesson_panel")
    expect(panel.locator("img, a, script, .katex")).to_have_count(0)
    assert not [url for url in asked if "x.png" in url]
    user.page.context.close()
