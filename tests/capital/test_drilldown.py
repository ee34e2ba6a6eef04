"""The trail from a regime's capital to a row of the user's file."""

from datetime import date

import pytest

import engine
from engine.analyses.capital.drilldown import Trail, of_jurisdiction
from engine.analyses.capital.regimes import REGIMES
from engine.report import capital_chapter
from tests.support import books
from tests.support.capital_books import forward, mixed, plain, position


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    """A book with every kind of netting set, read from files."""
    own_name = position(asset_class="credit", entity="OTHER", subclass="A")
    valued = [own_name, forward(), position(outside_csa=True), position(netting_set="GROSS")]
    sets = [
        books.netting_set(),
        books.netting_set(netting_set="CSA", counterparty="OTHER", margined=True),
        books.netting_set(netting_set="GROSS", counterparty="OTHER", netting=False),
    ]
    scenario = mixed(
        plain(trade_id="FIRST"),
        plain(trade_id="LONG", maturity=date(2039, 5, 18)),
        paths=100,
        netting_sets=sets,
        positions=[
            row | {"trade_id": f"P{n}", "netting_set": row["netting_set"].replace("NS", "CSA")}
            for n, row in enumerate(valued)
        ],
    ).edit("capital", jurisdiction="eu", tier_1=1e7, report_netting_sets=("GROSS", "CSA", "Gone"))
    folder = tmp_path_factory.mktemp("book") / "book"
    engine.save(scenario, folder)
    scenario = engine.load(folder)
    return scenario, engine.capital(scenario)


def trail_of(loaded, name):
    regime = REGIMES[name]
    return Trail(loaded[0], of_jurisdiction(loaded[1], regime.rulebook.jurisdiction), regime)


@pytest.mark.slow
@pytest.mark.parametrize("regime", ["basel-3-imm", "eu-imm"])
def test_every_trade_can_be_reached_by_every_method_and_ends_at_its_row(loaded, regime):
    trail, reached = trail_of(loaded, regime), set()
    assert list(trail.whole_book())
    for party in trail.counterparties():
        assert list(trail.counterparty(party))
        for name in trail.netting_sets(party):
            for method in trail.methods(name):
                assert list(trail.netting_set(name, method))
                for hedging_set in trail.hedging_sets(name, method):
                    assert list(trail.hedging_set(name, method, hedging_set))
                    assert trail.trades(name, method, hedging_set)
                for trade in trail.trades(name, method):
                    *_, last = trail.trade(name, method, trade)
                    assert last.rows.iloc[0].tolist() == ["trade_id", trade]
                    reached.add(trade)
    assert reached == {"FIRST", "LONG", "P0", "P1", "P2", "P3"}


def test_a_trades_years_are_traced_to_its_dates_and_its_row(loaded):
    trail = trail_of(loaded, "final-imm")
    assert (trail.methods("NS")[0], trail.methods("CSA")[0]) == ("imm", "sa-ccr")
    *_, derived, row = trail.trade("NS", "sa-ccr", "LONG")
    assert "2026-01-15 to 2039-05-18" in list(derived.rows.taken_from)
    assert row.caption.endswith("trades.csv, row 3")


def test_the_report_carries_the_netting_sets_that_are_asked_for(loaded):
    parts = list(capital_chapter.capital(*loaded))
    text = "\n".join(getattr(part, "text", getattr(part, "caption", "")) for part in parts)
    for expected in (
        "line by line: GROSS",
        "line by line: CSA",
        "positions.csv, row 5",
        "names Gone",
    ):
        assert expected in text
    assert "under EU CRR3" in text and "line by line: NS" not in text


def test_a_trade_with_several_parts_is_listed_once_and_each_part_is_worked():
    scenario = mixed(plain(floor=0.02)).edit("capital", simulate=False)
    trail = trail_of((scenario, engine.capital(scenario)), "final-irb")
    assert trail.trades("NS", "sa-ccr") == ["T"]
    captions = [section.caption for section in trail.trade("NS", "sa-ccr", "T")]
    assert captions[:2] == [
        "The trade T, part 1 of 2: linear",
        "The trade T, part 2 of 2: bought put",
    ]
    assert next(trail.trade("NS", "cem", "T")).caption == "The trade T"
