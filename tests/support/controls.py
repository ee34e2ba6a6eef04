"""Finding a page's controls, moving them as a browser does, and reading what comes back."""

import base64
import json
import re
from itertools import pairwise

import numpy as np
from streamlit.proto.WidgetStates_pb2 import WidgetState

RANGES = ("slider", "select_slider", "number_input", "date_input")
CHOICES = ("selectbox", "radio", "button_group", "multiselect", "toggle", "checkbox")
_NOT_FINITE = re.compile(r"(?<![\w\\])(nan|inf|NaN|NaT)(?!\w)")
_TEXTS = ("markdown", "caption", "latex", "text", "error", "warning", "info")


def controls(app, kinds):
    """By key, or else by label."""
    found = (each for each in app.main if each.type in kinds and not each.disabled)
    return {each.key or each.label: each for each in found}


def positions(control):
    """What a browser sends for both ends of a range, or for every choice."""
    proto = control.proto
    match control.type:
        case "slider" if len(proto.default) == 2:
            ends = [proto.min] * 2, [proto.min, proto.max], [proto.max] * 2
            sent = [{"double_array_value": {"data": each}} for each in ends]
        case "slider":
            sent = [{"double_array_value": {"data": [each]}} for each in (proto.min, proto.max)]
        case "number_input":
            ends = proto.min if proto.has_min else -1e300, proto.max if proto.has_max else 1e300
            sent = [{"double_value": each} for each in ends]
        case "date_input":
            sent = [{"string_array_value": {"data": [each]}} for each in (proto.min, proto.max)]
        case "select_slider":
            ends = ([control.options[at]] * len(proto.default) for at in (0, -1))
            sent = [{"string_array_value": {"data": each}} for each in ends]
        case "selectbox" | "radio":
            sent = [{"string_value": each} for each in control.options]
        case "multiselect" | "button_group" if isinstance(control.value, list):
            sent = [{"string_array_value": {"data": each}} for each in ([], control.options)]
        case "button_group":
            sent = [{"string_array_value": {"data": [each]}} for each in control.options]
        case _:
            sent = [{"bool_value": each} for each in (False, True)]
    return [WidgetState(id=control.id, **each) for each in sent]


def tabs(app):
    """Each way to open one tab, as session state."""
    groups = [[tab.label for tab in each.children.values()] for each in app.get("tab_container")]
    opened = app.session_state["views"].tabs.items()
    ways = [
        {key: name} for key, now in opened for names in groups if now in names for name in names
    ]
    return ways or [{}]


def send(app, tab, moves=()):
    """AppTest's own setters need an option's value, and a page shows only its label."""
    for key, name in tab.items():
        app.session_state[key] = name
    states = app._tree.get_widget_states()
    moved = {each.id: each for each in moves}
    for state in states.widgets:
        state.CopyFrom(moved.get(state.id, state))
    return app._run(states)


def _arrays(node):
    """Plotly packs them in base 64."""
    if isinstance(node, dict) and "bdata" in node:
        yield np.frombuffer(base64.b64decode(node["bdata"]), node["dtype"])
    elif isinstance(node, dict | list):
        for each in node.values() if isinstance(node, dict) else node:
            yield from _arrays(each)


def _unexplained(app):
    """A blank headline's footnote gives the reason, or points to a message that is there."""
    marks = [*(each.value for each in app.markdown), *(each.icon for each in app.expander)]
    noted = any(":material/warning:" in each for each in marks)
    shown = [each for each in app.main if each.type in ("metric", "caption")]
    for figure, footnote in pairwise(shown):
        if figure.type == "metric" and "n/a" in figure.value:
            said = footnote.value if footnote.type == "caption" else ""
            points = (noted and "note" in said) or (app.error and "fault" in said)
            if not (points or re.search("^no |^set |worthless", said)):
                yield f"No reason is given for {figure.label}: {said}"


def defects(app):
    """Whatever on the page is neither a finite figure nor a clear message."""
    yield from (f"{each.message}\n{''.join(each.stack_trace[-3:])}" for each in app.exception)
    texts = [f"{each.label}: {each.value}" for each in app.metric]
    yield from _unexplained(app)
    texts += [each.value for kind in _TEXTS for each in app.get(kind)]
    texts += [str(cell) for table in app.table for cell in table.value.to_numpy().flat]
    for chart in app.get("plotly_chart"):
        spec = json.loads(chart.proto.spec)
        texts += re.findall(r'"(?:text|name)":\s*"([^"]*)"', chart.proto.spec)
        if any(np.isinf(each).any() for each in _arrays(spec["data"])):
            yield f"The chart {chart.proto.id} is infinite"
    yield from (f"Not finite: {each}" for each in texts if _NOT_FINITE.search(each))
    for table in app.dataframe:
        numbers = table.value.select_dtypes("float")
        yield from (f"{name} is infinite" for name in numbers if np.isinf(numbers[name]).any())
