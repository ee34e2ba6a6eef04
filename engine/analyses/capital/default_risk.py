"""Capital for a counterparty's default: standardised risk weights, and the IRB formula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.counterparties import Obligor
from engine.analyses.capital.default_funds import FundCharge, fund_charge
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.margin import is_cleared
from engine.analyses.capital.notes import summary
from engine.analyses.capital.regimes import Regime
from engine.analyses.capital.regulatory_netting_sets import ratio
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.scenario.capital.rows import DefaultFund
from engine.scenario.capital.settings import Capital
from engine.scenario.capital.vocabulary import UNRATED
from engine.scenario.parties import NettingSet

CCP, NON_QUALIFYING_CCP = "ccp", "non_qualifying_ccp"
"""The exposure classes of netting sets at a central counterparty."""
_IRB_COLUMNS = ("pd", "lgd", "correlation", "maturity", "maturity_adjustment", "k")


def asset_correlation(
    pd: Floats, sales: Floats = np.nan, large_financial: Any = False
) -> FloatArray:
    """R of the IRB formula. `sales` are an SME's, in EUR million, and NaN for any other firm."""
    terms, sme = rules.IRB_CORRELATION, rules.SME
    weight = np.expm1(-terms["decay"] * pd) / np.expm1(-terms["decay"])
    plain = terms["least"] * weight + terms["most"] * (1 - weight)
    low, high = sme["least sales"], sme["most sales"]
    cut = np.nan_to_num(sme["correlation cut"] * (high - np.clip(sales, low, high)) / (high - low))
    return np.asarray((plain - cut) * np.where(large_financial, rules.FINANCIAL_CORRELATION, 1))


def maturity_adjustment(pd: Floats, maturity: Floats) -> FloatArray:
    """IRB's factor on K, which is 1 at a maturity of one year.

    The formula has a pole near a PD of 0.0003%, which a sovereign can reach, so b has a least PD.
    Under a year and at such PDs it would also turn negative, so it is at least 0.
    """
    slope, usual = rules.IRB_MATURITY_SLOPE, rules.IRB_MATURITY["foundation"]
    b = (
        slope["constant"] - slope["on ln PD"] * np.log(np.maximum(pd, rules.IRB_LEAST_SLOPE_PD))
    ) ** 2
    return np.asarray(np.maximum(1 + (maturity - usual) * b, 0) / (1 + (1 - usual) * b))


def unexpected_loss(pd: Floats, lgd: Floats, correlation: Floats) -> FloatArray:
    """The IRB capital requirement K for each unit of EAD, before the maturity adjustment."""
    from scipy.special import ndtr, ndtri

    shock = np.sqrt(correlation) * ndtri(rules.IRB_CONFIDENCE)
    return np.asarray(
        lgd * np.maximum(ndtr((ndtri(pd) + shock) / np.sqrt(1 - correlation)) - pd, 0)
    )


def standardised_weight(party: Obligor, regime: Regime) -> tuple[float, str]:
    """The risk weight and "", or NaN and the reason why there is none."""
    if party.row.local_risk_weight is not None and regime.rulebook.jurisdiction != "basel":
        return party.row.local_risk_weight, ""
    if not party.grade:
        return np.nan, party.unread_rating
    table = rules.FINAL_WEIGHTS if regime.final else rules.BASEL_2_WEIGHTS
    weights, case = table.get(party.basel_class, table["corporate"]), party.grade
    if regime.final and case == UNRATED and party.basel_class == "bank":
        if not party.row.bank_grade:
            return np.nan, "The final rules need an unrated bank's bank_grade."
        case = f"grade {party.row.bank_grade}"
    elif regime.final and case == UNRATED and _sme_sales(party) is not None:
        case = "unrated SME"
    return weights[case], ""


def _sme_sales(party: Obligor) -> float | None:
    return party.row.sme_sales if party.basel_class == "corporate" else None


def _lgd(party: Obligor, regime: Regime) -> float:
    if party.row.lgd is not None:
        return party.row.lgd
    lower = regime.final and party.basel_class == "corporate"
    return rules.FOUNDATION_LGD["final corporate" if lower else "senior"]


def irb_terms(
    parties: Sequence[Obligor],
    owing: IntArray,
    exposures: tuple[FloatArray, FloatArray, FloatArray],
    regime: Regime,
    settings: Capital,
    may_cap: Any,
) -> dict[str, FloatArray]:
    """K and its terms for some exposures: their `ead`, `irb_maturity` and `full_loss`. `owing` has
    the place in `parties` of each one's counterparty.

    K is linear in LGD, so the part of an EAD whose LGD is 100% raises it by its share.
    """
    ead, maturity, full_loss = exposures
    floor = rules.PD_FLOORS["final" if regime.final else "basel-2"]
    floors = [0.0 if party.basel_class == "sovereign" else floor for party in parties]
    pd = np.maximum(np.array([party.pd for party in parties], float), floors)
    lgd = np.array([_lgd(party, regime) for party in parties])[owing]
    lgd += (1 - lgd) * np.nan_to_num(ratio(full_loss, ead, 0.0))
    large = [regime.basel_3 and p.financial and p.row.large_financial is not False for p in parties]
    correlation = asset_correlation(pd, np.array(list(map(_sme_sales, parties)), float), large)
    pd, correlation = pd[owing], correlation[owing]
    if settings.foundation_maturity:
        maturity = np.full(len(owing), rules.IRB_MATURITY["foundation"])
    adjustment = maturity_adjustment(pd, maturity)
    if regime.final and settings.cap_maturity_adjustment:
        adjustment = np.where(may_cap, np.minimum(adjustment, 1.0), adjustment)
    k = unexpected_loss(pd, lgd, correlation) * adjustment
    return dict(zip(_IRB_COLUMNS, (pd, lgd, correlation, maturity, adjustment, k), strict=True))


def irb_weight(k: FloatArray, regime: Regime) -> FloatArray:
    """The risk weight that IRB's capital requirement K stands for."""
    return k / rules.CAPITAL_RATIO * (1 if regime.final else rules.IRB_SCALING)


def _written_down(parties: Sequence[Obligor], ead: FloatArray) -> FloatArray:
    """A counterparty's incurred CVA, shared among its netting sets by their EADs (CRE51.12)."""
    incurred = np.array([party.row.incurred_cva or 0.0 for party in parties])
    codes = pd.Index([party.name for party in parties]).factorize()[0]
    share = np.minimum(ratio(incurred, np.bincount(codes, ead)[codes].astype(float), 0.0), 1.0)
    return np.where(incurred > 0, share * ead, 0.0)


@dataclass(frozen=True)
class DefaultRisk:
    """The capital for counterparties' default under one regime.

    `columns` are those of the default_capital table, and run over netting sets. `noise` is each
    batch's departure from the total.
    """

    columns: dict[str, Any]
    noise: FloatArray
    funds: tuple[FundCharge, ...] = ()

    @property
    def fund_capital(self) -> float:
        """The total capital for contributions to central counterparties' default funds."""
        return sum((fund.capital for fund in self.funds), 0.0)

    @property
    def capital(self) -> float:
        """The capital for all the netting sets and default funds."""
        return float(self.columns["capital"].sum()) + self.fund_capital

    @cached_property
    def reason(self) -> str:
        """A summary of the reasons why any netting set or default fund has no figure."""
        return summary(
            [*self.columns["netting_set"], *(fund.counterparty for fund in self.funds)],
            [*self.columns["reason"], *(fund.reason for fund in self.funds)],
        )

    def with_funds(
        self, funds: Sequence[DefaultFund], obligors: Mapping[str, Obligor], regime: Regime
    ) -> "DefaultRisk":
        """This result with the charges on default funds added. Basel II has none."""
        columns, charges = self.columns, []
        for fund in funds if regime.basel_3 else ():
            own = np.array(columns["counterparty"]) == fund.counterparty
            classes, party = np.array(columns["basel_class"]), obligors.get(fund.counterparty)
            cleared = own & (classes == CCP)
            weight = standardised_weight(party, regime)[0] if party else 0.0
            bilateral = rules.CAPITAL_RATIO * weight * float(columns["ead"][cleared].sum())
            qualifying = NON_QUALIFYING_CCP not in classes[own]
            trade_capital = float(columns["capital"][cleared].sum())
            charges.append(fund_charge(fund, qualifying, trade_capital, bilateral))
        return replace(self, funds=tuple(charges))


def default_risk(
    terms: Sequence[NettingSet],
    obligors: Mapping[str, Obligor],
    exposures: Exposures,
    regime: Regime,
    settings: Capital,
    may_cap: Any,
) -> DefaultRisk:
    """Each netting set's risk weight, RWA and capital for default, under one regime.

    `may_cap` marks the netting sets whose maturity adjustment the bank may cap at 1.

    Trades with a CCP that does not qualify take its standardised weight in every approach.
    """
    parties = [obligors[each.counterparty] for each in terms]
    cleared = np.array(list(map(is_cleared, terms)))
    unqualified = np.array([each.clearing_role == "non_qualifying" for each in terms])
    by_table = unqualified | (regime.approach == "standardised")
    weight = np.full(len(terms), np.nan)
    irb = dict.fromkeys(_IRB_COLUMNS, np.full(len(terms), np.nan))
    lacking = ["IRB needs the counterparty's pd." if p.pd is None else "" for p in parties]
    if regime.approach != "standardised":
        amounts = exposures.ead, exposures.irb_maturity, exposures.full_loss
        irb = irb_terms(parties, np.arange(len(terms)), amounts, regime, settings, may_cap)
        weight = irb_weight(irb["k"], regime)
    for at in np.flatnonzero(by_table):
        weight[at], lacking[at] = standardised_weight(parties[at], regime)
    at_ccp = [rules.CCP_WEIGHTS.get(each.clearing_role, np.nan) for each in terms]
    weight = np.where(cleared, at_ccp if regime.basel_3 else rules.BASEL_2_CCP_WEIGHT, weight)
    deducted = _written_down(parties, exposures.ead) if regime.basel_3 else np.zeros(len(terms))
    rwa = weight * (exposures.ead - deducted)
    shared = "Its incurred_cva is shared with a netting set that has no EAD."
    columns = {
        "netting_set": [each.netting_set for each in terms],
        "counterparty": [party.name for party in parties],
        "basel_class": np.select(
            [cleared, unqualified],
            [CCP, NON_QUALIFYING_CCP],
            np.array([p.basel_class for p in parties]),
        ).tolist(),
        "grade": [party.grade or "" for party in parties],
        "ead": exposures.ead,
        "incurred_cva": deducted,
        **{name: np.where(cleared | by_table, np.nan, values) for name, values in irb.items()},
        "risk_weight": weight,
        "rwa": rwa,
        "capital": rules.CAPITAL_RATIO * rwa,
        "reason": [
            (no_ead or no_weight or shared) if missing else ""
            for no_ead, no_weight, missing in zip(
                exposures.reasons, lacking, np.isnan(rwa), strict=True
            )
        ],
        "full_loss_ead": exposures.full_loss,
    }
    return DefaultRisk(columns, rules.CAPITAL_RATIO * weight @ exposures.noise)
