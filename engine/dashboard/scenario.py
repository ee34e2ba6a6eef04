"""The pages' door to the scenario's tables, columns and faults."""

from engine.scenario.agreements import CollateralAsset
from engine.scenario.assets import pair_of
from engine.scenario.columns import Column, columns, described, values_of
from engine.scenario.common import MOST_MONEY
from engine.scenario.faults import listing, refusal, shorten
from engine.scenario.left_out import left_out_summary
from engine.scenario.parties import Counterparty, NettingSet
from engine.scenario.parts import TABLES
from engine.scenario.placeholders import credit_placeholders, market_placeholders, placeholders
from engine.scenario.replay import Replay
from engine.scenario.scenario import set_aside

__all__ = [
    "MOST_MONEY",
    "TABLES",
    "CollateralAsset",
    "Column",
    "Counterparty",
    "NettingSet",
    "Replay",
    "columns",
    "credit_placeholders",
    "described",
    "left_out_summary",
    "listing",
    "market_placeholders",
    "pair_of",
    "placeholders",
    "refusal",
    "set_aside",
    "shorten",
    "values_of",
]
