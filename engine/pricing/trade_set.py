"""A netting set's trades as cash flows and options."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.runtime.arrays import IntArray
from engine.runtime.cache import Digested, digest, stage
from engine.scenario.legs import LegRow
from engine.scenario.trades import ExerciseDate, NotionalStep, Trade
from engine.trades import PRODUCTS
from engine.trades.booking import Booking
from engine.trades.contract import Contract, EstimatedFixings, PricingContext, TermError, combined
from engine.trades.flows import Flows, joined, on_curve, scaled
from engine.trades.options import Contagion, CreditSwap, Option
from engine.trades.warnings import term_notes

Detail = NotionalStep | LegRow | ExerciseDate
"""A row of another table that belongs to a trade."""


@dataclass(frozen=True, eq=False)
class TradeSet(Digested):
    """So many trades. Each flow, option and break carries the number of its trade.

    On the day of its break a trade ends, and its value is paid.
    """

    trades: int
    flows: Flows
    options: tuple[tuple[int, Option], ...] = ()
    breaks: tuple[tuple[int, int], ...] = ()

    @cached_property
    def last_days(self) -> IntArray:
        """Each trade's last payment; 0 if it has none left."""
        days = np.zeros(self.trades, np.int64)
        np.maximum.at(days, self.flows["trade"], self.flows["pay"])
        for trade, option in self.options:
            days[trade] = max(days[trade], option.last_day)
        for trade, day in self.breaks:
            days[trade] = min(days[trade], day)
        return days

    @cached_property
    def last_day(self) -> int:
        """The last day of any of the trades, counted from today. It is 0 if none is left."""
        return int(self.last_days.max(initial=0))

    @cached_property
    def event_days(self) -> IntArray:
        """The days on which its value jumps or kinks, in order: payments, expiries and breaks."""
        days = [self.flows["pay"], *(option.event_days for _, option in self.options)]
        events = np.unique(np.concatenate([*days, self.last_days]))
        return events[(events > 0) & (events <= self.last_day)]

    @cached_property
    def currencies(self) -> list[str]:
        """The currencies in which the trades have cash flows."""
        codes = self.flows["currency"]
        return [str(c) for c in (codes[:1] if (codes == codes[:1]).all() else np.unique(codes))]

    @cached_property
    def longest_bonds(self) -> list[tuple[str, int]]:
        """For the flows in each currency, and for each option: its currency, and the day on which
        the longest bond that prices it matures.
        """
        ends, codes = self.flows["end"], self.flows["currency"]
        of_flows = [(currency, int(ends[codes == currency].max())) for currency in self.currencies]
        return [*of_flows, *((option.currency, option.last_day) for _, option in self.options)]

    @cached_property
    def compound(self) -> IntArray:
        """The trades that are more than cash flows in one currency."""
        flows = self.flows
        same_trade = flows["trade"][1:] == flows["trade"][:-1]
        mixed = flows["trade"][1:][same_trade & (flows["currency"][1:] != flows["currency"][:-1])]
        others = [trade for trade, _ in (*self.options, *self.breaks)]
        return np.unique(np.concatenate([mixed, others])).astype(np.int64)

    def is_ladder_in(self, currency: str) -> bool:
        """Whether it is nothing but cash flows in this currency."""
        return not len(self.compound) and self.currencies in ([], [currency])

    def only(self, trade: int) -> "TradeSet":
        """One trade, as number 0."""
        flows = self.flows[self.flows["trade"] == trade]
        flows["trade"] = 0
        options = tuple((0, option) for k, option in self.options if k == trade)
        return TradeSet(1, flows, options, tuple((0, day) for k, day in self.breaks if k == trade))

    def without(self, trades: IntArray) -> "TradeSet":
        """The other trades, under the same numbers."""
        gone = set(trades.tolist())
        return TradeSet(
            self.trades,
            self.flows[~np.isin(self.flows["trade"], trades)],
            tuple(each for each in self.options if each[0] not in gone),
            tuple(each for each in self.breaks if each[0] not in gone),
        )

    def resized(self, trade: int, factor: float) -> "TradeSet":
        """With every amount of one trade multiplied by a positive factor."""
        flows = scaled(self.flows, np.where(self.flows["trade"] == trade, factor, 1.0))
        options = tuple(
            (k, each.scaled(factor) if k == trade else each) for k, each in self.options
        )
        return replace(self, flows=flows, options=options)

    def given_default(self, contagion: Mapping[str, Contagion]) -> "TradeSet":
        """The trades as a party's default leaves them, given its ties to these reference names."""

        def tied(option: Option) -> Option:
            if isinstance(option, CreditSwap) and option.name in contagion:
                return replace(option, contagion=contagion[option.name])
            return option

        options = tuple((trade, tied(option)) for trade, option in self.options)
        return replace(self, options=options) if options != self.options else self

    def ladder(self, currency: str) -> "TradeSet":
        """The trades' cash flows in one currency, without their options."""
        if self.is_ladder_in(currency):
            return self
        return TradeSet(self.trades, self.flows[self.flows["currency"] == currency])


@dataclass(frozen=True)
class LaidOut:
    """A netting set's trades, with what was assumed, or went wrong, for each by its number.

    `nonlinear` numbers the trades that have to be laid out again when a discount curve moves.
    """

    trade_set: TradeSet
    estimates: tuple[tuple[int, EstimatedFixings], ...]
    notes: tuple[tuple[int, str], ...]
    errors: tuple[tuple[int, TermError], ...]
    nonlinear: tuple[int, ...]


def bookings(
    trades: tuple[Trade, ...], details: tuple[Detail, ...], context: PricingContext
) -> Iterator[Booking]:
    """Each trade with its own rows of the other tables."""
    own = defaultdict(list)
    for row in details:
        own[row.trade_id].append(row)
    for trade in trades:
        rows = own.get(trade.trade_id, ())
        yield Booking(
            trade,
            context,
            tuple(row for row in rows if isinstance(row, NotionalStep)),
            tuple(row for row in rows if isinstance(row, LegRow)),
            tuple(row.exercise_date for row in rows if isinstance(row, ExerciseDate)),
        )


def _require_market(contract: Contract, context: PricingContext) -> None:
    """Validation spares a trade past its maturity, but that may still have a payment to make."""
    for currency in {*contract.flows["currency"].tolist(), *(o.currency for o in contract.options)}:
        context.discount_curve(currency)


def _contract(booking: Booking) -> Contract:
    trade, product = booking.trade, PRODUCTS[booking.trade.type]
    if booking.break_day is not None and booking.break_day <= 0:
        return Contract(
            notes=("The break date has passed, so the trade has ended and its value is 0.",)
        )
    legs = product.legs(booking)
    parts = [product.contract(booking, legs)]
    if trade.premium or booking.leg_rows:
        parts.append(booking.single_payments(booking.sign if trade.type == "legs" else 1.0))
    if len(parts[0].flows) or parts[0].options:
        parts.append(Contract(notes=tuple(term_notes(booking, legs, parts[0]))))
    contract = combined(parts) if any(p.notes or len(p.flows) for p in parts[1:]) else parts[0]
    if trade.maturity <= booking.context.today:
        _require_market(contract, booking.context)
    return contract


@stage
def cash_flows(
    trades: tuple[Trade, ...], details: tuple[Detail, ...], context: PricingContext
) -> LaidOut:
    """Lays out what each trade still pays. One with an error is left empty."""
    contracts, errors, breaks = [], [], []
    for number, booking in enumerate(bookings(trades, details, context)):
        try:
            contracts.append(_contract(booking))
        except TermError as error:
            contracts.append(Contract())
            errors.append((number, error.with_traceback(None)))
        if booking.break_day is not None and booking.break_day > 0:
            breaks.append((number, booking.break_day))
    flows = joined(each.flows for each in contracts)
    flows["trade"] = np.repeat(np.arange(len(trades)), [len(each.flows) for each in contracts])
    options = tuple((k, option) for k, each in enumerate(contracts) for option in each.options)
    unbroken = TradeSet(len(trades), flows, options).last_days
    return LaidOut(
        TradeSet(len(trades), flows, options, tuple(b for b in breaks if b[1] < unbroken[b[0]])),
        tuple((k, estimate) for k, each in enumerate(contracts) for estimate in each.estimates),
        tuple((k, note) for k, each in enumerate(contracts) for note in each.notes),
        tuple(errors),
        tuple(k for k, each in enumerate(contracts) if not each.is_linear),
    )


def laid_out_again(
    laid_out: LaidOut,
    trades: tuple[Trade, ...],
    details: tuple[Detail, ...],
    before: PricingContext,
    after: PricingContext,
) -> LaidOut:
    """What `cash_flows` gives in the context `after`, from what it gave in the context `before`.

    The two may differ in their curves and reference names. While the bases stay the same, the
    linear trades are not laid out again, and their flows are only moved to the new curves.
    """
    if after.digest == before.digest:
        return laid_out
    numbers, trade_set = laid_out.nonlinear, laid_out.trade_set
    if len(numbers) == len(trades) or digest(after.curves.bases) != digest(before.curves.bases):
        return cash_flows(trades, details, after)
    flows = joined([trade_set.without(np.array(numbers)).flows if numbers else trade_set.flows])
    for currency in trade_set.currencies:
        old, new = before.discount_curve(currency), after.discount_curve(currency)
        if new is not old:
            on_curve(flows, ~flows["known"] & (flows["currency"] == currency), old, new)
    if not numbers:
        return replace(laid_out, trade_set=replace(trade_set, flows=flows))
    others = cash_flows(tuple(trades[k] for k in numbers), details, after)
    added = joined([others.trade_set.flows])
    added["trade"] = np.array(numbers)[added["trade"]]
    flows = joined([flows, added])
    options = tuple((numbers[k], option) for k, option in others.trade_set.options)
    return replace(
        laid_out,
        trade_set=replace(
            trade_set, flows=flows[np.argsort(flows["trade"], kind="stable")], options=options
        ),
        estimates=tuple((numbers[k], estimate) for k, estimate in others.estimates),
    )
