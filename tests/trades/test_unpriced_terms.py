"""A column that looks like a term, and that no price takes in."""

from datetime import date

import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.book.notes import assumptions
from engine.files.loading import read_files
from engine.files.saving import scenario_files
from tests.support import books

HEADER = "trade_id,netting_set,type,currency,notional,direction,start,maturity,rate"


def with_cell(title, text, **terms):
    return books.scenario([books.trade(trade_id="IRS-7", extra=((title, text),), **terms)])


def files(header, text):
    row = f"IRS-7,NS,swap,EUR,10000000,payer,2026-01-19,2031-01-19,3%,{text}"
    trades = f"{HEADER},{header}\n{row}\n".encode()
    return scenario_files(books.scenario()) | {"trades.csv": trades}


@pytest.mark.parametrize(
    ("title", "text", "reason"),
    [
        ("KnockOutLevel", "5%", "a barrier"),
        ("Callable", "Y", "a call right"),
        ("CMS tenor", "10Y", "another kind of index"),
        ("Amortisation Type", "Linear", "notional_steps"),
        ("Coupon Floor (%)", "0", "Give it in floor"),
        ("rec_leg_pay_delay", "2", "Give it in payment_lag"),
        ("Leg 2 Spread bps", "25", "Give it in spread"),
    ],
)
def test_a_term_stops_its_trade_by_name(title, text, reason):
    with pytest.raises(engine.InputError, match=reason) as refused:
        with_cell(title, text)
    assert "IRS-7" in str(refused.value)
    assert refused.value.faults[0].column == title


@pytest.mark.parametrize(
    ("title", "text"),
    [
        *(("Book", "Rates"), ("Trade Date", "2025-01-01"), ("MTM", "12000"), ("Trader", "cap")),
        *(("Credit Spread", "120"), ("Market Cap", "4bn"), ("Capital", "9"), ("Premium ID", "7")),
        *(("Callable", "No"), ("Barrier", "n/a"), ("Pay Delay", "0"), ("Leverage", "1.0")),
    ],
)
def test_a_label_or_an_absent_term_is_kept(title, text):
    assert with_cell(title, text).trades[0].extra == ((title, text),)


def test_a_matured_trade_has_no_term_to_price():
    past = {"start": date(2020, 1, 15), "maturity": date(2025, 1, 15)}
    assert with_cell("Barrier", "5%", **past).trades


def test_a_file_is_refused_at_its_cell():
    with pytest.raises(engine.InputError, match=r"trades\.csv, row 2, column barrier.*IRS-7"):
        read_files(files("barrier", "5%"))


@pytest.mark.parametrize("header", ["barrier", "floor"])
def test_the_first_format_only_warns(header):
    settings = books.FIRST_RELEASE_SETTINGS + "[rates.EUR]\na = 0.03\nsigma = 0.01\n"
    scenario = read_files(files(header, "5%") | {"scenario.toml": settings.encode()})
    notes = [note for subject, note in assumptions(open_book(scenario)) if subject == "IRS-7"]
    assert f'The price leaves out "{header}", which looks like a {header}' in notes[0]
