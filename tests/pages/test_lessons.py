"""Lessons: their answers against the engine, a teacher's changed copy, and the panel."""

import dataclasses
import math
import re

import numpy as np
import pytest
from scipy.stats import norm
from streamlit.testing.v1 import AppTest

import engine
from engine.analyses.lessons import Figures, move_is_made, verify
from engine.figures.style import money
from engine.files import lesson_text
from engine.files.lessons import Figure, Script, Step, glossary, read_lesson, shipped_lessons
from engine.runtime.locations import APP_ROOT
from pages.ui.shell.lesson import shown
from pages.ui.shell.navigation import PAGES
from tests.support.apps import figures, run

LESSONS = shipped_lessons()
COLLATERAL = LESSONS["collateral"].data.decode()


def copy(*replacements):
    text = COLLATERAL
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    return text.encode()


def panel(app):
    return " ".join(each.proto.body for each in app.sidebar.get("html"))


def click(app, key):
    app.button(key).click()
    return run(app)


def test_the_lessons_keep_their_names():
    names = "hump netting collateral wrong-way own-credit basel correlation contagion"
    assert list(LESSONS) == [*names.split(), "initial-margin"]


@pytest.mark.parametrize("name", LESSONS)
def test_the_engine_bears_out_every_answer(name):
    verify(LESSONS[name])
    for step in LESSONS[name].script.steps:
        assert step.checks
        assert lesson_text.BLANK.search(step.explanation)


def test_the_answers_agree_with_theory():
    def after(name, step, figure):
        return Figures(LESSONS[name]).of_step(step)("after", figure)

    # Vasicek, to first order: the swap's sensitivity to the short rate, times that rate's move.
    # PFE peaks on the eve of a payment, when a quarter's coupon has fixed and is still owed.
    def pfe(t, k=0.1, sigma=0.01, rate=0.04):
        duration = 0.25 + (1 - math.exp(-(k + rate) * (5 - t))) / (k + rate)
        spread = sigma * math.sqrt((1 - math.exp(-2 * k * t)) / (2 * k))
        return 1e8 * norm.ppf(0.95) * duration * spread

    peak, when = max((pfe(quarter / 4), quarter / 4) for quarter in range(1, 20))
    assert after("hump", 0, "peak") == pytest.approx(peak, rel=0.08)
    assert after("hump", 0, "when") == pytest.approx(when, abs=0.3)
    value = engine.exposure(LESSONS["basel"].scenarios[0])["npv"].npv.sum()
    add_on = 0.005 * 1e7 * (1 - math.exp(-0.05 * 7)) / 0.05
    assert after("basel", 0, "sa_ccr") == pytest.approx(1.4 * (value + add_on), rel=1e-3)
    assert after("correlation", 0, "el") == pytest.approx(0.02 + 0.06 + 0.18 + 0.72 + 3.76 + 26.78)

    # Clayton's copula with θ = 8: Name 2's survival once Name 1 has defaulted, after two years.
    def survival(t):
        others = math.exp(8 * 0.07 * 2) + math.exp(8 * 0.06 * 2) - 2
        return ((others + np.exp(8 * 0.05 * t)) / (others + math.exp(8 * 0.05 * 2))) ** (-9 / 8)

    t = np.linspace(2, 3, 1001)
    protection = 0.6 * -np.diff(survival(t)) @ np.exp(-0.05 * (t[1:] + t[:-1]) / 2)
    annuity = sum(0.5 * survival(paid) * math.exp(-0.05 * paid) for paid in (2.5, 3))
    assert after("contagion", 0, "shaken") == pytest.approx(1e4 * protection / annuity)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "is in format 2"),
        ("format = 1", "format = ", "is not valid TOML"),
        ("summary =", "sumary =", "key sumary: is not a key of a lesson here. Use format, title"),
        ("answer = 3", "answer = 5", 'key steps[1].answer: "5" is not a choice'),
        ("answer = 3", 'answer = "C"', 'key steps[1].answer: "C" is not valid'),
        ('"basel-swap"', '"../template"', "is not an example"),
        ("CSA.margined", "CSB.margined", 'steps[1].set: netting_sets: has no row "CSB". Use CSA'),
        ("CSA.margined", "CSA.margin", 'column margin: "True" is given under an unknown name'),
        ("mpor_days = 40", "mpor_days = 400", "is above 250"),
        ("mpor_days = 40", "mpor_days = 10", "key steps[2].set: changes nothing"),
        ("set.netting_sets.CSA.mpor_days = 40", "", "key steps[2].set: is missing"),
        ("{after.peak:money}", "{after.peek:money}", "uses after.peek, which is not among"),
        ("{after.peak:money}", "{after.peak}", "has no unit"),
        ("{after.peak:money}", "{after.peak:money", "has a brace with no partner"),
        ("{after.peak:money}", "{open('x'):money}", "is not arithmetic"),
        ("{after.peak:money}", "{after.peak.real:money}", "is not arithmetic"),
        ("{after.peak:money}", "{9 ** 9 ** 9:money}", "is not arithmetic"),
        ("{after.peak:money}", "{after.peak / 0:money}", "has a figure that cannot be computed"),
        ("1.8 < after.peak / before.peak < 2.2", "after.peak", "is not a comparison"),
        ("mpor_days = 40", "mpor_days = 20", "is not true. The engine gives after.peak = 1."),
        ('analysis = "exposure"', 'analysis = "pfe"', "is not an analysis"),
        ('"exposure_summary"', '"summary"', "is not a table of exposure. Use npv"),
        ('"peak_pfe"', '"netting_set"', "is not a numeric column"),
        (
            '"exposure_summary", column = "peak_pfe"',
            '"exposure_profile", column = "pfe"',
            "61 rows",
        ),
        ("title =", f"#{'x' * 100_000}\ntitle =", "is larger than 100 kB"),
    ],
    ids=lambda text: text[:24],
)
def test_a_faulty_copy_says_what_to_mend(old, new, message):
    with pytest.raises(engine.InputError, match=re.escape(message)) as error:
        verify(read_lesson("mine.toml", copy((old, new))))
    assert all(fault.file.startswith("mine.toml") for fault in error.value.faults)


def test_a_move_counts_whatever_else_was_moved():
    lesson = LESSONS["collateral"]
    elsewhere = lesson.scenarios[1].edit("simulation", seed=2)
    assert not move_is_made(lesson, 1, elsewhere)
    assert not move_is_made(lesson, 1, elsewhere.edit("netting_sets", "CSA", mpor_days=39))
    assert not move_is_made(lesson, 1, dataclasses.replace(elsewhere, netting_sets=()))
    assert move_is_made(lesson, 1, elsewhere.edit("netting_sets", "CSA", mpor_days=40))


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(1234.5, "bp", "1,230 bp"), (-0.1984, "percent", "−19.8%"), (math.nan, "years", "n/a")],
)
def test_units(value, unit, text):
    assert shown(value, unit, "EUR") == text


def test_a_lesson_waits_for_the_move_and_gives_the_scenario_back(open_page):
    app = open_page("exposure.py")
    app.slider("terms_mpor_days").set_value(3)
    own = run(app).session_state["scenario"]
    click(run(app.switch_page("lessons.py")), "start_collateral")
    app.switch_page("exposure.py")
    assert "How much of the peak is left?" in panel(app)
    assert "Set <b>Agreement</b>" in panel(click(app, "lesson_choice_1"))
    app.selectbox("terms_mode").set_value("gross")
    assert "The answer is" not in panel(run(app))
    app.selectbox("terms_mode").set_value("margined")
    assert figures(run(app))["Peak PFE 95%"] in panel(app)
    assert app.sidebar.info and not app.sidebar.success

    app.slider("terms_mpor_days").set_value(20)
    assert figures(run(app))["Peak PFE 95%"] not in panel(app)
    assert figures(click(app, "lesson_reset"))["Peak PFE 95%"] in panel(app)
    for key in ("next", "choice_2", "move", "next"):
        click(app, f"lesson_{key}")
    assert "**1 of 2**" in app.sidebar.markdown[0].value
    assert click(app, "lesson_following").session_state["lesson"].lesson.name == "wrong-way"
    assert click(app, "lesson_leave").session_state["scenario"] == own
    app.button("undo").click()
    assert run(app).session_state["scenario"] == engine.load("basel-swap")


def test_opening_another_book_ends_the_lesson_and_loses_neither(open_page):
    app = click(open_page("lessons.py"), "start_netting")
    run(app.switch_page("home.py")).selectbox("example").set_value("rated-loans")
    assert run(app).session_state["lesson"] is None
    assert app.session_state["scenario"] == engine.load("rated-loans")
    app.button("undo").click()
    assert run(app).session_state["scenario"] == engine.load("basel-swap")


def test_a_teachers_copy_runs_on_its_own_figures(open_page):
    app = open_page("lessons.py")
    app.file_uploader[0].upload("mine.toml", copy(('page = "exposure"', 'page = "pfe"')))
    assert "is not a page" in run(app).text[0].value
    app.file_uploader[0].upload(
        "mine.toml",
        copy(
            ("rate = 0.0402", "notional = 5e6, rate = 0.04"),
        ),
    )
    assert "is not valid TOML" in run(app).text[0].value
    mine = copy(("SWAP-5Y.rate = 0.0402", "SWAP-5Y = { notional = 5e6, rate = 0.0402 }"))
    app.file_uploader[0].upload("mine.toml", mine)
    peak = engine.exposure(run(app).session_state["scenario"])["exposure_summary"].peak_pfe[0]
    assert peak < 5e5
    assert money(peak, "EUR") in panel(app)


@pytest.mark.parametrize(("name", "step"), [("basel", "2"), ("basel", "4"), ("basel", "x")])
def test_a_link_starts_a_lesson_at_a_step(name, step):
    app = AppTest.from_file(APP_ROOT / "pages" / "_main.py", default_timeout=120)
    app.query_params.update(lesson=name, step=step, example="basel-swap")
    heading = {"2": "Step 2 of 3", "4": "Lesson complete", "x": "Step 1 of 3"}[step]
    assert run(app).sidebar.caption[0].value == heading


def test_the_glossary(open_page):
    assert {term.page for term in glossary()} <= set(PAGES)
    app = open_page("glossary.py")
    assert len(app.table[0].value) == len(glossary())
    app.text_input[0].set_value("COMPENSACAO")
    assert list(run(app).table[0].value["Term"]) == ["**Netting**", "**Netting set**"]
    app.text_input[0].set_value("no such word")
    assert run(app).info and not app.table


def test_the_manuals_lesson_is_sound():
    manual = (APP_ROOT / "docs" / "lessons.md").read_text(encoding="utf-8")
    (sample,) = re.findall(r"```toml\n(.*?)```", manual, re.S)
    assert verify(read_lesson("sample.toml", sample.encode())).lesson.script.steps[0].checks
    keys = [*Script.model_fields, *Step.model_fields, *Figure.model_fields]
    names = [*keys, *(f"/?lesson={name}" for name in LESSONS)]
    assert [name for name in names if f"`{name}`" not in manual] == []
    dashboard = (APP_ROOT / "docs" / "dashboard.md").read_text(encoding="utf-8")
    assert [page for page in PAGES if f"`/{page}`" not in dashboard] == ["home"]
