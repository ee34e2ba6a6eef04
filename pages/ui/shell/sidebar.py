"""The open scenario, with saving, undoing and sharing, beside every page."""

import re

import streamlit as st

from engine.dashboard.files import scenario_zip, to_frame
from engine.dashboard.scenario import left_out_summary, shorten
from pages.ui.session import experiment, state, url
from pages.ui.widgets import display, editor


def save_button(key: str) -> None:
    """Draw the button that downloads the open scenario as a zip."""
    scenario = state.scenario()
    stem = re.sub(r"\W+", "-", scenario.name.lower()).strip("-")[:60] or "scenario"
    st.download_button(
        "Save scenario",
        lambda: scenario_zip(scenario),
        experiment.file_name(stem, "zip"),
        "application/zip",
        key=key,
        help="Download every input as one zip, which Book and market opens again.",
        on_click="ignore",
        icon=":material/save:",
        width="stretch",
    )


def _undo() -> None:
    if waiting := editor.unapplied():
        editor.discard(waiting[0])
    else:
        state.undo()


@st.dialog("Share these figures")
def _share() -> None:
    if link := url.link():
        st.markdown("This link opens this page, with this scenario and your changes to it.")
        st.code(link, language=None, wrap_lines=True, height=160 if len(link) > 300 else "content")
        if re.match(r"https?://(127\.0\.0\.1|localhost|\[::1\])[:/]", link):
            st.caption(
                "It names this computer, so others need a Wrongway of their own on the same port. "
                "To serve them from here, start it with `--host`."
            )
        return
    uploaded = state.snapshot().origin is None
    why = "Uploaded data does not travel" if uploaded else "These changes are too large to travel"
    st.markdown(f"**{why} in a link.** Send the file: Book and market opens it.")
    save_button("save_share")


def _book_or_experiment() -> None:
    changes = experiment.changes()
    with st.container(gap="xsmall", key="experiment_panel" if changes else "book_panel"):
        if not changes:
            st.caption(":material/check: The book, unchanged")
            return
        label = f"**Experiment**: {display.count(len(changes), 'change')}"
        with st.popover(label, width="stretch"):
            st.markdown("The figures on every page include these changes to the book.")
            display.text_lines([f"• {line}" for line in changes])
            st.caption("What if, under Against the baseline, shows what they do.")
        with st.container(horizontal=True, gap="xsmall"):
            help = "Go back to the book. Undo brings the changes back."
            st.button("Discard", "discard", help, experiment.discard, width="stretch")
            help = "Make these changes part of the book. Your files stay as they are."
            st.button("Adopt", "adopt", help, experiment.adopt, width="stretch")


def show() -> None:
    """Draw the open scenario's name, its Save, Undo and Share buttons, and any warnings."""
    scenario, waiting = state.scenario(), editor.unapplied()
    with st.container(gap="xsmall", key="open_scenario"):
        with st.container(gap=None):
            st.text(shorten(scenario.name, 50))
            facts = [f"{scenario.valuation_date:%d %b %Y}", scenario.currency]
            facts += [display.count(len(scenario.trades), "trade")] if scenario.trades else []
            st.caption(" · ".join(facts))
        _book_or_experiment()
        save_button("save_sidebar")
        with st.container(horizontal=True, gap="xsmall"):
            st.button(
                "Undo",
                key="undo",
                on_click=_undo,
                disabled=not (waiting or state.can_undo()),
                help="Drop unapplied edits, or else take back the last change or upload.",
                icon=":material/undo:",
                width="stretch",
            )
            sharing = st.button("Share", key="share", icon=":material/link:", width="stretch")
        if sharing:
            _share()
        for table in waiting:
            st.warning(f"Edits to {table} have faults, so they are neither used nor saved.")
        if state.settings_in_doubt():
            st.warning("Confirm the valuation date in Book and market.")
        if not url.session().survives_reload:
            st.warning("Save before reloading: the server cannot keep this book for you.")


def opening_notice() -> None:
    """Why the address did not open as it asked. It stays above the page until it is dismissed."""
    session, slot = url.session(), st.empty()
    if session.error or session.warning:
        with slot.container():
            if session.warning:
                st.warning(session.warning, icon=":material/link_off:")
            if session.error:
                display.faults(session.error, "These are not the figures that were asked for")
            st.button("Dismiss", on_click=session.dismiss)


def left_out_notice() -> None:
    """Above every page: the trades that the figures do not include."""
    scenario, slot = state.scenario(), st.empty()
    if summary := left_out_summary(scenario.left_out):
        with slot.container(horizontal=True, vertical_alignment="center"):
            st.warning(display.inert(summary), icon=":material/playlist_remove:")
            with st.popover("Which, and why"):
                rows = to_frame(scenario, "left_out")
                titled = rows.rename(columns=lambda name: name.replace("_", " ").capitalize())
                st.dataframe(titled, hide_index=True, placeholder="", width=900, alt="Left out")
                display.download(rows, "left_out")
