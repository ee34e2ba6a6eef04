"""Records what ORE makes of the files that the importer's tests read.

    python -m benchmarks.ore_import

It rewrites ORE's values, its CVA and its curves report in tests/importers. ORE and QuantLib cannot
share a process, so the comparison itself is in tests/importers/test_ore.py.
"""

import contextlib
import csv
import tempfile
from pathlib import Path

import ORE

from tests.support import ore_files
from tests.support.ore_files import xml

RECORDED = Path(__file__).parent.parent / "tests" / "importers"
DISCOUNTED = "DiscountedCashflows"
ENGINES = {
    "Swap": (DISCOUNTED, "DiscountingSwapEngine"),
    "CrossCurrencySwap": (DISCOUNTED, "DiscountingCrossCurrencySwapEngine"),
    "FxForward": (DISCOUNTED, "DiscountingFxForwardEngine"),
    "EquityForward": (DISCOUNTED, "DiscountingEquityForwardEngine"),
    "FxOption": ("GarmanKohlhagen", "AnalyticEuropeanEngine"),
    "EquityOption": ("BlackScholesMerton", "AnalyticEuropeanEngine"),
    "CapFloor": ("IborCapModel", "IborCapEngine"),
    "CapFlooredIborLeg": ("BlackOrBachelier", "BlackIborCouponPricer"),
    "EuropeanSwaption": ("BlackBachelier", "BlackBachelierSwaptionEngine"),
    "BermudanSwaption": ("LGM", "Grid"),
}
LGM = {
    "Calibration": "Bootstrap",
    "CalibrationStrategy": "CoterminalATM",
    "Reversion": 0.02,
    "ReversionType": "HullWhite",
    "Volatility": 0.01,
    "VolatilityType": "Hagan",
    "Tolerance": 0.0001,
}
GRID = {"sy": 5.0, "ny": 30, "sx": 5.0, "nx": 30}


def parameters(name: str, values: dict[str, object]) -> str:
    return xml(name, *(xml("Parameter", value, _name=key) for key, value in values.items()))


def pricing_engines() -> bytes:
    products = (
        xml(
            "Product",
            parameters("ModelParameters", LGM if model == "LGM" else {}),
            parameters("EngineParameters", GRID if model == "LGM" else {}),
            _type=product,
            Model=model,
            Engine=engine,
        )
        for product, (model, engine) in ENGINES.items()
    )
    return xml("PricingEngines", *products).encode()


def run(folder: Path, files: dict[str, bytes]) -> Path:
    """Runs ORE in a new folder, and gives the folder of its reports."""
    path = ore_files.write(folder, files | {"pricingengine.xml": pricing_engines()})
    with contextlib.chdir(folder):
        settings = ORE.Parameters()
        settings.fromFile(str(path))
        ORE.OREApp(settings, False).run()
    return folder / "Output"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        output = run(Path(scratch) / "values", ore_files.files())
        (RECORDED / "ore_curves.csv").write_bytes((output / "curves.csv").read_bytes())
        rows = csv.DictReader((output / "npv.csv").read_text().splitlines())
        values = "".join(f"{row['#TradeId']},{row['NPV(Base)']}\n" for row in rows)
        (RECORDED / "ore_values.csv").write_text(f"trade_id,value\n{values}")
        output = run(Path(scratch) / "xva", ore_files.simulated_run())
        whole_set = next(csv.DictReader((output / "xva.csv").read_text().splitlines()))
        (RECORDED / "ore_xva.csv").write_text(f"cva,dva\n{whole_set['CVA']},{whole_set['DVA']}\n")


if __name__ == "__main__":
    main()
