"""CVA's sensitivities against edits of the scenario itself, and its hedges against QuantLib."""

from datetime import date
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.analyses.sensitivities.analysis import Sensitivities
from engine.scenario.columns import values_of
from tests.support import books

YEARS = {"1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}
SPREADS = {"6M": 0.008, "1Y": 0.009, "3Y": 0.012, "5Y": 0.015, "10Y": 0.018}


def quotes(bumped=(), by=0.0):
    return [
        {"name": "CPTY", "tenor": t, "spread": s + by * (t in bumped)} for t, s in SPREADS.items()
    ]


@cache
def book(seed=1):
    """Zero rates are quoted at the bumps' own tenors, so that a quote's bump is the same bump."""
    zeros = [
        {"tenor": f"{365 * y}D", "kind": "zero", "rate": 0.02 + y / 2000} for y in YEARS.values()
    ]
    rates = {"a": 0.03, "sigma": 0.01, "interpolation": "linear-zero"}
    base = books.scenario(curves=zeros, rates=rates, seed=seed, paths=2500, step="6M")
    base = books.on_grid(base).edit(
        curves=[*base.curves, *(row | {"currency": "USD"} for row in zeros)]
    )
    base = base.edit("rates", "USD", **rates)
    terms = {"direction": "long", "start": None, "rate": None, "maturity": date(2030, 1, 15)}
    forward = books.trade(trade_id="F", type="fx_forward", currency="USD", **terms)
    put = books.trade(trade_id="P", type="equity_option", option_type="put", notional=3e6, **terms)
    return base.edit(
        trades=[
            *base.trades,
            forward | {"other_currency": "EUR", "strike": 0.9},
            put | {"underlying": "ACME", "strike": 50},
        ],
        fx=[{"pair": "USDEUR", "spot": 0.9, "vol": 0.1}],
        equities=[{"name": "ACME", "currency": "EUR", "spot": 50, "vol": 0.25}],
    ).edit("counterparties", "CPTY", rating="BBB", sector="industrial")


@cache
def results(seed=1):
    return engine.sensitivities(book(seed))


def effect(risk, name="", tenor=""):
    return (
        results()["sensitivities"]
        .set_index(["risk", "name", "tenor"])
        .cva_effect[risk, name, tenor]
    )


def cva(scenario):
    return engine.xva(scenario, allocate=False)["xva_total"].cva[0]


@pytest.mark.slow
@pytest.mark.parametrize("currency", ["EUR", "USD"])
@pytest.mark.parametrize("tenor", ["1Y", "2Y", "5Y"])
def test_rate_deltas_are_those_of_a_bumped_quote(currency, tenor):
    at = currency, f"{365 * YEARS[tenor]}D"
    rows = [
        values_of(q) | {"rate": q.rate + 1e-4 * ((q.currency, q.tenor) == at)}
        for q in book().curves
    ]
    by_hand = cva(book().edit(curves=rows)) - cva(book())
    assert effect("rate_delta", currency, tenor) == pytest.approx(by_hand, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("risk", "name", "address", "change"),
    [
        ("rate_vega", "EUR", ("rates", "EUR"), {"sigma": 0.0101}),
        ("rate_vega", "USD", ("rates", "USD"), {"sigma": 0.0101}),
        ("fx_delta", "USD", ("fx", "USDEUR"), {"spot": 0.909}),
        ("fx_vega", "USD", ("fx", "USDEUR"), {"vol": 0.101}),
        ("equity_delta", "ACME", ("equities", "ACME"), {"spot": 50.5}),
        ("equity_vega", "ACME", ("equities", "ACME"), {"vol": 0.2525}),
    ],
)
def test_vegas_and_price_deltas_are_those_of_an_edit(risk, name, address, change):
    by_hand = cva(book().edit(*address, **change)) - cva(book())
    assert effect(risk, name) == pytest.approx(by_hand, rel=1e-3)


@cache
def quoted():
    linked = book().edit(
        "counterparties", "CPTY", wrong_way_model="gaussian", wrong_way_parameter=0.3
    )
    return linked.edit(credit_spreads=quotes()).edit("conventions", cds_maturity="from_today")


def test_spread_deltas_are_those_of_a_bumped_cds_quote():
    ours = Sensitivities.of(quoted()).spreads["CPTY"].mean(axis=1)
    up, down = (
        np.array([cva(quoted().edit(credit_spreads=quotes([tenor], by))) for tenor in SPREADS])
        for by in (1e-4, -1e-4)
    )
    assert ours == pytest.approx((up - down) / 2, abs=2e-3 * np.abs(ours).max())


@pytest.mark.slow
def test_they_are_steady_across_seeds():
    first, *others = (results(seed)["sensitivities"] for seed in (1, 2, 3))
    for other in others:
        error = np.hypot(first.cva_effect_se, other.cva_effect_se)
        assert books.within_errors(other.cva_effect, error, first.cva_effect.to_numpy())
    largest = first.cva_effect.abs().groupby(first.bump).transform("max")
    assert (first.cva_effect_se < 0.03 * largest).all()


def quantlib_gain(years, bumped):
    """On protection of 1 bought at par, for 1 bp on these quotes."""
    ql.Settings.instance().evaluationDate = today = ql.Date(15, 1, 2026)
    days, calendar = ql.Actual365Fixed(), ql.NullCalendar()
    zeros = [0.02 + y / 2000 for y in (1, *YEARS.values())]
    pillars = [today + 365 * y for y in (0, *YEARS.values())]
    discount = ql.YieldTermStructureHandle(ql.ZeroCurve(pillars, zeros, days))
    rule = calendar, ql.Quarterly, ql.Unadjusted, ql.DateGeneration.Backward, ql.Actual360()

    def pricer(by):
        helpers = [
            ql.SpreadCdsHelper(q["spread"], ql.Period(q["tenor"]), 0, *rule, 0.4, discount)
            for q in quotes(bumped, by)
        ]
        curve = ql.PiecewiseFlatHazardRate(today, helpers, days)
        curve.enableExtrapolation()
        return ql.MidPointCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), 0.4, discount)

    dates = ql.MakeSchedule(today, today + ql.Period(years), ql.Period("3M"), calendar=calendar)
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1, SPREADS[years], dates, ql.Unadjusted, ql.Actual360()
    )
    values = []
    for by in (1e-4, -1e-4):
        swap.setPricingEngine(pricer(by))
        values.append(swap.NPV())
    return (values[0] - values[1]) / 2


def test_the_hedges_offset_cva_when_quantlib_prices_them():
    hedging = Sensitivities.of(quoted()).hedges()

    def loss(bumped):
        up, down = (cva(quoted().edit(credit_spreads=quotes(bumped, by))) for by in (1e-4, -1e-4))
        return (up - down) / 2

    parallel, rows = loss(SPREADS), hedging.by_tenor()
    single = hedging.summary().five_year_notional[0] * quantlib_gain("5Y", SPREADS)
    bought = rows.bought_notional @ [quantlib_gain(tenor, SPREADS) for tenor in SPREADS]
    assert [single, bought] == pytest.approx([parallel, parallel], rel=5e-3)
    for bumped in SPREADS:
        gain = rows.notional @ [quantlib_gain(tenor, [bumped]) for tenor in SPREADS]
        assert gain == pytest.approx(loss([bumped]), abs=5e-3 * parallel)


@pytest.mark.slow
def test_hedged_capital_is_what_the_capital_analysis_gives_with_those_hedges():
    rows = results()["hedged_capital"].set_index(["plan", "cva_method"]).cva_capital
    hedged = book().edit(cva_hedges=Sensitivities.of(book()).hedges().rows("by_tenor"))
    regimes = engine.capital(hedged)["capital"].set_index("regime").cva_capital
    assert rows["by_tenor", "ba-cva-full"] == pytest.approx(regimes["final-standardised"])
    assert rows["by_tenor", "sa-cva"] == pytest.approx(regimes["final-imm"])
    assert rows["by_tenor", "sa-cva"] < rows["five_year", "sa-cva"] < rows["unhedged", "sa-cva"]


def test_jump_to_default_takes_the_drop_that_default_brings():
    drop = [{"counterparty": "CPTY", "risk_factor": "ACME", "drop": 0.6}]
    scenario = book().edit(default_jumps=drop)
    row = Sensitivities.of(scenario).jumps_to_default().iloc[0]
    fallen = engine.exposure(book().edit("equities", "ACME", spot=20), compare=False)[
        "npv"
    ].npv.sum()
    assert fallen > 0
    assert row.jump_to_default == pytest.approx(0.6 * fallen - cva(scenario), rel=1e-6)


def test_a_name_with_no_curve_is_left_out_by_name():
    bank = engine.load("example-bank").edit(
        "counterparties", "Cedar Pension Fund", hazard_rate=None
    )
    assert "needs a credit curve" in dict(Sensitivities.of(bank).notes())["Cedar Pension Fund"]
    with pytest.raises(engine.InputError, match="needs a credit curve"):
        engine.sensitivities(books.scenario().edit("counterparties", "CPTY", hazard_rate=None))
