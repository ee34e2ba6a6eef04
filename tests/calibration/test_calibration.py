"""Quotes, fits and their verdicts."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

import engine
from engine.analyses.book.rate_market import calibration_of, rate_model
from engine.analyses.calibration import comparison, replay
from engine.files.loading import read_files
from engine.files.saving import scenario_files
from engine.files.treasury import treasury_curves
from engine.models.square_root import SquareRootProcess
from engine.scenario.columns import values_of
from tests.support import books, markets, oracles


def quoted(name="hull-white", curves=None, swaptions=(), caps=(), **changes):
    scenario = books.scenario(rates=markets.settings(name, **changes), curves=curves)
    return scenario.edit(swaption_vols=swaptions, cap_vols=caps)


def fitted(**inputs):
    return quoted(calibrate=True, **inputs)


def parameters(scenario):
    rows = engine.calibration(scenario)["model_parameters"]
    rows = rows[rows.currency == scenario.currency]
    return dict(zip(rows.parameter, rows.value, strict=True))


def summary(scenario):
    return engine.calibration(scenario)["calibration_summary"].iloc[0]


def own_quotes(scenario):
    """The scenario, with the volatilities that its own model gives its swaptions."""
    vols = engine.calibration(scenario)["calibration_fit"].model_vol_bp / 1e4
    rows = [replace(row, vol=vol) for row, vol in zip(scenario.swaption_vols, vols, strict=True)]
    return scenario.edit(swaption_vols=rows)


def own_curve(name):
    curve = markets.model(name).curve
    return [
        {"tenor": f"{365 * t}D", "kind": "zero", "rate": float(-np.log(curve.discount(t)) / t)}
        for t in (1, 2, 3, 5, 7, 10, 15, 20, 30)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "curves", "changes"),
    [
        *(
            (name, None, {})
            for name in ("hull-white", "black-karasinski", "black-derman-toy", "hjm")
        ),
        ("hull-white", markets.NEGATIVE, {}),
        ("hjm", markets.NEGATIVE, {}),
        ("black-karasinski", markets.NEGATIVE, {"shift": 0.02}),
        ("black-derman-toy", markets.NEGATIVE, {"shift": 0.02}),
        *((name, own_curve(name), {}) for name in ("vasicek", "cir")),
    ],
)
def test_a_model_recovers_the_parameters_behind_its_quotes(name, curves, changes):
    typed = own_quotes(quoted(name, curves, markets.swaption_grid(), **changes))
    fitted = typed.edit("rates", calibrate=True, **dict.fromkeys(markets.MODELS[name]))
    assert parameters(fitted) == pytest.approx(parameters(typed), rel=1e-4)
    assert (summary(fitted).status, summary(fitted).rms_error_bp < 1e-3) == ("converged", True)
    assert engine.xva(fitted)["xva"].cva[0] == pytest.approx(
        engine.xva(typed)["xva"].cva[0], rel=5e-3
    )


def test_piecewise_sigma_is_recovered_and_fits_co_terminals_exactly():
    steps = {"sigma_times": (1.0, 732 / 365, 5 + 1 / 365)}  # The expiries, on TARGET.
    fitted = own_quotes(quoted("piecewise", None, markets.swaption_grid(), **steps))
    fitted = fitted.edit("rates", calibrate=True)
    expected = {"a": 0.05} | {
        f"sigma_{k}": s for k, s in enumerate((0.012, 0.007, 0.01, 0.008, 0.008), 1)
    }
    assert {name: parameters(fitted)[name] for name in expected} == pytest.approx(
        expected, rel=1e-4
    )
    strip = fitted.edit("rates", a=0.1, instruments="co-terminal", final_maturity=12)
    assert (summary(strip).instruments, summary(strip).max_error_bp < 1e-3) == (4, True)
    assert "held at 0.1" in engine.calibration(strip)["calibration_notes"].note[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_a_curve_settles_sigma_only_if_it_is_the_models_own(name):
    fit = {"calibrate": True, "calibrate_to": "curve"}
    blank = dict.fromkeys(markets.MODELS[name])
    assert parameters(quoted(name, own_curve(name), **fit, **blank)) == pytest.approx(
        markets.MODELS[name], rel=1e-3
    )
    bank = engine.load("example-bank").edit("rates", model=name, sigma=0.02, **fit)
    assert parameters(bank)["sigma"] == 0.02
    assert "own curve" in " ".join(
        engine.exposure(bank.edit("simulation", paths=50), compare=False)["exposure_notes"].note
    )


def history(rates, days=7):
    first = books.TODAY - timedelta(days * (len(rates) - 1))
    return [{"date": first + timedelta(days * k), "rate": rate} for k, rate in enumerate(rates)]


def test_vasicek_from_a_history_is_the_autoregression():
    random, rates = np.random.default_rng(0), [0.03]
    for shock in random.normal(size=800):
        rates.append(rates[-1] + 0.02 * (0.04 - rates[-1]) + 0.001 * shock)
    line, step = stats.linregress(rates[:-1], rates[1:]), 7 / 365
    k = -np.log(line.slope) / step
    noise = np.std(rates[1:] - line.intercept - line.slope * np.array(rates[:-1]))
    expected = {"k": k, "theta": line.intercept / (1 - line.slope), "r0": rates[-1]}
    expected["sigma"] = noise * np.sqrt(2 * k / (1 - line.slope**2))
    scenario = quoted("vasicek", calibrate=True).edit(rate_history=history(rates))
    assert parameters(scenario) == pytest.approx(expected, rel=2e-3)


def test_cir_from_a_history_is_within_its_sampling_error():
    process, random, rates = SquareRootProcess(1.0, 0.04, 0.1), np.random.default_rng(1), [0.03]
    for _ in range(2500):
        rates.append(process.step(random, np.array([rates[-1]]), 7 / 365)[0])
    found = parameters(quoted("cir", calibrate=True).edit(rate_history=history(rates)))
    years = 2500 * 7 / 365
    assert books.within_errors(found["sigma"], 0.1 / np.sqrt(2 * 2500), 0.1)
    assert books.within_errors(found["k"], np.sqrt(2 / years), 1.0)
    assert books.within_errors(found["theta"], 0.1 * np.sqrt(0.04 / years), 0.04)


KINDS = [
    ({"kind": "normal", "vol": 0.009}, ql.Normal, 0.0),
    ({"kind": "lognormal", "vol": 0.3}, ql.ShiftedLognormal, 0.0),
    ({"kind": "lognormal", "vol": 0.18, "shift": 0.02}, ql.ShiftedLognormal, 0.02),
]


@pytest.mark.parametrize(("quote", "kind", "shift"), KINDS)
def test_quoted_swaptions_are_priced_as_by_quantlibs_helpers(quote, kind, shift):
    rows = [
        {"currency": "EUR", "expiry": "2Y", "tenor": "5Y", "strike": k} | quote
        for k in (None, 0.02, 0.045)
    ]
    ours = engine.calibration(quoted(swaptions=rows))["calibration_fit"]
    curve = oracles.zero_curve()
    for row in ours.itertuples():
        terms = (
            ql.Period("1Y"),
            oracles.BOND_BASIS,
            ql.Actual360(),
            curve,
            ql.BlackCalibrationHelper.PriceError,
        )
        vol, index = ql.makeQuoteHandle(quote["vol"]), oracles.euro_index(curve, "6M")
        helper = ql.SwaptionHelper(
            ql.Period("2Y"), ql.Period("5Y"), vol, index, *terms, row.strike, 1, kind, shift
        )
        assert row.market_price == pytest.approx(helper.marketValue(), rel=1e-9)
        normal = helper.swaption().impliedVolatility(
            row.market_price, curve, 0.01, 1e-12, 100, 0, 1, ql.Normal
        )
        assert row.market_vol_bp == pytest.approx(1e4 * normal, rel=1e-7)


@pytest.mark.parametrize(("quote", "kind", "shift"), KINDS)
def test_stripped_caplets_reprice_quantlibs_caps(quote, kind, shift):
    rows = [
        row | {"vol": quote["vol"] * row["vol"] / 0.009}
        for row in markets.cap_grid([0.04], **{k: v for k, v in quote.items() if k != "vol"})
    ]
    ours, curve = engine.calibration(quoted(caps=rows))["calibration_fit"], oracles.zero_curve()
    for row, price in zip(rows, ours.market_price.cumsum(), strict=True):
        cap, vol = oracles.euro_cap(row["tenor"], 0.04, curve), ql.makeQuoteHandle(row["vol"])
        black = ql.BlackCapFloorEngine(curve, vol, oracles.ACT_365, shift)
        cap.setPricingEngine(ql.BachelierCapFloorEngine(curve, vol) if kind == ql.Normal else black)
        assert price == pytest.approx(
            cap.NPV(), rel=1e-4
        )  # QuantLib projects over the index's tenor.
    assert ours.vol[0] == rows[0]["vol"]
    assert (ours.vol[1:4] > ours.quoted_vol[1:4]).all()


def test_caps_at_the_money_keep_one_flat_volatility():
    rows = markets.cap_grid([None], vol=0.009)
    assert engine.calibration(quoted(caps=rows))["calibration_fit"].vol.to_numpy() == pytest.approx(
        0.009
    )


def test_the_choice_of_instruments_and_fixed_parameters():
    smile = markets.swaption_grid() + markets.swaption_grid(0.0095, strike=0.045)
    scenario = quoted(swaptions=smile, caps=markets.cap_grid(), calibrate=True)
    for choice, count in [
        ({}, 50),
        ({"instruments": "at-the-money"}, 25),
        ({"instruments": "co-terminal", "final_maturity": 12}, 4),
        ({"instruments": "one-strike", "strike": 0.045}, 25),
        ({"calibrate_to": "caps"}, 18),
        ({"calibrate_to": "caps", "instruments": "one-strike", "strike": 0.03}, 6),
    ]:
        assert summary(scenario.edit("rates", **choice)).instruments == count
    fixed = scenario.edit("rates", fixed=["a"], a=0.2)
    assert parameters(fixed)["a"] == 0.2
    assert summary(fixed).rms_error_bp > summary(scenario).rms_error_bp
    assert read_files(scenario_files(fixed)) == fixed


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (lambda: fitted(swaptions=markets.swaption_grid(0.25)), "If it is lognormal"),
        (
            lambda: fitted(swaptions=markets.swaption_grid(kind="lognormal")),
            "normal volatility of 90 bp",
        ),
        (lambda: fitted(swaptions=markets.swaption_grid(0.00009)), "too low for a normal"),
        (
            lambda: fitted(
                curves=markets.NEGATIVE, swaptions=markets.swaption_grid(0.3, kind="lognormal")
            ),
            "Give the shift",
        ),
        (lambda: quoted("black-karasinski", markets.NEGATIVE), r"Set shift = 0\.02"),
        (lambda: quoted(calibrate=True), "nothing to fit to"),
        (lambda: quoted("hjm", swaptions=markets.swaption_grid()[:3], calibrate=True), "Fix some"),
        (
            lambda: fitted(
                caps=markets.cap_grid([0.03])[:4] + markets.cap_grid([0.03], vol=0.002)[4:5]
            ),
            "no volatility",
        ),
        (
            lambda: quoted(
                caps=markets.cap_grid(), calibrate=True, instruments="one-strike", strike=0.05
            ),
            "Use 2%, 3% or 4%",
        ),
        (
            lambda: quoted("cir", calibrate=True).edit(rate_history=history([0.01, -0.001] * 20)),
            "negative rate on",
        ),
        (lambda: quoted("piecewise", sigmas=(0.01,)), "one σ more"),
        (lambda: quoted(swaptions=markets.swaption_grid(shift=0.02)), "given for a normal quote"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_remedy(scenario, message):
    with pytest.raises(engine.InputError, match=message):
        engine.calibration(scenario())


def test_a_bound_is_reported_wherever_the_model_is_used():
    rising = [
        row | {"vol": 0.008 + 0.0002 * int(row["tenor"][:-1])} for row in markets.swaption_grid()
    ]
    scenario = quoted(swaptions=rising, calibrate=True)
    scenario = scenario.edit("conventions", fit_negative_reversion=False)
    assert (summary(scenario).status, parameters(scenario)["a"]) == ("on a bound", 0)
    assert "bound (a = 0)" in engine.xva(scenario)["xva_notes"].note[0]


def test_a_failed_fit_is_reported_and_drives_nothing():
    scenario = quoted(
        swaptions=markets.swaption_grid(), calibrate=True, fixed=["sigma"], sigma=0.002
    )
    assert summary(scenario).status == "failed"
    with pytest.raises(engine.InputError, match="fit that failed"):
        engine.exposure(scenario)


def test_models_that_fit_the_same_quotes_give_about_the_same_cva():
    """With no quotes, the typed model's own stand in: so Hull-White gives its own figure."""
    scenario = books.scenario()
    rows = engine.model_risk(scenario)["model_risk_netting_sets"].set_index("model")
    assert rows.cva["hull-white"] == pytest.approx(engine.xva(scenario)["xva"].cva[0], rel=1e-4)
    assert rows.cva.to_numpy() == pytest.approx(rows.cva["hull-white"], rel=0.2)
    assert rows.peak_pfe["black-derman-toy"] > 1.1 * rows.peak_pfe["hull-white"]


def test_lognormal_rivals_get_a_shift_on_a_negative_curve():
    rows = comparison.all_fits(calibration_of(quoted(curves=markets.NEGATIVE))).set_index("model")
    assert rows.parameters["black-karasinski"].endswith("shift 0.02")
    assert rows.status["cir"] in ("on a bound", "failed", "not converged")


@pytest.mark.slow
def test_the_replay():
    rows = engine.replay(books.scenario().edit(replay={"first_year": 2007, "last_year": 2007}))[
        "replay"
    ]
    assert len(rows) == 12 * 4 * 2
    alone, bound = (rows[rows.dependence == case].reset_index() for case in replay.DEPENDENCES)
    assert ((bound.payer_bp > alone.payer_bp) & (bound.receiver_bp > alone.receiver_bp)).all()
    # By put-call parity, payer less receiver is a strip of forward swaps, whatever the model.
    month = date(2007, 1, 15)
    curve = rate_model(
        books.scenario(
            curves=[values_of(q) for q in treasury_curves()[month]],
            today=month,
            currency="USD",
        )
    ).curve
    discounts, survival = curve.discount(np.arange(11.0)), np.exp(-np.arange(10) * 0.02 / 0.6)
    par = (1 - discounts[-1]) / discounts[1:].sum()
    swaps = [discounts[j] - discounts[-1] - par * discounts[j + 1 :].sum() for j in range(1, 10)]
    assert alone.payer_minus_receiver_bp[:4].to_numpy() == pytest.approx(
        -6e3 * np.diff(survival) @ swaps, abs=0.01
    )
