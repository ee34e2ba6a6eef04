"""The EUR and USD book, whose agreement with ORE is among the validation cases."""

import json

import engine
from tests.support import books

FOLDER = books.REFERENCE / "two-currencies"


def test_correlations_move_the_mixed_book_but_not_a_lone_foreign_swap():
    """The quanto drift makes the swap's price that of its own currency, whatever they are."""
    scenario = engine.load(FOLDER).edit(correlations=[]).edit("simulation", paths=20_000)
    ours = engine.xva(scenario, allocate=False)["xva"].set_index("netting_set").cva
    theirs = json.loads((FOLDER / "expected.json").read_text())["xva"]
    assert ours["MIXED"] > 1.5 * theirs["MIXED"]["cva"]
    assert abs(ours["DOLLAR"] / theirs["DOLLAR"]["cva"] - 1) < 0.02
