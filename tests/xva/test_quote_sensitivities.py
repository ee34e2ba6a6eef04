"""Every reported sensitivity against the same edit of the scenario, and the quotes' hedges."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.analyses.book.credit_factors import USUAL_VOLATILITY
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.ftd.inputs import curve_names
from engine.analyses.sensitivities.analysis import Sensitivities, quote_tables, sensitivity_tables
from engine.market.dates import add_tenor
from engine.models import intensity
from engine.scenario.columns import values_of
from tests.support import books

BP = 1e-4
BUCKETS = {"1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}
CDS_TENORS = ("6M", "1Y", "3Y", "5Y", "10Y")
LINKS = [
    (None, None),
    ("gaussian", 0.4),
    ("hazard", 1e-6),
    ("clayton", 1.0),
    ("intensity", 0.5),
    ("frank", -3.0),
]
AGREEMENTS = [
    {},
    {"margined": True, "threshold": 2e5},
    {"netting": False},
    {"margined": True, "threshold": 1e5, "posted_by": "counterparty", "mpor_days": 20},
    {"initial_margin_held": 1e5},
]
SWAPS = [
    {"tenor": tenor, "kind": "swap", "rate": rate}
    for tenor, rate in {"1Y": 0.039, "3Y": 0.037, "5Y": 0.0375, "7Y": 0.0385, "10Y": 0.04}.items()
]


def cva(scenario):
    return engine.xva(scenario, allocate=False)["xva_total"].cva[0]


def raised(scenario, table, at, column, by):
    rows = [values_of(row) for row in getattr(scenario, table)]
    rows[at][column] += by
    return scenario.edit(**{table: rows})


def by_quote(rows):
    return quote_tables(rows)["quote_sensitivities"]


def hold_process(monkeypatch, scenario, name):
    """Fitting a simulated hazard rate again makes an edit noisy, so that has a test of its own."""
    fitted = intensity.fit(CreditCurves(scenario).curve(name), USUAL_VOLATILITY)
    monkeypatch.setattr(intensity, "fit", lambda *_: fitted)


def random_book(seed):
    """Two currencies and an equity. The EUR curve's quotes are the buckets themselves, and USD's
    are deposits and swaps. Seeds run through the links and the agreements.
    """
    random = np.random.default_rng(seed)

    def rising(low, high, count):
        return np.sort(random.uniform(low, high, count)).round(5).tolist()

    zeros = [
        {"tenor": f"{365 * years}D", "kind": "zero", "rate": rate}
        for years, rate in zip(BUCKETS.values(), rising(-0.005, 0.05, 5), strict=True)
    ]
    kinds = {"6M": "deposit", "2Y": "swap", "4Y": "swap"}
    dollars = [
        {"currency": "USD", "tenor": tenor, "kind": kind, "rate": rate}
        for (tenor, kind), rate in zip(kinds.items(), rising(0.01, 0.05, 3), strict=True)
    ]
    rates = {"a": 0.03, "sigma": random.uniform(0.005, 0.015), "interpolation": "linear-zero"}
    swap = books.trade(maturity=date(2031, 7, 15), rate=zeros[2]["rate"], **books.PLAIN)
    terms = books.netting_set(**AGREEMENTS[seed % len(AGREEMENTS)])
    base = books.scenario([swap], [terms], zeros, rates, paths=500, step="12M", seed=seed)
    base = books.on_grid(base).edit(curves=[*base.curves, *dollars])
    base = base.edit("rates", "USD", a=0.05, sigma=0.01)
    short = {"direction": "long", "start": None, "rate": None, "maturity": date(2029, 3, 15)}
    forward = books.trade(trade_id="F", type="fx_forward", currency="USD", notional=3e6, **short)
    put = books.trade(trade_id="P", type="equity_option", option_type="put", notional=1e6, **short)
    quoted, own = random.uniform(0.1, 0.8, 2).round(2).tolist()
    model, parameter = LINKS[seed % len(LINKS)]
    return (
        base.edit(
            trades=[
                *base.trades,
                forward | {"other_currency": "EUR", "strike": 0.9},
                put | {"underlying": "ACME", "strike": 50},
            ],
            fx=[{"pair": "USDEUR", "spot": 0.9, "vol": 0.1}],
            equities=[{"name": "ACME", "currency": "EUR", "spot": 50, "vol": 0.25}],
            credit_spreads=[
                {"name": "CPTY", "tenor": tenor, "spread": spread, "recovery": quoted}
                for tenor, spread in zip(CDS_TENORS, rising(0.005, 0.03, 5), strict=True)
            ],
        )
        .edit("counterparties", "CPTY", recovery=own)
        .edit("counterparties", "CPTY", wrong_way_model=model, wrong_way_parameter=parameter)
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_every_sensitivity_is_the_effect_of_the_same_edit(seed, monkeypatch):
    scenario = random_book(seed)
    found, before = Sensitivities.of(scenario), cva(scenario)
    hold_process(monkeypatch, scenario, "CPTY")

    columns = {"curves": ("rate", BP), "credit_spreads": ("spread", BP)}
    quotes = [*found.curve_quote_rows(), *found.vol_quote_rows(), *found.cds_quote_rows()]
    effects = {
        (table, at): cva(raised(scenario, table, at, *columns.get(table, ("vol", 0.01)))) - before
        for table in ("curves", "credit_spreads", "fx", "equities")
        for at in range(len(getattr(scenario, table)))
    }
    ours = {(quote.table, quote.row): batches.mean() for _, quote, batches in quotes}
    largest = max(abs(effect) for (table, _), effect in effects.items() if table == "curves")
    # A quote with no row still moves the bootstrapped hazard rates a little.
    assert dict.fromkeys(effects, 0.0) | ours == pytest.approx(effects, 1e-6, 2e-3 * largest)
    assert ours == pytest.approx({key: effects[key] for key in ours}, rel=1e-6, abs=1e-6)

    rows = sensitivity_tables([*found.spread_rows(), *found.market_rows()])["sensitivities"]
    reported = rows.set_index(["risk", "name", "tenor"]).cva_effect.to_dict()
    spreads = [effects["credit_spreads", at] for at in range(len(CDS_TENORS))]
    deltas = [reported.pop(("spread_delta", "", tenor)) for tenor in CDS_TENORS]
    assert deltas == pytest.approx(spreads, abs=0.01 * np.abs(spreads).max())
    assert found.hedges().summary().cs01[0] == pytest.approx(sum(deltas))

    # The other buckets hold the default probabilities.
    held, curve = CreditCurves(scenario).curve("CPTY"), CreditCurves.curve
    monkeypatch.setattr(
        CreditCurves, "curve", lambda self, name: held if name == "CPTY" else curve(self, name)
    )
    edits = {
        ("rate_vega", "EUR", ""): scenario.edit(
            "rates", "EUR", sigma=1.01 * scenario.rates[0].sigma
        ),
        ("rate_vega", "USD", ""): scenario.edit("rates", "USD", sigma=0.0101),
        ("fx_delta", "USD", ""): scenario.edit("fx", "USDEUR", spot=0.909),
        ("fx_vega", "USD", ""): scenario.edit("fx", "USDEUR", vol=0.101),
        ("equity_delta", "ACME", ""): scenario.edit("equities", "ACME", spot=50.5),
        ("equity_vega", "ACME", ""): scenario.edit("equities", "ACME", vol=0.2525),
    }
    for at, tenor in enumerate(list(BUCKETS)[:4]):
        edits["rate_delta", "EUR", tenor] = raised(scenario, "curves", at, "rate", BP)
    for key, edited in edits.items():
        assert reported.pop(key) == pytest.approx(cva(edited) - before, rel=2e-3, abs=1e-3), key
    # No edit of USD's par quotes is one bucket, but all the buckets together are a parallel move.
    pillars = found.book.simulated.market.model("USD").curve
    moved = [
        {"currency": "USD", "tenor": f"{round(365 * t)}D", "kind": "zero", "rate": BP - log / t}
        for t, log in zip(pillars.times.tolist(), pillars.log_discounts.tolist(), strict=True)
    ]
    parallel = cva(scenario.edit(curves=[*scenario.curves[:5], *moved])) - before
    assert {key[:2] for key in reported} == {("rate_delta", "USD")}
    # Bumps do not add up exactly, since each moves some paths across a kink or a rank.
    error = rows.cva_effect_se[(rows.risk == "rate_delta") & (rows.name == "USD")].sum()
    assert sum(reported.values()) == pytest.approx(parallel, abs=error)


@pytest.mark.slow
def test_cs01_counts_the_new_fit_of_a_simulated_hazard_rate():
    """With the process held, it would be a quarter too low."""
    scenario = random_book(4).edit("simulation", paths=2000)
    up, down = (
        scenario.edit(
            credit_spreads=[
                values_of(q) | {"spread": q.spread + by} for q in scenario.credit_spreads
            ]
        )
        for by in (10 * BP, -10 * BP)
    )
    row = Sensitivities.of(scenario).hedges().summary().iloc[0]
    assert row.cs01_se < 0.05 * row.cs01
    assert books.within_errors(row.cs01, row.cs01_se, (cva(up) - cva(down)) / 20)


def test_a_vega_under_cir_is_not_lost_in_noise():
    scenario = seven_year_swap(model="cir", k=0.2, theta=0.04, sigma=0.06, r0=0.03)
    vega = sensitivity_tables([*Sensitivities.of(scenario).market_rows()])["sensitivities"].iloc[-1]
    assert vega.risk == "rate_vega"
    assert vega.cva_effect_se < 0.05 * vega.cva_effect


def seven_year_swap(**rates):
    swap = books.trade(start=date(2026, 1, 19), maturity=date(2033, 1, 19), rate=0.0385)
    return books.on_grid(books.scenario([swap], curves=SWAPS, rates=rates, paths=500, step="12M"))


def quantlib_gains(bumped):
    """On paying fixed on 1 in each quoted swap, when one quote rises by 1 bp."""
    ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2026)
    quotes, handle = (
        [ql.SimpleQuote(row["rate"]) for row in SWAPS],
        ql.RelinkableYieldTermStructureHandle(),
    )
    fixed = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis)
    helpers = [
        ql.SwapRateHelper(ql.QuoteHandle(quote), ql.Period(row["tenor"]), *fixed, ql.Euribor6M())
        for quote, row in zip(quotes, SWAPS, strict=True)
    ]
    handle.linkTo(ql.PiecewiseLogLinearDiscount(0, ql.TARGET(), helpers, ql.Actual365Fixed()))
    swaps = [
        ql.MakeVanillaSwap(
            ql.Period(row["tenor"]), ql.Euribor6M(handle), row["rate"], ql.Period("0D")
        )
        for row in SWAPS
    ]
    quotes[bumped].setValue(SWAPS[bumped]["rate"] + BP)
    return np.array([swap.NPV() for swap in swaps])


def test_a_seven_year_swap_is_hedged_at_its_own_quote():
    rows = by_quote(Sensitivities.of(seven_year_swap()).curve_quote_rows()).set_index("tenor")
    rows = rows.reindex([row["tenor"] for row in SWAPS], fill_value=0)
    assert rows.cva_effect.idxmax() == "7Y"
    assert rows.cva_effect["10Y"] == pytest.approx(0, abs=1e-6)
    gains = [rows.hedge_notional @ quantlib_gains(at) for at in range(len(SWAPS))]
    assert gains == pytest.approx(rows.cva_effect.tolist(), rel=2e-3, abs=1e-6)


def test_the_hedges_of_cds_quotes_are_those_by_tenor():
    found = Sensitivities.of(random_book(0))
    by_tenor = found.hedges().by_tenor().notional
    notionals = by_quote(found.cds_quote_rows()).hedge_notional
    assert notionals.tolist() == pytest.approx(by_tenor.tolist(), abs=0.01 * by_tenor.abs().max())


@pytest.mark.slow
@pytest.mark.parametrize(
    "rates",
    [{}, {"piecewise": True}, {"model": "vasicek"}, {"calibrate_to": "caps", "fixed": ["a"]}],
)
def test_volatility_quotes_act_through_the_calibration(rates):
    swaptions = [
        {"expiry": "1Y", "tenor": "5Y", "kind": "normal", "vol": 0.0105},
        {"expiry": "2Y", "tenor": "2Y", "kind": "normal", "vol": 0.0112},
        {"expiry": "2Y", "tenor": "5Y", "kind": "lognormal", "vol": 0.26},
        {"expiry": "5Y", "tenor": "5Y", "kind": "normal", "vol": 0.009},
    ]
    caps = [{"tenor": t, "kind": "normal", "vol": v} for t, v in (("2Y", 0.011), ("5Y", 0.01))]
    scenario = seven_year_swap().edit(
        swaption_vols=[row | {"currency": "EUR"} for row in swaptions],
        cap_vols=[row | {"currency": "EUR"} for row in caps],
    )
    scenario = scenario.edit("rates", "EUR", calibrate=True, **rates)
    found = Sensitivities.of(scenario)
    ours, edits = [], []
    for _, quote, batches in found.vol_quote_rows():
        size = BP if quote.bump == "1 bp" else 0.01
        up, down = (raised(scenario, quote.table, quote.row, "vol", k * size) for k in (0.1, -0.1))
        ours.append(batches.mean())
        edits.append((cva(up) - cva(down)) / 0.2)
    assert len(ours) == (2 if "calibrate_to" in rates else 4)
    assert ours == pytest.approx(edits, rel=0.02, abs=0.002 * np.abs(edits).max())
    _, quote, batches = next(row for row in found.curve_quote_rows() if row[1].tenor == "7Y")
    edited = raised(scenario, "curves", quote.row, "rate", BP)
    assert batches.mean() == pytest.approx(cva(edited) - cva(scenario))


@pytest.mark.slow
def test_forwarding_curves_futures_and_traded_names_are_bumped_as_an_edit_would(monkeypatch):
    curves = [
        {"tenor": date(2026, 3, 18), "kind": "future", "rate": 0.97, "index": "ESTR"},
        {"tenor": "5Y", "kind": "ois", "rate": 0.03, "index": "ESTR"},
        {"tenor": "5Y", "kind": "swap", "rate": 0.033, "index": "EURIBOR-6M"},
        {
            "tenor": "5Y",
            "kind": "basis",
            "rate": 0.001,
            "index": "EURIBOR-3M",
            "other_index": "EURIBOR-6M",
        },
    ]
    end = add_tenor(books.TODAY, "4Y")
    swap = books.trade(start=date(2026, 2, 16), maturity=end, index="EURIBOR-3M")
    base = books.on_grid(books.scenario([swap], curves=curves, paths=500, step="12M"))
    protection = books.trade(trade_id="C", type="cds", direction="long", maturity=end, rate=0.01)
    scenario = base.edit(
        trades=[*base.trades, protection | {"underlying": "ACME"}],
        credit_spreads=[{"name": "ACME", "tenor": "5Y", "spread": 0.02, "recovery": 0.25}],
    )
    found, before = Sensitivities.of(scenario), cva(scenario)
    hold_process(monkeypatch, scenario, "ACME")
    rows = [*found.curve_quote_rows(), *found.cds_quote_rows()]
    assert len(rows) == 5
    for _, quote, batches in rows:
        column = "rate" if quote.table == "curves" else "spread"
        by = -BP if quote.instrument.startswith("Future") else BP
        edited = raised(scenario, quote.table, quote.row, column, by)
        assert batches.mean() == pytest.approx(cva(edited) - before, rel=1e-6)
    gains = [quote.hedge_gain for _, quote, _ in rows]
    assert gains[0] == pytest.approx(BP * 91 / 360)
    assert all(4 * BP < gain < 5 * BP for gain in gains[1:])


def test_a_spread_that_cannot_rise_is_lowered():
    def quoted(short):
        spreads = {"1Y": short, "2Y": 0.01}
        rows = [{"name": "CPTY", "tenor": tenor, "spread": s} for tenor, s in spreads.items()]
        return seven_year_swap().edit(credit_spreads=rows)

    def possible(short):
        try:
            return bool(CreditCurves(quoted(short)).curve("CPTY"))
        except engine.InputError:
            return False

    highest = next(s for s in np.arange(0.021, 0.018, -0.5 * BP).tolist() if possible(s))
    effect = by_quote(Sensitivities.of(quoted(highest)).cds_quote_rows()).cva_effect[0]
    assert not possible(highest + BP)
    assert effect == pytest.approx(cva(quoted(highest)) - cva(quoted(highest - BP)))


def test_a_vega_under_vasicek_holds_the_curve_and_says_so():
    scenario = seven_year_swap(model="vasicek", k=0.2, theta=0.04, sigma=0.01, r0=0.03)
    found = Sensitivities.of(scenario)
    vega = next(b for _, factor, b in found.market_rows() if factor["risk"] == "rate_vega")
    curve, years = found.book.simulated.model.curve, np.arange(1, 97) * 30 / 365
    zeros = [
        {"currency": "EUR", "tenor": f"{round(365 * t)}D", "kind": "zero", "rate": rate}
        for t, rate in zip(years, (-np.log(curve.discount(years)) / years).tolist(), strict=True)
    ]
    fitted = [seven_year_swap(a=0.2, sigma=sigma).edit(curves=zeros) for sigma in (0.01, 0.0101)]
    assert vega.mean() == pytest.approx(cva(fitted[1]) - cva(fitted[0]), rel=2e-3)
    assert any("holds today's curve" in note for _, note in found.notes())


@pytest.mark.parametrize("source", ["credit_spreads", "credit_model"])
def test_a_cds_is_priced_on_its_own_recovery_whatever_the_claims_is(source):
    scenario = seven_year_swap()
    if source == "credit_spreads":
        quote = {"name": "CPTY", "tenor": "5Y", "spread": 0.018, "recovery": 0.4}
        scenario = scenario.edit(credit_spreads=[quote])
    else:
        model = {"name": "M", "model": "constant", "hazard_rate": 0.03, "recovery": 0.4}
        scenario = scenario.edit(credit_models=[model])
        scenario = scenario.edit("counterparties", "CPTY", credit_model="M")
    senior = scenario.edit("counterparties", "CPTY", recovery=0.7)
    whole, half = (Sensitivities.of(each).hedges().summary().iloc[0] for each in (scenario, senior))
    assert half.spread_bp == pytest.approx(whole.spread_bp)
    assert half.five_year_notional == pytest.approx(whole.five_year_notional / 2)
    assert curve_names(senior) == {"CPTY": 0.4}
    stress = [{"stress": "S", "risk_factor": "spreads", "shift": BP}]
    effect = engine.what_if(senior.edit(stresses=stress))["stress"].cva_effect[0]
    assert effect == pytest.approx(half.cs01, rel=0.01)
