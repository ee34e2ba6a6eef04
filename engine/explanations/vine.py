"""The vine's formulas, with one of this scenario's draws worked through them."""

import math

import pandas as pd

from engine.analyses.vine import results
from engine.analyses.vine.study import Study
from engine.explanations.blocks import Blocks, Formula, Prose
from engine.explanations.latex import tex
from engine.figures.vine import copula_name, loss_text
from engine.runtime.sampling import BATCHES
from engine.scenario.vine import VARIABLES


def _number(value: float) -> str:
    digits, _, power = tex(value).partition("e-")
    return rf"{digits} \times 10^{{-{int(power)}}}" if power else digits


def _one_draw(study: Study) -> Blocks:
    draw, root = results.worked_draw(study), study.settings.root
    first, second = (name for name in VARIABLES if name != root)
    names = {
        frozenset(key.split("_")[:2]): copula_name(copula.family, copula.rotation)
        for key, copula in zip(study.pair_keys, study.model.vine.copulas, strict=True)
    }

    def u(name: str) -> str:
        return rf"u_\text{{{name.upper()}}}"

    def inverse(*pair: str) -> str:
        return rf"h^{{-1}}_\text{{{names[frozenset(pair)].replace('°', '')}}}"

    w1, w2, w3 = (f"{draw[f'w_{name}']:g}" for name in (root, first, second))
    yield Prose(
        "**One draw.** A pair copula C has h(v | u) = ∂C/∂u, the distribution of one rank given "
        "the other. Inverting it turns independent uniforms w into dependent ranks u:"
    )
    yield Formula(
        rf"""\begin{{aligned}}
        {u(root)} &= w_1 &&= {w1} \\
        {u(first)} &= {inverse(root, first)}(w_2 \mid w_1)
            &&= h^{{-1}}({w2} \mid {w1}) = {draw[f"u_{first}"]:.4f} \\
        {u(second)} &= {inverse(root, second)}\big({inverse(first, second)}(w_3 \mid w_2)
            \mid w_1\big) &&= h^{{-1}}\big(h^{{-1}}({w3} \mid {w2}) \mid {w1}\big)
            = {draw[f"u_{second}"]:.4f}
        \end{{aligned}}"""
    )
    yield Prose("Each margin's quantile function turns a rank into a value. PD and LGD stop at 1.")
    yield Formula(
        "L = "
        + r" \times ".join(rf"F^{{-1}}_\text{{{name.upper()}}}({u(name)})" for name in VARIABLES)
        + " = "
        + r" \times ".join(_number(draw[name]) for name in VARIABLES)
        + f" = {_number(draw['loss'])}"
    )


def explain(study: Study, summary: pd.DataFrame) -> Blocks:
    """One draw worked through the vine, and then the formulas of the loss measures."""
    vine, independent = (
        summary[summary["dependence"] == name].set_index("measure")["value"]
        for name in ("vine", "independent")
    )
    excess = (vine["es_99"] - vine["var_99"]) / 100
    means = [study.moments(variable)[0] for variable in VARIABLES]
    yield from _one_draw(study)
    yield Prose(
        "**Under independence** the mean is the product of the means, which checks the "
        f"simulation's {loss_text(independent['mean'], 4)}:"
    )
    yield Formula(
        r"E[\text{PD}] \, E[\text{LGD}] \, E[\text{EAD}] = "
        + r" \times ".join(map(_number, means))
        + f" = {_number(math.prod(means))}"
    )
    yield Prose("**VaR** is a quantile of the loss, and **expected shortfall** its mean beyond:")
    yield Formula(
        r"\text{ES}_{99\%} = \text{VaR}_{99\%} + \frac{E[(L - \text{VaR}_{99\%})^+]}{1\%} = "
        rf"{_number(vine['var_99'])} + \frac{{{_number(excess)}}}"
        rf"{{0.01}} = {_number(vine['es_99'])}"
    )
    if study.settings.ead.distribution == "exposure":
        yield Prose(
            "**EAD** is the netting set's discounted exposure, after netting and collateral, "
            "on any path at a default time drawn from the counterparty's curve. With PD "
            "and LGD centred and no horizon, the independent mean is therefore its unilateral "
            "CVA without wrong-way risk. The paths have a sampling error of their own, which "
            "the intervals here leave out."
        )
    yield Prose(
        f"{study.samples:,} draws come from {BATCHES} independently shifted Sobol sequences, "
        "and standard errors from the spread between them. Every comparison uses the same "
        "numbers. L is the loss to expect once PD, LGD and EAD are known: its VaR measures "
        "uncertainty about those three, and not the loss in an actual default, which is LGD × "
        "EAD. The third copula is the same at every value of the root. The model is that of "
        "Kimura, *Precificação do Risco de Crédito da Contraparte* (2015), chapter 7."
    )
