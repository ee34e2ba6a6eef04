"""SA-CVA's risk class for the reference names of CDS trades (MAR50.66–69)."""

from datetime import date
from math import sqrt

import numpy as np
import pytest
from scipy.integrate import quad

import engine
from engine.analyses.book.market import market_of
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.sa_cva import Sensitivities, aggregate
from engine.runtime.sampling import BATCHES
from tests.support import books
from tests.support.books import TODAY, within_errors
from tests.support.capital_books import book, notes, position

END = date(2030, 12, 20)


def protection(paths=200, hazard_rate=0.04, coupon=0.0, **reference):
    trade = {"type": "cds", "direction": "long", "underlying": "REF", "rate": coupon}
    scenario = books.scenario(paths=paths)
    name = {"counterparty": "REF", "recovery": 0.4, "hazard_rate": hazard_rate} | reference
    return scenario.edit(
        counterparties=[*scenario.counterparties, name],
        trades=[books.trade(**trade, start=TODAY, maturity=END)],
    )


def charge(scenario):
    return Assessment.of(scenario).charge("sa-cva", "imm")


def row(scenario, risk_class="reference_delta"):
    rows = charge(scenario).tables["sa_cva_sensitivities"]
    (found,) = rows[rows.risk_class == risk_class].itertuples()
    return found


@pytest.mark.slow
def test_the_delta_of_prepaid_protection_against_its_closed_form():
    """With no coupon the swap is never a liability, so its discounted EE at t is today's value of
    the protection from t on, whatever the spread's volatility.
    """
    scenario = protection(2500, sector="technology", rating="BB")
    party, years = scenario.counterparties[0], (END - TODAY).days / 365
    curve = market_of(scenario).model("EUR").curve

    def cva(hazard):
        def loss(t):
            seller_gone = (1 - party.recovery) * (1 - np.exp(-party.hazard_rate * t))
            return seller_gone * 1e7 * 0.6 * hazard * np.exp(-hazard * t) * float(curve.discount(t))

        return quad(loss, 0, years)[0]

    # A flat hazard rate's par spread, on ACT/360, is LGD × λ × 360/365 to within half a per cent.
    expected = (cva(0.04001) - cva(0.03999)) / (2e-5 * 0.6 * 360 / 365)
    found = row(scenario)
    assert (found.bucket, found.name, found.weight) == ("13", "REF", 0.055)
    assert found.cva_sensitivity_se < 0.01 * expected
    assert found.cva_sensitivity == pytest.approx(expected, rel=0.015)
    vega = row(scenario, "reference_vega")
    assert within_errors(vega.cva_sensitivity, vega.cva_sensitivity_se, 0.0)


@pytest.mark.slow
def test_the_vega_of_a_par_swap_is_that_of_an_edited_volatility():
    low, scenario, high = (
        protection(1000, coupon=0.024, spread_volatility=each) for each in (0.45, 0.5, 0.55)
    )
    down, up = (engine.xva(each, allocate=False)["xva_total"].cva[0] for each in (low, high))
    found, whole = row(scenario, "reference_vega"), charge(scenario)
    assert found.cva_sensitivity_se < 0.1 * found.cva_sensitivity
    assert within_errors(found.cva_sensitivity, found.cva_sensitivity_se, (up - down) / 0.2)
    assert whole.terms["reference_vega"] == pytest.approx(found.cva_sensitivity)
    assert whole.capital == pytest.approx(sum(whole.terms.values()))


def test_buckets_are_aggregated_as_the_text_says():
    weighted = {1: (0.005, 10), 2: (0.01, 20), 8: (0.02, -30), 10: (0.12, 40)}
    weighted |= {15: (0.12, 50), 17: (0.05, 60)}
    references = {
        number: (
            ["A"],
            {"delta": np.full(BATCHES, ws / weight), "vega": np.full(BATCHES, ws, float)},
        )
        for number, (weight, ws) in weighted.items()
    }
    parties = list(Assessment.of(book([position()])).covered.values())
    risks = Sensitivities(np.zeros((1, 5, BATCHES)), {}, references)
    terms = aggregate(parties, risks, [], {}).terms
    same_quality = 0.75 * 10 * 20 + 0.10 * -30 * 40
    other_quality = (1.0 * 10 * -30 + 0.10 * 10 * 40 + 0.75 * 20 * -30 + 0.05 * 20 * 40) / 2
    cross = same_quality + other_quality + 0.45 * 60 * (10 + 20 - 30 + 40)
    expected = sqrt(10**2 + 20**2 + 30**2 + 40**2 + 50**2 + 60**2 + 2 * cross)
    assert [terms["reference_delta"], terms["reference_vega"]] == pytest.approx([expected] * 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reference", "bucket", "note"),
    [
        ({"rating": "A"}, "15", "REF: This reference name has no sector"),
        ({"sector": "bank"}, "10", "REF: This reference name's rating is blank"),
    ],
)
def test_a_name_that_is_not_described_takes_the_rules_own_bucket(reference, bucket, note):
    scenario = protection(**reference)
    assert row(scenario).bucket == bucket
    assert note in notes(scenario)


def test_a_rating_that_cannot_be_read_leaves_the_charge_blank():
    found = charge(protection(sector="bank", rating="good"))
    assert np.isnan(found.capital)
    assert "REF" in found.reason and "correct it in counterparties" in found.reason
