"""The capital analysis: from trades and positions to capital, under every generation of Basel."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.assumptions import capital_notes
from engine.analyses.capital.bank_limits import limit_tables
from engine.analyses.capital.default_funds import FundCharge
from engine.analyses.capital.exposures import blank_like
from engine.analyses.capital.leverage import leverage_table
from engine.analyses.capital.regimes import EAD_METHODS, Regime, home_rulebook, regimes_in_use
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets
from engine.analyses.capital.rulebooks import BASEL
from engine.analyses.capital.sa_cva import RISK_CLASSES
from engine.analyses.capital.savings import savings
from engine.analyses.capital.simulation import STRESSED
from engine.analyses.capital.workings import formula_table
from engine.analyses.capital.wrong_way import wrong_way_table
from engine.analyses.tables import Tables, notes_table
from engine.runtime.sampling import standard_error
from engine.scenario import Scenario

_CHARGE_TERMS = (
    *("index_hedges", "systematic", "idiosyncratic", "mismatch", "k_reduced", "k_hedged"),
    *("var", "stressed_var", "multiplier", *RISK_CLASSES),
)
_SIMULATED_TABLES = {
    "advanced_cva": (
        "calibration name source",
        "regulatory_cva cs01 hedge_cs01 spread_risk spread_volatility",
    ),
    "sa_cva_buckets": ("risk_class bucket", "weighted_sum k s"),
    "sa_cva_sensitivities": (
        "risk_class bucket name tenor",
        "cva_sensitivity cva_sensitivity_se hedge_sensitivity weight weighted",
    ),
}
"""The simulated charges' columns of text and of numbers, which they keep even with no rows."""


def _joined(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)


def _ead_methods(assessment: Assessment) -> list[str]:
    """Those of its rulebook. Only Basel's own has the methods that came before SA-CCR."""
    rulebook = assessment.rulebook
    older = ("cem", "sm") if rulebook.jurisdiction == BASEL.jurisdiction else ()
    return [m for m in EAD_METHODS if m in (*older, "sa-ccr", "imm", *rulebook.size_limits)]


def _exposure_tables(assessment: Assessment) -> Tables:
    rows = []
    details: Tables = {}
    for method in _ead_methods(assessment):
        exposures = assessment.exposures(method)
        columns = {
            "netting_set": [terms.netting_set for terms in assessment.terms],
            "counterparty": [terms.counterparty for terms in assessment.terms],
            "method": method,
            "ead": exposures.ead,
            "ead_se": blank_like(standard_error(exposures.noise), exposures.ead),
            "maturity": blank_like(exposures.maturity, exposures.ead),
            "maturity_weighted_ead": exposures.discounted,
            "reason": exposures.reasons,
            "regulatory_sets": np.bincount(assessment.netting_sets.set_of).astype(float),
        }
        rows.append(pd.DataFrame(columns))
        details |= exposures.tables()
    stressed = assessment.exposures("imm", STRESSED).tables()
    details |= {name: _joined([details[name], table]) for name, table in stressed.items()}
    details["wrong_way_trades"] = wrong_way_table(assessment.netting_sets)
    return {"ead": _joined(rows)} | details


def _charges(assessment: Assessment) -> list[tuple[str, str]]:
    """Each CVA charge of its rulebook, with the method that gives its EAD."""
    settings, rulebook = assessment.settings, assessment.rulebook
    formula = assessment.ead_method(Regime(rulebook.generation, "irb"))
    pairs = [
        (name, each) for name in ("ba-cva-reduced", "ba-cva-full") for each in (formula, "imm")
    ]
    pairs.append(("sa-cva", "imm"))
    local = rulebook.jurisdiction != BASEL.jurisdiction
    if not local:
        older = [("standardised-2011", each) for each in (settings.older_method, "imm")]
        pairs = [*older, ("advanced-2011", "imm"), *pairs]
    chosen = settings.simplified_cva and rulebook is home_rulebook(settings)
    if chosen or (local and "simplified-cva" in rulebook.size_limits):
        pairs += [("simplified-standardised", formula), ("simplified-irb", formula)]
    return pairs


def _cva_tables(assessment: Assessment) -> Tables:
    rows, details = [], defaultdict(list)
    for method, ead_method in _charges(assessment):
        charge = assessment.charge(method, ead_method)
        names = {"method": method, "ead_method": ead_method}
        figures = {
            "capital": charge.capital,
            "capital_se": float(blank_like(standard_error(charge.noise), charge.capital)),
            "rwa": charge.capital / rules.CAPITAL_RATIO,
            **{name: charge.terms.get(name, np.nan) for name in _CHARGE_TERMS},
            "reason": charge.reason,
            "carved_out": charge.terms.get("carved_out", np.nan),
        }
        rows.append(names | figures)
        for name, table in charge.tables.items():
            labelled = (
                table if name in _SIMULATED_TABLES else table.assign(**names)[[*names, *table]]
            )
            details[name].append(labelled)
    tables = {"cva_capital": pd.DataFrame(rows)} | {n: _joined(each) for n, each in details.items()}
    for name, (texts, numbers) in _SIMULATED_TABLES.items():
        kinds = dict.fromkeys(texts.split(), "str") | dict.fromkeys(numbers.split(), "float64")
        table = tables.pop(name, pd.DataFrame()).reindex(columns=list(kinds))
        tables[name] = table.astype(kinds)
    return tables


def _default_tables(assessment: Assessment, regimes: Sequence[Regime]) -> Tables:
    risks = {regime.name: assessment.default_risk(regime) for regime in regimes}
    funds = [{"regime": name} | vars(fund) for name, risk in risks.items() for fund in risk.funds]
    kinds = {"regime": str} | {each.name: each.type for each in fields(FundCharge)}
    return {
        "default_capital": _joined(
            pd.DataFrame({"regime": name} | risk.columns) for name, risk in risks.items()
        ),
        "default_funds": pd.DataFrame(funds, columns=list(kinds)).astype(kinds),
    }


def _leverage(assessment: Assessment) -> pd.DataFrame:
    rulebook = assessment.rulebook.amended(separates_wrong_way=(False, "LEV30.15"))
    book = assessment.scenario, assessment.trades, assessment.terms
    return leverage_table(RegulatoryNettingSets.of(*book, rulebook))


def rulebook_tables(assessment: Assessment, regimes: Sequence[Regime]) -> Tables:
    """These regimes' figures, and every method and charge under the assessment's rulebook."""
    exposures = _exposure_tables(assessment)
    tables = {
        "capital": pd.DataFrame(map(assessment.stack, regimes)),
        "ead": exposures.pop("ead"),
        **_default_tables(assessment, regimes),
        **_cva_tables(assessment),
        **exposures,
        "leverage": _leverage(assessment),
        **limit_tables(assessment),
    }
    name = assessment.rulebook.jurisdiction
    return {
        title: table.assign(jurisdiction=pd.Series(name, table.index, "str"))
        for title, table in tables.items()
    }


def savings_tables(assessment: Assessment) -> Tables:
    """What other terms would save, in the regimes that simulate nothing."""
    regimes = (regime for regime in regimes_in_use(assessment.settings) if not regime.simulated)
    return {"capital_savings": savings(assessment, regimes)}


def capital_tables(assessment: Assessment) -> Tables:
    """Every table but the savings: Basel's rows, followed by those of the bank's jurisdiction."""
    regimes, home = regimes_in_use(assessment.settings), home_rulebook(assessment.settings)
    tables = rulebook_tables(assessment, [r for r in regimes if r.rulebook.jurisdiction == "basel"])
    local = list(BASEL.parameters())
    if home is not BASEL:
        own = rulebook_tables(assessment.under(home), [r for r in regimes if r.rulebook is home])
        tables |= {n: _joined([tables[n], t]) if n in tables else t for n, t in own.items()}
        local += home.parameters()
    tables["capital_formulas"] = formula_table()
    tables["capital_parameters"] = rules.parameter_table(local)
    return tables | {"capital_notes": notes_table(capital_notes(assessment, tables))}


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has any trades or Basel positions."""
    return bool(scenario.trades or scenario.positions)


def capital(scenario: Scenario) -> Tables:
    """Exposure at default, default capital and CVA capital, with every intermediate figure.

    A figure that the inputs do not allow is NaN, beside its `reason`. Raises `InputError`.
    """
    assessment = Assessment.of(scenario)
    return capital_tables(assessment) | savings_tables(assessment)
