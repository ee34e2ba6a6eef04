"""A netting set's terms as they apply today. Exposure, CVA and capital all read them from here."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from engine.notes import Caution
from engine.scenario import Scenario
from engine.scenario.agreements import MARGINS, CollateralAsset, RatingThreshold
from engine.scenario.parties import NettingSet
from engine.scenario.rating_names import notch

COUNTERPARTY, BANK = "counterparty", "bank"


class CallTerms(NamedTuple):
    """What a party may owe before it posts margin, and the least that it then transfers."""

    threshold: float
    mta: float


def call_terms(terms: NettingSet, party: str) -> CallTerms:
    """One party's terms. The bank's are the counterparty's unless they are stated."""
    threshold, mta = terms.threshold or 0.0, terms.mta or 0.0
    if party == BANK:
        threshold = threshold if terms.bank_threshold is None else terms.bank_threshold
        mta = mta if terms.bank_mta is None else terms.bank_mta
    return CallTerms(threshold, mta)


def initial_margins(terms: NettingSet) -> tuple[float, float]:
    """What the bank holds and what it has posted, with the independent amount on its own side.

    Without netting it would secure no one trade, so both are 0.
    """
    if not terms.netting:
        return 0.0, 0.0
    independent = terms.independent_amount or 0.0
    held = (terms.initial_margin_held or 0.0) + max(independent, 0.0)
    return held, (terms.initial_margin_posted or 0.0) + max(-independent, 0.0)


def dynamic_margins(terms: NettingSet) -> tuple[float | None, float | None] | None:
    """Today's dynamic margin held and posted: as stated, or None to take the model's. A clearing
    house posts none, nor does a member to its client. None if the margin is not dynamic.
    """
    if not (terms.initial_margin_model == "dynamic" and terms.margined and terms.netting):
        return None
    held, posted = terms.initial_margin_held, terms.initial_margin_posted
    if terms.clearing_role == "facing_client":
        return held, posted or 0.0
    return (held or 0.0 if terms.clearing_role else held), posted


def margins_in_use(terms: NettingSet) -> list[str]:
    """The kinds of margin, out of `MARGINS`, that the netting set has."""
    fixed, dynamic = initial_margins(terms), dynamic_margins(terms) or (0.0, 0.0)
    sizes = terms.margined, *(a or b is None for a, b in zip(fixed, dynamic, strict=True))
    return [margin for margin, size in zip(MARGINS, sizes, strict=True) if size]


@dataclass(frozen=True)
class Schedules:
    """A netting set's rows of `collateral`, and the rows of `rating_thresholds` that today's
    ratings have reached, the best rating first.
    """

    collateral: tuple[CollateralAsset, ...] = ()
    reached: tuple[RatingThreshold, ...] = ()

    def in_force(self, terms: NettingSet) -> NettingSet:
        """The terms with each party's threshold and minimum transfer at its rating."""
        if not self.reached:
            return terms
        sides = {party: call_terms(terms, party) for party in (COUNTERPARTY, BANK)}
        for row in self.reached:
            party = row.party or COUNTERPARTY
            sides[party] = CallTerms(
                row.threshold, sides[party].mta if row.mta is None else row.mta
            )
        theirs, ours = sides[COUNTERPARTY], sides[BANK]
        return replace(
            terms,
            threshold=theirs.threshold,
            mta=theirs.mta,
            bank_threshold=ours.threshold,
            bank_mta=ours.mta,
        )

    def assets(self, terms: NettingSet, margin: str, home: str) -> list[CollateralAsset]:
        """What one of the margins consists of, each with its currency and share filled in.

        Whatever the rows leave is cash in the agreement's currency.
        """
        currency = terms.settlement_currency or home
        rows = [row for row in self.collateral if (row.margin or "variation") == margin]
        rest = max(1 - sum(row.share or 0.0 for row in rows), 0.0)
        if rest > 1e-9 and all(row.share is not None for row in rows):
            rows.append(CollateralAsset(netting_set=terms.netting_set, asset="cash"))
        return [
            replace(
                row,
                margin=margin,
                currency=row.currency or currency,
                share=rest if row.share is None else row.share,
            )
            for row in rows
        ]

    def currencies(self, terms: NettingSet, home: str) -> set[str]:
        """The foreign currencies of the margins that the netting set has."""
        if not (self.collateral or terms.settlement_currency):
            return set()
        margins = (self.assets(terms, margin, home) for margin in margins_in_use(terms))
        return {row.currency or home for rows in margins for row in rows} - {home}


def _rated_rows(scenario: Scenario) -> Iterator[tuple[RatingThreshold, str | None]]:
    """Each row of rating_thresholds, the best rating first, with its party's rating today."""
    ratings = {row.counterparty: row.rating for row in scenario.counterparties}
    parties = {terms.netting_set: terms.counterparty for terms in scenario.netting_sets}
    for row in sorted(scenario.rating_thresholds, key=lambda row: notch(row.at_or_below) or 0):
        if row.netting_set in parties:
            name = scenario.xva.own_name if row.party == BANK else parties[row.netting_set]
            yield row, ratings.get(name or "")


def _is_reached(row: RatingThreshold, rating: str | None) -> bool:
    """A party with no rating has reached every row."""
    level = notch(rating or "")
    return level is None or level >= (notch(row.at_or_below) or 0)


def schedules_of(scenario: Scenario) -> Mapping[str, Schedules]:
    """Each netting set's schedules, by its name. A set that has no such rows is left out."""
    assets, reached = defaultdict(list), defaultdict(list)
    for asset in scenario.collateral:
        assets[asset.netting_set].append(asset)
    for row, rating in _rated_rows(scenario) if scenario.rating_thresholds else ():
        if _is_reached(row, rating):
            reached[row.netting_set].append(row)
    names = dict.fromkeys([*assets, *reached])
    return {name: Schedules(tuple(assets[name]), tuple(reached[name])) for name in names}


def agreement_notes(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """(netting set, note) for each term that is not used, or that rests on an assumption."""
    schedules = schedules_of(scenario)
    rated = {row.netting_set for row in scenario.rating_thresholds}
    for terms in scenario.netting_sets:
        name = terms.netting_set
        amounts = terms.independent_amount, terms.initial_margin_held, terms.initial_margin_posted
        if terms.variation_margin and not terms.margined:
            yield (
                name,
                Caution(
                    "The variation margin is not used, since the set is not margined.",
                    "netting_sets",
                ),
            )
        if terms.collateral_spread and not terms.margined:
            yield name, "margined is no, so its collateral_spread is not used."
        if terms.initial_margin_model == "dynamic" and not dynamic_margins(terms):
            yield name, "Dynamic initial margin needs netting and margin calls, so it is not used."
        if name in rated and not terms.margined:
            yield (
                name,
                Caution(
                    "The thresholds by rating are not used, since the set is not margined.",
                    "netting_sets",
                ),
            )
        if any(amounts) and not terms.netting:
            yield (
                name,
                Caution(
                    "Without netting, initial margin secures no one trade and is not used.",
                    "netting_sets",
                ),
            )
        listed = {row.margin or "variation" for row in schedules.get(name, Schedules()).collateral}
        for margin in sorted(listed.difference(margins_in_use(terms))):
            yield (
                name,
                Caution(
                    f"The {margin} rows of collateral are not used, since there is no such margin.",
                    "collateral",
                ),
            )
    unrated = (row for row, rating in _rated_rows(scenario) if notch(rating or "") is None)
    for name, is_bank in dict.fromkeys((row.netting_set, row.party == BANK) for row in unrated):
        whose = "The bank" if is_bank else "The counterparty"
        yield (
            name,
            Caution(
                f"{whose} has no rating, so the threshold of the lowest rating applies.",
                "counterparties",
            ),
        )
