"""How each credit model gives its curve, with one model's numbers."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from engine.analyses.credit.curve_tables import cds_legs
from engine.analyses.credit.fit import Fit
from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex
from engine.scenario import Scenario
from engine.scenario.columns import values_of
from engine.scenario.credit import STRUCTURAL, CreditModel

Figures = dict[str, Any]
"""The model's parameters, its own figures, and its curve at five years."""


def _merton(f: Figures) -> Blocks:
    yield Prose("**Merton (1974).** The shares are a call on the assets V, struck at the face F:")
    yield Formula(
        r"d_2 = \frac{\ln(V/F) + (r - \sigma^2/2)T}{\sigma\sqrt T}"
        rf" = \frac{{\ln({tex(f['assets'])}/{tex(f['face'])}) + ({f['rate']:.4g}"
        rf" - {f['asset_volatility']:.4g}^2/2)\,{f['maturity_years']:g}}}"
        rf"{{{f['asset_volatility']:.4g}\sqrt{{{f['maturity_years']:g}}}}} = {f['d2']:.4f},"
        rf"\quad PD = \Phi(-d_2) = {f['default_probability']:.4f}"
    )
    yield Formula(
        rf"D = V\Phi(-d_1) + Fe^{{-rT}}\Phi(d_2) = {tex(f['debt'])}, \quad"
        rf" E = V - D = {tex(f['equity'])}, \quad"
        rf" \sigma_E = \sigma\,\Phi(d_1)\,V/E = {tex(f['equity_volatility'])}"
    )
    yield Prose("Given E and σ_E instead, the last two equations are solved for V and σ.")


def _barrier_debt(f: Figures) -> Blocks:
    first, second = (f.get(f"{name}_recovery", 1) for name in ("maturity", "barrier"))
    yield Prose(
        "It also defaults if V ends below the face value F. Creditors get the share "
        f"β₁ = {first:g} of the assets then, or β₂ = {second:g} at the barrier. By the reflection "
        "principle, with Q^V the probabilities that take the assets as numeraire:"
    )
    yield Formula(
        rf"Q(\text{{touch}}) = {f['touch_probability']:.4f}, \quad"
        rf" PD = {f['default_probability']:.4f}, \quad D = F\,P(0,T)(1 - PD) + V\,[\beta_1"
        rf" Q^V(\text{{at }}T) + \beta_2 Q^V(\text{{touch}})] = {tex(f['debt'])}"
    )


def _black_cox(f: Figures) -> Blocks:
    yield Prose("**Black and Cox (1976).** The firm defaults when its assets V first touch")
    yield Formula(
        rf"K e^{{-\gamma(T - t)}} = {tex(f['barrier'])}\,"
        rf"e^{{-{f.get('barrier_growth', 0):g}({f['maturity_years']:g} - t)}}"
    )
    yield from _barrier_debt(f)


def _briys(f: Figures) -> Blocks:
    yield Prose(
        "**Briys and de Varenne (1997).** Rates follow Hull and White, and the firm defaults when "
        f"its assets V touch {f['barrier_fraction']:g}·F·P(t, T). Under the T-forward measure, "
        "which these probabilities are in, V / P(t, T) has no drift and the variance"
    )
    yield Formula(
        r"\int_0^T \sigma^2 + 2\rho\,\sigma\,\sigma_r B(u) + \sigma_r^2 B(u)^2\,du"
        rf" = {f['total_variance']:.5f}, \qquad B(u) = (1 - e^{{-au}})/a"
    )
    yield from _barrier_debt(f)


def _leland(f: Figures) -> Blocks:
    yield Prose(
        "**Leland (1994).** Perpetual debt pays a coupon c, which saves tax at the rate τ. "
        "Shareholders give up at the barrier, and the share α of the assets is then lost:"
    )
    yield Formula(
        rf"V_B = \frac{{(1 - \tau)c}}{{r + \sigma^2/2}} = \frac{{(1 - {f['tax_rate']:g})\,"
        rf"{tex(f['coupon'])}}}{{{f['rate']:.4g} + {f['asset_volatility']:g}^2/2}}"
        rf" = {tex(f['barrier'])}, \qquad p = (V_B/V)^{{2r/\sigma^2}}"
    )
    yield Formula(
        rf"D = \tfrac cr (1 - p) + (1 - \alpha)V_B\,p = {tex(f['debt'])}, \qquad"
        r" \text{firm} = V + \tfrac{\tau c}{r}(1 - p) - \alpha V_B\,p"
        rf" = {tex(f['firm_value'])}"
    )
    yield Prose(
        f"The firm is worth most at c = {f['best_coupon']:,.4g}, with {f['best_leverage']:.1%} "
        "leverage. A zero-coupon bond recovers at default what the perpetual does on c / r."
    )


def _constant(f: Figures) -> Blocks:
    yield Prose("**Constant intensity.** Default is the first jump of a Poisson process:")
    yield Formula(
        rf"S(5) = e^{{-5\lambda}} = e^{{-5 \times {f['hazard_rate']:g}}} = {f['survival']:.6f}"
    )


def _cir(f: Figures) -> Blocks:
    yield Prose("**Stochastic intensity,** independent of rates. Survival is a CIR bond price:")
    yield Formula(
        rf"d\lambda = {f['mean_reversion']:g}\,({f['long_run_hazard']:g} - \lambda)\,dt"
        rf" + {f['hazard_volatility']:g}\sqrt\lambda\,dW, \quad \lambda_0 = {f['hazard_rate']:g},"
        rf"\quad S(5) = E\,e^{{-\int_0^5 \lambda\,dt}} = {f['survival']:.6f}"
    )


def _piecewise(f: Figures) -> Blocks:
    quotes = "bond" if f["model"] == "bonds" else "CDS"
    yield Prose(
        f"**Piecewise intensity.** Each {quotes} in turn fixes the hazard rate since the one "
        f"before. The last, at {f['last_maturity']:.2f} years, goes on."
    )
    yield Formula(rf"S(5) = e^{{-\sum \lambda_i \Delta t_i}} = {f['survival']:.6f}")
    if quotes == "bond":
        yield Prose(
            "A rate y on the basis linear-360 gives the price 1 / (1 + y·days/360), and on "
            "exponential-252 the price (1 + y)^(−business days/252). A CDS to the last maturity "
            "with its loss paid then, for a premium every 90 days and no accrual, costs a quarter:"
        )
        yield Formula(
            r"(1 - \delta)\frac{B(T)\,PD(T)}{\sum B(t_j)S(t_j)}"
            rf" = {1 - f['recovery']:.4g} \times \frac{{{f['default_claim']:.6f}}}"
            rf"{{{f['premium_annuity']:.6f}}} = {100 * f['quarterly_premium']:.4f}\%"
        )


def _rating(f: Figures) -> Blocks:
    yield Prose(
        "**Jarrow, Lando and Turnbull (1997).** Ratings move as a Markov chain whose generator Λ "
        "is the logarithm of the matrix, repaired if it has negative rates. Risk premia μ multiply "
        "its rows, period by period, and are 1 for historical probabilities:"
    )
    yield Formula(
        r"S(5) = 1 - \Big[\prod_k e^{\operatorname{diag}(\mu_k)\,\Lambda\,\Delta t_k}\Big]"
        rf"_{{\text{{rating}},\,D}} = {f['survival']:.6f}"
    )


_MODELS: dict[str, Callable[[Figures], Blocks]] = {
    "merton": _merton,
    "black-cox": _black_cox,
    "leland": _leland,
    "briys-de-varenne": _briys,
    "constant": _constant,
    "cir": _cir,
    "bonds": _piecewise,
    "cds": _piecewise,
    "rating": _rating,
}


def _bond(model: CreditModel, f: Figures) -> Blocks:
    riskless, survival, recovery = f["riskless_price"], f["survival"], f["recovery"]
    timing = "default" if model.model == "leland" else model.recovery_timing or "maturity"
    yield Prose("**The 5-year bond,** with B the riskless price and δ the recovery:")
    if model.model in STRUCTURAL and model.model != "leland":
        yield Prose(
            "Each maturity is that of the same firm with its debt due then. Unless the row gives "
            "one, δ is what the model's own debt recovers, as of its maturity."
        )
        formula = r"D(5)/F"
    elif timing == "maturity":
        formula = (
            r"B\,(\delta + (1 - \delta)S)"
            rf" = {riskless:.4f}\,({recovery:.4g} + {1 - recovery:.4g} \times {survival:.4f})"
        )
    elif timing == "default":
        formula = (
            r"B\,S + \delta\int_0^5 B\,d(1 - S)"
            rf" = {riskless:.4f} \times {survival:.4f}"
            rf" + {f['bond_price'] - riskless * survival:.4f}"
        )
    else:
        formula = (
            r"B \cdot E\,e^{-(1 - \delta)\int\lambda\,dt}"
            rf" = {riskless:.4f} \times {f['bond_price'] / riskless:.4f}"
        )
    spread = f"{1e4 * f['bond_spread']:.1f}" if math.isfinite(f["bond_spread"]) else r"\infty"
    yield Formula(
        rf"\text{{price}} = {formula} = {f['bond_price']:.4f}, \qquad s = \tfrac15\ln"
        rf"\frac{{{riskless:.4f}}}{{{f['bond_price']:.4f}}} = {spread}\text{{ bp}}"
    )


def explain(scenario: Scenario, model: CreditModel, fit: Fit | None, curve: pd.DataFrame) -> Blocks:
    """A credit model's formulas with its numbers, down to its bond price and 5-year CDS spread."""
    if fit is None:
        yield Prose("The formulas appear once this curve can be computed.")
        return
    given = {name: value for name, value in values_of(model).items() if value is not None}
    row = {str(k): v for k, v in curve[curve["time"] == 5].iloc[0].items()}
    f = row | given | fit.figures | {"recovery": fit.curve.recovery}
    yield from _MODELS[model.model](f)
    yield from _bond(model, f)
    protection, annuity = cds_legs(scenario, fit, "5Y")
    yield Prose(
        "**The 5-year CDS** pays premiums quarterly on ACT/360, with the accrued premium and "
        "the loss at default. Rates and default are taken as independent:"
    )
    yield Formula(
        r"\frac{(1 - \delta)\int_0^5 B\,d(1 - S)}{\text{risky annuity}}"
        rf" = \frac{{{protection:.6f}}}{{{annuity:.6f}}}"
        rf" = {1e4 * f['cds_spread']:.1f}\text{{ bp}}"
    )
    yield Prose("The models are as Kapotas, Schirmer and Taddeo (2004) set them out.")
