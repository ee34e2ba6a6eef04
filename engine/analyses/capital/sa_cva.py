"""The standardised approach to CVA risk (MAR50.40–73): every risk class but commodities."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book, open_book
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.charges import Charge, Hedge, noise_of
from engine.analyses.capital.counterparties import Obligor, credit_quality, obligors, spread_weight
from engine.analyses.capital.notes import summary
from engine.analyses.capital.sa_ccr import correlation_matrix
from engine.analyses.capital.simulation import CURRENT, Simulation, uncleared_sets
from engine.analyses.capital.spreads import hedge_curve, protection_deltas, usable_curve
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.sensitivities.bumps import (
    PARALLEL,
    Factor,
    Obligation,
    market_factors,
    spread_sensitivities,
)
from engine.analyses.sensitivities.references import reference_curves, reference_sensitivities
from engine.analyses.sensitivities.revaluation import market_sensitivities
from engine.analyses.tables import estimate, stack
from engine.market.credit import CreditCurve
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.sampling import BATCHES
from engine.scenario import InputError, Scenario
from engine.scenario.capital.vocabulary import INVESTMENT_GRADES, UNRATED
from engine.scenario.faults import listing

RISK_CLASSES = {
    "rate_delta": "Rate delta",
    "rate_vega": "Rate vega",
    "spread_delta": "Counterparty spread delta",
    "fx_delta": "FX delta",
    "fx_vega": "FX vega",
    "equity_delta": "Equity delta",
    "equity_vega": "Equity vega",
    "reference_delta": "Reference spread delta",
    "reference_vega": "Reference spread vega",
}


@dataclass(frozen=True)
class Sensitivities:
    """CVA's sensitivities for each unit of a risk factor, with batches on the last axis.

    `spreads` is shaped (counterparties, tenors, batches). `market` is the whole book's. So is
    `references`, which has for each reference bucket its names, and their delta and vega.
    """

    spreads: FloatArray
    market: Mapping[Factor, FloatArray]
    references: Mapping[int, tuple[Sequence[str], Mapping[str, FloatArray]]] = field(
        default_factory=dict
    )


@dataclass(frozen=True)
class Bucket:
    """Risk factors form a grid of names × tenors, and correlations are a product along the two.

    `cva` has batches on a third axis. A bucket may hold thousands of names, so their correlations
    are no matrix but a sum of terms: each adds its coefficient for two names with the same code.
    """

    label: str
    names: Sequence[str]
    tenors: Sequence[str]
    weights: FloatArray
    cva: FloatArray
    hedges: FloatArray
    name_correlations: Sequence[tuple[float, IntArray]]
    tenor_correlations: FloatArray

    def aggregated(self, cva: FloatArray) -> tuple[float, float]:
        """K_b, and the sum of the weighted sensitivities."""
        weighted = self.weights * (cva - self.hedges)
        variance = 0.0
        for coefficient, codes in self.name_correlations:
            sums = np.column_stack([np.bincount(codes, by_name) for by_name in weighted.T])
            variance += coefficient * np.sum(sums @ self.tenor_correlations * sums)
        disallowed = rules.HEDGE_DISALLOWANCE * np.sum((self.weights * self.hedges) ** 2)
        return math.sqrt(max(float(variance + disallowed), 0.0)), float(weighted.sum())


def across_buckets(k: FloatArray, sums: FloatArray, gamma: FloatArray) -> float:
    """m √(Σ K_b² + Σ γ_bc S_b S_c), where S_b is the bucket's sum held within ±K_b."""
    s = np.clip(sums, -k, k)
    return rules.SA_CVA_MULTIPLIER * math.sqrt(max(float(k @ k + s @ gamma @ s - s @ s), 0.0))


def _class_capital(buckets: Sequence[Bucket], gamma: FloatArray) -> tuple[float, FloatArray]:
    if not buckets:
        return 0.0, np.zeros(BATCHES)
    cuts = np.cumsum([bucket.weights.size for bucket in buckets])[:-1]

    def capital(cva: FloatArray) -> float:
        parts = zip(buckets, np.split(cva, cuts), strict=True)
        k, sums = np.array([b.aggregated(part.reshape(b.weights.shape)) for b, part in parts]).T
        return across_buckets(k, sums, gamma)

    batches = np.concatenate([bucket.cva.reshape(-1, BATCHES) for bucket in buckets])
    return capital(batches.mean(axis=-1)), noise_of(capital, batches)


def equity_buckets(scenario: Scenario) -> dict[str, str]:
    """The SA-CVA bucket of each equity, by its name."""
    usual = rules.UNSTATED_EQUITY_BUCKETS
    numbers = {row.name: usual["index" if row.index else "single"] for row in scenario.equities}
    numbers |= {row.name: row.bucket for row in scenario.equity_buckets}
    return {name: str(number) for name, number in numbers.items()}


def _weight(factor: Factor, bucket: str) -> float:
    if factor.market == "equity":
        return rules.EQUITY_WEIGHTS[factor.measure][bucket]
    if factor.measure == "vega":
        return rules.VEGA_WEIGHT
    if factor.market == "fx":
        return rules.FX_WEIGHT
    return rules.PARALLEL_WEIGHT if factor.tenor == PARALLEL else rules.RATE_WEIGHTS[factor.tenor]


def _market_bucket(label: str, found: Mapping[Factor, FloatArray]) -> Bucket:
    """One currency's tenors, or equities that move as one. A CDS at par adds next to no risk."""
    first, names = next(iter(found)), list(dict.fromkeys(factor.name for factor in found))
    untimed = "volatility" if first.measure == "vega" else "spot"
    tenors = list(dict.fromkeys(factor.tenor or untimed for factor in found))
    shape = len(names), len(tenors)
    return Bucket(
        label,
        names,
        tenors,
        np.reshape([_weight(factor, label) for factor in found], shape),
        np.reshape(list(found.values()), (*shape, -1)),
        np.zeros(shape),
        [(1.0, np.zeros(len(names), np.int64))],
        correlation_matrix(tenors, rules.RATE_CORRELATIONS),
    )


def _market_class(
    risk_class: str, market: Mapping[Factor, FloatArray], equities: Mapping[str, str]
) -> tuple[list[Bucket], FloatArray]:
    """A risk class's buckets, and the correlations between them."""
    kind, groups = risk_class.partition("_")[0], dict[str, dict[Factor, FloatArray]]()
    for factor, batches in market.items():
        if factor.risk_class == risk_class:
            label = equities[factor.name] if kind == "equity" else factor.name
            groups.setdefault(label, {})[factor] = batches
    if kind == "equity":
        gamma = correlation_matrix(list(groups), rules.EQUITY_BUCKET_CORRELATIONS)
    else:
        gamma = np.where(np.eye(len(groups)), 1.0, rules.CURRENCY_CORRELATIONS[kind])
    return [_market_bucket(*each) for each in groups.items()], gamma


def _reference_class(measure: str, found: Sensitivities) -> tuple[list[Bucket], FloatArray]:
    """Each bucket has one risk factor, which moves all its names together (MAR50.68–69)."""
    numbers, is_delta = sorted(found.references), measure == "delta"
    buckets = []
    for number in numbers:
        names, by_measure = found.references[number]
        weight = rules.REFERENCE_WEIGHTS[str(number)] if is_delta else rules.REFERENCE_VEGA_WEIGHT
        buckets.append(
            Bucket(
                str(number),
                [listing(names, "and")],
                [PARALLEL if is_delta else "volatility"],
                np.full((1, 1), weight),
                by_measure[measure][None, None],
                np.zeros((1, 1)),
                [(1.0, np.zeros(1, np.int64))],
                np.ones((1, 1)),
            )
        )
    # Buckets 1 to 7 are of investment grade, and 8 to 14 are the same sectors below it.
    safe, risky = (np.isin(numbers, range(first, first + 7)) for first in (1, 8))
    sectors = np.where(risky, np.subtract(numbers, 7), numbers).tolist()
    gamma = correlation_matrix(sectors, rules.REFERENCE_BUCKET_CORRELATIONS)
    mixed = np.outer(safe, risky) | np.outer(risky, safe)
    return buckets, np.where(mixed, rules.REFERENCE_OTHER_QUALITY * gamma, gamma)


@dataclass
class _Name:
    """A counterparty or a hedge's reference, with its sensitivities by tenor."""

    sector: str
    grade: str | None
    group: tuple[str, str]
    cva: FloatArray
    hedges: FloatArray


def _names(
    parties: Sequence[Obligor], spreads: FloatArray, hedges: Sequence[tuple[Hedge, FloatArray]]
) -> dict[str, _Name]:
    tenors = len(rules.SPREAD_TENORS)
    names = {}
    for party, cva in zip(parties, spreads, strict=True):
        group = ("group", party.row.legal_group) if party.row.legal_group else ("name", party.name)
        names[party.name] = _Name(party.sector, party.grade, group, cva, np.zeros(tenors))
    for hedge, deltas in hedges:
        related = hedge.hedged if hedge.row.relation == "related" else None
        group = names[related.name].group if related else ("name", hedge.name)
        no_cva = np.zeros((tenors, BATCHES))
        blank = _Name(hedge.sa_cva_sector, hedge.grade, group, no_cva, np.zeros(tenors))
        names.setdefault(hedge.name, blank).hedges += deltas
    return names


def _spread_bucket(number: int, names: Mapping[str, _Name]) -> Bucket:
    rho, members = rules.SPREAD_CORRELATIONS, list(names.values())
    groups = pd.factorize(np.array([repr(each.group) for each in members]))[0]
    safe = np.array([each.grade in INVESTMENT_GRADES for each in members], np.int64)
    unrelated = rho["other index" if number == rules.SECTOR_BUCKETS["index"] else "other name"]
    by_group = (unrelated, 0 * groups), (rho["related name"] - unrelated, groups)
    by_quality = (rho["other quality"], 0 * safe), (1 - rho["other quality"], safe)
    by_name = [(a * b, 2 * group + grade) for a, group in by_group for b, grade in by_quality]
    by_name.append((1 - rho["related name"], np.arange(len(members))))
    tenors = len(rules.SPREAD_TENORS)
    weights = np.array([[spread_weight(each.sector, each.grade)] * tenors for each in members])
    return Bucket(
        str(number),
        list(names),
        rules.SPREAD_TENORS,
        weights,
        np.array([each.cva for each in members]),
        np.array([each.hedges for each in members]),
        by_name,
        np.where(np.eye(tenors), 1.0, rho["other tenor"]),
    )


def aggregate(
    parties: Sequence[Obligor],
    found: Sensitivities,
    hedges: Sequence[tuple[Hedge, FloatArray]],
    equities: Mapping[str, str],
) -> Charge:
    """Each hedge comes with its own spread deltas, and each equity with its bucket."""
    by_number: dict[int, dict[str, _Name]] = {}
    for name, each in _names(parties, found.spreads, hedges).items():
        by_number.setdefault(rules.SECTOR_BUCKETS[each.sector], {})[name] = each
    numbers = sorted(by_number)
    terms, noise, factor_rows, bucket_rows = {}, np.zeros(BATCHES), [], []
    for risk_class in RISK_CLASSES:
        if risk_class == "spread_delta":
            buckets = [_spread_bucket(number, by_number[number]) for number in numbers]
            gamma = correlation_matrix(numbers, rules.SPREAD_BUCKET_CORRELATIONS)
        elif risk_class.startswith("reference"):
            buckets, gamma = _reference_class(risk_class.partition("_")[2], found)
        else:
            buckets, gamma = _market_class(risk_class, found.market, equities)
        terms[risk_class], departures = _class_capital(buckets, gamma)
        noise += departures
        for bucket in buckets:
            place, cva = (
                {"risk_class": risk_class, "bucket": bucket.label},
                bucket.cva.mean(axis=-1),
            )
            k, total = bucket.aggregated(cva)
            bucket_rows.append(place | {"weighted_sum": total, "k": k, "s": min(max(total, -k), k)})
            factor_rows.append(
                {
                    **place,
                    "name": [name for name in bucket.names for _ in bucket.tenors],
                    "tenor": [*bucket.tenors] * len(bucket.names),
                    **estimate("cva_sensitivity", bucket.cva.reshape(-1, BATCHES)),
                    "hedge_sensitivity": bucket.hedges.ravel(),
                    "weight": bucket.weights.ravel(),
                    "weighted": (bucket.weights * (cva - bucket.hedges)).ravel(),
                }
            )
    tables = {
        "sa_cva_buckets": pd.DataFrame(bucket_rows),
        "sa_cva_sensitivities": stack(factor_rows),
    }
    return Charge(sum(terms.values()), noise, "", terms, tables)


def _obligations(
    book: Book, modelled: Collection[str], curves: Mapping[str, CreditCurve]
) -> list[Obligation]:
    """One for each counterparty of `curves`, with its netting sets among those `modelled`."""
    netting_sets = {
        name: [each for each in own if each.terms.netting_set in modelled]
        for name, own in uncleared_sets(book).items()
    }
    return [Obligation(book, netting_sets[name], curve) for name, curve in curves.items()]


def _unfit_reference(party: Obligor, credit: CreditCurves) -> str:
    """Why a reference name has no bucket or no spread to move, if so. Bucket 15 needs no rating."""
    if party.unread_rating and party.sector != "other":
        return f"{party.unread_rating} A CDS refers to this name: correct it in counterparties."
    curve = usable_curve(credit, party.name)
    return f"{curve} A CDS refers to this name: check its curve." if isinstance(curve, str) else ""


def _sensitivities(
    owed: Sequence[Obligation], references: Mapping[str, Obligor], most_paths: int
) -> Sensitivities:
    """A currency that MAR50.56 does not list moves as one."""
    market = owed[0].book.simulated.market
    by_tenor = (market.home, *rules.SPECIFIED_CURRENCIES)
    wanted = (
        replace(factor, tenor=PARALLEL) if factor.tenor and factor.name not in by_tenor else factor
        for factor in market_factors(market, [each for one in owed for each in one.netting_sets])
    )
    factors, spreads = list(dict.fromkeys(wanted)), spread_sensitivities(owed)
    totals = market_sensitivities(owed, factors, most_paths).sum(axis=0)
    by_bucket: dict[int, dict[str, CreditCurve]] = {}
    for name, curve in reference_curves(owed).items():
        party = references[name]
        number = rules.REFERENCE_BUCKETS[credit_quality(party.grade or UNRATED)][party.sector]
        by_bucket.setdefault(number, {})[name] = curve
    of_references = {
        number: (sorted(curves), reference_sensitivities(owed, curves, most_paths))
        for number, curves in by_bucket.items()
    }
    return Sensitivities(spreads, dict(zip(factors, totals, strict=True)), of_references)


def sa_cva(
    simulation: Simulation,
    modelled: Collection[str],
    covered: Mapping[str, Obligor],
    hedges: Sequence[Hedge],
) -> Charge:
    """The charge on the netting sets named in `modelled`, whose counterparties are `covered`."""
    if isinstance(refusal := simulation.book(CURRENT), str):
        return Charge.missing(refusal)
    credit = simulation.credit
    found = [party.unread_rating or usable_curve(credit, name) for name, party in covered.items()]
    found += [hedge_curve(credit, hedge) for hedge in hedges]
    curves = [each for each in found if isinstance(each, CreditCurve)]
    if len(curves) < len(found):
        subjects = [*covered, *(hedge.row.hedge_id for hedge in hedges)]
        return Charge.missing(summary(subjects, (f if isinstance(f, str) else "" for f in found)))
    book = open_book(simulation.scenario)
    today, discount = book.scenario.valuation_date, book.simulated.model.curve
    deltas = [
        (
            hedge,
            hedge.row.notional
            * protection_deltas(today, hedge.row.maturity_years, curve, discount),
        )
        for hedge, curve in zip(hedges, curves[len(covered) :], strict=True)
    ]
    owed = _obligations(book, modelled, dict(zip(covered, curves, strict=False)))
    references = obligors(simulation.source, reference_curves(owed), simulation.settings)
    if any(reasons := [_unfit_reference(each, credit) for each in references.values()]):
        return Charge.missing(summary(list(references), reasons))
    try:
        risks = _sensitivities(owed, references, simulation.settings.sensitivity_paths)
    except InputError as error:
        return Charge.missing(str(error.faults[0]))
    if np.isnan(risks.spreads).any():
        return Charge.missing("A counterparty's CVA cannot be computed: check wrong_way_parameter.")
    return aggregate(list(covered.values()), risks, deltas, equity_buckets(book.scenario))
