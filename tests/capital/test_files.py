"""Capital's inputs as files, its workbook, and its manual."""

import io
import math
from datetime import date

import openpyxl
import pandas as pd
import pytest

import engine
from engine.cli import main
from engine.files import workbook
from engine.files.uploads import read_uploads
from engine.runtime.locations import APP_ROOT
from tests.support.capital_books import STRESS, book, ead, position

SPREADSHEET = b"""\
Deal ID;Netting Set;Asset Class;Hedging Set;Notional;Market Value;Direction;Maturity (years);Desk
S1;Acme;Rates;usd;10.000,00;30;Long;10;London
S2;Acme;Rates;USD;10.000,00;-20;Short;4,0;Paris
"""
HEDGE = {
    "hedge_id": "H",
    "relation": "related",
    "counterparty": "C",
    "notional": 5,
    "maturity_years": 3,
}


def test_a_spreadsheet_is_recognised_by_its_columns():
    base = book([], netting_sets=[], counterparties=[])
    scenario = read_uploads({"export.csv": SPREADSHEET}, base, {}).scenario
    assert ead(scenario) == pytest.approx(1.4 * (10 + 0.005 * 59_269.963))
    assert '"Desk"' in " ".join(engine.capital(scenario)["capital_notes"].note)


def test_the_command_line_runs_capital_alone_on_positions(tmp_path):
    assert main(["run", "sa-ccr-1", "--out", str(tmp_path)]) == 0
    found = pd.read_csv(tmp_path / "ead.csv").set_index("method")
    assert found.ead["sa-ccr"] == pytest.approx(569, abs=0.5)
    assert math.isnan(found.ead["imm"]) and found.reason["imm"]


def test_a_scenario_with_no_book_is_refused():
    with pytest.raises(engine.InputError, match="positions"):
        engine.capital(book([]))


def test_every_input_is_saved_and_reopened(tmp_path):
    option = {
        "option": "sold_put",
        "underlying_price": -0.001,
        "strike": 1.125,
        "exercise_years": 1,
    }
    scenario = book(
        [position(mtm=-1.5, **option), position(asset_class="credit", attachment=0, detachment=1)],
        {"clearing_role": "client", "remargin_days": 5, "hard_to_replace": False},
        {"basel_class": "bank", "bank_grade": "A", "sme_sales": 7.5, "spread_volatility": 3.5},
        STRESS | {"older_method": "sm", "output_floor": 0.5, "simulate": False},
        cva_hedges=[HEDGE | {"spread": 0.4, "rating": "Ba1"}],
        spread_history=[{"date": date(2025, 3, 4), "name": "C", "spread": 0.012}],
        payment_legs=[
            {"trade_id": "T1", "currency": "EUR", "leg_notional": -5}
            | {"modified_duration": 0.25, "reset_years": 0.25, "government": True}
        ],
    )
    engine.save(scenario, tmp_path / "saved.zip")
    assert engine.load(tmp_path / "saved.zip") == scenario


@pytest.mark.parametrize(
    ("terms", "column"),
    [
        ({"hedging_set": "dollars"}, "hedging_set"),
        ({"asset_class": "fx", "hedging_set": "EUR/EUR"}, "hedging_set"),
        ({"asset_class": "commodity", "hedging_set": "oil"}, "hedging_set"),
        ({"asset_class": "credit", "subclass": "good"}, "subclass"),
        ({"asset_class": "credit", "entity": "firm", "subclass": "B"}, "subclass"),
        ({"option": "bought_put"}, "direction"),
        ({"strike": 0.05}, "option"),
        ({"option": "bought_call", "exercise_years": 11}, "exercise_years"),
        ({"start_years": 11}, "start_years"),
        ({"attachment": 0.1, "detachment": 0.2}, "attachment"),
        ({"asset_class": "credit", "attachment": 0.2, "detachment": 0.1}, "detachment"),
        ({"notional": -1}, "notional"),
    ],
)
def test_a_bad_position_is_refused_at_its_cell(terms, column):
    with pytest.raises(engine.InputError) as refused:
        book([position(asset_class="credit", entity="Firm", subclass="AA"), position(**terms)])
    assert [(f.file, f.row, f.column) for f in refused.value.faults] == [("positions", 3, column)]


@pytest.mark.parametrize(
    ("terms", "columns"),
    [
        ({"counterparty": None}, ["counterparty"]),
        ({"relation": "index", "counterparty": None}, ["rating", "index_weight"]),
        ({"rating": "good", "sector": "toys"}, ["rating", "sector"]),
    ],
)
def test_a_bad_hedge_is_refused_at_its_cell(terms, columns):
    with pytest.raises(engine.InputError) as refused:
        book([position()], cva_hedges=[HEDGE | terms])
    assert [fault.column for fault in refused.value.faults] == columns


def test_a_workbook_keeps_numbers_dates_and_text_as_they_are():
    table = pd.DataFrame(
        {
            "name": ["=1+1", "007", "https://example.com"],
            "amount": [1_234_567.891, math.nan, -0.5],
            "share": [0.25, 0.5, math.inf],
            "date": pd.to_datetime(["2026-01-15", None, "2027-01-15"]),
            "flag": [True, False, True],
        }
    )
    made = workbook.result_workbook({"a/b": table, "A:B": table[:0]}, {"share": "0.0%"})
    opened = openpyxl.load_workbook(io.BytesIO(made))
    assert opened.sheetnames == ["a b", "A B 2"]
    sheet = opened["a b"]
    assert [(c.value, c.data_type) for c in sheet["A"][1:]] == [(text, "s") for text in table.name]
    assert [c.value for c in sheet["B"][1:]] == [1_234_567.891, None, -0.5]
    assert [c.number_format for c in sheet[2][1:4]] == ["#,##0", "0.0%", "yyyy-mm-dd"]
    assert (sheet["D2"].value.date(), sheet["E3"].value) == (date(2026, 1, 15), False)


def test_a_table_too_long_for_a_sheet_continues_on_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    made = workbook.result_workbook({"t" * 40: pd.DataFrame({"n": range(5)})})
    sheets = pd.read_excel(io.BytesIO(made), sheet_name=None)
    assert list(pd.concat(sheets).n) == [0, 1, 2, 3, 4]


def test_every_result_is_described():
    manual = (APP_ROOT / "docs" / "capital.md").read_text(encoding="utf-8")
    tables = engine.capital(engine.load("sa-ccr-5"))
    names = {*tables, *(name.removesuffix("_se") for table in tables.values() for name in table)}
    assert sorted(name for name in names if f"`{name}`" not in manual) == []
