"""How the Counterparty page's figures are found."""

import pandas as pd

from engine.explanations import what_if
from engine.explanations.blocks import Blocks, Formula, Prose


def explain(limits: pd.DataFrame, regime: str) -> Blocks:
    """`limits` are the counterparty's rows of `limit_use`, and `regime` is the capital's title."""
    yield from what_if.limits(limits)
    yield Prose(
        "**A trade's part of PFE** is its mean value on the paths where the exposure E is at its "
        "quantile, less its share C of the collateral called (Euler's rule). Without netting only "
        "a positive value counts. The parts add up to the PFE, but a part is not what ending the "
        "trade would save, since the peak then moves. So each **cure** is simulated in full, on "
        "the same paths, and sized to leave two standard errors below the limit."
    )
    yield Formula(
        r"\text{part}_i = \mathbb{E}\left[V_i - C_i \mid E = \text{PFE}\right], \qquad "
        r"\sum_i \text{part}_i = \text{PFE}"
    )
    yield Prose(
        f"**Capital** is under {regime}: that for its own default, and a share of the CVA charge "
        "in proportion to its charge alone. **Jump to default** is LGD × the exposure in a default "
        "today, less the CVA that is released. It is below zero where CVA is the larger."
    )
