import shutil
import socket

import pandas as pd
import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.cli import main
from engine.report.results import available
from tests.support import books

PROMISED = {
    "npv": "trade_id npv",
    "exposure_profile": "netting_set date ee ene pfe discounted_ee discounted_ene discounted_ee_se",
    "exposure_summary": "netting_set epe eepe peak_pfe",
    "xva": "netting_set cva cva_se cva_independent dva bcva",
}


@pytest.fixture
def folder(tmp_path):
    engine.save(books.scenario(), tmp_path / "in")
    return tmp_path / "in"


def test_the_public_api():
    analyses = "calibration capital credit exposure ftd portfolio sensitivities vine what_if xva"
    analyses += " attribution backtest history model_risk replay"
    assert set(engine.__all__) == {
        "Fault",
        "InputError",
        "Scenario",
        "load",
        "save",
        *analyses.split(),
    }


def test_run_writes_the_tables_that_python_gives(tmp_path):
    assert main(["run", "basel-swap", "--out", str(tmp_path)]) == 0
    scenario = engine.load("basel-swap")
    analyses = [ANALYSES[name].run for name in available(scenario)]
    tables = {name: table for run in analyses for name, table in run(scenario).items()}
    assert {path.stem for path in tmp_path.iterdir()} == {*tables, "run_record"}
    for name, table in tables.items():
        written = pd.read_csv(tmp_path / f"{name}.csv")
        assert set(PROMISED.get(name, "").split()) <= set(written)
        for column in table.select_dtypes("number"):
            assert table.empty or written[column].equals(table[column])
    assert pd.read_csv(tmp_path / "exposure_profile.csv").date[1] == "2026-02-15"


def test_only_runs_what_is_named(folder, tmp_path):
    assert main(["run", str(folder), "--only", "xva", "--out", str(tmp_path / "out")]) == 0
    written = {path.stem for path in (tmp_path / "out").iterdir()}
    assert written == {*engine.xva(books.scenario()), "run_record"}


def test_exposure_needs_no_credit(folder, tmp_path, capsys):
    (folder / "counterparties.csv").unlink()
    assert main(["run", str(folder), "--out", str(tmp_path / "out")]) == 0
    assert "CVA is left out" in capsys.readouterr().err
    assert main(["run", str(folder), "--only", "xva", "--out", str(tmp_path / "out")]) == 2


def test_bad_input_exits_with_2_and_writes_nothing(folder, tmp_path, capsys):
    trades = folder / "trades.csv"
    trades.write_bytes(trades.read_bytes().replace(b"0.03", b"3.1"))
    assert main(["run", str(folder), "--out", str(tmp_path / "out")]) == 2
    assert 'trades.csv, row 2, column rate: "3.1"' in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main([str(folder), "--no-browser"]) == 2


def test_one_table_in_two_files_is_refused(folder, capsys):
    shutil.copy(folder / "trades.csv", folder / "trades.txt")
    assert main([str(folder), "--no-browser"]) == 2
    assert "second trades table" in capsys.readouterr().err


def test_an_unknown_scenario_lists_the_examples(tmp_path, capsys):
    assert main(["run", "nowhere", "--out", str(tmp_path)]) == 2
    assert "example-bank" in capsys.readouterr().err


def test_an_unknown_analysis_is_refused_by_name(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "basel-swap", "--only", "fva", "--out", str(tmp_path)])
    assert "'fva'" in capsys.readouterr().err


def test_an_unwritable_out_folder(folder, capsys):
    assert main(["run", str(folder), "--out", str(folder / "trades.csv")]) == 2
    assert "another folder" in capsys.readouterr().err


def test_a_port_in_use(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--port", str(taken.getsockname()[1]), "--no-browser"]) == 2
    assert "another --port" in capsys.readouterr().err
