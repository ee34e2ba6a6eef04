"""The pages' door to vine-copula CVA."""

from engine.analyses.vine import history, restating, results
from engine.analyses.vine.history import illustrative_history
from engine.analyses.vine.notes import history_notes, loss_notes
from engine.analyses.vine.presets import PRESETS, pairs_of, preset_of, rooted, with_vine
from engine.analyses.vine.restating import with_tau
from engine.analyses.vine.study import Study, draws_on_the_book, open_study
from engine.explanations.vine import explain
from engine.figures import vine as charts
from engine.figures.vine import copula_name, loss_text, pair_name, preset_name, signed
from engine.scenario.vine import (
    DISTRIBUTIONS,
    PAIR_FAMILIES,
    PAIR_KEYS,
    PARAMETERS,
    USUAL_DEGREES_OF_FREEDOM,
    VARIABLES,
    Pair,
    Vine,
    copula_of,
    stated_parameters,
)

__all__ = [
    "DISTRIBUTIONS",
    "PAIR_FAMILIES",
    "PAIR_KEYS",
    "PARAMETERS",
    "PRESETS",
    "USUAL_DEGREES_OF_FREEDOM",
    "VARIABLES",
    "Pair",
    "Study",
    "Vine",
    "charts",
    "copula_name",
    "copula_of",
    "draws_on_the_book",
    "explain",
    "history",
    "history_notes",
    "illustrative_history",
    "loss_notes",
    "loss_text",
    "open_study",
    "pair_name",
    "pairs_of",
    "preset_name",
    "preset_of",
    "restating",
    "results",
    "rooted",
    "signed",
    "stated_parameters",
    "with_tau",
    "with_vine",
]
