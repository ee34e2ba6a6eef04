"""Warnings are in sight with a way to their remedies, and other notes are folded."""

import pickle

import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.book.notes import assumptions
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.tables import notes_in, notes_table
from engine.explanations.notes import ranked
from engine.files.loading import examples
from engine.notes import Caution
from tests.support import books
from tests.support.apps import run


def test_notes_are_ranked_merged_titled_and_said_once():
    blank = Caution("The hazard rate is blank.", fix="counterparties")
    capped = [(f"N{n}", f"The spread is cut by {n}.5 bp.") for n in range(1, 10)]
    notes = [("vine.pd", "It is a preset."), ("A", blank), *capped, ("B", blank), ("A", blank)]
    table = notes_table(pickle.loads(pickle.dumps(notes)))
    assert list(table.columns[:2]) == ["subject", "note"] and len(table) == len(notes) - 1
    lines = ranked(notes_in(table))
    assert [(line.is_warning, line.fix, str(line)) for line in lines] == [
        (True, "counterparties", "A and B: The hazard rate is blank."),
        (False, "vine.pd", "The vine's default probability: It is a preset."),
        (
            False,
            "",
            "N1: The spread is cut by 1.5 bp. The same holds, with other figures, for N2, N3, N4, "
            "N5, N6 and 3 more.",
        ),
    ]


def test_names_from_the_files_are_spelt_out_unless_they_are_quoted():
    note = 'The hazard_rate is not used, nor "hazard_rate" or my_name. See xva.cost_of_capital.'
    (line,) = ranked([(", ".join("ABCDEFG") + " and H", note)])
    assert str(line) == (
        'A, B, C, D, E and 3 more: The hazard rate is not used, nor "hazard_rate" or my_name. '
        "See cost of capital."
    )


@pytest.mark.parametrize("name", examples())
def test_no_example_is_warned_of_its_own_inputs(name):
    scenario = engine.load(name)
    notes = [("", note) for note in scenario.notes]
    if scenario.trades:
        notes += assumptions(open_book(scenario))
        curves = CreditCurves(scenario)
        names = {terms.counterparty for terms in scenario.netting_sets} | {scenario.xva.own_name}
        assert all(name and curves.curve(name) for name in names)  # Or CVA or DVA would be blank.
    assert [str(line) for line in ranked(notes) if line.is_warning] == []


def test_a_warning_leads_to_the_table_that_cures_it(open_page):
    scenario = books.scenario([books.trade(rate=0.2)]).edit("simulation", paths=201)
    app = open_page("exposure.py", scenario)
    folded = next(each for each in app.main if "on these figures" in getattr(each, "label", ""))
    assert "Number of paths" in folded.text[0].value and "Check" not in folded.text[0].value
    assert app.button("remedy_1").label == "Trades"
    run(app.button("remedy_1").click().root)
    assert app.title[0].value == "Book and market"
    assert app.session_state["switch_trade_table"] == "trades"


def test_a_regime_keeps_its_name_in_the_table_and_is_shown_by_its_title():
    notes = engine.capital(engine.load("sa-ccr-1"))["capital_notes"]
    subjects = [subject for subject in notes["subject"] if subject.startswith("basel-")]
    assert subjects
    assert not any("basel-" in line.subject for line in ranked((each, each) for each in subjects))
