"""The sensitivities analysis: what moves CVA, and what a default today would cost."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from engine.analyses.book.book import Book, open_book
from engine.analyses.book.market import traded_names
from engine.analyses.book.rate_market import MODELS, calibration_of, rate_settings
from engine.analyses.capital.parameters import BUMPS, SPREAD_TENORS
from engine.analyses.capital.spreads import usable_curve
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.close_out import measure_close_out
from engine.analyses.sensitivities import quotes, volatilities
from engine.analyses.sensitivities.bumps import (
    Obligation,
    market_factors,
    obligations,
    spread_sensitivities,
)
from engine.analyses.sensitivities.revaluation import market_sensitivities
from engine.analyses.tables import Tables, notes_table, one_estimate, typed_table
from engine.analyses.what_if import hedging
from engine.analyses.xva.cva import Relationship, unilateral_cva
from engine.market.credit import CreditCurve
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.scenario import Scenario
from engine.scenario.capital.settings import Capital
from engine.scenario.faults import refusal
from engine.scenario.placeholders import placeholders

_Rows = Iterator[tuple[str, dict[str, str], FloatArray]]
"""A counterparty, a risk factor, and the change in its CVA by batch."""


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has trades and counterparties."""
    return bool(scenario.trades and scenario.counterparties)


def market_paths(scenario: Scenario) -> int:
    """The paths for bumps of the market: `sensitivity_paths`, up to the scenario's own."""
    return min((scenario.capital or Capital()).sensitivity_paths, scenario.simulation.paths)


def _factor(risk: str, name: str, tenor: str, size: float) -> dict[str, str]:
    bump = f"{1e4 * size:g} bp" if tenor else f"{100 * size:g}%"
    return {"risk": risk, "name": name, "tenor": tenor, "bump": bump}


@dataclass(frozen=True)
class Sensitivities:
    """CVA's sensitivities, for the counterparties whose CVA can be moved.

    `left_out` gives the reason for each of the others.
    """

    book: Book
    owed: dict[str, Obligation]
    left_out: dict[str, str]

    @classmethod
    def of(cls, scenario: Scenario, only: str | None = None) -> "Sensitivities":
        """The sensitivities of every counterparty, or of `only` one. Raises `InputError`."""
        book, credit = open_book(scenario), CreditCurves(scenario)
        found = {
            name: usable_curve(credit, name)
            for name in ([only] if only else book.by_counterparty())
        }
        for name, curve in found.items():
            if (
                isinstance(curve, CreditCurve)
                and not Relationship.of(book, name, credit).them.link_known
            ):
                found[name] = "Its wrong_way_parameter is blank."
        curves = {name: each for name, each in found.items() if isinstance(each, CreditCurve)}
        left_out = {name: each for name, each in found.items() if isinstance(each, str)}
        if not curves:
            raise refusal("counterparties", "gives no CVA to move", next(iter(left_out.values())))
        return cls(book, dict(zip(curves, obligations(book, curves), strict=True)), left_out)

    @cached_property
    def spreads(self) -> dict[str, FloatArray]:
        """For 1 bp, shaped (`SPREAD_TENORS`, batches)."""
        deltas = BUMPS["spread"] * spread_sensitivities(list(self.owed.values()))
        return dict(zip(self.owed, deltas, strict=True))

    def spread_rows(self) -> _Rows:
        """The change in CVA by batch, for a bump of each name's spread at each tenor."""
        for name, deltas in self.spreads.items():
            for tenor, batches in zip(SPREAD_TENORS, deltas, strict=True):
                yield name, _factor("spread_delta", "", tenor, BUMPS["spread"]), batches

    def market_rows(self) -> _Rows:
        """The change in each name's CVA by batch, for a bump of each factor that it depends on."""
        owed = list(self.owed.values())
        factors = market_factors(
            self.book.simulated.market, [a for each in owed for a in each.netting_sets]
        )
        found = market_sensitivities(owed, factors, market_paths(self.book.scenario))
        for k, factor in enumerate(factors):
            labels = _factor(factor.risk_class, factor.name, factor.tenor, factor.size)
            for at, (name, each) in enumerate(self.owed.items()):
                if each.depends_on(factor):
                    yield name, labels, factor.size * found[at, k]

    def curve_quote_rows(self) -> quotes.QuoteRows:
        """The sensitivities of CVA to each quote that the curves are built from."""
        return quotes.curve_rows(list(self.owed.values()), market_paths(self.book.scenario))

    def vol_quote_rows(self) -> quotes.QuoteRows:
        """The sensitivities of CVA to the quoted volatilities of rates and of assets."""
        owed, paths = list(self.owed.values()), market_paths(self.book.scenario)
        yield from volatilities.rate_vol_rows(owed, paths)
        yield from quotes.asset_vol_rows(owed, paths)

    def cds_quote_rows(self) -> quotes.QuoteRows:
        """The sensitivities of CVA to each CDS quote."""
        return quotes.cds_rows(list(self.owed.values()))

    def jumps_to_default(self) -> pd.DataFrame:
        """What each counterparty's default today would cost, with a row for each."""
        return pd.DataFrame([self._jump(name, each) for name, each in self.owed.items()])

    def _jump(self, name: str, owed: Obligation) -> dict[str, Any]:
        """The loss on a default today, less the CVA that it releases."""
        pair, quantile = Relationship.of(self.book, name), self.book.scenario.simulation.quantile
        jumped = (pair.at_default(netting_set, pair.them) for netting_set in owed.netting_sets)
        exposure = sum(
            measure_close_out(s.simulated, s.sets, quantile).ee[0].mean() for s in jumped
        )
        cva, lgd = unilateral_cva(self.book, owed.netting_sets, owed.curve), owed.curve.lgd
        held = hedging.same_name_hedges(self.book.scenario, name)
        payout = owed.curve.cds_lgd * sum(hedge.notional for hedge in held)
        return {
            "counterparty": name,
            "exposure": exposure,
            "lgd": lgd,
            "cva": cva.mean(),
            **one_estimate("jump_to_default", lgd * exposure - cva),
            "hedge_payout": payout,
            "hedged_jump_to_default": lgd * exposure - cva.mean() - payout,
        }

    def _unstarted(self) -> Iterator[tuple[str, str]]:
        """Until the notionals are exchanged, the two exchanges offset a fall in the currency."""
        scenario = self.book.scenario
        drops = {(jump.counterparty, jump.risk_factor) for jump in scenario.default_jumps}
        for name, owed in self.owed.items():
            for trade in (
                trade for netting_set in owed.netting_sets for trade in netting_set.trades
            ):
                starts_later = trade.start and trade.start > scenario.valuation_date
                is_hit = any((name, currency) in drops for currency in trade.currencies)
                if trade.type == "cross_currency_swap" and starts_later and is_hit:
                    note = f"The notionals are not exchanged until {trade.start}, so today's jump"
                    yield (
                        trade.trade_id,
                        Caution(f"{note} to default misses most of the currency's drop."),
                    )

    def model_notes(self) -> Iterator[tuple[str, str]]:
        """What a rate model's vega holds fixed, and which quotes do not reach the model."""
        scenario = self.book.scenario
        for currency in self.book.simulated.market.currencies:
            if not any(each.reaches(currency, 0) for each in self.owed.values()):
                continue
            rates = rate_settings(scenario, currency)
            kind, subject = MODELS[rates.model], f"rates.{currency}"
            if not kind.own_curve:
                continue
            note = (
                f"{kind.title}'s vega holds today's curve and the other parameters fixed. Typing a "
                "higher σ, or stressing it, also moves the model's own curve, so that effect on "
                "CVA can be very different."
            )
            yield subject, note
            setup = calibration_of(scenario, rates)
            if setup.curve and (not rates.calibrate or setup.target == "history"):
                note = f"{kind.title} is not fitted to the curve quotes, so they hedge nothing."
                yield subject, f"{note} Its zero rates move the model's own curve."

    def notes(self) -> Iterator[tuple[str, str]]:
        """The notes on what the sensitivities leave out."""
        yield from placeholders(self.book.scenario)
        for name, reason in self.left_out.items():
            yield name, Caution(f"No sensitivity is computed. {reason}", "counterparties")
        if self.book.scenario.positions:
            yield "positions", "They are not simulated, so they have no CVA to move."
        yield from self._unstarted()
        yield from self.model_notes()
        for name in traded_names(self.book.scenario):
            note = "Only the sensitivities to its CDS quotes count the CDS trades on this name."
            yield name, f"{note} Its spread buckets, hedges and jump to default leave them out."
        if self.book.scenario.xva.first_to_default:
            yield (
                "xva.first_to_default",
                "The sensitivities are those of unilateral CVA, which ignores this choice.",
            )

    def hedges(self) -> hedging.Hedging:
        """The CDS hedges that follow from the spread sensitivities."""
        curves = {name: each.curve for name, each in self.owed.items()}
        return hedging.Hedging(self.book, curves, self.spreads)


def sensitivity_tables(rows: Sequence[tuple[str, dict[str, str], FloatArray]]) -> Tables:
    """The tables of sensitivities for the book and by counterparty.

    In the book's table, every counterparty's spread moves at once.
    """
    totals: dict[tuple[tuple[str, str], ...], Any] = {}
    for _, factor, batches in rows:
        key = tuple(factor.items())
        totals[key] = totals.get(key, 0) + batches
    own = (
        {"counterparty": name} | factor | one_estimate("cva_effect", b) for name, factor, b in rows
    )
    whole = (dict(key) | one_estimate("cva_effect", batches) for key, batches in totals.items())
    return {"sensitivities": pd.DataFrame(whole), "counterparty_sensitivities": pd.DataFrame(own)}


def quote_tables(rows: Iterable[tuple[str, quotes.Quote, FloatArray]]) -> Tables:
    """Each quote's effect on CVA, and the notional of the quoted trade that offsets it."""

    def row(quote: quotes.Quote, batches: FloatArray) -> dict[str, Any]:
        labels = {"quotes": quote.table, "name": quote.name, "instrument": quote.instrument}
        labels |= {"tenor": quote.tenor, "bump": quote.bump}
        hedge = one_estimate("hedge_notional", batches / quote.hedge_gain)
        return labels | one_estimate("cva_effect", batches) | hedge

    own, totals = [], dict[tuple[str, int], tuple[quotes.Quote, FloatArray]]()
    for name, quote, batches in rows:
        own.append({"counterparty": name} | row(quote, batches))
        earlier = totals.get(key := (quote.table, quote.row))
        totals[key] = quote, batches + earlier[1] if earlier else batches
    texts = "quotes name instrument tenor bump"
    numbers = "cva_effect cva_effect_se hedge_notional hedge_notional_se"
    return {
        "quote_sensitivities": typed_table(texts, numbers, (row(*e) for e in totals.values())),
        "counterparty_quote_risk": typed_table(f"counterparty {texts}", numbers, own),
    }


def sensitivities(scenario: Scenario) -> Tables:
    """What a bump of each risk factor and of each quote does to unilateral CVA, the swaps and CDS
    that offset it, each counterparty's jump to default, and capital with the CDS hedges. Raises
    `InputError`.
    """
    found = Sensitivities.of(scenario)
    hedges = found.hedges()
    capital = hedges.capital()
    by_quote = (*found.curve_quote_rows(), *found.vol_quote_rows(), *found.cds_quote_rows())
    return {
        **sensitivity_tables([*found.spread_rows(), *found.market_rows()]),
        **quote_tables(by_quote),
        "jump_to_default": found.jumps_to_default(),
        "cds_hedges": hedges.summary(),
        "cds_hedge_tenors": hedges.by_tenor(),
        "hedged_capital": capital,
        "sensitivities_notes": notes_table([*found.notes(), *hedging.capital_notes(capital)]),
    }
