"""The pages' door to the published and peer checks."""

from engine.validation import checks, text
from engine.validation.cases import PEER, PUBLISHED, SEPARATE
from engine.validation.inventory import inventory, tally

__all__ = ["PEER", "PUBLISHED", "SEPARATE", "checks", "inventory", "tally", "text"]
