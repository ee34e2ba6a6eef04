"""Properties of every table and every layout, whichever there are."""

import csv
import io
import re
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.files import templates
from engine.files.archive import unzip, zipped
from engine.files.assembly.assembly import Assembly
from engine.files.layouts import LAYOUTS
from engine.files.loading import examples, load_example, read_files
from engine.files.saving import scenario_files, scenario_zip, table_csv
from engine.files.uploads import read_uploads
from engine.market.calendars import CALENDARS
from engine.scenario.columns import columns, required
from engine.scenario.parts import TABLES
from tests.files.test_layouts import ANBIMA, ECB, GRID, TREASURY
from tests.support import books, forms
from tests.support.exports import B3, NEW_YORK_FED, STRATA_PRICED

BASE = books.scenario()
NAMES = ["Café Zürich", "A, B & Co", 'The "X"; Y', "=1+1", "007", "São João", "N/A", "a|b"]


def values(column, digits):
    match column.kind:
        case "text":
            return st.sampled_from(NAMES)
        case "currency":
            return st.sampled_from(["EUR", "USD"])
        case "choice":
            return st.sampled_from(list(column.choices))
        case "calendar":
            return st.sampled_from([*CALENDARS, "US+UK"])
        case "yes/no":
            return st.booleans()
        case "date":
            return st.dates(date(2020, 1, 1), date(2060, 1, 1))
        case "tenor":
            return st.sampled_from(["91D", "2W", "18M", "10Y"])
        case "count":
            return st.integers(int(column.low), int(column.high))
    low = -1e9 if column.low is None else max(column.low, -1e9)
    high = 1e9 if column.high is None else min(column.high, 1e9)
    if not digits:
        return st.floats(low, high)
    scale = 10**digits
    return st.integers(int(low * scale) + (low > 0), int(high * scale)).map(lambda n: n / scale)


def rows_of(table, *, exact=False):
    """Each cell is valid alone. Three decimals are where a mark could be taken for grouping."""
    cells = {}
    for name, column in columns(TABLES[table]).items():
        each = values(column, 0 if exact else 5 if column.kind in ("rate", "fraction") else 3)
        cells[name] = each if name in required(TABLES[table]) else each | st.none()
    return st.lists(st.fixed_dictionaries(cells), min_size=1, max_size=3)


def read(name, data, truth=()):
    """The tables in a file, before they are checked against each other. Questions get the truth."""
    answers = {}
    for _ in range(4):
        assembly = Assembly(BASE, answers)
        assembly.add_files({name: data}, by_name_only=False)
        if not assembly.all_faults():
            break
        for fault in assembly.all_faults():
            true = [choice for choice in fault.choices if choice.startswith((*truth,))]
            assert true, fault
            answers[fault.key] = true[0]
    assert not assembly.all_faults()
    return {
        each.table: [
            {name: row.get(name) for name in columns(TABLES[each.table])} for row in each.rows
        ]
        for each in assembly.readings
    }


@pytest.mark.slow
@pytest.mark.parametrize("table", TABLES)
@settings(max_examples=12)
@given(data=st.data(), form=forms.forms())
def test_every_table_in_every_form(table, data, form):
    rows = data.draw(rows_of(table))
    suffix, file = forms.table_file(table, rows, form)
    assert read(f"{table}.{suffix}", file, form.truth - {None}) == {table: rows}


@pytest.mark.parametrize("table", TABLES)
@settings(max_examples=4)
@given(data=st.data())
def test_every_table_is_saved_exactly_and_found_under_any_name(table, data):
    rows = data.draw(rows_of(table, exact=True))
    file = table_csv(table, [TABLES[table](**row) for row in rows])
    assert read("export.csv", file) == {table: rows}


@pytest.mark.parametrize("table", TABLES)
def test_every_table_has_a_template_that_reads_back(table):
    file = templates.table_template(table)
    assert file.decode("utf-8-sig").splitlines()[0].split(",") == list(columns(TABLES[table]))
    assert list(read("my copy.csv", file)) == [table]


DOWNLOADS = {
    "curve_history": TREASURY,
    "curve_history, ECB": ECB,
    "anbima": ANBIMA.decode("latin-1").replace("1.008", "1008").replace("2.394", "2394")
    .replace(",", ".").replace(";", ","),
    "rate_series": "DATE,DGS10\n2025-12-31,4.1\n2026-01-01,.\n2026-01-02,0.125\n",
    "volatility_matrix": GRID.format("normal bp").lstrip("\ufeff"),
    "volatility_matrix, caps": "normal bp,ATM,2%,3.5%\n2Y,80.5,82,85.125\n",
    "spread_matrix": "Ticker,3Y,5Y,Recovery\nAAA,14.5,24.5,0.40\nCPTY,110,1150.25,0.35\n",
    "one_names_spreads": "Maturity,Par.spread\n0.5,0.006\n5.0,0.015\n",
    "new_york_fed": NEW_YORK_FED,
    "b3_swap_rates": B3,
    "strata_trades": STRATA_PRICED,
    "transitions": "From/to,A,B,D\nA,90.5,9.125,0.375\nB,5,85.25,9.75\n",
    "loss_history": "year,PD,defs,LGD.mean,LGD.vol\n1982,1.25,12,60.5,14\n1983,0.75,5,51.125,23\n",
}  # fmt: skip


def test_every_layout_has_a_sample():
    assert {each.__name__ for each in LAYOUTS} == {name.partition(",")[0] for name in DOWNLOADS}


@pytest.mark.slow
@pytest.mark.parametrize("layout", DOWNLOADS)
@settings(max_examples=15)
@given(form=forms.forms())
def test_every_layout_in_every_form(layout, form):
    def cell(text):
        if not (match := re.fullmatch(r"(-?[\d.]*\d)(%?)", text)):
            return f" {text} " if form.spaced else text
        if form.encoding == "xlsx":
            return (float(match[1]) / 100,) if match[2] else float(text)
        return forms.number(float(match[1]), form, unit=match[2]) if "." in text else text

    truth = {"take 2026-02-03, but", "CPTY", "a netting set", *form.truth} - {None}
    grid = [list(map(cell, row)) for row in csv.reader(io.StringIO(DOWNLOADS[layout]))]
    suffix, file = forms.written(grid, form)
    tidy = read("download.csv", DOWNLOADS[layout].encode(), truth)
    assert all(tidy.values())
    assert read(f"download.{suffix}", file, truth) == tidy


def _files():
    """One of each table that an example has, each layout, settings, a workbook and a zip."""
    files = {"book.xlsx": templates.template_workbook(), "all.zip": scenario_zip(BASE)}
    for name in examples():
        saved = scenario_files(load_example(name))
        files[f"{name}.toml"] = saved.pop("scenario.toml")
        files |= {file: b"".join(data.splitlines(True)[:6]) for file, data in saved.items()}
    return files | {f"{name}.txt": text.encode() for name, text in DOWNLOADS.items()}


FILES = _files()
SCRAPS = st.sampled_from(
    [*(bytes([byte]) for byte in b'",;\t\n\r-%[]()=/.\0\xff'), b"9" * 30, b"e999", b"nan", b"0"]
) | st.sampled_from(["²", "٣", "1Y", "Total", "date", "31/02/2030", "9999-12-31"]).map(str.encode)
DAMAGE = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), SCRAPS | st.binary(max_size=6)),
    min_size=1,
    max_size=3,
)


def damaged(data, damage):
    for where, cut, scrap in damage:
        at = int(where * len(data))
        data = data[:at] + scrap + data[at + cut :]
    return data


def opens_or_is_refused(files):
    """Both as an upload, whose questions get their first answer, and in a scenario's folder."""
    answers = {}
    attempts = [lambda: read_uploads(files, BASE, answers).scenario] * 3
    for attempt in [lambda: read_files(scenario_files(BASE) | files), *attempts]:
        try:
            scenario = attempt()
        except engine.InputError as error:
            assert error.faults
            assert all(fault.file and fault.problem and fault.remedy for fault in error.faults)
            asked = {f.key: f.choices[0] for f in error.faults if f.choices}
            answers |= asked
            if attempt in attempts and not asked:
                return
        else:
            assert read_files(scenario_files(scenario)) == scenario
            if attempt in attempts:
                return


@pytest.mark.slow
@settings(max_examples=250)
@given(st.sampled_from(sorted(FILES)), DAMAGE)
def test_a_damaged_file_gives_a_scenario_or_a_clear_error(name, damage):
    opens_or_is_refused({name: damaged(FILES[name], damage)})


@pytest.mark.slow
@settings(max_examples=25)
@given(st.sampled_from(sorted(parts := unzip("book.xlsx", FILES["book.xlsx"]))), DAMAGE)
def test_damage_inside_a_workbook(part, damage):
    opens_or_is_refused({"book.xlsx": zipped(parts | {part: damaged(parts[part], damage)})})


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.sampled_from(["x.csv", "x.xlsx", "x.zip", "scenario.toml", *(f"{t}.csv" for t in TABLES)]),
    st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe", b"\xef\xbb\xbf", b"format = 1\n"]),
    st.binary(max_size=200) | st.lists(SCRAPS, max_size=30).map(b"".join),
)
def test_arbitrary_bytes_give_a_scenario_or_a_clear_error(name, start, data):
    opens_or_is_refused({name: start + data})
