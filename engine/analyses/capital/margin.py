"""A margin agreement as the capital rules read it: its margin period, and its collateral."""

from engine.analyses.book.agreements import BANK, COUNTERPARTY, call_terms
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.rulebooks import Rulebook
from engine.scenario.parties import NettingSet


def receives_margin(terms: NettingSet) -> bool:
    """An agreement under which only the bank posts counts as unmargined (CRE52.2)."""
    return terms.margined and terms.posted_by != "bank"


def is_cleared(terms: NettingSet) -> bool:
    """Whether the trades take the risk weight of a qualifying central counterparty."""
    return terms.clearing_role in rules.CCP_WEIGHTS


def is_fully_margined(terms: NettingSet) -> bool:
    """Whether both parties post margin daily, with no threshold (CRE32.51)."""
    daily = terms.margined and (terms.remargin_days or 1) == 1
    no_threshold = not (terms.threshold or terms.bank_threshold)
    return daily and no_threshold and terms.posted_by in (None, "both")


def margin_period(terms: NettingSet, trades: int, sa_ccr: Rulebook | None = None) -> int:
    """The stated margin period or its floor, whichever is longer, in business days.

    IMM's floor is F + N − 1 for margin every N days (CRE53.24–26). Given a rulebook, the floor is
    SA-CCR's, where Basel's 20 days do not grow with N (CRE52.50–51). Disputes double either.
    """
    floors, waiting = rules.MPOR_FLOORS, (terms.remargin_days or 1) - 1
    five_day_roles = sa_ccr.five_day_roles if sa_ccr else ("facing_client",)
    floor = floors["member facing its client" if terms.clearing_role in five_day_roles else "daily"]
    floor += waiting
    at_ccp = is_cleared(terms) or terms.clearing_role == "non_qualifying"
    large = trades > rules.LARGE_SET and (terms.long_disputes or not at_ccp)  # CRE54.8(1)
    if large or terms.hard_to_replace:
        grows = sa_ccr is None or sa_ccr.remargining_adds_to_any_floor
        floor = max(floor, floors["large or illiquid"] + (waiting if grows else 0))
    if terms.long_disputes:
        floor *= rules.DISPUTE_FACTOR
    return max(terms.mpor_days or 0, floor)


def variation_margin(terms: NettingSet, value: float) -> float:
    """The balance held (negative if posted): as stated, or what the agreement calls on `value`."""
    if not terms.margined:
        return 0.0
    if terms.variation_margin is not None:
        return terms.variation_margin
    theirs, ours = call_terms(terms, COUNTERPARTY), call_terms(terms, BANK)
    held = 0.0 if terms.posted_by == "bank" else max(value - theirs.threshold, 0.0)
    posted = 0.0 if terms.posted_by == "counterparty" else max(-value - ours.threshold, 0.0)
    call, rounding = held - posted, terms.rounding or 0.0
    if abs(call) < (theirs.mta if call > 0 else ours.mta):
        return 0.0
    return round(call / rounding) * rounding if rounding > 1e-9 else call
