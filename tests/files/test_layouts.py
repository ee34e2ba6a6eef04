"""Market files in the layouts in which they are downloaded. The numbers are made up."""

from datetime import date

import numpy as np
import pytest

import engine
from engine.analyses.book.rate_market import calibration_of, rate_settings
from engine.analyses.credit.curves import CreditCurves
from engine.files.loading import read_files
from engine.files.saving import scenario_files
from engine.files.uploads import read_uploads
from engine.notes import Caution
from tests.support import books

TREASURY = """Date,"1 Mo","4 Mo","1 Yr","10 Yr"
02/03/2026,4.10,,3.90,4.20
02/02/2026,4.11,4.05,3.91,4.25
"""
SERIES = (f'"Spot rate (YC.B.U2.EUR.4F.G_N_C.SV_C_YM.SR_{t})"' for t in ("10Y", "3M", "1Y6M"))
ECB = f'"DATE","TIME PERIOD",{",".join(SERIES)}\n"2026-01-15","15 Jan 2026","2.9","-0.1","0.2"\n'
ANBIMA = """15/01/2026;Beta 1;Beta 2
PREFIXADOS;0,1;-3,1E-02

ETTJ Inflação Implicita (IPCA)
Vertices;ETTJ IPCA;ETTJ PREF;Inflação Implícita
252;5,1;11,25;5,9
1.008;5,5;12,125;6,2
2.394;5,6;;

PREFIXADOS (CIRCULAR 3.361)
Vertices;Taxa (%a.a.)
21;10,9
252;11,25

Erro Título a Título
Titulo;SELIC;Vencimento;Erro (%a.a.)
LTN;100000;01/01/2027;0,1
""".encode("latin-1")
GRID = "\ufeff{},1Y,10Y\n1M,5.5,5.25\n18M,6,\n"


def upload(name, data, *answers, base=None):
    """Gives each answer, by the start of its text, to the next question."""
    files, given = {name: data if isinstance(data, bytes) else data.encode()}, {}
    for answer in answers:
        with pytest.raises(engine.InputError) as raised:
            read_uploads(files, base or books.scenario(), given)
        (fault,) = raised.value.faults
        given[fault.key] = next(c for c in fault.choices if c.startswith(answer))
    scenario = read_uploads(files, base or books.scenario(), given).scenario
    assert read_files(scenario_files(scenario)) == scenario
    return scenario


def curve(scenario, currency):
    return [(q.tenor, q.kind, q.rate) for q in scenario.curves if q.currency == currency]


def test_the_treasurys_download():
    base = books.scenario(currency="USD", today=date(2026, 2, 2))
    assert curve(upload("daily.csv", TREASURY, base=base), "USD")[-1] == ("10Y", "par_bond", 0.0425)
    moved = upload("daily.csv", TREASURY, "take 2026-02-03, and value")
    assert moved.valuation_date == date(2026, 2, 3)
    assert curve(moved, "USD") == [
        ("1M", "par_bond", 0.041),
        ("1Y", "par_bond", 0.039),
        ("10Y", "par_bond", 0.042),
    ]
    assert curve(moved, "EUR") == curve(books.scenario(), "EUR")


def test_the_ecbs_download_serves_as_a_scenarios_own_file():
    files = scenario_files(books.scenario()) | {"curves.csv": ECB.encode()}
    assert curve(read_files(files), "EUR") == [
        ("3M", "zero", -0.001),
        ("18M", "zero", 0.002),
        ("10Y", "zero", 0.029),
    ]


def test_anbimas_download():
    scenario = upload("CurvaZero_.csv", ANBIMA)
    brazil = calibration_of(scenario, rate_settings(scenario, "BRL")).curve
    assert np.exp(-brazil.log_discounts) == pytest.approx([1.109 ** (21 / 252), 1.1125, 1.12125**4])


def test_an_unknown_history_of_curves_is_asked_about():
    scenario = upload("x.csv", "date,1Y,5Y\n2026-01-15,2.1,2.5\n", "swap", "per cent")
    assert curve(scenario, "EUR") == [("1Y", "swap", 0.021), ("5Y", "swap", 0.025)]


def test_freds_download_is_a_history_and_not_a_curve():
    data = "DATE,DGS10\n2025-12-31,4.1\n2026-01-01,.\n2026-01-02,0.2\n"
    assert [(r.date.day, r.rate) for r in upload("DGS10.csv", data).rate_history] == [
        (31, 0.041),
        (2, 0.002),
    ]
    with pytest.raises(engine.InputError, match="a history, not a curve"):
        upload("curves.csv", data)


@pytest.mark.parametrize(
    ("corner", "answers", "expected"),
    [
        ("", ["normal, bp a day"], ("normal", 5.5e-4 * 252**0.5, None)),
        ("normal", ["normal, bp a year"], ("normal", 5.5e-4, None)),
        ("Normal (bp/day)", [], ("normal", 5.5e-4 * 252**0.5, None)),
        ("lognormal % shift 2%", [], ("lognormal", 0.055, 0.02)),
    ],
)
def test_a_swaption_matrix_needs_its_unit(corner, answers, expected):
    quotes = upload("export.csv", GRID.format(corner), *answers).swaption_vols
    assert [(q.expiry, q.tenor) for q in quotes] == [("1M", "1Y"), ("1M", "10Y"), ("18M", "1Y")]
    assert (quotes[0].kind, quotes[0].vol, quotes[0].shift) == pytest.approx(expected)


def test_a_bad_cell_in_a_matrix_is_named_by_its_row():
    with pytest.raises(engine.InputError, match='row 3, column vol: "six"'):
        upload("export.csv", GRID.format("normal bp").replace(",6,", ",six,"))


def test_a_cap_matrix():
    quotes = upload("caps.csv", "normal bp;ATM;2%;3,5%\n2Y;80,5;82;85\n").cap_vols
    assert [(q.strike, q.vol) for q in quotes] == [(None, 0.00805), (0.02, 0.0082), (0.035, 0.0085)]


def test_spreads_by_name_and_tenor():
    data = "\ufeffTicker,3Y,5Y,Recovery\nAAA,14.5,24.5,0.40\nCPTY,110,150.25,0.35\n"
    curves = CreditCurves(upload("index.csv", data))
    assert [(q.spread, q.recovery) for q in curves.quotes("CPTY")] == [
        (0.011, 0.35),
        (0.015025, 0.35),
    ]
    assert curves.curve("AAA").hazard_rates[0] == pytest.approx(0.00145 / 0.6 * 365 / 360, rel=0.01)
    small = upload("index.csv", "Ticker,3Y,5Y\nAAA,1.5,2.5\n", "per cent")
    assert small.credit_spreads[0].spread == 0.015


def test_one_names_spreads_join_the_others():
    data = "Maturity,ED.Zero.Curve,Par.spread\n0.5,-0.002,0.006\n5.0,0.001,0.015\n"
    base = books.scenario().edit(credit_spreads=[{"name": "BANK", "tenor": "5Y", "spread": 0.01}])
    scenario = upload("bank_cds.csv", data, "CPTY", base=base)
    assert [(q.name, q.tenor, q.spread) for q in scenario.credit_spreads] == [
        ("CPTY", "6M", 0.006),
        ("CPTY", "5Y", 0.015),
        ("BANK", "5Y", 0.01),
    ]
    alone = upload("bank_cds.csv", data, "CPTY", base=base.edit(trades=[], curves=[]))
    assert curve(alone, "EUR") == [("6M", "zero", -0.002), ("5Y", "zero", 0.001)]


def test_an_examples_quotes_do_not_outlive_its_curve():
    scenario = upload(
        "daily.csv", TREASURY, "take 2026-02-03, but keep", base=engine.load("example-bank")
    )
    assert (scenario.swaption_vols, bool(scenario.credit_spreads)) == ((), True)


def test_a_day_with_no_long_rate_is_warned_of():
    scenario = upload("fredgraph.csv", "DATE,DGS1,DGS2,DGS10\n2026-01-15,3.6,3.5,.\n")
    (warning,) = (note for note in scenario.notes if isinstance(note, Caution))
    assert "no rate for 10Y on 2026-01-15, so the curve's quotes end at 2Y" in warning


def test_tenors_spelt_as_the_treasurys_do_not_make_another_curve_theirs():
    data = "Date,1 Yr,5 Yr\n2026-01-15,2.1,2.5\n"
    scenario = upload("EUR swap rates.csv", data, "swap", "per cent")
    assert curve(scenario, "EUR") == [("1Y", "swap", 0.021), ("5Y", "swap", 0.025)]


@pytest.mark.parametrize("days", [(14, 15), (15, 16), (16, 15, 14)])
def test_b3s_files_of_several_days_give_the_valuation_dates_curve(days):
    line = "00069700101202601{0}T1PRE  DIxPRE         0036500252+00000{0}0000000F00004\n"
    scenario = upload("TaxaSwap.txt", "".join(map(line.format, days)))
    assert [rate for *_, rate in curve(scenario, "BRL")] == [0.15]


def test_spreads_that_are_only_for_subordinated_debt_are_warned_of():
    data = "Ticker,RedCode,Tier,Spread1y,Spread5y\nCPTY,1A2B3C,SUBLT2,1.1%,2.1%\n"
    (warning,) = (note for note in upload("markit.csv", data).notes if isinstance(note, Caution))
    assert "CPTY's spreads are for subordinated debt (SUBLT2)" in warning


def test_a_loss_history_with_a_row_of_units_and_years_with_a_point():
    data = "year,pd,lgd\n-,%,%\n" + "".join(f"{2001 + k}.0,0.{k + 1},4{k}\n" for k in range(9))
    first = upload("loss_history.csv", data).loss_history[0]
    assert (first.year, first.pd, first.lgd) == ("2001", 0.001, 0.4)
