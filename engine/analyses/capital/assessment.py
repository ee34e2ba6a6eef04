"""One book under all the rules. Each figure is computed when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.cem import cem
from engine.analyses.capital.charges import Charge, Hedge, hedges_in_use
from engine.analyses.capital.counterparties import Obligor, obligors
from engine.analyses.capital.cva_advanced import advanced_charge
from engine.analyses.capital.cva_formulas import FORMULAS, Covered, formula_charge
from engine.analyses.capital.default_risk import DefaultRisk, default_risk
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.imm import imm
from engine.analyses.capital.regimes import Regime
from engine.analyses.capital.regulatory_netting_sets import (
    RegulatoryNettingSets,
    is_cleared,
    terms_in_use,
)
from engine.analyses.capital.regulatory_trades import RegulatoryTrades, open_ledger
from engine.analyses.capital.sa_ccr import sa_ccr
from engine.analyses.capital.sa_cva import sa_cva
from engine.analyses.capital.simulation import CURRENT, STRESSED, Simulation
from engine.analyses.capital.standardised_method import standardised_method
from engine.runtime.sampling import standard_error
from engine.scenario import Scenario
from engine.scenario.capital.rows import CvaHedge
from engine.scenario.capital.settings import Capital
from engine.scenario.faults import refusal
from engine.scenario.parties import NettingSet
from engine.scenario.scenario import require_readable

T = TypeVar("T")
_METHODS = {"cem": cem, "sm": standardised_method, "sa-ccr": sa_ccr}


@dataclass(frozen=True)
class Assessment:
    """`terms` and `hedge_rows` stand in for the scenario's, so that `replace` asks "what if"."""

    scenario: Scenario
    settings: Capital
    ledger: RegulatoryTrades
    obligors: dict[str, Obligor]
    terms: tuple[NettingSet, ...]
    hedge_rows: tuple[CvaHedge, ...]
    exposures_known: dict[Any, Any] = field(default_factory=dict)
    """Shared by assessments with the same terms."""
    _known: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, scenario: Scenario) -> "Assessment":
        require_readable(scenario, "capital", "positions")
        if not (scenario.trades or scenario.positions):
            remedy = "Add a trades table to simulate, or a positions table of values and notionals."
            raise refusal("positions", "has no rows, and there are no trades", remedy)
        settings, ledger = scenario.capital or Capital(), open_ledger(scenario)
        terms = terms_in_use(scenario, ledger)
        parties = obligors(scenario, (each.counterparty for each in terms), settings)
        return cls(scenario, settings, ledger, parties, terms, scenario.cva_hedges)

    @property
    def units(self) -> RegulatoryNettingSets:
        return _once(
            self.exposures_known,
            RegulatoryNettingSets,
            lambda: RegulatoryNettingSets.of(self.ledger, self.terms),
        )

    @cached_property
    def simulation(self) -> Simulation:
        return Simulation(self.scenario, self.units, self.settings)

    @cached_property
    def covered(self) -> dict[str, Obligor]:
        """The counterparties that bear a CVA charge."""
        names = (each.counterparty for each in self.terms if not is_cleared(each))
        return {name: self.obligors[name] for name in names}

    @cached_property
    def hedges(self) -> list[Hedge]:
        return hedges_in_use(self.hedge_rows, self.covered)

    def exposures(self, method: str, calibration: str = CURRENT) -> Exposures:
        def compute() -> Exposures:
            return (
                imm(self.simulation, calibration)
                if method == "imm"
                else _METHODS[method](self.units)
            )

        return _once(self.exposures_known, (method, calibration), compute)

    def _default_risk(self, regime: Regime, calibration: str) -> DefaultRisk:
        exposures = self.exposures(regime.ead_method(self.settings.older_method), calibration)
        return _once(
            self._known,
            (regime, calibration),
            lambda: default_risk(self.terms, self.obligors, exposures, regime, self.settings),
        )

    def calibration(self, regime: Regime) -> str:
        """Basel III's IMM takes whichever gives the whole book more capital (CRE53.7).

        Where IRB lacks an input, the larger EAD is shown.
        """
        if not (regime.simulated and regime.basel_3):
            return CURRENT
        current, stressed = (self._default_risk(regime, each) for each in (CURRENT, STRESSED))
        column = "ead" if np.isnan(current.capital) else "capital"
        return (
            CURRENT if current.columns[column].sum() >= stressed.columns[column].sum() else STRESSED
        )

    def default_risk(self, regime: Regime) -> DefaultRisk:
        return self._default_risk(regime, self.calibration(regime))

    def covered_exposure(self, method: str, calibration: str = CURRENT) -> Covered:
        return Covered.of(self.terms, self.covered, self.exposures(method, calibration))

    def charge(self, method: str, ead_method: str) -> Charge:
        """On IMM's EAD, a formula takes the calibration of its generation's default capital."""

        def compute() -> Charge:
            if method in FORMULAS:
                generation = "basel-3" if method == "standardised-2011" else "final"
                regime = Regime(generation, "imm" if ead_method == "imm" else "irb")
                covered = self.covered_exposure(ead_method, self.calibration(regime))
                return formula_charge(method, covered, self.hedges)
            if not (method and self.covered):
                return Charge(0.0)
            if method == "sa-cva":
                return sa_cva(self.simulation, self.covered, self.hedges)
            return advanced_charge(self.simulation, self.hedges)

        return _once(self._known, (method, ead_method), compute)

    def stack(self, regime: Regime) -> dict[str, Any]:
        """A row of the `capital` table."""
        method, calibration = (
            regime.ead_method(self.settings.older_method),
            self.calibration(regime),
        )
        exposures, default = self.exposures(method, calibration), self.default_risk(regime)
        charge = self.charge(regime.cva_method, method)
        capital = default.capital + charge.capital
        reasons = [default.reason, "" if charge.reason in default.reason else charge.reason]
        floor = top_up = np.nan
        if regime.final and regime.approach != "standardised":
            standardised = self.default_risk(Regime(regime.generation, "standardised"))
            floor = self.settings.output_floor * (standardised.capital + charge.capital)
            top_up = float(np.maximum(floor - capital, 0.0))
            reasons += [f"The output floor is unknown. {standardised.reason}"] * bool(
                standardised.reason
            )
        return {
            "regime": regime.name,
            "ead_method": method,
            "calibration": calibration * regime.simulated,
            "cva_method": regime.cva_method,
            "ead": exposures.ead.sum(),
            "ead_se": float(standard_error(exposures.noise.sum(axis=0))),
            "default_capital": default.capital,
            "default_capital_se": float(standard_error(default.noise)),
            "cva_capital": charge.capital,
            "cva_capital_se": float(standard_error(charge.noise)),
            "capital": capital,
            "capital_se": float(standard_error(default.noise + charge.noise)),
            "rwa": capital / rules.CAPITAL_RATIO,
            "rwa_se": float(standard_error(default.noise + charge.noise)) / rules.CAPITAL_RATIO,
            "floor_capital": floor,
            "floor_top_up": top_up,
            "reason": " ".join(dict.fromkeys(filter(None, reasons))),
        }


def _once(known: dict[Any, Any], key: Any, compute: Callable[[], T]) -> T:
    if key not in known:
        known[key] = compute()
    found: T = known[key]
    return found
