"""ORE's files import as the trades and the market that ORE itself priced.

The CSV files beside this one are what ORE made of these files: see benchmarks/ore_import.py.
"""

import math
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import engine
from engine import cli
from engine.analyses.book.book import open_book
from engine.analyses.exposure.drilldown import trade_values
from engine.files.importers.conversion import convert
from engine.files.loading import read_files
from engine.files.uploads import read_uploads
from engine.scenario import InputError
from engine.scenario.placeholders import assumed_credit, assumed_volatilities
from tests.support import ore_files as o
from tests.support.ore_files import fields, xml

HERE = Path(__file__).parent
ORE_VALUES = pd.read_csv(HERE / "ore_values.csv", index_col="trade_id")["value"]
REPORT = {"curves.csv": (HERE / "ore_curves.csv").read_bytes()}
SWAP = o.trade("swap", "Swap", o.fixed(), o.floating(Payer="true"))
FORWARD = o.trade(
    "forward",
    "FxForward",
    fields(BoughtCurrency="EUR", BoughtAmount=1e6, SoldCurrency="USD", SoldAmount=1e6),
    ValueDate="2027-03-15",
)
ON_THE_SPOT_QUOTE = ["forward", "fx-call", "fx-put"]
"""ORE prices these as if the spot quote were for today, although it is for two days later."""
OF_SEVERAL_FIXINGS = [
    "averaged",
    "compounded",
    "with-spread",
    "overnight-average",
    "overnight-spread",
]


def imported(*trades, more=None, **replaced):
    return read_files(convert(o.files(*trades, **replaced) | (more or {}), {}).files)


def values(scenario):
    return trade_values(open_book(scenario)).set_index("trade_id")["npv"]


def test_linear_trades_and_asset_options_from_quotes_are_worth_what_ore_gives():
    scenario = imported(*o.LINEAR, *o.ASSET_OPTIONS)
    errors = (values(scenario) - ORE_VALUES).dropna().abs()
    assert len(errors) == len(o.LINEAR) + len(o.ASSET_OPTIONS)
    assert errors.drop(ON_THE_SPOT_QUOTE + OF_SEVERAL_FIXINGS).max() < 0.01
    assert (errors / ORE_VALUES)[OF_SEVERAL_FIXINGS].max() < 1e-4


def test_fx_forwards_and_options_differ_from_ores_by_the_days_to_spot():
    conventions = o.files()["conventions.xml"].decode().replace("<SpotDays>2", "<SpotDays>0")
    ours = values(imported(FORWARD, *o.ASSET_OPTIONS, conventions=conventions))[ON_THE_SPOT_QUOTE]
    assert ours.to_dict() == pytest.approx(ORE_VALUES[ON_THE_SPOT_QUOTE].to_dict(), rel=2e-4)


def test_the_curves_report_serves_in_place_of_the_curves_configuration():
    in_euros = [each for each in o.LINEAR if "USD" not in each and "JUNIPER" not in each]
    titled = {"curves.csv": b"Curves of today\r\n" + REPORT["curves.csv"]}
    ours = values(imported(*in_euros, more=titled, curveconfig=None))
    assert ours.to_dict() == pytest.approx(ORE_VALUES[ours.index].to_dict(), rel=1e-4)


def test_rate_options_are_close_to_ores_on_its_flat_volatility():
    ours = values(imported(*o.RATE_OPTIONS))
    errors = (ours / ORE_VALUES - 1).dropna().abs()
    assert errors[["swaption", "sold", "late-exercise", "bermudan"]].max() < 0.005
    assert errors.max() < 0.015


def test_the_market_files_swaps_carry_the_reports_curves_on():
    long = o.trade("long", "Swap", o.floating(schedule=o.rules(end="2039-03-14")))
    from_quotes = values(imported(long))["long"]
    assert values(imported(long, more=REPORT))["long"] == pytest.approx(from_quotes, rel=2e-4)
    moved = o.files()["market.txt"].decode().replace("6M/7Y 0.027", "6M/7Y 0.028")
    (left_out,) = imported(SWAP, long, more=REPORT, market=moved).left_out
    assert "outlasts the curve of EURIBOR-6M" in left_out.reason


def test_a_european_swaption_takes_its_neighbours_place_in_the_calibration():
    legs = o.fixed(Payer="true", schedule=(dated := o.rules("2028-05-12", "2038-05-12")))
    swaption = o.trade("S", "Swaption", o.option("2028-05-10"), legs, o.floating(schedule=dated))
    basket = [(each.expiry, each.tenor) for each in imported(swaption).swaption_vols]
    assert basket == [("1Y", "6Y"), ("2Y", "5Y"), ("39M", "10Y"), ("4Y", "3Y"), ("6Y", "1Y")]


def test_a_hagan_volatility_keeps_its_variance():
    """The LGM's ζ(t) = ∫α² is Hull-White's ∫σ² e^(2as)."""
    (rates,) = imported(SWAP, simulation=o.simulation(o.lgm("N"))).rates
    bounds = np.array([0, *rates.sigma_times])
    pieces = np.square(rates.sigmas[:-1]) * np.diff(np.exp(2 * rates.a * bounds)) / (2 * rates.a)
    assert (rates.a, bounds[-1]) == (0.02, 5)
    assert pieces.sum() == pytest.approx(2 * 0.01**2 + 3 * 0.012**2)


def test_the_cva_of_a_bought_option_is_its_value_times_the_expected_loss():
    call = o.ASSET_OPTIONS[0].replace("CEDAR", "ALDER")
    scenario = imported(call).edit("simulation", paths=4000)
    row = engine.xva(scenario)["xva"].iloc[0]
    expected = values(scenario).sum() * (1 - 0.3) * (1 - math.exp(-0.02 * 2))
    assert row["cva"] == pytest.approx(expected, abs=4.5 * row["cva_se"])
    assert scenario.xva.own_name == "BANK"


def test_a_swaps_cva_is_ores_on_the_same_calibration():
    ours = engine.xva(read_files(convert(o.simulated_run(), {}).files))["xva"]
    assert ours["cva"][0] == pytest.approx(pd.read_csv(HERE / "ore_xva.csv")["cva"][0], rel=0.01)


def test_collateral_terms_are_in_the_scenarios_currency():
    netting = xml("NettingSetDefinitions", o.csa("ALDER", CSACurrency="USD", ThresholdPay=3e6))
    scenario = imported(SWAP, netting=netting)
    (terms,) = scenario.netting_sets
    amounts = terms.threshold, terms.bank_threshold, terms.mta, terms.independent_amount
    assert amounts == pytest.approx((1e6 / 1.04, 3e6 / 1.04, 5e4 / 1.04, 2e5 / 1.04))
    assert (terms.margined, terms.mpor_days, terms.settlement_currency) == (True, 10, "USD")
    assert engine.xva(scenario.edit("simulation", paths=500))["xva"]["cva"][0] > 0


@pytest.mark.parametrize(("stated", "poster"), [("CallOnly", "counterparty"), ("PostOnly", "bank")])
def test_a_one_way_agreement(stated, poster):
    netting = xml("NettingSetDefinitions", o.csa("ALDER", Bilateral=stated))
    assert imported(SWAP, netting=netting).netting_sets[0].posted_by == poster


@pytest.mark.parametrize(("switch", "day"), [("Y", date(2027, 3, 15)), ("N", None)])
def test_a_mutual_break_ends_a_trade_only_if_ore_would_use_it(switch, day):
    action = xml("TradeAction", xml("Schedule", o.days("2027-03-15")), Type="Break", Owner="Mutual")
    swap = o.trade("swap", "Swap", o.fixed(), more=xml("TradeActions", action))
    assert imported(swap, ore=o.master(exerciseNextBreak=switch)).trades[0].break_date == day


def test_what_the_files_lack_is_a_placeholder_that_the_scenario_keeps_saying():
    swap = o.trade("swap", "Swap", o.fixed(Currency="USD"), party="UNKNOWN")
    scenario = imported(swap, SWAP.replace('"swap"', '"other"'), simulation=None)
    assert assumed_credit(scenario) == ["UNKNOWN"]
    assert assumed_credit(scenario.edit("counterparties", "UNKNOWN", hazard_rate=0.02)) == []
    notes = engine.xva(scenario.edit("simulation", paths=50), allocate=False)["xva_notes"]
    warned = notes[notes.note.str.contains("placeholder")]
    assert warned[["subject", "level", "input"]].to_numpy().tolist() == [
        ["UNKNOWN", "warning", "counterparties"],
        ["USD", "warning", "rates"],
    ]
    assert assumed_volatilities(scenario.edit("rates", "USD", sigma=0.008)) == []


def test_the_users_own_table_is_laid_over_a_whole_run_and_ores_reports_are_not():
    files = o.files(o.trade("swap", "Swap", o.fixed(), party="UNKNOWN")) | {
        "spreads.csv": b"name,tenor,spread (bp)\nUNKNOWN,1Y,200\nUNKNOWN,5Y,250\n",
        "npv.csv": b"#TradeId,TradeType,Maturity,NPV\nswap,Swap,2030-01-01,5\n",
    }
    scenario = read_uploads(files, None, {}).scenario
    assert [q.spread for q in scenario.credit_spreads if q.name == "UNKNOWN"] == [0.02, 0.025]
    assert assumed_credit(scenario) == [] and len(scenario.trades) == 1


def _swap(*legs, **terms):
    return o.trade("odd", "Swap", *legs, **terms)


@pytest.mark.parametrize(
    ("trade", "term"),
    [
        (o.trade("odd", "CommoditySwap"), "CommoditySwap"),
        (_swap(o.leg("CMS", "")), "CMS"),
        (_swap(o.fixed(more=fields(NewTerm=3))), "LegData/NewTerm"),
        (_swap(o.fixed(), Settlement="Barter"), "Barter"),
        (_swap(o.floating(data=fields(IsInArrears="true"))), "IsInArrears"),
        (_swap(o.floating("USD-SOFR")), "quantos"),
        (_swap(o.floating("EUR-EURIBOR-3M")), "EURIBOR-3M"),
        (_swap(o.fixed(Currency="CHF")), "CHF"),
        (_swap(o.fixed(schedule=o.rules(Calendar="Atlantis"))), "Atlantis"),
        (_swap(o.fixed(schedule=o.rules(end="2140-03-14", tenor="1D"))), "periods"),
        (_swap(o.fixed("three")), "three"),
        (o.ASSET_OPTIONS[0].replace("1000000.0", "1e308"), "notional"),
        (_swap(o.fixed(300)), "rate"),
        (o.ASSET_OPTIONS[0].replace("European", "American"), "American"),
    ],
)
def test_a_term_that_is_not_priced_stops_its_trade_alone(trade, term):
    scenario = imported(SWAP, trade)
    (left_out,) = scenario.left_out
    assert term in left_out.reason
    assert [each.trade_id for each in scenario.trades] == ["swap"]


def test_a_report_of_another_day_is_refused():
    other = {"curves.csv": REPORT["curves.csv"].replace(b"1M,2025-03-10", b"1M,2025-02-20", 1)}
    with pytest.raises(InputError, match="is not a report for 2025-02-10"):
        imported(SWAP, more=other)


def test_the_command_follows_the_paths_in_ore_xml_and_lists_what_it_left_out(tmp_path, capsys):
    master = o.write(tmp_path, o.files(SWAP, o.trade("odd", "CommoditySwap")))
    assert cli.main(["import", str(master), "--out", str(tmp_path / "out")]) == 0
    assert "CommoditySwap" in capsys.readouterr().err
    assert values(engine.load(tmp_path / "out"))["swap"] == values(imported(SWAP))["swap"]


def test_an_upload_never_follows_a_path(tmp_path, monkeypatch):
    folder = o.write(tmp_path, o.files(SWAP)).parent
    monkeypatch.chdir(folder)
    master = o.master().replace("portfolio.xml", str(folder / "portfolio.xml"))
    with pytest.raises(InputError, match=r"not given: portfolio\.xml"):
        convert({"ore.xml": master.encode()}, {})
