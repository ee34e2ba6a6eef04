"""Small books of positions, and Basel's worked examples."""

import math
import re
from statistics import NormalDist

import pytest

from engine.analyses.capital.analysis import capital_tables
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.capital.workings import LINES, working
from engine.scenario.scenario import build
from engine.validation.basel import examples
from tests.support import books
from tests.support.books import TODAY

EXAMPLES = examples()
STRESS = {"stressed_volatility_factor": 1.5, "spread_volatility": 0.5}
STRESS |= {"stressed_spread_volatility": 1.0, "pd_from_rating": True}


def position(**terms):
    """A ten-year payer swap of 100, unless told otherwise."""
    usual = {"netting_set": "NS", "asset_class": "rates", "hedging_set": "USD", "notional": 100}
    return usual | {"mtm": 0, "direction": "long", "maturity_years": 10} | terms


def book(positions, terms=None, party=None, capital=None, **tables):
    plain = {"netting_set": "NS", "counterparty": "C", "netting": True, "margined": False}
    usual = {"counterparty": "C", "recovery": 0.4, "rating": "BBB", "sector": "industrial"}
    return build(
        {"valuation_date": TODAY, "currency": "USD", "capital": capital},
        {
            "positions": [{"trade_id": f"T{n}"} | row for n, row in enumerate(positions, 1)],
            "netting_sets": [plain | (terms or {})],
            "counterparties": [usual | (party or {})],
        }
        | tables,
    )


def details(scenario, method):
    """One method's tables, less its name."""
    tables = Assessment.of(scenario).exposures(method).tables()
    return {name.removeprefix(method.replace("-", "_") + "_"): t for name, t in tables.items()}


def unit(scenario, method="sa-ccr"):
    return details(scenario, method)["netting_sets"].iloc[0]


def ead(scenario, method="sa-ccr"):
    return Assessment.of(scenario).exposures(method).ead.sum()


def notes(scenario):
    table = capital_tables(Assessment.of(scenario))["capital_notes"]
    return "\n".join(table["subject"] + ": " + table["note"])


def assert_published(found, outputs):
    """Against the published figure within its rounding, and the recomputed one exactly."""
    for name, output in outputs.items():
        assert abs(found[name] - output["computed"]) <= 1e-9 * max(abs(output["computed"]), 1), name
        if "published" in output:
            assert abs(found[name] - output["published"]) <= output["tolerance"], name


USD, GBP = 0.9, 1.15
EUR_RATE, USD_RATE, GBP_RATE = 0.02, 0.04, 0.035


def plain(**terms):
    return books.trade(**books.PLAIN) | terms


def mixed(*trades, sigma=0.01, paths=500, **tables):
    """Three currencies on flat curves, a share and an index."""
    rates = {"EUR": EUR_RATE, "USD": USD_RATE, "GBP": GBP_RATE}
    equity = {"currency": "USD", "spot": 50, "vol": 0.25, "dividend_yield": 0.01}
    party = {"recovery": 0.4, "hazard_rate": 0.02, "rating": "BBB", "sector": "energy"}
    return build(
        {
            "valuation_date": books.TODAY,
            "currency": "EUR",
            "rates": {code: {"a": 0.03, "sigma": sigma} for code in rates},
            "simulation": {"paths": paths},
            "capital": STRESS,
        },
        {
            "trades": list(trades),
            "netting_sets": [books.netting_set()],
            "counterparties": [{"counterparty": name} | party for name in ("CPTY", "OTHER")],
            "curves": [
                {"currency": code, "tenor": "30Y", "kind": "zero", "rate": rate}
                for code, rate in rates.items()
            ],
            "fx": [
                {"pair": "USDEUR", "spot": USD, "vol": 0.1, "spot_date": TODAY},
                {"pair": "GBPEUR", "spot": GBP, "vol": 0.08, "spot_date": TODAY},
            ],
            "equities": [{"name": "Share"} | equity, {"name": "Index", "index": True} | equity],
        }
        | tables,
    )


def duration(end, start=0):
    """SA-CCR's supervisory duration."""
    return (math.exp(-0.05 * start) - math.exp(-0.05 * end)) / 0.05


def forward(**terms):
    """A two-year purchase of euros worth 100, unless told otherwise."""
    return position(asset_class="fx", hedging_set="EUR/USD", maturity_years=2) | terms


def stack(scenario, regime):
    """The regime's row of the capital table."""
    return Assessment.of(scenario).stack(REGIMES[regime])


def assert_worked_lines_hold(tables):
    """Each line's numbers must give its figure. Gives the tables and paragraphs shown."""
    names = {"sqrt": math.sqrt, "exp": math.exp, "ln": math.log}
    names |= {"inverse": NormalDist().inv_cdf, "phi": NormalDist().cdf}
    symbols = {"Φ⁻¹": "inverse", "Φ": "phi", "√": "sqrt", "×": "*", "−": "-", "^": "**"}
    shown = set()
    for name in LINES.keys() & tables.keys():
        for row in tables[name].to_dict("records"):
            for line in working(name, row).itertuples():
                code = re.sub(r"(?<=\d),(?=\d)", "", line.worked)
                for symbol, word in symbols.items():
                    code = code.replace(symbol, word)
                if code:
                    assert eval(code, names) == pytest.approx(line.value, 1e-4, 1e-9), line
                shown |= {name, line.paragraph}
    return shown


def cites(scenario, paragraph):
    """Whether the drill-down shows this paragraph. Its arithmetic is checked on the way."""
    shown = assert_worked_lines_hold(capital_tables(Assessment.of(scenario)))
    return any(paragraph in each for each in shown)
