"""Basel's worked examples."""

import json
from datetime import date
from typing import Any

from engine.analyses.capital.analysis import capital
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.tables import Tables
from engine.files.loading import load_example
from engine.scenario.scenario import build
from engine.validation.basel_report import twenty_swaps
from engine.validation.cases import DATA, PUBLISHED, ROUNDING, SEPARATE, Findings, Source

_BCBS_279 = "BCBS 279, Annex 4"
_RECOMPUTED = Source(SEPARATE, "A separate script")
_WORDS = {"V": "value", "RC": "replacement cost", "addon": "add-on", "IR": "rates"}

Row = dict[Any, Any]


def examples() -> dict[str, Any]:
    """The stored inputs and answers of Basel's worked examples, by id."""
    listed = json.loads((DATA / "basel_examples.json").read_text("utf-8"))
    return {each["id"]: each for each in listed}


def _assess(
    positions: list[Row], terms: Row, party: Row | None = None, **tables: Any
) -> Assessment:
    """One netting set. A position is a ten-year payer swap of 100, unless it says otherwise."""
    swap = {"netting_set": "NS", "asset_class": "rates", "hedging_set": "USD", "notional": 100}
    swap |= {"direction": "long", "maturity_years": 10}
    plain = {"netting_set": "NS", "counterparty": "C", "netting": True, "margined": False}
    usual = {"counterparty": "C", "recovery": 0.4, "rating": "BBB", "sector": "industrial"}
    tables |= {
        "positions": [swap | {"trade_id": f"T{n}"} | row for n, row in enumerate(positions, 1)],
        "netting_sets": [plain | terms],
        "counterparties": [usual | (party or {})],
    }
    return Assessment.of(build({"valuation_date": date(2026, 1, 15), "currency": "USD"}, tables))


def _compared(source: str, title: str, example: Row, found: Row, rule: str = ROUNDING) -> Findings:
    """With the printed figure where there is one, and else with the recomputed one."""
    for name, output in example["outputs"].items():
        figure = f"{title}: {' '.join(_WORDS.get(word, word) for word in name.split('_'))}"
        if "published" in output:
            printed, tolerance = output["published"], output["tolerance"]
            yield Source(PUBLISHED, source).within(figure, printed, found[name], tolerance, rule)
        else:
            yield _RECOMPUTED.relative(figure, output["computed"], found[name], 1e-9)


def sa_ccr_figures(tables: Tables) -> Row:
    """Our SA-CCR figures for one netting set, under the names that the examples give them."""
    row, trades = tables["sa_ccr_netting_sets"].iloc[0], tables["sa_ccr_trades"]
    sets = tables["sa_ccr_hedging_sets"].set_index("hedging_set")["effective_notional"]
    return sets.add_prefix("effective_notional_").to_dict() | {
        "V": row["value"],
        "RC": row["replacement_cost"],
        "addon": row["add_on"],
        "addon_IR": row["add_on_rates"],
        "addon_credit": row["add_on_credit"],
        "addon_commodity": row["add_on_commodity"],
        "multiplier": row["multiplier"],
        "EAD": tables["ead"].set_index("method")["ead"]["sa-ccr"],
        "EAD_unmargined_cap": row["unmargined_ead"],
        "option_delta": trades["delta"][trades["option"] != ""].sum(),
    }


def _replacement_cost(given: Row) -> Row:
    terms = {"margined": True, "threshold": given["TH"], "mta": given["MTA"]}
    terms |= {"independent_amount": given["NICA"], "variation_margin": given["C"] - given["NICA"]}
    tables = _assess([{"mtm": given["V"], "notional": 1e4}], terms).exposures("sa-ccr").tables()
    return {"RC": tables["sa_ccr_netting_sets"]["replacement_cost"].iloc[0]}


def _standardised_method(given: Row) -> Row:
    legs = [
        {
            "trade_id": f"T{leg['trade']}",
            "currency": leg["rate_set"][:3],
            "leg_notional": leg["signed_notional"],
            "modified_duration": leg["modified_duration"],
            "reset_years": 10 if ">5y" in leg["rate_set"] else 0.25,
        }
        for leg in given["legs"]
        if leg["rate_set"]
    ]
    positions = [{"mtm": value} for value in given["cmv_by_trade"]]
    positions[4] |= {"asset_class": "equity", "entity": "DAX", "notional": 150}
    positions[4] |= {"direction": "short"}
    tables = _assess(positions, {}, payment_legs=legs).exposures("sm").tables()
    sets, row = tables["sm_hedging_sets"], tables["sm_netting_sets"].iloc[0]
    short = {" rates, over 5y": ">5y", " rates, up to 1y": "<=1y", "equity: ": ""}
    names = "net_" + sets["hedging_set"].replace(short, regex=True)
    found = dict(zip(names, sets["risk_position"], strict=True))
    return found | {"weighted_sum": row["weighted_sum"], "EAD": row["ead"]}


def exposures() -> Findings:
    """The cases for EAD: SA-CCR, margin agreements, the Standardised Method and twenty swaps."""
    known = examples()
    for number in range(1, 6):
        found = sa_ccr_figures(capital(load_example(f"sa-ccr-{number}")))
        yield from _compared(f"{_BCBS_279}a", f"SA-CCR {number}", known[f"saccr_{number}"], found)
    for number in range(1, 6):
        example = known[f"saccr_rc_{number}"]
        found = _replacement_cost(example["inputs"])
        yield from _compared(f"{_BCBS_279}b", f"Margin agreement {number}", example, found, "exact")
    example = known["sm_1"]
    found = _standardised_method(example["inputs"])
    yield from _compared(example["source"], "Standardised Method", example, found)
    yield from twenty_swaps()


def irb_weight(name: str, given: Row, sales: float) -> float:
    """In per cent. Basel II prints its weights before the scaling factor of 1.06."""
    regime, scaling = ("final-irb", 1.0) if "cre99" in name else ("basel-2-irb", 1.06)
    loan = {"mtm": 100, "notional": 1e-12, "maturity_years": given["M"]}
    party = {"pd": given["PD"], "lgd": given["LGD"], "sme_sales": sales}
    weights = _assess([loan], {}, party).default_risk(REGIMES[regime]).columns["risk_weight"]
    return float(100 * weights[0] / scaling)


def irb_weights() -> Findings:
    """The cases for IRB risk weights, at sales of 50 and 5 million."""
    for name, example in examples().items():
        if not name.startswith("irb"):
            continue
        given = example["inputs"]
        source = Source(PUBLISHED, example["source"].replace("SECOND-HAND", "from a"))
        for sales in (50, 5):
            output = example["outputs"][f"rw_pct_sales_{sales}m"]
            figure = f"Risk weight, %: PD {100 * given['PD']:g}%, sales of {sales}m"
            ours, rule = irb_weight(name, given, sales), "one in its last digit"
            yield source.within(figure, output["published"], ours, output["tolerance"], rule)
