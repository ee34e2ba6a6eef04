"""A leg as its source defines it, period by period, and the rows of `legs` that say the same.

The source's own dates are worked out first. A row is written only if the engine's schedule for it
has exactly those dates. Where no one row does, or a rate steps, the leg takes several rows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby, pairwise, product
from typing import Any

import numpy as np
import QuantLib as ql

from engine.files.importers import names
from engine.files.importers.elements import UnsupportedError
from engine.market import dates
from engine.trades import legs as engine_legs

Row = dict[str, Any]
MOST_PERIODS = 3000
MOST_RESET_LAG = 5
"""A resetting notional is fixed two business days ahead. A lag up to this counts as that."""


@dataclass(frozen=True)
class Schedule:
    """The bounds of a leg's periods of accrual, before and after they are moved off holidays."""

    unadjusted: Sequence[date]
    adjusted: Sequence[date]
    frequency: str | None
    calendar: str
    rule: str
    end_rule: str

    def __post_init__(self) -> None:
        if len(self.adjusted) < 2 or any(a >= b for a, b in pairwise(self.adjusted)):
            raise UnsupportedError("A leg's dates do not follow one another.")

    def __len__(self) -> int:
        return len(self.adjusted) - 1

    def accruals(self, day_count: str) -> list[float]:
        """Each period's length in years."""
        bounds = np.array([dates.serial(day) for day in self.adjusted])
        return [float(years) for years in dates.accruals(bounds, day_count)]

    def day_count(self, stated: str) -> str:
        """The engine's day count that gives these periods the stated one's accruals."""
        if stated in dates.DAY_COUNTS:
            return stated
        if stated == names.US_30_360:
            counter, days = ql.Thirty360(ql.Thirty360.USA), map(ql.Date.from_date, self.adjusted)
            wanted = [counter.yearFraction(*period) for period in pairwise(days)]
        else:
            wanted = [dates.tenor_years(self.frequency) if self.frequency else 0.0] * len(self)
        if self.frequency == dates.ONCE or not np.allclose(self.accruals("30/360"), wanted):
            raise UnsupportedError(f"The day count {stated} is not supported on these dates.")
        return "30/360"


@dataclass
class Leg:
    """`terms` holds the columns of `legs` for each period, with its kind, side and notional.

    A leg of the kind "payment" pays each period's notional as a known amount.
    `payment` holds payment_calendar, payment_convention and payment_lag. The notional is lent at
    the start, repaid as it steps, and repaid at the end, as the three `exchanges` say.
    """

    currency: str
    schedule: Schedule
    payment: Row
    terms: list[Row]
    exchanges: tuple[bool, bool, bool] = (False, False, False)
    exchange_lag: int = 0

    def paid_on(self, day: date, lag: int) -> date:
        """The day of a payment that is due so many business days after a bound of accrual."""
        calendar = self.payment["payment_calendar"]
        if lag:
            return dates.from_serial(dates.shift(dates.serial(day), lag, calendar))
        return dates.adjust(day, calendar, self.payment["payment_convention"])

    def starting_from(self, day: date) -> "Leg":
        """The periods that start on or after a day, which are those that an exercise enters."""
        whole = self.schedule
        first = sum(start < day for start in whole.adjusted[:-1])
        if first == len(whole):
            raise UnsupportedError(f"No period of a leg starts on or after the exercise, {day}.")
        rest = replace(whole, unadjusted=whole.unadjusted[first:], adjusted=whole.adjusted[first:])
        return replace(self, schedule=rest, terms=self.terms[first:])


def opposite(side: str) -> str:
    """The other side of a leg."""
    return "pay" if side == "receive" else "receive"


def stepped(
    first: float, steps: Sequence[tuple[date, float]], starts: Sequence[date]
) -> list[float]:
    """For each period, the value of the latest step on or before its start."""
    ordered = sorted(steps, reverse=True)
    return [next((value for day, value in ordered if day <= start), first) for start in starts]


def fixed_at(terms: Row, fixing: float) -> Row:
    """The terms of a floating period whose index is agreed in advance, as those of a fixed one."""
    rate = terms.get("gearing", 1.0) * fixing + terms.get("spread", 0.0)
    rate = max(min(rate, terms.get("cap", rate)), terms.get("floor", -math.inf))
    return {"kind": "fixed", "rate": rate, "compounding": "simple"}


def accrual_dates(row: Row) -> list[date]:
    """The bounds of the periods that the engine gives a row of `legs`."""
    schedule = engine_legs.Schedule(
        row["start"],
        row["maturity"],
        row["frequency"],
        row["calendar"],
        stub=row.get("stub") or "short_front",
        roll=row.get("roll"),
        rule=row["business_day_convention"],
        maturity_rule=row.get("maturity_convention"),
        first_regular=row.get("first_regular_date"),
        last_regular=row.get("last_regular_date"),
    )
    return [dates.from_serial(day) for day in schedule.bounds]


def _by_rule(schedule: Schedule, first: int, last: int) -> Row | None:
    """The schedule columns that give the bounds `first` to `last`, if any do."""
    if schedule.frequency is None:
        return None
    wanted, unmoved = (
        list(schedule.adjusted[first : last + 1]),
        schedule.unadjusted[first : last + 1],
    )
    row = {
        "start": unmoved[0],
        "maturity": unmoved[-1],
        "frequency": schedule.frequency,
        "calendar": schedule.calendar,
        "business_day_convention": schedule.rule,
    }
    if last == len(schedule) and schedule.end_rule != schedule.rule:
        row["maturity_convention"] = schedule.end_rule
    if schedule.frequency == dates.ONCE:
        return row if accrual_dates(row) == wanted else None
    monthly = schedule.frequency.endswith("M") and len(unmoved) > 2
    rolls = (None, str(max(day.day for day in unmoved[1:-1])), "EOM", "IMM") if monthly else (None,)
    stubs: list[Row] = [{"stub": stub} for stub in dates.STUBS]
    if len(unmoved) > 3:
        stubs.append({"first_regular_date": unmoved[1], "last_regular_date": unmoved[-2]})
    for roll, stub in product(rolls, stubs):
        if accrual_dates(tried := row | stub | {"roll": roll}) == wanted:
            return tried
    return None


def _pieces(schedule: Schedule, first: int, last: int) -> Iterator[tuple[int, int, Row]]:
    """Runs of periods from `first` to `last`, each with its schedule columns."""

    def alone(periods: range) -> Iterator[tuple[int, int, Row]]:
        for period in periods:
            start, end = schedule.adjusted[period : period + 2]
            row = {"start": start, "maturity": end, "frequency": dates.ONCE}
            fixed = {"calendar": schedule.calendar, "business_day_convention": "unadjusted"}
            yield period, period + 1, row | fixed

    for start, end in ((first, last), (first + 1, last), (first, last - 1), (first + 1, last - 1)):
        if start < end and (row := _by_rule(schedule, start, end)):
            yield from alone(range(first, start))
            yield start, end, row
            yield from alone(range(end, last))
            return
    yield from alone(range(first, last))


@dataclass
class Deal:
    """One trade: its row of `trades` without its names, and its rows of the tables under that."""

    row: Row = field(default_factory=dict)
    legs: list[Row] = field(default_factory=list)
    steps: list[Row] = field(default_factory=list)
    exercise_dates: list[date] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def currencies(self) -> list[str]:
        """Every currency that it pays in, the trade's own first."""
        named = (self.row.get(name) for name in ("currency", "other_currency", "premium_currency"))
        return list(dict.fromkeys(filter(None, [*named, *(leg["currency"] for leg in self.legs)])))

    @property
    def indices(self) -> dict[str, str]:
        """The floating rates that it pays, each with its currency."""
        return {row["index"]: row["currency"] for row in (self.row, *self.legs) if "index" in row}

    @property
    def has_rate_options(self) -> bool:
        """Whether it is a swaption, or holds a cap or a floor."""
        limited = (
            leg["kind"] in ("cap", "floor") or leg.keys() & {"cap", "floor"} for leg in self.legs
        )
        return self.row["type"] == "swaption" or any(limited)

    @property
    def last_day(self) -> date:
        """Its latest maturity, a premium's included."""
        days = [row["maturity"] for row in (self.row, *self.legs)]
        latest: date = max(*days, self.row.get("premium_date") or days[0])
        return latest

    def _add_row(self, row: Row) -> str:
        name = str(len(self.legs) + 1)
        self.legs.append({"leg": name} | row)
        return name

    def add_payment(self, amount: float, currency: str, day: date) -> None:
        """A known amount, which the bank receives if it is positive."""
        if amount:
            side = "receive" if amount > 0 else "pay"
            row = {"currency": currency, "notional": abs(amount), "maturity": day}
            self._add_row({"kind": "payment", "side": side} | row)

    def add_premium(self, paid: float, currency: str, day: date) -> None:
        """A premium or fee, which the bank pays if it is positive."""
        if "premium" in self.row:
            self.add_payment(-paid, currency, day)
        elif paid:
            self.row |= {"premium": paid, "premium_currency": currency, "premium_date": day}

    def add_leg(self, leg: Leg) -> None:
        """Writes the leg's rows, the steps in its notional, and its exchanges of notional."""
        notionals = [terms["notional"] for terms in leg.terms]
        sign = 1 if leg.terms[0]["side"] == "receive" else -1
        if leg.terms[0]["kind"] == "payment":
            for end, amount in zip(leg.schedule.adjusted[1:], notionals, strict=True):
                due = leg.paid_on(end, leg.payment["payment_lag"])
                self.add_payment(sign * amount, leg.currency, due)
            return
        pieces: list[tuple[int, int, Row]] = []
        for _, run in groupby(enumerate(leg.terms), lambda each: each[1] | {"notional": None}):
            periods = [period for period, _ in run]
            pieces += _pieces(leg.schedule, periods[0], periods[-1] + 1)
        initial, on_steps, final = leg.exchanges
        resets = "reset_notional" in leg.terms[0]
        if resets and (len(pieces) > 1 or leg.exchange_lag):
            raise UnsupportedError("A leg that resets needs one rate and regular dates throughout.")
        steps_follow = on_steps == final or len(set(notionals)) == 1
        by_columns = resets or (len(pieces) == 1 and not leg.exchange_lag and steps_follow)
        flags = {"initial_exchange": initial or None, "final_exchange": final or None}
        for first, last, schedule in pieces:
            row = {"currency": leg.currency} | leg.terms[first] | schedule | leg.payment
            name = self._add_row(_without_defaults(row | flags if by_columns else row))
            self.steps += [
                {"leg": name, "from_date": leg.schedule.adjusted[k], "notional": notionals[k]}
                for k in range(first + 1, last)
                if notionals[k] != notionals[k - 1]
            ]
        if not by_columns:
            wanted = [initial, *[on_steps] * (len(notionals) - 1), final]
            changes = pairwise([0.0, *notionals, 0.0])
            for day, (old, new), paid in zip(leg.schedule.adjusted, changes, wanted, strict=True):
                if paid:
                    due = leg.paid_on(day, leg.exchange_lag)
                    self.add_payment(sign * (old - new), leg.currency, due)

    def describe_legs(self, kind: str = "legs", direction: str = "long") -> None:
        """Fills the trade's own row from its legs."""
        if not self.legs:
            raise UnsupportedError("It has no legs.")
        accruing = [leg for leg in self.legs if leg["kind"] != "payment"] or self.legs
        currency = min(accruing, key=lambda leg: "reset_notional" in leg)["currency"]
        others = list(dict.fromkeys(leg["currency"] for leg in self.legs).keys() - {currency})
        if len(others) > 1:
            raise UnsupportedError("Legs in more than two currencies are not supported.")
        starts = [leg["start"] for leg in self.legs if "start" in leg]
        notionals = [leg.get("notional") for leg in accruing if leg["currency"] == currency]
        self.row |= {
            "type": kind,
            "direction": direction,
            "currency": currency,
            "other_currency": others[0] if others else None,
            "notional": next(filter(None, [*notionals, *(s["notional"] for s in self.steps)]), 0),
            "start": min(starts, default=None),
            "maturity": max(leg["maturity"] for leg in (self.legs if kind == "legs" else accruing)),
        }


def _without_defaults(row: Row) -> Row:
    """Leaves blank what a blank would mean anyway."""
    usual = {
        "payment_calendar": row["calendar"],
        "payment_convention": row["business_day_convention"],
        "spread": 0,
        "gearing": 1,
    }
    return {k: value for k, value in row.items() if value is not None and value != usual.get(k)}


def swaption(legs: Sequence[Leg], exercises: Sequence[date], *, long: bool, cash: bool) -> Deal:
    """An option to enter these legs, whose sides are the holder's."""
    kinds = {(terms["kind"], terms["side"]) for leg in legs for terms in leg.terms}
    fixed = {side for kind, side in kinds if kind == "fixed"}
    if len({leg.currency for leg in legs}) > 1 or any(any(leg.exchanges) for leg in legs):
        raise UnsupportedError("An option on a swap that exchanges notionals is not supported.")
    if len(fixed) != 1 or ("floating", opposite(*fixed)) not in kinds:
        raise UnsupportedError("A swaption needs a fixed leg against a floating one.")
    deal = Deal()
    for leg in legs:
        deal.add_leg(leg.starting_from(min(exercises)))
    deal.describe_legs("swaption", "payer" if fixed == {"pay"} else "receiver")
    deal.row |= {"position": "long" if long else "short"}
    deal.row |= {"settlement": "cash" if cash else "physical"}
    if len(set(exercises)) > 1:
        deal.row["exercise_style"], deal.exercise_dates = "bermudan", sorted(set(exercises))
    else:
        deal.row["expiry"] = exercises[0]
    return deal


def fx_exchange(kind: str, base: tuple[str, float], other: tuple[str, float], day: date) -> Deal:
    """Two (currency, amount) exchanged on a day. The bank receives the positive amount."""
    if base[1] * other[1] >= 0:
        raise UnsupportedError("It needs one amount that is paid and one that is received.")
    row = {"type": kind, "currency": base[0], "notional": abs(base[1]), "maturity": day}
    row |= {"other_currency": other[0], "strike": abs(other[1] / base[1])}
    return Deal(row | {"direction": "long" if base[1] > 0 else "short"})


def fx_swap(near: Deal, far: Deal) -> Deal:
    """Two FX forwards with the same first currency, as one trade."""
    same = all(near.row[name] == far.row[name] for name in ("currency", "notional"))
    if same and near.row["direction"] != far.row["direction"]:
        start = {"start": near.row["maturity"], "near_strike": near.row["strike"]}
        return Deal(far.row | {"type": "fx_swap"} | start)
    amount = near.row["notional"] * (1 if near.row["direction"] == "long" else -1)
    far.add_payment(amount, near.row["currency"], near.row["maturity"])
    far.add_payment(-amount * near.row["strike"], near.row["other_currency"], near.row["maturity"])
    return far
