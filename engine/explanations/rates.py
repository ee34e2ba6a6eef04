"""The rate model's equation, with this scenario's numbers in it."""

import pandas as pd

from engine.analyses.book.rate_market import MODELS
from engine.analyses.calibration.fitting import Fit
from engine.analyses.calibration.setup import Calibration
from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex_sum

_EQUATIONS = {
    "hull-white": r"dr = (\theta(t) - a\,r)\,dt + \sigma\,dW",
    "black-karasinski": r"d\ln(r + s) = (\theta(t) - a \ln(r + s))\,dt + \sigma\,dW",
    "black-derman-toy": r"d\ln(r + s) = \theta(t)\,dt + \sigma\,dW",
    "hjm": r"df(t, T) = \alpha\,dt + \sum_{k=1}^2 \sigma_k e^{-a_k (T - t)}\,dW_k,"
    r"\quad dW_1 dW_2 = \rho\,dt",
    "vasicek": r"dr = k(\theta - r)\,dt + \sigma\,dW",
    "cir": r"dr = k(\theta - r)\,dt + \sigma \sqrt{r}\,dW",
}
_SYMBOLS = {"sigma": r"\sigma", "theta": r"\theta", "rho": r"\rho"}
_LATTICE = "backward induction on a grid of states, after forward induction has fitted θ(t)"
_PRICING = {
    "hull-white": "Jamshidian's decomposition into bond options",
    "black-karasinski": _LATTICE,
    "black-derman-toy": _LATTICE,
    "hjm": "Jamshidian's decomposition in one factor, integrated over the other",
    "vasicek": "Jamshidian's decomposition into bond options",
    "cir": "Jamshidian's decomposition, with non-central chi-square bond options",
}
_MOST_SHOWN = 7


def _symbol(name: str) -> str:
    stem = name.rstrip("_0123456789")
    index = name[len(stem) :].strip("_")
    return _SYMBOLS.get(stem, stem) + (f"_{{{index}}}" if index else "")


def dynamics(fit: Fit) -> Blocks:
    """The rate model's equation, and the values of its parameters."""
    kind = MODELS[fit.family.name]
    curve = "has a curve of its own" if kind.own_curve else "reprices today's curve"
    origin = "calibrated" if fit.free else "typed in"
    yield Prose(
        f"**Rates** follow the {kind.title} model, which {curve}. Its parameters are {origin}:"
    )
    values = [f"{_symbol(name)} = {value:.4g}" for name, value in fit.values]
    if kind.lognormal:
        values.append(f"s = {fit.family.shift:g}")
    if len(values) > _MOST_SHOWN:
        values[_MOST_SHOWN:] = [r"\dots"]
    yield Formula(_EQUATIONS[fit.family.name])
    yield Formula(r",\quad ".join(values))


def calibration(setup: Calibration, fit: Fit, rows: pd.DataFrame) -> Blocks:
    """The rate model's equation, and how its fit to the quotes in `rows` is measured."""
    yield from dynamics(fit)
    yield Prose(
        f"Options are priced by {_PRICING[setup.rates.model]}. Every quote is turned into a "
        "price, and every price into a normal volatility, so that quotes of all kinds are "
        "judged alike. A fit minimises the sum of the squared errors in basis points:"
    )
    errors = (rows[rows["used"]] if rows["used"].any() else rows)["error_bp"]
    worked = ""
    if len(errors):
        squares = tex_sum([f"({error:.2f})^2" for error in errors], 4)
        rms = (errors**2).mean() ** 0.5
        worked = rf" = \sqrt{{\frac{{{squares}}}{{{len(errors)}}}}} = {rms:.2f}"
    yield Formula(
        r"\sqrt{\tfrac1n \sum_i (\sigma_i^\text{model} - \sigma_i^\text{market})^2}" + worked
    )
    yield Prose(
        "Swaptions are physically settled, on the currency's customary swap. A cap's flat "
        "volatility is stripped to one for the caplets that it adds to the next shorter cap. "
        "Vasicek and CIR are fitted to the curve's zero rates too, with equal weight, or to a "
        "history by maximum likelihood. The choice of models follows Kimura, Precificação do "
        "Risco de Crédito da Contraparte (2015), chapter 6."
    )
