"""The saved example of format 2. It is never regenerated: it stands for those that users hold."""

import csv
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest

import engine
from engine.files.saving import scenario_files

SAVED = Path(__file__).parents[1] / "saved" / "format-2.zip"
VALUES_WHEN_SAVED = {
    "SOFR": -1224.04,
    "BASIS": -65548.37,
    "BERMUDAN": 11038.33,
    "RESET": -10722.14,
    "NDF": 8927.40,
    "FX-SWAP": 5966.00,
    "LEGS": 129679.64,
    "CDS": 42154.79,
}


def keys_of(settings, section=()):
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from keys_of(value, (*section, key))
        elif key != "format":
            yield (*section, key), value


def stated(name, data):
    """Each key or cell that a file fills in, with its value."""
    if name.endswith(".toml"):
        return dict(keys_of(tomllib.loads(data.decode())))
    rows = enumerate(csv.DictReader(data.decode("utf-8-sig").splitlines()))
    return {(number, column): cell for number, row in rows for column, cell in row.items() if cell}


def test_every_key_and_cell_is_read_and_kept():
    scenario = engine.load(SAVED)
    assert not scenario.notes  # Anything that was unused would have one.
    again = scenario_files(scenario)
    with ZipFile(SAVED) as saved:
        for name in saved.namelist():
            assert stated(name, saved.read(name)).items() <= stated(name, again[name]).items(), name


@pytest.mark.slow
def test_its_trades_keep_their_values():
    values = engine.exposure(engine.load(SAVED), compare=False)["npv"].set_index("trade_id")["npv"]
    assert values.to_dict() == pytest.approx(VALUES_WHEN_SAVED, abs=0.01)
