"""CIR++ hazard rates as a wrong-way model, and the credit default swap as a trade."""

from dataclasses import astuple, replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr, ndtri

import engine
from engine.analyses.book.book import open_book
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way import sweeps
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.models import intensity
from engine.pricing import pricer
from engine.pricing.simulated_market import intensity_paths, states_on
from engine.trades.flows import as_bonds
from tests.support import books, markets, oracles
from tests.support.books import TODAY, mean_and_error, within_errors

QUOTES = {"1Y": 0.012, "3Y": 0.016, "5Y": 0.02, "10Y": 0.022}
END = date(2030, 12, 20)
CDS = {"type": "cds", "direction": "long", "underlying": "REF", "rate": 0.01}
CDS |= {"start": date(2025, 12, 22), "maturity": END}


def quoted(scenario, name):
    rows = [{"name": name, "tenor": t, "spread": s, "recovery": 0.4} for t, s in QUOTES.items()]
    return scenario.edit(credit_spreads=rows)


def moving(rho, scenario=None, **terms):
    scenario = quoted(scenario or books.scenario(), "CPTY")
    terms = {"wrong_way_model": "intensity", "wrong_way_parameter": rho} | terms
    return scenario.edit("counterparties", "CPTY", **terms)


def pair_of(scenario):
    return Relationship.of(open_book(scenario), "CPTY")


def row(first, second, correlation):
    return {"first": first, "second": second, "correlation": correlation}


def protection(rho=0.0, volatility=0.5, terms=None, paths=2000, **trade):
    scenario = books.scenario(sets=[books.netting_set(**terms or {})], paths=paths)
    reference = {"counterparty": "REF", "recovery": 0.4, "rating": "BB"}
    return quoted(scenario, "REF").edit(
        counterparties=[*scenario.counterparties, reference | {"spread_volatility": volatility}],
        trades=[books.trade(**CDS | trade)],
        correlations=[row("CPTY", "REF", rho)],
    )


@pytest.mark.slow
def test_simulated_survival_reprices_every_cds_quote():
    pair = pair_of(moving(0.6, spread_volatility=0.8))
    simulated, credit, days = pair.book.simulated, pair.them.credit, np.arange(7, 3700, 7)
    survival = intensity_paths(pair.them.link, credit, simulated.sampling, days)[1]
    assert survival[-1].std() > 0.05
    by_batch = survival.reshape(len(days), 25, -1).mean(axis=2).T
    curves = [replace(CreditCurve.through(days / 365, s, 0.4), cds=credit.cds) for s in by_batch]
    for tenor, quote in QUOTES.items():
        spreads = [cds.par_spread(TODAY, tenor, each, simulated.model.curve) for each in curves]
        assert within_errors(np.mean(spreads), np.std(spreads, ddof=1) / 5, quote)


def test_survival_from_a_later_state_against_quantlibs_cir_plus_plus():
    pair = pair_of(moving(0.6, spread_volatility=0.25))
    link, credit, today = pair.them.link, pair.them.credit, oracles.day(TODAY)
    ql.Settings.instance().evaluationDate = today
    days = [0, *np.round(365 * credit.times).astype(int).tolist()]
    survival = credit.survival(np.array(days) / 365).tolist()
    curve = ql.DiscountCurve([today + day for day in days], survival, oracles.ACT_365)
    terms = link.process.theta, link.process.k, link.process.sigma, link.start
    theirs = ql.ExtendedCoxIngersollRoss(ql.YieldTermStructureHandle(curve), *terms)
    shift = np.diff(link.shift(credit, np.array([2 - 1e-6, 2 + 1e-6])))[0] / 2e-6
    ours = link.survival(credit, 2.0, 7.0, 0.05)
    assert ours == pytest.approx(theirs.discountBond(2.0, 7.0, 0.05 + shift), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_fit_has_its_volatility_and_no_negative_hazard_rate(seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-3, -1) * random.uniform(0.6, 1.6, 4)
    credit, wanted = CreditCurve(np.array([1.0, 3, 5, 10]), rates, 0.4), random.uniform(0.1, 0.7)
    process, start = intensity.fit(credit, wanted)
    assert intensity.spread_volatility(process, start, credit) == pytest.approx(wanted)
    shift = intensity.Intensity(process, start, None).shift(credit, np.linspace(0, 40, 4000))
    assert np.diff(shift).min() > -1e-8


@pytest.mark.parametrize("integration", ["daily", "trapezoid"])
def test_at_zero_correlation_cva_is_the_independent_one(integration):
    scenario = moving(0.0).edit("xva", integration=integration)
    figures = engine.xva(scenario, allocate=False)["xva"].iloc[0]
    assert figures.cva == figures.cva_independent
    # That skips the simulation, which must agree.
    tiny = engine.xva(moving(1e-9, scenario), allocate=False)["xva"].iloc[0]
    assert tiny.wrong_way_se > 0
    assert within_errors(tiny.wrong_way, tiny.wrong_way_se, 0.0)


def test_correlations_hold_with_rates_and_with_an_exchange_rate():
    scenario = moving(0.4, markets.international([{}], paths=10000), spread_volatility=0.2)
    pair = pair_of(scenario.edit(correlations=[*scenario.correlations, row("EURUSD", "CPTY", 0.5)]))
    simulated, days = pair.book.simulated, np.array([128])
    y = intensity_paths(pair.them.link, pair.them.credit, simulated.sampling, days)[0]
    others = states_on(simulated.home, days), np.log(simulated.prices("USD", days))
    assert np.corrcoef(np.vstack([y, *others]))[0, 1:] == pytest.approx([0.4, -0.5], abs=0.04)


@pytest.mark.slow
def test_wrong_way_cva_against_a_plain_simulation():
    """Euler steps for the rate and the hazard rate together, on one payment's exposure."""
    fra = books.trade(type="fra", start=date(2030, 1, 15), maturity=date(2031, 1, 15))
    scenario = moving(0.8, books.scenario([fra], paths=10000))
    ours, pair = engine.xva(scenario)["xva"].iloc[0], pair_of(scenario)
    link, credit, model = pair.them.link, pair.them.credit, pair.book.simulated.model
    (flows,) = [each.trade_set.flows for each in pair.netting_sets]
    maturities, amounts = as_bonds(flows)
    times, random = np.linspace(0, flows["fixing"].max() / 365, 101), np.random.default_rng(1)
    (x, accrued, hazard), y = np.zeros((3, 40000)), np.full(40000, link.start)
    linked, plain, dt, (k, theta, sigma) = 0, 0, times[1], astuple(link.process)
    for t, shift in zip(times[1:], np.diff(link.shift(credit, times)), strict=True):
        z, own = random.standard_normal((2, len(x))) * np.sqrt(dt)
        x, before, level = x - model.a * x * dt + model.sigma * z, hazard, np.maximum(y, 0)
        y = y + k * (theta - level) * dt + sigma * np.sqrt(level) * (0.8 * z + 0.6 * own)
        hazard, accrued = hazard + np.maximum(y, 0) * dt + shift, accrued + x * dt
        value = amounts @ model.bond_price(t, maturities[:, None] / 365, x)
        exposure = np.maximum(value, 0) * model.curve.discount(t) * np.exp(-accrued)
        chances = np.exp(-before) - np.exp(-hazard)
        linked, plain = (
            linked + (chances * exposure).mean(),
            plain + chances.mean() * exposure.mean(),
        )
    assert linked / plain > 1.4
    assert ours.cva / ours.cva_independent == pytest.approx(linked / plain, rel=0.025)


@pytest.mark.slow
def test_it_is_allocated_and_has_sensitivities():
    trades = [books.trade(), books.trade(trade_id="R", direction="receiver", notional=3e6)]
    scenario = moving(0.5, books.scenario(trades, paths=1000))
    tables = engine.xva(scenario)
    cva = tables["xva"].cva[0]
    assert tables["trade_xva"].cva.sum() == pytest.approx(cva, rel=1e-3)
    rows = engine.sensitivities(scenario)["sensitivities"]
    wider = [replace(quote, spread=quote.spread + 1e-4) for quote in scenario.credit_spreads]
    moved = engine.xva(scenario.edit(credit_spreads=wider), allocate=False)["xva"]
    independent = moved.cva_independent[0] / tables["xva"].cva_independent[0] - 1
    assert 0.4 < rows[rows.risk == "spread_delta"].cva_effect.sum() / (cva * independent) < 1
    assert rows[rows.risk == "rate_vega"].cva_effect.item() == pytest.approx(0.01 * cva, rel=0.3)
    by_rho = sweeps.by_market_correlation(pair_of(scenario), "EUR").set_index("correlation").cva
    assert by_rho.is_monotonic_increasing and by_rho[0.5] == pytest.approx(cva)


@pytest.mark.parametrize(
    ("parameter", "rows", "message"),
    [
        (1.5, [], "out of range"),
        (0.5, [row("CPTY", "EUR", 0.4)], "differs from"),
        (0.9, [row("CPTY credit", "USD", -0.9)], "cannot all hold"),
    ],
)
def test_impossible_correlations_are_refused(parameter, rows, message):
    scenario = moving(parameter, markets.international([{}]))
    with pytest.raises(engine.InputError, match=message):
        engine.xva(scenario.edit(correlations=[*scenario.correlations, *rows]))


@pytest.mark.parametrize(
    ("terms", "rule"),
    [
        ({}, ql.DateGeneration.CDS2015),
        ({"direction": "short", "rate": 0.05}, ql.DateGeneration.CDS2015),
        ({"start": date(2027, 2, 3), "maturity": date(2032, 2, 3)}, ql.DateGeneration.Backward),
    ],
)
def test_a_cds_against_quantlib(terms, rule):
    trade, netting_set = CDS | terms, open_book(protection(**terms)).netting_sets["NS"]
    credit, today = netting_set.context.reference("REF").credit, oracles.day(TODAY)
    discount, standard = oracles.zero_curve(), rule == ql.DateGeneration.CDS2015
    pillars = [today, *(today + round(365 * t) for t in credit.times)]
    curve = ql.HazardRateCurve(
        pillars, [credit.hazard_rates[0], *credit.hazard_rates], oracles.ACT_365
    )
    start, end = oracles.day(trade["start"]), oracles.day(trade["maturity"])
    calendar = ql.WeekendsOnly() if standard else ql.NullCalendar()
    dates = ql.Schedule(
        start, end, ql.Period("3M"), calendar, ql.Following, ql.Unadjusted, rule, False
    )
    side = ql.Protection.Buyer if trade["direction"] == "long" else ql.Protection.Seller
    terms = ql.Following, ql.Actual360(), True, True, max(start, today + 1), ql.FaceValueClaim()
    swap = ql.CreditDefaultSwap(
        side, 1e7, trade["rate"], dates, *terms, ql.Actual360(standard), False
    )
    market, isda = (
        (ql.DefaultProbabilityTermStructureHandle(curve), 0.4, discount),
        ql.IsdaCdsEngine,
    )
    exact = False, isda.Taylor, isda.NoBias
    swap.setPricingEngine(isda(*market, *exact) if standard else ql.MidPointCdsEngine(*market))
    assert netting_set.values[0] == pytest.approx(swap.NPV(), abs=20 if standard else 200)


def test_a_cds_with_what_it_has_paid_is_a_martingale():
    book = open_book(protection(volatility=0.8, maturity=date(2027, 12, 20)))
    trade_set = book.netting_sets["NS"].trade_set
    simulated = replace(book.simulated, days=np.arange(0, trade_set.last_day + 7, 7))
    values, deflators = pricer.netted_values(simulated, trade_set), pricer.deflators(simulated)
    total = np.cumsum(deflators * pricer.margin_values(simulated, trade_set, 7).due, axis=0)
    total[: len(values)] += deflators[: len(values)] * values
    today = book.netting_sets["NS"].values[0]
    assert total[0] == pytest.approx(today, rel=1e-6)
    assert within_errors(*mean_and_error(total[::-9]), today)


@pytest.mark.parametrize("rho", [-0.3, 0.0, 0.5, 0.9])
def test_cva_on_protection_against_the_copulas_integral(rho):
    """With no premium, the loss is the protection's value if the seller defaults first."""
    scenario = protection(rho, volatility=0.0, rate=0.0, paths=5000)
    ours, pair = engine.xva(scenario)["xva"].iloc[0], pair_of(scenario)
    t = np.linspace(0, (END - TODAY).days / 365, 1501)
    middle, reference = (t[1:] + t[:-1]) / 2, pair.protection[0].credit
    given = ndtri(1 - reference.survival(t)) - rho * ndtri(1 - np.exp(-0.02 * middle))[:, None]
    later = np.triu(np.diff(ndtr(given / np.sqrt(1 - rho**2))))
    paid = later @ pair.book.simulated.model.curve.discount(middle)
    assert ours.cva == pytest.approx(0.6 * 0.6e7 * -np.diff(np.exp(-0.02 * t)) @ paid, rel=0.01)


def test_with_a_moving_spread_it_is_that_integral_averaged_over_the_paths():
    scenario, rho = protection(0.7, volatility=0.5, rate=0.0, paths=5000), 0.7
    ours, pair = engine.xva(scenario, allocate=False)["xva"].iloc[0], pair_of(scenario)
    (swap,), simulated = pair.protection, pair.book.simulated
    days = np.linspace(0, (END - TODAY).days, 61).astype(int)
    survival = intensity_paths(swap.intensity, swap.credit, simulated.sampling, days)[1]
    thresholds, middle = ndtri(np.clip(1 - survival, 0, 1)), (days[1:] + days[:-1]) / 730
    given = [
        ndtr((thresholds - rho * seller) / np.sqrt(1 - rho**2)).mean(axis=1)
        for seller in ndtri(1 - np.exp(-0.02 * middle))
    ]
    later = np.diff(given) * (np.triu(np.ones(60)) - np.eye(60) / 2)
    paid = later @ simulated.model.curve.discount(middle)
    assert ours.cva == pytest.approx(3.6e6 * -np.diff(np.exp(-0.02 * days / 365)) @ paid, rel=0.02)


def test_collateral_does_not_cover_the_jump_in_the_references_spread():
    margined = {"margined": True, "threshold": 0, "mta": 0}
    plain, tied = (
        engine.xva(protection(0.6, terms=each))["xva"].iloc[0] for each in ({}, margined)
    )
    assert tied.cva_independent < 0.2 * plain.cva_independent
    assert tied.cva > 0.6 * plain.cva


def test_protection_on_the_seller_itself_is_lost_whole():
    scenario = protection(underlying="CPTY", rate=0.0)
    value = engine.exposure(scenario, compare=False)["npv"].npv[0]
    assert engine.xva(scenario)["xva"].cva[0] == pytest.approx(0.6 * value, rel=5e-3)


@pytest.mark.slow
def test_sa_ccr_sees_a_credit_derivative_on_the_references_rating():
    scenario = protection(start=TODAY, maturity=date(2031, 1, 15), rate=0.015)
    rows = engine.capital(scenario.edit(capital={"pd_from_rating": True}))["sa_ccr_hedging_sets"]
    assert rows.add_on[0] == pytest.approx(0.0106 * 1e7 * (1 - np.exp(-0.25)) / 0.05)


def test_a_reference_name_needs_a_curve_and_follows_a_rename():
    with pytest.raises(engine.InputError, match=r"underlying.*has no credit curve"):
        engine.exposure(protection(underlying="Nobody"))
    renamed = protection(0.5).edit("counterparties", "REF", counterparty="New")
    assert renamed.trades[0].underlying == renamed.correlations[0].second == "New"
