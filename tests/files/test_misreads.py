"""Whatever in a file could change a figure is read as meant, asked about or warned of."""

import io
from datetime import date

import pytest
import xlsxwriter

import engine
from engine.files.loading import read_files
from engine.files.saving import scenario_files
from engine.files.uploads import read_uploads
from tests.support import books
from tests.support.exports import review

BASE = books.scenario()
HEADER = [
    *("trade_id", "netting_set", "type", "currency", "notional"),
    *("direction", "start", "maturity", "rate"),
]
ROW = ["T", "NS", "swap", "EUR", 10_000, "payer", "2026-03-20", "2031-03-20", 0.03]
SETS = "netting_set,counterparty,netting,margined,threshold"


def text(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def workbook(rows, dress=None, **options):
    """`dress` is given the workbook and its sheet."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, **options}) as book:
        sheet = book.add_worksheet("export")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        if dress:
            dress(book, sheet)
    return buffer.getvalue()


def folder(name, data, form=2):
    """The base scenario's folder with one file replaced, opened as the command line opens it."""
    files = scenario_files(BASE)
    files.pop(f"{name.partition('.')[0]}.csv", None)
    settings = files["scenario.toml"].decode()
    if form == 1:
        settings = (
            f'{books.FIRST_RELEASE_SETTINGS}[rates.EUR]\nmodel="hull-white"\na=0.1\nsigma=0.01'
        )
    return read_files(files | {name: data, "scenario.toml": f"# Edited\n{settings}".encode()})


def refusal(name, data):
    with pytest.raises(engine.InputError) as raised:
        folder(name, data)
    return str(raised.value)


def uploaded(name, data, *answers):
    result = review({name: data}, *answers, base=BASE)
    assert result.is_settled, result.unsettled()
    return result.upload.scenario


@pytest.mark.slow
@pytest.mark.parametrize(
    ("title", "unit", "times"),
    [
        *((t, "thousands", 1e3) for t in ("€000", "in EUR K", "000's", "kEUR", "em milhares")),
        *((t, "millions", 1e6) for t in ("Notionals in MM", "EUR m", "em milhões", "Mio.")),
    ],
)
def test_a_unit_in_a_title_is_asked_about(title, unit, times):
    data = text([f"Swaps {title}"], [], HEADER, ROW)
    assert f"the title speaks of {unit}" in refusal("trades.csv", data)
    assert uploaded("x.csv", data, unit).trades[0].notional == 10_000 * times


def test_a_unit_in_a_footnote_is_asked_about():
    assert "thousands" in refusal("trades.csv", text(HEADER, ROW, [], ["Amounts in thousands"]))


def test_a_short_last_row_of_data_is_no_footnote():
    data = (
        b"counterparty,recovery,rating,sector,pd,lgd\nCPTY,0.4,A,x,1%,45%\nBANK,0.4,,,,\n#1,0.3,,,,"
    )
    assert len(folder("counterparties.csv", data).counterparties) == 3


@pytest.mark.parametrize("form", [1, 2])
def test_a_heading_can_turn_a_direction_round(form):
    above = [*[""] * 5, "Floating leg", "Dates", "", "Fixed leg"]
    header = ["Pay/Rec" if title == "direction" else title for title in HEADER]
    scenario = folder("trades.xlsx", workbook([above, header, ROW]), form)
    assert scenario.trades[0].direction == "receiver"


def test_cells_merged_downwards_hold_for_each_row():
    rows = [SETS.split(","), ["NS", "CPTY", "yes", "yes"], ["B", "CPTY", "yes", "yes"]]
    data = workbook(rows, lambda book, sheet: sheet.merge_range("E2:E3", 5e6, book.add_format()))
    assert [row.threshold for row in folder("netting_sets.xlsx", data).netting_sets] == [5e6, 5e6]


def test_hidden_rows_are_asked_about_or_warned_of():
    rows = [HEADER, ROW, ["OLD", *ROW[1:]]]
    data = workbook(rows, lambda _, sheet: sheet.set_row(2, options={"hidden": True}))
    assert "hidden rows (3)" in " ".join(folder("trades.xlsx", data).notes)
    assert not review({"x.xlsx": data}, base=BASE).is_settled
    assert [t.trade_id for t in uploaded("x.xlsx", data, "leave out").trades] == ["T"]


def test_a_hidden_sheet_does_not_pass_for_the_book():
    def add_old_copy(book, _):
        old = book.add_worksheet("trades")
        old.write_row(0, 0, HEADER)
        old.write_row(1, 0, ["OLD", *ROW[1:]])
        old.hide()

    scenario = uploaded("x.xlsx", workbook([HEADER, ROW], add_old_copy))
    assert [trade.trade_id for trade in scenario.trades] == ["T"]
    assert "the sheet is hidden" in " ".join(scenario.notes)


@pytest.mark.parametrize("status", ["Cancelled", "TERMINATED", "Cancelada", "Matured"])
def test_a_trade_that_no_longer_stands(status):
    data = text([*HEADER, "Status"], [*ROW, "Live"], ["DEAD", *ROW[1:], status])
    assert f'status is "{status}": DEAD' in " ".join(folder("trades.csv", data, 1).notes)
    assert [trade.trade_id for trade in uploaded("x.csv", data, "leave out").trades] == ["T"]


def test_a_formula_that_was_never_calculated_is_refused():
    data = workbook([HEADER, [*ROW[:-1], "=3/100"]])
    assert "formula with no stored result" in refusal("trades.xlsx", data)


@pytest.mark.parametrize(
    ("shown", "rate"), [('0.00"%"', 0.0025), ("0.00\\%", 0.0025), ("0.00%", 0.25), ("0_%", 0.25)]
)
def test_a_per_cent_sign_scales_only_where_excel_scales_it(shown, rate):
    def dress(book, sheet):
        sheet.write("I2", 0.25, book.add_format({"num_format": shown}))

    assert folder("trades.xlsx", workbook([HEADER, ROW], dress)).trades[0].rate == rate


@pytest.mark.parametrize("is_formatted", [True, False])
def test_the_1904_date_system(is_formatted):
    def dress(book, sheet):
        shown = book.add_format({"num_format": "yyyy-mm-dd" if is_formatted else "0"})
        sheet.write_number("H2", (date(2031, 3, 20) - date(1904, 1, 1)).days, shown)

    data = workbook([HEADER, ROW], dress, date_1904=True)
    assert folder("trades.xlsx", data).trades[0].maturity == date(2031, 3, 20)


def test_a_currency_beside_a_threshold():
    data = f"{SETS},CSA Ccy\nNS,CPTY,yes,yes,1250000,USD".encode()
    assert "no rate against EUR" in refusal("netting_sets.csv", data)
    assert "CSA Ccy says USD" in " ".join(folder("netting_sets.csv", data, 1).notes)
    files = {"csa.csv": data, "fx.csv": b"pair,spot,vol\nEURUSD,1.25,10%"}
    assert read_uploads(files, BASE, {}).scenario.netting_sets[0].threshold == pytest.approx(1e6)


def test_terms_that_do_not_apply_and_a_side_that_never_posts():
    data = f"{SETS},Our Threshold\nNS,CPTY,Y,N,N/A,-\nB,CPTY,Y,Y,1000,Infinite".encode()
    unmargined, one_way = uploaded("csa.csv", data).netting_sets
    assert (unmargined.threshold, one_way.threshold) == (None, 1000)
    assert one_way.posted_by == "counterparty"


def test_a_point_that_may_group_thousands():
    data = f"{SETS}\nNS,CPTY,yes,yes,500.000".encode()
    assert "thousands separator" in refusal("netting_sets.csv", data)
    assert uploaded("csa.csv", data, "decimal comma").netting_sets[0].threshold == 500_000


def test_a_table_in_a_format_that_is_not_read_is_named(tmp_path):
    engine.save(BASE, tmp_path / "in")
    (tmp_path / "in" / "credit_spreads.ods").write_bytes(b"anything")
    assert "credit_spreads.ods: it is left out" in engine.load(tmp_path / "in").notes[0]


def test_spreads_under_a_name_that_nearly_matches():
    data = b"name,tenor,spread\nCpty Inc.,5Y,100bp"
    assert '"Cpty Inc." are not used' in " ".join(folder("credit_spreads.csv", data).notes)
    (question,) = review({"cds.csv": data}, base=BASE).questions
    assert (question.answer, question.is_guess) == ("Cpty Inc.", True)
    assert uploaded("cds.csv", data, "Cpty Inc.").credit_spreads[0].name == "CPTY"


def test_a_row_of_spreads_does_not_pass_for_a_header():
    data = b"name,tenor,spread (bp)\nCounterparty,5Y,500"
    assert folder("credit_spreads.csv", data).credit_spreads[0].spread == 0.05


def test_a_header_in_no_known_words_is_not_called_missing():
    titles = [f"Feld {letter}" for letter in "ABCDEFGHI"]
    row = [*ROW[:4], 10_000_000, *ROW[5:]]
    assert "no column is recognised" in refusal("trades.csv", text(titles, row))
    guessed = review({"x.csv": text(titles, row)}, base=BASE)
    assert not guessed.is_settled
    (trade,) = guessed.upload.scenario.trades
    assert [str(getattr(trade, name)) for name in HEADER] == [
        *row[:4],
        "10000000.0",
        *map(str, row[5:]),
    ]


BLOTTER = "Deal Ref,Netting Set,Product,Ccy,Notional,Pay/Rec,Start Date,Maturity Date,Coupon,Index"
DEAL = "T1,NS,IRS,EUR,10000000,Pay,2026-03-20,2036-03-20,3%,EURIBOR 6M"


def with_column(title, cell, *answers):
    return review({"deals.csv": f"{BLOTTER},{title}\n{DEAL},{cell}"}, *answers, base=BASE)


def test_an_exports_one_day_count_is_asked_about_and_guessed_to_be_the_fixed_legs():
    found = with_column("Day Count", "30/360")
    assert [question.answer for question in found.questions] == ["the fixed leg's alone"]
    (trade,) = found.upload.scenario.trades
    assert (trade.day_count, trade.float_day_count) == ("30/360", "ACT/360")
    (trade,) = with_column("Day Count", "30/360", "both").upload.scenario.trades
    assert trade.float_day_count is None
    assert not with_column("Day Count", "Act/360").questions
    assert not with_column("day_count", "30/360").questions


@pytest.mark.parametrize(
    "title", ["Current Notional", "Principal Outstanding", "Remaining nominal"]
)
def test_a_notional_that_has_amortised_is_asked_about(title):
    found = with_column(title, "4000000")
    assert [question.answer for question in found.questions] == [f"take {title}"]
    assert found.upload.scenario.trades[0].notional == 4e6
    kept = with_column(title, "4000000", "take Notional").upload.scenario
    assert kept.trades[0].notional == 1e7
    assert not with_column(title, '"10,000,000.00"').questions
    notes = folder("trades.csv", text([*HEADER, title], [*ROW, 4000])).notes
    assert any("differs from the notional of T" in note for note in notes)


def test_a_partly_terminated_trade_is_guessed_to_stand():
    found = with_column("Status", "Partially Terminated")
    assert [question.answer for question in found.questions] == ["count them"]


def test_the_title_of_a_curves_rates_outranks_its_name():
    data = "Curve,Tenor,Zero Rate\nEUR-ESTR-OIS,1Y,2%\nEUR-ESTR-OIS,10Y,3%"
    curves = review({"c.csv": data}, base=BASE).upload.scenario.curves
    assert [quote.kind for quote in curves] == ["zero", "zero"]
    data = data.replace("Zero Rate", "Par Rate").replace("OIS", "ZERO")
    assert [each.answer for each in review({"c.csv": data}, base=BASE).questions] == ["ois"]
