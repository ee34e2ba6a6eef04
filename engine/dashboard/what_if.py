"""The pages' door to what-if changes, limits, the trade ticket and sensitivities."""

from engine.analyses.sensitivities.analysis import (
    Sensitivities,
    market_paths,
    quote_tables,
    sensitivity_tables,
)
from engine.analyses.what_if import analysis, charges, outcomes, tickets
from engine.analyses.what_if.charges import Increment, Price
from engine.analyses.what_if.differences import changes_in_words, differing_parts, input_changes
from engine.analyses.what_if.headroom import Headroom
from engine.analyses.what_if.hedging import CHARGES, PLANS, capital_notes
from engine.analyses.what_if.limits import limit_notes, limit_use
from engine.analyses.what_if.presets import ASSUMED, preset_stresses
from engine.analyses.what_if.risk_summary import (
    BookRisk,
    blank_notes,
    book_effect,
    counterparty_effects,
    pfe_profile,
    risk_summary,
)
from engine.analyses.what_if.stress import by_stress, can_move, stressed
from engine.explanations import what_if as explanations
from engine.figures import what_if as charts
from engine.figures.what_if import effects, limit_bars, pfe_against, signed
from engine.scenario.what_if import RISK_FACTORS, Shock

__all__ = [
    "ASSUMED",
    "CHARGES",
    "PLANS",
    "RISK_FACTORS",
    "BookRisk",
    "Headroom",
    "Increment",
    "Price",
    "Sensitivities",
    "Shock",
    "analysis",
    "blank_notes",
    "book_effect",
    "by_stress",
    "can_move",
    "capital_notes",
    "changes_in_words",
    "charges",
    "charts",
    "counterparty_effects",
    "differing_parts",
    "effects",
    "explanations",
    "input_changes",
    "limit_bars",
    "limit_notes",
    "limit_use",
    "market_paths",
    "outcomes",
    "pfe_against",
    "pfe_profile",
    "preset_stresses",
    "quote_tables",
    "risk_summary",
    "sensitivity_tables",
    "signed",
    "stressed",
    "tickets",
]
