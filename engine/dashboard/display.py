"""The pages' door to tables, notes, worked formulas and chart styles."""

from engine.analyses.tables import Tables, notes_in, notes_table, one_estimate, stack
from engine.explanations.blocks import Blocks, Formula, inert
from engine.explanations.notes import Line, input_title, ranked
from engine.figures.counterparties import MOST_BARS, exposure_bars, xva_bars
from engine.figures.style import BASIS_NAMES, Unit, amount, money, percent, plain
from engine.figures.titles import measure_name, title
from engine.notes import Caution

__all__ = [
    "BASIS_NAMES",
    "MOST_BARS",
    "Blocks",
    "Caution",
    "Formula",
    "Line",
    "Tables",
    "Unit",
    "amount",
    "exposure_bars",
    "inert",
    "input_title",
    "measure_name",
    "money",
    "notes_in",
    "notes_table",
    "one_estimate",
    "percent",
    "plain",
    "ranked",
    "stack",
    "title",
    "xva_bars",
]
