"""Stresses: each shock against the same edit made by hand, or a closed form."""

import csv
from datetime import date

import numpy as np
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.book.market import market_of
from engine.analyses.book.rate_market import rate_model
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.what_if.presets import preset_stresses
from engine.analyses.what_if.stress import stressed
from engine.market import cds
from engine.runtime.locations import APP_ROOT
from engine.scenario.what_if import RISK_FACTORS, Shock
from tests.support import books


def shock(risk_factor, **size):
    return Shock(stress="S", risk_factor=risk_factor, **size)


def after(scenario, *shocks):
    return stressed(scenario, shocks)[0]


def spread(scenario, name, tenor="5Y"):
    curves = CreditCurves(scenario)
    return cds.par_spread(scenario.valuation_date, tenor, curves.curve(name), curves.discount)


def test_a_stress_gives_the_figures_of_the_same_edits_by_hand():
    base = books.scenario(paths=500)
    shocks = [shock("rates", shift=0.01), shock("rate_vol", change=0.5), shock("spreads", change=1)]
    zeros = [{"tenor": f"{d}D", "kind": "zero", "rate": r + 0.01} for d, r in books.ZEROS.items()]
    by_hand = books.scenario(curves=zeros, rates={"a": 0.03, "sigma": 0.015}, paths=500)
    by_hand = by_hand.edit("counterparties", "CPTY", hazard_rate=0.04)
    by_hand = by_hand.edit("counterparties", "BANK", hazard_rate=0.02)
    row, total = engine.what_if(base.edit(stresses=shocks))["stress"].iloc[0], engine.xva(by_hand)
    assert [row.cva, row.dva] == pytest.approx(list(total["xva_total"].loc[0, ["cva", "dva"]]))
    assert row.baseline_cva == pytest.approx(engine.xva(base)["xva_total"].cva[0])


def test_shifts_are_interpolated_and_a_names_own_come_first():
    bank = engine.load("example-bank")
    shocks = [shock("rates", tenor=t, shift=s) for t, s in (("10Y", 0.0), ("2Y", 0.008))]
    moved = after(bank, *shocks, shock("rates", name="GBP", shift=-0.01))
    shifts = {
        (old.currency, old.tenor, old.curve): new.rate - old.rate
        for old, new in zip(bank.curves, moved.curves, strict=True)
    }
    wanted = {
        ("USD", "1M", None): 0.008,
        ("USD", "5Y", None): 0.005,
        ("EUR", "5Y", "6M"): 0.005,
        ("USD", "30Y", None): 0,
        ("GBP", "2Y", None): -0.01,
    }
    assert {key: shifts[key] for key in wanted} == pytest.approx(wanted)


@pytest.mark.parametrize("piecewise", [False, True])
def test_a_calibrated_model_keeps_its_parameters_but_for_the_shock(piecewise):
    bank = engine.load("example-bank").edit("rates", calibrate=True, piecewise=piecewise)
    old = rate_model(bank)
    new = rate_model(after(bank, shock("rates", shift=0.02), shock("rate_vol", change=0.25)))
    assert (new.a, new.breaks) == (old.a, old.breaks)
    assert np.array(new.sigma) == pytest.approx(1.25 * np.array(old.sigma))


@pytest.mark.parametrize(("model", "sigma"), [("vasicek", 0.01), ("cir", 0.03)])
def test_a_model_with_its_own_curve_follows_a_parallel_shift(model, sigma):
    rates = {"model": model, "k": 0.2, "theta": 0.04, "sigma": sigma, "r0": 0.03}
    base, t = books.scenario(rates=rates), np.array([1.0, 5, 10])
    curves = (rate_model(each).curve for each in (base, after(base, shock("rates", shift=0.01))))
    old, new = (-np.log(curve.discount(t)) / t for curve in curves)
    assert new - old == pytest.approx(0.01, abs=2e-5)
    notes = stressed(
        base, [shock("rates", tenor=f"{y}Y", shift=0.01 * (y == 5)) for y in (2, 5, 7)]
    )[1]
    assert "miss by up to" in notes[0]


def test_a_currency_falls_whichever_way_it_is_quoted():
    bank = engine.load("example-bank").edit("conventions", fx_spot="today")
    inverted = bank.edit("fx", "EURUSD", pair="USDEUR", spot=1 / 0.98)
    for scenario in (bank, inverted):
        shocks = shock("fx", name="EUR", change=-0.2), shock("fx_vol", change=1)
        market = market_of(after(scenario, *shocks, shock("equity", change=-0.5)))
        assert [market.spot("EUR"), market.spot("GBP")] == pytest.approx([0.784, 1.115])
        assert [market.asset("EUR").vol, market.asset("Juniper plc").spot] == pytest.approx(
            [0.21, 12]
        )


def test_spreads_move_alike_from_quotes_hazard_rates_and_models():
    bank, models = engine.load("example-bank"), engine.load("credit-models")
    row = models.credit_models[0]
    modelled = bank.edit(credit_models=[row])
    modelled = modelled.edit("counterparties", "Alder Bank", credit_model=getattr(row, row.KEY))
    moved = after(modelled, shock("spreads", change=0.5, shift=0.01))
    for name, within in (
        ("Elm Airlines", 1e-9),
        ("Alder Bank", 1e-9),
        ("Cedar Pension Fund", 1e-4),
    ):
        assert spread(moved, name) == pytest.approx(1.5 * spread(modelled, name) + 0.01, abs=within)


def test_dependence_adds_to_kendalls_tau_in_each_family():
    moved = after(engine.load("example-bank"), shock("dependence", change=0.2))
    links = {
        p.counterparty: (p.wrong_way_model, p.wrong_way_parameter) for p in moved.counterparties
    }
    clayton = 1 / 3 + 0.2
    assert links["Dogwood Utilities"] == ("clayton", pytest.approx(2 * clayton / (1 - clayton)))
    assert links["Elm Airlines"][1] == pytest.approx(np.sin(np.arcsin(0.4) + 0.1 * np.pi))
    assert links["Alder Bank"] == ("gaussian", pytest.approx(np.sin(0.1 * np.pi)))
    assert links["Example Bank"] == (None, None)


def test_shocks_of_nothing_change_nothing():
    bank = engine.load("example-bank")
    nothing = [shock(f, **{"shift" if f == "rates" else "change": 0}) for f in RISK_FACTORS]
    assert after(bank, *nothing) == bank


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("September to December 2008", "2008-09", "2008-12"),
        ("Early 2020", "2020-01", "2020-03"),
        ("2022, to September", "2021-12", "2022-09"),
    ],
)
def test_presets_take_us_rates_from_history_and_call_the_rest_assumed(name, first, last):
    with (APP_ROOT / "data" / "ust_cmt_monthly.csv").open() as file:
        tens = {row["month"]: row["gs10"] for row in csv.DictReader(file)}
    shocks = preset_stresses(engine.load("example-bank"))[name]
    history = [each for each in shocks if not each.source.startswith("assumed")]
    assert {(each.risk_factor, each.name) for each in history} == {("rates", "USD")}
    shift = next(each.shift for each in history if each.tenor == "10Y")
    assert 100 * shift == pytest.approx(float(tens[last]) - float(tens[first]))
    assert all(
        each.source.startswith("assumed") for each in preset_stresses(books.scenario())[name]
    )


def test_a_stress_that_cannot_be_computed_says_why_and_spares_the_rest():
    base = books.scenario(rates={"model": "black-karasinski", "a": 0.1, "sigma": 0.2}, paths=500)
    rows = [
        {"stress": "Below zero", "risk_factor": "rates", "shift": -0.05},
        {"stress": "Wider", "risk_factor": "spreads", "change": 1},
        {"stress": "Wider", "risk_factor": "equity", "name": "Nothing plc", "change": -0.1},
    ]
    tables = engine.what_if(base.edit(stresses=rows))
    assert np.isnan(tables["stress"].cva_effect[0])
    assert tables["stress"].cva_effect[1] > 0
    notes = dict(tables["what_if_notes"][["subject", "note"]].to_numpy())
    assert "cannot reach" in notes["Below zero"]
    assert "no equity of Nothing plc" in notes["Wider"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"risk_factor": "rates", "change": 0.1}], "column change.*size goes in shift"),
        ([{"risk_factor": "fx"}], "column change: is blank"),
        ([{"risk_factor": "fx", "change": 0.1}] * 2, "row 3.*repeated"),
        (
            [{"risk_factor": "rates", "shift": 0.01, "tenor": tenor} for tenor in (None, "1Y")],
            "mixes a parallel shift",
        ),
    ],
)
def test_unclear_shocks_are_refused(rows, message):
    with pytest.raises(engine.InputError, match=message):
        books.scenario().edit(stresses=[{"stress": "S"} | row for row in rows])


def test_a_blank_past_fixing_does_not_move_with_the_curve():
    running = {"start": date(2025, 11, 3), "maturity": date(2027, 11, 3), "spread": 0.002}
    kinds = {"swap": "payer", "ois": "payer", "cap": "long"}
    trades = [
        books.trade(trade_id=k, type=k, direction=side, **running) for k, side in kinds.items()
    ]
    trades.append(books.trade(type="fra", start=date(2026, 1, 16), maturity=date(2026, 7, 16)))
    base = books.scenario([trade | {"rate": 0.01} for trade in trades])
    moved, notes = stressed(base, [shock("rates", shift=0.03)])
    fixings = [trade.current_fixing for trade in moved.trades]
    assert fixings == pytest.approx([0.02] * 4, abs=3e-4)
    values = (
        open_book(s).netting_sets["NS"].values for s in (base, base.edit(trades=moved.trades))
    )
    assert next(values) == pytest.approx(next(values), abs=1e-6)
    assert "unstressed estimates" in notes[0]


def test_a_size_in_the_wrong_unit_is_refused_or_noted(tmp_path):
    engine.save(books.scenario(), folder := tmp_path / "book")

    def read(heading, factor, size):
        (folder / "stresses.csv").write_text(f"stress,risk_factor,{heading}\nS,{factor},{size}\n")
        scenario = engine.load(folder)
        return stressed(scenario, scenario.stresses)[1]

    for heading, factor, size in (("shift", "rates", 100), ("change", "spreads", 1)):
        with pytest.raises(engine.InputError, match="has no unit"):
            read(heading, factor, size)
    assert "check the unit" in read("change (%)", "dependence", 0.2)[0]
    assert "check the unit" in read("shift (bp)", "rates", 0.01)[0]
    assert read("shift", "rates", "100bp") == read("change", "spreads", "1%") == []


def test_a_renamed_counterparty_takes_only_its_own_shocks():
    shocks = [shock(factor, name="CPTY", change=0.1) for factor in ("spreads", "equity")]
    renamed = (
        books.scenario().edit(stresses=shocks).edit("counterparties", "CPTY", counterparty="N")
    )
    assert [each.name for each in renamed.stresses] == ["N", "CPTY"]
