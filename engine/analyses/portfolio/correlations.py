"""Asset and default correlations, by rating and by obligor."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.portfolio.loan_book import (
    LoanBook,
    freedom_of,
    rating_correlations,
    scaled,
)
from engine.analyses.portfolio.regulatory import irb_correlation
from engine.analyses.tables import typed_table
from engine.models.copulas import bivariate_normal_cdf
from engine.models.one_factor import joint_default
from engine.runtime.arrays import FloatArray
from engine.scenario.portfolio import Portfolio, Rating

_MATRICES = "asset_correlation covariance joint_default default_correlation"


def _default_variance(pds: FloatArray) -> FloatArray:
    """The variance of a default, or NaN if it has none."""
    return np.where((pds > 0) & (pds < 1), pds * (1 - pds), np.nan)


def smile_table(ratings: tuple[Rating, ...]) -> pd.DataFrame:
    """Each rating's PD, with the asset and default correlations that its volatility implies.

    The IRB formula's asset correlation stands beside them.
    """
    pds, volatilities = np.array([(row.pd, row.pd_volatility) for row in ratings]).T
    part = {
        "rating": [row.rating for row in ratings],
        "pd": pds,
        "pd_volatility": volatilities,
        "rho": np.array(rating_correlations(ratings)),
        "default_correlation": volatilities**2 / _default_variance(pds),
        "irb_rho": irb_correlation(pds),
    }
    return typed_table("rating", "pd pd_volatility rho default_correlation irb_rho", [part])


def relations_table(ratings: tuple[Rating, ...]) -> pd.DataFrame:
    """At each rating's PD: the default rate's volatility and the default correlation that go with
    each asset correlation `rho`, under the Gaussian copula.
    """
    rhos, parts = np.linspace(0, 0.6, 61), []
    for row in (row for row in ratings if 0 < row.pd < 1):
        threshold = NormalDist().inv_cdf(row.pd)
        both = bivariate_normal_cdf(threshold, threshold, rhos)
        variance = np.maximum(both - row.pd**2, 0.0)
        parts.append(
            {
                "rating": row.rating,
                "rho": rhos,
                "pd_volatility": np.sqrt(variance),
                "default_correlation": variance / (row.pd * (1 - row.pd)),
            }
        )
    return typed_table("rating", "rho pd_volatility default_correlation", parts)


def _matrices(pds: FloatArray, rhos: FloatArray, freedom: float | None) -> dict[str, FloatArray]:
    """Between two distinct obligors, also on the diagonal.

    The covariance is Matt and Andrade's: ρ_ij σ_i σ_j, or σ² within a class, where σ is the
    volatility of the default rate.
    """
    classes, at = np.unique(pds + 1j * rhos, return_inverse=True)
    joint = joint_default(classes.real, classes.imag, freedom)[np.ix_(at, at)]
    excess, variances = joint - np.outer(pds, pds), _default_variance(pds)
    between = np.sqrt(np.outer(rhos, rhos))
    volatilities = np.outer(*[np.sqrt(np.diag(excess))] * 2)
    return {
        "asset_correlation": np.where(np.isnan(np.outer(variances, variances)), np.nan, between),
        "covariance": volatilities * np.where(at[:, None] == at, 1.0, between),
        "joint_default": joint,
        "default_correlation": excess / np.sqrt(np.outer(variances, variances)),
    }


def _long(key: str, names: list[str], matrices: dict[str, FloatArray]) -> dict[str, Any]:
    pairs = {key: [name for name in names for _ in names], f"other_{key}": names * len(names)}
    return pairs | {name: matrix.ravel() for name, matrix in matrices.items()}


def rating_matrices(ratings: tuple[Rating, ...], settings: Portfolio) -> pd.DataFrame:
    """The asset and default correlations, covariance and joint PD of each pair of ratings."""
    rhos = scaled(np.array(rating_correlations(ratings)), settings)
    matrices = _matrices(np.array([row.pd for row in ratings]), rhos, freedom_of(settings))
    part = _long("rating", [row.rating for row in ratings], matrices)
    return typed_table("rating other_rating", _MATRICES, [part])


def obligor_matrices(book: LoanBook | None, count: int, weights: FloatArray) -> pd.DataFrame:
    """For the `count` obligors of greatest weight. The diagonal is an obligor with itself."""
    parts = []
    if book:
        chosen, loans = np.argsort(-weights, kind="stable")[:count], book.loans
        pds = loans.pds[chosen]
        matrices = _matrices(pds, loans.rhos[chosen], loans.freedom)
        np.fill_diagonal(matrices["asset_correlation"], 1.0)
        np.fill_diagonal(matrices["joint_default"], pds)
        with_itself = np.where(np.isnan(_default_variance(pds)), np.nan, 1.0)
        np.fill_diagonal(matrices["default_correlation"], with_itself)
        parts.append(_long("name", [book.names[at] for at in chosen], matrices))
    return typed_table("name other_name", _MATRICES, parts)
