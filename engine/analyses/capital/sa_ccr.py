"""The standardised approach for counterparty credit risk (CRE52), for all netting sets at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, ratio
from engine.analyses.capital.supervisory import LEAST_YEARS
from engine.analyses.tables import Tables
from engine.runtime.arrays import FloatArray, IntArray
from engine.scenario.capital.rows import ASSET_CLASSES


def correlation_matrix(keys: Sequence[Any], pairs: Mapping[tuple[Any, Any], float]) -> FloatArray:
    return np.array([[pairs.get((a, b), pairs.get((b, a), 1.0)) for b in keys] for a in keys])


def multiplier(uncovered: FloatArray, add_on: FloatArray) -> FloatArray:
    """`uncovered` is V − C. With no add-on there is nothing to multiply, and it is 1."""
    floor = rules.MULTIPLIER_FLOOR
    exponent = ratio(np.minimum(uncovered, 0), 2 * (1 - floor) * add_on, 0.0)
    return np.asarray(floor + (1 - floor) * np.exp(exponent))


@dataclass(frozen=True)
class _Groups:
    """Each member's group, and each group's first member."""

    of: IntArray
    first: IntArray

    @classmethod
    def by(cls, units: IntArray, codes: IntArray) -> "_Groups":
        keys = units * (codes.max() + 1) + codes
        _, first, of = np.unique(keys, return_index=True, return_inverse=True)
        return cls(of, first)

    def total(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.of, values, len(self.first)).astype(float)


@dataclass(frozen=True)
class _AddOns:
    """From the trades up, under one maturity factor for each trade."""

    effective_notional: FloatArray
    component_notional: FloatArray
    component: FloatArray
    buckets: FloatArray
    systematic: FloatArray
    idiosyncratic: FloatArray
    hedging_set: FloatArray
    unit: FloatArray


class _Tree:
    """Trades, in components (maturity buckets or entities), in hedging sets, in units."""

    def __init__(self, units: RegulatoryNettingSets) -> None:
        self.units, self.terms = units, units.ledger.supervisory
        self.components = _Groups.by(units.of_trade, self.terms["component_code"].to_numpy())
        leaders = self.components.first
        self.sets = _Groups.by(units.of_trade[leaders], self.terms["set_code"].to_numpy()[leaders])
        self.set_leaders = leaders[self.sets.first]
        self.is_rates = (self.terms["asset_class"] == "rates").to_numpy()

    def add_ons(self, maturity_factor: FloatArray) -> _AddOns:
        terms, leaders = self.terms, self.components.first
        effective = (terms["delta"] * terms["adjusted_notional"]).to_numpy() * maturity_factor
        notional = self.components.total(effective)
        component = self.components.total(terms["factor"].to_numpy() * effective)
        rho = terms["correlation"].to_numpy()[leaders]
        systematic = self.sets.total(rho * component)
        idiosyncratic = self.sets.total((1 - rho**2) * component**2)
        bucket = terms["bucket"].to_numpy()[leaders]
        buckets = np.column_stack([self.sets.total(component * (bucket == k)) for k in range(3)])
        correlations = correlation_matrix(rules.BANDS, rules.BUCKET_CORRELATIONS)
        variance = np.where(
            self.is_rates[self.set_leaders],
            np.einsum("si,ij,sj->s", buckets, correlations, buckets),
            systematic**2 + idiosyncratic,
        )
        by_set = np.sqrt(np.maximum(variance, 0))
        by_unit = self.by_unit(by_set)
        return _AddOns(
            effective, notional, component, buckets, systematic, idiosyncratic, by_set, by_unit
        )

    def by_unit(self, by_hedging_set: FloatArray) -> FloatArray:
        units = self.units.of_trade[self.set_leaders]
        return np.bincount(units, by_hedging_set, len(self.units)).astype(float)

    def tables(self, maturity_factor: FloatArray, margined: Any, add_ons: _AddOns) -> Tables:
        units, terms, rows = self.units, self.terms, self.units.ledger.rows
        place = ["asset_class", "hedging_set"]
        sets, components = terms.iloc[self.set_leaders], terms.iloc[self.components.first]
        rates, factor = self.is_rates[self.set_leaders], sets["factor"].to_numpy()
        by_currency = sets["asset_class"].isin(["rates", "fx"]).to_numpy()
        by_set = {
            **{name: sets[name] for name in place},
            **{
                f"bucket_{k + 1}": np.where(rates, add_ons.buckets[:, k] / factor, np.nan)
                for k in range(3)
            },
            "effective_notional": np.where(by_currency, add_ons.hedging_set / factor, np.nan),
            "factor": np.where(by_currency, factor, np.nan),
            "systematic": np.where(by_currency, np.nan, add_ons.systematic),
            "idiosyncratic": np.where(by_currency, np.nan, np.sqrt(add_ons.idiosyncratic)),
            "add_on": add_ons.hedging_set,
        }
        by_component = {
            **{name: components[name] for name in (*place, "component")},
            "effective_notional": add_ons.component_notional,
            "factor": components["factor"],
            "correlation": components["correlation"].mask(by_currency[self.sets.of]),
            "add_on": add_ons.component,
        }
        given = ("notional", "mtm", "direction", "maturity_years", "start_years", "end_years")
        option = ("option", "underlying_price", "strike", "exercise_years")
        by_trade = {
            **{name: terms[name] for name in (*place, "component")},
            **{
                name: rows[name]
                for name in ("trade_id", *given, *option, "attachment", "detachment")
            },
            **{name: terms[name] for name in ("volatility", "shift", "duration")},
            **{name: terms[name] for name in ("adjusted_notional", "delta", "factor")},
            "mpor_days": np.where(margined, units.margin["mpor_days"], np.nan)[units.of_trade],
            "maturity_factor": maturity_factor,
            "effective_notional": add_ons.effective_notional,
        }
        return {
            "sa_ccr_hedging_sets": units.table(units.of_trade[self.set_leaders], by_set),
            "sa_ccr_components": units.table(units.of_trade[self.components.first], by_component),
            "sa_ccr_trades": units.table(units.of_trade, by_trade),
        }


def sa_ccr(units: RegulatoryNettingSets) -> Exposures:
    """A margined set's EAD is capped at its unmargined one. The tables show whichever binds."""
    tree, margin = _Tree(units), units.margin
    uncovered = units.value - margin["collateral"]
    plain_factor = np.sqrt(np.clip(units.ledger.numbers("maturity_years"), LEAST_YEARS, 1))
    margined_factor = rules.MARGINED_SCALE * np.sqrt(margin["mpor_days"] / rules.BUSINESS_DAYS)
    margined_factor = margined_factor[units.of_trade]
    plain_cost = np.maximum(uncovered, 0)
    margined_cost = np.maximum(plain_cost, margin["threshold"] + margin["mta"] - margin["nica"])

    def exposure(cost: FloatArray, maturity_factor: FloatArray) -> FloatArray:
        add_on = tree.add_ons(maturity_factor).unit
        return rules.ALPHA * (cost + multiplier(uncovered, add_on) * add_on)

    plain_ead = exposure(plain_cost, plain_factor)
    margined_ead = np.where(margin["margined"], exposure(margined_cost, margined_factor), np.nan)
    capped = margined_ead > plain_ead
    margined = margin["margined"] & ~capped
    ead = np.where(margined, margined_ead, plain_ead)

    def tables() -> Tables:
        maturity_factor = np.where(margined[units.of_trade], margined_factor, plain_factor)
        add_ons = tree.add_ons(maturity_factor)
        classes = tree.terms["asset_class"].to_numpy()[tree.set_leaders]
        scale = multiplier(uncovered, add_ons.unit)
        by_unit = {
            "treatment": np.select([margined, capped], ["margined", "capped"], "unmargined"),
            "value": units.value,
            "collateral": margin["collateral"],
            "nica": margin["nica"],
            **{
                name: np.where(margin["margined"], margin[name], np.nan)
                for name in ("threshold", "mta", "mpor_days")
            },
            "replacement_cost": np.where(margined, margined_cost, plain_cost),
            **{
                f"add_on_{name}": tree.by_unit(np.where(classes == name, add_ons.hedging_set, 0))
                for name in ASSET_CLASSES
            },
            "add_on": add_ons.unit,
            "multiplier": scale,
            "pfe": scale * add_ons.unit,
            "margined_ead": margined_ead,
            "unmargined_ead": plain_ead,
            "ead": ead,
        }
        below = tree.tables(maturity_factor, margined, add_ons)
        return {"sa_ccr_netting_sets": units.table(slice(None), by_unit)} | below

    lacks = tree.terms["lacks"]
    reasons = lacks.mask(lacks != "", "SA-CCR needs " + lacks[lacks != ""] + ".")
    return Exposures.of(units, ead, units.reasons(reasons), tables)
