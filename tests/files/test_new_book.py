"""A book from exports alone, its saved mapping, and the trades that are left out of it."""

from datetime import date

import pytest

import engine
from engine.analyses.book.needs import still_needed
from engine.cli import main
from engine.files.mapping.intake import Intake
from engine.files.mapping.saved import read_mapping, write_mapping
from engine.scenario.left_out import left_out_summary
from engine.scenario.placeholders import assumed_volatilities
from tests.support import books, fpml_files, ore_files
from tests.support.exports import (
    B3,
    FIRST_DAY,
    NEW_YORK_FED,
    NEXT_CURVE,
    STRATA,
    contents,
    review,
)

CDS, CSA, POSITIONS, CURVE = FIRST_DAY
EUR_CURVE = "Curve,Tenor,Mid (%),As Of\nEUR-ESTR-OIS,1Y,2.1,{0}\nEUR-ESTR-OIS,10Y,2.6,{0}\n"


def book(*paths):
    return review(contents(*paths), "per cent").upload.scenario


def test_the_exports_give_the_whole_book_after_two_guesses():
    result = review(contents(*FIRST_DAY))
    assert [(each.answer, each.is_guess) for each in result.questions] == [("per cent", True)] * 2
    scenario = result.upload.scenario
    assert (scenario.valuation_date, scenario.currency) == (date(2026, 12, 18), "USD")
    assert sum(trade.notional for trade in scenario.trades) == 1_000_000_000
    assert (scenario.trades[7].start, scenario.trades[7].rate) == (date(2025, 2, 5), 0.041)
    pension = scenario.netting_sets[3]
    assert (pension.margined, pension.threshold, pension.mta) == (True, 5_000_000, 250_000)
    assert pension.bank_threshold == 5_000_000
    acme = scenario.counterparties[1]
    assert (acme.rating, acme.sector, acme.recovery) == ("BB+", "Industrials", 0.4)
    assert {(quote.kind, quote.index) for quote in scenario.curves} == {("ois", "SOFR")}
    assert not any(still_needed(scenario).values())
    assert assumed_volatilities(scenario) == ["USD"]


def test_files_that_come_later_complete_the_book():
    early = book(POSITIONS, CURVE)
    needed = still_needed(early)
    assert needed["Exposure"] == []
    assert "Acme Manufacturing Inc" in needed["CVA"][0]
    assert len(needed["Capital"]) == 2
    assert review(contents(CDS, CSA), base=early).upload.scenario == book(*FIRST_DAY)


def test_one_name_in_two_spellings_is_one_counterparty_and_one_netting_set():
    text = POSITIONS.read_text().replace(
        "Acme Manufacturing Inc,ISDA-ACM", "ACME MANUFACTURING INC,isda-acm", 1
    )
    scenario = review({"x.csv": text, **contents(CURVE)}).upload.scenario
    assert (len(scenario.counterparties), len(scenario.netting_sets)) == (4, 4)


def test_a_book_with_no_stated_date_asks_for_one():
    undated = {
        path.name: b"\n".join(line.rpartition(b",")[0] for line in path.read_bytes().splitlines())
        for path in (POSITIONS, CURVE)
    }
    result = review(undated, "per cent")
    assert not result.is_settled
    assert result.upload.scenario.valuation_date == date(2026, 12, 18)  # From the files' names.


def test_a_saved_unit_is_not_trusted_once_the_numbers_shrink():
    saved = review(contents(*FIRST_DAY), "per cent").mapping
    fractions = b"Curve,Tenor,Mid,As Of\nUSD-SOFR-OIS,5Y,0.0351,21/12/2026"
    result = review({NEXT_CURVE.name: fractions}, base=book(*FIRST_DAY), intake=Intake(saved=saved))
    assert result.upload is None
    assert "was in per cent before" in result.questions[0].fault.problem


def test_any_column_and_value_can_be_given_another_meaning():
    answers = {
        (POSITIONS.name, "column: Book"): "trade_id",
        (POSITIONS.name, "value: direction: Rec"): "payer",
        (POSITIONS.name, "unit: notional"): "thousands",
    }
    intake = Intake(files={POSITIONS.name: b"\n".join(POSITIONS.read_bytes().splitlines()[:3:2])})
    intake.answers = answers
    result = review(contents(CURVE), "per cent", intake=intake)
    (trade,) = result.upload.scenario.trades
    assert (trade.trade_id, trade.direction, trade.notional) == ("NY-RATES", "payer", 75e9)
    saved = read_mapping("m.toml", write_mapping(result.mapping))
    assert review(intake.files, intake=Intake(saved=saved)).upload.scenario.trades == (trade,)


@pytest.mark.parametrize(
    "text", ["mapping = 2", "mapping = 1\n[[file]]", "mapping = 1\nfile = 3", "mapping = ["]
)
def test_a_damaged_mapping_is_refused(text):
    with pytest.raises(engine.InputError, match="Save it again"):
        read_mapping("mapping.toml", text.encode())


def test_the_command_asks_once_and_then_follows_the_mapping(tmp_path, capsys):
    first, mapping = [*map(str, FIRST_DAY)], str(tmp_path / "mapping.toml")
    assert main(["import", *first, "--out", str(tmp_path / "a"), "--write-mapping", mapping]) == 2
    assert '--accept-guesses, to take "per cent"' in capsys.readouterr().err
    assert not (tmp_path / "a").exists()
    tomorrow = [*first[:3], str(NEXT_CURVE), "--mapping", mapping, "--out", str(tmp_path / "b")]
    assert main(["import", *tomorrow]) == 0
    assert "Guess" not in capsys.readouterr().err
    scenario = engine.load(tmp_path / "b")
    assert (scenario.valuation_date, scenario.curves[0].rate) == (date(2026, 12, 21), 0.0354)


def test_trades_are_left_out_only_by_choice_and_by_kind():
    files = contents(*FIRST_DAY)
    files[POSITIONS.name] = files[POSITIONS.name].replace(b",IRS,", b",Inflation Swap,")
    assert review(files, "per cent").upload is None
    chosen = review(files, "per cent", "leave out")
    scenario = chosen.upload.scenario
    assert len(scenario.trades) == 13
    assert left_out_summary(scenario.left_out) == (
        "2 trades are left out of every figure, with notional USD 175,000,000: Northgate Bank NA."
    )
    assert review(files, intake=Intake(saved=chosen.mapping)).is_settled
    files[POSITIONS.name] = files[POSITIONS.name].replace(b"18/09/2030", b"31/09/2030")
    assert review(files, intake=Intake(saved=chosen.mapping)).upload is None


def test_stratas_trades():
    scenario = review({"x.csv": STRATA}, "leave out", base=books.scenario()).upload.scenario
    assert [(t.direction, t.start, t.maturity, t.rate) for t in scenario.trades] == [
        ("receiver", date(2026, 3, 19), date(2026, 6, 19), 0.025),
        ("payer", date(2026, 3, 2), date(2031, 3, 2), 0.0025),
    ]
    assert [(s.from_date, s.notional) for s in scenario.notional_steps] == [
        (date(2028, 3, 2), 1.5e6)
    ]
    assert [(t.trade_id, t.notional) for t in scenario.left_out] == [("3", None), ("4", 700_000)]
    assert "interpolated index" in scenario.left_out[1].reason


def test_the_new_york_feds_rates_are_fixings():
    scenario = review({"x.csv": NEW_YORK_FED}, base=books.scenario()).upload.scenario
    assert [(each.index, each.date.day, each.rate) for each in scenario.fixings] == [
        ("SOFR", 2, 0.0375),
        ("SOFR", 14, 0.0365),
        ("FEDFUNDS", 14, 0.0363),
    ]


@pytest.mark.parametrize(
    ("name", "text", "currency", "kind", "rates"),
    [
        ("TaxaSwap.txt", B3, "BRL", "zero", [0.149, 0.1375]),
        ("fred.csv", "DATE,DFF,DGS10,DGS3MO\n2026-01-15,3,4.2,.\n", "USD", "par_bond", [0.042]),
        (
            "ust.csv",
            "Date,0.08,0.5,10\n15-Jan-26,3.7,3.6,4.2",
            "USD",
            "par_bond",
            [0.037, 0.036, 0.042],
        ),
    ],
)
def test_a_downloaded_curve_alone_dates_the_book(name, text, currency, kind, rates):
    scenario = review({name: text}).upload.scenario
    assert (scenario.valuation_date, scenario.currency) == (date(2026, 1, 15), currency)
    assert [(quote.kind, quote.rate) for quote in scenario.curves] == [(kind, r) for r in rates]


def test_markits_composites_ask_for_the_tier():
    text = (
        "Date,Ticker,ShortName,RedCode,Tier,Ccy,DocClause,Spread1y,Spread5y,Recovery,AvRating\n"
        "15-JAN-26,C1,CPTY,R1,SUBLT2,EUR,MM14,1.5%,2.5%,20%,BBB\n"
        "15-JAN-26,C1,CPTY,R1,SNRFOR,EUR,MM14,0.5%,0.9%,40%,A\n"
    )
    result = review({"composites.csv": text}, base=books.scenario())
    assert [(each.answer, each.is_guess) for each in result.questions] == [
        ("SNRFOR EUR MM14", True)
    ]
    assert [quote.spread for quote in result.upload.scenario.credit_spreads] == [0.005, 0.009]
    assert result.upload.scenario.counterparties[0].rating == "A"


def test_confirmations_join_an_exported_curve():
    files = {"swap.xml": fpml_files.document(fpml_files.swap())}
    files["curve.csv"] = EUR_CURVE.format("2025-02-14")
    assert review(files).upload is None  # Which party is the bank?
    scenario = review(files, "Our Bank").upload.scenario
    assert (scenario.valuation_date, len(scenario.trades)) == (date(2025, 2, 14), 1)
    assert len(scenario.counterparties) == 1


def test_ores_files_are_a_whole_book():
    files = ore_files.files(ore_files.trade("swap", "Swap", ore_files.fixed()))
    for base in (None, books.scenario()):
        upload = review(files, base=base).upload
        assert ([trade.trade_id for trade in upload.scenario.trades], upload.kept) == (["swap"], ())
