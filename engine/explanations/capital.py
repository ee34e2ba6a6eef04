"""How Basel capital adds up."""

from typing import Any

from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex

LEGEND = (
    "CRE, MAR, RBC, LEV and LEX are chapters of the Basel Framework, and Annex 4 is that of Basel "
    "II. CRR is the EU's regulation, and PRA the UK's rulebook. † marks a rule whose own text was "
    "not seen: it rests on another country's version or on a secondary source. An assumption "
    "rests on no text."
)


def explain(total: Any) -> Blocks:
    """`total` is one regime's row of the capital table."""
    yield Prose(
        "Each netting set has an **exposure at default**. A risk weight, from a table or from "
        "the IRB formula, turns it into **default capital**. Since 2011 there is also **CVA "
        "capital**, for losses when counterparties weaken without defaulting:"
    )
    yield Formula(
        r"\text{capital} = 8\% \sum_\text{sets} \text{RW} \cdot \text{EAD} + K_\text{CVA}"
        f" = {tex(total['default_capital'])} + {tex(total['cva_capital'])}"
        f" = {tex(total['capital'])}"
    )
    yield Prose(
        "| | Standardised | IRB | IRB and IMM |\n|---|---|---|---|\n"
        "| **Basel II** | CEM; no CVA charge | CEM; none | IMM; none |\n"
        "| **Basel III of 2011** | CEM; 2011 standardised | CEM; 2011 standardised "
        "| Stressed IMM; 2011 advanced |\n"
        "| **Final Basel III** | SA-CCR; BA-CVA | SA-CCR; BA-CVA | Stressed IMM; SA-CVA |\n\n"
        "**Why the rules changed.** CEM takes a share of notional: it barely sees offsetting "
        "trades and gives no credit for future margin calls, and SA-CCR sees both. Basel II "
        "charged for default alone, yet a bank also loses as its counterparties' spreads "
        "widen, so 2011 added a CVA charge. That charge moved only spreads; SA-CVA moves "
        "rates and volatility too. The output floor limits what a bank's models can save.\n\n"
        "**The EU and the UK** start from Final Basel III. The EU exempts non-financial firms, "
        "pension funds and public bodies from the CVA charge, and lets small banks use simpler "
        "methods. The UK exempts none of those, but drops α to 1 for the first two.\n\n"
        "**Assumptions.** Hedges are at par, and their own counterparty risk is not charged. "
        "Capital buffers, transitional rules, repos and other securities financing are left out."
    )
