"""The figures of Matt and Andrade (2018), as printed and as computed."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import pandas as pd

from engine.analyses.portfolio.analysis import portfolio
from engine.analyses.portfolio.loan_book import EXAMPLE
from engine.analyses.tables import typed_table
from engine.files.loading import load_example

Row = tuple[str, str, float, float, str]

_RATINGS = ("AA", "A", "BBB", "BB", "B", "CCC")
_MEASURES = {
    "el": "EL",
    "var_95": "VaR 95%",
    "var_99": "VaR 99%",
    "var_99.9": "VaR 99.9%",
    "ec_99.9": "EC 99.9%",
    "es_99.9": "ES 99.9%",
}
_LOSSES = {
    "independent": (4.50, 5.71, 6.14, 6.71, 2.21, 7.03),
    "correlated": (4.52, 11.00, 15.29, 21.29, 16.77, 24.81),
}
# Upper triangles, row by row.
_MATRICES = {
    ("Table 4: asset correlation", "asset_correlation"): (
        ".2145 .1602 .1616 .1854 .1682 .1634 .1196 .1206 .1384 .1256 .1220 .1217 .1396 .1267 "
        ".1230 .1602 .1454 .1412 .1319 .1281 .1244"
    ),
    ("Appendix 1: covariance", "covariance"): (
        "4.9e-7 1.1e-7 2.9e-7 1.3e-6 3.9e-6 1.3e-5 1.0e-6 3.1e-7 1.4e-6 4.1e-6 1.4e-5 6.8e-6 "
        "3.7e-6 1.1e-5 3.8e-5 1.0e-4 4.8e-5 1.7e-4 1.1e-3 5.0e-4 1.4e-2"
    ),
    ("Appendix 2: joint default", "joint_default"): (
        "5.3e-7 8.7e-7 2.5e-6 1.1e-5 4.2e-5 2.2e-4 1.4e-6 4.1e-6 1.8e-5 8.1e-5 5.0e-4 1.0e-5 "
        "4.5e-5 2.0e-4 1.3e-3 1.5e-4 7.0e-4 4.5e-3 2.5e-3 1.8e-2 8.6e-2"
    ),
    ("Appendix 3: default correlation", "default_correlation"): (
        ".0025 .0022 .0036 .0080 .0130 .0264 .0017 .0029 .0068 .0126 .0308 .0038 .0090 .0170 "
        ".0428 .0143 .0270 .0676 .0299 .0886 .0705"
    ),
}


def _rows() -> Iterator[Row]:
    tables = portfolio(load_example(EXAMPLE))
    shares = tables["portfolio_summary"].set_index(["dependence", "measure"])["share"].to_dict()
    for dependence, figures in _LOSSES.items():
        for (measure, title), printed in zip(_MEASURES.items(), figures, strict=True):
            wrong = dependence == "correlated" and measure != "el"
            computed = 100 * shares[dependence, measure]
            remark = "Erratum" if wrong else "Printed from 20,000 draws"
            yield (
                "Table 5: loss, % of exposure",
                f"{title}, {dependence}",
                printed,
                computed,
                remark,
            )
    matrices = tables["rating_matrices"].set_index(["rating", "other_rating"])
    for (table, column), text in _MATRICES.items():
        pairs, values = combinations_with_replacement(_RATINGS, 2), matrices[column].to_dict()
        for (first, second), figure in zip(pairs, text.split(), strict=True):
            remark = "Erratum" if "default" in column and first != second else ""
            yield table, f"{first} with {second}", float(figure), values[first, second], remark


def published_figures() -> pd.DataFrame:
    """A row for each figure of the paper: as printed, as computed here, and any remark."""
    names = "table", "figure", "printed", "computed", "remark"
    parts = (dict(zip(names, row, strict=True)) for row in _rows())
    return typed_table("table figure remark", "printed computed", parts)[list(names)]
