"""One book under all the rules. Each figure is computed when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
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
from engine.analyses.capital.margin import is_cleared
from engine.analyses.capital.notes import summary
from engine.analyses.capital.original_exposure import original_exposure
from engine.analyses.capital.regimes import Regime, home_rulebook
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, terms_in_use
from engine.analyses.capital.regulatory_trades import RegulatoryTrades, regulatory_trades
from engine.analyses.capital.rulebooks import BASEL, BASEL_2, Rulebook
from engine.analyses.capital.sa_ccr import sa_ccr
from engine.analyses.capital.sa_cva import sa_cva
from engine.analyses.capital.simulation import CURRENT, STRESSED, Simulation
from engine.analyses.capital.standardised_method import standardised_method
from engine.analyses.capital.wrong_way import with_wrong_way
from engine.runtime.sampling import standard_error
from engine.scenario import Scenario
from engine.scenario.capital.rows import CvaHedge
from engine.scenario.capital.settings import Capital
from engine.scenario.derived import per_scenario
from engine.scenario.faults import refusal
from engine.scenario.parties import NettingSet
from engine.scenario.scenario import require_readable

T = TypeVar("T")
_PLAIN_METHODS = {"cem": cem, "sm": standardised_method, "oem": original_exposure}


@per_scenario
def _classed(
    scenario: Scenario,
) -> tuple[RegulatoryTrades, dict[str, Obligor], tuple[NettingSet, ...]]:
    """The trades, counterparties and agreements, as the rules see them."""
    trades = regulatory_trades(scenario)
    terms = terms_in_use(scenario, trades)
    names = (each.counterparty for each in terms)
    parties = obligors(scenario, names, scenario.capital or Capital())
    listed, quotes = scenario.counterparties, scenario.credit_spreads
    return with_wrong_way(trades, terms, parties, listed, quotes), parties, terms


@dataclass(frozen=True)
class Assessment:
    """A book made ready for the capital rules. It computes each figure once, on demand.

    `terms` and `hedge_rows` stand in for the scenario's, so that `replace` asks "what if".

    `exposures` and `charge` follow `rulebook`. What takes a regime follows that regime's rulebook.
    `exposures_known` is shared by assessments that have the same terms and rulebook.
    """

    scenario: Scenario
    settings: Capital
    trades: RegulatoryTrades
    obligors: dict[str, Obligor]
    terms: tuple[NettingSet, ...]
    hedge_rows: tuple[CvaHedge, ...]
    rulebook: Rulebook = BASEL
    exposures_known: dict[Any, Any] = field(default_factory=dict)
    _known: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, scenario: Scenario) -> "Assessment":
        """A scenario's assessment under Basel's own rules.

        Raises `InputError` if there are no trades or positions.
        """
        require_readable(scenario, "capital", "positions")
        if not (scenario.trades or scenario.positions):
            remedy = "Add a trades table to simulate, or a positions table of values and notionals."
            raise refusal("positions", "has no rows, and there are no trades", remedy)
        return cls(
            scenario, scenario.capital or Capital(), *_classed(scenario), scenario.cva_hedges
        )

    def under(self, rulebook: Rulebook) -> "Assessment":
        """The same book under other rules."""
        if rulebook is BASEL_2 and not self.trades.rows["wrong_way"].any():
            rulebook = BASEL  # They differ in nothing else.
        if rulebook is self.rulebook:
            return self
        shared = self.exposures_known.setdefault(rulebook, {})
        return _once(
            self._known, rulebook, lambda: replace(self, rulebook=rulebook, exposures_known=shared)
        )

    @property
    def netting_sets(self) -> RegulatoryNettingSets:
        """The trades, grouped into regulatory netting sets under this rulebook."""
        return _once(
            self.exposures_known,
            RegulatoryNettingSets,
            lambda: RegulatoryNettingSets.of(self.scenario, self.trades, self.terms, self.rulebook),
        )

    @cached_property
    def simulation(self) -> Simulation:
        """The simulated book, for the methods that need one."""
        return Simulation(self.scenario, self.netting_sets, self.settings)

    @cached_property
    def simulated(self) -> Any:
        """Whether each of `terms` can be simulated."""
        return np.array([not reason for reason in self.simulation.reasons])

    @cached_property
    def charged(self) -> Any:
        """Whether each of `terms` bears a CVA charge (MAR50.5, CRR 382)."""
        rulebook = self.rulebook
        return np.array(
            [
                not is_cleared(each)
                and each.clearing_role not in rulebook.cva_exempt_roles
                and self._status(each) not in rulebook.cva_exempt_statuses
                for each in self.terms
            ]
        )

    def _status(self, terms: NettingSet) -> str | None:
        return self.obligors[terms.counterparty].row.regulatory_status

    def _parties(self, marked: Any) -> dict[str, Obligor]:
        names = (self.terms[at].counterparty for at in np.flatnonzero(marked))
        return {name: self.obligors[name] for name in names}

    @cached_property
    def covered(self) -> dict[str, Obligor]:
        """The counterparties that bear a CVA charge."""
        return self._parties(self.charged)

    @cached_property
    def hedges(self) -> list[Hedge]:
        """The CVA hedges that are in use."""
        return hedges_in_use(self.hedge_rows, self.covered)

    def ead_method(self, regime: Regime) -> str:
        """The regime's method for EAD, or the simplified one that the bank has chosen."""
        method, chosen = (
            regime.ead_method(self.settings.older_method),
            self.settings.simplified_method,
        )
        return (
            chosen
            if method == "sa-ccr" and chosen and chosen in regime.rulebook.size_limits
            else method
        )

    def cva_method(self, regime: Regime) -> str:
        """The regime's CVA charge, or the simplified one if the bank has chosen it."""
        chosen = self.settings.simplified_cva and regime.rulebook is home_rulebook(self.settings)
        if chosen and regime.final and not regime.simulated:
            return f"simplified-{regime.approach}"
        return regime.cva_method

    def exposures(self, method: str, calibration: str = CURRENT) -> Exposures:
        """Each netting set's EAD and maturity under one method, such as "sa-ccr" or "imm"."""

        def compute() -> Exposures:
            if method == "imm":
                return imm(self.simulation, calibration)
            sets = self.netting_sets
            if method in _PLAIN_METHODS:
                return _PLAIN_METHODS[method](sets)
            alphas = [self.rulebook.alpha(self._status(each)) for each in self.terms]
            return sa_ccr(sets, sets.from_terms(alphas), method == "simplified-sa-ccr")

        return _once(self.exposures_known, (method, calibration), compute)

    def _unmodelled_method(self, regime: Regime) -> str:
        return self.ead_method(Regime(regime.generation, "irb"))

    def _methods(self, regime: Regime) -> list[str]:
        """Each netting set's. Where IMM serves some, the regime's formula serves the rest."""
        if regime.simulated and self.simulated.any():
            other = self._unmodelled_method(regime)
            return ["imm" if each else other for each in self.simulated]
        return [self.ead_method(regime)] * len(self.terms)

    def _regime_exposures(self, regime: Regime, calibration: str) -> Exposures:
        found = self.exposures(self.ead_method(regime), calibration)
        if regime.simulated and self.simulated.any() and not self.simulated.all():
            return found.where(self.simulated, self.exposures(self._unmodelled_method(regime)))
        return found

    def regime_exposures(self, regime: Regime) -> Exposures:
        """The EADs and maturities on which the regime's capital rests."""
        own = self.under(regime.rulebook)
        return own._regime_exposures(regime, own.calibration(regime))

    def _default_risk(self, regime: Regime, calibration: str) -> DefaultRisk:
        def compute() -> DefaultRisk:
            exposures = self._regime_exposures(regime, calibration)
            may_cap = self.charged & (self.cva_method(regime) == regime.cva_method)  # MAR50.12
            found = default_risk(
                self.terms, self.obligors, exposures, regime, self.settings, may_cap
            )
            found.columns["ead_method"] = self._methods(regime)
            return found.with_funds(self.scenario.default_funds, self.obligors, regime)

        return _once(self._known, (regime, calibration), compute)

    def calibration(self, regime: Regime) -> str:
        """Basel III's IMM takes whichever gives the whole book more capital (CRE53.7).

        Where IRB lacks an input, the larger EAD is shown.
        """
        if not (regime.simulated and regime.basel_3):
            return CURRENT
        own = self.under(regime.rulebook)
        current, stressed = (own._default_risk(regime, each) for each in (CURRENT, STRESSED))
        column = "ead" if np.isnan(current.columns["capital"].sum()) else "capital"
        return (
            CURRENT if current.columns[column].sum() >= stressed.columns[column].sum() else STRESSED
        )

    def default_risk(self, regime: Regime) -> DefaultRisk:
        """The capital for counterparties' default under a regime."""
        own = self.under(regime.rulebook)
        return own._default_risk(regime, own.calibration(regime))

    def covered_exposure(self, regime: Regime) -> Covered:
        """What the regime's EADs give each counterparty in a CVA formula."""
        own = self.under(regime.rulebook)
        return Covered.of(own.terms, own.charged, own.obligors, own.regime_exposures(regime))

    def _simulated_charge(self, method: str, regime: Regime) -> Charge:
        """The netting sets that cannot be simulated are carved out into the regime's formula, with
        the hedges of the counterparties that have no others (MAR50.8).
        """
        names = [each.netting_set for each in self.terms]
        if not self.simulated.any():
            reasons = np.where(self.charged, self.simulation.reasons, "").tolist()
            return Charge.missing(summary(names, reasons))
        inside, outside = self.charged & self.simulated, self.charged & ~self.simulated
        parties = self._parties(inside)
        hedges = hedges_in_use(self.hedge_rows, parties)
        if not parties:
            charge = Charge(0.0)
        elif method == "sa-cva":
            modelled = {names[at] for at in np.flatnonzero(inside)}
            charge = sa_cva(self.simulation, modelled, parties, hedges)
        else:
            charge = advanced_charge(self.simulation, hedges)
        if not outside.any():
            return charge.with_carve_out(Charge(0.0))
        exposures = self.exposures(self._unmodelled_method(regime))
        taken = {hedge.row.hedge_id for hedge in hedges}
        return charge.with_carve_out(
            formula_charge(
                Regime(regime.generation, "irb").cva_method,
                Covered.of(self.terms, outside, self.obligors, exposures),
                [hedge for hedge in self.hedges if hedge.row.hedge_id not in taken],
                self.rulebook,
            )
        )

    def _simplified_charge(self, regime: Regime) -> Charge:
        """The default capital of the netting sets that bear a CVA charge (MAR50.9, CRR 385)."""
        columns = self.default_risk(regime).columns
        reason = summary(columns["netting_set"], np.where(self.charged, columns["reason"], ""))
        return Charge(float(columns["capital"][self.charged].sum()), reason=reason)

    def charge(self, method: str, ead_method: str) -> Charge:
        """The CVA capital charge under one method, on the EADs of `ead_method`.

        On IMM's EAD, a formula takes the calibration of its generation's default capital.
        """

        def compute() -> Charge:
            generation = "basel-3" if method.endswith("2011") else self.rulebook.generation
            regime = Regime(generation, "imm" if ead_method == "imm" else "irb")
            if method in FORMULAS:
                covered = self.covered_exposure(regime)
                return formula_charge(method, covered, self.hedges, self.rulebook)
            if not (method and self.covered):
                return Charge(0.0)
            if method.startswith("simplified-"):
                return self._simplified_charge(Regime(generation, method.partition("-")[2]))
            return self._simulated_charge(method, regime)

        return _once(self._known, (method, ead_method), compute)

    def stack(self, regime: Regime) -> dict[str, Any]:
        """A row of the `capital` table."""
        method, cva_method = self.ead_method(regime), self.cva_method(regime)
        own, default = self.under(regime.rulebook), self.default_risk(regime)
        calibration, charge = own.calibration(regime), own.charge(cva_method, method)
        exposures = own._regime_exposures(regime, calibration)
        capital = default.capital + charge.capital
        reasons = [default.reason, "" if charge.reason in default.reason else charge.reason]
        floor = top_up = np.nan
        if regime.final and regime.approach != "standardised":
            base = Regime(regime.generation, "standardised")
            standardised = self.default_risk(base)
            unmodelled = cva_method.startswith("simplified-")
            cva = own.charge(self.cva_method(base), method) if unmodelled else charge
            floor = self.settings.output_floor * (standardised.capital + cva.capital)
            top_up = float(np.maximum(floor - capital, 0.0))
            if standardised.reason:
                reasons.append(f"The output floor is unknown. {standardised.reason}")
        modelled = np.array(default.columns["ead_method"]) == "imm"
        return {
            "regime": regime.name,
            "ead_method": method,
            "calibration": calibration if regime.simulated else "",
            "cva_method": cva_method,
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
            "unmodelled_ead": exposures.ead[~modelled].sum() if regime.simulated else np.nan,
            "default_fund_capital": default.fund_capital,
            "jurisdiction": regime.rulebook.jurisdiction,
        }


def _once(known: dict[Any, Any], key: Any, compute: Callable[[], T]) -> T:
    if key not in known:
        known[key] = compute()
    found: T = known[key]
    return found
