"""The list of published and peer figures, and the command and page that show it."""

import json
import math
from functools import cache

import pandas as pd
import pytest

from engine.analyses.capital import parameters
from engine.cli import main
from engine.runtime.cache import computed
from engine.runtime.locations import APP_ROOT
from engine.validation import checks, instruments
from engine.validation.cases import PUBLISHED, Group, Source
from engine.validation.inventory import STATUSES
from tests.support import quantlib_figures
from tests.support.apps import run

# So that a case cannot go missing unseen: the fewest cases and errata of each group.
SIZES = {
    "pricing": (50, 0),
    "books": (87, 0),
    "adjustments": (4, 0),
    "wrong-way": (19, 12),
    "ead": (58, 0),
    "irb": (30, 0),
    "credit": (29, 3),
    "portfolio": (85, 35),
    "vine": (24, 0),
    "ftd": (46, 5),
}
SOURCE = Source(PUBLISHED, "A book")


@cache
def validated(group):
    return checks.validate([group])


@pytest.mark.parametrize("group", checks.GROUPS)
def test_every_case_passes(group):
    cases, errata, _ = validated(group).values()
    assert cases[cases.verdict != "pass"].to_dict("records") == []
    assert len(cases) >= SIZES[group][0]
    assert len(errata) >= SIZES[group][1]
    assert not cases.duplicated(["source", "figure"]).any()
    gaps = (errata.printed / errata.computed - 1).abs().dropna()
    assert (gaps > 0.002).all()  # Else it is no erratum.


def test_every_item_of_the_papers_is_listed_and_borne_out():
    items = validated("credit")["papers"]
    assert list(items.groupby("source", sort=False).size()) == [40, 31, 13, 7, 22]
    assert not items.duplicated(["source", "item"]).any()
    assert set(items.status) == set(STATUSES) and all(items.reason)
    groups = [validated(name) for name in ("wrong-way", "ead", "credit", "portfolio", "ftd")]
    cases, errata = (pd.concat(each[name] for each in groups) for name in ("validation", "errata"))
    evidence = {"reproduced": cases, "corrected": errata[errata.status == "erratum"]}
    for row in items[(items.check != "") | (items.status == "corrected")].itertuples():
        found = evidence.get(row.status, pd.concat([cases, errata]))
        found = found[(found.source == row.source) | (found.source == "A separate script")]
        assert row.check and found.figure.str.startswith(row.check).any(), row


def test_quantlib_still_gives_the_stored_figures():
    stored = json.loads(instruments.STORED.read_text("utf-8"))
    figures = quantlib_figures.figures()
    assert set(stored) == {"source", *figures}
    for name, theirs in figures.items():
        assert stored[name] == pytest.approx(theirs, rel=1e-8), name


def test_nothing_comes_from_the_cache():
    validated("pricing")
    before = computed.total()
    checks.validate(["pricing"])
    assert computed.total() > before


def test_a_wrong_parameter_fails_the_command(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(parameters, "ALPHA", 1.41)
    assert main(["validate", "--only", "ead", "--out", str(tmp_path)]) == 1
    failed = [line for line in capsys.readouterr().out.splitlines() if line.startswith("  FAIL")]
    assert any("SA-CCR 1: EAD" in line for line in failed)
    assert (pd.read_csv(tmp_path / "validation.csv").verdict == "FAIL").sum() == len(failed)


def flawed():
    yield SOURCE.digits("Right", "1.25", 1.254)
    yield SOURCE.digits("Rounds otherwise", "1.25", 1.256)
    yield SOURCE.relative("Not a number", 1, math.nan, 0.5)
    yield SOURCE.erratum("Misprinted", 2, 1, "A slip.")
    raise KeyError("gone")


def test_a_group_that_breaks_fails_and_the_others_still_run(monkeypatch):
    monkeypatch.setitem(checks.GROUPS, "flawed", Group("Flawed", flawed))
    cases = checks.validate(["flawed", "irb"])["validation"]
    assert list(cases.verdict[:5]) == ["pass", "FAIL", "FAIL", "FAIL", "pass"]
    assert "KeyError" in cases.figure[3]


def test_an_unknown_group_is_refused_by_name(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["validate", "--only", "fva"])
    assert "'fva'" in capsys.readouterr().err


def test_the_manual_names_every_group_and_column():
    manual = (APP_ROOT / "docs" / "validation.md").read_text("utf-8")
    tables = validated("credit")
    names = {*checks.GROUPS, *tables, *(column for table in tables.values() for column in table)}
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_page_shows_failures_first_and_errata_apart(open_page, monkeypatch):
    for name in set(checks.GROUPS) - {"credit"}:
        monkeypatch.delitem(checks.GROUPS, name)
    app, count = open_page("validation.py"), len(validated("credit")["validation"])
    assert (app.metric[0].value, len(app.error)) == (f"{count} of {count}", 0)

    monkeypatch.setitem(checks.GROUPS, "credit", Group("Flawed", flawed))
    assert run(app).metric[0].value == f"{count} of {count}"  # It is kept, until asked again.
    next(button for button in app.button if button.label == "Recompute").click()
    app.session_state.validation_view = "Every case"
    assert run(app).metric[0].value == "1 of 4"
    assert "3 cases failed" in app.error[0].value
    assert list(app.dataframe[0].value.verdict) == ["FAIL", "FAIL", "FAIL", "pass"]
    app.session_state.validation_view = "Errata"
    assert run(app).dataframe[0].value.to_numpy().tolist() == [["Misprinted", "2", "1"]]
    app.session_state.validation_view = "The papers"
    assert len(run(app).table) == 5
