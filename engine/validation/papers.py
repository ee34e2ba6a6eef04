"""The figures of the papers that the methods follow, and what they misprint."""

import math
from datetime import date
from typing import Any

import numpy as np

from engine.analyses.credit import published as kapotas
from engine.analyses.credit.analysis import credit
from engine.analyses.ftd import prices
from engine.analyses.ftd.inputs import open_basket
from engine.analyses.portfolio import published as matt
from engine.analyses.portfolio.analysis import portfolio
from engine.analyses.vine import results
from engine.analyses.vine.presets import PRESETS, rooted
from engine.analyses.vine.study import open_study
from engine.analyses.xva.analysis import xva
from engine.figures.titles import measure_name
from engine.files.loading import load_example
from engine.models.basket.factor_copulas import first_default_legs
from engine.scenario import Scenario
from engine.scenario.scenario import build
from engine.scenario.vine import Pair
from engine.validation.basel_report import textbook_forward
from engine.validation.cases import PEER, PUBLISHED, SEPARATE, Findings, Source, half_digit

_KIMURA = Source(PUBLISHED, "Kimura, Precificação do Risco de Crédito da Contraparte (2015)")
_KAPOTAS = Source(PUBLISHED, "Kapotas, Schirmer and Taddeo (2004)")
_MATT = Source(PUBLISHED, "Matt and Andrade (2018)")
_THESIS = Source(PUBLISHED, "A thesis on the dynamic hedging of first-to-default swaps")
_HULL_WHITE = Source(PUBLISHED, "Hull and White's table of basket spreads, from QuantLib's tests")
_SCRIPT = Source(SEPARATE, "A separate script")
_PYVINECOPULIB = Source(PEER, "pyvinecopulib, on 4 million Sobol points")


def _bare() -> Scenario:
    return build({"valuation_date": date(2026, 1, 15), "currency": "EUR"}, {})


_CHERUBINI: dict[str, tuple[dict[str, Any], float, float]] = {
    "independence": ({"tau": 0}, 34.655, 34.655),
    "the upper bound": ({"tau": 1}, 315.590, 127.588),
    "Gaussian 0.5": ({"tau": 1 / 3}, 131.172, 81.717),
    "Gaussian −0.5": ({"tau": -1 / 3}, 2.339, 5.263),
    "Clayton 2": ({"tau": 0.5, "copula": "clayton"}, 289.110, 122.545),
}


def wrong_way_formulas() -> Findings:
    """The cases and errata for the textbook forward and for Cherubini's formula."""
    yield from textbook_forward()
    found = {}
    for name, (terms, *references) in _CHERUBINI.items():
        rows = xva(_bare().edit(cherubini=terms))["cherubini_cva"]
        found[name] = rows[rows["dependence"] == "copula"].set_index("side")["cva_bp"]
        for side, reference in zip(("payer", "receiver"), references, strict=True):
            title = f"Cherubini's CVA, bp: {side}, {name}"
            yield _SCRIPT.within(title, reference, found[name][side], 0.01)
    right = found["independence"]["payer"]
    reason = "It has 1 + R for the loss given default, 1 − R. Printed is its result at R = 40%."
    yield _KIMURA.erratum("Equation 6.8: a payer's CVA, bp", right * 1.4 / 0.6, right, reason)
    reason = (
        "Brackets are misplaced, 6.35 has min for max, 6.43 and 6.44 have σ/2 for σ²t/2, and the "
        "annuity has no accruals. No figure is printed."
    )
    title = "Equations 6.32 to 6.44: a payer's CVA at the upper bound, bp"
    yield _KIMURA.erratum(title, math.nan, found["the upper bound"]["payer"], reason)


_FIRMS = {
    "Merton firm": {
        "debt": "57.533073",
        "default_probability": "0.285399",
        "equity_volatility": "0.512101",
        "spread": "0.0159333",
    },
    "Black-Cox firm": {"touch_probability": "0.307409"},
    "Leland firm": {
        "coupon": "6.50097",
        "firm_value": "128.44174",
        "debt": "96.27422",
        "barrier": "52.82037",
    },
}
_MATRIX = {"1": (0.95, 0.03, 0.02), "2": (0.15, 0.70, 0.15), "3": (0, 0, 1)}
_MATRIX_PDS = {
    ("1", 0.5): "0.0094493",
    ("1", 5): "0.1228296",
    ("2", 0.5): "0.0812799",
    ("2", 5): "0.4418019",
}
_NO_DATES = (
    "The paper gives no payment dates. Ours are every 90 days and at day 973, with log-linear "
    "interpolation."
)


def credit_curves() -> Findings:
    """The cases and errata for the credit models and the rating matrix."""
    for row in kapotas.published_figures().to_dict("records"):
        figure, remark = row["figure"], row["remark"]
        compared = figure, row["printed"], row["computed"]
        if remark.startswith("Erratum"):
            reason = "It divides by N(d₂) for N(−d₂), against equation 7. Printed is its result."
            yield _KAPOTAS.erratum(*compared, reason)
        elif remark:
            yield _KAPOTAS.erratum(*compared, _NO_DATES, proven=False)
        elif figure.startswith(("Table 2", "Table 5")):
            yield _KAPOTAS.within(*compared, 1e-4, "one in its last digit")
        else:
            yield _KAPOTAS.relative(*compared, 2e-4)

    figures = credit(load_example("credit-models"))["credit_figures"]
    ours = figures.set_index(["name", "figure"])["value"].to_dict()
    for firm, wanted in _FIRMS.items():
        for name, text in wanted.items():
            yield _SCRIPT.digits(f"{firm}: {name.replace('_', ' ')}", text, ours[firm, name])
    moves = [
        {"from_rating": start, "to_rating": end, "probability": chance}
        for start, chances in _MATRIX.items()
        for end, chance in zip(_MATRIX, chances, strict=True)
    ]
    pds = credit(_bare().edit(transitions=moves))["rating_pds"]
    ours = pds.set_index(["rating", "time"])["historical_pd"].to_dict()
    for (state, years), text in _MATRIX_PDS.items():
        title = f"The paper's matrix: PD of state {state} in {years:g} years"
        yield _SCRIPT.digits(title, text, ours[state, years])


_TABLE_3 = {
    "rho": ("asset correlation", "0.2145 0.1196 0.1217 0.1602 0.1319 0.1244"),
    "default_correlation": ("default correlation", "0.0025 0.0017 0.0038 0.0143 0.0299 0.0705"),
}
_EXACT_LOSSES = {
    "independent": "4.503 5.714 6.143 6.714 6.994",
    "correlated": "4.503 9.000 11.857 15.571 17.192",
}
_LOSS_MEASURES = {"el": "EL", "var_95": "VaR 95%", "var_99": "VaR 99%", "var_99.9": "VaR 99.9%"}
_LOSS_MEASURES |= {"es_99.9": "ES 99.9%"}
_WRONG_LOSSES = (
    "It does not follow from the paper's own correlations: an exact convolution and a simulation "
    "agree on the computed figure. About twice those correlations would give the printed one."
)
_WRONG_PAIRS = (
    "Between two ratings it does not follow from the paper's own PDs and its Table 4, though "
    "within a rating it does."
)


def economic_capital() -> Findings:
    """The cases and errata for correlations by rating and for portfolio losses."""
    tables = portfolio(load_example("rated-loans"))
    ratings = tables["asset_correlation"].dropna(subset="rho")
    for column, (title, printed) in _TABLE_3.items():
        for rating, text, ours in zip(
            ratings["rating"], printed.split(), ratings[column], strict=True
        ):
            yield _MATT.digits(f"Table 3: {title}, {rating}", text, ours)
    for row in matt.published_figures().to_dict("records"):
        table = row["table"]
        compared = f"{table}, {row['figure']}", row["printed"], row["computed"]
        if row["remark"] == "Erratum":
            yield _MATT.erratum(*compared, _WRONG_LOSSES if "Table 5" in table else _WRONG_PAIRS)
        elif "Table 5" in table:
            yield _MATT.relative(*compared, 0.01, "it was printed from 20,000 draws")
        elif "correlation" in table:
            yield _MATT.within(*compared, 1e-4, "one in its last digit")
        else:
            yield _MATT.relative(*compared, 0.05, "it is printed to two digits")
    shares = tables["portfolio_summary"].set_index(["dependence", "measure"])["share"].to_dict()
    for dependence, figures in _EXACT_LOSSES.items():
        for (measure, title), text in zip(_LOSS_MEASURES.items(), figures.split(), strict=True):
            title = f"Loss, % of exposure: {title}, {dependence}"
            yield _SCRIPT.digits(title, text, 100 * shares[dependence, measure])
    pair = tables["rating_matrices"].query("rating == 'B' and other_rating == 'CCC'").iloc[0]
    yield _SCRIPT.digits("Joint default, B with CCC", "0.013757", pair["joint_default"])
    yield _SCRIPT.digits("Default correlation, B with CCC", "0.04378", pair["default_correlation"])


# The mean, the standard deviation, three VaRs and three expected shortfalls.
_VINES = {
    "independent": "0.013598 0.01851 .04715 .08838 .1685 .07375 .12261 .2153",
    "gumbel-independence-frank": "0.021234 0.03525 .08783 .16914 .3118 .13955 .23041 .3885",
    "frank-gaussian-frank": "0.021236 0.03388 .08622 .16049 .2915 .13356 .21666 .3626",
}


def vines() -> Findings:
    """The cases that compare each vine's loss measures with those from pyvinecopulib."""
    for name, figures in _VINES.items():
        pairs = rooted("pd", PRESETS.get(name, (Pair(), Pair(), Pair())))
        summary = results.summary(open_study(_bare().edit("vine", samples=1_000_000, **pairs)))
        rows = summary[summary["dependence"] == "vine"].to_dict("records")
        for text, row in zip(figures.split(), rows, strict=True):
            # The cap keeps a noisy estimate from passing on the strength of its own noise.
            error = np.minimum(row["value_se"], 0.005 * float(text))
            title, tolerance = (
                f"{name}: {measure_name(row['measure'])}",
                3.5 * error + half_digit(text),
            )
            rule = "3.5 standard errors, and its last digit"
            yield _PYVINECOPULIB.within(title, float(text), row["value"], tolerance, rule)


# θ: the FtD spread and the ratios at 0 and 1.2 under II; the spread and the ratios at 0 under I.
BASKET = {
    0.02: (
        1140.778,
        ".99431 .99335 .99383 1.03345 1.03279 1.03312",
        1050.228,
        ".99390 .99288 .99339",
    ),
    2: (895.606, ".68475 .62413 .65426 .83715 .78937 .81259", 821.072, ".67157 .60750 .63928"),
    8: (640.360, ".48775 .35699 .42010 .66284 .51588 .58137", 585.108, ".48207 .33756 .40627"),
}
_CDS_SPREADS = (432.856, 307.627, 370.084)
_DISTRESSED = ((0.183, "0.26864"), (0.030, "0.12193"), (0.034, "0.13284"), (0.190, "0.27345"))


def _ten_names() -> Findings:
    """Five years, quarterly, at 5%. It pays accrued premium: half a period's on average."""
    names = [{"name": f"N{number}", "intensity": 0.01, "recovery": 0.4} for number in range(10)]
    terms = {"maturity_years": 5, "payments_per_year": 4, "rate": 0.05}
    market = open_basket(_bare().edit(basket=names, ftd=terms)).market()
    for rho, printed, separate in ((0.0, 603, 603.75), (0.3, 440, 441.13), (0.6, 293, 293.80)):
        protection, annuity = first_default_legs(market, rho, None)
        spread = 1e4 * protection / (annuity + protection / 0.6 / 8)
        title = f"FtD spread of ten names, bp: Gaussian copula, ρ = {rho:g}"
        yield _HULL_WHITE.relative(title, printed, spread, 0.005, "QuantLib's own test allows 1.5%")
        yield _SCRIPT.within(title, separate, spread, 0.1)


def baskets() -> Findings:
    """The cases and errata for the first-to-default basket's spreads and hedge ratios."""
    for theta, (spread, rolled, deferred, kept) in BASKET.items():
        setup = open_basket(load_example("ftd-hedge").edit("ftd", theta=theta))
        spreads, hedge = prices.spreads(setup), prices.hedge(setup)
        references = zip(spreads.to_dict("records"), (*_CDS_SPREADS, spread), strict=True)
        for row, reference in references:
            title = f"θ = {theta}: spread of {row['name']}, bp"
            yield _SCRIPT.within(title, reference, row["spread_bp"], 1e-3)
        title = f"θ = {theta}: FtD spread with the loss paid at maturity, bp"
        yield _SCRIPT.within(title, deferred, spreads["deferred_spread_bp"].iloc[-1], 1e-3)
        for strategy, times, figures in (("II", (0, 1.2), rolled), ("I", (0,), kept)):
            rows = hedge[(hedge["strategy"] == strategy) & hedge["time"].isin(times)]
            rows = rows.sort_values("time", kind="stable")
            for row, text in zip(rows.to_dict("records"), figures.split(), strict=True):
                title = (
                    f"θ = {theta}: ratio of {row['name']} at {row['time']:g}, strategy {strategy}"
                )
                yield _SCRIPT.within(title, float(text), row["ratio"], 1e-5)
        if theta == min(BASKET):
            today = hedge[(hedge["strategy"] == "II") & (hedge["time"] == 0)]["ratio"].mean()
            reason = "It is read off a plot. As θ goes to 0, today's ratios go to 1."
            yield _THESIS.erratum(f"Today's hedge ratio at θ = {theta}", 0.95, today, reason)

    bumped = prices.bump(open_basket(load_example("ftd-hedge")).only("II"))
    change = 100 * bumped.loc[bumped["time"] >= 1.5, "ratio_change"].mean()
    reason = "Less dependence raises the ratios. Its text has them fall by 1.5% to 2%."
    yield _THESIS.erratum("Figure 5.9: change in the ratios at θ = 7.92, %", -1.5, change, reason)
    yield from _ten_names()

    spreads = prices.spreads(open_basket(load_example("ftd-contagion")))
    reason = "The spreads contradict the intensities printed with them: 0.74, 0.37 and 0.40."
    for row, (printed, text) in zip(spreads.to_dict("records"), _DISTRESSED, strict=True):
        title, ours = f"Section 5.2: spread of {row['name']}, a half-year", row["spread_bp"] / 2e4
        yield _SCRIPT.digits(title, text, ours)
        yield _THESIS.erratum(title, printed, ours, reason)
