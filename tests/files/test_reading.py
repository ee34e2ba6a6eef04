"""Files as people save them give the same scenario, or a question."""

import io
from datetime import date, datetime

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.files import templates
from engine.files.archive import zipped
from engine.files.loading import read_files
from engine.files.saving import scenario_files, scenario_zip
from engine.files.uploads import read_uploads, still_needed
from engine.scenario.checks import ADD_MISSING
from tests.support import books

BASE = books.scenario()
HEADER = "trade_id,netting_set,type,currency,notional,direction,start,maturity,rate"
TIDY = f"{HEADER}\nCafé,NS,swap,EUR,1250000.5,payer,2026-03-20,2031-04-03,0.031\n"


def upload(files, base=BASE, answers=None):
    return read_uploads(files, base, answers or {}).scenario


def trades(text, answers=None, name="trades.csv"):
    data = text.encode() if isinstance(text, str) else text
    return upload({name: data}, BASE, answers).trades


def faults(text, **more):
    with pytest.raises(engine.InputError) as raised:
        trades(text, **more)
    return raised.value.faults


def workbook(header, row, formats=None, first_sheet=None):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd/mm/yyyy"}) as book:
        if first_sheet:
            book.add_worksheet("About").write_row(0, 0, first_sheet)
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, header.split(","))
        for at, value in enumerate(row):
            shown = (formats or {}).get(at)
            sheet.write(1, at, value, shown and book.add_format({"num_format": shown}))
    return buffer.getvalue()


EXCEL_ROW = ["Café", "NS", "swap", "EUR", 1250000.5, "payer"]
EXCEL_ROW += [datetime(2026, 3, 20), datetime(2031, 4, 3), 0.031]


def test_the_tidy_file():
    (trade,) = trades(TIDY)
    assert (trade.trade_id, trade.notional, trade.rate) == ("Café", 1250000.5, 0.031)
    assert (trade.start, trade.maturity) == (date(2026, 3, 20), date(2031, 4, 3))


@pytest.mark.parametrize(
    "variant",
    [
        *(TIDY.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        TIDY.replace("\n", "\r\n"),
        TIDY.replace("\n", "\r"),
        TIDY.replace(",", "\t"),
        TIDY.replace(",", " , "),
        TIDY.replace(",", ";").replace(".", ","),
        TIDY.replace(",", ";").replace(".", ",").replace("1250000", "1.250.000"),
        "sep=;\n" + TIDY.replace(",", ";"),
        "Rates book, as of today\n\n" + TIDY.replace("\n", "\n,,,\n"),
        TIDY.replace("1250000.5", '"1,250,000.50"'),
        TIDY.replace("1250000.5", "€ 1 250 000.5"),
        TIDY.replace("1250000.5", "1.2500005m"),
        TIDY.replace("notional", "Notional (EUR m)").replace("1250000.5", "1.2500005"),
        TIDY.replace("notional", "Notional (mio)").replace("1250000.5", "1.2500005"),
        TIDY.replace("maturity", "maturity (dd/mm/yyyy)").replace("2031-04-03", "03/04/2031"),
        TIDY.replace("0.031", "3.1%"),
        TIDY.replace("0.031", "310 bp"),
        TIDY.replace("0.031", "3.1E-2"),
        TIDY.replace("rate", "Fixed rate (%)").replace("0.031", "3.1"),
        TIDY.replace("rate", "rate_bp").replace("0.031", "310"),
        TIDY.replace("rate", "rate (%)").replace("0.031", "3.1%"),
        TIDY.replace(HEADER, HEADER.upper().replace("_", " ")),
        TIDY.replace("swap,EUR", "IRS,eur").replace("payer", "Pay fixed"),
        *(
            TIDY.replace("2026-03-20,2031-04-03", spelling)
            for spelling in (
                "20/03/2026,03/04/2031",
                "3/20/2026,4/3/2031",
                "20.03.2026,03.04.2031",
                "20-Mar-26,3-Apr-31",
                '"March 20, 2026","April 3rd, 2031"',
                "20260320,20310403",
                "2026-03-20 00:00:00,2031/04/03",
                "46101,47941",
            )
        ),
    ],
)
def test_untidy_text(variant):
    assert trades(variant) == trades(TIDY)


@pytest.mark.parametrize(
    "data",
    [
        workbook(HEADER, EXCEL_ROW),
        workbook(HEADER, EXCEL_ROW, first_sheet=["Read me"]),
        workbook(HEADER, EXCEL_ROW, {8: "0.00%"}),
        workbook(HEADER + " (%)", EXCEL_ROW, {8: "0.00%"}),
        workbook(HEADER + " (%)", [*EXCEL_ROW[:-1], 3.1], {8: '0.00"%"'}),
    ],
    ids=range(5),
)
def test_excel(data):
    assert trades(data, name="My book.xlsx") == trades(TIDY)


def test_an_excel_error_is_not_a_blank():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["netting_set", "counterparty", "netting", "margined", "threshold"])
        sheet.write_row(1, 0, ["NS", "CPTY", True, True])
        sheet.write_formula(1, 4, "=NA()", None, "#N/A")
    (fault,) = faults(buffer.getvalue(), name="netting_sets.xlsx")
    assert (fault.row, fault.column, fault.value) == (2, "threshold", "#N/A")


@pytest.mark.parametrize(
    ("text", "column", "answers"),
    [
        (TIDY.replace("0.031", "3.1"), "rate", {"per cent": 0.031, "basis points": 0.00031}),
        (f"{HEADER},spread\n{TIDY.split()[1]},0.25", "spread", {"per cent": 0.0025}),
        (TIDY.replace("0.031", "0.5"), "rate", {"per cent": 0.005, "a fraction": 0.5}),
        (
            TIDY.replace("2031-04-03", "03/04/2031"),
            "maturity",
            {"day first": date(2031, 4, 3), "month first": date(2031, 3, 4)},
        ),
        (
            TIDY.replace(",", ";").replace("1250000.5", "500.000").replace("0.031", "310bp"),
            "notional",
            {"decimal point": 500, "decimal comma": 500_000},
        ),
    ],
)
def test_what_is_ambiguous_is_asked(text, column, answers):
    (fault,) = faults(text)
    assert (fault.file, fault.row, fault.column) == ("trades.csv", 2, column)
    for answer, value in answers.items():
        assert answer in fault.choices
        assert getattr(trades(text, {("trades.csv", column): answer})[0], column) == value


def answered(text, answer, name="trades.csv"):
    (fault,) = faults(text, name=name)
    assert answer in fault.choices
    return trades(text, {fault.key: answer}, name)


def test_a_unit_in_the_title_is_asked_about():
    text = "Notionals in EUR millions\n" + TIDY.replace("1250000.5", "1.25")
    assert answered(text, "millions")[0].notional == 1_250_000
    assert answered(text, "as written")[0].notional == 1.25


def test_a_small_bare_rate_among_percentages_is_asked_about():
    second = TIDY.split()[1].replace("Café", "B").replace("0.031", "0.25")
    assert answered(TIDY.replace("0.031", "3.1%") + second, "per cent")[1].rate == 0.0025


def test_dates_that_excel_half_converted_are_asked_about():
    data = workbook(HEADER, [*EXCEL_ROW[:6], "20/03/2026", datetime(2031, 3, 4), 0.031])
    assert answered(data, "with day and month swapped", "t.xlsx") == trades(TIDY)


@pytest.mark.parametrize(
    ("name", "codec", "script"),
    [("Сделка", "cp1251", "Cyrillic"), ("スワップ", "cp932", "Japanese")],
)
def test_another_code_page_is_asked_about(name, codec, script):
    assert answered(TIDY.replace("Café", name).encode(codec), script)[0].trade_id == name


def test_a_stray_byte_spoils_no_other_name():
    data = TIDY.replace("Café", "Zürich Genève Caf?").encode().replace(b"?", b"\xe9")
    assert trades(data)[0].trade_id == "Zürich Genève Café"


def test_a_total_is_left_out_but_a_name_is_not():
    text = "rating,pd,pd_volatility\nA,1%,1%\nB,2%,1.5%\nTotal,3%,2.5%\n"
    assert len(upload({"r.csv": text.encode()}).ratings) == 2
    assert len(upload({"r.csv": text.replace("3%", "4%").encode()}).ratings) == 3


def test_a_name_in_another_case_finds_its_row():
    scenario = upload({"s.csv": b"name,tenor,spread\nCpty,5Y,100bp"})
    assert scenario.credit_spreads[0].name == "CPTY"
    assert '"Cpty" as "CPTY"' in scenario.notes[0]


def test_an_amount_is_in_its_trades_currency():
    dollars = TIDY.replace("EUR", "USD").replace("notional", "notional (EUR)")
    assert any("is not the trade's currency, USD" in str(fault) for fault in faults(dollars))


def test_a_table_that_lacks_a_column_does_not_pass_for_a_smaller_one():
    text = "date,currency,expiry,tenor,strike,vol,shift,rate\n2026-01-15,EUR,1Y,5Y,2%,1%,0,3%"
    (fault,) = faults(text, name="export.csv")
    assert {"rate_history", "swaption_vols"} <= set(fault.choices)


def test_an_upload_says_how_it_was_read():
    text = "Rates desk\n\n" + TIDY.replace("rate", "Fixed rate (%),Desk").replace("0.031", "3.1,A")
    text = text.replace("2026-03-20", "20/03/2026").replace(",", ";").replace(".", ",")
    (log,) = read_uploads({"x.csv": text.encode("utf-16")}, BASE, {}).read_logs
    assert (log.place, log.table, log.rows) == ("x.csv", "trades", 1)
    assert [*log.facts.values()] == ["UTF-16", "semicolons", "row 3", "a comma", "day first"]
    assert log.columns.to_numpy()[-2:].tolist() == [
        ["Fixed rate (%)", "rate", "per cent", "3,1", "3.1%"],
        ["Desk", "kept, but not used", "", "", ""],
    ]
    assert log.preview.loc[4, "notional"] == "1,250,000.5"


def test_an_unrelated_upload_leaves_an_examples_quotes():
    bank = engine.load("example-bank")
    scenario = upload({"r.csv": b"rating,pd,pd_volatility\nA,1%,1%"}, bank)
    assert scenario.swaption_vols == bank.swaption_vols != ()


def test_negative_amounts_in_brackets():
    text = 'netting_set,counterparty,netting,margined,VM\nNS,CPTY,Y,TRUE,"(1,500.25)"'
    assert upload({"x.csv": text.encode()}, BASE).netting_sets[0].variation_margin == -1500.25


@pytest.mark.parametrize(
    ("cell", "tenor"),
    [
        ("3 Mo", "3M"),
        ("10 yr", "10Y"),
        ("0.5Y", "6M"),
        ("O/N", "1D"),
        ("2030-01-15", date(2030, 1, 15)),
    ],
)
def test_tenors(cell, tenor):
    text = f"currency,tenor,kind,rate\nEUR,{cell},zero,2%"
    assert upload({"curves.csv": text.encode()}, BASE).curves[0].tenor == tenor


def test_a_book_in_another_currency_asks_before_switching():
    files = {name: data for name, data in templates.template_files().items() if "csv" in name}
    with pytest.raises(engine.InputError) as raised:
        read_uploads(files, BASE, {})
    answers = {fault.key: fault.choices[0] for fault in raised.value.faults}
    scenario = upload(files, BASE, answers)
    assert (scenario.currency, scenario.xva.own_name) == ("USD", "Our bank")
    assert any("now serves USD" in note for note in scenario.notes)


def test_both_templates_read_as_the_same_scenario():
    from_zip = upload({"t.zip": templates.template_zip()}, BASE, {})
    assert upload({"t.xlsx": templates.template_workbook()}) == from_zip
    assert from_zip.notes == ()
    assert engine.exposure(from_zip)["exposure_notes"].empty


def test_trades_alone_can_bring_their_netting_sets_with_them():
    files = {"desk 4.csv": TIDY.replace(",NS,", ",MINE,").encode()}
    base = engine.load("basel-swap")
    with pytest.raises(engine.InputError) as raised:
        upload(files, base)
    (fault,) = raised.value.faults
    result = read_uploads(files, base, {fault.key: ADD_MISSING})
    assert fault.choices == (ADD_MISSING,)
    assert result.kept == ("netting_sets", "counterparties", "settings")
    assert (result.scenario.name, result.scenario.description) == ("desk 4", None)
    assert len(result.scenario.notes) == 2
    assert engine.xva(result.scenario)["xva"].cva.isna().all()  # No credit is invented.


def test_a_corrected_file_replaces_the_waiting_one_whatever_its_name():
    waiting = {"v1.csv": TIDY.encode(), "junk.csv": b"?", "c.csv": b"currency,tenor,kind,rate"}
    assert list(still_needed(waiting, {"v2.csv": TIDY.encode()})) == ["c.csv", "v2.csv"]


def test_a_zip_of_tables_alone_is_laid_over_the_open_scenario():
    assert upload({"t.zip": zipped({"a/trades.csv": TIDY.encode()})}).trades == trades(TIDY)


SAMPLES = scenario_files(engine.load("basel-swap").edit("simulation", paths=50, step="1Y"))
SAMPLES |= {"curves.csv": b"currency,tenor,kind,rate\nEUR,3M,deposit,2%\nEUR,2Y,swap,0.03\n"}
SAMPLES |= {"book.xlsx": workbook(HEADER, EXCEL_ROW), "all.zip": scenario_zip(BASE)}
SCRAPS = [
    b'"',
    b",",
    b";",
    b"\n",
    b"-",
    b"9999",
    b"e99",
    b"%",
    b"[",
    b"=",
    b"\0",
    b"nan",
    b"/",
    b".",
]


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.floats(0, 1),
    st.integers(0, 12) | st.just(10**6),
    st.binary(max_size=8) | st.lists(st.sampled_from(SCRAPS), max_size=3).map(b"".join),
)
def test_any_damage_gives_figures_or_a_clear_error(name, where, cut, scrap):
    at = int(where * len(SAMPLES[name]))
    damaged = SAMPLES[name][:at] + scrap + SAMPLES[name][at + cut :]
    base = read_files({n: data for n, data in SAMPLES.items() if n.endswith(("csv", "toml"))})
    try:
        summary = engine.exposure(upload({name: damaged}, base, {}))["exposure_summary"]
    except engine.InputError as error:
        assert error.faults
        assert all(fault.file and fault.problem and fault.remedy for fault in error.faults)
    else:
        assert summary.notna().all(axis=None)
