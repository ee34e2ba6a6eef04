"""A lesson under way, in the sidebar: predict, move a control on the real page, read why."""

import math
from string import ascii_uppercase

import streamlit as st

from engine.dashboard.display import money
from engine.dashboard.files import lesson_text
from engine.dashboard.lessons import Figures, Step, move_is_made, shipped_lessons
from pages.ui.session import state, view_state
from pages.ui.session.state import Progress
from pages.ui.shell.navigation import PAGES
from pages.ui.widgets import display

_PLACE = "lesson"


def shown(value: float, unit: str, currency: str) -> str:
    """Amounts as the headlines give them, and other units to three significant digits."""
    if unit == "money" or not math.isfinite(value):
        return money(value, currency)
    scale, suffix = {"percent": (100, "%"), "bp": (1, " bp"), "years": (1, " years")}.get(
        unit, (1, "")
    )
    return f"{float(f'{scale * value:.3g}') + 0.0:,.10g}{suffix}".replace("-", "−")


def _filled(progress: Progress, text: str) -> str:
    currency = progress.lesson.scenarios[progress.step].currency
    lookup = progress.figures.of_step(progress.step)
    return lesson_text.fill(text, lookup, lambda v, unit: f"**{shown(v, unit, currency)}**")


def _step(progress: Progress) -> Step | None:
    steps = progress.lesson.script.steps
    return steps[progress.step] if progress.step < len(steps) else None


def arrive(here: str) -> None:
    """Turns to the page, tab and pickers of a step that has just begun."""
    if st.session_state.pop("lesson_left", False) and here != "lessons":
        st.switch_page("lessons.py")
    progress = state.lesson()
    if progress and progress.arriving and (step := _step(progress)):
        if (page := progress.lesson.page(progress.step)) != here:
            st.switch_page(f"{page}.py")
        view_state.current().ask(page, filter(None, [step.tab]), step.picks)
        progress.arriving = False


def _leave() -> None:
    state.leave_lesson()
    st.session_state.lesson_left = True


def _picked(key: str) -> str:
    return view_state.current().asked_picks.get(key) or view_state.spelt(st.session_state.get(key))


def _is_moved(progress: Progress, step: Step) -> bool:
    chosen = all(_picked(key) == value for key, value in step.choose.items())
    return chosen and move_is_made(progress.lesson, progress.step, state.scenario())


def _move(progress: Progress, step: Step) -> None:
    state.attempt(_PLACE, lambda: progress.lesson.scenarios[progress.step + 1], opening=True)
    view_state.current().ask(view_state.current().page, [], step.picks | step.choose)


def _predict(progress: Progress, step: Step) -> None:
    if step.text:
        display.prose(_filled(progress, step.text))
    display.prose(_filled(progress, step.question), "strong")
    for number, choice in enumerate(step.choices, 1):
        with st.container(horizontal=True, vertical_alignment="center", gap="small", wrap=False):
            st.button(
                ascii_uppercase[number - 1],
                key=f"lesson_choice_{number}",
                on_click=progress.predictions.__setitem__,
                args=(progress.step, number),
                width=44,
            )
            display.prose(choice)


def _choice(step: Step, number: int) -> str:
    return f"**{ascii_uppercase[number - 1]}**: {step.choices[number - 1]}"


def _ask_to_move(progress: Progress, step: Step) -> None:
    display.prose(f"You predict {_choice(step, progress.predictions[progress.step])}")
    with st.container(border=True):
        display.prose(_filled(progress, step.move))
    st.caption("The control is outlined on the page. The lesson goes on once it is there.")
    st.button("Move it for me", key="lesson_move", on_click=_move, args=(progress, step))
    label = "".join(f"\\{ord(character):06x}" for character in step.control)
    st.html(
        "<style>[data-testid=stMain] :is([data-testid=stElementContainer], details:not([open]))"
        f':has([aria-label^="{label}"])'
        "{outline: 3px solid #E69F00; outline-offset: 5px; border-radius: 4px}</style>"
    )


def _explain(progress: Progress, step: Step) -> None:
    if progress.predictions[progress.step] == step.answer:
        st.success("Your prediction was right.", icon=":material/check_circle:")
    else:
        st.info("The engine says otherwise.", icon=":material/lightbulb:")
    display.prose(f"The answer is {_choice(step, step.answer)}")
    display.prose(_filled(progress, step.explanation))
    if state.scenario() != progress.lesson.scenarios[progress.step + 1] or any(
        _picked(key) != value for key, value in (step.picks | step.choose).items()
    ):
        st.caption("The page has moved on from the inputs that these figures are for.")
        st.button("Put them back", key="lesson_reset", on_click=_move, args=(progress, step))
    last = progress.step + 1 == len(progress.lesson.script.steps)
    st.button(
        "Finish" if last else "Next step",
        key="lesson_next",
        type="primary",
        on_click=state.go_to_step,
        args=(progress, progress.step + 1),
    )


def _conclude(progress: Progress) -> None:
    script, predictions = progress.lesson.script, progress.predictions
    display.prose(script.takeaway)
    if predictions:
        right = sum(script.steps[step].answer == made for step, made in predictions.items())
        st.markdown(f"Right predictions: **{right} of {len(predictions)}**.")
    st.caption("Go on exploring, or leave to get your own scenario back.")
    names = [*shipped_lessons()]
    if progress.lesson.name in names[:-1]:
        following = shipped_lessons()[names[names.index(progress.lesson.name) + 1]]
        st.button(
            f"Next: {following.script.title}",
            key="lesson_following",
            type="primary",
            on_click=state.begin_lesson,
            args=(Figures(following),),
        )


def panel(progress: Progress, here: str) -> None:
    """Draw the lesson's current step. `here` is the address of the page that is open."""
    script, step = progress.lesson.script, _step(progress)
    with st.container(key="lesson_panel", gap="small"):
        with st.container(gap=None):
            st.caption(
                f"Step {progress.step + 1} of {len(script.steps)}" if step else "Lesson complete"
            )
            display.prose(script.title, "title")
        with st.container(gap="small"), display.contained():
            if not step:
                _conclude(progress)
            elif (page := progress.lesson.page(progress.step)) != here:
                label = f"Back to {PAGES[page].title}"
                st.button(
                    label, key="lesson_back", on_click=setattr, args=(progress, "arriving", True)
                )
            elif progress.step not in progress.predictions:
                _predict(progress, step)
            elif progress.explained or _is_moved(progress, step):
                progress.explained = True
                _explain(progress, step)
            else:
                _ask_to_move(progress, step)
            display.refusal(_PLACE)
        st.button(
            "Leave the lesson",
            key="lesson_leave",
            on_click=_leave,
            icon=":material/logout:",
            type="tertiary",
        )
