"""Credit curves, wrong-way models and the allocation of CVA."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import engine
from engine.analyses.book.book import open_book
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.drilldown import with_spread
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way import links, sweeps
from engine.analyses.xva.wrong_way.conditional import default_weights
from engine.analyses.xva.wrong_way.first_default import first_default_probabilities
from engine.market.credit import CreditCurve
from engine.market.options import RateOptions
from engine.pricing import pricer
from engine.pricing.date_blocks import DateBlock
from engine.runtime.cache import computed
from tests.support import books, markets, oracles

TERMS = {
    "netted": {},
    "gross": {"netting": False},
    "margined": {"margined": True, "threshold": 2e5, "mta": 5e4, "independent_amount": 1e4},
}
MODELS = [*links.COPULAS, "hazard"]


def book(terms="netted", seed=2, **simulation):
    sets = [books.netting_set(**TERMS[terms])]
    return books.scenario(books.scattered_trades(seed, 6), sets, **{"step": "6M"} | simulation)


def linked(scenario, model, strength, name="CPTY"):
    parameter = strength * 1e-6 if model == "hazard" else links.parameter_for(model, strength)
    return scenario.edit(
        "counterparties", name, wrong_way_model=model, wrong_way_parameter=parameter
    )


def row(scenario):
    return engine.xva(scenario, allocate=False)["xva"].iloc[0]


def quoted(spreads, **more):
    rows = [{"name": "CPTY", "tenor": t, "spread": s / 1e4} | more for t, s in spreads.items()]
    return books.scenario().edit(credit_spreads=rows)


@pytest.mark.parametrize(
    ("spreads", "tolerance"),
    [
        ({"6M": 63, "1Y": 73, "3Y": 110, "5Y": 160, "10Y": 199}, 2e-6),
        ({"1Y": 900, "3Y": 700, "5Y": 600, "10Y": 550}, 2e-5),
        ({"6M": 4500, "1Y": 4000, "3Y": 3200, "5Y": 3000}, 1e-3),
    ],
    ids=["rising", "inverted", "distressed"],
)
def test_the_cds_bootstrap_against_quantlib(spreads, tolerance):
    from_today = quoted(spreads).edit("conventions", cds_maturity="from_today")
    ours, discount = CreditCurves(from_today).curve("CPTY"), oracles.zero_curve()
    rolls = (
        ql.NullCalendar(),
        ql.Quarterly,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Actual360(),
    )
    helpers = [
        ql.SpreadCdsHelper(
            s / 1e4,
            ql.Period(t),
            0,
            *rolls,
            0.4,
            discount,
            True,
            True,
            ql.Date(),
            ql.Actual360(),
            False,
        )
        for t, s in spreads.items()
    ]
    theirs = ql.PiecewiseFlatHazardRate(oracles.day(books.TODAY), helpers, oracles.ACT_365)
    # Its helpers put each quarter's defaults at its middle; its integral engine below does not.
    assert ours.survival(ours.times) == pytest.approx(
        [theirs.survivalProbability(t, True) for t in ours.times],
        abs=tolerance,
    )
    today = oracles.day(books.TODAY)
    pillars = [today, *(today + round(365 * t) for t in ours.times)]
    curve = ql.HazardRateCurve(pillars, [ours.hazard_rates[0], *ours.hazard_rates], oracles.ACT_365)
    for tenor, spread in spreads.items():
        schedule = ql.MakeSchedule(today, today + ql.Period(tenor), ql.Period("3M"), backwards=True)
        swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer,
            1,
            0.01,
            schedule,
            ql.Unadjusted,
            ql.Actual360(),
            True,
            True,
            today,
            ql.FaceValueClaim(),
            ql.Actual360(),
            False,
        )
        swap.setPricingEngine(
            ql.IntegralCdsEngine(
                ql.Period("1D"), ql.DefaultProbabilityTermStructureHandle(curve), 0.4, discount
            )
        )
        # It accrues and discounts to the end of the day of default.
        a_day = (ours.hazard_rates.max() + 0.035) / 365
        assert swap.fairSpread() == pytest.approx(spread / 1e4, rel=a_day)


@pytest.mark.parametrize(
    ("spreads", "message"),
    [
        ({"1Y": 900, "5Y": 100}, "CPTY at 5Y: after the shorter quotes"),
        ({"1Y": 100, "5Y": 9000}, "not even certain default"),
    ],
)
def test_impossible_spreads_are_refused_by_name(spreads, message):
    with pytest.raises(engine.InputError, match=message) as raised:
        engine.xva(quoted(spreads))
    assert raised.value.faults[0].row == 3


def test_spreads_come_before_a_hazard_rate_until_a_new_one_is_given():
    scenario = quoted({"5Y": 300})
    assert row(scenario).cva > 2 * row(books.scenario()).cva
    assert "hazard_rate is not used" in engine.xva(scenario)["xva_notes"].note[0]
    assert (
        row(scenario.edit("counterparties", "CPTY", hazard_rate=0.02)).cva
        == row(books.scenario()).cva
    )
    assert (
        scenario.edit("counterparties", "CPTY", counterparty="New").credit_spreads[0].name == "New"
    )


@pytest.mark.parametrize("name", markets.MODELS)
def test_cherubini_under_a_rate_model_is_a_strip_of_its_swaptions(name):
    scenario = books.scenario(rates=markets.settings(name)).edit(
        trades=[], cherubini={"distribution": "rate-model"}
    )
    rows, model = engine.xva(scenario)["cherubini_profile"], markets.model(name)
    strip = RateOptions.at_the_money(
        model.curve, [(j, np.arange(j, 11.0), np.ones(10 - j)) for j in range(1, 10)]
    )
    for side, sign in (("payer", 1.0), ("receiver", -1.0)):
        part = rows[(rows.side == side) & (rows.dependence == "independent")]
        prices = model.option_prices(
            replace(strip, strike=np.array(part.strike), side=np.full(9, sign))
        )
        # A lognormal model's two sides come from grids with different steps.
        tolerance = 1e-3 if model.table_nodes else 1e-4
        assert part.cva_bp.sum() == pytest.approx(
            6e3 * part.default_probability @ prices, rel=tolerance
        )


def paths(scenario):
    opened = open_book(scenario)
    values = pricer.netted_values(opened.simulated, opened.netting_sets["NS"].trade_set)
    return (
        opened.simulated.times[: len(values)],
        values,
        pricer.deflators(opened.simulated)[: len(values)],
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tau"), [*((m, 0.4) for m in links.COPULAS), ("clayton", -0.4), ("gaussian", 0.8)]
)
def test_copula_cva_against_weights_on_every_path(model, tau):
    scenario = linked(book(paths=20_000), model, tau).edit("xva", integration="end")
    times, values, deflators = paths(scenario)
    copula, defaulted = links.with_tau(model, tau, 4), -np.expm1(-0.02 * times)[:, None]
    u = 1 - (stats.rankdata(values[1:], axis=1) - 0.5) / values.shape[1]
    weights = copula.h(defaulted[1:], u) - copula.h(defaulted[:-1], u)
    plain = 0.6 * (weights * deflators[1:] * np.maximum(values[1:], 0)).mean(axis=1).sum()
    assert row(scenario).cva == pytest.approx(plain, rel=2e-3)


def test_the_hazard_link_against_a_plain_solver():
    scenario = linked(book(), "hazard", 0.7).edit("xva", integration="end")
    times, values, deflators = paths(scenario)
    alive, cva = np.ones(values.shape[1]), 0.0
    for t, value, deflator in zip(times[1:], values[1:], deflators[1:], strict=True):

        def left(a, alive=alive, value=value):
            return alive * np.exp(-np.exp(a + 7e-7 * value))

        after = left(optimize.brentq(lambda a, t=t: left(a).mean() - np.exp(-0.02 * t), -30, 5))
        cva += 0.6 * np.mean((alive - after) * deflator * np.maximum(value, 0))
        alive = after
    assert row(scenario).cva == pytest.approx(cva, rel=1e-8)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from([*MODELS, "comonotonic"]),
    st.sampled_from([*TERMS]),
    st.floats(-0.9, 0.9),
    st.floats(1e-4, 1),
)
def test_default_probabilities_are_preserved(model, terms, strength, hazard_rate):
    scenario = linked(book(terms), model, strength).edit(
        "counterparties", "CPTY", hazard_rate=hazard_rate
    )
    pair = Relationship.of(open_book(scenario), "CPTY")
    if dependence := pair.dependence(pair.netting_sets[0], pair.them):
        block, ones = DateBlock.of(dependence.driver.simulated), np.ones(dependence.driver.steps)
        weights = default_weights(dependence, block, ones, (1,))[1:] * block.whole.sampling.paths
        assert weights.min() >= -1e-9
        assert weights.mean(axis=1) == pytest.approx(1, abs=1e-9)
    # An exposure that is the same on every path costs the same under any model.
    certain = scenario.edit("rates", sigma=0.0)
    assert row(certain).cva == pytest.approx(row(certain).cva_independent, rel=1e-9, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("model", MODELS)
def test_cva_starts_from_the_independent_figure_and_rises_with_dependence(model, terms):
    trades = [
        books.trade(**books.PLAIN),
        books.trade(trade_id="R", direction="receiver", notional=3e6),
    ]
    scenario = books.scenario(trades, [books.netting_set(**TERMS[terms])], step="6M")
    cvas = [row(linked(scenario, model, strength)).cva for strength in (-0.6, -0.3, 0, 0.3, 0.6)]
    assert (np.diff(cvas) > 0).all()
    if model != "student":  # Its tails are joined even with no correlation.
        assert cvas[2] == row(scenario).cva
        assert row(linked(scenario, model, 1e-7)).cva == pytest.approx(cvas[2], rel=1e-5)


def test_cva_can_fall_with_dependence_and_says_so():
    """Comonotonic default at t meets the quantile F(t) from the top, here out of the money."""
    scenario = linked(book(paths=20_000), "comonotonic", 1).edit("xva", integration="end")
    times, values, deflators = paths(scenario)
    u = 1 - (stats.rankdata(values[1:], axis=1) - 0.5) / values.shape[1]
    defaulted = -np.expm1(-0.02 * times)[:, None]
    meets = (defaulted[:-1] < u) & (u <= defaulted[1:])
    plain = 0.6 * (meets * deflators[1:] * np.maximum(values[1:], 0)).mean(axis=1).sum()
    assert books.within_errors(row(scenario).cva, row(scenario).cva_se, plain)
    assert row(scenario).cva < row(scenario).cva_independent
    assert "opposite sign" in " ".join(engine.xva(scenario)["xva_notes"].note)


@pytest.mark.slow
@settings(max_examples=20)
@given(
    st.sampled_from(MODELS),
    st.sampled_from(MODELS),
    st.sampled_from([*TERMS]),
    st.booleans(),
    st.floats(-0.9, 0.9),
)
def test_the_two_parties_bcvas_are_opposite(theirs, ours, terms, first, correlation):
    scenario = linked(linked(books.on_grid(book(terms)), theirs, 0.4), ours, -0.3, "BANK")
    scenario = scenario.edit("xva", first_to_default=first, default_correlation=correlation)
    other = {"payer": "receiver", "receiver": "payer"}
    (held,) = scenario.netting_sets
    turned = replace(held, counterparty="BANK", independent_amount=-(held.independent_amount or 0))
    mirror = scenario.edit("xva", own_name=None).edit(
        netting_sets=[turned],
        trades=[replace(t, direction=other[t.direction]) for t in scenario.trades],
    )
    mirror = mirror.edit("xva", own_name="CPTY")
    assert row(mirror).cva == pytest.approx(row(scenario).dva, rel=1e-6)
    assert row(mirror).bcva == pytest.approx(-row(scenario).bcva, rel=1e-6)


@pytest.mark.slow
@settings(max_examples=20)
@given(
    st.sampled_from(MODELS),
    st.sampled_from([*TERMS]),
    st.booleans(),
    st.sampled_from(["end", "trapezoid"]),
    st.integers(0, 3),
)
def test_allocations_add_up(model, terms, first, integration, seed):
    scenario = linked(book(terms, seed), model, 0.3)
    tables = engine.xva(scenario.edit("xva", first_to_default=first, integration=integration))
    assert tables["trade_xva"].cva.sum() == pytest.approx(tables["xva"].cva[0], rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"netting": False}, {"margined": True}])
def test_with_no_threshold_or_link_an_allocation_is_also_marginal(terms):
    scenario = books.scenario(books.scattered_trades(2, 6), [books.netting_set(**terms)], step="6M")
    tables = engine.xva(scenario)
    for trade, part in zip(scenario.trades, tables["trade_xva"].itertuples(), strict=True):
        up, down = (
            row(scenario.edit("trades", trade.trade_id, notional=trade.notional * (1 + h))).cva
            for h in (1e-4, -1e-4)
        )
        assert part.cva == pytest.approx((up - down) / 2e-4, abs=1e-4 * tables["xva"].cva[0])
        assert part.cva_from_collateral_terms == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("rho", [-0.9, 0.3, 0.99])
def test_correlated_first_defaults_against_quadrature(rho):
    own, other = (
        CreditCurve(np.array([1.0, 4.0]), np.array([0.05, 0.2]), 0.4),
        CreditCurve.flat(0.1, 0.4),
    )

    def density(t):
        x, y = (stats.norm.ppf(1 - each.survival(t)) for each in (own, other))
        return (
            own.hazard_rate(t)
            * own.survival(t)
            * stats.norm.sf((y - rho * x) / np.sqrt(1 - rho**2))
        )

    times = np.array([0, 0.5, 3.0, 10.0])
    exact = [integrate.quad(density, *step, points=[1, 4])[0] for step in pairwise(times)]
    ours = first_default_probabilities(times, own, other, rho)
    assert ours == pytest.approx(exact, abs=1e-5)


def test_under_first_to_default_the_bank_defaults_on_the_paths_where_the_other_lives():
    scenario = linked(book(paths=10_000), "gaussian", 0.5).edit(
        "counterparties", "CPTY", hazard_rate=0.15
    )
    scenario = scenario.edit("xva", first_to_default=True, integration="end")
    times, values, deflators = paths(scenario)
    u, middles = (
        1 - (stats.rankdata(values[1:], axis=1) - 0.5) / 10_000,
        (times[1:] + times[:-1]) / 2,
    )
    alive = 1 - links.with_tau("gaussian", 0.5, 4).h(-np.expm1(-0.15 * middles)[:, None], u)
    losses = (alive * deflators[1:] * np.maximum(-values[1:], 0)).mean(axis=1)
    assert row(scenario).dva == pytest.approx(
        -0.7 * np.diff(np.exp(-0.01 * times)) @ losses, rel=3e-3
    )
    assert row(scenario).dva > 1.2 * row(scenario).dva_independent


def test_one_driver_for_sets_that_offset():
    trades = [
        books.trade(**books.PLAIN),
        books.trade(trade_id="R", netting_set="B", direction="receiver", **books.PLAIN),
    ]
    scenario = linked(
        books.scenario(trades, [books.netting_set(), books.netting_set(netting_set="B")]),
        "gaussian",
        0.4,
    )
    apart, together = (
        engine.xva(scenario.edit("xva", wrong_way_driver=d))["xva_total"].iloc[0]
        for d in ("netting_set", "counterparty")
    )
    assert apart.cva > together.cva > together.cva_independent


@pytest.mark.slow
@pytest.mark.parametrize("model", ["gaussian", "comonotonic", "hazard"])
def test_standard_errors_under_dependence_match_the_spread_over_seeds(model):
    scenario = linked(books.scenario(step="1Y"), model, 0.6)
    rows = [row(scenario.edit("simulation", seed=seed)) for seed in range(40)]
    ratio = np.std([r.cva for r in rows], ddof=1) / np.sqrt(np.mean([r.cva_se**2 for r in rows]))
    low, high = np.sqrt(stats.chi2.ppf([1e-4, 1 - 1e-4], 39) / 39)
    assert low < ratio < high


def test_the_simple_and_regulatory_figures_and_the_running_spread():
    scenario = books.scenario(paths=10_000)
    tables, profile = engine.xva(scenario), engine.exposure(scenario)
    methods = tables["xva_methods"].set_index(["method", "measure"]).value
    ead = profile["exposure_summary"].epe_lifetime[0]
    simple = methods["pd_lgd_ead"]
    assert simple["bcva"] == pytest.approx(simple["cva"] - simple["dva"])
    assert methods["pd_lgd_ead", "cva"] == pytest.approx(-np.expm1(-0.02 * 3652 / 365) * 0.6 * ead)
    # Basel's formula leaves out only the day count and the covariance of discounting and exposure.
    assert methods["regulatory", "cva"] == pytest.approx(methods["unilateral", "cva"], rel=0.08)
    curve = oracles.zero_curve()
    annuity = integrate.quad(
        lambda t: curve.discount(t) * np.exp(-0.02 * t), 0, 3652 / 365, points=[1, 5]
    )[0]
    assert tables["xva"].cva_spread_bp[0] == pytest.approx(
        1e4 * tables["xva"].cva[0] / (1e7 * annuity), rel=1e-5
    )


def test_the_bank_gains_as_its_credit_worsens():
    rows = sweeps.by_own_credit([Relationship.of(open_book(books.scenario()), "CPTY")])
    assert (rows.dva[0], (np.diff(rows.bcva) < 0).all()) == (0, True)


@pytest.mark.slow
def test_credit_and_dependence_simulate_nothing_again():
    # With a seed of its own, no earlier test has cached the rows and since lost what they rest on.
    bank = engine.load("example-bank").edit("simulation", seed=77)
    as_the_sliders_do = {"allocate": False, "adjust": False}
    engine.xva(bank, **as_the_sliders_do)
    before = computed.copy()
    engine.xva(with_spread(bank, "Elm Airlines", 0.06), **as_the_sliders_do)
    engine.xva(linked(bank, "frank", 0.6, "Elm Airlines"), **as_the_sliders_do)
    assert set(computed - before) <= {
        "bootstrap_hazard",
        "par_spreads",
        "cds_pieces",
        "price_name",
        "path_tilts",
        "rank_tilts",
        "conditional_exposure",
        "first_default_probabilities",
    }


@pytest.mark.parametrize(
    ("model", "parameter", "message"),
    [
        ("gaussian", 1.5, "from −1 to 1"),
        ("gumbel", 0.5, "1 or more"),
        ("hazard", 0.02, "each unit of EUR"),
    ],
)
def test_a_parameter_out_of_range_is_refused(model, parameter, message):
    scenario = books.scenario().edit(
        "counterparties", "CPTY", wrong_way_model=model, wrong_way_parameter=parameter
    )
    with pytest.raises(engine.InputError, match=message):
        engine.xva(scenario)


def test_a_model_without_its_parameter_is_not_passed_off_as_independent():
    tables = engine.xva(books.scenario().edit("counterparties", "CPTY", wrong_way_model="clayton"))
    assert np.isnan([tables["xva"].cva[0], tables["trade_xva"].cva[0]]).all()
    assert tables["xva"].cva_independent[0] > 0
    assert "wrong_way_parameter is blank" in tables["xva_notes"].note[0]


def test_a_bound_beyond_the_notional_is_noted():
    wild = books.scenario().edit(cherubini={"lognormal_vol": 0.8, "maturity_years": 30})
    assert "more than the notional" in engine.xva(wild)["xva_notes"].note.iloc[-1]


def test_one_sides_simple_and_closed_form_dva_is_the_others_cva():
    def simple(direction, own, other):
        scenario = books.scenario([books.trade(direction=direction)], paths=200)
        scenario = scenario.edit("counterparties", "CPTY", hazard_rate=other, recovery=0.4)
        scenario = scenario.edit(
            "counterparties", scenario.xva.own_name, hazard_rate=own, recovery=0.4
        )
        rows = engine.xva(scenario, allocate=False)["xva_methods"]
        return rows[rows.method == "pd_lgd_ead"].set_index("measure").value

    ours, theirs = simple("payer", 0.01, 0.03), simple("receiver", 0.03, 0.01)
    assert ours["dva"] == pytest.approx(theirs["cva"], rel=5e-3)

    def forward(**terms):
        return engine.xva(books.scenario(paths=50).edit(forward=terms))["forward_cva"].iloc[0]

    mirrored = forward(mu=-0.01, own_spread=0.05, own_rho=0.8)
    assert mirrored["dva"] == pytest.approx(0.0266632, abs=1e-7)  # The reference wrong-way CVA.
