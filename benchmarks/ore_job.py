"""One exposure and XVA job on ORE's wheel, with its fastest classic settings.

    python benchmarks/ore_job.py JOB.json

`against_ore.py` writes the job and reads the JSON that this prints. It runs in a process of its
own because ORE and QuantLib cannot share one.

ACT/365F throughout, no holidays, no fixing lag, annual fixed against semi-annual floating.
"""

import json
import math
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from typing import Any

ASOF = date(2026, 1, 15)
CCY, CAL, DC = "EUR", "NullCalendar", "A365F"
INDEX = "EUR-PLAIN-6M"
CURVE = f"Yield/{CCY}/ONE"
# ORE prices on a curve interpolated between these simulated pillars.
COARSE_TENORS = "3M,6M,1Y,2Y,3Y,4Y,5Y,7Y,10Y,12Y,15Y,20Y"

Job = dict[str, Any]


def tag(name: str, /, *children: object, **attrs: object) -> str:
    """One XML element; children are XML strings or numbers."""
    head = "".join(f' {k}="{v}"' for k, v in attrs.items())
    return f"<{name}{head}>{''.join(map(str, children))}</{name}>\n"


def fields(**values: object) -> str:
    return "".join(tag(k, v) for k, v in values.items())


def parameters(values: Job) -> str:
    return "".join(tag("Parameter", v, name=k) for k, v in values.items())


def market_files(job: Job) -> dict[str, str]:
    quotes = {}
    for days, rate in job["zero_rates"]:
        key = f"DISCOUNT/RATE/{CCY}/ONE/{ASOF + timedelta(days)}"
        quotes[key] = math.exp(-rate * days / 365)
    segment = tag(
        "Direct",
        fields(
            Type="Discount", Quotes="".join(tag("Quote", q) for q in quotes), Conventions="ZERO"
        ),
    )
    yield_curve = tag(
        "YieldCurve",
        fields(
            CurveId="ONE",
            CurveDescription="",
            Currency=CCY,
            DiscountCurve="ONE",
            Segments=segment,
            InterpolationVariable="Discount",
            InterpolationMethod="LogLinear",
            YieldCurveDayCounter=DC,
            Extrapolation="true",
        ),
    )
    credit = job["credit"]
    default_curves = ""
    for name, (hazard, recovery) in credit.items():
        recovery_key = f"RECOVERY_RATE/RATE/{name}/SR/{CCY}"
        hazard_keys = [f"HAZARD_RATE/RATE/{name}/SR/{CCY}/{t}" for t in ("1Y", "60Y")]
        quotes.update({recovery_key: recovery, **dict.fromkeys(hazard_keys, hazard)})
        default_curves += tag(
            "DefaultCurve",
            fields(
                CurveId=name,
                CurveDescription="",
                Currency=CCY,
                Type="HazardRate",
                DiscountCurve="",
                DayCounter=DC,
                RecoveryRate=recovery_key,
                Quotes="".join(tag("Quote", k) for k in hazard_keys),
                Conventions="CDS",
            ),
        )
    # ORE wants a swaption surface and swap indices even when nothing is calibrated.
    swap_index = f"{CCY}-CMS-1Y"
    quotes.update(
        {f"SWAPTION/RATE_NVOL/{CCY}/{e}/{t}/ATM": 0.01 for e in ("1Y", "2Y") for t in ("1Y", "2Y")}
    )
    unused_vols = tag(
        "SwaptionVolatility",
        fields(
            CurveId="UNUSED",
            CurveDescription="",
            Dimension="ATM",
            VolatilityType="Normal",
            Extrapolation="Flat",
            DayCounter=DC,
            Calendar=CAL,
            BusinessDayConvention="Unadjusted",
            OptionTenors="1Y,2Y",
            SwapTenors="1Y,2Y",
            ShortSwapIndexBase=swap_index,
            SwapIndexBase=swap_index,
        ),
    )
    conventions = tag(
        "Conventions",
        tag("Zero", fields(Id="ZERO", TenorBased="false", DayCounter=DC, Compounding="Continuous")),
        tag(
            "CDS",
            fields(
                Id="CDS",
                SettlementDays=0,
                Calendar=CAL,
                Frequency="Quarterly",
                PaymentConvention="Unadjusted",
                Rule="Forward",
                DayCounter=DC,
                SettlesAccrual="true",
                PaysAtDefaultTime="true",
            ),
        ),
        tag(
            "IborIndex",
            fields(
                Id=INDEX,
                FixingCalendar=CAL,
                DayCounter=DC,
                SettlementDays=0,
                BusinessDayConvention="Unadjusted",
                EndOfMonth="false",
            ),
        ),
        tag(
            "Swap",
            fields(
                Id="SWAP",
                FixedCalendar=CAL,
                FixedFrequency="Annual",
                FixedConvention="Unadjusted",
                FixedDayCounter=DC,
                Index=INDEX,
            ),
        ),
        tag("SwapIndex", fields(Id=swap_index, Conventions="SWAP")),
    )
    todays_market = tag(
        "TodaysMarket",
        tag(
            "Configuration",
            fields(
                DiscountingCurvesId="default",
                IndexForwardingCurvesId="default",
                DefaultCurvesId="default",
                SwapIndexCurvesId="default",
                SwaptionVolatilitiesId="default",
            ),
            id="default",
        ),
        tag(
            "SwapIndexCurves",
            tag("SwapIndex", tag("Discounting", INDEX), name=swap_index),
            id="default",
        ),
        tag(
            "SwaptionVolatilities",
            tag("SwaptionVolatility", f"SwaptionVolatility/{CCY}/UNUSED", key=CCY),
            id="default",
        ),
        tag("DiscountingCurves", tag("DiscountingCurve", CURVE, currency=CCY), id="default"),
        tag("IndexForwardingCurves", tag("Index", CURVE, name=INDEX), id="default"),
        tag(
            "DefaultCurves",
            *(tag("DefaultCurve", f"Default/{CCY}/{n}", name=n) for n in credit),
            id="default",
        ),
    )
    return {
        "market.txt": "".join(f"{ASOF} {k} {v!r}\n" for k, v in quotes.items()),
        "fixings.txt": "",
        "conventions.xml": conventions,
        "todaysmarket.xml": todays_market,
        "curveconfig.xml": tag(
            "CurveConfiguration",
            fields(
                SwaptionVolatilities=unused_vols,
                DefaultCurves=default_curves,
                YieldCurves=yield_curve,
            ),
        ),
    }


def schedule_xml(trade: Job, tenor: str) -> str:
    rules = fields(
        StartDate=trade["start"],
        EndDate=trade["maturity"],
        Tenor=tenor,
        Calendar=CAL,
        Convention="Unadjusted",
        TermConvention="Unadjusted",
        Rule="Forward",
    )
    return tag("Rules", rules)


def swap_xml(trade: Job) -> str:
    def leg(kind: str, pays: bool, tenor: str, details: str) -> str:
        return tag(
            "LegData",
            fields(
                LegType=kind,
                Payer=str(pays).lower(),
                Currency=CCY,
                Notionals=tag("Notional", trade["notional"]),
                DayCounter=DC,
                PaymentConvention="Unadjusted",
                ScheduleData=schedule_xml(trade, tenor),
            ),
            details,
        )

    payer = trade["direction"] == "payer"
    legs = leg("Fixed", payer, "1Y", tag("FixedLegData", tag("Rates", tag("Rate", trade["rate"]))))
    legs += leg(
        "Floating",
        not payer,
        "6M",
        tag(
            "FloatingLegData",
            fields(Index=INDEX, Spreads=tag("Spread", 0), IsInArrears="false", FixingDays=0),
        ),
    )
    envelope = fields(CounterParty="CPTY", NettingSetId="BOOK")
    return tag(
        "Trade", fields(TradeType="Swap", Envelope=envelope, SwapData=legs), id=trade["trade_id"]
    )


def grid_xml(dates: str, paths: int, seed: int | None = None) -> str:
    """With a `seed`, the Sobol points are scrambled, so that runs differ as their error does."""
    return fields(
        Discretization="Exact",
        Grid=dates,
        Calendar=CAL,
        DayCounter=DC,
        Sequence="Burley2020SobolBrownianBridge" if seed else "SobolBrownianBridge",
        Scenario="Simple",
        Seed=seed or 42,
        Samples=paths,
        Ordering="Steps",
        DirectionIntegers="JoeKuoD7",
    )


def constant(value: object, **kind: str) -> str:
    return fields(Calibrate="N", **kind, ParamType="Constant", TimeGrid="", InitialValue=value)


def hull_white_xml(currency: str, model: Job) -> str:
    terms = fields(
        CalibrationType="None",
        Volatility=constant(model["sigma"], VolatilityType="HullWhite"),
        Reversion=constant(model["a"], ReversionType="HullWhite"),
        ParameterTransformation=fields(ShiftHorizon=0, Scaling=1),
    )
    return tag("LGM", terms, ccy=currency)


def simulated_market_xml(currencies: str, indices: str, pillars: str) -> str:
    curves = fields(Tenors=pillars, Interpolation="LogLinear", Extrapolation="FlatFwd")
    return fields(
        BaseCurrency=CCY,
        Currencies=currencies,
        YieldCurves=tag("Configuration", curves),
        Indices=indices,
        AggregationScenarioDataCurrencies=currencies,
        AggregationScenarioDataIndices=indices,
    )


def simulation_xml(job: Job) -> str:
    """The grid is the job's `days` if it lists them, and else so many quarterly `steps`."""
    dates = ",".join(f"{day}D" for day in job.get("days", ())) or f"{job['steps']},3M"
    grid, currencies = grid_xml(dates, job["paths"], job.get("seed")), tag("Currency", CCY)
    model = fields(
        DomesticCcy=CCY,
        Currencies=currencies,
        BootstrapTolerance=1e-4,
        Measure="BA",
        InterestRateModels=hull_white_xml(CCY, job),
        ForeignExchangeModels="",
        InstantaneousCorrelations="",
    )
    market = simulated_market_xml(currencies, tag("Index", INDEX), COARSE_TENORS)
    return tag("Simulation", fields(Parameters=grid, CrossAssetModel=model, Market=market))


def master_xml(work: Path) -> str:
    setup = {
        "asofDate": ASOF,
        "inputPath": work,
        "outputPath": work / "out",
        "logFile": "log.txt",
        "logMask": 7,
        "marketDataFile": "market.txt",
        "fixingDataFile": "fixings.txt",
        "implyTodaysFixings": "Y",
        "curveConfigFile": "curveconfig.xml",
        "conventionsFile": "conventions.xml",
        "marketConfigFile": "todaysmarket.xml",
        "pricingEnginesFile": "engines.xml",
        "portfolioFile": "portfolio.xml",
        "observationModel": "Disable",
        "continueOnError": "false",
        "baseCurrency": CCY,
        "nThreads": 1,
    }
    simulation = {
        "active": "Y",
        "simulationConfigFile": "simulation.xml",
        "pricingEnginesFile": "engines.xml",
        "baseCurrency": CCY,
        "observationModel": "Disable",
    }
    xva = {
        "active": "Y",
        "csaFile": "netting.xml",
        "baseCurrency": CCY,
        "exposureProfiles": "Y",
        "exposureProfilesByTrade": "N",
        "quantile": 0.95,
        "cva": "Y",
        "dva": "Y",
        "dvaName": "BANK",
        "calculationType": "Symmetric",
        "fullInitialCollateralisation": "Y",
    }
    analytics = {
        "npv": {"active": "Y", "baseCurrency": CCY, "outputFileName": "npv.csv"},
        "simulation": simulation,
        "xva": xva,
    }
    markets = dict.fromkeys(("lgmcalibration", "fxcalibration", "pricing", "simulation"), "default")
    return tag(
        "ORE",
        fields(
            Setup=parameters(setup),
            Markets=parameters(markets),
            Analytics="".join(tag("Analytic", parameters(v), type=k) for k, v in analytics.items()),
        ),
    )


def report(app: Any, name: str) -> dict[str, list[Any]]:
    """An in-memory ORE report as {column: values}, at full precision."""
    table = app.getReport(name)
    readers = (
        table.dataAsSize,
        table.dataAsReal,
        table.dataAsString,
        lambda i: [d.ISO() for d in table.dataAsDate(i)],
        table.dataAsPeriod,
    )
    return {table.header(i): list(readers[table.columnType(i)](i)) for i in range(table.columns())}


def run(job: Job, work: Path) -> Job:
    pricer = fields(Model="Optimized", ModelParameters="", Engine="Optimized", EngineParameters="")
    netting_set = tag("NettingSet", fields(NettingSetId="BOOK", ActiveCSAFlag="false"))
    files = market_files(job) | {
        "portfolio.xml": tag("Portfolio", *map(swap_xml, job["trades"])),
        "netting.xml": tag("NettingSetDefinitions", netting_set),
        "simulation.xml": simulation_xml(job),
        "engines.xml": tag("PricingEngines", tag("Product", pricer, type="Swap")),
        "ore.xml": master_xml(work),
    }
    (work / "out").mkdir()
    for name, text in files.items():
        (work / name).write_text(text)

    import ORE

    settings = ORE.Parameters()
    settings.fromFile(str(work / "ore.xml"))
    started = time.process_time()
    app = ORE.OREApp(settings, False)
    app.run()
    cpu_seconds = time.process_time() - started
    if "xva" not in app.getReportNames():
        sys.exit("ORE wrote no xva report:\n" + "\n".join(app.getErrors()))
    npv, xva = report(app, "npv"), report(app, "xva")
    return {
        "version": ORE.__version__,
        "cpu_seconds": cpu_seconds,
        "npv": dict(zip(npv["TradeId"], npv["NPV"], strict=True)),
        "cva": xva["CVA"][xva["TradeId"].index("")],
        "eepe": xva["BaselEEPE"][xva["TradeId"].index("")],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(run(json.loads(Path(sys.argv[1]).read_text()), Path(scratch))))
