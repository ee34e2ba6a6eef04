"""What `wrongway run` leaves in its folder, and the status with which it exits."""

import hashlib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import engine
from engine.cli import main
from engine.files.saving import download_csv, input_digest, scenario_files
from tests.support import books

SMALL = books.scenario(paths=50, step="1Y")


def run(scenario, tmp_path, only):
    engine.save(scenario, tmp_path / "in.zip")
    return main(["run", str(tmp_path / "in.zip"), "--only", only, "--out", str(tmp_path / "out")])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def record(tmp_path):
    return dict(pd.read_csv(tmp_path / "out" / "run_record.csv", dtype=str).to_numpy())


def test_the_record_identifies_the_run_and_its_files(tmp_path):
    assert run(SMALL, tmp_path, "exposure") == 0
    facts = record(tmp_path)
    assert facts["Input digest"] == input_digest(scenario_files(SMALL))
    assert (facts["setting: simulation.paths"], facts["Analyses"]) == ("50", "exposure")
    for name, data in contents(tmp_path / "out").items():
        assert (
            name == "run_record.csv" or facts[f"file: {name}"] == hashlib.sha256(data).hexdigest()
        )


def test_another_runs_tables_are_kept_and_named(tmp_path, capsys):
    run(SMALL, tmp_path, "exposure")
    (tmp_path / "out" / "mine.csv").write_text("mine")
    before = contents(tmp_path / "out")
    run(SMALL.edit("simulation", seed=2), tmp_path, "xva")
    assert "also holds counterparty_comparison.csv" in capsys.readouterr().err
    del before["run_record.csv"]
    assert before.items() <= contents(tmp_path / "out").items()
    assert {f"not of this run: {name}" for name in before} <= record(tmp_path).keys()


@pytest.mark.parametrize("failing_move", [1, 12])
def test_a_run_that_cannot_finish_leaves_the_folder_as_it_was(tmp_path, monkeypatch, failing_move):
    run(SMALL, tmp_path, "exposure")
    engine.save(SMALL.edit("simulation", seed=2), tmp_path / "other.zip")
    before, moves, replace = contents(tmp_path / "out"), iter(range(99)), Path.replace

    def locked(source, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "The file is open in Excel")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    words = ["run", str(tmp_path / "other.zip"), "--only", "exposure"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 2
    assert contents(tmp_path / "out") == before


def test_accents_reach_excel_and_the_csv_files_stay_plain(tmp_path):
    run(SMALL.edit("counterparties", "CPTY", counterparty="São João"), tmp_path, "exposure")
    plain = (tmp_path / "out" / "npv.csv").read_text("utf-8")
    assert plain.startswith("trade_id,")
    sheet = openpyxl.load_workbook(tmp_path / "out" / "run_results.xlsx")["npv"]
    assert "São João" in [cell.value for cell in sheet[2]]
    assert download_csv(pd.DataFrame({"name": ["São"]})) == "name\nSão\n".encode("utf-8-sig")


def test_a_run_names_the_trades_that_are_left_out(tmp_path, capsys):
    missing = {"counterparty": "CPTY", "currency": "EUR", "notional": 2e6, "reason": "A CDS."}
    run(SMALL.edit(left_out=[missing | {"trade_id": i} for i in "AB"]), tmp_path, "exposure")
    said = "2 trades are left out of every figure, with notional EUR 4,000,000: CPTY."
    assert said in capsys.readouterr().err
    assert record(tmp_path)["Left out"] == said


VOLS = [
    {"currency": "EUR", "expiry": expiry, "tenor": "5Y", "kind": "normal", "vol": 0.01}
    for expiry in ("1Y", "2Y", "5Y")
]


@pytest.mark.parametrize(("strict", "status", "word"), [(True, 1, "Error"), (False, 0, "Warning")])
def test_a_named_analysis_that_comes_to_nothing(tmp_path, capsys, strict, status, word):
    base = SMALL.edit("conventions", strict=strict)
    unfit = base.edit(swaption_vols=VOLS).edit("rates", calibrate=True, sigma=5e-4, fixed=["sigma"])
    assert run(unfit, tmp_path, "calibration") == status
    assert f"{word}: calibration failed" in capsys.readouterr().err
    assert run(base.edit("counterparties", "CPTY", hazard_rate=None), tmp_path, "xva") == status
    assert f"{word}: xva gave no figure" in capsys.readouterr().err
