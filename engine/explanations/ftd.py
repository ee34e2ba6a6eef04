"""How first-to-default figures are computed, with this basket's numbers."""

import numpy as np

from engine.analyses.ftd import prices
from engine.analyses.ftd.inputs import Setup
from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex_sum

_GENERATORS = {
    "clayton": r"(1 + s)^{-1/\theta}",
    "frank": r"-\tfrac1\theta \ln\left(1 - (1 - e^{-\theta})\,e^{-s}\right)",
    "gumbel": r"\exp(-s^{1/\theta})",
    "independence": r"e^{-s}",
}
_MOST_SHOWN = 5


def _matrix(values: np.ndarray) -> str:
    rows = (" & ".join(f"{value:.4f}" for value in row) for row in values)
    return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"


def _equations(setup: Setup, strategy: str) -> str:
    """Hγ = K today: whole for a small basket, and else its first line."""
    jumps = prices.jump_matrix(setup.only(strategy))
    moves = jumps["jump"].to_numpy(float).reshape(len(setup.names), -1)
    ratios = prices.hedge_at(setup, strategy, np.zeros(1)).ratios[0]
    if len(setup.names) <= _MOST_SHOWN:
        return f"{_matrix(moves[:, :-1])} {_matrix(ratios)} = {_matrix(moves[:, -1:])}"
    terms = [
        rf"{h:.4f} \times {ratio:.4f}" for h, ratio in zip(moves[0], ratios[:, 0], strict=False)
    ]
    return f"{tex_sum(terms, 4)} = {moves[0, -1]:.4f}"


def explain(setup: Setup, strategy: str) -> Blocks:
    """How defaults, the spread and one strategy's hedge are computed for this basket."""
    terms, (protection, annuity) = setup.terms, prices.ftd_legs(setup, strategy)
    yield Prose(
        "**Defaults.** A copula joins the names' survival curves $S_i$. After $k$ defaults, "
        "$s$ holds each dead name at its default time and each survivor at the present. A "
        "default raises $k$, and every survivor's intensity jumps: that is contagion."
    )
    theta = "" if terms.copula == "independence" else rf", \quad \theta = {terms.theta:g}"
    yield Formula(
        r"G = \psi(s), \quad s = \sum_i \psi^{-1}(S_i(t_i)), \quad "
        r"\lambda_i = -\frac{\partial}{\partial t_i} \ln\left|\psi^{(k)}(s)\right|, \quad "
        rf"\psi(s) = {_GENERATORS[terms.copula]}{theta}"
    )
    yield Prose(
        "**Spread.** The expected discounted loss at the first default, over the expected "
        "discounted premiums. A premium is paid in full if no name has defaulted by its date, "
        "and nothing accrues. Strategy I pays losses at maturity, and the others at default."
    )
    yield Formula(
        r"\text{spread} = \frac{\text{protection}}{\text{annuity}} = "
        rf"\frac{{{protection:.6f}}}{{{annuity:.6f}}} = "
        rf"{1e4 * protection / annuity:.2f}\ \text{{bp}}"
    )
    yield Prose(
        r"**Hedge.** If name $j$ defaulted now, CDS $i$ would jump by $H_{ji}$ and the "
        r"first-to-default swap by $K_j$. The seller buys the protection $\gamma$ that solves "
        rf"$H\gamma = K$, whichever name it is. Today, under strategy {strategy}:"
    )
    yield Formula(_equations(setup, strategy))
    yield Prose(
        "**Ledger.** The cash account starts at zero and earns the short rate. It takes both "
        "sides' premiums, the value of each contract sold or bought, the default payments and "
        "the sale of the survivors' CDSs at their new prices. P&L is what is left. Strategy "
        "III also holds the zero-coupon bond that cancels the book's sensitivity to the "
        "rate.\n\n"
        "**Assumptions.** Spreads move only with time and defaults, recoveries are known, "
        "the rate is independent of defaults, and the CDS seller never fails. Real spreads "
        "also move without a default, so a real hedge leaves more risk than this one. "
        "Probabilities are risk-neutral. The strategies and presets are from a "
        "thesis on the dynamic hedging of first-to-default swaps.\n\n"
        "**Check.** Each leg from the simulated default times alone, beside its closed form, "
        "at the constant rate and with losses paid at default:"
    )
