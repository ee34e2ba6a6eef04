"""The architecture page's recipes, run as they are written, and its map of the code."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.analyses.what_if import tickets
from engine.cli import main
from engine.report.results import available, compute
from engine.runtime.locations import APP_ROOT
from engine.trades import PRODUCTS
from tests.support import books, oracles

PAGE = (APP_ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
ANNUITY = books.trade(type="annuity", direction="long", maturity=date(2031, 1, 15), **books.PLAIN)


@pytest.fixture
def extended():
    for recipe in re.findall(r"```python\n(.*?)```", PAGE, re.S):
        exec(recipe, {"__name__": __name__})
    scenario = books.scenario([ANNUITY], paths=500)
    yield scenario.edit(
        capital={"stressed_volatility_factor": 1.5},
        vine={"netting_set": "NS", "ead": {"distribution": "exposure"}, "samples": 2000},
        pfe_limits=[{"counterparty": "CPTY", "limit": 1e6}],
        counterparties=[vars(row) | {"rating": "A", "pd": 0.01} for row in scenario.counterparties],
    )
    del PRODUCTS["annuity"], ANALYSES["notionals"]


def test_a_new_product_goes_through_every_analysis_of_a_book(extended):
    results = compute(extended, available(extended, on_request_too=True))
    assert not results.faults
    assert results.analyses.keys() >= {
        "exposure",
        "xva",
        "capital",
        "what_if",
        "sensitivities",
        "vine",
    }
    assert [name for name in results.analyses if results.failure(name)] == []
    curve, days = oracles.zero_curve(), [date(year, 1, 15) for year in range(2026, 2032)]
    coupons = np.diff([each.toordinal() for each in days]) / 365 * 0.03 * 1e7
    value = coupons @ [curve.discount(oracles.day(each)) for each in days[1:]]
    assert results.tables["npv"].npv[0] == pytest.approx(value)
    assert (results.tables["capital"].ead.dropna() > value).all()

    assert tickets.titles()["annuity"] == "Annuity"
    ticket = tickets.Ticket("NS", "annuity", "EUR", 1e6, "short", "5Y")
    assert tickets.with_ticket(extended, ticket).trades[-1].type == "annuity"


def test_a_new_product_and_analysis_reach_the_command_line_and_the_report(extended, tmp_path):
    engine.save(extended, saved := tmp_path / "book.zip")
    only = ["--only", "exposure,capital,notionals"]
    assert main(["run", str(saved), *only, "--out", str(tmp_path / "results")]) == 0
    assert pd.read_csv(tmp_path / "results" / "notionals.csv").notional.tolist() == [1e7]
    assert main(["report", str(saved), *only, "--out", str(tmp_path / "report.html")]) == 0
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "annuity" in report
    assert "Long and short trades are added together." in report


def test_every_file_and_function_that_the_page_names_exists():
    for name, path in re.findall(r"(?:`(\w+)` in )?`([\w./]+/\w+\.py)`", PAGE):
        found = (root / path for root in (APP_ROOT / "engine", APP_ROOT) if (root / path).exists())
        assert re.search(rf"(?m)^(def |class )?{name}", next(found).read_text("utf-8")), (
            name,
            path,
        )
