"""FpML confirmations import with the terms that they state, or name the term that stops them."""

from datetime import date

import pytest

import engine
from engine import cli
from engine.analyses.book.book import open_book
from engine.analyses.exposure.drilldown import trade_values
from engine.files.importers.conversion import PARTY, convert
from engine.files.importers.legs import accrual_dates
from engine.files.loading import read_files
from engine.scenario import InputError
from tests.support import fpml_files as f
from tests.support.fpml_files import BANK, CLIENT
from tests.support.ore_files import fields, xml

MARKET = {
    "scenario.toml": b'format = 2\nvaluation_date = 2025-02-10\ncurrency = "EUR"\n'
    b"[rates.EUR]\na = 0.03\nsigma = 0.01\n[rates.USD]\na = 0.03\nsigma = 0.01\n",
    "curves.csv": b"currency,tenor,kind,rate\nEUR,1Y,zero,2%\nEUR,9Y,zero,3%\nUSD,9Y,zero,4%\n",
    "fx.csv": b"pair,spot,vol\nEURUSD,1.04,8%\n",
}


def imported(*products, party=BANK, **document):
    files = {"trade.xml": f.document(*products, **document)} | MARKET
    return read_files(convert(files, {PARTY: party}).files)


def value(scenario):
    return trade_values(open_book(scenario))["npv"].sum()


def holds(row, **terms):
    assert {name: getattr(row, name) for name in terms} == pytest.approx(terms)


def day(text):
    return date.fromisoformat(text)


def test_a_swap_is_worth_what_its_one_row_is_and_the_opposite_to_the_other_party():
    ours, theirs = imported(f.swap()), imported(f.swap(), party="hazel foods")
    row = {"trade_id": "T1", "netting_set": "Hazel Foods", "type": "swap", "currency": "EUR"}
    row |= {"notional": 1e7, "direction": "payer", "rate": 0.03, "index": "EURIBOR-6M"}
    row |= {"start": day("2025-03-14"), "maturity": day("2030-03-14")}
    assert value(ours) == pytest.approx(value(ours.edit(trades=[row], legs=[])), abs=0.01)
    assert value(theirs) == pytest.approx(-value(ours))
    holds(theirs.trades[0], trade_id="THEIRS", netting_set="Our Bank")


def test_stubs_steps_fees_and_a_mandatory_break():
    stub = fields(firstRegularPeriodStartDate="2025-09-14")
    amortising = f.notional(9e6, ("2026-03-14", 6e6), ("2028-09-14", 2e6))
    ending = xml(
        "mandatoryEarlyTermination", f.adjustable("mandatoryEarlyTerminationDate", "2027-03-14")
    )
    scenario = imported(
        f.swap(
            f.floating_stream(start="2025-04-22", dates=stub, amount=amortising),
            f.payment("additionalPayment", BANK, 12_000),
            f.payment("additionalPayment", CLIENT, 500),
            xml("earlyTerminationProvision", ending),
        )
    )
    leg, fee = scenario.legs
    assert accrual_dates(vars(leg))[:3] == [*map(day, ("2025-04-22", "2025-09-15", "2026-03-16"))]
    steps = [(step.from_date, step.notional) for step in scenario.notional_steps]
    assert steps == [(day("2026-03-16"), 6e6), (day("2028-09-14"), 2e6)]
    holds(scenario.trades[0], premium=12_000, break_date=day("2027-03-15"))
    holds(fee, kind="payment", side="receive", notional=500)


def test_a_stub_is_interpolated_between_its_two_tenors_by_days():
    rates = (
        xml("floatingRate", f.every("indexTenor", t), floatingRateIndex="EUR-EURIBOR")
        for t in ("3M", "6M")
    )
    stub = xml("stubCalculationPeriodAmount", xml("initialStub", *rates))
    spread = f.floating(more=f.steps("spreadSchedule", 0.001))
    dates = fields(firstRegularPeriodStartDate="2025-09-14")
    legs = imported(
        f.swap(f.floating_stream(spread, start="2025-04-22", dates=dates, more=stub))
    ).legs
    short, regular, long = legs
    holds(short, index="EURIBOR-3M", gearing=37 / 92, spread=0.001, maturity=day("2025-09-14"))
    holds(long, index="EURIBOR-6M", gearing=55 / 92, spread=None, maturity=day("2025-09-14"))
    holds(regular, index="EURIBOR-6M", gearing=None, start=day("2025-09-14"))


def observed(*terms, method="Compounding"):
    parameters = xml("calculationParameters", *terms, calculationMethod=method)
    return {"rate": f.floating("EUR-EuroSTR", None, parameters), "reset": ""}


def over_a_year(method):
    return {"paid": "1Y", "calculation": fields(compoundingMethod=method)}


@pytest.mark.parametrize(
    ("stream", "terms"),
    [
        (
            {
                "rate": f.floating("EUR-EuroSTR-OIS Compound", None),
                "reset": f.resets("6M", 0, "End"),
            },
            {"index": "ESTR", "compounding": "compounded", "payment_lag": 0},
        ),
        (observed(xml("lookback", offsetDays=5)), {"lookback_days": 5, "observation_shift": False}),
        (observed(xml("observationShift", offsetDays=2)), {"observation_shift": True}),
        (
            observed(xml("lockout", offsetDays=2), method="Averaging"),
            {"lockout_days": 2, "compounding": "averaged"},
        ),
        ({"paying": f.every("paymentDaysOffset", "2D", dayType="Business")}, {"payment_lag": 2}),
        (over_a_year("Flat"), {"frequency": "12M", "compounding": "flat"}),
        (over_a_year("Straight"), {"compounding": "compounded_with_spread"}),
        (over_a_year("None"), {"compounding": "averaged"}),
        (
            {
                "rate": f.floating(
                    more=f.steps("spreadSchedule", 0.01) + f.steps("capRateSchedule", 0.04)
                )
            },
            {"spread": 0.01, "cap": 0.05},
        ),
        (
            {
                "rate": f.floating(
                    more=fields(negativeInterestRateTreatment="ZeroInterestRateMethod")
                )
            },
            {"floor": 0.0},
        ),
        ({"rate": f.floating(more=fields(initialRate=0.027))}, {"kind": "fixed", "rate": 0.027}),
        ({"start": "2025-03-19", "end": "2030-03-20", "roll": "IMM"}, {"roll": "IMM"}),
        (
            {"start": "2025-05-02", "dates": fields(stubPeriodType="LongInitial")},
            {"stub": "long_front"},
        ),
    ],
)
def test_the_terms_of_a_floating_stream(stream, terms):
    holds(imported(f.swap(f.floating_stream(**stream))).legs[0], **terms)


def test_a_zero_coupon_stream_pays_its_compounded_periods():
    flat = fields(compoundingMethod="Flat")
    stream = f.fixed_stream(CLIENT, "6M", end="2026-03-14", paid="1T", calculation=flat)
    (leg,) = imported(f.swap(stream)).legs
    assert leg.rate * 362 / 360 == pytest.approx((1 + 0.03 * 181 / 360) ** 2 - 1)


def test_a_cross_currency_swap_that_resets():
    exchanges = xml(
        "principalExchanges",
        initialExchange="true",
        finalExchange="true",
        intermediateExchange="true",
    )
    linked = xml(
        "fxLinkedNotionalSchedule",
        f.refer("constantNotionalScheduleReference", "USD-notional"),
        varyingNotionalCurrency="EUR",
    )
    dollars = f.fixed_stream(amount=f.notional(10_400_000, currency="USD"), more=exchanges)
    scenario = imported(f.swap(f.floating_stream(amount=linked, more=exchanges), dollars))
    holds(scenario.trades[0], currency="USD", other_currency="EUR", notional=10_400_000)
    holds(scenario.legs[0], reset_notional=10_400_000, notional=None, final_exchange=True)
    fixed_alone = value(imported(f.swap(dollars)))
    assert value(scenario) == pytest.approx(fixed_alone, abs=5)  # A floater is worth its notional.


def test_a_collar_with_a_stepping_strike():
    cap = f.steps("capRateSchedule", 0.04, ("2027-03-14", 0.05), more=fields(buyer="Receiver"))
    floor = f.steps("floorRateSchedule", 0.02, more=fields(buyer="Payer", seller="Receiver"))
    stream = f.floating_stream(f.floating(more=cap + floor), tag="capFloorStream")
    legs = imported(xml("capFloor", stream)).legs
    assert [(leg.kind, leg.side, leg.rate, leg.start.year) for leg in legs] == [
        ("cap", "receive", 0.04, 2025),
        ("cap", "receive", 0.05, 2027),
        ("floor", "pay", 0.02, 2025),
    ]


def swaption(*terms, buyer=BANK):
    european = xml(
        "europeanExercise", xml("expirationDate", f.adjustable("adjustableDate", "2025-03-12"))
    )
    exercise = "" if any("Exercise>" in each for each in terms) else european
    return xml("swaption", f.bought_by(buyer), exercise, *terms, f.swap())


def test_a_swaption_is_written_from_its_holders_side():
    premium = f.payment("premium", CLIENT, 70_000)
    sold = imported(swaption(premium, buyer=CLIENT))
    holds(sold.trades[0], position="short", direction="receiver", premium=-70_000)
    assert value(sold) == pytest.approx(
        -value(imported(swaption(premium, buyer=CLIENT), party=CLIENT))
    )


def test_a_bermudan_is_exercised_before_each_period_within_its_bounds():
    bounds = xml(
        "scheduleBounds", unadjustedFirstDate="2026-03-14", unadjustedLastDate="2028-03-14"
    )
    anchor = f.refer("dateRelativeTo", "bank-periods")
    relative = f.every("relativeDates", "-2D", f.moved("NONE"), anchor, bounds, dayType="Business")
    scenario = imported(swaption(xml("bermudaExercise", xml("bermudaExerciseDates", relative))))
    days = [each.exercise_date for each in scenario.exercise_dates]
    assert days == [*map(day, ("2026-03-12", "2027-03-11", "2028-03-10"))]
    holds(scenario.trades[0], exercise_style="bermudan", settlement="physical")


def test_an_fra():
    fra = xml(
        "fra",
        f.bought_by(CLIENT),
        fields(adjustedEffectiveDate="2025-09-15", adjustedTerminationDate="2026-03-16"),
        f.adjustable("paymentDate", "2025-09-15"),
        f.every("fixingDateOffset", "-2D", dayType="Business"),
        f.money("notional", "EUR", 5e6),
        f.every("indexTenor", "6M"),
        fields(dayCountFraction="ACT/360", fixedRate=0.025, floatingRateIndex="EUR-EURIBOR"),
    )
    holds(imported(fra).trades[0], type="fra", direction="receiver", rate=0.025, notional=5e6)


def test_fx_trades_are_quoted_as_their_confirmations_are():
    fixing = xml(
        "nonDeliverableSettlement", xml("fixing", fixingDate="2026-03-12"), settlementCurrency="USD"
    )
    ndf = f.exchange("fxSingleLeg", "2026-03-16", ("USD", 1.1e6), ("EUR", 1e6), fixing)
    near = f.exchange("nearLeg", "2025-03-14", ("EUR", 1e6), ("USD", 1.04e6))
    far = f.exchange("farLeg", "2026-03-16", ("USD", 1.06e6), ("EUR", 1e6))
    option = xml(
        "fxOption",
        f.bought_by(CLIENT),
        xml("europeanExercise", expiryDate="2026-03-12", valueDate="2026-03-16"),
        f.money("putCurrencyAmount", "EUR", 1e6),
        f.money("callCurrencyAmount", "USD", 1.02e6),
        xml("strike", rate=1.02, strikeQuoteBasis="CallCurrencyPerPutCurrency"),
    )
    trades = imported(ndf, xml("fxSwap", near, far), option).trades
    short = {
        "currency": "EUR",
        "notional": 1e6,
        "direction": "short",
        "maturity": day("2026-03-16"),
    }
    holds(trades[0], **short, type="ndf", strike=1.1, ndf_fixed_on=day("2026-03-12"))
    holds(trades[1], **short, type="fx_swap", strike=1.06, near_strike=1.04)
    holds(trades[2], **short, option_type="put", strike=1.02, expiry=day("2026-03-12"))
    assert len({trade.trade_id for trade in trades}) == 3


@pytest.mark.parametrize(
    ("product", "term"),
    [
        (
            f.swap(f.floating_stream(**observed(fields(observationCapRate=0.02)))),
            "observationCapRate",
        ),
        (f.swap(f.floating_stream(reset=f.resets(relative_to="End"))), "resetRelativeTo"),
        (f.swap(f.floating_stream(f.floating("EUR-ISDA-EURIBOR Swap Rate-11:00"))), "Swap Rate"),
        (f.swap(f.floating_stream(f.floating("USD-LIBOR-BBA"))), "quantos"),
        (
            f.swap(f.floating_stream(calculation=xml("discounting", discountingType="FRA"))),
            "discounting",
        ),
        (f.swap(f.fixed_stream(end="2030-05-02")), "state no stub"),
        (f.swap(f.fixed_stream(day_count="1/1")), "1/1"),
        (f.swap(f.fixed_stream().replace("EUTA", "XXYY")), "XXYY"),
        (f.swap(f.fixed_stream(more=xml("newTerm"))), "swapStream/newTerm"),
        (
            f.swap(f.fixed_stream(), xml("cancelableProvision", f.bought_by(BANK))),
            "cancelableProvision",
        ),
        (swaption(fields(swaptionStraddle="true")), "swaptionStraddle"),
        (swaption(xml("americanExercise", fields(a=1))), "americanExercise"),
        (swaption(xml("cashSettlement", xml("parYieldCurveUnadjustedMethod"))), "parYieldCurve"),
        (
            f.swap(
                f.floating_stream(
                    f.floating("EUR-EuroSTR-OIS Compound", None), reset=f.resets("3M", 0, "End")
                )
            ),
            "resetFrequency",
        ),
        (swaption(fields(optionType="Straddle")), "Straddle"),
        (
            swaption(
                xml(
                    "cashSettlement",
                    xml("cashSettlementPaymentDate", f.every("relativeDate", "6M")),
                )
            ),
            "cashSettlementPaymentDate",
        ),
        (
            f.exchange("fxSingleLeg", "2026-03-16", ("USD", 1.1e6), ("EUR", 1e6)).replace(
                "<exchangeRate>", "<exchangeRate><rate>1.2</rate>"
            ),
            "exchangeRate/rate",
        ),
        (xml("commoditySwap", f.bought_by(BANK)), "commoditySwap"),
    ],
)
def test_a_term_that_is_not_priced_stops_its_trade_alone(product, term):
    scenario = imported(f.swap(), product)
    (left_out,) = scenario.left_out
    assert term in left_out.reason
    assert (len(scenario.trades), left_out.counterparty) == (1, "Hazel Foods")


def test_a_withdrawn_confirmation_is_no_trade():
    with pytest.raises(InputError, match="requestConfirmationRetracted"):
        imported(f.swap(), root="requestConfirmationRetracted")


def test_the_same_confirmation_twice_counts_once():
    assert len(imported(f.swap(), f.swap()).trades) == 1


def test_the_bank_is_asked_for_and_never_guessed():
    with pytest.raises(InputError) as error:
        convert({"trade.xml": f.document(f.swap())}, {})
    (fault,) = error.value.faults
    assert (fault.key, fault.choices) == (PARTY, ("Our Bank", "Hazel Foods"))


def test_the_command_writes_a_scenario_that_lacks_only_its_market(tmp_path, capsys):
    (tmp_path / "trade.xml").write_bytes(f.document(f.swap()))
    out = tmp_path / "out"
    assert (
        cli.main(["import", str(tmp_path / "trade.xml"), "--party", BANK, "--out", str(out)]) == 0
    )
    assert "2025-02-10" in capsys.readouterr().err
    (out / "curves.csv").write_bytes(MARKET["curves.csv"])
    scenario = engine.load(out)
    assert value(scenario) == pytest.approx(value(imported(f.swap())))
    assert (
        "placeholder"
        in engine.exposure(scenario.edit("simulation", paths=50))["exposure_notes"].note[0]
    )
