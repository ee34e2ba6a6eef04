"""The notes on capital: what was assumed, what was not used, and what an input would change."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.analyses.book.agreements import agreement_notes
from engine.analyses.book.book import Book, open_book
from engine.analyses.book.market import traded_names
from engine.analyses.book.notes import simulation_notes
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.counterparties import obligor_notes, obligors
from engine.analyses.capital.margin import margin_period
from engine.analyses.capital.notes import grouped
from engine.analyses.capital.regimes import EAD_METHODS, home_rulebook
from engine.analyses.capital.regulatory_netting_sets import (
    RegulatoryNettingSets,
    named_counterparties,
)
from engine.analyses.capital.regulatory_trades import trade_notes
from engine.analyses.capital.simulation import CURRENT
from engine.analyses.tables import Tables, about
from engine.notes import Caution, Notes
from engine.scenario import Scenario
from engine.scenario.capital.vocabulary import sector
from engine.scenario.common import own_columns
from engine.scenario.faults import listing
from engine.scenario.parties import NettingSet
from engine.scenario.placeholders import credit_placeholders

INCOMPLETE = "The total is incomplete."
_STALE_DAYS, _STRESS_DAYS = 31, 3 * 365 - 7


def _agreement_notes(scenario: Scenario, sets: RegulatoryNettingSets) -> Notes:
    stated = {terms.netting_set for terms in scenario.netting_sets}
    counts = {t.netting_set: count for t, count in zip(sets.terms, sets.trades_by_set, strict=True)}
    named, funded = named_counterparties(scenario), {f.counterparty for f in scenario.default_funds}
    short = set(sets.names["netting_set"][sets.may_be_short_term])
    conditions: dict[str, Callable[[NettingSet], object]] = {
        Caution(
            "No terms are given, so each netting set is taken to be netted, unmargined and its "
            "own counterparty.",
            "netting_sets",
        ): (lambda t: t.netting_set not in stated and t.netting_set not in named),
        Caution(
            "No terms are given, so the trades are taken to be netted and unmargined.",
            "netting_sets",
        ): lambda t: t.netting_set not in stated and t.netting_set in named,
        Caution(
            "The positions name another counterparty than their netting set does, and are "
            "overruled.",
            "positions",
        ): (lambda t: named.get(t.netting_set, t.counterparty) != t.counterparty),
        "The margin period of risk is below Basel's floor, so capital uses the floor.": lambda t: (
            t.margined and t.mpor_days not in (None, margin_period(t, counts[t.netting_set]))
        ),
        Caution(
            "The bank is a clearing member, but no default fund is given for this CCP, so only "
            "the trades are charged.",
            "default_funds",
        ): lambda t: (
            t.clearing_role in ("member", "non_qualifying") and t.counterparty not in funded
        ),
        "The effective maturity is raised to a year. If every trade was dealt for less than a "
        "year, mark the netting set as short-term to lift that floor (CRE32.51).": lambda t: (
            t.netting_set in short and t.short_term is None
        ),
        "The short-term mark is not used: it needs daily two-way margin with no threshold, and "
        "under a "
        "year left on every trade (CRE32.51).": lambda t: (
            t.short_term and t.netting_set not in short
        ),
    }
    for note, holds in conditions.items():
        yield from about((terms.netting_set for terms in sets.terms if holds(terms)), note)
    yield from agreement_notes(scenario)
    empty = (t.netting_set for t in scenario.netting_sets if t.netting_set not in counts)
    yield from about(empty, "A netting set with no trades is left out.")
    blank = sets.from_terms([terms.variation_margin is None for terms in sets.terms])
    called = np.where(blank, sets.margin.variation, 0.0)
    held, posted = called[called > 0].sum(), abs(called[called < 0].sum())
    yield from about(
        sets.names["netting_set"][called != 0],
        "The variation margin is blank, so every margin call is taken to have been met: "
        f"{scenario.currency} {held:,.0f} held and {posted:,.0f} posted. Any "
        "shortfall in what is held would add to replacement cost.",
    )


def _special_trade_notes(scenario: Scenario, sets: RegulatoryNettingSets) -> Notes:
    rows, alone = sets.trades.rows, sets.alone[sets.of_trade]
    ids = rows["trade_id"]
    yield from about(
        ids[rows["wrong_way"]],
        "The underlying is legally tied to the counterparty, which is specific wrong-way risk. "
        "From 2011 such a trade leaves its netting set and collateral, and its EAD is its value "
        "at default (CRE53.48).",
    )
    parties = {terms.netting_set: terms.counterparty for terms in scenario.netting_sets}
    jumps = {(jump.counterparty, jump.risk_factor) for jump in scenario.default_jumps if jump.drop}
    separated = set(ids[rows["wrong_way"]])
    yield from about(
        (
            trade.trade_id
            for trade in scenario.trades
            for name in (*trade.currencies, trade.underlying)
            if (parties.get(trade.netting_set), name) in jumps and trade.trade_id not in separated
        ),
        "A drop at default counts in SA-CVA, but in no EAD, so default capital may be too low. "
        "If the underlying is legally tied to the counterparty, name it among the counterparty's "
        "connected issuers.",
    )
    yield from about(
        ids[rows["unpaid_premium"].notna() & ~rows["simulated"] & ~alone],
        "Basel caps an EAD at the unpaid premium only outside netting and margin agreements "
        "(CRE52.1). To use the cap, move the trade to a set without netting.",
    )
    yield from about(
        (trade.trade_id for trade in scenario.trades if trade.type in ("cap", "floor")),
        "The formulas take a cap or floor as one option on its average forward, not as caplets.",
    )


def _hedge_notes(assessment: Assessment) -> Notes:
    used = {hedge.row.hedge_id for hedge in assessment.hedges}
    yield from about(
        (row.hedge_id for row in assessment.hedge_rows if row.hedge_id not in used),
        "A hedge is not counted if its counterparty has no uncleared trades.",
    )
    yield from about(
        (hedge.row.hedge_id for hedge in assessment.hedges if not hedge.eligible_in_2011),
        "This hedge is on another name, so the 2011 CVA charges ignore it. Final Basel III "
        "counts it.",
    )


def _history_notes(scenario: Scenario, sources: "pd.Series[str]") -> Notes:
    """`sources` say where the advanced charge took its spread moves from."""
    if not (scenario.spread_history and len(sources)):
        return
    if not sources.iloc[0].startswith("spread_history"):
        note = sources.iloc[0].removeprefix("Stated volatilities. ")
        yield (
            "spread_history",
            Caution(
                f"The advanced CVA charge of 2011 uses the stated volatilities instead. {note}",
                "spread_history",
            ),
        )
        return
    today = scenario.valuation_date
    days = [row.date for row in scenario.spread_history if row.date <= today]
    if (today - max(days)).days > _STALE_DAYS:
        yield (
            "spread_history",
            Caution(
                f"It ends on {max(days)}, so today's VaR rests on old moves.", "spread_history"
            ),
        )
    if (max(days) - min(days)).days < _STRESS_DAYS:
        yield (
            "spread_history",
            Caution(
                "It covers under three years, so its worst year may hold no stress.",
                "spread_history",
            ),
        )


def _equity_notes(scenario: Scenario, sensitivities: pd.DataFrame) -> Notes:
    stated = dict.fromkeys(row.name for row in scenario.equity_buckets)
    bumped = sensitivities["name"][sensitivities["risk_class"] == "equity_delta"]
    yield from about(
        (name for name in bumped if name not in stated),
        "No bucket is given, so SA-CVA puts a share in bucket {single} and an index in "
        "{index}, at the highest weights of their kind.".format(**rules.UNSTATED_EQUITY_BUCKETS),
    )
    known = {row.name for row in scenario.equities}
    yield from about(
        (name for name in stated if name not in known),
        "The bucket is not used, since there is no such equity.",
    )


def _reference_notes(assessment: Assessment, sensitivities: pd.DataFrame) -> Notes:
    """The reference names that SA-CVA put in one of the rule's own buckets for the unknown."""
    if not (sensitivities["risk_class"] == "reference_delta").any():
        return
    scenario = assessment.scenario
    names = obligors(scenario, traded_names(scenario), assessment.settings).values()
    yield from about(
        (o.name for o in names if o.sector == "other" and not sector(o.row.sector or "")),
        Caution(
            "This reference name has no sector of Basel's, so SA-CVA puts it in bucket 15, for "
            "other sectors, at the highest weight. Give its sector and rating in counterparties.",
            "counterparties",
        ),
    )
    yield from about(
        (o.name for o in names if o.sector != "other" and o.row.rating is None),
        Caution(
            "This reference name's rating is blank, so SA-CVA puts it in its sector's bucket for "
            "high yield and unrated names. Give its rating in counterparties.",
            "counterparties",
        ),
    )


def _jurisdiction_notes(assessment: Assessment, tables: Tables) -> Notes:
    settings = assessment.settings
    home = assessment.under(home_rulebook(settings))
    if settings.jurisdiction:
        yield from about(
            (
                name
                for name, party in home.covered.items()
                if party.basel_class != "bank" and not party.row.regulatory_status
            ),
            Caution(
                f"The regulatory status is blank, so none of the reliefs of {home.rulebook.title} "
                "for non-financial firms, pension funds and the like is applied.",
                "counterparties",
            ),
        )
        yield from about(
            (name for name in assessment.covered if name not in home.covered),
            f"The CVA charge is waived under {home.rulebook.title}, but not under Basel's rules.",
        )
    tests = tables["size_tests"][tables["size_tests"]["jurisdiction"] == home.rulebook.jurisdiction]
    chosen = {settings.simplified_method: EAD_METHODS.get(settings.simplified_method or "")}
    if settings.simplified_cva:
        chosen["simplified-cva"] = "The simplified CVA charge"
    for method, title in chosen.items():
        statuses = set(tests["status"][tests["method"] == method])
        if title and "failed" in statuses:
            yield (
                title,
                Caution(
                    "It is chosen and used, but the size tests find the book too large for it.",
                    "capital",
                ),
            )
        elif title and statuses != {"passed"}:
            yield (
                title,
                Caution("It is chosen and used, but its size test could not be made.", "capital"),
            )
    large = tables["large_exposures"]
    large = large[large["jurisdiction"] == home.rulebook.jurisdiction]
    yield from about(
        large["group"][large["status"] == "over the limit"],
        Caution("The derivatives alone are over the large-exposure limit."),
    )


def _simulation_notes(assessment: Assessment) -> Notes:
    if isinstance(assessment.simulation.book(CURRENT), Book):
        yield from credit_placeholders(assessment.scenario)
        yield from simulation_notes(open_book(assessment.simulation.scenario))
        yield from about(
            (assessment.terms[at].netting_set for at in np.flatnonzero(~assessment.simulated)),
            "Some positions are valued elsewhere, so the IMM regimes take the EAD from SA-CCR and "
            "the CVA charge from BA-CVA, or from their forerunners (CRE53.3, MAR50.8).",
        )
    elif titles := [f'"{title}"' for title in own_columns(assessment.scenario.positions)]:
        yield "positions", f"These columns are kept, but not used: {listing(titles, 'and')}."


def capital_notes(assessment: Assessment, tables: Tables) -> Notes:
    """Every note, given the result tables. The regimes that are incomplete come last."""
    scenario = assessment.scenario
    yield from trade_notes(scenario, assessment.trades)
    yield from _agreement_notes(scenario, assessment.netting_sets)
    yield from obligor_notes(assessment.obligors.values())
    yield from _hedge_notes(assessment)
    yield from _special_trade_notes(scenario, assessment.netting_sets)
    yield from _equity_notes(scenario, tables["sa_cva_sensitivities"])
    yield from _reference_notes(assessment, tables["sa_cva_sensitivities"])
    yield from _history_notes(scenario, tables["advanced_cva"]["source"])
    yield from _jurisdiction_notes(assessment, tables)
    yield from _simulation_notes(assessment)
    for regimes, reason in grouped(tables["capital"]["regime"], tables["capital"]["reason"]):
        yield regimes, f"{INCOMPLETE} {reason}"
