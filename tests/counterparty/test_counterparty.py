"""The trades behind a PFE, and the cures for a breach."""

from datetime import date

import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.counterparty.costs import costs
from engine.analyses.counterparty.cures import cures
from engine.analyses.counterparty.descriptions import describe_agreement, describe_trade
from engine.analyses.counterparty.drivers import pfe_contributions, pfe_drivers
from engine.analyses.counterparty.standing import most_pressing, own_limits
from engine.analyses.exposure.close_out import AS_AGREED, close_out_sets
from engine.analyses.exposure.profiles import profile
from engine.analyses.exposure.valuation_dates import valuation_dates
from engine.figures.counterparties import MOST_BARS, exposure_bars
from tests.support import books
from tests.support.markets import international
from tests.trades.test_products import TRADES

pytestmark = pytest.mark.slow
SIZES = {"BIG": 3e7, "SMALL": 1e7, "HEDGE": -2e7}


def three_swaps(**terms):
    """The same swap in three sizes, one of them the other way round."""
    trades = [
        books.trade(
            trade_id=name, notional=abs(size), direction="payer" if size > 0 else "receiver"
        )
        for name, size in SIZES.items()
    ]
    return books.scenario(trades, [books.netting_set(**terms)], paths=2000)


def peak(scenario):
    return engine.exposure(scenario, compare=False)["counterparty_summary"].iloc[0]


def limited(scenario, share, **band):
    limit = {"counterparty": "CPTY", "limit": share * peak(scenario).peak_pfe}
    return scenario.edit(pfe_limits=[limit | band])


@pytest.mark.parametrize(
    "terms", [{}, {"margined": True}, {"margined": True, "threshold": 2e5}], ids=str
)
def test_copies_of_one_trade_share_the_pfe_by_their_signed_notionals(terms):
    scenario = three_swaps(**terms)
    found = pfe_drivers(open_book(scenario), "CPTY")
    assert (found.pfe, found.date) == (peak(scenario).peak_pfe, peak(scenario).peak_pfe_date)
    parts = found.rows.set_index("trade_id")["pfe_part"]
    for name, size in SIZES.items():
        assert parts[name] == pytest.approx(found.pfe * size / sum(SIZES.values()), rel=1e-4)


def test_without_netting_a_trade_that_the_bank_owes_on_offsets_nothing():
    found = pfe_drivers(open_book(three_swaps(netting=False)), "CPTY")
    assert found.rows["share"].tolist() == pytest.approx([0.75, 0.25, 0], abs=0.02)


def test_initial_margin_is_a_row_of_its_own():
    found = pfe_drivers(open_book(three_swaps(initial_margin_held=1e5)), "CPTY")
    assert found.rows.set_index("trade_id")["pfe_part"][""] == pytest.approx(-1e5, rel=0.02)


@pytest.mark.parametrize("netting", [True, False])
def test_before_scaling_the_parts_of_a_mixed_book_come_to_its_pfe(netting):
    rows = [TRADES[name] for name in list(TRADES)[::2]]
    scenario = international(rows).edit("simulation", paths=2000)
    scenario = scenario.edit("netting_sets", scenario.trades[0].netting_set, netting=netting)
    book = open_book(scenario)
    sets = book.by_counterparty()["CPTY"]
    measured, owed = profile(book, sets), close_out_sets(book, sets, AS_AGREED)
    row, simulated = int(measured.pfe.argmax()), valuation_dates(book, sets).simulated
    _, (parts,) = pfe_contributions(simulated, owed, row, scenario.simulation.quantile)
    assert abs(parts[:-1].sum() - measured.pfe[row]) < 2 * measured.pfe_se[row]
    assert abs(parts[-1]) < 1e-4 * measured.pfe[row]
    assert len(set(map(describe_trade, scenario.trades))) > len(rows) / 2


def test_the_drivers_are_those_of_the_band_in_breach():
    scenario = limited(three_swaps(), 0.1, up_to="3M")
    found = pfe_drivers(book := open_book(scenario), "CPTY")
    assert found.date.date() <= date(2026, 4, 15) < peak(scenario).peak_pfe_date.date()
    assert found.pfe <= own_limits(book, "CPTY").peak_pfe[0]


@pytest.mark.parametrize(
    ("terms", "titles"),
    [
        ({"netting": False}, ["Agree netting", "Sign a CSA", "End a trade", "Raise the limit"]),
        (
            {"margined": True, "threshold": 1e9},
            ["Tighten the CSA", "Take initial margin", "End a trade", "Raise the limit"],
        ),
    ],
    ids=["gross", "margined"],
)
def test_each_cure_does_what_it_says_when_the_whole_book_is_run_again(terms, titles):
    scenario = limited(three_swaps(**terms), 0.8)
    found = list(cures(open_book(scenario), "CPTY"))
    assert [cure.title for cure in found] == titles
    for cure in found:
        after = cure.apply(scenario)
        assert cure.is_enough == (peak(after).peak_pfe <= after.pfe_limits[0].limit)
        assert cure.is_enough or cure.title == "End a trade"
        assert cure.cva == pytest.approx(engine.xva(after)["xva_total"].cva[0])


def test_a_limit_of_zero_has_cures_that_fall_short_and_a_kept_limit_has_none():
    outcomes = {c.title: c.is_enough for c in cures(open_book(limited(three_swaps(), 0)), "CPTY")}
    assert not outcomes["Sign a CSA"] and outcomes["Raise the limit"]
    assert not list(cures(open_book(limited(three_swaps(), 1.5)), "CPTY"))


def test_a_names_costs_are_the_analyses_own_and_a_blank_has_its_reason():
    scenario = three_swaps().edit("counterparties", "CPTY", rating="BBB")
    found = costs(open_book(scenario), "CPTY")
    cva = engine.xva(scenario)["xva_total"].cva[0]
    assert found.row["cva"] == pytest.approx(cva) and not found.notes
    lost = 0.6 * peak(scenario).current_exposure
    assert found.row["jump_to_default"] == pytest.approx(lost - cva)
    blank = costs(open_book(scenario.edit("counterparties", "CPTY", hazard_rate=None)), "CPTY")
    assert [subject for subject, _ in blank.notes] == ["CVA", "Jump to default"]
    assert most_pressing(open_book(scenario)) == "CPTY"


def test_trades_and_agreements_in_words():
    bank = engine.load("example-bank")
    swap = next(trade for trade in bank.trades if trade.trade_id == "EL-01")
    assert describe_trade(swap) == "Payer swap, USD 35,000,000 at 3.143%, to Jun 2032"
    described = {each.netting_set: describe_agreement(bank, each) for each in bank.netting_sets}
    assert described["ELM-NO-NETTING"] == "No netting and no collateral"
    assert "threshold of USD 10,000,000" in described["CEDAR-CSA"]
    assert "only the bank posts" in described["FIR-ONE-WAY"]


def test_many_names_are_drawn_as_the_largest_and_the_rest():
    one = engine.exposure(three_swaps(), compare=False)["counterparty_summary"]
    many = one.loc[[0] * 2000].assign(counterparty=[f"N{n}" for n in range(2000)])
    labels = exposure_bars(many, "EUR", 0.95).data[0].y
    assert (len(labels), labels[-1]) == (MOST_BARS + 1, "The other 1,985, on average")
