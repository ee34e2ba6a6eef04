"""How economic capital is computed, with this portfolio's numbers."""

from engine.analyses.portfolio.loan_book import settings_of
from engine.analyses.portfolio.regulatory import PD_FLOOR
from engine.analyses.tables import Tables
from engine.explanations.blocks import Blocks, Formula, Prose, inert
from engine.explanations.latex import tex
from engine.scenario import Scenario


def _correlation(tables: Tables) -> Blocks:
    yield Prose(
        "**Asset correlation** (Matt and Andrade, 2018). An obligor defaults if "
        "√ρ·Y + √(1 − ρ)·ε < c = Φ⁻¹(PD), where all share Y. A rating's ρ is the one that gives "
        "its default rate the observed volatility σ, and between ratings ρᵢⱼ = √(ρᵢρⱼ)."
    )
    formula = r"\Phi_2(c, c; \rho) - PD^2 = \sigma^2"
    if (solved := tables["asset_correlation"].dropna()).empty:
        yield Formula(formula)
        return
    row = solved.iloc[len(solved) // 2]
    yield Prose(f"For {inert(row['rating'])}:")
    yield Formula(
        rf"{formula}: \quad \Phi_2(c, c; {row['rho']:.4f}) - {row['pd']:g}^2"
        rf" = {row['pd_volatility']:g}^2"
    )


def _losses(scenario: Scenario, tables: Tables) -> Blocks:
    settings, method = settings_of(scenario), tables["portfolio_method"].iloc[0]
    summary = tables["portfolio_summary"].query("dependence == 'correlated'")
    value = summary.set_index("measure")["value"]
    yield Prose("**The loss distribution.** Given the factors, obligors default independently:")
    if settings.copula == "student":
        nu = f"{settings.degrees_of_freedom:g}"
        threshold = rf"t_{{{nu}}}^{{-1}}(PD_i)\sqrt{{\chi^2_{{{nu}}}/{nu}}}"
    else:
        threshold = r"\Phi^{-1}(PD_i)"
    yield Formula(
        rf"p_i = \Phi\Big(\frac{{{threshold} - \sqrt{{\rho_i}}\,Y}}{{\sqrt{{1 - \rho_i}}}}\Big),"
        r"\qquad L = \sum_i EAD_i \cdot LGD_i \cdot 1_{\text{default of } i}"
    )
    rounded = "to which each loss is rounded" if method["rounded"] == "yes" else "with no rounding"
    yield Prose(
        f"Their losses are convolved in {method['factor_states']:,.0f} states of the factors, on "
        f"multiples of {scenario.currency} {method['loss_unit']:,.6g}, {rounded}. Nothing is "
        f"sampled. As a check, the distribution's mean is {method['mean']:,.8g}, and "
        f"Σ PD·LGD·EAD is {value['el']:,.8g}."
    )
    yield Formula(
        rf"EC = \text{{VaR}}_{{99.9}} - EL = {tex(value['var_99.9'])} - {tex(value['el'])}"
        rf" = {tex(value['ec_99.9'])}"
    )
    yield Formula(
        r"ES = \text{VaR} + \frac{E(L - \text{VaR})^+}{0.001}"
        rf" = {tex(value['var_99.9'])} + {tex(value['es_99.9'] - value['var_99.9'])}"
        rf" = {tex(value['es_99.9'])}"
    )
    irb = tables["portfolio_contributions"]["irb_capital"].sum()
    yield Prose(
        f"**IRB** (Basel Framework, CRE31.5) treats each as a corporate, with its PD floored at "
        f"{PD_FLOOR:.2%}, Basel's correlation R and a maturity of {settings.irb_maturity_years:g}:"
    )
    yield Formula(
        r"\sum_i EAD_i\,LGD_i\Big[\Phi\Big(\frac{\Phi^{-1}(PD_i) + \sqrt{R_i}\,\Phi^{-1}(0.999)}"
        rf"{{\sqrt{{1 - R_i}}}}\Big) - PD_i\Big]\,\text{{MA}}_i = {tex(irb)}"
    )
    yield Prose(
        "The horizon is one year. Only default is a loss, not a downgrade, and EAD and LGD are "
        "fixed: they do not worsen in a bad year."
    )


def explain(scenario: Scenario, tables: Tables) -> Blocks:
    """How the correlations are found and, if there are obligors, their losses."""
    yield from _correlation(tables)
    if len(tables["portfolio_summary"]):
        yield from _losses(scenario, tables)
