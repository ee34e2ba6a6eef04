"""A move between two days is explained cause by cause, with nothing left over."""

import random
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import engine
from engine.analyses.history import illustrative, trends
from engine.analyses.history.analysis import recorded_history
from engine.analyses.history.days import Day, Figures
from engine.analyses.history.moves import BOOK_FIGURES, NAME_FIGURES, REVISION, explain_move
from engine.analyses.what_if.causes import CAUSES, PARTS, Cause, Split, blend
from engine.analyses.what_if.route import DAILY_STEPS, WHAT_IF_STEPS, route
from engine.scenario.columns import columns, values_of
from engine.scenario.parts import TABLES
from engine.scenario.rates import Rates
from tests.support import books, days
from tests.support.days import AWKWARD, first, second, third, valued


def assert_no_residual(move, start, end):
    for name in BOOK_FIGURES:
        change = end.figures.totals[name] - start.figures.totals[name]
        effects = move.book[f"{name}_effect"]
        assert effects.sum(skipna=False) == pytest.approx(change, abs=1e-6, nan_ok=True), name
    old, new = (day.figures.counterparties.set_index("counterparty") for day in (start, end))
    for party, steps in move.counterparties.groupby("counterparty"):
        for name in NAME_FIGURES:
            change = new[name].get(party, 0) - old[name].get(party, 0)
            total = steps[f"{name}_effect"].sum(skipna=False)
            assert total == pytest.approx(change, abs=1e-6, nan_ok=True), (party, name)


def steps_to(scenario, start=None):
    return [title for title, _ in route(start or first(), scenario, DAILY_STEPS)]


def test_every_part_of_a_scenario_has_a_cause():
    assert sorted(set(PARTS) - set(CAUSES)) == [], "Add each to CAUSES in what_if/causes.py."
    assert set(CAUSES) <= set(PARTS)
    compared = {name for name, each in engine.Scenario.__dataclass_fields__.items() if each.compare}
    assert compared - set(PARTS) == {"name", "description", "currency", "_set_aside"}
    for part, split in CAUSES.items():
        if isinstance(split, Split):
            assert {split.key, *split.columns} <= {
                *columns(TABLES.get(part, Rates)),
                "extra",
                "currency",
            }


@pytest.mark.parametrize("steps", [DAILY_STEPS, WHAT_IF_STEPS], ids=["daily", "what-if"])
def test_every_cause_is_in_one_step(steps):
    taken = [cause for causes in steps.values() for cause in causes]
    assert sorted(taken, key=lambda cause: cause.value) == list(Cause)


@pytest.mark.parametrize("seed", range(20))
def test_no_cause_gives_the_one_scenario_and_all_of_them_the_other(seed):
    draw, bank = random.Random(seed), engine.load("example-bank")

    def thinned():
        kept = {
            part: tuple(draw.sample(rows, draw.randint(0, len(rows))))
            for part in TABLES
            if (rows := getattr(bank, part))
        }
        kept["trades"] = tuple(
            replace(
                trade, notional=draw.choice([1e6, 2e6]), current_fixing=draw.choice([None, 0.0])
            )
            for trade in kept["trades"]
        )
        return replace(bank, **kept)

    old, new = thinned(), thinned()
    assert blend(old, new, set()) == old
    assert blend(old, new, set(Cause)) == new


@pytest.mark.parametrize(
    ("address", "change", "step"),
    [
        (("rates", "EUR"), {"sigma": 0.02}, "Volatility"),
        (("fx", "EURUSD"), {"vol": 0.2}, "Volatility"),
        (("fx", "EURUSD"), {"spot": 1.2}, "FX"),
        (("counterparties", "A"), {"hazard_rate": 0.03}, "Spreads"),
        (("counterparties", "A"), {"rating": "BB"}, "Ratings and credit terms"),
        (("trades", "A1"), {"current_fixing": 0.025}, "Time"),
        (("trades", "A1"), {"notional": 1e6}, "Amended trades"),
        (("trades", "A1"), {"extra": (("Our MTM", "12"),)}, "Other inputs"),
        (("netting_sets", "A-CSA"), {"variation_margin": 1e4}, "Collateral held"),
        (("netting_sets", "A-CSA"), {"mta": 1e4}, "Agreements"),
        (("simulation",), {"seed": 2}, "Settings"),
        ((), {"pfe_limits": []}, "Limits"),
    ],
)
def test_a_change_goes_to_its_own_cause(address, change, step):
    assert steps_to(first().edit(*address, **change)) == [step]


def test_a_trades_steps_come_and_go_with_it():
    step = {"trade_id": "B2", "from_date": date(2028, 11, 3), "notional": 1e6}
    amortising = second().edit(notional_steps=[step])
    without = second().edit(trades=second().trades[:-1])
    assert steps_to(amortising, without) == ["New trades"]
    assert steps_to(without, amortising) == ["Ended trades"]
    assert steps_to(amortising, second()) == ["Amended trades"]


@pytest.mark.slow
def test_three_recorded_days_are_explained_with_no_residual(tmp_path):
    path = days.recorded(tmp_path / "history.db")
    recorded = recorded_history(path).days
    market = ["Time", "Rates", "FX", "Volatility", "Spreads"]
    for start, end, steps in (
        (0, 1, [*market, "New trades"]),
        (1, 2, ["Ended trades", "Time", "Rates", "Agreements"]),
        (0, 2, ["Ended trades", *market, "Agreements", "New trades"]),
    ):
        move = explain_move(recorded[start], recorded[end])
        assert (list(move.book.step), move.notes) == (steps, [])
        assert (move.book.cva_effect != 0).all()
        assert_no_residual(move, recorded[start], recorded[end])

    # A cause moves only those whom it touches, and by what the same edit gives on its own.
    tables = engine.history(path, start=days.FIRST, end=days.SECOND)
    effects = tables["counterparty_move"].set_index(["counterparty", "step"])
    assert not effects.loc["A"].loc[["FX", "Spreads", "New trades"], "cva_effect"].any()
    assert not effects.loc[(slice(None), "Spreads"), ["npv_effect", "peak_pfe_effect"]].any(
        axis=None
    )
    values = engine.exposure(second(), compare=False)["npv"].set_index("trade_id").npv
    assert effects.npv_effect[AWKWARD, "New trades"] == pytest.approx(values["B2"])
    before_fx = values["B1"] * 1.08 / 1.1
    assert effects.npv_effect[AWKWARD, "FX"] == pytest.approx(values["B1"] - before_fx)
    aged = engine.xva(first().edit(valuation_date=days.SECOND), allocate=False)["xva_total"].cva[0]
    assert tables["move"].cva_effect[0] == pytest.approx(aged - tables["history"].cva[0])


@pytest.mark.slow
def test_names_that_come_and_go_and_quotes_that_expire_keep_their_own_causes():
    overnight = {"currency": "EUR", "tenor": days.SECOND, "kind": "zero", "rate": 0.03}
    start = first().edit(curves=[overnight, *first().curves])
    start = start.edit("fx", "EURUSD", spot_date=days.FIRST)
    end = first().edit(
        valuation_date=days.THIRD,
        trades=[*first().trades[:2], books.trade(trade_id="C1", **books.PLAIN)],
        netting_sets=[first().netting_sets[0], books.netting_set()],
        counterparties=[
            first().counterparties[0],
            values_of(first().counterparties[0]) | {"counterparty": "CPTY"},
        ],
        credit_spreads=[],
    )
    move = explain_move(valued(start), valued(end))
    assert not [step for step in move.book.step if "+" in step]
    assert_no_residual(move, valued(start), valued(end))
    moved = move.counterparties.query("cva_effect != 0 and counterparty != 'A'")
    assert moved[["counterparty", "step"]].to_numpy().tolist() == [
        [AWKWARD, "Ended trades"],
        ["CPTY", "New trades"],
    ]


def test_steps_that_cannot_be_valued_apart_are_shown_together():
    start = first().edit(trades=first().trades[:1])
    end = start.edit(trades=first().trades[1:2])
    move = explain_move(valued(start), valued(end))
    assert list(move.book.step) == ["Ended trades + New trades"]
    assert "shown together" in move.notes[0][1]
    assert_no_residual(move, valued(start), valued(end))


def test_what_another_version_recorded_differently_is_a_step_of_its_own():
    now, end = valued(first()), valued(first().edit("counterparties", "A", hazard_rate=0.03))
    names = now.figures.counterparties
    figures = Figures(
        now.figures.totals | {"cva": now.figures.totals["cva"] + 100},
        names.assign(cva=names.cva + np.array([100, 0])),
    )
    start = replace(now, version="0.0.1", figures=figures)
    move = explain_move(start, end)
    assert list(move.book.step) == ["Spreads", REVISION]
    assert move.book.cva_effect[1] == pytest.approx(-100)
    assert "by 0.0.1" in move.notes[0][1]
    assert_no_residual(move, start, end)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"jurisdiction": "eu"}, {"simplified_cva": True}])
def test_the_names_capital_adds_up_to_the_books(settings):
    scenario = third().edit("capital", simulate=False, **settings)
    day = Day.of(scenario)
    row = engine.capital(scenario)["capital"].set_index("regime").loc[day.regime]
    assert day.regime == f"{settings.get('jurisdiction', 'final')}-standardised"
    assert row.cva_capital > 0
    assert list(day.figures.counterparties[["ead", "capital"]].sum()) == pytest.approx(
        [row.ead, row.capital]
    )


@pytest.mark.slow
def test_the_examples_days_show_every_usual_cause_and_a_breach_that_begins():
    """If this fails after a change to the example, change history/illustrative.py to match."""
    bank = engine.load("example-bank")
    earlier = [illustrative._earlier(bank, day) for day in illustrative._EARLIER_DAYS]
    assert steps_to(bank, earlier[-1]) == [
        *("Ended trades", "Time", "Rates", "FX", "Volatility", "Spreads"),
        *("Agreements", "New trades"),
    ]
    assert illustrative.illustrative_book().name == bank.name
    found = illustrative.days_before(
        bank.edit(trades=[t for t in bank.trades if "EL-" in t.trade_id])
    )
    assert found.days[-1].date == bank.valuation_date
    (spell,) = trends.breaches(found).to_dict("records")
    assert (spell["counterparty"], spell["status"]) == ("Elm Airlines", "open")
    assert spell["age_days"] > 0
    assert not spell["may_be_older"]
