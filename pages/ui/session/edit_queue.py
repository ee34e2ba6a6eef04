"""A visitor's edits, carried out in order, and finished even if a later click stops their run.

A click makes Streamlit start a new run at once, and stop the old one when it next touches the
session's state. So an edit is queued before any slow work, and the next run finishes it.
"""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

Commit = Callable[[], None]
"""Writes an edit's outcome to the session. If it is cut short, it is called again."""
Prepare = Callable[[], Commit]
"""Does an edit's slow work, and changes nothing."""


@dataclass
class _Edit:
    prepare: Prepare
    commit: Commit | None = None


@dataclass
class _Queue:
    waiting: deque[_Edit] = field(default_factory=deque)
    lock: threading.Lock = field(default_factory=threading.Lock)
    worker: threading.Thread | None = None
    asked_for: int = 0


def _queue() -> _Queue:
    queue: _Queue = st.session_state.setdefault("edit_queue", _Queue())
    return queue


def carry_out(prepare: Prepare) -> None:
    """Make this edit, after any that are still unfinished.

    A widget's callback runs before anything can be drawn. Its edit is left for the start of the
    page, where it shows progress and can be cancelled.
    """
    queue, run = _queue(), get_script_run_ctx()
    queue.waiting.append(_Edit(prepare))
    queue.asked_for += 1
    if run is None or run.has_script_started:
        finish()


def asked_for() -> int:
    """How many edits the visitor has asked for so far."""
    return _queue().asked_for


def is_unfinished() -> bool:
    """Whether some edit has yet to be made."""
    return bool(_queue().waiting)


def abandon() -> None:
    """Drop the edits whose slow work is not done."""
    queue = _queue()
    with queue.lock:
        queue.waiting = deque(edit for edit in queue.waiting if edit.commit)


def finish() -> None:
    """Return once every queued edit is made. From within an edit, return at once."""
    queue, this_run = _queue(), threading.current_thread()
    if not queue.waiting or queue.worker is this_run:
        return
    with queue.lock:
        queue.worker = this_run
        try:
            while queue.waiting:
                edit = queue.waiting[0]
                edit.commit = edit.commit or edit.prepare()
                edit.commit()
                queue.waiting.popleft()
        except Exception:  # Being stopped is no `Exception`. A bug must not recur in every run.
            queue.waiting.popleft()
            raise
        finally:
            queue.worker = None
