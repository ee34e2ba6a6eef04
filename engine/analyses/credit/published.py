"""The figures of Kapotas, Schirmer and Taddeo (2004), as printed and as computed."""

import math
from collections.abc import Iterator

import pandas as pd

from engine.analyses.credit.curve_tables import bonds_table
from engine.analyses.credit.model_curves import fit_model
from engine.analyses.credit.presets import example
from engine.analyses.tables import typed_table

Row = tuple[str, float, float, str]

_DAILY_RATES = {
    "Table 2: risky rate a day, %": ("bond_price", (0.0303, 0.0465, 0.0540, 0.0531)),
    "Table 2: riskless rate a day, %": ("riskless_price", (0.0262, 0.0433, 0.0455, 0.0442)),
}
_PRINTED = {
    ("Table 3: consistency test, %", "consistency_ratio", 100): (None, 26.253, 18.928, 59.368),
    ("Table 4: risky price", "bond_price", 1): (0.9810997, 0.8665511, 0.7198992, 0.5967675),
    ("Table 4: riskless price", "riskless_price", 1): (0.9836079, 0.8750203, 0.7578567, 0.6507187),
    ("Table 5: PD, %", "default_probability", 100): (0.3188, 1.2099, 6.2607, 10.3638),
}
_SCHEDULE = (
    "The paper gives no payment dates. These are every 90 days and at day 973, with log-linear "
    "interpolation."
)


def _rows() -> Iterator[Row]:
    from scipy.special import ndtr

    scenario = example()
    merton, bonds = (
        next(model for model in scenario.credit_models if model.model == kind)
        for kind in ("merton", "bonds")
    )
    firm = fit_model(scenario, merton).figures
    riskless = (merton.face or 0) * math.exp(-firm["rate"] * (merton.maturity_years or 0))
    loss = riskless - firm["assets"] * ndtr(-firm["d1"]) / ndtr(firm["d2"])
    yield (
        "Equation 8: debt of the example's Merton firm",
        riskless - ndtr(-firm["d2"]) * loss,
        firm["debt"],
        "Erratum: the equation divides by N(d₂) for N(−d₂), and so contradicts equation 7.",
    )
    fit = fit_model(scenario, bonds)
    table, cds = bonds_table(scenario, {bonds: fit}), fit.figures
    for title, (column, rates) in _DAILY_RATES.items():
        for tenor, rate, price in zip(table["tenor"], rates, table[column], strict=True):
            yield (
                f"{title}, {tenor[:-1]} days",
                rate,
                -100 * math.log(price) / int(tenor[:-1]),
                "",
            )
    for (title, column, scale), figures in _PRINTED.items():
        for tenor, printed, value in zip(table["tenor"], figures, table[column], strict=True):
            if printed is not None:
                yield f"{title}, {tenor[:-1]} days", printed, scale * value, ""
    yield "CDS: value of 1 paid after default", 0.067439, cds["default_claim"], ""
    yield "CDS: premium annuity", 8.313215, cds["premium_annuity"], _SCHEDULE
    yield "CDS: premium a quarter, %", 0.6490, 100 * cds["quarterly_premium"], "As for the annuity."


def published_figures() -> pd.DataFrame:
    """A row for each figure of the paper: as printed, as computed here, and any remark."""
    names = "figure", "printed", "computed", "remark"
    parts = (dict(zip(names, row, strict=True)) for row in _rows())
    return typed_table("figure remark", "printed computed", parts)[list(names)]
