"""CEM, the Standardised Method and SA-CCR, against published examples and closed forms."""

import math
from collections import defaultdict
from statistics import NormalDist

import numpy as np
import pytest

import engine
from engine.validation.basel import sa_ccr_figures
from tests.support.capital_books import (
    EXAMPLES,
    assert_published,
    book,
    details,
    duration,
    ead,
    notes,
    position,
    unit,
)

approx, PHI = pytest.approx, NormalDist().cdf
MARGINED = {"margined": True}


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 6))
def test_basels_sa_ccr_examples_from_the_shipped_files(number):
    found = sa_ccr_figures(engine.capital(engine.load(f"sa-ccr-{number}")))
    assert_published(found, EXAMPLES[f"saccr_{number}"]["outputs"])


@pytest.mark.parametrize("number", range(1, 6))
def test_basels_replacement_cost_examples(number):
    example = EXAMPLES[f"saccr_rc_{number}"]
    given = example["inputs"]
    terms = MARGINED | {"threshold": given["TH"], "mta": given["MTA"]}
    terms |= {"independent_amount": given["NICA"], "variation_margin": given["C"] - given["NICA"]}
    row = unit(book([position(mtm=given["V"], notional=1e4)], terms))
    assert row.treatment == "margined"
    assert_published({"RC": row.replacement_cost}, example["outputs"])


def test_a_segregated_posting_is_not_at_risk():
    terms = MARGINED | {"independent_amount": -10, "posted_segregated": True}
    assert unit(book([position(mtm=-50, notional=1e4)], terms)).replacement_cost == 0


def test_the_standardised_methods_published_example():
    example = EXAMPLES["sm_1"]
    legs = [
        {
            "trade_id": f"T{leg['trade']}",
            "currency": leg["rate_set"][:3],
            "leg_notional": leg["signed_notional"],
            "modified_duration": leg["modified_duration"],
            "reset_years": 10 if ">5y" in leg["rate_set"] else 0.25,
        }
        for leg in example["inputs"]["legs"]
        if leg["rate_set"]
    ]
    positions = [position(mtm=value) for value in example["inputs"]["cmv_by_trade"]]
    positions[4] |= {
        "asset_class": "equity",
        "entity": "DAX",
        "notional": 150,
        "direction": "short",
    }
    tables = details(book(positions, payment_legs=legs), "sm")
    names = {" rates, over 5y": ">5y", " rates, up to 1y": "<=1y", "equity: ": ""}
    sets, row = tables["hedging_sets"], tables["netting_sets"].iloc[0]
    found = dict(
        zip("net_" + sets.hedging_set.replace(names, regex=True), sets.risk_position, strict=True)
    )
    assert_published(found | {"weighted_sum": row.weighted_sum, "EAD": row.ead}, example["outputs"])


def test_ngr_divides_by_the_sum_of_positive_values():
    assert unit(book([position(mtm=v) for v in (10, 10, -15)]), "cem").net_to_gross == 0.25


def test_ngr_is_one_when_no_value_is_positive():
    assert ead(book([position(mtm=-1), position(mtm=-2)]), "cem") == approx(3.0)


def test_a_margined_ead_is_capped_at_the_unmargined_one():
    row = unit(book([position()], MARGINED | {"threshold": 50, "mpor_days": 10}))
    assert (row.ead, row.margined_ead) == approx((5.5086, 71.6526), abs=5e-5)
    assert row.treatment == "capped"


def test_collateral_enters_the_multiplier():
    forward = position(asset_class="fx", hedging_set="EUR/USD", notional=2500)
    row = unit(book([forward], {"independent_amount": 100}))
    assert (row.add_on, row.multiplier) == approx((100, 0.6112), abs=5e-5)


def test_neighbouring_rate_buckets_have_a_correlation_of_seventy_per_cent():
    long = position(maturity_years=3, notional=100 / duration(3))
    short = position(direction="short", notional=100 / duration(10))
    sets = details(book([long, short]), "sa-ccr")["hedging_sets"]
    assert sets.effective_notional[0] == approx(77.4597, abs=5e-5)


@pytest.mark.parametrize(
    ("terms", "factors"),
    [
        ({}, (0, 0.5, 0.5, 1.5)),
        ({"risk_kind": "basis", "entity": "3M/6M"}, (0, 0, 0, 0)),
        ({"value_reset_years": 0.25}, (0, 0.5, 0.5, 0.5)),
        ({"asset_class": "fx", "hedging_set": "EURUSD"}, (1, 5, 5, 7.5)),
        ({"asset_class": "fx", "hedging_set": "EURUSD", "principal_exchanges": 2}, (2, 10, 10, 15)),
        ({"asset_class": "equity"}, (6, 8, 8, 10)),
        ({"asset_class": "commodity", "hedging_set": "metals", "entity": "Gold"}, (1, 5, 5, 7.5)),
        ({"asset_class": "commodity", "hedging_set": "metals", "entity": "silver"}, (7, 7, 7, 8)),
        ({"asset_class": "commodity", "hedging_set": "metals", "entity": "zinc"}, (10, 12, 12, 15)),
        ({"asset_class": "credit", "subclass": "Baa3"}, (5, 5, 5, 5)),
        ({"asset_class": "credit", "subclass": "BB+"}, (10, 10, 10, 10)),
    ],
)
def test_cem_add_ons_at_the_edges_of_their_bands(terms, factors):
    trades = [position(maturity_years=years) | terms for years in (1, 1.01, 5, 5.01)]
    assert list(details(book(trades), "cem")["trades"].add_on) == approx(factors)


@pytest.mark.parametrize(
    ("value", "balance", "expected"), [(10, 4, 7.5), (10, 20, 0), (-50, -50, 1.5), (-50, -60, 11.5)]
)
def test_cem_collateral_held_and_posted(value, balance, expected):
    terms = MARGINED | {"variation_margin": balance}
    assert ead(book([position(mtm=value)], terms), "cem") == approx(expected)


@pytest.mark.parametrize(
    ("terms", "days"),
    [
        ({}, 10),
        ({"mpor_days": 2}, 10),
        ({"mpor_days": 30}, 30),
        ({"remargin_days": 5}, 14),
        ({"hard_to_replace": True}, 20),
        ({"long_disputes": True}, 20),
        ({"long_disputes": True, "remargin_days": 5}, 28),
        ({"hard_to_replace": True, "remargin_days": 5}, 20),
        ({"hard_to_replace": True, "remargin_days": 20}, 29),
        ({"hard_to_replace": True, "long_disputes": True}, 40),
        ({"clearing_role": "facing_client"}, 5),
    ],
)
def test_margin_period_floors(terms, days):
    assert ead(book([position()], MARGINED | terms)) == approx(
        1.4 * 0.5 * duration(10) * 1.5 * math.sqrt(days / 250)
    )


def test_over_five_thousand_uncleared_trades_raise_the_margin_period():
    large = book([position()] * 5001, MARGINED)
    assert unit(large).mpor_days == 20
    assert unit(large.edit("netting_sets", "NS", clearing_role="member")).mpor_days == 10
    disputed = large.edit("netting_sets", "NS", clearing_role="member", long_disputes=True)
    assert unit(disputed).mpor_days == 40


def test_a_set_in_which_only_the_bank_posts_is_unmargined_and_its_posting_counts():
    row = unit(book([position(mtm=-30)], MARGINED | {"posted_by": "bank"}))
    assert (row.treatment, row.collateral, row.multiplier) == ("unmargined", -30, 1)


@pytest.mark.parametrize(
    ("option", "direction", "expected"),
    [
        ("bought_call", "long", lambda x: PHI(x)),
        ("sold_call", "short", lambda x: -PHI(x)),
        ("bought_put", "short", lambda x: -PHI(-x)),
        ("sold_put", "long", lambda x: PHI(-x)),
    ],
)
def test_option_deltas(option, direction, expected):
    terms = {"underlying_price": 100, "strike": 120, "exercise_years": 0.5}
    trade = position(asset_class="equity", option=option, direction=direction, **terms)
    x = (math.log(100 / 120) + 1.2**2 * 0.25) / (1.2 * math.sqrt(0.5))
    assert details(book([trade]), "sa-ccr")["trades"].delta[0] == approx(expected(x))


def test_one_negative_rate_shifts_every_option_of_its_currency_and_no_other():
    call = {"option": "bought_call", "exercise_years": 1, "underlying_price": 0.01, "strike": 0.02}
    trades = [position(**call) | more for more in ({"strike": -0.004}, {}, {"hedging_set": "EUR"})]
    deltas = details(book(trades), "sa-ccr")["trades"].delta
    assert list(deltas) == approx([PHI(math.log(r) / 0.5 + 0.25) for r in (15, 0.6, 0.5)])


def test_a_tranches_delta():
    tranche = position(asset_class="credit", subclass="index_IG", attachment=0.03, detachment=0.07)
    assert details(book([tranche]), "sa-ccr")["trades"].delta[0] == approx(15 / 1.42 / 1.98)


def test_a_pair_quoted_either_way_is_one_hedging_set():
    pairs = ("EUR/USD", "usdeur", "GBP")
    trades = [position(asset_class="fx", hedging_set=pair) for pair in pairs]
    sets = details(book(trades), "sa-ccr")["hedging_sets"]
    assert dict(zip(sets.hedging_set, sets.add_on, strict=True)) == {"EUR/USD": 0, "GBP/USD": 4}


def test_basis_and_volatility_trades_form_their_own_sets():
    basis = position(risk_kind="basis", entity="SOFR/FF", direction="short")
    trades = [position(), basis, position(risk_kind="volatility", direction="short")]
    assert unit(book(trades)).add_on == approx(0.5 * duration(10) * (1 + 0.5 + 5))


def test_with_no_add_on_only_the_replacement_cost_is_left():
    offsetting = [position(mtm=-5), position(direction="short")]
    assert ead(book(offsetting)) == 0
    assert ead(book([*offsetting, position(mtm=15, notional=0)])) == approx(14)


KINDS = {  # Hedging set, subclass, factor and correlation, by entity.
    "USD": ("rates", "USD", None, 0.005, None),
    "EUR": ("rates", "EUR", None, 0.005, None),
    "EUR/USD": ("fx", "EUR/USD", None, 0.04, 1),
    "Firm": ("credit", "credit", "B", 0.016, 0.5),
    "Other firm": ("credit", "credit", "A", 0.0042, 0.5),
    "CDX.HY": ("credit", "credit", "index_SG", 0.0106, 0.8),
    "Share": ("equity", "equity", "single", 0.32, 0.5),
    "DAX": ("equity", "equity", "index", 0.2, 0.8),
    "electricity": ("commodity", "energy", None, 0.4, 0.4),
    "gas": ("commodity", "energy", None, 0.18, 0.4),
    "gold": ("commodity", "metals", None, 0.18, 0.4),
}


def plain_sa_ccr(trades):
    """Unmargined, one trade at a time."""
    sets = defaultdict(lambda: defaultdict(float))
    for trade in trades:
        asset_class, name, _, factor, _ = KINDS[trade["entity"]]
        years, sign = trade["maturity_years"], 1 if trade["direction"] == "long" else -1
        size = sign * trade["notional"] * factor * math.sqrt(min(max(years, 0.04), 1))
        size *= max(duration(years), 0.04) if asset_class in ("rates", "credit") else 1
        key = (years >= 1) + (years > 5) if asset_class == "rates" else trade["entity"]
        sets[asset_class, name][key] += size
    add_on = 0
    for (asset_class, _), parts in sets.items():
        if asset_class == "rates":
            a, b, c = parts[0], parts[1], parts[2]
            add_on += math.sqrt(a * a + b * b + c * c + 1.4 * a * b + 1.4 * b * c + 0.6 * a * c)
        else:
            pairs = [(KINDS[entity][4], size) for entity, size in parts.items()]
            own = sum((1 - rho**2) * size**2 for rho, size in pairs)
            add_on += math.sqrt(sum(rho * size for rho, size in pairs) ** 2 + own)
    value = sum(trade["mtm"] for trade in trades)
    multiplier = 0.05 + 0.95 * math.exp(min(value, 0) / (1.9 * add_on))
    return 1.4 * (max(value, 0) + multiplier * add_on)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_shuffled_books_against_a_trade_by_trade_calculation(seed):
    random, trades = np.random.default_rng(seed), []
    for entity in random.choice(list(KINDS), 150).tolist():
        asset_class, hedging_set, subclass, *_ = KINDS[entity]
        trades.append(
            position(
                netting_set=str(random.choice(["NS", "A", "B"])),
                **{"asset_class": asset_class, "hedging_set": hedging_set, "subclass": subclass},
                entity=entity,
                notional=random.uniform(1, 100),
                mtm=random.normal(-1, 5),
                direction=str(random.choice(["long", "short"])),
                maturity_years=float(random.choice([0.01, 0.5, 1, 3, 5, 12])),
            )
        )
    table = engine.capital(book(trades, {"netting": False}))["ead"]
    found = table[table.method == "sa-ccr"].set_index("netting_set").ead
    own = {name: [t for t in trades if t["netting_set"] == name] for name in found.index}
    assert found["NS"] == approx(sum(plain_sa_ccr([trade]) for trade in own["NS"]))
    assert (found["A"], found["B"]) == approx((plain_sa_ccr(own["A"]), plain_sa_ccr(own["B"])))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "lacked"),
    [
        ({"hedging_set": None}, "hedging_set"),
        ({"asset_class": "credit"}, "subclass"),
        ({"risk_kind": "basis"}, "entity"),
        ({"option": "bought_call", "underlying_price": 0.03, "exercise_years": 1}, "strike"),
        (
            {"asset_class": "equity", "option": "sold_put", "exercise_years": 1}
            | {"underlying_price": -1, "strike": 1},
            "a positive underlying_price",
        ),
    ],
)
def test_a_missing_input_is_named_and_no_trade_is_dropped(terms, lacked):
    tables = engine.capital(book([position(), position(**terms), position(netting_set="Other")]))
    rows = tables["ead"].set_index(["method", "netting_set"])
    assert math.isnan(rows.ead["sa-ccr", "NS"])
    assert rows.reason["sa-ccr", "NS"].startswith(f"T2: SA-CCR needs {lacked}")
    assert rows.ead["sa-ccr", "Other"] > 0 < rows.ead["cem", "NS"]
    assert "payment_legs" in rows.reason["sm", "NS"]
    assert "cannot be simulated" in rows.reason["imm", "NS"]
    assert len(tables["sa_ccr_trades"]) == len(tables["cem_trades"]) == 3
    total = tables["capital"].set_index("regime").loc["final-standardised"]
    assert np.isnan([total.ead, total.default_capital, total.cva_capital, total.rwa]).all()
    assert lacked in total.reason


def test_positions_may_name_their_counterparty_and_a_foreign_currency_is_remarked_on():
    rows = [
        position(netting_set=name, counterparty="C", extra=(("Ccy", name),))
        for name in ("USD", "JPY")
    ]
    scenario = book(rows, netting_sets=[])
    assert set(engine.capital(scenario)["default_capital"].grade) == {"BBB"}
    assert "T2: The position names another currency" in notes(scenario)
    with pytest.raises(engine.InputError, match="same netting set"):
        book([position(counterparty="C"), position(counterparty="D")])


def test_positions_alone_give_cem_and_sa_ccr_and_say_what_was_assumed():
    alone = book([position(), position(asset_class="equity")], netting_sets=[], counterparties=[])
    assert ead(alone, "cem") == approx(11.5)
    assert ead(alone) == approx(1.4 * (0.5 * duration(10) + 32))
    for assumed in ("netted, unmargined", "unrated corporate", "single name, not an index"):
        assert assumed in notes(alone)
