"""Numbers in formulas."""

import math
from collections.abc import Sequence


def tex(value: float) -> str:
    """An amount in LaTeX."""
    if value == math.inf:
        return r"\infty"
    value += 0.0  # No negative zero.
    digits = 5 if abs(value) >= 100 else 4
    text = f"{value:,.0f}" if abs(value) >= 1000 or value == 0 else f"{value:.{digits}g}"
    return text.replace(",", "{,}") if math.isfinite(value) else r"\text{n/a}"


def tex_sum(terms: Sequence[str], most: int = 3) -> str:
    """The terms as a sum in LaTeX. With more than `most`, dots stand for the middle ones."""
    shown = terms if len(terms) <= most else [*terms[: most - 2], r"\dots", terms[-1]]
    return " + ".join(shown).replace("+ -", "- ") or "0"
