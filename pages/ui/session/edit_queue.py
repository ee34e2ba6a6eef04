"""A visitor's edits, carried out in order, and finished even if a later click stops their run.

A click makes Streamlit start a new run at once, and stop the old one when it next touches the
session's state. So an edit is queued before any slow work, and the next run finishes it.
"""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import streamlit as st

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


def _queue() -> _Queue:
    queue: _Queue = st.session_state.setdefault("edit_queue", _Queue())
    return queue


def carry_out(prepare: Prepare) -> None:
    """Make this edit, after any that are still unfinished."""
    _queue().waiting.append(_Edit(prepare))
    finish()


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
