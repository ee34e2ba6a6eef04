"""What the portfolio takes from the capital analysis: the IRB formula, and counterparties' EADs."""

import math
from collections import defaultdict

import numpy as np

from engine.analyses.capital import default_risk, parameters
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import Regime
from engine.runtime.arrays import FloatArray
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import shorten

PD_FLOOR: float = parameters.PD_FLOORS["final"]


def irb_correlation(pds: FloatArray) -> FloatArray:
    """The IRB asset correlation of a corporate with each PD, after the PD floor."""
    return default_risk.asset_correlation(np.maximum(pds, PD_FLOOR))


def irb_capital(pds: FloatArray, lgds: FloatArray, maturity: float) -> FloatArray:
    """K of a corporate under the final rules, for each unit of EAD."""
    floored = np.maximum(pds, PD_FLOOR)
    unexpected = default_risk.unexpected_loss(floored, lgds, irb_correlation(pds))
    return unexpected * default_risk.maturity_adjustment(floored, maturity)


def counterparty_eads(scenario: Scenario, method: str) -> dict[str, float]:
    """Each one's netting sets added up. Raises `InputError` if one of those has no EAD."""
    assessment = Assessment.of(scenario)
    calibration = assessment.calibration(Regime("final", "imm" if method == "imm" else "irb"))
    exposures = assessment.exposures(method, calibration)
    eads: dict[str, float] = defaultdict(float)
    faults = []
    for terms, ead, reason in zip(assessment.terms, exposures.ead, exposures.reasons, strict=True):
        eads[terms.counterparty] += float(ead)
        if math.isnan(ead):
            problem = f"{shorten(terms.netting_set)} has no {method.upper()} EAD"
            remedy = f"{reason} Mend that, or choose another portfolio.ead_method."
            faults.append(Fault(file="netting_sets", problem=problem, remedy=remedy))
    if faults:
        raise InputError(faults)
    return dict(eads)
