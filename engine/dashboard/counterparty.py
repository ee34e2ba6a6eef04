"""The pages' door to one counterparty's figures."""

from engine.analyses.counterparty.costs import (
    costs,
    credit_in_words,
    own_notes,
    own_simulation_notes,
)
from engine.analyses.counterparty.cures import Cure, cures
from engine.analyses.counterparty.descriptions import describe_agreement
from engine.analyses.counterparty.drivers import pfe_drivers
from engine.analyses.counterparty.standing import (
    most_pressing,
    own_limits,
    pfe_standing,
    summaries,
    tightest,
)
from engine.explanations.counterparty import explain

__all__ = [
    "Cure",
    "costs",
    "credit_in_words",
    "cures",
    "describe_agreement",
    "explain",
    "most_pressing",
    "own_limits",
    "own_notes",
    "own_simulation_notes",
    "pfe_drivers",
    "pfe_standing",
    "summaries",
    "tightest",
]
