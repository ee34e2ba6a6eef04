"""The standardised approach for counterparty credit risk (CRE52), for all netting sets at once,
and the EU's simplified version of it (CRR 281).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_type_hints

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.collateral import Holding
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, ratio
from engine.analyses.capital.supervisory import LEAST_YEARS
from engine.analyses.tables import Tables
from engine.runtime.arrays import FloatArray, IntArray
from engine.scenario.capital.rows import ASSET_CLASSES


def correlation_matrix(keys: Sequence[Any], pairs: Mapping[tuple[Any, Any], float]) -> FloatArray:
    """The matrix over `keys`, from correlations given once for each pair of different keys."""
    return np.array([[pairs.get((a, b), pairs.get((b, a), 1.0)) for b in keys] for a in keys])


def multiplier(uncovered: FloatArray, add_on: FloatArray) -> FloatArray:
    """SA-CCR's PFE multiplier, which is below 1 where `uncovered`, V − C, is negative.

    With no add-on there is nothing to multiply, and it is 1.
    """
    floor = rules.MULTIPLIER_FLOOR
    exponent = ratio(np.minimum(uncovered, 0), 2 * (1 - floor) * add_on, 0.0)
    return np.asarray(floor + (1 - floor) * np.exp(exponent))


@dataclass(frozen=True)
class _Groups:
    """`of` is each member's group, and `first` each group's first member."""

    of: IntArray
    first: IntArray

    @classmethod
    def by(cls, owners: IntArray, codes: IntArray) -> "_Groups":
        keys = owners * (codes.max() + 1) + codes
        _, first, of = np.unique(keys, return_index=True, return_inverse=True)
        return cls(of, first)

    def total(self, values: Any) -> FloatArray:
        return np.bincount(self.of, values, len(self.first)).astype(float)


class AddOns:
    """Add-ons from the trades up: components (maturity buckets or entities), hedging sets, and
    netting sets, whose add-ons are `total`. `margined` marks the netting sets to treat as margined.

    Their unmargined trades form a sub-netting set with add-ons of its own (CRE52.74).
    """

    def __init__(
        self, sets: RegulatoryNettingSets, margined: Any, simplified: bool = False
    ) -> None:
        self.sets, self.simplified = sets, simplified
        self.terms = terms = sets.trades.supervisory(sets.rulebook, simplified)
        self.apart = margined[sets.of_trade] & sets.trades.rows["outside_csa"].to_numpy()
        self.margined_trades = margined[sets.of_trade] & ~self.apart
        owners = 2 * sets.of_trade + self.apart
        self.components = _Groups.by(owners, terms["component_code"].to_numpy())
        leaders = self.components.first
        self.hedging_sets = _Groups.by(owners[leaders], terms["set_code"].to_numpy()[leaders])
        self.set_leaders = leaders[self.hedging_sets.first]
        self.is_rates = terms["asset_class"].array.take(self.set_leaders) == "rates"

        factor, self.maturity_factor = terms["factor"].to_numpy(), self._maturity_factors()
        effective = terms["delta"].to_numpy() * terms["adjusted_notional"].to_numpy()
        effective *= self.maturity_factor
        cap = np.nan_to_num(terms["digital_payoff"].to_numpy() / factor, nan=np.inf)
        self.effective_notional = np.clip(effective, -cap, cap)
        self.component = self.components.total(factor * self.effective_notional)
        rho, bucket = (terms[name].to_numpy()[leaders] for name in ("correlation", "bucket"))
        total = self.hedging_sets.total
        self.systematic = total(rho * self.component)
        self.idiosyncratic = np.sqrt(total((1 - rho**2) * self.component**2))
        self.buckets = np.column_stack([total(self.component * (bucket == k)) for k in range(3)])
        self.hedging_set = total(np.abs(self.component)) if simplified else self._diversified()
        self.total = self._by_netting_set(self.hedging_set)

    def _maturity_factors(self) -> FloatArray:
        if self.simplified:
            return np.where(self.margined_trades, rules.SIMPLIFIED_MARGINED_FACTOR, 1.0)
        trades, days = self.sets.trades, self.sets.margin.mpor_days[self.sets.of_trade]
        years = np.fmin(trades.numbers("maturity_years"), trades.numbers("value_reset_years"))
        margined = rules.MARGINED_SCALE * np.sqrt(days / rules.BUSINESS_DAYS)
        return np.where(self.margined_trades, margined, np.sqrt(np.clip(years, LEAST_YEARS, 1)))

    def _diversified(self) -> FloatArray:
        correlations = correlation_matrix(rules.BANDS, rules.BUCKET_CORRELATIONS)
        rates = np.einsum("si,ij,sj->s", self.buckets, correlations, self.buckets)
        others = np.hypot(self.systematic, self.idiosyncratic)
        return np.where(self.is_rates, np.sqrt(np.maximum(rates, 0)), others)

    def _by_netting_set(self, by_hedging_set: FloatArray) -> FloatArray:
        owners = self.sets.of_trade[self.set_leaders]
        return np.bincount(owners, by_hedging_set, len(self.sets)).astype(float)

    def by_asset_class(self) -> dict[str, FloatArray]:
        """Each netting set's add-on in each asset class, by the name of its column."""
        classes = self.terms["asset_class"].to_numpy()[self.set_leaders]
        return {
            f"add_on_{name}": self._by_netting_set(np.where(classes == name, self.hedging_set, 0))
            for name in ASSET_CLASSES
        }

    def tables(self) -> Tables:
        """The hedging sets, components and trades, named without the method."""
        sets, rows, place = self.sets, self.sets.trades.rows, ["asset_class", "hedging_set"]
        names = self.terms["hedging_set"]
        terms = self.terms.assign(hedging_set=names.mask(self.apart, names + ", unmargined trades"))
        leaders, components = terms.iloc[self.set_leaders], terms.iloc[self.components.first]
        factor = leaders["factor"].to_numpy()
        by_currency = leaders["asset_class"].isin(["rates", "fx"]).to_numpy()
        uncorrelated = by_currency | self.simplified
        by_hedging_set = {
            **{name: leaders[name] for name in place},
            **{
                f"bucket_{k + 1}": np.where(self.is_rates, self.buckets[:, k] / factor, np.nan)
                for k in range(3)
            },
            "effective_notional": np.where(by_currency, self.hedging_set / factor, np.nan),
            "factor": np.where(by_currency, factor, np.nan),
            "systematic": np.where(uncorrelated, np.nan, self.systematic),
            "idiosyncratic": np.where(uncorrelated, np.nan, self.idiosyncratic),
            "add_on": self.hedging_set,
        }
        by_component = {
            **{name: components[name] for name in (*place, "component")},
            "effective_notional": self.components.total(self.effective_notional),
            "factor": components["factor"],
            "correlation": components["correlation"].mask(uncorrelated[self.hedging_sets.of]),
            "add_on": self.component,
        }
        given = ("notional", "mtm", "direction", "maturity_years", "start_years", "end_years")
        option = ("option", "underlying_price", "strike", "exercise_years")
        days = sets.margin.mpor_days[sets.of_trade]
        by_trade = {
            **{name: terms[name] for name in (*place, "component")},
            **{
                name: rows[name]
                for name in ("trade_id", *given, *option, "attachment", "detachment")
            },
            **{name: terms[name] for name in ("volatility", "shift", "duration")},
            **{name: terms[name] for name in ("adjusted_notional", "delta", "factor")},
            "mpor_days": np.where(self.margined_trades, days, np.nan),
            "maturity_factor": self.maturity_factor,
            "effective_notional": self.effective_notional,
            **{name: rows[name] for name in ("principal_exchanges", "value_reset_years")},
            "digital_payoff": terms["digital_payoff"],
        }
        return {
            "hedging_sets": sets.table(sets.of_trade[self.set_leaders], by_hedging_set),
            "components": sets.table(sets.of_trade[self.components.first], by_component),
            "trades": sets.trade_table(by_trade, embedded=not self.simplified),
        }


def premium_caps(sets: RegulatoryNettingSets) -> FloatArray:
    """The most that a netting set's EAD can be, or NaN if it has no such cap.

    Outside netting and margin agreements, sold protection is capped at its unpaid premium, and a
    sold option whose premium is paid has no EAD (CRE52.1 FAQ1 and FAQ2).
    """
    premium, is_option = (
        sets.trades.numbers("unpaid_premium"),
        sets.trades.rows["option"].array != "",
    )
    paid_options = sets.total(~(is_option & (premium == 0))) == 0
    unpaid = np.where(is_option & (premium > 0), np.nan, premium)
    caps = np.where(sets.alone, sets.total(unpaid), np.nan)
    if sets.rulebook.exempts_sold_option_sets:
        bare = ~sets.from_terms([each.margined for each in sets.terms])
        caps = np.where(paid_options & bare & (sets.collateral().total >= 0), 0.0, caps)
    return caps


def _collateral_table(sets: RegulatoryNettingSets, margined: Any) -> pd.DataFrame:
    found = list(sets.holdings(sets.liquidation_days(margined)))
    kinds = get_type_hints(Holding)
    rows = pd.DataFrame([holding for _, holding in found], columns=list(kinds)).astype(kinds)
    return sets.table(np.array([at for at, _ in found], np.int64), dict(rows))


def lacking_inputs(sets: RegulatoryNettingSets, simplified: bool = False) -> list[str]:
    """Why SA-CCR gives no add-on for each agreement. "" where it does."""
    lacks: pd.Series[str] = sets.trades.supervisory(sets.rulebook, simplified)["lacks"]
    return sets.reasons(lacks.mask(lacks != "", "SA-CCR needs " + lacks[lacks != ""] + "."))


def sa_ccr(sets: RegulatoryNettingSets, alpha: FloatArray, simplified: bool = False) -> Exposures:
    """Each netting set's EAD under SA-CCR: α × (replacement cost + multiplier × add-on).

    `alpha` is each regulatory netting set's α. A margined set's EAD is capped at its unmargined
    one, and the tables show whichever binds. The simplified method counts no collateral.
    """
    margin = sets.margin

    def treated(margined: Any) -> tuple[AddOns, dict[str, FloatArray]]:
        held = sets.collateral(sets.liquidation_days(margined))
        collateral, nica = np.zeros((2, len(sets))) if simplified else (held.total, held.nica)
        uncovered = sets.value - collateral
        add_ons, cost = AddOns(sets, margined, simplified), np.maximum(uncovered, 0)
        uncalled = margin.threshold + margin.mta - nica
        cost = np.where(margined, uncalled if simplified else np.maximum(cost, uncalled), cost)
        scale = np.ones(len(sets)) if simplified else multiplier(uncovered, add_ons.total)
        pfe = scale * add_ons.total
        figures = {"collateral": collateral, "nica": nica, "cost": cost, "scale": scale, "pfe": pfe}
        return add_ons, figures | {"ead": alpha * (cost + pfe)}

    plain_ead = treated(np.zeros(len(sets), bool))[1]["ead"]
    margined_ead = np.where(margin.margined, treated(margin.margined)[1]["ead"], np.nan)
    capped = margined_ead > plain_ead
    margined, premium_cap = margin.margined & ~capped, premium_caps(sets)
    ead = np.where(margined, margined_ead, plain_ead)
    ead = np.where(premium_cap < ead, premium_cap, ead)

    def tables() -> Tables:
        add_ons, figures = treated(margined)
        by_netting_set = {
            "treatment": np.select([margined, capped], ["margined", "capped"], "unmargined"),
            "value": sets.value,
            "collateral": figures["collateral"],
            "nica": figures["nica"],
            **{
                name: np.where(margin.margined, getattr(margin, name), np.nan)
                for name in ("threshold", "mta", "mpor_days")
            },
            "replacement_cost": figures["cost"],
            **add_ons.by_asset_class(),
            "add_on": add_ons.total,
            "multiplier": figures["scale"],
            "pfe": figures["pfe"],
            "margined_ead": margined_ead,
            "unmargined_ead": plain_ead,
            "ead": ead,
            "alpha": alpha,
            "premium_cap": premium_cap,
        }
        found = {"netting_sets": sets.table(slice(None), by_netting_set)} | add_ons.tables()
        if not simplified:
            found["collateral"] = _collateral_table(sets, margined)
        method = "simplified_sa_ccr" if simplified else "sa_ccr"
        return {f"{method}_{name}": table for name, table in found.items()}

    return Exposures.of(sets, ead, lacking_inputs(sets, simplified), tables)
