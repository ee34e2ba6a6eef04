"""Bad input: every fault at once, each with its place and remedy."""

import io
import zipfile

import pytest

import engine
from engine.files import archive
from engine.files.loading import read_files
from engine.files.uploads import read_uploads
from engine.report.results import compute
from tests.support import books

GOOD = {path.name: path.read_text() for path in (books.REFERENCE / "six-swaps").glob("*.[ct]*")}


def faults(**edits):
    """Each edit is file=(old, new, old, new, ...)."""
    files = dict(GOOD)
    for stem, changes in edits.items():
        name = next(name for name in files if name.startswith(stem))
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in files[name]
            files[name] = files[name].replace(old, new, 1)
    with pytest.raises(engine.InputError) as raised:
        read_files({name: text.encode() for name, text in files.items()})
    assert all(fault.remedy for fault in raised.value.faults)
    return raised.value.faults


def test_all_faults_come_in_one_message():
    found = faults(
        curves=("kind", "sort"),
        trades=(
            *("trade_id", "A title\ntrade_id"),
            *("2031-01-15", "2031-02-30"),
            *("S003,NS1", "S003,NS9"),
            *("S004", "S001"),
            *("12000000", "NaN"),
        ),
        counterparties=("0.4", "1.4"),
        scenario=("paths = 100000", "paths = -5"),
    )
    assert [(fault.file, fault.row, fault.column, fault.value) for fault in found] == [
        ("counterparties.csv", 2, "recovery", "1.4"),
        ("curves.csv", None, "kind", None),
        ("scenario.toml", None, "simulation.paths", "-5"),
        ("trades.csv", 4, "maturity", "2031-02-30"),
        ("trades.csv", 5, "netting_set", "NS9"),
        ("trades.csv", 6, "notional", "NaN"),
        ("trades.csv", 6, "trade_id", "S001"),
    ]
    assert str(found[4]) == (
        'trades.csv, row 5, column netting_set: "NS9" is not in netting_sets. '
        "Add it to netting_sets, or use NS1."
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("trades", "10000000", "-10000000", "direction sets the side"),
        ("trades", "10000000", "inf", "is not a number"),
        ("trades", "10000000", "10,000,000", "row 2: has 16 cells, but the header has 14"),
        ("trades", "10000000", "", "column notional: is blank"),
        ("trades", "0.031", "3.1", 'as "rate (%)"'),
        ("trades", "0.031", "3.1m", "unit that does not fit"),
        ("trades", "2036-01-15", "2025-01-15", "after the start"),
        ("trades", "2036-01-15", "2936-01-15", "outside the years"),
        ("trades", "notional", "notional (JPY)", "is not the scenario's currency"),
        ("trades", "10000000", "$10m", "is not the scenario's currency"),
        ("trades", "direction", "direction (float)", "may change what the column means"),
        ("netting_sets", "threshold", "threshold (pct)", '"PCT" is not'),
        ("netting_sets", "threshold", "CSA threshold", "Rename it to threshold"),
        ("trades", "swap", "swoption", "is not one of swap, fra"),
        ("trades", "payer", "long", "is not payer or receiver"),
        ("trades", "EUR", "USD", "Add USDEUR to the fx table"),
        ("trades", "none", "Mars", "is not a calendar: use TARGET"),
        ("trades", "S002", '"S002', "never closed"),
        ("trades", ",current_fixing", ",rate", "is there twice"),
        ("netting_sets", "threshold", "treshold", "Rename it to threshold"),
        ("netting_sets", "yes,no", "no,yes", "Set netting to yes"),
        ("netting_sets", "yes,no", "maybe,no", "is not yes or no"),
        ("netting_sets", "CPTY", "CPTYY", "or use CPTY"),
        ("netting_sets", "CPTY", "BANK", "is the bank itself"),
        ("counterparties", "0.02", "2", "has no unit"),
        ("curves", "730D", "365D", "is repeated"),
        ("curves", "730D", "2", "is not a tenor with its unit"),
        ("curves", "730D", "2020-01-01", "after the valuation date"),
        ("scenario", "format = 1", "format = 3", "format 3, and this version reads up to format 2"),
        ("scenario", "format = 1", "", "format = 2"),
        ("scenario", "2026-01-15", "2026-02-30", "line 3"),
        ("scenario", "paths", "path", "key simulation.path"),
        ("scenario", "sigma = 0.01", "", "rates.EUR.sigma: is missing"),
        ("scenario", "sigma = 0.01", "sigma = nan", "is not a number"),
        ("scenario", "sigma = 0.01", "sigma = 1", "0.01 is 100 bp"),
        ("scenario", "hull-white", "sabr", "is not one of hull-white, black-karasinski"),
        ("scenario", "calibrate = false", 'calibrate = true\nfixed = ["k"]', "Use a or sigma"),
        ("scenario", '"3M"', '"2Y"', "longer than a year"),
        ("scenario", '"BANK"', '"US"', "is not in counterparties"),
    ],
)
def test_one_mistake_is_one_fault(file, old, new, message):
    (fault,) = faults(**{file: (old, new)})
    assert message in str(fault)


def test_rows_with_the_same_fault_share_a_line():
    error = engine.InputError(faults(netting_sets=("NS1", "OTHER")))
    assert len(error.faults) == 6
    assert str(error).endswith("or use OTHER. The same in rows 3, 4, 5, 6 and 7.")


def test_a_convention_that_a_quote_ignores_is_refused():
    with pytest.raises(engine.InputError, match="does not apply to a zero quote"):
        books.scenario(curves=[{"tenor": "1Y", "kind": "zero", "rate": 0.03, "frequency": "12M"}])


def test_moving_the_valuation_date_puts_the_fixings_in_doubt():
    moved = engine.load("example-bank").edit(valuation_date=books.TODAY)
    assert "current_fixing" in moved.notes[0]


def test_an_unlisted_currency_needs_its_conventions():
    with pytest.raises(engine.InputError, match="no market convention is known for PLN"):
        books.scenario([books.trade()], currency="PLN")
    assert books.scenario(currency="PLN").trades[0].currency == "PLN"


@pytest.mark.parametrize(
    ("address", "changes", "message"),
    [
        (("netting_sets", "NS"), {"threshold": -1}, "column threshold"),
        (("netting_sets", "NS"), {"treshold": 1}, "unknown name"),
        (("netting_sets", "OTHER"), {"threshold": 1}, "is not in netting_sets"),
        (("trades", "T"), {"rate": float("nan")}, "column rate"),
        (("rates", "eur"), {"sigma": 0.02}, "has no rate model"),
        (("rates",), {"k": 0.5}, "not a parameter of hull-white"),
        ((), {"simulation": {"paths": 500}}, "name it as the part"),
        (("market",), {}, "cannot be edited"),
    ],
)
def test_edits_are_checked_like_files(address, changes, message):
    with pytest.raises(engine.InputError, match=message):
        books.scenario().edit(*address, **changes)


def test_an_oversized_zip_is_refused_unopened(monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 1000)
    data = archive.zipped({"scenario.toml": b" " * 5000})
    with pytest.raises(engine.InputError, match="above the limit"):
        read_uploads({"big.zip": data}, books.scenario(), {})


def test_a_zipped_folder_opens_and_nothing_is_unpacked(tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as zipped:
        for name, text in GOOD.items():
            zipped.writestr(f"My book/{name}", text)
            zipped.writestr(f"__MACOSX/My book/._{name}", "\0")
    (path := tmp_path / "book.zip").write_bytes(buffer.getvalue())
    assert engine.load(path) == engine.load(books.REFERENCE / "six-swaps")
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_table_is_named_as_the_file_to_add():
    with pytest.raises(engine.InputError, match=r"curves\.csv: has no curve for EUR"):
        read_files({name: text.encode() for name, text in GOOD.items() if name != "curves.csv"})


def test_a_fault_that_an_analysis_finds_names_the_file_and_its_row():
    jumps = "A title\ncounterparty,risk_factor,drop\n\nCPTY,BRL,30%\n"
    files = GOOD | {"Default_Jumps.csv": jumps}
    scenario = read_files({name: text.encode() for name, text in files.items()})
    (fault,) = compute(scenario, ["xva"]).faults
    assert fault.place == "Default_Jumps.csv, row 4, column risk_factor"
    (fault,) = compute(scenario.edit(name="Edited"), ["xva"]).faults
    assert fault.place == "default_jumps, row 2, column risk_factor"
