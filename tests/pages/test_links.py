"""Links, and what is kept for a reload."""

import base64
import json
import random
import tracemalloc
import zlib
from datetime import date
from urllib.parse import parse_qs, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from streamlit.testing.v1 import AppTest

import engine
from engine.files import changes, links
from engine.files.loading import examples
from engine.files.saving import scenario_zip
from engine.runtime.locations import APP_ROOT
from engine.scenario.columns import values_of
from engine.scenario.scenario import parts_of
from pages.ui.session import upload_store, url
from tests.support import books
from tests.support.apps import figures, run

SWAP = engine.load("basel-swap")
RELEASED = "1.080ff021.eNqrVspLLSnJzEuPL04tKVayqlZyDnYEUSUZRanFGfk5KUpWBnoGtbW1AEMnDqw"
"""Never regenerated: links of this form are in users' hands."""


def packed(patch, base=SWAP):
    data = patch if isinstance(patch, bytes) else json.dumps(patch).encode()
    body = base64.urlsafe_b64encode(zlib.compress(data)).decode().rstrip("=")
    return f"1.{changes.fingerprint(base)}.{body}"


def visit(page="exposure.py", **query):
    app = AppTest.from_file(APP_ROOT / "pages" / "_main.py", default_timeout=120)
    app.switch_page(page).query_params.update(query)
    return run(app)


def shared(app):
    app.button("share").click()
    return parse_qs(urlsplit(run(app).code[0].value).query)


def test_a_released_link_still_opens():
    assert links.read(SWAP, RELEASED) == links.Opened(
        SWAP.edit("netting_sets", "CSA", threshold=0), same_base=True
    )


def edits():
    trade, (party, bank) = values_of(SWAP.trades[0]), SWAP.counterparties
    quotes = [{"currency": "EUR", "kind": "zero", "rate": 0.1 + 0.2 - 0.27}]
    yield SWAP.edit("rates", "EUR", sigma=0.1 / 3).edit("simulation", step="1W", seed=10**15)
    yield SWAP.edit(name="A&B <b> [x](y) =1+1 ção", description=None)
    yield SWAP.edit(valuation_date=date(2026, 1, 14)).edit("xva", own_name=None)
    yield SWAP.edit("netting_sets", "CSA", netting_set="a.b/c", threshold=None, margined=False)
    yield SWAP.edit(counterparties=[bank, party])
    yield SWAP.edit(trades=[trade, trade | {"trade_id": "2", "extra": (("desk", "é"),)}])
    yield SWAP.edit(curves=[quotes[0] | {"tenor": each} for each in ("1Y", date(2030, 1, 2))])
    yield SWAP.edit("ftd", "cir", k=0.5).edit("vine", "pd", mean=0.03).edit(portfolio={})
    yield SWAP.edit("rates", "EUR", fixed=("k", "sigma"))
    yield SWAP.edit(trades=[], netting_sets=[])


@pytest.mark.parametrize("scenario", list(edits()))
def test_a_link_gives_back_the_very_scenario(scenario):
    text = links.write(SWAP, scenario)
    assert len(text) < 600
    assert links.read(SWAP, text).scenario == scenario
    assert links.read(scenario, links.write(scenario, SWAP)).scenario == SWAP
    assert changes.fingerprint(scenario) != changes.fingerprint(SWAP) or scenario.name != SWAP.name


@pytest.mark.parametrize("name", examples())
def test_changes_can_turn_any_example_into_another(name):
    example = engine.load(name)
    for one, other in ((SWAP, example), (example, SWAP)):
        patch = json.loads(json.dumps(changes.difference(one, other), default=str))
        assert parts_of(changes.apply(one, patch)) == parts_of(other)


def test_what_is_too_large_gets_no_link():
    draw, trade = random.Random(1), values_of(SWAP.trades[0])
    rows = [trade | {"trade_id": str(n), "notional": 1 + draw.random()} for n in range(400)]
    assert links.write(SWAP, SWAP.edit(trades=rows)) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RELEASED[:-3], "cut short"),
        (RELEASED[:30] + "A" + RELEASED[31:], "cut short"),
        ("hello", "cut short"),
        ("2" + RELEASED[1:], "is in format 2"),
        (RELEASED + "A" * 4000, "more than 4,000"),
        (packed({"name": "x" * 200_000}), "cut short"),
        (packed(b"[" * 50_000), "cut short"),
        (packed([1]), "cut short"),
        (packed({"simulation": {"paths": 10**9}}), "simulation.paths.*is above 1,000,000"),
        (packed(b'{"rates": {"EUR": {"sigma": NaN}}}'), "rates.EUR.sigma"),
        (packed({"netting_sets": {"CSA": None}}), "is not in netting_sets"),
        (packed({"notes": ["x"]}), "is not a part of a scenario"),
    ],
    ids=range(12),
)
def test_a_bad_link_is_refused(text, message):
    with pytest.raises(engine.InputError, match=f"The link.*{message}"):
        links.read(SWAP, text)


NAMES = """rates EUR sigma model fixed simulation step trades SWAP-5Y start netting_sets CSA extra
curves tenor 2026-02-30 ftd cir vine pd name currency self"""
WORDS = st.sampled_from(NAMES.split())
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.lists(WORDS, min_size=1, max_size=3), VALUES)
def test_any_changes_give_a_sound_scenario_or_faults(path, patch):
    for key in reversed(path):
        patch = {key: patch}
    try:
        scenario = links.read(SWAP, packed(patch)).scenario
    except engine.InputError as error:
        assert error.faults
    else:
        assert scenario.edit() == scenario


def test_the_link_carries_the_changes_the_tab_and_the_pickers():
    app = visit("capital.py", example="basel-swap")
    app.slider("capital_output_floor").set_value(50.0)
    run(app).selectbox("capital_regime").set_value("basel-2-standardised")
    app.session_state["capital_view"] = "Inputs"
    seen, address_bar = figures(run(app)), dict(app.query_params)
    app.session_state["capital_view"] = "Inputs"
    for query in (shared(app), address_bar):
        other = visit("capital.py", **query)
        assert other.session_state["scenario"] == app.session_state["scenario"] != SWAP
        assert other.session_state["capital_view"] == "Inputs"
        assert figures(other) == seen
        assert not other.warning and not other.error


def test_a_link_made_from_other_inputs_says_so():
    text = packed({"simulation": {"seed": 2}}, SWAP.edit("simulation", paths=100))
    app = visit(example="basel-swap", changes=text)
    assert "may not be the sender's" in run(app).warning[0].value
    assert app.session_state["scenario"].simulation.seed == 2


def test_a_refused_link_says_so_until_it_is_dismissed():
    app = visit(example="basel-swap", changes=packed({"rates": {"EUR": {"model": "hull-white"}}}))
    assert run(app).error
    assert app.session_state["scenario"] == SWAP
    next(each for each in app.button if each.label == "Dismiss").click()
    assert not run(app).error


def test_a_link_to_the_served_scenario(open_page):
    app = open_page("exposure.py", books.scenario())
    assert not app.query_params
    app.number_input("simulation_seed").set_value(7)
    query = shared(run(app))
    assert "example" not in query
    assert visit(**query).session_state["scenario"] == app.session_state["scenario"]


def test_an_upload_is_kept_for_its_own_browser_alone(monkeypatch):
    monkeypatch.setattr(upload_store, "STORE", upload_store.ScenarioStore(10**6))
    monkeypatch.setattr(url, "_browser", lambda: "mine")
    book, app = books.scenario(), visit("book.py", example="basel-swap")
    app.file_uploader[0].upload("book.zip", scenario_zip(book))
    query = dict(run(app).query_params)
    assert list(query) == ["tab", "kept"]
    app.button("share").click()
    assert not run(app).code
    assert "Uploaded data does not travel" in " ".join(each.value for each in app.markdown)
    assert visit(**query).session_state["scenario"] == book

    monkeypatch.setattr(url, "_browser", lambda: "another")
    other = visit("glossary.py", **query)
    assert other.session_state["scenario"] == engine.load("example-bank")
    assert "is not open" in other.warning[0].value

    monkeypatch.setattr(upload_store, "STORE", upload_store.ScenarioStore(10))
    assert "Save before reloading" in run(app).sidebar.warning[0].value
    app.button("undo").click()
    assert "kept" not in run(app).query_params


def test_what_is_kept_is_bounded_in_bytes_and_in_time():
    now = [0.0]
    keeper = upload_store.ScenarioStore(100, lambda: now[0])
    for ticket in "abac":
        assert keeper.put("me", ticket, ticket.upper(), 40)
    assert [keeper.get("me", ticket) for ticket in "abc"] == ["A", None, "C"]
    assert not keeper.put("me", "a", "larger", 101)
    assert (keeper.get("me", "a"), keeper.get("you", "c"), keeper.used) == (None, None, 40)
    now[0] = 3600 * upload_store.HOURS
    assert (keeper.get("me", "c"), keeper.used) == (None, 0)


def test_the_estimate_of_a_books_size_is_not_too_low():
    tracemalloc.start()
    rows = [books.trade(trade_id=f"T{n}", notional=n + 1.0) for n in range(500)]
    book = books.scenario(rows)
    del rows
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used < upload_store.size_of(book) < 4 * used
