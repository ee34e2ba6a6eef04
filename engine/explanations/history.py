"""How a book's history is kept, and how a move between two days is explained."""

import math

import pandas as pd

from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex, tex_sum
from engine.figures.style import money
from engine.figures.what_if import signed
from engine.scenario.faults import listing


def move_sentence(
    title: str, old: float, new: float, steps: pd.DataFrame, column: str, currency: str
) -> str:
    """How a figure moved, and its largest causes."""
    if not math.isfinite(new - old):
        return f"{title} is not known on both days."
    if new == old:
        said = f"{title} stayed at {money(new, currency)}."
    else:
        verb, size = "rose" if new > old else "fell", money(abs(new - old), currency)
        said = f"{title} {verb} by {size}, to {money(new, currency)}."
    effects = steps.set_index("step")[f"{column}_effect"]
    top = effects[effects.abs() > 0].sort_values(key=abs, ascending=False).head(2)
    causes = listing((f"{step} ({signed(effect)})" for step, effect in top.items()), "and")
    lead = "The largest causes" if len(top) > 1 else "The cause"
    return f"{said} {lead}: {causes}." if causes else said


def days() -> Blocks:
    """What each recorded day's figures mean."""
    yield Prose(
        "Each day's figures are those that its run recorded. If a valuation date was run more than "
        "once, the last run stands for it.\n\n"
        "- **Limit used** is the peak PFE over the counterparty's tightest limit.\n"
        "- **Capital** is under the standardised approach of the bank's jurisdiction, or else of "
        "the final Basel III. A counterparty bears its own "
        "default capital, and a share of the book's CVA charge in proportion to what that charge "
        "would be on it alone.\n"
        "- **A breach's age** is in calendar days from the first of an unbroken series of recorded "
        "days over a limit. A day on which the limit could not be tested does not break the series."
    )


def move(old: float, new: float, effects: "pd.Series[float]") -> Blocks:
    """How a figure's move from `old` to `new` is split into the effects of its causes."""
    yield Prose(
        "The earlier day's inputs are replaced by the later day's, one cause at a time in the "
        "order shown, and the book is valued in full after each, on the **same random numbers**. "
        "The last step arrives at the later day, so nothing is left unexplained:"
    )
    yield Formula(rf"{tex(new)} - {tex(old)} = {tex_sum(list(map(tex, effects)), 9)}")
    yield Prose(
        "- **Ended trades** are removed first, on the earlier market, and **new trades** are added "
        "last, on the later one. The market's causes therefore act on the trades of both days.\n"
        "- **Time** moves the valuation date and brings the new fixings, with every quote held. It "
        "includes the cash flows paid meanwhile, and trades that matured but are still listed.\n"
        "- Where two causes interact, the later one is given the joint effect."
    )
