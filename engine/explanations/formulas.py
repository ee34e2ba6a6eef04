"""The two wrong-way cases that need no simulation."""

import pandas as pd

from engine.analyses.tables import Tables
from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex_sum
from engine.scenario.formulas import Forward


def cherubini(rows: pd.DataFrame) -> Blocks:
    """Cherubini's formula, worked through with these rows of `cherubini_profile`."""
    yield Prose(
        "A default in period j, of probability pⱼ, loses the swap that remains at its end. Aⱼ "
        "is today's annuity of that swap, Qⱼ the distribution of its rate under the annuity's "
        "measure, K the fixed rate and C the copula:"
    )
    yield Formula(r"\text{payer: } LGD \sum_j A_j \int_K^\infty C(1 - Q_j(u),\, p_j)\,du")
    yield Formula(r"\text{receiver: } LGD \sum_j A_j \int_{-\infty}^K C(Q_j(u),\, p_j)\,du")
    integrals = rows["cva_bp"] / (rows["lgd"] * rows["annuity"])
    terms = [
        rf"{a:.4f} \times {i:.4f}"
        for a, i in zip(rows["annuity"], integrals.fillna(0), strict=True)
    ]
    yield Formula(
        rf"CVA = {rows['lgd'].iloc[0]:g} \times ({tex_sum(terms)}) = "
        rf"{rows['cva_bp'].sum():.3f}\text{{ bp}}"
    )
    yield Prose(
        "With C(a, b) = ab, each term is pⱼ times a swaption: Sorensen and Bollier's strip. "
        "C = min gives the bound. Each date is coupled on its own, so the bound is above what "
        "one default time could reach, as on the CVA page. The formula is as in Kimura, "
        "Precificação do Risco de Crédito da Contraparte (2015), chapter 6, with its misprints "
        "corrected: see the manual."
    )


def forward(terms: Forward, tables: Tables) -> Blocks:
    """The textbook forward's formulas, worked through with its terms."""
    steps = tables["forward_profile"]
    yield Prose(
        "The value is normal, with mean m = μt and deviation s = σ√t, and nothing is "
        "discounted. A Gaussian copula joins it to the default time, whose distribution is F:"
    )
    yield Formula(r"EE = m\,\Phi(m/s) + s\,\varphi(m/s)")
    yield Formula(
        r"\text{given default: } m \to m - \rho\, s\, \Phi^{-1}(F(t)), \quad s \to "
        r"s\sqrt{1 - \rho^2}"
    )
    pairs = zip(steps["default_probability"], steps["ee_given_default"], strict=True)
    products = tex_sum([rf"{p:.5f} \times {ee:.5f}" for p, ee in pairs])
    cva = 100 * tables["forward_cva"]["cva"].iloc[0]
    yield Formula(rf"CVA = {1 - terms.recovery:g} \times ({products}) = {cva:.5f}\%")
    yield Prose(
        "DVA is the same on ENE, with the bank's spread and its own ρ. PFE is m + Φ⁻¹(q) s at the "
        "quantile q. The case is Examples 2, 8 and 9 of a report on counterparty risk under Basel "
        "III. The Validation page sets its printed figures beside these."
    )
