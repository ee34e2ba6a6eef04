"""Changes against a baseline, new trades at market, and limits."""

from datetime import date
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.analyses.book.book import open_book
from engine.analyses.what_if import tickets
from engine.runtime.cache import computed, scratch
from engine.scenario.columns import values_of
from tests.support import books


@cache
def bank():
    return engine.load("example-bank").edit("simulation", paths=500).edit(stresses=[])


def with_swap(scenario, tenor="5Y", netting_set="DOGWOOD-ISDA"):
    ticket = tickets.Ticket(netting_set, "swap", "USD", 5e7, "payer", tenor)
    return tickets.with_ticket(scenario, ticket)


def limited(scenario, **bands):
    rows = [{"counterparty": "CPTY", "up_to": k[1:] or None, "limit": v} for k, v in bands.items()]
    return scenario.edit(pfe_limits=rows)


@pytest.mark.slow
def test_effects_are_the_differences_between_two_full_runs():
    changed = with_swap(bank()).edit("netting_sets", "BIRCH-CSA", threshold=0)
    tables = engine.what_if(changed, bank())
    effect, parties = tables["what_if"].iloc[0], tables["counterparty_what_if"]

    def figures(scenario):
        total = engine.xva(scenario, allocate=False)["xva_total"].iloc[0]
        capital = engine.capital(scenario.edit(capital={"simulate": False}))["capital"]
        return np.array(
            [total.cva, total.dva, capital.set_index("regime").capital["final-standardised"]]
        )

    def peaks(scenario):
        return engine.exposure(scenario, compare=False)["counterparty_summary"].peak_pfe

    ours = [effect.cva_effect, effect.dva_effect, effect.capital_effect]
    assert ours == pytest.approx(figures(changed) - figures(bank()), rel=1e-9)
    assert list(parties.peak_pfe_effect) == pytest.approx(list(peaks(changed) - peaks(bank())))
    moved = parties[parties.cva_effect != 0]
    assert set(moved.counterparty) == {"Birch Securities", "Dogwood Utilities"}
    assert 0 < effect.cva_effect_se < effect.cva_se / 3


@pytest.mark.slow
def test_a_longer_trade_leaves_the_other_counterparties_on_their_paths():
    longer = with_swap(bank(), "40Y")
    engine.what_if(bank())
    before = computed["counterparty_summary"]
    kept = engine.what_if(longer, bank())["counterparty_what_if"]
    assert computed["counterparty_summary"] - before == 1
    with scratch():
        afresh = engine.xva(longer, allocate=False)["counterparty_xva"]
        peaks = engine.exposure(longer, compare=False)["counterparty_summary"].peak_pfe
    assert list(kept.cva) == pytest.approx(list(afresh.cva), rel=1e-9)
    assert list(kept.dva) == pytest.approx(list(afresh.dva), rel=1e-9)
    assert list(kept.peak_pfe) == pytest.approx(list(peaks), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        lambda s: s.edit("simulation", quantile=0.99),
        lambda s: s.edit("simulation", seed=2),
        books.on_grid,
        lambda s: s.edit("xva", first_to_default=True),
        lambda s: s.edit("rates", sigma=0.02),
        lambda s: s.edit("counterparties", "CPTY", recovery=0.2),
        lambda s: s.edit("counterparties", "BANK", hazard_rate=0.03),
        lambda s: s.edit("counterparties", "CPTY", wrong_way_model="frank", wrong_way_parameter=3),
        lambda s: s.edit(
            "counterparties", "CPTY", wrong_way_model="hazard", wrong_way_parameter=1e-6
        ),
        lambda s: s.edit("netting_sets", "NS", margined=True, mpor_days=20),
    ],
)
def test_no_change_is_answered_from_the_baselines_figures(edit):
    base = books.scenario(paths=500)
    row, changed = engine.what_if(edit(base), base)["what_if"].iloc[0], edit(base)
    total = engine.xva(changed, allocate=False)["xva_total"].iloc[0]
    peak = engine.exposure(changed, compare=False)["counterparty_summary"].peak_pfe[0]
    assert [row.cva, row.dva, row.largest_pfe] == pytest.approx([total.cva, total.dva, peak])
    assert row.cva_effect or row.dva_effect or row.largest_pfe_effect


@pytest.mark.slow
def test_the_steps_name_each_input_and_add_up():
    curves = [values_of(q) | {"rate": q.rate + 0.001 * (q.tenor == "20Y")} for q in bank().curves]
    changed = (
        bank()
        .edit("rates", "EUR", sigma=0.012)
        .edit(
            name="Another name",
            curves=curves,
            trades=[t for t in bank().trades if t.netting_set != "HAZEL-CSA"],
            netting_sets=bank().netting_sets[:-1],
        )
    )
    tables = engine.what_if(changed, bank())
    inputs, steps = tables["what_if_inputs"], tables["what_if_steps"]
    assert inputs[~inputs.input.str.startswith("(")].to_numpy().tolist() == [
        ["rates", "EUR", "sigma", "1%", "1.2%"],
        ["curves", "USD 20Y par_bond", "rate", "3.82%", "3.92%"],
    ]
    assert list(inputs.input).count("(removed)") == len(bank().trades) - len(changed.trades) + 1
    assert list(steps.step) == ["Curves", "Rate models", "Agreements + Trades"]
    for column in ("npv_effect", "cva_effect", "capital_effect"):
        assert steps[column].sum() == pytest.approx(tables["what_if"][column][0])
    gone = tables["counterparty_what_if"].iloc[-1]
    assert (gone.counterparty, gone.cva, gone.cva_effect) == (
        "Hazel Asset Management",
        0,
        -gone.baseline_cva,
    )


def test_baselines_that_cannot_be_compared_say_so():
    with pytest.raises(engine.InputError, match="the baseline's is EUR"):
        engine.what_if(bank(), books.scenario())
    with pytest.raises(engine.InputError, match="final-standardised"):
        engine.what_if(bank(), regime="basel-5")
    tables = engine.what_if(books.scenario(seed=2), books.scenario())
    assert "noise" in " ".join(tables["what_if_notes"].note)


@pytest.mark.slow
@pytest.mark.parametrize("product", tickets.titles())
def test_a_new_trade_is_struck_at_market(product):
    """An option is at the forward if it is worth what its opposite is."""
    on, side = tickets.underlyings(bank(), product)[-1], tickets.directions(product)[0]
    scenario = tickets.with_ticket(
        bank(), tickets.Ticket("ALDER-CSA", product, on, 1e7, side, "3Y")
    )
    scenario = scenario.edit(trades=scenario.trades[-1:])

    def value(**terms):
        return engine.exposure(scenario.edit("trades", "NEW-1", **terms), compare=False)["npv"].npv[
            0
        ]

    opposite = {
        "cap": {"type": "floor"},
        "floor": {"type": "cap"},
        "swaption": {"direction": "receiver"},
        "fx_option": {"option_type": "put"},
        "equity_option": {"option_type": "put"},
    }.get(product)
    assert value() == pytest.approx(value(**opposite) if opposite else 0, abs=0.01)
    assert not opposite or value() > 1e4


def test_a_new_swap_has_quantlibs_fair_rate():
    ticket = tickets.Ticket("NS", "swap", "EUR", 1e7, "payer", "5Y")
    flat = books.scenario(curves=[{"tenor": "30Y", "kind": "zero", "rate": 0.03}])
    trade = tickets.with_ticket(flat, ticket).trades[-1]
    ql.Settings.instance().evaluationDate = today = ql.Date(15, 1, 2026)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed()))
    swap = ql.MakeVanillaSwap(ql.Period("5Y"), ql.Euribor6M(curve), 0.0, ql.Period("0D"))
    assert (trade.start, trade.maturity) == (date(2026, 1, 19), date(2031, 1, 19))
    assert trade.rate == pytest.approx(swap.fairRate(), abs=1e-9)


def test_limits_are_read_off_the_profile_band_by_band():
    base = books.on_grid(books.scenario())
    profile = engine.exposure(base)["counterparty_profile"]
    first, later = profile.pfe[profile.date <= "2027-01-15"], profile[profile.date > "2027-01-15"]
    scenario = limited(base, _=later.pfe.max() / 1.25, _1Y=first.max() / 0.95)
    use = engine.what_if(scenario)["limit_use"]
    assert list(use.band) == ["up to 1Y", "after 1Y"]
    assert list(use.use) == pytest.approx([0.95, 1.25])
    assert list(use.status) == ["near", "breach"]
    assert use.first_breach[1] == later.date[later.pfe > use.limit[1]].iloc[0]
    assert use.first_breach.isna()[0]


def test_limits_that_miss_something_get_a_note():
    scenario = limited(books.on_grid(books.scenario()), _1W=1e9, _1M=1e9, _2Y=0)
    stray = {"counterparty": "Nobody", "limit": 1}
    tables = engine.what_if(scenario.edit(pfe_limits=[*scenario.pfe_limits, stray]))
    assert list(tables["limit_use"].status) == ["within", "unmeasured", "breach"]
    notes = dict(tables["what_if_notes"][["subject", "note"]].to_numpy())
    assert "no such counterparty" in notes["Nobody"]
    assert "outlasts" in notes["CPTY"]
    assert "No simulated date" in notes["CPTY, after 1W, up to 1M"]
    with pytest.raises(engine.InputError, match=r"pfe_limits, row 3.*two limits"):
        limited(books.scenario(), _1Y=1, _12M=2)


def test_limits_and_stresses_are_saved_and_follow_a_rename(tmp_path):
    renamed = engine.load("example-bank").edit("counterparties", "Elm Airlines", counterparty="Elm")
    engine.save(renamed, tmp_path / "saved.zip")
    opened = engine.load(tmp_path / "saved.zip")
    assert opened == renamed
    assert "Elm" in {row.counterparty for row in opened.pfe_limits}
    assert "Elm" in {row.name for row in opened.stresses}


def test_a_limit_is_never_called_kept_when_positions_are_left_out():
    position = values_of(engine.load("sa-ccr-1").positions[0]) | {"netting_set": "NS"}
    base = books.scenario(paths=500).edit(positions=[position | {"counterparty": None}])
    tables = engine.what_if(limited(base, _1Y=1, _=1e12))
    assert list(tables["limit_use"].status) == ["breach", "unmeasured"]
    assert (
        "positions are not simulated"
        in dict(tables["what_if_notes"][["subject", "note"]].to_numpy())["CPTY"]
    )


def test_a_trade_in_an_unlisted_currency_takes_the_books_conventions():
    base = engine.load("em-cross-currency")

    def added(scenario, product):
        side = tickets.directions(product)[0]
        ticket = tickets.Ticket("MANGROVE-CSA", product, "BRL", 1e8, side, "3Y")
        return tickets.with_ticket(scenario, ticket)

    def value(product):
        return open_book(added(base, product)).netting_sets["MANGROVE-CSA"].values[-1]

    assert added(base, "swap").trades[-1].calendar == "US+Brazil"
    assert [value("swap"), value("cross_currency_swap")] == pytest.approx([0, 0], abs=0.01)
    assert value("cap") == pytest.approx(value("floor"))
    with pytest.raises(engine.InputError, match="BRL, whose conventions are not known"):
        added(base.edit(trades=added(base, "fx_forward").trades[-1:]), "swap")
