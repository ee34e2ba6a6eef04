"""Default capital, and the CVA charges that are formulas."""

import math

import numpy as np
import pytest

import engine
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.charges import Hedge
from engine.analyses.capital.parameters import RATE_TENORS
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.capital.sa_cva import Sensitivities, across_buckets, aggregate
from engine.analyses.capital.savings import savings
from engine.analyses.sensitivities.bumps import Factor
from engine.runtime.sampling import BATCHES
from engine.scenario.capital.rows import CvaHedge
from tests.support.capital_books import EXAMPLES, assert_published, book, notes, position, stack

approx = pytest.approx
DF5 = (1 - math.exp(-0.25)) / 0.25
IRB_EXAMPLES = [name for name in EXAMPLES if name.startswith("irb")]


def hundred(method="sa-ccr", years=5, **more):
    """A book whose EAD is 100 under that method."""
    value = 100 / 1.4 if method == "sa-ccr" else 100
    return book([position(mtm=value, notional=1e-12, maturity_years=years)], **more)


def weight(regime, years=2.5, terms=None, capital=None, **party):
    scenario = hundred(years=years, party=party, terms=terms, capital=capital)
    return Assessment.of(scenario).default_risk(REGIMES[regime]).columns["risk_weight"][0]


def cds(**terms):
    usual = {"hedge_id": "H", "relation": "same_name", "counterparty": "C"}
    return usual | {"notional": 50, "maturity_years": 5} | terms


def test_every_worked_example_has_a_test():
    tested = [f"saccr_{kind}{n}" for kind in ("", "rc_") for n in range(1, 6)]
    assert sorted(EXAMPLES) == sorted([*tested, "sm_1", *IRB_EXAMPLES])


@pytest.mark.slow
@pytest.mark.parametrize("name", IRB_EXAMPLES)
def test_published_irb_weights(name):
    given = EXAMPLES[name]["inputs"]
    regime, scaling = ("final-irb", 1) if "cre99" in name else ("basel-2-irb", 1.06)
    found = {
        f"rw_pct_sales_{sales}m": 100
        / scaling
        * weight(regime, given["M"], pd=given["PD"], lgd=given["LGD"], sme_sales=sales)
        for sales in (5, 50)
    }
    assert_published(found, EXAMPLES[name]["outputs"])


def test_irb_capital_is_k_times_ead_and_a_corporates_correlation_is_not_raised():
    scenario = hundred(years=2.5, party={"pd": 0.01, "lgd": 0.45})
    assert stack(scenario, "final-irb")["default_capital"] == approx(7.3853, abs=5e-5)


def test_large_financials_correlation_rises_from_2011():
    def correlation(regime, **party):
        scenario = hundred(party={"pd": 0.01, "sector": "bank"} | party)
        return Assessment.of(scenario).default_risk(REGIMES[regime]).columns["correlation"][0]

    plain = 0.24 - 0.12 * (1 - math.exp(-0.5))
    assert correlation("basel-2-irb") == approx(plain)
    assert correlation("basel-3-irb") == correlation("final-irb") == approx(1.25 * plain)
    assert correlation("final-irb", large_financial=False) == approx(plain)


def test_irb_floors_foundation_values_and_maturity_bounds():
    assert weight("basel-2-irb", pd=0) == approx(1.06 * 0.1444, abs=1e-4)
    assert weight("final-irb", pd=0) == approx(0.1747, abs=1e-4)
    assert weight("final-irb", pd=0, sector="sovereign") == 0
    assert 0 < weight("final-irb", 5, pd=2.93e-6, sector="sovereign") < 0.05
    at = {years: weight("final-irb", years, pd=0.01) for years in (0.2, 1, 2.5, 5, 20)}
    assert at[0.2] == at[1] < at[2.5] < at[5] == at[20]
    assert weight("final-irb", 20, capital={"foundation_maturity": True}, pd=0.01) == at[2.5]
    assert weight("final-irb", 20, capital={"cap_maturity_adjustment": True}, pd=0.01) == at[1]


def test_irb_without_a_pd_says_so_unless_ratings_may_stand_in():
    found = stack(hundred(), "final-irb")
    assert math.isnan(found["capital"]) and "pd" in found["reason"]
    from_rating = weight("final-irb", capital={"pd_from_rating": True})
    assert from_rating == weight("final-irb", pd=0.0018)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("party", "older", "final"),
    [
        ({"rating": "AA-", "sector": "sovereign"}, 0, 0),
        ({"rating": "Baa1", "sector": "Government"}, 0.5, 0.5),
        ({"rating": "A+", "sector": "bank"}, 0.5, 0.3),
        ({"rating": "NR", "sector": "bank", "bank_grade": "B"}, 0.5, 0.75),
        ({"rating": "A", "sector": "insurance"}, 0.5, 0.5),
        ({"rating": "BBB"}, 1, 0.75),
        ({"rating": "B+"}, 1.5, 1.5),
        ({"rating": None}, 1, 1),
        ({"rating": None, "sme_sales": 20}, 1, 0.85),
        ({"rating": None, "sector": "bank"}, 0.5, math.nan),
        ({"rating": "grade 7"}, math.nan, math.nan),
    ],
)
def test_standardised_weights(party, older, final):
    found = [weight(f"{generation}-standardised", **party) for generation in ("basel-2", "final")]
    assert found == approx([older, final], nan_ok=True)


def test_a_rating_that_cannot_be_read_is_named():
    assert '"grade 7"' in notes(hundred(party={"rating": "grade 7"}))


@pytest.mark.parametrize(("role", "share"), [("member", 0.02), ("unprotected_client", 0.04)])
def test_cleared_trades_take_the_ccp_weight_and_no_cva_charge(role, share):
    scenario = hundred(terms={"clearing_role": role}, party={"rating": "?"}, cva_hedges=[cds()])
    found = engine.capital(scenario)["capital"].set_index("regime")
    for regime in ("final-standardised", "final-irb"):
        assert (found.rwa[regime], found.cva_capital[regime]) == approx((100 * share, 0))


def test_incurred_cva_lowers_default_capital_but_not_cva_capital():
    plain, written = (
        stack(hundred(party={"incurred_cva": c}), "final-standardised") for c in (0, 20)
    )
    assert written["default_capital"] == approx(0.08 * 0.75 * 80)
    assert written["cva_capital"] == plain["cva_capital"]


def test_the_output_floor():
    found = stack(hundred(years=1, party={"pd": 0.0005}), "final-irb")
    assert found["floor_capital"] == approx(0.725 * (6 + found["cva_capital"]))
    assert found["floor_top_up"] == approx(found["floor_capital"] - found["capital"])
    assert found["floor_top_up"] > 0


def test_ba_cva_has_its_scalar_and_discount_factor():
    scenario = hundred(party={"sector": "financial"})
    assert stack(scenario, "final-standardised")["cva_capital"] == approx(10.2700, abs=5e-5)


def test_the_hedge_mismatch_squares_the_hedge():
    scenario = hundred(party={"sector": "financial"}, cva_hedges=[cds(relation="sector")])
    assessment = Assessment.of(scenario)
    assert assessment.charge("ba-cva-full", "sa-ccr").capital == approx(9.4136, abs=5e-5)
    assert assessment.charge("ba-cva-reduced", "sa-ccr").capital == approx(10.2700, abs=5e-5)


def test_the_2011_charge_has_its_half_inside_the_square():
    assert stack(hundred("cem"), "basel-3-standardised")["cva_capital"] == approx(10.3079, abs=5e-5)


def test_2011_counts_the_names_own_cds_and_an_index_but_no_proxy():
    index = cds(hedge_id="I", relation="index", counterparty=None, rating="A", sector="other")
    hedges = [cds(), cds(hedge_id="P", relation="related"), index]
    x, i = 0.01 * 5 * DF5 * (100 - 50), 0.008 * 5 * DF5 * 50
    found = stack(hundred("cem", cva_hedges=hedges), "basel-3-standardised")["cva_capital"]
    assert found == approx(2.33 * math.sqrt((0.5 * x - i) ** 2 + 0.75 * x**2))


def test_ba_cva_of_two_names_with_an_index_and_maturities_beyond_five_years():
    trades = [
        position(netting_set=name, mtm=100 / 1.4, notional=1e-12, maturity_years=years)
        for name, years in (("NS", 20), ("Unlisted", 0.5))
    ]
    index = cds(relation="index", counterparty=None, rating="BBB", index_weight=0.04)
    s = np.array([0.03 * (1 - math.exp(-1)), 0.12 * (1 - math.exp(-0.05))]) * 100 / 0.05 / 1.4
    reduced, hedged = (
        math.sqrt((0.5 * s.sum() - hedge) ** 2 + 0.75 * s @ s)
        for hedge in (0, 0.7 * 0.04 * 5 * 50 * DF5)
    )
    found = stack(book(trades, cva_hedges=[index]), "final-standardised")["cva_capital"]
    assert found == approx(0.65 * (0.25 * reduced + 0.75 * hedged))


def test_a_hedge_on_an_absent_name_is_only_a_note():
    scenario = hundred(cva_hedges=[cds(counterparty="Gone")])
    assert (
        stack(scenario, "final-standardised")["capital"]
        == stack(hundred(), "final-standardised")["capital"]
    )
    assert "H: A hedge is not counted" in notes(scenario)


def test_sa_cva_crosses_buckets_by_their_sums_with_a_multiplier_of_one():
    gamma = np.array([[1, 0.6], [0.6, 1]])
    found = across_buckets(np.array([100.0, 100.0]), np.array([100.0, -100.0]), gamma)
    assert found == approx(89.4427, abs=5e-5)


def test_sa_cva_against_a_sum_over_every_pair_of_factors():
    parties = [
        {
            "counterparty": name,
            "rating": rating,
            "sector": sector,
            "legal_group": group,
            "recovery": 0,
        }
        for name, rating, sector, group in (
            ("A", "A", "bank", "G"),
            ("B", "BB", "bank", "G"),
            ("D", "AA", "bank", None),
            ("E", "BBB", "energy", None),
        )
    ]
    trades = [position(netting_set=party["counterparty"]) for party in parties]
    covered = Assessment.of(book(trades, netting_sets=[], counterparties=parties)).covered
    random = np.random.default_rng(1)
    spreads, rates, protection = (
        random.normal(500, 900, (4, 5)),
        random.normal(0, 900, 5),
        random.uniform(0, 300, (2, 5)),
    )
    rows = [
        cds(counterparty="A"),
        cds(relation="index", counterparty=None, rating="A", sector="other"),
    ]
    hedges = [
        (Hedge.of(CvaHedge(**row), covered), d) for row, d in zip(rows, protection, strict=True)
    ]
    market = {Factor("rate", "delta", "USD", t): s for t, s in zip(RATE_TENORS, rates, strict=True)}
    market[Factor("rate", "vega", "USD")] = -7.0
    batched = {factor: np.full(BATCHES, each) for factor, each in market.items()}
    risks = Sensitivities(np.repeat(spreads[..., None], BATCHES, -1), batched)
    found = aggregate(list(covered.values()), risks, hedges, {}).terms

    weighted = spreads * np.array([[0.05], [0.12], [0.05], [0.03]])
    weighted[0] -= 0.05 * protection[0]
    tenors = np.where(np.eye(5), 1, 0.9)
    banks = np.kron([[1, 0.72, 0.5], [0.72, 1, 0.4], [0.5, 0.4, 1]], tenors)
    sums = weighted[:3].ravel(), weighted[3], -0.015 * protection[1]
    disallowed = 0.01 * np.sum((0.05 * protection[0]) ** 2), 0, 0.01 * sums[2] @ sums[2]
    k = np.sqrt(
        [
            w @ rho @ w + d
            for w, rho, d in zip(sums, (banks, tenors, tenors), disallowed, strict=True)
        ]
    )
    s = np.clip([each.sum() for each in sums], -k, k)
    cross = 0.05 * s[0] * s[1] + 0.45 * s[2] * (s[0] + s[1])
    assert found["spread_delta"] == approx(math.sqrt(k @ k + 2 * cross))
    rho = np.eye(5)
    rho[np.triu_indices(5, 1)] = 2 * np.array([91, 72, 55, 31, 87, 72, 45, 91, 68, 83]) / 100
    w = rates * [0.0111, 0.0093, 0.0074, 0.0074, 0.0074]
    assert (found["rate_delta"], found["rate_vega"]) == approx((math.sqrt(w @ rho @ w), 7))


def test_each_saving_is_what_the_same_edit_to_the_scenario_gives():
    trades = [position(mtm=9), position(mtm=-4, direction="short", maturity_years=3)]
    scenario = book([*trades, position(netting_set="Other")], cva_hedges=[cds(notional=2)])
    regime = REGIMES["final-standardised"]
    found = savings(Assessment.of(scenario), [regime], "C").set_index("change")
    edits = {
        "no-netting": {"netting": False},
        "netting": {},
        "margining": {"margined": True},
        "clearing": {"margined": True, "clearing_role": "member"},
    }
    for change, terms in edits.items():
        expected = stack(scenario.edit("netting_sets", "NS", **terms), regime.name)["capital"]
        assert found.capital[change] == approx(expected)
        assert found.saving[change] == approx(found.capital["as-agreed"] - expected)
    assert found.capital["no-hedges"] == approx(
        stack(scenario.edit(cva_hedges=[]), regime.name)["capital"]
    )


def test_a_perfect_hedge_leaves_a_quarter_of_ba_cva_and_none_of_the_2011_charge():
    found = engine.capital(book([position(mtm=9)]))["capital_savings"]
    found = found.set_index(["regime", "change"]).cva_capital
    assert found["final-irb", "hedged"] == approx(found["final-irb", "as-agreed"] / 4)
    assert found["basel-3-irb", "hedged"] == approx(0, abs=1e-12)
