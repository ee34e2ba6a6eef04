"""The CVA charges that need only EADs: the standardised one of 2011, and BA-CVA (MAR50.14–26).

Both take each name's spread to move with one common factor, with which an index moves too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.charges import Charge, Hedge, noise_of
from engine.analyses.capital.counterparties import Obligor, credit_quality, spread_weight
from engine.analyses.capital.exposures import Exposures, supervisory_discount
from engine.analyses.capital.notes import summary
from engine.analyses.capital.rulebooks import Rulebook
from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import BATCHES
from engine.scenario.parties import NettingSet

FORMULAS = ("standardised-2011", "ba-cva-reduced", "ba-cva-full")


@dataclass(frozen=True)
class Covered:
    """The counterparties in the charge, each with Σ M·EAD·DF over its netting sets in it."""

    parties: list[Obligor]
    ead: FloatArray
    discounted: FloatArray
    noise: FloatArray
    reason: str

    @classmethod
    def of(
        cls,
        terms: Sequence[NettingSet],
        charged: Any,
        obligors: Mapping[str, Obligor],
        exposures: Exposures,
    ) -> "Covered":
        """Sum the exposures of the netting sets in the CVA charge, by counterparty.

        `charged` marks those of `terms` that are in the charge.
        """
        sets = np.flatnonzero(charged).tolist()
        covered = {terms[at].counterparty: obligors[terms[at].counterparty] for at in sets}
        numbers = {name: number for number, name in enumerate(covered)}
        owners = np.array([numbers[terms[at].counterparty] for at in sets], np.int64)
        ead, discounted = (
            np.bincount(owners, each[sets], len(numbers)).astype(float)
            for each in (exposures.ead, exposures.discounted)
        )
        noise = np.zeros((len(numbers), BATCHES))
        np.add.at(noise, owners, (exposures.maturity[:, None] * exposures.noise)[sets])
        reason = summary(
            [*(terms[at].netting_set for at in sets), *covered],
            [*(exposures.reasons[at] for at in sets), *(p.unread_rating for p in covered.values())],
        )
        return cls(list(covered.values()), ead, discounted, noise, reason)


def _parts(net: FloatArray, index: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The systematic and the idiosyncratic amounts, whose squares add up."""
    rho = rules.CVA_CORRELATION
    return rho * net.sum(axis=0) - index, np.sqrt((1 - rho**2) * (net**2).sum(axis=0))


def _basic_weight(party: Obligor, rulebook: Rulebook) -> float:
    if party.grade and party.row.regulatory_status == "pension" and rulebook.pension_weights:
        return rulebook.pension_weights[credit_quality(party.grade)]
    return spread_weight(party.sector, party.grade)


def _hedge_table(method: str, hedges: Sequence[Hedge], rulebook: Rulebook) -> pd.DataFrame:
    if method == "standardised-2011":
        hedges = [hedge for hedge in hedges if hedge.eligible_in_2011]
        weights = [rules.CVA_2011_WEIGHTS.get(hedge.grade or "", np.nan) for hedge in hedges]
    else:
        hedges = hedges if method == "ba-cva-full" else []
        weights = [
            _basic_weight(hedge.hedged, rulebook)
            if hedge.hedged and hedge.row.relation == "same_name"
            else hedge.basic_weight
            for hedge in hedges
        ]
    rows = [hedge.row for hedge in hedges]
    notional = np.array([row.notional for row in rows], float)
    maturity = np.array([row.maturity_years for row in rows], float)
    discount = supervisory_discount(maturity)
    return pd.DataFrame(
        {
            "hedge_id": pd.array([row.hedge_id for row in rows], "str"),
            "counterparty": pd.array([row.counterparty or "" for row in rows], "str"),
            "relation": pd.array([row.relation for row in rows], "str"),
            "notional": notional,
            "maturity": maturity,
            "discount": discount,
            "weight": np.array(weights, float),
            "correlation": np.array(
                [rules.HEDGE_CORRELATIONS.get(r.relation) for r in rows], float
            ),
            "amount": np.array(weights, float) * maturity * notional * discount,
        }
    )


def _weights(
    method: str, parties: Sequence[Obligor], rulebook: Rulebook
) -> tuple[FloatArray, FloatArray]:
    """Each counterparty's risk weight, and the α that BA-CVA divides its EAD by."""
    if method == "standardised-2011":
        weights = [rules.CVA_2011_WEIGHTS.get(party.grade or "", np.nan) for party in parties]
        return np.array(weights, float), np.ones(len(parties))
    alphas = [rulebook.alpha(party.row.regulatory_status) for party in parties]
    return np.array([_basic_weight(p, rulebook) for p in parties], float), np.array(alphas, float)


def standalone_scales(method: str, parties: Sequence[Obligor], rulebook: Rulebook) -> FloatArray:
    """What turns each counterparty's Σ M·EAD·DF into its stand-alone amount."""
    return np.asarray(np.divide(*_weights(method, parties, rulebook)))


def _hedged(
    table: pd.DataFrame, parties: Sequence[Obligor], amounts: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each counterparty's hedged amount and mismatch, and the amount of the index hedges. The
    hedges' `amounts` are shaped (hedges, times), and the results keep that last axis.
    """
    names = pd.Index([party.name for party in parties], dtype="str")
    owner = names.get_indexer(pd.Index(table["counterparty"]))
    r, single = table["correlation"].to_numpy()[:, None], owner >= 0
    hedged, mismatch = np.zeros((2, len(parties), amounts.shape[1]))
    np.add.at(hedged, owner[single], (r * amounts)[single])
    np.add.at(mismatch, owner[single], ((1 - r**2) * amounts**2)[single])
    return hedged, mismatch, amounts[~single].sum(axis=0)


def _worked(
    method: str, alone: FloatArray, hedged: FloatArray, mismatch: FloatArray, index: FloatArray
) -> dict[str, FloatArray]:
    """The terms of the charge at each time, from amounts shaped (counterparties, times)."""
    older, beta = method == "standardised-2011", rules.BA_CVA_UNHEDGED_SHARE
    systematic, idiosyncratic = _parts(alone - hedged, index)
    k_hedged = np.sqrt(systematic**2 + idiosyncratic**2 + mismatch.sum(axis=0))
    k_reduced = np.hypot(*_parts(alone, np.zeros_like(index)))
    basic = rules.BA_CVA_SCALAR * (beta * k_reduced + (1 - beta) * k_hedged)
    return {
        "index_hedges": index,
        "systematic": systematic,
        "idiosyncratic": idiosyncratic,
        "mismatch": mismatch.sum(axis=0),
        "k_reduced": np.full_like(k_reduced, np.nan) if older else k_reduced,
        "k_hedged": k_hedged,
        "capital": rules.CVA_2011_QUANTILE * k_hedged if older else basic,
    }


def charges_through_time(
    method: str,
    parties: Sequence[Obligor],
    alone: FloatArray,
    hedges: Sequence[Hedge],
    rulebook: Rulebook,
    years: FloatArray,
) -> FloatArray:
    """The charge so many `years` from today, as the hedges run off. `alone` has the stand-alone
    amounts, shaped (counterparties, years).
    """
    table = _hedge_table(method, hedges, rulebook)
    left = np.maximum(table["maturity"].to_numpy()[:, None] - years, 1e-12)
    sizes = (table["weight"] * table["notional"]).to_numpy()[:, None]
    amounts = sizes * left * supervisory_discount(left)
    return _worked(method, alone, *_hedged(table, parties, amounts))["capital"]


def formula_charge(
    method: str, covered: Covered, hedges: Sequence[Hedge], rulebook: Rulebook
) -> Charge:
    """The charge by one of `FORMULAS`, with a table of its counterparties and one of its hedges."""
    parties, older = covered.parties, method == "standardised-2011"
    weight, alpha = _weights(method, parties, rulebook)
    scale, table = weight / alpha, _hedge_table(method, hedges, rulebook)
    names = pd.Index([party.name for party in parties], dtype="str")
    hedged, mismatch, index = _hedged(table, parties, table["amount"].to_numpy()[:, None])

    def worked(discounted: FloatArray) -> dict[str, float]:
        found = _worked(method, (scale * discounted)[:, None], hedged, mismatch, index)
        return {name: float(values[0]) for name, values in found.items()}

    terms = worked(covered.discounted)
    by_party = {
        "counterparty": names,
        "grade": pd.array([party.grade or "" for party in parties], "str"),
        "sector": pd.array([party.sector for party in parties], "str"),
        "weight": weight,
        "ead": covered.ead,
        "maturity_weighted_ead": covered.discounted,
        "standalone": scale * covered.discounted,
        "hedged": hedged[:, 0],
        "mismatch": mismatch[:, 0],
        "alpha": np.nan if older else alpha,
    }
    tables = {"cva_capital_counterparties": pd.DataFrame(by_party), "cva_capital_hedges": table}
    noise = noise_of(lambda x: worked(x)["capital"], covered.discounted[:, None] + covered.noise)
    return Charge(terms.pop("capital"), noise, covered.reason, terms, tables)
