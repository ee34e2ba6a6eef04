"""Capital on simulated trades: IMM, the advanced charge and SA-CVA's sensitivities."""

import math
from datetime import date
from statistics import NormalDist

import numpy as np
import pytest

import engine
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.imm import discounted_areas
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.capital.spread_var import PastMoves
from engine.analyses.capital.spreads import protection_deltas
from engine.analyses.capital.workings import LINES
from engine.analyses.exposure.measures import effective_ee, time_weights
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.market.curves import flat_curve
from engine.runtime.cache import computed
from engine.scenario.capital.rows import SpreadObservation
from engine.trades.regulatory import years_until
from tests.support import books
from tests.support.capital_books import (
    STRESS,
    assert_worked_lines_hold,
    book,
    details,
    ead,
    notes,
    position,
)

approx = pytest.approx
Z = NormalDist().inv_cdf(0.99)


def swaps(trades=None, sets=None, **more):
    scenario = books.on_grid(books.scenario(trades, sets, paths=500, **more))
    return scenario.edit("capital", **STRESS).edit(
        "counterparties", "CPTY", rating="BBB", sector="energy"
    )


def swap(**terms):
    return books.trade(**books.PLAIN) | terms


def total_cva(scenario):
    return engine.xva(scenario)["xva_total"].cva[0]


def history(names, days=800, volatility=0.02):
    """Daily moves, three times as wide between the 100th and the 350th day."""
    dates = np.busday_offset(books.TODAY, np.arange(-days, 1)).tolist()
    scale = np.where((np.arange(days) >= 100) & (np.arange(days) < 350), 3, 1) * volatility
    moves = np.random.default_rng(3).normal(size=days) * scale
    levels = 0.01 * np.cumprod([1, *(1 + moves)])
    rows = [
        {"date": day, "name": name, "spread": level}
        for name in names
        for day, level in zip(dates, levels, strict=True)
    ]
    return rows, moves


@pytest.fixture(scope="module")
def tables():
    return engine.capital(swaps())


def test_eepe_weights_each_date_by_its_step():
    times, ee = np.array([0, 0.25, 1]), np.array([0.0, 10, 20])
    assert time_weights(times, 1.0) @ effective_ee(ee[:, None]) == approx(17.5)
    assert discounted_areas(times, ee, np.ones(3)) == approx((17.5, 0))


def test_effective_maturity_splits_a_step_across_the_first_year():
    times, ee = np.array([0, 0.8, 1.6, 2.4]), np.array([12.0, 10, 20, 5])
    assert discounted_areas(times, ee, np.ones(4)) == approx((9.6 + 4, 12 + 4))


def test_imm_is_alpha_times_each_netting_sets_own_eepe():
    trades = [swap(), swap(trade_id="U", netting_set="CSA", direction="receiver")]
    scenario = swaps(
        trades, [books.netting_set(), books.netting_set(netting_set="CSA", margined=True)]
    )
    summary = engine.exposure(scenario, compare=False)["exposure_summary"]
    found = engine.capital(scenario)["ead"].query("method == 'imm'")
    assert list(found.ead) == approx(list(1.4 * summary.eepe))
    assert list(found.ead_se) == approx(list(1.4 * summary.eepe_se))


def test_imm_takes_each_trade_without_netting_as_a_set_of_its_own():
    trades = [
        swap(),
        swap(trade_id="U", rate=0.05, direction="receiver", maturity=date(2026, 7, 15)),
    ]
    gross = swaps(trades, [books.netting_set(netting=False)])
    assert ead(gross, "imm") == approx(
        sum(ead(swaps([trade]), "imm") for trade in trades), rel=0.02
    )


def test_imm_keeps_to_the_floor_on_the_margin_period():
    short, usual = (swaps(sets=[books.netting_set(margined=True, mpor_days=d)]) for d in (2, 10))
    assert ead(short, "imm") == ead(usual, "imm")


def test_imm_leaves_out_a_posting_that_is_segregated():
    plain = swaps(sets=[books.netting_set(margined=True)])
    posted = plain.edit("netting_sets", "NS", independent_amount=-1e6)
    assert ead(posted, "imm") > 1e6
    assert ead(posted.edit("netting_sets", "NS", posted_segregated=True), "imm") == ead(
        plain, "imm"
    )


def test_the_stressed_calibration_is_the_model_with_its_volatility_raised(tables):
    found = tables["imm_netting_sets"].set_index("calibration").ead
    assert found["stressed"] == approx(ead(swaps().edit("rates", sigma=0.015), "imm"))
    used = tables["capital"].set_index("regime")
    assert used.ead["basel-2-imm"] == found["current"] < found["stressed"] == used.ead["final-imm"]
    calm = Assessment.of(swaps().edit("capital", stressed_volatility_factor=0.5))
    assert calm.stack(REGIMES["final-imm"])["calibration"] == "current"


def test_a_simulated_swap_is_the_position_that_a_user_would_write():
    scenario = swaps([swap(maturity=date(2031, 1, 15), start=date(2027, 1, 15))])
    value = engine.exposure(scenario, compare=False)["npv"].npv[0]
    twin = book([position(notional=1e7, mtm=value, maturity_years=5, start_years=1)])
    for method in ("cem", "sa-ccr"):
        assert ead(scenario, method) == approx(ead(twin, method))


def test_years_run_by_anniversaries():
    assert years_until(date(2024, 2, 29), date(2029, 2, 28)) == 5
    assert years_until(date(2023, 12, 1), date(2028, 12, 2)) == 5 + 1 / 365
    assert years_until(date(2023, 12, 1), date(2020, 1, 1)) == 0


def test_a_swaps_legs_in_the_standardised_method():
    flat = [{"tenor": "10Y", "kind": "zero", "rate": 0.03}]
    rows = details(swaps(curves=flat), "sm")["trades"].set_index("hedging_set").risk_position
    times = np.arange(1, 11)
    values = np.exp(-0.03 * times) * (0.03 + (times == 10))
    assert rows["EUR rates, over 5y"] == approx(-1e7 * values @ times / values.sum(), rel=1e-3)
    assert rows["EUR rates, up to 1y"] == approx(1e7 * 181 / 365)


def test_an_fra_lasts_until_it_settles_and_a_matured_trade_adds_nothing():
    fra = swap(type="fra", start=date(2026, 7, 15), maturity=date(2027, 1, 15))
    dead = swap(trade_id="OLD", start=date(2020, 1, 15), maturity=date(2025, 1, 15))
    rows = details(swaps([fra, dead]), "sa-ccr")["trades"]
    start = 181 / 365
    expected = 1e7 * (math.exp(-0.05 * start) - math.exp(-0.05)) / 0.05 * math.sqrt(start)
    assert list(rows.effective_notional) == approx([expected, 0])


def test_the_advanced_charge_on_one_name_with_stated_volatilities(tables):
    rows = tables["advanced_cva"].set_index("calibration")
    profile = engine.exposure(swaps(), compare=False)["exposure_profile"]
    t = profile.time.to_numpy()
    logs = np.interp(t, [0, 1, 5, 10, 30], [0, 0.02, 0.135, 0.31, 1.035])
    y = profile.ee.to_numpy() * np.exp(-logs)

    def cva(spread):
        return 0.6 * -np.diff(np.exp(-spread * t / 0.6)) @ (y[1:] + y[:-1]) / 2

    spread = 0.012 * 360 / 365 * (1 + 0.03 / 8)  # Paid quarterly in arrears, on ACT/360.
    assert rows.regulatory_cva["current"] == approx(cva(spread), rel=1e-3)
    assert rows.spread_risk["current"] == approx(
        (cva(1.001 * spread) - cva(spread)) / 1e-3, rel=2e-3
    )
    found = tables["cva_capital"].set_index("method").capital["advanced-2011"]
    assert found == approx(3 * Z * 0.2 * (rows.spread_risk @ [0.5, 1.0]))


def test_the_advanced_charge_rests_on_the_regulatory_cva_that_xva_reports(tables):
    reported = engine.xva(swaps())["xva_methods"].query("method == 'regulatory'").value.sum()
    assert tables["advanced_cva"].regulatory_cva[0] == approx(reported)


def test_the_advanced_charge_from_a_history_finds_the_stressed_year():
    rows, moves = history(["CPTY"])
    charge = Assessment.of(swaps().edit(spread_history=rows)).charge("advanced-2011", "imm")
    risks, scaled = charge.tables["advanced_cva"].spread_risk, math.sqrt(10) * moves
    assert charge.terms["var"] == approx(risks[0] * np.quantile(scaled[-261:], 0.99))
    worst = max(np.quantile(scaled[first : first + 261], 0.99) for first in range(540))
    assert charge.terms["stressed_var"] == approx(risks[1] * worst, rel=1e-3)


def test_a_short_or_stale_history_is_remarked_on():
    said = notes(swaps().edit(spread_history=history(["CPTY"], 300)[0][:-60]))
    assert "under three years" in said and "rests on old moves" in said


def test_weekly_moves_are_scaled_by_their_length_and_the_future_is_unused():
    days = date(2026, 1, 1), date(2026, 1, 8), date(2026, 2, 2)
    rows = tuple(
        SpreadObservation(date=d, name="A", spread=s)
        for d, s in zip(days, (0.01, 0.011, 1), strict=True)
    )
    assert PastMoves.of(rows, ["A"], books.TODAY).moves.ravel() == approx([0.1 * math.sqrt(2)])


@pytest.mark.parametrize(
    ("change", "method", "said"),
    [
        (lambda s: s.edit(capital=None), "advanced-2011", "stressed_volatility_factor"),
        (lambda s: s.edit("capital", spread_volatility=None), "advanced-2011", "spread_volatility"),
        (
            lambda s: s.edit("capital", spread_volatility=None).edit(
                spread_history=history(["X"], 5)[0]
            ),
            "advanced-2011",
            "spread history lacks CPTY",
        ),
        (
            lambda s: s.edit("capital", spread_volatility=None).edit(
                spread_history=history(["CPTY"], 5)[0]
            ),
            "advanced-2011",
            "has 5 moves",
        ),
        (lambda s: s.edit("counterparties", "CPTY", hazard_rate=None), "sa-cva", "credit curve"),
        (lambda s: s.edit("counterparties", "CPTY", recovery=1), "advanced-2011", "100%"),
        (
            lambda s: s.edit("counterparties", "CPTY", wrong_way_model="gaussian"),
            "sa-cva",
            "wrong_way_parameter",
        ),
        (lambda s: s.edit("capital", simulate=False), "sa-cva", "capital.simulate"),
        (lambda s: s.edit(positions=[position(trade_id="P")]), "sa-cva", "valued elsewhere"),
    ],
)
def test_a_simulated_charge_names_what_it_lacks(change, method, said):
    charge = Assessment.of(change(swaps())).charge(method, "imm")
    assert math.isnan(charge.capital) and said in charge.reason


def test_each_rate_delta_is_the_change_in_price_when_that_quote_moves():
    def quoted(bumped=None):
        quotes = [
            {"tenor": f"{365 * years}D", "kind": "zero", "rate": 0.03 + 1e-4 * (years == bumped)}
            for years in (1, 2, 5, 10, 30)
        ]
        long = [swap(maturity=date(2040, 1, 15))]
        return swaps(long, curves=quotes, step="1Y").edit("rates", interpolation="linear-zero")

    rows = Assessment.of(quoted()).charge("sa-cva", "imm").tables["sa_cva_sensitivities"]
    expected = [(total_cva(quoted(y)) - total_cva(quoted())) / 1e-4 for y in (1, 2, 5, 10, 30)]
    assert list(rows.cva_sensitivity[:5]) == approx(expected, rel=1e-5)


def test_vega_and_spread_delta_match_the_price_under_edited_inputs(tables):
    found = tables["sa_cva_sensitivities"].groupby("risk_class").cva_sensitivity.sum()
    base = swaps()
    assert found["rate_vega"] == approx(
        (total_cva(base.edit("rates", sigma=0.0101)) - total_cva(base)) / 0.01
    )
    wider = base.edit("counterparties", "CPTY", hazard_rate=0.0201)
    spread_move = 0.6e-4 * 360 / 365 * (1 + 0.03 / 8)
    assert found["spread_delta"] == approx(
        (total_cva(wider) - total_cva(base)) / spread_move, rel=2e-3
    )


def test_sa_cva_bumps_the_wrong_way_price():
    linked = swaps().edit(
        "counterparties", "CPTY", wrong_way_model="gaussian", wrong_way_parameter=0.6
    )
    vega = (total_cva(linked.edit("rates", sigma=0.0101)) - total_cva(linked)) / 0.01
    assert Assessment.of(linked).charge("sa-cva", "imm").terms["rate_vega"] == approx(vega)


def test_a_par_cds_moves_with_its_own_tenor_by_its_risky_annuity():
    curve, discount = CreditCurve.flat(0.02, 0.4), flat_curve(0.03)
    annuity = cds.legs(books.TODAY, "5Y", curve, discount)[1]
    assert protection_deltas(books.TODAY, 5.0, curve, discount) == approx(
        [0, 0, 0, annuity, 0], abs=2e-3
    )


def test_a_hedge_lowers_the_simulated_charges_and_an_index_counts_at_half(tables):
    hedge = {"hedge_id": "H", "notional": 2e5, "maturity_years": 5}
    index = hedge | {"relation": "index", "rating": "A", "sector": "other", "spread": 0.0119}
    single = hedge | {"relation": "same_name", "counterparty": "CPTY"}
    plain, cs01 = tables["cva_capital"].set_index("method").capital, []
    for row in (single, index):
        assessment = Assessment.of(swaps().edit(cva_hedges=[row]))
        for method in ("advanced-2011", "sa-cva"):
            assert assessment.charge(method, "imm").capital < plain[method]
        cs01.append(
            assessment.charge("advanced-2011", "imm").tables["advanced_cva"].hedge_cs01.sum()
        )
    assert cs01[1] == approx(cs01[0] / 2, rel=1e-3)


def test_sensitivities_run_again_only_when_the_price_could_change(tables):
    def runs(scenario):
        before = computed["bumped_cva"], computed["cva_spread_deltas"]
        Assessment.of(scenario).stack(REGIMES["final-imm"])
        return computed["bumped_cva"] - before[0], computed["cva_spread_deltas"] - before[1]

    runs(swaps())
    rerated = swaps().edit("counterparties", "CPTY", rating="B", pd=0.03)
    assert runs(rerated.edit("capital", alpha=1.3, stressed_volatility_factor=2)) == (0, 0)
    assert runs(swaps().edit("counterparties", "CPTY", hazard_rate=0.0314)) == (6, 1)
    assert runs(swaps().edit("netting_sets", "NS", margined=True, threshold=314)) == (6, 1)


@pytest.mark.slow
def test_standard_errors_match_the_spread_over_seeds():
    stacks = [
        Assessment.of(swaps(seed=seed, step="1Y")).stack(REGIMES["final-imm"]) for seed in range(8)
    ]
    for figure in ("default_capital", "cva_capital"):
        spread = np.std([each[figure] for each in stacks], ddof=1)
        assert 0.35 < spread / np.mean([each[f"{figure}_se"] for each in stacks]) < 2


def test_tables_keep_their_columns_and_types_whatever_is_missing(tables):
    bare = engine.capital(book([position()], netting_sets=[], counterparties=[]))
    assert list(bare) == list(tables)
    for name, table in tables.items():
        assert dict(table.dtypes) == dict(bare[name].dtypes), name
        assert {str(kind) for kind in table.dtypes} <= {"str", "float64"}, name


def test_every_worked_formula_evaluates_to_the_figure_beside_it(tables):
    """The lines shown to a regulator are the arithmetic that was done."""
    options = {"asset_class": "equity", "underlying_price": 90, "strike": 100, "exercise_years": 1}
    exotic = [
        position(option="sold_call", direction="short", **options),
        position(option="sold_put", **options),
        position(asset_class="fx", hedging_set="GBP/JPY", maturity_years=0.5),
        position(
            asset_class="credit", subclass="A", attachment=0.1, detachment=0.2, direction="short"
        ),
    ]
    others = engine.load("sa-ccr-5"), book(exotic, {"margined": True, "threshold": 500})
    results = tables, *map(engine.capital, others)
    shown = set().union(*map(assert_worked_lines_hold, results))
    assert shown >= {name for name in LINES if any(len(each.get(name, ())) for each in results)}
