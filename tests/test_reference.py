"""The reference scenarios, whose figures come from ORE and from a separate simulation."""

import json

import numpy as np
import pytest

import engine
from tests.books import REFERENCE


def results(name):
    scenario = engine.load(REFERENCE / name)
    expected = json.loads((REFERENCE / name / "expected.json").read_text())
    return engine.exposure(scenario, compare=False) | engine.xva(scenario), expected


@pytest.mark.parametrize("name", ["single-swap", "six-swaps", "collateral"])
def test_reference(name):
    tables, expected = results(name)
    npv = dict(zip(tables["npv"].trade_id, tables["npv"].npv, strict=True))
    assert npv == pytest.approx(expected["npv"], abs=0.01)
    for netting_set, by_date in expected["profile"].items():
        ours = tables["exposure_profile"].set_index("netting_set").loc[netting_set]
        assert list(ours.date.dt.strftime("%Y-%m-%d")) == list(by_date)
        for column in ("discounted_ee", "discounted_ene", "pfe"):
            theirs = np.array([row[column] for row in by_date.values()])
            assert ours[column].to_numpy() == pytest.approx(theirs, abs=0.02 * theirs.max())
    xva = tables["xva"].set_index("netting_set")
    for netting_set, figures in expected["xva"].items():
        assert xva.loc[netting_set, ["cva", "dva"]].to_dict() == pytest.approx(figures, rel=0.015)


def test_a_wrong_way_model_is_not_passed_off_as_independent():
    tables, expected = results("wrong-way")
    wrong = tables["xva"].set_index("netting_set").loc["WRONG"]
    assert np.isnan([wrong.cva, wrong.bcva, tables["xva_total"].cva[0]]).all()
    assert wrong.cva_independent == pytest.approx(39124.72, rel=0.015)  # That of six-swaps.
    assert wrong.dva == pytest.approx(expected["xva"]["WRONG"]["dva"], rel=0.015)
    assert "wrong-way" in tables["xva_notes"].note[0]
