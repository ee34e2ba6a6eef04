"""The six rate models: option prices against QuantLib, and paths against the models' own prices."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

import engine
from engine.analyses.book.book import open_book
from engine.analyses.calibration import quotes
from engine.market.conventions import MARKETS
from engine.market.options import RateOptions
from engine.pricing import pricer
from engine.runtime.sampling import Sampling
from engine.scenario.quotes import CapVol, SwaptionVol
from tests.support import books, markets, oracles
from tests.support.books import mean_and_error

CASES = [
    *((name, {}) for name in markets.MODELS),
    ("black-karasinski", {"shift": 0.02, "sigma": 0.35, "curves": markets.NEGATIVE}),
    ("hjm", {"rho": -1.0, "a1": 0.0}),
    ("hjm", {"sigma2": 0.0}),
    ("cir", {"sigma": 0.25}),  # Feller's condition fails, and the rate reaches zero.
    ("piecewise", {"sigmas": (0.0, 0.01, 0.0, 0.02)}),
]
IDS = [f"{name}-{'-'.join(changes)}" for name, changes in CASES]
SWAPTIONS = [("6M", "2Y", 0.0), ("2Y", "10Y", 0.01), ("5Y", "5Y", -0.01), ("10Y", "10Y", 0.0)]


def read(reader, sampling):
    return np.concatenate([reader(block) for block in sampling.blocks()], -1, dtype=float)


def swaptions(curve):
    rows = tuple(
        SwaptionVol(currency="EUR", expiry=e, tenor=n, strike_offset=k, kind="normal", vol=0.01)
        for e, n, k in SWAPTIONS
    )
    return quotes.swaptions(books.TODAY, rows, "EUR", curve).options


def quantlib_swaptions(options, pricing):
    curve = oracles.zero_curve()
    index = oracles.euro_index(curve, "6M")
    prices = []
    for (expiry, tenor, _), strike, side in zip(
        SWAPTIONS, options.strike, options.side, strict=True
    ):
        exercise = ql.TARGET().advance(
            oracles.day(books.TODAY), ql.Period(expiry), ql.ModifiedFollowing
        )
        start = ql.TARGET().advance(exercise, 2, ql.Days)
        terms = {"start": start.to_date(), "maturity": (start + ql.Period(tenor)).to_date()}
        terms |= {"stub": "short_back", "float_frequency": "6M", "current_fixing": 0, "spread": 0}
        terms |= {"notional": 1, "rate": strike, "direction": "payer" if side > 0 else "receiver"}
        swap = oracles.euro_swap(terms, index.forwardingTermStructure())
        swaption = ql.Swaption(swap, ql.EuropeanExercise(exercise))
        swaption.setPricingEngine(pricing(curve))
        prices.append(swaption.NPV())
    return prices


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pricing", "tolerance"),
    [
        ("hull-white", lambda c: ql.JamshidianSwaptionEngine(ql.HullWhite(c, 0.05, 0.009)), 1e-6),
        (
            "black-karasinski",
            lambda c: ql.TreeSwaptionEngine(ql.BlackKarasinski(c, 0.08, 0.3), 1000),
            5e-3,
        ),
        (
            "black-derman-toy",
            lambda c: ql.TreeSwaptionEngine(ql.BlackKarasinski(c, 1e-6, 0.22), 1000),
            5e-3,
        ),
    ],
)
def test_swaptions_against_quantlib(name, pricing, tolerance):
    model = markets.model(name)
    options = swaptions(model.curve)
    assert model.option_prices(options) == pytest.approx(
        quantlib_swaptions(options, pricing), rel=tolerance
    )


@pytest.mark.parametrize(
    ("name", "pricing", "tolerance"),
    [
        ("hull-white", lambda c: ql.AnalyticCapFloorEngine(ql.HullWhite(c, 0.05, 0.009)), 1e-6),
        (
            "black-karasinski",
            lambda c: ql.TreeCapFloorEngine(ql.BlackKarasinski(c, 0.08, 0.3), 600),
            5e-3,
        ),
    ],
)
@pytest.mark.parametrize("side", [1.0, -1.0])
def test_caps_and_floors_against_quantlib(name, pricing, tolerance, side):
    """QuantLib's engines let a caplet fix as its period starts, so these do too."""
    model, curve = markets.model(name), oracles.zero_curve()
    row = CapVol(currency="EUR", tenor="7Y", strike=0.03, kind="normal", vol=0.01)
    caplets = quotes.screened_caps(
        books.TODAY, (row,), "EUR", model.curve, MARKETS["EUR"], None
    ).usable.options
    caplets = replace(caplets, expiry=caplets.start, side=np.full_like(caplets.side, side))
    cap = oracles.euro_cap("7Y", 0.03, curve, side, fixing_days=0)
    cap.setPricingEngine(pricing(curve))
    assert model.option_prices(caplets).sum() == pytest.approx(cap.NPV(), rel=tolerance)


def test_cir_against_quantlib():
    model = markets.model("cir")
    theirs = ql.CoxIngersollRoss(0.02, 0.04, 0.15, 0.06)
    assert markets.model("cir", k=0.03, theta=0.02, sigma=0.02, r0=0.05).curve.discount(
        3.0
    ) == pytest.approx(0.864169948, abs=1e-9)
    assert model.bond_price(2.0, 9.0, 0.03 - model.centre(2.0)) == pytest.approx(
        theirs.discountBond(2, 9, 0.03)
    )
    caplet = RateOptions.at_the_money(model.curve, [(3.0, np.array([3.0, 4.0]), np.ones(1))])
    repayment = 1 + caplet.strike[0]
    put = repayment * theirs.discountBondOption(ql.Option.Put, 1 / repayment, 3, 4)
    assert model.option_prices(caplet)[0] == pytest.approx(put, rel=1e-6)


def test_hjm_against_quantlibs_g2():
    """Its swaption engine exercises as the swap starts, and accrues on the curve's day count."""
    model, curve = markets.model("hjm"), oracles.zero_curve()
    g2 = ql.G2(curve, 0.04, 0.011, 0.6, 0.009, -0.7)
    options = swaptions(model.curve)
    accrual = np.diff(options.pay, prepend=options.start[:, None])
    theirs = quantlib_swaptions(options, lambda _: ql.G2SwaptionEngine(g2, 5, 256))
    ours = model.option_prices(replace(options, expiry=options.start, accrual=accrual))
    assert ours == pytest.approx(theirs, rel=1e-5)

    periods = [(t, np.array([t, t + 0.5]), np.array([0.5])) for t in (0.5, 3.0, 12.0)]
    caplets = replace(RateOptions.at_the_money(model.curve, periods), strike=np.full(3, 0.03))
    for side, kind in ((1.0, ql.Option.Put), (-1.0, ql.Option.Call)):
        theirs = [
            1.015 * g2.discountBondOption(kind, 1 / 1.015, t, t + 0.5) for t in caplets.expiry
        ]
        ours = model.option_prices(replace(caplets, side=np.full(3, side)))
        assert ours == pytest.approx(theirs, rel=1e-5)


def test_piecewise_hull_white_is_the_constant_one_of_equal_variance():
    model, steps = markets.model("piecewise"), markets.MODELS["piecewise"]
    options = swaptions(model.curve)
    for i, (t, price) in enumerate(zip(options.expiry, model.option_prices(options), strict=True)):
        weights = np.diff(np.exp(0.1 * np.minimum([0, *steps["sigma_times"], t], t)))
        sigma = np.sqrt(np.average(np.square(steps["sigmas"]), weights=weights))
        theirs = quantlib_swaptions(
            options, lambda c, s=sigma: ql.JamshidianSwaptionEngine(ql.HullWhite(c, 0.05, s))
        )
        assert price == pytest.approx(theirs[i], rel=1e-6)


@pytest.mark.parametrize(("name", "changes"), CASES, ids=IDS)
def test_simulated_bonds_and_swaptions_are_the_models_own(name, changes):
    model, sampling = markets.model(name, **changes), Sampling.of(3, 10_000)
    options = swaptions(model.curve)
    days = np.rint(options.expiry * 365).astype(np.int64)
    paths, t = model.simulate(sampling, int(days[-1])), options.expiry[:, None]
    x, deflators = read(paths.states(days), sampling), read(paths.deflators(days), sampling)
    for tenor in (0, 0.3, 10):
        deflated = deflators * model.bond_price(t, t + tenor, x)
        assert books.within_errors(*mean_and_error(deflated), model.curve.discount(t[:, 0] + tenor))
    swaps = model.bond_price(t, options.start[:, None], x)
    for pay, coupon in zip(options.pay.T, options.coupons.T, strict=True):
        swaps = swaps - coupon[:, None] * model.bond_price(t, pay[:, None], x)
    payoffs = deflators * np.maximum(options.side[:, None] * swaps, 0)
    assert books.within_errors(*mean_and_error(payoffs), model.option_prices(options))


@pytest.mark.parametrize(("name", "changes"), CASES, ids=IDS)
def test_state_prices_give_the_models_swaptions(name, changes):
    model = markets.model(name, **changes)
    options = swaptions(model.curve)
    for i, price in enumerate(model.option_prices(options)):
        states, prices = model.state_prices(t := options.expiry[i])
        bonds = model.bond_price(
            t, np.append(options.start[i], options.pay[i])[:, None], states[..., None, :]
        )
        payoff = np.maximum(options.side[i] * (bonds[0] - options.coupons[i] @ bonds[1:]), 0)
        assert prices @ payoff == pytest.approx(price, rel=1e-3, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", markets.MODELS)
def test_the_fast_pricer_follows_the_models_bonds(name):
    trades = books.scattered_trades(1)
    book = open_book(books.scenario(trades, rates=markets.settings(name), paths=50, step="1Y"))
    simulated, trade_set = book.simulated, book.netting_sets["NS"].trade_set
    x = read(simulated.paths().states(np.arange(simulated.days[-1] + 1)), simulated.sampling)

    def bond(day, maturity):
        return simulated.model.bond_price(day / 365, maturity / 365, x[..., day, :])

    def value(flow, day):
        if flow["known"]:
            return flow["amount"] * bond(day, flow["pay"])
        seen = min(day, flow["fixing"])
        then = flow["at_start"] * bond(seen, flow["start"]) + flow["at_end"] * bond(
            seen, flow["end"]
        )
        return then if seen == day else then / bond(seen, flow["pay"]) * bond(day, flow["pay"])

    fast, notional = pricer.netted_values(simulated, trade_set), sum(t["notional"] for t in trades)
    for row in (0, 1, 6):
        day = simulated.days[row]
        plain = sum(value(flow, day) for flow in trade_set.flows if flow["pay"] > day)
        assert (
            np.abs(fast[row] - plain).max()
            < (1e-7 if simulated.model.table_nodes else 1e-9) * notional
        )
    npv = book.netting_sets["NS"].values.sum()
    assert fast[0] == pytest.approx(npv, abs=1e-9 * notional)


def test_each_model_has_its_own_law():
    """Lognormal and CIR rates are skewed and stay positive; two factors decorrelate the curve."""
    sampling, day = Sampling.of(1, 5000), np.array([3650])

    def yields(name, tenor):
        model = markets.model(name)
        x = read(model.simulate(sampling, 3650).states(day), sampling)
        return -np.log(model.bond_price(10.0, 10.0 + tenor, x))[0] / tenor

    for name in markets.MODELS:
        short, skewed = yields(name, 0.25), name.startswith(("black", "cir"))
        assert (short.min() > 0, stats.skew(short) > 0.5) == (skewed, skewed)
        assert (stats.spearmanr(short, yields(name, 20))[0] < 0.99) == (name == "hjm")


@pytest.mark.parametrize("sigma", [0.06, 0.25])
def test_cir_rates_are_non_central_chi_square(sigma):
    model, sampling = markets.model("cir", sigma=sigma), Sampling.of(5, 10_000)
    for day in (16, 1600):
        t = day / 365
        rates = model.simulate(sampling, 1600).knots[day // 16]
        scale = sigma**2 * -np.expm1(-0.15 * t) / 0.6
        law = stats.ncx2(4 * 0.15 * 0.04 / sigma**2, 0.02 * np.exp(-0.15 * t) / scale, scale=scale)
        assert stats.kstest(rates, law.cdf).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", markets.MODELS)
def test_no_volatility_leaves_the_forward_values(name):
    still = {
        k: (0.0,) * 4 if k == "sigmas" else 0.0
        for k in markets.MODELS[name]
        if k in ("sigma", "sigma1", "sigma2", "sigmas")
    }
    scenario = books.scenario(rates=markets.settings(name, **still), paths=50, step="1Y")
    book, rows = open_book(scenario), engine.exposure(scenario)["exposure_profile"]
    flows, curve = book.netting_sets["NS"].trade_set.flows, book.simulated.model.curve
    values = flows["amount"] * curve.discount(flows["pay"] / 365)
    left = [values[flows["pay"] > day].sum() for day in book.simulated.days]
    assert (rows.discounted_ee - rows.discounted_ene).to_numpy() == pytest.approx(left, abs=1)
