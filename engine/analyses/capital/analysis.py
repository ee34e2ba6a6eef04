"""The capital analysis: from trades and positions to capital, under every generation of Basel."""

from collections import defaultdict

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book, open_book
from engine.analyses.book.notes import simulation_notes
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.counterparties import obligor_notes
from engine.analyses.capital.notes import Notes, about, grouped
from engine.analyses.capital.regimes import EAD_METHODS, REGIMES
from engine.analyses.capital.regulatory_netting_sets import agreement_notes
from engine.analyses.capital.regulatory_trades import ledger_notes
from engine.analyses.capital.sa_cva import RISK_CLASSES
from engine.analyses.capital.savings import savings
from engine.analyses.capital.simulation import CURRENT, STRESSED
from engine.analyses.capital.workings import formula_table
from engine.analyses.tables import Tables, notes_table
from engine.runtime.sampling import standard_error
from engine.scenario import Scenario
from engine.scenario.common import own_columns
from engine.scenario.faults import listing

INCOMPLETE = "Incomplete."
_STALE_DAYS, _STRESS_DAYS = 31, 3 * 365 - 7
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
"""Their columns of text and of numbers, which they keep even when they have no rows."""


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)


def _exposure_tables(assessment: Assessment) -> Tables:
    rows = []
    details: Tables = {}
    for method in EAD_METHODS:
        exposures = assessment.exposures(method)
        columns = {
            "netting_set": [terms.netting_set for terms in assessment.terms],
            "counterparty": [terms.counterparty for terms in assessment.terms],
            "method": method,
            "ead": exposures.ead,
            "ead_se": standard_error(exposures.noise) + 0 * exposures.ead,
            "maturity": exposures.maturity + 0 * exposures.ead,
            "maturity_weighted_ead": exposures.discounted,
            "reason": exposures.reasons,
        }
        rows.append(pd.DataFrame(columns))
        details |= exposures.tables()
    stressed = assessment.exposures("imm", STRESSED).tables()
    details |= {name: _joined([details[name], table]) for name, table in stressed.items()}
    return {"ead": _joined(rows)} | details


def _cva_tables(assessment: Assessment) -> Tables:
    pairs = [
        *(("standardised-2011", each) for each in (assessment.settings.older_method, "imm")),
        ("advanced-2011", "imm"),
        *((name, each) for name in ("ba-cva-reduced", "ba-cva-full") for each in ("sa-ccr", "imm")),
        ("sa-cva", "imm"),
    ]
    rows, details = [], defaultdict(list)
    for method, ead_method in pairs:
        charge, names = (
            assessment.charge(method, ead_method),
            {"method": method, "ead_method": ead_method},
        )
        figures = {
            "capital": charge.capital,
            "capital_se": float(standard_error(charge.noise)) + 0 * charge.capital,
            "rwa": charge.capital / rules.CAPITAL_RATIO,
            **{name: charge.terms.get(name, np.nan) for name in _CHARGE_TERMS},
        }
        rows.append({**names, **figures, "reason": charge.reason})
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


def _hedge_notes(assessment: Assessment) -> Notes:
    used = {hedge.row.hedge_id for hedge in assessment.hedges}
    yield from about(
        (row.hedge_id for row in assessment.hedge_rows if row.hedge_id not in used),
        "This hedge is not counted: its counterparty has no uncleared trades.",
    )
    yield from about(
        (hedge.row.hedge_id for hedge in assessment.hedges if not hedge.eligible_in_2011),
        "The charges of 2011 count only a CDS on the counterparty itself or on an index.",
    )


def _history_notes(scenario: Scenario, sources: "pd.Series[str]") -> Notes:
    """`sources` say where the advanced charge took its spread moves from."""
    if not (scenario.spread_history and len(sources)):
        return
    if not sources.iloc[0].startswith("spread_history"):
        yield "advanced-2011", sources.iloc[0]
        return
    today = scenario.valuation_date
    days = [row.date for row in scenario.spread_history if row.date <= today]
    if (today - max(days)).days > _STALE_DAYS:
        yield "spread_history", f"It ends on {max(days)}, so today's VaR rests on old moves."
    if (max(days) - min(days)).days < _STRESS_DAYS:
        yield "spread_history", "It covers under three years, so its worst year may hold no stress."


def _product_notes(scenario: Scenario, sensitivities: pd.DataFrame) -> Notes:
    yield from about(
        (trade.trade_id for trade in scenario.trades if trade.type in ("cap", "floor")),
        "The formulas take a cap or floor as one option on its average forward, not as caplets.",
    )
    stated = dict.fromkeys(row.name for row in scenario.equity_buckets)
    bumped = sensitivities["name"][sensitivities["risk_class"] == "equity_delta"]
    yield from about(
        (name for name in bumped if name not in stated),
        "Not in equity_buckets, so SA-CVA puts a share in bucket {single} and an index in "
        "{index}, at the highest weights of their kind.".format(**rules.UNSTATED_EQUITY_BUCKETS),
    )
    known = {row.name for row in scenario.equities}
    yield from about(
        (name for name in stated if name not in known),
        "Its row of equity_buckets is not used, since it is not in equities.",
    )
    parties = {terms.netting_set: terms.counterparty for terms in scenario.netting_sets}
    jumps = {(jump.counterparty, jump.risk_factor) for jump in scenario.default_jumps if jump.drop}
    yield from about(
        (
            trade.trade_id
            for trade in scenario.trades
            for name in (*trade.currencies, trade.underlying)
            if (parties.get(trade.netting_set), name) in jumps
        ),
        "Its drop at default counts in SA-CVA, but in no EAD, so default capital may be too low. "
        "Where the counterparty is legally tied to the underlying, Basel III takes the trade out "
        "of its netting set and sets its EAD as if the underlying had defaulted (CRE53.48†).",
    )


def _notes(assessment: Assessment, tables: Tables) -> Notes:
    scenario = assessment.scenario
    yield from ledger_notes(scenario, assessment.ledger)
    yield from agreement_notes(scenario, assessment.units)
    yield from obligor_notes(assessment.obligors.values())
    yield from _hedge_notes(assessment)
    yield from _product_notes(scenario, tables["sa_cva_sensitivities"])
    yield from _history_notes(scenario, tables["advanced_cva"]["source"])
    if isinstance(assessment.simulation.book(CURRENT), Book):
        yield from simulation_notes(open_book(assessment.simulation.scenario))
        unmargined = (t for t in assessment.terms if t.netting and not t.margined)
        yield from about(
            (terms.netting_set for terms in unmargined if terms.independent_amount),
            "margined is no, so its independent_amount counts in the formulas, but not in IMM.",
        )
    elif titles := [f'"{title}"' for title in own_columns(scenario.positions)]:
        yield "positions", f"Kept, but not used: {listing(titles, 'and')}."
    for subject, reason in grouped(tables["capital"]["regime"], tables["capital"]["reason"]):
        yield subject, f"{INCOMPLETE} {reason}"


def savings_tables(assessment: Assessment) -> Tables:
    """For the regimes that simulate nothing."""
    return {
        "capital_savings": savings(assessment, (r for r in REGIMES.values() if not r.simulated))
    }


def capital_tables(assessment: Assessment) -> Tables:
    """All but the savings."""
    exposures = _exposure_tables(assessment)
    by_set = [
        pd.DataFrame({"regime": name} | assessment.default_risk(regime).columns)
        for name, regime in REGIMES.items()
    ]
    tables = {
        "capital": pd.DataFrame(map(assessment.stack, REGIMES.values())),
        "ead": exposures.pop("ead"),
        "default_capital": _joined(by_set),
        **_cva_tables(assessment),
        **exposures,
        "capital_formulas": formula_table(),
        "capital_parameters": rules.parameter_table(),
    }
    return tables | {"capital_notes": notes_table(_notes(assessment, tables))}


def has_inputs(scenario: Scenario) -> bool:
    return bool(scenario.trades or scenario.positions)


def capital(scenario: Scenario) -> Tables:
    """Exposure at default, default capital and CVA capital, with every intermediate figure.

    A figure that the inputs do not allow is NaN, beside its `reason`. Raises `InputError`.
    """
    assessment = Assessment.of(scenario)
    return capital_tables(assessment) | savings_tables(assessment)
