"""From a trade's rows to its legs: whatever is blank takes its index's or currency's convention."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.market import calendars, dates
from engine.market.conventions import Conventions, conventions
from engine.market.indices import OVERNIGHT, Index, find_index
from engine.trades.contract import Contract, PricingContext, TermError, combined
from engine.trades.coupons import leg_contract
from engine.trades.flows import payments
from engine.trades.legs import FloatingRate, FxReset, Leg, Schedule

if TYPE_CHECKING:
    from engine.scenario.legs import LegRow
    from engine.scenario.trades import NotionalStep, Trade

_UNADJUSTED = "_unadjusted"
_CONVENTIONS = (
    *("calendar", "fixed_frequency", "float_frequency"),
    *("day_count", "float_day_count", "fixing_lag"),
)
_DAYS_IN_A_YEAR = 370
"""A single period longer than this compounds. It allows for holidays at either end."""
OPTION_FREQUENCY = "3M"
"""That of an overnight rate in a cap, a basis swap or a cross-currency swap."""


@lru_cache(maxsize=1024)
def market_terms(currency: str, index: Index | None, overnight: bool, **stated: Any) -> Conventions:
    """The conventions of a swap on the index, or else of the currency, under those stated."""
    if index is None:
        return conventions(currency, overnight=overnight, **stated)
    given = {name: value for name, value in stated.items() if value is not None}
    if "day_count" in given:
        given.setdefault("float_day_count", given["day_count"])
    usual = index.fixed_frequency, index.fixed_day_count, index.frequency, index.day_count
    return replace(Conventions(index.swap_calendar, *usual, index.fixing_lag, ""), **given)


def _unmoved_maturity(schedule: Schedule) -> date:
    """Systems often export the maturity after its move off a holiday, which hides the roll day."""
    start, maturity = schedule.start, schedule.maturity
    if start.day == maturity.day or not schedule.frequency.endswith("M"):
        return maturity
    count = round((maturity - start).days / 365.25 / dates.tenor_years(schedule.frequency))
    whole = dates.add_tenor(start, schedule.frequency, count)
    moved = dates.adjust(whole, schedule.calendar, schedule.rule)
    return whole if count and moved == maturity else maturity


def _compounding(stated: str | None, tenor: str, frequency: str) -> str:
    if tenor == OVERNIGHT:
        return stated or "compounded"
    if frequency == dates.ONCE:
        return stated or "compounded"
    if dates.tenor_years(frequency) <= dates.tenor_years(tenor):
        return "simple"
    if stated is None:
        problem = f"is blank, but a {tenor} rate is paid every {frequency}"
        remedy = "Say whether its fixings are compounded or averaged, or write simple for one each."
        raise TermError("compounding", problem, remedy)
    return stated


@dataclass(frozen=True)
class Booking:
    """A trade as the scenario holds it, with the market that it is laid out against."""

    trade: "Trade"
    context: PricingContext
    steps: tuple["NotionalStep", ...] = ()
    leg_rows: tuple["LegRow", ...] = ()
    exercise_dates: tuple[date, ...] = ()

    @property
    def sign(self) -> float:
        """1 for a payer or a long position, and −1 for a receiver or a short one."""
        return 1.0 if self.trade.direction in ("payer", "long") else -1.0

    @property
    def break_day(self) -> int | None:
        """The days from today to its mandatory break, if it has one."""
        when = self.trade.break_date
        return self.context.day(when, self.calendar) if when else None

    def index(self, name: str | None, currency: str, frequency: str | None = None) -> Index | None:
        """The index that a column names, or None if it is blank."""
        return find_index(name, self.context.own_indices, currency, frequency) if name else None

    def terms(self, currency: str, index: Index | None, overnight: bool = False) -> Conventions:
        """The row's conventions for one of its legs, with their blanks filled."""
        stated = {name: getattr(self.trade, name) for name in _CONVENTIONS}
        return market_terms(currency, index, overnight, **stated)

    @cached_property
    def calendar(self) -> str:
        """The holidays of all its currencies together, for a trade that has no legs."""
        names = (self.terms(each, None).calendar or "weekends" for each in self.trade.currencies)
        return calendars.joint(*names)

    def schedule(
        self, row: "Trade | LegRow", frequency: str, calendar: str, index: Index | None, **more: Any
    ) -> Schedule:
        """The periods of the trade's row, or of a row of legs. `more` are further terms."""
        start = row.start or self.trade.start or self.context.today
        maturity = row.maturity or self.trade.maturity
        rule = row.business_day_convention or (index.rule if index else dates.USUAL_RULE)
        if rule.endswith(_UNADJUSTED):
            more["payment_rule"] = more.get("payment_rule") or rule.removesuffix(_UNADJUSTED)
            rule = "unadjusted"
        end_of_month = row.end_of_month
        if end_of_month is None and index and index.end_of_month and frequency.endswith("M"):
            end_of_month = all(dates.is_month_end(day, calendar) for day in (start, maturity))
        lag = index.payment_lag if index and row.payment_lag is None else row.payment_lag
        stub = row.stub or ("short_back" if calendar == "none" else "short_front")
        terms = frequency, calendar, stub, bool(end_of_month), row.roll, rule
        schedule = Schedule(start, maturity, *terms, payment_lag=lag or 0, **more)
        if row.roll and not frequency.endswith(("M", dates.ONCE)):
            raise TermError("roll", f"does not apply to periods of {frequency}", "Leave it blank.")
        placed = row.stub or row.roll or end_of_month or schedule.first_regular
        inferred = self.context.infers_rolls and not (placed or schedule.last_regular)
        if inferred and (unmoved := _unmoved_maturity(schedule)) != maturity:
            schedule = replace(schedule, maturity=unmoved)
        if len(schedule.bounds) < 2:
            problem = f"is not a business day or more after the start, {start}"
            raise TermError("maturity", problem, "Correct one of the dates.")
        return schedule

    def shares(self, schedule: Schedule) -> tuple[tuple[int, float], ...]:
        """The steps in the row's notional. A final notional is reached on `schedule`'s dates."""
        trade = self.trade
        if trade.final_notional is None:
            return self._listed_shares(None, trade.notional)
        days = schedule.bounds[:-1]
        shares = np.linspace(1, trade.final_notional / trade.notional, len(days))
        return tuple(zip(days.tolist(), shares.tolist(), strict=True))

    def _listed_shares(self, leg: str | None, notional: float) -> tuple[tuple[int, float], ...]:
        """A leg with steps of its own follows those, and any other the trade's, in proportion."""
        own = [step for step in self.steps if leg and step.leg == leg]
        steps, whole = own or [step for step in self.steps if not step.leg], self.trade.notional
        whole = notional if own else whole
        return tuple(
            sorted((dates.serial(step.from_date), step.notional / whole) for step in steps)
        )

    def fixed_leg(
        self, currency: str, notional: float, rate: float, terms: Conventions, index: Index | None
    ) -> Leg:
        """A fixed leg of the row. `index` is that of the leg against which it is swapped."""
        schedule = self.schedule(self.trade, terms.fixed_frequency, terms.calendar, index)
        compounds = _compounds(schedule, index)
        if (
            compounds
            and schedule.frequency == dates.ONCE
            and not self.trade.business_day_convention
        ):
            # A zero-coupon swap's one amount is worked out on the dates as they are written.
            schedule = replace(schedule, rule="unadjusted", payment_rule=schedule.rule)
        return Leg(currency, notional, schedule, terms.day_count, rate, compounds)

    def floating_leg(
        self,
        currency: str,
        notional: float,
        terms: Conventions,
        index: Index | None,
        *,
        second: bool = False,
        overnight: bool = False,
    ) -> Leg:
        """The row's first floating leg, or the `second`, whose columns begin with other_."""
        trade, frequency = self.trade, terms.float_frequency
        schedule = self.schedule(trade, frequency, terms.calendar, index)
        if trade.business_day_convention and trade.business_day_convention.endswith(_UNADJUSTED):
            schedule = replace(schedule, rule=schedule.payment_rule or "", payment_rule=None)
        tenor = index.tenor if index else OVERNIGHT if overnight else frequency
        if tenor == dates.ONCE:
            tenor = conventions(currency).float_frequency or OPTION_FREQUENCY
        floating = FloatingRate(
            index,
            tenor,
            _compounding(None if second else trade.compounding, tenor, frequency),
            terms.fixing_lag,
            lookback_days=trade.lookback_days or 0,
            observation_shift=bool(trade.observation_shift),
            lockout_days=trade.lockout_days or 0,
            **self._second_rate() if second else self._first_rate(),
        )
        return Leg(currency, notional, schedule, terms.float_day_count, floating=floating)

    def _first_rate(self) -> dict[str, Any]:
        trade = self.trade
        return {
            "spread": trade.spread or 0.0,
            "gearing": 1.0 if trade.gearing is None else trade.gearing,
            "floor": trade.floor,
            "cap": trade.cap,
            "stated": (
                ("current_fixing", trade.current_fixing),
                ("next_fixing", trade.next_fixing),
            ),
        }

    def _second_rate(self) -> dict[str, Any]:
        stated = (("other_fixing", self.trade.other_fixing),)
        return {"spread": self.trade.other_spread or 0.0, "stated": stated}

    @cached_property
    def listed_legs(self) -> list[Leg]:
        """Its rows of the legs table, as they are written, without the single payments."""
        rows = [row for row in self.leg_rows if row.kind != "payment"]
        return [self._listed_leg(row, rows) for row in rows]

    def _listed_leg(self, row: "LegRow", others: list["LegRow"]) -> Leg:
        trade, currency = self.trade, row.currency or self.trade.currency
        # A fixed leg takes the conventions of the swap on the index that it is exchanged for.
        alike = (each for each in (row, *others) if (each.currency or trade.currency) == currency)
        named = next((each for each in alike if each.index), row)
        index = self.index(named.index, currency, named.frequency)
        stated = {
            "calendar": row.calendar,
            "day_count": row.day_count,
            "fixing_lag": row.fixing_lag,
        }
        frequencies = dict.fromkeys(("fixed_frequency", "float_frequency"), row.frequency)
        terms = market_terms(currency, index, False, **stated, **frequencies)
        is_fixed = row.kind == "fixed"
        frequency = terms.fixed_frequency if is_fixed else terms.float_frequency
        day_count = terms.day_count if is_fixed else terms.float_day_count
        for column, value in (("frequency", frequency), ("day_count", day_count)):
            if not (value and terms.calendar):
                problem = f"of leg {row.leg} is blank, and {currency} has no known convention"
                raise TermError(column if not value else "calendar", problem, "Fill it in legs.")
        schedule = self.schedule(
            row,
            frequency,
            terms.calendar,
            index,
            maturity_rule=row.maturity_convention,
            payment_rule=row.payment_convention,
            payment_calendar=row.payment_calendar,
            first_regular=row.first_regular_date,
            last_regular=row.last_regular_date,
        )
        sign, notional = 1.0 if row.side == "receive" else -1.0, self.notional_of(row)
        reset = None
        if row.reset_notional:
            other = next(each for each in trade.currencies if each != currency)
            reset = FxReset(other, sign * row.reset_notional, row.notional is not None)
        compounds = (
            row.compounding == "compounded" if row.compounding else _compounds(schedule, index)
        )
        return Leg(
            currency,
            sign * notional,
            schedule,
            day_count,
            rate=row.rate or 0.0,
            compounds=is_fixed and compounds,
            floating=None if is_fixed else _listed_rate(row, index, terms),
            options_only=row.kind in ("cap", "floor"),
            steps=self._listed_shares(row.leg, notional),
            initial_exchange=bool(row.initial_exchange),
            final_exchange=bool(row.final_exchange),
            reset=reset,
        )

    def notional_of(self, row: "LegRow") -> float:
        """A row of legs that leaves it blank has the trade's notional in that currency."""
        if row.notional is not None:
            return row.notional
        is_other = row.currency is not None and row.currency == self.trade.other_currency
        return (self.trade.other_notional or 0.0) if is_other else self.trade.notional

    def laid_out(self, legs: list[Leg]) -> Contract:
        """The contract of all that these legs have still to pay."""
        return combined(leg_contract(leg, number, self.context) for number, leg in enumerate(legs))

    def single_payments(self, sign: float = 1.0) -> Contract:
        """The trade's premium, and its rows of kind `payment` in the legs table.

        A `sign` of −1 reverses those rows, but not the premium.
        """
        trade, parts = self.trade, []
        if trade.premium and trade.premium_date:
            day = self.context.day(trade.premium_date, self.calendar, "following")
            parts.append(payments(trade.premium_currency or trade.currency, day, -trade.premium))
        for row in self.leg_rows:
            if row.kind == "payment":
                calendar = row.payment_calendar or row.calendar or self.calendar
                rule = row.payment_convention or row.business_day_convention or "following"
                when = row.maturity or trade.maturity
                day = self.context.day(when, calendar, rule.removesuffix(_UNADJUSTED))
                amount = sign * self.notional_of(row) * (1 if row.side == "receive" else -1)
                parts.append(payments(row.currency or trade.currency, day, amount))
        for flows in parts:
            flows["leg"] = SINGLE_PAYMENT
        return combined(Contract(flows, is_linear=True) for flows in parts)


SINGLE_PAYMENT = -1
"""Stands for the leg of a premium or a fee."""


def _compounds(schedule: Schedule, index: Index | None) -> bool:
    """Whether a fixed rate compounds annually, as in a zero-coupon swap or against CDI."""
    days = (schedule.maturity - schedule.start).days
    is_long = schedule.frequency == dates.ONCE and days > _DAYS_IN_A_YEAR
    return is_long or bool(index and index.is_exponential)


def _listed_rate(row: "LegRow", index: Index | None, terms: Conventions) -> FloatingRate:
    assert index
    return FloatingRate(
        index,
        index.tenor,
        _compounding(row.compounding, index.tenor, terms.float_frequency),
        terms.fixing_lag,
        spread=row.spread or 0.0,
        gearing=1.0 if row.gearing is None else row.gearing,
        floor=row.rate if row.kind == "floor" else row.floor,
        cap=row.rate if row.kind == "cap" else row.cap,
        lookback_days=row.lookback_days or 0,
        observation_shift=bool(row.observation_shift),
        lockout_days=row.lockout_days or 0,
        stated=(("current_fixing", row.current_fixing),),
    )
