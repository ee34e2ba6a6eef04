from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure import drilldown
from engine.analyses.exposure.analysis import detailed_profile
from engine.analyses.exposure.pfe_methods import pfe_methods
from engine.analyses.exposure.quantiles import quantiles
from engine.pricing.pricer import netted_values
from tests.support import books, oracles
from tests.support.oracles import ACT_365, day


def profile(scenario):
    return engine.exposure(scenario, compare=False)["exposure_profile"]


def swaption(side, expiry, a, sigma):
    curve = oracles.zero_curve()

    def schedule(tenor):
        rolls = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Forward, False
        return ql.Schedule(day(expiry), ql.Date(15, 1, 2036), ql.Period(tenor), *rolls)

    terms = 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ACT_365, curve
    index = ql.IborIndex("Plain", ql.Period("6M"), *terms)
    swap = ql.VanillaSwap(
        side, 1e7, schedule("1Y"), 0.03, ACT_365, schedule("6M"), index, 0, ACT_365
    )
    option = ql.Swaption(swap, ql.EuropeanExercise(day(expiry)))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, a, sigma)))
    return option.NPV()


@pytest.mark.parametrize(("a", "sigma", "step"), [(0.03, 0.01, "3M"), (0.3, 0.02, "1Y")])
def test_discounted_exposure_on_a_fixed_leg_date_is_a_swaption(a, sigma, step):
    rows = profile(books.scenario(rates={"a": a, "sigma": sigma}, step=step, paths=50_000))
    expiries = [date(year, 1, 15) for year in range(2027, 2036)]
    rows = rows[rows.date.isin(pd.to_datetime(expiries))]
    for column, side in (("discounted_ee", ql.Swap.Payer), ("discounted_ene", ql.Swap.Receiver)):
        prices = np.array([swaption(side, expiry, a, sigma) for expiry in expiries])
        assert books.within_errors(rows[column], rows[f"{column}_se"], prices)
        assert (rows[f"{column}_se"] < 0.003 * prices).all()


def test_pfe_on_a_reset_date_is_the_value_at_the_states_quantile():
    """A payer swap rises with x there, so its quantile has a closed form."""
    scenario = books.scenario(paths=20_000, quantile=0.99)
    row = profile(scenario).set_index("date").loc["2030-01-15"]
    hull_white = ql.HullWhite(curve := oracles.zero_curve(), 0.03, 0.01)
    t = row.time
    mean = curve.forwardRate(t, t, ql.Continuous).rate() + (np.expm1(-0.03 * t) / 3) ** 2 / 2
    rate = mean + stats.norm.ppf(0.99) * 0.01 * np.sqrt(-np.expm1(-0.06 * t) / 0.06)
    ends = np.array([(date(year, 1, 15) - books.TODAY).days / 365 for year in range(2030, 2037)])
    bonds = np.array([hull_white.discountBond(t, end, rate) for end in ends[1:]])
    assert books.within_errors(
        row.pfe, row.pfe_se, 1e7 * (1 - bonds[-1] - 0.03 * np.diff(ends) @ bonds)
    )


@pytest.mark.slow
def test_standard_errors_are_the_spread_between_seeds():
    base = books.scenario(paths=2000, step="6M")
    runs = []
    for seed in range(60):
        scenario = base.edit("simulation", seed=seed)
        tables = engine.exposure(scenario, compare=False) | engine.xva(scenario)
        rows = tables["exposure_profile"].iloc[5], tables["exposure_summary"].iloc[0]
        runs.append(pd.concat([*rows, tables["xva_total"].iloc[0]]))
    runs = pd.DataFrame([run[~run.index.duplicated()] for run in runs])
    low, high = np.sqrt(stats.chi2.ppf([0.0005, 0.9995], 59) / 59)
    for column in ("ee", "discounted_ee", "pfe", "eepe", "epe_lifetime", "cva", "bcva"):
        claimed = np.sqrt((runs[f"{column}_se"].astype(float) ** 2).mean())
        assert low < runs[column].astype(float).std() / claimed < high, column


def test_variance_reduction_beats_independent_paths():
    scenario = books.scenario(paths=10_000)
    book = open_book(scenario)
    exposure = np.maximum(netted_values(book.simulated, book.netting_sets["NS"].trade_set)[16], 0)
    assert profile(scenario).ee_se[16] < exposure.std() / np.sqrt(10_000) / 3


@given(st.integers(0, 999), st.floats(0.001, 0.9999), st.sampled_from([50, 1000]), st.floats(-3, 5))
def test_quantiles_are_numpys(seed, level, paths, floor):
    samples = np.random.default_rng(seed).standard_t(2, (3, paths))
    samples[1] = np.maximum(samples[1], floor)
    samples[2] = np.clip(samples[2].round(), -1, floor)
    assert quantiles(samples, level)[0] == pytest.approx(np.quantile(samples, level, axis=1))


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 999))
def test_netting_lowers_exposure_and_a_huge_threshold_changes_nothing(seed):
    terms = books.netting_set(margined=True, threshold=1e14)
    scenario = books.scenario(
        books.scattered_trades(seed, 6), [terms], paths=200, margin_period_flows="paid"
    )
    rows = engine.exposure(scenario)["exposure_comparison"].set_index(["basis", "date"])
    for column in ("ee", "ene", "pfe"):
        assert (rows.loc["netted", column] <= rows.loc["gross", column] + 0.01).all()
        assert rows.loc["collateralised", column].equals(rows.loc["netted", column])


def test_instant_full_collateral_leaves_nothing():
    rows = profile(books.scenario(sets=[books.netting_set(margined=True, mpor_days=0)]))
    assert rows[["ee", "ene", "pfe"]].abs().max().max() < 1e-6


def test_an_independent_amount_is_returned_when_the_set_ends():
    short = books.trade(trade_id="S", netting_set="CSA", maturity=date(2028, 1, 15), **books.PLAIN)
    terms = books.netting_set(netting_set="CSA", margined=True, independent_amount=1e6)
    rows = profile(books.scenario([books.trade(), short], [terms, books.netting_set()]))
    ene = rows.query("netting_set == 'CSA'").set_index("date").ene
    assert ene[:"2028-01-15"].to_numpy() == pytest.approx(1e6, rel=0.01)
    assert (ene["2028-01-16":] == 0).all()


def test_a_counterpartys_sets_add_up_path_by_path():
    """Mirror trades in two sets: exposure is |V|, whose quantile is below the sum of quantiles."""
    mirror = books.trade(trade_id="M", netting_set="B", direction="receiver", **books.PLAIN)
    trades, sets = [books.trade(**books.PLAIN), mirror], [books.netting_set(netting_set="B")]
    tables = engine.exposure(books.scenario(trades, [*sets, books.netting_set()]))
    party, summed = tables["counterparty_profile"], tables["exposure_profile"].groupby("date")
    assert party.ee.to_numpy() == pytest.approx(summed.ee.sum().to_numpy())
    assert (party.pfe[1:20] < 0.8 * summed.pfe.sum().to_numpy()[1:20]).all()
    unnetted = books.scenario(
        [trades[0], mirror | {"netting_set": "NS"}], [books.netting_set(netting=False)]
    )
    assert party.pfe.to_numpy() == pytest.approx(profile(unnetted).pfe.to_numpy(), abs=0.01)


@pytest.mark.parametrize("maturity", [date(2036, 1, 15), date(2026, 9, 1)])
def test_epe_and_eepe_follow_basel(maturity):
    trade = books.trade(maturity=maturity, rate=0.0, **books.PLAIN)
    tables = engine.exposure(books.on_grid(books.scenario([trade], step="1M")))
    rows, summary = tables["exposure_profile"], tables["exposure_summary"].iloc[0]
    horizon = min(365, (maturity - books.TODAY).days)
    date_of_day = np.searchsorted((rows.time * 365).round(), np.arange(1, horizon + 1))
    assert rows.effective_ee.to_numpy() == pytest.approx(rows.ee.cummax().to_numpy())
    assert summary.epe == pytest.approx(rows.ee[date_of_day].mean())
    assert summary.eepe == pytest.approx(rows.ee.cummax()[date_of_day].mean())
    assert summary.peak_pfe == rows.pfe.max()
    assert summary.current_exposure == pytest.approx(summary.npv)


def test_adding_a_trade_elsewhere_moves_nothing():
    other = books.trade(trade_id="L", netting_set="B", maturity=date(2051, 3, 3))
    sets = [books.netting_set(), books.netting_set(netting_set="B")]
    before, after = (
        profile(books.scenario()),
        profile(books.scenario([books.trade(**books.PLAIN), other], sets)),
    )
    assert np.array_equal(before.discounted_ee, after.discounted_ee[: len(before)])


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"paths": 1001}, "rounded up to 1,050"),
        ({"trades": [books.trade(rate=0.22)]}, "Check its unit"),
        ({"trades": [books.trade(extra=(("desk", "A"),))]}, 'not used: "desk"'),
        ({"quantile": 0.999}, "beyond the PFE"),
        ({"trades": [books.trade(maturity=date(2076, 1, 15))]}, "forward rate is flat"),
        ({"rates": {"a": 0, "sigma": 0.09}}, "a few paths carry"),
        (
            {"rates": {"model": "vasicek", "k": 0.1, "theta": 0.04, "sigma": 0.01, "r0": 0.05}},
            "own",
        ),
    ],
)
def test_weak_spots_are_noted_by_both_analyses(changes, note):
    scenario = books.scenario(**changes)
    for notes in (engine.exposure(scenario)["exposure_notes"], engine.xva(scenario)["xva_notes"]):
        assert notes.note.str.contains(note).any()


def test_only_a_grid_is_too_coarse_for_a_short_trade():
    scenario = books.scenario([books.trade(maturity=date(2026, 6, 1))])
    for each, noted in ((scenario, False), (books.on_grid(scenario), True)):
        assert engine.exposure(each)["exposure_notes"].note.str.contains("far out").any() == noted


def test_too_much_work_is_refused_before_it_starts():
    with pytest.raises(engine.InputError, match="Use a longer step"):
        engine.exposure(books.scenario([books.trade(maturity=date(2046, 1, 15))], step="1D"))


def test_three_ways_to_a_pfe():
    book = open_book(books.scenario(step="1W", paths=10_000))
    methods = pfe_methods(book, [book.netting_sets["NS"]])
    week, npv = methods.profiles.iloc[1], methods.inputs.npv[0]
    assert week.value_plus_add_on == pytest.approx(npv + 0.015 * 1e7)
    # Over one week nothing is paid and the value is nearly linear in the rate.
    assert week.semi_analytic == pytest.approx(week.simulation, abs=4.5 * week.simulation_se)
    late, sigma = methods.profiles.iloc[-2], methods.inputs.sigma[0]
    forward = stats.norm(npv * (1 - late.time / (3652 / 365)), sigma * np.sqrt(late.time))
    assert late.semi_analytic == pytest.approx(forward.ppf(0.95))


def test_a_five_year_swap_takes_the_add_on_for_up_to_five_years():
    book = open_book(engine.load("basel-swap"))
    assert pfe_methods(book, [book.netting_sets["CSA"]]).inputs.add_on[0] == 0.005 * 1e8


def test_the_fan_and_the_distribution_agree_with_the_profile():
    book = open_book(books.scenario())
    rows = detailed_profile(book, [book.netting_sets["NS"]])
    fan, bins = (
        view(book, [book.netting_sets["NS"]], *at)
        for view, at in ((drilldown.path_fan, ()), (drilldown.distribution, (8,)))
    )
    assert fan.p95.clip(lower=0).to_numpy() == pytest.approx(rows.pfe.to_numpy())
    assert fan["mean"].to_numpy() == pytest.approx(rows.expected_value.to_numpy(), abs=1e-6)
    assert bins.share.sum() == pytest.approx(1, abs=0.002)
    assert (
        bins[bins["to"] <= rows.pfe[8]].share.sum()
        <= 0.95
        <= bins[bins["from"] <= rows.pfe[8]].share.sum()
    )
