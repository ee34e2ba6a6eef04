"""Credit curves against published figures, closed forms, simulation and QuantLib."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.optimize import minimize, minimize_scalar

import engine
from engine.analyses.credit import presets
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.published import published_figures
from engine.files.uploads import read_uploads
from engine.models import migration
from engine.models.asset_paths import simulate
from engine.models.structural import Firm, Leland, firm_from_equity
from engine.runtime.locations import APP_ROOT
from engine.scenario.scenario import build
from tests.support import books

EXAMPLE = engine.load("credit-models")
FIRM = Firm(assets=100, volatility=0.25, rate=0.05, face=80)
MERTON = {"model": "merton", "face": 80, "maturity_years": 5}
ASSETS = {"assets": 100, "asset_volatility": 0.25}
PAPER_MATRIX = [[0.95, 0.03, 0.02], [0.15, 0.70, 0.15], [0, 0, 1]]


def scenario(credit=None, **tables):
    heading = {"valuation_date": books.TODAY, "currency": "EUR", "credit": credit or {}}
    return build(heading, tables)


def model(**row):
    return scenario(credit_models=[{"name": "M"} | row])


def figures(tables, name="M"):
    return tables["credit_figures"].query("name == @name").set_index("figure")["value"]


def at(tables, time):
    return tables["credit_curves"].query("time == @time").iloc[0]


def moves(matrix, states=("A", "B", "D")):
    return [
        {"from_rating": start, "to_rating": end, "probability": value}
        for start, row in zip(states, matrix, strict=False)
        for end, value in zip(states, row, strict=True)
    ]


def bonds(spreads, timing=None, **terms):
    rows = [{"issuer": "X", "tenor": t, "bond_spread": s} | terms for t, s in spreads.items()]
    row = {"name": "M", "model": "bonds", "issuer": "X", "recovery_timing": timing}
    return scenario(bond_yields=rows, credit_models=[row])


def refused(make):
    with pytest.raises(engine.InputError) as error:
        engine.credit(make())
    return str(error.value)


def test_mertons_curve_has_its_own_spread_at_its_maturity():
    tables = engine.credit(EXAMPLE)
    assert at(tables, 5).bond_spread == pytest.approx(figures(tables, "Merton firm")["spread"])


def test_the_papers_figures_and_its_erratum():
    table = published_figures().set_index("figure")
    agreed = table[table["remark"] == ""]
    daily = agreed[agreed["printed"].between(0.02, 0.066)]  # Rates a day, printed to four places.
    assert daily["computed"].to_numpy() == pytest.approx(daily["printed"], abs=5e-5)
    agreed = agreed.drop(daily.index)
    assert (len(daily), len(agreed)) == (8, 16)
    assert agreed["computed"].to_numpy() == pytest.approx(agreed["printed"], rel=2e-4)
    pds = agreed[agreed.index.str.startswith("Table 5")]
    assert pds["computed"].to_numpy() == pytest.approx(pds["printed"], abs=1e-4)
    assert table["computed"].iloc[-2] == pytest.approx(8.336932, abs=5e-7)
    assert table["computed"].iloc[-1] == pytest.approx(0.6471, abs=5e-5)
    assert "Erratum" in table["remark"].iloc[0]
    assert table["printed"].iloc[0] < table["computed"].iloc[0] - 5


@settings(max_examples=40)
@given(st.floats(0.01, 100), st.floats(0.05, 3), st.floats(0.1, 30), st.floats(-0.02, 0.2))
def test_assets_solved_from_equity_give_that_equity_back(equity, volatility, years, rate):
    firm = firm_from_equity(equity, volatility, 1.0, years, rate)
    growth = math.exp(rate * years)
    payoff, deviation = ql.PlainVanillaPayoff(ql.Option.Call, 1.0), firm.volatility * years**0.5
    call = ql.BlackCalculator(payoff, firm.assets * growth, deviation, 1 / growth)
    assert call.value() == pytest.approx(equity, rel=1e-8)
    assert call.elasticity(firm.assets) * firm.volatility == pytest.approx(volatility, rel=1e-7)


def test_a_merton_row_from_equity():
    found = figures(engine.credit(model(**MERTON, equity=42.466927, equity_volatility=0.512101)))
    assert (found.assets, found.asset_volatility) == pytest.approx((100, 0.25), rel=2e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"barrier": 1e-9},
        {"barrier": 1e-9, "growth": None},
        {"barrier": 1e-9, "growth": None, "rate_volatility": 1e-12, "rate_correlation": 0.5},
    ],
)
def test_barrier_models_reduce_to_merton(terms):
    t = np.array([0.1, 1, 5, 30])
    debt, merton = replace(FIRM, **terms).debt(t), FIRM.debt(t)
    assert debt.value == pytest.approx(merton.value, rel=1e-9)
    assert debt.default == pytest.approx(merton.default, rel=1e-9)


def test_black_cox_debt_is_the_assets_less_quantlibs_down_and_out_call():
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2026)
    days = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, days)),
    )
    payoff, expiry = ql.PlainVanillaPayoff(ql.Option.Call, 80), ql.EuropeanExercise(today + 1825)
    shares = ql.BarrierOption(ql.Barrier.DownOut, 60, 0, payoff, expiry)
    shares.setPricingEngine(ql.AnalyticBarrierEngine(process))
    assert replace(FIRM, barrier=60).debt(5).value == pytest.approx(100 - shares.NPV(), rel=1e-12)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"barrier": 70, "growth": 0.08},
        {"barrier": 64, "growth": None, "rate_volatility": 0.04, "rate_correlation": -0.6},
        {"barrier": 64, "growth": None, "rate_volatility": 0.04, "rate_correlation": 0.6},
    ],
)
def test_formulas_agree_with_risk_neutral_simulation(terms):
    costs = {"maturity_recovery": 0.8, "barrier_recovery": 0.5, "rate_mean_reversion": 0.15}
    firm = replace(FIRM, **costs, **terms)
    run, debt = simulate(firm, 5, 60_000, 60, seed=1), firm.debt(5)
    for name in ("value", "default", "touch"):
        draws = getattr(run, name)
        error = draws.std() / len(draws) ** 0.5
        assert books.within_errors(draws.mean(), error, getattr(debt, name), 3.5)


def test_leland_against_a_search_and_his_own_default_times():
    firm = Leland(assets=80, volatility=0.3, rate=0.04, tax_rate=0.2, bankruptcy_cost=0.3)
    best = minimize_scalar(lambda c: -firm.firm_value(c), bounds=(0, 8), options={"xatol": 1e-9})
    assert firm.best_coupon == pytest.approx(best.x, rel=1e-6)
    touch = firm.as_firm(3.0).debt
    price = quad(lambda t: 0.04 * math.exp(-0.04 * t) * touch(t).touch, 0, np.inf)[0]
    assert firm.default_price(3.0) == pytest.approx(price, rel=1e-7)


def test_a_firm_below_its_face_value_keeps_its_own_debts_probability():
    tables = engine.credit(model(**MERTON, assets=70, asset_volatility=0.25))
    assert at(tables, 5).default_probability == pytest.approx(figures(tables).default_probability)
    assert "Survival cannot rise" in " ".join(tables["credit_notes"]["note"])


@pytest.mark.parametrize(
    ("timing", "price"),
    [
        ("maturity", math.exp(-0.25) * (0.4 + 0.6 * math.exp(-0.15))),
        ("default", math.exp(-0.4) + 0.4 * 0.03 / 0.08 * (1 - math.exp(-0.4))),
        ("market-value", math.exp(-5 * (0.05 + 0.6 * 0.03))),
    ],
)
def test_each_recovery_under_a_constant_intensity_and_back(timing, price):
    row = at(engine.credit(model(model="constant", hazard_rate=0.03, recovery_timing=timing)), 5)
    assert row.bond_price == pytest.approx(price, rel=1e-12)
    solved = engine.credit(bonds({"1825D": row.bond_spread}, timing))["bond_curves"]
    assert solved["hazard_rate"].item() == pytest.approx(0.03, rel=1e-10)


def test_a_cds_with_its_loss_at_maturity_costs_less_by_the_discounting():
    row = at(engine.credit(model(model="constant", hazard_rate=0.03)), 5)
    t = 1826 / 365
    at_default = 0.03 / 0.08 * (1 - math.exp(-0.08 * t))
    at_maturity = math.exp(-0.05 * t) * (1 - math.exp(-0.03 * t))
    assert row.cds_spread_at_maturity / row.cds_spread == pytest.approx(at_maturity / at_default)
    assert row.cds_spread == pytest.approx(0.018 * 360 / 365 * (1 + 0.05 / 8), rel=2e-4)


@pytest.mark.parametrize(("timing", "share"), [("maturity", 1), ("market-value", 0.6)])
def test_stochastic_intensity_against_its_riccati_equations(timing, share):
    terms = {"mean_reversion": 0.3, "long_run_hazard": 0.08, "hazard_volatility": 0.4}
    row = at(
        engine.credit(model(model="cir", hazard_rate=0.02, recovery_timing=timing, **terms)), 5
    )

    def slopes(_, y):
        return [0.3 * 0.08 * y[1], share - 0.3 * y[1] - 0.08 * y[1] ** 2]

    a, b = solve_ivp(slopes, (0, 5), [0, 0], rtol=1e-11, atol=1e-13).y[:, -1]
    found = row.survival if share == 1 else row.bond_price / row.riskless_price
    assert found == pytest.approx(math.exp(-a - 0.02 * b), rel=1e-9)


def test_252_day_rates_against_quantlib():
    rows = [{"issuer": "X", "tenor": date(2028, 1, 3), "risky_rate": 0.15, "riskless_rate": 0.13}]
    rows.append(rows[0] | {"tenor": "3Y", "business_days": 756})
    quoted = scenario(bond_yields=[row | {"basis": "exponential-252"} for row in rows])
    rate = ql.InterestRate(0.15, ql.Business252(ql.Brazil()), ql.Compounded, ql.Annual)
    wanted = [rate.discountFactor(ql.Date(15, 1, 2026), ql.Date(3, 1, 2028)), 1.15**-3]
    assert engine.credit(quoted)["bond_curves"]["bond_price"].tolist() == pytest.approx(wanted)


@pytest.mark.parametrize("timing", ["maturity", "default", "market-value"])
def test_inconsistent_spreads_name_the_pair(timing):
    message = refused(lambda: bonds({"5Y": 0.012, "1Y": 0.01, "3Y": 0.03}, timing))
    assert "bond_yields, row 2" in message
    assert "X at 5Y with that at 3Y: spread × maturity falls from 9.0082% to 6.0033%" in message


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: bonds({"10Y": 0.2}), "too high for X at 10Y: with 40% recovery"),
        (lambda: bonds({"1Y": -0.01}), "below the riskless rate"),
        (lambda: bonds({"1Y": 0.01, "12M": 0.01}), "is repeated"),
        (lambda: bonds({"1Y": 0.01}, risky_rate=0.05), "has a bond_spread too"),
        (lambda: model(**MERTON, assets=100), "asset_volatility: is blank, and merton needs it"),
        (lambda: model(**MERTON, **ASSETS, barrier=60), "does not apply"),
        (lambda: model(**MERTON, **ASSETS, equity=4, equity_volatility=1), "does not apply"),
        (lambda: model(**MERTON | {"model": "black-cox"}, **ASSETS, barrier=90), "above the face"),
        (
            lambda: model(**MERTON | {"model": "black-cox"}, **ASSETS | {"assets": 50}, barrier=60),
            "in default already",
        ),
        (
            lambda: model(model="leland", **ASSETS, tax_rate=0.3, bankruptcy_cost=0.5, rate=0),
            "no finite value",
        ),
        (lambda: model(model="cds", issuer="Q"), '"Q" is not in credit_spreads'),
        (lambda: model(model="rating", rating="A"), "transitions: is missing"),
        (
            lambda: scenario(transitions=moves([[0.9, 0.03, 0.02], [0, 1, 0]])),
            "A adds up to 95.00%",
        ),
        (
            lambda: scenario(transitions=moves([[1, 0, 0], [0, 1, 0], [0.5, 0, 0.5]])),
            "from default",
        ),
        (lambda: scenario(transitions=moves(PAPER_MATRIX[:1])), "moves to B, but no row"),
        (lambda: scenario(transitions=moves([[0.5, 0.5]] * 2, "AB")), "no default state"),
        (lambda: EXAMPLE.edit("credit", recovery=0.9), "too high for CCC at 1Y"),
    ],
)
def test_bad_input_gets_a_clear_message(make, words):
    assert words in refused(make)


def test_the_papers_matrix_with_its_own_state_names():
    tables = engine.credit(scenario(transitions=moves(PAPER_MATRIX, "123")))
    pds = tables["rating_pds"].query("time in (0.5, 5)")["historical_pd"].tolist()
    assert pds == pytest.approx([0.0094493, 0.1228296, 0.0812799, 0.4418019], abs=5e-8)
    assert set(tables["rating_diagnosis"]["passed"]) == {"yes"}
    assert tables["rating_repairs"].query("used == 'yes'")["method"].item() == "logarithm"


def test_a_matrix_that_spans_two_years():
    two = scenario(
        {"transition_years": 2}, transitions=moves(np.linalg.matrix_power(PAPER_MATRIX, 2))
    )
    pds = engine.credit(two)["rating_pds"].query("time == 1")["historical_pd"]
    assert pds.tolist() == pytest.approx([0.02, 0.15])


@pytest.mark.parametrize(
    ("keys", "last", "row"),
    [
        ({}, 0.2, [0.75, 0.125, 0.125]),
        ({"not_rated": "non-default"}, 0.2, [0.6 * 0.9 / 0.7, 0.09 / 0.7, 0.1]),
        ({"not_rated": "stay"}, 0.2, [0.8, 0.1, 0.1]),
        ({"unbalanced_rows": "rescale"}, 0, [0.75, 0.125, 0.125]),
        ({"unbalanced_rows": "stay"}, 0, [0.8, 0.1, 0.1]),
    ],
)
def test_withdrawn_ratings_and_rows_that_do_not_add_up(keys, last, row):
    given = moves([[0.6, 0.1, 0.1, last], [0.1, 0.8, 0.1, 0]], ("A", "B", "D", "NR"))
    tables = engine.credit(scenario(keys, transitions=given))
    assert tables["rating_generator"]["probability"][:3].tolist() == pytest.approx(row)
    assert len(tables["credit_notes"]) >= 1


@pytest.mark.parametrize("repair", migration.REPAIRS)
def test_each_repair_gives_a_generator_at_the_reported_distance(repair):
    tables = engine.credit(EXAMPLE.edit(credit={"repair": repair}, rating_spreads=[]))
    matrix, rates = (
        tables["rating_generator"][c].to_numpy().reshape(8, 8) for c in ("probability", "generator")
    )
    assert migration.off_diagonal(rates).min() >= 0
    assert rates.sum(axis=1) == pytest.approx(0, abs=1e-14)
    used = tables["rating_repairs"].query("used == 'yes'").iloc[0]
    assert (used.method, used.largest_error) == (repair, np.abs(expm(rates) - matrix).max())
    assert used.largest_error < (0.02 if repair == "one-jump" else 2e-4)
    assert "AAA → D" in tables["rating_diagnosis"]["finding"].iloc[-1]


def test_the_projection_is_the_nearest_generator():
    log = np.zeros((5, 5))
    log[0] = -0.3, 0.35, 0.01, -0.08, 0.02
    nearest = minimize(
        lambda x: np.sum((np.append(-x.sum(), x) - log[0]) ** 2), np.ones(4), bounds=[(0, 1)] * 4
    )
    assert migration.repaired(log, "projection")[0, 1:] == pytest.approx(nearest.x, abs=1e-5)


def test_a_matrix_with_no_logarithm():
    tables = engine.credit(scenario(transitions=moves([[0.2, 0.7, 0.1], [0.7, 0.2, 0.1]])))
    assert tables["rating_generator"]["logarithm"].isna().all()
    assert tables["rating_repairs"]["method"].tolist() == ["one-jump"]
    assert "no real logarithm" in tables["credit_notes"]["note"].item()


def test_risk_premia_are_recovered_and_reprice_the_spreads():
    rates = migration.logarithm(np.array(PAPER_MATRIX))
    first = expm(np.diag([3, 1.5, 1]) @ rates)
    chains = {1: first, 4: first @ expm(3 * np.diag([2, 0.8, 1]) @ rates)}
    spreads = [
        {"rating": rating, "tenor": f"{t}Y", "spread": -math.log(1 - 0.6 * chain[row, -1]) / t}
        for t, chain in chains.items()
        for row, rating in enumerate("AB")
    ]
    row = {"name": "M", "model": "rating", "rating": "B"}
    quoted = scenario(transitions=moves(PAPER_MATRIX), rating_spreads=spreads, credit_models=[row])
    tables = engine.credit(quoted)
    assert tables["rating_premia"]["risk_premium"].tolist() == pytest.approx([3, 1.5, 2, 0.8])
    assert at(tables, 4).bond_spread == pytest.approx(spreads[-1]["spread"])
    spreads[2]["spread"] = spreads[0]["spread"] / 3.9  # Consistent, but below migration alone.
    notes = engine.credit(quoted.edit(rating_spreads=spreads))["credit_notes"]["note"]
    assert "No risk premia give every spread" in " ".join(notes)
    spreads[2]["spread"] = 0.001
    assert "A at 4Y with that at 1Y" in refused(lambda: quoted.edit(rating_spreads=spreads))


def test_quoted_names_with_no_trades_and_no_curve():
    quotes = [
        {"name": name, "tenor": tenor, "spread": spread * size}
        for name, size in (("P", 1), ("Q", 0))
        for tenor, spread in (("5Y", 0.02), ("1Y", 0.01))
    ]
    row = {"name": "M", "model": "cds", "issuer": "P"}
    tables = engine.credit(scenario(credit_spreads=quotes, credit_models=[row]))
    curves = tables["cds_curves"]
    assert curves["repriced_spread"].tolist() == pytest.approx([0.01, 0.02, 0, 0])
    assert curves["survival"].tolist()[2:] == [1, 1]
    assert at(tables, 5).cds_spread == pytest.approx(0.02)
    assert tables["credit_notes"]["subject"].tolist() == ["credit.rate", "credit_spreads"]


def test_every_curve_serves_a_counterparty():
    book = books.scenario(paths=100)
    shown = presets.with_presets(book)
    curves = engine.credit(shown)["credit_curves"]
    for row in shown.credit_models:
        wanted = curves.query("name == @row.name")
        curve = CreditCurves(presets.give(book, row, "CPTY")).curve("CPTY")
        assert curve.survival(wanted["time"].to_numpy()) == pytest.approx(wanted["survival"])
        assert curve.recovery == 0.4
    doubled = presets.give(book, replace(presets.templates()["constant"], hazard_rate=0.04), "CPTY")
    flat = book.edit("counterparties", "CPTY", hazard_rate=0.04)
    cvas = [engine.xva(each)["xva"]["cva"].item() for each in (doubled, flat, book)]
    assert cvas[0] == cvas[1] > 1.5 * cvas[2]
    slip = presets.adopt(book, row).edit("counterparties", "CPTY", credit_model="Merton frm")
    with pytest.raises(engine.InputError, match="use Merton firm"):
        CreditCurves(slip).curve("CPTY")


def test_inputs_survive_saving_and_results_are_described(tmp_path):
    rated = [row for row in EXAMPLE.transitions if row.to_rating != "NR"]
    for saved in (EXAMPLE, EXAMPLE.edit(transitions=rated)):
        engine.save(saved, tmp_path / "saved.zip")
        assert engine.load(tmp_path / "saved.zip") == saved
    full, empty = engine.credit(EXAMPLE), engine.credit(scenario())
    manual = (APP_ROOT / "docs" / "credit.md").read_text(encoding="utf-8")
    for name, table in full.items():
        assert table.dtypes.to_dict() == empty[name].dtypes.to_dict()
    names = {*full, *full["credit_figures"]["figure"], *(c for t in full.values() for c in t)}
    assert [name for name in names if f"`{name}`" not in manual] == []


def upload(text, answers=None, name="matrix.csv"):
    data = text if isinstance(text, bytes) else text.encode()
    return read_uploads({name: data}, scenario(), answers or {}).scenario


@pytest.mark.parametrize(
    "text",
    [
        "from,A,B,D\nA,0.95,0.03,0.02\nB,0.15,0.7,0.15\n",
        "One-year rates\n\n,A,B,D,Total\nA,95,3,2,100\nB,15,70,15,100\nSource: an agency\n",
        ",A,B,D\nA,95,3,2\n,(1.2),(0.3),(0.1)\n\nB,15,70,15\n,(1),(2),(3)\n",
        "Rating;A;B;D\nA;95,0;3,0;2,0\nB;15,0;70,0;15,0\n",
        "From/to,A (%),B (%),D (%)\nA,95%,3%,2%\nB,15%,70%,15%\n",
        "from,to,probability\nA,A,.95\nA,B,.03\nA,D,.02\nB,A,.15\nB,B,.7\nB,D,.15\n",
    ],
)
def test_matrices_as_people_write_them(text):
    assert upload(text).transitions == scenario(transitions=moves(PAPER_MATRIX[:2])).transitions


def test_a_workbook_with_text_numbers_and_its_matrix_twice(tmp_path):
    import xlsxwriter

    rows = [
        *(["Rating", "A", "\tB", "\tD", "\tN.R."], ["A", 76, "\t2.4", "\t1.6", 20]),
        *(["B", 13.5, "\t63", "\t13.5", 10], [], ["Rating", "\tA", "\tB", "\tD"]),
        *(["A", "\t95.1", "\t2.9", "\t2"], ["B", "\t15", "\t70", "\t15"]),
    ]
    with xlsxwriter.Workbook(tmp_path / "agency.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    loaded = upload((tmp_path / "agency.xlsx").read_bytes(), name="agency.xlsx")
    matrix = engine.credit(loaded)["rating_generator"]["probability"]
    assert matrix.tolist() == pytest.approx(np.ravel(PAPER_MATRIX))
    assert "was left out" in loaded.notes[0]


def test_different_matrices_are_asked_about_and_bad_ones_placed():
    two = ",A,D\nA,99,1\n\n,A,D\nA,90,10\n"
    assert "2 different transition matrices" in refused(lambda: upload(two))
    chosen = upload(two, {("matrix.csv", "matrix"): "the matrix at row 4"})
    assert chosen.transitions[1].probability == 0.1
    assert 'row 3, column probability: "x"' in refused(lambda: upload(",A,B,D\nA,99,0,1\nB,x,90,5"))
    assert "add up to about 812" in refused(lambda: upload(",A,D\nA,800,12"))
    assert "repeats a rating" in refused(lambda: upload(",A,D\nA,99,1\nA,98,2"))


def test_settings_that_were_set_aside_are_refused(tmp_path):
    saved = books.FIRST_RELEASE_SETTINGS + "\n[credit]\nrecovery = -1\n"
    (tmp_path / "scenario.toml").write_text(saved)
    (tmp_path / "credit_spreads.csv").write_text("name,tenor,spread\nA,1Y,100bp")
    opened = engine.load(tmp_path)
    with pytest.raises(engine.InputError, match=r"credit\.recovery"):
        engine.credit(opened)
