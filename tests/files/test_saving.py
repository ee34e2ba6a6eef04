from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine.files import frames
from engine.files.loading import examples, read_files
from engine.files.saving import result_csv, scenario_files
from engine.scenario.parts import TABLES
from tests.support import books

FORMAT_1 = Path(__file__).parents[1] / "saved" / "format-1.zip"
NAMES = st.sampled_from(["=1+1", "'=x", "A&B <b>", "[x](y)", 'a "b", c', "007", "NaN", "-", "日本"])
NAMES |= st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8)


@pytest.mark.slow
@given(NAMES, st.floats(-0.25, 1.5), st.floats(0.01, 1e15), st.floats(0, 10), st.floats(0, 1))
def test_save_and_reopen_changes_nothing(name, rate, amount, hazard_rate, recovery):
    trade = books.trade(trade_id=name, netting_set=name, rate=rate, notional=amount)
    terms = books.netting_set(netting_set=name, margined=True, variation_margin=-amount)
    scenario = books.scenario([trade | {"extra": (("desk", name),)}], [terms]).edit(name=name)
    scenario = scenario.edit("counterparties", "CPTY", hazard_rate=hazard_rate, recovery=recovery)
    assert read_files(scenario_files(scenario)) == scenario


@pytest.mark.parametrize("name", examples())
@pytest.mark.parametrize("target", ["saved.zip", "folder"])
def test_examples_survive_saving(name, target, tmp_path):
    engine.save(scenario := engine.load(name), tmp_path / target)
    assert engine.load(tmp_path / target) == scenario
    assert [path.name for path in tmp_path.iterdir()] == [target]


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("source", ["example-bank", "basel-swap", FORMAT_1])
def test_an_untouched_editor_changes_nothing(source, table):
    scenario = engine.load(source)
    assert frames.from_frame(scenario, table, frames.to_frame(scenario, table)) == scenario


def test_an_own_column_never_takes_the_place_of_a_blank_one():
    own = (("IA", "5000000"), ("threshold note", "see file"))
    scenario = books.scenario(sets=[books.netting_set(margined=True, extra=own)])
    assert read_files(scenario_files(scenario)) == scenario


def test_references_follow_a_rename():
    scenario = books.scenario()
    frame = frames.to_frame(scenario, "counterparties").assign(counterparty=["Them", "Us"])
    renamed = frames.from_frame(scenario, "counterparties", frame)
    renamed = renamed.edit("netting_sets", "NS", netting_set="New")
    assert (renamed.netting_sets[0].counterparty, renamed.xva.own_name) == ("Them", "Us")
    assert renamed.trades[0].netting_set == "New"


def test_saving_never_overwrites_a_folder(tmp_path):
    (tmp_path / "trades.csv").write_text("mine")
    with pytest.raises(FileExistsError):
        engine.save(books.scenario(), tmp_path)
    assert (tmp_path / "trades.csv").read_text() == "mine"


def test_results_hold_no_formula():
    table = pd.DataFrame({"name": ["=1+1", "plain"], "value": [-1.5, 0.1 + 0.2]})
    assert result_csv(table) == b"name,value\n'=1+1,-1.5\nplain,0.30000000000000004\n"


def test_a_scenario_saved_in_format_1_opens_whole():
    """The file must never be regenerated: it stands for those that users hold."""
    scenario = engine.load(FORMAT_1)
    assert (scenario.name, scenario.description) == (
        "Format 1",
        "Every key and column. Illustrative.",
    )
    assert (scenario.valuation_date, scenario.currency) == (date(2026, 1, 15), "USD")
    usd, eur = scenario.rates
    assert (usd.model, usd.a, usd.sigma, usd.interpolation) == (
        "hull-white",
        0.03,
        0.01,
        "linear-zero",
    )
    assert (eur.model, eur.k, eur.theta, eur.sigma, eur.r0) == ("vasicek", 0.1, 0.04, 0.012, 0.05)

    def row(record, columns):
        return tuple(getattr(record, column) for column in columns.split())

    simulation = row(scenario.simulation, "paths step seed quantile margin_period_flows")
    assert simulation == (2000, "1M", 7, 0.99, "paid")
    assert row(scenario.xva, "own_name integration first_to_default") == ("Our bank", "end", True)
    running, forward, fra = scenario.trades
    assert row(running, "trade_id current_fixing next_fixing extra") == (
        *("=RUNNING", 0.0385, 0.039, (("desk", "Zürich, rates"),)),
    )
    assert row(forward, "netting_set notional direction start maturity rate") == (
        *("CLIENT-ISDA", 1e7, "receiver", date(2026, 6, 17), date(2033, 9, 15), 0.041),
    )
    assert row(forward, "fixed_frequency float_frequency day_count float_day_count calendar") == (
        *("12M", "6M", "30/360", "ACT/360", "US+UK"),
    )
    assert row(forward, "spread stub end_of_month fixing_lag") == (0.0025, "long_front", False, 2)
    assert fra.type == "fra"
    terms = scenario.netting_sets[0]
    assert row(terms, "netting margined threshold mta rounding") == (True, True, 25e4, 5e4, 1e4)
    assert row(terms, "independent_amount variation_margin mpor_days posted_by") == (
        *(-2e4, 1e5, 10, "counterparty"),
    )
    party = scenario.counterparties[1]
    assert row(party, "rating sector recovery hazard_rate") == ("BBB", "industrial", 0.4, 1.5)
    assert row(party, "pd lgd wrong_way_model wrong_way_parameter") == (0.01, 0.45, "gaussian", 0.5)
    assert [row(quote, "tenor kind rate") for quote in scenario.curves] == [
        ("3M", "deposit", 0.037),
        (date(2027, 1, 15), "zero", 0.036),
        ("5Y", "par_bond", 0.0365),
        ("10Y", "swap", 0.0395),
    ]
    assert scenario.curves[1].compounding == "annual"
    assert row(scenario.curves[3], "day_count frequency calendar") == ("ACT/360", "12M", "US-bond")


def early_save(**more):
    """As the first release wrote a scenario with parts that it carried unread."""
    files = scenario_files(books.scenario())
    files["scenario.toml"] += b"\n[calibration]\nmine = 1\n\n[ftd]\ntheta = -8\n"
    return files | {f"{table}.csv": data for table, data in more.items()}


def test_an_early_save_opens_whole_though_its_carried_parts_cannot_be_read():
    files = early_save(basket=b"name,intensity,recovery\nA,high,0.4\n")
    scenario = read_files(files)
    assert engine.xva(scenario)["xva"].equals(engine.xva(books.scenario())["xva"])
    assert scenario_files(scenario.edit(name="Untitled")) == files
    with pytest.raises(engine.InputError, match='"high" is not a number'):
        engine.ftd(scenario)
    with pytest.raises(engine.InputError):  # What someone typed is held to today's checks.
        read_files(files | {"scenario.toml": b"# Mine\n" + files["scenario.toml"]})


def test_an_early_saves_own_column_survives_its_name_being_taken():
    names = b"counterparty,recovery,hazard_rate,credit models\nCPTY,0.4,0.02,A\nBANK,0.3,0.01,\n"
    files = early_save(counterparties=names)
    files["scenario.toml"] = files["scenario.toml"].replace(b"repair_correlations = false\n", b"")
    files["scenario.toml"] = files["scenario.toml"].replace(b"format = 2", b"format = 1")
    assert read_files(files).counterparties[0].extra == (("own_creditmodels", "A"),)


def test_a_slip_typed_into_a_later_save_is_refused_and_not_set_aside_as_an_own_column():
    files = scenario_files(books.scenario([books.trade(final_notional=123.0)]))
    files["trades.csv"] = files["trades.csv"].replace(b",123", b",-123")
    with pytest.raises(engine.InputError, match="row 2, column final_notional"):
        read_files(files)


def test_typed_settings_in_a_saves_layout_are_no_save():
    typed = b'format = 1\nvaluation_date = 2026-01-15\ncurrency = "EUR"\n\n[ftd]\ntheta = -8\n'
    with pytest.raises(engine.InputError, match=r"ftd\.theta"):
        read_files({"scenario.toml": typed})
