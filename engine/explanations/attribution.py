"""What the four figures of a trade's attribution mean."""

from engine.explanations.blocks import Blocks, Prose

FIGURES = {
    "allocated": "Allocated",
    "marginal": "Marginal",
    "incremental": "Incremental",
    "stand_alone": "Stand-alone",
}


def meanings() -> Blocks:
    """What the allocated, marginal, incremental and stand-alone figures each mean."""
    yield Prose(
        "- **Allocated** is the trade's share of its netting set's total. Only these add up.\n"
        "- **Marginal** is 100 times what making the trade 1% larger would add.\n"
        "- **Incremental** is what removing the whole trade would take away.\n"
        "- **Stand-alone** is the figure for the trade alone, under the same agreement.\n\n"
        "Under a threshold, or with default linked to value, the allocated figure is not the "
        "marginal one, and can have the other sign."
    )
