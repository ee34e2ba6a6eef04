"""A small run of ORE with an invented market, as the files that ORE reads.

`benchmarks/ore_import.py` runs ORE on these files, so this module must not import QuantLib.
"""

import math
from datetime import date, timedelta

TODAY = date(2025, 2, 10)


def xml(name, /, *children, **fields):
    """An element. A field is a child element, or an attribute if its name starts with _."""
    head = "".join(f' {key[1:]}="{value}"' for key, value in fields.items() if key[0] == "_")
    inner = "".join(xml(key, value) for key, value in fields.items() if key[0] != "_")
    return f"<{name}{head}>{inner}{''.join(map(str, children))}</{name}>"


def listed(name, *values):
    """Such as Rates. A value may be paired with its start date."""
    pairs = (each if isinstance(each, tuple) else (each, None) for each in values)
    items = (xml(name, value, **({"_startDate": day} if day else {})) for value, day in pairs)
    return xml(f"{name}s", *items)


def rules(start="2025-03-14", end="2030-03-14", tenor="6M", **fields):
    usual = {"Calendar": "TARGET", "Convention": "MF", "Rule": "Forward"}
    return xml("Rules", StartDate=start, EndDate=end, Tenor=tenor, **usual | fields)


def days(*dates, **fields):
    return xml("Dates", xml("Dates", *(xml("Date", day) for day in dates)), **fields)


def leg(kind, data, schedule=None, notionals=None, more="", **fields):
    usual = {"Payer": "false", "Currency": "EUR", "DayCounter": "A360", "PaymentConvention": "MF"}
    notionals = notionals or listed("Notional", 10_000_000)
    body = notionals, xml("ScheduleData", schedule or rules()), data, more
    return xml("LegData", *body, LegType=kind, **usual | fields)


def fixed(*rates, **terms):
    return leg("Fixed", xml("FixedLegData", listed("Rate", *rates or [0.03])), **terms)


def floating(index="EUR-EURIBOR-6M", data="", **terms):
    return leg("Floating", xml("FloatingLegData", data, Index=index), **terms)


def fields(**values):
    return "".join(xml(name, value) for name, value in values.items())


def exchanged(*notionals, amortizing="false", reset=""):
    flags = {f"Notional{when}Exchange": "true" for when in ("Initial", "Final")}
    exchanges = xml("Exchanges", **flags, NotionalAmortizingExchange=amortizing)
    return xml("Notionals", *(xml("Notional", each) for each in notionals), reset, exchanges)


def amortised(kind, value, **terms):
    usual = {"StartDate": "2026-03-01", "Frequency": "1Y", "Underflow": "false"}
    return xml("Amortizations", xml("AmortizationData", Type=kind, Value=value, **usual | terms))


def option(*exercises, more="", **terms):
    usual = {"LongShort": "Long", "OptionType": "Call", "Style": "European", "Settlement": "Cash"}
    dates = xml("ExerciseDates", *(xml("ExerciseDate", day) for day in exercises))
    return xml("OptionData", dates, more, PayOffAtExpiry="false", **usual | terms)


def premiums(*payments):
    each = (xml("Premium", Amount=a, Currency=code, PayDate=day) for a, code, day in payments)
    return xml("Premiums", *each)


def trade(trade_id, kind, *data, party="ALDER", netting_set=None, more="", **terms):
    envelope = xml("Envelope", CounterParty=party, NettingSetId=netting_set or party)
    body = envelope, more, xml(f"{kind}Data", *data, **terms)
    return xml("Trade", *body, _id=trade_id, TradeType=kind)


def _estr(data="", schedule=None, **terms):
    schedule = schedule or rules("2024-11-14", "2027-11-14", "1Y")
    return floating("EUR-ESTER", data, schedule=schedule, **terms)


def _usd(notionals, schedule=None):
    schedule = schedule or rules(tenor="3M", Calendar="TARGET,US")
    return floating(
        "USD-SOFR", schedule=schedule, notionals=notionals, Currency="USD", Payer="true"
    )


def _reset(*notional, **schedule):
    terms = {"ForeignCurrency": "USD", "ForeignAmount": 10_500_000, "FXIndex": "FX-ECB-EUR-USD"}
    dated = rules(Calendar="TARGET,US", **schedule)
    notionals = exchanged(*notional, reset=xml("FXReset", **terms))
    return floating(schedule=dated, notionals=notionals) + _usd(exchanged(10_500_000), dated)


_SPREAD = listed("Spread", 0.01)
_YEARLY = rules(tenor="1Y")
_SEASONED = rules("2024-09-16", "2029-09-16")
_SWAPS = {
    "plain": fixed(schedule=_YEARLY, DayCounter="30/360") + floating(Payer="true"),
    "seasoned": floating(data=_SPREAD + listed("Gearing", 1.5), schedule=_SEASONED),
    "fixing-days": floating(data=fields(FixingDays=5), schedule=_SEASONED),
    "backward-stub": floating(schedule=rules(end="2029-11-20", Rule="Backward")),
    "two-stubs": fixed(schedule=rules(FirstDate="2025-05-20", LastDate="2029-11-20")),
    "month-ends": fixed(schedule=rules("2025-02-28", "2028-02-29", "3M", EndOfMonth="true")),
    "imm": fixed(schedule=rules("2025-03-19", "2028-03-15", "3M", Rule="ThirdWednesday")),
    "unadjusted": fixed(schedule=rules(Convention="U"), PaymentConvention="F"),
    "term-convention": fixed(schedule=rules(end="2030-09-14", TermConvention="U")),
    "payment-lag": fixed(PaymentLag="3D", PaymentCalendar="US,UK"),
    "two-years": fixed(schedule=rules(end="2031-03-14", tenor="2Y"), DayCounter="ACT/ACT"),
    "listed-dates": fixed(schedule=days("2025-03-03", "2025-08-09", "2027-01-11", "2027-02-01")),
    "joined-rules": fixed(schedule=rules(end="2027-03-14") + rules("2027-03-14", tenor="1Y")),
    "step-up": fixed(0.02, (0.03, "2027-03-01"), (0.05, "2028-09-14")),
    "by-period": fixed(0.02, 0.03, 0.04, notionals=listed("Notional", 3e6, 2e6, 2e6, 1e6)),
    "stepping-spread": floating(data=listed("Spread", 0.001, (0.004, "2027-09-01"))),
    "fixed-amount": fixed(more=amortised("FixedAmount", 3e6)),
    "of-initial": fixed(more=amortised("RelativeToInitialNotional", 0.1, EndDate="2028-06-01")),
    "of-previous": floating(more=amortised("RelativeToPreviousNotional", 0.2, Frequency="6M")),
    "annuity": fixed(more=amortised("Annuity", 9e5, Frequency="6M")),
    "zero-coupon": leg(
        "ZeroCouponFixed",
        xml("ZeroCouponFixedLegData", listed("Rate", 0.03), Compounding="Compounded"),
        days("2024-03-14", "2030-03-14"),
    ),
    "cash-flows": leg(
        "Cashflow",
        xml("CashflowData", xml("Cashflow", xml("Amount", 4e5, _date="2027-03-15"))),
        Payer="true",
    )
    + fixed(),
    "compounded": floating(data=_SPREAD + fields(HasSubPeriods="true"), schedule=_YEARLY),
    "with-spread": floating(
        data=_SPREAD + fields(HasSubPeriods="true", IncludeSpread="true"), schedule=_YEARLY
    ),
    "averaged": floating(data=fields(HasSubPeriods="true", IsAveraged="true"), schedule=_YEARLY),
    "overnight": _estr(_SPREAD, PaymentLag=2),
    "overnight-spread": _estr(_SPREAD + fields(IncludeSpread="true")),
    "overnight-average": _estr(fields(IsAveraged="true")),
    "lookback": _estr(fields(Lookback="5D")),
    "overnight-fixing-days": _estr(fields(FixingDays=5)),
    "cut-off": _estr(fields(RateCutoff=4)),
    "own-index": floating("EUR-HOUSE-6M"),
    "cross-currency": fixed(notionals=exchanged(10e6)) + _usd(exchanged(10.5e6)),
    "repaid-in-steps": fixed(notionals=exchanged(10e6, 8e6, 5e6, amortizing="true"))
    + _usd(exchanged(10.5e6)),
    "steps-not-repaid": fixed(0.01, 0.02, notionals=exchanged(10e6, 8e6)) + _usd(exchanged(10.5e6)),
    "resetting": _reset(10e6),
    "resetting-unfixed": _reset(),
    "resetting-seasoned": _reset(10e6, start="2024-05-15", end="2028-05-15"),
}
_EURUSD = {"BoughtCurrency": "EUR", "BoughtAmount": 1e6, "SoldCurrency": "USD", "SoldAmount": 1e6}
_USDEUR = {"BoughtCurrency": "USD", "BoughtAmount": 2e6, "SoldCurrency": "EUR", "SoldAmount": 2e6}
_NEAR = {f"Near{key}": value for key, value in _EURUSD.items()} | {"NearDate": "2025-03-12"}
_SHARES = {"Name": "JUNIPER", "Currency": "EUR", "Strike": 45, "Quantity": 20_000}


def _settled(currency, day):
    terms = xml("SettlementData", Currency=currency, FXIndex="FX-ECB-EUR-USD", Date=day)
    return fields(Settlement="Cash") + terms


def _fx_swap(trade_id, far_sold):
    far = {"FarDate": "2026-03-12", "FarBoughtAmount": 1.1e6, "FarSoldAmount": far_sold}
    return trade(trade_id, "FxSwap", **_NEAR, **far)


LINEAR = [
    *(trade(name, "Swap", legs) for name, legs in _SWAPS.items()),
    trade(
        "fra",
        "ForwardRateAgreement",
        fields(StartDate="2026-03-16", EndDate="2026-09-16", Currency="EUR", LongShort="Short"),
        fields(Index="EUR-EURIBOR-6M", Strike=0.04, Notional=1e7),
    ),
    trade("forward", "FxForward", ValueDate="2027-03-15", party="BIRCH", **_EURUSD),
    trade("ndf", "FxForward", _settled("EUR", "2026-03-18"), ValueDate="2026-03-16", **_USDEUR),
    trade(
        "ndf-fixed", "FxForward", _settled("USD", "2025-02-11"), ValueDate="2025-02-07", **_EURUSD
    ),
    _fx_swap("fx-swap", 1e6),
    _fx_swap("uneven-fx-swap", 1.02e6),
    trade("equity-forward", "EquityForward", LongShort="Short", Maturity="2027-02-10", **_SHARES),
]
ASSET_OPTIONS = [
    trade("fx-call", "FxOption", option("2027-02-10"), party="CEDAR", **_EURUSD),
    trade(
        "fx-put",
        "FxOption",
        option(
            "2027-02-10",
            more=premiums((2e4, "USD", "2025-06-02"), (1e4, "EUR", "2026-06-02")),
            LongShort="Short",
            OptionType="Put",
        ),
        **_USDEUR,
    ),
    trade("equity-put", "EquityOption", option("2027-02-10", OptionType="Put"), **_SHARES),
]


def _cap(trade_id, *strikes, side="Long"):
    return trade(trade_id, "CapFloor", xml("LongShort", side), floating(data=_SPREAD), *strikes)


def _swaption(trade_id, *exercises, **terms):
    ends = {"start": "2027-02-12", "end": "2032-02-12"}
    legs = (
        fixed(schedule=rules(tenor="1Y", **ends), Payer="true", DayCounter="30/360"),
        floating(schedule=rules(**ends)),
    )
    return trade(trade_id, "Swaption", option(*exercises, Settlement="Physical", **terms), *legs)


_CAPS, _FLOORS = listed("Cap", 0.04), listed("Floor", 0.035)
RATE_OPTIONS = [
    _cap("cap", _CAPS),
    _cap("short-collar", listed("Cap", 0.06), _FLOORS, side="Short"),
    trade("capped", "Swap", floating(data=_SPREAD + _CAPS)),
    trade("naked-floor", "Swap", floating(data=_FLOORS + fields(NakedOption="true"), Payer="true")),
    _swaption("swaption", "2027-02-10"),
    _swaption("sold", "2027-02-10", LongShort="Short", more=premiums((5e4, "EUR", "2026-01-05"))),
    _swaption("late-exercise", "2028-02-10"),
    _swaption("bermudan", *(f"{year}-02-10" for year in range(2027, 2032)), Style="Bermudan"),
]

_YEARS = (1, 2, 3, 5, 7, 10, 15)
_CURVES = {
    "EUR1D": {
        ("Deposit", "EUR-ON"): {"MM/RATE/EUR/0D/1D": 0.026},
        ("OIS", "EUR-OIS"): {f"IR_SWAP/RATE/EUR/2D/1D/{y}Y": 0.022 + 4e-4 * y for y in _YEARS},
    },
    "EUR6M": {
        ("Deposit", "EUR-DEPOSIT"): {"MM/RATE/EUR/2D/6M": 0.025},
        ("FRA", "EUR-FRA"): {"FRA/RATE/EUR/6M/6M": 0.0245},
        ("Swap", "EUR-SWAP"): {
            f"IR_SWAP/RATE/EUR/2D/6M/{y}Y": 0.024 + 5e-4 * y for y in _YEARS[1:]
        },
    },
    "EURHOUSE": {
        ("Zero", "ZERO"): {f"ZERO/RATE/EUR/HOUSE/A365/{y}Y": 0.03 + 2e-4 * y for y in _YEARS}
    },
    "USD1D": {("Zero", "ZERO"): {f"ZERO/RATE/USD/SOFR/A365/{y}Y": 0.043 for y in _YEARS}},
    "USD-IN-EUR": {
        ("Discount", "ZERO"): {
            f"DISCOUNT/RATE/USD/BASIS/{2025 + y}-02-10": math.exp(-0.045 * y) for y in _YEARS
        }
    },
}
_CREDIT = {
    "ALDER": {"HAZARD_RATE/RATE/ALDER/SR/EUR/5Y": 0.02},
    "BIRCH": {f"HAZARD_RATE/RATE/BIRCH/SR/EUR/{y}Y": 0.01 * y for y in (1, 3, 5)},
    "CEDAR": {f"CDS/CREDIT_SPREAD/CEDAR/SR/EUR/{y}Y": 0.01 + 0.001 * y for y in (1, 3, 5)},
    "BANK": {"HAZARD_RATE/RATE/BANK/SR/EUR/5Y": 0.005},
}
NORMAL_VOL = 0.008
_STRIKES = (0.01, 0.03, 0.05)
_OTHER_QUOTES = {
    "FX/RATE/EUR/USD": 1.04,
    "EQUITY/PRICE/JUNIPER/EUR": 50,
    **{f"EQUITY_DIVIDEND/RATE/JUNIPER/EUR/{y}Y": 0.01 + 0.005 * y for y in (1, 2, 3)},
    **{f"EQUITY_OPTION/RATE_LNVOL/JUNIPER/EUR/{y}Y/ATMF": 0.3 - 0.02 * y for y in (1, 3)},
    **{f"FX_OPTION/RATE_LNVOL/EUR/USD/{y}Y/ATM": 0.07 + 0.01 * y for y in (1, 3)},
    **{f"SWAPTION/RATE_NVOL/EUR/{e}Y/{t}Y/ATM": NORMAL_VOL for e in (1, 10) for t in (1, 10)},
    **{f"CAPFLOOR/RATE_NVOL/EUR/{y}Y/6M/0/0/{k}": NORMAL_VOL for y in (1, 10) for k in _STRIKES},
    **{f"RECOVERY_RATE/RATE/{name}/SR/EUR": 0.3 for name in _CREDIT},
}


def _quotes(names):
    return xml("Quotes", *(xml("Quote", name) for name in names))


def _market():
    groups = [*(each for curve in _CURVES.values() for each in curve.values()), *_CREDIT.values()]
    quotes = (pair for group in (*groups, _OTHER_QUOTES) for pair in group.items())
    return "# Illustrative\n" + "".join(
        f"{TODAY:%Y%m%d} {name} {value}\n" for name, value in quotes
    )


def _fixings():
    """They change from day to day, so that one taken from the wrong day shows."""
    past = [day for k in range(1, 300) if (day := TODAY - timedelta(k)).weekday() < 5]
    levels = {"EUR-ESTER": 0.03, "EUR-EURIBOR-6M": 0.028, "USD-SOFR": 0.045, "FX-ECB-EUR-USD": 1.06}
    return "".join(
        f"{day} {name} {level + 0.001 * (day.toordinal() % 11):.4f}\n"
        for name, level in levels.items()
        for day in past
    )


def _yield_curve(name, segments):
    direct = ("Zero", "Discount")
    parts = (
        xml("Direct" if kind in direct else "Simple", xml("Type", kind), _quotes(q), Conventions=c)
        for (kind, c), q in segments.items()
    )
    discount = "EUR1D" if name == "EUR6M" else name
    terms = {"CurveId": name, "CurveDescription": "", "Currency": name[:3]}
    return xml("YieldCurve", xml("Segments", *parts), **terms, DiscountCurve=discount)


def _default_curve(name, quotes):
    kind = "HazardRate" if "HAZARD" in next(iter(quotes)) else "SpreadCDS"
    terms = {"CurveId": f"{name}_SR_EUR", "CurveDescription": "", "Currency": "EUR", "Type": kind}
    terms |= {"DiscountCurve": "Yield/EUR/EUR1D", "DayCounter": "A365", "Conventions": "CDS"}
    return xml(
        "DefaultCurve", _quotes(quotes), **terms, RecoveryRate=f"RECOVERY_RATE/RATE/{name}/SR/EUR"
    )


def _curve_config():
    def entry(group, kind, name, *children, **terms):
        return xml(group, xml(kind, *children, CurveId=name, CurveDescription="", **terms))

    normal = {"VolatilityType": "Normal", "Extrapolation": "Flat", "DayCounter": "A365"}
    normal |= {"Calendar": "TARGET", "BusinessDayConvention": "F"}
    swaptions = {"OptionTenors": "1Y,10Y", "SwapTenors": "1Y,10Y", "Dimension": "ATM"}
    swaptions |= {"ShortSwapIndexBase": "EUR-CMS-10Y", "SwapIndexBase": "EUR-CMS-10Y"}
    caps = {"Tenors": "1Y,10Y", "Strikes": ",".join(map(str, _STRIKES)), "IncludeAtm": "false"}
    caps |= {"IborIndex": "EUR-EURIBOR-6M", "DiscountCurve": "Yield/EUR/EUR1D"}
    at_the_money = {"Dimension": "ATM", "Expiries": "1Y,3Y"}
    share = {"Currency": "EUR", "ForecastingCurve": "EUR1D", "Type": "DividendYield"}
    share |= {"SpotQuote": "EQUITY/PRICE/JUNIPER/EUR", "DayCounter": "A365"}
    dividends = _quotes(name for name in _OTHER_QUOTES if "DIVIDEND" in name)
    return xml(
        "CurveConfiguration",
        xml("YieldCurves", *(_yield_curve(*each) for each in _CURVES.items())),
        xml("DefaultCurves", *(_default_curve(*each) for each in _CREDIT.items())),
        entry("FXVolatilities", "FXVolatility", "EURUSD", FXSpotID="FX/EUR/USD", **at_the_money),
        entry("SwaptionVolatilities", "SwaptionVolatility", "EUR_SW", **normal, **swaptions),
        entry("CapFloorVolatilities", "CapFloorVolatility", "EUR_CF", **normal, **caps),
        entry("EquityCurves", "EquityCurve", "JUNIPER", dividends, **share),
        entry("EquityVolatilities", "EquityVolatility", "JUNIPER", Currency="EUR", **at_the_money),
    )


def _conventions():
    ois = {"SpotLag": 2, "Index": "EUR-ESTER", "FixedDayCounter": "A360", "PaymentLag": 1}
    swap = {"FixedCalendar": "TARGET", "FixedFrequency": "Annual", "FixedConvention": "MF"}
    swap |= {"FixedDayCounter": "30/360", "Index": "EUR-EURIBOR-6M"}
    zero = {"TenorBased": "true", "DayCounter": "A365", "TenorCalendar": "TARGET"}
    cds = {"SettlementDays": 1, "Calendar": "WeekendsOnly", "Frequency": "Quarterly"}
    cds |= {"PaymentConvention": "F", "Rule": "CDS2015", "DayCounter": "A360"}
    fx = {"SpotDays": 2, "SourceCurrency": "EUR", "TargetCurrency": "USD", "PointsFactor": 10000}
    own = {"FixingCalendar": "TARGET", "DayCounter": "A365", "SettlementDays": 1}
    return xml(
        "Conventions",
        xml("Deposit", Id="EUR-ON", IndexBased="true", Index="EUR-ESTER"),
        xml("Deposit", Id="EUR-DEPOSIT", IndexBased="true", Index="EUR-EURIBOR"),
        xml("FRA", Id="EUR-FRA", Index="EUR-EURIBOR-6M"),
        xml("OIS", Id="EUR-OIS", **ois),
        xml("Swap", Id="EUR-SWAP", **swap),
        xml("SwapIndex", Id="EUR-CMS-10Y", Conventions="EUR-SWAP"),
        xml("Zero", Id="ZERO", **zero),
        xml("CDS", Id="CDS", **cds, SettlesAccrual="true", PaysAtDefaultTime="true"),
        xml("FX", Id="EUR-USD-FX", **fx, AdvanceCalendar="TARGET,US"),
        xml("IborIndex", Id="EUR-HOUSE-6M", **own, BusinessDayConvention="MF", EndOfMonth="false"),
    )


def _todays_market():
    def group(name, kind, key, assigned, _id="default"):
        entries = (xml(kind, curve, **{f"_{key}": each}) for each, curve in assigned.items())
        return xml(name, *entries, _id=_id)

    def curves(**ids):
        return {name.replace("_", "-"): f"Yield/{name[:3]}/{each}" for name, each in ids.items()}

    forwarding = curves(
        EUR_ESTER="EUR1D", EUR_EURIBOR_6M="EUR6M", EUR_HOUSE_6M="EURHOUSE", USD_SOFR="USD1D"
    )
    discounting = "DiscountingCurves", "DiscountingCurve", "currency"
    return xml(
        "TodaysMarket",
        xml("Configuration", _id="default"),
        xml("Configuration", _id="libor", DiscountingCurvesId="libor"),
        group(*discounting, curves(EUR="EUR1D", USD="USD-IN-EUR")),
        group(*discounting, curves(EUR="EUR6M", USD="USD1D"), "libor"),
        group("IndexForwardingCurves", "Index", "name", forwarding),
        group(
            "SwapIndexCurves", "SwapIndex", "name", {"EUR-CMS-10Y": fields(Discounting="EUR-ESTER")}
        ),
        group("FxSpots", "FxSpot", "pair", {"EURUSD": "FX/EUR/USD"}),
        group("FxVolatilities", "FxVolatility", "pair", {"EURUSD": "FXVolatility/EUR/USD/EURUSD"}),
        group(
            "SwaptionVolatilities",
            "SwaptionVolatility",
            "key",
            {"EUR": "SwaptionVolatility/EUR/EUR_SW"},
        ),
        group(
            "CapFloorVolatilities",
            "CapFloorVolatility",
            "key",
            {"EUR": "CapFloorVolatility/EUR/EUR_CF"},
        ),
        group(
            "DefaultCurves", "DefaultCurve", "name", {n: f"Default/EUR/{n}_SR_EUR" for n in _CREDIT}
        ),
        group("EquityCurves", "EquityCurve", "name", {"JUNIPER": "Equity/EUR/JUNIPER"}),
        group(
            "EquityVolatilities",
            "EquityVolatility",
            "name",
            {"JUNIPER": "EquityVolatility/EUR/JUNIPER"},
        ),
    )


def lgm(calibrate="Y", kind="Hagan", **terms):
    volatility = {"Calibrate": calibrate, "VolatilityType": kind, "ParamType": "Piecewise"}
    reversion = {"Calibrate": "N", "ReversionType": "HullWhite", "ParamType": "Constant"}
    return xml(
        "LGM",
        xml("Volatility", **volatility, TimeGrid="2.0", InitialValue="0.01, 0.012"),
        xml("Reversion", **reversion, TimeGrid="", InitialValue=0.02),
        xml("CalibrationSwaptions", Expiries="1Y, 2Y, 3Y, 4Y, 6Y", Terms="6Y, 5Y, 4Y, 3Y, 1Y"),
        _ccy="default",
        CalibrationType="Bootstrap",
        **terms,
    )


def simulation(rates=None):
    correlations = (
        xml("Correlation", 0.4, _factor1="IR:EUR", _factor2="IR:USD"),
        xml("Correlation", -0.2, _factor1="IR:USD", _factor2="FX:USDEUR"),
    )
    model = xml(
        "CrossAssetModel",
        xml("InterestRateModels", rates or lgm()),
        xml("InstantaneousCorrelations", *correlations),
        DomesticCcy="EUR",
    )
    return xml("Simulation", xml("Parameters", Grid="16,6M", Samples=500), model)


def simulated_run():
    """The files for one swap's CVA, with all that ORE needs to calibrate and simulate in euros."""
    tenors = "3M,6M,1Y,2Y,3Y,4Y,5Y,7Y,10Y"
    unscaled = xml("ParameterTransformation", ShiftHorizon=0, Scaling=1)
    currencies = xml("Currencies", Currency="EUR")
    model = currencies, xml("InterestRateModels", lgm().replace("</LGM>", f"{unscaled}</LGM>"))
    curves = xml("Configuration", Tenors=tenors, Interpolation="LogLinear", Extrapolation="Y")
    indices = xml("Indices", xml("Index", "EUR-ESTER"), Index="EUR-EURIBOR-6M")
    scenario_data = xml("AggregationScenarioDataCurrencies", Currency="EUR")
    paths = {"Grid": "64,1M", "Calendar": "TARGET", "Sequence": "SobolBrownianBridge"}
    whole = xml(
        "Simulation",
        xml("Parameters", **paths, Seed=1, Samples=4096, DayCounter="A365"),
        xml(
            "CrossAssetModel",
            *model,
            xml("InstantaneousCorrelations"),
            DomesticCcy="EUR",
            BootstrapTolerance=1e-4,
        ),
        xml(
            "Market",
            currencies,
            xml("YieldCurves", curves),
            indices,
            scenario_data,
            BaseCurrency="EUR",
        ),
    )
    engines = '<Parameter name="pricingEnginesFile">pricingengine.xml</Parameter>'
    run = master(baseCurrency="EUR", cva="Y", dva="Y").replace('"active">N', '"active">Y')
    run = run.replace("simulation.xml</Parameter>", f"simulation.xml</Parameter>{engines}")
    unmargined = xml("NettingSet", NettingSetId="ALDER", ActiveCSAFlag="false")
    return files(
        LINEAR[0], ore=run, simulation=whole, netting=xml("NettingSetDefinitions", unmargined)
    )


def csa(name, more="", **terms):
    usual = {"Bilateral": "Bilateral", "CSACurrency": "EUR", "Index": "EUR-ESTER"}
    usual |= {"ThresholdPay": 1e6, "ThresholdReceive": 1e6, "MarginPeriodOfRisk": "2W"}
    usual |= {"MinimumTransferAmountPay": 5e4, "MinimumTransferAmountReceive": 5e4}
    held = xml("IndependentAmount", IndependentAmountHeld=2e5, IndependentAmountType="FIXED")
    details = xml("CSADetails", held, more, **usual | terms)
    return xml("NettingSet", details, NettingSetId=name, ActiveCSAFlag="true")


def master(pricing="default", **more):
    def section(name, values, **attributes):
        given = (xml("Parameter", value, _name=key) for key, value in values.items())
        return xml(name, *given, **attributes)

    setup = {"asofDate": TODAY, "inputPath": "Input", "outputPath": "Output", "logFile": "log.txt"}
    setup |= {"marketDataFile": "market.txt", "fixingDataFile": "fixings.txt"}
    setup |= {"curveConfigFile": "curveconfig.xml", "conventionsFile": "conventions.xml"}
    setup |= {"marketConfigFile": "todaysmarket.xml", "pricingEnginesFile": "pricingengine.xml"}
    setup |= {"portfolioFile": "portfolio.xml", "implyTodaysFixings": "N"}
    analytics = {
        "npv": {"active": "Y", "baseCurrency": "EUR", "outputFileName": "npv.csv"},
        "cashflow": {"active": "Y", "outputFileName": "flows.csv"},
        "curves": {"active": "Y", "configuration": "default", "grid": "90,1M"},
        "simulation": {"active": "N", "simulationConfigFile": "simulation.xml"},
        "xva": {"active": "N", "csaFile": "netting.xml", "dvaName": "BANK", **more},
    }
    return xml(
        "ORE",
        section("Setup", setup),
        section("Markets", {"pricing": pricing}),
        xml("Analytics", *(section("Analytic", v, _type=kind) for kind, v in analytics.items())),
    )


def files(*trades, **replaced):
    """The files by name. A keyword gives the text of the file with that stem; None drops it."""
    texts = {
        "ore.xml": master(),
        "portfolio.xml": xml("Portfolio", *trades or (*LINEAR, *ASSET_OPTIONS, *RATE_OPTIONS)),
        "netting.xml": xml("NettingSetDefinitions", csa("BIRCH")),
        "simulation.xml": simulation(),
        "market.txt": _market(),
        "fixings.txt": _fixings(),
        "curveconfig.xml": _curve_config(),
        "conventions.xml": _conventions(),
        "todaysmarket.xml": _todays_market(),
    }
    chosen = {name: replaced.get(name.partition(".")[0], text) for name, text in texts.items()}
    return {name: text.encode() for name, text in chosen.items() if text is not None}


def write(folder, given):
    """Lays the files out as ORE's examples do, and gives the path of ore.xml."""
    (folder / "Input").mkdir(parents=True)
    for name, data in given.items():
        (folder / "Input" / name).write_bytes(data)
    return folder / "Input" / "ore.xml"
